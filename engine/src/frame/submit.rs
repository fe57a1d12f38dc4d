//! Submitting a frame's batches, and noting the states that it leaves.

use ash::vk;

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
        for (outer, hosts) in self.open.outer_semaphores.iter_mut().zip([waits, signals]) {
            outer.clear();
            outer.extend(hosts.iter().map(own));
        }
        #[cfg(feature = "window")]
        self.presents.add_semaphores(&mut self.open.outer_semaphores);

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
            let presented = unsafe { self.presents.release(value, outcome.is_ok()) };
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
        self.device.uploads.carried(self.open.last_upload);
        // SAFETY: the caller's promise.
        unsafe { self.close(progress, true) }
    }
}
