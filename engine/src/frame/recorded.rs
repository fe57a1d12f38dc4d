//! The ways for a frame to reach the GPU: through the engine, or through the host.

use std::sync::Arc;

use ash::vk;

use super::declare::Frame;
use super::record::Destination;
use super::state::Guard;
use crate::device::{Gpu, Progress, Ticket};
use crate::error::Result;
use crate::opaque::opaque_debug;
use crate::record::FrameStats;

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

opaque_debug!(RecordedFrame<'_>, HostFrame<'_>, FrameInFlight);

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
        let Self { mut bodies, guard } = self;
        #[cfg(feature = "window")]
        crate::error::require(
            guard.0.presents.0.is_empty()
                || matches!(destination, Destination::Engine | Destination::Prepare),
            "the engine must submit a frame that has acquired a window's image",
        )?;
        // SAFETY: only `record_into` passes a command buffer, and its caller vouches for that.
        unsafe { guard.0.record(&mut bodies, destination) }?;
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
        let state = &mut *self.0.0;
        let ticket = state.open.ticket.expect("a recorded frame is still open");
        // SAFETY: the frame stays open until the result is dropped.
        unsafe { state.commit(Progress::Open) };
        FrameInFlight { gpu: state.device.gpu.clone(), ticket }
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
