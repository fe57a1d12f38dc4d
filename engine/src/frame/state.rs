//! All that a renderer carries over from one frame to the next.

use super::history::Histories;
use super::open::OpenFrame;
use super::options::RendererOptions;
#[cfg(feature = "window")]
use super::present::Presents;
use super::profiler::Profiler;
use super::readback::Readbacks;
use super::slot::FrameSlot;
use crate::bind::{GpuTime, PlanCache};
use crate::device::Progress;
use crate::graph::ZeroFills;
use crate::record::{FrameStats, Threads};
use crate::resource::Device;

pub(super) struct RendererState {
    pub device: Device,
    pub options: RendererOptions,
    pub threads: Threads,
    pub plans: PlanCache,
    pub zero_fills: ZeroFills,
    pub slots: Vec<FrameSlot>,
    pub histories: Histories,
    pub readbacks: Readbacks,
    pub profiler: Profiler,
    pub stats: FrameStats,
    pub gpu_times: Vec<GpuTime>,
    /// The frames begun so far.
    pub frames: u64,
    pub open: OpenFrame,
    #[cfg(feature = "window")]
    pub presents: Presents,
}

impl RendererState {
    /// Ends the open frame, if there is one, as though it had never begun.
    pub fn abandon(&mut self) {
        // SAFETY: none of it has been submitted.
        unsafe { self.close(Progress::Finished, false) }
    }

    /// Ends the open frame, if there is one.
    ///
    /// # Safety
    /// `progress` tells the truth about it.
    pub unsafe fn close(&mut self, progress: Progress, submitted: bool) {
        let Some(ticket) = self.open.ticket.take() else { return };
        self.histories.close(submitted);
        self.slots[self.open.slot].timestamps.close(submitted);
        self.readbacks.close(submitted.then_some(ticket));
        self.open.last_upload = 0;
        self.open.externals.clear();
        self.open.imported.clear();
        // SAFETY: the caller's promise.
        unsafe { self.device.gpu.set_progress(ticket, progress) }
    }

    /// Reads the times of each frame that has finished, oldest first, and tells puffin.
    pub fn read_gpu_times(&mut self) {
        let gpu = &self.device.gpu;
        loop {
            let unread = self.slots.iter_mut().filter(|slot| slot.timestamps.are_unread());
            let finished = unread.filter(|slot| {
                slot.ticket.is_some_and(|t| gpu.progress(t.0) == Progress::Finished)
            });
            let Some(slot) = finished.min_by_key(|slot| slot.ticket.map(|ticket| ticket.1)) else {
                return;
            };
            slot.timestamps.read(gpu, &mut self.gpu_times);
            self.profiler.report_gpu(&self.gpu_times);
        }
    }
}

impl Drop for RendererState {
    fn drop(&mut self) {
        self.abandon();
    }
}

/// Abandons the open frame when dropped, unless it has been closed.
pub(super) struct Guard<'a>(pub &'a mut RendererState);

impl Drop for Guard<'_> {
    fn drop(&mut self) {
        self.0.abandon();
    }
}
