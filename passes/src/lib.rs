//! A deferred renderer for [`framefuse`], whose five passes merge into one rendering scope.
//!
//! Fill a [`Scene`], and draw it with a [`DeferredRenderer`]. To leave a pass out, or to put your
//! own between them, keep a [`GpuScene`] and call the passes yourself: [`GBufferPass`],
//! [`DecalPass`], [`LightingPass`], [`TransparencyPass`] and [`ToneMapPass`].

mod deferred;
mod error;
mod gpu;
mod pass;
mod scene;
mod settings;
mod shaders;

pub use glam;

pub use crate::deferred::{DeferredRenderer, Hook, Stage};
pub use crate::error::{Error, Result};
pub use crate::gpu::{GpuScene, View};
pub use crate::pass::{
    DecalPass, EdgePass, GBuffer, GBufferPass, LightingPass, Msaa, ToneCurve, ToneMapPass,
    ToneMapping, TransparencyPass,
};
pub use crate::scene::{
    AlphaMode, Camera, Channels, ColorSpace, Decal, Id, Light, LightKind, Material, Mesh, Object,
    Pool, Projection, Scene, Sky, Texture, TextureMap, Topology, UvSet,
};
pub use crate::settings::{Bloom, DebugView, Settings, Shadows, Ssao, Taa};
