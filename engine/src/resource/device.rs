//! The public device: the maker of everything that outlives a frame.

use std::fmt;
use std::sync::Arc;

use ash::vk;

use super::layout_cache::LayoutCache;
use super::staging::Uploads;
use crate::capabilities::Capabilities;
use crate::device::{DeviceOptions, Gpu, HostDevice, HostQueue, ValidationLog, create_gpu};
use crate::error::Result;

/// A Vulkan device, and the maker of everything that outlives a frame.
///
/// It is cheap to clone, and can be used from any thread. What it makes can be dropped at any time:
/// the Vulkan objects are destroyed once the frames that might use them have finished.
#[derive(Clone)]
pub struct Device {
    pub(crate) gpu: Arc<Gpu>,
    /// These two stand apart from `gpu`, which all that they hold refers to.
    pub(crate) uploads: Arc<Uploads>,
    pub(crate) layouts: Arc<LayoutCache>,
}

impl Device {
    /// Creates an instance and a device. Every core feature and common extension that shaders might use is enabled.
    ///
    /// # Errors
    /// [`Error::Unavailable`](crate::Error::Unavailable) says what the machine lacks, and how to get it.
    pub fn new(options: &DeviceOptions) -> Result<Self> {
        create_gpu(options).map(Self::from_gpu)
    }

    /// Runs the engine on the host's device. It destroys nothing that it did not create.
    ///
    /// ```
    /// # use framefuse::*;
    /// # unsafe fn example(instance: &ash::Instance, physical: vk::PhysicalDevice, family: u32,
    /// #     info: vk::DeviceCreateInfo<'_>) -> std::result::Result<Device, Box<dyn std::error::Error>> { unsafe {
    /// let version = vk::API_VERSION_1_3; // The instance's.
    /// let mut wishes = DeviceWishes::new(instance, version, physical, Features::NONE)?;
    /// let info = wishes.add_to(info);
    /// let raw = instance.create_device(physical, &info, None)?;
    /// let queue = HostQueue::new(raw.get_device_queue(family, 0), family);
    /// let device = Device::adopt(&HostDevice::new(instance, version, physical, &raw, &info, queue))?;
    /// # Ok(device) } }
    /// ```
    ///
    /// # Errors
    /// If the device is below Vulkan 1.3, or lacks one of the features that
    /// [`DeviceWishes`](crate::DeviceWishes) always asks for.
    ///
    /// # Safety
    /// - `host` tells the truth, and the instance and device outlive everything made from this.
    /// - Nothing else uses the queues during a call that submits or presents.
    pub unsafe fn adopt(host: &HostDevice<'_>) -> Result<Self> {
        // SAFETY: the caller's promise.
        unsafe { Gpu::new(host, None, true) }.map(Self::from_gpu)
    }

    fn from_gpu(gpu: Gpu) -> Self {
        let gpu = Arc::new(gpu);
        Self { uploads: Arc::default(), layouts: Arc::new(LayoutCache::new(&gpu)), gpu }
    }

    /// The device's name, and its driver's.
    pub fn name(&self) -> &str {
        &self.gpu.info.name
    }

    /// What the engine uses of this device.
    pub fn capabilities(&self) -> &Capabilities {
        &self.gpu.info.capabilities
    }

    /// The Vulkan device.
    pub fn raw(&self) -> &ash::Device {
        &self.gpu.raw
    }

    /// The Vulkan instance.
    pub fn raw_instance(&self) -> &ash::Instance {
        &self.gpu.instance
    }

    /// The physical device.
    pub fn raw_physical_device(&self) -> vk::PhysicalDevice {
        self.gpu.physical
    }

    /// The graphics queue. Nothing else may use it while the engine submits or presents.
    pub fn raw_queue(&self) -> HostQueue {
        self.gpu.queue_is_lent.store(true, std::sync::atomic::Ordering::Relaxed);
        self.gpu.queues[0]
    }

    /// What the validation layer has reported, if [`DeviceOptions::validation`] was on.
    pub fn validation_log(&self) -> Option<ValidationLog> {
        self.gpu.owner.as_ref()?.log.clone()
    }

    /// Waits for every frame that the engine has submitted, and destroys what they held.
    ///
    /// # Errors
    /// If the device is lost, or memory runs out.
    pub fn wait(&self) -> Result<()> {
        self.gpu.wait_for_submitted()?;
        self.gpu.collect()?;
        self.uploads.release(&self.gpu);
        Ok(())
    }
}

impl fmt::Debug for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Device").field("name", &self.name()).finish_non_exhaustive()
    }
}
