//! The `game-frame` workload.

use anyhow::Result;
use framefuse::ash::khr::dynamic_rendering_local_read;
use framefuse::vk::{AccessFlags2 as Access, DescriptorType as Kind, PipelineStageFlags2 as Stage};
use framefuse::{Buffer, Device, State, vk};

use super::chain::Links;
use super::draws::ATTACHED;
use super::meshes::Painter;
use super::objects::{
    Descriptor, GRAPHICS, Objects, Target, location_info, memory_barrier, rendering,
};
use super::pipeline::Recipe;
use super::threads::{LOCATIONS, READ, show_colors_to_inputs};
use crate::ours::{COLOR, DEPTH};
use crate::scene::{
    self, CASCADE_DRAWS, CASCADES, DISPATCHES, G_BUFFER_DRAWS, Object, POST_PASSES,
};
use crate::workloads::{COUNT_COMPUTE, COVER_VERTEX, LIGHT_FRAGMENT};
use crate::{Case, Clock};

const COMPUTE: vk::PipelineBindPoint = vk::PipelineBindPoint::COMPUTE;

pub(super) struct GameFrame {
    objects: Objects,
    local_read: dynamic_rendering_local_read::Device,
    commands: vk::CommandBuffer,
    painter: Painter,
    visible: Vec<Object>,
    cascades: Vec<Target>,
    count: (vk::PipelineLayout, vk::Pipeline, Vec<vk::DescriptorSet>),
    light: (vk::PipelineLayout, vk::Pipeline, vk::DescriptorSet),
    /// The three colours of the G-buffer, the lit picture, and depth.
    targets: Vec<Target>,
    post: Links,
    _lights: Vec<Buffer>,
}

impl GameFrame {
    pub fn new(device: &Device) -> Result<Self> {
        let mut objects = Objects::new(device);
        let painter = Painter::new(&mut objects, &[true, true, true, false])?;
        let mut targets = |descs: &[_]| {
            descs.iter().map(|&desc| objects.target(desc)).collect::<Result<Vec<_>>>()
        };
        let (cascades, targets) =
            (targets(&[DEPTH; CASCADES])?, targets(&[COLOR, COLOR, COLOR, COLOR, DEPTH])?);

        let lights = (0..DISPATCHES)
            .map(|_| device.create_buffer("lights", 4))
            .collect::<Result<Vec<_>, _>>()?;
        let buffers = [painter.scene.zero.raw()].into_iter().chain(lights.iter().map(Buffer::raw));
        let buffers = Vec::from_iter(buffers.map(Descriptor::Storage));
        let set = objects.set_layout(&[Kind::STORAGE_BUFFER; 2])?;
        let layout = objects.pipeline_layout(&[set], false)?;
        let sets = buffers.windows(2).map(|pair| objects.set(set, pair)).collect::<Result<_>>()?;
        let count = (layout, objects.compute_pipeline(layout, COUNT_COMPUTE)?, sets);

        let sampler = objects.sampler()?;
        let inputs = targets[..3].iter().map(|target| Descriptor::Input(target.view, READ));
        let shadows = cascades
            .iter()
            .map(|map| Descriptor::Sampled(map.view, sampler, State::SAMPLED.layout));
        let contents = Vec::from_iter(inputs.chain(shadows).chain([buffers[DISPATCHES]]));
        let set = objects.set_layout(&Vec::from_iter(contents.iter().map(Descriptor::kind)))?;
        let layout = objects.pipeline_layout(&[set], false)?;
        let recipe = Recipe {
            shaders: &[COVER_VERTEX, LIGHT_FRAGMENT],
            writes: &[false, false, false, true],
            has_depth: true,
            locations: Some(&LOCATIONS[1]),
            ..Recipe::default()
        };
        let light = (layout, objects.pipeline(layout, &recipe)?, objects.set(set, &contents)?);

        let post = Links::new(&mut objects, targets[3].view, Some(&targets[3]), POST_PASSES)?;
        Ok(Self {
            local_read: dynamic_rendering_local_read::Device::new(
                device.raw_instance(),
                device.raw(),
            ),
            commands: objects.commands(vk::CommandBufferLevel::PRIMARY)?,
            visible: scene::objects(G_BUFFER_DRAWS),
            objects,
            painter,
            cascades,
            count,
            light,
            targets,
            post,
            _lights: lights,
        })
    }
}

