//! The images of a scope that is being put together, and sets of them.

use ash::vk;

use crate::plan::{ResourceIndex, Subresources};

/// A set of positions in a scope's entries.
pub(super) type Mask = u64;

/// The positions in a mask, lowest first.
#[inline]
pub(super) fn positions(mut mask: Mask) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        position
    })
}

/// One aspect of an image that the scope draws to, tests against or reads as an input.
pub(super) struct Entry {
    pub resource: ResourceIndex,
    pub range: Subresources,
    pub format: vk::Format,
    pub footprint: Subresources,
    /// What one load, store or fetch moves.
    pub bytes: u64,
    /// Positions in the frame's touches.
    pub first_touch: usize,
    pub last_write: Option<usize>,
    /// The consumers of that write that are not in the scope.
    pub consumers_left: u32,
    /// The attachment index that it must have.
    pub pinned: Option<u32>,
    pub bits: u32,
    pub loads: bool,
    pub exported: bool,
}

/// Sets of entries.
#[derive(Default)]
pub(super) struct Masks {
    pub attached: Mask,
    pub written: Mask,
    pub read_locally: Mask,
    pub color: Mask,
    pub resolved: Mask,
    pub sampled: Mask,
    /// Read by a pass that writes the image's other aspect.
    pub frozen: Mask,
}

impl Masks {
    /// The entries that shaders can only read as input attachments.
    #[inline]
    pub fn hot(&self) -> Mask {
        self.written | (self.attached & self.color)
    }
}
