//! Statistics and reports.

use std::ffi::{c_char, c_void};
use std::mem::MaybeUninit;

use bytemuck::CheckedBitPattern;
use framefuse::plan::Queue;
use framefuse::{Plan, Renderer, ReportFormat};

use crate::input::{given, growable, variant, write};
use crate::renderer::FfuseRenderer;
use crate::status::{FfuseResult, Result, c_string, call};
use crate::vulkan::*;

/// What recording a frame took. The engine does not see the commands of callbacks.
#[repr(C)]
pub struct FfuseFrameStats {
    /// The size of this struct.
    pub struct_size: usize,
    /// Whether the frame was compiled, because no cached plan matched it.
    pub compiled: VkBool32,
    /// The threads among which it was split.
    pub threads: u32,
    /// Its command buffers, primary and secondary.
    pub command_buffers: u32,
    /// Those that were secondary.
    pub secondaries: u32,
    /// Its calls of `vkCmdPipelineBarrier2`, within scopes and between them.
    pub barrier_calls: u64,
    /// The location maps and input index maps that its passes needed.
    pub maps_asked: u64,
    /// Those that took a command.
    pub maps_emitted: u64,
    /// The time from the end of its declaration to the end of its recording.
    pub record_nanoseconds: u64,
}

growable!(FfuseFrameStats.record_nanoseconds);

/// What the compiler made of a frame. The bytes of traffic are modelled, not measured.
#[repr(C)]
pub struct FfusePlanStats {
    /// The size of this struct.
    pub struct_size: usize,
    /// The passes that run, the engine's own copies and clears included.
    pub passes: u32,
    /// The passes that do not, because nothing needs their results.
    pub culled: u32,
    /// The rendering scopes.
    pub scopes: u32,
    /// The batches in which it is submitted.
    pub batches: u32,
    /// Read by load ops.
    pub loaded_bytes: u64,
    /// Written by store ops and resolves.
    pub stored_bytes: u64,
    /// Read as input attachments from memory.
    pub sampled_bytes: u64,
    /// Transient memory, after aliasing.
    pub transient_bytes: u64,
}

growable!(FfusePlanStats.transient_bytes);

fn plan(renderer: &Renderer) -> Result<&Plan> {
    renderer.plan().ok_or_else(|| FfuseResult::FfuseErrorOrder.because("no frame has compiled yet"))
}

/// The counts of the last frame that was recorded or prepared.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_renderer_frame_stats(
    renderer: FfuseRenderer,
    out: *mut FfuseFrameStats,
) -> FfuseResult {
    call(|| {
        let stats = renderer.with(|renderer| Ok(*renderer.stats()))?;
        let stats = FfuseFrameStats {
            struct_size: 0,
            compiled: stats.compiled.into(),
            threads: stats.threads as u32,
            command_buffers: stats.command_buffers as u32,
            secondaries: stats.secondaries as u32,
            barrier_calls: stats.barrier_calls,
            maps_asked: stats.state.maps.asked,
            maps_emitted: stats.state.maps.emitted,
            record_nanoseconds: stats.record_time.as_nanos() as u64,
        };
        // SAFETY: the C contract.
        unsafe { write(out, &stats) }
    })
}

/// The counts of the plan of the last frame that compiled.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_renderer_plan_stats(
    renderer: FfuseRenderer,
    out: *mut FfusePlanStats,
) -> FfuseResult {
    call(|| {
        renderer.with(|renderer| {
            let plan = plan(renderer)?;
            let traffic = plan.traffic();
            let stats = FfusePlanStats {
                struct_size: 0,
                passes: plan.steps.iter().flat_map(|step| step.passes()).count() as u32,
                culled: plan.culled.len() as u32,
                scopes: plan.scopes().count() as u32,
                batches: plan.batches.len() as u32,
                loaded_bytes: traffic.loaded,
                stored_bytes: traffic.stored,
                sampled_bytes: traffic.sampled,
                transient_bytes: plan.transient_bytes(),
            };
            // SAFETY: the C contract.
            unsafe { write(out, &stats) }
        })
    })
}

