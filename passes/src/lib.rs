//! A deferred renderer for [`framefuse`].

mod error;
mod scene;

pub use glam;

pub use crate::error::{Error, Result};
pub use crate::scene::{
    AlphaMode, Camera, Channels, ColorSpace, Decal, Id, Light, LightKind, Material, Mesh, Object,
    Pool, Projection, Scene, Sky, Texture, TextureMap, Topology, UvSet,
};
