//! A device described as plain data, so that frames compile without one.

use std::fmt;
use std::str::FromStr;

use ash::vk;

use crate::error::{Error, Problem};
use crate::format::{self, FORMAT_COUNT};

/// Something that a device may lack. The engine uses each where it can. It has a fallback for those
/// that it picks itself; a frame that asks for one of the others gets an error that names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Feature {
    /// Input attachments, attachment maps and barriers inside a rendering scope.
    LocalRead,
    /// Local read of depth and stencil attachments.
    DepthLocalRead,
    /// Local read of multisampled attachments.
    MultisampleLocalRead,
    /// Colour write masks as dynamic pipeline state.
    DynamicWriteMask,
    /// Shader objects, used where write masks are not dynamic pipeline state.
    ShaderObjects,
    /// Scopes that hold both inline commands and secondary command buffers.
    InlineSecondaries,
    /// Coverage-to-colour in hardware.
    CoverageToColor,
    /// Switching coverage-to-colour on and off as dynamic state.
    DynamicCoverageEnable,
    /// The coverage-to-colour location as dynamic state.
    DynamicCoverageLocation,
    /// A sample mask input that reflects the depth and stencil tests.
    PostDepthCoverage,
    /// A second queue family for compute passes.
    AsyncCompute,
    /// Memory that is only committed if an attachment leaves the tile.
    LazyMemory,
    /// Telling the driver which attachments a draw both reads and writes (`maintenance10`).
    FeedbackControl,
    /// Input reads that see every earlier fragment of their pixel, with no barrier.
    RasterOrder,
    /// Runtime-sized arrays of descriptors.
    RuntimeArrays,
    /// A [`TextureTable`](crate::TextureTable).
    Bindless,
    /// The addresses of buffers.
    BufferAddresses,
    /// Indirect draws whose number is in a buffer.
    IndirectCount,
    /// Samplers that give the least or the greatest of their texels.
    MinMaxSamplers,
    /// Task and mesh shaders.
    MeshShaders,
    /// Tessellation shaders.
    Tessellation,
    /// Geometry shaders.
    GeometryShaders,
    /// Acceleration structures, and ray queries.
    RayQueries,
    /// Barriers that name the stage of a host's ray-tracing pipelines.
    RayPipelines,
    /// No barrier between writes that may overlap.
    OverlappingWrites,
    /// Render pass objects, for the scopes that local read cannot merge.
    Subpasses,
}

impl Feature {
    /// Every feature.
    pub const ALL: &'static [Self] = &[
        Self::LocalRead,
        Self::DepthLocalRead,
        Self::MultisampleLocalRead,
        Self::DynamicWriteMask,
        Self::ShaderObjects,
        Self::InlineSecondaries,
        Self::CoverageToColor,
        Self::DynamicCoverageEnable,
        Self::DynamicCoverageLocation,
        Self::PostDepthCoverage,
        Self::AsyncCompute,
        Self::LazyMemory,
        Self::FeedbackControl,
        Self::RasterOrder,
        Self::RuntimeArrays,
        Self::Bindless,
        Self::BufferAddresses,
        Self::IndirectCount,
        Self::MinMaxSamplers,
        Self::MeshShaders,
        Self::Tessellation,
        Self::GeometryShaders,
        Self::RayQueries,
        Self::RayPipelines,
        Self::OverlappingWrites,
        Self::Subpasses,
    ];

    /// The name that [`Features`] prints and parses, such as `local-read`.
    pub fn name(self) -> &'static str {
        match self {
            Self::LocalRead => "local-read",
            Self::DepthLocalRead => "depth-local-read",
            Self::MultisampleLocalRead => "multisample-local-read",
            Self::DynamicWriteMask => "dynamic-write-mask",
            Self::ShaderObjects => "shader-objects",
            Self::InlineSecondaries => "inline-secondaries",
            Self::CoverageToColor => "coverage-to-color",
            Self::DynamicCoverageEnable => "dynamic-coverage-enable",
            Self::DynamicCoverageLocation => "dynamic-coverage-location",
            Self::PostDepthCoverage => "post-depth-coverage",
            Self::AsyncCompute => "async-compute",
            Self::LazyMemory => "lazy-memory",
            Self::FeedbackControl => "feedback-control",
            Self::RasterOrder => "raster-order",
            Self::RuntimeArrays => "runtime-arrays",
            Self::Bindless => "bindless",
            Self::BufferAddresses => "buffer-addresses",
            Self::IndirectCount => "indirect-count",
            Self::MinMaxSamplers => "min-max-samplers",
            Self::MeshShaders => "mesh-shaders",
            Self::Tessellation => "tessellation",
            Self::GeometryShaders => "geometry-shaders",
            Self::RayQueries => "ray-queries",
            Self::RayPipelines => "ray-pipelines",
            Self::OverlappingWrites => "overlapping-writes",
            Self::Subpasses => "subpasses",
        }
    }

    fn parent(self) -> Option<Self> {
        match self {
            Self::DepthLocalRead
            | Self::MultisampleLocalRead
            | Self::FeedbackControl
            | Self::RasterOrder => Some(Self::LocalRead),
            Self::DynamicCoverageEnable | Self::DynamicCoverageLocation => {
                Some(Self::CoverageToColor)
            }
            Self::RayQueries => Some(Self::BufferAddresses),
            _ => None,
        }
    }
}

