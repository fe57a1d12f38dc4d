//! Turns sampled images into input attachments, and their reads into reads of the fragment's own pixel.

use std::collections::HashMap;

use spirv::{Capability, Decoration, Dim, ImageFormat, ImageOperands, Op, StorageClass};

use super::images::{Images, image_in, is_query, is_read, passes_on};
use crate::format::Numeric;
use crate::shader::editor::{Code, Editor};
use crate::shader::error::Result;
use crate::shader::instruction::{Id, Instruction};
use crate::shader::module::{EntryPoint, Module, Variable};
use crate::shader::one_entry::keep_only;
use crate::shader::types::Type;

/// An input's type, and that of a pointer to it.
#[derive(Clone, Copy)]
struct InputTypes {
    image: Id,
    pointer: Id,
}

struct Rewriter<'m, 'a> {
    editor: Editor<'m, 'a>,
    images: Images<'a>,
    /// By family, for those that change.
    types: HashMap<Id, InputTypes>,
    entry: Id,
    /// The set and the binding for the block that holds the extent, and its variable once that is needed.
    extent: ([u32; 2], Option<Id>),
}

/// `inputs` holds a binding in `set` and its new input index. Those that the entry point does not use are skipped.
pub(in crate::shader) fn rewrite<'a>(
    module: &Module<'a>,
    entry: &EntryPoint<'a>,
    set: u32,
    inputs: &[(u32, u32)],
    extent_binding: u32,
) -> Result<Vec<u32>> {
    let images = Images::new(module, entry);
    let mut rewriter = Rewriter {
        editor: Editor::new(module),
        images,
        types: HashMap::new(),
        entry: entry.function,
        extent: ([set, extent_binding], None),
    };
    let index_of = |place| {
        inputs.iter().find(|(binding, _)| [set, *binding] == place).map(|(_, index)| *index)
    };
    let mut variables = rewriter.images.variables.clone();
    variables.sort_by_key(|(own, _)| own.instruction.offset);
    let mut declared = HashMap::new();
    for &(variable, place) in &variables {
        if let Some(index) = index_of(place) {
            rewriter.retype_variable(variable, index, &mut declared)?;
        }
    }
    if let Some((left, _)) = variables
        .iter()
        .find(|(own, place)| index_of(*place).is_none() && rewriter.types_of(own.id).is_some())
    {
        return Err(left
            .instruction
            .unsupported("an image shares a function with one that is to become an input"));
    }
    for function in rewriter.images.functions.clone() {
        module.body(function).try_for_each(|instruction| rewriter.visit(instruction))?;
    }
    // Other entry points may use the images in any way.
    keep_only(&mut rewriter.editor, entry, &rewriter.images.functions);
    rewriter.editor.finish()
}

impl Rewriter<'_, '_> {
    fn types_of(&self, id: Id) -> Option<InputTypes> {
        self.types.get(&self.images.family(id)?).copied()
    }

    /// The type that an image, or a pointer to one, takes on.
    fn new_type(&self, id: Id) -> Option<Id> {
        let is_pointer = matches!(self.editor.module.type_of(id), Type::Pointer { .. });
        self.types_of(id).map(|own| if is_pointer { own.pointer } else { own.image })
    }

    fn retype_variable(
        &mut self,
        variable: Variable,
        index: u32,
        declared: &mut HashMap<(Id, bool), InputTypes>,
    ) -> Result<()> {
        let (module, family) =
            (self.editor.module, self.images.family(variable.id).unwrap_or(variable.id));
        let image = image_in(module, module.types.get(variable.pointee))
            .filter(|_| !self.images.doubts.contains_key(&family));
        let image = image.ok_or_else(|| {
            variable.instruction.unsupported("an image is used in a way that an input cannot be")
        })?;
        let key = (image.texel, image.multisampled);
        let types = match declared.get(&key) {
            Some(known) => *known,
            None => {
                // No type may be declared twice. Vulkan ignores the depth operand, so that tells this one apart.
                let operands = |depth| {
                    [
                        image.texel,
                        Dim::DimSubpassData as u32,
                        depth,
                        0,
                        image.multisampled.into(),
                        2,
                        ImageFormat::Unknown as u32,
                    ]
                };
                let is_free = |own: &[u32; 7]| {
                    module
                        .instructions()
                        .all(|other| other.op != Op::TypeImage || other.operands_from(1) != own)
                };
                let operands = [0, 2, 1].map(operands).into_iter().find(is_free);
                let operands = operands
                    .ok_or_else(|| variable.instruction.unsupported("too many types of input"))?;
                let (types, mut code) = (
                    InputTypes { image: self.editor.fresh_id(), pointer: self.editor.fresh_id() },
                    Code::default(),
                );
                code.push(Op::TypeImage, &[&[types.image][..], &operands].concat());
                code.push(
                    Op::TypePointer,
                    &[types.pointer, StorageClass::UniformConstant as u32, types.image],
                );
                self.editor.insert_before(variable.instruction, code)?;
                *declared.entry(key).or_insert(types)
            }
        };
        self.types.insert(family, types);
        self.editor.set_operands(
            variable.instruction,
            vec![types.pointer, variable.id, StorageClass::UniformConstant as u32],
        );
        self.editor.decorate(variable.id, Decoration::InputAttachmentIndex, &[index]);
        self.editor.require_capability(Capability::InputAttachment);
        Ok(())
    }

