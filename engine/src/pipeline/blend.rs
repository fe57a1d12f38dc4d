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

    /// One equation for colour and alpha. Constant and dual-source factors are refused.
    pub const fn new(source: Factor, op: vk::BlendOp, destination: Factor) -> Self {
        Self { color: (source, op, destination), alpha: (source, op, destination) }
    }

    /// Gives alpha an equation of its own.
    #[must_use]
    pub const fn with_alpha(self, source: Factor, op: vk::BlendOp, destination: Factor) -> Self {
        Self { alpha: (source, op, destination), ..self }
    }

    pub(super) fn is_plain(&self) -> bool {
        let factor = |f| {
            (Factor::ZERO..=Factor::ONE_MINUS_DST_ALPHA).contains(&f)
                || f == Factor::SRC_ALPHA_SATURATE
        };
        let equation = |(a, op, b)| {
            factor(a) && factor(b) && (vk::BlendOp::ADD..=vk::BlendOp::MAX).contains(&op)
        };
        equation(self.color) && equation(self.alpha)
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
