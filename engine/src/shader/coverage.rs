//! Rewrites a fragment shader to write its coverage to a colour output.
//!
//! An output variable that overlaps the location becomes private, so the code that uses it stays
//! as it is. Before the entry point returns, it copies the variable's other locations to new
//! outputs and stores the coverage.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use spirv::{BuiltIn, Capability, Decoration, ExecutionMode, Op, StorageClass};

use super::editor::{BuiltInPlace, Code, Editor};
use super::error::Result;
use super::instruction::Id;
use super::interface::{Slot, slots};
use super::module::{EntryPoint, Module, Variable};
use super::types::{Scalar, Type};
use super::usage::Usage;
use crate::format::Numeric;

/// Where a shader that emulates coverage-to-colour takes the coverage from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CoverageSource {
    /// The constant 1, for single-sampled attachments.
    One,
    /// The input sample mask, ANDed with the shader's own sample mask if it writes one.
    SampleMask,
    /// As `SampleMask`, after early depth and stencil tests. Needs `VK_EXT_post_depth_coverage`.
    PostDepth,
}

pub(super) fn rewrite<'a>(
    module: &Module<'a>,
    entry: &EntryPoint<'a>,
    location: u32,
    (numeric, bits): (Numeric, u32),
    source: CoverageSource,
) -> Result<Vec<u32>> {
    let usage = Usage::new(module, entry)?;
    let slots = slots(module, module.shared_interface(entry.function, StorageClass::Output))?;
    let displaced: BTreeMap<Id, Variable> = (slots.iter())
        .filter(|slot| slot.location == location)
        .map(|slot| (slot.variable, module.variables[&slot.variable]))
        .collect();
    for slot in &slots {
        if let Some(variable) = displaced.get(&slot.variable) {
            check_can_be_private(module, variable, slot)?;
        }
    }

    let mut editor = Editor::new(module);
    make_private(&mut editor, &displaced)?;
    let stand_ins = keep_for_other_entry_points(&mut editor, entry, &displaced)?;
    move_decorations(&mut editor, &displaced, &stand_ins);

    let mut epilogue = Code::default();
    for slot in slots.iter().filter(|slot| slot.location != location) {
        if let Some(variable) = displaced.get(&slot.variable).filter(|v| usage.uses(v)) {
            copy_out(&mut editor, &mut epilogue, entry, variable, slot);
        }
    }

    let type_id = editor.scalar(numeric);
    let coverage = match source {
        CoverageSource::One => editor.constant(numeric, 1),
        CoverageSource::SampleMask | CoverageSource::PostDepth => {
            let samples = surviving_samples(&mut editor, &mut epilogue, entry, &usage, type_id);
            low_bits(&mut editor, &mut epilogue, samples, numeric, bits)
        }
    };
    let output = add_output(&mut editor, entry, type_id, location);
    epilogue.push(Op::Store, &[output, coverage]);
    editor.run_on_return(entry.function, epilogue)?;

    if source == CoverageSource::PostDepth {
        editor.require_capability(Capability::SampleMaskPostDepthCoverage);
        editor.require_extension("SPV_KHR_post_depth_coverage");
        editor.require_mode(entry.function, ExecutionMode::EarlyFragmentTests);
        editor.require_mode(entry.function, ExecutionMode::PostDepthCoverage);
    }
    editor.finish()
}

/// A 16-bit output needs only a storage capability. A private variable needs the arithmetic one,
/// which is not ours to add: the device may lack it.
fn check_can_be_private(module: &Module, variable: &Variable, slot: &Slot) -> Result<()> {
    let needed = match module.types.components(slot.type_id) {
        Some((Scalar { bits: 16, numeric: Numeric::Float }, _)) => Capability::Float16,
        Some((Scalar { bits: 16, .. }, _)) => Capability::Int16,
        _ => return Ok(()),
    };
    if module.capabilities.contains(&(needed as u32)) {
        return Ok(());
    }
    Err(variable.instruction.unsupported("a 16-bit output at the coverage location; use 32 bits"))
}

/// Moves variables, and all pointers into them, to the private storage class.
fn make_private(editor: &mut Editor, variables: &BTreeMap<Id, Variable>) -> Result<()> {
    let private = StorageClass::Private as u32;
    for variable in variables.values() {
        // Debug information may refer to the variable, so it stays in place and its type joins it.
        let (pointer, mut declaration) = (editor.fresh_id(), Code::default());
        declaration.push(Op::TypePointer, &[pointer, private, variable.pointee]);
        editor.insert_before(variable.instruction, declaration)?;
        let initializer = variable.instruction.operands_from(3);
        let operands = [&[pointer, variable.id, private], initializer].concat();
        editor.set_operands(variable.instruction, operands);
        if !editor.lists_private_variables() {
            editor.unlist(variable.id);
        }
    }
    let module = editor.module;
    let mut pointers: HashSet<Id> = variables.keys().copied().collect();
    for instruction in module.instructions() {
        match (instruction.op, instruction.operands) {
            (Op::AccessChain | Op::InBoundsAccessChain | Op::CopyObject, &[ty, id, base, ..])
                if pointers.contains(&base) =>
            {
                let Type::Pointer { pointee, .. } = module.types.get(ty) else {
                    return Err(instruction.malformed("a pointer's type is not a pointer"));
                };
                let mut operands = instruction.operands.to_vec();
                operands[0] = editor.pointer(StorageClass::Private, pointee);
                editor.set_operands(instruction, operands);
                pointers.insert(id);
            }
            (Op::FunctionCall, [_, _, _, arguments @ ..])
                if arguments.iter().any(|argument| pointers.contains(argument)) =>
            {
                return Err(instruction.malformed("a pointer to an output is passed to a function"));
            }
            _ => {}
        }
    }
    Ok(())
}

