//! The ways for a frame to reach the GPU: through the engine, or through the host.

use std::sync::Arc;

use ash::vk;

use super::frame::Frame;
use super::recording::Destination;
use super::renderer::{Engine, Guard};
use super::stats::FrameStats;
use crate::device::gpu::Gpu;
use crate::device::lifetime::{Progress, Ticket};
use crate::device::lock;
use crate::error::{Error, Problem, Result};
use crate::graph::State;
use crate::plan::Queue;

/// A frame whose commands are ready for the engine to submit. Dropping it abandons the frame.
#[must_use = "a frame does nothing until it is submitted"]
pub struct RecordedFrame<'a>(Guard<'a>);

/// A frame whose commands are ready for the host to submit. Dropping it abandons the frame, and the
/// host must then not run them.
#[must_use = "call `submitted` once the commands are sure to run"]
pub struct HostFrame<'a>(Guard<'a>);

/// A frame that the host has submitted. It holds the frame's resources until it is dropped.
#[must_use = "dropping this says that the GPU has finished the frame"]
pub struct FrameInFlight {
    gpu: Arc<Gpu>,
    ticket: Ticket,
}

crate::device::opaque_debug!(RecordedFrame<'_>, HostFrame<'_>, FrameInFlight);

impl<'a> Frame<'a> {
    /// Compiles the frame if it is new, records it and submits it. This does not wait for the GPU.
    ///
    /// # Errors
    /// The first mistake in the frame, or a failure of a callback or of the device. The frame then
    /// has no effect, unless it was only presenting that failed. If a frame for two queues fails
    /// between its submissions, its imports and histories count as empty from then on.
    pub fn submit(self) -> Result<()> {
        self.record()?.submit()
    }

    /// The first half of [`submit`](Self::submit).
    ///
    /// # Errors
    /// As for [`submit`](Self::submit).
    pub fn record(self) -> Result<RecordedFrame<'a>> {
        self.record_to(Destination::Engine).map(RecordedFrame)
    }

    /// Compiles the frame and builds its pipelines in parallel, without running it. Call it behind
    /// a loading screen for each shape of frame, and the first real one will not hitch.
    ///
    /// A callback's pipelines are built only if it announces them with
    /// [`pipeline`](crate::PassBuilder::pipeline). For the host's own, see
    /// [`Renderer::interfaces`](crate::Renderer::interfaces).
    ///
    /// # Errors
    /// As for [`submit`](Self::submit).
    pub fn prepare(self) -> Result<()> {
        self.record_to(Destination::Prepare).map(drop)
    }

    /// Records the frame into command buffers for the host to submit. All of it is for the
    /// graphics queue, asynchronous passes included.
    ///
    /// # Errors
    /// As for [`submit`](Self::submit).
    pub fn record_for_host(self) -> Result<HostFrame<'a>> {
        self.record_to(Destination::Host).map(HostFrame)
    }

    /// Records the frame into the host's own command buffer, on this thread. Afterwards that
    /// buffer's pipelines, descriptor sets and dynamic state are undefined.
    ///
    /// # Errors
    /// As for [`submit`](Self::submit). The command buffer must then be reset, not submitted.
    ///
    /// # Safety
    /// - `commands` is a primary command buffer for the graphics queue. It is recording, outside any
    ///   render pass, and no other thread uses its pool meanwhile.
    /// - The frame's callbacks draw with no texture or static buffer that is created during this call.
    pub unsafe fn record_into(self, commands: vk::CommandBuffer) -> Result<HostFrame<'a>> {
        self.record_to(Destination::Into(commands)).map(HostFrame)
    }

    fn record_to(self, destination: Destination) -> Result<Guard<'a>> {
        let Self { jobs, guard } = self;
        #[cfg(feature = "window")]
        crate::error::require(
            guard.0.open.presents.0.is_empty()
                || matches!(destination, Destination::Engine | Destination::Prepare),
            "the engine must submit a frame that has acquired a window's image",
        )?;
        // SAFETY: only `record_into` passes a command buffer, and its caller vouches for that.
        unsafe { guard.0.record(&jobs, destination) }?;
        guard.0.check_imports()?;
        Ok(guard)
    }
}

