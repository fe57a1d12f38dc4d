//! Fitting shadow maps about slices of the view.

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec4};

use crate::gpu::layout::Rows;
use crate::gpu::{Bounds, Sun, View};
use crate::scene::{Camera, Projection};
use crate::settings::{MAX_CASCADES, Shadows};

/// How far the ends are moved from even steps towards even ratios.
const RATIO_SHARE: f32 = 0.7;
/// The part of its slice over which a map gives way to the next.
const FADE_SHARE: f32 = 0.1;
/// Room on each side for snapping, the lift along the normal, and the filter.
const MARGIN_TEXELS: f32 = 4.0;

/// `Cascades` in `shadows.glsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Cascades {
    pub clip_from_world: [Rows; MAX_CASCADES as usize],
    ends: Vec4,
    fades: Vec4,
    texel_sizes: Vec4,
    count: u32,
    light: u32,
    padding: [u32; 2],
}

const _: () = assert!(size_of::<Cascades>() <= 4 * View::ZERO_WORDS);

impl Cascades {
    pub fn new(camera: &Camera, aspect: f32, sun: Sun, scene: Bounds, settings: &Shadows) -> Self {
        let forward = camera.world_from_view().transform_vector3(Vec3::NEG_Z);
        let Some([near, far]) = shadowed_span(camera, forward, scene, settings.distance) else {
            return Self::zeroed();
        };
        let (right, up) = sun.direction.any_orthonormal_pair();
        // All of the scene lies within the maps' depth, so casters outside the view count too.
        let [low, high] = scene.along(-sun.direction);
        let margin = 0.01 * scene.low.distance(scene.high);
        let depth = (-sun.direction).extend(margin - low) / (high - low + 2.0 * margin);

        let mut cascades = Self { count: settings.cascades, light: sun.index, ..Self::zeroed() };
        let mut start = near;
        for index in 0..settings.cascades as usize {
            let share = (index + 1) as f32 / settings.cascades as f32;
            let mut end = near + (far - near) * share;
            if matches!(camera.projection, Projection::Perspective { .. }) {
                end += RATIO_SHARE * (near * (far / near).powf(share) - end);
            }
            // A sphere keeps its size as the camera turns, and moves by whole texels, so the
            // borders of shadows do not crawl.
            let (along, radius) = sphere_about(camera, aspect, [start, end]);
            let texel = 2.0 * radius / (settings.resolution as f32 - 2.0 * MARGIN_TEXELS);
            let [x, y] = [right, up].map(|axis| {
                let middle = (axis.dot(camera.position + forward * along) / texel).round() * texel;
                axis.extend(-middle) / (0.5 * texel * settings.resolution as f32)
            });
            cascades.clip_from_world[index] = [x, y, depth].map(|row| row.to_array());
            cascades.texel_sizes[index] = texel;
            cascades.ends[index] = end;
            cascades.fades[index] = FADE_SHARE * (end - start);
            start = end - cascades.fades[index];
        }
        cascades
    }
}

/// The distances along the view between which there is anything to shade. They follow a small scene
/// in coarse steps, as each change resizes the texels.
fn shadowed_span(camera: &Camera, forward: Vec3, scene: Bounds, distance: f32) -> Option<[f32; 2]> {
    let (near, far) = match camera.projection {
        Projection::Perspective { near, .. } => (near, distance),
        Projection::Orthographic { near, far, .. } => (near, far.min(distance)),
    };
    let step = scene.low.distance(scene.high).log2().ceil().exp2() / 8.0;
    let [first, last] = scene.along(forward).map(|at| (at - camera.position.dot(forward)) / step);
    // The extra steps keep the scene out of the last map's fade.
    let span = [near.max(first.floor() * step), far.min((last.ceil() + 2.0) * step)];
    (step.is_normal() && span[0] < span[1]).then_some(span)
}

/// The least sphere about a slice of the view: how far along the view it is, and its radius.
fn sphere_about(camera: &Camera, aspect: f32, [start, end]: [f32; 2]) -> (f32, f32) {
    let half_diagonal = |along: f32| {
        aspect.hypot(1.0)
            * match camera.projection {
                Projection::Perspective { fov_y, .. } => along * (0.5 * fov_y).tan(),
                Projection::Orthographic { height, .. } => 0.5 * height,
            }
    };
    let (narrow, wide) = (half_diagonal(start), half_diagonal(end));
    let along = 0.5 * (start + end + (wide * wide - narrow * narrow) / (end - start));
    let along = along.min(end);
    (along, wide.hypot(end - along))
}

#[cfg(test)]
mod tests {
    use glam::{Vec2, Vec3Swizzles};

    use super::*;

    const SCENE: Bounds = Bounds { low: Vec3::splat(-200.0), high: Vec3::splat(200.0) };
    const LENS: Projection = Projection::perspective(1.0, 0.1);

    fn fit(camera: &Camera) -> Cascades {
        let sun = Sun { index: 0, direction: Vec3::new(0.48, -0.8, 0.36) };
        Cascades::new(camera, 2.0, sun, SCENE, &Shadows::default())
    }

    fn clip(cascades: &Cascades, index: usize, point: Vec3) -> Vec3 {
        cascades.clip_from_world[index].map(|row| Vec4::from(row).dot(point.extend(1.0))).into()
    }

    #[test]
    fn each_map_holds_its_slice_from_where_the_last_starts_to_fade() {
        let camera = Camera::looking_at(Vec3::new(3.0, 9.0, 1.0), Vec3::X, LENS);
        let (cascades, mut start) = (fit(&camera), 0.1);
        for index in 0..4 {
            for along in [start, cascades.ends[index]] {
                for corner in [(-2.0, -1.0), (2.0, -1.0), (-2.0, 1.0), (2.0, 1.0)] {
                    let point = (Vec2::from(corner) * 0.5_f32.tan()).extend(-1.0) * along;
                    let found =
                        clip(&cascades, index, camera.world_from_view().transform_point3(point));
                    assert!(found.xy().abs().max_element() < 1.0 && (0.0..1.0).contains(&found.z));
                }
            }
            start = cascades.ends[index] - cascades.fades[index];
        }
        assert!((cascades.ends.w - 100.0).abs() < 1e-3);
    }

    #[test]
    fn a_point_keeps_its_place_in_a_texel_as_the_camera_moves_and_turns() {
        let in_texels = |eye, target| {
            let cascades = fit(&Camera::looking_at(eye, target, LENS));
            [0, 1, 2, 3].map(|index| 1024.0 * clip(&cascades, index, Vec3::ONE).xy())
        };
        let after = in_texels(Vec3::new(0.37, 2.0, 1.9), Vec3::NEG_X);
        for (before, after) in in_texels(Vec3::Y, Vec3::Z).into_iter().zip(after) {
            let moved = after - before;
            assert!(moved.length() > 1.0 && moved.abs_diff_eq(moved.round(), 0.01), "{moved}");
        }
    }
}
