//! A river valley of hexagonal columns and trees, made in code.

use std::f32::consts::FRAC_PI_3;

use bytemuck::{Pod, Zeroable};
use framefuse_passes::glam::{Vec3, vec3};

/// The vertices of each shape.
pub const VERTICES: u32 = 48;
/// How wide the top of each shape is: a column's, and a tree's.
pub const TAPERS: [f32; 2] = [1.0, 0.03];
/// Each material's sRGB colour, and how grainy it is.
pub const MATERIALS: [([u8; 3], f32); 8] = [
    ([38, 122, 150], 0.2),   // water
    ([222, 200, 150], 0.1),  // sand
    ([124, 158, 72], 0.25),  // meadow
    ([92, 128, 66], 0.25),   // upland
    ([140, 128, 120], 0.4),  // rock
    ([240, 242, 248], 0.05), // snow
    ([40, 96, 62], 0.3),     // spruce
    ([214, 140, 48], 0.3),   // larch
];

/// A shape that stands on `base`, as the shaders see it.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct Instance {
    pub base: Vec3,
    pub shape: u32,
    pub scale: Vec3,
    pub material: u32,
}

/// The triangles of a prism of radius 1 and height 1, open at the bottom.
pub fn shape(taper: f32) -> Vec<Vec3> {
    let ring = |corner: u32, radius: f32, y| {
        let (sin, cos) = ((corner % 6) as f32 * FRAC_PI_3).sin_cos();
        vec3(radius * cos, y, -radius * sin)
    };
    let (low, high) = (|corner| ring(corner, 1.0, 0.0), |corner| ring(corner, taper, 1.0));
    let sides =
        (0..6).flat_map(|n| [low(n), low(n + 1), high(n + 1), low(n), high(n + 1), high(n)]);
    sides.chain((1..5).flat_map(|n| [high(0), high(n), high(n + 1)])).collect()
}

/// The sRGB texels of a material, 16 by 16.
pub fn texels((color, grain): ([u8; 3], f32)) -> Vec<[u8; 4]> {
    let texel = |at| {
        let [r, g, b] = color.map(|full| (f32::from(full) * (1.0 - grain * random(at, 0))) as u8);
        [r, g, b, 255]
    };
    (0..256).map(texel).collect()
}

/// The same valley for any count: more instances make it finer. A tenth of them are trees.
pub fn instances(count: u32) -> Vec<Instance> {
    let side = (count * 9 / 10).isqrt() as i32;
    let radius = 250.0 / side as f32;
    let column = |cell: i32| {
        let (across, along) = (cell % side - side / 2, cell / side - side / 2);
        let x = 1.5 * radius * across as f32;
        let z = 3f32.sqrt() * radius * (along as f32 + 0.5 * (across & 1) as f32);
        let ground = ground(x, z);
        let zone = ground * (0.85 + 0.3 * random(cell, 1));
        let material =
            [0.0, 1.2, 11.0, 22.0, 40.0].iter().filter(|&&top| zone > top).count() as u32;
        let top = if material == 0 { 0.0 } else { 0.3 + ground * (1.0 + 0.04 * random(cell, 2)) };
        // Nothing touches, so no two depths tie and the order of the draws cannot show.
        let (base, width) =
            (vec3(x, (top - 12.0 * radius).min(top * 0.5 - 1.0), z), 0.993 * radius);
        Instance { base, shape: 0, scale: vec3(width, top - base.y, width), material }
    };
    let mut all = Vec::from_iter((0..side * side).map(column));

    let mut sites = Vec::from_iter((0..).zip(&all).map(|(cell, column)| {
        let is_green = f32::from(matches!(column.material, 2 | 3));
        let woods = noise(column.base.x / 14.0, column.base.z / 14.0);
        (is_green * (woods + random(cell, 3)), cell, *column)
    }));
    sites.sort_by(|a, b| b.0.total_cmp(&a.0));
    all.extend(sites[..count as usize - all.len()].iter().map(|&(_, cell, column)| Instance {
        base: column.base + Vec3::Y * (column.scale.y + 0.02),
        shape: 1,
        scale: radius * vec3(0.8, 2.2 + 2.0 * random(cell, 4), 0.8),
        material: 6 + u32::from(random(cell, 5) > 0.8),
    }));
    all
}

fn ground(x: f32, z: f32) -> f32 {
    let from_river = (x - 26.0 * ((z - 130.0) / 38.0).sin()).abs();
    let slope = (from_river / 75.0 + ((-z - 10.0) / 90.0).max(0.0)).min(1.2);
    let hills = [(46.0, 1.0), (19.0, 0.4), (8.0, 0.12)]
        .map(|(length, height)| height * noise(x / length, z / length));
    hills.iter().sum::<f32>() * (4.0 + 46.0 * slope * slope.sqrt()) - 6.0
}

fn noise(x: f32, z: f32) -> f32 {
    let blend = |at: f32, value: &dyn Fn(i32) -> f32| {
        let (cell, t) = (at.floor() as i32, at - at.floor());
        value(cell) + (value(cell + 1) - value(cell)) * t * t * (3.0 - 2.0 * t)
    };
    blend(z, &|row| blend(x, &|column| random(column, row)))
}

/// From 0 to 1.
fn random(a: i32, b: i32) -> f32 {
    let mix = |bits: u32| (bits ^ bits >> 15).wrapping_mul(0x2c1b_3c6d);
    (mix(mix(mix(a as u32 ^ 0x9e37_79b9) ^ b as u32)) >> 8) as f32 / (1 << 24) as f32
}
