//! The order of the passes for one camera.

use framefuse::{Frame, ImageId};

use super::{DeferredRenderer, Hook, Stage};
use crate::error::{Error, Result};
use crate::pass::{GBuffer, ToneCurve, ToneMapping};

impl DeferredRenderer {
    pub(super) fn declare<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        index: usize,
        target: ImageId,
        has_hooks: bool,
        mut hook: impl FnMut(&mut Frame<'a>, &mut Hook) -> Result<()>,
    ) -> Result<GBuffer> {
        let settings = self.prepared.ok_or(Error::NotPrepared { what: "the deferred renderer" })?;
        let (passes, scene) = (&self.passes, Some(&self.scene));
        let cameras = passes.viewpoints.len();
        let own = passes.viewpoints.get(index).ok_or(Error::NoSuchCamera { index, cameras })?;
        let mut view = self.scene.view(frame, &own.camera, frame.image_desc(target)?.size())?;
        view.place = index;
        if let Some(shadows) = &settings.shadows {
            let depth = (!has_hooks).then_some(&own.cascade_depth);
            passes.shadows.add_culled(frame, &mut view, shadows, scene, depth)?;
        }
        if settings.light_culling {
            passes.light_culling.add_to(frame, &mut view)?;
        }
        // If a hook brings its own occlusion, nothing reads this and the engine drops it.
        let mut early_occlusion = None;
        if let Some(ssao) = settings.ssao.filter(|ssao| !(has_hooks && ssao.sees_hooks)) {
            let depth = passes.prepass.add_to(frame, &view, &self.scene)?;
            early_occlusion = Some(passes.ssao.add_to(frame, &view, depth, &ssao)?);
        }
        let gbuffer = passes.gbuffer.add_culled(frame, &view, scene)?;
        let mut state = Hook { stage: Stage::AfterGBuffer, view, gbuffer, light: gbuffer.hdr };
        state.visit(frame, Stage::AfterGBuffer, &mut hook)?;
        passes.decals.add_to(frame, &state.view, &state.gbuffer)?;
        state.visit(frame, Stage::AfterDecals, &mut hook)?;
        passes.edges.add_to(frame, &state.view, &state.gbuffer)?;
        state.gbuffer.occlusion = state.gbuffer.occlusion.or(early_occlusion);
        if let (Some(ssao), None) = (&settings.ssao, state.gbuffer.occlusion) {
            let open = passes.ssao.add_to(frame, &state.view, state.gbuffer.depth, ssao)?;
            state.gbuffer.occlusion = Some(open);
        }
        if let Some(shown) = settings.debug_view {
            let picture = passes.debug.add_to(frame, &state.view, &state.gbuffer, shown)?;
            let plain = ToneMapping { curve: ToneCurve::Clamp };
            return passes.tone_map.add_to(frame, picture, target, &plain).map(|()| state.gbuffer);
        }

        passes.lighting.add_to(frame, &state.view, &state.gbuffer)?;
        state.visit(frame, Stage::AfterLighting, &mut hook)?;
        own.transparency.add_culled(frame, &state.view, state.light, state.gbuffer.depth, scene)?;
        state.visit(frame, Stage::AfterTransparency, &mut hook)?;

        let mut unlit = None;
        if settings.exact_unlit {
            unlit = passes.unlit.add_mask(frame, &state.view, state.gbuffer.depth, &self.scene)?;
        }
        if settings.taa.is_some() || settings.bloom.is_some() {
            state.light = passes.resolve.add_to(frame, state.light)?;
        }
        if let Some(taa) = &settings.taa {
            let Hook { view, gbuffer, light, .. } = state;
            state.light = own.taa.add_culled(frame, &view, [light, gbuffer.depth], taa, scene)?;
        }
        if let Some(bloom) = &settings.bloom {
            let sharp = state.light;
            state.light = passes.bloom.add_to(frame, sharp, bloom)?;
            if let Some(mask) = unlit {
                passes.unlit.add_restore(frame, "unlit light", [mask, sharp], state.light)?;
            }
        }
        state.visit(frame, Stage::BeforeToneMapping, &mut hook)?;
        passes.tone_map.add_to(frame, state.light, target, &settings.tone_mapping)?;
        if let Some(mask) = unlit {
            let light = passes.resolve.add_to(frame, state.light)?;
            passes.unlit.add_restore(frame, "unlit colours", [mask, light], target)?;
        }
        Ok(state.gbuffer)
    }
}
