//! Lighting from input attachments.

use framefuse::{Blend, Device, Frame, RasterPipeline, RasterPipelineDesc};

use super::{GBuffer, HAS_LAMP_SHADOWS};
use crate::error::Result;
use crate::gpu::View;
use crate::shaders::Shaders;

/// Adds the light of the sky and of every lamp to [`GBuffer::hdr`], and the sky itself where
/// nothing was drawn. With MSAA, it lights each sample of the pixels that an
/// [`EdgePass`](crate::EdgePass) has marked, and every other pixel once.
#[derive(Debug)]
pub struct LightingPass {
    /// Without lamp shadows, and with them.
    pipelines: [Pipelines; 2],
}

#[derive(Debug)]
struct Pipelines {
    single: RasterPipeline,
    interior: RasterPipeline,
    edge: RasterPipeline,
}

impl LightingPass {
    constructor!();

    pub(crate) fn with_shaders(device: &Device, shaders: &Shaders) -> Result<Self> {
        let new = |has_lamps| Pipelines::new(device, shaders, has_lamps);
        Ok(Self { pipelines: [new(false)?, new(true)?] })
    }

    /// Declares the pass, named `lighting`. It uses the shadows and the light grid of `view`, and
    /// the occlusion of `gbuffer`, if they have any.
    ///
    /// # Errors
    /// If an image is of another frame, or not of the view's size.
    pub fn add_to<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        view: &View,
        gbuffer: &GBuffer,
    ) -> Result<()> {
        gbuffer.check(frame, view)?;
        let pass = gbuffer.read(frame, "lighting", view).color(0, gbuffer.hdr);
        let Pipelines { single, interior, edge } =
            &self.pipelines[usize::from(view.lamp_shadows.is_some())];
        if gbuffer.edges.is_none() {
            pass.fullscreen(single, &());
        } else {
            pass.pipeline(interior).pipeline(edge).allow_render_pass().record(move |commands| {
                commands.fullscreen(interior, &())?;
                commands.fullscreen(edge, &())
            });
        }
        Ok(())
    }
}

impl Pipelines {
    fn new(device: &Device, shaders: &Shaders, has_lamps: bool) -> Result<Self> {
        let pipeline = |name, shader| {
            let desc = RasterPipelineDesc::fullscreen(name, &shader).blend(0, Blend::ADD);
            device.create_raster_pipeline(desc.constant(HAS_LAMP_SHADOWS, has_lamps))
        };
        Ok(Self {
            single: pipeline("lighting", shaders.get("lighting.frag")?)?,
            interior: pipeline("interior lighting", shaders.get("lighting_ms.frag")?)?,
            edge: pipeline("edge lighting", shaders.get("lighting_ms_edge.frag")?)?,
        })
    }
}
