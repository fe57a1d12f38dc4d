//! Working out what the engine may use of a device, from what its creator enabled.

use std::ffi::CStr;

use ash::{ext, khr, nv, vk};

use super::drivers::{self, Preferences, Workarounds};
use super::feature_bits::{BitPlace, FeatureBit, FeatureBits, Link, VULKAN_1_4};
use super::host::{HostDevice, HostQueue};
use super::requirements::{check_required, device_name, enabled_extensions, usable_version};
use super::spirv_capabilities::SpirvCapabilities;
use super::spirv_modes::SpirvModes;
use crate::capabilities::{Capabilities, Feature, Features, FormatSupport, PlanFaults};
use crate::error::{Error, Result, require};
use crate::format::{self, FORMAT_COUNT};
use crate::limits::MAX_TABLE_CAPACITY;

/// Extensions that oblige every draw with shader objects to set state that the engine knows
/// nothing of. Where the host has enabled one, the engine keeps to pipelines.
const OBLIGING_EXTENSIONS: [&str; 21] = [
    "VK_EXT_attachment_feedback_loop_dynamic_state",
    "VK_EXT_blend_operation_advanced",
    "VK_EXT_color_write_enable",
    "VK_EXT_conservative_rasterization",
    "VK_EXT_depth_clamp_control",
    "VK_EXT_depth_clip_control",
    "VK_EXT_discard_rectangles",
    "VK_EXT_line_rasterization",
    "VK_EXT_provoking_vertex",
    "VK_EXT_sample_locations",
    "VK_EXT_transform_feedback",
    "VK_KHR_fragment_shading_rate",
    "VK_KHR_line_rasterization",
    "VK_NV_clip_space_w_scaling",
    "VK_NV_coverage_reduction_mode",
    "VK_NV_framebuffer_mixed_samples",
    "VK_NV_mesh_shader",
    "VK_NV_representative_fragment_test",
    "VK_NV_scissor_exclusive",
    "VK_NV_shading_rate_image",
    "VK_NV_viewport_swizzle",
];

/// All that the engine knows of a device.
pub(crate) struct DeviceInfo {
    pub name: String,
    pub properties: vk::PhysicalDeviceProperties,
    pub capabilities: Capabilities,
    pub feature_bits: FeatureBits,
    pub workarounds: Workarounds,
    pub preferences: Preferences,
    pub max_buffer_bytes: u64,
    /// For each queue; 0 if it has no timestamps.
    pub timestamp_bits: [u32; 2],
    pub lazy_memory_types: u32,
    /// Neither lazy, protected nor dependent on an extension.
    pub plain_memory_types: u32,
    pub device_local_memory_types: u32,
    /// Mappable and coherent, and not in the GPU's own memory. A GPU that shares the host's has none.
    pub system_memory_types: u32,
    /// Every stage that can read a texture or a static buffer.
    pub reading_stages: vk::PipelineStageFlags2,
    /// Whether the NV extension is enabled, even if the user has masked it off.
    pub coverage_extension: bool,
    pub swapchain_extension: bool,
    pub spirv: SpirvCapabilities,
    pub spirv_modes: SpirvModes,
    pub max_table_capacity: u32,
    /// These two are zero without their extensions.
    pub mesh_limits: vk::PhysicalDeviceMeshShaderPropertiesEXT<'static>,
    pub structure_limits: vk::PhysicalDeviceAccelerationStructurePropertiesKHR<'static>,
}

