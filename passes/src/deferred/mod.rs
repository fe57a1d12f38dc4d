//! The passes, assembled.

mod declare;
mod hook;
mod replace;

use framefuse::{Device, Frame, ImageId};

pub use self::hook::{Hook, Stage};
use crate::error::Result;
use crate::gpu::GpuScene;
use crate::pass::{
    BloomPass, CascadeDepth, DebugPass, DecalPass, DepthPrepass, EdgePass, GBuffer, GBufferPass,
    LightCullingPass, LightingPass, ResolvePass, ShadowPass, SsaoPass, TaaPass, ToneMapPass,
    TransparencyPass, UnlitPass,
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
    prepared: Option<Settings>,
}

#[derive(Debug)]
struct Passes {
    gbuffer: GBufferPass,
    decals: DecalPass,
    edges: EdgePass,
    lighting: LightingPass,
    tone_map: ToneMapPass,
    shadows: ShadowPass,
    light_culling: LightCullingPass,
    ssao: SsaoPass,
    debug: DebugPass,
    resolve: ResolvePass,
    bloom: BloomPass,
    prepass: DepthPrepass,
    unlit: UnlitPass,
    viewpoints: Vec<Viewpoint>,
}

/// What each camera has for itself.
#[derive(Debug)]
struct Viewpoint {
    /// With TAA's jitter.
    camera: Camera,
    cascade_depth: CascadeDepth,
    transparency: TransparencyPass,
    taa: TaaPass,
}

impl Passes {
    fn new(device: &Device, shaders: &Shaders) -> Result<Self> {
        Ok(Self {
            gbuffer: GBufferPass::with_shaders(device, shaders)?,
            decals: DecalPass::with_shaders(device, shaders)?,
            edges: EdgePass::with_shaders(device, shaders)?,
            lighting: LightingPass::with_shaders(device, shaders)?,
            tone_map: ToneMapPass::with_shaders(device, shaders)?,
            shadows: ShadowPass::with_shaders(device, shaders)?,
            light_culling: LightCullingPass::with_shaders(device, shaders)?,
            ssao: SsaoPass::with_shaders(device, shaders)?,
            debug: DebugPass::with_shaders(device, shaders)?,
            resolve: ResolvePass::with_shaders(device, shaders)?,
            prepass: DepthPrepass::with_shaders(device, shaders)?,
            unlit: UnlitPass::with_shaders(device, shaders)?,
            viewpoints: Vec::new(),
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
        let scene = GpuScene::with_shaders(device, &shaders)?;
        let passes = Passes::new(device, &shaders)?;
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
        self.prepare_cameras(scene, std::slice::from_ref(camera))
    }

    /// Like [`prepare`](Self::prepare), for any number of cameras, as for split screen. They share
    /// the scene's copy and the settings, and each place in `cameras` has its own TAA history.
    ///
    /// # Errors
    /// As for `prepare`.
    pub fn prepare_cameras(&mut self, scene: &Scene, cameras: &[Camera]) -> Result<()> {
        puffin::profile_scope!("prepare deferred renderer");
        let (mut settings, passes) = (self.settings, &mut self.passes);
        self.prepared = None;
        cameras.iter().try_for_each(Camera::check)?;
        settings.check()?;
        if settings.debug_view.is_some() {
            (settings.shadows, settings.taa) = (None, None);
        }
        self.scene.update(scene)?;
        passes.gbuffer.arrange(&self.scene, settings.msaa)?;
        passes.decals.prepare(&self.scene, settings.msaa)?;
        match settings.shadows {
            Some(_) => passes.shadows.arrange(&self.scene)?,
            None => passes.shadows.switch_off(),
        }
        if settings.exact_unlit {
            passes.unlit.arrange(&self.scene)?;
        }
        if settings.ssao.is_some() {
            passes.prepass.arrange(&self.scene)?;
        }
        passes.viewpoints.truncate(cameras.len());
        for &camera in &cameras[passes.viewpoints.len()..] {
            let transparency = TransparencyPass::with_shaders(&self.device, &self.shaders)?;
            let taa = TaaPass::with_shaders(&self.device, &self.shaders)?;
            let cascade_depth = CascadeDepth::default();
            passes.viewpoints.push(Viewpoint { camera, cascade_depth, transparency, taa });
        }
        for (own, camera) in passes.viewpoints.iter_mut().zip(cameras) {
            own.camera = *camera;
            if settings.shadows.is_none() {
                own.cascade_depth = CascadeDepth::default();
            }
            own.transparency.arrange(&self.scene, camera)?;
            match settings.taa {
                Some(_) => own.camera = own.taa.arrange(&self.scene, camera)?,
                None => own.taa.switch_off(),
            }
        }
        self.prepared = Some(settings);
        Ok(())
    }

    /// Makes TAA leave all earlier frames out of the next, as a cut to another view needs. It does
    /// so for every camera.
    pub fn reset_history(&mut self) {
        self.passes.viewpoints.iter_mut().for_each(|own| own.taa.reset_history());
    }

    /// Declares the passes, which fill all of `target`. Returns the G-buffer, for later passes to
    /// read; only what they do read is stored.
    ///
    /// # Errors
    /// If the last [`prepare`](Self::prepare) failed or there was none, or `target` is of another
    /// frame.
    pub fn add_to<'a>(&'a self, frame: &mut Frame<'a>, target: ImageId) -> Result<GBuffer> {
        self.add_camera_to(frame, 0, target)
    }

    /// Like [`add_to`](Self::add_to), for the camera at this place in those given to
    /// [`prepare_cameras`](Self::prepare_cameras).
    ///
    /// # Errors
    /// If there is no such camera, or as for `add_to`.
    pub fn add_camera_to<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        camera: usize,
        target: ImageId,
    ) -> Result<GBuffer> {
        self.declare(frame, camera, target, false, |_, _| Ok(()))
    }

    /// Like [`add_to`](Self::add_to), and calls `hook` at each [`Stage`] to declare passes of your
    /// own. They share the scope if they read the G-buffer as input attachments, and SSAO does not
    /// [wait for them](crate::Ssao::sees_hooks).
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
        hook: impl FnMut(&mut Frame<'a>, &mut Hook) -> Result<()>,
    ) -> Result<GBuffer> {
        self.add_camera_with(frame, 0, target, hook)
    }

    /// Like [`add_with`](Self::add_with), for the camera at this place in those given to
    /// [`prepare_cameras`](Self::prepare_cameras).
    ///
    /// # Errors
    /// If there is no such camera, or as for `add_with`.
    pub fn add_camera_with<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        camera: usize,
        target: ImageId,
        hook: impl FnMut(&mut Frame<'a>, &mut Hook) -> Result<()>,
    ) -> Result<GBuffer> {
        self.declare(frame, camera, target, true, hook)
    }
}
