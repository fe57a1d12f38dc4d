//! One draw, with all of its state.

use std::ops::Range;

use ash::vk;
use bytemuck::NoUninit;

use super::state::{BufferSource, DrawState, Indirect};
use crate::error::Slot;
use crate::limits::{MAX_COLOR_ATTACHMENTS, MAX_DESCRIPTOR_SETS, MAX_VERTEX_BINDINGS};
use crate::pipeline::{RasterPipeline, WriteMasks};
use crate::resource::{BindGroup, StaticBuffer};

/// The arguments of the draw command. An indirect draw uses only `count` and the offset.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Call {
    pub first: u32,
    pub count: u32,
    pub first_instance: u32,
    pub instances: u32,
    pub base_vertex: i32,
    pub uniform_offset: u32,
}

impl Call {
    /// A mesh draw keeps them in the places of the counts.
    pub fn workgroups(&self) -> [u32; 3] {
        [self.count, self.instances, self.first]
    }
}

/// One draw with all of its state, in the pass's own locations. Nothing carries over from the draw
/// before; the engine works out which commands are needed.
///
/// ```
/// # use framefuse::*;
/// # fn example(decal: &RasterPipeline, material: &BindGroup, list: &mut DrawList) {
/// let roughness_only = Draw::new(decal, 0..36)
///     .group(1, material)
///     .write_mask(0, vk::ColorComponentFlags::A)
///     .push(&[0.0_f32, 1.0, 2.0, 0.5]);
/// list.push(&roughness_only);
/// # }
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Draw<'a> {
    pub(crate) state: DrawState<&'a RasterPipeline, &'a BindGroup, &'a StaticBuffer>,
    pub(crate) call: Call,
    pub(crate) push: &'a [u8],
}

impl<'a> Draw<'a> {
    /// Draws a range of vertices, or of indices once there is an index buffer.
    #[inline]
    pub fn new(pipeline: &'a RasterPipeline, range: Range<u32>) -> Self {
        let state = DrawState {
            pipeline,
            masks: WriteMasks::ALL,
            coverage: None,
            groups: [None; MAX_DESCRIPTOR_SETS],
            vertices: [None; MAX_VERTEX_BINDINGS],
            indices: None,
            indirect: None,
            is_mesh: false,
            scissor: None,
            overrides: None,
            mistake: None,
        };
        let call = Call {
            first: range.start,
            count: range.len() as u32,
            first_instance: 0,
            instances: 1,
            base_vertex: 0,
            uniform_offset: 0,
        };
        Self { state, call, push: &[] }
    }

    /// Takes `count` tightly packed commands from a buffer: `VkDrawIndexedIndirectCommand`s if there
    /// is an index buffer, `VkDrawMeshTasksIndirectCommandEXT`s for a mesh pipeline, and otherwise
    /// `VkDrawIndirectCommand`s.
    pub fn indirect(
        pipeline: &'a RasterPipeline,
        buffer: impl Into<BufferSource<'a>>,
        offset: u64,
        count: u32,
    ) -> Self {
        let mut draw = Self::new(pipeline, 0..count);
        draw.state.indirect =
            Some(Indirect { commands: (buffer.into().0, offset), count: None, stride: None });
        draw
    }

    /// Like [`indirect`](Self::indirect), but takes the number of commands, up to `most`, from the 32 bits at
    /// `count_offset` in a buffer. For programmable blending they are all one draw.
    pub fn indirect_count(
        pipeline: &'a RasterPipeline,
        buffer: impl Into<BufferSource<'a>>,
        offset: u64,
        count: impl Into<BufferSource<'a>>,
        count_offset: u64,
        most: u32,
    ) -> Self {
        let mut draw = Self::new(pipeline, 0..most);
        let count = Some((count.into().0, count_offset));
        draw.state.indirect =
            Some(Indirect { commands: (buffer.into().0, offset), count, stride: None });
        draw
    }

    /// Launches this many workgroups of a mesh pipeline's first shader.
    pub fn mesh(pipeline: &'a RasterPipeline, [x, y, z]: [u32; 3]) -> Self {
        let mut draw = Self::new(pipeline, 0..x);
        (draw.call.instances, draw.call.first, draw.state.is_mesh) = (y, z, true);
        draw
    }

    /// Sets the distance between the commands of an indirect draw.
    pub fn stride(mut self, bytes: u32) -> Self {
        self.state.indirect.iter_mut().for_each(|own| own.stride = Some(bytes));
        self
    }

