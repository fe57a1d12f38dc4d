//! The cost of a plan, in modelled bytes.

use std::ops::AddAssign;

/// Bytes that attachments move between the GPU and memory.
///
/// This is a model, not a measurement: it counts each pixel of the render area once, at the
/// format's full size, as a tiling GPU without compression would move it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// Read by load ops.
    pub loaded: u64,
    /// Written by store ops and resolves.
    pub stored: u64,
    /// Read as input attachments from memory, because they were drawn in another scope.
    pub sampled: u64,
}

impl Traffic {
    /// The sum of the three.
    pub fn total(&self) -> u64 {
        self.loaded + self.stored + self.sampled
    }
}

impl AddAssign for Traffic {
    fn add_assign(&mut self, other: Self) {
        self.loaded += other.loaded;
        self.stored += other.stored;
        self.sampled += other.sampled;
    }
}
