//! What a draw is given and what its pipeline takes, each in one word.

use crate::draw::Draw;
use crate::pipeline::Recipe;
use crate::unrolled::each_place;

/// The descriptor sets, the vertex buffers and the bytes of push constants. That of a `Draw` is a constant
/// once it is inlined, so one comparison with its pipeline's takes the place of a check of each part.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Shape {
    pub push_bytes: u32,
    /// These two are bit masks.
    pub sets: u16,
    pub vertex_buffers: u8,
    /// A byte, as the compiler would mask a `bool` before each comparison.
    is_direct: u8,
}

impl Shape {
    /// No draw has it.
    pub const NONE: Self = Self { push_bytes: 0, sets: u16::MAX, vertex_buffers: 0, is_direct: 0 };

    /// `is_separated` if something must be recorded between the pass's draws.
    #[inline]
    pub fn taken_by(pipeline: &Recipe, is_separated: bool) -> Self {
        let program = &pipeline.program;
        Self {
            push_bytes: program.push_bytes,
            sets: program.group_sets as u16,
            vertex_buffers: pipeline.vertex_slots.used,
            is_direct: u8::from(
                !is_separated
                    && pipeline.mesh_limits.is_none()
                    && program.dynamic_uniform.is_none(),
            ),
        }
    }

    #[inline(always)]
    pub fn of(draw: &Draw<'_>) -> Self {
        let (mut sets, mut vertex_buffers) = (0, 0);
        each_place!(draw.state.groups, |set, _group| { sets |= 1 << set });
        each_place!(draw.state.vertices, |binding, _slice| { vertex_buffers |= 1 << binding });
        let push_bytes = draw.push.len().try_into().unwrap_or(u32::MAX);
        Self { push_bytes, sets, vertex_buffers, is_direct: 1 }
    }

    /// Whether it is a draw of vertices that needs no command but its own.
    #[inline(always)]
    pub fn is_direct(self) -> bool {
        self.is_direct != 0
    }

    #[inline(always)]
    pub fn matches(self, other: Self) -> bool {
        let word = |own: Self| {
            u64::from(own.push_bytes)
                | u64::from(own.sets) << 32
                | u64::from(own.vertex_buffers) << 48
                | u64::from(own.is_direct) << 56
        };
        word(self) == word(other)
    }
}
