//! The state that every object of one device shares.

use std::collections::HashMap;
use std::ffi::CString;
use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, RwLock};

use ash::{ext, khr, vk};

use super::allocator::Allocator;
use super::create::Owner;
use super::layout::Layouts;
use super::lifetime::Lifetimes;
use super::probe::Profile;
use super::{HostQueue, lock};
use crate::capabilities::Feature;
use crate::error::{Error, Problem, Result};
use crate::graph::Sampler;
use crate::plan::Queue;

pub(crate) struct Gpu {
    pub instance: ash::Instance,
    pub physical: vk::PhysicalDevice,
    pub raw: ash::Device,
    pub profile: Profile,
    pub local_read: khr::dynamic_rendering_local_read::DeviceFn,
    /// This table also holds the commands of `VK_EXT_extended_dynamic_state3`.
    pub dynamic: ext::shader_object::Device,
    /// Present if objects and passes are to be named.
    pub debug: Option<ext::debug_utils::Device>,
    /// Graphics, then compute. With one queue, both are the graphics queue.
    pub queues: [HostQueue; 2],
    /// Each queue signals its own timeline semaphore with every submission.
    pub timelines: [vk::Semaphore; 2],
    /// The last values submitted. The lock also keeps threads off the queues.
    pub submitted: Mutex<[u64; 2]>,
    /// Merging into the cache needs it alone; building pipelines does not.
    pub pipeline_cache: RwLock<vk::PipelineCache>,
    pub(super) allocator: ManuallyDrop<Arc<dyn Allocator>>,
    pub(super) lifetimes: Mutex<Lifetimes>,
    pub(super) layouts: Mutex<Layouts>,
    pub(super) samplers: Mutex<HashMap<Sampler, vk::Sampler>>,
    pub(super) next_id: AtomicU64,
    /// Destroys the device and the instance, if the engine made them.
    pub(super) owner: Option<Owner>,
}

impl Gpu {
    #[inline]
    pub fn has(&self, feature: Feature) -> bool {
        self.profile.capabilities.has(feature)
    }

    /// A number that no other object of this device has had. Vulkan handles can come back.
    pub fn new_id(&self) -> u64 {
        self.next_id.fetch_add(1, Ordering::Relaxed)
    }

    #[inline]
    pub fn family(&self, queue: Queue) -> u32 {
        self.queues[queue as usize].family
    }

    /// The families that share a constant resource; empty if there is only one.
    pub fn sharing_families(&self) -> Vec<u32> {
        let both = self.queues.map(|queue| queue.family);
        if self.has(Feature::AsyncCompute) { both.to_vec() } else { Vec::new() }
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
        self.destroy_all_garbage();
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
