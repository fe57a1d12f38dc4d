//! Cutting a module down to one entry point.

use std::collections::{BTreeSet, HashSet};

use spirv::Op;

use super::editor::Editor;
use super::instruction::Id;
use super::module::{EntryPoint, Module};

pub(super) fn call_tree(module: &Module, root: Id) -> BTreeSet<Id> {
    let (mut found, mut waiting) = (BTreeSet::new(), vec![root]);
    while let Some(function) = waiting.pop() {
        if found.insert(function) {
            let calls = module.body(function).filter(|own| own.op == Op::FunctionCall);
            waiting.extend(calls.filter_map(|call| call.operand(2).ok()));
        }
    }
    found
}

/// Drops the other entry points and their functions.
pub(super) fn keep_only(editor: &mut Editor, entry: &EntryPoint, functions: &BTreeSet<Id>) {
    let (module, mut dropped, mut is_dropping) = (editor.module, HashSet::new(), false);
    for instruction in module.instructions() {
        if instruction.op == Op::Function {
            is_dropping = instruction.operand(1).is_ok_and(|id| !functions.contains(&id));
        }
        if is_dropping {
            editor.remove(instruction);
            match (instruction.op, instruction.operands) {
                (Op::Label, &[id]) => _ = dropped.insert(id),
                (op, &[ty, id, ..]) if op != Op::Line && module.type_id_of(id) == Some(ty) => {
                    _ = dropped.insert(id)
                }
                _ => {}
            }
        }
        is_dropping &= instruction.op != Op::FunctionEnd;
    }
    for instruction in module.instructions() {
        let is_dead = match (instruction.op, instruction.operands) {
            (Op::EntryPoint, _) => instruction.offset != entry.instruction.offset,
            (Op::ExecutionMode | Op::ExecutionModeId, [function, ..]) => {
                *function != entry.function
            }
            (Op::Name | Op::Decorate | Op::DecorateId | Op::DecorateString, [target, ..]) => {
                dropped.contains(target)
            }
            _ => false,
        };
        if is_dead {
            editor.remove(instruction);
        }
    }
}
