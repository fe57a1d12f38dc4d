//! Building one Vulkan graphics pipeline.

use ash::vk;

use super::backend::VariantState;
use super::fixed_state::FixedState;
use super::interface::PassInterface;
use super::program::ShaderModule;
use super::recipe::Recipe;
use crate::device::Owned;
use crate::error::Result;
use crate::plan::InputMode;
use crate::resource::PipelineLayout;
use crate::shader::Shader;

pub(super) fn create(
    recipe: &Recipe,
    fragment: Option<&Shader>,
    layout: &PipelineLayout,
    interface: &PassInterface,
    variant: VariantState,
) -> Result<Owned<vk::Pipeline>> {
    let (gpu, state) = (&recipe.program.gpu, &recipe.state);
    let backend = recipe.backend(interface, variant.masks.is_none(), variant.is_ordered);
    let constants = recipe.program.specialization();
    let mut modules = Vec::new();
    for stage in &recipe.stages {
        stage.check_support(gpu, interface.view_mask())?;
        modules.push((ShaderModule::new(gpu, &stage.shader, stage.kind)?, stage));
    }
    if let Some((shader, stage)) = fragment.zip(recipe.fragment.as_ref()) {
        modules.push((ShaderModule::new(gpu, shader, stage.kind)?, stage));
    }
    let stages = modules.iter().map(|(module, stage)| {
        let info =
            vk::PipelineShaderStageCreateInfo::default().stage(stage.kind).module(module.raw);
        info.name(&stage.reflection.entry_point).specialization_info(&constants)
    });
    let stages: Vec<_> = stages.collect();

    let (bindings, attributes) = vertex_input(state);
    let vertex_input = vk::PipelineVertexInputStateCreateInfo::default()
        .vertex_binding_descriptions(&bindings)
        .vertex_attribute_descriptions(&attributes);
    let assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
        .topology(state.topology)
        .primitive_restart_enable(state.primitive_restart);
    let viewport = vk::PipelineViewportStateCreateInfo::default();
    let (rasterization, mut depth_stencil) = (rasterization(state), depth_stencil(state));

    let mut dynamic =
        vec![vk::DynamicState::VIEWPORT_WITH_COUNT, vk::DynamicState::SCISSOR_WITH_COUNT];
    dynamic.extend(state.stencil.map(|_| vk::DynamicState::STENCIL_REFERENCE));
    dynamic.extend(state.depth_bias.map(|_| vk::DynamicState::DEPTH_BIAS));
    dynamic.extend(state.uses_blend_constants().then_some(vk::DynamicState::BLEND_CONSTANTS));
    let mut blends = interface.blend_states(&state.blends);
    if let Some(asked) = variant.masks {
        let masks = interface
            .write_masks(asked, recipe.outputs, variant.coverage)?
            .opened(variant.unmasked);
        blends
            .iter_mut()
            .zip(masks.to_array())
            .for_each(|(blend, mask)| blend.color_write_mask = mask);
    } else {
        dynamic.push(vk::DynamicState::COLOR_WRITE_MASK_EXT);
    }
    let mut blend = vk::PipelineColorBlendStateCreateInfo::default()
        .attachments(&blends[..interface.color_formats().len()]);
    if variant.is_ordered {
        use vk::PipelineDepthStencilStateCreateFlags as Flags;
        blend.flags =
            vk::PipelineColorBlendStateCreateFlags::RASTERIZATION_ORDER_ATTACHMENT_ACCESS_EXT;
        depth_stencil.flags = Flags::RASTERIZATION_ORDER_ATTACHMENT_DEPTH_ACCESS_EXT
            | Flags::RASTERIZATION_ORDER_ATTACHMENT_STENCIL_ACCESS_EXT;
    }

    let mut multisample = vk::PipelineMultisampleStateCreateInfo::default()
        .rasterization_samples(interface.samples())
        .alpha_to_coverage_enable(state.alpha_to_coverage);
    let mut coverage = vk::PipelineCoverageToColorStateCreateInfoNV::default()
        .coverage_to_color_enable(variant.coverage.is_some())
        .coverage_to_color_location(variant.coverage.unwrap_or(0).into());
    if backend.native_coverage {
        multisample = multisample.push_next(&mut coverage);
        let (enable, location) = (backend.sets_coverage_enable, backend.sets_coverage_location);
        dynamic.extend(enable.then_some(vk::DynamicState::COVERAGE_TO_COLOR_ENABLE_NV));
        dynamic.extend(location.then_some(vk::DynamicState::COVERAGE_TO_COLOR_LOCATION_NV));
    }
    let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&dynamic);

    let (mut rendering, mut locations, mut inputs) =
        (interface.rendering_info(), interface.location_info(), interface.input_index_info());
    let mut info = vk::GraphicsPipelineCreateInfo::default()
        .stages(&stages)
        .viewport_state(&viewport)
        .rasterization_state(&rasterization)
        .multisample_state(&multisample)
        .depth_stencil_state(&depth_stencil)
        .color_blend_state(&blend)
        .dynamic_state(&dynamic)
        .layout(*layout.raw);
    info = match interface.render_pass() {
        Some((render_pass, subpass)) => info.render_pass(render_pass).subpass(subpass),
        None => info.push_next(&mut rendering),
    };
    let tessellation =
        vk::PipelineTessellationStateCreateInfo::default().patch_control_points(state.patch_points);
    if recipe.mesh_limits.is_none() {
        info = info.vertex_input_state(&vertex_input).input_assembly_state(&assembly);
    }
    if state.patch_points > 0 {
        info = info.tessellation_state(&tessellation);
    }
    if let Some(locations) = &mut locations {
        info = info.push_next(locations);
    }
    if let Some(inputs) = &mut inputs {
        info = info.push_next(inputs);
    }
    let apart =
        gpu.info.workarounds.cache_confuses_inputs && interface.input_mode() == InputMode::Local;
    // SAFETY: the recipe was checked against the device, and against the pass before this call.
    let pipeline = unsafe {
        let shared = gpu.shared_pipeline_cache();
        let cache = if apart { vk::PipelineCache::null() } else { *shared };
        let made = gpu.raw.create_graphics_pipelines(cache, &[info], None);
        Owned::created(gpu, "vkCreateGraphicsPipelines", made.map(|all| all[0]).map_err(|(_, e)| e))
    }?;
    gpu.name(*pipeline, &recipe.program.name);
    Ok(pipeline)
}

