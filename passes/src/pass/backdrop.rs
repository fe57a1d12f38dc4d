//! A copy of the light so far, with mips, for surfaces that bend or blur what lies behind them.

use framefuse::{Device, Frame, ImageDesc, ImageId, RasterPipeline, Sampler};

use super::bloom::DOWN_REACH;
use super::{FINE_LIGHT, ResolvePass, fullscreen};
use crate::error::Result;
use crate::shaders::Shaders;

const NAMES: [&str; 12] = numbered!("backdrop ": 0 1 2 3 4 5 6 7 8 9 10 11);

#[derive(Debug)]
pub(super) struct Backdrop {
    resolve: ResolvePass,
    filter: RasterPipeline,
}

impl Backdrop {
    pub fn new(device: &Device, shaders: &Shaders) -> Result<Self> {
        let resolve = ResolvePass::with_shaders(device, shaders)?;
        Ok(Self { resolve, filter: fullscreen(device, shaders, "backdrop.frag")? })
    }

    pub fn add_to<'a>(&'a self, frame: &mut Frame<'a>, light: ImageId) -> Result<ImageId> {
        let light = self.resolve.add_to(frame, light)?;
        let size = frame.image_desc(light)?.size();
        // The widest blur needs a mip that is four texels high.
        let mips = size[1].max(1).ilog2().clamp(1, NAMES.len() as u32);
        let chain = frame.image("backdrop", ImageDesc::new(FINE_LIGHT, size).with_mips(mips));
        for (mip, name) in (0..mips).zip(NAMES) {
            let (source, reach) =
                if mip == 0 { (light.mip(0), 0.0) } else { (chain.mip(mip - 1), DOWN_REACH) };
            let pass = frame.raster(name).color(0, chain.mip(mip)).overwrite(chain.mip(mip));
            pass.sampled(0, source, Sampler::LINEAR).fullscreen(&self.filter, &reach);
        }
        Ok(chain)
    }
}
