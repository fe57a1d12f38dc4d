//! The `chain` workloads, and the `compile` workloads, which compile the same graph.

use std::sync::Arc;

use anyhow::{Context, Result};
use framefuse_benches::workloads::{self, COVER_VERTEX, LINK_FRAGMENT};
use framefuse_benches::{Case, Clock};
use vulkano::descriptor_set::allocator::StandardDescriptorSetAllocator;
use vulkano::descriptor_set::{DescriptorSet, WriteDescriptorSet};
use vulkano::image::sampler::Sampler;
use vulkano::image::view::ImageView;
use vulkano::image::{Image, ImageUsage};
use vulkano::pipeline::{GraphicsPipeline, Pipeline, PipelineBindPoint};
use vulkano_taskgraph::command_buffer::RecordingCommandBuffer;
use vulkano_taskgraph::graph::{AttachmentInfo, ExecutableTaskGraph, NodeId, TaskGraph};
use vulkano_taskgraph::resource::AccessTypes;
use vulkano_taskgraph::{Id, QueueFamilyType, Task, TaskContext, TaskResult};

use super::gpu::{COLOR, Gpu, OPTIMAL};
use super::pipeline;

/// A compiled chain, and one of its nodes.
type Compiled = (ExecutableTaskGraph<Bindings>, NodeId);

/// What exists before the graph does.
struct Images {
    gpu: Gpu,
    /// The zeros, and then what each pass draws to.
    ids: Vec<Id<Image>>,
}

struct Bindings {
    pipeline: Arc<GraphicsPipeline>,
    sets: Vec<Arc<DescriptorSet>>,
}

/// The pass of this number.
struct Link(usize);

impl Task for Link {
    type World = Bindings;

    unsafe fn execute(
        &self,
        commands: &mut RecordingCommandBuffer<'_>,
        _: &mut TaskContext<'_>,
        Bindings { pipeline, sets }: &Bindings,
    ) -> TaskResult {
        let (point, set) = (PipelineBindPoint::Graphics, sets[self.0].as_raw());
        // SAFETY: the node declares the image in the set, and the bindings outlive the frame.
        unsafe {
            // The whole chain is one command buffer, in which the pipeline stays bound.
            if self.0 == 0 {
                commands.as_raw().bind_pipeline_graphics_unchecked(pipeline);
            }
            commands
                .as_raw()
                .bind_descriptor_sets_unchecked(point, pipeline.layout(), 0, &[set], &[])
                .draw_unchecked(3, 1, 0, 0);
        }
        Ok(())
    }
}

impl Images {
    fn new(length: u32) -> Result<Self> {
        let gpu = Gpu::new(length)?;
        let usage = ImageUsage::SAMPLED | ImageUsage::TRANSFER_DST;
        let ids: Vec<_> = (0..=length).map(|_| gpu.color(usage)).collect::<Result<_>>()?;
        gpu.fill(ids[0], 0)?;
        Ok(Self { gpu, ids })
    }

    fn length(&self) -> usize {
        self.ids.len() - 1
    }

    fn compile(&self) -> Result<Compiled> {
        let length = self.length() as u32;
        let mut graph = TaskGraph::new(&self.gpu.resources, length, length + 2);
        let framebuffer = graph.add_framebuffer();
        let attachment = AttachmentInfo { format: COLOR, ..Default::default() };
        let mut last = None;
        for (number, pair) in self.ids.windows(2).enumerate() {
            let node = graph
                .create_task_node("link", QueueFamilyType::Graphics, Link(number))
                .framebuffer(framebuffer)
                .image_access(pair[0], AccessTypes::FRAGMENT_SHADER_SAMPLED_READ, OPTIMAL)
                .color_attachment(
                    pair[1],
                    AccessTypes::COLOR_ATTACHMENT_WRITE,
                    OPTIMAL,
                    &attachment,
                )
                .build();
            if let Some(before) = last.replace(node) {
                graph.add_edge(before, node)?;
            }
        }
        // SAFETY: an edge leads from each pass to the next.
        Ok((unsafe { self.gpu.compile(graph) }?, last.context("the chain is empty")?))
    }

    fn bind(&self, (graph, node): &Compiled) -> Result<Bindings> {
        let Gpu { device, resources, .. } = &self.gpu;
        // The render passes are all compatible, so one pipeline serves them.
        let pipeline = pipeline::create(device, graph, *node, [COVER_VERTEX, LINK_FRAGMENT], 0)?;
        let layout = &pipeline.layout().set_layouts()[0];
        let sampler = Sampler::new(device.clone(), Default::default())?;
        let pools =
            Arc::new(StandardDescriptorSetAllocator::new(device.clone(), Default::default()));
        let set = |&id| {
            let view = ImageView::new_default(resources.image(id)?.image().clone())?;
            let write = WriteDescriptorSet::image_view_sampler(0, view, sampler.clone());
            Ok(DescriptorSet::new(pools.clone(), layout.clone(), [write], [])?)
        };
        let sets = self.ids[..self.length()].iter().map(set).collect::<Result<_>>()?;
        Ok(Bindings { pipeline, sets })
    }

    fn check(&self) -> Result<()> {
        workloads::check_chain(self.length() as u32, &self.gpu.read(self.ids[self.length()])?)
    }
}

pub struct Chain {
    graph: ExecutableTaskGraph<Bindings>,
    bindings: Bindings,
    images: Images,
}

impl Chain {
    pub fn new(length: u32) -> Result<Self> {
        let images = Images::new(length)?;
        let compiled = images.compile()?;
        Ok(Self { bindings: images.bind(&compiled)?, graph: compiled.0, images })
    }
}

impl Case for Chain {
    fn frame(&mut self, clock: &mut Clock) -> Result<()> {
        self.images.gpu.frame(clock, &self.graph, &self.bindings)
    }

    fn check(&mut self) -> Result<()> {
        self.images.check()
    }
}

pub struct Compile(Images);

impl Compile {
    pub fn new(length: u32) -> Result<Self> {
        Images::new(length).map(Self)
    }
}

impl Case for Compile {
    fn frame(&mut self, clock: &mut Clock) -> Result<()> {
        let compiled = clock.record(|| self.0.compile())?;
        clock.clean_up(|| drop(compiled));
        Ok(())
    }

    /// Runs a graph that was compiled in the same way.
    fn check(&mut self) -> Result<()> {
        let compiled = self.0.compile()?;
        self.0.gpu.frame(&mut Clock::default(), &compiled.0, &self.0.bind(&compiled)?)?;
        self.0.check()
    }
}
