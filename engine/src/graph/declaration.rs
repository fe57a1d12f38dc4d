//! A declared frame as flat data: all that the compiler reads, and so the key of the plan cache.
//!
//! Clear values, copy offsets, imported handles and callbacks are kept elsewhere, so that they
//! can change from frame to frame under one plan. Render areas are kept here, and can change too.

use std::ops::{Index, Range};
use std::panic::Location;

use ash::vk;

use super::access::{Access, Prior};
use super::image::{ImageDesc, Subresources};
use super::own_pixel::OwnPixel;
use super::sampler::Sampler;
use super::state::State;
use crate::error::{Error, Problem};
use crate::opaque::Uncompared;

macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident => $field:ident: $item:ty) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub(crate) u32);

        impl $name {
            /// The position in the order declared.
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl Index<$name> for Declaration {
            type Output = $item;

            #[inline]
            fn index(&self, index: $name) -> &$item {
                &self.$field[index.index()]
            }
        }
    };
}
index_type!(
    /// A pass of a [`Declaration`].
    PassIndex => passes: Pass
);
index_type!(
    /// An image or buffer of a [`Declaration`].
    ResourceIndex => resources: Resource
);

/// A frame as it was declared, before any decision of the compiler.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Declaration {
    pub(crate) passes: Vec<Pass>,
    pub(crate) resources: Vec<Resource>,
    pub(crate) uses: Vec<Use>,
    pub(crate) samplers: Vec<BareSampler>,
    pub(crate) names: String,
    /// The paths in each [`Site::Named`].
    pub(super) files: Uncompared<String>,
}

impl Declaration {
    /// Every pass, in the order declared. Among them are any that the engine has added to zero what is
    /// read and never written.
    pub fn passes(&self) -> impl DoubleEndedIterator<Item = PassIndex> + ExactSizeIterator + use<> {
        (0..self.passes.len() as u32).map(PassIndex)
    }

    /// Every image and buffer, in the order declared.
    pub fn resources(&self) -> impl ExactSizeIterator<Item = ResourceIndex> + use<> {
        (0..self.resources.len() as u32).map(ResourceIndex)
    }

    /// What a pass reads and writes.
    #[inline]
    pub fn uses(&self, pass: PassIndex) -> &[Use] {
        &self.uses[span(&self[pass].uses)]
    }

    pub(crate) fn samplers(&self, pass: PassIndex) -> &[BareSampler] {
        let rest = &self.samplers[self.samplers.partition_point(|sampler| sampler.pass < pass)..];
        &rest[..rest.partition_point(|sampler| sampler.pass == pass)]
    }

    /// The name of a pass.
    pub fn pass_name(&self, pass: PassIndex) -> &str {
        &self.names[span(&self[pass].name)]
    }

    /// The file and the line that declared a pass, if they are known. In a cached plan, they are those of
    /// the frame that compiled it.
    pub fn pass_source(&self, pass: PassIndex) -> Option<(&str, u32)> {
        let (file, line) = match self[pass].site.0 {
            Site::Caller(caller) => (caller.file(), caller.line()),
            Site::Named { file: [start, end], line } => (&self.files.0[span(&(start..end))], line),
        };
        (!file.is_empty()).then_some((file, line))
    }

    /// The name of an image or buffer.
    pub fn resource_name(&self, resource: ResourceIndex) -> &str {
        &self.names[span(&self[resource].name)]
    }

    /// The description of a resource that is known to be an image.
    #[inline]
    pub(crate) fn image(&self, resource: ResourceIndex) -> &ImageDesc {
        self[resource].image().expect("only images are declared with image accesses")
    }

    /// The format in which a use sees an image or a texel buffer.
    #[inline]
    pub fn format_of(&self, used: &Use) -> vk::Format {
        match (used.format, self[used.resource].image()) {
            (vk::Format::UNDEFINED, Some(desc)) => desc.format,
            (format, _) => format,
        }
    }

    /// The render area that a pass names.
    #[inline]
    pub(crate) fn area(&self, pass: PassIndex) -> Option<vk::Rect2D> {
        match self[pass].kind {
            PassKind::Raster { area, .. } => area,
            _ => None,
        }
    }

    /// The image that a pass samples at `binding`; of an array, the first.
    pub(crate) fn sampled_at(&self, pass: PassIndex, binding: u32) -> Option<&Use> {
        self.uses(pass)
            .iter()
            .find(|used| matches!(used.access, Access::Sampled(own, _) if own == binding))
    }

