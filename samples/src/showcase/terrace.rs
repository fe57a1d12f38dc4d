//! The floor with its decals, the arcade, the sculpture and the glass.

use std::f32::consts::{FRAC_PI_2, PI};

use framefuse_passes::glam::{Affine2, Mat4, Quat, Vec2, Vec3, Vec4};
use framefuse_passes::{
    AlphaMode, Channels, Decal, Material, Object, Result, Scene, Texture, TextureMap,
};

use super::noise::ramp;
use super::{SCULPTURE, around, patterns, place, shapes};

pub(super) const ARCADE_RADIUS: f32 = 7.6;
pub(super) const BAYS: u32 = 11;
const BAY_ANGLE: f32 = 0.32;
const COLUMN_HEIGHT: f32 = 3.1;

const GOLD: Vec4 = Vec4::new(1.0, 0.72, 0.3, 1.0);
const MARBLE: Vec4 = Vec4::new(0.72, 0.68, 0.62, 1.0);

/// Each glass ball's place on the floor, radius and tint.
const BALLS: [(Vec2, f32, Vec3); 5] = [
    (Vec2::new(-3.3, 2.7), 0.78, Vec3::new(0.1, 0.6, 0.9)),
    (Vec2::new(-2.15, 3.9), 0.36, Vec3::new(0.2, 0.9, 0.6)),
    (Vec2::new(3.55, 2.1), 0.66, Vec3::new(0.95, 0.2, 0.35)),
    (Vec2::new(2.75, 3.6), 0.4, Vec3::new(1.0, 0.55, 0.1)),
    (Vec2::new(4.6, -1.6), 0.5, Vec3::new(0.5, 0.3, 1.0)),
];

/// The angle of the middle of a bay. Its columns are half a bay to each side.
pub(super) fn bay_angle(bay: f32) -> f32 {
    (bay - 0.5 * (BAYS - 1) as f32) * BAY_ANGLE
}

pub(super) fn add(scene: &mut Scene) -> Result<()> {
    add_floor(scene)?;
    add_sculpture(scene);
    add_glass(scene);
    add_arcade(scene);
    add_decals(scene)
}

fn add_floor(scene: &mut Scene) -> Result<()> {
    let floor = shapes::map_from_above(shapes::lathe(96, &[[8.5, -0.5], [8.5, 0.0], [0.0, 0.0]]));
    let mut map = |texture| {
        let mut map = TextureMap::new(scene.textures.insert(texture));
        map.transform =
            Affine2::from_scale_angle_translation(Vec2::splat(0.25), PI / 4.0, Vec2::ZERO);
        map.sampler = map.sampler.anisotropy(4);
        Some(map)
    };
    let mut paving = Material::new(Vec4::new(0.13, 0.15, 0.2, 1.0), 0.0, 1.0);
    paving.base_color_map = map(patterns::paving_color()?);
    paving.normal_map = map(patterns::paving_normals()?);
    paving.metallic_roughness_map = map(patterns::paving_finish()?);
    paving.occlusion_map = paving.metallic_roughness_map;
    place(scene, floor, paving, Mat4::IDENTITY);
    Ok(())
}

fn add_sculpture(scene: &mut Scene) {
    #[rustfmt::skip]
    let profile = [
        [1.45, 0.0], [1.45, 0.13], [1.42, 0.16], [1.15, 0.16], [1.15, 0.29], [1.12, 0.32],
        [0.8, 0.32], [0.66, 0.42], [0.62, 0.66], [0.82, 0.78], [0.82, 0.86], [0.79, 0.89], [0.0, 0.89],
    ];
    let plinth = shapes::paint(shapes::lathe(96, &profile), |at| Vec3::splat(0.45 + 0.5 * at.y));
    place(scene, plinth, Material::new(MARBLE, 0.0, 0.35), Mat4::IDENTITY);
    let pose = Mat4::from_rotation_translation(Quat::from_rotation_y(0.3), SCULPTURE);
    place(scene, shapes::knot(), Material::new(GOLD, 0.85, 0.33), pose);
}

fn add_glass(scene: &mut Scene) {
    let ball = scene.meshes.insert(shapes::sphere(32, Vec3::Y, 1.0));
    for (at, radius, tint) in BALLS {
        let mut glass = Material::new(tint.extend(0.3), 0.25, 0.12);
        glass.alpha_mode = AlphaMode::Glass;
        glass.emissive = 0.015 * tint;
        let transform = Mat4::from_translation(Vec3::new(at.x, 0.0, at.y))
            * Mat4::from_scale(Vec3::splat(radius));
        scene.objects.insert(Object::new(ball, scene.materials.insert(glass), transform));
    }
}

