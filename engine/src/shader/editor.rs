//! Collects changes to a module and writes the new one.

use std::collections::{BTreeSet, HashMap};

use spirv::{BuiltIn, Capability, Decoration, ExecutionMode, Op, StorageClass};

use super::error::{Result, ShaderError};
use super::instruction::{BOUND_WORD, HEADER_WORDS, Id, Instruction, string_words};
use super::module::{EntryPoint, Module, is_preamble};
use super::types::Type;
use crate::format::Numeric;

/// An insertion takes far more memory than the instruction that asks for it.
const MAX_INSERTIONS: usize = 1 << 16;

/// New instructions, each an opcode and its operands.
#[derive(Default)]
pub(super) struct Code(Vec<(u16, Vec<u32>)>);

impl Code {
    pub fn push(&mut self, op: Op, operands: &[u32]) {
        self.0.push((op as u16, operands.to_vec()));
    }

    fn encode(&self, words: &mut Vec<u32>) -> Result<()> {
        self.0.iter().try_for_each(|(opcode, operands)| encode(words, *opcode, operands))
    }
}

/// The places where instructions are added, in the order of a module's layout.
#[derive(Clone, Copy)]
enum Section {
    Capabilities,
    Extensions,
    Modes,
    Annotations,
    Globals,
    Functions,
}

impl Section {
    /// The first section whose additions may follow an instruction.
    fn of(op: Op) -> Section {
        match op {
            Op::Capability => Section::Capabilities,
            Op::Extension => Section::Extensions,
            Op::ExtInstImport | Op::MemoryModel | Op::EntryPoint => Section::Modes,
            Op::Function => Section::Functions,
            op if is_preamble(op) => Section::Annotations,
            _ => Section::Globals,
        }
    }
}

/// A built-in variable, or a member of a block of built-ins.
#[derive(Clone, Copy)]
pub(super) struct BuiltInPlace {
    variable: Id,
    class: StorageClass,
    member: Option<u32>,
    type_id: Id,
}

pub(super) struct Editor<'m, 'a> {
    pub module: &'m Module<'a>,
    next_id: Id,
    added: [Code; Section::Functions as usize + 1],
    /// Changes by the offset of the instruction that they precede or replace.
    inserted: HashMap<usize, Code>,
    replaced: HashMap<usize, Option<Vec<u32>>>,
    /// Interface changes by the entry points' function.
    listed: HashMap<Id, BTreeSet<Id>>,
    unlisted: BTreeSet<Id>,
    /// Types and constants by their opcode and their operands other than the result.
    interned: HashMap<(Op, Vec<u32>), Id>,
    capabilities: BTreeSet<u32>,
}

impl<'m, 'a> Editor<'m, 'a> {
    pub fn new(module: &'m Module<'a>) -> Self {
        let interned = module.instructions().filter_map(|i| match (i.op, i.operands) {
            (
                Op::TypeVoid
                | Op::TypeInt
                | Op::TypeFloat
                | Op::TypeVector
                | Op::TypePointer
                | Op::TypeFunction,
                [id, rest @ ..],
            ) => Some(((i.op, rest.to_vec()), *id)),
            (Op::Constant, &[ty, id, value]) => Some(((i.op, vec![ty, value]), id)),
            _ => None,
        });
        Editor {
            module,
            next_id: module.words[BOUND_WORD],
            added: Default::default(),
            inserted: HashMap::new(),
            replaced: HashMap::new(),
            listed: HashMap::new(),
            unlisted: BTreeSet::new(),
            interned: interned.collect(),
            capabilities: module.capabilities.iter().copied().collect(),
        }
    }

    pub fn fresh_id(&mut self) -> Id {
        self.next_id += 1;
        self.next_id - 1
    }

    pub fn insert_before(&mut self, instruction: Instruction, code: Code) -> Result<()> {
        if self.inserted.len() == MAX_INSERTIONS {
            return Err(instruction.unsupported("too many places to rewrite"));
        }
        self.inserted.entry(instruction.offset).or_default().0.extend(code.0);
        Ok(())
    }

    pub fn set_operands(&mut self, instruction: Instruction, operands: Vec<u32>) {
        self.replaced.insert(instruction.offset, Some(operands));
    }

    pub fn remove(&mut self, instruction: Instruction) {
        self.replaced.insert(instruction.offset, None);
    }