/// # Safety
/// `host` describes a live device truthfully.
pub(super) unsafe fn device_info(
    host: &HostDevice<'_>,
    has_extra_extensions: bool,
) -> Result<DeviceInfo> {
    let HostDevice { instance, physical, create_info: info, .. } = *host;
    // SAFETY: the caller's promise.
    let (properties, memory, extensions) = unsafe {
        (
            instance.get_physical_device_properties(physical),
            instance.get_physical_device_memory_properties(physical),
            enabled_extensions(info),
        )
    };
    let version = usable_version(&properties, host.api_version)?;
    let enabled = |name: &CStr| extensions.contains(&name);

    // SAFETY: the create info is valid, so its chain and its pointer to features are.
    let plain = unsafe { info.p_enabled_features.as_ref() }.copied();
    let p_next = info.p_next.cast_mut();
    let head = plain.map(|features| vk::PhysicalDeviceFeatures2 {
        p_next,
        features,
        ..Default::default()
    });
    let chain = head.as_ref().map_or(info.p_next, |head| std::ptr::from_ref(head).cast());
    // SAFETY: as above.
    let feature_bits = unsafe { FeatureBits::read(chain) };
    let feature_bits: FeatureBits =
        feature_bits.iter().filter(|switch| switch.exists(version, enabled)).collect();
    check_required(&properties, feature_bits)?;

    let [depth_reads, multisample_reads] = [BitPlace::numbered(56, 4), BitPlace::numbered(56, 5)];
    let v14 = Link::new(depth_reads.structure, std::ptr::null());
    let mut v11 = vk::PhysicalDeviceVulkan11Properties::default();
    let mut v12 = vk::PhysicalDeviceVulkan12Properties::default();
    let mut v13 = vk::PhysicalDeviceVulkan13Properties::default();
    let p_next = if version >= VULKAN_1_4 { v14.as_ptr() } else { std::ptr::null_mut() };
    let mut all = vk::PhysicalDeviceProperties2 { p_next, ..Default::default() }
        .push_next(&mut v11)
        .push_next(&mut v12)
        .push_next(&mut v13);
    let mut mesh_limits = vk::PhysicalDeviceMeshShaderPropertiesEXT::default();
    let mut structure_limits = vk::PhysicalDeviceAccelerationStructurePropertiesKHR::default();
    if enabled(ext::mesh_shader::NAME) {
        all = all.push_next(&mut mesh_limits);
    }
    if enabled(khr::acceleration_structure::NAME) {
        all = all.push_next(&mut structure_limits);
    }
    // SAFETY: the device knows each structure in the chain.
    unsafe { instance.get_physical_device_properties2(physical, &mut all) };
    (mesh_limits.p_next, structure_limits.p_next) = (std::ptr::null_mut(), std::ptr::null_mut());
    // The extension promises every kind of local read. Vulkan 1.4 alone must be asked.
    let reads = |place: BitPlace| {
        // SAFETY: the link is a valid chain, and `find` points into it.
        let property = unsafe { place.find(v14.as_ptr()).is_some_and(|bit| *bit != vk::FALSE) };
        feature_bits.contains(FeatureBit::LocalRead)
            && (property || enabled(khr::dynamic_rendering_local_read::NAME))
    };

    let types = |wanted: &dyn Fn(vk::MemoryPropertyFlags) -> bool| {
        let types = memory.memory_types_as_slice().iter().enumerate();
        types.fold(0, |set, (bit, kind)| set | u32::from(wanted(kind.property_flags)) << bit)
    };
    use vk::MemoryPropertyFlags as Flags;
    let plain =
        Flags::DEVICE_LOCAL | Flags::HOST_VISIBLE | Flags::HOST_COHERENT | Flags::HOST_CACHED;
    let lazy_memory_types = types(&|flags| {
        flags.contains(Flags::LAZILY_ALLOCATED) && !flags.contains(Flags::PROTECTED)
    });

    let coverage_extension = enabled(nv::fragment_coverage_to_color::NAME);
    let obliged =
        extensions.iter().any(|name| OBLIGING_EXTENSIONS.contains(&&*name.to_string_lossy()));
    let on = |switch| feature_bits.contains(switch);
    let dynamic_masks =
        on(FeatureBit::DynamicWriteMask) && !host.without.contains(Feature::DynamicWriteMask);
    let arrays = on(FeatureBit::RuntimeArray) && on(FeatureBit::PartiallyBound);
    let addresses = on(FeatureBit::BufferAddress)
        && host.allocator.as_ref().is_none_or(|own| own.has_device_addresses());
    let usable = |feature: &Feature| match feature {
        Feature::RuntimeArrays => arrays,
        Feature::Bindless => {
            arrays && on(FeatureBit::UpdateAfterBind) && on(FeatureBit::UpdateWhilePending)
        }
        Feature::BufferAddresses => addresses,
        Feature::IndirectCount => on(FeatureBit::IndirectCount),
        Feature::MinMaxSamplers => on(FeatureBit::MinMax),
        Feature::MeshShaders => on(FeatureBit::Mesh),
        Feature::Tessellation => on(FeatureBit::Tessellation),
        Feature::GeometryShaders => on(FeatureBit::Geometry),
        Feature::RayQueries => addresses && on(FeatureBit::AccelerationStructure),
        Feature::RayPipelines => on(FeatureBit::RayPipeline),
        Feature::OverlappingWrites | Feature::Subpasses => true,
        Feature::LocalRead => on(FeatureBit::LocalRead),
        Feature::DepthLocalRead => reads(depth_reads),
        Feature::MultisampleLocalRead => reads(multisample_reads),
        Feature::DynamicWriteMask => dynamic_masks,
        Feature::ShaderObjects => on(FeatureBit::ShaderObject) && !dynamic_masks && !obliged,
        Feature::InlineSecondaries => {
            on(FeatureBit::Maintenance7) || on(FeatureBit::NestedCommandBuffer)
        }
        Feature::CoverageToColor => coverage_extension,
        Feature::DynamicCoverageEnable => {
            coverage_extension && on(FeatureBit::DynamicCoverageEnable)
        }
        Feature::DynamicCoverageLocation => {
            coverage_extension && on(FeatureBit::DynamicCoverageLocation)
        }
        Feature::PostDepthCoverage => enabled(ext::post_depth_coverage::NAME),
        Feature::AsyncCompute => {
            host.compute.is_some_and(|queue| queue.family != host.graphics.family)
        }
        Feature::LazyMemory => lazy_memory_types != 0,
        Feature::RasterOrder => {
            on(FeatureBit::LocalRead) && FeatureBit::RASTER_ORDER.into_iter().all(on)
        }
        Feature::FeedbackControl => on(FeatureBit::Maintenance10) && on(FeatureBit::LocalRead),
    };
    let driver = [v12.driver_name_as_c_str(), v12.driver_info_as_c_str()]
        .map(|text| text.unwrap_or_default().to_string_lossy());
    // SAFETY: the caller's promise, and the version is at least 1.3.
    let validated =
        unsafe { tool_purposes(instance, physical) }?.contains(vk::ToolPurposeFlags::VALIDATION);
    let preferences = drivers::preferences(v12.driver_id, properties.device_id, version);
    let workarounds = Workarounds {
        secondaries_need_area: validated,
        compute_timeline_needs_reading: validated,
        hazards_ignore_locations: validated,
        hazards_ignore_raster_order: validated,
        addresses_race_with_builds: validated,
        ..drivers::for_driver(v12.driver_id, &driver[1])
    };
    let features: Features = Feature::ALL.iter().copied().filter(usable).collect();

    // SAFETY: the caller's promise.
    let formats = unsafe { formats(instance, physical) }?;
    // SAFETY: the chain is the create info's.
    let spirv = unsafe {
        SpirvCapabilities::read(
            chain,
            &extensions,
            v11.subgroup_supported_operations,
            has_extra_extensions,
        )
    };
    // SAFETY: the caller's promise.
    let families = unsafe { instance.get_physical_device_queue_family_properties(physical) };
    let offers = |queue: HostQueue, work| {
        families.get(queue.family as usize).is_some_and(|family| family.queue_flags.contains(work))
    };
    require(
        offers(host.graphics, vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE)
            && host.compute.is_none_or(|queue| offers(queue, vk::QueueFlags::COMPUTE)),
        "the graphics queue's family has graphics and compute, and the compute queue's has compute",
    )?;
    let timestamp_bits = [Some(host.graphics), host.compute].map(|queue| {
        queue
            .and_then(|queue| families.get(queue.family as usize))
            .map_or(0, |family| family.timestamp_valid_bits)
    });
    let limits = &properties.limits;
    let capabilities = Capabilities {
        features: features.without(host.without).without(workarounds.without),
        max_color_attachments: limits.max_color_attachments,
        max_input_attachments: limits.max_per_stage_descriptor_input_attachments,
        tile_budget: preferences.tile_budget,
        barrier_ends_pass: preferences.barrier_ends_pass,
        map_ends_pass: preferences.map_ends_pass,
        masks_stop_depth_culling: preferences.masks_stop_depth_culling,
        prefers_render_passes: preferences.prefers_render_passes,
        max_views: if on(FeatureBit::Multiview) { v11.max_multiview_view_count } else { 0 },
        // Any 2D image may become an attachment, and a framebuffer's limit can be the lower one.
        max_extent_2d: (limits.max_image_dimension2_d)
            .min(limits.max_framebuffer_width)
            .min(limits.max_framebuffer_height),
        max_extent_3d: limits.max_image_dimension3_d,
        max_layers: limits.max_image_array_layers,
        max_drawn_layers: limits.max_framebuffer_layers,
        max_heap_bytes: v11.max_memory_allocation_size.min(1 << 30),
        buffer_image_granularity: limits.buffer_image_granularity,
        uniform_alignment: limits.min_uniform_buffer_offset_alignment as u32,
        depth_resolve_modes: v12.supported_depth_resolve_modes,
        stencil_resolve_modes: v12.supported_stencil_resolve_modes,
        formats,
        faults: PlanFaults { bound_writes_need_barriers: validated, ..workarounds.plans },
    };
    Ok(DeviceInfo {
        name: format!("{}, {}", device_name(&properties), driver.join(" ").trim()),
        properties,
        capabilities,
        feature_bits,
        workarounds,
        preferences,
        max_buffer_bytes: v13.max_buffer_size.min(v11.max_memory_allocation_size),
        timestamp_bits,
        lazy_memory_types,
        plain_memory_types: types(&|flags| plain.contains(flags)),
        device_local_memory_types: types(&|flags| flags.contains(Flags::DEVICE_LOCAL)),
        system_memory_types: types(&|flags| {
            flags.contains(Flags::HOST_VISIBLE | Flags::HOST_COHERENT)
                && !flags.contains(Flags::DEVICE_LOCAL)
        }),
        reading_stages: reading_stages(feature_bits, enabled(nv::ray_tracing::NAME)),
        max_table_capacity: max_table_capacity(&v12),
        mesh_limits,
        structure_limits,
        coverage_extension,
        swapchain_extension: enabled(khr::swapchain::NAME),
        spirv,
        spirv_modes: SpirvModes::new(&v11, &v12, &extensions),
    })
}

