//! An index over a module's words, and the checks that come with building it.

use std::collections::{BTreeMap, HashMap, HashSet};

use ash::vk;
use spirv::{Capability, ExecutionMode, ExecutionModel, Op, StorageClass};

use super::decorations::Decorations;
use super::error::{Result, ShaderError};
use super::instruction::{self, BOUND_WORD, HEADER_WORDS, Id, Instruction, VERSION_WORD};
use super::types::{Type, Types};

/// SPIR-V's universal limit on the id bound.
const MAX_BOUND: u32 = 4_194_303;
/// SPIR-V's universal limit on variables outside functions.
const MAX_VARIABLES: usize = 65_535;
/// A rewrite adds to each entry point's interface, which multiplies its size by their number.
const MAX_ENTRY_POINTS: usize = 1024;
/// Names are copied into every binding that shares them, so long ones are cut.
const MAX_NAME_CHARS: usize = 256;

pub(super) struct EntryPoint<'a> {
    pub instruction: Instruction<'a>,
    pub model: Option<ExecutionModel>,
    pub function: Id,
    pub name: String,
    pub interface: &'a [Id],
}

/// A variable outside any function.
#[derive(Clone, Copy)]
pub(super) struct Variable<'a> {
    pub instruction: Instruction<'a>,
    pub id: Id,
    pub class: StorageClass,
    pub pointee: Id,
}

impl Variable<'_> {
    pub fn has_initializer(&self) -> bool {
        self.instruction.operands.len() > 3
    }
}

pub(super) struct Function {
    offset: usize,
    pub parameters: Vec<Id>,
}

#[derive(Default)]
pub(super) struct Module<'a> {
    pub words: &'a [u32],
    pub minor_version: u8,
    pub capabilities: Vec<u32>,
    pub extensions: HashSet<String>,
    /// The ids of the `GLSL.std.450` instruction set. No other set touches memory.
    pub glsl_sets: HashSet<Id>,
    /// The ids of the `NonSemantic` instruction sets, whose operands are all ids.
    pub non_semantic_sets: HashSet<Id>,
    pub entry_points: Vec<EntryPoint<'a>>,
    pub names: HashMap<Id, String>,
    pub decorations: Decorations,
    pub types: Types<'a>,
    pub variables: BTreeMap<Id, Variable<'a>>,
    pub functions: HashMap<Id, Function>,
    modes: HashSet<(Id, u32)>,
    value_types: HashMap<Id, Id>,
}

impl<'a> Module<'a> {
    pub fn parse(words: &'a [u32]) -> Result<Self> {
        let mut module = Module { words, minor_version: check_header(words)?, ..Module::default() };
        let (mut open_function, mut last_op) = (None, Op::Capability);
        for instruction in instruction::split(words) {
            let instruction = instruction?;
            last_op = instruction.op;
            module.record_result(instruction)?;
            match (instruction.op, open_function) {
                (Op::Function, None) => {
                    let id = instruction.operand(1)?;
                    let function = Function { offset: instruction.offset, parameters: Vec::new() };
                    module.functions.insert(id, function);
                    open_function = Some(id);
                }
                (Op::FunctionEnd, Some(_)) => open_function = None,
                (Op::Function | Op::FunctionEnd, _) => {
                    return Err(instruction.malformed("function starts and ends do not pair up"));
                }
                (Op::FunctionParameter, Some(id)) => {
                    if let Some(function) = module.functions.get_mut(&id) {
                        function.parameters.push(instruction.operand(1)?);
                    }
                }
                (_, Some(_)) => {}
                (_, None) => module.record_global(instruction)?,
            }
        }
        // Entry points follow these. A library or a graph has none, and need have no function.
        let ends_early =
            matches!(last_op, Op::Capability | Op::Extension | Op::ExtInstImport | Op::MemoryModel)
                && !module.capabilities.contains(&(Capability::Linkage as u32));
        if module.entry_points.is_empty() && !ends_early && open_function.is_none() {
            let reason = "the module has no entry point, so it is no shader; link a library first";
            return Err(ShaderError::Unsupported { word: HEADER_WORDS, reason });
        }
        if open_function.is_some() || module.functions.is_empty() {
            return Err(ShaderError::Truncated);
        }
        module.check_references()?;
        Ok(module)
    }

    pub fn instructions(&self) -> impl Iterator<Item = Instruction<'a>> + use<'a> {
        instruction::split(self.words).flatten()
    }

    /// The instructions of a function, without its `OpFunctionEnd`.
    pub fn body(&self, function: Id) -> impl Iterator<Item = Instruction<'a>> + use<'a> {
        let offset = self.functions.get(&function).map_or(self.words.len(), |f| f.offset);
        instruction::split_from(self.words, offset)
            .flatten()
            .take_while(|instruction| instruction.op != Op::FunctionEnd)
    }

