//! What is drawn: the built-in scene, or a model with a camera and light.

use std::path::Path;

use anyhow::{Context, Result};
use framefuse_gltf::Model;
use framefuse_passes::glam::Vec3;
use framefuse_passes::{Camera, Environment, Scene, Settings, Sky};
use framefuse_samples::{environment, showcase, staging};

use crate::actor::Actor;
use crate::flags::Flags;

/// The part of a model's radius over which it hides the sky from itself.
const SSAO_SHARE: f32 = 0.08;

pub struct Content {
    scene: Scene,
    /// `None` for the built-in scene.
    actor: Option<Actor>,
    /// The radius of a model, as it was loaded.
    radius: Option<f32>,
    look: Look,
    pub warnings: Vec<String>,
}

/// What the flags say of light, whichever scene is shown.
#[derive(Clone)]
pub struct Look {
    environment: Option<Environment>,
    exposure: f32,
}

const PLAIN: Look = Look { environment: None, exposure: 1.0 };

impl Content {
    pub fn new(flags: &Flags) -> Result<Self> {
        let environment = flags.environment.as_deref().map(|path| {
            environment::load(path).with_context(|| format!("cannot load {}", path.display()))
        });
        let look = Look { environment: environment.transpose()?, exposure: flags.exposure };
        Ok(Self::named_by(flags)?.with_look(look))
    }

    pub fn look(&self) -> &Look {
        &self.look
    }

    pub fn with_look(mut self, look: Look) -> Self {
        if look.environment.is_some() {
            (self.scene.sky, self.scene.environment) = (Sky::default(), look.environment.clone());
        }
        Self { look, ..self }
    }

    fn named_by(flags: &Flags) -> Result<Self> {
        let Some(path) = &flags.scene else {
            let objects = flags.objects.unwrap_or(showcase::DEFAULT_OBJECTS);
            let scene = showcase::scene(objects, flags.lights.unwrap_or(showcase::DEFAULT_LIGHTS))?;
            return Ok(Self {
                scene,
                actor: None,
                radius: None,
                look: PLAIN,
                warnings: Vec::new(),
            });
        };
        let mut content =
            Self::playing(path, flags.clip.as_deref(), flags.lights.unwrap_or(0), flags.size)?;
        content.actor.iter_mut().for_each(|actor| actor.is_framed = flags.fit);
        if flags.objects.is_some() {
            let warning = "--objects is for the built-in scene, and has no effect here";
            content.warnings.push(warning.into());
        }
        Ok(content)
    }

    /// A model with this many lamps about it, framed for a picture of this size.
    pub fn load(path: &Path, lamps: u32, size: [u32; 2]) -> Result<Self> {
        Self::playing(path, None, lamps, size)
    }

    fn playing(path: &Path, clip: Option<&str>, lamps: u32, size: [u32; 2]) -> Result<Self> {
        let model = Model::load(path).with_context(|| format!("cannot load {}", path.display()))?;
        let warnings = model.warnings().iter().map(ToString::to_string).collect();
        let mut scene = Scene::default();
        let [width, height] = size.map(|edge| edge.max(1) as f32);
        let actor = Actor::new(model.add_to(&mut scene), &mut scene, clip, width / height)?;
        staging::light(&mut scene);
        // The studio takes over half of the sky's light, so that white is not washed out.
        let sky = scene.sky;
        scene.sky = Sky::new(0.5 * sky.zenith, 0.5 * sky.horizon, 0.5 * sky.ground);
        scene.environment = Some(environment::studio()?);
        staging::add_lamps(&mut scene, lamps);
        let radius = Some(staging::Bounds::of(&scene).radius);
        Ok(Self { scene, actor: Some(actor), radius, look: PLAIN, warnings })
    }

    /// The model, unless this is the built-in scene.
    pub fn actor(&self) -> Option<&Actor> {
        self.actor.as_ref()
    }

    /// Plays one of the model's clips, or none.
    pub fn play(&mut self, clip: Option<usize>) {
        self.actor.iter_mut().for_each(|actor| actor.play(&mut self.scene, clip));
    }

    /// Frames the model for a picture of this width over height. With none, its own camera is used.
    pub fn frame(&mut self, aspect: Option<f32>) {
        let Some(actor) = &mut self.actor else { return };
        actor.is_framed = aspect.is_some();
        aspect.into_iter().for_each(|aspect| actor.frame(&mut self.scene, aspect));
    }

    /// Sets the effects' lengths. A model can be of any size, so they follow that. Its unlit colours
    /// are meant to show as they are, while those of the built-in scene are lamps.
    pub fn fit(&self, settings: &mut Settings) {
        settings.exact_unlit = self.radius.is_some();
        if let Some(shadows) = &mut settings.shadows {
            shadows.distance = self.radius.map_or(showcase::SHADOW_DISTANCE, |_| f32::INFINITY);
        }
        if let Some((ssao, radius)) = settings.ssao.as_mut().zip(self.radius) {
            ssao.radius = SSAO_SHARE * radius;
        }
    }

    /// The middle of what there is to see.
    pub fn focus(&self) -> Vec3 {
        self.actor.as_ref().map_or(Vec3::ZERO, |_| staging::Bounds::of(&self.scene).center)
    }

    /// The scene and its camera at a moment of its animations.
    pub fn at(&mut self, seconds: f32) -> (&Scene, Camera) {
        let mut camera = self.actor.as_mut().map_or_else(showcase::camera, |actor| {
            actor.pose(&mut self.scene, seconds);
            actor.camera(&self.scene)
        });
        camera.exposure = self.look.exposure;
        (&self.scene, camera)
    }
}
