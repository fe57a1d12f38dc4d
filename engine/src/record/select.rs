//! Binding the pipeline, masks and coverage target that a draw asks for.

use ash::vk;

use super::binding::Selection;
use super::encoder::Encoder;
use crate::device::pipeline::interface::WriteMasks;
use crate::device::pipeline::{Backend, Raster};
use crate::error::Result;

/// What a draw asks for, in its pass's own locations.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Asked {
    /// The id.
    pub pipeline: u64,
    pub masks: WriteMasks,
    pub coverage: Option<u8>,
}

/// What that comes to in the pass's scope.
#[derive(Clone, Copy)]
pub(super) struct Answer {
    selection: Selection,
    /// By attachment index.
    masks: WriteMasks,
    color_count: u8,
    backend: Backend,
}

impl Encoder<'_> {
    pub fn select(&mut self, pipeline: &Raster, asked: Asked) -> Result<()> {
        let gpu = &**self.context.gpu;
        if !self.context.batch_state {
            self.filter.forget();
            self.draws_whole_area = false;
        }
        self.filter.known.asked = None;
        gpu.owns(&pipeline.program.gpu)?;
        let Answer { selection, masks, color_count, backend } =
            match self.context.bound.first_answers[self.pass.index()].get() {
                Some((first, answer)) if *first == asked => *answer,
                _ => self.answer(pipeline, asked)?,
            };

        let changed = std::mem::replace(&mut self.filter.known.shaders, selection.shaders)
            != selection.shaders;
        if changed && backend.shader_objects {
            self.filter.stats.state.pipelines.emitted += 1;
            // SAFETY: these are the recipe's own shaders, and it fits the pass.
            unsafe {
                gpu.bind_shaders(
                    self.filter.raw,
                    selection.shaders,
                    &pipeline.state,
                    self.interface(),
                )
            }
        }
        let filter = &mut *self.filter;
        filter.bind(gpu, vk::PipelineBindPoint::GRAPHICS, &selection, pipeline.program.graph_set);
        filter.set_viewport(gpu, self.viewport);
        filter.set_masks(gpu, backend, color_count.into(), masks);
        if gpu.profile.coverage_extension {
            filter.set_coverage(
                gpu,
                backend,
                asked.coverage.filter(|_| backend.native_coverage).map(u32::from),
            );
        }
        filter.known.asked = Some(asked).filter(|_| self.context.batch_state);
        Ok(())
    }

    #[inline(never)]
    fn answer(&mut self, pipeline: &Raster, asked: Asked) -> Result<Answer> {
        let (interface, filter) = (self.interface(), &mut *self.filter);
        let backend = pipeline.backend(interface);
        let variant = backend.variant_state(asked.masks, asked.coverage);
        let masks = interface.write_masks(asked.masks, pipeline.outputs, asked.coverage)?;

        let spread = (variant.masks.0.wrapping_mul(0x9e37_79b9) >> 28) as usize;
        let place = (asked.pipeline as usize ^ spread) % filter.remembered.len();
        let ((known, selection), key) =
            (&mut filter.remembered[place], Some((self.pass, asked.pipeline, variant)));
        if *known != key {
            let built = &mut filter.stats.pipelines_built;
            *selection =
                self.context.select_raster(self.pass, pipeline, interface, variant, built)?;
            *known = key;
        }

        let color_count = interface.color_formats().len() as u8;
        let answer = Answer { selection: *selection, masks, color_count, backend };
        if !selection.varies {
            self.context.bound.first_answers[self.pass.index()].get_or_init(|| (asked, answer));
        }
        Ok(answer)
    }
}
