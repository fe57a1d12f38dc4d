//! What a draw is given and what its pipeline takes, each in one word.

use crate::draw::DrawState;
use crate::pipeline::Recipe;
use crate::unrolled::each_place;

/// Masks of the descriptor sets and the vertex buffers, and whether it is plain. That of a `Draw` is a
/// constant once it is inlined, so one comparison with its pipeline's takes the place of a check of each part.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Shape(u32);

impl Shape {
    /// No draw has it.
    pub const NONE: Self = Self(u32::MAX);

    /// A plain draw is a direct one of vertices, which needs no command but its own.
    #[inline(always)]
    fn new(sets: u32, vertex_buffers: u8, is_plain: bool) -> Self {
        Self(sets << 9 | u32::from(is_plain) << 8 | u32::from(vertex_buffers))
    }

    /// `is_separated` if something must be recorded between the pass's draws.
    #[inline]
    pub fn taken_by(pipeline: &Recipe, is_separated: bool) -> Self {
        let program = &pipeline.program;
        let is_plain =
            !is_separated && pipeline.mesh_limits.is_none() && program.dynamic_uniform.is_none();
        Self::new(program.group_sets, pipeline.vertex_slots.used, is_plain)
    }

    /// Of a draw that is plain.
    #[inline(always)]
    pub fn of<P, G, B>(state: &DrawState<P, G, B>) -> Self {
        let (mut sets, mut vertex_buffers) = (0, 0);
        each_place!(state.groups, |set, _group| { sets |= 1 << set });
        each_place!(state.vertices, |binding, _slice| { vertex_buffers |= 1 << binding });
        Self::new(sets, vertex_buffers, true)
    }

    #[inline(always)]
    pub fn sets(self) -> u32 {
        self.0 >> 9
    }

    #[inline(always)]
    pub fn vertex_buffers(self) -> u8 {
        self.0 as u8
    }

    #[inline(always)]
    pub fn is_plain(self) -> bool {
        self.0 >> 8 & 1 != 0
    }
}
