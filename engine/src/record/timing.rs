//! Timing each step on the GPU, and reading the result once its frame has finished.

use std::sync::Arc;
use std::time::Duration;

use ash::vk;

use super::renderer::Engine;
use crate::device::gpu::Gpu;
use crate::device::lifetime::{Owned, Progress};
use crate::error::{Error, Result};
use crate::plan::{Plan, Queue};
use crate::sort;

/// When the GPU ran one step of a frame.
///
/// The passes of a scope are timed together, as a tiling GPU interleaves them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GpuTime {
    /// The position in that frame's [`Plan::steps`].
    pub step: usize,
    /// The names of the step's passes, joined by " + ".
    pub name: Arc<str>,
    /// The queue that it ran on.
    pub queue: Queue,
    /// From the start of the frame's first step.
    pub start: Duration,
    /// How long it took, with the barriers before it.
    pub duration: Duration,
}

/// The steps of a plan that can be timed, in order, with no times yet.
pub(super) fn timed_steps(gpu: &Gpu, plan: &Plan) -> Arc<[GpuTime]> {
    let batches =
        plan.batches.iter().filter(|batch| gpu.profile.timestamp_bits[batch.queue as usize] > 0);
    let describe = |step: usize, queue| {
        let names: Vec<_> =
            plan.steps[step].passes().map(|pass| plan.declaration.pass_name(pass)).collect();
        GpuTime {
            step,
            name: names.join(" + ").into(),
            queue,
            start: Duration::ZERO,
            duration: Duration::ZERO,
        }
    };
    let mut steps: Vec<_> = batches
        .flat_map(|batch| batch.steps.iter().map(|&step| describe(step, batch.queue)))
        .collect();
    sort::by_key(&mut steps, |time| time.step);
    steps.into()
}

/// One frame's queries: two for each timed step.
#[derive(Default)]
pub(super) struct Timestamps {
    /// With the steps that it has room for.
    pool: Option<(Owned<vk::QueryPool>, usize)>,
    /// The steps of the frame being recorded, and of one that is submitted and not yet read.
    open: Option<Arc<[GpuTime]>>,
    unread: Option<Arc<[GpuTime]>>,
    ticks: Vec<[u64; 2]>,
}

/// Writes the timestamps of one frame.
#[derive(Clone, Copy)]
pub(super) struct Timer<'r> {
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

    /// The frame must have finished.
    fn read(&mut self, gpu: &Gpu, times: &mut Vec<GpuTime>) -> Result<()> {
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

        let period = f64::from(gpu.profile.properties.limits.timestamp_period);
        let between = |from: u64, to: u64, queue: Queue| {
            // Counters wrap at their own width, and a step on another queue may have begun earlier.
            let unused = u64::BITS - gpu.profile.timestamp_bits[queue as usize];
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

impl Engine {
    /// Reads the times of each frame that has finished, oldest first, and tells puffin.
    pub fn read_gpu_times(&mut self) -> Result<()> {
        let gpu = &self.device.gpu;
        loop {
            let unread = self.slots.iter_mut().filter(|slot| slot.timestamps.unread.is_some());
            let finished = unread.filter(|slot| {
                slot.ticket.is_some_and(|t| gpu.progress(t.0) == Progress::Finished)
            });
            let Some(slot) = finished.min_by_key(|slot| slot.ticket.map(|ticket| ticket.1)) else {
                return Ok(());
            };
            slot.timestamps.read(gpu, &mut self.gpu_times)?;
            self.profiler.report_gpu(&self.gpu_times);
        }
    }
}
