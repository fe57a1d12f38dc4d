//! The `chain` workloads.

use anyhow::Result;
use framefuse::{Device, Renderer, State, Texture, ash, vk};

use super::objects::{Descriptor, GRAPHICS, Objects, Target, rendering};
use super::pipeline::Recipe;
use crate::ours::COLOR;
use crate::workloads::{self, COVER_VERTEX, EDGE, LINK_FRAGMENT};
use crate::{Case, Clock};

const DRAWN: vk::ImageLayout = vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL;

/// All that recording reads, with no pointer to follow: the caches are cold after each frame has run.
struct Link {
    set: vk::DescriptorSet,
    /// For its target, and then for the one before, if that is drawn in the frame.
    barriers: [vk::ImageMemoryBarrier2<'static>; 2],
    barrier_count: usize,
    attachment: [vk::RenderingAttachmentInfo<'static>; 1],
}

/// Passes that each sample the one before.
pub(super) struct Links {
    layout: vk::PipelineLayout,
    pipeline: vk::Pipeline,
    links: Vec<Link>,
    targets: Vec<Target>,
}

impl Links {
    /// The first samples `view`, which is that of `drawn` if the frame draws it.
    pub fn new(
        objects: &mut Objects,
        mut view: vk::ImageView,
        drawn: Option<&Target>,
        length: usize,
    ) -> Result<Self> {
        let set_layout = objects.set_layout(&[vk::DescriptorType::COMBINED_IMAGE_SAMPLER])?;
        let (layout, sampler) =
            (objects.pipeline_layout(&[set_layout], false)?, objects.sampler()?);
        let recipe = Recipe {
            shaders: &[COVER_VERTEX, LINK_FRAGMENT],
            writes: &[true],
            ..Recipe::default()
        };
        let pipeline = objects.pipeline(layout, &recipe)?;

        let (mut links, mut targets) = (Vec::new(), Vec::<Target>::new());
        for _ in 0..length {
            let set = objects
                .set(set_layout, &[Descriptor::Sampled(view, sampler, State::SAMPLED.layout)])?;
            let target = objects.target(COLOR)?;
            let sample = targets
                .last()
                .or(drawn)
                .map(|last| last.barrier(State::COLOR_ATTACHMENT, State::SAMPLED));
            links.push(Link {
                set,
                barriers: [target.attach(DRAWN), sample.unwrap_or_default()],
                barrier_count: 1 + usize::from(sample.is_some()),
                attachment: [target.attachment(DRAWN, false, true)],
            });
            view = target.view;
            targets.push(target);
        }
        Ok(Self { layout, pipeline, links, targets })
    }

    /// # Safety
    /// `commands` is recording, outside a scope.
    #[inline]
    pub unsafe fn record(&self, device: &ash::Device, commands: vk::CommandBuffer) {
        // SAFETY: the caller's promise, and each link's barriers come before its scope.
        unsafe {
            device.cmd_bind_pipeline(commands, GRAPHICS, self.pipeline);
            for link in &self.links {
                let barriers = &link.barriers[..link.barrier_count];
                device.cmd_pipeline_barrier2(
                    commands,
                    &vk::DependencyInfo::default().image_memory_barriers(barriers),
                );
                device.cmd_begin_rendering(commands, &rendering(&link.attachment));
                device.cmd_bind_descriptor_sets(
                    commands,
                    GRAPHICS,
                    self.layout,
                    0,
                    &[link.set],
                    &[],
                );
                device.cmd_draw(commands, 3, 1, 0, 0);
                device.cmd_end_rendering(commands);
            }
        }
    }

    /// The pixels of the last.
    pub fn read(&self, objects: &Objects) -> Result<Vec<u32>> {
        objects.read(&self.targets[self.targets.len() - 1], DRAWN)
    }
}

pub(super) struct Chain {
    objects: Objects,
    commands: vk::CommandBuffer,
    links: Links,
    _zeros: Texture,
}

impl Chain {
    pub fn new(device: &Device, length: u32) -> Result<Self> {
        let zeros = device.create_texture("zeros", COLOR, &[0u32; (EDGE * EDGE) as usize])?;
        // An empty frame carries the upload.
        Renderer::new(device).begin_frame()?.submit()?;
        let mut objects = Objects::new(device);
        let view = objects.view(zeros.raw(), COLOR.format)?;
        let links = Links::new(&mut objects, view, None, length as usize)?;
        let commands = objects.commands(vk::CommandBufferLevel::PRIMARY)?;
        Ok(Self { objects, commands, links, _zeros: zeros })
    }
}

impl Case for Chain {
    fn frame(&mut self, clock: &mut Clock) -> Result<()> {
        self.objects.frame(clock, self.commands, || {
            // SAFETY: the buffer has just begun.
            unsafe { self.links.record(self.objects.device.raw(), self.commands) };
            Ok(())
        })
    }

    fn check(&mut self) -> Result<()> {
        workloads::check_chain(self.links.links.len() as u32, &self.links.read(&self.objects)?)
    }
}
