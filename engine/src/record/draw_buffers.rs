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

/// What a draw's ranges are checked against. Each buffer belongs to the device, is aligned, and may be used
/// by the pass.
#[derive(Clone, Copy, Default)]
pub(super) struct DrawBuffers {
    vertex_bytes: [u64; MAX_VERTEX_BINDINGS],
    pub indices: Option<(BufferRange, vk::IndexType)>,
    pub count: u64,
}

impl DrawBuffers {
    /// Hands each vertex buffer in the mask `bindings` to `take`, with its binding.
    #[inline(always)]
    pub fn find<P, G, B: Borrow<StaticBuffer>>(
        encoder: &mut Encoder<'_>,
        state: &DrawState<P, G, B>,
        (slots, bindings): (&VertexSlots, u8),
        mut take: impl FnMut(&mut Encoder<'_>, usize, BufferRange),
    ) -> Result<Self> {
        let (mut own, mut missing) = (Self::default(), bindings);
        'found: {
            each_place!(state.vertices, |binding, slice| {
                if missing >> binding & 1 != 0 {
                    let range = encoder.resolve(slice, Access::Vertices)?;
                    // Each alignment is a power of two.
                    require(
                        range.offset == 0
                            || range.offset & u64::from(slots.slots[binding].alignment - 1) == 0,
                        "vertices start on a multiple of the size of their components",
                    )?;
                    take(encoder, binding, range);
                    (own.vertex_bytes[binding], own.count) = (range.bytes, own.count + 1);
                    missing ^= 1 << binding;
                }
                if missing == 0 {
                    break 'found;
                }
            });
        }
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
    pub fn bind_indices(&self, gpu: &Gpu, filter: &mut StateFilter) {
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
        check_vertices(slots, bindings, &copied(self.vertex_bytes), &copied(*call))
    }
}

fn check_vertices(
    slots: &VertexSlots,
    mut bindings: u8,
    bytes: &[u64; MAX_VERTEX_BINDINGS],
    call: &Call,
) -> Result<(), Problem> {
    while bindings != 0 {
        let binding = bindings.trailing_zeros() as usize;
        bindings &= bindings - 1;
        let (first, count) = match slots.per_instance >> binding & 1 {
            0 => (call.first, call.count),
            _ => (call.first_instance, call.instances),
        };
        if count > 0 {
            let slot = slots.slots[binding];
            let last = (u64::from(first) + u64::from(count) - 1) * u64::from(slot.stride);
            within("the vertex data, in bytes,", last, slot.element_bytes, bytes[binding])?;
        }
    }
    Ok(())
}

/// The logarithm of an index's bytes.
#[inline]
fn index_shift(kind: vk::IndexType) -> u32 {
    if kind == vk::IndexType::UINT16 { 1 } else { 2 }
}
