//! Handles to the resources of one frame.

use std::ops::Range;

use ash::vk;

use super::image::{ImageDesc, ImageKind, Subresources};
use crate::error::{Problem, require, within};

slotmap::new_key_type! {
    pub(crate) struct ResourceKey;
}

/// The key tells an earlier frame's handle from this one's; the tag tells graphs apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Handle {
    pub(crate) key: ResourceKey,
    pub(crate) graph: u32,
}

/// An image of the frame being declared. It is stale in any later frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ImageId(pub(crate) Handle);

/// A buffer of the frame being declared. It is stale in any later frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BufferId(pub(crate) Handle);

/// Some mips, layers or aspects of an image. An [`ImageId`] converts to one that selects nothing.
///
/// Where nothing is selected, a use takes what it naturally can: sampling takes every mip, while
/// attachments and storage images take mip 0; attachments take both depth and stencil, while
/// shaders read depth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Subimage {
    pub(crate) image: ImageId,
    mips: Option<(u32, u32)>,
    layers: Option<(u32, u32)>,
    aspect: Option<vk::ImageAspectFlags>,
    /// `UNDEFINED` for the image's own.
    format: vk::Format,
}

impl From<ImageId> for Subimage {
    #[inline]
    fn from(image: ImageId) -> Self {
        Self { image, mips: None, layers: None, aspect: None, format: vk::Format::UNDEFINED }
    }
}

macro_rules! selectors {
    ($type:ty) => {
        impl $type {
            /// Selects one mip level.
            pub fn mip(self, mip: u32) -> Subimage {
                Subimage { mips: Some((mip, 1)), ..self.into() }
            }

            /// Selects a range of mip levels.
            pub fn mips(self, mips: Range<u32>) -> Subimage {
                Subimage { mips: Some((mips.start, mips.len() as u32)), ..self.into() }
            }

            /// Selects one layer, one face of a cube, or one slice of a volume to draw to.
            pub fn layer(self, layer: u32) -> Subimage {
                Subimage { layers: Some((layer, 1)), ..self.into() }
            }

            /// Selects a range of layers.
            pub fn layers(self, layers: Range<u32>) -> Subimage {
                Subimage { layers: Some((layers.start, layers.len() as u32)), ..self.into() }
            }

            /// Views the texels in another format of the same size, such as UNORM bytes as sRGB. An image
            /// can have one other format; an import [must name it](ImageDesc::with_view_format).
            pub fn view_format(self, format: vk::Format) -> Subimage {
                Subimage { format, ..self.into() }
            }

            /// Selects the depth aspect.
            pub fn depth(self) -> Subimage {
                Subimage { aspect: Some(vk::ImageAspectFlags::DEPTH), ..self.into() }
            }

            /// Selects the stencil aspect.
            pub fn stencil(self) -> Subimage {
                Subimage { aspect: Some(vk::ImageAspectFlags::STENCIL), ..self.into() }
            }
        }
    };
}
selectors!(ImageId);
selectors!(Subimage);

impl BufferId {
    /// The buffer as texels of this format, for a storage binding that is an `imageBuffer`.
    pub fn texels(self, format: vk::Format) -> AnyResource {
        AnyResource::Texels(self, format)
    }
}

/// How much of an image a kind of use can take.
#[derive(Clone, Copy)]
pub(crate) struct Reach {
    pub(crate) many_mips: bool,
    pub(crate) many_aspects: bool,
    /// Whether the slices of a volume count as its layers.
    pub(crate) slices: bool,
}

impl Reach {
    pub(crate) const EVERYTHING: Self = Self { many_mips: true, many_aspects: true, slices: false };
    pub(crate) const ONE_MIP: Self = Self { many_mips: false, many_aspects: true, slices: false };
    pub(crate) const ATTACHMENT: Self = Self { slices: true, ..Self::ONE_MIP };
    /// For finding a use that has been declared.
    pub(crate) const ANY_USE: Self = Self { slices: true, ..Self::EVERYTHING };
    pub(crate) const ONE_ASPECT: Self =
        Self { many_mips: true, many_aspects: false, slices: false };
    pub(crate) const ONE_OF_EACH: Self =
        Self { many_mips: false, many_aspects: false, slices: false };
}

impl Subimage {
    #[inline]
    pub(crate) fn select(&self, desc: &ImageDesc, reach: Reach) -> Result<Subresources, Problem> {
        let mut range = desc.whole();
        if let Some((first, count)) = self.mips {
            require(count > 0, "a range of mips must not be empty")?;
            require(reach.many_mips || count == 1, "this use takes one mip; select it with `mip`")?;
            within("the range of mips", first.into(), count.into(), desc.mips.into())?;
            (range.first_mip, range.mips) = (first, count);
        } else if !reach.many_mips {
            range.mips = 1;
        }
        if reach.slices && desc.kind == ImageKind::Volume {
            range.layers = desc.mip_extent(range.first_mip)[2];
        }
        if let Some((first, count)) = self.layers {
            require(count > 0, "a range of layers must not be empty")?;
            require(
                desc.kind != ImageKind::Volume || reach.slices || (first, count) == (0, 1),
                "the slices of a volume can be selected only to draw to them; copy them by regions",
            )?;
            within("the range of layers", first.into(), count.into(), range.layers.into())?;
            (range.first_layer, range.layers) = (first, count);
        }
        if let Some(aspect) = self.aspect {
            require(
                range.aspects.contains(aspect),
                "the image's format lacks the selected aspect",
            )?;
            range.aspects = aspect;
        } else if !reach.many_aspects && range.aspects.contains(vk::ImageAspectFlags::DEPTH) {
            range.aspects = vk::ImageAspectFlags::DEPTH;
        }
        Ok(range)
    }
}

/// An image or a buffer, for the uses that take either. It is made by `into()`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AnyResource {
    /// An image, or part of one.
    Image(Subimage),
    /// A buffer.
    Buffer(BufferId),
    /// A buffer of texels in this format.
    Texels(BufferId, vk::Format),
}

impl From<ImageId> for AnyResource {
    #[inline]
    fn from(image: ImageId) -> Self {
        Self::Image(image.into())
    }
}

impl From<Subimage> for AnyResource {
    #[inline]
    fn from(image: Subimage) -> Self {
        Self::Image(image)
    }
}

impl From<BufferId> for AnyResource {
    #[inline]
    fn from(buffer: BufferId) -> Self {
        Self::Buffer(buffer)
    }
}

impl AnyResource {
    #[inline]
    pub(crate) fn handle(&self) -> Handle {
        match self {
            Self::Image(image) => image.image.0,
            Self::Buffer(buffer) | Self::Texels(buffer, _) => buffer.0,
        }
    }

    /// `UNDEFINED` unless it names one.
    #[inline]
    pub(crate) fn view_format(&self) -> vk::Format {
        match *self {
            Self::Image(image) => image.format,
            Self::Buffer(_) => vk::Format::UNDEFINED,
            Self::Texels(_, format) => format,
        }
    }
}
