//! Bloom over a chain of mips.

use framefuse::{
    Blend, Device, Frame, ImageDesc, ImageId, RasterPipeline, RasterPipelineDesc, Sampler,
};

use super::{FINE_LIGHT, fullscreen};
use crate::error::Result;
use crate::settings::Bloom;
use crate::shaders::Shaders;

macro_rules! pass_names {
    ($($mip:literal)*) => {
        [$([concat!("bloom down ", $mip), concat!("bloom up ", $mip)]),*]
    };
}

/// The passes that draw to each mip. Formatting them would allocate in each frame.
const NAMES: [[&str; 2]; 9] = pass_names!(0 1 2 3 4 5 6 7 8);

/// Bilinear taps this far out weigh four texels each way as 1, 3, 3 and 1.
pub(super) const DOWN_REACH: f32 = 0.75;
const UP_REACH: f32 = 0.5;

/// Spreads a share of all light over its surroundings. It has no threshold and adds no light, so
/// it shows only about things far brighter than their neighbours.
#[derive(Debug)]
pub struct BloomPass {
    down: RasterPipeline,
    up: RasterPipeline,
    mix: RasterPipeline,
}

impl BloomPass {
    constructor!();

    pub(crate) fn with_shaders(device: &Device, shaders: &Shaders) -> Result<Self> {
        let up = RasterPipelineDesc::fullscreen("bloom up", &shaders.get("bloom_blur.frag")?);
        Ok(Self {
            down: fullscreen(device, shaders, "bloom_blur.frag")?,
            up: device.create_raster_pipeline(up.blend(0, Blend::ALPHA))?,
            mix: fullscreen(device, shaders, "bloom_mix.frag")?,
        })
    }

    /// Declares passes down and up a chain of mips, and then one named `bloom`, which can share
    /// a scope with tone mapping. `light` has one sample. Returns `R16G16B16A16_SFLOAT` light.
    ///
    /// # Errors
    /// If the settings are unusable, or `light` is of another frame.
    pub fn add_to<'a>(
        &'a self,
        frame: &mut Frame<'a>,
        light: ImageId,
        settings: &Bloom,
    ) -> Result<ImageId> {
        settings.check()?;
        let size = frame.image_desc(light)?.size();
        let half = size.map(|pixels| pixels.div_ceil(2).max(1));
        // The last mip is a few texels across, so the glow keeps its width at any size.
        let mips = half[0].min(half[1]).ilog2().saturating_sub(1).clamp(1, NAMES.len() as u32);
        let chain = frame.image("bloom chain", ImageDesc::new(FINE_LIGHT, half).with_mips(mips));

        for (mip, [name, _]) in (0..mips).zip(NAMES) {
            let source = if mip == 0 { light.mip(0) } else { chain.mip(mip - 1) };
            let pass = frame.raster(name).color(0, chain.mip(mip)).overwrite(chain.mip(mip));
            let mut pass = pass.sampled(0, source, Sampler::LINEAR);
            if mips <= 2 {
                // No pass goes up yet, but a picture that grows should not wait for the pipeline.
                pass = pass.pipeline(&self.up);
            }
            pass.fullscreen(&self.down, &[DOWN_REACH, 1.0]);
        }
        // The last pass does the step up to mip 0 as well, which saves loading and storing it.
        for mip in (1..mips - 1).rev() {
            frame
                .raster(NAMES[mip as usize][1])
                .color(0, chain.mip(mip))
                .sampled(0, chain.mip(mip + 1), Sampler::LINEAR)
                .fullscreen(&self.up, &[UP_REACH, settings.spread]);
        }
        let bloomed = frame.image("bloomed", ImageDesc::new(FINE_LIGHT, size));
        frame
            .raster("bloom")
            .input(0, light)
            .sampled(0, chain.mip(0), Sampler::LINEAR)
            .sampled(2, chain.mip(1.min(mips - 1)), Sampler::LINEAR)
            .color(0, bloomed)
            .overwrite(bloomed)
            .fullscreen(&self.mix, &[settings.spread, settings.strength]);
        Ok(bloomed)
    }
}
