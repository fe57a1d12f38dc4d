//! The description of an image, and ranges within one.

use std::ops::Range;

use ash::vk;

use crate::error::{Problem, at_most, require};
use crate::format;
use crate::limits::{MAX_IMAGE_EXTENT, MAX_IMAGE_LAYERS, MAX_RESOURCE_BYTES};

/// How an image's texels are arranged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ImageKind {
    /// One 2D image, or an array of them.
    Flat,
    /// Six square layers for each cube.
    Cube,
    /// A 3D image.
    Volume,
    /// One 1D image, or an array of them. It cannot be an attachment.
    Line,
}

/// The format and size of an image. Usage flags follow from the passes that use it.
///
/// ```
/// use framefuse::{ImageDesc, vk::Format};
///
/// let cascades = ImageDesc::new(Format::D32_SFLOAT, [2048, 2048]).with_layers(4);
/// let bloom = ImageDesc::new(Format::B10G11R11_UFLOAT_PACK32, [960, 540]).with_all_mips();
/// assert_eq!((cascades.layers, bloom.mips), (4, 10));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct ImageDesc {
    /// The format: one of core Vulkan 1.0.
    pub format: vk::Format,
    /// The width, height and depth of mip 0.
    pub extent: [u32; 3],
    /// The number of mip levels.
    pub mips: u32,
    /// The number of layers.
    pub layers: u32,
    /// The number of samples a pixel.
    pub samples: u32,
    /// Flat, cube, volume or line.
    pub kind: ImageKind,
    /// Whether an image that outlives a frame can be a storage image.
    pub storage: bool,
    /// The one other format that it can be viewed in.
    pub view_format: Option<vk::Format>,
}

impl ImageDesc {
    /// A 2D image with one mip, one layer and one sample.
    #[inline]
    pub const fn new(format: vk::Format, [width, height]: [u32; 2]) -> Self {
        let extent = [width, height, 1];
        Self {
            format,
            extent,
            mips: 1,
            layers: 1,
            samples: 1,
            kind: ImageKind::Flat,
            storage: false,
            view_format: None,
        }
    }

    /// A cube map. For an array of cubes, set a multiple of six layers.
    pub const fn cube(format: vk::Format, edge: u32) -> Self {
        Self { kind: ImageKind::Cube, layers: 6, ..Self::new(format, [edge, edge]) }
    }

    /// A 3D image.
    pub const fn volume(format: vk::Format, extent: [u32; 3]) -> Self {
        Self { kind: ImageKind::Volume, extent, ..Self::new(format, [1, 1]) }
    }

    /// A 1D image, as for a table of colours.
    pub const fn line(format: vk::Format, width: u32) -> Self {
        Self { kind: ImageKind::Line, ..Self::new(format, [width, 1]) }
    }

    /// Sets the number of mip levels.
    #[must_use]
    pub const fn with_mips(self, mips: u32) -> Self {
        Self { mips, ..self }
    }

    /// Gives the image every mip level down to one texel.
    #[must_use]
    pub fn with_all_mips(self) -> Self {
        self.with_mips(self.full_mip_count())
    }

    /// Sets the number of layers.
    #[must_use]
    pub const fn with_layers(self, layers: u32) -> Self {
        Self { layers, ..self }
    }

    /// Sets the number of samples a pixel.
    #[must_use]
    pub const fn with_samples(self, samples: u32) -> Self {
        Self { samples, ..self }
    }

    /// Lets an [`Image`](crate::Image) or a history image be a storage image.
    ///
    /// Such images are made before their uses are known, and storage usage turns compression off
    /// on some GPUs, so it is asked for. Transient images never need this.
    #[must_use]
    pub const fn with_storage(self) -> Self {
        Self { storage: true, ..self }
    }

    /// Lets an image that outlives a frame be [viewed in](crate::ImageId::view_format) another colour
    /// format with texels of the same size, such as sRGB for UNORM. Transient images never need this.
    #[must_use]
    pub const fn with_view_format(self, format: vk::Format) -> Self {
        Self { view_format: Some(format), ..self }
    }

    /// The width and height of mip 0.
    pub const fn size(&self) -> [u32; 2] {
        [self.extent[0], self.extent[1]]
    }

    /// The width, height and depth of a mip level.
    pub fn mip_extent(&self, mip: u32) -> [u32; 3] {
        self.extent.map(|edge| edge.checked_shr(mip).unwrap_or(0).max(1))
    }

    fn full_mip_count(&self) -> u32 {
        self.extent.into_iter().fold(1, u32::max).ilog2() + 1
    }

    /// Every aspect, mip and layer.
    #[inline]
    pub(crate) fn whole(&self) -> Subresources {
        let aspects = format::aspects(self.format);
        Subresources { aspects, first_mip: 0, mips: self.mips, first_layer: 0, layers: self.layers }
    }

    /// What using `range` reaches. The slices of a volume share one layout, so it is all of them.
    #[inline]
    pub(crate) fn footprint(&self, range: Subresources) -> Subresources {
        if self.kind == ImageKind::Volume { range.first_layer_only() } else { range }
    }

