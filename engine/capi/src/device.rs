//! Adopting the host's device.

use std::sync::Arc;

use framefuse::{Device, HostDevice, HostQueue, ash};

use crate::allocator::{FfuseAllocator, HostAllocator};
use crate::features::{self, FfuseFeatures};
use crate::input::{given, growable, read, read_optional, require};
use crate::status::{FfuseResult, Result, call};
use crate::table::{self, handle};
use crate::vulkan::*;

/// The engine on the host's device.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct FfuseDevice {
    /// 0 is the null handle.
    pub id: u64,
}

handle!(FfuseDevice => Device);

/// An object that keeps its device's handle from being destroyed.
pub(crate) struct Child<T> {
    pub object: T,
    /// Last, so that the object is gone before the device counts as free.
    pub device: Arc<Device>,
}

impl<T> Child<T> {
    pub fn of(device: FfuseDevice, make: impl FnOnce(&Device) -> Result<T>) -> Result<Self> {
        let device = table::get(device)?;
        Ok(Self { object: make(&device)?, device })
    }
}

/// The host's device.
#[repr(C)]
pub struct FfuseDeviceInfo {
    /// The size of this struct.
    pub struct_size: usize,
    /// The host's loader. The library links to none of its own.
    pub get_instance_proc_addr: PFN_vkGetInstanceProcAddr,
    /// The instance.
    pub instance: VkInstance,
    /// The physical device.
    pub physical_device: VkPhysicalDevice,
    /// The device.
    pub device: VkDevice,
    /// What the device was created with. The engine uses only what this enables.
    pub create_info: *const VkDeviceCreateInfo<'static>,
    /// A queue for graphics and compute. Nothing else may use it during `ffuse_frame_submit`.
    pub graphics_queue: VkQueue,
    /// A queue of another family for asynchronous passes, or null. The same rule holds.
    pub compute_queue: VkQueue,
    /// The family of `graphics_queue`.
    pub graphics_family: u32,
    /// The family of `compute_queue`.
    pub compute_family: u32,
    /// The `apiVersion` that the instance was created with; 0 is Vulkan 1.3.
    pub api_version: u32,
    /// Features to leave unused, although they are enabled.
    pub without: FfuseFeatures,
    /// Whether to name objects and passes, for which the instance needs `VK_EXT_debug_utils`.
    pub debug_names: VkBool32,
    /// The host's allocator, or null for the engine's own.
    pub allocator: *const FfuseAllocator,
}

growable!(FfuseDeviceInfo.allocator);

/// Runs the engine on the host's device. It destroys nothing that it did not create.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_device_adopt(
    info: *const FfuseDeviceInfo,
    out: Option<&mut FfuseDevice>,
) -> FfuseResult {
    // SAFETY: the C contract.
    table::create(out, || unsafe {
        let info = read(info)?;
        let instance = load_instance(info.get_instance_proc_addr, info.instance)?;
        let physical = not_null(info.physical_device, "physical_device")?;
        let device = ash::Device::load(instance.fp_v1_0(), not_null(info.device, "device")?);
        let create_info = given(info.create_info.as_ref(), "create_info")?;

        let families = instance.get_physical_device_queue_family_properties(physical).len();
        let queue = |queue, family: u32| {
            require((family as usize) < families, format_args!("there is no queue family {family}"))
                .map(|()| HostQueue::new(queue, family))
        };
        let graphics =
            queue(not_null(info.graphics_queue, "graphics_queue")?, info.graphics_family)?;

        let version = api_version(info.api_version);
        let mut host =
            HostDevice::new(&instance, version, physical, &device, create_info, graphics);
        if info.compute_queue != VkQueue::null() {
            host.compute = Some(queue(info.compute_queue, info.compute_family)?);
        }
        if let Some(callbacks) = read_optional(info.allocator)? {
            host.allocator = Some(Arc::new(HostAllocator::new(&callbacks)?));
        }
        host.without = features::from_bits(info.without)?;
        host.debug_names = info.debug_names != 0;
        Ok(Device::adopt(&host)?)
    })
}

/// The optional features that the engine uses on this device.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_device_features(
    device: FfuseDevice,
    out: Option<&mut FfuseFeatures>,
) -> FfuseResult {
    table::query(device, out, |device| Ok(features::to_bits(device.capabilities().features)))
}

/// Waits for every frame that the engine has submitted, and destroys what they held.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_device_wait(device: FfuseDevice) -> FfuseResult {
    call(|| Ok(table::get(device)?.wait()?))
}

/// Waits for the engine's frames and destroys all of its Vulkan objects, after which the host may
/// destroy the `VkDevice`. It fails with `FFUSE_ERROR_BUSY` while anything made from it is alive.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_device_destroy(device: FfuseDevice) -> FfuseResult {
    table::destroy(device)
}
