//! The state that every object of one device shares.

use std::collections::HashMap;
use std::ffi::{CStr, CString};
use std::hash::{BuildHasher, RandomState};
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, RwLock};

use ash::vk::{self, AccessFlags2 as Accesses, PipelineStageFlags2 as Stages};
use ash::{ext, khr};

use super::allocator::{Allocator, DefaultAllocator};
use super::deletion::{DeletionQueue, Destroyer, Garbage, Progress, Ticket};
use super::feature_bits::FeatureBit;
use super::host::{HostDevice, HostQueue};
use super::instance::OwnedInstance;
use super::newer_commands::NewerCommands;
use super::probe::{self, DeviceInfo};
use crate::capabilities::Feature;
use crate::error::{Error, Problem, Result};
use crate::graph::Sampler;
use crate::lock::lock;
use crate::plan::Queue;

pub(crate) struct Gpu {
    pub instance: ash::Instance,
    pub physical: vk::PhysicalDevice,
    pub raw: ash::Device,
    pub info: DeviceInfo,
    pub local_read: khr::dynamic_rendering_local_read::DeviceFn,
    /// This table also holds the commands of `VK_EXT_extended_dynamic_state3`.
    pub dynamic: ext::shader_object::Device,
    /// Present if they are to be used.
    pub newer: Option<NewerCommands>,
    pub mesh: ext::mesh_shader::Device,
    pub structures: khr::acceleration_structure::Device,
    /// Present if objects and passes are to be named.
    pub debug: Option<ext::debug_utils::Device>,
    /// Graphics, then compute. With one queue, both are the graphics queue.
    pub queues: [HostQueue; 2],
    families: [u32; 2],
    /// Each queue signals its own timeline semaphore with every submission.
    pub timelines: [vk::Semaphore; 2],
    /// The last values submitted. The lock also keeps threads off the queues.
    pub submitted: Mutex<[u64; 2]>,
    /// Merging into the cache needs it alone; building pipelines does not.
    pub pipeline_cache: RwLock<vk::PipelineCache>,
    pub allocator: ManuallyDrop<Arc<dyn Allocator>>,
    deletions: Mutex<DeletionQueue>,
    pub samplers: Mutex<HashMap<Sampler, vk::Sampler>>,
    next_id: AtomicU64,
    /// The loader and the instance's extensions, if surfaces can be made.
    #[cfg(feature = "window")]
    pub windows: Option<(ash::Entry, Vec<CString>)>,
    /// Whether someone else may be using the graphics queue, except while frames are submitted.
    pub queue_is_lent: AtomicBool,
    /// Destroys the device and the instance, if the engine made them.
    pub owner: Option<OwnedInstance>,
}

