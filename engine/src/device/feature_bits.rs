//! The feature bits that the engine cares about, and where a `pNext` chain can hold each.

use std::ffi::{CStr, c_void};
use std::mem::{MaybeUninit, offset_of};

use ash::vk::{self, TaggedStructure};
use ash::{ext, khr};

pub(super) const MAINTENANCE_7: &CStr = c"VK_KHR_maintenance7";
pub(super) const VULKAN_1_4: u32 = vk::make_api_version(0, 1, 4, 0);

/// A `VkBool32` in a feature structure.
#[derive(Clone, Copy)]
pub(super) struct BitPlace {
    pub structure: vk::StructureType,
    pub offset: usize,
}

impl BitPlace {
    /// For structures newer than ash's headers, whose members all take four bytes.
    pub const fn numbered(structure: i32, member: usize) -> Self {
        let offset = size_of::<vk::BaseOutStructure>() + 4 * member;
        Self { structure: vk::StructureType::from_raw(structure), offset }
    }

    /// # Safety
    /// `chain` is null or a valid `pNext` chain.
    pub unsafe fn find(self, chain: *const c_void) -> Option<*mut vk::Bool32> {
        let mut next = chain.cast::<vk::BaseOutStructure>().cast_mut();
        while !next.is_null() {
            // SAFETY: each link starts with this header, and the offset lies within its type.
            unsafe {
                if (*next).s_type == self.structure {
                    return Some(next.byte_add(self.offset).cast());
                }
                next = (*next).p_next;
            }
        }
        None
    }
}

macro_rules! place {
    ($structure:ident . $($field:ident).+) => {
        BitPlace {
            structure: <vk::$structure>::STRUCTURE_TYPE,
            offset: offset_of!(vk::$structure, $($field).+),
        }
    };
}

macro_rules! feature_bits {
    ($($name:ident = $text:literal, $extension:expr, [$($place:expr),+];)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum FeatureBit { $($name),* }

        impl FeatureBit {
            pub(super) const ALL: &[Self] = &[$(Self::$name),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$name => $text),* }
            }

            pub(super) fn extension(self) -> Option<&'static CStr> {
                match self { $(Self::$name => $extension),* }
            }

            /// The structure of its own first, and then any that gathers a whole Vulkan version.
            pub(super) fn places(self) -> &'static [BitPlace] {
                match self { $(Self::$name => const { &[$($place),+] }),* }
            }
        }
    };
}

