//! Recording the steps of a plan into one command buffer.

use ash::vk;

use super::context::Context;
use super::pass_body::PassBody;
use super::pass_recorder::PassRecorder;
use super::split::{Content, Cursor, Piece, Place};
use super::state_filter::StateFilter;
use super::stats::FrameStats;
use crate::bind::{BarrierCall, PHANTOM_BARRIER, TO_HOST, memory_barrier};
use crate::error::{Error, Result};
use crate::pipeline::PassInterface;
use crate::plan::{Dependency, Maps, PassIndex, Scope, Subpass, Work};
use crate::render_pass::RenderPassScope;

pub(crate) struct Recorder<'r, 'a> {
    context: &'r Context<'r>,
    passes: PassRecorder<'r, 'a>,
    filter: StateFilter,
}

/// Begins, fills and ends the command buffer of `pieces[index]`.
///
/// # Safety
/// That buffer has not begun, no other thread uses its pool meanwhile, and any secondaries that it
/// executes have been recorded.
pub(super) unsafe fn record_piece(
    context: &Context<'_>,
    bodies: &[PassBody<'_>],
    pieces: &[Piece],
    index: usize,
) -> Result<FrameStats> {
    let (piece, device) = (&pieces[index], &context.gpu.raw);
    // SAFETY: the caller's promise; the buffer begins before anything is recorded.
    let mut recorder = unsafe { Recorder::new(context, bodies, piece.raw) };
    match &piece.content {
        &Content::Steps { from, to, closes_batch } => {
            recorder.begin(None)?;
            recorder.steps(piece.batch, from, to, closes_batch)?;
        }
        &Content::Scope { step } => {
            recorder.begin(None)?;
            let own = pieces[..index]
                .iter()
                .rev()
                .take_while(|p| matches!(p.content, Content::Draws { .. }));
            recorder.execute_scope(step, &pieces[index - own.count()..index]);
        }
        Content::Draws { step, subpass, draws } => {
            let scope = scope_at(context, *step);
            let pass = scope.subpasses[*subpass].pass;
            recorder.begin(Some((*step, context.interface(pass))))?;
            // The primary can record nothing in a subpass of secondaries.
            if scope.render_pass.is_some() && draws.start == 0 {
                recorder.open_subpass(*step, scope, &scope.subpasses[*subpass]);
            }
            recorder.passes.record(
                &mut recorder.filter,
                pass,
                context.bound.prebuilt.steps[*step].area,
                draws.clone(),
            )?;
        }
    }
    // SAFETY: it is recording, and every scope in it has ended.
    unsafe { device.end_command_buffer(piece.raw) }
        .map_err(Error::from_call("vkEndCommandBuffer"))?;
    Ok(recorder.finish())
}

fn scope_at<'r>(context: &Context<'r>, step: usize) -> &'r Scope {
    context.plan.steps[step].scope().expect("only scopes are cut into secondaries")
}

