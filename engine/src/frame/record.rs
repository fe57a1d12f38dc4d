//! The way of a declared frame: look up its plan, bind it, and record it on threads.

use std::time::Instant;

use ash::vk;

use super::state::RendererState;
use crate::bind::timed_steps;
use crate::capabilities::Feature;
use crate::device::Ticket;
use crate::error::{Error, Result};
use crate::plan::Queue;
use crate::record::{
    Content, Context, FrameStats, PASS_COST, PassBodies, Place, Recorder, Splitter,
    build_pipelines, record_pieces,
};
use crate::resource::Uploads;

/// Where a frame's commands go.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Destination {
    /// Nowhere: only the plan, the memory and the pipelines are made ready.
    Prepare,
    /// Into the engine's command buffers, for its queues.
    Engine,
    /// Into the engine's command buffers, for the host's graphics queue.
    Host,
    /// Into this open command buffer of the host's.
    Into(vk::CommandBuffer),
}

impl RendererState {
    /// # Safety
    /// The command buffer of [`Destination::Into`] is as [`Frame::record_into`](crate::Frame::record_into) requires.
    pub unsafe fn record(
        &mut self,
        bodies: &mut PassBodies<'_>,
        destination: Destination,
    ) -> Result<()> {
        puffin::profile_scope!("record frame");
        let started = Instant::now();
        let (gpu, open) = (&self.device.gpu, &mut self.open);
        open.graph.check()?;
        let mut options = self.options.compile;
        options.async_compute &= gpu.has(Feature::AsyncCompute)
            && matches!(destination, Destination::Engine | Destination::Prepare);
        let mut is_cached = self.plans.select(&open.graph.declaration, options, self.frames);
        if !is_cached && self.zero_fills.find(&open.graph.declaration) {
            self.zero_fills.insert(&mut open.graph.declaration);
            open.graph
                .operands
                .parts
                .iter_mut()
                .for_each(|(pass, _)| self.zero_fills.renumber(pass));
            bodies.make_room(&self.zero_fills);
            is_cached = self.plans.select(&open.graph.declaration, options, self.frames);
        }
        if !is_cached {
            self.plans.add(gpu, &open.graph.declaration, options, self.frames)?;
        }
        let is_new = self.plans.bind(gpu)?;
        self.histories.note_writes(&open.graph);

        let (plan, bound) = self.plans.current();
        self.profiler.name_passes(plan, bound);
        let entered = bound.enter(&open.externals, &open.graph.operands);
        // SAFETY: the caller's promise.
        let stats =
            entered.and_then(|()| unsafe { self.record_bound(bodies, destination, is_new) });
        self.plans.current().1.leave(&self.open.externals);
        self.stats = FrameStats { compiled: !is_cached, record_time: started.elapsed(), ..stats? };
        Ok(())
    }

