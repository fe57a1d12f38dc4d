//! Transfers of parts of a mip or a buffer: what they are, how they are declared, and what they do.

use framefuse::{AnyResource, Region, TransferBuilder, vk};

use super::contents::Contents;
use super::frame::{Rectangle, View, pixels_in};
use super::texels;

/// From the pass's first use to its last. No target overlaps another, or a source.
#[derive(Clone, Debug)]
pub(super) enum Parts {
    /// Each is a source and a target.
    Copies(Vec<[Rectangle; 2]>),
    /// The same, with the axes that are mirrored.
    Blits(Vec<([Rectangle; 2], [bool; 2])>),
    /// To or from a buffer, in which each is packed at its offset in bytes.
    Packed(Vec<(u64, Rectangle)>),
    /// In words: the source, the target and the count.
    Ranges(Vec<[u32; 3]>),
    /// In words.
    Fill { first: u32, count: u32, value: u32 },
}

fn region([offset, size]: Rectangle) -> Region {
    Region::new(offset, size)
}

fn bytes(words: u32) -> u64 {
    u64::from(words) * 4
}

impl Parts {
    pub fn declare(&self, builder: TransferBuilder<'_>, from: AnyResource, to: AnyResource) {
        use AnyResource::{Buffer, Image};
        let packed = |all: &[(u64, Rectangle)]| {
            Vec::from_iter(all.iter().map(|&(offset, own)| (offset, region(own))))
        };
        match (self, from, to) {
            (Self::Copies(all), Image(from), Image(to)) => {
                let pairs = Vec::from_iter(all.iter().map(|pair| pair.map(region)));
                builder.copy_image_regions(from, to, &pairs)
            }
            (Self::Blits(all), Image(from), Image(to)) => {
                let pairs = all.iter().map(|&([a, b], axes)| [region(a), region(b).mirror(axes)]);
                builder.blit_regions(from, to, &Vec::from_iter(pairs), vk::Filter::NEAREST)
            }
            (Self::Packed(all), Buffer(from), Image(to)) => {
                builder.copy_buffer_to_regions(from, to, &packed(all))
            }
            (Self::Packed(all), Image(from), Buffer(to)) => {
                builder.copy_regions_to_buffer(from, to, &packed(all))
            }
            (Self::Ranges(all), Buffer(from), Buffer(to)) => {
                let ranges = all.iter().map(|range| {
                    let [src_offset, dst_offset, size] = range.map(bytes);
                    vk::BufferCopy { src_offset, dst_offset, size }
                });
                builder.copy_buffer_ranges(from, to, &Vec::from_iter(ranges))
            }
            (&Self::Fill { first, count, value }, _, Buffer(to)) => {
                builder.fill_buffer_range(to, bytes(first), bytes(count), value)
            }
            _ => unreachable!("{self:?} does not go from {from:?} to {to:?}"),
        }
    }

    pub fn evaluate(&self, contents: &mut Contents<'_>, from: &View, to: &View) {
        match self {
            Self::Copies(all) => {
                all.iter().for_each(|&pair| stretch(contents, [from, to], pair, [false; 2]))
            }
            Self::Blits(all) => {
                all.iter().for_each(|&(pair, axes)| stretch(contents, [from, to], pair, axes))
            }
            Self::Packed(all) => {
                all.iter().for_each(|&(offset, own)| pack(contents, [from, to], offset, own))
            }
            Self::Ranges(all) => {
                for &[source, target, count] in all {
                    let pair = [source, target].map(|first| [[first, 0], [count, 1]]);
                    stretch(contents, [from, to], pair, [false; 2]);
                }
            }
            &Self::Fill { first, count, value } => (first..first + count)
                .for_each(|word| contents.set(to.cell(0), [word, 0], 0, [value; 4])),
        }
    }
}

fn stretch(
    contents: &mut Contents<'_>,
    [from, to]: [&View; 2],
    [source, target]: [Rectangle; 2],
    mirrored: [bool; 2],
) {
    for (from, to) in from.cells().zip(to.cells()) {
        for pixel in pixels_in(target) {
            let nearest = [0, 1].map(|axis| {
                let (along, length) = (pixel[axis] - target[0][axis], target[1][axis]);
                let along = if mirrored[axis] { length - 1 - along } else { along };
                source[0][axis] + (2 * along + 1) * source[1][axis] / (2 * length)
            });
            contents.set(to, pixel, 0, contents.get(from, nearest, 0));
        }
    }
}

/// Packs or unpacks colour, as the buffer is the target or the source.
fn pack(contents: &mut Contents<'_>, [from, to]: [&View; 2], offset: u64, part: Rectangle) {
    let unpacks = contents.frame.resources[from.resource].is_buffer;
    let (buffer, image) = if unpacks { (from, to) } else { (to, from) };
    let format = contents.frame.resources[image.resource].desc.format;
    let places = || image.cells().flat_map(|cell| pixels_in(part).map(move |at| (cell, at)));
    let mut bytes = contents.pack(buffer);
    let rest = &mut bytes[offset as usize..];
    if unpacks {
        for ((cell, pixel), texel) in places().zip(texels::unpack_color(format, rest)) {
            contents.set(cell, pixel, 0, texel);
        }
    } else {
        let held = Vec::from_iter(places().map(|(cell, pixel)| contents.get(cell, pixel, 0)));
        let packed = texels::pack(format, image.aspects, &held);
        rest[..packed.len()].copy_from_slice(&packed);
        contents.unpack(buffer, &bytes);
    }
}
