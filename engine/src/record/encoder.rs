//! One pass being recorded, and what its draws and dispatches have in common.

use std::borrow::Borrow;
use std::sync::Arc;

use ash::vk;

use super::context::Context;
use super::state_filter::StateFilter;
use crate::bind::PHANTOM_BARRIER;
use crate::device::Gpu;
use crate::draw::{Slice, Source};
use crate::error::{Error, Problem, Result, Slot, require, within};
use crate::graph::BufferId;
use crate::limits::MAX_DESCRIPTOR_SETS;
use crate::pipeline::{PassInterface, Program};
use crate::plan::{Access, Origin, PassIndex};
use crate::resource::{BindGroup, BufferRange, Group, StaticBuffer};
use crate::unrolled::each_place;

/// One pass, or part of one, being recorded.
pub(crate) struct Encoder<'r> {
    pub context: &'r Context<'r>,
    /// That of `context`, nearer at hand for each draw.
    pub gpu: &'r Gpu,
    pub filter: &'r mut StateFilter,
    pub pass: PassIndex,
    /// These two mean nothing in a compute pass.
    pub area: vk::Rect2D,
    pub viewport: vk::Viewport,
    /// Whether the scissor is known to be `area`.
    pub draws_whole_area: bool,
    /// If the pass's draws must be kept apart by barriers: whether one has drawn yet.
    pub has_drawn: Option<bool>,
}

impl<'r> Encoder<'r> {
    #[inline]
    pub fn new(
        context: &'r Context<'r>,
        filter: &'r mut StateFilter,
        pass: PassIndex,
        area: vk::Rect2D,
    ) -> Self {
        // Masks go through this pass's map, and the fixed state of shader objects through its scope.
        (filter.known.asked, filter.known.shaders) = Default::default();
        let viewport = vk::Viewport {
            x: area.offset.x as f32,
            y: area.offset.y as f32,
            width: area.extent.width as f32,
            height: area.extent.height as f32,
            min_depth: 0.0,
            max_depth: 1.0,
        };
        let keeps_apart = context.gpu.info.workarounds.hazards_ignore_locations
            && context.bound.passes[pass.index()].phantom_barriers.between_draws;
        let has_drawn = keeps_apart.then_some(false);
        Self {
            context,
            gpu: context.gpu,
            filter,
            pass,
            area,
            viewport,
            draws_whole_area: false,
            has_drawn,
        }
    }

    #[inline]
    pub fn interface(&self) -> &'r PassInterface {
        self.context.interface(self.pass)
    }

    /// Call it before each draw command.
    #[inline(always)]
    pub fn separate_draws(&mut self) {
        if self.has_drawn.is_some() {
            self.barrier_after_last_draw();
        }
    }

    #[cold]
    fn barrier_after_last_draw(&mut self) {
        if self.has_drawn.replace(true) == Some(true) {
            let view_mask = self.interface().view_mask();
            self.filter.by_region(self.context.gpu, view_mask, &[PHANTOM_BARRIER]);
        }
    }

    #[inline(always)]
    pub fn bind_groups<G: Borrow<BindGroup>>(
        &mut self,
        program: &Program,
        point: vk::PipelineBindPoint,
        groups: &[Option<G>; MAX_DESCRIPTOR_SETS],
    ) -> Result<()> {
        let mut missing = program.group_sets;
        // Written out, so that the places that a draw leaves empty cost nothing.
        each_place!(groups, |set, group| {
            if missing >> set & 1 != 0 {
                missing ^= 1 << set;
                let group = &*group.borrow().0;
                if self.filter.known.groups[set] != group.id || !std::ptr::eq(self.gpu, &*group.gpu)
                {
                    self.bind_group(program, point, set as u32, group)?;
                }
            }
        });
        match missing {
            0 => Ok(()),
            _ => Err(Problem::MissingSlot { slot: Slot::Set(missing.trailing_zeros()) }.into()),
        }
    }

    fn bind_group(
        &mut self,
        program: &Program,
        point: vk::PipelineBindPoint,
        set: u32,
        group: &Group,
    ) -> Result<()> {
        self.gpu.owns(&group.gpu)?;
        let layout = &program.layout.sets[set as usize];
        if !Arc::ptr_eq(&group.layout, layout) && group.layout.raw != layout.raw {
            let (expected, found) = (layout.to_string(), group.layout.to_string());
            return Err(Problem::InterfaceMismatch { slot: Slot::Set(set), expected, found }.into());
        }
        for &(_, binding, bytes) in program
            .group_blocks
            .iter()
            .filter(|block| block.0 == set && block.2 > group.smallest_buffer)
        {
            group.check_block(binding, bytes)?;
        }
        self.filter.bind_set(self.gpu, point, set, group.raw);
        self.filter.known.groups[set as usize] = group.id;
        Ok(())
    }

    /// The rest of a buffer from an offset on, if the pass may use it for `access`.
    #[inline(always)]
    pub fn resolve<B: Borrow<StaticBuffer>>(
        &self,
        (source, offset): &Slice<B>,
        access: Access,
    ) -> Result<BufferRange> {
        let whole = match source {
            Source::Static(buffer) => {
                let buffer = buffer.borrow().1;
                if buffer.gpu != std::ptr::from_ref(self.gpu).addr() {
                    return Err(Problem::ForeignHandle.into());
                }
                BufferRange { raw: buffer.raw, offset: 0, bytes: buffer.bytes }
            }
            Source::Frame(buffer) => self.declared_buffer(*buffer, access)?,
        };
        // No buffer is empty.
        if *offset != 0 {
            within("the byte at the buffer's offset", *offset, 1, whole.bytes)?;
        }
        Ok(BufferRange {
            raw: whole.raw,
            offset: whole.offset + offset,
            bytes: whole.bytes - offset,
        })
    }

    fn declared_buffer(&self, buffer: BufferId, access: Access) -> Result<BufferRange> {
        let (resource, declaration) =
            (self.context.graph.resolve(buffer.0)?, &self.context.plan.declaration);
        let declared = declaration
            .uses(self.pass)
            .iter()
            .any(|u| u.resource == resource && u.access == access);
        if !declared && declaration[resource].origin != Origin::Constant {
            let advice = "declare it with `vertex_buffer`, `index_buffer` or `indirect_buffer`";
            return Err(declaration.blame(self.pass, resource, Problem::Undeclared { advice }));
        }
        Ok(self.context.bound.backings[resource.index()].buffer().unwrap_or_default())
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
                self.gpu.raw.cmd_push_constants(
                    self.filter.raw,
                    layout,
                    program.push_stages,
                    0,
                    bytes,
                )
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
