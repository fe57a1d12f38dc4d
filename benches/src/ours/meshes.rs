//! The `meshes-10k` workload: indexed draws with their buffers and a material, from a callback.

use anyhow::Result;
use framefuse::vk::{CompareOp, Format, IndexType};
use framefuse::{
    BindGroup, Device, Draw, Frame, Image, RasterCommands, RasterPipeline, RasterPipelineDesc,
    Renderer, Sampler, Shader, StaticBuffer, Texture,
};

use super::draws::dot_pass;
use super::{COLOR, Workload, read};
use crate::scene::{self, CAMERA, Object, Scene, VERTEX_BYTES};
use crate::workloads::{DRAWS, MESH_FRAGMENT, MESH_VERTEX, PIPELINES};

/// The scene, with what draws it.
pub(super) struct Painter {
    pub scene: Scene,
    materials: Vec<BindGroup>,
    pipelines: Vec<RasterPipeline>,
    caster: RasterPipeline,
}

impl Painter {
    pub fn new(device: &Device) -> Result<Self> {
        let scene = Scene::new(device)?;
        let (vertex, fragment) =
            (Shader::from_bytes(MESH_VERTEX)?, Shader::from_bytes(MESH_FRAGMENT)?);
        let build = |desc: RasterPipelineDesc| {
            let desc = desc.vertex_buffer(0, VERTEX_BYTES, &[(0, Format::R32G32B32_SFLOAT, 0)]);
            device.create_raster_pipeline(desc.depth(CompareOp::GREATER_OR_EQUAL))
        };
        let numbered =
            |number| build(RasterPipelineDesc::new("mesh", &vertex, &fragment).constant(0, number));
        let material = |(map, factor): &(Texture, StaticBuffer)| {
            device
                .bind_group("material")
                .sampled(0, map, Sampler::NEAREST)
                .uniform(1, factor)
                .build()
        };
        Ok(Self {
            materials: scene.materials.iter().map(material).collect::<Result<_, _>>()?,
            pipelines: (0..PIPELINES).map(numbered).collect::<Result<_, _>>()?,
            caster: build(RasterPipelineDesc::depth_only("caster", &vertex))?,
            scene,
        })
    }

    pub fn shade(
        &self,
        commands: &mut RasterCommands<'_>,
        objects: &[Object],
    ) -> framefuse::Result<()> {
        for object in objects {
            let [vertices, indices] = &self.scene.meshes[object.mesh];
            let draw = Draw::new(&self.pipelines[object.pipeline], 0..3)
                .group(1, &self.materials[object.material])
                .vertex_buffer(0, vertices, 0)
                .index_buffer(indices, 0, IndexType::UINT16);
            commands.draw(&draw.push(&object.dot))?;
        }
        Ok(())
    }

    pub fn cast(
        &self,
        commands: &mut RasterCommands<'_>,
        objects: &[Object],
    ) -> framefuse::Result<()> {
        for object in objects {
            let [vertices, indices] = &self.scene.meshes[object.mesh];
            let draw = Draw::new(&self.caster, 0..3).vertex_buffer(0, vertices, 0).index_buffer(
                indices,
                0,
                IndexType::UINT16,
            );
            commands.draw(&draw.push(&object.dot))?;
        }
        Ok(())
    }
}

pub(super) struct Meshes {
    painter: Painter,
    objects: Vec<Object>,
    colors: [Image; 3],
}

impl Meshes {
    pub fn new(device: &Device) -> Result<Self> {
        let color = || device.create_image("color", COLOR);
        Ok(Self {
            painter: Painter::new(device)?,
            objects: scene::objects(DRAWS),
            colors: [color()?, color()?, color()?],
        })
    }
}

impl Workload for Meshes {
    fn declare<'a>(&'a mut self, frame: &mut Frame<'a>) -> Result<()> {
        let colors = self.colors.each_ref().map(|color| frame.import_image("color", color));
        let camera = frame.upload("camera", &CAMERA);
        dot_pass(frame, colors)
            .uniform(0, camera)
            .record(|commands| self.painter.shade(commands, &self.objects));
        Ok(())
    }

    fn check(&self, renderer: &mut Renderer) -> Result<()> {
        let mut colors = self.colors.iter().enumerate();
        colors.try_for_each(|(location, color)| {
            scene::check_meshes(location, &read(renderer.device(), color)?)
        })
    }
}
