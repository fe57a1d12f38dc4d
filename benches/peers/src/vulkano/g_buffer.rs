//! One task that clears three colours and depth, and draws to them.

use std::marker::PhantomData;
use std::sync::Arc;

use anyhow::Result;
use framefuse_benches::workloads::PIPELINES;
use framefuse_benches::{Case, Clock};
use vulkano::command_buffer::RecordingCommandBuffer as RawCommands;
use vulkano::format::Format;
use vulkano::image::{Image, ImageUsage};
use vulkano::pipeline::GraphicsPipeline;
use vulkano_taskgraph::command_buffer::RecordingCommandBuffer;
use vulkano_taskgraph::graph::{AttachmentInfo, ExecutableTaskGraph, TaskGraph};
use vulkano_taskgraph::resource::AccessTypes;
use vulkano_taskgraph::{ClearValues, Id, QueueFamilyType, Task, TaskContext, TaskResult};

use super::gpu::{COLOR, Gpu, OPTIMAL};
use super::pipeline;

const DEPTH: Format = Format::D32_SFLOAT;

/// What the task draws.
pub trait Painter: Sized + 'static {
    const SHADERS: [&[u8]; 2];

    fn new(gpu: &Gpu, pipelines: Vec<Arc<GraphicsPipeline>>) -> Result<Self>;

    /// # Safety
    /// `commands` is within the subpass that the pipelines were built for.
    unsafe fn paint(&self, commands: &mut RawCommands);

    fn check(colors: [&[u32]; 3]) -> Result<()>;
}

pub struct GBuffer<P> {
    graph: ExecutableTaskGraph<P>,
    painter: P,
    colors: [Id<Image>; 3],
    gpu: Gpu,
}

struct Fill<P> {
    colors: [Id<Image>; 3],
    depth: Id<Image>,
    painter: PhantomData<fn(P)>,
}

impl<P: Painter> Task for Fill<P> {
    type World = P;

    fn clear_values(&self, values: &mut ClearValues<'_>) {
        self.colors.iter().for_each(|&color| values.set(color, [0u32; 4]));
        values.set(self.depth, 0.0);
    }

    unsafe fn execute(
        &self,
        commands: &mut RecordingCommandBuffer<'_>,
        _: &mut TaskContext<'_>,
        painter: &P,
    ) -> TaskResult {
        // SAFETY: the graph has begun this task's subpass.
        unsafe { painter.paint(commands.as_raw()) };
        Ok(())
    }
}

impl<P: Painter> GBuffer<P> {
    pub fn new() -> Result<Self> {
        let gpu = Gpu::new(350)?;
        let color = || gpu.color(ImageUsage::empty());
        let colors = [color()?, color()?, color()?];
        let depth = gpu.image(DEPTH, ImageUsage::DEPTH_STENCIL_ATTACHMENT)?;

        let mut graph = TaskGraph::new(&gpu.resources, 1, 5);
        let framebuffer = graph.add_framebuffer();
        let cleared =
            |index, format| AttachmentInfo { index, format, clear: true, ..Default::default() };
        let tested = AccessTypes::DEPTH_STENCIL_ATTACHMENT_READ
            | AccessTypes::DEPTH_STENCIL_ATTACHMENT_WRITE;
        let mut node = graph.create_task_node(
            "dots",
            QueueFamilyType::Graphics,
            Fill { colors, depth, painter: PhantomData },
        );
        node.framebuffer(framebuffer);
        for (location, color) in (0..).zip(colors) {
            let written = AccessTypes::COLOR_ATTACHMENT_WRITE;
            node.color_attachment(color, written, OPTIMAL, &cleared(location, COLOR));
        }
        let node =
            node.depth_stencil_attachment(depth, tested, OPTIMAL, &cleared(0, DEPTH)).build();
        // SAFETY: there is one task, and it draws.
        let graph = unsafe { gpu.compile(graph) }?;

        let pipeline = |number| pipeline::create(&gpu.device, &graph, node, P::SHADERS, number);
        let pipelines = (0..PIPELINES).map(pipeline).collect::<Result<_>>()?;
        Ok(Self { graph, painter: P::new(&gpu, pipelines)?, colors, gpu })
    }
}

impl<P: Painter> Case for GBuffer<P> {
    fn frame(&mut self, clock: &mut Clock) -> Result<()> {
        self.gpu.frame(clock, &self.graph, &self.painter)
    }

    fn check(&mut self) -> Result<()> {
        let [first, second, third] = self.colors.map(|color| self.gpu.read(color));
        P::check([&first?, &second?, &third?])
    }
}
