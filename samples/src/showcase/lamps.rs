//! The point lights, each with a bulb and a halo.

use framefuse_passes::glam::{Mat4, Vec3, Vec4};
use framefuse_passes::{AlphaMode, Light, Material, Mesh, Result, Scene, TextureMap};

use super::noise::random;
use super::terrace::{ARCADE_RADIUS, BAYS, bay_angle};
use super::{DEFAULT_LIGHTS, EYE, around, patterns, place, shapes};
use crate::staging::GOLDEN_ANGLE;

const AMBER: Vec3 = Vec3::new(1.0, 0.52, 0.2);
const COLORS: [Vec3; 4] = [
    Vec3::new(0.15, 0.7, 1.0),
    Vec3::new(1.0, 0.25, 0.5),
    Vec3::new(1.0, 0.7, 0.4),
    Vec3::new(0.45, 0.4, 1.0),
];

struct Lamp {
    light: Light,
    bulb_radius: f32,
}

/// First a lantern under each arch, then fireflies about the sculpture. The more fireflies there
/// are, the fainter each is.
fn lamp(index: u32, count: u32) -> Lamp {
    let Some(firefly) = index.checked_sub(BAYS) else {
        let position = around(bay_angle(index as f32), ARCADE_RADIUS - 0.45, 3.5);
        return Lamp {
            light: Light::point(position, AMBER, 4.5).with_range(9.0),
            bulb_radius: 0.09,
        };
    };
    let share = (DEFAULT_LIGHTS - BAYS) as f32 / (count.max(DEFAULT_LIGHTS) - BAYS) as f32;
    let radius = 2.0 + 3.0 * random(firefly, 20);
    let height = 0.45 + 3.2 * random(firefly, 21).powi(3);
    let position = around(firefly as f32 * GOLDEN_ANGLE, radius, height);
    let light = Light::point(position, COLORS[firefly as usize % COLORS.len()], 4.5 * share);
    Lamp { light: light.with_range(7.0 * share.powf(0.25)), bulb_radius: 0.045 * share.cbrt() }
}

/// All bulbs are one object and all halos another, so the number of lights adds no draws.
pub(super) fn add(scene: &mut Scene, count: u32) -> Result<()> {
    if count == 0 {
        return Ok(());
    }
    let lamps: Vec<Lamp> = (0..count).map(|index| lamp(index, count)).collect();
    for lamp in &lamps {
        scene.lights.insert(lamp.light);
    }
    let for_each_lamp = |shape: fn(&Lamp) -> Mesh| {
        shapes::join(lamps.iter().map(|lamp| shapes::paint(shape(lamp), |_| lamp.light.color)))
    };

    let bulbs = for_each_lamp(|lamp| shapes::sphere(8, lamp.light.position, lamp.bulb_radius));
    place(scene, bulbs, Material::unlit(Vec3::splat(14.0).extend(1.0)), Mat4::IDENTITY);

    let mut glow = Material::unlit(Vec4::new(2.6, 2.6, 2.6, 0.8));
    glow.alpha_mode = AlphaMode::Blend;
    glow.base_color_map = Some(TextureMap::new(scene.textures.insert(patterns::halo()?)));
    place(scene, for_each_lamp(halo), glow, Mat4::IDENTITY);
    Ok(())
}

/// A square that faces the camera.
fn halo(lamp: &Lamp) -> Mesh {
    let to_eye = (EYE - lamp.light.position).normalize();
    let right = Vec3::Y.cross(to_eye).normalize();
    let (up, size) = (to_eye.cross(right), 16.0 * lamp.bulb_radius);
    shapes::sheet([1, 1], |u, v| lamp.light.position + size * (right * (u - 0.5) + up * (v - 0.5)))
}
