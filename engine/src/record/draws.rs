//! Checking draws, and turning them into commands.

use std::borrow::Borrow;
use std::ops::Range;

use ash::vk;

use super::encoder::{Encoder, LastDraw};
use super::shape::Shape;
use crate::bind::StateRequest;
use crate::draw::{Call, Draw, DrawList, DrawState, Indirect, Item, OwnedState, out_of_range};
use crate::error::{Problem, Result, Slot, require, within};
use crate::limits::MAX_VERTEX_BINDINGS;
use crate::pipeline::{RasterObject, Recipe, VertexSlots};
use crate::plan::Access;
use crate::resource::{BindGroup, BufferRange, StaticBuffer};
use crate::unrolled::each_place;

const GRAPHICS: vk::PipelineBindPoint = vk::PipelineBindPoint::GRAPHICS;

/// The part of a draw's state that chooses its command.
struct Command<'s, B> {
    indices: Option<vk::IndexType>,
    indirect: Option<&'s Indirect<B>>,
    is_mesh: bool,
}

impl<'s, B> Command<'s, B> {
    #[inline(always)]
    fn of<P, G>(state: &'s DrawState<P, G, B>) -> Self {
        let indices = state.indices.as_ref().map(|(_, kind)| *kind);
        Self { indices, indirect: state.indirect.as_ref(), is_mesh: state.is_mesh }
    }
}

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
        let (state, given, command) = (&draw.state, Shape::of(draw), &Command::of(&draw.state));
        self.apply(pipeline, state, None)?;
        // The arms do the same, but in the first the compiler knows the shape.
        if self.shape.matches(given) {
            let buffers = self.bind_resources(pipeline, given, state)?;
            self.count(pipeline, state, buffers, 1);
            self.issue(pipeline, given, command, &draw.call, draw.push)
        } else {
            let buffers = self.bind_resources(pipeline, self.shape, state)?;
            self.count(pipeline, state, buffers, 1);
            self.issue(pipeline, self.shape, command, &draw.call, draw.push)
        }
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
        let pipeline = &*state.pipeline.0;
        self.apply(pipeline, state, Some(list.masks_vary(items[0].state as usize)))?;
        let (shape, command) = (self.shape, &Command::of(state));
        let buffers = self.bind_resources(pipeline, shape, state)?;
        // The arms do the same, but in the first two the compiler knows the command.
        let drawn = match command {
            Command { indices: None, indirect: None, is_mesh: false } if shape.is_direct() => {
                self.issue_run(pipeline, shape, command, list, items)
            }
            Command { indices: Some(_), indirect: None, is_mesh: false } if shape.is_direct() => {
                self.issue_run(pipeline, shape, command, list, items)
            }
            _ => self.issue_run(pipeline, shape, command, list, items),
        }?;
        self.count(pipeline, state, buffers, drawn as u64);
        Ok(drawn)
    }

    /// It finds the run's end as it goes, since a long list does not stay in the cache for a second look.
    #[inline(always)]
    fn issue_run(
        &mut self,
        pipeline: &Recipe,
        shape: Shape,
        command: &Command<'_, StaticBuffer>,
        list: &DrawList,
        items: &[Item],
    ) -> Result<usize> {
        let state = items[0].state;
        for (drawn, item) in items.iter().enumerate() {
            if item.state != state {
                return Ok(drawn);
            }
            self.issue(pipeline, shape, command, &item.call, list.push_constants(item))?;
        }
        Ok(items.len())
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
        if self.filter.known.asked != asked || !std::ptr::eq(&*pipeline.program.gpu, self.gpu) {
            self.bind_pipeline(pipeline, asked)?;
        }
        if state.scissor.is_some() || state.overrides.is_some() {
            self.set_draw_state(pipeline, &copied((state.scissor, state.overrides)))?;
        } else if !self.has_plain_state {
            self.set_draw_state(pipeline, &(None, None))?;
        }
        Ok(())
    }

    /// Counts draws that each ask for `state`, and for this many buffers.
    #[inline(always)]
    fn count<P, G, B>(
        &mut self,
        pipeline: &Recipe,
        state: &DrawState<P, G, B>,
        buffers: u64,
        draws: u64,
    ) {
        let stats = &mut self.filter.stats;
        stats.draws += draws;
        stats.state.coverage.asked += draws * u64::from(state.coverage.is_some());
        stats.state.descriptor_sets.asked += draws * pipeline.program.sets_used;
        stats.state.buffers.asked += draws * buffers;
    }

    /// Returns the number of buffers.
    #[inline(always)]
    fn bind_resources<P, G: Borrow<BindGroup>, B: Borrow<StaticBuffer>>(
        &mut self,
        pipeline: &Recipe,
        shape: Shape,
        state: &DrawState<P, G, B>,
    ) -> Result<u64> {
        self.bind_groups(&pipeline.program, shape.sets.into(), GRAPHICS, &state.groups)?;
        let (slots, mut buffers) = (&pipeline.vertex_slots, 0);
        let mut missing = shape.vertex_buffers;
        each_place!(state.vertices, |binding, slice| {
            if missing >> binding & 1 != 0 {
                (missing, buffers) = (missing ^ 1 << binding, buffers + 1);
                let range = self.resolve(slice, Access::Vertices)?;
                // Each alignment is a power of two.
                require(
                    range.offset == 0
                        || range.offset & u64::from(slots.slots[binding].alignment - 1) == 0,
                    "vertices start on a multiple of the size of their components",
                )?;
                self.filter.bind_vertices(self.gpu, binding as u32, range);
            }
        });
        if missing != 0 {
            return Err(Problem::MissingSlot {
                slot: Slot::VertexBuffer(missing.trailing_zeros()),
            }
            .into());
        }
        if let Some((slice, kind)) = &state.indices {
            buffers += 1;
            self.bind_indices(self.resolve(slice, Access::Indices)?, *kind)?;
        }
        Ok(buffers)
    }

    #[inline(always)]
    fn bind_indices(&mut self, range: BufferRange, kind: vk::IndexType) -> Result<(), Problem> {
        if range.differs_from(&self.filter.known.indices.0) || kind != self.filter.known.indices.1 {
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
                self.gpu.raw.cmd_bind_index_buffer(self.filter.raw, range.raw, range.offset, kind)
            }
        }
        Ok(())
    }

    /// Records the draw command, once [`apply`](Self::apply) has set the state.
    #[inline(always)]
    fn issue<B: Borrow<StaticBuffer>>(
        &mut self,
        pipeline: &Recipe,
        shape: Shape,
        &Command { indices: kind, indirect, is_mesh }: &Command<'_, B>,
        call: &Call,
        push: &[u8],
    ) -> Result<()> {
        self.push(&pipeline.program, shape.push_bytes, self.filter.known.graphics.layout, push)?;
        if let Some(indirect) = indirect {
            self.offset_uniform(&pipeline.program, GRAPHICS, call.uniform_offset)?;
            if self.context.gpu.info.workarounds.indirect_ignores_index_offset
                && kind.is_some()
                && self.filter.known.indices.0.offset != 0
            {
                let fault = "its indirect draws take indices only from the start of a buffer";
                return Err(Problem::DriverFault { fault }.into());
            }
            return self.issue_indirect(pipeline, &indirect.borrowed(), call.count, kind.is_some());
        }
        if !shape.is_direct() || is_mesh || call.uniform_offset != 0 {
            return self.issue_unusual(pipeline, is_mesh, kind, copied(*call));
        }
        self.check_ranges(&pipeline.vertex_slots, kind, call)?;
        self.issue_direct(call, kind.is_some());
        Ok(())
    }

    /// For meshes, a uniform offset, or a pass that needs something between its draws.
    #[inline(never)]
    fn issue_unusual(
        &mut self,
        pipeline: &Recipe,
        is_mesh: bool,
        kind: Option<vk::IndexType>,
        call: Call,
    ) -> Result<()> {
        self.offset_uniform(&pipeline.program, GRAPHICS, call.uniform_offset)?;
        if is_mesh || pipeline.mesh_limits.is_some() {
            return self.issue_mesh(pipeline, is_mesh, call);
        }
        self.check_ranges(&pipeline.vertex_slots, kind, &call)?;
        self.separate_draws();
        self.issue_direct(&call, kind.is_some());
        Ok(())
    }

    #[inline(always)]
    fn check_ranges(
        &self,
        slots: &VertexSlots,
        kind: Option<vk::IndexType>,
        call: &Call,
    ) -> Result<(), Problem> {
        if let Some(kind) = kind {
            let available = self.filter.known.indices.0.bytes / index_bytes(kind);
            within("the range of indices", call.first.into(), call.count.into(), available)?;
        }
        // The values of indices are not seen here, so an indexed draw's vertices go unchecked.
        match if kind.is_some() { slots.per_instance } else { slots.used } {
            0 => Ok(()),
            bindings => self.check_vertices(slots, bindings, copied(*call)),
        }
    }

    #[inline(always)]
    fn issue_direct(&mut self, call: &Call, indexed: bool) {
        let (device, raw) = (&self.gpu.raw, self.filter.raw);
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

    fn check_vertices(&self, slots: &VertexSlots, bindings: u8, call: Call) -> Result<(), Problem> {
        for binding in (0..MAX_VERTEX_BINDINGS).filter(|binding| bindings >> binding & 1 != 0) {
            let (first, count) = match slots.per_instance >> binding & 1 {
                0 => (call.first, call.count),
                _ => (call.first_instance, call.instances),
            };
            if count > 0 {
                let (slot, bound) = (slots.slots[binding], self.filter.known.vertices[binding]);
                let last = (u64::from(first) + u64::from(count) - 1) * u64::from(slot.stride);
                within("the vertex data, in bytes,", last, slot.element_bytes, bound.bytes)?;
            }
        }
        Ok(())
    }
}

#[inline]
fn index_bytes(kind: vk::IndexType) -> u64 {
    if kind == vk::IndexType::UINT16 { 2 } else { 4 }
}

/// A large argument is passed by its address, which must not be that of the `Draw`'s own field.
#[inline(always)]
fn copied<T>(value: T) -> T {
    std::hint::black_box(value)
}
