//! Whether a pass reads a sampled image only at the pixel that it shades.

/// What is known of where a pass's shaders read a sampled image. One that they read only at their own
/// pixel can become an input, so that the pass merges with the one that draws it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OwnPixel {
    /// The engine has not seen all of the pass's pipelines.
    Unknown,
    /// Their SPIR-V proves it.
    Proven,
    /// The pass [promises it](crate::PassBuilder::own_pixel).
    Promised,
    /// The proof fails.
    Doubted(Doubt),
}

/// Why a shader is not known to read an image only at its own pixel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Doubt {
    /// A coordinate, a level or an offset is not known to be the pixel's.
    Coordinate,
    /// It is sampled at the right place, but not through one nearest filter.
    Filter,
    /// It reads samples that the fragment may not cover.
    Samples,
    /// The shader takes derivatives, and the pass has an `area` or an odd extent. Quads at its edge would
    /// read an input outside the render area.
    Derivatives,
    /// The shader is too large to follow.
    Complexity,
    /// It is read at the pixel, and also at a place that is not known to be, as by a filter.
    Neighbors,
    /// It is gathered from, compared with, or used in some other way that an input cannot be.
    Operation,
    /// It is not one plain 2D image with a binding to itself.
    Shape,
    /// A stage other than the fragment shader reads it.
    Stage,
}

impl Doubt {
    /// Whether a promise settles it. Otherwise the shader cannot be rewritten.
    pub fn yields_to_promise(self) -> bool {
        !matches!(self, Self::Operation | Self::Shape | Self::Stage)
    }

    /// The one that is harder to settle.
    pub(crate) fn or_worse(self, other: Option<Self>) -> Self {
        other.filter(|&other| other as u8 > self as u8).unwrap_or(self)
    }
}

impl std::fmt::Display for Doubt {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Coordinate => "its coordinate is not known to be the pixel's",
            Self::Filter => "its sampler is not one nearest filter",
            Self::Samples => "the shader reads samples that it may not cover",
            Self::Derivatives => {
                "the shader takes derivatives, and its quads may reach past the render area"
            }
            Self::Complexity => "the shader is too large to follow",
            Self::Neighbors => "the shader reads its pixel and other places too",
            Self::Operation => "the shader does more with it than read texels and its size",
            Self::Shape => "it is not one plain 2D image with a binding to itself",
            Self::Stage => "a stage before the fragment shader reads it",
        })
    }
}

impl OwnPixel {
    /// Takes in one more pipeline's doubt. Without any, it is proven only if `is_complete`: if no other
    /// pipeline can draw in the pass unseen.
    #[inline]
    pub(crate) fn with(self, doubt: Option<Doubt>, is_complete: bool) -> Self {
        match (self, doubt) {
            (Self::Promised, Some(doubt)) if doubt.yields_to_promise() => self,
            (Self::Doubted(earlier), Some(doubt)) => Self::Doubted(doubt.or_worse(Some(earlier))),
            (_, Some(doubt)) => Self::Doubted(doubt),
            (Self::Unknown, None) if is_complete => Self::Proven,
            (_, None) => self,
        }
    }
}
