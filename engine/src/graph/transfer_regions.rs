//! Declaring transfers of parts of a mip or a buffer.
//!
//! The regions, and even their number, can change from frame to frame under one plan. So they are
//! checked here, and not by the compiler.

use ash::vk;

use super::access::Prior;
use super::declaration::{TransferOp, Use};
use super::handle::{AnyResource, BufferId, Reach, Subimage};
use super::image::{ImageDesc, ImageKind};
use super::region::{Region, TransferPart};
use super::transfer::{OVERLAP, TransferBuilder};
use crate::error::{Problem, require, within};
use crate::format;

impl TransferBuilder<'_> {
    /// Copies the first region of each pair in `from` to the second in `to`, and keeps the rest of
    /// `to`. Both are one mip, and they may be the same.
    pub fn copy_image_regions(
        self,
        from: impl Into<Subimage>,
        to: impl Into<Subimage>,
        regions: &[[Region; 2]],
    ) {
        self.between_images(TransferOp::Copy, [from.into(), to.into()], regions);
    }

    /// Like [`copy_image_regions`](Self::copy_image_regions), but scales, mirrors and converts.
    pub fn blit_regions(
        self,
        from: impl Into<Subimage>,
        to: impl Into<Subimage>,
        regions: &[[Region; 2]],
        filter: vk::Filter,
    ) {
        self.between_images(TransferOp::Blit(filter), [from.into(), to.into()], regions);
    }

    /// Fills each region of one mip from the texels that are packed at its offset in the buffer, as
    /// for the new glyphs of an atlas.
    pub fn copy_buffer_to_regions(
        mut self,
        from: BufferId,
        to: impl Into<Subimage>,
        regions: &[(u64, Region)],
    ) {
        if let Some([buffer, image]) =
            self.in_regions(TransferOp::Copy, [from.into(), to.into().into()], Reach::ONE_OF_EACH)
        {
            self.add_packed(buffer, image, regions);
        }
    }

    /// Packs each region of one mip at its offset in the buffer.
    pub fn copy_regions_to_buffer(
        mut self,
        from: impl Into<Subimage>,
        to: BufferId,
        regions: &[(u64, Region)],
    ) {
        if let Some([image, buffer]) =
            self.in_regions(TransferOp::Copy, [from.into().into(), to.into()], Reach::ONE_OF_EACH)
        {
            self.add_packed(buffer, image, regions);
        }
    }

    /// Copies any number of ranges between two buffers, and keeps the rest of `to`.
    pub fn copy_buffer_ranges(mut self, from: BufferId, to: BufferId, ranges: &[vk::BufferCopy]) {
        let Some([from, to]) =
            self.in_regions(TransferOp::Copy, [from.into(), to.into()], Reach::EVERYTHING)
        else {
            return;
        };
        for range in ranges {
            self.check_bytes(from, range.src_offset, range.size);
            self.check_bytes(to, range.dst_offset, range.size);
            let is_apart = |other: &vk::BufferCopy| {
                other.src_offset.saturating_add(other.size) <= range.dst_offset
                    || range.dst_offset.saturating_add(range.size) <= other.src_offset
            };
            self.check(
                to,
                require(from.resource != to.resource || ranges.iter().all(is_apart), OVERLAP),
            );
            self.add(TransferPart::Bytes(*range));
        }
    }

    /// Fills `bytes` bytes of a buffer with one 32-bit value. They and the offset are multiples of four.
    pub fn fill_buffer_range(mut self, buffer: BufferId, offset: u64, bytes: u64, value: u32) {
        let Some(target) = self.clearing(buffer.into()) else { return };
        self.graph.last_pass_mut().in_regions = true;
        self.check_bytes(target, offset, bytes);
        self.check(
            target,
            require(
                (offset | bytes).is_multiple_of(4),
                "a filled range starts and ends on a multiple of 4 bytes",
            ),
        );
        self.add(TransferPart::Fill { offset, bytes, value });
    }

    fn in_regions(
        &mut self,
        op: TransferOp,
        [from, to]: [AnyResource; 2],
        reach: Reach,
    ) -> Option<[Use; 2]> {
        let uses = self.between(op, from, to, reach)?;
        self.graph.last_pass_mut().in_regions = true;
        self.graph.open_uses()[1].prior = Prior::Keep;
        Some(uses)
    }

    fn add(&mut self, part: TransferPart) {
        let pass = self.graph.last_pass();
        self.graph.operands.parts.push((pass, part));
    }

    fn check_bytes(&mut self, buffer: Use, offset: u64, bytes: u64) {
        let available = self.graph.buffer_bytes(buffer.resource);
        self.check(buffer, within("the range, in bytes,", offset, bytes, available));
    }

    /// `None` if its sizes cannot be trusted.
    fn desc_of(&mut self, image: Use) -> Option<ImageDesc> {
        let desc = *self.graph.declaration.image(image.resource);
        desc.check().map_err(|problem| self.check(image, Err(problem))).ok().map(|()| desc)
    }

    fn add_packed(&mut self, buffer: Use, image: Use, regions: &[(u64, Region)]) {
        let Some(desc) = self.desc_of(image) else { return };
        let alignment = if format::is_color(desc.format) {
            format::block_bytes(desc.format, image.range.aspects)
        } else {
            4
        };
        for &(offset, region) in regions {
            if let Err(problem) = region.check_copy(&desc, image.range.first_mip) {
                return self.check(image, Err(problem));
            }
            let rule = "texels start on a multiple of their size in a buffer; of 4 bytes for depth and stencil";
            self.check(buffer, require(offset.is_multiple_of(alignment.into()), rule));
            self.check_bytes(buffer, offset, region.packed_bytes(desc.format, image.range));
            self.add(TransferPart::Packed(offset, region));
        }
    }

    fn between_images(mut self, op: TransferOp, images: [Subimage; 2], regions: &[[Region; 2]]) {
        let Some(uses) = self.in_regions(op, images.map(Into::into), Reach::ONE_MIP) else {
            return;
        };
        let [Some(source), Some(target)] = uses.map(|used| self.desc_of(used)) else { return };
        let descs = [source, target];
        for pair in regions {
            for side in 0..2 {
                let check =
                    if op == TransferOp::Copy { Region::check_copy } else { Region::check_within };
                if let Err(problem) = check(&pair[side], &descs[side], uses[side].range.first_mip) {
                    return self.check(uses[side], Err(problem));
                }
            }
            if op == TransferOp::Copy {
                let [expected, found] =
                    [0, 1].map(|side| copied_blocks(&descs[side], &uses[side], &pair[side]));
                self.check(
                    uses[1],
                    if expected == found {
                        Ok(())
                    } else {
                        Err(Problem::ExtentMismatch { expected, found })
                    },
                );
            }
            self.add(TransferPart::Texels(*pair));
        }
        let collides = |[_, to]: &[Region; 2]| regions.iter().any(|[from, _]| from.overlaps(to));
        let overlaps =
            self.graph.declaration.overlap(&uses[0], &uses[1]) && regions.iter().any(collides);
        self.check(uses[1], require(!overlaps, OVERLAP));
    }
}

/// The blocks across and down a region, and its slices or layers.
pub(crate) fn copied_blocks(desc: &ImageDesc, used: &Use, region: &Region) -> [u32; 3] {
    let [across, down, slices] = region.blocks(desc.format);
    [across, down, if desc.kind == ImageKind::Volume { slices } else { used.range.layers }]
}
