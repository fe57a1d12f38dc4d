//! Randomness that is the same on every run.

use framefuse_passes::glam::{FloatExt, Vec2};

/// A number from 0 up to 1 that depends on both arguments alone.
pub(super) fn random(index: u32, stream: u32) -> f32 {
    let mut bits =
        index.wrapping_mul(0x9E37_79B9) ^ (stream.wrapping_add(1)).wrapping_mul(0x85EB_CA6B);
    for multiplier in [0x7FEB_352D, 0x846C_A68B] {
        bits = (bits ^ bits >> 15).wrapping_mul(multiplier);
    }
    (bits >> 8) as f32 / (1 << 24) as f32
}

/// Four octaves of smooth noise from 0 to 1. It repeats with period 1, in `cells` lumps.
pub(super) fn clouds(at: Vec2, cells: u32) -> f32 {
    let octaves = (0..4).map(|octave| lumps(at, cells << octave) / (1 << octave) as f32);
    octaves.sum::<f32>() / 1.875
}

fn lumps(at: Vec2, cells: u32) -> f32 {
    let at = at.fract_gl() * cells as f32;
    let corner = |x, y| random((at.x as u32 + x) % cells, (at.y as u32 + y) % cells + cells);
    let [x, y] = at.fract().to_array().map(|t| ramp(0.0, 1.0, t));
    corner(0, 0).lerp(corner(1, 0), x).lerp(corner(0, 1).lerp(corner(1, 1), x), y)
}

/// Goes smoothly from 0 at `from` to 1 at `to`.
pub(super) fn ramp(from: f32, to: f32, value: f32) -> f32 {
    let t = ((value - from) / (to - from)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}
