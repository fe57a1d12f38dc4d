//! Vulkan's types under their C names, which cbindgen copies into the header as they are.

pub use framefuse::vk::{
    AccelerationStructureKHR as VkAccelerationStructureKHR, AccessFlags2 as VkAccessFlags2,
    Bool32 as VkBool32, BorderColor as VkBorderColor, Buffer as VkBuffer,
    BufferUsageFlags as VkBufferUsageFlags,
    BuildAccelerationStructureFlagsKHR as VkBuildAccelerationStructureFlagsKHR,
    BuildAccelerationStructureModeKHR as VkBuildAccelerationStructureModeKHR,
    ClearValue as VkClearValue, ColorComponentFlags as VkColorComponentFlags,
    CommandBuffer as VkCommandBuffer, CompareOp as VkCompareOp,
    DescriptorBufferInfo as VkDescriptorBufferInfo, DescriptorImageInfo as VkDescriptorImageInfo,
    DescriptorSet as VkDescriptorSet, DescriptorSetLayout as VkDescriptorSetLayout,
    Device as VkDevice, DeviceAddress as VkDeviceAddress, DeviceCreateInfo as VkDeviceCreateInfo,
    DeviceMemory as VkDeviceMemory, DeviceSize as VkDeviceSize, Filter as VkFilter,
    Format as VkFormat, GeometryFlagsKHR as VkGeometryFlagsKHR,
    GeometryTypeKHR as VkGeometryTypeKHR, Image as VkImage, ImageLayout as VkImageLayout,
    ImageSubresourceRange as VkImageSubresourceRange, ImageUsageFlags as VkImageUsageFlags,
    IndexType as VkIndexType, Instance as VkInstance, MemoryRequirements as VkMemoryRequirements,
    PhysicalDevice as VkPhysicalDevice,
    PipelineColorBlendAttachmentState as VkPipelineColorBlendAttachmentState,
    PipelineColorBlendStateCreateFlags as VkPipelineColorBlendStateCreateFlags,
    PipelineDepthStencilStateCreateFlags as VkPipelineDepthStencilStateCreateFlags,
    PipelineStageFlags2 as VkPipelineStageFlags2, Queue as VkQueue, Rect2D as VkRect2D,
    RenderPass as VkRenderPass, ResolveModeFlags as VkResolveModeFlagBits, Result as VkResult,
    SampleCountFlags as VkSampleCountFlagBits, SamplerAddressMode as VkSamplerAddressMode,
    SamplerReductionMode as VkSamplerReductionMode, SemaphoreSubmitInfo as VkSemaphoreSubmitInfo,
    ShaderStageFlags as VkShaderStageFlags,
};
use framefuse::{ash, vk};

use crate::input::{given, require};
use crate::status::Result;

#[allow(non_camel_case_types, reason = "it is Vulkan's name")]
pub type PFN_vkGetInstanceProcAddr = Option<vk::PFN_vkGetInstanceProcAddr>;

/// Refuses `VK_NULL_HANDLE`.
pub fn not_null<H: vk::Handle + Copy>(handle: H, name: &str) -> Result<H> {
    require(handle.as_raw() != 0, format_args!("`{name}` is VK_NULL_HANDLE"))?;
    Ok(handle)
}

/// Loads the instance's commands through the host's own loader.
///
/// # Safety
/// The C contract.
pub unsafe fn load_instance(
    loader: PFN_vkGetInstanceProcAddr,
    instance: VkInstance,
) -> Result<ash::Instance> {
    let get_instance_proc_addr = given(loader, "get_instance_proc_addr")?;
    let instance = not_null(instance, "instance")?;
    // SAFETY: the caller's promise.
    Ok(unsafe { ash::Instance::load(&ash::StaticFn { get_instance_proc_addr }, instance) })
}

/// An `apiVersion` in which 0 stands for Vulkan 1.3.
pub fn api_version(given: u32) -> u32 {
    if given == 0 { vk::API_VERSION_1_3 } else { given }
}
