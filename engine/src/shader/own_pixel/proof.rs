//! Runs a fragment shader on facts in place of values, and judges each read of a sampled image.
//!
//! Each call is followed into its function, and each function is run until its facts stop changing.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use spirv::{BuiltIn, Decoration, ImageOperands, Op, StorageClass};

use super::arithmetic::evaluate;
use super::facts::{Fact, Memory, SAMPLE_AXIS, Value};
use super::images::{Images, is_query, is_read, possible_ids};
use crate::format::Numeric;
use crate::graph::Doubt;
use crate::shader::instruction::{Id, Instruction};
use crate::shader::module::{EntryPoint, Module};
use crate::shader::types::Type;

/// Past this many steps, or calls this deep, every image is in doubt.
const BUDGET: usize = 400_000;
const MAX_CALL_DEPTH: usize = 32;

/// Where a fragment shader reads one sampled image, from [`Shader::pixel_reads`](crate::Shader::pixel_reads).
///
/// It takes the image's view to be one mip, with the extent and the samples of the pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PixelRead {
    /// The image's descriptor set.
    pub set: u32,
    /// Its binding.
    pub binding: u32,
    /// `None` if it is read only at the fragment's own pixel, given the next two.
    pub doubt: Option<Doubt>,
    /// It is sampled at the `vec2` in location 0, through the sampler at this set and binding. That must be
    /// the coordinate of a [full-screen triangle](crate::RasterPipelineDesc::fullscreen) over the whole image, and
    /// the sampler a nearest one.
    pub sampler: Option<[u32; 2]>,
    /// Other samples than `gl_SampleID` are read, so each fragment must cover its pixel.
    pub reads_other_samples: bool,
    /// It meets another image in a function's parameter, so neither becomes an input without the other.
    pub is_linked: bool,
    /// The shader compares values across a quad, as a derivative does, and they may come from this image. So
    /// no quad may reach past the render area: its edges must be even.
    pub needs_whole_quads: bool,
}

impl PixelRead {
    pub(crate) fn doubted(set: u32, binding: u32, doubt: Doubt) -> Self {
        Self {
            set,
            binding,
            doubt: Some(doubt),
            sampler: None,
            reads_other_samples: false,
            is_linked: false,
            needs_whole_quads: false,
        }
    }
}

struct OutOfBudget;

struct Prover<'m, 'a> {
    module: &'m Module<'a>,
    images: Images<'a>,
    /// Constants, and pointers to global variables.
    globals: HashMap<Id, Value>,
    /// By family: the variables of the samplers that it is sampled through.
    samplers: BTreeMap<Id, BTreeSet<Id>>,
    reads_other_samples: BTreeSet<Id>,
    /// By family: whether any read was at another place than the pixel, and whether any was at the pixel.
    places: BTreeMap<Id, [bool; 2]>,
    needs_whole_quads: bool,
    steps_left: usize,
}

/// One call of a function.
#[derive(Default)]
struct Call {
    values: HashMap<Id, Value>,
    /// The memory on entering each block that can be reached.
    entries: HashMap<Id, Memory>,
    finished_blocks: BTreeSet<Id>,
    returned: Option<(Value, Memory)>,
    has_changed: bool,
}

pub(in crate::shader) fn prove<'a>(module: &Module<'a>, entry: &EntryPoint<'a>) -> Vec<PixelRead> {
    let images = Images::new(module, entry);
    let variables = images.variables.clone();
    let mut prover = Prover {
        module,
        images,
        globals: HashMap::new(),
        samplers: BTreeMap::new(),
        reads_other_samples: BTreeSet::new(),
        places: BTreeMap::new(),
        needs_whole_quads: false,
        steps_left: BUDGET,
    };
    let is_open = |id| {
        prover.images.family(id).is_some_and(|family| !prover.images.doubts.contains_key(&family))
    };
    if variables.iter().any(|(own, _)| is_open(own.id)) {
        let memory = prover.start(entry);
        if prover.run(entry.function, Vec::new(), memory, 0).is_err() {
            variables.iter().for_each(|(own, _)| prover.images.doubt(own.id, Doubt::Complexity));
        }
    }
    let mut sizes = HashMap::<_, u32>::new();
    variables
        .iter()
        .for_each(|(own, _)| *sizes.entry(prover.images.family(own.id)).or_default() += 1);
    let describe = |(variable, [set, binding]): (crate::shader::module::Variable, [u32; 2])| {
        let family = prover.images.family(variable.id).unwrap_or(variable.id);
        let mut doubt = prover.images.doubts.get(&family).copied();
        let place = |id| {
            Some([
                module.decorations.get(id, Decoration::DescriptorSet)?,
                module.decorations.get(id, Decoration::Binding)?,
            ])
        };
        let sampler = prover.samplers.get(&family).and_then(|samplers| {
            let is_combined =
                matches!(module.types.get(variable.pointee), Type::SampledImage { .. });
            let are_own = samplers.iter().all(|&own| prover.images.family(own) == Some(family));
            let only = samplers.first().filter(|_| samplers.len() == 1).copied();
            let found =
                if is_combined && are_own { Some([set, binding]) } else { only.and_then(place) };
            if found.is_none() {
                doubt = Some(Doubt::Filter.or_worse(doubt));
            }
            found
        });
        let reads_other_samples = prover.reads_other_samples.contains(&family);
        PixelRead {
            set,
            binding,
            doubt,
            sampler,
            reads_other_samples,
            is_linked: sizes[&Some(family)] > 1,
            needs_whole_quads: prover.needs_whole_quads,
        }
    };
    variables.into_iter().map(describe).collect()
}

