//! One pass being recorded, and what its draws and dispatches have in common.

use std::borrow::Borrow;
use std::sync::Arc;

use ash::vk;

use super::context::Context;
use super::repeat::Signature;
use super::state_filter::StateFilter;
use crate::bind::StateRequest;
use crate::device::Gpu;
use crate::draw::{Slice, Source};
use crate::error::{Error, Problem, Result, Slot, require, within};
use crate::format;
use crate::graph::BufferId;
use crate::limits::MAX_DESCRIPTOR_SETS;
use crate::pipeline::{PassInterface, Program};
use crate::plan::{Access, Origin, PassIndex, Plan, Use};
use crate::resource::{BindGroup, BufferRange, Group, StaticBuffer};
use crate::unrolled::each_place;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LastDraw {
    None,
    Own,
    /// The host's commands, whose pipelines do not ask for raster order.
    Other,
}

/// One pass, or part of one, being recorded.
pub(crate) struct Encoder<'r> {
    pub context: &'r Context<'r>,
    /// That of `context`, nearer at hand for each draw.
    pub gpu: &'r Gpu,
    pub filter: &'r mut StateFilter,
    pub pass: PassIndex,
    /// It means nothing in a compute pass.
    pub area: vk::Rect2D,
    /// The one that a callback has set.
    pub viewport: Option<vk::Viewport>,
    /// Whether the scissor, the viewport and the like are known to be those of a draw that sets none.
    pub has_plain_state: bool,
    /// By the last draw, if that is still bound.
    pub asked: StateRequest,
    /// That of the last draw, if another like it would need no state set.
    pub repeatable: Signature,
    /// If something must be recorded between the pass's draws: what has been drawn so far.
    pub last_draw: Option<LastDraw>,
}

impl<'r> Encoder<'r> {
    #[inline]
    pub fn new(
        context: &'r Context<'r>,
        filter: &'r mut StateFilter,
        pass: PassIndex,
        area: vk::Rect2D,
    ) -> Self {
        // The fixed state of shader objects goes through this pass's scope.
        filter.known.shaders = Default::default();
        let has_plain_state = filter.known.whole_area == Some(area);
        let is_separated =
            context.bound.separates_draws && context.bound.passes[pass.index()].separates_draws();
        let last_draw = is_separated.then_some(LastDraw::None);
        Self {
            context,
            gpu: context.gpu,
            filter,
            pass,
            area,
            viewport: None,
            has_plain_state,
            asked: StateRequest::default(),
            repeatable: Signature::default(),
            last_draw,
        }
    }

    /// For when something else may have set state.
    #[inline]
    pub fn forget(&mut self) {
        self.filter.forget();
        (self.asked, self.has_plain_state, self.repeatable) = Default::default();
    }

    #[inline]
    pub fn interface(&self) -> &'r PassInterface {
        self.context.interface(self.pass)
    }

    #[inline(always)]
    pub fn bind_groups<G: Borrow<BindGroup>>(
        &mut self,
        program: &Program,
        sets: u32,
        point: vk::PipelineBindPoint,
        groups: &[Option<G>; MAX_DESCRIPTOR_SETS],
    ) -> Result<()> {
        let mut missing = sets;
        // Written out, so that the places that a draw leaves empty cost nothing.
        each_place!(groups, |set, group| {
            if missing >> set & 1 != 0 {
                missing ^= 1 << set;
                let group = &*group.borrow().0;
                if self.filter.known.groups[set] != group.id {
                    std::hint::cold_path();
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
        for (id, name) in &group.images {
            self.check_is_read(*id, name)?;
        }
        self.filter.bind_set(self.gpu, point, set, group.raw);
        self.filter.known.groups[set as usize] = group.id;
        Ok(())
    }

    /// An image in a bind group is ready only if the pass declares all of it.
    fn check_is_read(&self, id: u64, name: &str) -> Result<()> {
        let Context { plan: Plan { declaration, .. }, bound, .. } = self.context;
        let reads_it = |used: &&Use| {
            used.access == Access::UnboundRead
                && bound.backings[used.resource.index()].image().is_some_and(|image| {
                    let whole = image.desc.whole();
                    image.id == id
                        && used.range.same_texels(&whole)
                        && format::each_aspect(whole.aspects).next() == Some(used.range.aspects)
                })
        };
        match declaration.uses(self.pass).iter().find(reads_it) {
            Some(used) if declaration.is_entangled(self.pass, used.resource) => {
                Err(declaration.blame(self.pass, used.resource, Problem::FeedbackLoop))
            }
            Some(_) => Ok(()),
            None => Err(Error::from(Problem::Undeclared {
                advice: "import an image of a bind group, and declare all of it with `reads`",
            })
            .on_resource(name)),
        }
    }

    /// Binds the graph's set with a draw's or a dispatch's offset.
    #[inline(always)]
    pub fn offset_uniform(
        &mut self,
        program: &Program,
        point: vk::PipelineBindPoint,
        offset: u32,
    ) -> Result<(), Problem> {
        match program.dynamic_uniform {
            Some(_) => self.filter.bind_offset(self.gpu, point, program.graph_set, offset),
            None => refuse_uniform_offset(offset),
        }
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
}

pub(super) fn check_indirect(commands: BufferRange, bytes: u64) -> Result<(), Problem> {
    require(
        commands.offset.is_multiple_of(4),
        "indirect commands start on a multiple of four bytes",
    )?;
    within("the indirect commands, in bytes,", 0, bytes, commands.bytes)
}

/// For a pipeline that takes none.
#[inline(always)]
pub(super) fn refuse_uniform_offset(offset: u32) -> Result<(), Problem> {
    require(offset == 0, "a uniform offset needs `dynamic_uniform` on the pipeline")
}

/// What to push for a pipeline that has `wanted` bytes of constants.
#[inline(always)]
pub(super) fn fit_push_constants(bytes: &[u8], wanted: u32) -> Result<&[u8], Problem> {
    let wanted = wanted as usize;
    if bytes.len() == wanted {
        return Ok(bytes);
    }
    std::hint::cold_path();
    // Alignment adds less than a struct's widest member. Anything longer is data that would be lost.
    match bytes.len().checked_sub(wanted) {
        Some(padding) if padding < wanted.min(16) || wanted == 0 => Ok(&bytes[..wanted]),
        _ => Err(Problem::WrongSize { expected: wanted as u64, found: bytes.len() as u64 }),
    }
}
