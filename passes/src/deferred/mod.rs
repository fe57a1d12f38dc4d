//! The passes, assembled.

mod hook;
mod replace;

use framefuse::{Device, Frame, ImageId};

pub use self::hook::{Hook, Stage};
use crate::error::{Error, Result};
use crate::gpu::GpuScene;
use crate::pass::{
    BloomPass, DebugPass, DecalPass, EdgePass, GBuffer, GBufferPass, LightCullingPass,
    LightingPass, ResolvePass, ShadowPass, SsaoPass, TaaPass, ToneCurve, ToneMapPass, ToneMapping,
    TransparencyPass,
};
use crate::scene::{Camera, Scene};
use crate::settings::Settings;
use crate::shaders::Shaders;

/// Draws a [`Scene`] with the passes that its [`Settings`] ask for.
///
/// With no effects there are five. With local read they are one scope, which loads nothing and
/// stores only the final image.
#[derive(Debug)]
pub struct DeferredRenderer {
    settings: Settings,
    device: Device,
    shaders: Shaders,
    scene: GpuScene,
    passes: Passes,
    /// `None` unless the last `prepare` succeeded.
    prepared: Option<(Camera, Settings)>,
}

#[derive(Debug)]
struct Passes {
    gbuffer: GBufferPass,
    decals: DecalPass,
    edges: EdgePass,
    lighting: LightingPass,
    transparency: TransparencyPass,
    tone_map: ToneMapPass,
    shadows: ShadowPass,
    light_culling: LightCullingPass,
    ssao: SsaoPass,
    debug: DebugPass,
    resolve: ResolvePass,
    taa: TaaPass,
    bloom: BloomPass,
}

impl Passes {
    fn new(device: &Device, shaders: &Shaders) -> Result<Self> {
        Ok(Self {
            gbuffer: GBufferPass::with_shaders(device, shaders)?,
            decals: DecalPass::with_shaders(device, shaders)?,
            edges: EdgePass::with_shaders(device, shaders)?,
            lighting: LightingPass::with_shaders(device, shaders)?,
            transparency: TransparencyPass::with_shaders(device, shaders)?,
            tone_map: ToneMapPass::with_shaders(device, shaders)?,
            shadows: ShadowPass::with_shaders(device, shaders)?,
            light_culling: LightCullingPass::with_shaders(device, shaders)?,
            ssao: SsaoPass::with_shaders(device, shaders)?,
            debug: DebugPass::with_shaders(device, shaders)?,
            resolve: ResolvePass::with_shaders(device, shaders)?,
            taa: TaaPass::with_shaders(device, shaders)?,
            bloom: BloomPass::with_shaders(device, shaders)?,
        })
    }
}

impl DeferredRenderer {
    /// A renderer that has no scene yet.
    ///
    /// # Errors
    /// If the device lacks something, or memory runs out.
    pub fn new(device: &Device, settings: Settings) -> Result<Self> {
        Self::with_shaders(device, settings, Shaders::default())
    }

    fn with_shaders(device: &Device, settings: Settings, shaders: Shaders) -> Result<Self> {
        let (scene, passes) = (GpuScene::new(device)?, Passes::new(device, &shaders)?);
        Ok(Self { settings, device: device.clone(), shaders, scene, passes, prepared: None })
    }

    /// The settings.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The settings, to change them from the next [`prepare`](Self::prepare) on.
    pub fn settings_mut(&mut self) -> &mut Settings {
        &mut self.settings
    }

    /// Takes over what has changed in the scene, the camera and the settings. Call it once before
    /// each frame.
    ///
    /// # Errors
    /// If the camera or the settings are unusable, or as for [`GpuScene::update`].
    pub fn prepare(&mut self, scene: &Scene, camera: &Camera) -> Result<()> {
        puffin::profile_scope!("prepare deferred renderer");
        let (mut settings, passes) = (self.settings, &mut self.passes);
        self.prepared = None;
        camera.check()?;
        settings.check()?;
        if settings.debug_view.is_some() {
            (settings.shadows, settings.taa) = (None, None);
        }
        self.scene.update(scene)?;
        passes.gbuffer.prepare(&self.scene, settings.msaa)?;
        passes.decals.prepare(&self.scene, settings.msaa)?;
        passes.transparency.prepare(&self.scene, camera)?;
        if settings.shadows.is_some() {
            passes.shadows.prepare(&self.scene)?;
        }
        let mut camera = *camera;
        match settings.taa {
            Some(_) => camera = passes.taa.prepare(&self.scene, &camera)?,
            None => passes.taa.switch_off(),
        }
        self.prepared = Some((camera, settings));
        Ok(())
    }

