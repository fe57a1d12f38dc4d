//! The `threads` workloads: both passes inline, or each in a secondary on a thread of its own.

use anyhow::Result;
use framefuse::ash::khr::dynamic_rendering_local_read;
use framefuse::{Device, ash, vk};

use super::draws::{ATTACHED, dot_pipelines};
use super::objects::{
    Descriptor, GRAPHICS, Objects, PUSH_STAGES, Target, location_info, memory_barrier, rendering,
};
use super::pipeline::Recipe;
use crate::case::{Case, Clock};
use crate::ours::{COLOR, DEPTH};
use crate::workloads::{self, ADD_FRAGMENT, DOT_VERTEX, DRAWS_PER_MERGED_PASS, dot};

pub const READ: vk::ImageLayout = vk::ImageLayout::RENDERING_LOCAL_READ_KHR;
/// The three colours of the dots, the sum, and depth.
const LAYOUTS: [vk::ImageLayout; 5] = [READ, ATTACHED, ATTACHED, ATTACHED, ATTACHED];
pub const LOCATIONS: [[u32; 4]; 2] = [[0, 1, 2, 3], [3, 1, 2, 0]];

pub(super) struct Merged {
    objects: Objects,
    local_read: dynamic_rendering_local_read::Device,
    primary: vk::CommandBuffer,
    passes: Passes,
    workers: Option<(rayon_core::ThreadPool, [vk::CommandBuffer; 2])>,
    targets: Vec<Target>,
}

/// What threads share.
struct Passes {
    device: ash::Device,
    layout: vk::PipelineLayout,
    dots: Vec<vk::Pipeline>,
    add: vk::Pipeline,
    input: vk::DescriptorSet,
}

impl Merged {
    pub fn new(device: &Device, threads: usize) -> Result<Self> {
        let mut objects = Objects::new(device);
        let targets =
            [COLOR, COLOR, COLOR, COLOR, DEPTH].into_iter().map(|desc| objects.target(desc));
        let targets = targets.collect::<Result<Vec<_>>>()?;
        let set = objects.set_layout(&[vk::DescriptorType::INPUT_ATTACHMENT])?;
        let layout = objects.pipeline_layout(&[set], true)?;
        let add = Recipe {
            shaders: &[DOT_VERTEX, ADD_FRAGMENT],
            writes: &[false, false, false, true],
            has_depth: true,
            locations: Some(&LOCATIONS[1]),
            ..Recipe::default()
        };

        let passes = Passes {
            device: device.raw().clone(),
            layout,
            dots: dot_pipelines(&mut objects, layout, &[true, true, true, false])?,
            add: objects.pipeline(layout, &add)?,
            input: objects.set(set, &[Descriptor::Input(targets[0].view, READ)])?,
        };
        let mut secondary = || objects.commands(vk::CommandBufferLevel::SECONDARY);
        let workers = match threads {
            1 => None,
            _ => Some((
                rayon_core::ThreadPoolBuilder::new().num_threads(1).build()?,
                [secondary()?, secondary()?],
            )),
        };
        let local_read =
            dynamic_rendering_local_read::Device::new(device.raw_instance(), device.raw());
        let primary = objects.commands(vk::CommandBufferLevel::PRIMARY)?;
        Ok(Self { objects, local_read, primary, passes, workers, targets })
    }
}

impl Passes {
    /// # Safety
    /// `commands` is recording within the scope, under that pass's locations.
    unsafe fn draw(&self, commands: vk::CommandBuffer, pass: usize) {
        let Self { device, layout, .. } = self;
        // SAFETY: the caller's promise.
        unsafe {
            if pass == 0 {
                return draw_dots(device, commands, *layout, DRAWS_PER_MERGED_PASS, |number| {
                    self.dots[number]
                });
            }
            device.cmd_bind_descriptor_sets(commands, GRAPHICS, *layout, 0, &[self.input], &[]);
            draw_dots(device, commands, *layout, DRAWS_PER_MERGED_PASS, |_| self.add);
        }
    }

