//! Pipeline stages and accesses: what each mask stands for, and the order of stages.
//!
//! The stages of core Vulkan and of ray tracing are known. Those of other extensions match nothing.

use framefuse::vk::{
    AccessFlags2 as Access, ImageAspectFlags as Aspect, PipelineStageFlags2 as Stage,
};

macro_rules! mask {
    ($type:ident: $($flag:ident)|+) => { $type::from_raw($($type::$flag.as_raw())|+) };
}

const TESTS: Stage = mask!(Stage: EARLY_FRAGMENT_TESTS | LATE_FRAGMENT_TESTS);
pub const FRAMEBUFFER: Stage = mask!(Stage:
    EARLY_FRAGMENT_TESTS | FRAGMENT_SHADER | LATE_FRAGMENT_TESTS | COLOR_ATTACHMENT_OUTPUT);
pub const ON_COMPUTE_QUEUE: Stage = mask!(Stage:
    TOP_OF_PIPE | BOTTOM_OF_PIPE | ALL_COMMANDS | HOST | DRAW_INDIRECT | COMPUTE_SHADER
    | ALL_TRANSFER | COPY | BLIT | RESOLVE | CLEAR
    | RAY_TRACING_SHADER_KHR | ACCELERATION_STRUCTURE_BUILD_KHR);
pub const RAYS: Stage = Stage::RAY_TRACING_SHADER_KHR;
pub const BUILD: Stage = Stage::ACCELERATION_STRUCTURE_BUILD_KHR;
const TRANSFERS: Stage = mask!(Stage: COPY | BLIT | RESOLVE | CLEAR);
const VERTEX_INPUT: Stage = mask!(Stage: INDEX_INPUT | VERTEX_ATTRIBUTE_INPUT);
pub const PRE_RASTERIZATION: Stage = mask!(Stage:
    VERTEX_SHADER | TESSELLATION_CONTROL_SHADER | TESSELLATION_EVALUATION_SHADER | GEOMETRY_SHADER);
const GRAPHICS: Stage = Stage::from_raw(
    Stage::DRAW_INDIRECT.as_raw()
        | VERTEX_INPUT.as_raw()
        | PRE_RASTERIZATION.as_raw()
        | FRAMEBUFFER.as_raw(),
);
/// `ALL_COMMANDS` stays in the set. There it stands for the operations that have no stage: layout
/// transitions and ownership transfers.
pub const EVERY_COMMAND: Stage = Stage::from_raw(
    GRAPHICS.as_raw()
        | TRANSFERS.as_raw()
        | RAYS.as_raw()
        | BUILD.as_raw()
        | mask!(Stage: COMPUTE_SHADER | ALL_COMMANDS).as_raw(),
);

pub const WRITES: Access = mask!(Access:
    SHADER_STORAGE_WRITE | COLOR_ATTACHMENT_WRITE | DEPTH_STENCIL_ATTACHMENT_WRITE
    | TRANSFER_WRITE | HOST_WRITE | ACCELERATION_STRUCTURE_WRITE_KHR);
/// `SHADER_READ` stays in the set. There it stands for a build's read of its geometry, which has no other name.
pub const READS: Access = mask!(Access:
    INDIRECT_COMMAND_READ | INDEX_READ | VERTEX_ATTRIBUTE_READ | UNIFORM_READ | SHADER_SAMPLED_READ
    | SHADER_STORAGE_READ | INPUT_ATTACHMENT_READ | COLOR_ATTACHMENT_READ
    | DEPTH_STENCIL_ATTACHMENT_READ | TRANSFER_READ | HOST_READ | SHADER_READ
    | ACCELERATION_STRUCTURE_READ_KHR | SHADER_BINDING_TABLE_READ_KHR);

const PIPELINES: [&[Stage]; 3] = [
    &[
        Stage::DRAW_INDIRECT,
        Stage::INDEX_INPUT,
        Stage::VERTEX_ATTRIBUTE_INPUT,
        Stage::VERTEX_SHADER,
        Stage::TESSELLATION_CONTROL_SHADER,
        Stage::TESSELLATION_EVALUATION_SHADER,
        Stage::GEOMETRY_SHADER,
        Stage::EARLY_FRAGMENT_TESTS,
        Stage::FRAGMENT_SHADER,
        Stage::LATE_FRAGMENT_TESTS,
        Stage::COLOR_ATTACHMENT_OUTPUT,
    ],
    &[Stage::DRAW_INDIRECT, Stage::COMPUTE_SHADER],
    &[Stage::DRAW_INDIRECT, RAYS],
];

/// One side of a dependency, with every shorthand spelt out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Side {
    /// The synchronisation scope: the stages named, and those logically before or after them.
    pub execution: Stage,
    /// The stages of the access scope, which are only those named.
    pub stages: Stage,
    pub access: Access,
}

impl Side {
    pub fn source(stages: Stage, access: Access) -> Self {
        Self::new(stages, access, Stage::BOTTOM_OF_PIPE, |pipeline, named| {
            &pipeline[..pipeline.iter().rposition(|&s| named.contains(s)).unwrap_or(0)]
        })
    }

