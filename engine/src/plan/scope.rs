//! One rendering scope of a plan.

use ash::vk;

use super::reason::{Break, LoadReason, StoreReason};
use super::render_pass::RenderPass;
use super::sync::Dependency;
use super::traffic::Traffic;
use crate::graph::Subresources;
use crate::graph::declaration::{Declaration, PassIndex, ResourceIndex, Use};
use crate::limits::MAX_COLOR_ATTACHMENTS;

/// Raster passes that share one `vkCmdBeginRendering`, or one render pass object.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Scope {
    /// The passes, in order.
    pub subpasses: Vec<Subpass>,
    /// The colour attachments, then depth, then stencil.
    pub attachments: Vec<Attachment>,
    /// The length of the colour attachment array. Indices with no attachment are left empty.
    pub color_count: u32,
    /// The render area.
    pub area: vk::Rect2D,
    /// The layers of each attachment.
    pub layers: u32,
    /// The views drawn, or 0.
    pub view_mask: u32,
    /// The samples a pixel.
    pub samples: u32,
    /// Why this scope is not part of an earlier one. The frame's first scope needs no reason.
    pub merge_break: Option<Break>,
    /// The modelled traffic.
    pub traffic: Traffic,
    /// Present if it is recorded as a render pass object.
    pub render_pass: Option<Box<RenderPass>>,
}

impl Scope {
    /// The attachment that holds `aspect`, which is depth or stencil.
    pub fn attachment_for(&self, aspect: vk::ImageAspectFlags) -> Option<&Attachment> {
        self.attachments.iter().find(|attachment| attachment.range.aspects == aspect)
    }

    /// Each colour attachment alone, and then depth with stencil, which are one image.
    pub(crate) fn attachments_by_image(&self) -> impl Iterator<Item = &[Attachment]> {
        self.attachments.chunk_by(|a, b| a.index.is_none() && b.index.is_none())
    }

    /// The image of which a render pass object attaches one aspect while its shaders sample the other.
    /// A render pass names a layout for both, so the other is read-only in all of the attachment.
    pub(crate) fn half_sampled(&self, declaration: &Declaration) -> Option<ResourceIndex> {
        self.render_pass.as_ref()?;
        let mut aspects = self.attachments.iter().filter(|own| own.index.is_none());
        let (Some(own), None) = (aspects.next(), aspects.next()) else { return None };
        let mut uses = self.subpasses.iter().flat_map(|subpass| declaration.uses(subpass.pass));
        uses.any(|used| used.resource == own.resource && used.range.aspects != own.range.aspects)
            .then_some(own.resource)
    }
}

/// One colour attachment, or one aspect of the depth and stencil attachment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Attachment {
    /// The image.
    pub resource: ResourceIndex,
    /// Its aspect, mip and layers.
    pub range: Subresources,
    /// The format of its view, and of the view that it is resolved to.
    pub format: vk::Format,
    /// Its place in the colour attachment array; `None` for depth and stencil.
    pub index: Option<u32>,
    /// Its layout throughout the scope; in a render pass object, at both ends.
    pub layout: vk::ImageLayout,
    /// The load op, and why.
    pub load: LoadReason,
    /// The store op, and why.
    pub store: StoreReason,
    /// Where it is resolved when the scope ends.
    pub resolve: Option<Resolve>,
    /// The bytes that one load or store moves.
    pub bytes: u64,
}

impl Attachment {
    /// Whether `used` reaches this aspect, through the same view.
    #[inline]
    pub(crate) fn serves(&self, used: &Use) -> bool {
        self.resource == used.resource
            && self.range.same_texels(&used.range)
            && used.range.aspects.contains(self.range.aspects)
    }
}

/// The target of a multisample resolve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Resolve {
    /// The image.
    pub resource: ResourceIndex,
    /// Its aspect, mip and layers.
    pub range: Subresources,
    /// Its layout.
    pub layout: vk::ImageLayout,
    /// How samples are combined.
    pub mode: vk::ResolveModeFlags,
}

/// One pass within a scope.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Subpass {
    /// The pass.
    pub pass: PassIndex,
    /// The by-region barriers before it, recorded in one call.
    pub barriers: Vec<Dependency>,
    /// The maps under which it draws.
    pub maps: Maps,
    /// How it reads its input attachments.
    pub inputs: InputMode,
    /// The clears that no load op covers, recorded after the barriers: a position in
    /// [`Scope::attachments`] and the number of a clear value.
    pub clears: Vec<(usize, u32)>,
    /// A bit for each attachment index of another pass whose write mask stays open while this one
    /// writes depth, so that the driver keeps early depth culling on. Each holds nothing that is needed.
    pub unmasked: u8,
    /// If it reads as an input what it draws to: how each draw sees what earlier ones left.
    pub feedback: Option<Feedback>,
}

/// How the draws of a pass that reads its own attachment are kept in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Feedback {
    /// The device orders each pixel's fragments, even those of one draw.
    RasterOrder,
    /// A by-region barrier comes before each draw.
    Barriers,
    /// Before each draw the scope ends, the attachment is copied to an image that the draw fetches
    /// from, and the scope begins again. The modelled traffic is that of one draw.
    Copies,
}

/// How a pass reads its input attachments. All of a pass's inputs are read the same way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum InputMode {
    /// It has none.
    None,
    /// From the scope's own attachments.
    Local,
    /// From memory, by a shader rewritten to fetch texels.
    Fetched,
}

/// How a pass's own numbers reach the attachments of its scope.
///
/// The locations are always a full permutation, never `VK_ATTACHMENT_UNUSED`: attachments that a
/// pass does not write get a zero write mask. So the map stays the identity more often, any
/// attachment can be cleared at any time, and SwiftShader, which crashes on an unused location,
/// needs no special case. Entries from the scope's colour count on keep their identity values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Maps {
    /// The fragment output location of each colour attachment index.
    pub locations: [u32; MAX_COLOR_ATTACHMENTS],
    /// The input index of each colour attachment index, or `vk::ATTACHMENT_UNUSED`.
    pub inputs: [u32; MAX_COLOR_ATTACHMENTS],
    /// The input index of the depth aspect.
    pub depth_input: Option<u32>,
    /// The input index of the stencil aspect.
    pub stencil_input: Option<u32>,
}

impl Maps {
    /// The maps that every scope begins with.
    pub const IDENTITY: Self = Self {
        locations: [0, 1, 2, 3, 4, 5, 6, 7],
        inputs: [0, 1, 2, 3, 4, 5, 6, 7],
        depth_input: None,
        stencil_input: None,
    };

    /// Whether the two input index maps are equal.
    #[inline]
    pub(crate) fn same_inputs(&self, other: &Self) -> bool {
        (self.inputs, self.depth_input, self.stencil_input)
            == (other.inputs, other.depth_input, other.stencil_input)
    }
}

impl Subpass {
    pub(crate) fn unmasked_indices(&self) -> impl Iterator<Item = u32> {
        (0..u8::BITS).filter(|index| self.unmasked >> index & 1 != 0)
    }
}
