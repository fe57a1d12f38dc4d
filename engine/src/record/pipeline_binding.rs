//! Binding the pipeline, masks and coverage target that a draw asks for.

use ash::vk;

use super::encoder::Encoder;
use crate::bind::{ResolvedState, StateRequest};
use crate::error::Result;
use crate::pipeline::RasterObject;

impl Encoder<'_> {
    pub fn bind_pipeline(&mut self, pipeline: &RasterObject, asked: StateRequest) -> Result<()> {
        let gpu = &**self.context.gpu;
        if !self.context.batch_state {
            self.forget();
        }
        self.asked = StateRequest::default();
        gpu.owns(&pipeline.program.gpu)?;
        let ResolvedState { bound, masks, color_count, backend } =
            match self.context.bound.first_states[self.pass.index()].get() {
                Some((first, resolved)) if *first == asked => *resolved,
                _ => match *self.filter.memory_of(asked) {
                    Some((key, resolved)) if key == (self.pass, asked) => resolved,
                    _ => self.resolve_state(pipeline, asked)?,
                },
            };

        let changed =
            std::mem::replace(&mut self.filter.known.shaders, bound.shaders) != bound.shaders;
        if changed && backend.shader_objects {
            self.filter.stats.state.pipelines.emitted += 1;
            // SAFETY: these are the recipe's own shaders, and it fits the pass.
            unsafe {
                gpu.bind_shaders(self.filter.raw, bound.shaders, &pipeline.state, self.interface())
            }
        }
        let filter = &mut *self.filter;
        // Each of the two is bound again after the other.
        if gpu.info.workarounds.meshes_disturb_compute
            && pipeline.mesh_limits.is_some()
            && std::mem::take(&mut filter.known.compute.pipeline) != vk::Pipeline::null()
        {
            filter.known.graphics.pipeline = vk::Pipeline::null();
        }
        filter.bind(gpu, vk::PipelineBindPoint::GRAPHICS, &bound, pipeline.program.graph_set);
        // A pipeline that holds one of these statically invalidates its dynamic value.
        filter.known.draw_state = Default::default();
        self.has_plain_state &= !pipeline.has_draw_state;
        filter.set_masks(gpu, backend, color_count.into(), masks);
        if gpu.info.coverage_extension {
            filter.set_coverage(
                gpu,
                backend,
                asked.coverage().filter(|_| backend.native_coverage).map(u32::from),
            );
        }
        if self.context.batch_state {
            self.asked = asked;
        }
        Ok(())
    }

    #[inline(never)]
    fn resolve_state(
        &mut self,
        pipeline: &RasterObject,
        asked: StateRequest,
    ) -> Result<ResolvedState> {
        let (interface, filter) = (self.interface(), &mut *self.filter);
        let own = &self.context.bound.passes[self.pass.index()];
        let promoted = pipeline.promoted(&own.promoted)?;
        let pipeline = promoted.as_ref().map_or(pipeline, |own| &own.0);
        let unmasked = pipeline.unmasked(own.unmasked);
        let (backend, variant) = asked.variant(pipeline, interface, unmasked, own.feedback());
        let masks = interface
            .write_masks(asked.masks(), pipeline.outputs, asked.coverage())?
            .opened(unmasked);

        let (pipelines, pass) = self.context.pass(self.pass);
        let built = &mut filter.stats.pipelines_built;
        let bound = pipelines.raster(&pass, pipeline, interface, variant, built)?;

        let color_count = interface.color_formats().len() as u8;
        let resolved = ResolvedState { bound, masks, color_count, backend };
        *filter.memory_of(asked) = Some(((self.pass, asked), resolved));
        if !bound.varies {
            self.context.bound.first_states[self.pass.index()].get_or_init(|| (asked, resolved));
        }
        Ok(resolved)
    }
}