feature_bits! {
    DynamicRendering = "dynamicRendering", None, [
        place!(PhysicalDeviceDynamicRenderingFeatures.dynamic_rendering),
        place!(PhysicalDeviceVulkan13Features.dynamic_rendering)];
    Synchronization2 = "synchronization2", None, [
        place!(PhysicalDeviceSynchronization2Features.synchronization2),
        place!(PhysicalDeviceVulkan13Features.synchronization2)];
    TimelineSemaphore = "timelineSemaphore", None, [
        place!(PhysicalDeviceTimelineSemaphoreFeatures.timeline_semaphore),
        place!(PhysicalDeviceVulkan12Features.timeline_semaphore)];
    SeparateLayouts = "separateDepthStencilLayouts", None, [
        place!(PhysicalDeviceSeparateDepthStencilLayoutsFeatures.separate_depth_stencil_layouts),
        place!(PhysicalDeviceVulkan12Features.separate_depth_stencil_layouts)];
    Multiview = "multiview", None, [
        place!(PhysicalDeviceMultiviewFeatures.multiview),
        place!(PhysicalDeviceVulkan11Features.multiview)];
    IndependentBlend = "independentBlend", None,
        [place!(PhysicalDeviceFeatures2.features.independent_blend)];
    SampleShading = "sampleRateShading", None,
        [place!(PhysicalDeviceFeatures2.features.sample_rate_shading)];
    Anisotropy = "samplerAnisotropy", None,
        [place!(PhysicalDeviceFeatures2.features.sampler_anisotropy)];
    CubeArrays = "imageCubeArray", None,
        [place!(PhysicalDeviceFeatures2.features.image_cube_array)];
    DepthClamp = "depthClamp", None,
        [place!(PhysicalDeviceFeatures2.features.depth_clamp)];
    Wireframe = "fillModeNonSolid", None,
        [place!(PhysicalDeviceFeatures2.features.fill_mode_non_solid)];
    MultiDrawIndirect = "multiDrawIndirect", None,
        [place!(PhysicalDeviceFeatures2.features.multi_draw_indirect)];
    IndirectFirstInstance = "drawIndirectFirstInstance", None,
        [place!(PhysicalDeviceFeatures2.features.draw_indirect_first_instance)];
    FragmentStores = "fragmentStoresAndAtomics", None,
        [place!(PhysicalDeviceFeatures2.features.fragment_stores_and_atomics)];
    VertexStores = "vertexPipelineStoresAndAtomics", None,
        [place!(PhysicalDeviceFeatures2.features.vertex_pipeline_stores_and_atomics)];
    DualSourceBlend = "dualSrcBlend", None, [place!(PhysicalDeviceFeatures2.features.dual_src_blend)];
    WideLines = "wideLines", None, [place!(PhysicalDeviceFeatures2.features.wide_lines)];
    DepthBounds = "depthBounds", None, [place!(PhysicalDeviceFeatures2.features.depth_bounds)];
    DepthBiasClamp = "depthBiasClamp", None, [place!(PhysicalDeviceFeatures2.features.depth_bias_clamp)];
    MirrorClampToEdge = "samplerMirrorClampToEdge", None, [place!(PhysicalDeviceVulkan12Features.sampler_mirror_clamp_to_edge)];
    RuntimeArray = "runtimeDescriptorArray", None, [
        place!(PhysicalDeviceDescriptorIndexingFeatures.runtime_descriptor_array),
        place!(PhysicalDeviceVulkan12Features.runtime_descriptor_array)];
    PartiallyBound = "descriptorBindingPartiallyBound", None, [
        place!(PhysicalDeviceDescriptorIndexingFeatures.descriptor_binding_partially_bound),
        place!(PhysicalDeviceVulkan12Features.descriptor_binding_partially_bound)];
    UpdateAfterBind = "descriptorBindingSampledImageUpdateAfterBind", None, [
        place!(PhysicalDeviceDescriptorIndexingFeatures.descriptor_binding_sampled_image_update_after_bind),
        place!(PhysicalDeviceVulkan12Features.descriptor_binding_sampled_image_update_after_bind)];
    UpdateWhilePending = "descriptorBindingUpdateUnusedWhilePending", None, [
        place!(PhysicalDeviceDescriptorIndexingFeatures.descriptor_binding_update_unused_while_pending),
        place!(PhysicalDeviceVulkan12Features.descriptor_binding_update_unused_while_pending)];
    NonUniformTextures = "shaderSampledImageArrayNonUniformIndexing", None, [
        place!(PhysicalDeviceDescriptorIndexingFeatures.shader_sampled_image_array_non_uniform_indexing),
        place!(PhysicalDeviceVulkan12Features.shader_sampled_image_array_non_uniform_indexing)];
    BufferAddress = "bufferDeviceAddress", None, [
        place!(PhysicalDeviceBufferDeviceAddressFeatures.buffer_device_address),
        place!(PhysicalDeviceVulkan12Features.buffer_device_address)];
    IndirectCount = "drawIndirectCount", None, [place!(PhysicalDeviceVulkan12Features.draw_indirect_count)];
    MinMax = "samplerFilterMinmax", None, [place!(PhysicalDeviceVulkan12Features.sampler_filter_minmax)];
    Tessellation = "tessellationShader", None, [place!(PhysicalDeviceFeatures2.features.tessellation_shader)];
    Geometry = "geometryShader", None, [place!(PhysicalDeviceFeatures2.features.geometry_shader)];
    MultiviewTessellation = "multiviewTessellationShader", None, [
        place!(PhysicalDeviceMultiviewFeatures.multiview_tessellation_shader),
        place!(PhysicalDeviceVulkan11Features.multiview_tessellation_shader)];
    MultiviewGeometry = "multiviewGeometryShader", None, [
        place!(PhysicalDeviceMultiviewFeatures.multiview_geometry_shader),
        place!(PhysicalDeviceVulkan11Features.multiview_geometry_shader)];
    Mesh = "meshShader", Some(ext::mesh_shader::NAME),
        [place!(PhysicalDeviceMeshShaderFeaturesEXT.mesh_shader)];
    Task = "taskShader", Some(ext::mesh_shader::NAME),
        [place!(PhysicalDeviceMeshShaderFeaturesEXT.task_shader)];
    MultiviewMesh = "multiviewMeshShader", Some(ext::mesh_shader::NAME),
        [place!(PhysicalDeviceMeshShaderFeaturesEXT.multiview_mesh_shader)];
    AccelerationStructure = "accelerationStructure", Some(khr::acceleration_structure::NAME),
        [place!(PhysicalDeviceAccelerationStructureFeaturesKHR.acceleration_structure)];
    RayQuery = "rayQuery", Some(khr::ray_query::NAME),
        [place!(PhysicalDeviceRayQueryFeaturesKHR.ray_query)];
    RayPipeline = "rayTracingPipeline", Some(khr::ray_tracing_pipeline::NAME),
        [place!(PhysicalDeviceRayTracingPipelineFeaturesKHR.ray_tracing_pipeline)];
    OrderedColor = "rasterizationOrderColorAttachmentAccess", Some(ext::rasterization_order_attachment_access::NAME),
        [place!(PhysicalDeviceRasterizationOrderAttachmentAccessFeaturesEXT.rasterization_order_color_attachment_access)];
    OrderedDepth = "rasterizationOrderDepthAttachmentAccess", Some(ext::rasterization_order_attachment_access::NAME),
        [place!(PhysicalDeviceRasterizationOrderAttachmentAccessFeaturesEXT.rasterization_order_depth_attachment_access)];
    OrderedStencil = "rasterizationOrderStencilAttachmentAccess", Some(ext::rasterization_order_attachment_access::NAME),
        [place!(PhysicalDeviceRasterizationOrderAttachmentAccessFeaturesEXT.rasterization_order_stencil_attachment_access)];
    LocalRead = "dynamicRenderingLocalRead", Some(khr::dynamic_rendering_local_read::NAME), [
        place!(PhysicalDeviceDynamicRenderingLocalReadFeaturesKHR.dynamic_rendering_local_read),
        BitPlace::numbered(55, 14)];
    DynamicWriteMask = "extendedDynamicState3ColorWriteMask", Some(ext::extended_dynamic_state3::NAME),
        [place!(PhysicalDeviceExtendedDynamicState3FeaturesEXT.extended_dynamic_state3_color_write_mask)];
    DynamicCoverageEnable = "extendedDynamicState3CoverageToColorEnable", Some(ext::extended_dynamic_state3::NAME),
        [place!(PhysicalDeviceExtendedDynamicState3FeaturesEXT.extended_dynamic_state3_coverage_to_color_enable)];
    DynamicCoverageLocation = "extendedDynamicState3CoverageToColorLocation", Some(ext::extended_dynamic_state3::NAME),
        [place!(PhysicalDeviceExtendedDynamicState3FeaturesEXT.extended_dynamic_state3_coverage_to_color_location)];
    ShaderObject = "shaderObject", Some(ext::shader_object::NAME),
        [place!(PhysicalDeviceShaderObjectFeaturesEXT.shader_object)];
    DepthClip = "depthClipEnable", Some(ext::depth_clip_enable::NAME),
        [place!(PhysicalDeviceDepthClipEnableFeaturesEXT.depth_clip_enable)];
    NestedCommandBuffer = "nestedCommandBuffer", Some(ext::nested_command_buffer::NAME),
        [place!(PhysicalDeviceNestedCommandBufferFeaturesEXT.nested_command_buffer)];
    Maintenance7 = "maintenance7", Some(MAINTENANCE_7), [BitPlace::numbered(1_000_562_000, 0)];
    Maintenance10 = "maintenance10", Some(c"VK_KHR_maintenance10"), [BitPlace::numbered(1_000_630_000, 0)];
}

