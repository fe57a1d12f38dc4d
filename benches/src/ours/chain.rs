//! The `chain` workloads.

use anyhow::Result;
use framefuse::{
    Device, Frame, Image, RasterPipeline, RasterPipelineDesc, Renderer, Sampler, Shader, Texture,
};

use super::{COLOR, Workload, read};
use crate::workloads::{self, COVER_VERTEX, EDGE, LINK_FRAGMENT};

pub(super) struct Chain {
    length: u32,
    link: RasterPipeline,
    zeros: Texture,
    result: Image,
}

impl Chain {
    pub fn new(device: &Device, length: u32) -> Result<Self> {
        let (vertex, fragment) =
            (Shader::from_bytes(COVER_VERTEX)?, Shader::from_bytes(LINK_FRAGMENT)?);
        Ok(Self {
            length,
            link: device
                .create_raster_pipeline(RasterPipelineDesc::new("link", &vertex, &fragment))?,
            zeros: device.create_texture("zeros", COLOR, &[0u32; (EDGE * EDGE) as usize])?,
            result: device.create_image("result", COLOR)?,
        })
    }
}

impl Workload for Chain {
    fn declare<'a>(&'a mut self, frame: &mut Frame<'a>) -> Result<()> {
        let mut before = frame.import_texture("zeros", &self.zeros);
        for left in (0..self.length).rev() {
            let after = match left {
                0 => frame.import_image("result", &self.result),
                _ => frame.image("link", COLOR),
            };
            frame
                .raster("link")
                .sampled(0, before, Sampler::NEAREST)
                .color(0, after)
                .fullscreen(&self.link, &());
            before = after;
        }
        Ok(())
    }

    fn check(&self, renderer: &mut Renderer) -> Result<()> {
        workloads::check_chain(self.length, &read(renderer.device(), &self.result)?)
    }
}
