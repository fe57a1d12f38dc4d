//! Checking draws, and turning them into commands.

use std::borrow::Borrow;
use std::hint::cold_path;
use std::ops::Range;

use ash::vk;

use super::draw_buffers::DrawBuffers;
use super::encoder::{Encoder, LastDraw, fit_push_constants, refuse_uniform_offset};
use super::repeat::{Asks, Repeats, Signature, Slots};
use super::state_filter::StateFilter;
use crate::bind::StateRequest;
use crate::draw::{Call, Draw, DrawList, DrawState, Indirect, out_of_range};
use crate::error::{Problem, Result};
use crate::limits::MAX_VERTEX_BINDINGS;
use crate::pipeline::{Program, RasterObject, Recipe};
use crate::resource::{BindGroup, StaticBuffer};
use crate::unrolled::{copied, each_place};

const GRAPHICS: vk::PipelineBindPoint = vk::PipelineBindPoint::GRAPHICS;

impl Encoder<'_> {
    /// The way of a repeat is inlined, so that the `Draw` never has to exist in memory, and what it leaves
    /// unset costs nothing. That holds only while no call that is not inlined gets the address of a part of it.
    #[inline(always)]
    pub fn draw(&mut self, draw: &Draw<'_>) -> Result<()> {
        let signature = Signature::of(draw);
        if signature != Some(self.repeatable) {
            cold_path();
            return self.draw_first(&copied(*draw), signature);
        }
        let pipeline = &*draw.state.pipeline.0;
        self.repeat(pipeline, draw).map_err(|error| error.in_pipeline(&pipeline.program.name))
    }

    #[inline(always)]
    fn repeat(&mut self, pipeline: &Recipe, Draw { state, call, push }: &Draw<'_>) -> Result<()> {
        // Every check comes first, since the encoder's fields must be read again after a command.
        let (given, mut vertices) = (Slots::given_by(state), [None; MAX_VERTEX_BINDINGS]);
        self.bind_groups(&pipeline.program, given.sets, GRAPHICS, &state.groups)?;
        let slots = (&pipeline.vertex_slots, given.vertex_buffers);
        let buffers =
            DrawBuffers::find(self, state, slots, |_, at, range| vertices[at] = Some(range))?;
        check_plain(pipeline, &buffers, call)?;
        let (gpu, filter) = (self.gpu, &mut *self.filter);
        filter.repeats.uncounted += 1;
        each_place!(vertices, |at, range| { filter.bind_vertices(gpu, at as u32, *range) });
        buffers.bind_indices(gpu, filter);
        if !push.is_empty() {
            let Repeats { push_stages, push_bytes, .. } = filter.repeats;
            filter.push(gpu, GRAPHICS, push_stages, &push[..push_bytes as usize]);
        }
        filter.draw(gpu, call, state.indices.is_some());
        Ok(())
    }

    /// Records a draw, and makes ready for its repeats.
    #[inline(never)]
    fn draw_first(&mut self, draw: &Draw<'_>, signature: Option<Signature>) -> Result<()> {
        let (pipeline, asks) = (&*draw.state.pipeline.0, self.draw_once(draw)?);
        if let Some(signature) = signature
            && self.context.batch_state
            && self.is_plain(pipeline, &draw.state)
            && signature.slots() == Slots::taken_by(pipeline)
        {
            let Program { push_stages, push_bytes, .. } = pipeline.program;
            let StateFilter { repeats, stats, .. } = &mut *self.filter;
            repeats.settle(stats);
            *repeats = Repeats { push_stages, push_bytes, asks, uncounted: 0 };
            self.repeatable = signature;
        }
        Ok(())
    }

    /// Records any draw, and returns what it asked for.
    #[inline(always)]
    pub fn draw_once(&mut self, Draw { state, call, push }: &Draw<'_>) -> Result<Asks> {
        let pipeline = &*state.pipeline.0;
        let run = self.draw_run(pipeline, state, None, [(call, *push)]);
        run.map(|(asks, _)| asks).map_err(|error| error.in_pipeline(&pipeline.program.name))
    }

    pub fn draw_list(&mut self, list: &DrawList, range: Range<usize>) -> Result<()> {
        self.last_draw =
            self.last_draw.map(|last| if range.start > 0 { LastDraw::Own } else { last });
        let sorted = if self.context.batch_state { list.sorted() } else { None };
        let mut items = &sorted.as_ref().map_or(&list.items, |sorted| &sorted.items)[range];
        while let Some(first) = items.first() {
            let (state, masks_vary) =
                (&list.states[first.state as usize], list.masks_vary(first.state as usize));
            let (pipeline, most) =
                (&*state.pipeline.0, if self.context.batch_state { items.len() } else { 1 });
            // The run's end is found on the way, as a long list does not stay in the cache for a second look.
            let run = items[..most].iter().take_while(|item| item.state == first.state);
            let calls = run.map(|item| (&item.call, list.push_constants(item)));
            let (_, drawn) = self
                .draw_run(pipeline, state, Some(masks_vary), calls)
                .map_err(|error| error.in_pipeline(&pipeline.program.name))?;
            items = &items[drawn..];
        }
        Ok(())
    }

    /// Records calls that share a state, each with its push constants. Returns what each asked for, and
    /// their number.
    #[inline(always)]
    fn draw_run<'c, P, G: Borrow<BindGroup>, B: Borrow<StaticBuffer>>(
        &mut self,
        pipeline: &RasterObject,
        state: &DrawState<P, G, B>,
        masks_vary: Option<bool>,
        calls: impl IntoIterator<Item = (&'c Call, &'c [u8])>,
    ) -> Result<(Asks, usize)> {
        self.repeatable = Signature::default();
        self.apply(pipeline, state, masks_vary)?;
        let taken = Slots::taken_by(pipeline);
        self.bind_groups(&pipeline.program, taken.sets, GRAPHICS, &state.groups)?;
        let slots = (&pipeline.vertex_slots, taken.vertex_buffers);
        let buffers = DrawBuffers::find(
            self,
            state,
            slots,
            #[inline(always)]
            |own, at, range| own.filter.bind_vertices(own.gpu, at as u32, range),
        )?;
        let (is_plain, program, mut drawn) = (self.is_plain(pipeline, state), &pipeline.program, 0);
        let (gpu, filter) = (self.gpu, &mut *self.filter);
        buffers.bind_indices(gpu, filter);
        if is_plain {
            for (call, push) in calls {
                let push = fit_push_constants(push, program.push_bytes)?;
                check_plain(pipeline, &buffers, call)?;
                filter.push(gpu, GRAPHICS, program.push_stages, push);
                filter.draw(gpu, call, state.indices.is_some());
                drawn += 1;
            }
        } else {
            let (buffers, indirect) =
                (copied(buffers), state.indirect.as_ref().map(Indirect::borrowed));
            for (call, push) in calls {
                self.issue_unusual(
                    pipeline,
                    indirect.as_ref(),
                    state.is_mesh,
                    &buffers,
                    &copied(*call),
                    push,
                )?;
                drawn += 1;
            }
        }
        let asks = Asks {
            coverage: state.coverage.is_some(),
            sets: program.sets_used,
            buffers: buffers.count,
        };
        asks.count(drawn as u64, &mut self.filter.stats);
        Ok((asks, drawn))
    }

    /// Whether it is a direct draw of vertices that needs no command but its own.
    #[inline(always)]
    fn is_plain<P, G, B>(&self, pipeline: &Recipe, state: &DrawState<P, G, B>) -> bool {
        state.is_direct()
            && self.last_draw.is_none()
            && pipeline.mesh_limits.is_none()
            && pipeline.program.dynamic_uniform.is_none()
    }

    /// Sets all of `state` but its groups and buffers.
    #[inline(always)]
    fn apply<P, G, B>(
        &mut self,
        pipeline: &RasterObject,
        state: &DrawState<P, G, B>,
        masks_vary: Option<bool>,
    ) -> Result<()> {
        if let Some(slot) = state.mistake {
            return Err(out_of_range(slot).into());
        }
        let asked = StateRequest::new(pipeline, state.masks, state.coverage, masks_vary);
        if self.asked != asked {
            self.bind_pipeline(pipeline, asked)?;
        }
        if state.scissor.is_some() || state.overrides.is_some() {
            self.set_draw_state(pipeline, &copied((state.scissor, state.overrides)))?;
        } else if !self.has_plain_state {
            self.set_draw_state(pipeline, &(None, None))?;
        }
        Ok(())
    }

    /// Records a draw that is not plain, once its state is set and its buffers are bound.
    #[inline(never)]
    fn issue_unusual(
        &mut self,
        pipeline: &Recipe,
        indirect: Option<&Indirect<&StaticBuffer>>,
        is_mesh: bool,
        buffers: &DrawBuffers,
        call: &Call,
        push: &[u8],
    ) -> Result<()> {
        let (gpu, program, indices) = (self.gpu, &pipeline.program, buffers.indices);
        let push = fit_push_constants(push, program.push_bytes)?;
        self.filter.push(gpu, GRAPHICS, program.push_stages, push);
        self.offset_uniform(program, GRAPHICS, call.uniform_offset)?;
        if let Some(indirect) = indirect {
            if gpu.info.workarounds.indirect_ignores_index_offset
                && indices.is_some_and(|(range, _)| range.offset != 0)
            {
                let fault = "its indirect draws take indices only from the start of a buffer";
                return Err(Problem::DriverFault { fault }.into());
            }
            return self.issue_indirect(pipeline, indirect, call.count, indices.is_some());
        }
        if is_mesh || pipeline.mesh_limits.is_some() {
            return self.issue_mesh(pipeline, is_mesh, *call);
        }
        buffers.check_ranges(&pipeline.vertex_slots, call)?;
        self.separate_draws();
        self.filter.draw(gpu, call, indices.is_some());
        Ok(())
    }
}

#[inline(always)]
fn check_plain(pipeline: &Recipe, buffers: &DrawBuffers, call: &Call) -> Result<(), Problem> {
    refuse_uniform_offset(call.uniform_offset)?;
    buffers.check_ranges(&pipeline.vertex_slots, call)
}