    /// # Safety
    /// `commands` is a secondary that has not begun, and no other thread uses its pool.
    unsafe fn record_secondary(
        &self,
        commands: vk::CommandBuffer,
        pass: usize,
    ) -> Result<(), vk::Result> {
        let mut scope = vk::CommandBufferInheritanceRenderingInfo::default()
            .flags(vk::RenderingFlags::CONTENTS_INLINE_EXT)
            .color_attachment_formats(&[COLOR.format; 4])
            .depth_attachment_format(DEPTH.format)
            .rasterization_samples(vk::SampleCountFlags::TYPE_1);
        let mut locations = location_info(&LOCATIONS[pass]);
        let inheritance = vk::CommandBufferInheritanceInfo::default()
            .push_next(&mut locations)
            .push_next(&mut scope);
        let usage = vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT
            | vk::CommandBufferUsageFlags::RENDER_PASS_CONTINUE;
        // SAFETY: the caller's promise.
        unsafe {
            self.device.begin_command_buffer(
                commands,
                &vk::CommandBufferBeginInfo::default().flags(usage).inheritance_info(&inheritance),
            )?;
            self.draw(commands, pass);
            self.device.end_command_buffer(commands)
        }
    }
}

impl Case for Merged {
    fn frame(&mut self, clock: &mut Clock) -> Result<()> {
        let (device, primary, passes) = (self.objects.device.raw(), self.primary, &self.passes);
        let barriers = [0, 1, 2, 3, 4].map(|at| self.targets[at].attach(LAYOUTS[at]));
        let attachments =
            [0, 1, 2, 3, 4].map(|at| self.targets[at].attachment(LAYOUTS[at], at != 3, at == 3));
        let mut scope = rendering(&attachments[..4]).depth_attachment(&attachments[4]);

        // SAFETY: the primary is recording, and each secondary has a pool and a thread of its own.
        self.objects.frame(clock, primary, || unsafe {
            if let Some((pool, secondaries)) = &self.workers {
                let record = |pass| passes.record_secondary(secondaries[pass], pass);
                let mut second = Ok(());
                let first = pool.in_place_scope(|scope| {
                    scope.spawn(|_| second = record(1));
                    record(0)
                });
                first.and(second)?;
                scope.flags = vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS
                    | vk::RenderingFlags::CONTENTS_INLINE_EXT;
            }
            let run = |pass: usize| match &self.workers {
                Some((_, secondaries)) => {
                    device.cmd_execute_commands(primary, &[secondaries[pass]])
                }
                None => passes.draw(primary, pass),
            };
            device.cmd_pipeline_barrier2(
                primary,
                &vk::DependencyInfo::default().image_memory_barriers(&barriers),
            );
            device.cmd_begin_rendering(primary, &scope);
            run(0);
            show_colors_to_inputs(device, primary);
            (self.local_read.fp().cmd_set_rendering_attachment_locations_khr)(
                primary,
                &location_info(&LOCATIONS[1]),
            );
            run(1);
            device.cmd_end_rendering(primary);
            Ok(())
        })
    }

    fn check(&mut self) -> Result<()> {
        workloads::check_merged(&self.objects.read(&self.targets[3], ATTACHED)?)
    }
}

/// Draws `count` dots, each with the pipeline that `pipeline` gives for its number.
///
/// # Safety
/// `commands` is recording within a scope that the pipelines suit.
#[inline]
unsafe fn draw_dots(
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

/// # Safety
/// `commands` is recording within a scope, on a device with local read.
#[inline]
pub unsafe fn show_colors_to_inputs(device: &ash::Device, commands: vk::CommandBuffer) {
    use vk::{AccessFlags2 as Access, PipelineStageFlags2 as Stage};
    let barrier = [memory_barrier(
        (Stage::COLOR_ATTACHMENT_OUTPUT, Access::COLOR_ATTACHMENT_WRITE),
        (Stage::FRAGMENT_SHADER, Access::INPUT_ATTACHMENT_READ),
    )];
    let info = vk::DependencyInfo::default().dependency_flags(vk::DependencyFlags::BY_REGION);
    // SAFETY: the caller's promise.
    unsafe { device.cmd_pipeline_barrier2(commands, &info.memory_barriers(&barrier)) }
}
