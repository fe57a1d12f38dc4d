//! The renderer: all that carries over from one frame to the next.

use std::sync::Arc;

use ash::vk;
use bumpalo::Bump;
use foldhash::HashMap;

use super::bound::External;
use super::frame::Frame;
use super::history::Histories;
use super::options::RendererOptions;
use super::plans::Plans;
use super::profile::Profiler;
use super::readback::Readbacks;
use super::slot::{self, Slot};
use super::split::Piece;
use super::stats::FrameStats;
use super::threads::{JobSystem, Threads};
use super::timing::GpuTime;
use crate::device::Device;
use crate::device::lifetime::{Progress, Ticket};
use crate::device::pipeline::PassInterface;
use crate::error::Result;
use crate::graph::{Graph, Handle};
use crate::plan::Plan;

/// Runs frames on a device. It keeps the plans, the transient memory and the command buffers.
///
/// Renderers share nothing but their device, so several can use one. It is safe to drop a
/// renderer while its frames are in flight.
pub struct Renderer {
    /// Holds the callbacks of the frame being declared.
    arena: Bump,
    engine: Engine,
}

crate::device::opaque_debug!(Renderer);

pub(super) struct Engine {
    pub device: Device,
    pub options: RendererOptions,
    pub threads: Threads,
    pub plans: Plans,
    pub slots: Vec<Slot>,
    pub histories: Histories,
    pub readbacks: Readbacks,
    pub profiler: Profiler,
    pub stats: FrameStats,
    pub gpu_times: Vec<GpuTime>,
    /// The frames begun so far.
    pub frames: u64,
    pub open: OpenFrame,
}

/// The frame being declared, recorded or submitted. Its memory serves frame after frame.
#[derive(Default)]
pub(super) struct OpenFrame {
    /// `None` between frames.
    pub ticket: Option<Ticket>,
    pub slot: usize,
    pub graph: Graph,
    pub externals: Vec<External>,
    /// The handles of what has been imported, by object id.
    pub imported: HashMap<u64, Handle>,
    pub pieces: Vec<Piece>,
    /// The primary command buffers in the order submitted, and the batch of each.
    pub primaries: Vec<vk::CommandBuffer>,
    pub batches: Vec<usize>,
    pub submit_infos: Vec<vk::CommandBufferSubmitInfo<'static>>,
    pub semaphores: [Vec<vk::SemaphoreSubmitInfo<'static>>; 2],
    /// What the whole frame waits for, and what it signals.
    pub outer_semaphores: [Vec<vk::SemaphoreSubmitInfo<'static>>; 2],
    pub signalled: Vec<u64>,
    #[cfg(feature = "window")]
    pub presents: super::present::Presents,
    /// The last of the device's uploads that it carries.
    pub last_upload: u64,
}

impl Renderer {
    /// A renderer with the default options. It creates nothing until its first frame.
    pub fn new(device: &Device) -> Self {
        Self::with_options(device, RendererOptions::default())
    }

    /// A renderer with these options.
    pub fn with_options(device: &Device, options: RendererOptions) -> Self {
        let engine = Engine {
            device: device.clone(),
            options,
            threads: Threads::new(None),
            plans: Plans::default(),
            slots: Vec::new(),
            histories: Histories::default(),
            readbacks: Readbacks::default(),
            profiler: Profiler::default(),
            stats: FrameStats::default(),
            gpu_times: Vec::new(),
            frames: 0,
            open: OpenFrame::default(),
        };
        Self { arena: Bump::new(), engine }
    }

    /// Records on the host's threads from now on.
    pub fn set_job_system(&mut self, jobs: Arc<dyn JobSystem>) {
        self.engine.threads = Threads::new(Some(jobs));
    }

    /// The device.
    pub fn device(&self) -> &Device {
        &self.engine.device
    }

    /// The options.
    pub fn options(&self) -> &RendererOptions {
        &self.engine.options
    }

    /// The options, to change them for the frames to come.
    pub fn options_mut(&mut self) -> &mut RendererOptions {
        &mut self.engine.options
    }

    /// The plan of the last frame that compiled.
    pub fn plan(&self) -> Option<&Plan> {
        self.engine.plans.latest()
    }

    /// The name and the interface of each raster pass that [`plan`](Self::plan) runs, in the order
    /// declared. After [`Frame::prepare`], a host builds its own pipelines from these.
    pub fn interfaces(&self) -> impl Iterator<Item = (&str, &PassInterface)> {
        self.engine.plans.interfaces()
    }

    /// The counts of the last frame that was recorded or prepared.
    pub fn stats(&self) -> &FrameStats {
        &self.engine.stats
    }

    /// How long the GPU took over each step of the latest timed frame that has finished. This never
    /// waits. See [`RendererOptions::gpu_timing`].
    ///
    /// # Errors
    /// If the device is lost, or memory runs out.
    pub fn poll_gpu_times(&mut self) -> Result<&[GpuTime]> {
        self.engine.device.gpu.collect()?;
        self.engine.read_gpu_times()?;
        Ok(&self.engine.gpu_times)
    }

    /// Starts declaring a frame. It first waits, if as many frames are in flight as the options allow.
    ///
    /// # Errors
    /// If the device is lost, or memory runs out.
    pub fn begin_frame(&mut self) -> Result<Frame<'_>> {
        puffin::profile_scope!("begin frame");
        let engine = &mut self.engine;
        // A frame that was leaked has not closed itself.
        engine.abandon();
        let gpu = &engine.device.gpu;
        engine.open.slot = slot::acquire(&mut engine.slots, gpu, engine.options.frames_in_flight)?;
        engine.read_gpu_times()?;
        let gpu = &engine.device.gpu;
        engine.frames += 1;
        engine.plans.trim(engine.frames);
        engine.readbacks.trim(engine.frames);
        engine.device.uploads.prune(gpu);

        let ticket = gpu.open_ticket();
        engine.slots[engine.open.slot].ticket = Some((ticket, engine.frames));
        engine.open.ticket = Some(ticket);
        #[cfg(feature = "window")]
        engine.open.presents.0.clear();
        self.arena.reset();
        Ok(Frame::new(engine, &self.arena))
    }

    /// Changes each new plan before it is used, so that tests can see a wrong one caught.
    #[cfg(feature = "test-hooks")]
    #[doc(hidden)]
    pub fn edit_plans(&mut self, edit: impl Fn(&mut Plan) + Send + 'static) {
        self.engine.plans.edit = Some(Box::new(edit));
    }
}

impl Engine {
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
        self.open.externals.clear();
        self.open.imported.clear();
        // SAFETY: the caller's promise.
        unsafe { self.device.gpu.set_progress(ticket, progress) }
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.abandon();
    }
}

/// Abandons the open frame when dropped, unless it has been closed.
pub(super) struct Guard<'a>(pub &'a mut Engine);

impl Drop for Guard<'_> {
    fn drop(&mut self) {
        self.0.abandon();
    }
}
