//! What recording a frame took.

use std::time::Duration;

/// Counts from recording one frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FrameStats {
    /// Whether the frame was compiled, because no cached plan matched it.
    pub compiled: bool,
    /// The Vulkan pipelines, or sets of shader objects, that were built for it.
    pub pipelines_built: u64,
    /// Its draws.
    pub draws: u64,
    /// Its dispatches.
    pub dispatches: u64,
    /// Its calls of `vkCmdPipelineBarrier2`, within scopes and between them.
    pub barrier_calls: u64,
    /// The threads among which it was split.
    pub threads: usize,
    /// Its command buffers, primary and secondary.
    pub command_buffers: usize,
    /// Those that were secondary.
    pub secondaries: usize,
    /// State changes by kind.
    pub state: StateStats,
    /// The time from the end of its declaration to the end of its recording.
    pub record_time: Duration,
}

/// State changes by kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct StateStats {
    /// Pipelines or shader objects. Where write masks or coverage are not dynamic, their changes
    /// are emitted here.
    pub pipelines: StateChanges,
    /// Arrays of colour write masks.
    pub write_masks: StateChanges,
    /// Coverage-to-colour: its switch and its location.
    pub coverage: StateChanges,
    /// Descriptor sets, the graph's own included.
    pub descriptor_sets: StateChanges,
    /// Vertex and index buffers.
    pub buffers: StateChanges,
    /// Location maps and input index maps. Each raster pass asks for one of each.
    pub maps: StateChanges,
}

/// How often one kind of state was needed, and how often that took a command.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct StateChanges {
    /// Once for each draw or dispatch that needs it.
    pub asked: u64,
    /// The commands recorded.
    pub emitted: u64,
}

impl StateStats {
    /// Each kind, with its name.
    pub fn kinds(&self) -> impl Iterator<Item = (&'static str, StateChanges)> + use<> {
        let mut copy = *self;
        copy.kinds_mut().map(|(name, changes)| (name, *changes)).into_iter()
    }

    fn kinds_mut(&mut self) -> [(&'static str, &mut StateChanges); 6] {
        [
            ("pipelines", &mut self.pipelines),
            ("write masks", &mut self.write_masks),
            ("coverage", &mut self.coverage),
            ("descriptor sets", &mut self.descriptor_sets),
            ("buffers", &mut self.buffers),
            ("maps", &mut self.maps),
        ]
    }
}

impl FrameStats {
    /// Adds what one command buffer holds.
    pub(crate) fn add(&mut self, part: &Self) {
        self.pipelines_built += part.pipelines_built;
        self.draws += part.draws;
        self.dispatches += part.dispatches;
        self.barrier_calls += part.barrier_calls;
        for ((_, total), (_, part)) in self.state.kinds_mut().into_iter().zip(part.state.kinds()) {
            total.asked += part.asked;
            total.emitted += part.emitted;
        }
    }
}
