//! Parts of a mip, for transfers.

use ash::vk;

use super::image::{ImageDesc, Subresources};
use crate::error::{Problem, require, within};
use crate::format;

/// A rectangle or a box of texels within one mip. It holds in each layer that is selected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Region {
    /// Its first texel.
    pub offset: [u32; 3],
    /// Its width, height and depth.
    pub extent: [u32; 3],
    /// Whether a blit runs through it backwards along x, and along y.
    pub mirrored: [bool; 2],
}

impl Region {
    /// A rectangle.
    pub const fn new([x, y]: [u32; 2], [width, height]: [u32; 2]) -> Self {
        Self::volume([x, y, 0], [width, height, 1])
    }

    /// A box in a 3D image.
    pub const fn volume(offset: [u32; 3], extent: [u32; 3]) -> Self {
        Self { offset, extent, mirrored: [false; 2] }
    }

    /// Has a blit run through it backwards along x, y or both. Copies cannot do that.
    #[must_use]
    pub const fn mirror(self, mirrored: [bool; 2]) -> Self {
        Self { mirrored, ..self }
    }

    pub(crate) fn whole(desc: &ImageDesc, mip: u32) -> Self {
        Self::volume([0; 3], desc.mip_extent(mip))
    }

    pub(crate) fn check_within(&self, desc: &ImageDesc, mip: u32) -> Result<(), Problem> {
        if self.extent.contains(&0) {
            return Err(Problem::Zero { what: "a region's extent" });
        }
        let (names, edges) =
            (["a region's width", "a region's height", "a region's depth"], desc.mip_extent(mip));
        (0..3).try_for_each(|axis| {
            within(
                names[axis],
                self.offset[axis].into(),
                self.extent[axis].into(),
                edges[axis].into(),
            )
        })
    }

    pub(crate) fn check_copy(&self, desc: &ImageDesc, mip: u32) -> Result<(), Problem> {
        self.check_within(desc, mip)?;
        require(self.mirrored == [false; 2], "only a blit can mirror a region")?;
        let (block, edges) = (format::block_extent(desc.format), desc.mip_extent(mip));
        let is_whole_blocks = |axis: usize| {
            let end = self.offset[axis] + self.extent[axis];
            self.offset[axis].is_multiple_of(block[axis])
                && (end.is_multiple_of(block[axis]) || end == edges[axis])
        };
        require(
            is_whole_blocks(0) && is_whole_blocks(1),
            "a region of a compressed image is made of whole blocks",
        )
    }

    /// Its extent in blocks of `format`.
    pub(crate) fn blocks(&self, format: vk::Format) -> [u32; 3] {
        let ([width, height, depth], [across, down]) = (self.extent, format::block_extent(format));
        [width.div_ceil(across), height.div_ceil(down), depth]
    }

    /// Its size in a buffer, tightly packed. It must have been checked.
    pub(crate) fn packed_bytes(&self, format: vk::Format, range: Subresources) -> u64 {
        let blocks: u64 = self.blocks(format).into_iter().map(u64::from).product();
        blocks * u64::from(format::block_bytes(format, range.aspects)) * u64::from(range.layers)
    }

    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        (0..3).all(|axis| {
            self.offset[axis] < other.offset[axis] + other.extent[axis]
                && other.offset[axis] < self.offset[axis] + self.extent[axis]
        })
    }
}

/// One part of a transfer, with all that can change under one plan.
#[derive(Clone, Copy)]
pub(crate) enum TransferPart {
    Bytes(vk::BufferCopy),
    Fill {
        offset: u64,
        bytes: u64,
        value: u32,
    },
    /// An offset in the buffer, and the texels that are packed there.
    Packed(u64, Region),
    /// The source and the target.
    Texels([Region; 2]),
}