    /// Makes `body` a new function, which `function` calls wherever it returns.
    pub fn run_on_return(&mut self, function: Id, body: Code) -> Result<()> {
        let void = self.intern_type(Op::TypeVoid, &[]);
        let signature = self.intern_type(Op::TypeFunction, &[void]);
        let (callee, label) = (self.fresh_id(), self.fresh_id());
        self.add(Section::Functions, Op::Function, &[void, callee, 0, signature]);
        self.add(Section::Functions, Op::Label, &[label]);
        self.added[Section::Functions as usize].0.extend(body.0);
        self.add(Section::Functions, Op::Return, &[]);
        self.add(Section::Functions, Op::FunctionEnd, &[]);
        for exit in self.module.body(function).filter(|instruction| instruction.op == Op::Return) {
            let mut call = Code::default();
            self.compute(&mut call, Op::FunctionCall, void, &[callee]);
            self.insert_before(exit, call)?;
        }
        Ok(())
    }

    pub fn require_capability(&mut self, capability: Capability) {
        if self.capabilities.insert(capability as u32) {
            self.add(Section::Capabilities, Op::Capability, &[capability as u32]);
        }
    }

    pub fn require_extension(&mut self, name: &str) {
        if !self.module.extensions.contains(name) {
            self.add(Section::Extensions, Op::Extension, &string_words(name));
        }
    }

    pub fn require_mode(&mut self, function: Id, mode: ExecutionMode) {
        if !self.module.has_mode(function, mode) {
            self.add(Section::Modes, Op::ExecutionMode, &[function, mode as u32]);
        }
    }

    pub fn decorate(&mut self, id: Id, decoration: Decoration, operands: &[u32]) {
        self.add(
            Section::Annotations,
            Op::Decorate,
            &[&[id, decoration as u32], operands].concat(),
        );
    }

    /// Adds a variable to the interface of the entry points that start in `function`.
    pub fn list(&mut self, function: Id, variable: Id) {
        self.listed.entry(function).or_default().insert(variable);
    }

    /// Takes a variable out of every interface.
    pub fn unlist(&mut self, variable: Id) {
        self.unlisted.insert(variable);
    }

    /// From SPIR-V 1.4 on, interfaces list all variables and not only inputs and outputs.
    pub fn lists_private_variables(&self) -> bool {
        self.module.minor_version >= 4
    }

    /// The 32-bit scalar type.
    pub fn scalar(&mut self, numeric: Numeric) -> Id {
        match numeric {
            Numeric::Float => self.intern_type(Op::TypeFloat, &[32]),
            Numeric::Uint => self.intern_type(Op::TypeInt, &[32, 0]),
            Numeric::Sint => self.intern_type(Op::TypeInt, &[32, 1]),
        }
    }

    pub fn vector(&mut self, component: Id, count: u32) -> Id {
        self.intern_type(Op::TypeVector, &[component, count])
    }

    pub fn pointer(&mut self, class: StorageClass, pointee: Id) -> Id {
        self.intern_type(Op::TypePointer, &[class as u32, pointee])
    }

    /// The module's own arrays are never reused, since they may have a stride.
    pub fn array(&mut self, element: Id, length: u32) -> Id {
        let length = self.constant(Numeric::Uint, length);
        self.intern_type(Op::TypeArray, &[element, length])
    }

    pub fn constant(&mut self, numeric: Numeric, value: u32) -> Id {
        let ty = self.scalar(numeric);
        self.intern(Op::Constant, &[ty, value], 1)
    }

    /// A vector of zeros.
    pub fn null(&mut self, numeric: Numeric, count: u32) -> Id {
        let (component, zero) = (self.scalar(numeric), self.constant(numeric, 0));
        let operands = [vec![self.vector(component, count)], vec![zero; count as usize]].concat();
        self.intern(Op::ConstantComposite, &operands, 1)
    }

    /// A new uniform block, of members with these types and offsets.
    pub fn block(&mut self, members: &[(Id, u32)]) -> Id {
        let id = self.fresh_id();
        self.add(
            Section::Globals,
            Op::TypeStruct,
            &Vec::from_iter([id].into_iter().chain(members.iter().map(|own| own.0))),
        );
        self.decorate(id, Decoration::Block, &[]);
        for (member, &(_, offset)) in (0..).zip(members) {
            self.add(
                Section::Annotations,
                Op::MemberDecorate,
                &[id, member, Decoration::Offset as u32, offset],
            );
        }
        id
    }

    pub fn variable(&mut self, class: StorageClass, pointee: Id) -> Id {
        let (pointer, id) = (self.pointer(class, pointee), self.fresh_id());
        self.add(Section::Globals, Op::Variable, &[pointer, id, class as u32]);
        id
    }

    /// Appends an instruction that has a result, and returns the result.
    pub fn compute(&mut self, code: &mut Code, op: Op, ty: Id, operands: &[u32]) -> Id {
        let id = self.fresh_id();
        code.push(op, &[&[ty, id], operands].concat());
        id
    }

