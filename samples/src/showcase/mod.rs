//! The built-in scene: a terrace by the sea at dusk, made in code.

mod lamps;
mod landscape;
mod noise;
mod patterns;
mod shapes;
mod terrace;

use std::f32::consts::TAU;

use framefuse_passes::glam::{Mat4, Quat, Vec3, Vec4};
use framefuse_passes::{Camera, Material, Mesh, Object, Projection, Scene};

use self::noise::random;

/// The number of objects that the scene was composed with.
pub const DEFAULT_OBJECTS: u32 = 700;
/// The number of point lights that the scene was composed with.
pub const DEFAULT_LIGHTS: u32 = 24;
/// How far from the camera shadows must reach to cover the terrace.
pub const SHADOW_DISTANCE: f32 = 30.0;

const EYE: Vec3 = Vec3::new(0.0, 3.1, 10.6);
const SCULPTURE: Vec3 = Vec3::new(0.0, 2.35, 0.0);

/// The view that the scene was composed for.
pub fn camera() -> Camera {
    let projection = Projection::perspective(0.66, 0.1);
    Camera::looking_at(EYE, Vec3::new(0.0, 1.55, 0.0), projection)
}

/// A scene of exactly `objects` objects, each one draw, lit by two suns and `lights` point lights.
///
/// The terrace takes the first few dozen objects, and a swarm of crystals takes the rest.
pub fn scene(objects: u32, lights: u32) -> framefuse_passes::Result<Scene> {
    let mut scene = Scene::default();
    terrace::add(&mut scene)?;
    landscape::add(&mut scene)?;
    lamps::add(&mut scene, lights)?;

    let surplus: Vec<_> = scene.objects.iter().skip(objects as usize).map(|(id, _)| id).collect();
    for id in surplus {
        scene.objects.remove(id);
    }
    let crystals = objects - scene.objects.len() as u32;
    add_swarm(&mut scene, crystals);
    Ok(scene)
}

/// Adds an object whose mesh and material are its own.
fn place(scene: &mut Scene, mesh: Mesh, material: Material, transform: Mat4) {
    // What is unlit here is either a lamp or painted scenery.
    let casts_shadows = !material.unlit;
    let (mesh, material) = (scene.meshes.insert(mesh), scene.materials.insert(material));
    let mut object = Object::new(mesh, material, transform);
    object.casts_shadows = casts_shadows;
    scene.objects.insert(object);
}

/// A point on a level circle about the Y axis. Angle 0 is the far side, and angles run rightward.
fn around(angle: f32, radius: f32, height: f32) -> Vec3 {
    Vec3::new(radius * angle.sin(), height, -radius * angle.cos())
}

/// A tilted ring of crystals about the sculpture. The more there are, the smaller each is.
fn add_swarm(scene: &mut Scene, count: u32) {
    let crystal = scene.meshes.insert(shapes::crystal());
    let materials = [
        (Vec4::new(1.0, 0.76, 0.34, 1.0), 1.0, 0.0),
        (Vec4::new(0.95, 0.95, 1.0, 1.0), 1.0, 0.0),
        (Vec4::new(0.95, 0.5, 0.36, 1.0), 1.0, 0.0),
        (Vec4::new(0.1, 0.65, 0.8, 1.0), 0.0, 0.35),
    ]
    .map(|(color, metallic, glow)| {
        let mut material = Material::new(color, metallic, 0.38);
        material.emissive = color.truncate() * glow;
        scene.materials.insert(material)
    });

    let tilt = Quat::from_rotation_z(0.2) * Quat::from_rotation_x(0.22);
    let size = 0.05 * (DEFAULT_OBJECTS as f32 / count.max(DEFAULT_OBJECTS) as f32).cbrt();
    for index in 0..count {
        let [angle, band, lift, bulk, spin, kind] = [0, 1, 2, 3, 4, 5].map(|n| random(index, n));
        let offset = around(angle * TAU, 2.15 + 0.85 * band * band, 0.1 * (lift - 0.5));
        let transform = Mat4::from_scale_rotation_translation(
            Vec3::splat(size * (0.35 + bulk * bulk * bulk)),
            Quat::from_rotation_y(spin * TAU) * Quat::from_rotation_x(lift * TAU),
            SCULPTURE + tilt * offset,
        );
        let material = materials[(kind * materials.len() as f32) as usize];
        scene.objects.insert(Object::new(crystal, material, transform));
    }
}
