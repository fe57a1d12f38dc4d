//! The descriptors that a shader uses, read from the SPIR-V that the driver got.

use std::collections::{BTreeSet, HashMap};

use spirv::{Decoration, Op};

#[derive(Clone, Copy)]
pub struct Variable {
    pub set: u32,
    pub binding: u32,
    pub input_index: Option<u32>,
    pub readable: bool,
    pub writable: bool,
}

/// Those that any function names. The module is valid.
pub fn used_variables(words: &[u32]) -> Vec<Variable> {
    let mut decorations = HashMap::new();
    // From a variable to its pointer type, and on through arrays to its block.
    let mut inner = HashMap::new();
    let mut used = BTreeSet::new();
    let mut rest = &words[5..];
    while let Some(&first) = rest.first() {
        let (instruction, after) = rest.split_at(first as usize >> 16);
        rest = after;
        match (Op::from_u32(first & 0xffff), &instruction[1..]) {
            (Some(Op::Decorate), &[id, decoration, ref values @ ..])
            | (Some(Op::MemberDecorate), &[id, 0, decoration, ref values @ ..]) => {
                decorations.insert((id, decoration), values.first().copied().unwrap_or(0));
            }
            (Some(Op::Variable), &[kind, id, ..])
            | (Some(Op::TypePointer), &[id, _, kind])
            | (Some(Op::TypeArray | Op::TypeRuntimeArray), &[id, kind, ..]) => {
                inner.insert(id, kind);
            }
            (
                Some(Op::Load | Op::AccessChain | Op::InBoundsAccessChain | Op::ImageTexelPointer),
                &[_, _, pointer, ..],
            )
            | (Some(Op::Store), &[pointer, ..]) => _ = used.insert(pointer),
            (Some(Op::FunctionCall), [_, _, _, arguments @ ..]) => used.extend(arguments),
            _ => {}
        }
    }
    let describe = |id: u32| {
        let value = |decoration| decorations.get(&(id, decoration as u32)).copied();
        let lacks = |decoration: Decoration| {
            std::iter::successors(Some(id), |id| inner.get(id).copied())
                .all(|id| !decorations.contains_key(&(id, decoration as u32)))
        };
        Some(Variable {
            set: value(Decoration::DescriptorSet)?,
            binding: value(Decoration::Binding)?,
            input_index: value(Decoration::InputAttachmentIndex),
            readable: lacks(Decoration::NonReadable),
            writable: lacks(Decoration::NonWritable),
        })
    };
    used.into_iter().filter_map(describe).collect()
}
