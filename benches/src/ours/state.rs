//! The `state-10k` workload: a list of draws with shuffled write masks, refilled in each frame.

use anyhow::Result;
use framefuse::vk::{ColorComponentFlags as Channels, Format};
use framefuse::{
    ClearValue, Device, Draw, DrawList, DrawOrder, Frame, Image, ImageDesc, RasterPipeline,
    RasterPipelineDesc, Renderer, Shader,
};

use super::{Workload, read};
use crate::workloads::{self, DOT_VERTEX, DRAWS, Dot, EDGE, WHITE_FRAGMENT, dot};

pub(super) struct Masks {
    white: RasterPipeline,
    shuffled: Vec<Dot>,
    list: DrawList,
    result: Image,
}

/// Each column has one of eight masks.
fn mask(column: u32) -> u32 {
    column % 8 + 1
}

impl Masks {
    pub fn new(device: &Device, order: DrawOrder) -> Result<Self> {
        let white = RasterPipelineDesc::new(
            "white",
            &Shader::from_bytes(DOT_VERTEX)?,
            &Shader::from_bytes(WHITE_FRAGMENT)?,
        );
        let mut shuffled: Vec<_> = (0..DRAWS).map(|number| dot(number).1).collect();
        fastrand::Rng::with_seed(1).shuffle(&mut shuffled);
        let result =
            device.create_image("result", ImageDesc::new(Format::R8G8B8A8_UNORM, [EDGE; 2]))?;
        Ok(Self {
            white: device.create_raster_pipeline(white)?,
            shuffled,
            list: DrawList::new(order),
            result,
        })
    }
}

impl Workload for Masks {
    fn declare<'a>(&'a mut self, frame: &mut Frame<'a>) -> Result<()> {
        self.list.clear();
        for dot in &self.shuffled {
            self.list.push(
                &Draw::new(&self.white, 0..3)
                    .write_mask(0, Channels::from_raw(mask(dot[0])))
                    .push(dot),
            );
        }
        let result = frame.import_image("result", &self.result);
        frame.raster("masks").color(0, result).clear(result, ClearValue::Zero).draws(&self.list);
        Ok(())
    }

    fn check(&self, renderer: &mut Renderer) -> Result<()> {
        let channels =
            |pixel| [0, 1, 2, 3].map(|channel| (mask(pixel % EDGE) >> channel & 1) as u8 * 255);
        workloads::check(&read(renderer.device(), &self.result)?, |pixel| {
            u32::from_ne_bytes(channels(pixel))
        })
    }
}
