//! The ways in which a pass can use a resource.

use ash::vk;

use super::sampler::Sampler;
use crate::error::Slot;

/// The ways to use a resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    /// A colour attachment at this location.
    Color(u32),
    /// A colour attachment at this location, to which draws may send their coverage.
    Coverage(u32),
    /// The depth or stencil attachment, tested and written.
    DepthWrite,
    /// The depth or stencil attachment, tested only.
    DepthRead,
    /// An input attachment at this index.
    Input(u32),
    /// The target of a resolve of the use at this position in the pass. `NONE` is the default mode.
    Resolve(u32, vk::ResolveModeFlags),
    /// A sampled image at this binding.
    Sampled(u32, Sampler),
    /// A uniform buffer at this binding.
    Uniform(u32),
    /// A storage image or buffer at this binding, only read.
    StorageRead(u32),
    /// A storage image or buffer at this binding, whose earlier contents the pass does not read.
    StorageWrite(u32),
    /// A storage image or buffer at this binding, read and written.
    StorageReadWrite(u32),
    /// A vertex buffer.
    Vertices,
    /// An index buffer.
    Indices,
    /// The parameters of indirect draws or dispatches.
    Indirect,
    /// The source of a transfer.
    TransferRead,
    /// The destination of a transfer.
    TransferWrite,
    /// A uniform texel buffer at this binding.
    Texels(u32),
    /// An image that shaders sample, or a buffer that they read, through no binding of the graph's set.
    UnboundRead,
    /// A storage image or a buffer that shaders write through no binding of the graph's set.
    UnboundWrite,
    /// A top-level acceleration structure at this binding.
    Traced(u32),
    /// The input of a build, or a structure that a build or a compaction reads.
    BuildRead,
    /// A structure that is built, updated or compacted into, or the scratch memory of a build.
    BuildWrite,
}

impl Access {
    /// Whether it changes the resource.
    #[inline]
    pub fn writes(self) -> bool {
        matches!(
            self,
            Self::Color(_)
                | Self::Coverage(_)
                | Self::DepthWrite
                | Self::Resolve(..)
                | Self::StorageWrite(_)
                | Self::StorageReadWrite(_)
                | Self::TransferWrite
                | Self::UnboundWrite
                | Self::BuildWrite
        )
    }

    /// The place that it takes in the pass's interface.
    #[inline]
    pub fn slot(self) -> Option<Slot> {
        match self {
            Self::Color(location) | Self::Coverage(location) => Some(Slot::Color(location)),
            Self::DepthWrite | Self::DepthRead => Some(Slot::Depth),
            Self::Input(index) => Some(Slot::Input(index)),
            Self::Sampled(binding, _)
            | Self::Uniform(binding)
            | Self::Texels(binding)
            | Self::Traced(binding)
            | Self::StorageRead(binding)
            | Self::StorageWrite(binding)
            | Self::StorageReadWrite(binding) => Some(Slot::Binding(binding)),
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn location(self) -> Option<u32> {
        match self {
            Self::Color(location) | Self::Coverage(location) => Some(location),
            _ => None,
        }
    }

    /// Whether the pass draws to it or tests against it.
    #[inline]
    pub(crate) fn is_attachment(self) -> bool {
        matches!(self, Self::Color(_) | Self::Coverage(_) | Self::DepthWrite | Self::DepthRead)
    }

    /// Whether each pixel of the pass reaches only that pixel of the image.
    #[inline]
    pub(crate) fn is_per_pixel(self) -> bool {
        self.is_attachment() || self.is_input()
    }

    /// Whether it lies within the render area.
    #[inline]
    pub(crate) fn is_in_area(self) -> bool {
        self.is_per_pixel() || matches!(self, Self::Resolve(..))
    }

    pub(crate) fn is_input(self) -> bool {
        matches!(self, Self::Input(_))
    }

    pub(crate) fn is_storage(self) -> bool {
        matches!(
            self,
            Self::UnboundWrite
                | Self::StorageRead(_)
                | Self::StorageWrite(_)
                | Self::StorageReadWrite(_)
        )
    }
}

/// What a write does with the contents that were there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Prior {
    /// Whatever it does not write keeps its value.
    Keep,
    /// It first clears them, to the frame's value with this number; to zero if that is `u32::MAX`.
    Clear(u32),
    /// It writes everything itself.
    Overwrite,
}
