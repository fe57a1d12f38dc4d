//! Running on a device that someone else created.

use std::ffi::{CStr, CString};
use std::mem::ManuallyDrop;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, RwLock};

use ash::{ext, khr, vk};

use super::allocator::{Allocator, DefaultAllocator};
use super::create::Owner;
use super::gpu::Gpu;
use super::{Device, probe};
use crate::capabilities::{Feature, Features};
use crate::error::{Error, Result};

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

/// The host's device, for [`Device::adopt`].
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
}

super::opaque_debug!(HostDevice<'_>);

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
        }
    }
}

impl Device {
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
    /// [`DeviceWishes`](super::DeviceWishes) always asks for.
    ///
    /// # Safety
    /// - `host` tells the truth, and the instance and device outlive everything made from this.
    /// - Nothing else uses the queues during a call that submits or presents.
    pub unsafe fn adopt(host: &HostDevice<'_>) -> Result<Self> {
        // SAFETY: the caller's promise.
        unsafe { Self::assemble(host, None) }
    }

    /// # Safety
    /// As for [`Device::adopt`].
    pub(super) unsafe fn assemble(host: &HostDevice<'_>, owner: Option<Owner>) -> Result<Self> {
        let HostDevice { instance, physical, device, graphics, .. } = *host;
        // SAFETY: the caller's promise.
        let profile = unsafe { probe::profile(host) }?;
        let compute = host.compute.filter(|_| profile.capabilities.has(Feature::AsyncCompute));
        // SAFETY: the device is live, and the name is a C string.
        let load =
            |name: &CStr| unsafe { instance.get_device_proc_addr(device.handle(), name.as_ptr()) };
        // Vulkan 1.4 has the same commands without the suffix.
        let core = |name: &CStr| load(&CString::new(name.to_bytes().strip_suffix(b"KHR")?).ok()?);
        let local_read = khr::dynamic_rendering_local_read::DeviceFn::load(|name| {
            load(name).or_else(|| core(name)).map_or(std::ptr::null(), |command| command as _)
        });
        let allocator = match &host.allocator {
            Some(allocator) => allocator.clone(),
            None => Arc::new(DefaultAllocator::new(instance, physical, device)?),
        };

        // From here on, dropping `gpu` undoes whatever has been done.
        let mut gpu = Gpu {
            instance: instance.clone(),
            physical,
            raw: device.clone(),
            profile,
            local_read,
            dynamic: ext::shader_object::Device::new(instance, device),
            debug: host.debug_names.then(|| ext::debug_utils::Device::new(instance, device)),
            queues: [graphics, compute.unwrap_or(graphics)],
            timelines: [vk::Semaphore::null(); 2],
            submitted: Mutex::default(),
            pipeline_cache: RwLock::default(),
            allocator: ManuallyDrop::new(allocator),
            lifetimes: Mutex::default(),
            layouts: Mutex::default(),
            samplers: Mutex::default(),
            next_id: AtomicU64::new(1),
            owner,
        };
        for timeline in &mut gpu.timelines {
            let mut kind =
                vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
            // SAFETY: timeline semaphores are enabled.
            *timeline = unsafe {
                device.create_semaphore(
                    &vk::SemaphoreCreateInfo::default().push_next(&mut kind),
                    None,
                )
            }
            .map_err(Error::from_call("vkCreateSemaphore"))?;
        }
        // SAFETY: an empty cache is always valid.
        let cache = unsafe { device.create_pipeline_cache(&Default::default(), None) };
        gpu.pipeline_cache = RwLock::new(cache.map_err(Error::from_call("vkCreatePipelineCache"))?);
        Ok(Self::from_gpu(gpu))
    }
}
