//! Declaring transfer passes.

use std::panic::Location;

use ash::vk;

use super::access::{Access, Prior};
use super::clear::ClearValue;
use super::declaration::{PassKind, TransferOp, Use};
use super::frame_graph::Graph;
use super::handle::{AnyResource, BufferId, ImageId, Reach, Subimage};
use super::region::TransferPart;
use crate::error::{Error, Problem, require, within};

pub(super) const OVERLAP: &str =
    "within one resource, the source and the target of a transfer must not overlap";

/// Declares one copy, blit or clear. Images in buffers are tightly packed: mip after mip, and
/// within a mip layer after layer.
#[derive(Debug)]
#[must_use = "choose the transfer's command"]
pub struct TransferBuilder<'g> {
    pub(super) graph: &'g mut Graph,
    pub(super) name: &'g str,
    caller: &'static Location<'static>,
}

impl Graph {
    /// Declares a copy, blit or clear.
    #[track_caller]
    pub fn transfer<'g>(&'g mut self, name: &'g str) -> TransferBuilder<'g> {
        TransferBuilder { graph: self, name, caller: Location::caller() }
    }
}

impl TransferBuilder<'_> {
    /// Copies between images of one sample count, with as many texels or compressed blocks of one size.
    /// The slices of a volume go to and from layers.
    pub fn copy_image(mut self, from: impl Into<Subimage>, to: impl Into<Subimage>) {
        self.between(TransferOp::Copy, from.into().into(), to.into().into(), Reach::EVERYTHING);
    }

    /// Scales one mip of an image onto one mip of another, converting the format.
    pub fn blit(mut self, from: impl Into<Subimage>, to: impl Into<Subimage>, filter: vk::Filter) {
        self.between(
            TransferOp::Blit(filter),
            from.into().into(),
            to.into().into(),
            Reach::ONE_MIP,
        );
    }

    /// Fills every other mip of an image from mip 0, by a chain of linear blits.
    pub fn generate_mips(mut self, image: ImageId) {
        let mips = match self.graph.resolve(image.0) {
            Ok(resource) => self.graph.declaration.image(resource).mips.min(u32::BITS),
            Err(problem) => return self.graph.fail(Error::from(problem).in_pass(self.name)),
        };
        for mip in 1..mips {
            let op = TransferOp::Blit(vk::Filter::LINEAR);
            self.between(op, image.mip(mip - 1).into(), image.mip(mip).into(), Reach::ONE_MIP);
        }
    }

    /// Copies all of one buffer to the start of another.
    pub fn copy_buffer(self, from: BufferId, to: BufferId) {
        let bytes = self.graph.resolve(from.0).map_or(0, |from| self.graph.buffer_bytes(from));
        self.copy_buffer_range(from, 0, to, 0, bytes);
    }

    /// Copies `bytes` bytes between two buffers, or two parts of one, at the given offsets.
    pub fn copy_buffer_range(
        mut self,
        from: BufferId,
        from_offset: u64,
        to: BufferId,
        to_offset: u64,
        bytes: u64,
    ) {
        let uses = self.between(TransferOp::Copy, from.into(), to.into(), Reach::EVERYTHING);
        let Some([from, to]) = uses else { return };
        self.claim_bytes(from, from_offset, bytes);
        self.claim_bytes(to, to_offset, bytes);
        self.check(
            to,
            require(
                from.resource != to.resource || from_offset.abs_diff(to_offset) >= bytes,
                OVERLAP,
            ),
        );
        let region = vk::BufferCopy { src_offset: from_offset, dst_offset: to_offset, size: bytes };
        let pass = self.graph.last_pass();
        self.graph.operands.parts.push((pass, TransferPart::Bytes(region)));
    }

    /// Copies from the start of a buffer into an image.
    pub fn copy_buffer_to_image(mut self, from: BufferId, to: impl Into<Subimage>) {
        let uses = self.between(TransferOp::Copy, from.into(), to.into().into(), Reach::ONE_ASPECT);
        if let Some([buffer, image]) = uses {
            self.claim_image_bytes(buffer, image);
        }
    }

    /// Copies an image to the start of a buffer.
    pub fn copy_image_to_buffer(mut self, from: impl Into<Subimage>, to: BufferId) {
        let uses = self.between(TransferOp::Copy, from.into().into(), to.into(), Reach::ONE_ASPECT);
        if let Some([image, buffer]) = uses {
            self.claim_image_bytes(buffer, image);
        }
    }

    /// Clears an image.
    pub fn clear_image(mut self, image: impl Into<Subimage>, value: impl Into<ClearValue>) {
        let Some(target) = self.clearing(image.into().into()) else { return };
        if let Some(prior) = self.graph.add_clear(target.resource, target.range, value.into()) {
            self.graph.open_uses()[0].prior = prior;
        }
    }

    /// Fills a buffer with one 32-bit value. Its size must be a multiple of four bytes.
    pub fn fill_buffer(mut self, buffer: BufferId, value: u32) {
        let Some(target) = self.clearing(buffer.into()) else { return };
        let whole_words = self.graph.buffer_bytes(target.resource).is_multiple_of(4);
        self.check(target, require(whole_words, "a filled buffer is a multiple of 4 bytes long"));
        let clears = &mut self.graph.operands.clears;
        clears.push(vk::ClearValue { color: vk::ClearColorValue { uint32: [value; 4] } });
        let prior = Prior::Clear(clears.len() as u32 - 1);
        self.graph.open_uses()[0].prior = prior;
    }

    pub(super) fn clearing(&mut self, target: AnyResource) -> Option<Use> {
        self.graph.add_pass_from(self.caller, self.name, PassKind::Transfer(TransferOp::Clear));
        self.graph.add_use(target, Reach::EVERYTHING, Access::TransferWrite).copied()
    }

    pub(super) fn between(
        &mut self,
        op: TransferOp,
        from: AnyResource,
        to: AnyResource,
        reach: Reach,
    ) -> Option<[Use; 2]> {
        self.graph.add_pass_from(self.caller, self.name, PassKind::Transfer(op));
        let from = *self.graph.add_use(from, reach, Access::TransferRead)?;
        let to = self.graph.add_use(to, reach, Access::TransferWrite)?;
        to.prior = Prior::Overwrite;
        Some([from, *to])
    }

    fn claim_image_bytes(&mut self, buffer: Use, image: Use) {
        let desc = *self.graph.declaration.image(image.resource);
        match desc.check() {
            Ok(()) => self.claim_bytes(buffer, 0, desc.packed_bytes(&image.range)),
            Err(problem) => self.check(image, Err(problem)),
        }
    }

    /// Checks a range of a buffer. A destination that is not covered keeps its other bytes.
    fn claim_bytes(&mut self, buffer: Use, offset: u64, bytes: u64) {
        let available = self.graph.buffer_bytes(buffer.resource);
        self.check(buffer, within("the copy, in bytes,", offset, bytes, available));
        if buffer.access == Access::TransferWrite && bytes < available {
            self.graph.open_uses()[1].prior = Prior::Keep;
        }
    }

    pub(super) fn check(&mut self, culprit: Use, outcome: Result<(), Problem>) {
        if let Err(problem) = outcome {
            self.graph.fail_in_pass(Some(culprit.resource), problem);
        }
    }
}
