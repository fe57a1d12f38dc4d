//! Why the compiler split a scope, loaded an attachment or stored one.

use ash::vk;

use crate::graph::declaration::{PassIndex, ResourceIndex};

/// Why a scope did not merge with an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Break {
    /// The step of that scope: the last to draw something that this one reads, or else the
    /// nearest.
    pub from_step: usize,
    /// The first pass that could not join it.
    pub pass: PassIndex,
    /// The first cause found. [`Plan::advice`](super::Plan::advice) gives them all.
    pub reason: BreakReason,
    /// The modelled bytes that the earlier scope stores for this one, plus those that this one
    /// reads back as attachments. Sampling is not modelled.
    pub bytes: u64,
}

/// The cause of a merge break.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BreakReason {
    /// Merging is switched off.
    Disabled,
    /// The attachments differ in extent.
    Extent,
    /// The render areas differ.
    Area,
    /// The sample counts differ.
    Samples,
    /// The view masks or layer counts differ.
    Views,
    /// This image is sampled, which can reach other pixels, and is also an attachment.
    Sampled(ResourceIndex),
    /// This resource is written as storage, or used in two layouts.
    Storage(ResourceIndex),
    /// This image is resolved, which happens only when a scope ends, and is then used again.
    Resolve(ResourceIndex),
    /// Overlapping, but unequal, ranges or views of this image are used.
    OverlappingRanges(ResourceIndex),
    /// This would be the scope's second depth image.
    SecondDepthImage(ResourceIndex),
    /// One aspect of this image is read while the other is written, so it must stay read-only.
    DepthStencilFeedback(ResourceIndex),
    /// The scope would have more colour attachments than the device's limit, given here.
    ColorAttachments(u32),
    /// The scope would read more distinct inputs than the engine's limit, given here.
    Inputs(u32),
    /// The scope's colour would not fit the tile.
    #[non_exhaustive]
    TileBudget {
        /// The bits a pixel that it would need.
        bits: u32,
        /// The budget.
        budget: u32,
    },
    /// The device has no local read, so it can neither read nor remap this image in a scope.
    NoLocalRead(ResourceIndex),
    /// The device cannot read this depth or stencil image locally.
    NoDepthLocalRead(ResourceIndex),
    /// The device cannot read this multisampled image locally.
    NoMultisampleLocalRead(ResourceIndex),
    /// This input cannot be an attachment of the scope, by its format, usage or sample count.
    NotAttachable(ResourceIndex),
    /// This coverage target cannot keep an attachment index equal to its location.
    CoverageLocation(ResourceIndex),
    /// This pass runs between the two scopes.
    Separated(PassIndex),
    /// The driver would end its hardware pass to read or to remap this image, which costs more than a
    /// new scope.
    Restart(ResourceIndex),
    /// A pass reads this image while it draws to it, which here takes a copy before each draw.
    Copied(ResourceIndex),
    /// This image is blended with a second source, and cannot have attachment index 0.
    DualSource(ResourceIndex),
}

/// An attachment's load op, by its reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LoadReason {
    /// `LOAD`: the scope needs what this pass wrote.
    WrittenBy(PassIndex),
    /// `LOAD`: the scope needs what the image held before the frame.
    Imported,
    /// `CLEAR`: the first pass to use it clears it, to the value with this number.
    Cleared(u32),
    /// `DONT_CARE`: the first pass to use it writes every pixel.
    Overwritten,
    /// `DONT_CARE`: it holds nothing that is needed.
    Empty,
}

impl LoadReason {
    /// The load op.
    pub fn op(self) -> vk::AttachmentLoadOp {
        match self {
            Self::WrittenBy(_) | Self::Imported => vk::AttachmentLoadOp::LOAD,
            Self::Cleared(_) => vk::AttachmentLoadOp::CLEAR,
            Self::Overwritten | Self::Empty => vk::AttachmentLoadOp::DONT_CARE,
        }
    }
}

/// An attachment's store op, by its reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StoreReason {
    /// `STORE`: this later pass needs it.
    ReadBy(PassIndex),
    /// `STORE`: it outlives the frame.
    Exported,
    /// `DONT_CARE`: nothing after the scope needs it.
    Unread,
    /// `NONE`: the scope does not write it.
    Unchanged,
}

impl StoreReason {
    /// The store op.
    pub fn op(self) -> vk::AttachmentStoreOp {
        match self {
            Self::ReadBy(_) | Self::Exported => vk::AttachmentStoreOp::STORE,
            Self::Unread => vk::AttachmentStoreOp::DONT_CARE,
            Self::Unchanged => vk::AttachmentStoreOp::NONE,
        }
    }
}
