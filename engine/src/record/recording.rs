//! The way of a declared frame: look up its plan, bind it, and record it on threads.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use ash::vk;

use super::encoder::Context;
use super::job::{Job, Jobs};
use super::renderer::Engine;
use super::slot::Slot;
use super::split::{Content, PASS_COST, Piece, Place, Splitter};
use super::stats::FrameStats;
use super::steps::{Recorder, record_piece};
use super::threads::Threads;
use super::timing::timed_steps;
use crate::capabilities::Feature;
use crate::device::lock;
use crate::device::pipeline::interface::WriteMasks;
use crate::device::upload::Uploads;
use crate::error::{Error, Result};
use crate::plan::Queue;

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

impl Engine {
    /// # Safety
    /// The command buffer of [`Destination::Into`] is as [`Frame::record_into`](super::Frame::record_into) requires.
    pub unsafe fn record(&mut self, jobs: &Jobs<'_>, destination: Destination) -> Result<()> {
        puffin::profile_scope!("record frame");
        let started = Instant::now();
        let (gpu, open) = (&self.device.gpu, &self.open);
        open.graph.check()?;
        let mut options = self.options.compile;
        options.async_compute &= gpu.has(Feature::AsyncCompute)
            && matches!(destination, Destination::Engine | Destination::Prepare);
        let compiled = self.plans.select(gpu, &open.graph.declaration, options, self.frames)?;
        let is_new = self.plans.bind(gpu)?;
        self.histories.note_writes(&open.graph);

        let (plan, bound) = self.plans.current();
        self.profiler.name_passes(plan, bound);
        let entered = bound.enter(&open.externals, &open.graph.operands.clears);
        // SAFETY: the caller's promise.
        let stats = entered.and_then(|()| unsafe { self.record_bound(jobs, destination, is_new) });
        self.plans.current().1.leave(&self.open.externals);
        self.stats = FrameStats { compiled, record_time: started.elapsed(), ..stats? };
        Ok(())
    }

    unsafe fn record_bound(
        &mut self,
        jobs: &Jobs<'_>,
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
            after_other_plan: last_submitted.is_some_and(|id| id != bound.id),
        };
        let mut stats = FrameStats { threads: 1, ..FrameStats::default() };
        open.primaries.clear();
        open.batches.clear();

        if is_new || destination == Destination::Prepare {
            stats.pipelines_built =
                build_pipelines(&context, jobs, threads, threads.limit(options.threads))?;
        }
        match destination {
            Destination::Prepare => return Ok(stats),
            Destination::Into(commands) => {
                // SAFETY: the caller's promise. Without the compute queue a plan has one batch.
                let mut recorder = unsafe {
                    open.last_upload = prelude.record(&context, commands);
                    Recorder::new(&context, &jobs.by_pass, commands)
                };
                recorder.steps(0, Default::default(), (plan.steps.len(), Place::START), true)?;
                stats.add(&recorder.finish());
                return Ok(stats);
            }
            Destination::Engine | Destination::Host => {}
        }

        let passes = plan.declaration.passes.len() - plan.culled.len();
        let total = passes * PASS_COST + jobs.listed_draws + bound.callback_draws;
        let workers = match total / options.draws_per_thread.max(1) {
            0 | 1 => 1,
            worthwhile => worthwhile.min(threads.limit(options.threads)),
        };
        let secondaries = options.secondaries && gpu.has(Feature::InlineSecondaries);
        Splitter { plan, bound, jobs: &jobs.by_pass, secondaries, pieces: &mut open.pieces }
            .split(total, workers);
        record_pieces(&context, &jobs.by_pass, &mut open.pieces, slot, threads, &mut stats)?;

        // It comes first but is recorded last, as callbacks may have made textures.
        open.last_upload = 0;
        if prelude.is_needed() {
            let commands =
                slot.worker(0).take(gpu, Queue::Graphics, vk::CommandBufferLevel::PRIMARY)?;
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
        for piece in
            open.pieces.iter().filter(|piece| !matches!(piece.content, Content::Draws { .. }))
        {
            open.primaries.push(piece.raw);
            open.batches.push(piece.batch);
        }
        stats.command_buffers = open.primaries.len() + stats.secondaries;
        bound.callback_draws =
            ((stats.draws + stats.dispatches) as usize).saturating_sub(jobs.listed_draws);
        Ok(stats)
    }
}

