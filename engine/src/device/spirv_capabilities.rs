//! Which SPIR-V capabilities a device has enabled. The rows follow the table of that name in the
//! specification's appendix "Vulkan Environment for SPIR-V", less the vendors' own.

use std::ffi::{CStr, c_void};
use std::mem::offset_of;

use ash::vk::{self, SubgroupFeatureFlags as Ops, TaggedStructure};
use spirv::Capability;

use super::feature_bits::BitPlace;
use crate::error::{Problem, Result};

/// One way for a capability to be enabled.
#[derive(Clone, Copy)]
enum Way {
    Bit(BitPlace),
    Extension(&'static CStr),
    Subgroups(Ops),
}

macro_rules! bit {
    ($structure:ident . $($field:ident).+) => {
        Way::Bit(BitPlace { structure: <vk::$structure>::STRUCTURE_TYPE, offset: offset_of!(vk::$structure, $($field).+) })
    };
}

macro_rules! core {
    ($field:ident) => {
        bit!(PhysicalDeviceFeatures2.features.$field)
    };
}

const fn newer(structure: i32, member: usize) -> Way {
    Way::Bit(BitPlace::numbered(structure, member))
}

macro_rules! rows {
    ($($capability:ident: $($way:expr),+;)*) => { &[$((Capability::$capability, &[$($way),+])),*] };
}

/// Those that every device with Vulkan 1.3 has, or whose [modes](super::spirv_modes) are checked instead.
#[rustfmt::skip]
const EVERYWHERE: &[Capability] = {
    use Capability::*;
    &[
        Matrix, Capability::Shader, InputAttachment, Sampled1D, Image1D, SampledBuffer, ImageBuffer,
        StorageImageExtendedFormats, ImageQuery, DerivativeControl, StorageImageReadWithoutFormat,
        StorageImageWriteWithoutFormat, DeviceGroup, DenormPreserve, DenormFlushToZero,
        SignedZeroInfNanPreserve, RoundingModeRTE, RoundingModeRTZ, 
        ShaderNonUniform,
    ]
};

const OPTIONAL: &[(Capability, &[Way])] = rows! {
    Geometry: core!(geometry_shader);
    Tessellation: core!(tessellation_shader);
    Float16: bit!(PhysicalDeviceVulkan12Features.shader_float16), bit!(PhysicalDeviceShaderFloat16Int8Features.shader_float16), Way::Extension(c"VK_AMD_gpu_shader_half_float");
    Float64: core!(shader_float64);
    Int64: core!(shader_int64);
    Int64Atomics: bit!(PhysicalDeviceVulkan12Features.shader_buffer_int64_atomics), bit!(PhysicalDeviceShaderAtomicInt64Features.shader_buffer_int64_atomics), bit!(PhysicalDeviceVulkan12Features.shader_shared_int64_atomics), bit!(PhysicalDeviceShaderAtomicInt64Features.shader_shared_int64_atomics), bit!(PhysicalDeviceShaderImageAtomicInt64FeaturesEXT.shader_image_int64_atomics);
    Int16: core!(shader_int16);
    TessellationPointSize: core!(shader_tessellation_and_geometry_point_size);
    GeometryPointSize: core!(shader_tessellation_and_geometry_point_size);
    ImageGatherExtended: core!(shader_image_gather_extended);
    StorageImageMultisample: core!(shader_storage_image_multisample);
    UniformBufferArrayDynamicIndexing: core!(shader_uniform_buffer_array_dynamic_indexing);
    SampledImageArrayDynamicIndexing: core!(shader_sampled_image_array_dynamic_indexing);
    StorageBufferArrayDynamicIndexing: core!(shader_storage_buffer_array_dynamic_indexing);
    StorageImageArrayDynamicIndexing: core!(shader_storage_image_array_dynamic_indexing);
    ClipDistance: core!(shader_clip_distance);
    CullDistance: core!(shader_cull_distance);
    ImageCubeArray: core!(image_cube_array);
    SampleRateShading: core!(sample_rate_shading);
    Int8: bit!(PhysicalDeviceVulkan12Features.shader_int8), bit!(PhysicalDeviceShaderFloat16Int8Features.shader_int8);
    SparseResidency: core!(shader_resource_residency);
    MinLod: core!(shader_resource_min_lod);
    SampledCubeArray: core!(image_cube_array);
    ImageMSArray: core!(shader_storage_image_multisample);
    InterpolationFunction: core!(sample_rate_shading);
    TransformFeedback: bit!(PhysicalDeviceTransformFeedbackFeaturesEXT.transform_feedback);
    GeometryStreams: bit!(PhysicalDeviceTransformFeedbackFeaturesEXT.geometry_streams);
    MultiViewport: core!(multi_viewport);
    GroupNonUniform: Way::Subgroups(Ops::BASIC);
    GroupNonUniformVote: Way::Subgroups(Ops::VOTE);
    GroupNonUniformArithmetic: Way::Subgroups(Ops::ARITHMETIC);
    GroupNonUniformBallot: Way::Subgroups(Ops::BALLOT);
    GroupNonUniformShuffle: Way::Subgroups(Ops::SHUFFLE);
    GroupNonUniformShuffleRelative: Way::Subgroups(Ops::SHUFFLE_RELATIVE);
    GroupNonUniformClustered: Way::Subgroups(Ops::CLUSTERED);
    GroupNonUniformQuad: Way::Subgroups(Ops::QUAD);
    ShaderLayer: bit!(PhysicalDeviceVulkan12Features.shader_output_layer);
    ShaderViewportIndex: bit!(PhysicalDeviceVulkan12Features.shader_output_viewport_index);
    TileImageColorReadAccessEXT: bit!(PhysicalDeviceShaderTileImageFeaturesEXT.shader_tile_image_color_read_access);
    TileImageDepthReadAccessEXT: bit!(PhysicalDeviceShaderTileImageFeaturesEXT.shader_tile_image_depth_read_access);
    TileImageStencilReadAccessEXT: bit!(PhysicalDeviceShaderTileImageFeaturesEXT.shader_tile_image_stencil_read_access);
    Float8EXT: newer(1_000_567_000, 0);
    Float8CooperativeMatrixEXT: newer(1_000_567_000, 1);
    FragmentShadingRateKHR: bit!(PhysicalDeviceFragmentShadingRateFeaturesKHR.pipeline_fragment_shading_rate), bit!(PhysicalDeviceFragmentShadingRateFeaturesKHR.primitive_fragment_shading_rate), bit!(PhysicalDeviceFragmentShadingRateFeaturesKHR.attachment_fragment_shading_rate);
    SubgroupBallotKHR: Way::Extension(c"VK_EXT_shader_subgroup_ballot");
    DrawParameters: bit!(PhysicalDeviceVulkan11Features.shader_draw_parameters), bit!(PhysicalDeviceShaderDrawParametersFeatures.shader_draw_parameters), Way::Extension(c"VK_KHR_shader_draw_parameters");
    WorkgroupMemoryExplicitLayoutKHR: bit!(PhysicalDeviceWorkgroupMemoryExplicitLayoutFeaturesKHR.workgroup_memory_explicit_layout);
    WorkgroupMemoryExplicitLayout8BitAccessKHR: bit!(PhysicalDeviceWorkgroupMemoryExplicitLayoutFeaturesKHR.workgroup_memory_explicit_layout8_bit_access);
    WorkgroupMemoryExplicitLayout16BitAccessKHR: bit!(PhysicalDeviceWorkgroupMemoryExplicitLayoutFeaturesKHR.workgroup_memory_explicit_layout16_bit_access);
    SubgroupVoteKHR: Way::Extension(c"VK_EXT_shader_subgroup_vote");
    StorageBuffer16BitAccess: bit!(PhysicalDeviceVulkan11Features.storage_buffer16_bit_access), bit!(PhysicalDevice16BitStorageFeatures.storage_buffer16_bit_access);
    UniformAndStorageBuffer16BitAccess: bit!(PhysicalDeviceVulkan11Features.uniform_and_storage_buffer16_bit_access), bit!(PhysicalDevice16BitStorageFeatures.uniform_and_storage_buffer16_bit_access);
    StoragePushConstant16: bit!(PhysicalDeviceVulkan11Features.storage_push_constant16), bit!(PhysicalDevice16BitStorageFeatures.storage_push_constant16);
    StorageInputOutput16: bit!(PhysicalDeviceVulkan11Features.storage_input_output16), bit!(PhysicalDevice16BitStorageFeatures.storage_input_output16);
    MultiView: bit!(PhysicalDeviceVulkan11Features.multiview), bit!(PhysicalDeviceMultiviewFeatures.multiview);
    VariablePointersStorageBuffer: bit!(PhysicalDeviceVulkan11Features.variable_pointers_storage_buffer), bit!(PhysicalDeviceVariablePointersFeatures.variable_pointers_storage_buffer);
    VariablePointers: bit!(PhysicalDeviceVulkan11Features.variable_pointers), bit!(PhysicalDeviceVariablePointersFeatures.variable_pointers);
    SampleMaskPostDepthCoverage: Way::Extension(c"VK_EXT_post_depth_coverage");
    StorageBuffer8BitAccess: bit!(PhysicalDeviceVulkan12Features.storage_buffer8_bit_access), bit!(PhysicalDevice8BitStorageFeatures.storage_buffer8_bit_access);
    UniformAndStorageBuffer8BitAccess: bit!(PhysicalDeviceVulkan12Features.uniform_and_storage_buffer8_bit_access), bit!(PhysicalDevice8BitStorageFeatures.uniform_and_storage_buffer8_bit_access);
    StoragePushConstant8: bit!(PhysicalDeviceVulkan12Features.storage_push_constant8), bit!(PhysicalDevice8BitStorageFeatures.storage_push_constant8);
    RayQueryKHR: bit!(PhysicalDeviceRayQueryFeaturesKHR.ray_query);
    UntypedPointersKHR: newer(1_000_387_000, 0);
    RayTraversalPrimitiveCullingKHR: bit!(PhysicalDeviceRayTracingPipelineFeaturesKHR.ray_traversal_primitive_culling), bit!(PhysicalDeviceRayQueryFeaturesKHR.ray_query);
    RayTracingKHR: bit!(PhysicalDeviceRayTracingPipelineFeaturesKHR.ray_tracing_pipeline);
    StencilExportEXT: Way::Extension(c"VK_EXT_shader_stencil_export");
    Int64ImageEXT: bit!(PhysicalDeviceShaderImageAtomicInt64FeaturesEXT.shader_image_int64_atomics);
    ShaderClockKHR: Way::Extension(c"VK_KHR_shader_clock");
    QuadControlKHR: bit!(PhysicalDeviceShaderQuadControlFeaturesKHR.shader_quad_control);
    BFloat16TypeKHR: newer(1_000_141_000, 0);
    BFloat16DotProductKHR: newer(1_000_141_000, 1);
    BFloat16CooperativeMatrixKHR: newer(1_000_141_000, 2);
    DescriptorHeapEXT: newer(1_000_135_009, 0);
    ShaderViewportIndexLayerEXT: Way::Extension(c"VK_EXT_shader_viewport_index_layer"), Way::Extension(c"VK_NV_viewport_array2");
    FragmentFullyCoveredEXT: Way::Extension(c"VK_EXT_conservative_rasterization");
    MeshShadingEXT: Way::Extension(c"VK_EXT_mesh_shader");
    FragmentBarycentricKHR: bit!(PhysicalDeviceFragmentShaderBarycentricFeaturesKHR.fragment_shader_barycentric);
    ComputeDerivativeGroupQuadsKHR: newer(1_000_201_000, 0);
    FragmentDensityEXT: bit!(PhysicalDeviceFragmentDensityMapFeaturesEXT.fragment_density_map), bit!(PhysicalDeviceShadingRateImageFeaturesNV.shading_rate_image);
    RuntimeDescriptorArray: bit!(PhysicalDeviceVulkan12Features.runtime_descriptor_array), bit!(PhysicalDeviceDescriptorIndexingFeatures.runtime_descriptor_array);
    InputAttachmentArrayDynamicIndexing: bit!(PhysicalDeviceVulkan12Features.shader_input_attachment_array_dynamic_indexing), bit!(PhysicalDeviceDescriptorIndexingFeatures.shader_input_attachment_array_dynamic_indexing);
    UniformTexelBufferArrayDynamicIndexing: bit!(PhysicalDeviceVulkan12Features.shader_uniform_texel_buffer_array_dynamic_indexing), bit!(PhysicalDeviceDescriptorIndexingFeatures.shader_uniform_texel_buffer_array_dynamic_indexing);
    StorageTexelBufferArrayDynamicIndexing: bit!(PhysicalDeviceVulkan12Features.shader_storage_texel_buffer_array_dynamic_indexing), bit!(PhysicalDeviceDescriptorIndexingFeatures.shader_storage_texel_buffer_array_dynamic_indexing);
    UniformBufferArrayNonUniformIndexing: bit!(PhysicalDeviceVulkan12Features.shader_uniform_buffer_array_non_uniform_indexing), bit!(PhysicalDeviceDescriptorIndexingFeatures.shader_uniform_buffer_array_non_uniform_indexing);
    SampledImageArrayNonUniformIndexing: bit!(PhysicalDeviceVulkan12Features.shader_sampled_image_array_non_uniform_indexing), bit!(PhysicalDeviceDescriptorIndexingFeatures.shader_sampled_image_array_non_uniform_indexing);
    StorageBufferArrayNonUniformIndexing: bit!(PhysicalDeviceVulkan12Features.shader_storage_buffer_array_non_uniform_indexing), bit!(PhysicalDeviceDescriptorIndexingFeatures.shader_storage_buffer_array_non_uniform_indexing);
    StorageImageArrayNonUniformIndexing: bit!(PhysicalDeviceVulkan12Features.shader_storage_image_array_non_uniform_indexing), bit!(PhysicalDeviceDescriptorIndexingFeatures.shader_storage_image_array_non_uniform_indexing);
    InputAttachmentArrayNonUniformIndexing: bit!(PhysicalDeviceVulkan12Features.shader_input_attachment_array_non_uniform_indexing), bit!(PhysicalDeviceDescriptorIndexingFeatures.shader_input_attachment_array_non_uniform_indexing);
    UniformTexelBufferArrayNonUniformIndexing: bit!(PhysicalDeviceVulkan12Features.shader_uniform_texel_buffer_array_non_uniform_indexing), bit!(PhysicalDeviceDescriptorIndexingFeatures.shader_uniform_texel_buffer_array_non_uniform_indexing);
    StorageTexelBufferArrayNonUniformIndexing: bit!(PhysicalDeviceVulkan12Features.shader_storage_texel_buffer_array_non_uniform_indexing), bit!(PhysicalDeviceDescriptorIndexingFeatures.shader_storage_texel_buffer_array_non_uniform_indexing);
    RayTracingPositionFetchKHR: bit!(PhysicalDeviceRayTracingPositionFetchFeaturesKHR.ray_tracing_position_fetch);
    VulkanMemoryModel: bit!(PhysicalDeviceVulkan12Features.vulkan_memory_model), bit!(PhysicalDeviceVulkanMemoryModelFeatures.vulkan_memory_model);
    VulkanMemoryModelDeviceScope: bit!(PhysicalDeviceVulkan12Features.vulkan_memory_model_device_scope), bit!(PhysicalDeviceVulkanMemoryModelFeatures.vulkan_memory_model_device_scope);
    PhysicalStorageBufferAddresses: bit!(PhysicalDeviceVulkan12Features.buffer_device_address), bit!(PhysicalDeviceBufferDeviceAddressFeatures.buffer_device_address), bit!(PhysicalDeviceBufferDeviceAddressFeaturesEXT.buffer_device_address);
    ComputeDerivativeGroupLinearKHR: newer(1_000_201_000, 1);
    FragmentShaderSampleInterlockEXT: bit!(PhysicalDeviceFragmentShaderInterlockFeaturesEXT.fragment_shader_sample_interlock);
    FragmentShaderShadingRateInterlockEXT: bit!(PhysicalDeviceFragmentShaderInterlockFeaturesEXT.fragment_shader_shading_rate_interlock), bit!(PhysicalDeviceShadingRateImageFeaturesNV.shading_rate_image);
    FragmentShaderPixelInterlockEXT: bit!(PhysicalDeviceFragmentShaderInterlockFeaturesEXT.fragment_shader_pixel_interlock);
    DemoteToHelperInvocation: bit!(PhysicalDeviceVulkan13Features.shader_demote_to_helper_invocation), bit!(PhysicalDeviceShaderDemoteToHelperInvocationFeatures.shader_demote_to_helper_invocation);
    ShaderInvocationReorderEXT: Way::Extension(c"VK_EXT_ray_tracing_invocation_reorder");
    RayQueryPositionFetchKHR: bit!(PhysicalDeviceRayTracingPositionFetchFeaturesKHR.ray_tracing_position_fetch);
    LongVectorEXT: newer(1_000_635_000, 0);
    Shader64BitIndexingEXT: newer(1_000_627_000, 0);
    AtomicFloat32MinMaxEXT: bit!(PhysicalDeviceShaderAtomicFloat2FeaturesEXT.shader_buffer_float32_atomic_min_max), bit!(PhysicalDeviceShaderAtomicFloat2FeaturesEXT.shader_shared_float32_atomic_min_max), bit!(PhysicalDeviceShaderAtomicFloat2FeaturesEXT.shader_image_float32_atomic_min_max);
    AtomicFloat64MinMaxEXT: bit!(PhysicalDeviceShaderAtomicFloat2FeaturesEXT.shader_buffer_float64_atomic_min_max), bit!(PhysicalDeviceShaderAtomicFloat2FeaturesEXT.shader_shared_float64_atomic_min_max);
    AtomicFloat16MinMaxEXT: bit!(PhysicalDeviceShaderAtomicFloat2FeaturesEXT.shader_buffer_float16_atomic_min_max), bit!(PhysicalDeviceShaderAtomicFloat2FeaturesEXT.shader_shared_float16_atomic_min_max);
    ExpectAssumeKHR: newer(55, 4), newer(1_000_544_000, 0);
    DotProductInputAll: bit!(PhysicalDeviceVulkan13Features.shader_integer_dot_product), bit!(PhysicalDeviceShaderIntegerDotProductFeatures.shader_integer_dot_product);
    DotProductInput4x8Bit: bit!(PhysicalDeviceVulkan13Features.shader_integer_dot_product), bit!(PhysicalDeviceShaderIntegerDotProductFeatures.shader_integer_dot_product);
    DotProductInput4x8BitPacked: bit!(PhysicalDeviceVulkan13Features.shader_integer_dot_product), bit!(PhysicalDeviceShaderIntegerDotProductFeatures.shader_integer_dot_product);
    DotProduct: bit!(PhysicalDeviceVulkan13Features.shader_integer_dot_product), bit!(PhysicalDeviceShaderIntegerDotProductFeatures.shader_integer_dot_product);
    RayCullMaskKHR: bit!(PhysicalDeviceRayTracingMaintenance1FeaturesKHR.ray_tracing_maintenance1);
    CooperativeMatrixKHR: bit!(PhysicalDeviceCooperativeMatrixFeaturesKHR.cooperative_matrix);
    ReplicatedCompositesEXT: newer(1_000_564_000, 0);
    GroupNonUniformRotateKHR: newer(55, 1), newer(1_000_416_000, 0);
    FloatControls2: newer(55, 3), newer(1_000_528_000, 0);
    FMAKHR: newer(1_000_579_000, 0), newer(1_000_579_000, 1), newer(1_000_579_000, 2);
    AtomicFloat32AddEXT: bit!(PhysicalDeviceShaderAtomicFloatFeaturesEXT.shader_buffer_float32_atomic_add), bit!(PhysicalDeviceShaderAtomicFloatFeaturesEXT.shader_shared_float32_atomic_add), bit!(PhysicalDeviceShaderAtomicFloatFeaturesEXT.shader_image_float32_atomic_add);
    AtomicFloat64AddEXT: bit!(PhysicalDeviceShaderAtomicFloatFeaturesEXT.shader_buffer_float64_atomic_add), bit!(PhysicalDeviceShaderAtomicFloatFeaturesEXT.shader_shared_float64_atomic_add);
    AtomicFloat16AddEXT: bit!(PhysicalDeviceShaderAtomicFloat2FeaturesEXT.shader_buffer_float16_atomic_add), bit!(PhysicalDeviceShaderAtomicFloat2FeaturesEXT.shader_shared_float16_atomic_add);
};

/// The optional capabilities that one device has enabled.
pub(crate) struct SpirvCapabilities {
    enabled: Vec<Capability>,
    /// Whether someone else chose extensions, which may enable those that are not listed here.
    trusts_unlisted: bool,
}

impl SpirvCapabilities {
    /// # Safety
    /// `features` is null or a valid `pNext` chain.
    pub(super) unsafe fn read(
        features: *const c_void,
        extensions: &[&CStr],
        subgroups: Ops,
        trusts_unlisted: bool,
    ) -> Self {
        let is_open = |way: &Way| match *way {
            // SAFETY: the caller's promise; `find` points into the chain.
            Way::Bit(place) => unsafe { place.find(features).is_some_and(|bit| *bit != vk::FALSE) },
            Way::Extension(name) => extensions.contains(&name),
            Way::Subgroups(operations) => subgroups.contains(operations),
        };
        let enabled = OPTIONAL.iter().filter(|(_, ways)| ways.iter().any(is_open));
        Self { enabled: enabled.map(|(capability, _)| *capability).collect(), trusts_unlisted }
    }

    /// Refuses a module that declares any other.
    pub fn check(&self, declared: &[u32]) -> Result<(), Problem> {
        let missing = declared.iter().filter_map(|&number| match Capability::from_u32(number) {
            Some(own) if EVERYWHERE.contains(&own) || self.enabled.contains(&own) => None,
            Some(own) if OPTIONAL.iter().any(|row| row.0 == own) => Some(format!("{own:?}")),
            _ if self.trusts_unlisted => None,
            known => {
                Some(known.map_or_else(|| format!("number {number}"), |own| format!("{own:?}")))
            }
        });
        let names = missing.collect::<Vec<_>>().join(", ");
        if names.is_empty() { Ok(()) } else { Err(Problem::MissingSpirvCapabilities { names }) }
    }
}
