//! What a pass's callback records with.

use ash::vk;
use bytemuck::NoUninit;

use super::draw_state::check_viewport;
use super::encoder::Encoder;
use crate::draw::{Dispatch, Draw, DrawList};
use crate::error::Result;
use crate::opaque::opaque_debug;
use crate::pipeline::{PassInterface, RasterPipeline};

/// Records the draws of one raster pass.
///
/// Each method checks its draw against the pass's declaration. If it fails, return its error.
pub struct RasterCommands<'r>(pub(crate) Encoder<'r>);

/// Records the dispatches of one compute pass.
///
/// Each method checks its dispatch against the pass's declaration. If it fails, return its error.
pub struct ComputeCommands<'r>(pub(crate) Encoder<'r>);

opaque_debug!(RasterCommands<'_>, ComputeCommands<'_>);

impl RasterCommands<'_> {
    /// Records one draw.
    ///
    /// # Errors
    /// If the pipeline does not fit the pass, or the draw lacks something or reaches past a buffer.
    #[inline(always)]
    pub fn draw(&mut self, draw: &Draw<'_>) -> Result<()> {
        self.0.draw(draw)
    }

    /// Records a whole list, on this thread.
    ///
    /// # Errors
    /// As for [`draw`](Self::draw).
    pub fn draws(&mut self, list: &DrawList) -> Result<()> {
        self.0.draw_list(list, 0..list.len())
    }

    /// Draws three vertices, as a [fullscreen](crate::RasterPipelineDesc::fullscreen) pipeline needs.
    ///
    /// # Errors
    /// As for [`draw`](Self::draw).
    #[inline]
    pub fn fullscreen<T: NoUninit>(&mut self, pipeline: &RasterPipeline, push: &T) -> Result<()> {
        self.draw(&Draw::new(pipeline, 0..3).push(push))
    }

    /// Sets the viewport for the rest of the pass. It starts as the pass's area.
    ///
    /// # Errors
    /// If it is empty, or past the device's limits.
    pub fn set_viewport(&mut self, viewport: vk::Viewport) -> Result<()> {
        check_viewport(self.0.gpu, viewport)?;
        self.0.viewport = Some(viewport);
        (self.0.has_plain_state, self.0.repeatable) = Default::default();
        Ok(())
    }

    /// The pass's render area.
    pub fn area(&self) -> vk::Rect2D {
        self.0.area
    }

    /// What a pipeline of the host's must agree with to draw in this pass.
    pub fn interface(&self) -> &PassInterface {
        self.0.interface()
    }
}

impl ComputeCommands<'_> {
    /// Records one dispatch.
    ///
    /// # Errors
    /// If the pipeline does not fit the pass, or the dispatch lacks something or is too large.
    pub fn dispatch(&mut self, dispatch: &Dispatch<'_>) -> Result<()> {
        self.0.dispatch(dispatch)
    }
}
