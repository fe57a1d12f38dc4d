//! Draws whose arguments the GPU reads, and draws of mesh workgroups.

use ash::vk;

use super::encoder::{Encoder, check_indirect};
use crate::capabilities::Feature;
use crate::device::FeatureBit;
use crate::draw::{Call, Indirect};
use crate::error::{Problem, Result, at_most, require};
use crate::pipeline::Recipe;
use crate::plan::Access;
use crate::resource::{BufferRange, StaticBuffer};

/// The structure that each indirect command is.
#[derive(Clone, Copy)]
enum Command {
    Vertices,
    Indices,
    Mesh,
}

impl Command {
    fn bytes(self) -> u32 {
        (match self {
            Self::Vertices => size_of::<vk::DrawIndirectCommand>(),
            Self::Indices => size_of::<vk::DrawIndexedIndirectCommand>(),
            Self::Mesh => size_of::<vk::DrawMeshTasksIndirectCommandEXT>(),
        }) as u32
    }
}

impl Encoder<'_> {
    /// `most` is the number of commands, or the limit of the count in a buffer.
    pub(super) fn issue_indirect(
        &mut self,
        pipeline: &Recipe,
        indirect: &Indirect<&StaticBuffer>,
        most: u32,
        indexed: bool,
    ) -> Result<()> {
        let info = &self.context.gpu.info;
        let command = match (pipeline.mesh_limits, indexed) {
            (Some(_), true) => {
                return Err(
                    Problem::BrokenRule { rule: "a mesh pipeline takes no index buffer" }.into()
                );
            }
            (Some(_), false) => Command::Mesh,
            (None, true) => Command::Indices,
            (None, false) => Command::Vertices,
        };
        let (commands, stride) = (
            self.resolve(&indirect.commands, Access::Indirect)?,
            indirect.stride.unwrap_or(command.bytes()),
        );
        require(
            stride >= command.bytes() && stride.is_multiple_of(4),
            "the stride of indirect commands holds one, and is a multiple of four bytes",
        )?;
        let bytes = most
            .checked_sub(1)
            .map_or(0, |last| u64::from(last) * u64::from(stride) + u64::from(command.bytes()));
        check_indirect(commands, bytes)?;
        let limit = info.properties.limits.max_draw_indirect_count.max(1);
        if let Some(count) = &indirect.count {
            info.capabilities.need(Feature::IndirectCount)?;
            at_most("the number of indirect draws", most.into(), limit.into())?;
            let count = self.resolve(count, Access::Indirect)?;
            check_indirect(count, 4)?;
            self.draw_counted(command, commands, count, most, stride);
            return Ok(());
        }
        let is_joint =
            info.feature_bits.contains(FeatureBit::MultiDrawIndirect) && !self.must_part_draws();
        let at_once = if is_joint { limit } else { 1 };
        for first in (0..most).step_by(at_once as usize) {
            let offset = commands.offset + u64::from(first) * u64::from(stride);
            self.draw_indirect(
                command,
                BufferRange { offset, ..commands },
                at_once.min(most - first),
                stride,
            );
        }
        Ok(())
    }

    fn draw_indirect(&mut self, command: Command, commands: BufferRange, count: u32, stride: u32) {
        self.separate_draws();
        let (core, mesh) = (self.gpu.raw.fp_v1_0(), self.gpu.mesh.fp());
        let draw = match command {
            Command::Vertices => core.cmd_draw_indirect,
            Command::Indices => core.cmd_draw_indexed_indirect,
            Command::Mesh => mesh.cmd_draw_mesh_tasks_indirect_ext,
        };
        // SAFETY: all state is set and fits the pass, and the commands lie within the buffer.
        unsafe { draw(self.filter.raw, commands.raw, commands.offset, count, stride) }
    }

    fn draw_counted(
        &mut self,
        command: Command,
        commands: BufferRange,
        count: BufferRange,
        most: u32,
        stride: u32,
    ) {
        self.separate_draws();
        let (core, mesh) = (self.gpu.raw.fp_v1_2(), self.gpu.mesh.fp());
        let draw = match command {
            Command::Vertices => core.cmd_draw_indirect_count,
            Command::Indices => core.cmd_draw_indexed_indirect_count,
            Command::Mesh => mesh.cmd_draw_mesh_tasks_indirect_count_ext,
        };
        // SAFETY: as in `draw_indirect`. The feature is enabled, and the count lies within its buffer.
        unsafe {
            draw(
                self.filter.raw,
                commands.raw,
                commands.offset,
                count.raw,
                count.offset,
                most,
                stride,
            )
        }
    }

    /// For a direct draw of which either the pipeline or the draw is of meshes.
    pub(super) fn issue_mesh(
        &mut self,
        pipeline: &Recipe,
        is_mesh: bool,
        call: Call,
    ) -> Result<()> {
        let rule = "`Draw::mesh` draws with a mesh pipeline, and `Draw::new` with any other";
        let (limits, total) =
            pipeline.mesh_limits.filter(|_| is_mesh).ok_or(Problem::BrokenRule { rule })?;
        let [x, y, z] = call.workgroups();
        for (count, limit) in [x, y, z].into_iter().zip(limits) {
            at_most("workgroups along one axis", count.into(), limit.into())?;
        }
        at_most(
            "the workgroups of a draw",
            (u64::from(x) * u64::from(y)).saturating_mul(z.into()),
            total.into(),
        )?;
        self.separate_draws();
        // SAFETY: a mesh pipeline is bound, with all state, and the counts are within its limits.
        unsafe { self.gpu.mesh.cmd_draw_mesh_tasks(self.filter.raw, x, y, z) };
        Ok(())
    }
}
