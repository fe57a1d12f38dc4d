//! A camera that turns about a point.

use std::f32::consts::FRAC_PI_2;

use framefuse_passes::glam::{EulerRot, Quat, Vec2, Vec3};
use framefuse_passes::{Camera, Projection};

/// Radians for a drag across the window's height.
const TURN: f32 = 4.0;
/// The most that zooming changes the distance, as a factor each way.
const MAX_ZOOM: f32 = 1000.0;

#[derive(Clone, Copy)]
pub struct Orbit {
    pivot: Vec3,
    yaw: f32,
    pitch: f32,
    /// At a zoom of 1, as is the projection.
    distance: f32,
    projection: Projection,
    zoom: f32,
}

impl Orbit {
    /// Starts where `camera` is, and turns about the point ahead of it that is as far as `focus`.
    pub fn new(camera: &Camera, focus: Vec3) -> Self {
        let rotation = camera.rotation.normalize();
        let distance = Some(camera.position.distance(focus)).filter(|d| d.is_normal());
        let distance = distance.unwrap_or(1.0);
        let (yaw, pitch, _) = rotation.to_euler(EulerRot::YXZ);
        let pivot = camera.position - rotation * Vec3::Z * distance;
        Self { pivot, yaw, pitch, distance, projection: camera.projection, zoom: 1.0 }
    }

    /// `drag` is in window heights, with Y down.
    pub fn turn(&mut self, drag: Vec2) {
        self.yaw -= TURN * drag.x;
        self.pitch = (self.pitch - TURN * drag.y).clamp(-FRAC_PI_2, FRAC_PI_2);
    }

    /// Moves sideways, so that the pivot follows the pointer.
    pub fn pan(&mut self, drag: Vec2) {
        let height = match self.projection {
            Projection::Perspective { fov_y, .. } => 2.0 * self.distance * (0.5 * fov_y).tan(),
            Projection::Orthographic { height, .. } => height,
            _ => self.distance,
        };
        self.pivot += self.rotation() * Vec3::new(-drag.x, drag.y, 0.0) * height / self.zoom;
    }

    /// Makes things at the pivot look `factor` times as large.
    pub fn zoom(&mut self, factor: f32) {
        self.zoom = (self.zoom * factor).clamp(MAX_ZOOM.recip(), MAX_ZOOM);
    }

    pub fn camera(&self) -> Camera {
        let (mut projection, mut distance) = (self.projection, self.distance);
        match &mut projection {
            Projection::Orthographic { height, .. } => *height /= self.zoom,
            Projection::Perspective { near, .. } => {
                (*near, distance) = (*near / self.zoom.max(1.0), distance / self.zoom);
            }
            _ => {}
        }
        Camera::new(self.pivot + self.rotation() * Vec3::Z * distance, self.rotation(), projection)
    }

    fn rotation(&self) -> Quat {
        Quat::from_euler(EulerRot::YXZ, self.yaw, self.pitch, 0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LENS: Projection = Projection::perspective(FRAC_PI_2, 0.1);

    #[test]
    fn it_starts_at_the_camera_and_turns_pans_and_zooms_about_the_focus() {
        let is_at = |orbit: &Orbit, place| orbit.camera().position.abs_diff_eq(place, 1e-4);
        let tilted = Camera::looking_at(Vec3::new(3.0, 2.0, -1.0), Vec3::Y, LENS);
        assert!(is_at(&Orbit::new(&tilted, Vec3::X), tilted.position));

        let mut orbit =
            Orbit::new(&Camera::looking_at(4.0 * Vec3::Z, Vec3::ZERO, LENS), Vec3::ZERO);
        orbit.turn(Vec2::X * FRAC_PI_2 / TURN);
        assert!(is_at(&orbit, -4.0 * Vec3::X));
        orbit.zoom(2.0);
        orbit.pan(0.25 * Vec2::Y);
        assert!(is_at(&orbit, Vec3::new(-2.0, 1.0, 0.0)));
        orbit.turn(100.0 * Vec2::Y);
        assert!(is_at(&orbit, 3.0 * Vec3::Y));
    }

    #[test]
    fn no_zoom_spoils_the_camera() {
        for lens in [LENS, Projection::orthographic(2.0, 0.0, 9.0)] {
            let mut orbit = Orbit::new(&Camera::looking_at(Vec3::Z, Vec3::ZERO, lens), Vec3::Z);
            for factor in [f32::INFINITY, 0.0] {
                orbit.zoom(factor);
                orbit.camera().check().unwrap();
            }
        }
    }
}