    pub fn type_id_of(&self, value: Id) -> Option<Id> {
        self.value_types.get(&value).copied()
    }

    pub fn type_of(&self, value: Id) -> Type<'a> {
        self.type_id_of(value).map_or(Type::Other, |id| self.types.get(id))
    }

    pub fn has_mode(&self, function: Id, mode: ExecutionMode) -> bool {
        self.modes.contains(&(function, mode as u32))
    }

    /// The variables of one storage class in an entry point's interface.
    pub fn interface(
        &self,
        entry: &EntryPoint<'a>,
        class: StorageClass,
    ) -> impl Iterator<Item = Variable<'a>> {
        self.variables_among(entry.interface.iter(), class)
    }

    /// As `interface`, over all entry points that start in `function`: a rewrite changes them all.
    pub fn shared_interface(
        &self,
        function: Id,
        class: StorageClass,
    ) -> impl Iterator<Item = Variable<'a>> {
        let entries = self.entry_points.iter().filter(move |entry| entry.function == function);
        self.variables_among(entries.flat_map(|entry| entry.interface), class)
    }

    /// The entry point called `name`; without one, the stage's only entry point or its `main`.
    pub fn select(
        &self,
        stage: vk::ShaderStageFlags,
        name: Option<&str>,
    ) -> Result<&EntryPoint<'a>> {
        let model = match stage {
            vk::ShaderStageFlags::VERTEX => ExecutionModel::Vertex,
            vk::ShaderStageFlags::FRAGMENT => ExecutionModel::Fragment,
            vk::ShaderStageFlags::COMPUTE => ExecutionModel::GLCompute,
            vk::ShaderStageFlags::TESSELLATION_CONTROL => ExecutionModel::TessellationControl,
            vk::ShaderStageFlags::TESSELLATION_EVALUATION => ExecutionModel::TessellationEvaluation,
            vk::ShaderStageFlags::GEOMETRY => ExecutionModel::Geometry,
            vk::ShaderStageFlags::TASK_EXT => ExecutionModel::TaskEXT,
            vk::ShaderStageFlags::MESH_EXT => ExecutionModel::MeshEXT,
            _ => return Err(self.missing_entry_point("entry point of that stage".into())),
        };
        let stage = stage_name(Some(model));
        let candidates: Vec<_> =
            self.entry_points.iter().filter(|entry| entry.model == Some(model)).collect();
        let named = |name| candidates.iter().copied().find(|entry| entry.name == name);
        match (name, &candidates[..]) {
            (Some(name), _) => named(name)
                .ok_or_else(|| self.missing_entry_point(format!("{stage} entry point `{name}`"))),
            (None, []) => Err(self.missing_entry_point(format!("{stage} entry point"))),
            (None, [only]) => Ok(only),
            (None, _) => named("main").ok_or_else(|| ShaderError::AmbiguousEntryPoint {
                stage,
                names: candidates.iter().map(|entry| entry.name.clone()).collect(),
            }),
        }
    }

    pub fn missing_entry_point(&self, expected: String) -> ShaderError {
        let describe =
            |entry: &EntryPoint| format!("`{}` ({})", entry.name, stage_name(entry.model));
        let available = self.entry_points.iter().map(describe).collect();
        ShaderError::MissingEntryPoint { expected, available }
    }

    fn variables_among(
        &self,
        ids: impl Iterator<Item = &'a Id>,
        class: StorageClass,
    ) -> impl Iterator<Item = Variable<'a>> {
        // Before SPIR-V 1.4 even one interface may list an id twice.
        let mut seen = HashSet::new();
        ids.filter_map(|id| self.variables.get(id).copied())
            .filter(move |variable| variable.class == class && seen.insert(variable.id))
    }

    /// Records the type or value that an instruction defines.
    fn record_result(&mut self, instruction: Instruction<'a>) -> Result<()> {
        let id = if instruction.op.is_type() {
            self.types.declare(instruction)?;
            instruction.operand(0)?
        } else if let &[result_type, id, ..] = instruction.operands
            // Past the preamble, a type is the first operand only as a result type.
            && !is_preamble(instruction.op)
            && self.types.contains(result_type)
        {
            if self.types.contains(id) || self.value_types.insert(id, result_type).is_some() {
                return Err(instruction.malformed("an id is defined twice"));
            }
            id
        } else if instruction.op == Op::Label {
            instruction.operand(0)?
        } else if matches!(instruction.op, Op::Function | Op::Variable) {
            return Err(instruction.malformed("a result type is not declared"));
        } else {
            return Ok(());
        };
        if id == 0 || id >= self.words[BOUND_WORD] {
            return Err(instruction.malformed("an id is outside the module's bound"));
        }
        Ok(())
    }

    fn record_global(&mut self, instruction: Instruction<'a>) -> Result<()> {
        match instruction.op {
            Op::Capability => self.capabilities.push(instruction.operand(0)?),
            Op::Extension => {
                self.extensions.insert(instruction.string(0)?.0);
            }
            Op::ExtInstImport => {
                let (id, (name, _)) = (instruction.operand(0)?, instruction.string(1)?);
                if name == "GLSL.std.450" {
                    self.glsl_sets.insert(id);
                } else if name.starts_with("NonSemantic.") {
                    self.non_semantic_sets.insert(id);
                }
            }
            Op::EntryPoint if self.entry_points.len() == MAX_ENTRY_POINTS => {
                return Err(instruction.unsupported("too many entry points"));
            }
            Op::EntryPoint => {
                let [model, function] = instruction.leading()?;
                let model = ExecutionModel::from_u32(model);
                let (name, interface) = instruction.string(2)?;
                let entry = EntryPoint { instruction, model, function, name, interface };
                self.entry_points.push(entry);
            }
            Op::ExecutionMode => {
                self.modes.insert(instruction.leading()?.into());
            }
            Op::Name => {
                let name = instruction.string(1)?.0.chars().take(MAX_NAME_CHARS).collect();
                self.names.insert(instruction.operand(0)?, name);
            }
            Op::Variable if self.variables.len() == MAX_VARIABLES => {
                return Err(instruction.malformed("there are more than 65,535 global variables"));
            }
            Op::Variable => {
                let [pointer, id, class] = instruction.leading()?;
                let Type::Pointer { pointee, .. } = self.types.get(pointer) else {
                    return Err(instruction.malformed("a variable's type is not a pointer"));
                };
                let class = StorageClass::from_u32(class)
                    .ok_or_else(|| instruction.unsupported("an unknown storage class"))?;
                self.variables.insert(id, Variable { instruction, id, class, pointee });
            }
            Op::UntypedVariableKHR => return Err(instruction.unsupported("an untyped variable")),
            op if op.is_annotation() => self.decorations.record(instruction)?,
            op if op.is_constant() => self.types.declare_constant(instruction)?,
            _ => {}
        }
        Ok(())
    }

    /// Checks what may be referred to before it is defined.
    fn check_references(&self) -> Result<()> {
        for entry in &self.entry_points {
            if !entry.interface.iter().all(|id| self.variables.contains_key(id)) {
                return Err(entry.instruction.malformed("an interface lists a missing variable"));
            }
        }
        for instruction in self.instructions() {
            let function = match instruction.op {
                Op::EntryPoint => instruction.operand(1)?,
                Op::FunctionCall => instruction.operand(2)?,
                _ => continue,
            };
            if !self.functions.contains_key(&function) {
                return Err(instruction.malformed("a function is missing; is the file truncated?"));
            }
        }
        Ok(())
    }
}

