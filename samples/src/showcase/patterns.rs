//! Textures from formulas.

use std::f32::consts::TAU;

use framefuse_passes::glam::{Vec2, Vec3, Vec4};
use framefuse_passes::{ColorSpace, Result, Texture};

use super::noise::{clouds, ramp, random};

/// Tiles along each edge of the paving textures.
const TILES: f32 = 4.0;

/// `texel` takes a place in the unit square, and gives the values as they are stored.
fn texture(edge: u32, space: ColorSpace, texel: impl Fn(Vec2) -> Vec4) -> Result<Texture> {
    let places = (0..edge * edge).map(|n| Vec2::new((n % edge) as f32, (n / edge) as f32));
    let texels = places.map(|place| texel((place + 0.5) / edge as f32));
    let bytes =
        texels.flat_map(|texel| texel.to_array().map(|value| (value * 255.0).round() as u8));
    Texture::from_rgba8([edge; 2], space, bytes.collect())
}

/// White, with an alpha that depends on the place within the unit disc.
fn stencil(edge: u32, alpha: impl Fn(Vec2) -> f32) -> Result<Texture> {
    texture(edge, ColorSpace::Srgb, |at| Vec3::ONE.extend(alpha(2.0 * at - 1.0)))
}

/// 1 within `width` of a curve, given the distance to it.
fn stroke(distance: f32, width: f32) -> f32 {
    ramp(width + 0.002, width - 0.001, distance.abs())
}

/// 0 in the joints between tiles, and 1 on their faces.
fn tile_height(at: Vec2) -> f32 {
    let to_joint = 0.5 - ((at * TILES).fract_gl() - 0.5).abs().max_element();
    ramp(0.0, 0.022, to_joint)
}

fn tile_shade(at: Vec2) -> f32 {
    random((at.x * TILES) as u32, (at.y * TILES) as u32)
}

pub(super) fn paving_color() -> Result<Texture> {
    texture(512, ColorSpace::Srgb, |at| {
        let shade = 0.78 + 0.12 * tile_shade(at) + 0.1 * clouds(at + tile_shade(at), 6);
        Vec3::splat(shade * (0.55 + 0.45 * tile_height(at))).extend(1.0)
    })
}

/// Occlusion in red and roughness in green.
pub(super) fn paving_finish() -> Result<Texture> {
    texture(256, ColorSpace::Linear, |at| {
        let (height, polish) = (tile_height(at), 0.3 + 0.08 * tile_shade(at) + 0.1 * clouds(at, 5));
        Vec4::new(0.3 + 0.7 * height, 0.9 + (polish - 0.9) * height, 0.0, 1.0)
    })
}

/// The normal map of a relief, which is the gentler the greater `flatness` is.
fn normals(flatness: f32, height: impl Fn(Vec2) -> f32) -> Result<Texture> {
    const STEP: f32 = 1.0 / 512.0;
    texture(512, ColorSpace::Linear, |at| {
        let fall = |way: Vec2| height(at - way * STEP) - height(at + way * STEP);
        let normal = Vec3::new(fall(Vec2::X), fall(Vec2::NEG_Y), flatness).normalize();
        (0.5 * normal + 0.5).extend(1.0)
    })
}

pub(super) fn paving_normals() -> Result<Texture> {
    normals(3.0, tile_height)
}

pub(super) fn ripple_normals() -> Result<Texture> {
    normals(0.45, |at| clouds(at, 12))
}

/// Rings, and a rosette of twelve circles between them.
pub(super) fn rosette() -> Result<Texture> {
    stencil(1024, |at| {
        let radius = at.length();
        let rings = [(0.985, 0.007), (0.955, 0.002), (0.86, 0.002), (0.83, 0.005), (0.42, 0.005)]
            .map(|(ring, width)| stroke(radius - ring, width));
        let petals = (0..12).filter(|_| (0.42..0.83).contains(&radius)).map(|petal| {
            stroke(at.distance(0.415 * Vec2::from_angle(petal as f32 * TAU / 12.0)) - 0.415, 0.003)
        });
        rings.into_iter().chain(petals).fold(0.0, f32::max)
    })
}

/// A ring of dashes and dots that fits between the rosette's outer rings.
pub(super) fn dial() -> Result<Texture> {
    stencil(1024, |at| {
        let phase = (at.to_angle() / TAU * 24.0).rem_euclid(1.0) - 0.5;
        let (along, across) = (phase.abs() * TAU / 24.0 * 0.908, at.length() - 0.908);
        let dash = Vec2::new((along - 0.07).max(0.0), across).length();
        let dot = Vec2::new(along - TAU / 48.0 * 0.908, across).length();
        let halo = 0.08 * ramp(0.045, 0.0, dash.min(dot));
        stroke(dash, 0.005).max(stroke(dot, 0.01)).max(halo)
    })
}

pub(super) fn puddle() -> Result<Texture> {
    stencil(256, |at| ramp(0.0, 0.06, 0.2 + 1.1 * clouds(0.5 * at, 3) - 1.15 * at.length_squared()))
}

pub(super) fn soft_disc() -> Result<Texture> {
    stencil(64, |at| ramp(1.0, 0.1, at.length()))
}

/// The glow of lit air about a lamp.
pub(super) fn halo() -> Result<Texture> {
    stencil(128, |at| ramp(1.0, 0.0, at.length()) / (1.0 + 70.0 * at.length_squared()))
}
