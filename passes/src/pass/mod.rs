//! The passes. One that draws the scene has a `prepare`, which lists its draws before the frame.
//! Each has an `add_to`, which declares it in a frame.

/// Loads a committed shader by the name of its source.
macro_rules! shader {
    ($name:literal) => {
        framefuse::Shader::from_bytes(include_bytes!(concat!("../../shaders/", $name, ".spv")))
            .map_err(framefuse::Error::from)
    };
}

mod decals;
mod gbuffer;
mod lighting;
mod list;
mod mesh_pipelines;
mod msaa;
mod tone_map;
mod transparency;

pub use self::decals::DecalPass;
pub use self::gbuffer::{GBuffer, GBufferPass};
pub use self::lighting::LightingPass;
pub use self::msaa::{EdgePass, Msaa};
pub use self::tone_map::{ToneCurve, ToneMapPass, ToneMapping};
pub use self::transparency::TransparencyPass;

// The bindings of the graph's set that the shaders share.
const VIEW_BINDING: u32 = 0;
const TRANSFORMS_BINDING: u32 = 1;
const LIGHTS_BINDING: u32 = 2;

const MATERIAL_SET: u32 = 1;
