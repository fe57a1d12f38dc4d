//! Checking dispatches, and turning them into commands.

use ash::vk;

use super::encoder::{Encoder, check_indirect, fit_push_constants};
use crate::draw::{Dispatch, out_of_range};
use crate::error::{Result, at_most};
use crate::plan::Access;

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
            .zip(gpu.info.properties.limits.max_compute_work_group_count)
        {
            at_most("workgroups along one axis", count.into(), limit.into())?;
        }
        let indirect =
            dispatch.indirect.map(|slice| self.resolve(&slice, Access::Indirect)).transpose()?;
        indirect.map_or(Ok(()), |command| {
            check_indirect(command, size_of::<vk::DispatchIndirectCommand>() as u64)
        })?;

        if !self.context.batch_state {
            self.forget();
        }
        let (pipelines, pass) = self.context.pass(self.pass);
        let bound = pipelines.compute(&pass, dispatch.pipeline)?;
        self.filter.bind(gpu, point, &bound, program.graph_set);
        self.bind_groups(program, program.group_sets, point, &dispatch.groups)?;
        self.offset_uniform(program, point, dispatch.uniform_offset)?;
        let push = fit_push_constants(dispatch.push, program.push_bytes)?;
        self.filter.push(gpu, point, program.push_stages, push);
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
