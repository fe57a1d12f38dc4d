//! The uploads that wait for a frame. Their copies run at the head of the next one that is submitted.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use ash::vk;
use foldhash::HashMap;

use super::buffer::BufferObject;
use super::staging_pool::StagingPool;
use super::upload_commands::{Upload, record_uploads};
use crate::device::{Gpu, Owned, Progress, Ticket};
use crate::error::{Error, Problem, Result, require};
use crate::lock::lock;
use crate::plan::Queue;

#[derive(Default)]
pub(crate) struct Uploads(Mutex<Queued>);

#[derive(Default)]
struct Queued {
    pool: StagingPool,
    /// Those that no submitted frame has carried, each with a number.
    pending: Vec<(u64, Upload)>,
    /// The frames that have recorded uploads, and the staging memory that each reads.
    readers: Vec<(Ticket, Vec<Arc<BufferObject>>)>,
    /// The frames among them that have been neither submitted nor abandoned.
    unsubmitted: Vec<Ticket>,
    /// The numbers of the last upload that has been recorded, and of the last update carried.
    last_recorded: u64,
    last_update: u64,
}

impl Uploads {
    /// Copies `data` to staging memory, and queues the upload that `describe` makes of its buffer and offset.
    pub(super) fn stage(
        &self,
        gpu: &Arc<Gpu>,
        data: &[u8],
        describe: impl FnOnce(Arc<BufferObject>, u64) -> Upload,
    ) -> Result<()> {
        if lock(&self.0).pool.is_full(data.len() as u64)
            && !gpu.queue_is_lent.load(Ordering::Relaxed)
        {
            self.flush(gpu)?;
        }
        let queued = &mut *lock(&self.0);
        if queued.pending.len().is_power_of_two() {
            queued.prune(gpu);
        }
        let (staging, offset) = queued.pool.push(gpu, data)?;
        queued.pending.push((gpu.new_id(), describe(staging, offset)));
        Ok(())
    }

    /// Runs the pending uploads in a submission of their own, unless a frame is about to, and waits.
    pub(super) fn flush(&self, gpu: &Arc<Gpu>) -> Result<()> {
        puffin::profile_scope!("flush uploads");
        // In this order, as a frame takes the two locks.
        let mut submitted = lock(&gpu.submitted);
        lock(&self.0).flush(gpu, &mut submitted)?;
        drop(submitted);
        gpu.wait_for_submitted()?;
        gpu.collect()?;
        lock(&self.0).prune(gpu);
        Ok(())
    }

    /// Frees what finished or abandoned frames have used. Call it once a frame.
    pub fn prune(&self, gpu: &Gpu) {
        let queued = &mut *lock(&self.0);
        queued.prune(gpu);
        queued.pool.trim();
    }

    /// Also frees the staging memory that is not in use.
    pub(super) fn release(&self, gpu: &Gpu) {
        let queued = &mut *lock(&self.0);
        queued.prune(gpu);
        queued.pool.release();
    }

    pub fn are_pending(&self) -> bool {
        !lock(&self.0).pending.is_empty()
    }

    /// Records every pending upload, and returns the number to pass to [`carried`](Self::carried).
    ///
    /// They stay pending, as the frame may yet be abandoned. If two frames carry one upload, the
    /// second writes the same bytes again, between barriers.
    ///
    /// # Safety
    /// `commands` is recording for the graphics queue, outside a scope, for the frame with this ticket.
    pub unsafe fn record(&self, gpu: &Gpu, commands: vk::CommandBuffer, ticket: Ticket) -> u64 {
        // SAFETY: the caller's promise.
        unsafe { lock(&self.0).record(gpu, commands, ticket) }
    }

    /// Refuses a frame whose uploads, up to number `last`, would undo an update that has run since.
    pub fn check_order(&self, last: u64) -> Result<(), Problem> {
        let rule = "a frame that was recorded later has been submitted, with a newer update of a texture or buffer; submit frames in the order recorded";
        require(last == 0 || lock(&self.0).last_update <= last, rule)
    }

    /// Forgets the uploads that a submitted frame has carried.
    pub fn carried(&self, last: u64, ticket: Ticket) {
        if last != 0 {
            lock(&self.0).carried(last, ticket);
        }
    }
}

