//! The renderer and its options.

use std::ptr::NonNull;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use framefuse::{CompileOptions, Device, Renderer, RendererOptions};

use crate::device::{Child, FfuseDevice};
use crate::input::{flags, growable, read, read_optional};
use crate::jobs::{FfuseJobSystem, HostJobs};
use crate::status::{Failure, FfuseResult, Result, call};
use crate::table::{self, handle};
use crate::vulkan::*;

/// Runs frames, one at a time. It keeps the plans, the transient memory and the command buffers.
/// While it has an open frame, every call on it fails with `FFUSE_ERROR_BUSY`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct FfuseRenderer {
    /// 0 is the null handle.
    pub id: u64,
}

/// Empty while a frame has the renderer. No callback that may call us runs under this lock.
type Home = Child<Mutex<Option<Box<Renderer>>>>;

handle!(FfuseRenderer => Home);

fn lock(home: &Home) -> MutexGuard<'_, Option<Box<Renderer>>> {
    home.object.lock().unwrap_or_else(PoisonError::into_inner)
}

fn away() -> Failure {
    FfuseResult::FfuseErrorBusy.because("the renderer has an open frame; submit or abandon it")
}

impl FfuseRenderer {
    pub(crate) fn with<T>(self, work: impl FnOnce(&mut Renderer) -> Result<T>) -> Result<T> {
        let home = table::get(self)?;
        work(lock(&home).as_mut().ok_or_else(away)?)
    }
}

/// A renderer that a frame has taken. It goes home when this is dropped.
pub(crate) struct Loan {
    pub renderer: NonNull<Renderer>,
    home: Arc<Home>,
}

impl Loan {
    pub fn take(renderer: FfuseRenderer) -> Result<Self> {
        let home = table::get(renderer)?;
        let renderer = lock(&home).take().ok_or_else(away)?;
        Ok(Self { renderer: Box::leak(renderer).into(), home })
    }

    pub fn device(&self) -> &Arc<Device> {
        &self.home.device
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        // SAFETY: this is the box that `take` leaked, and the frame that borrowed it is gone.
        *lock(&self.home) = Some(unsafe { Box::from_raw(self.renderer.as_ptr()) });
    }
}

/// A set of `FFUSE_OPTIMIZE_` bits. None of them changes a pixel.
pub type FfuseOptimizations = u32;

/// Drop passes whose results nothing needs.
pub const FFUSE_OPTIMIZE_CULL: FfuseOptimizations = 1;
/// Run passes in another order where that lets more of them merge.
pub const FFUSE_OPTIMIZE_REORDER: FfuseOptimizations = 1 << 1;
/// Let raster passes share a rendering scope.
pub const FFUSE_OPTIMIZE_MERGE: FfuseOptimizations = 1 << 2;
/// Let transient resources share memory.
pub const FFUSE_OPTIMIZE_ALIAS: FfuseOptimizations = 1 << 3;
/// Run asynchronous passes on the second queue.
pub const FFUSE_OPTIMIZE_ASYNC_COMPUTE: FfuseOptimizations = 1 << 4;
/// Share a scope among threads through secondary command buffers, not by suspending it.
pub const FFUSE_OPTIMIZE_SECONDARIES: FfuseOptimizations = 1 << 5;
/// Skip state that has not changed.
pub const FFUSE_OPTIMIZE_STATE: FfuseOptimizations = 1 << 6;
/// Every optimisation that this header names.
pub const FFUSE_OPTIMIZE_ALL: FfuseOptimizations = (1 << 7) - 1;

/// How a renderer works. All zero is the default.
#[repr(C)]
pub struct FfuseRendererOptions {
    /// The size of this struct.
    pub struct_size: usize,
    /// The optimisations to switch off.
    pub disable: FfuseOptimizations,
    /// The most threads that record a frame; 0 is as many as there are.
    pub threads: u32,
    /// The fewest passes that are worth a thread; 0 is some hundreds. The engine cannot see how
    /// much a callback records, so set this to 1 if each pass is heavy.
    pub passes_per_thread: u32,
    /// The frames that may be unfinished at once, the open one included; 0 is 2.
    pub frames_in_flight: u32,
    /// The bits of colour a pixel may hold in one scope; 0 is the device's own budget, and
    /// `UINT32_MAX` lifts the limit.
    pub tile_budget: u32,
    /// Whether to time each step on the GPU, for `ffuse_renderer_gpu_times`.
    pub gpu_timing: VkBool32,
}

growable!(FfuseRendererOptions.gpu_timing);

impl FfuseRendererOptions {
    fn checked(self) -> Result<RendererOptions> {
        // What `RendererOptions::draws_per_thread` counts a pass as.
        let draws_per_pass = 3;
        let disabled = flags(self.disable, FFUSE_OPTIMIZE_ALL, "disable")?;
        let on = |bit| disabled & bit == 0;
        let set = |count: u32| Some(count as usize).filter(|&count| count > 0);

        let mut compile = CompileOptions::default();
        compile.cull = on(FFUSE_OPTIMIZE_CULL);
        compile.reorder = on(FFUSE_OPTIMIZE_REORDER);
        compile.merge = on(FFUSE_OPTIMIZE_MERGE);
        compile.alias = on(FFUSE_OPTIMIZE_ALIAS);
        compile.async_compute = on(FFUSE_OPTIMIZE_ASYNC_COMPUTE);
        compile.tile_budget = Some(self.tile_budget).filter(|&bits| bits > 0);

        let mut options = RendererOptions::default();
        options.compile = compile;
        options.secondaries = on(FFUSE_OPTIMIZE_SECONDARIES);
        options.batch_state = on(FFUSE_OPTIMIZE_STATE);
        options.threads = self.threads as usize;
        if let Some(passes) = set(self.passes_per_thread) {
            options.draws_per_thread = passes.saturating_mul(draws_per_pass);
        }
        options.frames_in_flight = set(self.frames_in_flight).unwrap_or(options.frames_in_flight);
        options.gpu_timing = self.gpu_timing != 0;
        Ok(options)
    }
}

/// Creates a renderer. `options` may be null. Several renderers can share a device.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_renderer_create(
    device: FfuseDevice,
    options: *const FfuseRendererOptions,
    out: Option<&mut FfuseRenderer>,
) -> FfuseResult {
    table::create(out, || {
        // SAFETY: the C contract.
        let options = unsafe { read_optional(options) }?;
        let options = options.map(FfuseRendererOptions::checked).transpose()?.unwrap_or_default();
        Child::of(device, |device| {
            Ok(Some(Box::new(Renderer::with_options(device, options))).into())
        })
    })
}

/// Replaces the options, for the frames to come.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_renderer_set_options(
    renderer: FfuseRenderer,
    options: *const FfuseRendererOptions,
) -> FfuseResult {
    call(|| {
        renderer.with(|renderer| {
            // SAFETY: the C contract.
            *renderer.options_mut() = unsafe { read(options) }?.checked()?;
            Ok(())
        })
    })
}

/// Records on the host's threads from now on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_renderer_set_job_system(
    renderer: FfuseRenderer,
    system: *const FfuseJobSystem,
) -> FfuseResult {
    call(|| {
        renderer.with(|renderer| {
            // SAFETY: the C contract.
            renderer.set_job_system(Arc::new(HostJobs::new(&unsafe { read(system) }?)?));
            Ok(())
        })
    })
}

/// Destroys the renderer. Its submitted frames may still be in flight.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_renderer_destroy(renderer: FfuseRenderer) -> FfuseResult {
    table::destroy(renderer)
}
