//! Draws that repeat the one before, in all but their groups, buffers, constants and ranges.

use ash::vk;

use super::stats::FrameStats;
use crate::draw::{Draw, DrawState};
use crate::limits::{MAX_COLOR_ATTACHMENTS, MAX_DESCRIPTOR_SETS};
use crate::pipeline::Recipe;
use crate::unrolled::each_place;

/// Masks of the descriptor sets and the vertex buffers that a draw is given, or that a pipeline takes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Slots {
    pub sets: u32,
    pub vertex_buffers: u8,
}

impl Slots {
    #[inline(always)]
    pub fn taken_by(pipeline: &Recipe) -> Self {
        Self { sets: pipeline.program.group_sets, vertex_buffers: pipeline.vertex_slots.used }
    }

    #[inline(always)]
    pub fn given_by<P, G, B>(state: &DrawState<P, G, B>) -> Self {
        let (mut sets, mut vertex_buffers) = (0, 0);
        each_place!(state.groups, |set, _group| { sets |= 1 << set });
        each_place!(state.vertices, |binding, _slice| { vertex_buffers |= 1 << binding });
        Self { sets, vertex_buffers }
    }
}

/// What a repeat has in common with the draw before. All but the pipeline is a constant once a `Draw` is
/// inlined, so two comparisons take the place of a check of each part. No draw has the default.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Signature {
    pipeline: u64,
    rest: u64,
}

impl Signature {
    /// `None` for a draw that is never taken as a repeat.
    #[inline(always)]
    pub fn of(Draw { state, push, .. }: &Draw<'_>) -> Option<Self> {
        let sets_values = state.scissor.is_some() || state.overrides.is_some();
        if sets_values || !state.is_direct() || state.mistake.is_some() || push.len() >= 1 << 15 {
            return None;
        }
        let Slots { sets, vertex_buffers } = Slots::given_by(state);
        // Most draws have zeros in the upper half, which makes for a shorter comparison.
        let rest = u64::from(sets)
            | u64::from(vertex_buffers) << 4
            | u64::from(state.indices.is_some()) << 12
            | state.coverage.map_or(0, |location| u64::from(location) + 1) << 13
            | (push.len() as u64) << 17
            | u64::from(!state.masks.0) << 32;
        Some(Self { pipeline: state.pipeline.0.program.id, rest })
    }

    #[inline]
    pub(super) fn slots(self) -> Slots {
        Slots { sets: self.rest as u32 & 0xf, vertex_buffers: (self.rest >> 4) as u8 }
    }
}

const _: () = assert!(MAX_DESCRIPTOR_SETS <= 4 && MAX_COLOR_ATTACHMENTS < 16);

/// The state that each of some draws asks for, as [`FrameStats`] counts it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Asks {
    pub coverage: bool,
    pub sets: u64,
    pub buffers: u64,
}

impl Asks {
    #[inline(always)]
    pub fn count(self, draws: u64, stats: &mut FrameStats) {
        stats.draws += draws;
        stats.state.coverage.asked += draws * u64::from(self.coverage);
        stats.state.descriptor_sets.asked += draws * self.sets;
        stats.state.buffers.asked += draws * self.buffers;
    }
}

/// What the repeats of one draw need of its pipeline, and their number.
#[derive(Clone, Copy, Default)]
pub(crate) struct Repeats {
    pub push_stages: vk::ShaderStageFlags,
    pub push_bytes: u32,
    pub asks: Asks,
    /// Those that the statistics do not hold yet.
    pub uncounted: u64,
}

impl Repeats {
    #[inline]
    pub fn settle(&mut self, stats: &mut FrameStats) {
        self.asks.count(std::mem::take(&mut self.uncounted), stats);
    }
}
