//! Declaring raster and compute passes.

use std::ffi::{c_char, c_void};
use std::sync::Arc;

use framefuse::Frame;
use framefuse::limits::MAX_USES_PER_PASS;

use crate::commands::{Callback, FfuseRecordFn};
use crate::frame::{FfuseFrame, Resources};
use crate::input::{flags, growable, read, read_at, require, text};
use crate::status::{Failure, FfuseResult, Result};
use crate::uses::{FfuseUse, Use};
use crate::vulkan::*;

/// A set of `FFUSE_PASS_` bits.
pub type FfusePassFlags = u32;

/// Keeps the pass even if nothing reads its results. Such passes stay in their declared order.
pub const FFUSE_PASS_SIDE_EFFECTS: FfusePassFlags = 1;
/// Runs a compute pass on the second queue, if there is one and the engine submits the frame.
pub const FFUSE_PASS_ASYNCHRONOUS: FfusePassFlags = 1 << 1;
/// Says that a raster pass blends with a second source, so its location 0 must be attachment 0.
pub const FFUSE_PASS_DUAL_SOURCE: FfusePassFlags = 1 << 2;
/// Says that a compute pass runs a ray-tracing pipeline and no compute shader. It binds its own
/// descriptor sets, and declares its shader binding table as an unbound read.
pub const FFUSE_PASS_TRACES_RAYS: FfusePassFlags = 1 << 3;
/// Lets a raster pass with a callback be merged on a device without local read, as a subpass. It may
/// also become one on a driver that prefers render pass objects. Its pipelines must
/// then follow `FfuseInterfaceInfo::render_pass`.
pub const FFUSE_PASS_ALLOW_RENDER_PASS: FfusePassFlags = 1 << 4;

/// A raster or compute pass.
#[repr(C)]
pub struct FfusePassInfo {
    /// The size of this struct.
    pub struct_size: usize,
    /// The name in errors, reports and debuggers.
    pub name: *const c_char,
    /// What it reads and writes.
    pub uses: *const FfuseUse,
    /// The number of `uses`.
    pub use_count: usize,
    /// Records its commands; null if it only clears or resolves.
    pub record: FfuseRecordFn,
    /// Passed to `record`. What it points to must live until the frame has been recorded.
    pub user: *mut c_void,
    /// The part of the attachments that a raster pass draws to; all zero is the whole.
    pub area: VkRect2D,
    /// The views that a raster pass draws, each to the layer of its number; 0 is no multiview.
    pub view_mask: u32,
    /// `FFUSE_PASS_` bits.
    pub flags: FfusePassFlags,
}

growable!(FfusePassInfo.flags);

fn within(place: impl std::fmt::Display, mut failure: Failure) -> Failure {
    failure.message = format!("{place}: {}", failure.message);
    failure
}

impl FfusePassInfo {
    /// Hands each use in turn to `add`, with the pass so far.
    ///
    /// # Safety
    /// The C contract.
    unsafe fn add_uses<Pass>(
        &self,
        mut pass: Pass,
        resources: &Resources,
        add: impl Fn(&Use<'_>, Pass) -> Result<Pass>,
    ) -> Result<Pass> {
        require(
            self.use_count <= MAX_USES_PER_PASS,
            format_args!("`use_count` is past the limit of {MAX_USES_PER_PASS}"),
        )?;
        for index in 0..self.use_count {
            // SAFETY: the caller's promise.
            let checked = || unsafe { Use::new(read_at(self.uses, index)?, resources) };
            pass = (checked().and_then(|used| add(&used, pass)))
                .map_err(|failure| within(format_args!("use {index}"), failure))?;
        }
        Ok(pass)
    }
}

/// # Safety
/// The C contract.
unsafe fn declare_pass(
    frame: FfuseFrame,
    info: *const FfusePassInfo,
    declare: impl FnOnce(&mut Frame<'static>, &str, &FfusePassInfo, &Arc<Resources>) -> Result<()>,
) -> FfuseResult {
    // SAFETY: the caller's promise.
    frame.declare(|frame, resources| unsafe {
        let info = read(info)?;
        let name = text(info.name, "name")?;
        declare(frame, name, &info, resources)
            .map_err(|failure| within(format_args!("pass \"{name}\""), failure))
    })
}

/// Names the file and the line that reports give for the passes and transfers declared from now on
/// in this frame, such as `__FILE__` and `__LINE__`. `file` is copied. A frame begins with an empty
/// one, which names none. It never causes a new plan.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_set_source(
    frame: FfuseFrame,
    file: *const c_char,
    line: u32,
) -> FfuseResult {
    frame.declare(|frame, _| {
        // SAFETY: the C contract.
        frame.set_source(unsafe { text(file, "file") }?, line);
        Ok(())
    })
}

/// Declares a pass that draws.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_raster(
    frame: FfuseFrame,
    info: *const FfusePassInfo,
) -> FfuseResult {
    // SAFETY: the C contract.
    unsafe {
        declare_pass(frame, info, |frame, name, info, resources| {
            let mut pass = frame.raster(name).views(info.view_mask);
            flags(
                info.flags,
                FFUSE_PASS_SIDE_EFFECTS | FFUSE_PASS_DUAL_SOURCE | FFUSE_PASS_ALLOW_RENDER_PASS,
                "flags",
            )?;
            if info.flags & FFUSE_PASS_ALLOW_RENDER_PASS != 0 {
                pass = pass.allow_render_pass();
            }
            if info.flags & FFUSE_PASS_DUAL_SOURCE != 0 {
                pass = pass.dual_source();
            }
            if info.flags & FFUSE_PASS_SIDE_EFFECTS != 0 {
                pass = pass.side_effects();
            }
            if info.area != VkRect2D::default() {
                let VkRect2D { offset, extent } = info.area;
                require(offset.x >= 0 && offset.y >= 0, "`area` has a negative offset")?;
                pass = pass.area([offset.x as u32, offset.y as u32], [extent.width, extent.height]);
            }
            let pass = info.add_uses(pass, resources, |used, pass| used.add_to_raster(pass))?;
            if let Some(callback) = Callback::new(info.record, info.user, resources) {
                pass.record(move |commands| callback.raster(commands));
            }
            Ok(())
        })
    }
}

/// Declares a pass that dispatches. There is no barrier between the dispatches of one pass.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_compute(
    frame: FfuseFrame,
    info: *const FfusePassInfo,
) -> FfuseResult {
    // SAFETY: the C contract.
    unsafe {
        declare_pass(frame, info, |frame, name, info, resources| {
            require(
                info.area == VkRect2D::default() && info.view_mask == 0,
                "a compute pass has no `area` or `view_mask`",
            )?;
            let known = FFUSE_PASS_SIDE_EFFECTS | FFUSE_PASS_ASYNCHRONOUS | FFUSE_PASS_TRACES_RAYS;
            flags(info.flags, known, "flags")?;
            let mut pass = frame.compute(name);
            if info.flags & FFUSE_PASS_SIDE_EFFECTS != 0 {
                pass = pass.side_effects();
            }
            if info.flags & FFUSE_PASS_ASYNCHRONOUS != 0 {
                pass = pass.asynchronous();
            }
            pass = info.add_uses(pass, resources, |used, pass| used.add_to(pass))?;
            if info.flags & FFUSE_PASS_TRACES_RAYS != 0 {
                pass = pass.traces_rays();
            }
            if let Some(callback) = Callback::new(info.record, info.user, resources) {
                pass.record(move |commands| callback.compute(commands));
            }
            Ok(())
        })
    }
}
