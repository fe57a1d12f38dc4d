//! What an entry point's call tree touches and writes.

use std::collections::{HashMap, HashSet};

use spirv::{BuiltIn, Decoration, GlslStd450Op, Op, StorageClass};

use super::error::Result;
use super::instruction::{Id, Instruction};
use super::module::{EntryPoint, Module, Variable};
use super::types::Type;

#[derive(Default)]
pub(super) struct Usage {
    pub discards: bool,
    pub writes_memory: bool,
    pub uses_subgroups: bool,
    used: HashSet<Id>,
    /// Pointers and images that are written through, and all that they may have come from.
    written: HashSet<Id>,
    /// The storage classes of writes that could not be traced to a variable.
    untraced: HashSet<StorageClass>,
    /// Struct types whose members are written, with the member unless it is all of them.
    written_members: HashSet<(Id, Option<u32>)>,
}

impl Usage {
    pub fn new(module: &Module, entry: &EntryPoint) -> Result<Usage> {
        let mut walk = Walk {
            module,
            usage: Usage::default(),
            origins: HashMap::new(),
            members: HashMap::new(),
            targets: Vec::new(),
            functions: vec![entry.function],
        };
        let mut visited = HashSet::new();
        while let Some(function) = walk.functions.pop() {
            if visited.insert(function) {
                module.body(function).try_for_each(|i| walk.visit(function, i))?;
            }
        }
        for output in module.interface(entry, StorageClass::Output) {
            if output.has_initializer() {
                walk.write(output.id);
            }
        }
        Ok(walk.trace_writes())
    }

    pub fn uses(&self, variable: &Variable) -> bool {
        self.used.contains(&variable.id)
    }

    pub fn writes(&self, variable: &Variable) -> bool {
        self.written.contains(&variable.id)
    }

    /// Whether a write of unknown origin might land in this variable.
    pub fn might_write(&self, variable: &Variable) -> bool {
        self.uses(variable) && self.untraced.contains(&variable.class)
    }

    pub fn writes_built_in<'a>(
        &self,
        module: &Module<'a>,
        entry: &EntryPoint<'a>,
        built_in: BuiltIn,
    ) -> bool {
        let decorations = &module.decorations;
        module.interface(entry, StorageClass::Output).filter(|v| self.writes(v)).any(|variable| {
            match decorations.built_in_member(variable.pointee, built_in) {
                Some(member) => [Some(member), None]
                    .iter()
                    .any(|&member| self.written_members.contains(&(variable.pointee, member))),
                None => decorations.get(variable.id, Decoration::BuiltIn) == Some(built_in as u32),
            }
        })
    }
}

struct Walk<'m, 'a> {
    module: &'m Module<'a>,
    usage: Usage,
    /// What each pointer or image may be derived from. A function's id stands for its result.
    origins: HashMap<Id, Vec<Id>>,
    /// The type that each access chain starts in, and its first index.
    members: HashMap<Id, (Id, Option<u32>)>,
    /// Written pointers and images that are still to be traced.
    targets: Vec<Id>,
    /// Called functions that are still to be visited.
    functions: Vec<Id>,
}

