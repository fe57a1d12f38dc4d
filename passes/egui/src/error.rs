//! Errors.

use egui::TextureId;

/// The result of a call to this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why part of egui's output cannot be drawn.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The engine refused something, or the device failed.
    #[error(transparent)]
    Engine(#[from] framefuse::Error),
    /// A mesh or an update names a texture that the painter does not have.
    #[error("the painter has no texture {id:?}: it was removed, or `prepare` missed a run of egui")]
    #[non_exhaustive]
    UnknownTexture {
        /// That texture.
        id: TextureId,
    },
    /// egui's output contradicts itself, or holds what the painter does not draw.
    #[error("egui's output cannot be drawn: {rule}")]
    #[non_exhaustive]
    Output {
        /// The rule that it breaks, in words.
        rule: &'static str,
    },
}

pub(crate) fn require(holds: bool, rule: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Output { rule }) }
}
