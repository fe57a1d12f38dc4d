//! A device that someone else created, as its host describes it.

use std::ffi::CStr;
use std::sync::Arc;

use ash::vk;

use super::allocator::Allocator;
use crate::capabilities::Features;
use crate::opaque::opaque_debug;

/// A queue of the host's device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct HostQueue {
    /// The queue.
    pub queue: vk::Queue,
    /// The index of its family.
    pub family: u32,
}

impl HostQueue {
    /// Describes a queue.
    pub fn new(queue: vk::Queue, family: u32) -> Self {
        Self { queue, family }
    }
}

/// The host's device, for [`Device::adopt`](crate::Device::adopt).
#[non_exhaustive]
pub struct HostDevice<'a> {
    /// The instance.
    pub instance: &'a ash::Instance,
    /// The `apiVersion` that the instance was created with.
    pub api_version: u32,
    /// The physical device.
    pub physical: vk::PhysicalDevice,
    /// The device.
    pub device: &'a ash::Device,
    /// What the device was created with. The engine uses only what this enables.
    pub create_info: &'a vk::DeviceCreateInfo<'a>,
    /// A queue for graphics and compute.
    pub graphics: HostQueue,
    /// A queue of another family, for asynchronous compute passes.
    pub compute: Option<HostQueue>,
    /// Features to leave unused, although they are enabled.
    pub without: Features,
    /// The host's allocator. Without one, the engine runs a gpu-allocator of its own.
    pub allocator: Option<Arc<dyn Allocator>>,
    /// Whether to name objects and passes, for which the instance needs `VK_EXT_debug_utils`.
    pub debug_names: bool,
    /// The loader that made the instance. With this and the next, a `Swapchain` works, if the device
    /// has `VK_KHR_swapchain`.
    pub entry: Option<&'a ash::Entry>,
    /// The instance's extensions.
    pub instance_extensions: &'a [&'a CStr],
}

opaque_debug!(HostDevice<'_>);

impl<'a> HostDevice<'a> {
    /// Describes a device with one queue. Set the other fields as needed.
    pub fn new(
        instance: &'a ash::Instance,
        api_version: u32,
        physical: vk::PhysicalDevice,
        device: &'a ash::Device,
        create_info: &'a vk::DeviceCreateInfo<'a>,
        graphics: HostQueue,
    ) -> Self {
        Self {
            instance,
            api_version,
            physical,
            device,
            create_info,
            graphics,
            compute: None,
            without: Features::NONE,
            allocator: None,
            debug_names: false,
            entry: None,
            instance_extensions: &[],
        }
    }
}
