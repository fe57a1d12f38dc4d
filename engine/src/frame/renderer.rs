//! The renderer, which begins each frame.

use std::sync::Arc;

use bumpalo::Bump;

use super::declare::Frame;
use super::history::Histories;
use super::open::OpenFrame;
use super::options::RendererOptions;
use super::profiler::Profiler;
use super::readback::Readbacks;
use super::slot::acquire_slot;
use super::state::RendererState;
use crate::bind::{GpuTime, PlanCache};
use crate::error::Result;
use crate::graph::ZeroFills;
use crate::opaque::opaque_debug;
use crate::pipeline::PassInterface;
use crate::plan::Plan;
use crate::record::{FrameStats, JobSystem, Threads};
use crate::resource::Device;

/// Runs frames on a device. It keeps the plans, the transient memory and the command buffers.
///
/// Renderers share nothing but their device, so several can use one. It is safe to drop a
/// renderer while its frames are in flight.
pub struct Renderer {
    /// Holds the callbacks of the frame being declared.
    arena: Bump,
    state: RendererState,
}

opaque_debug!(Renderer);

impl Renderer {
    /// A renderer with the default options. It creates nothing until its first frame.
    pub fn new(device: &Device) -> Self {
        Self::with_options(device, RendererOptions::default())
    }

    /// A renderer with these options.
    pub fn with_options(device: &Device, options: RendererOptions) -> Self {
        let state = RendererState {
            device: device.clone(),
            options,
            threads: Threads::new(None),
            plans: PlanCache::default(),
            zero_fills: ZeroFills::default(),
            slots: Vec::new(),
            histories: Histories::default(),
            readbacks: Readbacks::default(),
            profiler: Profiler::default(),
            stats: FrameStats::default(),
            gpu_times: Vec::new(),
            frames: 0,
            open: OpenFrame::default(),
            #[cfg(feature = "window")]
            presents: Default::default(),
        };
        Self { arena: Bump::new(), state }
    }

    /// Records on the host's threads from now on.
    pub fn set_job_system(&mut self, jobs: Arc<dyn JobSystem>) {
        self.state.threads = Threads::new(Some(jobs));
    }

    /// The device.
    pub fn device(&self) -> &Device {
        &self.state.device
    }

    /// The options.
    pub fn options(&self) -> &RendererOptions {
        &self.state.options
    }

    /// The options, to change them for the frames to come.
    pub fn options_mut(&mut self) -> &mut RendererOptions {
        &mut self.state.options
    }

    /// The plan of the last frame that compiled.
    pub fn plan(&self) -> Option<&Plan> {
        self.state.plans.latest()
    }

    /// The name and the interface of each raster pass that [`plan`](Self::plan) runs, in the order
    /// declared. After [`Frame::prepare`], a host builds its own pipelines from these.
    pub fn interfaces(&self) -> impl Iterator<Item = (&str, &PassInterface)> {
        self.state.plans.interfaces()
    }

    /// The counts of the last frame that was recorded or prepared.
    pub fn stats(&self) -> &FrameStats {
        &self.state.stats
    }

    /// How long the GPU took over each step of the latest timed frame that has finished. This never
    /// waits. See [`RendererOptions::gpu_timing`].
    ///
    /// # Errors
    /// If the device is lost, or memory runs out.
    pub fn poll_gpu_times(&mut self) -> Result<&[GpuTime]> {
        self.state.device.gpu.collect()?;
        self.state.read_gpu_times();
        Ok(&self.state.gpu_times)
    }

    /// Starts declaring a frame. It first waits, if as many frames are in flight as the options allow.
    ///
    /// # Errors
    /// If the device is lost, or memory runs out.
    pub fn begin_frame(&mut self) -> Result<Frame<'_>> {
        puffin::profile_scope!("begin frame");
        let state = &mut self.state;
        // A frame that was leaked has not closed itself.
        state.abandon();
        let gpu = &state.device.gpu;
        state.open.slot = acquire_slot(&mut state.slots, gpu, state.options.frames_in_flight)?;
        state.read_gpu_times();
        let gpu = &state.device.gpu;
        state.frames += 1;
        state.plans.trim(state.frames);
        state.readbacks.trim(state.frames);
        state.device.uploads.prune(gpu);

        let ticket = gpu.open_ticket();
        state.slots[state.open.slot].ticket = Some((ticket, state.frames));
        state.open.ticket = Some(ticket);
        #[cfg(feature = "window")]
        state.presents.0.clear();
        self.arena.reset();
        Ok(Frame::new(state, &self.arena))
    }

    /// Changes each new plan before it is used, so that tests can see a wrong one caught.
    #[cfg(feature = "test-hooks")]
    #[doc(hidden)]
    pub fn edit_plans(&mut self, edit: impl Fn(&mut Plan) + Send + 'static) {
        self.state.plans.edit = Some(Box::new(edit));
    }
}
