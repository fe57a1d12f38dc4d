//! Optional features as bits, whose values never change.

use std::ffi::c_char;

use framefuse::{Feature, Features};

use crate::input::{flags, given, text};
use crate::status::{FfuseResult, Result, call};

/// A set of `FFUSE_FEATURE_` bits.
pub type FfuseFeatures = u32;

/// Input attachments, attachment maps and barriers inside a rendering scope.
pub const FFUSE_FEATURE_LOCAL_READ: FfuseFeatures = 1;
/// Local read of depth and stencil attachments.
pub const FFUSE_FEATURE_DEPTH_LOCAL_READ: FfuseFeatures = 1 << 1;
/// Local read of multisampled attachments.
pub const FFUSE_FEATURE_MULTISAMPLE_LOCAL_READ: FfuseFeatures = 1 << 2;
/// Colour write masks as dynamic pipeline state.
pub const FFUSE_FEATURE_DYNAMIC_WRITE_MASK: FfuseFeatures = 1 << 3;
/// Shader objects.
pub const FFUSE_FEATURE_SHADER_OBJECTS: FfuseFeatures = 1 << 4;
/// Scopes that hold both inline commands and secondary command buffers.
pub const FFUSE_FEATURE_INLINE_SECONDARIES: FfuseFeatures = 1 << 5;
/// Coverage-to-colour in hardware.
pub const FFUSE_FEATURE_COVERAGE_TO_COLOR: FfuseFeatures = 1 << 6;
/// Switching coverage-to-colour on and off as dynamic state.
pub const FFUSE_FEATURE_DYNAMIC_COVERAGE_ENABLE: FfuseFeatures = 1 << 7;
/// The coverage-to-colour location as dynamic state.
pub const FFUSE_FEATURE_DYNAMIC_COVERAGE_LOCATION: FfuseFeatures = 1 << 8;
/// A sample mask input that reflects the depth and stencil tests.
pub const FFUSE_FEATURE_POST_DEPTH_COVERAGE: FfuseFeatures = 1 << 9;
/// A second queue family for compute passes.
pub const FFUSE_FEATURE_ASYNC_COMPUTE: FfuseFeatures = 1 << 10;
/// Memory that is only committed if an attachment leaves the tile.
pub const FFUSE_FEATURE_LAZY_MEMORY: FfuseFeatures = 1 << 11;
/// Telling the driver which attachments a draw both reads and writes.
pub const FFUSE_FEATURE_FEEDBACK_CONTROL: FfuseFeatures = 1 << 12;
/// Input reads that see every earlier fragment of their pixel, with no barrier.
pub const FFUSE_FEATURE_RASTER_ORDER: FfuseFeatures = 1 << 13;
/// Runtime-sized arrays of descriptors.
pub const FFUSE_FEATURE_RUNTIME_ARRAYS: FfuseFeatures = 1 << 14;
/// Descriptor indexing, for a bindless array of the host's.
pub const FFUSE_FEATURE_BINDLESS: FfuseFeatures = 1 << 15;
/// The addresses of buffers.
pub const FFUSE_FEATURE_BUFFER_ADDRESSES: FfuseFeatures = 1 << 16;
/// Indirect draws whose number is in a buffer.
pub const FFUSE_FEATURE_INDIRECT_COUNT: FfuseFeatures = 1 << 17;
/// Samplers that give the least or the greatest of their texels.
pub const FFUSE_FEATURE_MIN_MAX_SAMPLERS: FfuseFeatures = 1 << 18;
/// Task and mesh shaders.
pub const FFUSE_FEATURE_MESH_SHADERS: FfuseFeatures = 1 << 19;
/// Tessellation shaders.
pub const FFUSE_FEATURE_TESSELLATION: FfuseFeatures = 1 << 20;
/// Geometry shaders.
pub const FFUSE_FEATURE_GEOMETRY_SHADERS: FfuseFeatures = 1 << 21;
/// Acceleration structures, and ray queries.
pub const FFUSE_FEATURE_RAY_QUERIES: FfuseFeatures = 1 << 22;
/// Barriers that name the stage of a host's ray-tracing pipelines.
pub const FFUSE_FEATURE_RAY_PIPELINES: FfuseFeatures = 1 << 23;
/// No barrier between writes that may overlap.
pub const FFUSE_FEATURE_OVERLAPPING_WRITES: FfuseFeatures = 1 << 24;
/// Render pass objects, for the scopes that local read cannot merge.
pub const FFUSE_FEATURE_SUBPASSES: FfuseFeatures = 1 << 25;

