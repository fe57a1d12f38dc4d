//! The ways for a frame to reach the GPU.

use framefuse::FrameInFlight;

use crate::device::Child;
use crate::frame::{FfuseFrame, Stage};
use crate::input::{array, given, growable, read_optional, require};
use crate::status::{FfuseResult, call};
use crate::table::{self, handle};
use crate::vulkan::*;

/// A frame that the host has submitted. It holds the frame's resources.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct FfuseInFlight {
    /// 0 is the null handle.
    pub id: u64,
}

handle!(FfuseInFlight => Child<FrameInFlight>);

/// The host's semaphores, as for `vkQueueSubmit2` but with no `pNext`.
#[repr(C)]
pub struct FfuseSubmitInfo {
    /// The size of this struct.
    pub struct_size: usize,
    /// What the frame waits for before it starts.
    pub waits: *const VkSemaphoreSubmitInfo<'static>,
    /// The number of `waits`.
    pub wait_count: usize,
    /// What it signals when it ends.
    pub signals: *const VkSemaphoreSubmitInfo<'static>,
    /// The number of `signals`.
    pub signal_count: usize,
}

growable!(FfuseSubmitInfo.signal_count);

/// Compiles the frame and finds its memory, calls no callback, and ends it. Its plan is then cached,
/// and can be reported.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_frame_prepare(frame: FfuseFrame) -> FfuseResult {
    call(|| frame.with(|open| Ok(open.take_declared()?.prepare()?)))
}

/// Records the frame for `ffuse_frame_submit`, so that a host's lock on the queue can be brief.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_frame_record(frame: FfuseFrame) -> FfuseResult {
    call(|| {
        frame.with(|open| {
            open.stage = Some(Stage::Recorded(open.take_declared()?.record()?));
            Ok(())
        })
    })
}

/// Records the frame unless that is done, submits it and ends it. This does not wait for the GPU.
/// `info` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_submit(
    frame: FfuseFrame,
    info: *const FfuseSubmitInfo,
) -> FfuseResult {
    // SAFETY: the C contract.
    call(|| unsafe {
        let (waits, signals) = match read_optional(info)? {
            None => Default::default(),
            Some(info) => (
                array(info.waits, info.wait_count, "waits")?,
                array(info.signals, info.signal_count, "signals")?,
            ),
        };
        for semaphore in waits.iter().chain(signals) {
            not_null(semaphore.semaphore, "semaphore")?;
            require(semaphore.p_next.is_null(), "a VkSemaphoreSubmitInfo has a `pNext`")?;
        }
        frame.with(|open| {
            let recorded = match open.stage.take() {
                Some(Stage::Declaring(declaring)) => declaring.finish()?.record()?,
                Some(Stage::Recorded(recorded)) => recorded,
                other => return Err(open.refuse(other, "was not recorded for the host")),
            };
            Ok(recorded.submit_with(waits, signals)?)
        })
    })
}

/// Records the frame into command buffers for the host to submit to the graphics queue: once, in
/// order and in one batch. The array is valid until the frame ends. Call `ffuse_frame_submitted` next.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_frame_record_for_host(
    frame: FfuseFrame,
    out_buffers: Option<&mut *const VkCommandBuffer>,
    out_count: Option<&mut u32>,
) -> FfuseResult {
    call(|| {
        let (buffers, count) = (given(out_buffers, "out_buffers")?, given(out_count, "out_count")?);
        (*buffers, *count) = (std::ptr::null(), 0);
        frame.with(|open| {
            let recorded = open.take_declared()?.record_for_host()?;
            let all = recorded.command_buffers();
            (*buffers, *count) = (all.as_ptr(), all.len() as u32);
            open.stage = Some(Stage::ForHost(recorded));
            Ok(())
        })
    })
}

/// Records the frame, on this thread, into a primary command buffer for the graphics queue that is
/// outside any render pass. Its bound state is then undefined, and after a failure it must be
/// reset. Call `ffuse_frame_submitted` next.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_record_into(
    frame: FfuseFrame,
    command_buffer: VkCommandBuffer,
) -> FfuseResult {
    call(|| {
        let commands = not_null(command_buffer, "command_buffer")?;
        frame.with(|open| {
            // SAFETY: the C contract. C can create no texture or static buffer.
            let recorded = unsafe { open.take_declared()?.record_into(commands) }?;
            open.stage = Some(Stage::ForHost(recorded));
            Ok(())
        })
    })
}

/// Ends a frame that the host has submitted, or certainly will: after every earlier frame of the
/// device, and before every later one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_submitted(
    frame: FfuseFrame,
    out: Option<&mut FfuseInFlight>,
) -> FfuseResult {
    table::create(out, || {
        frame.with(|open| match open.stage.take() {
            Some(Stage::ForHost(recorded)) => {
                // SAFETY: the C contract.
                Ok(Child { object: unsafe { recorded.submitted() }, device: open.device() })
            }
            other => Err(open.refuse(other, "has been recorded for the host")),
        })
    })
}

/// Tells the engine that the GPU has finished the frame, and destroys the handle.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_in_flight_finished(in_flight: FfuseInFlight) -> FfuseResult {
    table::destroy(in_flight)
}