/// A set of [`Feature`]s. It prints and parses as a comma-separated list of names.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Features(u32);

impl Features {
    /// The empty set.
    pub const NONE: Self = Self(0);

    /// Those that a host enables only if it asks. Ray queries go with the addresses that they need.
    pub(crate) fn gpu_driven() -> Self {
        use Feature as F;
        Self::from_iter([
            F::RuntimeArrays,
            F::Bindless,
            F::BufferAddresses,
            F::IndirectCount,
            F::MinMaxSamplers,
            F::MeshShaders,
            F::Tessellation,
            F::GeometryShaders,
        ])
    }

    /// Whether the set holds `feature`.
    #[inline]
    pub fn contains(self, feature: Feature) -> bool {
        self.0 & 1 << feature as u32 != 0
    }

    /// This set and `others`.
    #[must_use]
    pub fn with(self, others: impl Into<Self>) -> Self {
        Self(self.0 | others.into().0)
    }

    /// This set less `others`, and less the features that refine them.
    #[must_use]
    pub fn without(self, others: impl Into<Self>) -> Self {
        let others = others.into();
        let removed = |feature: Feature| {
            others.contains(feature) || feature.parent().is_some_and(|p| others.contains(p))
        };
        self.iter().filter(|&feature| !removed(feature)).collect()
    }

    /// The features in the set.
    pub fn iter(self) -> impl Iterator<Item = Feature> {
        Feature::ALL.iter().copied().filter(move |&feature| self.contains(feature))
    }
}

impl From<Feature> for Features {
    fn from(feature: Feature) -> Self {
        Self(1 << feature as u32)
    }
}

impl FromIterator<Feature> for Features {
    fn from_iter<I: IntoIterator<Item = Feature>>(features: I) -> Self {
        features.into_iter().fold(Self::NONE, Self::with)
    }
}

impl FromStr for Features {
    type Err = Error;

    fn from_str(list: &str) -> Result<Self, Error> {
        let parse = |name: &str| {
            let feature = Feature::ALL.iter().copied().find(|feature| feature.name() == name);
            feature.ok_or_else(|| Problem::UnknownFeature { name: name.to_owned() }.into())
        };
        list.split(',').map(str::trim).filter(|name| !name.is_empty()).map(parse).collect()
    }
}

impl fmt::Display for Features {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.iter().map(Feature::name).collect::<Vec<_>>().join(", "))
    }
}

impl fmt::Debug for Features {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

/// What a device can do with one format in optimal tiling.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FormatSupport {
    /// The format's features.
    pub features: vk::FormatFeatureFlags,
    /// The sample counts at which it can be an attachment.
    pub samples: vk::SampleCountFlags,
    /// What buffers can do with it.
    pub buffer_features: vk::FormatFeatureFlags,
}

/// All that the compiler knows of a device.
///
/// A [`Device`](crate::Device) reports its own. To compile for a device that is not at hand,
/// start from a preset and change fields.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Capabilities {
    /// The optional features in use.
    pub features: Features,
    /// Colour attachments in one scope.
    pub max_color_attachments: u32,
    /// One more than the highest input index.
    pub max_input_attachments: u32,
    /// The bits of colour a pixel may hold before a tile spills; `None` where there is no limit.
    pub tile_budget: Option<u32>,
    /// Whether the driver ends its hardware pass at a barrier within a scope. It then stores and loads
    /// every attachment, so the compiler ends the scope there itself.
    pub barrier_ends_pass: bool,
    /// Likewise for a change of the location map.
    pub map_ends_pass: bool,
    /// Whether early depth culling stops when a draw that writes depth masks an attachment off.
    /// See [`Subpass::unmasked`](crate::plan::Subpass::unmasked).
    pub masks_stop_depth_culling: bool,
    /// Whether the driver begins a render pass object faster than a dynamic scope. A pass that is alone in
    /// its scope and has only colour attachments then takes one, if it is full-screen or
    /// [allows it](crate::PassBuilder::allow_render_pass), and follows a scope that sets no map.
    pub prefers_render_passes: bool,
    /// Views in a multiview pass.
    pub max_views: u32,
    /// The width or height of a 2D or cube image.
    pub max_extent_2d: u32,
    /// The width, height or depth of a 3D image.
    pub max_extent_3d: u32,
    /// The layers of an image.
    pub max_layers: u32,
    /// The layers of an attachment.
    pub max_drawn_layers: u32,
    /// The size at which a further heap of transient memory is opened.
    pub max_heap_bytes: u64,
    /// The page size within which buffers and images must not meet.
    pub buffer_image_granularity: u64,
    /// What a [uniform offset](crate::Draw::uniform_offset) must be a multiple of.
    pub uniform_alignment: u32,
    /// How depth may be resolved.
    pub depth_resolve_modes: vk::ResolveModeFlags,
    /// How stencil may be resolved.
    pub stencil_resolve_modes: vk::ResolveModeFlags,
    pub(crate) formats: Vec<FormatSupport>,
    pub(crate) faults: PlanFaults,
}