impl Walk<'_, '_> {
    fn visit(&mut self, function: Id, instruction: Instruction) -> Result<()> {
        let operand = |index| instruction.operand(index);
        let subgroup_ops = Op::GroupNonUniformElect as u32..=Op::GroupNonUniformQuadSwap as u32;
        self.usage.uses_subgroups |= subgroup_ops.contains(&(instruction.op as u32));
        match instruction.op {
            Op::Kill | Op::TerminateInvocation | Op::DemoteToHelperInvocation => {
                self.usage.discards = true;
            }
            Op::FunctionCall => {
                let [_, result, callee] = instruction.leading()?;
                self.functions.push(callee);
                self.derive(result, callee);
                let parameters = self.module.functions.get(&callee).map(|f| &f.parameters);
                let parameters = parameters.into_iter().flatten();
                for (&parameter, &argument) in parameters.zip(instruction.operands_from(3)) {
                    self.derive(parameter, argument);
                }
            }
            Op::ReturnValue => self.derive(function, operand(0)?),
            Op::AccessChain | Op::InBoundsAccessChain => {
                let [_, result, base] = instruction.leading()?;
                self.derive(result, base);
                if let Type::Pointer { pointee, .. } = self.module.type_of(base) {
                    let index = operand(3).ok().and_then(|id| self.module.types.constant(id));
                    self.members.insert(result, (pointee, index));
                }
            }
            Op::PtrAccessChain
            | Op::InBoundsPtrAccessChain
            | Op::ImageTexelPointer
            | Op::CopyObject => self.derive(operand(1)?, operand(2)?),
            Op::Select => {
                let [_, result, _, accepted, rejected] = instruction.leading()?;
                self.derive(result, accepted);
                self.derive(result, rejected);
            }
            Op::Phi => {
                for &value in instruction.operands_from(2).iter().step_by(2) {
                    self.derive(operand(1)?, value);
                }
            }
            Op::Load => match self.module.type_of(operand(2)?) {
                // A loaded image stands for its descriptor. Other loaded values are copies.
                Type::Pointer { class: Some(StorageClass::UniformConstant), .. } => {
                    self.derive(operand(1)?, operand(2)?);
                }
                _ => self.touch(operand(2)?),
            },
            Op::Store | Op::CopyMemory | Op::CopyMemorySized => {
                self.write(operand(0)?);
                self.touch(operand(1)?);
            }
            Op::ImageWrite
            | Op::AtomicStore
            | Op::AtomicFlagClear
            | Op::CooperativeMatrixStoreKHR
            | Op::CooperativeMatrixStoreNV => self.write(operand(0)?),
            op if is_read_modify_write(op) => self.write(operand(2)?),
            Op::AtomicLoad
            | Op::ArrayLength
            | Op::Bitcast
            | Op::CooperativeMatrixLoadKHR
            | Op::CooperativeMatrixLoadNV => self.touch(operand(2)?),
            Op::PtrEqual | Op::PtrNotEqual | Op::PtrDiff => {
                self.touch(operand(2)?);
                self.touch(operand(3)?);
            }
            Op::Variable => instruction.operands_from(3).iter().for_each(|&id| self.touch(id)),
            Op::ExtInst if self.module.glsl_sets.contains(&operand(2)?) => {
                instruction.operands_from(4).iter().for_each(|&id| self.touch(id));
                let op = GlslStd450Op::from_u32(operand(3)?);
                if matches!(op, Some(GlslStd450Op::Modf | GlslStd450Op::Frexp)) {
                    self.write(operand(5)?);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn touch(&mut self, id: Id) {
        self.usage.used.insert(id);
    }

    fn derive(&mut self, result: Id, origin: Id) {
        self.touch(origin);
        self.origins.entry(result).or_default().push(origin);
    }

    fn write(&mut self, target: Id) {
        self.touch(target);
        self.targets.push(target);
        match self.module.type_of(target) {
            Type::Pointer { class: Some(StorageClass::Output), pointee } => {
                self.usage.written_members.insert((pointee, None));
            }
            Type::Image(_)
            | Type::Pointer {
                class:
                    Some(
                        StorageClass::Uniform
                        | StorageClass::StorageBuffer
                        | StorageClass::PhysicalStorageBuffer
                        | StorageClass::Image,
                    ),
                ..
            } => self.usage.writes_memory = true,
            _ => {}
        }
    }

    fn trace_writes(mut self) -> Usage {
        while let Some(id) = self.targets.pop() {
            if !self.usage.written.insert(id) || self.module.variables.contains_key(&id) {
                continue;
            }
            self.usage.written_members.extend(self.members.get(&id));
            match (self.origins.get(&id), self.module.type_of(id)) {
                (Some(origins), _) => self.targets.extend(origins),
                (None, Type::Pointer { class, .. }) => self.usage.untraced.extend(class),
                (None, _) => self.usage.untraced.extend([StorageClass::UniformConstant]),
            }
        }
        self.usage
    }
}

fn is_read_modify_write(op: Op) -> bool {
    (Op::AtomicExchange as u32..=Op::AtomicXor as u32).contains(&(op as u32))
        || matches!(
            op,
            Op::AtomicFlagTestAndSet | Op::AtomicFAddEXT | Op::AtomicFMinEXT | Op::AtomicFMaxEXT
        )
}