/// Derivatives, the samples that take them, and operations on quads.
fn crosses_quad(op: Op) -> bool {
    use Op::*;
    (DPdx as u32..=FwidthCoarse as u32).contains(&(op as u32))
        || matches!(
            op,
            ImageSampleDrefImplicitLod
                | ImageSampleProjImplicitLod
                | ImageSampleProjDrefImplicitLod
                | ImageSparseSampleImplicitLod
                | ImageSparseSampleDrefImplicitLod
                | ImageQueryLod
                | GroupNonUniformQuadBroadcast
                | GroupNonUniformQuadSwap
                | GroupNonUniformQuadAllKHR
                | GroupNonUniformQuadAnyKHR
        )
}

fn pointer_to(variable: Id) -> Value {
    Value::of(Fact::Pointer { variable, path: Vec::new(), is_exact: true })
}

impl<'a> Prover<'_, 'a> {
    /// Notes the module's constants, and returns the memory with which the entry point starts.
    fn start(&mut self, entry: &EntryPoint<'a>) -> Memory {
        let (module, mut memory) = (self.module, Memory::default());
        for instruction in module.instructions().take_while(|own| own.op != Op::Function) {
            let known = |id| self.globals.get(&id).cloned().unwrap_or_default();
            let is_fixed =
                matches!(instruction.op, Op::Constant | Op::ConstantNull | Op::ConstantComposite);
            if let Some(value) = is_fixed.then(|| evaluate(module, instruction, &known)).flatten() {
                self.globals.insert(instruction.operands[1], value);
            }
        }
        self.globals.extend(module.variables.keys().map(|&id| (id, pointer_to(id))));
        let pair =
            |fact: fn(u32) -> Fact| Value::composite((0..2).map(|axis| Value::of(fact(axis))));
        let sample = Value::of(Fact::Pixel { axis: SAMPLE_AXIS, clamped_to: None });
        for input in module.interface(entry, StorageClass::Input) {
            let decoration = |decoration| module.decorations.get(input.id, decoration);
            for (built_in, value) in
                [(BuiltIn::FragCoord, pair(Fact::Position)), (BuiltIn::SampleId, sample.clone())]
            {
                if decoration(Decoration::BuiltIn) == Some(built_in as u32) {
                    memory.store(input.id, &[], value);
                } else if let Some(member) =
                    module.decorations.built_in_member(input.pointee, built_in)
                {
                    memory.store(input.id, &[member], value);
                }
            }
            let is_vec2 = module.types.components(input.pointee).is_some_and(|(own, count)| {
                (own.numeric, own.bits, count) == (Numeric::Float, 32, 2)
            });
            let is_plain = decoration(Decoration::Flat).is_none()
                && decoration(Decoration::Component).unwrap_or(0) == 0;
            if decoration(Decoration::Location) == Some(0) && is_vec2 && is_plain {
                memory.store(input.id, &[], pair(Fact::Uv));
            }
        }
        memory
    }

    fn value(&self, call: &Call, id: Id) -> Value {
        call.values.get(&id).or_else(|| self.globals.get(&id)).cloned().unwrap_or_default()
    }

    fn spend(&mut self, steps: usize) -> Result<(), OutOfBudget> {
        self.steps_left = self.steps_left.checked_sub(steps).ok_or(OutOfBudget)?;
        Ok(())
    }

    /// Returns the function's result, and the memory after it.
    fn run(
        &mut self,
        function: Id,
        arguments: Vec<Value>,
        memory: Memory,
        depth: usize,
    ) -> Result<(Value, Memory), OutOfBudget> {
        let code = Vec::from_iter(self.module.body(function));
        let label = |own: &Instruction| own.operand(0).ok().filter(|_| own.op == Op::Label);
        let parameters = self
            .module
            .functions
            .get(&function)
            .into_iter()
            .flat_map(|own| own.parameters.iter().copied());
        let mut call = Call {
            values: parameters.zip(arguments).collect(),
            has_changed: true,
            ..Call::default()
        };
        call.entries.extend(code.iter().find_map(label).map(|first| (first, memory)));
        if depth > MAX_CALL_DEPTH {
            return Err(OutOfBudget);
        }
        while std::mem::take(&mut call.has_changed) {
            self.spend(code.len())?;
            for block in code.chunk_by(|_, next| next.op != Op::Label) {
                let Some((id, entry)) =
                    label(&block[0]).and_then(|id| Some((id, call.entries.get(&id)?)))
                else {
                    continue;
                };
                let mut memory = entry.clone();
                for &instruction in &block[1..] {
                    self.step(&mut call, &mut memory, instruction, depth)?;
                }
                call.has_changed |= call.finished_blocks.insert(id);
            }
        }
        Ok(call.returned.unwrap_or_default())
    }

    fn step(
        &mut self,
        call: &mut Call,
        memory: &mut Memory,
        instruction: Instruction,
        depth: usize,
    ) -> Result<(), OutOfBudget> {
        self.spend(instruction.operands.len() / 8)?;
        self.needs_whole_quads |= self.looks_across_quad(call, instruction);
        let value = |id| self.value(call, id);
        let result = match (instruction.op, instruction.operands) {
            (Op::Branch, [target]) => return self.branch(call, memory, &[*target]),
            (Op::BranchConditional, [_, a, b, ..]) => return self.branch(call, memory, &[*a, *b]),
            // A literal that is taken for a label only loses facts.
            (Op::Switch, [_, targets @ ..]) => return self.branch(call, memory, targets),
            (Op::Return | Op::ReturnValue, operands) => {
                let result = operands.first().map(|&id| value(id)).unwrap_or_default();
                let (known, after) =
                    call.returned.get_or_insert_with(|| (result.clone(), memory.clone()));
                known.meet(&result);
                after.meet(memory);
                return self.spend(memory.variables());
            }
            (Op::Store, &[pointer, stored, ..]) => {
                self.store(memory, pointer, &value(pointer), value(stored));
                return Ok(());
            }
            (Op::Variable, [_, id, _, initializer @ ..]) => {
                memory.store(
                    *id,
                    &[],
                    initializer.first().map(|&own| value(own)).unwrap_or_default(),
                );
                pointer_to(*id)
            }
            (Op::Load, &[ty, _, pointer, ..]) => {
                match (value(pointer).fact(&[]), self.module.types.get(ty)) {
                    (
                        Some(Fact::Pointer { variable, path, is_exact: true }),
                        Type::Sampler | Type::SampledImage { .. },
                    ) if path.is_empty() => Value::of(Fact::Sampler(*variable)),
                    (Some(Fact::Pointer { variable, path, is_exact: true }), _) => {
                        memory.load(*variable, path)
                    }
                    _ => Value::default(),
                }
            }
            (Op::AccessChain | Op::InBoundsAccessChain, [_, _, base, indices @ ..]) => {
                match value(*base).fact(&[]).cloned() {
                    Some(Fact::Pointer { variable, mut path, mut is_exact }) => {
                        for &index in indices {
                            match value(index).fact(&[]) {
                                Some(&Fact::Constant(index)) if is_exact => path.push(index),
                                _ => is_exact = false,
                            }
                        }
                        Value::of(Fact::Pointer { variable, path, is_exact })
                    }
                    _ => Value::default(),
                }
            }
            (Op::Phi, [_, _, pairs @ ..]) => {
                // A block that has not run yet changes the call when it does.
                let incoming = pairs
                    .as_chunks()
                    .0
                    .iter()
                    .filter(|[_, block]| call.finished_blocks.contains(block));
                let meet = |mut all: Value, one: Value| {
                    all.meet(&one);
                    all
                };
                incoming.map(|&[id, _]| value(id)).reduce(meet).unwrap_or_default()
            }
            (Op::FunctionCall, [_, _, callee, arguments @ ..]) => {
                let arguments = arguments.iter().map(|&id| value(id)).collect();
                let result;
                (result, *memory) =
                    self.run(*callee, arguments, std::mem::take(memory), depth + 1)?;
                result
            }
            (Op::SampledImage, &[_, _, _, sampler]) => value(sampler),
            (op, &[_, _, image, ..]) if is_query(op) => self.query(op, image),
            (op, &[_, _, image, coordinate, ..]) if is_read(op) => {
                self.judge(call, instruction, image, coordinate);
                Value::default()
            }
            _ => match evaluate(self.module, instruction, &value) {
                Some(result) => result,
                None => {
                    // It may write through any pointer that it is given.
                    let pointers = possible_ids(self.module, instruction)
                        .filter(|&id| matches!(self.module.type_of(id), Type::Pointer { .. }));
                    pointers.for_each(|id| self.store(memory, id, &value(id), Value::default()));
                    return Ok(());
                }
            },
        };
        match call.values.get_mut(&instruction.operands[1]) {
            Some(known) => call.has_changed |= known.meet(&result),
            None => _ = call.values.insert(instruction.operands[1], result),
        }
        Ok(())
    }

    /// Whether it takes from the other fragments of its quad anything but the triangle's own coordinate.
    fn looks_across_quad(&self, call: &Call, instruction: Instruction) -> bool {
        match (instruction.op, instruction.operands) {
            (Op::ImageSampleImplicitLod, &[_, _, _, coordinate, ..]) => {
                let is_pair = self
                    .module
                    .type_id_of(coordinate)
                    .and_then(|ty| self.module.types.components(ty));
                let value = self.value(call, coordinate);
                is_pair.is_none_or(|(_, count)| count != 2)
                    || (0..2).any(|axis| value.fact(&[axis]).is_none())
            }
            (op, _) => crosses_quad(op),
        }
    }

    fn branch(
        &mut self,
        call: &mut Call,
        memory: &Memory,
        targets: &[Id],
    ) -> Result<(), OutOfBudget> {
        for &target in targets {
            self.spend(memory.variables())?;
            call.has_changed |= match call.entries.get_mut(&target) {
                Some(entry) => entry.meet(memory),
                None => call.entries.insert(target, memory.clone()).is_none(),
            };
        }
        Ok(())
    }

    /// Other invocations can write any memory but a function's and a private variable, so no other is followed.
    fn store(&self, memory: &mut Memory, id: Id, pointer: &Value, stored: Value) {
        use StorageClass::{Function, Private};
        if matches!(self.module.type_of(id), Type::Pointer { class: Some(Function | Private), .. })
        {
            match pointer.fact(&[]) {
                Some(Fact::Pointer { variable, path, is_exact }) => {
                    memory.store(*variable, path, if *is_exact { stored } else { Value::default() })
                }
                _ => *memory = Memory::default(),
            }
        }
    }

    fn query(&self, op: Op, image: Id) -> Value {
        let Some(family) = self.images.family(image) else { return Value::default() };
        let extent = |axis| Value::of(Fact::Extent { family, axis, less: 0 });
        match op {
            Op::ImageQuerySamples => extent(SAMPLE_AXIS),
            Op::ImageQueryLevels => Value::default(),
            _ => Value::composite((0..2).map(extent)),
        }
    }

    fn judge(&mut self, call: &Call, read: Instruction, image: Id, coordinate: Id) {
        let Some(family) = self.images.family(image) else { return };
        let (coordinate, mask) = (
            self.value(call, coordinate),
            ImageOperands::from_bits_retain(read.operand(4).unwrap_or(0)),
        );
        let first = self.value(call, read.operand(5).unwrap_or(0));
        let is_pixel = |fact: Option<&Fact>, wanted| matches!(fact, Some(&Fact::Pixel { axis, clamped_to }) if axis == wanted && clamped_to.is_none_or(|own| own == family));
        let mask = mask
            - (ImageOperands::SIGN_EXTEND
                | ImageOperands::ZERO_EXTEND
                | ImageOperands::NONTEMPORAL);
        let is_own = if read.op == Op::ImageFetch {
            if mask == ImageOperands::SAMPLE && !is_pixel(first.fact(&[]), SAMPLE_AXIS) {
                self.reads_other_samples.insert(family);
            }
            let is_first_level =
                mask == ImageOperands::LOD && first.fact(&[]) == Some(&Fact::Constant(0));
            (0..2).all(|axis| is_pixel(coordinate.fact(&[axis]), axis))
                && (is_first_level || mask.is_empty() || mask == ImageOperands::SAMPLE)
        } else {
            match self.value(call, image).fact(&[]) {
                Some(&Fact::Sampler(variable)) => {
                    _ = self.samplers.entry(family).or_default().insert(variable)
                }
                _ => self.images.doubt(image, Doubt::Filter),
            }
            // With one mip and a nearest filter, the level of detail changes nothing.
            let levels = ImageOperands::BIAS | ImageOperands::LOD | ImageOperands::GRAD;
            (0..2).all(|axis| coordinate.fact(&[axis]) == Some(&Fact::Uv(axis)))
                && levels.contains(mask)
        };
        let places = self.places.entry(family).or_default();
        places[usize::from(is_own)] = true;
        match places {
            [true, true] => self.images.doubt(image, Doubt::Neighbors),
            [true, false] => self.images.doubt(image, Doubt::Coordinate),
            [false, _] => {}
        }
    }
}
