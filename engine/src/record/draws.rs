//! Checking draws, and turning them into commands.

use std::borrow::Borrow;
use std::ops::Range;

use ash::vk;

use super::encoder::{Encoder, check_indirect};
use crate::bind::StateRequest;
use crate::device::{FeatureBit, Gpu};
use crate::draw::{Call, Draw, DrawList, DrawState, Slice, out_of_range};
use crate::error::{Error, Problem, Result, Slot, require, within};
use crate::pipeline::{RasterObject, RasterPipeline, Recipe};
use crate::plan::Access;
use crate::resource::{BindGroup, BufferRange, StaticBuffer};

impl Encoder<'_> {
    #[inline(always)]
    pub fn draw(&mut self, draw: &Draw<'_>) -> Result<()> {
        let (state, pipeline) = (&draw.state, &*draw.state.pipeline.0);
        let mut record = || {
            self.apply(state, 1)?;
            if state.binds_resources(pipeline) {
                // A copy, so that a draw with nothing to bind never has to exist in memory.
                return self.bind_and_issue(&{ *draw });
            }
            self.push(&pipeline.program, self.filter.known.graphics.layout, draw.push)?;
            self.issue_direct(&draw.call, false);
            Ok(())
        };
        record().map_err(|error: Error| error.in_pipeline(&pipeline.program.name))
    }

    fn bind_and_issue(&mut self, draw: &Draw<'_>) -> Result<()> {
        self.bind_resources(&draw.state, 1)?;
        self.issue(&draw.state, &draw.call, draw.push)
    }

    pub fn draw_list(&mut self, list: &DrawList, range: Range<usize>) -> Result<()> {
        self.has_drawn = self.has_drawn.map(|has_drawn| has_drawn || range.start > 0);
        let sorted = if self.context.batch_state { list.sorted() } else { None };
        let items = &sorted.as_ref().map_or(&list.items, |sorted| &sorted.items)[range];
        for run in items.chunk_by(|a, b| a.state == b.state && self.context.batch_state) {
            let state = &list.states[run[0].state as usize];
            let mut record = || {
                self.apply(state, run.len() as u64)?;
                self.bind_resources(state, run.len() as u64)?;
                run.iter()
                    .try_for_each(|item| self.issue(state, &item.call, list.push_constants(item)))
            };
            record().map_err(|error| error.in_pipeline(&state.pipeline.0.program.name))?;
        }
        Ok(())
    }

    /// Sets all of `state` but its groups and buffers, for this many draws.
    #[inline(always)]
    fn apply<P: Borrow<RasterPipeline>, G, B>(
        &mut self,
        state: &DrawState<P, G, B>,
        draws: u64,
    ) -> Result<()> {
        let (gpu, pipeline): (&Gpu, &RasterObject) = (self.context.gpu, &state.pipeline.borrow().0);
        if let Some(slot) = state.mistake {
            return Err(out_of_range(slot).into());
        }
        let asked = StateRequest {
            pipeline: pipeline.program.id,
            masks: state.masks,
            coverage: state.coverage,
        };
        if self.filter.known.asked != Some(asked) || !std::ptr::eq(&*pipeline.program.gpu, gpu) {
            self.bind_pipeline(pipeline, asked)?;
        }
        match state.scissor {
            Some(scissor) => {
                self.filter.set_scissor(gpu, clip(scissor, self.area));
                self.draws_whole_area = false;
            }
            None if self.draws_whole_area => {}
            None => {
                self.filter.set_scissor(gpu, self.area);
                self.draws_whole_area = true;
            }
        }
        let stats = &mut self.filter.stats;
        stats.draws += draws;
        stats.state.coverage.asked += draws * u64::from(state.coverage.is_some());
        stats.state.descriptor_sets.asked += draws * pipeline.program.sets_used;
        Ok(())
    }

    #[inline(always)]
    fn bind_resources<P, G, B>(&mut self, state: &DrawState<P, G, B>, draws: u64) -> Result<()>
    where
        P: Borrow<RasterPipeline>,
        G: Borrow<BindGroup>,
        B: Borrow<StaticBuffer>,
    {
        let (gpu, pipeline): (&Gpu, &Recipe) = (self.context.gpu, &state.pipeline.borrow().0);
        if pipeline.program.group_sets != 0 {
            self.bind_groups(&pipeline.program, vk::PipelineBindPoint::GRAPHICS, &state.groups)?;
        }
        let buffers = pipeline.state.vertex_buffers.len() + usize::from(state.indices.is_some());
        self.filter.stats.state.buffers.asked += draws * buffers as u64;
        for buffer in &pipeline.state.vertex_buffers {
            let slice = state.vertices[buffer.binding as usize].as_ref();
            let slice =
                slice.ok_or(Problem::MissingSlot { slot: Slot::VertexBuffer(buffer.binding) })?;
            let range = self.resolve(slice, Access::Vertices)?;
            // Each alignment is a power of two.
            require(
                range.offset & u64::from(buffer.alignment - 1) == 0,
                "vertices start on a multiple of the size of their components",
            )?;
            self.filter.bind_vertices(gpu, buffer.binding, range);
        }
        state.indices.as_ref().map_or(Ok(()), |(slice, kind)| self.bind_indices(slice, *kind))
    }

    fn bind_indices<B: Borrow<StaticBuffer>>(
        &mut self,
        slice: &Slice<B>,
        kind: vk::IndexType,
    ) -> Result<()> {
        let range = self.resolve(slice, Access::Indices)?;
        if self.filter.known.indices != (range, kind) {
            require(
                matches!(kind, vk::IndexType::UINT16 | vk::IndexType::UINT32),
                "indices have 16 or 32 bits",
            )?;
            require(
                range.offset.is_multiple_of(index_bytes(kind)),
                "indices start on a multiple of their size",
            )?;
            self.filter.known.indices = (range, kind);
            self.filter.stats.state.buffers.emitted += 1;
            // SAFETY: the offset is aligned, and lies within an index buffer of this device.
            unsafe {
                self.context.gpu.raw.cmd_bind_index_buffer(
                    self.filter.raw,
                    range.raw,
                    range.offset,
                    kind,
                )
            }
        }
        Ok(())
    }

    /// Records the draw command, once [`apply`](Self::apply) has set `state`.
    #[inline(always)]
    fn issue<P: Borrow<RasterPipeline>, G, B: Borrow<StaticBuffer>>(
        &mut self,
        state: &DrawState<P, G, B>,
        call: &Call,
        push: &[u8],
    ) -> Result<()> {
        let pipeline: &Recipe = &state.pipeline.borrow().0;
        self.push(&pipeline.program, self.filter.known.graphics.layout, push)?;
        let indexed = state.indices.is_some();
        if let Some(commands) = &state.indirect {
            if self.context.gpu.info.workarounds.indirect_ignores_index_offset
                && let Some((indices, _)) = &state.indices
                && self.resolve(indices, Access::Indices)?.offset != 0
            {
                let fault = "its indirect draws take indices only from the start of a buffer";
                return Err(Problem::DriverFault { fault }.into());
            }
            return self.issue_indirect(
                self.resolve(commands, Access::Indirect)?,
                call.count,
                indexed,
            );
        }

        self.check_ranges(pipeline, call, indexed)?;
        self.issue_direct(call, indexed);
        Ok(())
    }

    #[inline(always)]
    fn issue_direct(&mut self, call: &Call, indexed: bool) {
        self.separate_draws();
        let (device, raw) = (&self.context.gpu.raw, self.filter.raw);
        // SAFETY: all state is set and fits the pass, and the ranges lie within the buffers.
        unsafe {
            match indexed {
                true => device.cmd_draw_indexed(
                    raw,
                    call.count,
                    call.instances,
                    call.first,
                    call.base_vertex,
                    call.first_instance,
                ),
                false => device.cmd_draw(
                    raw,
                    call.count,
                    call.instances,
                    call.first,
                    call.first_instance,
                ),
            }
        }
    }

    /// The values of indices are not seen here, so an indexed draw's vertices go unchecked.
    #[inline(always)]
    fn check_ranges(&self, pipeline: &Recipe, call: &Call, indexed: bool) -> Result<(), Problem> {
        let known = &self.filter.known;
        if indexed {
            let available = known.indices.0.bytes / index_bytes(known.indices.1);
            within("the range of indices", call.first.into(), call.count.into(), available)?;
        }
        for (buffer, &element) in pipeline.state.vertex_buffers.iter().zip(&pipeline.element_bytes)
        {
            let (first, count) = match buffer.rate {
                vk::VertexInputRate::INSTANCE => (call.first_instance, call.instances),
                _ if indexed => continue,
                _ => (call.first, call.count),
            };
            if count > 0 {
                let last = (u64::from(first) + u64::from(count) - 1) * u64::from(buffer.stride);
                within(
                    "the vertex data, in bytes,",
                    last,
                    element,
                    known.vertices[buffer.binding as usize].bytes,
                )?;
            }
        }
        Ok(())
    }

    fn issue_indirect(&mut self, commands: BufferRange, count: u32, indexed: bool) -> Result<()> {
        let gpu = self.context.gpu;
        let stride = if indexed {
            size_of::<vk::DrawIndexedIndirectCommand>()
        } else {
            size_of::<vk::DrawIndirectCommand>()
        } as u32;
        check_indirect(commands, u64::from(count) * u64::from(stride))?;
        let at_once = match gpu.info.feature_bits.contains(FeatureBit::MultiDrawIndirect) {
            true => gpu.info.properties.limits.max_draw_indirect_count.max(1),
            false => 1,
        };
        for first in (0..count).step_by(at_once as usize) {
            let (offset, count) = (
                commands.offset + u64::from(first) * u64::from(stride),
                at_once.min(count - first),
            );
            self.separate_draws();
            // SAFETY: all state is set and fits the pass, and the commands lie within the buffer.
            unsafe {
                match indexed {
                    true => gpu.raw.cmd_draw_indexed_indirect(
                        self.filter.raw,
                        commands.raw,
                        offset,
                        count,
                        stride,
                    ),
                    false => gpu.raw.cmd_draw_indirect(
                        self.filter.raw,
                        commands.raw,
                        offset,
                        count,
                        stride,
                    ),
                }
            }
        }
        Ok(())
    }
}

#[inline]
fn index_bytes(kind: vk::IndexType) -> u64 {
    if kind == vk::IndexType::UINT16 { 2 } else { 4 }
}

fn clip(rectangle: vk::Rect2D, area: vk::Rect2D) -> vk::Rect2D {
    let axis = |start: i32, length: u32, low: i32, span: u32| {
        let clamp = |edge: i64| edge.clamp(low.into(), i64::from(low) + i64::from(span));
        let (from, to) = (clamp(start.into()), clamp(i64::from(start) + i64::from(length)));
        (from as i32, (to - from) as u32)
    };
    let (x, width) =
        axis(rectangle.offset.x, rectangle.extent.width, area.offset.x, area.extent.width);
    let (y, height) =
        axis(rectangle.offset.y, rectangle.extent.height, area.offset.y, area.extent.height);
    vk::Rect2D { offset: vk::Offset2D { x, y }, extent: vk::Extent2D { width, height } }
}
