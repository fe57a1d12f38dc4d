//! The table of the functions that the layer knows. All others go past it unseen.

use std::ffi::CString;

use ash::vk;

use crate::hooks::plain::Index;
use crate::hooks::{
    Hook, barriers, commands, descriptors, memory, objects, physical, pipelines, plain, pools,
    progress, queues, render_passes, resources, transfers,
};
use crate::loader;

/// Each function stands as ash's type for it, against which the compiler checks its hook.
macro_rules! functions {
    (@fallible) => { false };
    (@fallible fallible) => { true };
    (
        alike { $($maker:path: $($alike:ident),+;)* }
        unique { $($unique:ident $(($fallible:ident))? => $hook:path,)* }
    ) => {
        #[allow(non_camel_case_types, dead_code, clippy::enum_variant_names, reason = "only numbers")]
        pub(crate) enum Function { $($($alike,)+)* $($unique,)* }

        pub(crate) const NAMES: &[&str] =
            &[$($(name(stringify!($alike)),)+)* $(name(stringify!($unique)),)*];

        /// The hook of each function, in the order of [`NAMES`].
        pub(crate) const HOOKS: [Hook; COUNT] = [
            $($($maker(Index::<{ Function::$alike as usize }>, None::<vk::$alike>),)+)*
            $(Hook::new::<vk::$unique>($hook, functions!(@fallible $($fallible)?)),)*
        ];
    };
}

