//! The `draws-10k` workload.

use std::sync::Arc;

use anyhow::Result;
use framefuse_benches::workloads::{self, DOT_FRAGMENT, DOT_VERTEX, GROUPED_DOTS};
use vulkano::command_buffer::RecordingCommandBuffer;
use vulkano::pipeline::{GraphicsPipeline, Pipeline};

use super::g_buffer::Painter;
use super::gpu::Gpu;

pub struct Dots(Vec<Arc<GraphicsPipeline>>);

impl Painter for Dots {
    const SHADERS: [&[u8]; 2] = [DOT_VERTEX, DOT_FRAGMENT];

    fn new(_: &Gpu, pipelines: Vec<Arc<GraphicsPipeline>>) -> Result<Self> {
        Ok(Self(pipelines))
    }

    unsafe fn paint(&self, commands: &mut RecordingCommandBuffer) {
        let layout = self.0[0].layout();
        for (pipeline, dots) in self.0.iter().zip(&*GROUPED_DOTS) {
            // SAFETY: the pipelines suit this subpass, have like layouts, and outlive the frame.
            unsafe {
                commands.bind_pipeline_graphics_unchecked(pipeline);
                for dot in dots {
                    commands.push_constants_unchecked(layout, 0, dot).draw_unchecked(3, 1, 0, 0);
                }
            }
        }
    }

    fn check(colors: [&[u32]; 3]) -> Result<()> {
        workloads::check_draws(colors)
    }
}
