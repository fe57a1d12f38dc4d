//! Which point and spot lights get shadow maps, and what each map shows.

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec4};

use crate::gpu::{Bounds, View, Volume};
use crate::scene::{Light, LightKind};
use crate::settings::MAX_LAMP_MAPS;

const MAX_MAPS: usize = MAX_LAMP_MAPS as usize;
/// Past this outer angle, one map would have coarser texels than a cube's faces by far.
const WIDEST_CONE: f32 = std::f32::consts::FRAC_PI_3;
/// Nothing nearer to a lamp casts a shadow. Reversed depth is as precise with any value.
const NEAR: f32 = 1e-3;
/// Room on each side for the lifts along the normal, and the filter.
const MARGIN_TEXELS: f32 = 8.0;
/// In the order in which `lamp_visibility` picks them.
const CUBE: [Vec3; 6] = [Vec3::X, Vec3::NEG_X, Vec3::Y, Vec3::NEG_Y, Vec3::Z, Vec3::NEG_Z];

/// `LampMap` in `shadows.glsl`. All zeros is a map that is not in use.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct LampMap {
    /// Its rows.
    pub clip_from_world: [Vec4; 4],
    light: u32,
    faces: u32,
    texel_size: f32,
    range: f32,
}

impl LampMap {
    fn new(index: u32, lamp: &Light, forward: Vec3, slope: f32, resolution: f32) -> Self {
        let slope = slope * resolution / (resolution - 2.0 * MARGIN_TEXELS);
        let (right, up) = forward.any_orthonormal_pair();
        let [x, y, w] =
            [right / slope, up / slope, forward].map(|axis| axis.extend(-axis.dot(lamp.position)));
        Self {
            clip_from_world: [x, y, NEAR * Vec4::W, w],
            light: index,
            faces: maps_of(lamp),
            texel_size: 2.0 * slope / resolution,
            range: lamp.range.abs(),
        }
    }

    /// Where a caster must be to show in it.
    pub fn volume(&self) -> Volume {
        match self.faces > 0 {
            true => Volume::pyramid(self.clip_from_world, self.range),
            false => Volume::NOTHING,
        }
    }
}

/// The outer angle of a lamp that one map covers.
fn narrow_cone(lamp: &Light) -> Option<f32> {
    match lamp.kind {
        LightKind::Spot { outer, .. } if outer.abs() <= WIDEST_CONE => Some(outer.abs().max(0.01)),
        _ => None,
    }
}

pub(super) fn maps_of(lamp: &Light) -> u32 {
    narrow_cone(lamp).map_or(CUBE.len() as u32, |_| 1)
}

/// Shares out `room` maps. They are in the order of their lights, and at least one unused map
/// follows them.
pub(super) fn share_out(
    lamps: &[(u32, Light)],
    view: &View,
    room: u32,
    resolution: u32,
) -> [LampMap; MAX_MAPS + 1] {
    let seen = Volume::seen(view);
    let claim = |lamp: &Light| {
        let reach = Vec3::splat(lamp.range.abs());
        let lit = Bounds { low: lamp.position - reach, high: lamp.position + reach };
        let candela = (lamp.intensity * lamp.color).abs().max_element();
        let lux = candela / lamp.position.distance_squared(view.camera.position).max(NEAR * NEAR);
        (lux > 0.0 && seen.may_touch(lit)).then_some(lux)
    };
    let (mut chosen, mut count, mut left) = ([0; MAX_MAPS], 0, room);
    while left > 0 {
        let waiting = (0..lamps.len())
            .filter(|at| maps_of(&lamps[*at].1) <= left && !chosen[..count].contains(at));
        let claims = waiting.filter_map(|at| Some((at, claim(&lamps[at].1)?)));
        let Some((at, _)) = claims.min_by(|(_, a), (_, b)| b.total_cmp(a)) else { break };
        chosen[count] = at;
        (count, left) = (count + 1, left - maps_of(&lamps[at].1));
    }
    chosen[..count].sort_unstable();

    let used = chosen[..count].iter().flat_map(|&at| {
        let (index, lamp) = &lamps[at];
        CUBE.into_iter().take(maps_of(lamp) as usize).map(move |face| {
            let (forward, slope) = narrow_cone(lamp).map_or((face, 1.0), |outer| {
                (lamp.direction.normalize_or(Vec3::NEG_Z), outer.tan())
            });
            LampMap::new(*index, lamp, forward, slope, resolution as f32)
        })
    });
    let mut maps = [LampMap::zeroed(); MAX_MAPS + 1];
    maps.iter_mut().zip(used).for_each(|(place, map)| *place = map);
    maps
}