    fn visit(&mut self, instruction: Instruction) -> Result<()> {
        let (module, mut code) = (self.editor.module, Code::default());
        match (instruction.op, instruction.operands) {
            (Op::Function, &[returned, id, control, _]) => {
                let parameters = module.functions.get(&id).map_or(&[][..], |own| &own.parameters);
                if parameters.iter().any(|&own| self.types_of(own).is_some()) {
                    let types = parameters
                        .iter()
                        .filter_map(|&own| self.new_type(own).or(module.type_id_of(own)));
                    let signature = Vec::from_iter([returned].into_iter().chain(types));
                    let signature = self.editor.intern_type(Op::TypeFunction, &signature);
                    self.editor.set_operands(instruction, vec![returned, id, control, signature]);
                }
                return Ok(());
            }
            (op, [_, id, rest @ ..]) if op == Op::FunctionParameter || passes_on(op) => {
                match (self.new_type(*id), op, rest) {
                    (Some(ty), Op::SampledImage | Op::Image, &[image, ..]) => {
                        code.push(Op::CopyObject, &[ty, *id, image])
                    }
                    (Some(ty), ..) => code.push(op, &[&[ty, *id], rest].concat()),
                    (None, ..) => return Ok(()),
                }
            }
            (op, &[ty, id, image, ..]) if is_read(op) && self.types_of(image).is_some() => {
                let here = self.editor.null(Numeric::Sint, 2);
                let mut operands = vec![ty, id, image, here];
                // Of the operands that have an argument, the sample's is the last that a fetch can have.
                if ImageOperands::from_bits_retain(instruction.operand(4).unwrap_or(0))
                    .contains(ImageOperands::SAMPLE)
                {
                    operands.extend([
                        ImageOperands::SAMPLE.bits(),
                        instruction.operands[instruction.operands.len() - 1],
                    ]);
                }
                code.push(Op::ImageRead, &operands);
            }
            (op, &[ty, id, image, ..]) if is_query(op) && self.types_of(image).is_some() => {
                let (answer, from) = self.answer(&mut code, op);
                code.push(if from == ty { Op::CopyObject } else { Op::Bitcast }, &[ty, id, answer]);
            }
            _ => return Ok(()),
        }
        self.editor.insert_before(instruction, code)?;
        self.editor.remove(instruction);
        Ok(())
    }

    /// An input cannot be asked for its size, so a uniform block holds that. Returns a value and its type.
    fn answer(&mut self, code: &mut Code, query: Op) -> (Id, Id) {
        let editor = &mut self.editor;
        let uint = editor.scalar(Numeric::Uint);
        if query == Op::ImageQueryLevels {
            return (editor.constant(Numeric::Uint, 1), uint);
        }
        let ([set, binding], pair) = (self.extent.0, editor.vector(uint, 2));
        let variable = *self.extent.1.get_or_insert_with(|| {
            let block = editor.block(&[(pair, 0), (uint, 8)]);
            let variable = editor.variable(StorageClass::Uniform, block);
            editor.decorate(variable, Decoration::DescriptorSet, &[set]);
            editor.decorate(variable, Decoration::Binding, &[binding]);
            if editor.lists_private_variables() {
                editor.list(self.entry, variable);
            }
            variable
        });
        let (member, ty) = if query == Op::ImageQuerySamples { (1, uint) } else { (0, pair) };
        let (pointer, member) =
            (editor.pointer(StorageClass::Uniform, ty), editor.constant(Numeric::Uint, member));
        let place = editor.compute(code, Op::AccessChain, pointer, &[variable, member]);
        (editor.compute(code, Op::Load, ty, &[place]), ty)
    }
}