fn reading_stages(bits: FeatureBits, has_other_ray_stages: bool) -> vk::PipelineStageFlags2 {
    use vk::PipelineStageFlags2 as Stages;
    let stage = |is_on, stage| if is_on { stage } else { Stages::NONE };
    Stages::DRAW_INDIRECT
        | Stages::VERTEX_INPUT
        | Stages::PRE_RASTERIZATION_SHADERS
        | Stages::FRAGMENT_SHADER
        | Stages::COMPUTE_SHADER
        | Stages::COPY
        | stage(
            bits.contains(FeatureBit::AccelerationStructure),
            Stages::ACCELERATION_STRUCTURE_BUILD_KHR,
        )
        | stage(bits.contains(FeatureBit::RayPipeline), Stages::RAY_TRACING_SHADER_KHR)
        | stage(has_other_ray_stages, Stages::ALL_COMMANDS)
}

/// It leaves room for a pipeline's other sets.
fn max_table_capacity(limits: &vk::PhysicalDeviceVulkan12Properties<'_>) -> u32 {
    let least = (limits.max_per_stage_descriptor_update_after_bind_samplers)
        .min(limits.max_per_stage_descriptor_update_after_bind_sampled_images)
        .min(limits.max_per_stage_update_after_bind_resources)
        .min(limits.max_descriptor_set_update_after_bind_samplers)
        .min(limits.max_descriptor_set_update_after_bind_sampled_images);
    (least - least / 8).min(MAX_TABLE_CAPACITY)
}