    pub fn find_built_in(
        &self,
        entry: &EntryPoint<'a>,
        class: StorageClass,
        built_in: BuiltIn,
    ) -> Option<BuiltInPlace> {
        let Module { decorations, types, .. } = self.module;
        self.module.shared_interface(entry.function, class).find_map(|variable| {
            let member = decorations.built_in_member(variable.pointee, built_in);
            let type_id = match (member, types.get(variable.pointee)) {
                (Some(member), Type::Struct { members }) => *members.get(member as usize)?,
                _ if decorations.get(variable.id, Decoration::BuiltIn)? == built_in as u32 => {
                    variable.pointee
                }
                _ => return None,
            };
            Some(BuiltInPlace { variable: variable.id, class, member, type_id })
        })
    }

    /// A fragment entry point's built-in input, declared with `type_id` if it has none.
    pub fn built_in_input(
        &mut self,
        entry: &EntryPoint<'a>,
        built_in: BuiltIn,
        type_id: Id,
    ) -> BuiltInPlace {
        let class = StorageClass::Input;
        let place = self.find_built_in(entry, class, built_in).unwrap_or_else(|| {
            let variable = self.variable(class, type_id);
            self.decorate(variable, Decoration::BuiltIn, &[built_in as u32]);
            if built_in != BuiltIn::FragCoord {
                // Vulkan wants this of every integer input, built-in or not.
                self.decorate(variable, Decoration::Flat, &[]);
            }
            BuiltInPlace { variable, class, member: None, type_id }
        });
        self.list(entry.function, place.variable);
        place
    }

    /// Loads a built-in, and returns the value and its type.
    pub fn load(&mut self, code: &mut Code, place: BuiltInPlace) -> (Id, Id) {
        let mut pointer = place.variable;
        if let Some(member) = place.member {
            let ty = self.pointer(place.class, place.type_id);
            let index = self.constant(Numeric::Uint, member);
            pointer = self.compute(code, Op::AccessChain, ty, &[pointer, index]);
        }
        (self.compute(code, Op::Load, place.type_id, &[pointer]), place.type_id)
    }

    /// Reinterprets a value of type `from` as type `to`.
    pub fn cast(&mut self, code: &mut Code, value: Id, from: Id, to: Id) -> Id {
        if from == to { value } else { self.compute(code, Op::Bitcast, to, &[value]) }
    }

    pub fn finish(mut self) -> Result<Vec<u32>> {
        for entry in &self.module.entry_points {
            let operands = self.edited_entry_point(entry);
            // One that has been removed stays so.
            self.replaced.entry(entry.instruction.offset).or_insert(Some(operands));
        }
        let mut words = self.module.words[..HEADER_WORDS].to_vec();
        words[BOUND_WORD] = self.next_id;
        let mut sections_written = 0;
        for instruction in self.module.instructions() {
            let sections_due = sections_written.max(Section::of(instruction.op) as usize);
            let additions = self.added[sections_written..sections_due].iter();
            sections_written = sections_due;
            for code in additions.chain(self.inserted.get(&instruction.offset)) {
                code.encode(&mut words)?;
            }
            match self.replaced.get(&instruction.offset) {
                None => encode(&mut words, instruction.opcode, instruction.operands)?,
                Some(Some(operands)) => encode(&mut words, instruction.opcode, operands)?,
                Some(None) => {}
            }
        }
        self.added[Section::Functions as usize].encode(&mut words)?;
        Ok(words)
    }

    fn edited_entry_point(&self, entry: &EntryPoint) -> Vec<u32> {
        let operands = entry.instruction.operands;
        let head = &operands[..operands.len() - entry.interface.len()];
        let kept = entry.interface.iter().filter(|id| !self.unlisted.contains(id));
        let listed = self.listed.get(&entry.function).into_iter().flatten();
        let interface: BTreeSet<_> = kept.chain(listed).collect();
        head.iter().chain(interface).copied().collect()
    }

    fn add(&mut self, section: Section, op: Op, operands: &[u32]) {
        self.added[section as usize].push(op, operands);
    }

    pub fn intern_type(&mut self, op: Op, operands: &[u32]) -> Id {
        self.intern(op, operands, 0)
    }

    fn intern(&mut self, op: Op, operands: &[u32], result_position: usize) -> Id {
        let key = (op, operands.to_vec());
        if let Some(&id) = self.interned.get(&key) {
            return id;
        }
        let id = self.fresh_id();
        let mut operands = operands.to_vec();
        operands.insert(result_position, id);
        self.add(Section::Globals, op, &operands);
        self.interned.insert(key, id);
        id
    }
}

fn encode(words: &mut Vec<u32>, opcode: u16, operands: &[u32]) -> Result<()> {
    let length = u16::try_from(operands.len() + 1).map_err(|_| ShaderError::Unsupported {
        word: words.len(),
        reason: "a rewritten instruction would be too long",
    })?;
    words.push(u32::from(length) << 16 | u32::from(opcode));
    words.extend_from_slice(operands);
    Ok(())
}