/// How long the GPU took over one scope, compute pass or transfer.
#[repr(C)]
pub struct FfuseGpuTime {
    /// The size of this struct.
    pub struct_size: usize,
    /// The names of its passes, joined by " + ".
    pub name: *const c_char,
    /// Its position among the plan's steps.
    pub step: u32,
    /// Whether it ran on the compute queue.
    pub asynchronous: VkBool32,
    /// From the start of the frame's first step.
    pub start_nanoseconds: u64,
    /// How long it took, with the barriers before it.
    pub nanoseconds: u64,
}

growable!(FfuseGpuTime.nanoseconds);

/// Takes one time, which is valid during the call.
pub type FfuseGpuTimeFn = Option<unsafe extern "C" fn(user: *mut c_void, time: &FfuseGpuTime)>;

/// Calls `visit` for each step of the latest timed frame that has finished. This never waits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_renderer_gpu_times(
    renderer: FfuseRenderer,
    visit: FfuseGpuTimeFn,
    user: *mut c_void,
) -> FfuseResult {
    call(|| {
        let visit = given(visit, "visit")?;
        for time in renderer.with(|renderer| Ok(renderer.poll_gpu_times()?.to_vec()))? {
            let name = c_string(&time.name);
            let time = FfuseGpuTime {
                struct_size: size_of::<FfuseGpuTime>(),
                name: name.as_ptr(),
                step: time.step as u32,
                asynchronous: (time.queue == Queue::Compute).into(),
                start_nanoseconds: time.start.as_nanos() as u64,
                nanoseconds: time.duration.as_nanos() as u64,
            };
            // SAFETY: the C contract.
            unsafe { visit(user, &time) };
        }
        Ok(())
    })
}

/// The forms in which a plan can be written.
#[repr(u32)]
#[derive(Clone, Copy, CheckedBitPattern)]
pub enum FfuseReportFormat {
    /// Plain text, with every decision and its reason.
    FfuseReportText = 0,
    /// JSON, for programs.
    FfuseReportJson = 1,
    /// A graph for Graphviz.
    FfuseReportDot = 2,
    /// A page that stands alone.
    FfuseReportHtml = 3,
}

impl From<FfuseReportFormat> for ReportFormat {
    fn from(format: FfuseReportFormat) -> Self {
        match format {
            FfuseReportFormat::FfuseReportText => Self::Text,
            FfuseReportFormat::FfuseReportJson => Self::Json,
            FfuseReportFormat::FfuseReportDot => Self::Dot,
            FfuseReportFormat::FfuseReportHtml => Self::Html,
        }
    }
}

/// Takes `length` bytes of UTF-8, which a zero follows. They are valid during the call.
pub type FfuseTextFn =
    Option<unsafe extern "C" fn(user: *mut c_void, text: *const c_char, length: usize)>;

/// Calls `take` once, with the whole plan of the last frame that compiled.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_renderer_report(
    renderer: FfuseRenderer,
    format: MaybeUninit<FfuseReportFormat>,
    take: FfuseTextFn,
    user: *mut c_void,
) -> FfuseResult {
    // SAFETY: the C contract.
    call(|| unsafe {
        let (format, take) = (variant(format, "format")?.into(), given(take, "take")?);
        let report = c_string(&renderer.with(|renderer| Ok(plan(renderer)?.report(format)))?);
        take(user, report.as_ptr(), report.count_bytes());
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_format_of_the_engine_has_a_number() {
        let numbered = (0_u32..).map_while(|number| bytemuck::checked::try_cast(number).ok());
        let formats = Vec::from_iter(numbered.map(|format: FfuseReportFormat| format.into()));
        assert!(ReportFormat::ALL.iter().all(|format| formats.contains(format)));
    }
}