impl RecordedFrame<'_> {
    /// The counts from recording it.
    pub fn stats(&self) -> &FrameStats {
        &self.0.0.stats
    }

    /// Submits the frame. This does not wait for the GPU.
    ///
    /// # Errors
    /// If the device is lost, or memory runs out.
    pub fn submit(self) -> Result<()> {
        // SAFETY: there are no semaphores to vouch for.
        unsafe { self.submit_with(&[], &[]) }
    }

    /// Submits the frame so that it starts after `waits`, and ends by signalling `signals`.
    ///
    /// # Errors
    /// If the device is lost, or memory runs out.
    ///
    /// # Safety
    /// The semaphores are valid for `vkQueueSubmit2` on the graphics queue, and have no `pNext`.
    pub unsafe fn submit_with(
        self,
        waits: &[vk::SemaphoreSubmitInfo<'_>],
        signals: &[vk::SemaphoreSubmitInfo<'_>],
    ) -> Result<()> {
        // SAFETY: the caller's promise.
        unsafe { self.0.0.submit(waits, signals) }
    }
}

impl HostFrame<'_> {
    /// The command buffers to submit; none after [`Frame::record_into`].
    pub fn command_buffers(&self) -> &[vk::CommandBuffer] {
        &self.0.0.open.primaries
    }

    /// The counts from recording it.
    pub fn stats(&self) -> &FrameStats {
        &self.0.0.stats
    }

    /// Tells the engine that the frame has been submitted, or certainly will be.
    ///
    /// # Safety
    /// - The commands go to the graphics queue once, in their order and in one batch, after those of
    ///   every earlier frame of this device and before those of every later one.
    /// - The result is kept until the GPU has finished them.
    pub unsafe fn submitted(self) -> FrameInFlight {
        let engine = &mut *self.0.0;
        let ticket = engine.open.ticket.expect("a recorded frame is still open");
        // SAFETY: the frame stays open until the result is dropped.
        unsafe { engine.commit(Progress::Open) };
        FrameInFlight { gpu: engine.device.gpu.clone(), ticket }
    }
}

impl FrameInFlight {
    /// Tells the engine that the GPU has finished the frame. Dropping it does the same.
    pub fn finished(self) {}
}

impl Drop for FrameInFlight {
    fn drop(&mut self) {
        // SAFETY: promised by the caller of `HostFrame::submitted`.
        unsafe { self.gpu.set_progress(self.ticket, Progress::Finished) }
    }
}

fn semaphore(semaphore: vk::Semaphore, value: u64) -> vk::SemaphoreSubmitInfo<'static> {
    vk::SemaphoreSubmitInfo::default()
        .semaphore(semaphore)
        .value(value)
        .stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)
}

impl Engine {
    /// The frame's barriers start from the states that its imports had when it declared them.
    fn check_imports(&self) -> Result<()> {
        let mut externals = self.open.externals.iter();
        let changed = externals
            .find(|e| e.seen.zip(e.backing.state()).is_some_and(|(seen, now)| seen != *lock(now)));
        changed.map_or(Ok(()), |external| {
            let rule = "another frame has used it since this one imported it; submit one before declaring the next";
            let name = self.open.graph.declaration.resource_name(external.resource);
            Err(Error::from(Problem::BrokenRule { rule }).on_resource(name))
        })
    }