    pub(crate) fn set_area(&mut self, pass: PassIndex, new: vk::Rect2D) {
        if let PassKind::Raster { area, .. } = &mut self.passes[pass.index()].kind {
            *area = Some(new);
        }
    }

    /// The width and height that all of a pass's attachments and inputs have, if it has any.
    pub(crate) fn common_extent(&self, pass: PassIndex) -> Option<[u32; 2]> {
        let per_pixel = self.uses(pass).iter().filter(|used| used.access.is_in_area());
        let extents =
            per_pixel.map(|used| self.image(used.resource).mip_extent(used.range.first_mip));
        extents
            .map(|[width, height, _]| [width, height])
            .reduce(|a, b| [a[0].min(b[0]), a[1].min(b[1])])
    }

    /// Whether the two are equal, but for the values of the render areas that both name.
    pub(crate) fn equals_but_for_areas(&self, other: &Self) -> bool {
        let Self { passes, resources, uses, samplers, names, files: _ } = self;
        passes.len() == other.passes.len()
            && *names == other.names
            && *samplers == other.samplers
            && passes.iter().zip(&other.passes).all(|(own, other)| own.equals_but_for_area(other))
            && *resources == other.resources
            && *uses == other.uses
    }

    #[inline]
    pub(crate) fn add_name(&mut self, name: &str) -> Range<u32> {
        let start = self.names.len() as u32;
        self.names.push_str(name);
        start..self.names.len() as u32
    }

    pub(crate) fn clear(&mut self) {
        self.passes.clear();
        self.resources.clear();
        self.uses.clear();
        self.samplers.clear();
        self.names.clear();
        self.files.0.clear();
    }

    #[cold]
    pub(crate) fn blame(
        &self,
        pass: PassIndex,
        resource: ResourceIndex,
        problem: Problem,
    ) -> Error {
        Error::from(problem).in_pass(self.pass_name(pass)).on_resource(self.resource_name(resource))
    }
}

#[inline]
pub(crate) fn span(range: &Range<u32>) -> Range<usize> {
    range.start as usize..range.end as usize
}

/// A declared image or buffer.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Resource {
    /// What it is.
    pub kind: ResourceKind,
    /// Where it comes from.
    pub origin: Origin,
    pub(crate) name: Range<u32>,
}

impl Resource {
    /// The description, if this is an image.
    #[inline]
    pub fn image(&self) -> Option<&ImageDesc> {
        match &self.kind {
            ResourceKind::Image(desc) => Some(desc),
            _ => None,
        }
    }

    /// Every subresource.
    pub fn whole(&self) -> Subresources {
        self.image().map_or(Subresources::BUFFER, ImageDesc::whole)
    }

    #[inline]
    pub(crate) fn is_structure(&self) -> bool {
        matches!(self.kind, ResourceKind::AccelerationStructure { .. })
    }

    pub(crate) fn import(&self) -> Option<&Import> {
        match &self.origin {
            Origin::Imported(import) => Some(import),
            _ => None,
        }
    }
}

/// An image or a buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ResourceKind {
    /// An image.
    Image(ImageDesc),
    /// A buffer of this many bytes; 0 unless it is transient, as the size then affects no decision.
    Buffer(u64),
    /// An acceleration structure. Barriers treat it as the buffer that holds it.
    #[non_exhaustive]
    AccelerationStructure {
        /// Whether it holds instances.
        is_top: bool,
    },
}

/// Who owns a resource, and for how long.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    /// The engine, for this frame.
    Transient,
    /// It is filled before the frame and only read, on any queue, so it needs no barrier.
    Constant,
    /// It outlives the frame.
    Imported(Import),
}

/// How an imported resource enters and leaves the frame, on the graphics queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Import {
    /// Its state before the frame.
    pub start: State,
    /// The state asked for after the frame. Without one it stays as its last use left it.
    pub end: Option<State>,
    /// The raw image or buffer usage flags that it was created with.
    pub usage: u32,
}