impl<'r, 'a> Recorder<'r, 'a> {
    /// # Safety
    /// As for [`StateFilter::new`]. The buffer is for the queue of the steps that it will get.
    pub unsafe fn new(
        context: &'r Context<'r>,
        bodies: &'r [PassBody<'a>],
        raw: vk::CommandBuffer,
    ) -> Self {
        let passes = PassRecorder::new(context, bodies);
        // SAFETY: the caller's promise.
        Self { context, passes, filter: unsafe { StateFilter::new(raw) } }
    }

    pub fn finish(self) -> FrameStats {
        let mut stats = self.filter.stats;
        stats.state.pipelines.asked = stats.draws + stats.dispatches;
        stats.state.write_masks.asked = stats.draws;
        stats
    }

    /// Begins a primary, or a secondary that continues a scope.
    pub fn begin(&mut self, continues: Option<(usize, &PassInterface)>) -> Result<()> {
        let begin = |info: vk::CommandBufferBeginInfo<'_>| {
            let info = info.flags(info.flags | vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
            // SAFETY: the buffer's pool has been reset, and `info` points to live data.
            unsafe { self.context.gpu.raw.begin_command_buffer(self.filter.raw, &info) }
                .map_err(Error::from_call("vkBeginCommandBuffer"))
        };
        let Some((step, interface)) = continues else { return begin(Default::default()) };
        let continuing = vk::CommandBufferBeginInfo::default()
            .flags(vk::CommandBufferUsageFlags::RENDER_PASS_CONTINUE);
        if let Some((render_pass, (_, subpass))) =
            self.context.bound.render_pass(step).zip(interface.render_pass())
        {
            return begin(continuing.inheritance_info(&render_pass.inheritance(subpass as usize)));
        }
        let scope = &self.context.bound.prebuilt.steps[step];
        let mut rendering = vk::CommandBufferInheritanceRenderingInfo::default()
            .flags(scope.flags | vk::RenderingFlags::CONTENTS_INLINE_EXT)
            .view_mask(interface.view_mask())
            .color_attachment_formats(interface.color_formats())
            .depth_attachment_format(interface.depth_format())
            .stencil_attachment_format(interface.stencil_format())
            .rasterization_samples(interface.samples());
        let (mut locations, mut inputs) =
            (interface.explicit_locations(), interface.input_index_info());
        let mut inheritance = vk::CommandBufferInheritanceInfo::default();
        if scope.is_remapped {
            inheritance = inheritance.push_next(&mut locations);
        }
        if let Some(inputs) = &mut inputs {
            inheritance = inheritance.push_next(inputs);
        }
        // Pushed last to come first: validation checks the maps only if they follow it.
        let inheritance = inheritance.push_next(&mut rendering);
        begin(continuing.inheritance_info(&inheritance))?;
        self.filter.maps = Some(interface.maps);
        Ok(())
    }

    pub fn steps(
        &mut self,
        batch: usize,
        from: Cursor,
        to: Cursor,
        closes_batch: bool,
    ) -> Result<()> {
        let Context { plan, bound, .. } = *self.context;
        self.shield_barriers();
        for position in from.0..to.0 + usize::from(to.1 != Place::START) {
            let step = plan.batches[batch].steps[position];
            let start = if position == from.0 { from.1 } else { Place::START };
            let end = (position == to.0).then_some(to.1);
            if start == Place::START {
                self.mark(step, false);
                self.barriers(&bound.prebuilt.steps[step].barriers);
            }
            let prebuilt = &bound.prebuilt.steps[step];
            if let Some(pass) =
                prebuilt.only_pass.filter(|_| start == Place::START && end.is_none())
            {
                self.lone_pass(step, pass, prebuilt.area)?;
            } else {
                match &plan.steps[step].work {
                    Work::Scope(scope) => match bound.render_pass(step) {
                        Some(render_pass) => self.render_pass(step, scope, render_pass)?,
                        None => self.scope(step, scope, start, end)?,
                    },
                    Work::Pass(pass) => {
                        self.passes.record(&mut self.filter, *pass, vk::Rect2D::default(), 0..0)?
                    }
                }
            }
            if end.is_none() {
                self.mark(step, true);
            }
        }
        if closes_batch {
            self.barriers(&bound.prebuilt.closings[batch]);
            if let Some(timer) = self.context.timer.filter(|_| batch + 1 == plan.batches.len()) {
                // SAFETY: the last batch is on the graphics queue, and follows all the others.
                unsafe { timer.finish(self.context.gpu, self.filter.raw) };
                self.filter.stats.barrier_calls += 1;
            }
            self.shield_barriers();
        }
        Ok(())
    }

    /// Records a command that does nothing, if the driver skips a barrier at either end of a buffer.
    #[inline]
    fn shield_barriers(&mut self) {
        if self.context.gpu.info.workarounds.skips_outer_barriers {
            // SAFETY: the buffer is recording, and this is the mask that it began with.
            unsafe { self.context.gpu.raw.cmd_set_device_mask(self.filter.raw, 1) }
        }
    }

    #[inline]
    fn mark(&mut self, step: usize, ended: bool) {
        if let Some(timer) = self.context.timer {
            // SAFETY: this is called before a step's first part, and after its last.
            unsafe { timer.mark(self.context.gpu, self.filter.raw, step, ended) }
        }
    }

    #[inline(always)]
    fn barriers(&mut self, call: &BarrierCall) {
        if let Some(info) = self.context.bound.prebuilt.dependency_info(call) {
            self.barrier_call(&info);
        }
        if call.then_host {
            let barrier = [memory_barrier(&TO_HOST)];
            self.barrier_call(&vk::DependencyInfo::default().memory_barriers(&barrier));
        }
    }

    #[inline(always)]
    fn barrier_call(&mut self, info: &vk::DependencyInfo<'_>) {
        self.filter.stats.barrier_calls += 1;
        // SAFETY: the plan's barriers are valid at the places where it puts them.
        unsafe { self.context.gpu.raw.cmd_pipeline_barrier2(self.filter.raw, info) }
    }

    #[inline(always)]
    fn begin_scope(&mut self, step: usize, flags: vk::RenderingFlags) {
        let info = self.context.bound.prebuilt.rendering_info(step, flags);
        // SAFETY: no scope is open, and the attachments are in the layouts that the plan names.
        unsafe { self.context.gpu.raw.cmd_begin_rendering(self.filter.raw, &info) };
        if let Some(maps) = self.filter.maps.take() {
            self.filter.remapped |= maps.locations != Maps::IDENTITY.locations;
        }
    }

    #[inline]
    fn end_scope(&mut self) {
        // SAFETY: `begin_scope` has opened one.
        unsafe { self.context.gpu.raw.cmd_end_rendering(self.filter.raw) }
    }

    /// Records a scope of one pass without reading the plan, whose memory is cold.
    #[inline(always)]
    fn lone_pass(&mut self, step: usize, pass: PassIndex, area: vk::Rect2D) -> Result<()> {
        let render_pass = self.context.bound.render_pass(step);
        match render_pass {
            // SAFETY: only primaries record steps.
            Some(own) => unsafe { own.open(self.filter.raw, 0, area, vk::SubpassContents::INLINE) },
            None => {
                self.begin_scope(step, vk::RenderingFlags::empty());
                self.filter.stats.state.maps.asked += 2;
            }
        }
        self.passes.record(&mut self.filter, pass, area, 0..usize::MAX)?;
        match render_pass {
            // SAFETY: its one subpass is open.
            Some(own) => unsafe { own.end(self.filter.raw) },
            None => self.end_scope(),
        }
        Ok(())
    }

    /// Records part of a scope inline. The parts before and after it resume or are resumed.
    #[inline]
    fn scope(
        &mut self,
        step: usize,
        scope: &Scope,
        start: Place,
        end: Option<Place>,
    ) -> Result<()> {
        let flag = |on: bool, flag| if on { flag } else { vk::RenderingFlags::empty() };
        let flags = flag(start != Place::START, vk::RenderingFlags::RESUMING)
            | flag(end.is_some(), vk::RenderingFlags::SUSPENDING);
        self.begin_scope(step, flags);
        if start != Place::START {
            self.bridge_cut(scope);
        }
        for (subpass, draws) in start.until(end, scope.subpasses.len()) {
            let subpass = &scope.subpasses[subpass];
            if draws.start == 0 {
                self.open_subpass(step, scope, subpass);
            }
            self.set_maps(step, subpass.pass, false);
            self.passes.record(
                &mut self.filter,
                subpass.pass,
                self.context.bound.prebuilt.steps[step].area,
                draws,
            )?;
        }
        if end.is_some() {
            self.bridge_cut(scope);
        }
        self.end_scope();
        Ok(())
    }

    /// Records a whole render pass object inline.
    fn render_pass(
        &mut self,
        step: usize,
        scope: &Scope,
        render_pass: &RenderPassScope,
    ) -> Result<()> {
        let area = self.context.bound.prebuilt.steps[step].area;
        for (position, subpass) in scope.subpasses.iter().enumerate() {
            // SAFETY: only primaries record steps, and the subpasses come in turn.
            unsafe {
                render_pass.open(self.filter.raw, position, area, vk::SubpassContents::INLINE)
            };
            // Under multiview no state outlasts a subpass.
            if scope.view_mask != 0 {
                self.filter.forget();
            }
            self.open_subpass(step, scope, subpass);
            self.passes.record(&mut self.filter, subpass.pass, area, 0..usize::MAX)?;
        }
        // SAFETY: the last is open.
        unsafe { render_pass.end(self.filter.raw) };
        Ok(())
    }

    /// A barrier orders only the work of its own part of a suspended scope. So every dependency of
    /// the scope is also recorded on both sides of each cut.
    fn bridge_cut(&mut self, scope: &Scope) {
        // Those that show writes to reads, and those that hold writes back.
        let mut kinds = [Dependency::default(); 2];
        let between_draws = |subpass: &Subpass| {
            self.context.bound.passes[subpass.pass.index()]
                .feedback
                .iter()
                .flat_map(|own| &own.barriers)
        };
        for barrier in scope
            .subpasses
            .iter()
            .flat_map(|subpass| subpass.barriers.iter().chain(between_draws(subpass)))
        {
            kinds[usize::from(barrier.src_access.is_empty())].include(barrier);
        }
        let [first, last] = kinds.map(|kind| usize::from(kind != Dependency::default()));
        if first + last > 0 {
            self.filter.by_region(self.context.gpu, scope.view_mask, &kinds[1 - first..1 + last]);
        }
    }

    fn execute_scope(&mut self, step: usize, secondaries: &[Piece]) {
        let (scope, gpu) = (scope_at(self.context, step), self.context.gpu);
        self.shield_barriers();
        self.mark(step, false);
        self.barriers(&self.context.bound.prebuilt.steps[step].barriers);
        let (render_pass, area) =
            (self.context.bound.render_pass(step), self.context.bound.prebuilt.steps[step].area);
        if render_pass.is_none() {
            self.begin_scope(
                step,
                vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS
                    | vk::RenderingFlags::CONTENTS_INLINE_EXT,
            );
        }
        for piece in secondaries {
            let Content::Draws { subpass, draws, .. } = &piece.content else { continue };
            let (position, subpass) = (*subpass, &scope.subpasses[*subpass]);
            match render_pass {
                _ if draws.start > 0 => {}
                // SAFETY: each subpass has one first secondary, and they come in turn.
                Some(own) => unsafe {
                    own.open(
                        self.filter.raw,
                        position,
                        area,
                        vk::SubpassContents::SECONDARY_COMMAND_BUFFERS,
                    )
                },
                None => self.open_subpass(step, scope, subpass),
            }
            // The specification does not say that maps survive the execution of a secondary.
            self.set_maps(step, subpass.pass, true);
            // SAFETY: the secondary has ended, and inherits this scope with these maps.
            unsafe { gpu.raw.cmd_execute_commands(self.filter.raw, &[piece.raw]) }
        }
        match render_pass {
            // SAFETY: the last subpass is open.
            Some(own) => unsafe { own.end(self.filter.raw) },
            None => self.end_scope(),
        }
        self.mark(step, true);
    }

    #[inline]
    fn set_maps(&mut self, step: usize, pass: PassIndex, always: bool) {
        self.filter.stats.state.maps.asked += 2;
        if self.context.bound.prebuilt.steps[step].is_remapped {
            self.filter.set_maps(self.context.gpu, self.context.interface(pass), always);
        }
    }

    /// Records a subpass's barriers and clears.
    #[inline]
    fn open_subpass(&mut self, step: usize, scope: &Scope, subpass: &Subpass) {
        let Context { gpu, bound, .. } = *self.context;
        if !subpass.barriers.is_empty() {
            self.filter.by_region(gpu, scope.view_mask, &subpass.barriers);
        }
        if gpu.info.workarounds.hazards_ignore_locations
            && bound.passes[subpass.pass.index()].phantom_barriers.before_pass
        {
            self.filter.by_region(gpu, scope.view_mask, &[PHANTOM_BARRIER]);
        }
        for &(attachment, value) in &subpass.clears {
            let attachment = &scope.attachments[attachment];
            // A subpass numbers its attachments by location.
            let location = |index| subpass.maps.locations[index as usize];
            let index = attachment
                .index
                .map(|index| if scope.render_pass.is_some() { location(index) } else { index });
            let clear = vk::ClearAttachment {
                aspect_mask: attachment.range.aspects,
                color_attachment: index.unwrap_or(0),
                clear_value: self.context.graph.operands.clear_value(value),
            };
            let layer_count = if scope.view_mask == 0 { scope.layers } else { 1 };
            let area = vk::ClearRect {
                rect: bound.prebuilt.steps[step].area,
                base_array_layer: 0,
                layer_count,
            };
            // SAFETY: the attachment is in the open scope, and no map leaves it unused.
            unsafe {
                self.context.gpu.raw.cmd_clear_attachments(self.filter.raw, &[clear], &[area])
            }
        }
    }
}
