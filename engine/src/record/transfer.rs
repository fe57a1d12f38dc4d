//! Recording copies, blits and clears.

use ash::vk::{self, ImageLayout as Layout};

use super::context::Context;
use crate::format;
use crate::plan::{PassIndex, Prior, TransferOp, Use};
use crate::resource::{blit_region, buffer_image_regions, extent_of, layers_of};

const SOURCE: Layout = Layout::TRANSFER_SRC_OPTIMAL;
const TARGET: Layout = Layout::TRANSFER_DST_OPTIMAL;

/// # Safety
/// `commands` is recording outside a scope, and holds the barriers that the plan puts before `pass`.
pub(super) unsafe fn record(
    context: &Context<'_>,
    commands: vk::CommandBuffer,
    pass: PassIndex,
    op: TransferOp,
) {
    // SAFETY: the caller's promise.
    unsafe {
        match context.plan.declaration.uses(pass) {
            [target] => clear(context, commands, target),
            [from, to] => copy(context, commands, pass, op, from, to),
            _ => unreachable!("a transfer has one use or two"),
        }
    }
}

unsafe fn clear(context: &Context<'_>, commands: vk::CommandBuffer, target: &Use) {
    let Prior::Clear(value) = target.prior else { unreachable!("a clear has a value") };
    let (device, value) = (&context.gpu.raw, context.graph.operands.clears[value as usize]);
    let (backing, range) =
        (&context.bound.backings[target.resource.index()], [target.range.into()]);
    // SAFETY: as for `record`. The value was made for this resource, so the union holds that field.
    unsafe {
        match (backing.image(), backing.buffer().unwrap_or_default()) {
            (Some(image), _) if format::is_color(image.desc.format) => {
                device.cmd_clear_color_image(commands, image.raw, TARGET, &value.color, &range)
            }
            (Some(image), _) => device.cmd_clear_depth_stencil_image(
                commands,
                image.raw,
                TARGET,
                &value.depth_stencil,
                &range,
            ),
            (None, buffer) => device.cmd_fill_buffer(
                commands,
                buffer.raw,
                buffer.offset,
                buffer.bytes,
                value.color.uint32[0],
            ),
        }
    }
}

unsafe fn copy(
    context: &Context<'_>,
    commands: vk::CommandBuffer,
    pass: PassIndex,
    op: TransferOp,
    from: &Use,
    to: &Use,
) {
    let device = &context.gpu.raw;
    let [source, target] = [from, to].map(|used| &context.bound.backings[used.resource.index()]);
    let [from_buffer, to_buffer] =
        [source, target].map(|backing| backing.buffer().unwrap_or_default());
    // SAFETY: as for `record`. Formats, extents and sizes were checked when the frame was compiled.
    unsafe {
        match (source.image(), target.image(), op) {
            (Some(source), Some(target), TransferOp::Blit(filter)) => {
                let region = blit_region(&source.desc, from.range, &target.desc, to.range);
                device.cmd_blit_image(
                    commands,
                    source.raw,
                    SOURCE,
                    target.raw,
                    TARGET,
                    &[region],
                    filter,
                );
            }
            (Some(source), Some(target), _) => {
                for (from_mip, to_mip) in from.range.mip_range().zip(to.range.mip_range()) {
                    let region = vk::ImageCopy::default()
                        .src_subresource(layers_of(from.range, from_mip))
                        .dst_subresource(layers_of(to.range, to_mip))
                        .extent(extent_of(&source.desc, from_mip));
                    device.cmd_copy_image(
                        commands,
                        source.raw,
                        SOURCE,
                        target.raw,
                        TARGET,
                        &[region],
                    );
                }
            }
            (Some(image), None, _) => {
                buffer_image_regions(&image.desc, from.range, to_buffer.offset).for_each(|region| {
                    device.cmd_copy_image_to_buffer(
                        commands,
                        image.raw,
                        SOURCE,
                        to_buffer.raw,
                        &[region],
                    )
                })
            }
            (None, Some(image), _) => {
                buffer_image_regions(&image.desc, to.range, from_buffer.offset).for_each(|region| {
                    device.cmd_copy_buffer_to_image(
                        commands,
                        from_buffer.raw,
                        image.raw,
                        TARGET,
                        &[region],
                    )
                })
            }
            (None, None, _) => {
                let copies = &context.graph.operands.copies;
                let (_, mut region) =
                    copies[copies.partition_point(|(earlier, _)| *earlier < pass)];
                region.src_offset += from_buffer.offset;
                region.dst_offset += to_buffer.offset;
                if region.size > 0 {
                    device.cmd_copy_buffer(commands, from_buffer.raw, to_buffer.raw, &[region]);
                }
            }
        }
    }
}
