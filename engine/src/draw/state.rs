//! What draws can have in common: a pipeline, masks, groups and buffers.

use std::borrow::Borrow;

use ash::vk;

use crate::error::{Problem, Slot};
use crate::graph::BufferId;
use crate::limits::{MAX_COLOR_ATTACHMENTS, MAX_DESCRIPTOR_SETS, MAX_VERTEX_BINDINGS};
use crate::pipeline::{RasterPipeline, WriteMasks};
use crate::resource::{BindGroup, StaticBuffer};

/// A buffer for a draw. It is made by `into()` from a `&StaticBuffer` or a [`BufferId`].
///
/// The pass must declare a buffer of the frame for that use, unless it is an upload.
#[derive(Clone, Copy, Debug)]
pub struct BufferSource<'a>(pub(crate) Source<&'a StaticBuffer>);

impl<'a> From<&'a StaticBuffer> for BufferSource<'a> {
    #[inline]
    fn from(buffer: &'a StaticBuffer) -> Self {
        Self(Source::Static(buffer))
    }
}

impl From<BufferId> for BufferSource<'_> {
    #[inline]
    fn from(buffer: BufferId) -> Self {
        Self(Source::Frame(buffer))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Source<B> {
    Static(B),
    Frame(BufferId),
}

/// A buffer and an offset in it.
pub(crate) type Slice<B> = (Source<B>, u64);

/// Where an indirect draw finds its commands, and their number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Indirect<B> {
    pub commands: Slice<B>,
    pub count: Option<Slice<B>>,
    /// `None` if they are tightly packed.
    pub stride: Option<u32>,
}

impl<B: Borrow<StaticBuffer>> Indirect<B> {
    #[inline(always)]
    pub fn borrowed(&self) -> Indirect<&StaticBuffer> {
        fn slice<B: Borrow<StaticBuffer>>((source, offset): &Slice<B>) -> Slice<&StaticBuffer> {
            match source {
                Source::Static(own) => (Source::Static(own.borrow()), *offset),
                Source::Frame(id) => (Source::Frame(*id), *offset),
            }
        }
        Indirect {
            commands: slice(&self.commands),
            count: self.count.as_ref().map(slice),
            stride: self.stride,
        }
    }
}

/// What few draws set. Floats are held as their bits, so that states can be compared and hashed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Overrides {
    pub viewport: Option<[u32; 6]>,
    pub stencil_reference: Option<u32>,
    pub blend_constants: Option<[u32; 4]>,
    /// Constant and slope.
    pub depth_bias: Option<[u32; 2]>,
}

/// What draws can have in common. A [`Draw`] borrows the objects, a list owns them, and the list's
/// keys hold their ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct DrawState<P, G, B> {
    pub pipeline: P,
    pub masks: WriteMasks,
    pub coverage: Option<u8>,
    pub groups: [Option<G>; MAX_DESCRIPTOR_SETS],
    pub vertices: [Option<Slice<B>>; MAX_VERTEX_BINDINGS],
    pub indices: Option<(Slice<B>, vk::IndexType)>,
    pub indirect: Option<Indirect<B>>,
    /// Whether its call holds workgroups.
    pub is_mesh: bool,
    pub scissor: Option<vk::Rect2D>,
    pub overrides: Option<Overrides>,
    /// A slot that was out of range.
    pub mistake: Option<Slot>,
}

impl<P, G, B> DrawState<P, G, B> {
    /// Whether its call holds a range of vertices or indices.
    #[inline(always)]
    pub fn is_direct(&self) -> bool {
        self.indirect.is_none() && !self.is_mesh
    }
}

impl<'a> DrawState<&'a RasterPipeline, &'a BindGroup, &'a StaticBuffer> {
    #[inline]
    pub fn map<P, G, B>(
        &self,
        pipeline: impl FnOnce(&RasterPipeline) -> P,
        group: impl Fn(&BindGroup) -> G,
        buffer: impl Fn(&StaticBuffer) -> B,
    ) -> DrawState<P, G, B> {
        let slice = |(source, offset): Slice<&StaticBuffer>| match source {
            Source::Static(own) => (Source::Static(buffer(own)), offset),
            Source::Frame(id) => (Source::Frame(id), offset),
        };
        DrawState {
            pipeline: pipeline(self.pipeline),
            masks: self.masks,
            coverage: self.coverage,
            groups: self.groups.map(|own| own.map(&group)),
            vertices: self.vertices.map(|own| own.map(slice)),
            indices: self.indices.map(|(own, kind)| (slice(own), kind)),
            indirect: self.indirect.map(|own| Indirect {
                commands: slice(own.commands),
                count: own.count.map(slice),
                stride: own.stride,
            }),
            is_mesh: self.is_mesh,
            scissor: self.scissor,
            overrides: self.overrides,
            mistake: self.mistake,
        }
    }
}

/// The problem with a slot that a builder found out of range.
#[cold]
pub(crate) fn out_of_range(slot: Slot) -> Problem {
    let limit = match slot {
        Slot::Set(_) => MAX_DESCRIPTOR_SETS,
        Slot::VertexBuffer(_) => MAX_VERTEX_BINDINGS,
        _ => MAX_COLOR_ATTACHMENTS,
    };
    Problem::SlotOutOfRange { slot, limit: limit as u32 }
}
