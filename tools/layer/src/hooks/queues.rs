//! Queues, of which the feigned one is another handle for a real one.

use std::sync::atomic::AtomicUsize;

use ash::vk::{self, Handle};

use super::slice;
use crate::context::{Context, dispatch_table, enter, next};
use crate::flight::Flight;
use crate::state::lock;
use crate::{Arguments, Submit};

/// What the feigned queue's handle points to. The validation layer tells queues apart by handle.
#[repr(C)]
pub struct FeignedQueue {
    /// The loader writes this, and every layer reads it.
    dispatch_table: AtomicUsize,
    real: vk::Queue,
}

impl FeignedQueue {
    fn handle(&self) -> vk::Queue {
        vk::Queue::from_raw(std::ptr::from_ref(self) as u64)
    }
}

impl Context {
    pub fn real_family(&self, family: u32) -> u32 {
        if self.compute_family == Some(family) { 0 } else { family }
    }

    pub fn real_queue(&self, queue: vk::Queue) -> vk::Queue {
        self.compute_queue.get().filter(|own| own.handle() == queue).map_or(queue, |own| own.real)
    }

    fn on_queue<R>(&self, queue: vk::Queue, down: impl FnOnce(vk::Queue) -> R) -> R {
        let _queues = lock(&self.queue_lock);
        down(self.real_queue(queue))
    }
}

pub unsafe extern "system" fn get(
    device: vk::Device,
    family: u32,
    index: u32,
    queue: *mut vk::Queue,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkGetDeviceQueue, device);
        call.run(|| next(device, call.real_family(family), index, queue));
        if call.compute_family == Some(family) {
            let (dispatch_table, real) = (dispatch_table(device).into(), *queue);
            *queue =
                call.compute_queue.get_or_init(|| FeignedQueue { dispatch_table, real }).handle();
        }
        lock(&call.tables).queue_families.insert(*queue, family);
    }
}

pub unsafe extern "system" fn submit2(
    queue: vk::Queue,
    count: u32,
    infos: *const vk::SubmitInfo2<'_>,
    fence: vk::Fence,
) -> vk::Result {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkQueueSubmit2, queue);
        let semaphores = |first: *const vk::SemaphoreSubmitInfo<'_>, count| {
            slice(first, count).iter().map(|own| (own.semaphore, own.value)).collect()
        };
        let describe = |info: &vk::SubmitInfo2<'_>| Submit {
            family: lock(&call.tables).queue_families[&queue],
            waits: semaphores(info.p_wait_semaphore_infos, info.wait_semaphore_info_count),
            commands: slice(info.p_command_buffer_infos, info.command_buffer_info_count)
                .iter()
                .map(|own| own.command_buffer)
                .collect(),
            signals: semaphores(info.p_signal_semaphore_infos, info.signal_semaphore_info_count),
            stages: [
                slice(info.p_wait_semaphore_infos, info.wait_semaphore_info_count),
                slice(info.p_signal_semaphore_infos, info.signal_semaphore_info_count),
            ]
            .map(|all| all.iter().map(|own| own.stage_mask).collect()),
        };
        call.log_host_writes();
        let down = |real| {
            let result = next(real, count, infos, fence);
            if result == vk::Result::SUCCESS {
                call.in_flight(|flight| {
                    _ = next!(call, PFN_vkQueueWaitIdle)(real);
                    flight.add(slice(infos, count).iter().map(describe));
                });
            }
            result
        };
        call.run_with(
            || call.on_queue(queue, down),
            || Arguments::Submit(slice(infos, count).iter().map(describe).collect()),
        )
    }
}

pub unsafe extern "system" fn submit(
    queue: vk::Queue,
    count: u32,
    infos: *const vk::SubmitInfo<'_>,
    fence: vk::Fence,
) -> vk::Result {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkQueueSubmit, queue);
        call.run(|| call.on_queue(queue, |real| next(real, count, infos, fence)))
    }
}

pub unsafe extern "system" fn present(
    queue: vk::Queue,
    info: *const vk::PresentInfoKHR<'_>,
) -> vk::Result {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkQueuePresentKHR, queue);
        let mut real = None;
        let result = call.run(|| *real.insert(call.on_queue(queue, |real| next(real, info))));
        if real != Some(result) && !(*info).p_results.is_null() {
            (0..(*info).swapchain_count as usize)
                .for_each(|at| *(*info).p_results.add(at) = result);
        }
        result
    }
}

pub unsafe extern "system" fn wait_idle(queue: vk::Queue) -> vk::Result {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkQueueWaitIdle, queue);
        call.run(|| call.on_queue(queue, |real| next(real)))
    }
}

pub unsafe extern "system" fn device_wait_idle(device: vk::Device) -> vk::Result {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkDeviceWaitIdle, device);
        call.log_host_writes();
        call.run(|| {
            let _queues = lock(&call.queue_lock);
            call.in_flight(Flight::finish_all);
            next(device)
        })
    }
}