functions! {
    alike {
        plain::with_1: PFN_vkCmdEndDebugUtilsLabelEXT, PFN_vkCmdEndRendering, PFN_vkCmdEndRenderPass,
            PFN_vkEndCommandBuffer;
        plain::with_2: PFN_vkCmdCopyAccelerationStructureKHR,
            PFN_vkCmdSetBlendConstants, PFN_vkCmdNextSubpass, PFN_vkCmdPushConstants2KHR,
            PFN_vkBeginCommandBuffer, PFN_vkCmdSetAlphaToCoverageEnableEXT,
            PFN_vkCmdSetAlphaToOneEnableEXT, PFN_vkCmdSetCullMode, PFN_vkCmdSetDepthBiasEnable,
            PFN_vkCmdSetDepthBoundsTestEnable, PFN_vkCmdSetDepthClampEnableEXT,
            PFN_vkCmdSetDepthClipEnableEXT, PFN_vkCmdSetDepthCompareOp, PFN_vkCmdSetFrontFace,
            PFN_vkCmdSetDeviceMask, PFN_vkCmdSetLineWidth, PFN_vkCmdSetLogicOpEnableEXT,
            PFN_vkCmdSetPolygonModeEXT, PFN_vkCmdSetPrimitiveRestartEnable,
            PFN_vkCmdSetPrimitiveTopology, PFN_vkCmdSetRasterizationSamplesEXT,
            PFN_vkCmdSetRasterizerDiscardEnable, PFN_vkGetFenceStatus,
            PFN_vkGetBufferDeviceAddress,
            PFN_vkGetPhysicalDeviceFeatures, PFN_vkResetCommandBuffer, PFN_vkSignalSemaphore;
        plain::with_3: PFN_vkCmdSetDepthBounds,
            PFN_vkCmdEndQuery, PFN_vkCmdSetSampleMaskEXT, PFN_vkCmdSetScissorWithCount,
            PFN_vkCmdSetStencilCompareMask, PFN_vkCmdSetStencilReference,
            PFN_vkCmdSetViewportWithCount, PFN_vkEnumeratePhysicalDevices,
            PFN_vkFlushMappedMemoryRanges, PFN_vkGetBufferMemoryRequirements,
            PFN_vkGetDeviceBufferMemoryRequirements, PFN_vkGetPhysicalDeviceFormatProperties,
            PFN_vkGetPhysicalDeviceFormatProperties2, PFN_vkGetPhysicalDeviceImageFormatProperties2,
            PFN_vkGetPhysicalDeviceSurfaceCapabilitiesKHR, PFN_vkGetPhysicalDeviceToolProperties,
            PFN_vkInvalidateMappedMemoryRanges, PFN_vkResetCommandPool, PFN_vkResetFences;
        plain::with_4: PFN_vkCmdBuildAccelerationStructuresKHR, PFN_vkCmdDrawMeshTasksEXT,
            PFN_vkCmdBeginQuery, PFN_vkCmdDispatch, PFN_vkCmdResetQueryPool,
            PFN_vkCmdSetColorBlendEnableEXT, PFN_vkCmdSetColorBlendEquationEXT,
            PFN_vkCmdSetDepthBias, PFN_vkCmdWriteTimestamp, PFN_vkCmdWriteTimestamp2,
            PFN_vkGetPhysicalDeviceSurfaceFormatsKHR, PFN_vkGetPhysicalDeviceSurfacePresentModesKHR,
            PFN_vkGetPipelineCacheData, PFN_vkGetSwapchainImagesKHR, PFN_vkMergePipelineCaches,
            PFN_vkResetQueryPool;
        plain::with_5: PFN_vkWaitForFences, PFN_vkCmdDrawMeshTasksIndirectEXT;
        plain::with_6: PFN_vkAcquireNextImageKHR, PFN_vkCmdPushConstants, PFN_vkCmdSetStencilOp,
            PFN_vkCmdWriteAccelerationStructuresPropertiesKHR;
        plain::with_7: PFN_vkGetPhysicalDeviceImageFormatProperties, PFN_vkCmdDrawIndirectCount,
            PFN_vkCmdDrawIndexedIndirectCount, PFN_vkCmdDrawMeshTasksIndirectCountEXT;
        plain::with_8: PFN_vkGetQueryPoolResults;
        objects::creator: PFN_vkCreateAccelerationStructureKHR, PFN_vkCreateBufferView,
            PFN_vkCreateDebugUtilsMessengerEXT, PFN_vkCreateDescriptorPool,
            PFN_vkCreateDescriptorSetLayout, PFN_vkCreateFence, PFN_vkCreateHeadlessSurfaceEXT,
            PFN_vkCreatePipelineCache, PFN_vkCreatePipelineLayout, PFN_vkCreateQueryPool,
            PFN_vkCreateSampler, PFN_vkCreateSemaphore, PFN_vkCreateWaylandSurfaceKHR,
            PFN_vkCreateWin32SurfaceKHR, PFN_vkCreateXcbSurfaceKHR, PFN_vkCreateXlibSurfaceKHR;
        objects::destroyer: PFN_vkDestroyAccelerationStructureKHR, PFN_vkDestroyBufferView,
            PFN_vkDestroyDebugUtilsMessengerEXT, PFN_vkDestroyDescriptorPool,
            PFN_vkDestroyDescriptorSetLayout, PFN_vkDestroyFence, PFN_vkDestroyImageView,
            PFN_vkDestroyPipeline, PFN_vkDestroyPipelineCache, PFN_vkDestroyPipelineLayout,
            PFN_vkDestroyQueryPool, PFN_vkDestroySampler, PFN_vkDestroySemaphore,
            PFN_vkDestroyShaderEXT, PFN_vkDestroyShaderModule, PFN_vkDestroySurfaceKHR,
            PFN_vkDestroySwapchainKHR, PFN_vkDestroyRenderPass, PFN_vkDestroyFramebuffer;
    }
    unique {
        PFN_vkCreateInstance (fallible) => loader::create_instance,
        PFN_vkDestroyInstance => loader::destroy_instance,
        PFN_vkCreateDevice (fallible) => loader::create_device,
        PFN_vkDestroyDevice => loader::destroy_device,
        PFN_vkEnumerateDeviceExtensionProperties (fallible) => physical::extensions,
        PFN_vkGetPhysicalDeviceFeatures2 => physical::features2,
        PFN_vkGetPhysicalDeviceProperties => physical::properties,
        PFN_vkGetPhysicalDeviceProperties2 => physical::properties2,
        PFN_vkGetPhysicalDeviceMemoryProperties => physical::memory,
        PFN_vkGetPhysicalDeviceMemoryProperties2 => physical::memory2,
        PFN_vkGetPhysicalDeviceQueueFamilyProperties => physical::families,
        PFN_vkGetPhysicalDeviceQueueFamilyProperties2 => physical::families2,
        PFN_vkGetPhysicalDeviceSurfaceSupportKHR (fallible) => physical::surface_support,
        PFN_vkAllocateDescriptorSets (fallible) => objects::allocate_descriptor_sets,
        PFN_vkSetDebugUtilsObjectNameEXT (fallible) => objects::set_name,
        PFN_vkCreateBuffer (fallible) => resources::create_buffer,
        PFN_vkCreateImage (fallible) => resources::create_image,
        PFN_vkDestroyImage => resources::destroy_image,
        PFN_vkCreateSwapchainKHR (fallible) => resources::create_swapchain,
        PFN_vkAllocateMemory (fallible) => memory::allocate,
        PFN_vkFreeMemory => memory::free,
        PFN_vkBindImageMemory (fallible) => memory::bind_image,
        PFN_vkGetImageMemoryRequirements => memory::requirements,
        PFN_vkGetImageMemoryRequirements2 => memory::requirements2,
        PFN_vkGetDeviceImageMemoryRequirements => memory::requirements_ahead,
        PFN_vkCreateGraphicsPipelines (fallible) => pipelines::create_graphics,
        PFN_vkCreateComputePipelines (fallible) => pipelines::create_compute,
        PFN_vkCreateShadersEXT (fallible) => pipelines::create_shaders,
        PFN_vkCreateCommandPool (fallible) => pools::create,
        PFN_vkDestroyCommandPool => pools::destroy,
        PFN_vkAllocateCommandBuffers (fallible) => pools::allocate,
        PFN_vkFreeCommandBuffers => pools::free,
        PFN_vkGetDeviceQueue => queues::get,
        PFN_vkQueueSubmit (fallible) => queues::submit,
        PFN_vkQueueSubmit2 (fallible) => queues::submit2,
        PFN_vkQueuePresentKHR (fallible) => queues::present,
        PFN_vkQueueWaitIdle (fallible) => queues::wait_idle,
        PFN_vkDeviceWaitIdle (fallible) => queues::device_wait_idle,
        PFN_vkCmdPipelineBarrier2 => barriers::pipeline_barrier2,
        PFN_vkCmdBeginDebugUtilsLabelEXT => commands::begin_label,
        PFN_vkCmdBeginRendering => commands::begin_rendering,
        PFN_vkCreateRenderPass2 (fallible) => render_passes::create,
        PFN_vkCreateFramebuffer (fallible) => render_passes::create_framebuffer,
        PFN_vkCmdBeginRenderPass => render_passes::begin,
        PFN_vkCmdBindPipeline => commands::bind_pipeline,
        PFN_vkCmdBindShadersEXT => commands::bind_shaders,
        PFN_vkCmdDraw => commands::draw,
        PFN_vkCmdDrawIndexed => commands::draw_indexed,
        PFN_vkCmdExecuteCommands => commands::execute,
        PFN_vkCmdSetColorWriteMaskEXT => commands::set_write_masks,
        PFN_vkCmdSetCoverageToColorEnableNV => commands::set_coverage_enable,
        PFN_vkCmdSetCoverageToColorLocationNV => commands::set_coverage_location,
        PFN_vkCmdSetRenderingAttachmentLocationsKHR => commands::set_locations,
        PFN_vkCmdSetRenderingInputAttachmentIndicesKHR => commands::set_input_indices,
        PFN_vkCmdCopyBuffer => transfers::copy_buffer,
        PFN_vkCmdCopyImage => transfers::copy_image,
        PFN_vkCmdBlitImage => transfers::blit,
        PFN_vkCmdCopyBufferToImage => transfers::buffer_to_image,
        PFN_vkCmdCopyImageToBuffer => transfers::image_to_buffer,
        PFN_vkCmdCopyQueryPoolResults => transfers::copy_queries,
        PFN_vkCmdFillBuffer => transfers::fill,
        PFN_vkCmdClearColorImage => transfers::clear_color,
        PFN_vkCmdClearDepthStencilImage => transfers::clear_depth,
        PFN_vkCmdClearAttachments => commands::clear_attachments,
        PFN_vkCmdBindIndexBuffer => commands::bind_indices,
        PFN_vkCmdBindIndexBuffer2KHR => commands::bind_indices2,
        PFN_vkCmdBindVertexBuffers => commands::bind_vertices,
        PFN_vkCmdBindVertexBuffers2 => commands::bind_vertices2,
        PFN_vkCmdDrawIndirect => commands::draw_indirect,
        PFN_vkCmdDrawIndexedIndirect => commands::draw_indexed_indirect,
        PFN_vkCmdDispatchIndirect => commands::dispatch_indirect,
        PFN_vkCmdSetDepthTestEnable => commands::set_depth_test,
        PFN_vkCmdSetDepthWriteEnable => commands::set_depth_write,
        PFN_vkCmdSetStencilTestEnable => commands::set_stencil_test,
        PFN_vkCmdSetStencilWriteMask => commands::set_stencil_write,
        PFN_vkCmdSetVertexInputEXT => commands::set_vertex_input,
        PFN_vkCreateImageView (fallible) => descriptors::create_view,
        PFN_vkUpdateDescriptorSets => descriptors::update,
        PFN_vkCmdBindDescriptorSets => descriptors::bind,
        PFN_vkCreateShaderModule (fallible) => pipelines::create_module,
        PFN_vkDestroyBuffer => resources::destroy_buffer,
        PFN_vkBindBufferMemory (fallible) => memory::bind_buffer,
        PFN_vkMapMemory (fallible) => memory::map,
        PFN_vkUnmapMemory => memory::unmap,
        PFN_vkWaitSemaphores (fallible) => progress::wait,
        PFN_vkGetSemaphoreCounterValue (fallible) => progress::counter,
    }
}

pub(crate) const COUNT: usize = NAMES.len();

const fn name(type_name: &str) -> &str {
    type_name.split_at("PFN_".len()).1
}

/// What a function's name shares with its aliases.
fn stem(name: &str) -> &str {
    name.strip_suffix("KHR").or(name.strip_suffix("EXT")).unwrap_or(name)
}

/// The position of a function, or of one of its aliases.
pub(crate) fn find(name: &str) -> Option<usize> {
    NAMES.iter().position(|known| stem(known) == stem(name))
}

pub(crate) fn can_fail(name: &str) -> bool {
    NAMES.iter().zip(HOOKS).any(|(known, hook)| *known == name && hook.fallible)
}

/// Looks up each function, under its core name if it has no other.
pub(crate) fn load(
    look_up: impl Fn(CString) -> vk::PFN_vkVoidFunction,
) -> [vk::PFN_vkVoidFunction; COUNT] {
    let look_up = |name| look_up(CString::new(name).ok()?);
    std::array::from_fn(|index| look_up(NAMES[index]).or_else(|| look_up(stem(NAMES[index]))))
}
