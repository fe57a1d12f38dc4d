//! Recording copies, blits and clears.

use ash::vk::{self, ImageLayout as Layout};

use super::context::Context;
use crate::bind::Backing;
use crate::format;
use crate::graph::TransferPart;
use crate::plan::{PassIndex, Prior, Subresources, TransferOp};
use crate::resource::{
    BufferRange, Texels, buffer_image_copy, image_blit, image_copy, packed_mips, whole_mips,
};

/// # Safety
/// `commands` is recording outside a scope, and holds the barriers that the plan puts before `pass`.
pub(super) unsafe fn record(
    context: &Context<'_>,
    commands: vk::CommandBuffer,
    pass: PassIndex,
    op: TransferOp,
) {
    let (declaration, uses) = (&context.plan.declaration, context.plan.declaration.uses(pass));
    let (from, to) = (&uses[0], &uses[uses.len() - 1]);
    let layouts = match declaration.is_entangled(pass, to.resource) {
        true => [Layout::GENERAL; 2],
        false => [Layout::TRANSFER_SRC_OPTIMAL, Layout::TRANSFER_DST_OPTIMAL],
    };
    let [source, target] = [from, to].map(|used| &context.bound.backings[used.resource.index()]);
    let transfer = Transfer { device: &context.gpu.raw, commands, op, source, target, layouts };

    // SAFETY: the caller's promise. Formats, regions and sizes were checked before the frame was recorded.
    unsafe {
        for part in context.graph.operands.parts_of(pass) {
            match part {
                TransferPart::Bytes(range) => transfer.bytes(range),
                TransferPart::Fill { offset, bytes, value } => transfer.fill(offset, bytes, value),
                TransferPart::Packed(offset, region) => transfer.packed(
                    offset,
                    (if source.image().is_some() { from.range } else { to.range }, region),
                ),
                TransferPart::Texels([first, second]) => {
                    transfer.texels((from.range, first), (to.range, second))
                }
            }
        }
        match (to.prior, source.image(), target.image()) {
            _ if declaration[pass].in_regions => {}
            (Prior::Clear(value), ..) => {
                transfer.clear(to.range, context.graph.operands.clear_value(value))
            }
            (_, Some(first), Some(second)) => {
                let mips =
                    whole_mips(&first.desc, from.range).zip(whole_mips(&second.desc, to.range));
                mips.for_each(|(from, to)| transfer.texels(from, to));
            }
            (_, Some(image), None) => packed_mips(&image.desc, from.range)
                .for_each(|(offset, mip)| transfer.packed(offset, mip)),
            (_, None, Some(image)) => packed_mips(&image.desc, to.range)
                .for_each(|(offset, mip)| transfer.packed(offset, mip)),
            (_, None, None) => {}
        }
    }
}

/// Each method is safe under the promise of [`record`], for resources of the kinds that it takes.
#[derive(Clone, Copy)]
struct Transfer<'a> {
    device: &'a ash::Device,
    commands: vk::CommandBuffer,
    op: TransferOp,
    source: &'a Backing,
    target: &'a Backing,
    layouts: [Layout; 2],
}

impl Transfer<'_> {
    fn images(&self) -> [vk::Image; 2] {
        [self.source, self.target]
            .map(|backing| backing.image().map(|image| image.raw).unwrap_or_default())
    }

    fn buffers(&self) -> [BufferRange; 2] {
        [self.source, self.target].map(|backing| backing.buffer().unwrap_or_default())
    }

    unsafe fn clear(&self, range: Subresources, value: vk::ClearValue) {
        let (Self { device, commands, layouts: [_, layout], .. }, ranges) = (*self, [range.into()]);
        // SAFETY: as for the type. The value was made for this resource, so the union holds that field.
        unsafe {
            match self.target.image() {
                Some(image) if format::is_color(image.desc.format) => {
                    device.cmd_clear_color_image(commands, image.raw, layout, &value.color, &ranges)
                }
                Some(image) => device.cmd_clear_depth_stencil_image(
                    commands,
                    image.raw,
                    layout,
                    &value.depth_stencil,
                    &ranges,
                ),
                None => self.fill(0, self.buffers()[1].bytes, value.color.uint32[0]),
            }
        }
    }

    unsafe fn fill(&self, offset: u64, bytes: u64, value: u32) {
        let [_, buffer] = self.buffers();
        if bytes > 0 {
            // SAFETY: as for the type.
            unsafe {
                self.device.cmd_fill_buffer(
                    self.commands,
                    buffer.raw,
                    buffer.offset + offset,
                    bytes,
                    value,
                )
            }
        }
    }

    unsafe fn bytes(&self, mut range: vk::BufferCopy) {
        let [from, to] = self.buffers();
        range.src_offset += from.offset;
        range.dst_offset += to.offset;
        if range.size > 0 {
            // SAFETY: as for the type.
            unsafe { self.device.cmd_copy_buffer(self.commands, from.raw, to.raw, &[range]) }
        }
    }

    unsafe fn packed(&self, offset: u64, texels: Texels) {
        let (Self { device, commands, layouts, .. }, images, [from, to]) =
            (*self, self.images(), self.buffers());
        let region = [buffer_image_copy(from.offset + to.offset + offset, texels)];
        // SAFETY: as for the type.
        unsafe {
            match self.source.image() {
                Some(_) => device
                    .cmd_copy_image_to_buffer(commands, images[0], layouts[0], to.raw, &region),
                None => device
                    .cmd_copy_buffer_to_image(commands, from.raw, images[1], layouts[1], &region),
            }
        }
    }

    unsafe fn texels(&self, from: Texels, to: Texels) {
        let (Self { device, commands, layouts, .. }, [source, target]) = (*self, self.images());
        // SAFETY: as for the type.
        unsafe {
            match self.op {
                TransferOp::Blit(filter) => device.cmd_blit_image(
                    commands,
                    source,
                    layouts[0],
                    target,
                    layouts[1],
                    &[image_blit(from, to)],
                    filter,
                ),
                _ => device.cmd_copy_image(
                    commands,
                    source,
                    layouts[0],
                    target,
                    layouts[1],
                    &[image_copy(from, to)],
                ),
            }
        }
    }
}
