//! Panoramas to light a scene with: one made in code, and any read from a Radiance `.hdr` file.

use std::f32::consts::{PI, TAU};
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use framefuse_passes::Environment;
use framefuse_passes::glam::{Vec2, Vec3};
use image::codecs::hdr::HdrDecoder;
use image::metadata::Orientation;
use image::{DynamicImage, Rgb32FImage};

/// Decoding one this wide takes 400 MB.
const MAX_WIDTH: u32 = 8192;

/// Reads an equirectangular panorama.
///
/// # Errors
/// If the file cannot be read, is not whole, is too large, or is not twice as wide as it is high.
pub fn load(path: &Path) -> Result<Environment> {
    // Opening a pipe would wait for ever.
    ensure!(path.metadata()?.is_file(), "it is not a regular file");
    let image = decode(BufReader::new(File::open(path)?))?;
    let texels = bytemuck::cast_slice(image.as_raw());
    Ok(Environment::from_equirectangular(image.dimensions().into(), texels)?)
}

fn decode(mut file: impl BufRead) -> Result<Rgb32FImage> {
    let header = Header::read(&mut file).context("it is not a Radiance .hdr file")?;
    let [width, height] = header.size;
    ensure!(
        height > 0 && u64::from(width) == 2 * u64::from(height),
        "it is {width}x{height}, and a panorama must be twice as wide as it is high"
    );
    ensure!(width <= MAX_WIDTH, "it is {width} wide, and the limit is {MAX_WIDTH}");
    // The decoder takes only one spelling of the header.
    let plain = format!("#?RADIANCE\n\n-Y {height} +X {width}\n");
    let image =
        HdrDecoder::new(plain.as_bytes().chain(&mut file)).and_then(DynamicImage::from_decoder);
    let mut image = image.context("it is damaged or cut short")?;
    ensure!(
        !header.has_returns || file.fill_buf()?.is_empty(),
        "it was copied as text, which damaged it; copy it again as binary"
    );
    if header.is_bottom_up {
        image.apply_orientation(Orientation::FlipVertical);
    }
    if header.is_right_to_left {
        image.apply_orientation(Orientation::FlipHorizontal);
    }
    Ok(image.into_rgb32f())
}

struct Header {
    size: [u32; 2],
    is_bottom_up: bool,
    is_right_to_left: bool,
    /// Whether its lines end as on Windows.
    has_returns: bool,
}

impl Header {
    const MAX_BYTES: u64 = 1 << 20;

    /// Leaves `file` at the first texel.
    fn read(file: impl BufRead) -> Result<Self> {
        let mut lines = file.take(Self::MAX_BYTES).split(b'\n');
        let mut next = || -> Result<String> {
            Ok(String::from_utf8_lossy(&lines.next().context("its header has no end")??).into())
        };
        // The name of the program that wrote it follows, such as RADIANCE or RGBE.
        let mut line = next()?;
        ensure!(line.trim_start_matches('\u{FEFF}').starts_with("#?"), "it does not start with #?");
        while !line.trim().is_empty() {
            let format = line.strip_prefix("FORMAT=").map(str::trim);
            if let Some(format) = format.filter(|&format| format != "32-bit_rle_rgbe") {
                bail!("its format is {format:?}; save it as RGBE");
            }
            line = next()?;
        }
        let line = next()?;
        let words = Vec::from_iter(line.split_whitespace());
        let [rows @ ("-Y" | "+Y"), height, columns @ ("+X" | "-X"), width] = words[..] else {
            bail!("its header is not followed by a size in rows, such as -Y 512 +X 1024");
        };
        Ok(Self {
            size: [width.parse().context("its width")?, height.parse().context("its height")?],
            is_bottom_up: rows == "+Y",
            is_right_to_left: columns == "-X",
            has_returns: line.ends_with('\r'),
        })
    }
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
        // The floor, and two boards on it. Without them an upright mirror would show the same sky
        // as is behind it.
        ([0.0, -1.0], [4.0, 1.05], Vec3::splat(0.1)),
        ([-2.75, -0.4], [0.3, 0.15], Vec3::splat(0.3)),
        ([0.55, -0.45], [0.25, 0.2], Vec3::splat(0.15)),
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panorama_is_the_same_however_its_header_is_written() {
        // With this exponent, a byte stands for itself.
        let reds = |header: &str, reds: &[u8]| {
            let texels = reds.iter().flat_map(|&red| [red, 128, 0, 136]);
            let image = decode(&Vec::from_iter(header.bytes().chain(texels))[..]);
            image.map(|image| Vec::from_iter(image.pixels().map(|texel| texel[0] as u8)))
        };
        let upright = [3, 4, 5, 6, 7, 8, 9, 10];
        for (header, stored) in [
            ("#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 2 +X 4\n", upright),
            ("#?RGBE\n# a remark\nEXPOSURE=1\n\n-Y 2 +X 4\n", upright),
            ("\u{FEFF}#?RADIANCE\r\nFORMAT=32-bit_rle_rgbe \r\n\r\n-Y  2  +X 4\r\n", upright),
            ("#?RADIANCE\n\n+Y 2 +X 4\n", [7, 8, 9, 10, 3, 4, 5, 6]),
            ("#?RADIANCE\n\n-Y 2 -X 4\n", [6, 5, 4, 3, 10, 9, 8, 7]),
        ] {
            assert_eq!(reds(header, &stored).unwrap(), upright, "{header:?}");
        }
        for (header, cause) in [
            ("#?RADIANCE\r\n\r\n-Y 1 +X 2\r\n", "copied as text"),
            ("#?RADIANCE\nFORMAT=32-bit_rle_xyze\n\n-Y 2 +X 4\n", "save it as RGBE"),
            ("#?RADIANCE\n\n+X 4 -Y 2\n", "a size in rows"),
        ] {
            let error = format!("{:#}", reds(header, &upright).unwrap_err());
            assert!(error.contains(cause), "{error}");
        }
    }
}