    unsafe fn record_bound(
        &mut self,
        bodies: &PassBodies<'_>,
        destination: Destination,
        is_new: bool,
    ) -> Result<FrameStats> {
        let Self { device, options, threads, plans, slots, open, .. } = self;
        let last_submitted = plans.last_submitted;
        let (plan, bound) = plans.current();
        let (gpu, slot) = (&device.gpu, &mut slots[open.slot]);
        let is_timed =
            (options.gpu_timing || puffin::are_scopes_on()) && destination != Destination::Prepare;
        let timed_steps =
            is_timed.then(|| bound.timed_steps.get_or_init(|| timed_steps(gpu, plan)));
        let timer = timed_steps.map(|steps| slot.timestamps.begin(gpu, steps)).transpose()?;
        let context = Context {
            timer,
            gpu,
            plan,
            bound,
            graph: &open.graph,
            slot: open.slot,
            batch_state: options.batch_state,
        };
        // Another plan's resources lie in the same heaps, at offsets that this one knows nothing of.
        let prelude = Prelude {
            uploads: &device.uploads,
            ticket: open.ticket.expect("the frame is open"),
            after_other_plan: last_submitted.is_some_and(|id| id != bound.id),
        };
        let mut stats = FrameStats { threads: 1, ..FrameStats::default() };
        open.primaries.clear();
        open.batches.clear();

        if is_new || destination == Destination::Prepare {
            stats.pipelines_built = build_pipelines(
                &context,
                bodies,
                destination == Destination::Prepare,
                threads,
                threads.limit(options.threads),
            )?;
        }
        match destination {
            Destination::Prepare => return Ok(stats),
            Destination::Into(commands) => {
                // SAFETY: the caller's promise. Without the compute queue a plan has one batch.
                let mut recorder = unsafe {
                    open.last_upload = prelude.record(&context, commands);
                    Recorder::new(&context, &bodies.by_pass, commands)
                };
                recorder.steps(0, Default::default(), (plan.steps.len(), Place::START), true)?;
                stats.add(&recorder.finish());
                return Ok(stats);
            }
            Destination::Engine | Destination::Host => {}
        }

        let passes = plan.declaration.passes.len() - plan.culled.len();
        let total = passes * PASS_COST + bodies.listed_draws + bound.callback_draws;
        let workers = match total / options.draws_per_thread.max(1) {
            0 | 1 => 1,
            worthwhile => worthwhile.min(threads.limit(options.threads)),
        };
        if workers > 1
            && gpu.info.workarounds.addresses_race_with_builds
            && gpu.has(Feature::RayQueries)
        {
            bound.learn_addresses();
        }
        let secondaries = options.secondaries
            && gpu.has(Feature::InlineSecondaries)
            && !gpu.info.preferences.resumes_scopes;
        #[cfg(feature = "window")]
        let wait = self.presents.wait_point(plan);
        #[cfg(not(feature = "window"))]
        let wait = None;
        let pieces = &mut open.pieces;
        let ahead = Splitter { plan, bound, bodies: &bodies.by_pass, secondaries, wait, pieces }
            .split(total, workers);
        record_pieces(
            &context,
            &bodies.by_pass,
            &mut open.pieces,
            &mut slot.workers,
            threads,
            &mut stats,
        )?;

        // It comes first but is recorded last, as callbacks may have made textures.
        open.last_upload = 0;
        if prelude.is_needed() {
            let commands =
                slot.workers.get(0).take(gpu, Queue::Graphics, vk::CommandBufferLevel::PRIMARY)?;
            // SAFETY: the buffer is new, and the workers have ended.
            unsafe {
                Recorder::new(&context, &[], commands).begin(None)?;
                open.last_upload = prelude.record(&context, commands);
                gpu.raw
                    .end_command_buffer(commands)
                    .map_err(Error::from_call("vkEndCommandBuffer"))?;
            }
            open.primaries.push(commands);
            open.batches.push(0);
        }
        open.first_to_wait = None;
        for (index, piece) in open.pieces.iter().enumerate() {
            if ahead == Some(index) {
                open.first_to_wait = Some(open.primaries.len());
            }
            if !matches!(piece.content, Content::Draws { .. }) {
                open.primaries.push(piece.raw);
                open.batches.push(piece.batch);
            }
        }
        stats.command_buffers = open.primaries.len() + stats.secondaries;
        bound.callback_draws =
            ((stats.draws + stats.dispatches) as usize).saturating_sub(bodies.listed_draws);
        Ok(stats)
    }
}

/// What runs before a frame's first step.
struct Prelude<'a> {
    uploads: &'a Uploads,
    ticket: Ticket,
    after_other_plan: bool,
}

impl Prelude<'_> {
    fn is_needed(&self) -> bool {
        self.after_other_plan || self.uploads.are_pending()
    }

    /// Returns the number of the last upload that it carries.
    ///
    /// # Safety
    /// `commands` is recording for the graphics queue, outside a scope.
    unsafe fn record(&self, context: &Context<'_>, commands: vk::CommandBuffer) -> u64 {
        // SAFETY: the caller's promise.
        unsafe {
            if self.after_other_plan {
                context.gpu.full_barrier(commands);
            }
            self.uploads.record(context.gpu, commands, self.ticket)
        }
    }
}