fn add_arcade(scene: &mut Scene) {
    let top = COLUMN_HEIGHT;
    let column = shapes::join([
        shapes::lathe(32, &[[0.38, 0.0], [0.38, 0.16], [0.3, 0.2], [0.3, 0.28], [0.2, 0.36]]),
        shapes::shaft(0.22, 0.3, top - 0.25),
        shapes::lathe(32, &[[0.17, top - 0.32], [0.32, top - 0.1], [0.32, top], [0.0, top]]),
    ]);
    // Darker towards the floor, in place of the shadows there.
    let column = shapes::paint(column, |at| Vec3::splat(0.45 + 0.55 * ramp(-0.3, 1.4, at.y)));

    let half_span = ARCADE_RADIUS * (0.5 * BAY_ANGLE).sin();
    let ribs = [(0.0, 0.13), (0.17, 0.06)].map(|(inset, thickness)| {
        shapes::tube([32, 12], thickness, |t| {
            ((half_span - inset) * Vec2::from_angle(t * PI) + Vec2::Y * top).extend(0.0)
        })
    });

    let marble = scene.materials.insert(Material::new(MARBLE, 0.0, 0.55));
    let (column, arch) = (scene.meshes.insert(column), scene.meshes.insert(shapes::join(ribs)));
    let mut stand = |mesh, angle: f32, radius| {
        let turn = Quat::from_rotation_y(-angle);
        let transform = Mat4::from_rotation_translation(turn, around(angle, radius, 0.0));
        scene.objects.insert(Object::new(mesh, marble, transform));
    };
    for bay in 0..=BAYS {
        stand(column, bay_angle(bay as f32 - 0.5), ARCADE_RADIUS);
    }
    for bay in 0..BAYS {
        stand(arch, bay_angle(bay as f32), ARCADE_RADIUS * (0.5 * BAY_ANGLE).cos());
    }
}

/// Projects a material down onto the floor, through a stencil, at each centre and size.
fn stamp(
    scene: &mut Scene,
    (mut material, channels): (Material, Channels),
    stencil: Texture,
    places: impl IntoIterator<Item = (Vec2, Vec2)>,
) {
    let mut map = TextureMap::new(scene.textures.insert(stencil));
    map.sampler = framefuse::Sampler::LINEAR.anisotropy(4);
    material.base_color_map = Some(map);
    let material = scene.materials.insert(material);
    for (at, size) in places {
        let transform = Mat4::from_scale_rotation_translation(
            size.extend(0.1),
            Quat::from_rotation_x(-FRAC_PI_2),
            Vec3::new(at.x, 0.0, at.y),
        );
        scene.decals.insert(Decal::new(material, transform, channels));
    }
}

fn add_decals(scene: &mut Scene) -> Result<()> {
    let middle = [(Vec2::ZERO, Vec2::splat(8.4))];

    let inlay = Channels::BASE_COLOR | Channels::METALLIC | Channels::ROUGHNESS;
    stamp(scene, (Material::new(GOLD, 0.8, 0.5), inlay), patterns::rosette()?, middle);

    let mut glow = Material::new(Vec4::ONE, 0.0, 1.0);
    glow.emissive = Vec3::new(0.15, 1.3, 1.9);
    stamp(scene, (glow, Channels::EMISSIVE), patterns::dial()?, middle);

    let water = (Material::new(Vec4::ONE, 0.0, 0.14), Channels::ROUGHNESS | Channels::NORMAL);
    let puddles =
        [(Vec2::new(-5.0, -1.2), Vec2::new(3.4, 4.6)), (Vec2::new(5.2, 0.6), Vec2::new(-3.0, 3.6))];
    stamp(scene, water, patterns::puddle()?, puddles);

    let shadow =
        (Material::new(Vec4::W * 0.85, 0.0, 1.0), Channels::BASE_COLOR | Channels::ROUGHNESS);
    let columns = (0..=BAYS).map(|bay| around(bay_angle(bay as f32 - 0.5), ARCADE_RADIUS, 0.0));
    let feet = (columns.map(|at| (Vec2::new(at.x, at.z), 1.6)))
        .chain(BALLS.map(|(at, radius, _)| (at, 1.9 * radius)))
        .chain([(Vec2::ZERO, 4.8)]);
    stamp(scene, shadow, patterns::soft_disc()?, feet.map(|(at, size)| (at, Vec2::splat(size))));
    Ok(())
}
