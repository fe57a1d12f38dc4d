//! Fitting shadow maps about slices of the view.

use std::sync::atomic::{AtomicBool, Ordering};

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec4};

use crate::gpu::layout::Rows;
use crate::gpu::{Bounds, Sun, View, Volume};
use crate::scene::{Camera, Projection};
use crate::settings::{MAX_CASCADES, Shadows};

/// How far the ends are moved from even steps towards even ratios.
const RATIO_SHARE: f32 = 0.7;
/// The part of its slice over which a map gives way to the next.
const FADE_SHARE: f32 = 0.1;
/// Room on each side for snapping, the lift along the normal, and the filter.
const MARGIN_TEXELS: f32 = 4.0;

/// The most by which rounded depth may part a shadow from its caster.
const MAX_STEP_TEXELS: f32 = 1.0;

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
    depth_step: f32,
    padding: u32,
}

const _: () = assert!(size_of::<Cascades>() <= 4 * View::ZERO_WORDS);

impl Cascades {
    pub fn new(
        camera: &Camera,
        aspect: f32,
        sun: Sun,
        [scene, casters]: [Bounds; 2],
        settings: &Shadows,
    ) -> Self {
        let forward = camera.world_from_view().transform_vector3(Vec3::NEG_Z);
        let Some([near, far]) = shadowed_span(camera, forward, scene, settings.distance) else {
            return Self::zeroed();
        };
        let (right, up) = sun.direction.any_orthonormal_pair();
        let to_sun = -sun.direction;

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
            let center = camera.position + forward * along;
            let half = 0.5 * texel * settings.resolution as f32;
            let [x, y] = [right, up]
                .map(|axis| axis.extend(-(axis.dot(center) / texel).round() * texel) / half);
            // Depth reaches towards the sun as far as there are casters, also outside the view.
            let spread = (half + texel) * (right.abs() + up.abs());
            let reach = 1.01 * last_caster(casters, center, spread, to_sun).max(half);
            let depth = to_sun.extend(half - to_sun.dot(center)) / (half + reach);
            cascades.clip_from_world[index] = [x, y, depth].map(|row| row.to_array());
            cascades.texel_sizes[index] = texel;
            cascades.ends[index] = end;
            cascades.fades[index] = FADE_SHARE * (end - start);
            start = end - cascades.fades[index];
        }
        cascades
    }

    /// Allows for maps of 16 bits, unless a step of their depth would be too coarse.
    fn shorten(&mut self) -> bool {
        let step = f32::from(u16::MAX).recip();
        let maps = self.clip_from_world.iter().zip(self.texel_sizes.to_array());
        let fits = maps.take(self.count as usize).all(|([.., depth], texel)| {
            step <= MAX_STEP_TEXELS * texel * Vec3::from_slice(depth).length()
        });
        self.depth_step = if fits { step } else { 0.0 };
        fits
    }

    /// Where a caster must be to show in a map.
    pub fn volume(&self, index: u32) -> Volume {
        match index < self.count {
            true => Volume::parallel(self.clip_from_world[index as usize]),
            false => Volume::NOTHING,
        }
    }
}

/// The bits of one camera's cascades. They stay 32 once 16 have been too few, as each change
/// compiles a plan and allocates maps.
#[derive(Debug, Default)]
pub(crate) struct CascadeDepth {
    is_long: AtomicBool,
}

impl CascadeDepth {
    /// Whether the maps take 16 bits, for which `cascades` then allow.
    pub(super) fn shorten(&self, cascades: &mut Cascades) -> bool {
        let is_short = !self.is_long.load(Ordering::Relaxed) && cascades.shorten();
        self.is_long.store(!is_short, Ordering::Relaxed);
        is_short
    }
}

/// How far a square about `center` can go towards the sun before it has left the casters' box. It
/// reaches `spread` along each axis.
fn last_caster(casters: Bounds, center: Vec3, spread: Vec3, to_sun: Vec3) -> f32 {
    let room = Vec3::select(to_sun.cmpgt(Vec3::ZERO), casters.high - center, center - casters.low);
    let exits = ((room + spread) / to_sun.abs()).to_array();
    exits.into_iter().fold(casters.along(to_sun)[1] - to_sun.dot(center), f32::min)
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
        Cascades::new(camera, 2.0, sun, [SCENE; 2], &Shadows::default())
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