impl FeatureBit {
    /// Those without which the engine cannot run.
    pub(super) const REQUIRED: [Self; 5] = [
        Self::DynamicRendering,
        Self::Synchronization2,
        Self::TimelineSemaphore,
        Self::SeparateLayouts,
        Self::IndependentBlend,
    ];

    pub(super) const RASTER_ORDER: [Self; 3] =
        [Self::OrderedColor, Self::OrderedDepth, Self::OrderedStencil];

    /// Whether a device of this version, with these extensions, knows the bit.
    pub(super) fn exists(self, version: u32, has_extension: impl Fn(&CStr) -> bool) -> bool {
        self.extension().is_none_or(has_extension)
            || (self == Self::LocalRead && version >= VULKAN_1_4)
    }
}

/// A set of [`FeatureBit`]es.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FeatureBits(u64);

impl FeatureBits {
    /// The bits that are on in a chain.
    ///
    /// # Safety
    /// `chain` is null or a valid `pNext` chain.
    pub(super) unsafe fn read(chain: *const c_void) -> Self {
        // SAFETY: the caller's promise; `find` points into the chain.
        let is_on =
            |place: &BitPlace| unsafe { place.find(chain).is_some_and(|bit| *bit != vk::FALSE) };
        FeatureBit::ALL.iter().copied().filter(|switch| switch.places().iter().any(is_on)).collect()
    }

