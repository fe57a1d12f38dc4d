//! The G-buffer as a picture.

use framefuse::{Device, Frame, ImageDesc, ImageId, RasterPipeline};

use super::{FINE_LIGHT, GBuffer, Msaa, fullscreen};
use crate::error::Result;
use crate::gpu::View;
use crate::settings::DebugView;
use crate::shaders::Shaders;

/// Draws a [`DebugView`], in place of a [`LightingPass`](crate::LightingPass).
#[derive(Debug)]
pub struct DebugPass {
    single: RasterPipeline,
    multisampled: RasterPipeline,
}

impl DebugPass {
    constructor!();

    pub(crate) fn with_shaders(device: &Device, shaders: &Shaders) -> Result<Self> {
        let single = fullscreen(device, shaders, "debug.frag")?;
        Ok(Self { single, multisampled: fullscreen(device, shaders, "debug_ms.frag")? })
    }

    /// Declares the pass, named `debug view`. Returns linear colour with the G-buffer's samples, for
    /// tone mapping with [`ToneCurve::Clamp`](crate::ToneCurve::Clamp).
    ///
    /// # Errors
    /// If an image is of another frame, or not of the view's size.
    pub fn add_to<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        view: &View,
        gbuffer: &GBuffer,
        shown: DebugView,
    ) -> Result<ImageId> {
        gbuffer.check(frame, view)?;
        let desc = ImageDesc::new(FINE_LIGHT, view.size).with_samples(gbuffer.msaa.samples());
        let picture = frame.image("debug view", desc);
        let pipeline = if gbuffer.msaa == Msaa::Off { &self.single } else { &self.multisampled };
        let pass = gbuffer.read(frame, "debug view", view).color(0, picture).overwrite(picture);
        pass.fullscreen(pipeline, &(shown as u32));
        Ok(picture)
    }
}