const BITS: &[(FfuseFeatures, Feature)] = &[
    (FFUSE_FEATURE_LOCAL_READ, Feature::LocalRead),
    (FFUSE_FEATURE_DEPTH_LOCAL_READ, Feature::DepthLocalRead),
    (FFUSE_FEATURE_MULTISAMPLE_LOCAL_READ, Feature::MultisampleLocalRead),
    (FFUSE_FEATURE_DYNAMIC_WRITE_MASK, Feature::DynamicWriteMask),
    (FFUSE_FEATURE_SHADER_OBJECTS, Feature::ShaderObjects),
    (FFUSE_FEATURE_INLINE_SECONDARIES, Feature::InlineSecondaries),
    (FFUSE_FEATURE_COVERAGE_TO_COLOR, Feature::CoverageToColor),
    (FFUSE_FEATURE_DYNAMIC_COVERAGE_ENABLE, Feature::DynamicCoverageEnable),
    (FFUSE_FEATURE_DYNAMIC_COVERAGE_LOCATION, Feature::DynamicCoverageLocation),
    (FFUSE_FEATURE_POST_DEPTH_COVERAGE, Feature::PostDepthCoverage),
    (FFUSE_FEATURE_ASYNC_COMPUTE, Feature::AsyncCompute),
    (FFUSE_FEATURE_LAZY_MEMORY, Feature::LazyMemory),
    (FFUSE_FEATURE_RASTER_ORDER, Feature::RasterOrder),
    (FFUSE_FEATURE_FEEDBACK_CONTROL, Feature::FeedbackControl),
    (FFUSE_FEATURE_RUNTIME_ARRAYS, Feature::RuntimeArrays),
    (FFUSE_FEATURE_BINDLESS, Feature::Bindless),
    (FFUSE_FEATURE_BUFFER_ADDRESSES, Feature::BufferAddresses),
    (FFUSE_FEATURE_INDIRECT_COUNT, Feature::IndirectCount),
    (FFUSE_FEATURE_MIN_MAX_SAMPLERS, Feature::MinMaxSamplers),
    (FFUSE_FEATURE_MESH_SHADERS, Feature::MeshShaders),
    (FFUSE_FEATURE_TESSELLATION, Feature::Tessellation),
    (FFUSE_FEATURE_GEOMETRY_SHADERS, Feature::GeometryShaders),
    (FFUSE_FEATURE_RAY_QUERIES, Feature::RayQueries),
    (FFUSE_FEATURE_RAY_PIPELINES, Feature::RayPipelines),
    (FFUSE_FEATURE_OVERLAPPING_WRITES, Feature::OverlappingWrites),
    (FFUSE_FEATURE_SUBPASSES, Feature::Subpasses),
];

pub(crate) fn to_bits(features: Features) -> FfuseFeatures {
    BITS.iter().filter(|(_, feature)| features.contains(*feature)).map(|(bit, _)| bit).sum()
}

pub(crate) fn from_bits(bits: FfuseFeatures) -> Result<Features> {
    flags(bits, BITS.iter().map(|(bit, _)| bit).sum(), "without")?;
    Ok(BITS.iter().filter(|(bit, _)| bits & bit != 0).map(|&(_, feature)| feature).collect())
}

/// Reads a list such as "local-read,async-compute", as a settings file might hold.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_features_from_names(
    names: *const c_char,
    out: Option<&mut FfuseFeatures>,
) -> FfuseResult {
    call(|| {
        // SAFETY: the C contract.
        *given(out, "out")? = to_bits(unsafe { text(names, "names") }?.parse()?);
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_feature_of_the_engine_has_a_bit_of_its_own() {
        for &feature in Feature::ALL {
            assert_eq!(from_bits(to_bits(feature.into())).unwrap(), feature.into());
        }
    }
}