impl Case for GameFrame {
    fn frame(&mut self, clock: &mut Clock) -> Result<()> {
        let (device, commands) = (self.objects.device.raw(), self.commands);
        let written = (Stage::COMPUTE_SHADER, Access::SHADER_STORAGE_WRITE);
        let [to_compute, to_lighting] = [Stage::COMPUTE_SHADER, Stage::FRAGMENT_SHADER]
            .map(|stage| [memory_barrier(written, (stage, Access::SHADER_STORAGE_READ))]);
        let drawn = State::new(
            ATTACHED,
            Stage::LATE_FRAGMENT_TESTS,
            Access::DEPTH_STENCIL_ATTACHMENT_WRITE,
        );
        let before_shadows = Vec::from_iter(self.cascades.iter().map(|map| map.attach(ATTACHED)));
        let shadows =
            Vec::from_iter(self.cascades.iter().map(|map| map.attachment(ATTACHED, true, true)));
        let sampled = self.cascades.iter().map(|map| map.barrier(drawn, State::SAMPLED));
        let layouts = [READ, READ, READ, State::COLOR_ATTACHMENT.layout, ATTACHED];
        let before_scope =
            Vec::from_iter(sampled.chain(
                self.targets.iter().zip(layouts).map(|(target, layout)| target.attach(layout)),
            ));
        let attachments =
            [0, 1, 2, 3, 4].map(|at| self.targets[at].attachment(layouts[at], at != 3, at == 3));
        let call = vk::DependencyInfo::default();

        // SAFETY: the buffer is recording, and each pass's barriers come before it.
        self.objects.frame(clock, commands, || unsafe {
            device.cmd_pipeline_barrier2(commands, &call.image_memory_barriers(&before_shadows));
            for (depth, casters) in shadows.iter().zip(self.visible.chunks(CASCADE_DRAWS as usize))
            {
                device.cmd_begin_rendering(commands, &rendering(&[]).depth_attachment(depth));
                self.painter.draw::<false>(device, commands, casters);
                device.cmd_end_rendering(commands);
            }

            let (layout, pipeline, sets) = &self.count;
            device.cmd_bind_pipeline(commands, COMPUTE, *pipeline);
            for (number, &set) in sets.iter().enumerate() {
                if number > 0 {
                    device.cmd_pipeline_barrier2(commands, &call.memory_barriers(&to_compute));
                }
                device.cmd_bind_descriptor_sets(commands, COMPUTE, *layout, 0, &[set], &[]);
                device.cmd_dispatch(commands, 1, 1, 1);
            }

            device.cmd_pipeline_barrier2(
                commands,
                &call.memory_barriers(&to_lighting).image_memory_barriers(&before_scope),
            );
            device.cmd_begin_rendering(
                commands,
                &rendering(&attachments[..4]).depth_attachment(&attachments[4]),
            );
            self.painter.draw::<true>(device, commands, &self.visible);
            show_colors_to_inputs(device, commands);
            (self.local_read.fp().cmd_set_rendering_attachment_locations_khr)(
                commands,
                &location_info(&LOCATIONS[1]),
            );
            let (layout, pipeline, set) = self.light;
            device.cmd_bind_pipeline(commands, GRAPHICS, pipeline);
            device.cmd_bind_descriptor_sets(commands, GRAPHICS, layout, 0, &[set], &[]);
            device.cmd_draw(commands, 3, 1, 0, 0);
            device.cmd_end_rendering(commands);

            self.post.record(device, commands);
            Ok(())
        })
    }

    fn check(&mut self) -> Result<()> {
        scene::check_game_frame(&self.post.read(&self.objects)?)
    }
}
