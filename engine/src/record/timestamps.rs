//! Timing each step on the GPU, and reading the result once its frame has finished.

use std::sync::Arc;
use std::time::Duration;

use ash::vk;

use crate::bind::GpuTime;
use crate::device::{Gpu, Owned};
use crate::error::{Error, Result};
use crate::plan::Queue;

/// One frame's queries: two for each timed step.
#[derive(Default)]
pub(crate) struct Timestamps {
    /// With the steps that it has room for.
    pool: Option<(Owned<vk::QueryPool>, usize)>,
    /// The steps of the frame being recorded, and of one that is submitted and not yet read.
    open: Option<Arc<[GpuTime]>>,
    unread: Option<Arc<[GpuTime]>>,
    ticks: Vec<[u64; 2]>,
}

/// Writes the timestamps of one frame.
#[derive(Clone, Copy)]
pub(crate) struct Timer<'r> {
    pool: vk::QueryPool,
    steps: &'r [GpuTime],
}

impl Timestamps {
    /// The slot's last frame must have finished.
    pub fn begin<'r>(&mut self, gpu: &Arc<Gpu>, steps: &'r Arc<[GpuTime]>) -> Result<Timer<'r>> {
        let (pool, room) = match self.pool.take().filter(|(_, room)| *room >= steps.len()) {
            Some(known) => known,
            None => {
                let room = steps.len().next_power_of_two();
                let info = vk::QueryPoolCreateInfo::default()
                    .query_type(vk::QueryType::TIMESTAMP)
                    .query_count(2 * room as u32);
                // SAFETY: the count is above zero.
                (
                    unsafe {
                        Owned::created(
                            gpu,
                            "vkCreateQueryPool",
                            gpu.raw.create_query_pool(&info, None),
                        )
                    }?,
                    room,
                )
            }
        };
        self.open = Some(steps.clone());
        Ok(Timer { pool: *self.pool.insert((pool, room)).0, steps })
    }

    pub fn close(&mut self, submitted: bool) {
        self.unread = self.open.take().filter(|steps| submitted && !steps.is_empty());
    }

    pub fn are_unread(&self) -> bool {
        self.unread.is_some()
    }

    /// The frame must have finished.
    pub fn read(&mut self, gpu: &Gpu, times: &mut Vec<GpuTime>) -> Result<()> {
        let (Some(steps), Some((pool, _))) = (self.unread.take(), &self.pool) else {
            return Ok(());
        };
        self.ticks.resize(steps.len(), [0; 2]);
        // SAFETY: the frame has written two queries for each step.
        unsafe {
            gpu.raw.get_query_pool_results(
                **pool,
                0,
                self.ticks.as_flattened_mut(),
                vk::QueryResultFlags::TYPE_64,
            )
        }
        .map_err(Error::from_call("vkGetQueryPoolResults"))?;

        let period = f64::from(gpu.info.properties.limits.timestamp_period);
        let between = |from: u64, to: u64, queue: Queue| {
            // Counters wrap at their own width, and a step on another queue may have begun earlier.
            let unused = u64::BITS - gpu.info.timestamp_bits[queue as usize];
            let ticks = (to.wrapping_sub(from) << unused).cast_signed() >> unused;
            Duration::from_nanos((ticks.max(0) as f64 * period) as u64)
        };
        times.clear();
        times.extend(steps.iter().zip(&self.ticks).map(|(step, &[start, end])| GpuTime {
            start: between(self.ticks[0][0], start, step.queue),
            duration: between(start, end, step.queue),
            ..step.clone()
        }));
        Ok(())
    }
}

impl Timer<'_> {
    /// Notes that a step begins, or that it has ended.
    ///
    /// # Safety
    /// `commands` is recording for the step's queue, outside any scope, suspended ones included.
    pub unsafe fn mark(self, gpu: &Gpu, commands: vk::CommandBuffer, step: usize, ended: bool) {
        let Ok(position) = self.steps.binary_search_by_key(&step, |time| time.step) else { return };
        let query = 2 * position as u32 + u32::from(ended);
        // SAFETY: the caller's promise. The pool has this query, and the queue has timestamps.
        unsafe {
            gpu.raw.cmd_reset_query_pool(commands, self.pool, query, 1);
            gpu.raw.cmd_write_timestamp2(
                commands,
                vk::PipelineStageFlags2::ALL_COMMANDS,
                self.pool,
                query,
            );
        }
    }
}
