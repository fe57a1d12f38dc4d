//! Pipelines and shader objects.

use ash::vk::{self, DynamicState, Handle};

use super::{Callbacks, find, slice};
use crate::context::enter;
use crate::{Arguments, Pipeline};

type CoverageState = vk::PipelineCoverageToColorStateCreateInfoNV<'static>;

/// # Safety
/// `info` is valid, and its pointers to state that is not used are null.
unsafe fn describe(info: &vk::GraphicsPipelineCreateInfo<'_>, handle: vk::Pipeline) -> Pipeline {
    // SAFETY: the caller's promise.
    unsafe {
        let coverage = info.p_multisample_state.as_ref().and_then(|state| find(state.p_next));
        let blend = info.p_color_blend_state.as_ref().copied().unwrap_or_default();
        let dynamic = info.p_dynamic_state.as_ref().copied().unwrap_or_default();
        let attachments = slice(blend.p_attachments, blend.attachment_count);
        let tests = info.p_depth_stencil_state.as_ref().copied().unwrap_or_default();
        let stencil_writes = [tests.front, tests.back].map(|face| face.write_mask != 0);
        let vertices = info.p_vertex_input_state.as_ref().copied().unwrap_or_default();
        let attributes = slice(
            vertices.p_vertex_attribute_descriptions,
            vertices.vertex_attribute_description_count,
        );
        let stages = slice(info.p_stages, info.stage_count);
        Pipeline {
            handle,
            modules: stages.iter().map(|own| (own.stage, own.module.as_raw())).collect(),
            vertex_bindings: attributes.iter().map(|own| own.binding).collect(),
            tests: [tests.depth_test_enable, tests.stencil_test_enable].map(|on| on != vk::FALSE),
            test_writes: [[tests.depth_write_enable != vk::FALSE; 2], stencil_writes],
            coverage: coverage.map(|own: *mut CoverageState| {
                ((*own).coverage_to_color_enable != vk::FALSE, (*own).coverage_to_color_location)
            }),
            masks: attachments.iter().map(|own| own.color_write_mask).collect(),
            dynamic: slice(dynamic.p_dynamic_states, dynamic.dynamic_state_count).to_vec(),
        }
    }
}

/// Calls `down` with a copy of `info` that says nothing of coverage-to-colour.
///
/// # Safety
/// As for [`describe`].
unsafe fn without_coverage(
    info: &vk::GraphicsPipelineCreateInfo<'_>,
    down: impl FnOnce(&vk::GraphicsPipelineCreateInfo<'_>) -> vk::Result,
) -> vk::Result {
    const FEIGNED: [DynamicState; 2] =
        [DynamicState::COVERAGE_TO_COLOR_ENABLE_NV, DynamicState::COVERAGE_TO_COLOR_LOCATION_NV];
    // SAFETY: the caller's promise.
    unsafe {
        let mut states = describe(info, vk::Pipeline::null()).dynamic;
        states.retain(|state| !FEIGNED.contains(state));
        let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&states);
        let info = info.dynamic_state(&dynamic);

        let Some(mut multisample) = info.p_multisample_state.as_ref().copied() else {
            return down(&info);
        };
        // Further down the chain it can stay, as a driver skips the structures that it does not know.
        let coverage = find::<CoverageState>(multisample.p_next);
        if let Some(first) = coverage.filter(|&own| std::ptr::addr_eq(own, multisample.p_next)) {
            multisample.p_next = (*first).p_next;
        }
        down(&info.multisample_state(&multisample))
    }
}

pub unsafe extern "system" fn create_graphics(
    device: vk::Device,
    cache: vk::PipelineCache,
    count: u32,
    infos: *const vk::GraphicsPipelineCreateInfo<'_>,
    callbacks: Callbacks<'_>,
    out: *mut vk::Pipeline,
) -> vk::Result {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkCreateGraphicsPipelines, device);
        let each = || slice(infos, count).iter().enumerate().map(|(at, info)| (info, out.add(at)));
        let down = || {
            if call.state.settings.coverage.is_none() {
                return next(device, cache, count, infos, callbacks, out);
            }
            let results = each().map(|(info, out)| {
                without_coverage(info, |info| next(device, cache, 1, info, callbacks, out))
            });
            results.fold(vk::Result::SUCCESS, |all, own| all.result().err().unwrap_or(own))
        };
        call.create((out, count), down, || {
            Arguments::GraphicsPipelines(each().map(|(info, out)| describe(info, *out)).collect())
        })
    }
}

pub unsafe extern "system" fn create_compute(
    device: vk::Device,
    cache: vk::PipelineCache,
    count: u32,
    infos: *const vk::ComputePipelineCreateInfo<'_>,
    callbacks: Callbacks<'_>,
    out: *mut vk::Pipeline,
) -> vk::Result {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkCreateComputePipelines, device);
        let down = || next(device, cache, count, infos, callbacks, out);
        let modules = slice(infos, count).iter().map(|info| info.stage.module.as_raw());
        let handles = || slice(out, count).iter().map(|own| own.as_raw());
        call.create((out, count), down, || {
            Arguments::ComputePipelines(handles().zip(modules).collect())
        })
    }
}

pub unsafe extern "system" fn create_shaders(
    device: vk::Device,
    count: u32,
    infos: *const vk::ShaderCreateInfoEXT<'_>,
    callbacks: Callbacks<'_>,
    out: *mut vk::ShaderEXT,
) -> vk::Result {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkCreateShadersEXT, device);
        let describe = |(info, shader): (&vk::ShaderCreateInfoEXT<'_>, &vk::ShaderEXT)| {
            (shader.as_raw(), slice(info.p_code.cast(), info.code_size as u32 / 4).to_vec())
        };
        let all = || slice(infos, count).iter().zip(slice(out, count)).map(describe).collect();
        let down = || next(device, count, infos, callbacks, out);
        call.create((out, count), down, || Arguments::Shaders(all()))
    }
}

pub unsafe extern "system" fn create_module(
    device: vk::Device,
    info: *const vk::ShaderModuleCreateInfo<'_>,
    callbacks: Callbacks<'_>,
    out: *mut vk::ShaderModule,
) -> vk::Result {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkCreateShaderModule, device);
        let words = slice((*info).p_code, (*info).code_size as u32 / 4);
        let arguments = || Arguments::Shaders(vec![((*out).as_raw(), words.to_vec())]);
        call.create((out, 1), || next(device, info, callbacks, out), arguments)
    }
}
