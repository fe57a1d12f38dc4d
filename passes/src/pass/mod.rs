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

/// The names of a row of passes. Formatting them would allocate in each frame.
macro_rules! numbered {
    ($stem:literal: $($number:literal)*) => {
        [$(concat!($stem, $number)),*]
    };
}

mod backdrop;
mod bloom;
mod cascades;
mod compute;
mod culled;
mod debug;
mod decals;
mod gbuffer;
mod lamp_maps;
mod light_culling;
mod lighting;
mod list;
mod mesh_draws;
mod mesh_pipelines;
mod motion;
mod msaa;
mod prepass;
mod shadows;
mod solids;
mod ssao;
mod taa;
mod tone_map;
mod transparency;
mod unlit;

use framefuse::vk::Format;
use framefuse::{Device, RasterPipeline, RasterPipelineDesc};

pub use self::bloom::BloomPass;
pub(crate) use self::cascades::CascadeDepth;
pub use self::debug::DebugPass;
pub use self::decals::DecalPass;
pub use self::gbuffer::{GBuffer, GBufferPass};
pub use self::light_culling::LightCullingPass;
pub use self::lighting::LightingPass;
pub use self::msaa::{EdgePass, Msaa, ResolvePass};
pub(crate) use self::prepass::DepthPrepass;
pub use self::shadows::ShadowPass;
pub use self::ssao::SsaoPass;
pub use self::taa::TaaPass;
pub use self::tone_map::{ToneCurve, ToneMapPass, ToneMapping};
pub use self::transparency::TransparencyPass;
pub(crate) use self::unlit::UnlitPass;
use crate::error::Result;
use crate::gpu::VIEW_BINDING;
use crate::shaders::Shaders;

const TRANSFORMS_BINDING: u32 = 1;
const MATERIAL_SET: u32 = 1;

// The specialisation constants of `shadows.glsl` and `pane.glsl`.
const HAS_LAMP_SHADOWS: u32 = 1000;
const HAS_TRANSMISSION: u32 = 1001;

/// Light after the G-buffer's scope. It is filtered over and over, so it needs more bits.
const FINE_LIGHT: Format = Format::R16G16B16A16_SFLOAT;

/// A pipeline that fills the screen without blending, and has the name of its shader.
fn fullscreen(device: &Device, shaders: &Shaders, name: &str) -> Result<RasterPipeline> {
    Ok(device.create_raster_pipeline(RasterPipelineDesc::fullscreen(name, &shaders.get(name)?))?)
}
