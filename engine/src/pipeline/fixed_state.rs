//! The fixed-function state of a raster pipeline.

use ash::vk;

use super::blend::Blend;
use crate::format;
use crate::limits::{MAX_COLOR_ATTACHMENTS, MAX_VERTEX_BINDINGS};

#[derive(Clone, Debug)]
pub(crate) struct VertexBuffer {
    pub binding: u32,
    pub stride: u32,
    pub rate: vk::VertexInputRate,
    /// The strictest of its attributes'.
    pub alignment: u32,
    /// Location, format and offset.
    pub attributes: Vec<(u32, vk::Format, u32)>,
}

/// What each draw checks of its vertex buffers, by binding, with no pointer to follow.
#[derive(Default)]
pub(crate) struct VertexSlots {
    /// Bit masks of the bindings that are read, and of those that advance once an instance.
    pub used: u8,
    pub per_instance: u8,

    pub slots: [VertexSlot; MAX_VERTEX_BINDINGS],
}

#[derive(Clone, Copy, Default)]
pub(crate) struct VertexSlot {
    pub stride: u32,
    pub alignment: u32,
    /// The bytes of an element up to the end of its last attribute.
    pub element_bytes: u64,
}

impl VertexSlots {
    pub fn new(buffers: &[VertexBuffer]) -> Self {
        let mut all = Self::default();
        for &VertexBuffer { binding, stride, rate, alignment, ref attributes } in buffers {
            let ends = attributes.iter().map(|&(_, format, offset)| {
                u64::from(offset)
                    + u64::from(format::block_bytes(format, vk::ImageAspectFlags::COLOR))
            });
            all.slots[binding as usize] =
                VertexSlot { stride, alignment, element_bytes: ends.max().unwrap_or(0) };
            all.used |= 1 << binding;
            all.per_instance |= u8::from(rate == vk::VertexInputRate::INSTANCE) << binding;
        }
        all
    }
}

/// Everything of a raster pipeline but its shaders.
#[derive(Clone, Debug)]
pub(crate) struct FixedState {
    pub vertex_buffers: Vec<VertexBuffer>,
    pub topology: vk::PrimitiveTopology,
    pub cull: vk::CullModeFlags,
    pub front_face: vk::FrontFace,
    pub polygon_mode: vk::PolygonMode,
    pub depth_compare: Option<vk::CompareOp>,
    pub depth_write: bool,
    /// Constant and slope.
    pub depth_bias: Option<(f32, f32)>,
    pub depth_bias_clamp: f32,
    pub depth_bounds: Option<[f32; 2]>,
    pub line_width: f32,
    pub primitive_restart: bool,
    /// 0 without tessellation.
    pub patch_points: u32,
    pub depth_clamp: bool,
    /// Front and back.
    pub stencil: Option<[vk::StencilOpState; 2]>,
    /// By location.
    pub blends: [Option<Blend>; MAX_COLOR_ATTACHMENTS],
    pub alpha_to_coverage: bool,
    pub approximate_coverage: bool,
}

impl FixedState {
    pub fn uses_blend_constants(&self) -> bool {
        self.blends.iter().flatten().any(Blend::uses_constants)
    }
    pub fn writes_stencil(&self) -> bool {
        let changes = |s: &vk::StencilOpState| {
            s.write_mask != 0 && [s.fail_op, s.pass_op, s.depth_fail_op] != [vk::StencilOp::KEEP; 3]
        };
        self.stencil.iter().flatten().any(changes)
    }
}
