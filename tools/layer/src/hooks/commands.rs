//! The commands whose arguments are logged.

use ash::vk::{self, Handle, ImageAspectFlags as Aspect};

use super::{logged, slice};
use crate::context::{Entered, enter, index, next};
use crate::{Arguments, Attachment};

pub unsafe extern "system" fn begin_label(
    commands: vk::CommandBuffer,
    label: *const vk::DebugUtilsLabelEXT<'_>,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkCmdBeginDebugUtilsLabelEXT, commands);
        let name = || (*label).label_name_as_c_str().unwrap_or_default().to_string_lossy().into();
        call.run_with(|| next(commands, label), || Arguments::Label(name()));
    }
}

/// # Safety
/// `info` is valid.
unsafe fn rendering(info: &vk::RenderingInfo<'_>) -> Arguments {
    let describe = |aspect, index, own: &vk::RenderingAttachmentInfo<'_>| Attachment {
        aspect,
        index,
        view: own.image_view.as_raw(),
        layout: own.image_layout,
        load: own.load_op,
        store: own.store_op,
        resolve: (own.resolve_mode != vk::ResolveModeFlags::NONE)
            .then(|| (own.resolve_image_view.as_raw(), own.resolve_image_layout)),
    };
    let (flags, colors, views) = (info.flags, info.color_attachment_count, info.view_mask);
    // SAFETY: the caller's promise.
    let (each_color, depth, stencil) = unsafe {
        let colors = slice(info.p_color_attachments, colors);
        (colors, info.p_depth_attachment.as_ref(), info.p_stencil_attachment.as_ref())
    };
    let all = ((0..).zip(each_color).map(|(index, own)| describe(Aspect::COLOR, index, own)))
        .chain(depth.map(|own| describe(Aspect::DEPTH, 0, own)))
        .chain(stencil.map(|own| describe(Aspect::STENCIL, 0, own)));
    let attachments = all.filter(|own| own.view != 0).collect();
    Arguments::BeginRendering { flags, colors, views, attachments }
}

fn vertices(first: u32, buffers: &[vk::Buffer], offsets: &[u64]) -> Arguments {
    let buffers = buffers.iter().map(|own| own.as_raw()).zip(offsets.iter().copied()).collect();
    Arguments::BindVertices { first, buffers }
}

logged! {
    begin_rendering, PFN_vkCmdBeginRendering(info: *const vk::RenderingInfo<'_>)
        => rendering(&*info);
    clear_attachments, PFN_vkCmdClearAttachments(
        count: u32, clears: *const vk::ClearAttachment, rectangles: u32, first: *const vk::ClearRect
    ) => Arguments::ClearAttachments(
        slice(clears, count).iter().map(|own| (own.aspect_mask, own.color_attachment)).collect(),
    );
    bind_indices, PFN_vkCmdBindIndexBuffer(buffer: vk::Buffer, offset: u64, kind: vk::IndexType)
        => Arguments::BindIndices(buffer.as_raw(), offset);
    bind_indices2, PFN_vkCmdBindIndexBuffer2KHR(
        buffer: vk::Buffer, offset: u64, size: u64, kind: vk::IndexType
    ) => Arguments::BindIndices(buffer.as_raw(), offset);
    bind_vertices, PFN_vkCmdBindVertexBuffers(
        first: u32, count: u32, buffers: *const vk::Buffer, offsets: *const u64
    ) => vertices(first, slice(buffers, count), slice(offsets, count));
    bind_vertices2, PFN_vkCmdBindVertexBuffers2(
        first: u32, count: u32, buffers: *const vk::Buffer, offsets: *const u64,
        sizes: *const u64, strides: *const u64
    ) => vertices(first, slice(buffers, count), slice(offsets, count));
    draw_indirect, PFN_vkCmdDrawIndirect(buffer: vk::Buffer, offset: u64, count: u32, stride: u32)
        => Arguments::Indirect(buffer.as_raw(), offset);
    draw_indexed_indirect, PFN_vkCmdDrawIndexedIndirect(
        buffer: vk::Buffer, offset: u64, count: u32, stride: u32
    ) => Arguments::Indirect(buffer.as_raw(), offset);
    dispatch_indirect, PFN_vkCmdDispatchIndirect(buffer: vk::Buffer, offset: u64)
        => Arguments::Indirect(buffer.as_raw(), offset);
    set_depth_test, PFN_vkCmdSetDepthTestEnable(on: vk::Bool32)
        => Arguments::Test(Aspect::DEPTH, on != vk::FALSE);
    set_depth_write, PFN_vkCmdSetDepthWriteEnable(on: vk::Bool32)
        => Arguments::TestWrites(Aspect::DEPTH, vk::StencilFaceFlags::FRONT_AND_BACK, on != vk::FALSE);
    set_stencil_test, PFN_vkCmdSetStencilTestEnable(on: vk::Bool32)
        => Arguments::Test(Aspect::STENCIL, on != vk::FALSE);
    set_stencil_write, PFN_vkCmdSetStencilWriteMask(faces: vk::StencilFaceFlags, mask: u32)
        => Arguments::TestWrites(Aspect::STENCIL, faces, mask != 0);
    set_vertex_input, PFN_vkCmdSetVertexInputEXT(
        count: u32, bindings: *const vk::VertexInputBindingDescription2EXT<'_>,
        attributes: u32, first: *const vk::VertexInputAttributeDescription2EXT<'_>
    ) => Arguments::VertexInput(slice(first, attributes).iter().map(|own| own.binding).collect());
}

pub unsafe extern "system" fn bind_pipeline(
    commands: vk::CommandBuffer,
    point: vk::PipelineBindPoint,
    pipeline: vk::Pipeline,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkCmdBindPipeline, commands);
        call.run_with(
            || next(commands, point, pipeline),
            || Arguments::BindPipeline(point, pipeline),
        );
    }
}

