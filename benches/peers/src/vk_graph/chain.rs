//! The `chain` workloads.

use std::sync::Arc;

use anyhow::Result;
use framefuse_benches::workloads::{self, COVER_VERTEX, LINK_FRAGMENT};
use framefuse_benches::{Case, Clock};
use vk_graph::cmd::{LoadOp, StoreOp};
use vk_graph::driver::ash::vk::ImageUsageFlags;
use vk_graph::driver::descriptor_set::{DescriptorSet, DescriptorSetInfo, DescriptorSetUpdateInfo};
use vk_graph::driver::graphics::GraphicsPipeline;
use vk_graph::driver::image::Image;
use vk_graph::driver::shader::{SamplerInfo, Shader};
use vk_graph::driver::sync::AccessType;

use super::Lane;

/// A pool keeps this many render passes of one kind. With more in a graph, it would build render
/// passes and pipelines anew in every frame.
const PASSES_PER_GRAPH: usize = 16;
const SAMPLED: AccessType = AccessType::FragmentShaderReadSampledImageOrUniformTexelBuffer;

pub struct Chain {
    lanes: Vec<Lane>,
    pipeline: GraphicsPipeline,
    /// The zeros, and then what each pass draws to.
    images: Vec<Arc<Image>>,
    sets: Vec<DescriptorSet>,
}

impl Chain {
    pub fn new(length: u32) -> Result<Self> {
        let device = super::device()?;
        let fragment = Shader::new_fragment(LINK_FRAGMENT).image_sampler(0, SamplerInfo::NEAREST);
        let pipeline = super::pipeline(&device, [Shader::new_vertex(COVER_VERTEX), fragment])?;
        let usage = ImageUsageFlags::SAMPLED | ImageUsageFlags::TRANSFER_DST;
        let images: Vec<_> =
            (0..=length).map(|_| super::color(&device, usage)).collect::<Result<_>>()?;
        super::run_once(&device, |graph| {
            let zeros = graph.bind_resource(&images[0]);
            graph.clear_color_image(zeros, [0u32; 4]);
        })?;
        let set = |image| {
            let write = DescriptorSetUpdateInfo::image(0, image);
            DescriptorSet::alloc_and_update(&pipeline, DescriptorSetInfo::builder().set(0), write)
        };
        let sets: Vec<_> = images[..length as usize].iter().map(set).collect::<Result<_, _>>()?;
        let lanes = sets.chunks(PASSES_PER_GRAPH).map(|_| Lane::new(&device));
        Ok(Self { lanes: lanes.collect::<Result<_>>()?, pipeline, images, sets })
    }
}

impl Case for Chain {
    fn frame(&mut self, clock: &mut Clock) -> Result<()> {
        super::frame(&mut self.lanes, clock, |lane, graph| {
            let first = lane * PASSES_PER_GRAPH;
            let mut before = graph.bind_resource(&self.images[first]);
            let links = self.sets[first..].iter().zip(&self.images[first + 1..]);
            for (set, image) in links.take(PASSES_PER_GRAPH) {
                let after = graph.bind_resource(image);
                graph
                    .begin_cmd()
                    .bind_pipeline(&self.pipeline)
                    .bind_descriptor_set(set)
                    .resource_access(before, SAMPLED)
                    .color_attachment_image(0, after, LoadOp::DontCare, StoreOp::Store)
                    .record_cmd(|commands| {
                        commands.draw(3, 1, 0, 0);
                    });
                before = after;
            }
        })
    }

    fn check(&mut self) -> Result<()> {
        let length = self.sets.len();
        workloads::check_chain(length as u32, &super::read(&self.images[length])?)
    }
}
