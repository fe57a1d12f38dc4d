//! Errors.

/// The result of a call to this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a scene cannot be drawn. Mend the scene, and the next frame works.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant and fields")]
pub enum Error {
    #[error(transparent)]
    Engine(#[from] framefuse::Error),
    #[error("a {what} is in use, but was removed or is of another scene; remove its users too")]
    #[non_exhaustive]
    Missing { what: &'static str },
    #[error("the mesh has {positions} positions but {found} {attribute}")]
    #[non_exhaustive]
    AttributeCount { attribute: &'static str, found: usize, positions: usize },
    #[error("the mesh has {positions} positions, so its index {index} is out of range")]
    #[non_exhaustive]
    IndexOutOfRange { index: u32, positions: usize },
    #[error("the mesh has a position that is not a finite number, at vertex {vertex}")]
    #[non_exhaustive]
    NotFinite { vertex: usize },
    #[error("the mesh uses joint {joint}, but only {joints} joints are given")]
    #[non_exhaustive]
    JointOutOfRange { joint: u16, joints: usize },
    #[error("{bytes} bytes do not make a {width}x{height} texture of at least one RGBA texel")]
    #[non_exhaustive]
    TextureSize { width: u32, height: u32, bytes: usize },
    #[error("the camera is unusable: {rule}")]
    #[non_exhaustive]
    Camera { rule: &'static str },
    #[error("{what} is not prepared for this scene; call its `prepare` after each change")]
    #[non_exhaustive]
    NotPrepared { what: &'static str },
    #[error("an image has the size {found:?}, but its view has {view:?}")]
    #[non_exhaustive]
    ImageSize { found: [u32; 2], view: [u32; 2] },
    #[error("the settings are unusable: {rule}")]
    #[non_exhaustive]
    Settings { rule: &'static str },
    #[error("there is no shader \"{name}\"; a name is that of a source, such as \"lighting.frag\"")]
    #[non_exhaustive]
    UnknownShader { name: String },
}
