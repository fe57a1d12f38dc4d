//! The command pools of one recording thread in one frame.

use std::sync::{Arc, Mutex, PoisonError};

use ash::vk;

use super::stats::FrameStats;
use crate::device::{Gpu, Owned};
use crate::error::{Error, Result};
use crate::plan::Queue;

/// Indexed by thread.
#[derive(Default)]
pub(crate) struct Workers(pub(super) Vec<Mutex<Worker>>);

impl Workers {
    pub fn get(&mut self, index: usize) -> &mut Worker {
        if self.0.len() <= index {
            self.0.resize_with(index + 1, Mutex::default);
        }
        self.0[index].get_mut().unwrap_or_else(PoisonError::into_inner)
    }

    /// The frame that last used them must have finished.
    pub fn reset(&mut self, gpu: &Gpu) -> Result<()> {
        (0..self.0.len()).try_for_each(|index| self.get(index).reset(gpu))
    }
}

/// What one recording thread has to itself.
#[derive(Default)]
pub(crate) struct Worker {
    pools: [Option<CommandPool>; 2],
    pub stats: FrameStats,
    pub error: Option<Error>,
}

struct CommandPool {
    raw: Owned<vk::CommandPool>,
    /// Primary, then secondary: the buffers, and how many of them are taken.
    buffers: [(Vec<vk::CommandBuffer>, usize); 2],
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
        let needs_area = gpu.info.workarounds.secondaries_need_area;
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
                empty.insert(CommandPool { raw, buffers: Default::default() })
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
