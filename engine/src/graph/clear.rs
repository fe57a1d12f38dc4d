//! Clear values.

use ash::vk;

use crate::error::{Problem, require};
use crate::format::{self, Numeric};

/// What an image is cleared to. Made by `into()` from `[f32; 4]`, `[u32; 4]` or `[i32; 4]` for
/// colour, and from `f32` or `(f32, u32)` for depth and stencil.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ClearValue {
    /// All zero, in any format.
    Zero,
    /// For float and normalised formats.
    Float([f32; 4]),
    /// For unsigned integer formats.
    Uint([u32; 4]),
    /// For signed integer formats.
    Sint([i32; 4]),
    /// A depth from 0 to 1, and a stencil value.
    DepthStencil(f32, u32),
}

impl ClearValue {
    pub(crate) fn for_format(self, format: vk::Format) -> Result<vk::ClearValue, Problem> {
        let color = |color| Ok(vk::ClearValue { color });
        let numeric =
            format::is_color(format).then(|| format::numeric(format, vk::ImageAspectFlags::COLOR));
        match (self, numeric) {
            (Self::Zero, _) => color(vk::ClearColorValue { uint32: [0; 4] }),
            (Self::Float(float32), Some(Numeric::Float)) => color(vk::ClearColorValue { float32 }),
            (Self::Uint(uint32), Some(Numeric::Uint)) => color(vk::ClearColorValue { uint32 }),
            (Self::Sint(int32), Some(Numeric::Sint)) => color(vk::ClearColorValue { int32 }),
            (Self::DepthStencil(depth, stencil), None) => {
                require((0.0..=1.0).contains(&depth), "a depth clear value lies from 0 to 1")?;
                Ok(vk::ClearValue { depth_stencil: vk::ClearDepthStencilValue { depth, stencil } })
            }
            (_, numeric) => Err(Problem::BrokenRule {
                rule: match numeric {
                    Some(Numeric::Float) => "this format is cleared with an [f32; 4]",
                    Some(Numeric::Uint) => "this format is cleared with a [u32; 4]",
                    Some(Numeric::Sint) => "this format is cleared with an [i32; 4]",
                    None => "this format is cleared with an f32 depth, or (depth, stencil)",
                },
            }),
        }
    }
}

impl From<[f32; 4]> for ClearValue {
    fn from(color: [f32; 4]) -> Self {
        Self::Float(color)
    }
}

impl From<[u32; 4]> for ClearValue {
    fn from(color: [u32; 4]) -> Self {
        Self::Uint(color)
    }
}

impl From<[i32; 4]> for ClearValue {
    fn from(color: [i32; 4]) -> Self {
        Self::Sint(color)
    }
}

impl From<f32> for ClearValue {
    fn from(depth: f32) -> Self {
        Self::DepthStencil(depth, 0)
    }
}

impl From<(f32, u32)> for ClearValue {
    fn from((depth, stencil): (f32, u32)) -> Self {
        Self::DepthStencil(depth, stencil)
    }
}