/// The faults of a driver that plans must allow for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct PlanFaults {
    /// A scope with no colour attachments needs an empty place for one.
    pub needs_color_slot: bool,
    /// A colour resolve starts at layer 0, whatever its views say.
    pub color_resolve_at_layer_0: bool,
    /// A depth resolve starts at mip 0 and layer 0, whatever its views say.
    pub depth_resolve_at_origin: bool,
    /// A resolve also writes the layers that a view mask skips.
    pub resolve_fills_skipped_views: bool,
    /// A resolve also writes outside the render area.
    pub resolve_ignores_area: bool,
    /// Of several layers, only colour in a multiview scope is resolved.
    pub resolves_one_layer: bool,
    /// A depth resolve to a cube face puts its rows in the wrong places.
    pub depth_resolve_skews_cubes: bool,
    /// A depth resolve takes its target to have the extent of its source.
    pub depth_resolve_assumes_extent: bool,
    /// A copy or blit between images takes depth and stencil, whichever is selected.
    pub copies_both_aspects: bool,
    /// The validation layer reports a hazard between any two writes through descriptors.
    pub bound_writes_need_barriers: bool,
}

impl Capabilities {
    /// A desktop GPU with local read, one queue, no tile budget and every format. It lacks
    /// [`Feature::Subpasses`], which real devices have; add that to model one without local read.
    pub fn desktop() -> Self {
        use Feature as F;
        let everything = FormatSupport {
            features: vk::FormatFeatureFlags::from_raw(u32::MAX),
            samples: vk::SampleCountFlags::from_raw(0b1111),
            buffer_features: vk::FormatFeatureFlags::from_raw(u32::MAX),
        };
        let extremes = vk::ResolveModeFlags::MIN | vk::ResolveModeFlags::MAX;
        Self {
            features: Features::from_iter([
                F::LocalRead,
                F::DepthLocalRead,
                F::MultisampleLocalRead,
                F::DynamicWriteMask,
                F::InlineSecondaries,
                F::PostDepthCoverage,
                F::RayQueries,
                F::RayPipelines,
                F::OverlappingWrites,
            ])
            .with(Features::gpu_driven()),
            max_color_attachments: 8,
            max_input_attachments: 8,
            tile_budget: None,
            barrier_ends_pass: false,
            map_ends_pass: false,
            masks_stop_depth_culling: false,
            prefers_render_passes: false,
            max_views: 6,
            max_extent_2d: 16384,
            max_extent_3d: 2048,
            max_layers: 2048,
            max_drawn_layers: 2048,
            max_heap_bytes: 1 << 30,
            buffer_image_granularity: 1024,
            uniform_alignment: 256,
            depth_resolve_modes: vk::ResolveModeFlags::SAMPLE_ZERO | extremes,
            stencil_resolve_modes: vk::ResolveModeFlags::SAMPLE_ZERO | extremes,
            formats: vec![everything; FORMAT_COUNT],
            faults: PlanFaults::default(),
        }
    }

    /// A tiling GPU with lazily allocated memory and a budget of 128 bits a pixel.
    pub fn tiler() -> Self {
        let desktop = Self::desktop();
        let features = desktop.features.with(Feature::LazyMemory);
        Self { features, tile_budget: Some(128), ..desktop }
    }

    /// Whether `feature` is in use.
    #[inline]
    pub fn has(&self, feature: Feature) -> bool {
        self.features.contains(feature)
    }

    pub(crate) fn need(&self, feature: Feature) -> Result<(), Problem> {
        if self.has(feature) { Ok(()) } else { Err(Problem::Unsupported { what: feature.name() }) }
    }

    /// A driver that ends its hardware pass at a barrier or a map ends it at a subpass too.
    pub(crate) fn merges_subpasses(&self) -> bool {
        self.has(Feature::Subpasses) && !self.barrier_ends_pass && !self.map_ends_pass
    }

    /// What the device can do with `format`: nothing, if it is not a core Vulkan 1.0 format.
    pub fn format(&self, format: vk::Format) -> FormatSupport {
        match format::is_known(format) {
            true => self.formats[format.as_raw() as usize],
            false => FormatSupport::default(),
        }
    }

    /// The entry for `format`, to describe a device that supports less.
    pub fn format_mut(&mut self, format: vk::Format) -> Option<&mut FormatSupport> {
        format::is_known(format).then(|| &mut self.formats[format.as_raw() as usize])
    }
}