impl Gpu {
    /// # Safety
    /// As for [`Device::adopt`](crate::Device::adopt).
    pub unsafe fn new(
        host: &HostDevice<'_>,
        owner: Option<OwnedInstance>,
        has_extra_extensions: bool,
    ) -> Result<Self> {
        let HostDevice { instance, physical, device, graphics, .. } = *host;
        // SAFETY: the caller's promise.
        let info = unsafe { probe::device_info(host, has_extra_extensions) }?;
        let compute = host.compute.filter(|_| info.capabilities.has(Feature::AsyncCompute));
        // SAFETY: the device is live, and the name is a C string.
        let load =
            |name: &CStr| unsafe { instance.get_device_proc_addr(device.handle(), name.as_ptr()) };
        // Vulkan 1.4 has the same commands without the suffix.
        let core = |name: &CStr| load(&CString::new(name.to_bytes().strip_suffix(b"KHR")?).ok()?);
        let local_read = khr::dynamic_rendering_local_read::DeviceFn::load(|name| {
            load(name).or_else(|| core(name)).map_or(std::ptr::null(), |command| command as _)
        });
        let newer = info.preferences.newer_commands.then(|| NewerCommands::load(core)).flatten();
        let allocator = match &host.allocator {
            Some(allocator) => allocator.clone(),
            None => Arc::new(DefaultAllocator::new(
                instance,
                physical,
                device,
                info.device_local_memory_types,
                info.capabilities.has(Feature::BufferAddresses),
            )?),
        };

        // From here on, dropping `gpu` undoes whatever has been done.
        let mut gpu = Self {
            instance: instance.clone(),
            physical,
            raw: device.clone(),
            #[cfg(feature = "window")]
            windows: host.entry.filter(|_| info.swapchain_extension).map(|entry| {
                (
                    entry.clone(),
                    host.instance_extensions.iter().map(|&name| name.to_owned()).collect(),
                )
            }),
            info,
            local_read,
            newer,
            dynamic: ext::shader_object::Device::new(instance, device),
            mesh: ext::mesh_shader::Device::new(instance, device),
            structures: khr::acceleration_structure::Device::new(instance, device),
            debug: host.debug_names.then(|| ext::debug_utils::Device::new(instance, device)),
            queues: [graphics, compute.unwrap_or(graphics)],
            families: [graphics.family, compute.unwrap_or(graphics).family],
            timelines: [vk::Semaphore::null(); 2],
            submitted: Mutex::default(),
            pipeline_cache: RwLock::default(),
            allocator: ManuallyDrop::new(allocator),
            deletions: Mutex::default(),
            samplers: Mutex::default(),
            next_id: AtomicU64::new((RandomState::new().hash_one(0) << 16 >> 1) + 1),
            queue_is_lent: AtomicBool::new(owner.is_none()),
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
        Ok(gpu)
    }

    #[inline]
    pub fn has(&self, feature: Feature) -> bool {
        self.info.capabilities.has(feature)
    }

    /// Refuses what needs a feature bit that is off.
    pub fn need(&self, bit: FeatureBit) -> Result<(), Problem> {
        if self.info.feature_bits.contains(bit) {
            Ok(())
        } else {
            Err(Problem::Unsupported { what: bit.name() })
        }
    }

    /// A number that no other object has had. Vulkan handles can come back.
    ///
    /// Each device starts at one of 2^47 random places. So a draw that has the id of what is bound need
    /// not ask whose it is, and yet there is no global counter.
    pub fn new_id(&self) -> u64 {
        self.next_id.fetch_add(1, Ordering::Relaxed)
    }

    #[inline]
    pub fn family(&self, queue: Queue) -> u32 {
        self.queues[queue as usize].family
    }

    /// The families between which a resource can be shared; empty if there is only one.
    pub fn sharing_families(&self) -> &[u32] {
        if self.has(Feature::AsyncCompute) { &self.families } else { &[] }
    }

    /// Refuses an object of another device.
    #[inline]
    pub fn owns(&self, owner: &Gpu) -> Result<(), Problem> {
        if std::ptr::eq(self, owner) { Ok(()) } else { Err(Problem::ForeignHandle) }
    }

    /// Names a new object for debuggers. A name is not worth failing for.
    pub fn name(&self, object: impl vk::Handle, name: &str) {
        if let Some(debug) = &self.debug {
            let name = c_name(name);
            let info =
                vk::DebugUtilsObjectNameInfoEXT::default().object_handle(object).object_name(&name);
            // SAFETY: the object belongs to this device, and no other thread has it yet.
            _ = unsafe { debug.set_debug_utils_object_name(&info) };
        }
    }

    /// Waits for the graphics timeline to reach `value`.
    pub fn wait_for(&self, value: u64) -> Result<()> {
        self.wait_for_timelines(&[value])
    }

    pub fn wait_for_submitted(&self) -> Result<()> {
        let values = *lock(&self.submitted);
        self.wait_for_timelines(&values)
    }

    pub fn wait_for_timelines(&self, values: &[u64]) -> Result<()> {
        let info = vk::SemaphoreWaitInfo::default()
            .semaphores(&self.timelines[..values.len()])
            .values(values);
        // SAFETY: both are timeline semaphores of this device.
        unsafe { self.raw.wait_semaphores(&info, u64::MAX) }
            .map_err(Error::from_call("vkWaitSemaphores"))
    }

    /// The value of the graphics timeline.
    pub fn reached(&self) -> Result<u64> {
        let value = |timeline| {
            // SAFETY: it is a timeline semaphore of this device.
            unsafe { self.raw.get_semaphore_counter_value(timeline) }
                .map_err(Error::from_call("vkGetSemaphoreCounterValue"))
        };
        let reached = value(self.timelines[0])?;
        if self.info.workarounds.compute_timeline_needs_reading && self.queues[0] != self.queues[1]
        {
            value(self.timelines[1])?;
        }
        Ok(reached)
    }

    /// Asks the GPU how far it is, and destroys what is no longer needed.
    pub fn collect(&self) -> Result<()> {
        let reached = self.reached()?;
        self.sweep_after(|queue| {
            queue.finish(
                |progress| matches!(progress, Progress::Submitted(value) if value <= reached),
            )
        });
        Ok(())
    }

    /// Destroys an object as soon as the frames now under way have finished.
    ///
    /// # Safety
    /// It belongs to this device, and no frame that begins later will use it.
    pub unsafe fn retire(&self, garbage: Garbage) {
        self.sweep_after(|queue| queue.push(garbage));
    }

    pub fn open_ticket(&self) -> Ticket {
        lock(&self.deletions).open_ticket()
    }

    /// As of the last [`collect`](Self::collect).
    pub fn progress(&self, ticket: Ticket) -> Progress {
        lock(&self.deletions).progress(ticket)
    }

    /// # Safety
    /// The GPU does not run the ticket's frame beyond the point given.
    pub unsafe fn set_progress(&self, ticket: Ticket, progress: Progress) {
        self.sweep_after(|queue| queue.set_progress(ticket, progress));
    }

    pub fn has_open_frame(&self) -> bool {
        lock(&self.deletions).has_open_frame()
    }

    pub fn has_garbage(&self) -> bool {
        lock(&self.deletions).has_garbage()
    }

    fn sweep_after(&self, change: impl FnOnce(&mut DeletionQueue)) {
        let queue = &mut *lock(&self.deletions);
        change(queue);
        let (raw, dynamic, allocator) = (&self.raw, &self.dynamic, &**self.allocator);
        // SAFETY: only `retire` adds garbage, and only the GPU or `set_progress` ends a frame.
        unsafe { queue.sweep(Destroyer { raw, dynamic, structures: &self.structures, allocator }) }
    }

    /// Orders everything before against everything after.
    ///
    /// # Safety
    /// `commands` is recording, outside a scope.
    pub unsafe fn full_barrier(&self, commands: vk::CommandBuffer) {
        let barrier = [vk::MemoryBarrier2::default()
            .src_stage_mask(Stages::ALL_COMMANDS)
            .src_access_mask(Accesses::MEMORY_WRITE)
            .dst_stage_mask(Stages::ALL_COMMANDS)
            .dst_access_mask(Accesses::MEMORY_READ | Accesses::MEMORY_WRITE)];
        // SAFETY: the caller's promise.
        unsafe {
            self.raw.cmd_pipeline_barrier2(
                commands,
                &vk::DependencyInfo::default().memory_barriers(&barrier),
            )
        }
    }

    fn wait_to_be_destroyed(&mut self) -> Result<()> {
        let submitted = *lock(&self.submitted);
        match submitted {
            [0, 0] => Ok(()),
            // With two queues, submissions wait on the timelines. Where Mesa emulates those, it
            // touches a semaphore that was waited on even after the submission has signalled.
            [_, compute] if compute > 0 && self.owner.is_some() => {
                // SAFETY: the device is the engine's own, and nothing else refers to it now.
                unsafe { self.raw.device_wait_idle() }.map_err(Error::from_call("vkDeviceWaitIdle"))
            }
            _ => self.wait_for_timelines(&submitted),
        }
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        // Running out of memory may pass. A lost device has nothing left to wait for.
        if matches!(self.wait_to_be_destroyed(), Err(Error::OutOfMemory { .. })) {
            _ = self.wait_to_be_destroyed();
        }
        self.sweep_after(|queue| queue.finish(|_| true));
        let cache = *self.pipeline_cache.get_mut().unwrap_or_else(|poison| poison.into_inner());
        // SAFETY: every frame has finished, and every object that refers to these is gone, as each
        // holds the `Gpu`. The allocator goes before `owner` destroys the device.
        unsafe {
            lock(&self.samplers)
                .values()
                .for_each(|&sampler| self.raw.destroy_sampler(sampler, None));
            self.timelines.iter().for_each(|&timeline| self.raw.destroy_semaphore(timeline, None));
            self.raw.destroy_pipeline_cache(cache, None);
            ManuallyDrop::drop(&mut self.allocator);
        }
    }
}

/// A user's name as a C string, with any zero bytes left out.
pub(crate) fn c_name(name: &str) -> CString {
    CString::new(name.replace('\0', "")).unwrap_or_default()
}
