//! Checking draws, and turning them into commands.

use std::borrow::Borrow;
use std::hint::cold_path;
use std::ops::Range;

use ash::vk;

use super::draw_buffers::DrawBuffers;
use super::encoder::{Encoder, LastDraw, fit_push_constants, refuse_uniform_offset};
use super::shape::Shape;
use super::stats::FrameStats;
use crate::bind::StateRequest;
use crate::draw::{Call, Draw, DrawList, DrawState, Item, OwnedState, out_of_range};
use crate::error::{Problem, Result};
use crate::pipeline::{RasterObject, Recipe};
use crate::resource::{BindGroup, StaticBuffer};
use crate::unrolled::copied;

const GRAPHICS: vk::PipelineBindPoint = vk::PipelineBindPoint::GRAPHICS;

impl Encoder<'_> {
    /// All of it is inlined, so that the `Draw` never has to exist in memory, and what it leaves unset
    /// costs nothing. That holds only while no call that is not inlined gets the address of a part of it.
    #[inline(always)]
    pub fn draw(&mut self, draw: &Draw<'_>) -> Result<()> {
        let pipeline = &*draw.state.pipeline.0;
        self.try_draw(pipeline, draw).map_err(|error| error.in_pipeline(&pipeline.program.name))
    }

    #[inline(always)]
    fn try_draw(&mut self, pipeline: &RasterObject, draw: &Draw<'_>) -> Result<()> {
        let (Draw { state, call, push }, shape) = (draw, Shape::of(&draw.state));
        self.apply(pipeline, state, None)?;
        if self.shape != shape || !state.is_direct() {
            cold_path();
            return self.draw_any(pipeline, &copied(*draw));
        }
        // Every check comes first, since the encoder's fields must be read again after a command.
        let buffers = self.bind_groups_and_find_buffers(pipeline, shape, state)?;
        let push = check_plain(pipeline, &buffers, call, push)?;
        let (gpu, filter) = (self.gpu, &mut *self.filter);
        count(&mut filter.stats, pipeline, state, &buffers, 1);
        buffers.bind(gpu, filter);
        filter.push(gpu, GRAPHICS, pipeline.program.push_stages, push);
        filter.draw(gpu, call, state.indices.is_some());
        Ok(())
    }

    /// For a draw that is not plain, or is given more or less than its pipeline takes.
    #[inline(never)]
    fn draw_any(&mut self, pipeline: &Recipe, Draw { state, call, push }: &Draw<'_>) -> Result<()> {
        let buffers = self.bind_groups_and_find_buffers(pipeline, self.shape, state)?;
        count(&mut self.filter.stats, pipeline, state, &buffers, 1);
        buffers.bind(self.gpu, self.filter);
        self.issue_any(pipeline, state, &buffers, call, push)
    }

    pub fn draw_list(&mut self, list: &DrawList, range: Range<usize>) -> Result<()> {
        self.last_draw =
            self.last_draw.map(|last| if range.start > 0 { LastDraw::Own } else { last });
        let sorted = if self.context.batch_state { list.sorted() } else { None };
        let mut items = &sorted.as_ref().map_or(&list.items, |sorted| &sorted.items)[range];
        while let Some(first) = items.first() {
            let state = &list.states[first.state as usize];
            let offered = if self.context.batch_state { items } else { &items[..1] };
            let drawn = self
                .draw_run(list, state, offered)
                .map_err(|error| error.in_pipeline(&state.pipeline.0.program.name))?;
            items = &items[drawn..];
        }
        Ok(())
    }

    /// Records the items up to the first that has another state, and returns their number.
    #[inline(always)]
    fn draw_run(&mut self, list: &DrawList, state: &OwnedState, items: &[Item]) -> Result<usize> {
        let (pipeline, number) = (&*state.pipeline.0, items[0].state);
        self.apply(pipeline, state, Some(list.masks_vary(number as usize)))?;
        let buffers = self.bind_groups_and_find_buffers(pipeline, self.shape, state)?;
        let (gpu, filter) = (self.gpu, &mut *self.filter);
        buffers.bind(gpu, filter);
        // The end is found on the way, as a long list does not stay in the cache for a second look.
        let (run, mut drawn) = (items.iter().take_while(|item| item.state == number), 0);
        if self.shape.is_plain() && state.is_direct() {
            for item @ Item { call, .. } in run {
                let push = check_plain(pipeline, &buffers, call, list.push_constants(item))?;
                filter.push(gpu, GRAPHICS, pipeline.program.push_stages, push);
                filter.draw(gpu, call, state.indices.is_some());
                drawn += 1;
            }
        } else {
            for item @ Item { call, .. } in run {
                self.issue_any(pipeline, state, &buffers, call, list.push_constants(item))?;
                drawn += 1;
            }
        }
        count(&mut self.filter.stats, pipeline, state, &buffers, drawn as u64);
        Ok(drawn)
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
            cold_path();
            self.bind_pipeline(pipeline, asked)?;
        }
        if state.scissor.is_some() || state.overrides.is_some() {
            self.set_draw_state(pipeline, &copied((state.scissor, state.overrides)))?;
        } else if !self.has_plain_state {
            cold_path();
            self.set_draw_state(pipeline, &(None, None))?;
        }
        Ok(())
    }

    #[inline(always)]
    fn bind_groups_and_find_buffers<P, G: Borrow<BindGroup>, B: Borrow<StaticBuffer>>(
        &mut self,
        pipeline: &Recipe,
        shape: Shape,
        state: &DrawState<P, G, B>,
    ) -> Result<DrawBuffers> {
        self.bind_groups(&pipeline.program, shape.sets(), GRAPHICS, &state.groups)?;
        DrawBuffers::of(state, self, &pipeline.vertex_slots, shape.vertex_buffers())
    }

    /// Records any draw, once its state is set and its buffers are bound.
    #[inline(never)]
    fn issue_any<P, G, B: Borrow<StaticBuffer>>(
        &mut self,
        pipeline: &Recipe,
        DrawState { indirect, is_mesh, .. }: &DrawState<P, G, B>,
        buffers: &DrawBuffers,
        call: &Call,
        push: &[u8],
    ) -> Result<()> {
        let (gpu, program, indices) = (self.gpu, &pipeline.program, buffers.indices());
        let push = fit_push_constants(push, program.push_bytes)?;
        self.filter.push(gpu, GRAPHICS, program.push_stages, push);
        self.offset_uniform(program, GRAPHICS, call.uniform_offset)?;
        if let Some(indirect) = indirect {
            if gpu.info.workarounds.indirect_ignores_index_offset
                && indices.is_some_and(|range| range.offset != 0)
            {
                let fault = "its indirect draws take indices only from the start of a buffer";
                return Err(Problem::DriverFault { fault }.into());
            }
            return self.issue_indirect(
                pipeline,
                &indirect.borrowed(),
                call.count,
                indices.is_some(),
            );
        }
        if *is_mesh || pipeline.mesh_limits.is_some() {
            return self.issue_mesh(pipeline, *is_mesh, *call);
        }
        buffers.check_ranges(&pipeline.vertex_slots, call)?;
        self.separate_draws();
        self.filter.draw(gpu, call, indices.is_some());
        Ok(())
    }
}

/// Returns the push constants to record.
#[inline(always)]
fn check_plain<'a>(
    pipeline: &Recipe,
    buffers: &DrawBuffers,
    call: &Call,
    push: &'a [u8],
) -> Result<&'a [u8]> {
    let push = fit_push_constants(push, pipeline.program.push_bytes)?;
    refuse_uniform_offset(call.uniform_offset)?;
    buffers.check_ranges(&pipeline.vertex_slots, call)?;
    Ok(push)
}

/// Counts draws that each ask for `state`.
#[inline(always)]
fn count<P, G, B>(
    stats: &mut FrameStats,
    pipeline: &Recipe,
    state: &DrawState<P, G, B>,
    buffers: &DrawBuffers,
    draws: u64,
) {
    stats.draws += draws;
    stats.state.coverage.asked += draws * u64::from(state.coverage.is_some());
    stats.state.descriptor_sets.asked += draws * pipeline.program.sets_used;
    stats.state.buffers.asked += draws * buffers.count();
}
