//! What is recorded between the draws of a pass that reads its own attachment.

use ash::vk::{
    self, AccessFlags2 as Accesses, ImageLayout as Layout, PipelineStageFlags2 as Stages,
};

use super::encoder::{Encoder, LastDraw};
use crate::bind::{BoundFeedback, BoundPass, InputCopy, PHANTOM_BARRIER, memory_barrier};
use crate::compile::{drawing_accesses, sampled_layout};
use crate::graph::Region;
use crate::plan::{Dependency, Feedback};
use crate::resource::image_copy;

impl Encoder<'_> {
    /// Call it before each draw command.
    #[inline(always)]
    pub fn separate_draws(&mut self) {
        if self.last_draw.is_some() {
            self.separate(LastDraw::Own);
        }
    }

    /// Whether the draws of one command could miss each other's results. What is recorded only for
    /// the validation layer does not count, as parting a command resets `gl_DrawID`.
    pub fn must_part_draws(&self) -> bool {
        let feedback = || self.context.bound.passes[self.pass.index()].feedback();
        self.last_draw.is_some()
            && matches!(feedback(), Some(Feedback::Barriers | Feedback::Copies))
    }

    pub fn separate_raw_draws(&mut self) {
        if self.last_draw.is_some() {
            self.separate(LastDraw::Other);
        }
    }

    #[cold]
    fn separate(&mut self, next: LastDraw) {
        let (last, view_mask) = (self.last_draw.replace(next), self.interface().view_mask());
        let pass = &self.context.bound.passes[self.pass.index()];
        match pass.feedback.as_deref() {
            Some(BoundFeedback { kind: Feedback::Copies, copies, .. }) => {
                copies.iter().for_each(|copy| self.copy_input(pass, copy))
            }
            Some(BoundFeedback { kind: Feedback::RasterOrder, .. })
                if (last, next) == (Some(LastDraw::Own), LastDraw::Own)
                    && !self.gpu.info.workarounds.hazards_ignore_raster_order => {}
            // The first draw may follow a clear, or the draws of another thread.
            Some(feedback) => self.filter.by_region(self.gpu, view_mask, &feedback.barriers),
            None => {}
        }
        if pass.phantom_barriers.between_draws && last != Some(LastDraw::None) {
            self.filter.by_region(self.gpu, view_mask, &[PHANTOM_BARRIER]);
        }
    }

    /// Ends the scope, copies the render area of an attachment, and begins the scope again.
    fn copy_input(&mut self, pass: &BoundPass, copy: &InputCopy) {
        let (bound, device, commands) = (self.context.bound, &self.gpu.raw, self.filter.raw);
        let (InputCopy { input, attachment, image: target }, step) =
            (copy, pass.step.expect("the pass runs"));
        let source = bound.backings[input.resource.index()].image().expect("an input is an image");
        let (stages, reads, writes) =
            drawing_accesses(vk::ImageAspectFlags::COLOR | vk::ImageAspectFlags::DEPTH);
        let (copy_read, copy_write) =
            ((Stages::COPY, Accesses::TRANSFER_READ), (Stages::COPY, Accesses::TRANSFER_WRITE));
        let (from, to, sampled) = (
            Layout::TRANSFER_SRC_OPTIMAL,
            Layout::TRANSFER_DST_OPTIMAL,
            sampled_layout(input.range.aspects),
        );
        let before = [
            source.transition(
                input.range,
                [attachment.layout, from],
                [(stages, writes), copy_read],
            ),
            target.transition(
                copy.range(),
                [Layout::UNDEFINED, to],
                [(Stages::FRAGMENT_SHADER, Accesses::NONE), copy_write],
            ),
        ];
        let after = [
            source.transition(
                input.range,
                [from, attachment.layout],
                [(Stages::COPY, Accesses::NONE), (stages, reads | writes)],
            ),
            target.transition(
                copy.range(),
                [to, sampled],
                [copy_write, (Stages::FRAGMENT_SHADER, Accesses::SHADER_SAMPLED_READ)],
            ),
        ];
        // For the other attachments, which are stored and loaded again.
        let others = [memory_barrier(&Dependency {
            src_stages: stages,
            src_access: writes,
            dst_stages: stages,
            dst_access: reads | writes,
        })];
        let vk::Rect2D { offset, extent } = self.area;
        let area = Region::new([offset.x as u32, offset.y as u32], [extent.width, extent.height]);
        let call = vk::DependencyInfo::default();
        self.filter.stats.barrier_calls += 2;
        // SAFETY: the pass has an inline scope to itself, which stores all that it writes. The two images
        // are alike, and have the usage for a copy.
        unsafe {
            device.cmd_end_rendering(commands);
            device.cmd_pipeline_barrier2(
                commands,
                &call.memory_barriers(&others).image_memory_barriers(&before),
            );
            device.cmd_copy_image(
                commands,
                source.raw,
                from,
                target.raw,
                to,
                &[image_copy((input.range, area), (copy.range(), area))],
            );
            device.cmd_pipeline_barrier2(commands, &call.image_memory_barriers(&after));
            bound
                .prebuilt
                .with_continuation(step, |info| device.cmd_begin_rendering(commands, info));
        }
    }
}