    /// Draws this range of instances, and not just instance 0. A mesh draw has none.
    #[inline]
    pub fn instances(mut self, range: Range<u32>) -> Self {
        if !self.state.is_mesh {
            (self.call.first_instance, self.call.instances) = (range.start, range.len() as u32);
        }
        self
    }

    /// Adds this to each index.
    #[inline]
    pub fn base_vertex(mut self, vertex: i32) -> Self {
        self.call.base_vertex = vertex;
        self
    }

    /// Takes a vertex buffer's data from `offset` on.
    #[inline]
    pub fn vertex_buffer(
        mut self,
        binding: u32,
        buffer: impl Into<BufferSource<'a>>,
        offset: u64,
    ) -> Self {
        match self.state.vertices.get_mut(binding as usize) {
            Some(place) => *place = Some((buffer.into().0, offset)),
            None => self.state.mistake = Some(Slot::VertexBuffer(binding)),
        }
        self
    }

    /// Takes 16-bit or 32-bit indices from `offset` on.
    #[inline]
    pub fn index_buffer(
        mut self,
        buffer: impl Into<BufferSource<'a>>,
        offset: u64,
        kind: vk::IndexType,
    ) -> Self {
        self.state.indices = Some(((buffer.into().0, offset), kind));
        self
    }

    /// Binds a group as descriptor set `set`.
    #[inline]
    pub fn group(mut self, set: u32, group: &'a BindGroup) -> Self {
        match self.state.groups.get_mut(set as usize) {
            Some(place) => *place = Some(group),
            None => self.state.mistake = Some(Slot::Set(set)),
        }
        self
    }

    /// Sets the push constants. They have the size of the shaders' block, apart from the padding
    /// that alignment adds. Shaders that use no block ignore them.
    #[inline]
    pub fn push<T: NoUninit>(mut self, constants: &'a T) -> Self {
        self.push = bytemuck::bytes_of(constants);
        self
    }

    /// Writes only these channels at `location`. By default, all of the output's type are written.
    #[inline]
    pub fn write_mask(mut self, location: u32, channels: vk::ColorComponentFlags) -> Self {
        match (location as usize) < MAX_COLOR_ATTACHMENTS {
            true => self.state.masks = self.state.masks.with(location, channels),
            false => self.state.mistake = Some(Slot::Color(location)),
        }
        self
    }

    /// Writes each fragment's mask of surviving samples to `location`, in place of any output there.
    /// The pass declares that attachment with [`coverage`](crate::PassBuilder::coverage).
    #[inline]
    pub fn coverage_to(mut self, location: u32) -> Self {
        match (location as usize) < MAX_COLOR_ATTACHMENTS {
            true => self.state.coverage = Some(location as u8),
            false => self.state.mistake = Some(Slot::Color(location)),
        }
        self
    }

    /// Draws only within this rectangle, as far as it lies in the pass's area.
    pub fn scissor(mut self, rectangle: vk::Rect2D) -> Self {
        self.state.scissor = Some(rectangle);
        self
    }

    /// Draws through this viewport, and not the pass's.
    pub fn viewport(mut self, viewport: vk::Viewport) -> Self {
        let vk::Viewport { x, y, width, height, min_depth, max_depth } = viewport;
        self.state.overrides.get_or_insert_default().viewport =
            Some([x, y, width, height, min_depth, max_depth].map(f32::to_bits));
        self
    }

    /// Replaces the reference of the pipeline's stencil test, for both faces.
    pub fn stencil_reference(mut self, reference: u32) -> Self {
        self.state.overrides.get_or_insert_default().stencil_reference = Some(reference);
        self
    }

    /// Sets the colour of the pipeline's constant blend factors, which is otherwise zero.
    pub fn blend_constants(mut self, color: [f32; 4]) -> Self {
        self.state.overrides.get_or_insert_default().blend_constants =
            Some(color.map(f32::to_bits));
        self
    }

    /// Replaces the pipeline's [depth bias](crate::RasterPipelineDesc::depth_bias), which it must have.
    pub fn depth_bias(mut self, constant: f32, slope: f32) -> Self {
        self.state.overrides.get_or_insert_default().depth_bias =
            Some([constant, slope].map(f32::to_bits));
        self
    }

    /// Reads the pipeline's [`dynamic_uniform`](crate::RasterPipelineDesc::dynamic_uniform) from this many
    /// bytes into its buffer: a multiple of [`uniform_alignment`](crate::Capabilities::uniform_alignment).
    #[inline]
    pub fn uniform_offset(mut self, bytes: u32) -> Self {
        self.call.uniform_offset = bytes;
        self
    }
}