    /// The tightly packed size of `range`, for one sample a pixel.
    pub(crate) fn packed_bytes(&self, range: &Subresources) -> u64 {
        let [block_width, block_height] = format::block_extent(self.format);
        let blocks = |mip| {
            let [width, height, depth] = self.mip_extent(mip);
            [width.div_ceil(block_width), height.div_ceil(block_height), depth]
                .into_iter()
                .fold(1, |product: u64, edge| product.saturating_mul(edge.into()))
        };
        let texel = u64::from(format::block_bytes(self.format, range.aspects));
        let blocks = range.mip_range().map(blocks).fold(0, u64::saturating_add);
        blocks.saturating_mul(texel).saturating_mul(range.layers.into())
    }

    /// The rules that hold on every device. Passing them keeps all size arithmetic in range.
    pub(crate) fn check(&self) -> Result<(), Problem> {
        if !format::is_known(self.format) {
            return Err(Problem::UnsupportedFormat { format: self.format, usage: "images" });
        }
        let [width, height, depth] = self.extent;
        let counts = [
            ("the image's width", width, MAX_IMAGE_EXTENT),
            ("the image's height", height, MAX_IMAGE_EXTENT),
            ("the image's depth", depth, MAX_IMAGE_EXTENT),
            ("the image's layer count", self.layers, MAX_IMAGE_LAYERS),
            ("the image's mip count", self.mips, self.full_mip_count()),
            ("the image's sample count", self.samples, 64),
        ];
        for (what, count, limit) in counts {
            if count == 0 {
                return Err(Problem::Zero { what });
            }
            at_most(what, count.into(), limit.into())?;
        }
        require(self.samples.is_power_of_two(), "a sample count is a power of two")?;
        require(
            self.samples == 1 || (self.mips == 1 && self.kind == ImageKind::Flat),
            "a multisampled image is 2D and has one mip",
        )?;
        if let Some(other) = self.view_format {
            require(
                format::can_view(self.format, other),
                "an image is viewed only in a colour format with the same block size",
            )?;
        }
        match self.kind {
            ImageKind::Line => require(height == 1 && depth == 1, "a line has only a width"),
            ImageKind::Flat => require(depth == 1, "only a volume has depth"),
            ImageKind::Cube => require(
                width == height && depth == 1 && self.layers.is_multiple_of(6),
                "a cube is square and has a multiple of six layers",
            ),
            ImageKind::Volume => require(
                self.layers == 1 && format::is_color(self.format),
                "a volume has one layer and a colour format",
            ),
        }?;
        let bytes = self.packed_bytes(&self.whole()).saturating_mul(self.samples.into());
        at_most("the image's size in bytes", bytes, MAX_RESOURCE_BYTES)
    }
}

/// A box of aspects, mips and layers. A buffer counts as one colour subresource.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Subresources {
    /// Colour, or depth and stencil.
    pub aspects: vk::ImageAspectFlags,
    /// The first mip level.
    pub first_mip: u32,
    /// The number of mip levels.
    pub mips: u32,
    /// The first layer.
    pub first_layer: u32,
    /// The number of layers.
    pub layers: u32,
}

impl Subresources {
    pub(crate) const BUFFER: Self = Self {
        aspects: vk::ImageAspectFlags::COLOR,
        first_mip: 0,
        mips: 1,
        first_layer: 0,
        layers: 1,
    };

    /// The mip levels.
    pub fn mip_range(&self) -> Range<u32> {
        self.first_mip..self.first_mip + self.mips
    }

    /// The layers.
    pub fn layer_range(&self) -> Range<u32> {
        self.first_layer..self.first_layer + self.layers
    }

    #[inline]
    pub(crate) fn first_layer_only(self) -> Self {
        Self { first_layer: 0, layers: 1, ..self }
    }

    pub(crate) fn with_aspects(self, aspects: vk::ImageAspectFlags) -> Self {
        Self { aspects, ..self }
    }

    /// Whether the two are the same mips and layers, whatever their aspects.
    pub(crate) fn same_texels(&self, other: &Self) -> bool {
        self.with_aspects(other.aspects) == *other
    }

    #[inline]
    pub(crate) fn contains(&self, other: &Self) -> bool {
        let holds = |a: Range<u32>, b: Range<u32>| a.start <= b.start && b.end <= a.end;
        self.aspects.contains(other.aspects)
            && holds(self.mip_range(), other.mip_range())
            && holds(self.layer_range(), other.layer_range())
    }

    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        let meet = |a: Range<u32>, b: Range<u32>| a.start < b.end && b.start < a.end;
        self.aspects.intersects(other.aspects)
            && meet(self.mip_range(), other.mip_range())
            && meet(self.layer_range(), other.layer_range())
    }
}

impl From<Subresources> for vk::ImageSubresourceRange {
    fn from(range: Subresources) -> Self {
        Self {
            aspect_mask: range.aspects,
            base_mip_level: range.first_mip,
            level_count: range.mips,
            base_array_layer: range.first_layer,
            layer_count: range.layers,
        }
    }
}
