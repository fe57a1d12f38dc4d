//! The sky, the last of the sun, the sea, the far hills and the stars.

use std::f32::consts::TAU;

use framefuse_passes::glam::{Affine2, Mat4, Vec2, Vec3, Vec4};
use framefuse_passes::{Light, Material, Mesh, Result, Scene, Sky, TextureMap, Topology};

use super::noise::{clouds, ramp, random};
use super::{around, patterns, place, shapes};

const HORIZON: Vec3 = Vec3::new(0.36, 0.15, 0.15);
const SEA_LEVEL: f32 = -2.0;

pub(super) fn add(scene: &mut Scene) -> Result<()> {
    scene.sky = Sky::new(Vec3::new(0.0, 0.035, 0.17), HORIZON, Vec3::new(0.005, 0.015, 0.04));
    // The sun is low and behind the arcade, so its shadows run across the floor towards the camera.
    scene.lights.insert(Light::sun(Vec3::new(0.72, -0.4, 0.56), Vec3::new(1.0, 0.47, 0.2), 6.0));
    scene.lights.insert(Light::sun(Vec3::new(0.3, -0.55, -0.7), Vec3::new(0.45, 0.62, 1.0), 0.6));

    let ranges = [
        (400.0, 34.0, Vec3::new(0.17, 0.085, 0.15)),
        (260.0, 15.0, Vec3::new(0.09, 0.055, 0.12)),
        (150.0, 6.0, Vec3::new(0.035, 0.03, 0.08)),
    ];
    let hills = ranges.map(|(distance, height, color)| {
        let ridge = shapes::sheet([720, 1], |u, v| {
            let peak = ramp(0.25, 0.9, clouds(Vec2::new(u, distance / 500.0), 24));
            around(u * TAU, distance, SEA_LEVEL + v * height * peak)
        });
        // Mist gathers at their feet.
        shapes::paint(ridge, |at| color.lerp(HORIZON, 0.25 * ramp(0.6 * height, SEA_LEVEL, at.y)))
    });
    place(scene, shapes::join(hills), Material::unlit(Vec4::ONE), Mat4::IDENTITY);
    place(scene, stars(), Material::unlit(Vec4::ONE), Mat4::IDENTITY);

    let mut ripples = TextureMap::new(scene.textures.insert(patterns::ripple_normals()?));
    ripples.transform = Affine2::from_scale(Vec2::new(0.035, 0.06));
    let mut water = Material::new(Vec4::new(0.02, 0.06, 0.16, 1.0), 0.3, 0.3);
    water.normal_map = Some(ripples);
    let sea = shapes::map_from_above(shapes::lathe(64, &[[420.0, SEA_LEVEL], [0.0, SEA_LEVEL]]));
    place(scene, sea, water, Mat4::IDENTITY);
    Ok(())
}

fn stars() -> Mesh {
    const COUNT: u32 = 2000;
    let positions = (0..COUNT).map(|star| {
        let height = 0.11 + 0.89 * random(star, 10);
        900.0 * around(random(star, 11) * TAU, (1.0 - height * height).sqrt(), height)
    });
    let mut stars = Mesh::new(positions.collect(), (0..COUNT).collect());
    stars.topology = Topology::Points;
    stars.colors =
        (0..COUNT).map(|star| Vec3::splat(0.4 + 0.6 * random(star, 12)).extend(1.0)).collect();
    stars
}