/// Gives other entry points that share a displaced variable an output that stands in for it.
fn keep_for_other_entry_points<'a>(
    editor: &mut Editor<'_, 'a>,
    entry: &EntryPoint,
    displaced: &BTreeMap<Id, Variable>,
) -> Result<BTreeMap<Id, Id>> {
    let mut sharers: BTreeMap<Id, BTreeSet<Id>> = BTreeMap::new();
    for other in editor.module.entry_points.iter().filter(|e| e.function != entry.function) {
        for &id in other.interface.iter().filter(|id| displaced.contains_key(id)) {
            sharers.entry(other.function).or_default().insert(id);
        }
    }
    let mut stand_ins = BTreeMap::new();
    for (function, shared) in sharers {
        let mut epilogue = Code::default();
        for id in shared {
            let ty = displaced[&id].pointee;
            let output =
                *stand_ins.entry(id).or_insert_with(|| editor.variable(StorageClass::Output, ty));
            let value = editor.compute(&mut epilogue, Op::Load, ty, &[id]);
            epilogue.push(Op::Store, &[output, value]);
            editor.list(function, output);
        }
        editor.run_on_return(function, epilogue)?;
    }
    Ok(stand_ins)
}

/// Hands each displaced variable's decorations to its stand-in, or drops them if it has none.
fn move_decorations(
    editor: &mut Editor,
    displaced: &BTreeMap<Id, Variable>,
    stand_ins: &BTreeMap<Id, Id>,
) {
    let heir =
        |id: &Id| if displaced.contains_key(id) { stand_ins.get(id).copied() } else { Some(*id) };
    for instruction in editor.module.instructions() {
        match (instruction.op, instruction.operands) {
            (Op::Decorate | Op::DecorateId | Op::DecorateString, [target, rest @ ..]) => {
                match heir(target) {
                    Some(heir) => editor.set_operands(instruction, [&[heir], rest].concat()),
                    None => editor.remove(instruction),
                }
            }
            (Op::GroupDecorate, ids) => {
                editor.set_operands(instruction, ids.iter().filter_map(heir).collect());
            }
            _ => {}
        }
    }
}

fn add_output(editor: &mut Editor, entry: &EntryPoint, type_id: Id, location: u32) -> Id {
    let output = editor.variable(StorageClass::Output, type_id);
    editor.decorate(output, Decoration::Location, &[location]);
    editor.list(entry.function, output);
    output
}

/// Copies one slot of a displaced variable to an output of its own.
fn copy_out(
    editor: &mut Editor,
    code: &mut Code,
    entry: &EntryPoint,
    from: &Variable,
    slot: &Slot,
) {
    let output = add_output(editor, entry, slot.type_id, slot.location);
    if slot.component != 0 {
        editor.decorate(output, Decoration::Component, &[slot.component]);
    }
    let whole = editor.compute(code, Op::Load, from.pointee, &[from.id]);
    let operands = [&[whole], &slot.path[..]].concat();
    let part = editor.compute(code, Op::CompositeExtract, slot.type_id, &operands);
    code.push(Op::Store, &[output, part]);
}

/// The input sample mask, less the samples that the shader's own mask turns off.
fn surviving_samples<'a>(
    editor: &mut Editor<'_, 'a>,
    code: &mut Code,
    entry: &EntryPoint<'a>,
    usage: &Usage,
    type_id: Id,
) -> Id {
    let array = editor.array(type_id, 1);
    let input = editor.built_in_input(entry, BuiltIn::SampleMask, array);
    let covered = first_word(editor, code, input, type_id);
    match editor.find_built_in(entry, StorageClass::Output, BuiltIn::SampleMask) {
        Some(output) if usage.writes_built_in(editor.module, entry, BuiltIn::SampleMask) => {
            let kept = first_word(editor, code, output, type_id);
            editor.compute(code, Op::BitwiseAnd, type_id, &[covered, kept])
        }
        _ => covered,
    }
}

/// The value that has the same low `bits` and fits in that many. Storing any other is undefined.
fn low_bits(editor: &mut Editor, code: &mut Code, value: Id, numeric: Numeric, bits: u32) -> Id {
    if bits == u32::BITS {
        return value;
    }
    let extract =
        if numeric == Numeric::Sint { Op::BitFieldSExtract } else { Op::BitFieldUExtract };
    let [offset, count] = [0, bits].map(|number| editor.constant(numeric, number));
    let type_id = editor.scalar(numeric);
    editor.compute(code, extract, type_id, &[value, offset, count])
}

/// Loads the first word of a sample mask as `type_id`.
fn first_word(editor: &mut Editor, code: &mut Code, mask: BuiltInPlace, type_id: Id) -> Id {
    let (array, array_type) = editor.load(code, mask);
    let element = match editor.module.types.get(array_type) {
        Type::Array { element, .. } => element,
        // The mask is new, and so was declared with `type_id`.
        _ => type_id,
    };
    let word = editor.compute(code, Op::CompositeExtract, element, &[array, 0]);
    editor.cast(code, word, element, type_id)
}
