//! A model in the scene, the clip that it plays, and a camera that keeps it in view.

use anyhow::{Result, bail};
use framefuse_gltf::{Bounds, Clip, Instance};
use framefuse_passes::glam::{Mat4, Vec3};
use framefuse_passes::{Camera, Scene};
use framefuse_samples::staging;

/// A model is followed if its path is more than this many times its size, as it would be a speck
/// in a view of the whole path.
const MAX_PATH: f32 = 3.0;
/// A clip is looked at this often, or less for a model of very many objects.
const MAX_MOMENTS: usize = 240;
const MAX_POSED_OBJECTS: usize = 1 << 18;

pub struct Actor {
    instance: Instance,
    clip: Option<usize>,
    /// Whether the file's own camera is passed over.
    pub is_framed: bool,
    /// The picture's width over its height.
    aspect: f32,
    framing: Camera,
    /// Whether `framing` is placed from the model's middle, and not from the origin.
    follows: bool,
}

impl Actor {
    /// `clip` is as `--clip` takes it. With none, the first plays.
    pub fn new(
        instance: Instance,
        scene: &mut Scene,
        clip: Option<&str>,
        aspect: f32,
    ) -> Result<Self> {
        let framing = staging::camera_about(&[], aspect);
        let mut actor =
            Self { instance, clip: None, is_framed: false, aspect, framing, follows: false };
        let first = (!actor.instance.clips().is_empty()).then_some(0);
        let clip = clip.map_or(Ok(first), |words| actor.find(words))?;
        actor.play(scene, clip);
        Ok(actor)
    }

    /// A name comes before a number, and its own spelling before one in another case.
    fn find(&self, words: &str) -> Result<Option<usize>> {
        let clips = self.instance.clips();
        let named =
            |is: &dyn Fn(&str) -> bool| clips.iter().position(|it| it.name().is_some_and(is));
        let found = named(&|name| name == words)
            .or_else(|| words.trim().parse().ok().filter(|&number| number < clips.len()))
            .or_else(|| named(&|name| name.to_lowercase() == words.to_lowercase()));
        match found {
            None if words == "none" => Ok(None),
            None if clips.is_empty() => bail!("there is no clip {words:?}, as the model has none"),
            None => bail!("there is no clip {words:?}; the model has\n{}", self.clips().join("\n")),
            found => Ok(found),
        }
    }

    /// A line for each clip: its number, its name and its length.
    pub fn clips(&self) -> Vec<String> {
        let line = |(number, clip): (usize, &Clip)| {
            let name = clip.name().map_or("unnamed".into(), |name| format!("{name:?}"));
            format!("{number}: {name}, {:.2} s", clip.duration())
        };
        self.instance.clips().iter().enumerate().map(line).collect()
    }

    pub fn playing(&self) -> Option<usize> {
        self.clip
    }

    /// With no clip, the model is at rest.
    pub fn play(&mut self, scene: &mut Scene, clip: Option<usize>) {
        self.clip = clip;
        self.frame(scene, self.aspect);
    }

    /// Finds the camera that frames the model throughout its clip, and poses it at the start.
    pub fn frame(&mut self, scene: &mut Scene, aspect: f32) {
        let mut boxes = Vec::new();
        if let Some(clip) = self.clip().filter(|clip| clip.duration() > 0.0).cloned() {
            let objects = self.instance.objects().len().max(1);
            let moments = (MAX_POSED_OBJECTS / objects).clamp(2, MAX_MOMENTS);
            for moment in 0..=moments {
                let pose = clip.once(clip.duration() * moment as f32 / moments as f32);
                self.instance.pose(scene, Mat4::IDENTITY, &pose);
                boxes.extend(self.instance.bounds(scene));
            }
        }
        self.pose(scene, 0.0);

        let size = boxes.iter().map(|it| it.min.distance(it.max)).fold(0.0, f32::max);
        let low = boxes.iter().map(|it| it.min).fold(Vec3::INFINITY, Vec3::min);
        let high = boxes.iter().map(|it| it.max).fold(Vec3::NEG_INFINITY, Vec3::max);
        (self.aspect, self.follows) = (aspect, size > 0.0 && low.distance(high) > MAX_PATH * size);
        let corners = boxes.iter().flat_map(|it| {
            let origin = if self.follows { middle(*it) } else { Vec3::ZERO };
            staging::corners(it.min - origin, it.max - origin)
        });
        self.framing = match &Vec::from_iter(corners)[..] {
            [] => staging::framing_camera(scene, aspect),
            corners => staging::camera_about(corners, aspect),
        };
    }

    pub fn pose(&mut self, scene: &mut Scene, seconds: f32) {
        let pose = self.clip().map(|clip| clip.looping(seconds)).unwrap_or_default();
        self.instance.pose(scene, Mat4::IDENTITY, &pose);
    }

    /// The file's own camera, if that is the one in use.
    pub fn own_camera(&self) -> Option<Camera> {
        self.instance.camera().filter(|_| !self.is_framed)
    }

    pub fn camera(&self, scene: &Scene) -> Camera {
        self.own_camera().unwrap_or_else(|| {
            let mut camera = self.framing;
            if self.follows {
                camera.position += self.instance.bounds(scene).map_or(Vec3::ZERO, middle);
            }
            camera
        })
    }

    fn clip(&self) -> Option<&Clip> {
        self.instance.clips().get(self.clip?)
    }
}

fn middle(bounds: Bounds) -> Vec3 {
    bounds.min.midpoint(bounds.max)
}
