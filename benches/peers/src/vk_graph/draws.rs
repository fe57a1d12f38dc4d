//! The `draws-10k` workload.

use std::sync::Arc;

use anyhow::Result;
use framefuse_benches::workloads::{self, DOT_FRAGMENT, DOT_VERTEX, GROUPED_DOTS, PIPELINES};
use framefuse_benches::{Case, Clock};
use vk_graph::cmd::{LoadOp, StoreOp};
use vk_graph::driver::ash::vk::{self, ImageUsageFlags};
use vk_graph::driver::graphics::{DepthStencilInfo, GraphicsPipeline};
use vk_graph::driver::image::Image;
use vk_graph::driver::shader::{Shader, SpecializationMap};

use super::Lane;

pub struct Draws {
    lane: [Lane; 1],
    pipelines: Vec<GraphicsPipeline>,
    colors: [Arc<Image>; 3],
    depth: Arc<Image>,
}

impl Draws {
    pub fn new() -> Result<Self> {
        let device = super::device()?;
        let numbered = |pipeline: u32| {
            let constants = SpecializationMap::new(pipeline.to_ne_bytes()).constant(0, 0, 4);
            let fragment = Shader::new_fragment(DOT_FRAGMENT).specialization(constants);
            super::pipeline(&device, [Shader::new_vertex(DOT_VERTEX), fragment])
        };
        let color = || super::color(&device, ImageUsageFlags::empty());
        let depth = ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT;
        Ok(Self {
            lane: [Lane::new(&device)?],
            pipelines: (0..PIPELINES).map(numbered).collect::<Result<_>>()?,
            colors: [color()?, color()?, color()?],
            depth: super::image(&device, vk::Format::D32_SFLOAT, depth)?,
        })
    }
}

impl Case for Draws {
    fn frame(&mut self, clock: &mut Clock) -> Result<()> {
        super::frame(&mut self.lane, clock, |_, graph| {
            let colors = self.colors.each_ref().map(|image| graph.bind_resource(image));
            let depth = graph.bind_resource(&self.depth);
            let test = DepthStencilInfo::depth_write(vk::CompareOp::GREATER_OR_EQUAL);
            // vk-graph merges these commands into one render pass.
            for (at, (pipeline, dots)) in self.pipelines.iter().zip(&*GROUPED_DOTS).enumerate() {
                let loads = match at {
                    0 => (LoadOp::Clear([0u32; 4].into()), LoadOp::CLEAR_ZERO_STENCIL_ZERO),
                    _ => (LoadOp::Load, LoadOp::Load),
                };
                let mut pass = graph.begin_cmd().bind_pipeline(pipeline);
                for (location, color) in (0..).zip(colors) {
                    pass.set_color_attachment_image(location, color, loads.0, StoreOp::Store);
                }
                // vk-graph takes depth that is loaded but not stored to be read-only.
                pass.set_depth_stencil_attachment_image(depth, loads.1, StoreOp::Store);

                pass.set_depth_stencil(test).record_cmd_mut(move |commands| {
                    for dot in dots {
                        commands.push_constants(0, bytemuck::bytes_of(dot)).draw(3, 1, 0, 0);
                    }
                });
            }
        })
    }

    fn check(&mut self) -> Result<()> {
        let [first, second, third] = self.colors.each_ref().map(super::read);
        workloads::check_draws([&first?, &second?, &third?])
    }
}
