//! The passes, assembled.

mod replace;

use framefuse::{Device, Frame, ImageId};

use crate::error::{Error, Result};
use crate::gpu::{GpuScene, View};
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

/// A place between the renderer's passes. A frame with a [`DebugView`](crate::DebugView) has only
/// the first two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// The opaque objects are in the G-buffer, and the decals are not.
    AfterGBuffer,
    /// The last place to change what is lit.
    AfterDecals,
    /// The opaque objects and the sky are lit.
    AfterLighting,
    /// All of the scene is lit. This is the last place where light has the G-buffer's samples.
    AfterTransparency,
    /// TAA and bloom are done. If either is on, light has one sample. With TAA and no bloom it is
    /// also the history, so put your result in a new image.
    BeforeToneMapping,
}

/// What a pass of your own can use at one [`Stage`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Hook {
    /// Where in the frame this is.
    pub stage: Stage,
    /// The camera and the lights.
    pub view: View,
    /// The G-buffer.
    pub gbuffer: GBuffer,
    /// The light so far. Draw to it, or set it to another image of the same size and samples for
    /// the later passes to go on with.
    pub light: ImageId,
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
            None => passes.taa.reset(),
        }
        self.prepared = Some((camera, settings));
        Ok(())
    }

    /// Makes TAA leave all earlier frames out of the next, as a cut to another view needs.
    pub fn reset_history(&mut self) {
        self.passes.taa.reset();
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
    ///         pass.uniform(0, hook.view.uniforms).fullscreen(fog, &0.02_f32);
    ///     }
    ///     Ok(())
    /// })?;
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    /// The first of `hook`, or as for [`add_to`](Self::add_to).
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
        let mut visit = |frame: &mut Frame<'a>, stage, gbuffer, light| {
            let mut here = Hook { stage, view, gbuffer, light };
            hook(frame, &mut here).map(|()| here.light)
        };

        let mut gbuffer = passes.gbuffer.add_to(frame, &view)?;
        gbuffer.hdr = visit(frame, Stage::AfterGBuffer, gbuffer, gbuffer.hdr)?;
        passes.decals.add_to(frame, &view, &gbuffer)?;
        gbuffer.hdr = visit(frame, Stage::AfterDecals, gbuffer, gbuffer.hdr)?;
        passes.edges.add_to(frame, &gbuffer);
        if let Some(ssao) = &settings.ssao {
            gbuffer.occlusion = Some(passes.ssao.add_to(frame, &view, gbuffer.depth, ssao)?);
        }
        if let Some(shown) = settings.debug_view {
            let picture = passes.debug.add_to(frame, &view, &gbuffer, shown);
            let plain = ToneMapping { exposure: 1.0, curve: ToneCurve::Clamp };
            return passes.tone_map.add_to(frame, picture, target, &plain).map(|()| gbuffer);
        }

        passes.lighting.add_to(frame, &view, &gbuffer);
        gbuffer.hdr = visit(frame, Stage::AfterLighting, gbuffer, gbuffer.hdr)?;
        passes.transparency.add_to(frame, &view, gbuffer.hdr, gbuffer.depth)?;
        gbuffer.hdr = visit(frame, Stage::AfterTransparency, gbuffer, gbuffer.hdr)?;

        let (mut light, exposure) = (gbuffer.hdr, settings.tone_mapping.exposure);
        if settings.taa.is_some() || settings.bloom.is_some() {
            light = passes.resolve.add_to(frame, light, exposure)?;
        }
        if let Some(taa) = &settings.taa {
            light = passes.taa.add_to(frame, &view, light, gbuffer.depth, exposure, taa)?;
        }
        if let Some(bloom) = &settings.bloom {
            light = passes.bloom.add_to(frame, light, bloom)?;
        }
        let light = visit(frame, Stage::BeforeToneMapping, gbuffer, light)?;
        passes.tone_map.add_to(frame, light, target, &settings.tone_mapping)?;
        Ok(gbuffer)
    }
}
