//! Takes colour outputs away from a fragment shader.
//!
//! An output variable that overlaps such a location becomes private, so the code that uses it stays
//! as it is. Before the entry point returns, it copies the variable's other locations to new outputs.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use spirv::{Capability, Decoration, Op, StorageClass};

use super::editor::{Code, Editor};
use super::error::Result;
use super::instruction::Id;
use super::interface::{Slot, slots};
use super::module::{EntryPoint, Module, Variable};
use super::types::{Scalar, Type};
use super::usage::Usage;
use crate::format::Numeric;

/// Without the outputs at the locations that have a bit in `dropped`.
pub(super) fn remove<'a>(
    module: &Module<'a>,
    entry: &EntryPoint<'a>,
    dropped: u8,
) -> Result<Vec<u32>> {
    let is_dropped = |location| dropped.checked_shr(location).is_some_and(|bits| bits & 1 != 0);
    let (mut editor, epilogue) = displace(module, entry, &Usage::new(module, entry)?, is_dropped)?;
    editor.run_on_return(entry.function, epilogue)?;
    editor.finish()
}

/// Also returns the code that must run when the entry point returns.
pub(super) fn displace<'m, 'a>(
    module: &'m Module<'a>,
    entry: &EntryPoint<'a>,
    usage: &Usage,
    is_displaced: impl Fn(u32) -> bool,
) -> Result<(Editor<'m, 'a>, Code)> {
    let slots = slots(module, module.shared_interface(entry.function, StorageClass::Output))?;
    let displaced: BTreeMap<Id, Variable> = (slots.iter())
        .filter(|slot| is_displaced(slot.location))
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
    for slot in slots.iter().filter(|slot| !is_displaced(slot.location)) {
        if let Some(variable) = displaced.get(&slot.variable).filter(|v| usage.uses(v)) {
            copy_out(&mut editor, &mut epilogue, entry, variable, slot);
        }
    }

    Ok((editor, epilogue))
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
    Err(variable
        .instruction
        .unsupported("a 16-bit output that takes coverage or has no attachment; use 32 bits"))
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

pub(super) fn add_output(
    editor: &mut Editor,
    entry: &EntryPoint,
    type_id: Id,
    location: u32,
) -> Id {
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