/// What runs before a frame's first step.
struct Prelude<'a> {
    uploads: &'a Uploads,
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
            self.uploads.record(context.gpu, commands)
        }
    }
}

fn record_pieces(
    context: &Context<'_>,
    jobs: &[Job<'_>],
    pieces: &mut [Piece],
    slot: &mut Slot,
    threads: &Threads,
    stats: &mut FrameStats,
) -> Result<()> {
    for piece in pieces.iter_mut() {
        let secondary = matches!(piece.content, Content::Draws { .. });
        let level = if secondary {
            vk::CommandBufferLevel::SECONDARY
        } else {
            vk::CommandBufferLevel::PRIMARY
        };
        piece.raw = slot.worker(piece.worker).take(
            context.gpu,
            context.plan.batches[piece.batch].queue,
            level,
        )?;
        stats.secondaries += usize::from(secondary);
        stats.threads = stats.threads.max(piece.worker + 1);
    }
    let (pieces, workers) = (&*pieces, &slot.workers);
    let record = |worker: usize, scopes: bool| {
        let own = &mut *lock(&workers[worker]);
        let is_next = |piece: &Piece| {
            piece.worker == worker && scopes == matches!(piece.content, Content::Scope { .. })
        };
        for index in (0..pieces.len()).filter(|&index| is_next(&pieces[index])) {
            // SAFETY: the lock covers the worker's pools, and scopes come after all secondaries.
            match unsafe { record_piece(context, jobs, pieces, index) } {
                Ok(part) => own.stats.add(&part),
                Err(error) => return own.error = Some(error),
            }
        }
    };
    let first_error =
        || workers.iter().find_map(|worker| lock(worker).error.take()).map_or(Ok(()), Err);
    threads.run(stats.threads, &|worker| {
        puffin::profile_scope!("worker");
        record(worker, false);
    });
    first_error()?;
    if stats.secondaries > 0 {
        record(0, true);
        first_error()?;
    }
    workers.iter().for_each(|worker| stats.add(&lock(worker).stats));
    Ok(())
}

/// Builds every pipeline that the frame has announced, on all threads. Returns how many were new.
fn build_pipelines(
    context: &Context<'_>,
    jobs: &Jobs<'_>,
    threads: &Threads,
    limit: usize,
) -> Result<u64> {
    puffin::profile_scope!("build pipelines");
    let mut wanted: Vec<_> = jobs
        .announced
        .iter()
        .map(|&(pass, pipeline)| (pass, pipeline, WriteMasks::ALL, None))
        .collect();
    for (pass, job) in context.plan.declaration.passes().zip(jobs.by_pass.iter()) {
        match job {
            Job::Draws(list) => wanted.extend(
                list.states
                    .iter()
                    .map(|state| (pass, &state.pipeline, state.masks, state.coverage)),
            ),
            Job::Fullscreen(pipeline, _) => wanted.push((pass, pipeline, WriteMasks::ALL, None)),
            Job::Callback(_) | Job::None => {}
        }
    }
    let mut distinct = foldhash::HashSet::default();
    let mut missing = Vec::new();
    for (pass, pipeline, masks, coverage) in wanted {
        let Some(interface) = context.bound.passes[pass.index()].interface.as_deref() else {
            continue;
        };
        let state = pipeline.0.backend(interface).variant_state(masks, coverage);
        if distinct.insert((pipeline.0.program.id, interface, state))
            && !pipeline.0.has_variant(interface, state)
        {
            missing.push((pass, pipeline, interface, state));
        }
    }

    let (next, outcome) = (AtomicUsize::new(0), Mutex::new((0, None)));
    threads.run(missing.len().clamp(1, limit), &|_| {
        loop {
            let position = next.fetch_add(1, Ordering::Relaxed);
            let Some(&(pass, pipeline, interface, state)) = missing.get(position) else { break };
            let mut built = 0;
            let selected = context.select_raster(pass, &pipeline.0, interface, state, &mut built);
            let (total, first_error) = &mut *lock(&outcome);
            *total += built;
            if let Err(error) = selected
                && first_error.as_ref().is_none_or(|(earlier, _)| position < *earlier)
            {
                *first_error =
                    Some((position, error.in_pass(context.plan.declaration.pass_name(pass))));
            }
        }
    });
    let (built, error): (u64, Option<(usize, Error)>) = std::mem::take(&mut *lock(&outcome));
    error.map_or(Ok(built), |(_, error)| Err(error))
}
