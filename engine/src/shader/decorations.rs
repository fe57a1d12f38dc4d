//! The decorations of ids and struct members.

use std::collections::HashMap;

use spirv::{BuiltIn, Decoration, Op};

use super::error::Result;
use super::instruction::{Id, Instruction};

/// The decorations that are kept. Each has at most one operand.
const KEPT: [Decoration; 17] = [
    Decoration::ArrayStride,
    Decoration::Binding,
    Decoration::BufferBlock,
    Decoration::BuiltIn,
    Decoration::Component,
    Decoration::DescriptorSet,
    Decoration::Flat,
    Decoration::Index,
    Decoration::InputAttachmentIndex,
    Decoration::Location,
    Decoration::MatrixStride,
    Decoration::NonWritable,
    Decoration::Offset,
    Decoration::Patch,
    Decoration::PerVertexKHR,
    Decoration::RowMajor,
    Decoration::Sample,
];

/// One word can apply a whole group of decorations, so the module's size is too loose a limit.
const MAX_TARGETS: usize = 1 << 18;

/// An id, or one member of a struct type.
type Target = (Id, Option<u32>);

#[derive(Default)]
pub(super) struct Decorations {
    values: HashMap<Target, Vec<(Decoration, u32)>>,
    /// Summaries by struct type, so that no query has to walk the members.
    member_counts: HashMap<(Id, Decoration), usize>,
    built_in_members: HashMap<(Id, u32), u32>,
}

impl Decorations {
    /// Takes note of an annotation instruction.
    pub fn record(&mut self, instruction: Instruction) -> Result<()> {
        match instruction.op {
            Op::Decorate => self.decorate((instruction.operand(0)?, None), instruction, 1)?,
            Op::MemberDecorate => {
                let [id, member] = instruction.leading()?;
                self.decorate((id, Some(member)), instruction, 2)?;
            }
            Op::GroupDecorate => {
                for &id in instruction.operands_from(1) {
                    self.apply_group(instruction.operand(0)?, (id, None));
                }
            }
            Op::GroupMemberDecorate => {
                for &[id, member] in instruction.operands_from(1).as_chunks().0 {
                    self.apply_group(instruction.operand(0)?, (id, Some(member)));
                }
            }
            _ => {}
        }
        if self.values.len() > MAX_TARGETS {
            return Err(instruction.unsupported("too many decorated ids and members"));
        }
        Ok(())
    }

    /// The decoration's operand, or 0 if it takes none.
    pub fn get(&self, id: Id, decoration: Decoration) -> Option<u32> {
        self.find((id, None), decoration)
    }

    pub fn has(&self, id: Id, decoration: Decoration) -> bool {
        self.get(id, decoration).is_some()
    }

    pub fn of_member(&self, id: Id, member: u32, decoration: Decoration) -> Option<u32> {
        self.find((id, Some(member)), decoration)
    }

    /// How many members of a struct type have the decoration.
    pub fn members_with(&self, id: Id, decoration: Decoration) -> usize {
        self.member_counts.get(&(id, decoration)).copied().unwrap_or(0)
    }

    pub fn built_in_member(&self, id: Id, built_in: BuiltIn) -> Option<u32> {
        self.built_in_members.get(&(id, built_in as u32)).copied()
    }

    fn find(&self, target: Target, wanted: Decoration) -> Option<u32> {
        let values = self.values.get(&target)?;
        values.iter().find(|(decoration, _)| *decoration == wanted).map(|&(_, value)| value)
    }

    fn decorate(&mut self, target: Target, instruction: Instruction, at: usize) -> Result<()> {
        let decoration = Decoration::from_u32(instruction.operand(at)?);
        if let Some(decoration) = decoration.filter(|decoration| KEPT.contains(decoration)) {
            self.insert(target, decoration, instruction.operand(at + 1).unwrap_or(0));
        }
        Ok(())
    }

    fn apply_group(&mut self, group: Id, target: Target) {
        for (decoration, value) in self.values.get(&(group, None)).cloned().unwrap_or_default() {
            self.insert(target, decoration, value);
        }
    }

    fn insert(&mut self, target: Target, decoration: Decoration, value: u32) {
        if self.find(target, decoration).is_some() {
            return;
        }
        self.values.entry(target).or_default().push((decoration, value));
        if let (id, Some(member)) = target {
            *self.member_counts.entry((id, decoration)).or_default() += 1;
            if decoration == Decoration::BuiltIn {
                self.built_in_members.insert((id, value), member);
            }
        }
    }
}
