//! Errors.

/// The result of a call to this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a scene cannot be drawn. Mend the scene, and the next frame works.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The engine refused something, or the device failed.
    #[error(transparent)]
    Engine(#[from] framefuse::Error),
    /// Something in use was removed, or is of another scene.
    #[error("a {what} is in use, but was removed or is of another scene; remove its users too")]
    #[non_exhaustive]
    Missing {
        /// Its kind, such as `mesh`.
        what: &'static str,
    },
    /// A mesh does not have one value of an attribute for each position.
    #[error("the mesh has {positions} positions but {found} {attribute}")]
    #[non_exhaustive]
    AttributeCount {
        /// The attribute, such as `normals`.
        attribute: &'static str,
        /// The number of its values.
        found: usize,
        /// The number of positions.
        positions: usize,
    },
    /// An index of a mesh names no vertex.
    #[error("the mesh has {positions} positions, so its index {index} is out of range")]
    #[non_exhaustive]
    IndexOutOfRange {
        /// The index's value.
        index: u32,
        /// The number of positions.
        positions: usize,
    },
    /// A position of a mesh is infinite, or not a number.
    #[error("the mesh has a position that is not a finite number, at vertex {vertex}")]
    #[non_exhaustive]
    NotFinite {
        /// Its place among the positions.
        vertex: usize,
    },
    /// An object's pose lacks a joint that its mesh uses.
    #[error("the mesh uses joint {joint}, but only {joints} joints are given")]
    #[non_exhaustive]
    JointOutOfRange {
        /// The highest joint that the mesh uses.
        joint: u16,
        /// The number of joints in the pose.
        joints: usize,
    },
    /// A morph target does not fit its mesh.
    #[error("the {attribute} of morph target {target} are unusable: {rule}")]
    #[non_exhaustive]
    MorphTarget {
        /// Its place among the mesh's targets.
        target: usize,
        /// The attribute, such as `normals`.
        attribute: &'static str,
        /// The rule that it breaks, in words.
        rule: &'static str,
    },
    /// A morph weight of an object is infinite, or not a number.
    #[error("an object's weight for morph target {target} is not a finite number")]
    #[non_exhaustive]
    MorphWeight {
        /// Its place among the weights.
        target: usize,
    },
    /// A material fails [`Material::check`](crate::Material::check).
    #[error("a material is unusable: {rule}")]
    #[non_exhaustive]
    Material {
        /// The rule that it breaks, in words.
        rule: &'static str,
    },
    /// A texture is empty, or its bytes do not match its size.
    #[error("{bytes} bytes do not make a {width}x{height} texture of at least one RGBA texel")]
    #[non_exhaustive]
    TextureSize {
        /// The width given.
        width: u32,
        /// The height given.
        height: u32,
        /// The number of bytes given.
        bytes: usize,
    },
    /// An [`Environment`](crate::Environment) holds what cannot be light.
    #[error("the environment is unusable: {rule}")]
    #[non_exhaustive]
    Environment {
        /// The rule that it breaks, in words.
        rule: &'static str,
    },
    /// The camera fails [`Camera::check`](crate::Camera::check).
    #[error("the camera is unusable: {rule}")]
    #[non_exhaustive]
    Camera {
        /// The rule that it breaks, in words.
        rule: &'static str,
    },
    /// An `add_to` came without a successful `prepare` for the scene as it is now.
    #[error("{what} is not prepared for this scene; call its `prepare` after each change")]
    #[non_exhaustive]
    NotPrepared {
        /// The pass or the renderer, in words.
        what: &'static str,
    },
    /// An image does not have the size of the [`View`](crate::View) that it is used with.
    #[error("an image has the size {found:?}, but its view has {view:?}")]
    #[non_exhaustive]
    ImageSize {
        /// The image's width and height.
        found: [u32; 2],
        /// The view's width and height.
        view: [u32; 2],
    },
    /// A camera is asked for that was not prepared.
    #[error("there is no camera {index}, as {cameras} were prepared")]
    #[non_exhaustive]
    NoSuchCamera {
        /// The place asked for.
        index: usize,
        /// The number of cameras.
        cameras: usize,
    },
    /// A setting is out of its range.
    #[error("the settings are unusable: {rule}")]
    #[non_exhaustive]
    Settings {
        /// The rule that it breaks, in words.
        rule: &'static str,
    },
    /// A name is not among the [`shader_names`](crate::DeferredRenderer::shader_names).
    #[error("there is no shader \"{name}\"; a name is that of a source, such as \"lighting.frag\"")]
    #[non_exhaustive]
    UnknownShader {
        /// The name given.
        name: String,
    },
}
