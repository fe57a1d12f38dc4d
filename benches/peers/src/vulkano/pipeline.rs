//! Pipelines, which vulkano builds for a subpass of a compiled graph.

use std::sync::Arc;

use anyhow::{Context, Result};
use framefuse_benches::scene::VERTEX_BYTES;
use framefuse_benches::workloads::{EDGE, MESH_VERTEX};
use vulkano::device::Device;
use vulkano::format::Format;
use vulkano::pipeline::graphics::GraphicsPipelineCreateInfo;
use vulkano::pipeline::graphics::color_blend::ColorBlendState;
use vulkano::pipeline::graphics::depth_stencil::{CompareOp, DepthState, DepthStencilState};
use vulkano::pipeline::graphics::vertex_input::{
    VertexInputAttributeDescription, VertexInputBindingDescription, VertexInputState,
};
use vulkano::pipeline::graphics::viewport::{Viewport, ViewportState};
use vulkano::pipeline::layout::PipelineDescriptorSetLayoutCreateInfo;
use vulkano::pipeline::{GraphicsPipeline, PipelineLayout, PipelineShaderStageCreateInfo};
use vulkano::shader::{ShaderModule, ShaderModuleCreateInfo, spirv};
use vulkano_taskgraph::graph::{ExecutableTaskGraph, NodeId};

/// A pipeline for `node`, whose specialisation constant 0 is `constant` if it has one.
pub fn create<W>(
    device: &Arc<Device>,
    graph: &ExecutableTaskGraph<W>,
    node: NodeId,
    shaders: [&[u8]; 2],
    constant: u32,
) -> Result<Arc<GraphicsPipeline>> {
    let subpass = graph.task_node(node)?.subpass().context("the task is in no render pass")?;
    let stages = [stage(device, shaders[0], constant)?, stage(device, shaders[1], constant)?];
    let layout = PipelineDescriptorSetLayoutCreateInfo::from_stages(&stages)
        .into_pipeline_layout_create_info(device.clone())?;
    let viewport = Viewport { extent: [EDGE as f32; 2], ..Default::default() };
    let depth = Some(DepthState { write_enable: true, compare_op: CompareOp::GreaterOrEqual });
    let has_depth = subpass.subpass_desc().depth_stencil_attachment.is_some();
    let colors = subpass.num_color_attachments();
    let info = GraphicsPipelineCreateInfo {
        stages: stages.into_iter().collect(),
        vertex_input_state: Some(if shaders[0] == MESH_VERTEX {
            mesh_input()
        } else {
            Default::default()
        }),
        input_assembly_state: Some(Default::default()),
        viewport_state: Some(ViewportState { viewports: [viewport].into(), ..Default::default() }),
        rasterization_state: Some(Default::default()),
        multisample_state: Some(Default::default()),
        depth_stencil_state: has_depth.then(|| DepthStencilState { depth, ..Default::default() }),
        color_blend_state: Some(ColorBlendState::with_attachment_states(
            colors,
            Default::default(),
        )),
        subpass: Some(subpass.clone().into()),
        ..GraphicsPipelineCreateInfo::layout(PipelineLayout::new(device.clone(), layout)?)
    };
    Ok(GraphicsPipeline::new(device.clone(), None, info)?)
}

fn mesh_input() -> VertexInputState {
    let buffer = VertexInputBindingDescription { stride: VERTEX_BYTES, ..Default::default() };
    let position =
        VertexInputAttributeDescription { format: Format::R32G32B32_SFLOAT, ..Default::default() };
    VertexInputState::new().binding(0, buffer).attribute(0, position)
}

fn stage(
    device: &Arc<Device>,
    code: &[u8],
    constant: u32,
) -> Result<PipelineShaderStageCreateInfo> {
    let words = spirv::bytes_to_words(code)?;
    // SAFETY: the workloads' SPIR-V is valid.
    let module = unsafe { ShaderModule::new(device.clone(), ShaderModuleCreateInfo::new(&words)) }?;
    let module = module.specialize([(0, constant.into())].into_iter().collect())?;
    Ok(PipelineShaderStageCreateInfo::new(module.entry_point("main").context("no entry point")?))
}
