//! The commands whose arguments are logged.

use ash::vk;

use super::slice;
use crate::Arguments;
use crate::context::{Entered, enter, index, next};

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

pub unsafe extern "system" fn begin_rendering(
    commands: vk::CommandBuffer,
    info: *const vk::RenderingInfo<'_>,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkCmdBeginRendering, commands);
        let (flags, colors) = ((*info).flags, (*info).color_attachment_count);
        call.run_with(|| next(commands, info), || Arguments::BeginRendering { flags, colors });
    }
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