    #[inline]
    pub fn contains(self, switch: FeatureBit) -> bool {
        self.0 & 1 << switch as u32 != 0
    }

    pub(super) fn iter(self) -> impl Iterator<Item = FeatureBit> {
        FeatureBit::ALL.iter().copied().filter(move |&switch| self.contains(switch))
    }
}

impl FromIterator<FeatureBit> for FeatureBits {
    fn from_iter<I: IntoIterator<Item = FeatureBit>>(feature_bits: I) -> Self {
        Self(feature_bits.into_iter().fold(0, |set, switch| set | 1 << switch as u32))
    }
}

/// Zeroed room for any one feature structure, at an address that does not move.
pub(super) struct Link(*mut Room);

#[repr(C)]
struct Room {
    header: vk::BaseOutStructure<'static>,
    members: [u64; 40],
}

impl Link {
    /// A structure of this type, in front of `next`.
    pub fn new(s_type: vk::StructureType, next: *const c_void) -> Self {
        let header =
            vk::BaseOutStructure { s_type, p_next: next.cast_mut().cast(), ..Default::default() };
        Self(Box::into_raw(Box::new(Room { header, members: [0; 40] })))
    }

    pub fn as_ptr(&self) -> *mut c_void {
        self.0.cast()
    }
}

/// The bytes of a user's feature structure, whose padding is not initialised.
#[derive(Clone)]
pub(super) struct ExtraFeatures {
    pub structure: vk::StructureType,
    members: Vec<MaybeUninit<u8>>,
}

impl ExtraFeatures {
    pub fn new<T: TaggedStructure + Copy>(features: &T) -> Self {
        const { assert!(size_of::<T>() <= size_of::<Room>()) };
        // SAFETY: any value can be seen as bytes that may be uninitialised.
        let bytes = unsafe {
            std::slice::from_raw_parts(
                std::ptr::from_ref(features).cast::<MaybeUninit<u8>>(),
                size_of::<T>(),
            )
        };
        Self {
            structure: T::STRUCTURE_TYPE,
            members: bytes[size_of::<vk::BaseOutStructure>()..].to_vec(),
        }
    }

    pub fn link(&self, next: *const c_void) -> Link {
        let link = Link::new(self.structure, next);
        // SAFETY: a link has room for the structure, whose members follow its header.
        unsafe {
            let members = link.as_ptr().byte_add(size_of::<vk::BaseOutStructure>());
            members
                .cast::<MaybeUninit<u8>>()
                .copy_from_nonoverlapping(self.members.as_ptr(), self.members.len());
        }
        link
    }
}

impl std::fmt::Debug for ExtraFeatures {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.structure.fmt(f)
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        // SAFETY: the pointer came from a box, and is dropped once.
        drop(unsafe { Box::from_raw(self.0) });
    }
}
