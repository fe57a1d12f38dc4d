//! The `draws-10k` workload, drawn one by one from a callback.

use anyhow::Result;
use framefuse::vk::CompareOp;
use framefuse::{
    ClearValue, Device, Draw, Frame, FramePass, Image, ImageId, PassBuilder, Raster,
    RasterPipeline, RasterPipelineDesc, Renderer, Shader,
};

use super::{COLOR, DEPTH, Workload, read};
use crate::workloads::{self, DOT_FRAGMENT, DOT_VERTEX, GROUPED_DOTS, PIPELINES};

pub(super) struct Draws {
    pipelines: Vec<RasterPipeline>,
    colors: [Image; 3],
}

pub(super) fn dot_pipelines(device: &Device) -> Result<Vec<RasterPipeline>> {
    let desc = RasterPipelineDesc::new(
        "dot",
        &Shader::from_bytes(DOT_VERTEX)?,
        &Shader::from_bytes(DOT_FRAGMENT)?,
    );
    let numbered =
        |number: u32| desc.clone().depth(CompareOp::GREATER_OR_EQUAL).constant(0, number);
    (0..PIPELINES).map(|number| Ok(device.create_raster_pipeline(numbered(number))?)).collect()
}

/// A pass that clears three colours and a depth image, for dots to be drawn to.
pub(super) fn dot_pass<'f, 'a>(
    frame: &'f mut Frame<'a>,
    colors: [ImageId; 3],
) -> PassBuilder<'f, Raster, FramePass<'f, 'a>> {
    let depth = frame.image("depth", DEPTH);
    let pass = frame.raster("dots").depth(depth).clear(depth, 0.0);
    (0..).zip(colors).fold(pass, |pass, (location, color)| {
        pass.color(location, color).clear(color, ClearValue::Zero)
    })
}

impl Draws {
    pub fn new(device: &Device) -> Result<Self> {
        let color = || device.create_image("color", COLOR);
        Ok(Self { pipelines: dot_pipelines(device)?, colors: [color()?, color()?, color()?] })
    }
}

impl Workload for Draws {
    fn declare<'a>(&'a mut self, frame: &mut Frame<'a>) -> Result<()> {
        let colors = self.colors.each_ref().map(|color| frame.import_image("color", color));
        dot_pass(frame, colors).record(|commands| {
            for (pipeline, dots) in self.pipelines.iter().zip(&*GROUPED_DOTS) {
                for dot in dots {
                    commands.draw(&Draw::new(pipeline, 0..3).push(dot))?;
                }
            }
            Ok(())
        });
        Ok(())
    }

    fn check(&self, renderer: &mut Renderer) -> Result<()> {
        let [first, second, third] =
            self.colors.each_ref().map(|color| read(renderer.device(), color));
        workloads::check_draws([&first?, &second?, &third?])
    }
}
