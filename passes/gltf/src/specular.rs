//! Converts a specular-glossiness material to the metallic-roughness one that reflects most like it.

use std::array;
use std::collections::HashMap;

use framefuse_passes::glam::{Vec3, Vec4};
use framefuse_passes::{ColorSpace, Material, Texture, TextureMap};
use gltf::json::extensions::material::PbrSpecularGlossiness;
use image::RgbaImage;

use crate::document::Document;
use crate::error::Result;
use crate::texture::Textures;

/// What a surface that is not metal reflects head-on.
const DIELECTRIC: f32 = 0.04;

/// The base colour and metallic-roughness maps made so far, by the JSON that they were made from.
#[derive(Default)]
pub(crate) struct Conversions(HashMap<String, [TextureMap; 2]>);

impl Conversions {
    /// The material comes with the diffuse map as its base colour map, and the specular-glossiness
    /// map as its metallic-roughness map.
    pub(crate) fn convert(
        &mut self,
        document: &Document,
        json: &PbrSpecularGlossiness,
        material: &mut Material,
        textures: &mut Textures,
    ) -> Result<()> {
        let specular = Vec3::from(json.specular_factor.0);
        let factors = [json.diffuse_factor.0.into(), specular.extend(json.glossiness_factor.0)];
        let maps = [material.base_color_map, material.metallic_roughness_map];
        // Where nothing is metal, the diffuse map serves as it is.
        let varies = maps[1].or(maps[0].filter(|_| brightness(specular) > DIELECTRIC));
        let Some(varying) = varies else {
            (material.base_color, material.metallic) = solve(factors[0], specular);
            material.roughness = 1.0 - json.glossiness_factor.0;
            return Ok(());
        };

        let key = format!("{json:?}");
        let made = match self.0.get(&key) {
            Some(&made) => made,
            None => bake(document, factors, maps, varying, textures)?,
        };
        self.0.insert(key, made);
        (material.base_color, material.metallic, material.roughness) = (Vec4::ONE, 1.0, 1.0);
        [material.base_color_map, material.metallic_roughness_map] = made.map(Some);
        Ok(())
    }
}

/// The base colour follows the diffuse map's coordinates, and the rest the other map's. If those
/// differ, each map sees only the mean of the other.
fn bake(
    document: &Document,
    factors: [Vec4; 2],
    maps: [Option<TextureMap>; 2],
    stand_in: TextureMap,
    textures: &mut Textures,
) -> Result<[TextureMap; 2]> {
    let mut made = maps.map(|map| map.unwrap_or(stand_in));
    let sources = maps.map(|map| textures.pool.get(map?.texture));
    let edge = |axis: usize| sources.iter().flatten().map(|it| it.size()[axis]).fold(1, u32::max);
    let size = [edge(0), edge(1)];
    let bytes = 2 * 4 * u64::from(size[0]) * u64::from(size[1]);
    document.reserve(bytes, "the maps of a specular-glossiness material")?;

    let linear = array::from_fn(|byte| to_linear(byte as f32 / 255.0));
    let [diffuse, specular] =
        [0, 1].map(|at| Input { factor: factors[at], texture: sources[at], linear: &linear });
    let [color, finish] =
        if (made[0].uv_set, made[0].transform) == (made[1].uv_set, made[1].transform) {
            combine(size, diffuse, specular)
        } else {
            let [color, _] = combine(size, diffuse, specular.mean());
            let [_, finish] = combine(size, diffuse.mean(), specular);
            [color, finish]
        };
    made[0].texture = textures.insert(color, ColorSpace::Srgb)?;
    made[1].texture = textures.insert(finish, ColorSpace::Linear)?;
    Ok(made)
}

fn combine(size: [u32; 2], diffuse: Input, specular: Input) -> [RgbaImage; 2] {
    let byte = |share: f32| (255.0 * share + 0.5) as u8;
    let mut finish = RgbaImage::new(size[0], size[1]);
    let color = RgbaImage::from_fn(size[0], size[1], |x, y| {
        let reflected = specular.at([x, y], size);
        let (color, metallic) = solve(diffuse.at([x, y], size), reflected.truncate());
        finish[(x, y)].0 = [0, byte(1.0 - reflected.w), byte(metallic), 255];
        [to_srgb(color.x), to_srgb(color.y), to_srgb(color.z), color.w].map(byte).into()
    });
    [color, finish]
}

/// A factor times an sRGB texture.
#[derive(Clone, Copy)]
struct Input<'a> {
    factor: Vec4,
    texture: Option<&'a Texture>,
    linear: &'a [f32; 256],
}

impl Input<'_> {
    /// The value nearest to a texel of an image of this size.
    fn at(&self, texel: [u32; 2], size: [u32; 2]) -> Vec4 {
        let Some((own, bytes)) = self.texture.and_then(|it| Some((it.size(), it.as_rgba8()?)))
        else {
            return self.factor;
        };
        let along = |axis: usize| (2 * texel[axis] + 1) * own[axis] / (2 * size[axis]);
        let [r, g, b, a] = bytes.as_chunks().0[(along(1) * own[0] + along(0)) as usize];
        let linear = |byte: u8| self.linear[usize::from(byte)];
        self.factor * Vec4::new(linear(r), linear(g), linear(b), f32::from(a) / 255.0)
    }

    fn mean(self) -> Self {
        const EDGE: u32 = 64;
        let sum: Vec4 = (0..EDGE * EDGE).map(|at| self.at([at % EDGE, at / EDGE], [EDGE; 2])).sum();
        Self { factor: sum / (EDGE * EDGE) as f32, texture: None, ..self }
    }
}

/// The base colour and metalness that give this much diffuse and specular light.
///
/// With base colour `b` and metalness `m`, the diffuse light is `b (1 - m) (1 - DIELECTRIC)` and the
/// specular is `b m + DIELECTRIC (1 - m)`. Taking `b` out leaves a quadratic in `m`.
fn solve(diffuse: Vec4, specular: Vec3) -> (Vec4, f32) {
    let body = diffuse.truncate() * (1.0 - specular.max_element()) / (1.0 - DIELECTRIC);
    let excess = (brightness(specular) - DIELECTRIC).max(0.0);
    let slope = brightness(body) + excess - DIELECTRIC;
    let root = ((slope * slope + 4.0 * DIELECTRIC * excess).sqrt() - slope) / (2.0 * DIELECTRIC);
    let metallic = if excess > 0.0 { root.clamp(0.0, 1.0) } else { 0.0 };
    // The two give `b (1 - m)` and `b m`, and their sum is sound whatever `m` is.
    let metal = if excess > 0.0 { specular - DIELECTRIC * (1.0 - metallic) } else { Vec3::ZERO };
    ((body + metal).clamp(Vec3::ZERO, Vec3::ONE).extend(diffuse.w), metallic)
}

fn brightness(color: Vec3) -> f32 {
    color.dot(Vec3::new(0.2126, 0.7152, 0.0722))
}

fn to_linear(srgb: f32) -> f32 {
    if srgb <= 0.04045 { srgb / 12.92 } else { ((srgb + 0.055) / 1.055).powf(2.4) }
}

fn to_srgb(linear: f32) -> f32 {
    if linear <= 0.003_130_8 { 12.92 * linear } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 }
}
