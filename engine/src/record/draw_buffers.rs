//! The vertex and index buffers of a draw: finding them, and checking the ranges that it reads.

use std::borrow::Borrow;
use std::hint::cold_path;

use ash::vk;

use super::encoder::Encoder;
use super::state_filter::StateFilter;
use crate::device::Gpu;
use crate::draw::{Call, DrawState};
use crate::error::{Problem, Result, Slot, require, within};
use crate::limits::MAX_VERTEX_BINDINGS;
use crate::pipeline::VertexSlots;
use crate::plan::Access;
use crate::resource::{BufferRange, StaticBuffer};
use crate::unrolled::{copied, each_place};

/// Those that its pipeline reads. Each belongs to the device, is aligned, and may be used by the pass.
#[derive(Clone, Copy, Default)]
pub(super) struct DrawBuffers {
    vertices: [Option<BufferRange>; MAX_VERTEX_BINDINGS],
    indices: Option<(BufferRange, vk::IndexType)>,
    count: u64,
}

impl DrawBuffers {
    /// `bindings` is the mask of the vertex buffers in `slots`.
    #[inline(always)]
    pub fn of<P, G, B: Borrow<StaticBuffer>>(
        state: &DrawState<P, G, B>,
        encoder: &Encoder<'_>,
        slots: &VertexSlots,
        bindings: u8,
    ) -> Result<Self> {
        let (mut own, mut missing) = (Self::default(), bindings);
        each_place!(state.vertices, |binding, slice| {
            if missing >> binding & 1 != 0 {
                let range = encoder.resolve(slice, Access::Vertices)?;
                // Each alignment is a power of two.
                require(
                    range.offset == 0
                        || range.offset & u64::from(slots.slots[binding].alignment - 1) == 0,
                    "vertices start on a multiple of the size of their components",
                )?;
                missing ^= 1 << binding;
                (own.vertices[binding], own.count) = (Some(range), own.count + 1);
            }
        });
        if missing != 0 {
            let slot = Slot::VertexBuffer(missing.trailing_zeros());
            return Err(Problem::MissingSlot { slot }.into());
        }
        if let Some((slice, kind)) = &state.indices {
            let range = encoder.resolve(slice, Access::Indices)?;
            require(
                matches!(*kind, vk::IndexType::UINT16 | vk::IndexType::UINT32),
                "indices have 16 or 32 bits",
            )?;
            require(
                range.offset & ((1 << index_shift(*kind)) - 1) == 0,
                "indices start on a multiple of their size",
            )?;
            (own.indices, own.count) = (Some((range, *kind)), own.count + 1);
        }
        Ok(own)
    }

    #[inline(always)]
    pub fn count(&self) -> u64 {
        self.count
    }

    #[inline(always)]
    pub fn indices(&self) -> Option<BufferRange> {
        self.indices.map(|(range, _)| range)
    }

    #[inline(always)]
    pub fn bind(&self, gpu: &Gpu, filter: &mut StateFilter) {
        each_place!(self.vertices, |binding, range| {
            filter.bind_vertices(gpu, binding as u32, *range);
        });
        if let Some((range, kind)) = self.indices {
            filter.bind_indices(gpu, range, kind);
        }
    }

    /// Whether a direct draw stays within them.
    #[inline(always)]
    pub fn check_ranges(&self, slots: &VertexSlots, call: &Call) -> Result<(), Problem> {
        // The values of indices are not seen here, so an indexed draw's vertices go unchecked.
        let mut bindings = slots.used;
        if let Some((range, kind)) = self.indices {
            let available = range.bytes >> index_shift(kind);
            within("the range of indices", call.first.into(), call.count.into(), available)?;
            bindings = slots.per_instance;
        }
        if self.count == u64::from(self.indices.is_some()) || bindings == 0 {
            return Ok(());
        }
        cold_path();
        each_place!(self.vertices, |binding, range| {
            if bindings >> binding & 1 != 0 {
                check_vertices(slots, binding, range.bytes, copied(*call))?;
            }
        });
        Ok(())
    }
}

fn check_vertices(
    slots: &VertexSlots,
    binding: usize,
    bytes: u64,
    call: Call,
) -> Result<(), Problem> {
    let (first, count) = match slots.per_instance >> binding & 1 {
        0 => (call.first, call.count),
        _ => (call.first_instance, call.instances),
    };
    let (slot, Some(further)) = (slots.slots[binding], count.checked_sub(1)) else { return Ok(()) };
    let last = (u64::from(first) + u64::from(further)) * u64::from(slot.stride);
    within("the vertex data, in bytes,", last, slot.element_bytes, bytes)
}

/// The logarithm of an index's bytes.
#[inline]
fn index_shift(kind: vk::IndexType) -> u32 {
    if kind == vk::IndexType::UINT16 { 1 } else { 2 }
}
