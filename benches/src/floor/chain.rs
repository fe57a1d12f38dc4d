//! The `chain` workloads.

use anyhow::Result;
use framefuse::{Device, Renderer, State, Texture, vk};

use super::objects::{GRAPHICS, Objects, Recipe, Target, rendering};
use crate::case::{Case, Clock};
use crate::ours::COLOR;
use crate::workloads::{self, COVER_VERTEX, EDGE, LINK_FRAGMENT};

const DRAWN: vk::ImageLayout = vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL;

/// All that recording reads, with no pointer to follow: the caches are cold after each frame has run.
struct Link {
    set: vk::DescriptorSet,
    /// For its target, and then for the one before, if there is one.
    barriers: [vk::ImageMemoryBarrier2<'static>; 2],
    attachment: [vk::RenderingAttachmentInfo<'static>; 1],
}

pub(super) struct Chain {
    objects: Objects,
    commands: vk::CommandBuffer,
    layout: vk::PipelineLayout,
    pipeline: vk::Pipeline,
    links: Vec<Link>,
    targets: Vec<Target>,
    _zeros: Texture,
}

impl Chain {
    pub fn new(device: &Device, length: u32) -> Result<Self> {
        let zeros = device.create_texture("zeros", COLOR, &[0u32; (EDGE * EDGE) as usize])?;
        // An empty frame carries the upload.
        Renderer::new(device).begin_frame()?.submit()?;

        let mut objects = Objects::new(device);
        let (layout, sampler) =
            (objects.layout(vk::DescriptorType::COMBINED_IMAGE_SAMPLER)?, objects.sampler()?);
        let recipe =
            Recipe { shaders: [COVER_VERTEX, LINK_FRAGMENT], writes: &[true], ..Recipe::default() };
        let pipeline = objects.pipeline(layout, &recipe)?;
        let (mut links, mut targets) = (Vec::new(), Vec::<Target>::new());
        let mut image_view = objects.view(zeros.raw(), COLOR.format)?;
        for _ in 0..length {
            let before = vk::DescriptorImageInfo {
                sampler,
                image_view,
                image_layout: State::SAMPLED.layout,
            };
            let (set, target) = (objects.set(layout, before)?, objects.target(COLOR)?);
            let sample =
                targets.last().map(|last| last.barrier(State::COLOR_ATTACHMENT, State::SAMPLED));
            let barriers = [target.attach(DRAWN), sample.unwrap_or_default()];
            image_view = target.view;
            links.push(Link { set, barriers, attachment: [target.attachment(DRAWN, false, true)] });
            targets.push(target);
        }
        let commands = objects.commands(vk::CommandBufferLevel::PRIMARY)?;
        Ok(Self { objects, commands, layout: layout.raw, pipeline, links, targets, _zeros: zeros })
    }
}

impl Case for Chain {
    fn frame(&mut self, clock: &mut Clock) -> Result<()> {
        let (device, commands) = (self.objects.device.raw(), self.commands);
        // SAFETY: the buffer is recording, and each link's barriers come before its scope.
        self.objects.frame(clock, commands, || unsafe {
            device.cmd_bind_pipeline(commands, GRAPHICS, self.pipeline);
            for (number, link) in self.links.iter().enumerate() {
                let barriers = &link.barriers[..1 + usize::from(number > 0)];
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
            Ok(())
        })
    }

    fn check(&mut self) -> Result<()> {
        let last = &self.targets[self.targets.len() - 1];
        workloads::check_chain(self.links.len() as u32, &self.objects.read(last, DRAWN)?)
    }
}