/// Whether instructions of this kind come before the module's types.
pub(super) fn is_preamble(op: Op) -> bool {
    let is_line = matches!(op, Op::Line | Op::NoLine);
    let is_mode_setting = matches!(
        op,
        Op::Capability
            | Op::Extension
            | Op::ExtInstImport
            | Op::MemoryModel
            | Op::EntryPoint
            | Op::ExecutionMode
            | Op::ExecutionModeId
    );
    is_mode_setting || op.is_annotation() || (op.is_debug() && !is_line)
}

/// Returns the minor version.
fn check_header(words: &[u32]) -> Result<u8> {
    let header: &[u32; HEADER_WORDS] = words.first_chunk().ok_or(ShaderError::Truncated)?;
    let [_, major, minor, _] = header[VERSION_WORD].to_be_bytes();
    if major != 1 || minor > 6 {
        return Err(ShaderError::UnsupportedVersion { major, minor });
    }
    if header[BOUND_WORD] > MAX_BOUND {
        let reason = "the id bound is above 4,194,303";
        return Err(ShaderError::Malformed { word: BOUND_WORD, reason });
    }
    Ok(minor)
}

fn stage_name(model: Option<ExecutionModel>) -> &'static str {
    match model {
        Some(ExecutionModel::Vertex) => "vertex",
        Some(ExecutionModel::Fragment) => "fragment",
        Some(ExecutionModel::GLCompute) => "compute",
        Some(ExecutionModel::TessellationControl) => "tessellation control",
        Some(ExecutionModel::TessellationEvaluation) => "tessellation evaluation",
        Some(ExecutionModel::Geometry) => "geometry",
        Some(ExecutionModel::TaskEXT | ExecutionModel::TaskNV) => "task",
        Some(ExecutionModel::MeshEXT | ExecutionModel::MeshNV) => "mesh",
        Some(ExecutionModel::Kernel) => "an OpenCL kernel",
        _ => "another stage",
    }
}
