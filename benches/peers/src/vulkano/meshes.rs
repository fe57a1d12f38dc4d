//! The `meshes-10k` workload.

use std::sync::Arc;

use anyhow::Result;
use framefuse_benches::scene::{self, CAMERA, INDICES, MATERIALS, MESHES, Object};
use framefuse_benches::workloads::{DRAWS, MESH_FRAGMENT, MESH_VERTEX};
use vulkano::buffer::{BufferUsage, IndexBuffer, Subbuffer};
use vulkano::command_buffer::RecordingCommandBuffer;
use vulkano::descriptor_set::allocator::StandardDescriptorSetAllocator;
use vulkano::descriptor_set::{DescriptorSet, WriteDescriptorSet};
use vulkano::image::ImageUsage;
use vulkano::image::sampler::Sampler;
use vulkano::image::view::ImageView;
use vulkano::pipeline::{GraphicsPipeline, Pipeline, PipelineBindPoint};

use super::g_buffer::Painter;
use super::gpu::{COLOR, Gpu};

pub struct Meshes {
    pipelines: Vec<Arc<GraphicsPipeline>>,
    camera: Arc<DescriptorSet>,
    materials: Vec<Arc<DescriptorSet>>,
    meshes: Vec<([Subbuffer<[u8]>; 1], IndexBuffer)>,
    objects: Vec<Object>,
}

impl Painter for Meshes {
    const SHADERS: [&[u8]; 2] = [MESH_VERTEX, MESH_FRAGMENT];

    fn new(gpu: &Gpu, pipelines: Vec<Arc<GraphicsPipeline>>) -> Result<Self> {
        let pools =
            Arc::new(StandardDescriptorSetAllocator::new(gpu.device.clone(), Default::default()));
        let set = |number: usize, writes: Vec<WriteDescriptorSet>| {
            let layout = pipelines[0].layout().set_layouts()[number].clone();
            anyhow::Ok(DescriptorSet::new(pools.clone(), layout, writes, [])?)
        };
        let uniform = |binding, bytes: &[u8]| {
            anyhow::Ok(WriteDescriptorSet::buffer(
                binding,
                gpu.buffer(BufferUsage::UNIFORM_BUFFER, bytes)?,
            ))
        };
        let sampler = Sampler::new(gpu.device.clone(), Default::default())?;
        let material = |number: u32| {
            let map = gpu.image(COLOR, ImageUsage::SAMPLED | ImageUsage::TRANSFER_DST)?;
            gpu.fill(map, number)?;
            let view = ImageView::new_default(gpu.resources.image(map)?.image().clone())?;
            let map = WriteDescriptorSet::image_view_sampler(0, view, sampler.clone());
            set(1, vec![map, uniform(1, &(1000 * number).to_ne_bytes())?])
        };
        let mesh = |number| {
            let vertices = gpu
                .buffer(BufferUsage::VERTEX_BUFFER, bytemuck::bytes_of(&scene::vertices(number)))?;
            let indices = gpu.buffer(BufferUsage::INDEX_BUFFER, bytemuck::bytes_of(&INDICES))?;
            Ok(([vertices], IndexBuffer::U16(indices.reinterpret())))
        };
        Ok(Self {
            camera: set(0, vec![uniform(0, bytemuck::bytes_of(&CAMERA))?])?,
            materials: (0..MATERIALS).map(material).collect::<Result<_>>()?,
            meshes: (0..MESHES).map(mesh).collect::<Result<_>>()?,
            objects: scene::objects(DRAWS),
            pipelines,
        })
    }

    unsafe fn paint(&self, commands: &mut RecordingCommandBuffer) {
        let (point, layout) = (PipelineBindPoint::Graphics, self.pipelines[0].layout());
        let (mut pipeline, mut material) = (usize::MAX, usize::MAX);
        // SAFETY: the pipelines suit this subpass and have like layouts. Nothing writes what they read.
        unsafe {
            commands.bind_descriptor_sets_unchecked(point, layout, 0, &[self.camera.as_raw()], &[]);
            for object in &self.objects {
                if std::mem::replace(&mut pipeline, object.pipeline) != pipeline {
                    commands.bind_pipeline_graphics_unchecked(&self.pipelines[pipeline]);
                }
                if std::mem::replace(&mut material, object.material) != material {
                    let set = self.materials[material].as_raw();
                    commands.bind_descriptor_sets_unchecked(point, layout, 1, &[set], &[]);
                }
                let (vertices, indices) = &self.meshes[object.mesh];
                commands
                    .bind_vertex_buffers_unchecked(0, vertices)
                    .bind_index_buffer_unchecked(indices)
                    .push_constants_unchecked(layout, 0, &object.dot)
                    .draw_indexed_unchecked(3, 1, 0, 0, 0);
            }
        }
    }

    fn check(colors: [&[u32]; 3]) -> Result<()> {
        colors.iter().enumerate().try_for_each(|(location, own)| scene::check_meshes(location, own))
    }
}