/// What the attached layers and debuggers are for, whoever asked for them.
///
/// # Safety
/// `physical` belongs to `instance`, and has Vulkan 1.3.
pub(super) unsafe fn tool_purposes(
    instance: &ash::Instance,
    physical: vk::PhysicalDevice,
) -> Result<vk::ToolPurposeFlags> {
    let list = instance.fp_v1_3().get_physical_device_tool_properties;
    // A loader older than 1.3 runs newer devices, but lacks this command. ash's stand-in panics.
    let missing = ash::InstanceFnV1_3::load(|_| std::ptr::null());
    if std::ptr::fn_addr_eq(list, missing.get_physical_device_tool_properties) {
        return Ok(vk::ToolPurposeFlags::empty());
    }
    let mut tools = [vk::PhysicalDeviceToolProperties::default(); 16];
    let mut count = tools.len() as u32;
    // SAFETY: the caller's promise, and there is room for `count` tools.
    match unsafe { list(physical, &mut count, tools.as_mut_ptr()) } {
        vk::Result::SUCCESS | vk::Result::INCOMPLETE => {
            Ok(tools.iter().fold(vk::ToolPurposeFlags::empty(), |all, tool| all | tool.purposes))
        }
        failure => Err(Error::from_call("vkGetPhysicalDeviceToolProperties")(failure)),
    }
}

/// What the device can do with each core format.
///
/// # Safety
/// `physical` belongs to `instance`.
unsafe fn formats(
    instance: &ash::Instance,
    physical: vk::PhysicalDevice,
) -> Result<Vec<FormatSupport>> {
    let describe = |format| {
        // SAFETY: the caller's promise.
        let properties =
            unsafe { instance.get_physical_device_format_properties(physical, format) };
        let features = properties.optimal_tiling_features;
        let mut samples = vk::SampleCountFlags::TYPE_1;
        let usage = format::supported_usage(features);
        if format::is_known(format) && usage.contains(vk::ImageUsageFlags::INPUT_ATTACHMENT) {
            // The device's limits understate what integer formats can do, so each format is asked.
            let (flat, optimal) = (vk::ImageType::TYPE_2D, vk::ImageTiling::OPTIMAL);
            // SAFETY: as above.
            samples = match unsafe {
                instance.get_physical_device_image_format_properties(
                    physical,
                    format,
                    flat,
                    optimal,
                    usage,
                    Default::default(),
                )
            } {
                Ok(image) => image.sample_counts,
                Err(vk::Result::ERROR_FORMAT_NOT_SUPPORTED) => samples,
                Err(result) => {
                    return Err(Error::from_call("vkGetPhysicalDeviceImageFormatProperties")(
                        result,
                    ));
                }
            };
        }
        Ok(FormatSupport { features, samples, buffer_features: properties.buffer_features })
    };
    (0..FORMAT_COUNT as i32).map(vk::Format::from_raw).map(describe).collect()
}