/// A declared pass.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pass {
    /// What kind of work it does.
    pub kind: PassKind,
    /// Whether it runs even if nothing reads its results.
    pub side_effects: bool,
    /// Whether it blends with a second source, which keeps its location 0 at attachment index 0.
    pub dual_source: bool,
    /// Whether it is a transfer of regions, which can change from frame to frame.
    pub(crate) in_regions: bool,
    /// `None` until the pass says, or is given a callback, which may record raw commands.
    pub(crate) allows_render_pass: Option<bool>,
    pub(crate) name: Range<u32>,
    pub(crate) uses: Range<u32>,
    site: Uncompared<Site>,
}

/// Where a pass was declared.
#[derive(Clone, Copy, Debug)]
pub(super) enum Site {
    Caller(&'static Location<'static>),
    Named { file: [u32; 2], line: u32 },
}

impl Site {
    pub const UNKNOWN: Self = Self::Named { file: [0; 2], line: 0 };
}

impl Pass {
    #[inline]
    pub(super) fn new(kind: PassKind, name: Range<u32>, uses: Range<u32>, site: Site) -> Self {
        Self {
            kind,
            side_effects: false,
            dual_source: false,
            in_regions: false,
            allows_render_pass: None,
            name,
            uses,
            site: Uncompared(site),
        }
    }

    /// Whether it can be a subpass of a render pass object.
    #[inline]
    pub fn allows_render_pass(&self) -> bool {
        self.allows_render_pass != Some(false)
    }

    #[inline]
    fn equals_but_for_area(&self, other: &Self) -> bool {
        let Self {
            kind,
            side_effects,
            dual_source,
            in_regions,
            allows_render_pass,
            name,
            uses,
            site: _,
        } = self;
        let same_kind = match (kind, &other.kind) {
            (
                PassKind::Raster { area, view_mask },
                PassKind::Raster { area: others, view_mask: views },
            ) => area.is_some() == others.is_some() && view_mask == views,
            (own, other) => own == other,
        };
        same_kind
            && [*side_effects, *dual_source, *in_regions]
                == [other.side_effects, other.dual_source, other.in_regions]
            && (allows_render_pass, name, uses)
                == (&other.allows_render_pass, &other.name, &other.uses)
    }
}

/// The kinds of pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PassKind {
    /// Draws.
    #[non_exhaustive]
    Raster {
        /// The part of the attachments that it draws to, if not all.
        area: Option<vk::Rect2D>,
        /// The views that it draws, or 0.
        view_mask: u32,
    },
    /// Dispatches.
    #[non_exhaustive]
    Compute {
        /// Whether it asks for the second queue.
        asynchronous: bool,
    },
    /// One transfer command. Its first use is the source, if it has one.
    Transfer(TransferOp),
}

/// The command of a transfer pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TransferOp {
    /// A copy between any two of image and buffer.
    Copy,
    /// A scaled copy between images.
    Blit(vk::Filter),
    /// A clear of an image, or a fill of a buffer.
    Clear,
}

/// A sampler with a binding of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BareSampler {
    pub(crate) pass: PassIndex,
    pub(crate) binding: u32,
    pub(crate) sampler: Sampler,
}

/// One pass's use of one resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Use {
    /// The resource.
    pub resource: ResourceIndex,
    /// The part of it that is used.
    pub range: Subresources,
    /// How it is used.
    pub access: Access,
    /// What a write does with the earlier contents.
    pub prior: Prior,
    /// The shader stages that use a descriptor. Empty means every stage of the pass.
    pub stages: vk::ShaderStageFlags,
    /// The format of its view or its texel buffer. `UNDEFINED` means the image's own, or a plain buffer.
    pub format: vk::Format,
    /// Its place in the array at its binding.
    pub element: u16,
    /// Whether it needs no barrier against other writes that may overlap.
    pub may_overlap: bool,
    /// For a sampled image: where the pass's shaders read it.
    pub own_pixel: OwnPixel,
    /// If it was declared as sampled, and the engine has made it an input: its binding.
    pub sampled_binding: Option<u16>,
    /// As [`PixelRead::is_linked`](crate::PixelRead::is_linked), in any of the pass's pipelines.
    pub(crate) is_linked: bool,
}

impl Use {
    #[inline]
    pub(super) fn new(resource: ResourceIndex, range: Subresources, access: Access) -> Self {
        Self {
            resource,
            range,
            access,
            prior: Prior::Keep,
            stages: vk::ShaderStageFlags::empty(),
            format: vk::Format::UNDEFINED,
            element: 0,
            may_overlap: false,
            own_pixel: OwnPixel::Unknown,
            sampled_binding: None,
            is_linked: false,
        }
    }
}
