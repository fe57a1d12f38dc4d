//! All that keeps two scopes apart, and the changes that would merge them.

use ash::vk;

use super::reason::{Break, BreakReason};
use crate::graph::declaration::{PassIndex, ResourceIndex};

/// What can be done about one merge break. See [`Plan::advice`](super::Plan::advice).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Advice {
    /// The step of the later scope.
    pub step: usize,
    /// That scope's break, which names the earlier one and the cost.
    pub merge_break: Break,
    /// Every cause, in the order found. There is at least one.
    pub causes: Vec<Cause>,
    /// Whether it is worth removing.
    pub verdict: Verdict,
    /// The changes that, all together, make one scope of the two. Empty unless it is removable.
    pub remedies: Vec<Remedy>,
    /// The modelled bytes that the whole frame moves less after those changes.
    pub saved_bytes: u64,
}

/// One thing that keeps two scopes apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cause {
    /// The first pass that it keeps out.
    pub pass: PassIndex,
    /// What it is.
    pub reason: BreakReason,
}

/// Whether a merge break is worth removing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// With the remedies, the two scopes become one and the frame moves fewer bytes.
    Removable,
    /// It costs bytes, and no [`Remedy`] removes all of its causes.
    NoRemedy,
    /// It costs nothing, or the frame would move no less without it.
    NoGain,
    /// It may have remedies, but the frame is so long that only its dearer breaks were tried.
    Untried,
}

/// A change to a frame, or to how it is compiled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remedy {
    /// Switch [`CompileOptions::merge`](crate::CompileOptions::merge) on.
    EnableMerge,
    /// Switch [`CompileOptions::reorder`](crate::CompileOptions::reorder) on.
    EnableReorder,
    /// Switch [`CompileOptions::merge_sampled`](crate::CompileOptions::merge_sampled) on.
    EnableMergeSampled,
    /// Set [`CompileOptions::tile_budget`](crate::CompileOptions::tile_budget) to these bits.
    RaiseTileBudget(u32),
    /// Read a sampled image with [`input`](crate::PassBuilder::input). That draws the same picture only
    /// if each pixel needs only itself.
    #[non_exhaustive]
    ReadAsInput {
        /// The pass that samples it.
        pass: PassIndex,
        /// Its binding there.
        binding: u32,
    },
    /// Promise [`own_pixel`](crate::PassBuilder::own_pixel) for a sampled image, on the same condition.
    #[non_exhaustive]
    PromiseOwnPixel {
        /// The pass that samples it.
        pass: PassIndex,
        /// Its binding there.
        binding: u32,
    },
    /// Give a pass a larger [`area`](crate::PassBuilder::area), and the old one as its viewport
    /// and scissor. It then clears by drawing, and says no `overwrite`.
    #[non_exhaustive]
    WidenArea {
        /// The pass.
        pass: PassIndex,
        /// Its new area.
        area: vk::Rect2D,
    },
    /// Drop a depth image, and use one like it whose contents are no longer needed.
    #[non_exhaustive]
    ReuseDepth {
        /// The image to drop, which its first pass clears.
        dropped: ResourceIndex,
        /// The image to use in its place.
        reused: ResourceIndex,
    },
    /// Give this pass [`allow_render_pass`](crate::PassBuilder::allow_render_pass).
    AllowRenderPass(PassIndex),
}
