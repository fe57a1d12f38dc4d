//! Cameras.

use std::f32::consts::PI;

use glam::camera::rh::{proj::vulkan, view};
use glam::{Mat4, Quat, Vec2, Vec3};

use crate::error::{Error, Result};

/// How a camera flattens the world. The width follows from the shape of the image.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Projection {
    /// Perspective, with no far plane.
    #[non_exhaustive]
    Perspective {
        /// The vertical field of view, in radians.
        fov_y: f32,
        /// The distance of the nearest thing seen.
        near: f32,
    },
    /// Parallel.
    #[non_exhaustive]
    Orthographic {
        /// The height of the view, in world units.
        height: f32,
        /// The distance of the nearest thing seen.
        near: f32,
        /// The distance at which nothing is seen any more.
        far: f32,
    },
}

impl Projection {
    /// A [`Perspective`](Self::Perspective) projection.
    pub const fn perspective(fov_y: f32, near: f32) -> Self {
        Self::Perspective { fov_y, near }
    }

    /// An [`Orthographic`](Self::Orthographic) projection.
    pub const fn orthographic(height: f32, near: f32, far: f32) -> Self {
        Self::Orthographic { height, near, far }
    }
}

/// A point of view. Unrotated, it looks along -Z with +Y up.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Camera {
    /// Where it is.
    pub position: Vec3,
    /// How it is turned.
    pub rotation: Quat,
    /// Its lens.
    pub projection: Projection,
    /// Shifts the picture right and down by this many pixels, as TAA needs. It starts out zero.
    pub jitter: Vec2,
    /// Multiplies lights, sky and emission before they are stored, so that 1 is white. It starts
    /// out 1, which suits a sun of about 3 lux; one of 100,000 lux takes about 3e-5.
    pub exposure: f32,
}

impl Camera {
    /// A camera with a given place and turn.
    pub fn new(position: Vec3, rotation: Quat, projection: Projection) -> Self {
        Self { position, rotation, projection, jitter: Vec2::ZERO, exposure: 1.0 }
    }

    /// An upright camera that faces `target`. Looking straight down or up, it has -Z at the top.
    pub fn looking_at(position: Vec3, target: Vec3, projection: Projection) -> Self {
        let forward = (target - position).normalize_or(Vec3::NEG_Z);
        let up = if forward.cross(Vec3::Y).length() < 1e-6 { Vec3::NEG_Z } else { Vec3::Y };
        Self::new(position, view::look_to_quat(forward, up).inverse(), projection)
    }

    /// From the camera's space to the world.
    pub fn world_from_view(&self) -> Mat4 {
        Mat4::from_rotation_translation(self.rotation.normalize(), self.position)
    }

    /// From the camera's space to Vulkan's clip space, for an image `aspect` times as wide as it
    /// is high. Depth is reversed: 1 is near and 0 is far. The jitter is left out.
    pub fn clip_from_view(&self, aspect: f32) -> Mat4 {
        match self.projection {
            Projection::Perspective { fov_y, near } => {
                vulkan::perspective_infinite_reverse(fov_y, aspect, near)
            }
            Projection::Orthographic { height, near, far } => {
                let (right, top) = (0.5 * height * aspect, 0.5 * height);
                vulkan::orthographic(-right, right, -top, top, far, near)
            }
        }
    }

    /// Finds the faults that drawing with the camera would report.
    ///
    /// # Errors
    /// If a number is not finite, the exposure is not above 0, or the projection encloses nothing.
    pub fn check(&self) -> Result<()> {
        let require = |holds, rule| if holds { Ok(()) } else { Err(Error::Camera { rule }) };
        let positive = |value: f32| value > 0.0 && value.is_finite();
        require(self.position.is_finite(), "its position must be finite")?;
        require(self.jitter.is_finite(), "its jitter must be finite")?;
        require(positive(self.exposure), "its exposure must be finite and above 0")?;
        require(positive(self.rotation.length()), "its rotation must be finite and not zero")?;
        match self.projection {
            Projection::Perspective { fov_y, near } => {
                require(positive(fov_y) && fov_y < PI, "its field of view must lie from 0 to π")?;
                require(positive(near), "its near distance must be above 0")
            }
            Projection::Orthographic { height, near, far } => {
                require(positive(height), "its height must be above 0")?;
                require(positive(far - near), "its far distance must be beyond its near one")
            }
        }
    }
}
