//! Reads and plays node animations.

use std::collections::HashSet;

use framefuse_passes::glam::{Vec3, Vec4};
use gltf::json::animation::{Interpolation, Property, Sampler};

use crate::accessor::Accessor;
use crate::document::{Document, item, known};
use crate::hierarchy::{Hierarchy, unit_rotation};
use crate::{Error, Result};

#[derive(Debug)]
pub(crate) struct Animation {
    channels: Vec<Channel>,
    seconds: f32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Target {
    Translation,
    Rotation,
    Scale,
}

#[derive(Debug)]
struct Channel {
    node: usize,
    target: Target,
    interpolation: Interpolation,
    /// Never empty, and never falling.
    times: Vec<f32>,
    /// One for each time, or for a cubic spline three: in-tangent, value and out-tangent.
    values: Vec<Vec4>,
}

/// The animations that play together: each that moves nothing which an earlier one moves. So every
/// prop of a scene moves, while a character plays only the first of its actions.
pub(crate) fn read(document: &Document) -> Result<Vec<Animation>> {
    let mut moved = HashSet::new();
    let mut animations = Vec::new();
    for (index, json) in document.root.animations.iter().enumerate() {
        let place = format!("animations[{index}]");
        let mut wanted = Vec::new();
        for channel in &json.channels {
            let node = channel.target.node.value();
            item("nodes", &document.root.nodes, node)?;
            let target = match known(channel.target.path, &place, "target path")? {
                Property::Translation => Target::Translation,
                Property::Rotation => Target::Rotation,
                Property::Scale => Target::Scale,
                Property::MorphTargetWeights => continue,
            };
            let sampler = item("animation samplers", &json.samplers, channel.sampler.value())?;
            wanted.push(((node, target), sampler));
        }
        if wanted.iter().any(|(key, _)| moved.contains(key)) {
            continue;
        }
        moved.extend(wanted.iter().map(|&(key, _)| key));
        let channels = wanted
            .into_iter()
            .map(|((node, target), sampler)| Channel::read(document, node, target, sampler, &place))
            .collect::<Result<Vec<_>>>()?;
        let ends = channels.iter().filter_map(|channel| channel.times.last().copied());
        animations.push(Animation { seconds: ends.fold(0.0, f32::max), channels });
    }
    Ok(animations)
}

impl Animation {
    pub(crate) fn apply(&self, seconds: f32, hierarchy: &mut Hierarchy) {
        let time = if self.seconds > 0.0 { seconds.rem_euclid(self.seconds) } else { 0.0 };
        for channel in &self.channels {
            let (node, value) = (&mut hierarchy.nodes[channel.node], channel.sample(time));
            match channel.target {
                Target::Translation => node.translation = value.truncate(),
                Target::Rotation => node.rotation = unit_rotation(value),
                Target::Scale => node.scale = value.truncate(),
            }
        }
    }
}

impl Channel {
    fn read(
        document: &Document,
        node: usize,
        target: Target,
        sampler: &Sampler,
        place: &str,
    ) -> Result<Self> {
        let interpolation = known(sampler.interpolation, place, "interpolation")?;
        let times = Accessor::new(document, sampler.input)?.floats::<1, [f32; 1]>()?;
        let times = times.into_flattened();
        if times.is_empty() || !times.is_sorted() || !times.iter().all(|time| time.is_finite()) {
            let problem = format!("the times in accessors[{}] do not rise", sampler.input);
            return Err(Error::invalid(place, problem));
        }
        let output = Accessor::new(document, sampler.output)?;
        let values: Vec<Vec4> = match target {
            Target::Rotation => output.floats::<4, _>()?,
            _ => output.floats::<3, Vec3>()?.into_iter().map(|value| value.extend(0.0)).collect(),
        };
        let needed = times.len() * if interpolation == Interpolation::CubicSpline { 3 } else { 1 };
        if values.len() != needed {
            let (index, found) = (sampler.output, values.len());
            let problem = format!("accessors[{index}] has {found} values, but {needed} are needed");
            return Err(Error::invalid(place, problem));
        }
        Ok(Self { node, target, interpolation, times, values })
    }

    fn sample(&self, time: f32) -> Vec4 {
        let value = |key: usize| match self.interpolation {
            Interpolation::CubicSpline => self.values[3 * key + 1],
            _ => self.values[key],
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
                let (leaving, arriving) = (self.values[3 * previous + 2], self.values[3 * next]);
                let bend = leaving * (1.0 - t) - arriving * t;
                from.lerp(to, t * t * (3.0 - 2.0 * t)) + bend * (span * t * (1.0 - t))
            }
        }
    }
}
