//! The `meshes-10k` workload.

use anyhow::Result;
use framefuse::vk::DescriptorType as Kind;
use framefuse::{Device, State, StaticBuffer, ash, vk};

use super::draws::{ATTACHED, GBuffer};
use super::objects::{Descriptor, GRAPHICS, Objects, PUSH_STAGES};
use super::pipeline::Recipe;
use crate::scene::{self, CAMERA, Object, Scene};
use crate::workloads::{DRAWS, MESH_FRAGMENT, MESH_VERTEX, PIPELINES};
use crate::{Case, Clock};

/// The scene's handles, with what draws them.
pub(super) struct Painter {
    meshes: Vec<[vk::Buffer; 2]>,
    materials: Vec<vk::DescriptorSet>,
    camera: vk::DescriptorSet,
    layout: vk::PipelineLayout,
    pipelines: Vec<vk::Pipeline>,
    caster: vk::Pipeline,
    pub scene: Scene,
    _camera: StaticBuffer,
}

impl Painter {
    /// `writes` is by attachment index.
    pub fn new(objects: &mut Objects, writes: &[bool]) -> Result<Self> {
        let camera = objects.device.create_static_buffer("camera", &CAMERA)?;
        let scene = Scene::new(&objects.device)?;
        let sets = [
            objects.set_layout(&[Kind::UNIFORM_BUFFER])?,
            objects.set_layout(&[Kind::COMBINED_IMAGE_SAMPLER, Kind::UNIFORM_BUFFER])?,
        ];
        let (layout, sampler) = (objects.pipeline_layout(&sets, true)?, objects.sampler()?);
        let mut materials = Vec::new();
        for (map, factor) in &scene.materials {
            let view = objects.view(map.raw(), map.desc().format)?;
            let contents = [
                Descriptor::Sampled(view, sampler, State::SAMPLED.layout),
                Descriptor::Uniform(factor.raw()),
            ];
            materials.push(objects.set(sets[1], &contents)?);
        }
        let caster = Recipe {
            shaders: &[MESH_VERTEX],
            has_vertices: true,
            has_depth: true,
            tests_depth: true,
            ..Recipe::default()
        };
        let shaded = |constant| Recipe {
            shaders: &[MESH_VERTEX, MESH_FRAGMENT],
            constant,
            writes,
            ..caster
        };
        Ok(Self {
            meshes: scene
                .meshes
                .iter()
                .map(|mesh| mesh.each_ref().map(StaticBuffer::raw))
                .collect(),
            materials,
            camera: objects.set(sets[0], &[Descriptor::Uniform(camera.raw())])?,
            layout,
            pipelines: (0..PIPELINES)
                .map(|number| objects.pipeline(layout, &shaded(number)))
                .collect::<Result<_>>()?,
            caster: objects.pipeline(layout, &caster)?,
            scene,
            _camera: camera,
        })
    }

    /// Draws the objects, with their materials if `SHADED`.
    ///
    /// # Safety
    /// `commands` is recording within a scope that those pipelines suit.
    pub unsafe fn draw<const SHADED: bool>(
        &self,
        device: &ash::Device,
        commands: vk::CommandBuffer,
        objects: &[Object],
    ) {
        let (mut pipeline, mut material) = (usize::MAX, usize::MAX);
        // SAFETY: the caller's promise.
        unsafe {
            device.cmd_bind_descriptor_sets(
                commands,
                GRAPHICS,
                self.layout,
                0,
                &[self.camera],
                &[],
            );
            if !SHADED {
                device.cmd_bind_pipeline(commands, GRAPHICS, self.caster);
            }
            for object in objects {
                if SHADED && std::mem::replace(&mut pipeline, object.pipeline) != pipeline {
                    device.cmd_bind_pipeline(commands, GRAPHICS, self.pipelines[pipeline]);
                }
                if SHADED && std::mem::replace(&mut material, object.material) != material {
                    device.cmd_bind_descriptor_sets(
                        commands,
                        GRAPHICS,
                        self.layout,
                        1,
                        &[self.materials[material]],
                        &[],
                    );
                }
                let [vertices, indices] = self.meshes[object.mesh];
                device.cmd_bind_vertex_buffers(commands, 0, &[vertices], &[0]);
                device.cmd_bind_index_buffer(commands, indices, 0, vk::IndexType::UINT16);
                device.cmd_push_constants(
                    commands,
                    self.layout,
                    PUSH_STAGES,
                    0,
                    bytemuck::bytes_of(&object.dot),
                );
                device.cmd_draw_indexed(commands, 3, 1, 0, 0, 0);
            }
        }
    }
}

pub(super) struct Meshes {
    objects: Objects,
    commands: vk::CommandBuffer,
    painter: Painter,
    visible: Vec<Object>,
    targets: GBuffer,
}

impl Meshes {
    pub fn new(device: &Device) -> Result<Self> {
        let mut objects = Objects::new(device);
        let (painter, targets) =
            (Painter::new(&mut objects, &[true; 3])?, GBuffer::new(&mut objects)?);
        let commands = objects.commands(vk::CommandBufferLevel::PRIMARY)?;
        Ok(Self { objects, commands, painter, visible: scene::objects(DRAWS), targets })
    }
}

impl Case for Meshes {
    fn frame(&mut self, clock: &mut Clock) -> Result<()> {
        let (device, commands) = (self.objects.device.raw(), self.commands);
        // SAFETY: the scope is open, and the pipelines were made for its attachments.
        let draw = || unsafe { self.painter.draw::<true>(device, commands, &self.visible) };
        self.targets.frame(&self.objects, clock, commands, draw)
    }

    fn check(&mut self) -> Result<()> {
        (0..3).try_for_each(|at| {
            scene::check_meshes(at, &self.objects.read(&self.targets.0[at], ATTACHED)?)
        })
    }
}
