//! Blend equations.

use ash::vk::{self, BlendFactor as Factor};

/// How a fragment's output is combined with the attachment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Blend {
    color: (Factor, vk::BlendOp, Factor),
    alpha: (Factor, vk::BlendOp, Factor),
}

impl Blend {
    /// Over, for colour that is not multiplied by its alpha.
    pub const ALPHA: Self = Self::new(
        Factor::SRC_ALPHA,
        vk::BlendOp::ADD,
        Factor::ONE_MINUS_SRC_ALPHA,
    )
    .with_alpha(Factor::ONE, vk::BlendOp::ADD, Factor::ONE_MINUS_SRC_ALPHA);
    /// Over, for colour that is already multiplied by its alpha.
    pub const PREMULTIPLIED: Self =
        Self::new(Factor::ONE, vk::BlendOp::ADD, Factor::ONE_MINUS_SRC_ALPHA);
    /// The sum.
    pub const ADD: Self = Self::new(Factor::ONE, vk::BlendOp::ADD, Factor::ONE);

    /// One equation for colour and alpha. Constant factors come from
    /// [`Draw::blend_constants`](crate::Draw::blend_constants). `SRC1` factors read the output with
    /// `index = 1`, and are for location 0 alone.
    pub const fn new(source: Factor, op: vk::BlendOp, destination: Factor) -> Self {
        Self { color: (source, op, destination), alpha: (source, op, destination) }
    }

    /// Gives alpha an equation of its own.
    #[must_use]
    pub const fn with_alpha(self, source: Factor, op: vk::BlendOp, destination: Factor) -> Self {
        Self { alpha: (source, op, destination), ..self }
    }

    fn factors(&self) -> [Factor; 4] {
        [self.color.0, self.color.2, self.alpha.0, self.alpha.2]
    }

    pub(super) fn is_core(&self) -> bool {
        self.factors()
            .iter()
            .all(|factor| (Factor::ZERO..=Factor::ONE_MINUS_SRC1_ALPHA).contains(factor))
            && [self.color.1, self.alpha.1]
                .iter()
                .all(|op| (vk::BlendOp::ADD..=vk::BlendOp::MAX).contains(op))
    }

    pub(super) fn uses_constants(&self) -> bool {
        self.factors().iter().any(|factor| {
            (Factor::CONSTANT_COLOR..=Factor::ONE_MINUS_CONSTANT_ALPHA).contains(factor)
        })
    }

    pub(super) fn uses_second_source(&self) -> bool {
        self.factors().iter().any(|&factor| factor >= Factor::SRC1_COLOR)
    }

    pub(super) fn state(blend: Option<Self>) -> vk::PipelineColorBlendAttachmentState {
        let Some(Self { color, alpha }) = blend else { return Default::default() };
        vk::PipelineColorBlendAttachmentState {
            blend_enable: vk::TRUE,
            src_color_blend_factor: color.0,
            color_blend_op: color.1,
            dst_color_blend_factor: color.2,
            src_alpha_blend_factor: alpha.0,
            alpha_blend_op: alpha.1,
            dst_alpha_blend_factor: alpha.2,
            color_write_mask: vk::ColorComponentFlags::empty(),
        }
    }
}
