//! Panoramas to light a scene with: one made in code, and any read from a Radiance `.hdr` file.

use std::f32::consts::{PI, TAU};
use std::fs::File;
use std::io::BufReader;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use framefuse_passes::Environment;
use framefuse_passes::glam::{Vec2, Vec3};
use image::codecs::hdr::HdrDecoder;
use image::{DynamicImage, ImageDecoder};

/// Decoding one this wide takes 400 MB.
const MAX_WIDTH: u32 = 8192;

/// Reads an equirectangular panorama.
///
/// # Errors
/// If the file cannot be read, is not whole, is too large, or is not twice as wide as it is high.
pub fn load(path: &Path) -> Result<Environment> {
    // Opening a pipe would wait for ever.
    ensure!(path.metadata()?.is_file(), "it is not a regular file");
    let decoder = HdrDecoder::new(BufReader::new(File::open(path)?));
    let decoder = decoder.context("it is not a Radiance .hdr file")?;
    let (width, height) = decoder.dimensions();
    ensure!(
        height > 0 && u64::from(width) == 2 * u64::from(height),
        "it is {width}x{height}, and a panorama must be twice as wide as it is high"
    );
    ensure!(width <= MAX_WIDTH, "it is {width} wide, and the limit is {MAX_WIDTH}");
    let image = DynamicImage::from_decoder(decoder).context("it is damaged or cut short")?;
    let values = image.into_rgb32f().into_raw();
    Ok(Environment::from_equirectangular([width, height], bytemuck::cast_slice(&values))?)
}

/// The soft boxes of a photographer's studio, whose edges show the shape and the polish of metal.
/// They stay out of the background.
///
/// # Errors
/// Only if this function is at fault.
pub fn studio() -> framefuse_passes::Result<Environment> {
    const SIZE: [u32; 2] = [256, 128];
    /// The width of a box's edge, in radians.
    const EDGE: f32 = 0.05;
    // The middle and half the size, as angles rightward from -Z and up from level, and the light.
    let boxes = [
        ([-2.5, 0.6], [0.36, 0.26], Vec3::new(2.2, 2.1, 1.9)),
        ([1.6, 0.25], [0.1, 0.5], Vec3::new(1.6, 1.8, 2.1)),
        ([-0.7, 0.4], [0.12, 0.45], Vec3::splat(2.5)),
        ([2.7, 0.08], [0.45, 0.05], Vec3::splat(0.7)),
        ([0.0, 1.57], [4.0, 0.28], Vec3::splat(1.0)),
    ];
    let texel = |index: u32| {
        let [u, v] = [index % SIZE[0], index / SIZE[0]].map(|at| at as f32 + 0.5);
        let angles = Vec2::new(TAU * (u / SIZE[0] as f32 - 0.5), PI * (0.5 - v / SIZE[1] as f32));
        let lights = boxes.iter().map(|&(middle, half, light)| {
            let inside = Vec2::from(half) - (angles - Vec2::from(middle)).abs();
            light * (inside.min_element() / EDGE + 0.5).clamp(0.0, 1.0)
        });
        lights.sum::<Vec3>().to_array()
    };
    let texels: Vec<_> = (0..SIZE[0] * SIZE[1]).map(texel).collect();
    let mut studio = Environment::from_equirectangular(SIZE, &texels)?;
    studio.visible = false;
    Ok(studio)
}
