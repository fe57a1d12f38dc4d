//! Submitting a frame's batches, and noting the states that it leaves.

use ash::vk;

use super::open::Semaphores;
use super::state::RendererState;
use crate::device::{Gpu, Progress};
use crate::error::{Error, Problem, Result};
use crate::graph::State;
use crate::lock::lock;
use crate::plan::Queue;

fn semaphore(semaphore: vk::Semaphore, value: u64) -> vk::SemaphoreSubmitInfo<'static> {
    vk::SemaphoreSubmitInfo::default()
        .semaphore(semaphore)
        .value(value)
        .stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)
}

impl RendererState {
    /// The frame's barriers start from the states that its imports had when it declared them.
    pub fn check_imports(&self) -> Result<()> {
        self.device.uploads.check_order(self.open.last_upload)?;
        let mut externals = self.open.externals.iter();
        let changed = externals
            .find(|e| e.seen.zip(e.backing.state()).is_some_and(|(seen, now)| seen != *lock(now)));
        changed.map_or(Ok(()), |external| {
            let rule = "another frame has used it since this one imported it; submit one before declaring the next";
            let name = self.open.graph.declaration.resource_name(external.resource);
            Err(Error::from(Problem::BrokenRule { rule }).on_resource(name))
        })
    }

    pub unsafe fn submit(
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
        let Semaphores { frame_waits, frame_signals, acquires, .. } = &mut self.open.semaphores;
        for (all, hosts) in [(frame_waits, waits), (frame_signals, signals), (acquires, &[])] {
            all.clear();
            all.extend(hosts.iter().map(own));
        }
        #[cfg(feature = "window")]
        self.presents.add_semaphores(&mut self.open.semaphores);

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
        if self
            .open
            .first_to_wait
            .is_some_and(|first| self.open.batches[first] < self.open.signalled.len())
            || matches!(outcome, Err(Error::DeviceLost))
        {
            let value = submitted[0];
            drop(submitted);
            // SAFETY: the batch that waits for the images has been submitted, or the device is
            // lost. If all went well, so has the last.
            let presented = unsafe { self.presents.release(value, outcome.is_ok()) };
            return outcome.and(presented);
        }
        outcome
    }

    unsafe fn submit_batches(&mut self, gpu: &Gpu, submitted: &mut [u64; 2]) -> Result<()> {
        let (open, batches) = (&mut self.open, &self.plans.current().0.batches);
        let Semaphores { frame_waits, frame_signals, acquires, batch: [waits, signals] } =
            &mut open.semaphores;
        let describe = |&raw| vk::CommandBufferSubmitInfo::default().command_buffer(raw);
        open.submit_infos.clear();
        open.submit_infos.extend(open.primaries.iter().map(describe));
        open.signalled.clear();
        let mut own = 0..0;
        for (index, batch) in batches.iter().enumerate() {
            let queue = batch.queue as usize;
            own = own.end..open.batches.partition_point(|&of| of <= index);
            let other_queue =
                |earlier: usize| semaphore(gpu.timelines[1 - queue], open.signalled[earlier]);
            waits.clear();
            waits.extend(frame_waits.iter().filter(|_| index == 0));
            waits.extend(batch.waits_for.map(other_queue));
            signals.clear();
            signals.extend(frame_signals.iter().filter(|_| index + 1 == batches.len()));
            signals.push(semaphore(gpu.timelines[queue], submitted[queue] + 1));

            // What comes before the first use of a window's image goes ahead of the wait for it.
            let waiter = open.first_to_wait.filter(|first| own.contains(first));
            let split = waiter.unwrap_or(own.start);
            let ahead = if split > own.start { waits.len() } else { 0 };
            waits.extend(acquires.iter().filter(|_| waiter.is_some()));
            let infos = [
                vk::SubmitInfo2::default()
                    .wait_semaphore_infos(&waits[..ahead])
                    .command_buffer_infos(&open.submit_infos[own.start..split]),
                vk::SubmitInfo2::default()
                    .wait_semaphore_infos(&waits[ahead..])
                    .command_buffer_infos(&open.submit_infos[split..own.end])
                    .signal_semaphore_infos(signals),
            ];
            let infos = &infos[usize::from(split == own.start)..];
            // SAFETY: the buffers have ended, and the lock on `submitted` keeps other threads off the queue.
            unsafe { gpu.raw.queue_submit2(gpu.queues[queue].queue, infos, vk::Fence::null()) }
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
    pub unsafe fn commit(&mut self, progress: Progress) {
        let (plan, bound) = self.plans.current();
        for external in self.open.externals.iter().filter(|external| external.seen.is_some()) {
            if let Some((state, end)) =
                external.backing.state().zip(plan.resources[external.resource.index()].end)
            {
                *lock(state) = end;
            }
        }
        self.plans.last_submitted = Some(bound.id);
        self.open
            .ticket
            .into_iter()
            .for_each(|ticket| self.device.uploads.carried(self.open.last_upload, ticket));
        // SAFETY: the caller's promise.
        unsafe { self.close(progress, true) }
    }
}
