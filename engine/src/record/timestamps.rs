//! Timing each step on the GPU, and reading the result once its frame has finished.

use std::sync::Arc;
use std::time::Duration;

use ash::vk;

use crate::bind::GpuTime;
use crate::device::{Gpu, MemoryLocation, Owned};
use crate::error::Result;
use crate::plan::Queue;
use crate::resource::{BufferObject, BufferSpec};

/// One frame's queries: two for each timed step.
#[derive(Default)]
pub(crate) struct Timestamps {
    queries: Option<Queries>,
    /// The steps of the frame being recorded, and of one that is submitted and not yet read.
    open: Option<Arc<[GpuTime]>>,
    unread: Option<Arc<[GpuTime]>>,
}

/// The frame copies its results to a buffer, as asking the pool for them can wait for later frames.
struct Queries {
    pool: Owned<vk::QueryPool>,
    results: Arc<BufferObject>,
}

/// The bytes of one step's two results.
const STEP_BYTES: u64 = size_of::<[u64; 2]>() as u64;

impl Queries {
    fn new(gpu: &Arc<Gpu>, steps: usize) -> Result<Self> {
        let (bytes, usage) = (steps as u64 * STEP_BYTES, vk::BufferUsageFlags::TRANSFER_DST);
        let spec = BufferSpec { name: "timestamps", bytes, usage, families: &[] };
        let results = BufferObject::allocate(gpu, &spec, MemoryLocation::Readback)?;
        let info = vk::QueryPoolCreateInfo::default()
            .query_type(vk::QueryType::TIMESTAMP)
            .query_count(2 * steps as u32);
        // SAFETY: the count is above zero.
        let pool = unsafe {
            Owned::created(gpu, "vkCreateQueryPool", gpu.raw.create_query_pool(&info, None))
        }?;
        Ok(Self { pool, results })
    }
}

/// Writes the timestamps of one frame.
#[derive(Clone, Copy)]
pub(crate) struct Timer<'r> {
    pool: vk::QueryPool,
    results: vk::Buffer,
    steps: &'r [GpuTime],
}

impl Timestamps {
    /// The slot's last frame must have finished.
    pub fn begin<'r>(&mut self, gpu: &Arc<Gpu>, steps: &'r Arc<[GpuTime]>) -> Result<Timer<'r>> {
        let has_room = |queries: &Queries| queries.results.bytes >= steps.len() as u64 * STEP_BYTES;
        let queries = self.queries.take().filter(has_room);
        let queries =
            queries.map_or_else(|| Queries::new(gpu, steps.len().next_power_of_two()), Ok)?;
        let Queries { pool, results } = self.queries.insert(queries);
        self.open = Some(steps.clone());
        Ok(Timer { pool: **pool, results: results.raw, steps })
    }

    pub fn close(&mut self, submitted: bool) {
        self.unread = self.open.take().filter(|steps| submitted && !steps.is_empty());
    }

    pub fn are_unread(&self) -> bool {
        self.unread.is_some()
    }

    /// The frame must have finished.
    pub fn read(&mut self, gpu: &Gpu, times: &mut Vec<GpuTime>) {
        let (Some(steps), Some(queries)) = (self.unread.take(), &self.queries) else { return };
        // SAFETY: the frame has copied two results for each step there, and has shown them to the host.
        let ticks = |position| unsafe {
            queries.results.mapped().cast::<[u64; 2]>().add(position).read_unaligned()
        };
        let period = f64::from(gpu.info.properties.limits.timestamp_period);
        let between = |from: u64, to: u64, queue: Queue| {
            // Counters wrap at their own width, and a step on another queue may have begun earlier.
            let unused = u64::BITS - gpu.info.timestamp_bits[queue as usize];
            let ticks = (to.wrapping_sub(from) << unused).cast_signed() >> unused;
            Duration::from_nanos((ticks.max(0) as f64 * period) as u64)
        };
        times.clear();
        times.extend(steps.iter().zip((0..).map(ticks)).map(|(step, [start, end])| GpuTime {
            start: between(ticks(0)[0], start, step.queue),
            duration: between(start, end, step.queue),
            ..step.clone()
        }));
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

    /// Copies the results for the host.
    ///
    /// # Safety
    /// `commands` is recording for the graphics queue, outside any scope, and follows every step.
    pub unsafe fn finish(self, gpu: &Gpu, commands: vk::CommandBuffer) {
        if self.steps.is_empty() {
            return;
        }
        let (count, flags) = (
            2 * self.steps.len() as u32,
            vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WAIT,
        );
        let to_host = [vk::MemoryBarrier2::default()
            .src_stage_mask(vk::PipelineStageFlags2::COPY)
            .src_access_mask(vk::AccessFlags2::TRANSFER_WRITE)
            .dst_stage_mask(vk::PipelineStageFlags2::HOST)
            .dst_access_mask(vk::AccessFlags2::HOST_READ)];
        // SAFETY: the caller's promise. Each query has been written, and the buffer has room for all.
        unsafe {
            gpu.raw.cmd_copy_query_pool_results(
                commands,
                self.pool,
                0,
                count,
                self.results,
                0,
                STEP_BYTES / 2,
                flags,
            );
            gpu.raw.cmd_pipeline_barrier2(
                commands,
                &vk::DependencyInfo::default().memory_barriers(&to_host),
            );
        }
    }
}
