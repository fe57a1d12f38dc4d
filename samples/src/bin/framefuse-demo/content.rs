//! What is drawn: the built-in scene, or a model with a camera and light.

use std::path::Path;

use anyhow::{Context, Result};
use framefuse_gltf::Model;
use framefuse_passes::glam::Vec3;
use framefuse_passes::{Camera, Environment, Scene, Settings, Sky};
use framefuse_samples::{environment, showcase, staging};

use crate::flags::Flags;

/// The part of a model's radius over which it hides the sky from itself.
const SSAO_SHARE: f32 = 0.08;

pub struct Content {
    source: Source,
    /// For a scene with no camera of its own.
    camera: Camera,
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

enum Source {
    BuiltIn(Box<Scene>),
    File(Box<Model>),
}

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
            let scene = match &mut self.source {
                Source::BuiltIn(scene) => &mut **scene,
                Source::File(model) => &mut model.scene,
            };
            (scene.sky, scene.environment) = (Sky::default(), look.environment.clone());
        }
        Self { look, ..self }
    }

    fn named_by(flags: &Flags) -> Result<Self> {
        let Some(path) = &flags.scene else {
            let objects = flags.objects.unwrap_or(showcase::DEFAULT_OBJECTS);
            let scene = showcase::scene(objects, flags.lights.unwrap_or(showcase::DEFAULT_LIGHTS))?;
            let source = Source::BuiltIn(Box::new(scene));
            let camera = showcase::camera();
            return Ok(Self { source, camera, radius: None, look: PLAIN, warnings: Vec::new() });
        };
        let mut content = Self::load(path, flags.lights.unwrap_or(0), flags.size)?;
        if flags.objects.is_some() {
            let warning = "--objects is for the built-in scene, and has no effect here";
            content.warnings.push(warning.into());
        }
        Ok(content)
    }

    /// A model with this many lamps about it, framed for a picture of this size.
    pub fn load(path: &Path, lamps: u32, size: [u32; 2]) -> Result<Self> {
        let mut model =
            Model::load(path).with_context(|| format!("cannot load {}", path.display()))?;
        staging::light(&mut model.scene);
        // The studio takes over half of the sky's light, so that white is not washed out.
        let sky = model.scene.sky;
        model.scene.sky = Sky::new(0.5 * sky.zenith, 0.5 * sky.horizon, 0.5 * sky.ground);
        model.scene.environment = Some(environment::studio()?);
        staging::add_lamps(&mut model.scene, lamps);
        let [width, height] = size.map(|edge| edge.max(1) as f32);
        let camera = staging::framing_camera(&model.scene, width / height);
        let warnings = std::mem::take(&mut model.warnings);
        let radius = Some(staging::Bounds::of(&model.scene).radius);
        Ok(Self { source: Source::File(Box::new(model)), camera, radius, look: PLAIN, warnings })
    }

    /// Sets the effects' lengths. A model can be of any size, so they follow that.
    pub fn fit(&self, settings: &mut Settings) {
        if let Some(shadows) = &mut settings.shadows {
            shadows.distance = self.radius.map_or(showcase::SHADOW_DISTANCE, |_| f32::INFINITY);
        }
        if let Some((ssao, radius)) = settings.ssao.as_mut().zip(self.radius) {
            ssao.radius = SSAO_SHARE * radius;
        }
    }

    /// The middle of what there is to see.
    pub fn focus(&self) -> Vec3 {
        match &self.source {
            Source::BuiltIn(_) => Vec3::ZERO,
            Source::File(model) => staging::Bounds::of(&model.scene).center,
        }
    }

    /// The scene and its camera at a moment of its animations.
    pub fn at(&mut self, seconds: f32) -> (&Scene, Camera) {
        let (scene, mut camera) = match &mut self.source {
            Source::BuiltIn(scene) => (&**scene, self.camera),
            Source::File(model) => {
                model.pose(seconds);
                (&model.scene, model.camera().unwrap_or(self.camera))
            }
        };
        camera.exposure = self.look.exposure;
        (scene, camera)
    }
}
