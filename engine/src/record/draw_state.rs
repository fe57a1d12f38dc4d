//! The viewport, the scissor, and the few values that a draw can give its pipeline.

use ash::vk;

use super::encoder::Encoder;
use super::state_filter::DrawValues;
use crate::device::Gpu;
use crate::draw::Overrides;
use crate::error::{Problem, Result, require};
use crate::pipeline::{FixedState, Recipe};

impl Encoder<'_> {
    /// Sets all of them, each from the draw or else from the pass and the pipeline.
    pub fn set_draw_state(
        &mut self,
        pipeline: &Recipe,
        &(scissor, overrides): &(Option<vk::Rect2D>, Option<Overrides>),
    ) -> Result<(), Problem> {
        let (gpu, own) = (self.gpu, overrides.unwrap_or_default());
        let viewport = own.viewport.map(|bits| {
            let [x, y, width, height, min_depth, max_depth] = bits.map(f32::from_bits);
            vk::Viewport { x, y, width, height, min_depth, max_depth }
        });
        viewport.map_or(Ok(()), |viewport| check_viewport(gpu, viewport))?;
        self.has_plain_state = false;
        let viewport = viewport.or(self.viewport);
        self.filter.known.whole_area =
            (viewport.is_none() && scissor.is_none()).then_some(self.area);
        self.filter.set_viewport(gpu, viewport.unwrap_or_else(|| viewport_of(self.area)));
        self.filter.set_scissor(gpu, scissor.map_or(self.area, |scissor| clip(scissor, self.area)));
        if pipeline.has_draw_state || overrides.is_some() {
            self.filter.set_draw_state(gpu, values(&pipeline.state, own)?);
        }
        self.has_plain_state = scissor.is_none() && overrides.is_none();
        Ok(())
    }
}

fn values(state: &FixedState, own: Overrides) -> Result<DrawValues, Problem> {
    let uses_constants = state.uses_blend_constants();
    require(
        own.stencil_reference.is_none() || state.stencil.is_some(),
        "a stencil reference needs `stencil` on the pipeline",
    )?;
    require(
        own.depth_bias.is_none() || state.depth_bias.is_some(),
        "a draw's depth bias needs `depth_bias` on the pipeline",
    )?;
    require(
        own.blend_constants.is_none() || uses_constants,
        "blend constants need a constant factor in the pipeline's blending",
    )?;
    Ok(DrawValues {
        stencil_references: state
            .stencil
            .map(|faces| faces.map(|face| own.stencil_reference.unwrap_or(face.reference))),
        depth_bias: state.depth_bias.map(|(constant, slope)| {
            let [constant, slope] = own.depth_bias.unwrap_or([constant, slope].map(f32::to_bits));
            [constant, state.depth_bias_clamp.to_bits(), slope]
        }),
        blend_constants: uses_constants.then(|| own.blend_constants.unwrap_or_default()),
    })
}

pub(super) fn check_viewport(gpu: &Gpu, viewport: vk::Viewport) -> Result<(), Problem> {
    let limits = &gpu.info.properties.limits;
    let vk::Viewport { x, y, width, height, min_depth, max_depth } = viewport;
    let ([low, high], [widest, tallest]) =
        (limits.viewport_bounds_range, limits.max_viewport_dimensions);
    require(
        width > 0.0
            && width <= widest as f32
            && height.abs() <= tallest as f32
            && [x, y, x + width, y + height].iter().all(|edge| (low..=high).contains(edge))
            && [min_depth, max_depth].iter().all(|depth| (0.0..=1.0).contains(depth)),
        "a viewport has a width, lies within the device's limits, and has depths from 0 to 1",
    )
}

fn clip(rectangle: vk::Rect2D, area: vk::Rect2D) -> vk::Rect2D {
    let axis = |start: i32, length: u32, low: i32, span: u32| {
        let clamp = |edge: i64| edge.clamp(low.into(), i64::from(low) + i64::from(span));
        let (from, to) = (clamp(start.into()), clamp(i64::from(start) + i64::from(length)));
        (from as i32, (to - from) as u32)
    };
    let (x, width) =
        axis(rectangle.offset.x, rectangle.extent.width, area.offset.x, area.extent.width);
    let (y, height) =
        axis(rectangle.offset.y, rectangle.extent.height, area.offset.y, area.extent.height);
    vk::Rect2D { offset: vk::Offset2D { x, y }, extent: vk::Extent2D { width, height } }
}

fn viewport_of(vk::Rect2D { offset, extent }: vk::Rect2D) -> vk::Viewport {
    let (x, y, width, height) =
        (offset.x as f32, offset.y as f32, extent.width as f32, extent.height as f32);
    vk::Viewport { x, y, width, height, min_depth: 0.0, max_depth: 1.0 }
}
