//! Pipelines with all of their state static.

use anyhow::Result;
use framefuse::vk;

use super::objects::{AREA, Objects, location_info};
use crate::scene::VERTEX_BYTES;
use crate::workloads::EDGE;

/// What differs between pipelines.
#[derive(Clone, Copy, Default)]
pub struct Recipe<'a> {
    /// Vertex, and then fragment if there is one.
    pub shaders: &'a [&'a [u8]],
    pub has_vertices: bool,
    pub constant: u32,
    /// By attachment index.
    pub writes: &'a [bool],
    pub has_depth: bool,
    pub tests_depth: bool,
    pub locations: Option<&'a [u32]>,
}

impl Objects {
    pub fn pipeline(
        &mut self,
        layout: vk::PipelineLayout,
        recipe: &Recipe<'_>,
    ) -> Result<vk::Pipeline> {
        let (entries, value) =
            ([vk::SpecializationMapEntry::default().size(4)], recipe.constant.to_ne_bytes());
        let constants = vk::SpecializationInfo::default().map_entries(&entries).data(&value);
        let mut stages = Vec::new();
        for (stage, spirv) in [vk::ShaderStageFlags::VERTEX, vk::ShaderStageFlags::FRAGMENT]
            .into_iter()
            .zip(recipe.shaders)
        {
            let module = self.module(spirv)?;
            let info = vk::PipelineShaderStageCreateInfo::default().stage(stage).module(module);
            stages.push(info.name(c"main").specialization_info(&constants));
        }
        let viewports =
            [vk::Viewport::default().width(EDGE as f32).height(EDGE as f32).max_depth(1.0)];
        let viewport =
            vk::PipelineViewportStateCreateInfo::default().viewports(&viewports).scissors(&[AREA]);
        let assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
            .topology(vk::PrimitiveTopology::TRIANGLE_LIST);
        let rasterization = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
        let multisample = vk::PipelineMultisampleStateCreateInfo::default()
            .rasterization_samples(vk::SampleCountFlags::TYPE_1);
        let depth = vk::PipelineDepthStencilStateCreateInfo::default()
            .depth_test_enable(recipe.tests_depth)
            .depth_write_enable(recipe.tests_depth)
            .depth_compare_op(vk::CompareOp::GREATER_OR_EQUAL);
        let mask = |&writes| {
            vk::PipelineColorBlendAttachmentState::default()
                .color_write_mask(vk::ColorComponentFlags::from_raw(u32::from(writes)))
        };
        let masks: Vec<_> = recipe.writes.iter().map(mask).collect();
        let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&masks);
        let buffer = recipe
            .has_vertices
            .then(|| vk::VertexInputBindingDescription::default().stride(VERTEX_BYTES));
        let attribute = buffer.map(|_| {
            vk::VertexInputAttributeDescription::default().format(vk::Format::R32G32B32_SFLOAT)
        });
        let input = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(buffer.as_slice())
            .vertex_attribute_descriptions(attribute.as_slice());
        let formats = vec![vk::Format::R32_UINT; masks.len()];
        let mut rendering = vk::PipelineRenderingCreateInfo::default()
            .color_attachment_formats(&formats)
            .depth_attachment_format(if recipe.has_depth {
                vk::Format::D32_SFLOAT
            } else {
                vk::Format::UNDEFINED
            });
        let mut locations = recipe.locations.map(location_info);
        let mut info = vk::GraphicsPipelineCreateInfo::default()
            .stages(&stages)
            .vertex_input_state(&input)
            .input_assembly_state(&assembly)
            .viewport_state(&viewport)
            .rasterization_state(&rasterization)
            .multisample_state(&multisample)
            .depth_stencil_state(&depth)
            .color_blend_state(&blend)
            .layout(layout)
            .push_next(&mut rendering);
        if let Some(locations) = &mut locations {
            info = info.push_next(locations);
        }
        // SAFETY: all that `info` points to is alive, and the shaders fit the layout.
        let made = unsafe {
            self.device.raw().create_graphics_pipelines(vk::PipelineCache::null(), &[info], None)
        };
        self.keep(made)
    }

    pub fn compute_pipeline(
        &mut self,
        layout: vk::PipelineLayout,
        spirv: &[u8],
    ) -> Result<vk::Pipeline> {
        let stage = vk::PipelineShaderStageCreateInfo::default()
            .stage(vk::ShaderStageFlags::COMPUTE)
            .module(self.module(spirv)?)
            .name(c"main");
        let info = vk::ComputePipelineCreateInfo::default().stage(stage).layout(layout);
        // SAFETY: the shader fits the layout.
        let made = unsafe {
            self.device.raw().create_compute_pipelines(vk::PipelineCache::null(), &[info], None)
        };
        self.keep(made)
    }
}
