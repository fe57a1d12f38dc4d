//! What a scope adds when it is recorded as a render pass object.

use ash::vk;

use super::sync::Dependency;

/// A scope's subpasses as those of a `VkRenderPass`, for a device whose local read cannot merge them,
/// or that [prefers one](crate::Capabilities::prefers_render_passes).
///
/// Each attachment enters and leaves in its [`layout`](super::Attachment::layout). A subpass refers to its
/// colour attachments by location and to its inputs by index, so the scope's maps are not set.
///
/// An aspect of the depth image that the scope does not attach is loaded and left unchanged. It has the other's
/// layouts, unless a pass of the scope samples it: then it is in `READ_ONLY_OPTIMAL` throughout.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RenderPass {
    /// For each subpass, and within it for each of [`Scope::attachments`](super::Scope::attachments).
    pub references: Vec<Vec<Reference>>,
    /// Those between subpasses hold by region. They take the place of the scope's by-region barriers.
    pub dependencies: Vec<SubpassDependency>,
}

/// What one subpass does with one attachment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reference {
    /// Nothing. It comes before the first use, or after the last.
    Unused,
    /// It keeps the contents for a later subpass.
    Preserved,
    /// It uses the image, with this aspect in this layout. Depth and stencil are used together.
    Used(vk::ImageLayout),
}

/// An order between two subpasses, or between the draws of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SubpassDependency {
    /// The earlier subpass; `None` for what precedes the scope.
    pub from: Option<usize>,
    /// The later subpass; `None` for what follows the scope.
    pub to: Option<usize>,
    /// The stages and accesses.
    pub dependency: Dependency,
}

impl Reference {
    /// The layout, if it is used.
    pub fn layout(self) -> Option<vk::ImageLayout> {
        if let Self::Used(layout) = self { Some(layout) } else { None }
    }
}
