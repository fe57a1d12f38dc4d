//! What the tests over the layer share.

use framefuse::{Frame, RasterPipeline, Readback};
use framefuse_testkit::layer::{Layer, Settings};

use crate::kit::*;

/// A layer that logs, and feigns what `settings` says.
pub fn logging(settings: Settings) -> Layer {
    Layer::new(Settings { log: true, ..settings })
}

/// Draws `value` to every pixel, with a pipeline that writes it to location 0.
pub fn fill<'a>(frame: &mut Frame<'a>, pipeline: &'a RasterPipeline, value: u32) -> [Readback; 1] {
    let image = frame.image("filled", UINT);
    frame.raster("fill").color(0, image).fullscreen(pipeline, &push(value, 0.0));
    [frame.read_image(image)]
}