fn vertex_input(
    state: &FixedState,
) -> (Vec<vk::VertexInputBindingDescription>, Vec<vk::VertexInputAttributeDescription>) {
    let (mut bindings, mut attributes) = (Vec::new(), Vec::new());
    for buffer in &state.vertex_buffers {
        let binding = buffer.binding;
        bindings.push(vk::VertexInputBindingDescription {
            binding,
            stride: buffer.stride,
            input_rate: buffer.rate,
        });
        attributes.extend(buffer.attributes.iter().map(|&(location, format, offset)| {
            vk::VertexInputAttributeDescription { location, binding, format, offset }
        }));
    }
    (bindings, attributes)
}

fn rasterization(state: &FixedState) -> vk::PipelineRasterizationStateCreateInfo<'static> {
    vk::PipelineRasterizationStateCreateInfo::default()
        .depth_clamp_enable(state.depth_clamp)
        .polygon_mode(state.polygon_mode)
        .cull_mode(state.cull)
        .front_face(state.front_face)
        .depth_bias_enable(state.depth_bias.is_some())
        .line_width(state.line_width)
}

fn depth_stencil(state: &FixedState) -> vk::PipelineDepthStencilStateCreateInfo<'static> {
    let ([front, back], [least, most]) =
        (state.stencil.unwrap_or_default(), state.depth_bounds.unwrap_or_default());
    vk::PipelineDepthStencilStateCreateInfo::default()
        .depth_test_enable(state.depth_compare.is_some())
        .depth_write_enable(state.depth_write)
        .depth_compare_op(state.depth_compare.unwrap_or_default())
        .stencil_test_enable(state.stencil.is_some())
        .depth_bounds_test_enable(state.depth_bounds.is_some())
        .min_depth_bounds(least)
        .max_depth_bounds(most)
        .front(front)
        .back(back)
}
