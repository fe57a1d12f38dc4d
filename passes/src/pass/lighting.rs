//! Lighting from input attachments.

use framefuse::{Blend, Device, Frame, RasterPipeline, RasterPipelineDesc};

use super::{GBuffer, LIGHTS_BINDING, VIEW_BINDING};
use crate::error::Result;
use crate::gpu::View;

/// Adds the light of the sky and of every lamp to [`GBuffer::hdr`], and the sky itself where
/// nothing was drawn.
#[derive(Debug)]
pub struct LightingPass {
    pipeline: RasterPipeline,
}

impl LightingPass {
    /// The pass.
    ///
    /// # Errors
    /// If the device lacks something, or memory runs out.
    pub fn new(device: &Device) -> Result<Self> {
        let desc = RasterPipelineDesc::fullscreen("lighting", &shader!("lighting.frag")?);
        Ok(Self { pipeline: device.create_raster_pipeline(desc.blend(0, Blend::ADD))? })
    }

    /// Declares the pass, named `lighting`.
    pub fn add_to<'a>(&'a self, frame: &mut Frame<'a>, view: &View, gbuffer: &GBuffer) {
        frame
            .raster("lighting")
            .input(0, gbuffer.albedo)
            .input(1, gbuffer.normal)
            .input(2, gbuffer.depth)
            .color(0, gbuffer.hdr)
            .uniform(VIEW_BINDING, view.uniforms)
            .storage_read(LIGHTS_BINDING, view.lights)
            .fullscreen(&self.pipeline, &());
    }
}
