//! The sky, the last of the sun, the far hills and the stars.

use std::f32::consts::TAU;

use framefuse_passes::glam::{Mat4, Vec2, Vec3, Vec4};
use framefuse_passes::{Light, Material, Mesh, Scene, Sky, Topology};

use super::noise::{clouds, ramp, random};
use super::{around, place, shapes};

const HORIZON: Vec3 = Vec3::new(0.5, 0.2, 0.14);

pub(super) fn add(scene: &mut Scene) {
    scene.sky = Sky::new(Vec3::new(0.0, 0.02, 0.12), HORIZON, Vec3::new(0.005, 0.015, 0.04));
    scene.lights.insert(Light::sun(Vec3::new(0.6, -0.55, -0.5), Vec3::new(0.45, 0.62, 1.0), 0.9));

    let ranges = [
        (400.0, 34.0, Vec3::new(0.27, 0.12, 0.16)),
        (260.0, 15.0, Vec3::new(0.14, 0.075, 0.14)),
        (150.0, 6.0, Vec3::new(0.06, 0.045, 0.11)),
    ];
    let hills = ranges.map(|(distance, height, color)| {
        let ridge = shapes::sheet([720, 1], |u, v| {
            let peak = ramp(0.25, 0.9, clouds(Vec2::new(u, distance / 500.0), 24));
            around(u * TAU, distance, v * height * peak - 2.0)
        });
        // Mist gathers at their feet.
        shapes::paint(ridge, |at| color.lerp(HORIZON, 0.25 * ramp(0.6 * height, -2.0, at.y)))
    });
    place(scene, shapes::join(hills), Material::unlit(Vec4::ONE), Mat4::IDENTITY);
    place(scene, stars(), Material::unlit(Vec4::ONE), Mat4::IDENTITY);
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