    unsafe fn submit(
        &mut self,
        waits: &[vk::SemaphoreSubmitInfo<'_>],
        signals: &[vk::SemaphoreSubmitInfo<'_>],
    ) -> Result<()> {
        puffin::profile_scope!("submit");
        let own = |host: &vk::SemaphoreSubmitInfo<'_>| {
            semaphore(host.semaphore, host.value)
                .stage_mask(host.stage_mask)
                .device_index(host.device_index)
        };
        for (outer, hosts) in self.open.outer_semaphores.iter_mut().zip([waits, signals]) {
            outer.clear();
            outer.extend(hosts.iter().map(own));
        }
        #[cfg(feature = "window")]
        self.open.presents.add_semaphores(&mut self.open.outer_semaphores);

        let gpu = self.device.gpu.clone();
        // Held until the imports have their new states, so that submissions and states agree in order.
        let mut submitted = lock(&gpu.submitted);
        self.check_imports()?;
        let before = *submitted;
        // SAFETY: the caller's promise.
        let outcome = unsafe { self.submit_batches(&gpu, &mut submitted) };
        let progress = Progress::Submitted(submitted[0]);
        match outcome {
            // SAFETY: the last batch is on the graphics queue, and follows all the others.
            Ok(()) => unsafe { self.commit(progress) },
            Err(_) if *submitted == before => {}
            Err(_) => {
                // Part of it runs, so what its imports hold is no longer known.
                let wait = || gpu.wait_for_timelines(&*submitted);
                let progress = match wait().or_else(|_| wait()) {
                    Ok(()) | Err(Error::DeviceLost) => progress,
                    Err(_) => Progress::Open,
                };
                let tracked = self.open.externals.iter().filter(|external| external.seen.is_some());
                tracked
                    .filter_map(|external| external.backing.state())
                    .for_each(|state| *lock(state) = State::UNUSED);
                self.histories.forget();
                // SAFETY: all that was submitted has ended, or else the frame stays open for good.
                unsafe { self.close(progress, false) }
            }
        }

        // A submit that loses the device may have used up its semaphores all the same.
        #[cfg(feature = "window")]
        if *submitted != before || matches!(outcome, Err(Error::DeviceLost)) {
            let value = submitted[0];
            drop(submitted);
            // SAFETY: the first batch has been submitted, or the device is lost. If all went well,
            // so has the last.
            let presented = unsafe { self.open.presents.release(value, outcome.is_ok()) };
            return outcome.and(presented);
        }
        outcome
    }

    unsafe fn submit_batches(&mut self, gpu: &Gpu, submitted: &mut [u64; 2]) -> Result<()> {
        let (open, batches) = (&mut self.open, &self.plans.current().0.batches);
        let [waits, signals] = &open.outer_semaphores;
        open.signalled.clear();
        for (index, batch) in batches.iter().enumerate() {
            let queue = batch.queue as usize;
            let [before, after] = &mut open.semaphores;
            before.clear();
            before.extend(waits.iter().filter(|_| index == 0));
            before.extend(
                batch
                    .waits_for
                    .map(|earlier| semaphore(gpu.timelines[1 - queue], open.signalled[earlier])),
            );
            after.clear();
            after.extend(signals.iter().filter(|_| index + 1 == batches.len()));
            after.push(semaphore(gpu.timelines[queue], submitted[queue] + 1));
            let buffers = open.primaries.iter().zip(&open.batches).filter(|(_, of)| **of == index);
            open.submit_infos.clear();
            open.submit_infos.extend(
                buffers.map(|(&raw, _)| vk::CommandBufferSubmitInfo::default().command_buffer(raw)),
            );

            let info = vk::SubmitInfo2::default()
                .wait_semaphore_infos(before)
                .command_buffer_infos(&open.submit_infos)
                .signal_semaphore_infos(after);
            // SAFETY: the buffers have ended, and the lock on `submitted` keeps other threads off the queue.
            unsafe { gpu.raw.queue_submit2(gpu.queues[queue].queue, &[info], vk::Fence::null()) }
                .map_err(Error::from_call("vkQueueSubmit2"))?;
            submitted[queue] += 1;
            open.signalled.push(submitted[queue]);
        }
        debug_assert!(batches.last().is_some_and(|batch| batch.queue == Queue::Graphics));
        Ok(())
    }

    /// Makes the open frame the last one submitted.
    ///
    /// # Safety
    /// `progress` tells the truth about it.
    unsafe fn commit(&mut self, progress: Progress) {
        let (plan, bound) = self.plans.current();
        for external in self.open.externals.iter().filter(|external| external.seen.is_some()) {
            if let Some((state, end)) =
                external.backing.state().zip(plan.resources[external.resource.index()].end)
            {
                *lock(state) = end;
            }
        }
        self.plans.last_submitted = Some(bound.id);
        self.device.uploads.carried(self.open.last_upload);
        // SAFETY: the caller's promise.
        unsafe { self.close(progress, true) }
    }
}
