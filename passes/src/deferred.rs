//! The five passes, assembled.

use framefuse::{Device, Frame, ImageId};

use crate::error::{Error, Result};
use crate::gpu::GpuScene;
use crate::pass::{
    DecalPass, EdgePass, GBuffer, GBufferPass, LightingPass, Msaa, ToneMapPass, ToneMapping,
    TransparencyPass,
};
use crate::scene::{Camera, Scene};

/// How a [`DeferredRenderer`] draws. All of it can change between frames.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The samples in each pixel.
    pub msaa: Msaa,
    /// How light becomes the colours of the final image.
    pub tone_mapping: ToneMapping,
}

/// Draws a [`Scene`] in five passes. With local read they are one scope, which loads nothing and
/// stores only the final image.
///
/// ```
/// use framefuse::{Image, Renderer};
/// use framefuse_passes::{Camera, DeferredRenderer, Result, Scene};
///
/// fn draw(
///     renderer: &mut Renderer,
///     deferred: &mut DeferredRenderer,
///     (scene, camera): (&Scene, &Camera),
///     screen: &Image,
/// ) -> Result<()> {
///     deferred.prepare(scene, camera)?;
///     let mut frame = renderer.begin_frame()?;
///     let target = frame.import_image("screen", screen);
///     deferred.add_to(&mut frame, target)?;
///     Ok(frame.submit()?)
/// }
/// ```
#[derive(Debug)]
pub struct DeferredRenderer {
    settings: Settings,
    scene: GpuScene,
    /// `None` unless the last `prepare` succeeded.
    camera: Option<Camera>,
    gbuffer: GBufferPass,
    decals: DecalPass,
    edges: EdgePass,
    lighting: LightingPass,
    transparency: TransparencyPass,
    tone_map: ToneMapPass,
}

impl DeferredRenderer {
    /// A renderer that has no scene yet.
    ///
    /// # Errors
    /// If the device lacks something, or memory runs out.
    pub fn new(device: &Device, settings: Settings) -> Result<Self> {
        Ok(Self {
            settings,
            scene: GpuScene::new(device)?,
            camera: None,
            gbuffer: GBufferPass::new(device)?,
            decals: DecalPass::new(device)?,
            edges: EdgePass::new(device)?,
            lighting: LightingPass::new(device)?,
            transparency: TransparencyPass::new(device)?,
            tone_map: ToneMapPass::new(device)?,
        })
    }

    /// The settings.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The settings, to change them. Call [`prepare`](Self::prepare) afterwards.
    pub fn settings_mut(&mut self) -> &mut Settings {
        &mut self.settings
    }

    /// Takes over what has changed in the scene, and the camera. Call it before each frame.
    ///
    /// # Errors
    /// If the camera is unusable, or as for [`GpuScene::update`].
    pub fn prepare(&mut self, scene: &Scene, camera: &Camera) -> Result<()> {
        puffin::profile_scope!("prepare deferred renderer");
        self.camera = None;
        camera.check()?;
        self.scene.update(scene)?;
        self.gbuffer.prepare(&self.scene, self.settings.msaa)?;
        self.decals.prepare(&self.scene, self.settings.msaa)?;
        self.transparency.prepare(&self.scene, camera)?;
        self.camera = Some(*camera);
        Ok(())
    }

    /// Declares the passes, which fill all of `target`. Returns the G-buffer, for later passes to
    /// read; only what they do read is stored.
    ///
    /// # Errors
    /// If the last [`prepare`](Self::prepare) failed or there was none, or `target` is of another
    /// frame.
    pub fn add_to<'a>(&'a self, frame: &mut Frame<'a>, target: ImageId) -> Result<GBuffer> {
        let camera = self.camera.ok_or(Error::NotPrepared { what: "the deferred renderer" })?;
        let size = frame.image_desc(target)?.size();
        let view = self.scene.view(frame, &camera, size)?;
        let gbuffer = self.gbuffer.add_to(frame, &view)?;
        self.decals.add_to(frame, &view, &gbuffer)?;
        self.edges.add_to(frame, &gbuffer);
        self.lighting.add_to(frame, &view, &gbuffer);
        self.transparency.add_to(frame, &view, gbuffer.hdr, gbuffer.depth)?;
        self.tone_map.add_to(frame, gbuffer.hdr, target, &self.settings.tone_mapping)?;
        Ok(gbuffer)
    }
}
