//! Fitting the picture into the part of the window that the panel leaves free.

use framefuse_passes::{Camera, Projection};

/// In a narrow window the picture shrinks no further than this.
const LEAST_SCALE: f32 = 0.1;

/// Makes all that `camera` would show in a window `width` pixels wide appear to the right of the
/// first `covered`. Only the lens changes, so the point of view stays where it is.
pub fn fit_beside(mut camera: Camera, covered: f32, width: f32) -> Camera {
    if covered <= 0.0 || covered >= width {
        return camera;
    }
    let scale = (1.0 - covered / width).max(LEAST_SCALE);
    match &mut camera.projection {
        Projection::Perspective { fov_y, .. } => {
            *fov_y = 2.0 * ((0.5 * *fov_y).tan() / scale).atan()
        }
        Projection::Orthographic { height, .. } => *height /= scale,
        _ => {}
    }
    camera.jitter.x += 0.5 * covered;
    camera
}

#[cfg(test)]
mod tests {
    use framefuse_passes::glam::{Quat, Vec3};

    use super::*;

    #[test]
    fn the_windows_edges_move_to_those_of_the_free_part() {
        for lens in [Projection::perspective(1.0, 0.1), Projection::orthographic(2.0, 0.0, 9.0)] {
            let whole = Camera::new(Vec3::ZERO, Quat::IDENTITY, lens);
            assert_eq!(fit_beside(whole, 0.0, 800.0), whole);
            assert_eq!(fit_beside(whole, 300.0, 200.0), whole);
            let fitted = fit_beside(whole, 300.0, 800.0);
            let moved = fitted.clip_from_view(2.0) * whole.clip_from_view(2.0).inverse();
            for (edge, expected) in [(-1.0, 300.0), (1.0, 800.0)] {
                let clip = moved.project_point3(Vec3::new(edge, 0.0, 0.5));
                let column = 400.0 * (clip.x + 1.0) + fitted.jitter.x;
                assert!((column - expected).abs() < 0.01, "{column}");
            }
        }
    }
}
