//! What an alpha mask loses in its mips.
//!
//! A mip holds mean alpha. Where that is the mean of texels that are either solid or clear, it is
//! the share that they cover, and a fixed cutoff would make all of it solid or all of it clear. So
//! the cutoff gives way to noise, as far as the mip has averaged such detail away.

use bytemuck::{Pod, Zeroable};

use crate::scene::{ColorSpace, Texture};

/// The shares of the variance of alpha that a mip has lost where noise sets in, and where it is full.
/// Below them only the borders of large shapes are blurred, and a cutoff keeps those crisp.
const LOSSES: [f64; 2] = [0.1, 0.5];

/// A part of `Material` in `material.glsl`. All zeros is a plain cutoff.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct CutOut {
    /// For each mip, how far the cutoff gives way.
    noise: [f32; 16],
    /// The linear colour that all clear texels have, which mips mix into the solid ones. It is
    /// negative if they differ, as they do where an artist has spread the colours outward.
    clear_color: [f32; 3],
    /// The greatest alpha.
    peak: f32,
}

impl CutOut {
    pub fn new(texture: &Texture) -> Self {
        let [width, height] = texture.size().map(|texels| texels as usize);
        let texels = (width * height) as f64;
        let alpha = |index: usize| texture.rgba[4 * index + 3];
        let (mut peak, mut sum, mut squares) = (0, 0, 0);
        for alpha in (0..width * height).map(|index| u64::from(alpha(index))) {
            (peak, sum, squares) = (peak.max(alpha), sum + alpha, squares + alpha * alpha);
        }
        let mut cut_out = Self { peak: peak as f32 / 255.0, ..Self::zeroed() };
        if sum == peak * (width * height) as u64 {
            return cut_out;
        }
        cut_out.clear_color = clear_color(texture).unwrap_or([-1.0; 3]);
        let (mean, mean_square) = (sum as f64 / texels, squares as f64 / texels);

        let mut blocks = Blocks::halved([width, height], |index| alpha(index).into());
        for mip in 1..cut_out.noise.len() {
            let span = |at: usize, all: usize| (all - (at << mip)).min(1 << mip);
            let squares = blocks.sums.iter().enumerate().map(|(index, &sum)| {
                let [x, y] = [index % blocks.size[0], index / blocks.size[0]];
                f64::from(sum).powi(2) / (span(x, width) * span(y, height)) as f64
            });
            let kept = squares.sum::<f64>() / texels;
            // The variance within the mip's texels, and what it would be with no soft alpha.
            let (lost, if_hard) = (mean_square - kept, mean * peak as f64 - kept);
            let loss = lost / (mean_square - mean * mean);
            let need = ((loss - LOSSES[0]) / (LOSSES[1] - LOSSES[0])).clamp(0.0, 1.0);
            cut_out.noise[mip] = if need > 0.0 { (need * lost / if_hard) as f32 } else { 0.0 };
            blocks = Blocks::halved(blocks.size, |index| blocks.sums[index]);
        }
        cut_out
    }
}

fn clear_color(texture: &Texture) -> Option<[f32; 3]> {
    let mut clear = texture.rgba.chunks_exact(4).filter(|texel| texel[3] == 0);
    let first = clear.next().filter(|first| clear.all(|texel| texel == *first))?;
    Some([0, 1, 2].map(|channel| f32::from(first[channel]) / 255.0).map(|code| {
        match texture.color_space() {
            ColorSpace::Linear => code,
            ColorSpace::Srgb if code <= 0.04045 => code / 12.92,
            ColorSpace::Srgb => ((code + 0.055) / 1.055).powf(2.4),
        }
    }))
}

/// The sums of alpha over square blocks of texels, which are cut short at the right and the bottom.
struct Blocks {
    size: [usize; 2],
    sums: Vec<f32>,
}

impl Blocks {
    fn halved([width, height]: [usize; 2], sum: impl Fn(usize) -> f32) -> Self {
        let size = [width.div_ceil(2), height.div_ceil(2)];
        let mut sums = vec![0.0; size[0] * size[1]];
        for y in 0..height {
            for x in 0..width {
                sums[y / 2 * size[0] + x / 2] += sum(y * width + x);
            }
        }
        Self { size, sums }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn noise(alpha: fn(u8) -> u8) -> [f32; 4] {
        let rgba = (0..=255).flat_map(|x| [0, 0, 0, alpha(x)]).collect();
        let texture = Texture::from_rgba8([256, 1], ColorSpace::Linear, rgba).unwrap();
        CutOut::new(&texture).noise[..4].try_into().unwrap()
    }

    #[test]
    fn only_hard_detail_that_a_mip_has_lost_gets_noise() {
        assert_eq!(noise(|x| x % 2 * 255), [0.0, 1.0, 1.0, 1.0]);
        assert_eq!(noise(|x| x / 4 % 2 * 200), [0.0, 0.0, 0.0, 1.0]);
        for smooth in [|_| 100, |_| 0, |x| x, |x| u8::from(x > 100) * 255] as [fn(u8) -> u8; 4] {
            assert_eq!(noise(smooth), [0.0; 4]);
        }
    }
}
