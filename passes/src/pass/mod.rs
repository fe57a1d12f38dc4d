//! The passes. One that draws the scene has a `prepare`, which lists its draws before the frame.
//! Each has an `add_to`, which declares it in a frame.

/// A pass's `new`, which calls its `with_shaders`.
macro_rules! constructor {
    () => {
        /// The pass, with the crate's own shaders.
        ///
        /// # Errors
        /// If the device lacks something, or memory runs out.
        pub fn new(device: &Device) -> Result<Self> {
            Self::with_shaders(device, &Shaders::default())
        }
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
