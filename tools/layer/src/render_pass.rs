//! A render pass object, as the log gives it.

use ash::vk::{self, ImageLayout as Layout};

/// A new render pass object. Its attachments go by number, and each pair of layouts or of ops is for
/// colour or depth, and for stencil.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RenderPass {
    /// Null if creating it failed.
    pub handle: u64,
    /// The initial and the final layouts of each attachment.
    pub layouts: Vec<[[Layout; 2]; 2]>,
    /// The ops of each attachment.
    pub ops: Vec<[(vk::AttachmentLoadOp, vk::AttachmentStoreOp); 2]>,
    /// The subpasses.
    pub subpasses: Vec<Subpass>,
    /// The subpasses, the stages and the accesses of each dependency: the source, then the destination.
    pub dependencies: Vec<([u32; 2], [vk::PipelineStageFlags2; 2], [vk::AccessFlags2; 2])>,
}

/// The attachments of one subpass. A list has `VK_ATTACHMENT_UNUSED` in its gaps.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Subpass {
    /// The view mask.
    pub views: u32,
    /// By location.
    pub colors: Vec<u32>,
    /// By input index.
    pub inputs: Vec<u32>,
    /// The depth and stencil attachment.
    pub depth: Option<u32>,
    /// The source, the target and the aspects of each resolve.
    pub resolves: Vec<(u32, u32, vk::ImageAspectFlags)>,
    /// Each attachment that it uses, with its layouts.
    pub layouts: Vec<(u32, [Layout; 2])>,
}