impl Queued {
    /// What was dropped before any frame carried it needs no copy, unless an open one has drawn it.
    fn prune(&mut self, gpu: &Gpu) {
        self.readers.retain(|(ticket, _)| gpu.progress(*ticket) != Progress::Finished);
        self.unsubmitted.retain(|ticket| gpu.progress(*ticket) == Progress::Open);
        if self.pending.is_empty() {
            return;
        }
        let mut others = HashMap::<u64, usize>::default();
        for (_, Upload { target, .. }) in &self.pending {
            *others.entry(target.id()).or_insert(target.holders()) -= 1;
        }
        // In this order, so that no frame can begin and draw one between the two looks.
        if !gpu.has_open_frame() {
            self.pending.retain(|(_, upload)| others[&upload.target.id()] > 0);
        }
    }

    /// # Safety
    /// As for [`Uploads::record`].
    unsafe fn record(&mut self, gpu: &Gpu, commands: vk::CommandBuffer, ticket: Ticket) -> u64 {
        let (Some(&(first, _)), Some(&(last, _))) = (self.pending.first(), self.pending.last())
        else {
            return 0;
        };
        let uploads = || self.pending.iter().map(|(_, upload)| upload);
        // SAFETY: the caller's promise. Sizes and usages were checked when each was staged.
        unsafe { record_uploads(gpu, commands, uploads(), first <= self.last_recorded) };
        let mut chunks = Vec::from_iter(uploads().map(|upload| upload.staging.clone()));
        chunks.dedup_by(|a, b| Arc::ptr_eq(a, b));
        self.readers.push((ticket, chunks));
        self.unsubmitted.push(ticket);
        self.last_recorded = last;
        last
    }

    fn carried(&mut self, last: u64, ticket: Ticket) {
        self.unsubmitted.retain(|&own| own != ticket);
        let count = self.pending.partition_point(|(number, _)| *number <= last);
        let updates = self.pending.drain(..count).filter(|(_, upload)| upload.is_update);
        self.last_update = updates.fold(self.last_update, |_, (number, _)| number);
    }

    fn flush(&mut self, gpu: &Arc<Gpu>, submitted: &mut [u64; 2]) -> Result<()> {
        self.prune(gpu);
        if self.unsubmitted.is_empty() && !self.pending.is_empty() {
            let ticket = gpu.open_ticket();
            let outcome = self.submit(gpu, ticket, submitted[0] + 1);
            submitted[0] += u64::from(outcome.is_ok());
            let progress = if outcome.is_ok() {
                Progress::Submitted(submitted[0])
            } else {
                Progress::Finished
            };
            // SAFETY: the submission signals that value, or else there was none.
            unsafe { gpu.set_progress(ticket, progress) };
            self.carried(outcome?, ticket);
        }
        Ok(())
    }

    /// The caller holds the lock on the queue.
    fn submit(&mut self, gpu: &Arc<Gpu>, ticket: Ticket, value: u64) -> Result<u64> {
        let (device, failed) = (&gpu.raw, Error::from_call);
        let info =
            vk::CommandPoolCreateInfo::default().queue_family_index(gpu.family(Queue::Graphics));
        // SAFETY: the pool is new, and is destroyed only once the ticket's work has finished.
        unsafe {
            let pool = Owned::created(
                gpu,
                "vkCreateCommandPool",
                device.create_command_pool(&info, None),
            )?;
            let info = vk::CommandBufferAllocateInfo::default()
                .command_pool(*pool)
                .command_buffer_count(1);
            let commands = device
                .allocate_command_buffers(&info)
                .map_err(failed("vkAllocateCommandBuffers"))?[0];
            device
                .begin_command_buffer(commands, &Default::default())
                .map_err(failed("vkBeginCommandBuffer"))?;
            let last = self.record(gpu, commands, ticket);
            device.end_command_buffer(commands).map_err(failed("vkEndCommandBuffer"))?;
            let buffers = [vk::CommandBufferSubmitInfo::default().command_buffer(commands)];
            let signals = [vk::SemaphoreSubmitInfo::default()
                .semaphore(gpu.timelines[0])
                .value(value)
                .stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)];
            let submit = vk::SubmitInfo2::default()
                .command_buffer_infos(&buffers)
                .signal_semaphore_infos(&signals);
            device
                .queue_submit2(gpu.queues[0].queue, &[submit], vk::Fence::null())
                .map_err(failed("vkQueueSubmit2"))?;
            Ok(last)
        }
    }
}
