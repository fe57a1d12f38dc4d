//! Holding a submission back, so that it is timed apart from recording.
//!
//! A task graph records and submits in one call. The loader here gives vulkano a `vkQueueSubmit2`
//! that only notes its arguments, and [`submit`] makes the real call.

use std::cell::Cell;
use std::ffi::{CStr, c_char};
use std::mem::transmute;
use std::sync::{Arc, OnceLock};

use anyhow::{Context, Result};
use framefuse::ash::{self, vk};
use vulkano::VulkanLibrary;
use vulkano::device::Device;

type Function = unsafe extern "system" fn();

static DEVICE_FUNCTIONS: OnceLock<vk::PFN_vkGetDeviceProcAddr> = OnceLock::new();

thread_local! {
    static HELD: Cell<Option<(vk::Queue, vk::CommandBuffer, vk::Fence)>> = const { Cell::new(None) };
}

pub fn library() -> Result<Arc<VulkanLibrary>> {
    // SAFETY: the system's Vulkan loader is trusted.
    Ok(VulkanLibrary::with_loader(Loader(unsafe { ash::Entry::load() }?))?)
}

/// Submits what this thread's last task graph recorded.
///
/// # Safety
/// That graph ran on `device`, and no other thread is using its queue.
pub unsafe fn submit(device: &Device) -> Result<()> {
    let (queue, commands, fence) = HELD.take().context("vulkano submitted nothing")?;
    let commands = [commands];
    let info = vk::SubmitInfo::default().command_buffers(&commands);
    // SAFETY: these are the arguments that vulkano gave, and the caller's promise.
    Ok(unsafe { (device.fns().v1_0.queue_submit)(queue, 1, &info, fence) }.result()?)
}

struct Loader(ash::Entry);

// SAFETY: each function is the loader's, or one of the same type that lives for ever.
unsafe impl vulkano::library::Loader for Loader {
    unsafe fn get_instance_proc_addr(
        &self,
        instance: vk::Instance,
        name: *const c_char,
    ) -> vk::PFN_vkVoidFunction {
        // SAFETY: the caller passes valid arguments, and a function's name decides its type.
        unsafe {
            let real = self.0.get_instance_proc_addr(instance, name)?;
            if CStr::from_ptr(name) != c"vkGetDeviceProcAddr" {
                return Some(real);
            }
            DEVICE_FUNCTIONS
                .get_or_init(|| transmute::<Function, vk::PFN_vkGetDeviceProcAddr>(real));
            Some(transmute::<vk::PFN_vkGetDeviceProcAddr, Function>(device_function))
        }
    }
}

unsafe extern "system" fn device_function(
    device: vk::Device,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the caller passes valid arguments, and a function's name decides its type.
    unsafe {
        if CStr::from_ptr(name) == c"vkQueueSubmit2" {
            return Some(transmute::<vk::PFN_vkQueueSubmit2, Function>(hold));
        }
        DEVICE_FUNCTIONS.get()?(device, name)
    }
}

/// Holds one command buffer without semaphores, which is what a graph on one queue submits.
unsafe extern "system" fn hold(
    queue: vk::Queue,
    count: u32,
    infos: *const vk::SubmitInfo2<'_>,
    fence: vk::Fence,
) -> vk::Result {
    if count != 1 || HELD.get().is_some() {
        return vk::Result::ERROR_UNKNOWN;
    }
    // SAFETY: `infos` points to `count` structures.
    let info = unsafe { &*infos };
    let semaphores = info.wait_semaphore_info_count + info.signal_semaphore_info_count;
    if info.command_buffer_info_count != 1 || semaphores != 0 {
        return vk::Result::ERROR_UNKNOWN;
    }
    // SAFETY: the structure names one command buffer.
    HELD.set(Some((queue, unsafe { *info.p_command_buffer_infos }.command_buffer, fence)));
    vk::Result::SUCCESS
}
