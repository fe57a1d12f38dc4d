//! Checking the draws of one pass, and turning them into commands.

use std::borrow::Borrow;
use std::ops::Range;
use std::sync::Arc;

use ash::vk;

use super::bound::Bound;
use super::draw::{Call, Draw, DrawState, Slice, Source, out_of_range};
use super::draw_list::DrawList;
use super::filter::Filter;
use super::select::Asked;
use super::timing::Timer;

use crate::device::buffer::BufferRange;
use crate::device::gpu::Gpu;

use crate::device::pipeline::program::Program;
use crate::device::pipeline::{PassInterface, Raster, RasterPipeline};
use crate::device::switches::Switch;
use crate::device::{BindGroup, StaticBuffer};
use crate::error::{Error, Problem, Result, Slot, require, within};
use crate::graph::Graph;
use crate::plan::{Access, Origin, PassIndex, Plan};

/// What every thread reads while a frame is recorded.
pub(super) struct Context<'r> {
    pub gpu: &'r Arc<Gpu>,
    pub plan: &'r Plan,
    pub bound: &'r Bound,
    pub graph: &'r Graph,
    pub slot: usize,
    pub batch_state: bool,
    pub timer: Option<Timer<'r>>,
}

/// One pass, or part of one, being recorded.
pub(super) struct Encoder<'r> {
    pub context: &'r Context<'r>,
    pub filter: &'r mut Filter,
    pub pass: PassIndex,
    /// These two mean nothing in a compute pass.
    pub area: vk::Rect2D,
    pub viewport: vk::Viewport,
    /// Whether the scissor is known to be `area`.
    pub draws_whole_area: bool,
}

impl<'r> Encoder<'r> {
    #[inline]
    pub fn new(
        context: &'r Context<'r>,
        filter: &'r mut Filter,
        pass: PassIndex,
        area: vk::Rect2D,
    ) -> Self {
        // Masks go through this pass's map, and the fixed state of shader objects through its scope.
        (filter.known.asked, filter.known.shaders) = (None, Default::default());
        let viewport = vk::Viewport {
            x: area.offset.x as f32,
            y: area.offset.y as f32,
            width: area.extent.width as f32,
            height: area.extent.height as f32,
            min_depth: 0.0,
            max_depth: 1.0,
        };
        Self { context, filter, pass, area, viewport, draws_whole_area: false }
    }

