//! What a pipeline needs to know about an entry point.

use std::ffi::CString;

use spirv::{BuiltIn, Decoration, ExecutionMode, ExecutionModel, Op, StorageClass};

use super::bindings::{Binding, BlockSizes, bindings};
use super::error::Result;
use super::interface::{Varying, slots, varyings};
use super::module::{EntryPoint, Module, Variable};
use super::types::Type;
use super::usage::Usage;

/// The interface and effects of one entry point.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Reflection {
    pub entry_point: CString,
    /// Every descriptor variable of the module, sorted by set and binding.
    pub bindings: Vec<Binding>,
    /// The end of the push constant block that the entry point uses, rounded up to 4; or 0.
    pub push_constant_bytes: u32,
    /// Sorted by location, without built-ins.
    pub inputs: Vec<Varying>,
    /// As `inputs`. Of a fragment shader's outputs, only those that its code refers to.
    pub outputs: Vec<Varying>,
    pub discards: bool,
    /// Writes `FragDepth` or exports a stencil reference.
    pub writes_depth: bool,
    pub writes_sample_mask: bool,
    /// Has `SampleId`, `SamplePosition` or an input decorated with `Sample`.
    pub sample_shading: bool,
    pub early_fragment_tests: bool,
    /// Has storage writes or atomics.
    pub writes_memory: bool,
    pub writes_point_size: bool,
    /// The operands of `OpCapability`.
    pub capabilities: Vec<u32>,
    /// Has operations on subgroups.
    pub uses_subgroups: bool,
    /// Each execution mode that has one literal operand or none, with that or 0.
    pub modes: Vec<(ExecutionMode, u32)>,
    /// With each specialisation constant at its default.
    pub workgroup_size: Option<[u32; 3]>,
}

impl Reflection {
    pub(super) fn new<'a>(module: &Module<'a>, entry: &EntryPoint<'a>) -> Result<Reflection> {
        let usage = Usage::new(module, entry)?;
        let fragment = entry.model == Some(ExecutionModel::Fragment);
        let inputs = || module.interface(entry, StorageClass::Input);
        let outputs = module
            .interface(entry, StorageClass::Output)
            .filter(|output| !fragment || usage.uses(output));
        use ExecutionModel::{Geometry, MeshEXT, TessellationControl, TessellationEvaluation};
        let has_input_arrays =
            matches!(entry.model, Some(TessellationControl | TessellationEvaluation | Geometry));
        let has_output_arrays = matches!(entry.model, Some(TessellationControl | MeshEXT));
        let writes = |built_in| usage.writes_built_in(module, entry, built_in);
        Ok(Reflection {
            entry_point: CString::new(entry.name.as_str())
                .map_err(|_| entry.instruction.malformed("a name contains a zero byte"))?,
            bindings: bindings(module, &usage)?,
            push_constant_bytes: push_constant_bytes(module, &usage)?,
            inputs: varyings(&slots(
                module,
                inputs().map(|own| per_vertex(module, own, has_input_arrays)),
            )?),
            outputs: varyings(&slots(
                module,
                outputs.map(|own| per_vertex(module, own, has_output_arrays)),
            )?),
            discards: usage.discards,
            writes_depth: writes(BuiltIn::FragDepth) || writes(BuiltIn::FragStencilRefEXT),
            writes_sample_mask: writes(BuiltIn::SampleMask),
            sample_shading: fragment && inputs().any(|input| is_per_sample(module, input)),
            early_fragment_tests: module
                .has_mode(entry.function, ExecutionMode::EarlyFragmentTests),
            writes_memory: usage.writes_memory,
            writes_point_size: writes(BuiltIn::PointSize),
            capabilities: module.capabilities.clone(),
            uses_subgroups: usage.uses_subgroups,
            modes: modes(module, entry),
            workgroup_size: workgroup_size(module, entry),
        })
    }
}

/// Leaves out an array over vertices or primitives, whose elements share their locations.
fn per_vertex<'a>(module: &Module<'a>, variable: Variable<'a>, is_arrayed: bool) -> Variable<'a> {
    match module.types.get(variable.pointee) {
        Type::Array { element, .. }
            if is_arrayed && !module.decorations.has(variable.id, Decoration::Patch) =>
        {
            Variable { pointee: element, ..variable }
        }
        _ => variable,
    }
}

fn push_constant_bytes(module: &Module, usage: &Usage) -> Result<u32> {
    let mut variables = module.variables.values();
    let Some(block) = variables.find(|v| v.class == StorageClass::PushConstant && usage.uses(v))
    else {
        return Ok(0);
    };
    let end = BlockSizes::new(module).of(block.pointee, block)?;
    // Vulkan's ranges are whole words, and a block may end in an 8-bit or 16-bit member.
    (u32::try_from(end).ok().and_then(|end| end.checked_next_multiple_of(4)))
        .ok_or_else(|| block.instruction.malformed("the push constant block is too large"))
}

fn modes(module: &Module, entry: &EntryPoint) -> Vec<(ExecutionMode, u32)> {
    let globals = module.instructions().take_while(|own| own.op != Op::Function);
    let modes = globals.filter_map(|own| match (own.op, own.operands) {
        (Op::ExecutionMode, [function, mode, rest @ ..])
            if *function == entry.function && rest.len() <= 1 =>
        {
            Some((ExecutionMode::from_u32(*mode)?, rest.first().copied().unwrap_or(0)))
        }
        _ => None,
    });
    modes.collect()
}

/// The built-in, which overrides any execution mode, or else the mode.
fn workgroup_size(module: &Module, entry: &EntryPoint) -> Option<[u32; 3]> {
    let constants = |ids: [u32; 3]| {
        let [x, y, z] = ids.map(|id| module.types.array_length(id, entry.instruction).ok());
        Some([x?, y?, z?])
    };
    let is_built_in =
        |id| module.decorations.get(id, Decoration::BuiltIn) == Some(BuiltIn::WorkgroupSize as u32);
    let mut size = None;
    for instruction in module.instructions().take_while(|own| own.op != Op::Function) {
        match (instruction.op, instruction.operands) {
            (Op::ExecutionMode | Op::ExecutionModeId, &[function, mode, x, y, z])
                if function == entry.function =>
            {
                match ExecutionMode::from_u32(mode) {
                    Some(ExecutionMode::LocalSize) => size = Some([x, y, z]),
                    Some(ExecutionMode::LocalSizeId) => size = constants([x, y, z]),
                    _ => {}
                }
            }
            (Op::ConstantComposite | Op::SpecConstantComposite, &[_, id, x, y, z])
                if is_built_in(id) && size.is_some() =>
            {
                return constants([x, y, z]);
            }
            _ => {}
        }
    }
    size
}

fn is_per_sample(module: &Module, input: Variable) -> bool {
    let decorations = &module.decorations;
    let is = |built_in| {
        decorations.get(input.id, Decoration::BuiltIn) == Some(built_in as u32)
            || decorations.built_in_member(input.pointee, built_in).is_some()
    };
    is(BuiltIn::SampleId)
        || is(BuiltIn::SamplePosition)
        || decorations.has(input.id, Decoration::Sample)
        || decorations.members_with(module.types.element(input.pointee), Decoration::Sample) > 0
}
