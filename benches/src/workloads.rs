//! What each implementation must draw, and the pixels that it must get.
//!
//! Images are 16 by 16, with `R32_UINT` colour and `D32_SFLOAT` depth.

use std::sync::LazyLock;

use anyhow::{Result, ensure};

/// The width and height of every image.
pub const EDGE: u32 = 16;
const PIXELS: u32 = EDGE * EDGE;

macro_rules! spirv {
    ($($(#[$doc:meta])* $name:ident = $file:literal;)*) => {
        $($(#[$doc])* pub const $name: &[u8] = include_bytes!(concat!("../shaders/", $file, ".spv"));)*
    };
}

spirv! {
    /// A triangle that covers the image.
    COVER_VERTEX = "cover.vert";
    /// Fetches binding 0, and adds 1.
    LINK_FRAGMENT = "link.frag";
    /// A triangle on the pixel that a [`Dot`] names.
    DOT_VERTEX = "dot.vert";
    /// Writes a dot to three locations. Specialisation constant 0 is its pipeline's number.
    DOT_FRAGMENT = "dot.frag";
    /// Adds a dot's value to input attachment 0.
    ADD_FRAGMENT = "add.frag";
    /// Writes white.
    WHITE_FRAGMENT = "white.frag";
    /// Like [`DOT_VERTEX`], with the corners from a vertex buffer.
    MESH_VERTEX = "mesh.vert";
    /// Like [`DOT_FRAGMENT`], with a material in set 1.
    MESH_FRAGMENT = "mesh.frag";
    /// Sums three inputs, four shadow maps and a buffer.
    LIGHT_FRAGMENT = "light.frag";
    /// Copies a number from one buffer to another, and adds 1.
    COUNT_COMPUTE = "count.comp";
}

/// The lengths of the `chain` workloads.
///
/// Each pass draws one triangle to an image of its own, and samples the image before. The first
/// samples an image that is zeroed once, and the last draws to one that outlives the frame.
pub const CHAINS: [u32; 2] = [100, 1000];

/// The numbers of passes in the `compile` workloads.
pub const COMPILES: [u32; 3] = [100, 1000, 10_000];

/// The draws of `draws-10k`.
///
/// They go to three colours that outlive the frame, and test depth with `GREATER_OR_EQUAL`. All
/// four attachments are first cleared to zero, and depth is not stored.
pub const DRAWS: u32 = 10_000;

/// The draws in each of the two merged passes of the `threads` workloads.
pub const DRAWS_PER_MERGED_PASS: u32 = 50_000;

/// The pipelines that dots take turns with.
pub const PIPELINES: u32 = 8;

/// The push constants of one draw: column, row, value, and the bits of a depth.
pub type Dot = [u32; 4];

/// Draw `number`, and its pipeline, which changes every 20 draws.
#[inline]
pub fn dot(number: u32) -> (usize, Dot) {
    let pipeline = number / 20 % PIPELINES;
    (pipeline as usize, [number % EDGE, number / EDGE % EDGE, number, 0.5_f32.to_bits()])
}

/// The dots of `draws-10k`, for each pipeline. vk-graph begins a subpass at each change of pipeline,
/// so every implementation gets them in these groups. Depths that rise with a dot's number keep the
/// picture the same in any order.
pub static GROUPED_DOTS: LazyLock<[Vec<Dot>; PIPELINES as usize]> = LazyLock::new(|| {
    let mut groups: [Vec<Dot>; PIPELINES as usize] = Default::default();
    for (pipeline, [column, row, number, _]) in (0..DRAWS).map(dot) {
        groups[pipeline].push([column, row, number, (number as f32 / DRAWS as f32).to_bits()]);
    }
    groups
});

/// The number of the last of `draws` dots that falls on `pixel`.
pub(crate) fn last_dot(draws: u32, pixel: u32) -> u32 {
    pixel + (draws - 1 - pixel) / PIXELS * PIXELS
}

fn first_color(draws: u32, pixel: u32) -> u32 {
    let number = last_dot(draws, pixel);
    number * 8 + dot(number).0 as u32
}

/// Checks the last image of a chain of `length` passes.
pub fn check_chain(length: u32, pixels: &[u32]) -> Result<()> {
    check(pixels, |_| length)
}

/// Checks the three colours of `draws-10k`.
pub fn check_draws([first, second, third]: [&[u32]; 3]) -> Result<()> {
    check(first, |pixel| first_color(DRAWS, pixel))?;
    check(second, |pixel| pixel % EDGE)?;
    check(third, |pixel| pixel / EDGE)
}

/// Checks the sum that the second of the merged passes writes.
pub(crate) fn check_merged(pixels: &[u32]) -> Result<()> {
    check(pixels, |pixel| {
        first_color(DRAWS_PER_MERGED_PASS, pixel) + last_dot(DRAWS_PER_MERGED_PASS, pixel)
    })
}

pub(crate) fn check(pixels: &[u32], expected: impl Fn(u32) -> u32) -> Result<()> {
    ensure!(pixels.len() == PIXELS as usize, "{} pixels were read back", pixels.len());
    for (pixel, &found) in (0..).zip(pixels) {
        ensure!(found == expected(pixel), "pixel {pixel} is {found}, not {}", expected(pixel));
    }
    Ok(())
}