    #[inline]
    pub fn interface(&self) -> &'r PassInterface {
        self.context.bound.passes[self.pass.index()]
            .interface
            .as_ref()
            .expect("only raster passes draw")
    }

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
        let (gpu, pipeline): (&Gpu, &Raster) = (self.context.gpu, &state.pipeline.borrow().0);
        if let Some(slot) = state.mistake {
            return Err(out_of_range(slot).into());
        }
        let asked =
            Asked { pipeline: pipeline.program.id, masks: state.masks, coverage: state.coverage };
        if self.filter.known.asked != Some(asked) || !std::ptr::eq(&*pipeline.program.gpu, gpu) {
            self.select(pipeline, asked)?;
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
        let (gpu, pipeline): (&Gpu, &Raster) = (self.context.gpu, &state.pipeline.borrow().0);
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

    pub fn bind_groups<G: Borrow<BindGroup>>(
        &mut self,
        program: &Program,
        point: vk::PipelineBindPoint,
        groups: &[Option<G>],
    ) -> Result<()> {
        for (set, layout) in
            (0..).zip(&program.layout.sets).filter(|(set, _)| program.group_sets >> set & 1 != 0)
        {
            let slot = Slot::Set(set);
            let group =
                &groups[set as usize].as_ref().ok_or(Problem::MissingSlot { slot })?.borrow().0;
            self.context.gpu.owns(&group.gpu)?;
            if group.layout.raw != layout.raw {
                return Err(Problem::InterfaceMismatch {
                    slot,
                    expected: layout.to_string(),
                    found: group.layout.to_string(),
                }
                .into());
            }
            for &(_, binding, bytes) in program.group_blocks.iter().filter(|block| block.0 == set) {
                group.check_block(binding, bytes)?;
            }
            self.filter.bind_set(self.context.gpu, point, set, group.raw);
        }
        Ok(())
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

    /// The rest of a buffer from an offset on, if the pass may use it for `access`.
    #[inline]
    pub fn resolve<B: Borrow<StaticBuffer>>(
        &self,
        (source, offset): &Slice<B>,
        access: Access,
    ) -> Result<BufferRange> {
        let whole = match source {
            Source::Static(buffer) => {
                let buffer = &buffer.borrow().0;
                self.context.gpu.owns(&buffer.gpu)?;
                BufferRange { raw: buffer.raw, offset: 0, bytes: buffer.bytes }
            }
            Source::Frame(buffer) => {
                let (resource, declaration) =
                    (self.context.graph.resolve(buffer.0)?, &self.context.plan.declaration);
                let declared = declaration
                    .uses(self.pass)
                    .iter()
                    .any(|u| u.resource == resource && u.access == access);
                if !declared && declaration[resource].origin != Origin::Constant {
                    let advice =
                        "declare it with `vertex_buffer`, `index_buffer` or `indirect_buffer`";
                    return Err(declaration.blame(
                        self.pass,
                        resource,
                        Problem::Undeclared { advice },
                    ));
                }
                self.context.bound.backings[resource.index()].buffer().unwrap_or_default()
            }
        };
        within("the byte at the buffer's offset", *offset, 1, whole.bytes)?;
        Ok(BufferRange {
            raw: whole.raw,
            offset: whole.offset + offset,
            bytes: whole.bytes - offset,
        })
    }

    /// Sets the push constants of the bound pipeline.
    #[inline(always)]
    pub fn push(
        &mut self,
        program: &Program,
        layout: vk::PipelineLayout,
        bytes: &[u8],
    ) -> Result<()> {
        let wanted = program.push_bytes as usize;
        if wanted != 0 {
            let bytes = if bytes.len() == wanted { bytes } else { without_padding(bytes, wanted)? };
            // SAFETY: the layout's one range covers these bytes, with these stages.
            unsafe {
                self.context.gpu.raw.cmd_push_constants(
                    self.filter.raw,
                    layout,
                    program.layout.push.stage_flags,
                    0,
                    bytes,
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
        let pipeline: &Raster = &state.pipeline.borrow().0;
        self.push(&pipeline.program, self.filter.known.graphics.layout, push)?;
        let indexed = state.indices.is_some();
        if let Some(commands) = &state.indirect {
            if self.context.gpu.profile.workarounds.indirect_ignores_index_offset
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
    fn check_ranges(&self, pipeline: &Raster, call: &Call, indexed: bool) -> Result<(), Problem> {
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
        let at_once = match gpu.profile.switches.contains(Switch::MultiDrawIndirect) {
            true => gpu.profile.properties.limits.max_draw_indirect_count.max(1),
            false => 1,
        };
        for first in (0..count).step_by(at_once as usize) {
            let (offset, count) = (
                commands.offset + u64::from(first) * u64::from(stride),
                at_once.min(count - first),
            );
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

pub(super) fn check_indirect(commands: BufferRange, bytes: u64) -> Result<(), Problem> {
    require(
        commands.offset.is_multiple_of(4),
        "indirect commands start on a multiple of four bytes",
    )?;
    within("the indirect commands, in bytes,", 0, bytes, commands.bytes)
}

/// Alignment adds less than a struct's widest member. Anything longer is data that would be lost.
#[inline]
fn without_padding(bytes: &[u8], wanted: usize) -> Result<&[u8]> {
    match bytes.len().checked_sub(wanted) {
        Some(padding) if padding < wanted.min(16) => Ok(&bytes[..wanted]),
        _ => Err(wrong_size(wanted, bytes.len())),
    }
}

#[cold]
fn wrong_size(expected: usize, found: usize) -> Error {
    Problem::WrongSize { expected: expected as u64, found: found as u64 }.into()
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
