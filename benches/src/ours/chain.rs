//! The `chain` workloads, and those that change one thing in a chain with each frame.

use anyhow::{Result, ensure};
use framefuse::{
    Device, Frame, Image, RasterPipeline, RasterPipelineDesc, Renderer, Sampler, Shader, Texture,
};

use super::{COLOR, Workload, read};
use crate::workloads::{self, COVER_VERTEX, EDGE, LINK_FRAGMENT};

/// What differs from one frame to the next.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Change {
    Nothing,
    /// The render area, as for dynamic resolution.
    Area,
    /// A name, so that each frame is compiled and bound anew.
    Name,
}

pub(super) struct Chain {
    length: u32,
    change: Change,
    frames: u32,
    link: RasterPipeline,
    zeros: Texture,
    result: Image,
}

impl Chain {
    /// It comes back after 225 frames, long after a cache of plans would have forgotten it.
    fn area(&self) -> [u32; 2] {
        [1 + self.frames % (EDGE - 1), 1 + self.frames / (EDGE - 1) % (EDGE - 1)]
    }

    pub fn new(device: &Device, length: u32, change: Change) -> Result<Self> {
        let (vertex, fragment) =
            (Shader::from_bytes(COVER_VERTEX)?, Shader::from_bytes(LINK_FRAGMENT)?);
        Ok(Self {
            length,
            change,
            frames: 0,
            link: device
                .create_raster_pipeline(RasterPipelineDesc::new("link", &vertex, &fragment))?,
            zeros: device.create_texture("zeros", COLOR, &[0u32; (EDGE * EDGE) as usize])?,
            result: device.create_image("result", COLOR)?,
        })
    }
}

impl Workload for Chain {
    fn declare<'a>(&'a mut self, frame: &mut Frame<'a>) -> Result<()> {
        self.frames += 1;
        let area = (self.change == Change::Area).then(|| self.area());
        let mut before = match self.change {
            Change::Name => frame.import_texture(&format!("zeros {}", self.frames), &self.zeros),
            _ => frame.import_texture("zeros", &self.zeros),
        };
        for left in (0..self.length).rev() {
            let after = match left {
                0 => frame.import_image("result", &self.result),
                _ => frame.image("link", COLOR),
            };
            let mut pass =
                frame.raster("link").sampled(0, before, Sampler::NEAREST).color(0, after);
            if let Some(area) = area {
                pass = pass.area([0, 0], area);
            }
            pass.fullscreen(&self.link, &());
            before = after;
        }
        Ok(())
    }

    fn check(&self, renderer: &mut Renderer) -> Result<()> {
        ensure!(
            renderer.stats().compiled == (self.change == Change::Name),
            "the plan cache was misjudged"
        );
        let mut pixels = read(renderer.device(), &self.result)?;
        if self.change == Change::Area {
            // What lies outside the area is left from earlier frames.
            let [width, height] = self.area();
            let outside =
                (0..).zip(&mut pixels).filter(|(at, _)| at % EDGE >= width || at / EDGE >= height);
            outside.for_each(|(_, pixel)| *pixel = self.length);
        }
        workloads::check_chain(self.length, &pixels)
    }
}