    pub fn destination(stages: Stage, access: Access) -> Self {
        Self::new(stages, access, Stage::TOP_OF_PIPE, |pipeline, named| {
            &pipeline[pipeline.iter().position(|&s| named.contains(s)).unwrap_or(pipeline.len())..]
        })
    }

    fn new(
        mask: Stage,
        access: Access,
        far_end: Stage,
        implied: impl Fn(&[Stage], Stage) -> &[Stage],
    ) -> Self {
        let stages = spell_stages(mask);
        let named = if mask.contains(far_end) { stages | EVERY_COMMAND } else { stages };
        let implied = PIPELINES.iter().flat_map(|pipeline| implied(pipeline, stages));
        let execution = implied.fold(named, |all, &stage| all | stage);
        Self { execution, stages, access: spell_access(access) }
    }

    pub fn holds(&self, stage: Stage, access: Access) -> bool {
        self.stages.contains(stage) && self.access.contains(access)
    }
}

pub fn spell_stages(mask: Stage) -> Stage {
    let shorthands = [
        (Stage::ALL_COMMANDS, EVERY_COMMAND),
        (Stage::ALL_GRAPHICS, GRAPHICS),
        (Stage::ALL_TRANSFER, TRANSFERS),
        (Stage::VERTEX_INPUT, VERTEX_INPUT),
        (Stage::PRE_RASTERIZATION_SHADERS, PRE_RASTERIZATION),
    ];
    let used = shorthands.into_iter().filter(|&(shorthand, _)| mask.contains(shorthand));
    used.fold(mask & (EVERY_COMMAND | Stage::HOST), |all, (_, stages)| all | stages)
}

pub fn spell_access(mask: Access) -> Access {
    let shorthands = [
        (Access::MEMORY_READ, READS),
        (Access::MEMORY_WRITE, WRITES),
        (
            Access::SHADER_READ,
            mask!(Access: SHADER_SAMPLED_READ | SHADER_STORAGE_READ | SHADER_BINDING_TABLE_READ_KHR),
        ),
        (Access::SHADER_WRITE, Access::SHADER_STORAGE_WRITE),
    ];
    let used = shorthands.into_iter().filter(|&(shorthand, _)| mask.contains(shorthand));
    used.fold(mask & (READS | WRITES), |all, (_, access)| all | access)
}

/// The accesses that any of `stages`, spelt out, can make.
pub fn accesses_of(stages: Stage) -> Access {
    let table = [
        (Stage::DRAW_INDIRECT, Access::INDIRECT_COMMAND_READ),
        (Stage::INDEX_INPUT, Access::INDEX_READ),
        (Stage::VERTEX_ATTRIBUTE_INPUT, Access::VERTEX_ATTRIBUTE_READ),
        (
            PRE_RASTERIZATION | Stage::FRAGMENT_SHADER | Stage::COMPUTE_SHADER | RAYS,
            mask!(Access:
                UNIFORM_READ | SHADER_SAMPLED_READ | SHADER_STORAGE_READ | SHADER_STORAGE_WRITE
                | ACCELERATION_STRUCTURE_READ_KHR),
        ),
        (RAYS, Access::SHADER_BINDING_TABLE_READ_KHR),
        (
            BUILD,
            mask!(Access:
                SHADER_READ | ACCELERATION_STRUCTURE_READ_KHR | ACCELERATION_STRUCTURE_WRITE_KHR),
        ),
        (Stage::FRAGMENT_SHADER, Access::INPUT_ATTACHMENT_READ),
        (TESTS, mask!(Access: DEPTH_STENCIL_ATTACHMENT_READ | DEPTH_STENCIL_ATTACHMENT_WRITE)),
        (
            Stage::COLOR_ATTACHMENT_OUTPUT,
            mask!(Access: COLOR_ATTACHMENT_READ | COLOR_ATTACHMENT_WRITE),
        ),
        (mask!(Stage: COPY | BLIT | RESOLVE), Access::TRANSFER_READ),
        (TRANSFERS, Access::TRANSFER_WRITE),
        (Stage::HOST, mask!(Access: HOST_READ | HOST_WRITE)),
    ];
    let rows = table.into_iter().filter(|&(makers, _)| stages.intersects(makers));
    rows.fold(Access::NONE, |all, (_, access)| all | access)
}

/// Where and how a draw reads or writes an attachment.
pub fn drawing(aspect: Aspect, writes: bool) -> (Stage, Access) {
    match (aspect, writes) {
        (Aspect::COLOR, false) => (Stage::COLOR_ATTACHMENT_OUTPUT, Access::COLOR_ATTACHMENT_READ),
        (Aspect::COLOR, true) => (Stage::COLOR_ATTACHMENT_OUTPUT, Access::COLOR_ATTACHMENT_WRITE),
        (_, false) => (TESTS, Access::DEPTH_STENCIL_ATTACHMENT_READ),
        (_, true) => (TESTS, Access::DEPTH_STENCIL_ATTACHMENT_WRITE),
    }
}

/// The single stages of a mask that is spelt out.
pub fn each_stage(stages: Stage) -> impl Iterator<Item = Stage> {
    let mut rest = stages.as_raw();
    std::iter::from_fn(move || {
        let lowest = rest & rest.wrapping_neg();
        rest ^= lowest;
        (lowest != 0).then_some(Stage::from_raw(lowest))
    })
}