    /// Makes TAA leave all earlier frames out of the next, as a cut to another view needs.
    pub fn reset_history(&mut self) {
        self.passes.taa.reset_history();
    }

    /// Declares the passes, which fill all of `target`. Returns the G-buffer, for later passes to
    /// read; only what they do read is stored.
    ///
    /// # Errors
    /// If the last [`prepare`](Self::prepare) failed or there was none, or `target` is of another
    /// frame.
    pub fn add_to<'a>(&'a self, frame: &mut Frame<'a>, target: ImageId) -> Result<GBuffer> {
        self.add_with(frame, target, |_, _| Ok(()))
    }

    /// Like [`add_to`](Self::add_to), and calls `hook` at each [`Stage`] to declare passes of your
    /// own. They share the scope if they read the G-buffer as input attachments.
    ///
    /// ```
    /// # use framefuse::{Frame, ImageId, RasterPipeline};
    /// # use framefuse_passes::{DeferredRenderer, Result, Stage};
    /// # fn draw<'a>(
    /// #     frame: &mut Frame<'a>, deferred: &'a DeferredRenderer, fog: &'a RasterPipeline, target: ImageId,
    /// # ) -> Result<()> {
    /// deferred.add_with(frame, target, |frame, hook| {
    ///     if hook.stage == Stage::AfterLighting {
    ///         let pass = frame.raster("fog").input(0, hook.gbuffer.depth).color(0, hook.light);
    ///         hook.view.bind(pass).fullscreen(fog, &0.02_f32);
    ///     }
    ///     Ok(())
    /// })?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// The first of `hook`; if it leaves an image of another frame or size in its [`Hook`]; or as
    /// for [`add_to`](Self::add_to).
    pub fn add_with<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        target: ImageId,
        mut hook: impl FnMut(&mut Frame<'a>, &mut Hook) -> Result<()>,
    ) -> Result<GBuffer> {
        let (camera, settings) =
            self.prepared.ok_or(Error::NotPrepared { what: "the deferred renderer" })?;
        let passes = &self.passes;
        let mut view = self.scene.view(frame, &camera, frame.image_desc(target)?.size())?;
        if let Some(shadows) = &settings.shadows {
            passes.shadows.add_to(frame, &mut view, shadows)?;
        }
        if settings.light_culling {
            passes.light_culling.add_to(frame, &mut view)?;
        }
        let gbuffer = passes.gbuffer.add_to(frame, &view)?;
        let mut state = Hook { stage: Stage::AfterGBuffer, view, gbuffer, light: gbuffer.hdr };
        state.visit(frame, Stage::AfterGBuffer, &mut hook)?;
        passes.decals.add_to(frame, &state.view, &state.gbuffer)?;
        state.visit(frame, Stage::AfterDecals, &mut hook)?;
        passes.edges.add_to(frame, &state.view, &state.gbuffer)?;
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
        passes.transparency.add_to(frame, &state.view, state.light, state.gbuffer.depth)?;
        state.visit(frame, Stage::AfterTransparency, &mut hook)?;

        if settings.taa.is_some() || settings.bloom.is_some() {
            state.light = passes.resolve.add_to(frame, state.light)?;
        }
        if let Some(taa) = &settings.taa {
            let Hook { view, gbuffer, light, .. } = state;
            state.light = passes.taa.add_to(frame, &view, light, gbuffer.depth, taa)?;
        }
        if let Some(bloom) = &settings.bloom {
            state.light = passes.bloom.add_to(frame, state.light, bloom)?;
        }
        state.visit(frame, Stage::BeforeToneMapping, &mut hook)?;
        passes.tone_map.add_to(frame, state.light, target, &settings.tone_mapping)?;
        Ok(state.gbuffer)
    }
}
