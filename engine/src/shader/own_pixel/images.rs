//! Which ids stand for which sampled images, and whether all that is done with them suits an input.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use spirv::{Decoration, Dim, Op, StorageClass};

use crate::graph::Doubt;
use crate::shader::instruction::{Id, Instruction};
use crate::shader::module::{EntryPoint, Module, Variable};
use crate::shader::one_entry::call_tree;
use crate::shader::types::{Image, Type};

/// Images that meet in a function's parameter must change their type together. They are one family,
/// which is named by its least id.
pub(super) struct Images<'a> {
    /// The entry point's call tree.
    pub functions: BTreeSet<Id>,
    /// Those that it uses, each with its set and its binding.
    pub variables: Vec<(Variable<'a>, [u32; 2])>,
    /// Towards the name of each id's family.
    parents: HashMap<Id, Id>,
    pub doubts: BTreeMap<Id, Doubt>,
}

/// The image within a pointer, a sampled image, or both.
pub(super) fn image_in<'a>(module: &Module<'a>, mut ty: Type<'a>) -> Option<Image> {
    if let Type::Pointer { pointee, .. } = ty {
        ty = module.types.get(pointee);
    }
    if let Type::SampledImage { image } = ty {
        ty = module.types.get(image);
    }
    if let Type::Image(image) = ty { Some(image) } else { None }
}

pub(super) fn is_read(op: Op) -> bool {
    matches!(op, Op::ImageFetch | Op::ImageSampleImplicitLod | Op::ImageSampleExplicitLod)
}

pub(super) fn is_query(op: Op) -> bool {
    matches!(
        op,
        Op::ImageQuerySize | Op::ImageQuerySizeLod | Op::ImageQueryLevels | Op::ImageQuerySamples
    )
}

/// Those whose result is their first argument, as far as an input goes.
pub(super) fn passes_on(op: Op) -> bool {
    matches!(op, Op::Load | Op::CopyObject | Op::SampledImage | Op::Image)
}

/// Every operand that may be an id. A literal among them only makes the proof more careful.
pub(super) fn possible_ids<'a>(
    module: &Module,
    instruction: Instruction<'a>,
) -> impl Iterator<Item = Id> + use<'a> {
    let all = instruction.operands.len();
    let (end, skipped) = match instruction.op {
        Op::Line | Op::SelectionMerge | Op::LoopMerge => (0, all),
        Op::ExtInst
            if instruction.operand(2).is_ok_and(|set| module.non_semantic_sets.contains(&set)) =>
        {
            (0, all)
        }
        Op::ExtInst => (all, 3),
        Op::Switch => (1, all),
        Op::Store | Op::CopyMemory => (2, all),
        Op::Load | Op::CompositeExtract => (3, all),
        Op::VectorShuffle | Op::CompositeInsert => (4, all),
        Op::Variable | Op::Function => (all, 2),
        op if is_read(op) => (all, 4),
        _ => (all, all),
    };
    instruction
        .operands
        .iter()
        .take(end)
        .enumerate()
        .filter(move |(at, _)| *at != skipped)
        .map(|(_, &id)| id)
}

