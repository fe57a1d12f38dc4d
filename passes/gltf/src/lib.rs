//! Reads glTF into a [`Scene`].
//!
//! This works on the `gltf` crate's JSON types and checks each index and range as it goes. The
//! crate's own validation and readers panic on some broken files, and refuse quantised meshes.

mod accessor;
mod animation;
mod budget;
mod document;
mod error;
mod files;
mod hierarchy;
mod image;
pub mod limits;
mod material;
mod mesh;
mod placement;

use std::path::Path;

use framefuse_passes::{Camera, Scene};

use crate::animation::Animation;
use crate::document::Document;
pub use crate::error::Error;
use crate::hierarchy::Hierarchy;
use crate::placement::Placements;

type Result<T, E = Error> = std::result::Result<T, E>;

/// The default scene of a glTF file.
#[derive(Debug)]
pub struct Model {
    /// What is drawn.
    pub scene: Scene,
    /// What the file asks for that is not done.
    pub warnings: Vec<String>,
    hierarchy: Hierarchy,
    placements: Placements,
    animations: Vec<Animation>,
}

impl Model {
    /// Reads a `.gltf` or `.glb` file, and poses it at the start of its animations.
    pub fn load(path: &Path) -> Result<Self> {
        let document = Document::read(path)?;
        let hierarchy = Hierarchy::read(&document)?;
        budget::check(&document, &hierarchy)?;
        let mut scene = Scene::default();
        let placements = Placements::read(&document, &hierarchy, &mut scene)?;
        let animations = animation::read(&document)?;
        if scene.objects.is_empty() {
            document.warn("the scene has nothing to draw");
        }
        let warnings = document.into_warnings();
        let mut model = Self { scene, warnings, hierarchy, placements, animations };
        model.pose(0.0);
        Ok(model)
    }

    /// Moves objects, joints, lights and the camera to a moment of the looping animations.
    pub fn pose(&mut self, seconds: f32) {
        for animation in &self.animations {
            animation.apply(seconds, &mut self.hierarchy);
        }
        self.hierarchy.update();
        self.placements.apply(&self.hierarchy, &mut self.scene);
    }

    /// The scene's first camera, as posed.
    pub fn camera(&self) -> Option<Camera> {
        self.placements.camera(&self.hierarchy)
    }
}
