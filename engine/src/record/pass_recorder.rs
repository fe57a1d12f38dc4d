//! Recording the body of one pass.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;

use ash::vk;

use super::context::Context;
use super::encoder::Encoder;
use super::pass_body::PassBody;
use super::state_filter::StateFilter;
use super::transfer;
use crate::draw::Draw;
use crate::error::{Error, Result};
use crate::lock::lock;
use crate::pipeline::RasterPipeline;
use crate::plan::{PassIndex, PassKind};

/// The bodies of a frame's passes, ready to be recorded.
pub(super) struct PassRecorder<'r, 'a> {
    context: &'r Context<'r>,
    bodies: &'r [PassBody<'a>],
    /// Whether a profiler or a debugger is told of each pass.
    is_watched: bool,
}

impl<'r, 'a> PassRecorder<'r, 'a> {
    pub fn new(context: &'r Context<'r>, bodies: &'r [PassBody<'a>]) -> Self {
        Self { context, bodies, is_watched: puffin::are_scopes_on() || context.gpu.debug.is_some() }
    }

    /// The pass's barriers have been recorded, and its scope is open.
    #[inline(always)]
    pub fn record(
        &self,
        filter: &mut StateFilter,
        pass: PassIndex,
        area: vk::Rect2D,
        draws: Range<usize>,
    ) -> Result<()> {
        let outcome = match self.bodies.get(pass.index()) {
            _ if self.is_watched => self.record_watched(filter, pass, area, draws),
            Some(&PassBody::Fullscreen(pipeline, push)) => {
                self.fullscreen(filter, pass, area, pipeline, push)
            }
            _ => self.record_body(filter, pass, area, draws),
        };
        outcome.map_err(|error| error.in_pass(self.context.plan.declaration.pass_name(pass)))
    }

    /// Within a scope of the profiler's, and a label for debuggers.
    #[inline(never)]
    fn record_watched(
        &self,
        filter: &mut StateFilter,
        pass: PassIndex,
        area: vk::Rect2D,
        draws: Range<usize>,
    ) -> Result<()> {
        let (context, raw) = (self.context, filter.raw);
        let bound = &context.bound.passes[pass.index()];
        let scope = bound.profile_scope.filter(|_| puffin::are_scopes_on());
        let _profiled = scope.map(|id| puffin::ProfilerScope::new(id, ""));
        let label = context.gpu.debug.as_ref().zip(bound.label.as_ref());
        if let Some((debug, name)) = label {
            // SAFETY: the extension is enabled, and the label ends below, in this command buffer.
            unsafe {
                debug.cmd_begin_debug_utils_label(
                    raw,
                    &vk::DebugUtilsLabelEXT::default().label_name(name),
                )
            }
        }
        let outcome = self.record_body(filter, pass, area, draws);
        if let Some((debug, _)) = label {
            // SAFETY: it began above.
            unsafe { debug.cmd_end_debug_utils_label(raw) }
        }
        outcome
    }

    #[inline(always)]
    fn fullscreen(
        &self,
        filter: &mut StateFilter,
        pass: PassIndex,
        area: vk::Rect2D,
        pipeline: &RasterPipeline,
        push: &[u8],
    ) -> Result<()> {
        Encoder::new(self.context, filter, pass, area)
            .draw_once(&Draw { push, ..Draw::new(pipeline, 0..3) })
            .map(drop)
    }

    #[inline(never)]
    fn record_body(
        &self,
        filter: &mut StateFilter,
        pass: PassIndex,
        area: vk::Rect2D,
        draws: Range<usize>,
    ) -> Result<()> {
        let context = self.context;
        match self.bodies.get(pass.index()).unwrap_or(&PassBody::None) {
            PassBody::Draws(list) => Encoder::new(context, filter, pass, area)
                .draw_list(list, draws.start..draws.end.min(list.len())),
            &PassBody::Fullscreen(pipeline, push) => {
                self.fullscreen(filter, pass, area, pipeline, push)
            }
            PassBody::Callback(callback) => {
                let before = filter.stats.draws + filter.stats.dispatches;
                let encoder = Encoder::new(context, filter, pass, area);
                let outcome = catch_unwind(AssertUnwindSafe(|| lock(callback)(encoder)));
                filter.repeats.settle(&mut filter.stats);
                let made = filter.stats.draws + filter.stats.dispatches - before;
                context.bound.passes[pass.index()]
                    .callback_draws
                    .store(made as usize, Ordering::Relaxed);
                outcome.unwrap_or_else(|payload| Err(Error::from_panic(payload)))
            }
            PassBody::None => {
                if let PassKind::Transfer(op) = context.plan.declaration[pass].kind {
                    // SAFETY: the pass's barriers have just been recorded.
                    unsafe { transfer::record(context, filter.raw, pass, op) };
                }
                Ok(())
            }
        }
    }
}
