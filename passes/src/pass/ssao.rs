//! Screen-space ambient occlusion.

use framefuse::vk::Format;
use framefuse::{Device, Frame, ImageDesc, ImageId, Sampler};

use super::compute::LazyCompute;
use crate::error::Result;
use crate::gpu::{VIEW_BINDING, View};
use crate::settings::Ssao;
use crate::shaders::Shaders;

/// The width and height that one workgroup of `ssao_compute.glsl` fills.
const GROUP_PIXELS: u32 = 28;

/// Estimates from depth how much of the sky each pixel sees, and filters that, in one dispatch.
#[derive(Debug)]
pub struct SsaoPass {
    single: LazyCompute,
    multisampled: LazyCompute,
}

impl SsaoPass {
    constructor!();

    pub(crate) fn with_shaders(_: &Device, shaders: &Shaders) -> Result<Self> {
        let single = LazyCompute::new(shaders, "ssao.comp")?;
        Ok(Self { single, multisampled: LazyCompute::new(shaders, "ssao_ms.comp")? })
    }

    /// Declares the pass, named `ssao`, which samples reversed `depth` of the view's size. Returns
    /// an `R32_SFLOAT` image for [`GBuffer::occlusion`](crate::GBuffer::occlusion), in which 1 is
    /// open sky.
    ///
    /// # Errors
    /// If the settings are unusable, `depth` is of another frame or size, or the pipeline cannot be
    /// made.
    pub fn add_to<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        view: &View,
        depth: ImageId,
        settings: &Ssao,
    ) -> Result<ImageId> {
        settings.check()?;
        let samples = view.check_size(frame, depth)?.samples;
        let pipeline = if samples == 1 { &self.single } else { &self.multisampled };
        let pipeline = pipeline.get(frame.device())?;
        let open = frame.image("occlusion", ImageDesc::new(Format::R32_SFLOAT, view.size));
        let [across, down] = view.size.map(|pixels| pixels.div_ceil(GROUP_PIXELS));
        frame
            .compute("ssao")
            .uniform(VIEW_BINDING, view.uniforms)
            .sampled(1, depth, Sampler::NEAREST)
            .storage_write(2, open)
            .overwrite(open)
            .dispatch(pipeline, [across, down, 1], &[settings.radius, settings.strength]);
        Ok(open)
    }
}
