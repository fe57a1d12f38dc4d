//! One dispatch, with all of its state.

use ash::vk;
use bytemuck::NoUninit;

use super::draw::{BufferSource, Slice, out_of_range};
use super::encoder::{Encoder, check_indirect};
use crate::device::pipeline::ComputePipeline;
use crate::device::{BindGroup, StaticBuffer};
use crate::error::{Result, Slot, at_most};
use crate::limits::MAX_DESCRIPTOR_SETS;
use crate::plan::Access;

/// One dispatch with all of its state. Nothing carries over from the dispatch before.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Dispatch<'a> {
    pipeline: &'a ComputePipeline,
    workgroups: [u32; 3],
    indirect: Option<Slice<&'a StaticBuffer>>,
    groups: [Option<&'a BindGroup>; MAX_DESCRIPTOR_SETS],
    push: &'a [u8],
    mistake: Option<Slot>,
}

impl<'a> Dispatch<'a> {
    /// Dispatches this many workgroups.
    pub fn new(pipeline: &'a ComputePipeline, workgroups: [u32; 3]) -> Self {
        Self {
            pipeline,
            workgroups,
            indirect: None,
            groups: [None; MAX_DESCRIPTOR_SETS],
            push: &[],
            mistake: None,
        }
    }

    /// Takes the number of workgroups from a `VkDispatchIndirectCommand` in a buffer.
    pub fn indirect(
        pipeline: &'a ComputePipeline,
        buffer: impl Into<BufferSource<'a>>,
        offset: u64,
    ) -> Self {
        Self { indirect: Some((buffer.into().0, offset)), ..Self::new(pipeline, [0; 3]) }
    }

    /// Binds a group as descriptor set `set`.
    pub fn group(mut self, set: u32, group: &'a BindGroup) -> Self {
        match self.groups.get_mut(set as usize) {
            Some(place) => *place = Some(group),
            None => self.mistake = Some(Slot::Set(set)),
        }
        self
    }

    /// Sets the push constants, as [`Draw::push`](crate::Draw::push) does.
    pub fn push<T: NoUninit>(mut self, constants: &'a T) -> Self {
        self.push = bytemuck::bytes_of(constants);
        self
    }
}

impl Encoder<'_> {
    pub fn dispatch(&mut self, dispatch: &Dispatch<'_>) -> Result<()> {
        self.try_dispatch(dispatch)
            .map_err(|error| error.in_pipeline(&dispatch.pipeline.0.program.name))
    }

    fn try_dispatch(&mut self, dispatch: &Dispatch<'_>) -> Result<()> {
        let (gpu, program, point) =
            (self.context.gpu, &dispatch.pipeline.0.program, vk::PipelineBindPoint::COMPUTE);
        dispatch.mistake.map_or(Ok(()), |slot| Err(out_of_range(slot)))?;
        for (count, limit) in dispatch
            .workgroups
            .into_iter()
            .zip(gpu.profile.properties.limits.max_compute_work_group_count)
        {
            at_most("workgroups along one axis", count.into(), limit.into())?;
        }
        let indirect =
            dispatch.indirect.map(|slice| self.resolve(&slice, Access::Indirect)).transpose()?;
        indirect.map_or(Ok(()), |command| {
            check_indirect(command, size_of::<vk::DispatchIndirectCommand>() as u64)
        })?;

        if !self.context.batch_state {
            self.filter.forget();
        }
        let selection = self.context.select_compute(self.pass, dispatch.pipeline)?;
        self.filter.bind(gpu, point, &selection, program.graph_set);
        self.bind_groups(program, point, &dispatch.groups)?;
        self.push(program, selection.layout, dispatch.push)?;
        self.filter.stats.dispatches += 1;
        self.filter.stats.state.descriptor_sets.asked += program.sets_used;
        let [x, y, z] = dispatch.workgroups;
        // SAFETY: all state is set and fits the pass, and the counts or the command were checked.
        unsafe {
            match indirect {
                Some(command) => {
                    gpu.raw.cmd_dispatch_indirect(self.filter.raw, command.raw, command.offset)
                }
                None => gpu.raw.cmd_dispatch(self.filter.raw, x, y, z),
            }
        }
        Ok(())
    }
}