impl<'a> Images<'a> {
    pub fn new(module: &Module<'a>, entry: &EntryPoint) -> Self {
        let functions = call_tree(module, entry.function);
        let code = Vec::from_iter(functions.iter().flat_map(|&function| module.body(function)));
        let used = BTreeSet::from_iter(code.iter().flat_map(|&own| possible_ids(module, own)));
        let place = |id| {
            Some([
                module.decorations.get(id, Decoration::DescriptorSet)?,
                module.decorations.get(id, Decoration::Binding)?,
            ])
        };
        let descriptors = Vec::from_iter(
            module
                .variables
                .values()
                .filter(|own| used.contains(&own.id))
                .filter_map(|own| Some((*own, place(own.id)?))),
        );
        let mut sharers = HashMap::<_, u32>::new();
        descriptors.iter().for_each(|(_, place)| *sharers.entry(*place).or_default() += 1);

        let mut all = Self {
            functions,
            variables: Vec::new(),
            parents: HashMap::new(),
            doubts: BTreeMap::new(),
        };
        let mut doubts = Vec::new();
        for (variable, place) in
            descriptors.into_iter().filter(|(own, _)| own.class == StorageClass::UniformConstant)
        {
            let element = module.types.element(variable.pointee);
            let Some(image) = image_in(module, module.types.get(element)) else { continue };
            if image.storage || image.dim == Some(Dim::DimSubpassData) {
                continue;
            }
            all.variables.push((variable, place));
            all.parents.insert(variable.id, variable.id);
            if element != variable.pointee
                || image.dim != Some(Dim::Dim2D)
                || image.arrayed
                || sharers[&place] > 1
            {
                doubts.push((variable.id, Doubt::Shape));
            }
        }
        code.iter().for_each(|&instruction| all.link(module, instruction));
        // Whatever else an image comes from or goes to, the rewrite cannot follow.
        for &instruction in &code {
            let is_followed =
                passes_on(instruction.op) || is_read(instruction.op) || is_query(instruction.op);
            let strays =
                possible_ids(module, instruction).enumerate().filter(
                    |&(at, _)| match instruction.op {
                        Op::FunctionParameter => false,
                        Op::FunctionCall => at < 3,
                        op => !(is_followed && (at == 2 || (at == 1 && passes_on(op)))),
                    },
                );
            doubts.extend(
                strays
                    .filter(|(_, id)| all.parents.contains_key(id))
                    .map(|(_, id)| (id, Doubt::Operation)),
            );
        }
        let own = BTreeSet::from_iter(all.variables.iter().map(|(variable, _)| variable.id));
        let others =
            module.variables.keys().filter(|id| all.parents.contains_key(id) && !own.contains(id));
        doubts.extend(others.map(|&id| (id, Doubt::Operation)));
        if module.instructions().any(|own| own.op == Op::GroupDecorate) {
            doubts.extend(own.iter().map(|&id| (id, Doubt::Operation)));
        }
        for id in Vec::from_iter(all.parents.keys().copied()) {
            all.find(id);
        }
        doubts.into_iter().for_each(|(id, doubt)| all.doubt(id, doubt));
        all
    }

    fn link(&mut self, module: &Module, instruction: Instruction) {
        let mut join = |a: Id, b: Id| {
            if image_in(module, module.type_of(a)).is_some() {
                let [a, b] = [a, b].map(|id| self.find(id));
                self.parents.insert(a.max(b), a.min(b));
            }
        };
        match (instruction.op, instruction.operands) {
            (op, &[_, result, source, ..]) if passes_on(op) => join(result, source),
            (Op::FunctionCall, [_, _, callee, arguments @ ..]) => {
                let parameters =
                    module.functions.get(callee).into_iter().flat_map(|own| &own.parameters);
                parameters
                    .zip(arguments)
                    .for_each(|(&parameter, &argument)| join(parameter, argument));
            }
            _ => {}
        }
    }

    /// The name of an id's family. Each id on the way then points straight to it.
    fn find(&mut self, id: Id) -> Id {
        let mut root = *self.parents.entry(id).or_insert(id);
        while self.parents[&root] != root {
            root = self.parents[&root];
        }
        let mut next = id;
        while next != root {
            next = self.parents.insert(next, root).unwrap_or(root);
        }
        root
    }

    /// `None` unless the id is of an image.
    pub fn family(&self, id: Id) -> Option<Id> {
        self.parents.get(&id).copied()
    }

    pub fn doubt(&mut self, id: Id, doubt: Doubt) {
        if let Some(family) = self.family(id) {
            let known = self.doubts.entry(family).or_insert(doubt);
            *known = doubt.or_worse(Some(*known));
        }
    }
}
