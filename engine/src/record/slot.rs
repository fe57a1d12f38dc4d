//! What each frame in flight has to itself.

use std::sync::{Arc, Mutex, PoisonError};

use ash::vk;

use super::ring::Ring;
use super::stats::FrameStats;
use super::timing::Timestamps;
use crate::device::gpu::Gpu;
use crate::device::lifetime::{Owned, Progress, Ticket};
use crate::error::{Error, Result, one_too_many};
use crate::limits::MAX_FRAMES_IN_FLIGHT;
use crate::plan::Queue;

#[derive(Default)]
pub(super) struct Slot {
    /// Of the last frame that used it, with that frame's number.
    pub ticket: Option<(Ticket, u64)>,
    pub ring: Ring,
    pub timestamps: Timestamps,
    pub workers: Vec<Mutex<Worker>>,
}

/// What one recording job has to itself.
#[derive(Default)]
pub(super) struct Worker {
    pools: [Option<Pool>; 2],
    pub stats: FrameStats,
    pub error: Option<Error>,
}

struct Pool {
    raw: Owned<vk::CommandPool>,
    /// Primary, then secondary: the buffers, and how many of them are taken.
    buffers: [(Vec<vk::CommandBuffer>, usize); 2],
}

/// Picks the slot for a new frame, waits until it is free, and empties it.
pub(super) fn acquire(slots: &mut Vec<Slot>, gpu: &Gpu, frames_in_flight: usize) -> Result<usize> {
    let wanted = frames_in_flight.clamp(1, MAX_FRAMES_IN_FLIGHT);
    let progress =
        |slot: &Slot| slot.ticket.map_or(Progress::Finished, |(ticket, _)| gpu.progress(ticket));
    if slots.len() < wanted {
        slots.resize_with(wanted, Slot::default);
    }
    // Only the host knows when a frame that it submitted ends, so those are not waited for.
    let candidates = slots.iter().enumerate().filter(|(_, slot)| progress(slot) != Progress::Open);
    let oldest =
        candidates.min_by_key(|(index, slot)| (*index >= wanted, slot.ticket.map(|t| t.1)));
    let index = match oldest {
        Some((index, _)) => index,
        None if slots.len() < MAX_FRAMES_IN_FLIGHT => {
            slots.push(Slot::default());
            slots.len() - 1
        }
        None => {
            let what = "frames that the host has not reported finished";
            return Err(one_too_many(what, MAX_FRAMES_IN_FLIGHT).into());
        }
    };
    if let Progress::Submitted(value) = progress(&slots[index]) {
        puffin::profile_scope!("wait for the GPU");
        gpu.wait_for(value)?;
    }
    gpu.collect()?;
    slots[index].ring.reset();
    for worker in &mut slots[index].workers {
        worker.get_mut().unwrap_or_else(PoisonError::into_inner).reset(gpu)?;
    }
    Ok(index)
}

impl Slot {
    pub fn worker(&mut self, index: usize) -> &mut Worker {
        if self.workers.len() <= index {
            self.workers.resize_with(index + 1, Mutex::default);
        }
        self.workers[index].get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Worker {
    fn reset(&mut self, gpu: &Gpu) -> Result<()> {
        (self.stats, self.error) = (FrameStats::default(), None);
        for pool in
            self.pools.iter_mut().flatten().filter(|pool| pool.buffers.iter().any(|b| b.1 > 0))
        {
            // SAFETY: the frame that used the pool has finished.
            unsafe { gpu.raw.reset_command_pool(*pool.raw, vk::CommandPoolResetFlags::empty()) }
                .map_err(Error::from_call("vkResetCommandPool"))?;
            pool.buffers.iter_mut().for_each(|(_, taken)| *taken = 0);
        }
        Ok(())
    }

    /// A command buffer that has not begun. Only this worker's job may record it.
    pub fn take(
        &mut self,
        gpu: &Arc<Gpu>,
        queue: Queue,
        level: vk::CommandBufferLevel,
    ) -> Result<vk::CommandBuffer> {
        let needs_area = gpu.profile.workarounds.secondaries_need_area;
        let pool = match &mut self.pools[queue as usize] {
            Some(pool) => pool,
            empty => {
                let mut flags = vk::CommandPoolCreateFlags::TRANSIENT;
                if needs_area {
                    flags |= vk::CommandPoolCreateFlags::RESET_COMMAND_BUFFER;
                }
                let info = vk::CommandPoolCreateInfo::default()
                    .flags(flags)
                    .queue_family_index(gpu.family(queue));
                // SAFETY: the family is one of the device's.
                let raw = unsafe {
                    Owned::created(
                        gpu,
                        "vkCreateCommandPool",
                        gpu.raw.create_command_pool(&info, None),
                    )
                }?;
                empty.insert(Pool { raw, buffers: Default::default() })
            }
        };
        let (buffers, taken) = &mut pool.buffers[level.as_raw() as usize];
        if *taken == buffers.len() {
            let info = vk::CommandBufferAllocateInfo::default()
                .command_pool(*pool.raw)
                .level(level)
                .command_buffer_count(1);
            // SAFETY: `&mut self` keeps other threads off the pool.
            let new = unsafe { gpu.raw.allocate_command_buffers(&info) }
                .map_err(Error::from_call("vkAllocateCommandBuffers"))?;
            if needs_area && level == vk::CommandBufferLevel::SECONDARY {
                // SAFETY: it is new, and only the graphics queue takes secondaries. Its pool lets it
                // begin again.
                unsafe { record_empty_scope(gpu, new[0]) }
                    // SAFETY: it is of this pool, and was never submitted.
                    .inspect_err(|_| unsafe { gpu.raw.free_command_buffers(*pool.raw, &new) })?;
            }
            buffers.extend(new);
        }
        *taken += 1;
        Ok(buffers[*taken - 1])
    }
}

/// # Safety
/// `commands` is a secondary for the graphics queue that has not begun, and no other thread uses its pool.
unsafe fn record_empty_scope(gpu: &Gpu, commands: vk::CommandBuffer) -> Result<()> {
    let inheritance = vk::CommandBufferInheritanceInfo::default();
    let begin = vk::CommandBufferBeginInfo::default().inheritance_info(&inheritance);
    let area = vk::Extent2D { width: 1, height: 1 }.into();
    let scope = vk::RenderingInfo::default().render_area(area).layer_count(1);
    // SAFETY: the caller's promise.
    unsafe {
        (gpu.raw.begin_command_buffer(commands, &begin))
            .map_err(Error::from_call("vkBeginCommandBuffer"))?;
        gpu.raw.cmd_begin_rendering(commands, &scope);
        gpu.raw.cmd_end_rendering(commands);
        gpu.raw.end_command_buffer(commands).map_err(Error::from_call("vkEndCommandBuffer"))
    }
}
