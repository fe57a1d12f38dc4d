//! The `draws-10k` workload.

use std::sync::Arc;

use anyhow::Result;
use framefuse_benches::workloads::{self, DOT_FRAGMENT, DOT_VERTEX, GROUPED_DOTS, PIPELINES};
use framefuse_benches::{Case, Clock};
use vulkano::format::Format;
use vulkano::image::{Image, ImageUsage};
use vulkano::pipeline::{GraphicsPipeline, Pipeline};
use vulkano_taskgraph::command_buffer::RecordingCommandBuffer;
use vulkano_taskgraph::graph::{AttachmentInfo, ExecutableTaskGraph, TaskGraph};
use vulkano_taskgraph::resource::AccessTypes;
use vulkano_taskgraph::{ClearValues, Id, QueueFamilyType, Task, TaskContext, TaskResult};

use super::gpu::{COLOR, Gpu, OPTIMAL};
use super::pipeline;

const DEPTH: Format = Format::D32_SFLOAT;

type Pipelines = Vec<Arc<GraphicsPipeline>>;

pub struct Draws {
    graph: ExecutableTaskGraph<Pipelines>,
    pipelines: Pipelines,
    colors: [Id<Image>; 3],
    gpu: Gpu,
}

struct Dots {
    colors: [Id<Image>; 3],
    depth: Id<Image>,
}

impl Task for Dots {
    type World = Pipelines;

    fn clear_values(&self, values: &mut ClearValues<'_>) {
        self.colors.iter().for_each(|&color| values.set(color, [0u32; 4]));
        values.set(self.depth, 0.0);
    }

    unsafe fn execute(
        &self,
        commands: &mut RecordingCommandBuffer<'_>,
        _: &mut TaskContext<'_>,
        pipelines: &Pipelines,
    ) -> TaskResult {
        let (commands, layout) = (commands.as_raw(), pipelines[0].layout());
        for (pipeline, dots) in pipelines.iter().zip(&*GROUPED_DOTS) {
            // SAFETY: the pipelines suit this subpass, have like layouts, and outlive the frame.
            unsafe {
                commands.bind_pipeline_graphics_unchecked(pipeline);
                for dot in dots {
                    commands.push_constants_unchecked(layout, 0, dot).draw_unchecked(3, 1, 0, 0);
                }
            }
        }
        Ok(())
    }
}

impl Draws {
    pub fn new() -> Result<Self> {
        let gpu = Gpu::new()?;
        let color = || gpu.color(ImageUsage::empty());
        let colors = [color()?, color()?, color()?];
        let depth = gpu.image(DEPTH, ImageUsage::DEPTH_STENCIL_ATTACHMENT)?;

        let mut graph = TaskGraph::new(&gpu.resources, 1, 5);
        let framebuffer = graph.add_framebuffer();
        let cleared =
            |index, format| AttachmentInfo { index, format, clear: true, ..Default::default() };
        let tested = AccessTypes::DEPTH_STENCIL_ATTACHMENT_READ
            | AccessTypes::DEPTH_STENCIL_ATTACHMENT_WRITE;
        let mut node =
            graph.create_task_node("dots", QueueFamilyType::Graphics, Dots { colors, depth });
        node.framebuffer(framebuffer);
        for (location, color) in (0..).zip(colors) {
            let written = AccessTypes::COLOR_ATTACHMENT_WRITE;
            node.color_attachment(color, written, OPTIMAL, &cleared(location, COLOR));
        }
        let node =
            node.depth_stencil_attachment(depth, tested, OPTIMAL, &cleared(0, DEPTH)).build();
        // SAFETY: there is one task, and it draws.
        let graph = unsafe { gpu.compile(graph) }?;

        let pipeline = |number| {
            pipeline::create(&gpu.device, &graph, node, [DOT_VERTEX, DOT_FRAGMENT], number)
        };
        let pipelines = (0..PIPELINES).map(pipeline).collect::<Result<_>>()?;
        Ok(Self { graph, pipelines, colors, gpu })
    }
}

impl Case for Draws {
    fn frame(&mut self, clock: &mut Clock) -> Result<()> {
        self.gpu.frame(clock, &self.graph, &self.pipelines)
    }

    fn check(&mut self) -> Result<()> {
        let [first, second, third] = self.colors.map(|color| self.gpu.read(color));
        workloads::check_draws([&first?, &second?, &third?])
    }
}
