//! The `draws-10k` workload.

use anyhow::Result;
use framefuse::{Device, ash, vk};

use super::objects::{GRAPHICS, Layout, Objects, PUSH_STAGES, Recipe, Target, rendering};
use crate::case::{Case, Clock};
use crate::ours::{COLOR, DEPTH};
use crate::workloads::{self, DOT_FRAGMENT, DOT_VERTEX, DRAWS, PIPELINES, dot};

pub const ATTACHED: vk::ImageLayout = vk::ImageLayout::ATTACHMENT_OPTIMAL;

pub(super) struct Draws {
    objects: Objects,
    commands: vk::CommandBuffer,
    layout: vk::PipelineLayout,
    pipelines: Vec<vk::Pipeline>,
    /// Three colours, and depth.
    targets: [Target; 4],
}

pub fn dot_pipelines(
    objects: &mut Objects,
    layout: Layout,
    writes: &[bool],
) -> Result<Vec<vk::Pipeline>> {
    let shaders = [DOT_VERTEX, DOT_FRAGMENT];
    let recipe = |constant| Recipe {
        shaders,
        constant,
        writes,
        has_depth: true,
        tests_depth: true,
        locations: None,
    };
    (0..PIPELINES).map(|number| objects.pipeline(layout, &recipe(number))).collect()
}

/// Draws `count` dots, each with the pipeline that `pipeline` gives for its number.
///
/// # Safety
/// `commands` is recording within a scope that the pipelines suit.
#[inline]
pub unsafe fn draw_dots(
    device: &ash::Device,
    commands: vk::CommandBuffer,
    layout: vk::PipelineLayout,
    count: u32,
    pipeline: impl Fn(usize) -> vk::Pipeline,
) {
    let mut bound = vk::Pipeline::null();
    for (number, dot) in (0..count).map(dot) {
        // SAFETY: the caller's promise.
        unsafe {
            if std::mem::replace(&mut bound, pipeline(number)) != bound {
                device.cmd_bind_pipeline(commands, GRAPHICS, bound);
            }
            device.cmd_push_constants(commands, layout, PUSH_STAGES, 0, bytemuck::bytes_of(&dot));
            device.cmd_draw(commands, 3, 1, 0, 0);
        }
    }
}

impl Draws {
    pub fn new(device: &Device) -> Result<Self> {
        let mut objects = Objects::new(device);
        let layout = objects.layout(vk::DescriptorType::INPUT_ATTACHMENT)?;
        let pipelines = dot_pipelines(&mut objects, layout, &[true; 3])?;
        let targets = [
            objects.target(COLOR)?,
            objects.target(COLOR)?,
            objects.target(COLOR)?,
            objects.target(DEPTH)?,
        ];
        let commands = objects.commands(vk::CommandBufferLevel::PRIMARY)?;
        Ok(Self { objects, commands, layout: layout.raw, pipelines, targets })
    }
}

impl Case for Draws {
    fn frame(&mut self, clock: &mut Clock) -> Result<()> {
        let (device, commands) = (self.objects.device.raw(), self.commands);
        let barriers = self.targets.each_ref().map(|target| target.attach(ATTACHED));
        let colors = [0, 1, 2].map(|at| self.targets[at].attachment(ATTACHED, true, true));
        let depth = self.targets[3].attachment(ATTACHED, true, false);
        // SAFETY: the buffer is recording, and the pipelines were made for these attachments.
        self.objects.frame(clock, commands, || unsafe {
            device.cmd_pipeline_barrier2(
                commands,
                &vk::DependencyInfo::default().image_memory_barriers(&barriers),
            );
            device.cmd_begin_rendering(commands, &rendering(&colors).depth_attachment(&depth));
            draw_dots(device, commands, self.layout, DRAWS, |number| self.pipelines[number]);
            device.cmd_end_rendering(commands);
            Ok(())
        })
    }

    fn check(&mut self) -> Result<()> {
        let [first, second, third] =
            [0, 1, 2].map(|at| self.objects.read(&self.targets[at], ATTACHED));
        workloads::check_draws([&first?, &second?, &third?])
    }
}