pub unsafe extern "system" fn bind_shaders(
    commands: vk::CommandBuffer,
    count: u32,
    stages: *const vk::ShaderStageFlags,
    shaders: *const vk::ShaderEXT,
) {
    // SAFETY: a valid call. No array of shaders means that all are null.
    unsafe {
        let (call, next) = enter!(PFN_vkCmdBindShadersEXT, commands);
        let bound =
            slice(shaders, count).iter().copied().chain(std::iter::repeat(Default::default()));
        call.run_with(
            || next(commands, count, stages, shaders),
            || Arguments::BindShaders(slice(stages, count).iter().copied().zip(bound).collect()),
        );
    }
}

pub unsafe extern "system" fn draw(
    commands: vk::CommandBuffer,
    count: u32,
    instances: u32,
    first: u32,
    first_instance: u32,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkCmdDraw, commands);
        call.run_with(
            || next(commands, count, instances, first, first_instance),
            || Arguments::Draw { first, count, first_instance, instances },
        );
    }
}

pub unsafe extern "system" fn draw_indexed(
    commands: vk::CommandBuffer,
    count: u32,
    instances: u32,
    first: u32,
    base_vertex: i32,
    first_instance: u32,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkCmdDrawIndexed, commands);
        call.run_with(
            || next(commands, count, instances, first, base_vertex, first_instance),
            || Arguments::Draw { first, count, first_instance, instances },
        );
    }
}

pub unsafe extern "system" fn execute(
    commands: vk::CommandBuffer,
    count: u32,
    secondaries: *const vk::CommandBuffer,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkCmdExecuteCommands, commands);
        call.run_with(
            || next(commands, count, secondaries),
            || Arguments::Execute(slice(secondaries, count).to_vec()),
        );
    }
}

pub unsafe extern "system" fn set_write_masks(
    commands: vk::CommandBuffer,
    first: u32,
    count: u32,
    masks: *const vk::ColorComponentFlags,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkCmdSetColorWriteMaskEXT, commands);
        call.run_with(
            || next(commands, first, count, masks),
            || Arguments::WriteMasks { first, masks: slice(masks, count).to_vec() },
        );
    }
}

pub unsafe extern "system" fn set_coverage_enable(commands: vk::CommandBuffer, on: vk::Bool32) {
    // SAFETY: a valid call.
    unsafe {
        let call = Entered::new(index!(PFN_vkCmdSetCoverageToColorEnableNV), commands);
        let down = || {
            if call.state.settings.coverage.is_none() {
                next!(call, PFN_vkCmdSetCoverageToColorEnableNV)(commands, on);
            }
        };
        call.run_with(down, || Arguments::CoverageEnable(on != vk::FALSE));
    }
}

pub unsafe extern "system" fn set_coverage_location(commands: vk::CommandBuffer, location: u32) {
    // SAFETY: a valid call.
    unsafe {
        let call = Entered::new(index!(PFN_vkCmdSetCoverageToColorLocationNV), commands);
        let down = || {
            if call.state.settings.coverage.is_none() {
                next!(call, PFN_vkCmdSetCoverageToColorLocationNV)(commands, location);
            }
        };
        call.run_with(down, || Arguments::CoverageLocation(location));
    }
}

/// # Safety
/// `first` points to `count` entries, or is null, which stands for the identity.
unsafe fn map(first: *const u32, count: u32) -> Vec<u32> {
    // SAFETY: the caller's promise.
    if first.is_null() { (0..count).collect() } else { unsafe { slice(first, count) }.to_vec() }
}

pub unsafe extern "system" fn set_locations(
    commands: vk::CommandBuffer,
    info: *const vk::RenderingAttachmentLocationInfoKHR<'_>,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkCmdSetRenderingAttachmentLocationsKHR, commands);
        let (first, count) = ((*info).p_color_attachment_locations, (*info).color_attachment_count);
        call.run_with(|| next(commands, info), || Arguments::Locations(map(first, count)));
    }
}

pub unsafe extern "system" fn set_input_indices(
    commands: vk::CommandBuffer,
    info: *const vk::RenderingInputAttachmentIndexInfoKHR<'_>,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkCmdSetRenderingInputAttachmentIndicesKHR, commands);
        let info = &*info;
        let arguments = || Arguments::InputIndices {
            colors: map(info.p_color_attachment_input_indices, info.color_attachment_count),
            depth: info.p_depth_input_attachment_index.as_ref().copied(),
            stencil: info.p_stencil_input_attachment_index.as_ref().copied(),
        };
        call.run_with(|| next(commands, info), arguments);
    }
}
