//! Reads and samples animation clips.

use std::array;
use std::fmt;
use std::sync::Arc;

use framefuse_passes::glam::{Vec3, Vec4};
use gltf::json::animation::{Interpolation, Property};
use gltf::json::{self, Animation};

use crate::accessor::Accessor;
use crate::document::{Document, item, known};
use crate::error::{Error, Result};
use crate::hierarchy::{Hierarchy, unit_rotation};

/// One of a file's animations, such as a walk. Clones share its keys.
///
/// It moves nodes by their numbers in the file, so it is of use only to instances of that file.
#[derive(Clone)]
pub struct Clip(Arc<Keys>);

struct Keys {
    name: Option<String>,
    seconds: f32,
    channels: Vec<Channel>,
}

/// A moment of a [`Clip`]. The default is the rest pose: the file as it is with no animation.
#[derive(Clone, Debug, Default)]
pub struct Pose(Option<(Clip, f32)>);

impl Clip {
    /// Its name in the file. Names need not differ.
    pub fn name(&self) -> Option<&str> {
        self.0.name.as_deref()
    }

    /// The time of its last key.
    pub fn duration(&self) -> f32 {
        self.0.seconds
    }

    /// The pose this long after it began, if it starts again whenever it ends.
    pub fn looping(&self, seconds: f32) -> Pose {
        self.once(if self.duration() > 0.0 { seconds.rem_euclid(self.duration()) } else { 0.0 })
    }

    /// The pose this long after it began, if it holds its last pose once it ends.
    pub fn once(&self, seconds: f32) -> Pose {
        Pose(Some((self.clone(), seconds)))
    }
}

impl fmt::Debug for Clip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Clip");
        fields
            .field("name", &self.name())
            .field("seconds", &self.duration())
            .finish_non_exhaustive()
    }
}

impl Pose {
    pub(crate) fn apply(&self, hierarchy: &mut Hierarchy) {
        let Some((clip, time)) = &self.0 else { return };
        for channel in &clip.0.channels {
            let Some(node) = hierarchy.nodes.get_mut(channel.node) else { continue };
            let value = |lane| channel.sample(*time, lane);
            match channel.target {
                Target::Translation => node.translation = value(0).truncate(),
                Target::Rotation => node.rotation = unit_rotation(value(0)),
                Target::Scale => node.scale = value(0).truncate(),
                Target::Weights => {
                    for (weights, lane) in node.weights.chunks_mut(4).zip(0..channel.lanes) {
                        weights.copy_from_slice(&value(lane).to_array()[..weights.len()]);
                    }
                }
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Target {
    Translation,
    Rotation,
    Scale,
    Weights,
}

struct Channel {
    node: usize,
    target: Target,
    interpolation: Interpolation,
    /// Never empty, and never falling.
    times: Vec<f32>,
    /// One for each time, or for a cubic spline three: in-tangent, value and out-tangent.
    values: Vec<Vec4>,
    /// The vectors that make up a value. Only weights need more than one.
    lanes: usize,
}

/// A fault in a channel costs that channel alone.
pub(crate) fn read(document: &Document) -> Result<Vec<Clip>> {
    let clips = document.root.animations.iter().enumerate().map(|(index, json)| {
        let place = format!("animations[{index}]");
        let mut channels = Vec::new();
        for channel in &json.channels {
            let read = Channel::read(document, json, channel, &place);
            channels.extend(document.tolerate(read, format_args!("a channel of {place}"))?);
        }
        let ends = channels.iter().filter_map(|channel| channel.times.last().copied());
        let seconds = ends.fold(0.0, f32::max);
        Ok(Clip(Arc::new(Keys { name: json.name.clone(), seconds, channels })))
    });
    clips.collect()
}

impl Channel {
    fn read(
        document: &Document,
        animation: &Animation,
        json: &json::animation::Channel,
        place: &str,
    ) -> Result<Self> {
        let node = json.target.node.value();
        item("nodes", &document.root.nodes, node)?;
        let target = match known(json.target.path, place, "target path")? {
            Property::Translation => Target::Translation,
            Property::Rotation => Target::Rotation,
            Property::Scale => Target::Scale,
            Property::MorphTargetWeights => Target::Weights,
        };
        let sampler = item("animation samplers", &animation.samplers, json.sampler.value())?;
        let interpolation = document.known_or_warn(sampler.interpolation, place, "interpolation");
        let interpolation = interpolation.unwrap_or(Interpolation::Linear);
        let times = Accessor::new(document, sampler.input)?.floats::<1, [f32; 1]>()?;
        let times = times.into_flattened();
        if times.is_empty() || !times.is_sorted() || !times.iter().all(|time| time.is_finite()) {
            let problem = format_args!("accessors[{}]", sampler.input);
            return Err(Error::invalid(problem, "its times do not rise"));
        }

        let output = Accessor::new(document, sampler.output)?;
        let needed = times.len() * if interpolation == Interpolation::CubicSpline { 3 } else { 1 };
        let found = output.count() as usize;
        let each = if target == Target::Weights { (found / needed).max(1) } else { 1 };
        let invalid =
            |problem| Error::invalid(format_args!("accessors[{}]", sampler.output), problem);
        if found != needed * each {
            return Err(invalid(format!(
                "it has {found} values, but {} are needed",
                needed * each
            )));
        }
        let values: Vec<Vec4> = match target {
            Target::Rotation => output.floats::<4, _>()?,
            Target::Weights => {
                let weights = output.floats::<1, [f32; 1]>()?.into_flattened();
                let lanes = weights.chunks(each).flat_map(|value| value.chunks(4));
                lanes
                    .map(|lane| array::from_fn(|at| *lane.get(at).unwrap_or(&0.0)).into())
                    .collect()
            }
            _ => output.floats::<3, Vec3>()?.into_iter().map(|value| value.extend(0.0)).collect(),
        };
        if !values.iter().all(|value| value.is_finite()) {
            return Err(invalid("it has a value that is not a finite number".into()));
        }
        Ok(Self { node, target, interpolation, times, values, lanes: each.div_ceil(4) })
    }

    fn sample(&self, time: f32, lane: usize) -> Vec4 {
        let stored = |index: usize| self.values[index * self.lanes + lane];
        let value = |key: usize| match self.interpolation {
            Interpolation::CubicSpline => stored(3 * key + 1),
            _ => stored(key),
        };
        let next = self.times.partition_point(|&key| key <= time);
        let previous = next.saturating_sub(1);
        if next == 0 || next == self.times.len() {
            return value(previous);
        }
        let span = self.times[next] - self.times[previous];
        let t = (time - self.times[previous]) / span;
        let (from, to) = (value(previous), value(next));
        match self.interpolation {
            Interpolation::Step => from,
            Interpolation::Linear if self.target == Target::Rotation => {
                unit_rotation(from).slerp(unit_rotation(to), t).into()
            }
            Interpolation::Linear => from.lerp(to, t),
            Interpolation::CubicSpline => {
                let (leaving, arriving) = (stored(3 * previous + 2), stored(3 * next));
                let bend = leaving * (1.0 - t) - arriving * t;
                from.lerp(to, t * t * (3.0 - 2.0 * t)) + bend * (span * t * (1.0 - t))
            }
        }
    }
}
