//! The `draws-10k` workload.

use anyhow::Result;
use framefuse::{Device, vk};

use super::objects::{GRAPHICS, Objects, PUSH_STAGES, Target, rendering};
use super::pipeline::Recipe;
use crate::case::{Case, Clock};
use crate::ours::{COLOR, DEPTH};
use crate::workloads::{self, DOT_FRAGMENT, DOT_VERTEX, GROUPED_DOTS, PIPELINES};

pub const ATTACHED: vk::ImageLayout = vk::ImageLayout::ATTACHMENT_OPTIMAL;

pub(super) struct Draws {
    objects: Objects,
    commands: vk::CommandBuffer,
    layout: vk::PipelineLayout,
    pipelines: Vec<vk::Pipeline>,
    targets: GBuffer,
}

/// Three colours, and depth.
pub(super) struct GBuffer(pub [Target; 4]);

impl GBuffer {
    pub fn new(objects: &mut Objects) -> Result<Self> {
        Ok(Self([
            objects.target(COLOR)?,
            objects.target(COLOR)?,
            objects.target(COLOR)?,
            objects.target(DEPTH)?,
        ]))
    }

    /// Runs a frame of one scope, which clears them all, and in which `draw` records.
    pub fn frame(
        &self,
        objects: &Objects,
        clock: &mut Clock,
        commands: vk::CommandBuffer,
        draw: impl FnOnce(),
    ) -> Result<()> {
        let device = objects.device.raw();
        let barriers = self.0.each_ref().map(|target| target.attach(ATTACHED));
        let colors = [0, 1, 2].map(|at| self.0[at].attachment(ATTACHED, true, true));
        let depth = self.0[3].attachment(ATTACHED, true, false);
        // SAFETY: the buffer is recording, and the barriers come before the scope.
        objects.frame(clock, commands, || unsafe {
            device.cmd_pipeline_barrier2(
                commands,
                &vk::DependencyInfo::default().image_memory_barriers(&barriers),
            );
            device.cmd_begin_rendering(commands, &rendering(&colors).depth_attachment(&depth));
            draw();
            device.cmd_end_rendering(commands);
            Ok(())
        })
    }
}

pub fn dot_pipelines(
    objects: &mut Objects,
    layout: vk::PipelineLayout,
    writes: &[bool],
) -> Result<Vec<vk::Pipeline>> {
    let shaders = &[DOT_VERTEX, DOT_FRAGMENT];
    let recipe = |constant| Recipe {
        shaders,
        constant,
        writes,
        has_depth: true,
        tests_depth: true,
        ..Recipe::default()
    };
    (0..PIPELINES).map(|number| objects.pipeline(layout, &recipe(number))).collect()
}

impl Draws {
    pub fn new(device: &Device) -> Result<Self> {
        let mut objects = Objects::new(device);
        let layout = objects.pipeline_layout(&[], true)?;
        let pipelines = dot_pipelines(&mut objects, layout, &[true; 3])?;
        let targets = GBuffer::new(&mut objects)?;
        let commands = objects.commands(vk::CommandBufferLevel::PRIMARY)?;
        Ok(Self { objects, commands, layout, pipelines, targets })
    }
}

impl Case for Draws {
    fn frame(&mut self, clock: &mut Clock) -> Result<()> {
        let (device, commands) = (self.objects.device.raw(), self.commands);
        // SAFETY: the scope is open, and the pipelines were made for its attachments.
        self.targets.frame(&self.objects, clock, commands, || unsafe {
            for (&pipeline, dots) in self.pipelines.iter().zip(&*GROUPED_DOTS) {
                device.cmd_bind_pipeline(commands, GRAPHICS, pipeline);
                for dot in dots {
                    device.cmd_push_constants(
                        commands,
                        self.layout,
                        PUSH_STAGES,
                        0,
                        bytemuck::bytes_of(dot),
                    );
                    device.cmd_draw(commands, 3, 1, 0, 0);
                }
            }
        })
    }

    fn check(&mut self) -> Result<()> {
        let [first, second, third] =
            [0, 1, 2].map(|at| self.objects.read(&self.targets.0[at], ATTACHED));
        workloads::check_draws([&first?, &second?, &third?])
    }
}
