//! Rewrites input attachment reads into texel fetches.
//!
//! Each fragment entry point starts by storing its pixel in a private variable, which every
//! fetch then loads. That way a function can be shared by entry points that declare different
//! `FragCoord` variables.

use std::collections::{HashMap, HashSet};

use spirv::{
    BuiltIn, Capability, Decoration, Dim, ExecutionModel, ImageFormat, ImageOperands, Op,
    StorageClass,
};

use super::editor::{Code, Editor};
use super::error::Result;
use super::instruction::{Id, Instruction};
use super::module::{EntryPoint, Module, is_preamble};
use super::types::{Image, Type};
use crate::format::Numeric;

/// Returns `None` if the module has neither an input attachment nor the capability for one.
pub(super) fn rewrite(module: &Module, multiview: bool) -> Result<Option<Vec<u32>>> {
    let has_inputs = module.instructions().any(|instruction| declares_input(module, instruction));
    if !has_inputs && !module.capabilities.iter().any(|&own| sampled_counterpart(own).is_some()) {
        return Ok(None);
    }
    let mut editor = Editor::new(module);
    let merged = retype_images(&mut editor, multiview)?;
    redirect_merged_types(&mut editor, &merged);
    drop_input_declarations(&mut editor);
    if !has_inputs {
        return editor.finish().map(Some);
    }

    let pixel = Pixel::declare(&mut editor, multiview);
    let mut started = HashSet::new();
    for entry in &module.entry_points {
        if entry.model == Some(ExecutionModel::Fragment) && started.insert(entry.function) {
            pixel.store_on_entry(&mut editor, entry)?;
        }
    }
    for read in module.instructions().filter(|instruction| instruction.op == Op::ImageRead) {
        if let Some(image) = as_input(module.type_of(read.operand(2)?)) {
            fetch_instead(&mut editor, read, image, &pixel)?;
        }
    }
    editor.finish().map(Some)
}

fn as_input(ty: Type) -> Option<Image> {
    match ty {
        Type::Image(image) if image.dim == Some(Dim::DimSubpassData) => Some(image),
        _ => None,
    }
}

fn declares_input(module: &Module, instruction: Instruction) -> bool {
    matches!((instruction.op, instruction.operands),
        (Op::TypeImage, &[id, ..]) if as_input(module.types.get(id)).is_some())
}

/// Makes input attachment types into sampled image types.
///
/// Image, sampled image and function types must be unique, so one that now repeats an earlier one
/// is dropped; the result maps its id to the earlier id. Pointers and arrays may repeat.
fn retype_images(editor: &mut Editor, multiview: bool) -> Result<HashMap<Id, Id>> {
    let module = editor.module;
    let mut merged = HashMap::new();
    let mut unique = HashMap::new();
    for instruction in module.instructions().filter(|instruction| instruction.op.is_type()) {
        let mut operands = instruction.operands.to_vec();
        if declares_input(module, instruction) {
            let [id, texel, _, depth, _, multisampled] = instruction.leading()?;
            let (dim, format) = (Dim::Dim2D as u32, ImageFormat::Unknown as u32);
            operands = vec![id, texel, dim, depth, multiview.into(), multisampled, 1, format];
        }
        let first_type_operand = match instruction.op {
            Op::TypeSampledImage
            | Op::TypeFunction
            | Op::TypeArray
            | Op::TypeRuntimeArray
            | Op::TypeStruct => 1,
            Op::TypePointer => 2,
            _ => operands.len(),
        };
        for operand in operands.iter_mut().skip(first_type_operand) {
            *operand = merged.get(operand).copied().unwrap_or(*operand);
        }
        if let (Op::TypeImage | Op::TypeSampledImage | Op::TypeFunction, [id, rest @ ..]) =
            (instruction.op, &operands[..])
        {
            let first = *unique.entry((instruction.op, rest.to_vec())).or_insert(*id);
            if first != *id {
                merged.insert(*id, first);
                editor.remove(instruction);
                continue;
            }
        }
        editor.set_operands(instruction, operands);
    }
    Ok(merged)
}

/// Points everything other than types away from the dropped types.
fn redirect_merged_types(editor: &mut Editor, merged: &HashMap<Id, Id>) {
    let module = editor.module;
    let is_non_semantic = |set| module.non_semantic_sets.contains(&set);
    for instruction in module.instructions() {
        let is_merged = |&index: &usize| {
            instruction.operands.get(index).is_some_and(|id| merged.contains_key(id))
        };
        let candidates = match instruction.op {
            Op::Name | Op::Decorate | Op::DecorateId | Op::DecorateString if is_merged(&0) => {
                editor.remove(instruction);
                continue;
            }
            op if op.is_type() || is_preamble(op) => continue,
            Op::Function => vec![0, 3],
            // These may name a type anywhere. Other sets have literals that only look like ids.
            Op::ExtInst if instruction.operand(2).is_ok_and(is_non_semantic) => {
                (4..instruction.operands.len()).collect()
            }
            _ => vec![0],
        };
        let positions: Vec<_> = candidates.into_iter().filter(is_merged).collect();
        if !positions.is_empty() {
            let mut operands = instruction.operands.to_vec();
            for position in positions {
                operands[position] = merged[&operands[position]];
            }
            editor.set_operands(instruction, operands);
        }
    }
}

/// `None` unless the capability is one for input attachments.
fn sampled_counterpart(capability: u32) -> Option<Capability> {
    match Capability::from_u32(capability)? {
        // A module may declare `Shader` only by implication.
        Capability::InputAttachment => Some(Capability::Shader),
        Capability::InputAttachmentArrayDynamicIndexing => {
            Some(Capability::SampledImageArrayDynamicIndexing)
        }
        Capability::InputAttachmentArrayNonUniformIndexing => {
            Some(Capability::SampledImageArrayNonUniformIndexing)
        }
        _ => None,
    }
}

/// Removes input attachment indices, and swaps capabilities for their sampled counterparts.
fn drop_input_declarations(editor: &mut Editor) {
    for instruction in editor.module.instructions() {
        match (instruction.op, instruction.operands) {
            (Op::Decorate, &[_, decoration, ..])
                if decoration == Decoration::InputAttachmentIndex as u32 => {}
            (Op::Capability, &[capability]) => {
                let Some(counterpart) = sampled_counterpart(capability) else { continue };
                editor.require_capability(counterpart);
            }
            _ => continue,
        }
        editor.remove(instruction);
    }
}

/// The private variable that holds the fragment's pixel and, under multiview, its layer.
struct Pixel {
    variable: Id,
    type_id: Id,
    multiview: bool,
}

impl Pixel {
    fn declare(editor: &mut Editor, multiview: bool) -> Pixel {
        if multiview {
            editor.require_capability(Capability::MultiView);
            if editor.module.minor_version < 3 {
                editor.require_extension("SPV_KHR_multiview");
            }
        }
        let int = editor.scalar(Numeric::Sint);
        let type_id = editor.vector(int, if multiview { 3 } else { 2 });
        Pixel { variable: editor.variable(StorageClass::Private, type_id), type_id, multiview }
    }

    fn store_on_entry<'a>(
        &self,
        editor: &mut Editor<'_, 'a>,
        entry: &EntryPoint<'a>,
    ) -> Result<()> {
        let mut code = Code::default();
        let (int, float) = (editor.scalar(Numeric::Sint), editor.scalar(Numeric::Float));
        let vec4 = editor.vector(float, 4);
        let frag_coord = editor.built_in_input(entry, BuiltIn::FragCoord, vec4);
        let (position, _) = editor.load(&mut code, frag_coord);
        let mut parts = Vec::new();
        for axis in 0..2 {
            let coordinate =
                editor.compute(&mut code, Op::CompositeExtract, float, &[position, axis]);
            parts.push(editor.compute(&mut code, Op::ConvertFToS, int, &[coordinate]));
        }
        if self.multiview {
            let view_index = editor.built_in_input(entry, BuiltIn::ViewIndex, int);
            let (view, view_type) = editor.load(&mut code, view_index);
            parts.push(editor.cast(&mut code, view, view_type, int));
        }
        let pixel = editor.compute(&mut code, Op::CompositeConstruct, self.type_id, &parts);
        code.push(Op::Store, &[self.variable, pixel]);
        editor.insert_before(first_statement(editor.module, entry)?, code)?;
        if editor.lists_private_variables() {
            editor.list(entry.function, self.variable);
        }
        Ok(())
    }
}

/// The first instruction after the local variables, which must lead the function.
fn first_statement<'a>(module: &Module<'a>, entry: &EntryPoint) -> Result<Instruction<'a>> {
    let body = || module.body(entry.function);
    let last_variable = body().filter(|instruction| instruction.op == Op::Variable).last();
    last_variable
        .or_else(|| body().find(|instruction| instruction.op == Op::Label))
        .and_then(|last| body().find(|instruction| instruction.offset > last.offset))
        .ok_or_else(|| entry.instruction.malformed("an entry point has no body"))
}

fn fetch_instead(
    editor: &mut Editor,
    read: Instruction,
    image: Image,
    pixel: &Pixel,
) -> Result<()> {
    let [result_type, result, source, _] = read.leading()?;
    let mut code = Code::default();
    // The read's own coordinate is relative to the pixel, and Vulkan requires it to be zero.
    let coordinate = editor.compute(&mut code, Op::Load, pixel.type_id, &[pixel.variable]);
    let operands = [vec![source, coordinate], fetch_operands(editor, read, image)].concat();
    // A fetch gives four components, whereas Slang reads only as many as the input has.
    let (component, count) = match editor.module.types.get(result_type) {
        Type::Vector { component, count: count @ 2..=4 } => (component, count),
        Type::Scalar(_) => (result_type, 1),
        _ => return Err(read.malformed("an image read gives neither a scalar nor a vector")),
    };
    if count == 4 {
        code.push(Op::ImageFetch, &[vec![result_type, result], operands].concat());
    } else {
        let wide = editor.vector(component, 4);
        let texel = editor.compute(&mut code, Op::ImageFetch, wide, &operands);
        if count == 1 {
            code.push(Op::CompositeExtract, &[result_type, result, texel, 0]);
        } else {
            let shuffle = [result_type, result, texel, texel].into_iter().chain(0..count);
            code.push(Op::VectorShuffle, &shuffle.collect::<Vec<_>>());
        }
    }
    editor.insert_before(read, code)?;
    editor.remove(read);
    Ok(())
}

/// The image operands of a fetch: the read's, with a level and without memory model flags.
fn fetch_operands(editor: &mut Editor, read: Instruction, image: Image) -> Vec<u32> {
    let mut mask = ImageOperands::from_bits_retain(read.operand(4).unwrap_or(0));
    let mut arguments = read.operands_from(5).to_vec();
    // Arguments go in the order of their bits, so the scope is last and the level is first.
    if mask.contains(ImageOperands::MAKE_TEXEL_VISIBLE) {
        arguments.pop();
    }
    mask -= ImageOperands::MAKE_TEXEL_VISIBLE
        | ImageOperands::NON_PRIVATE_TEXEL
        | ImageOperands::VOLATILE_TEXEL;
    if !image.multisampled && !mask.contains(ImageOperands::LOD) {
        mask |= ImageOperands::LOD;
        arguments.insert(0, editor.constant(Numeric::Sint, 0));
    }
    arguments.insert(0, mask.bits());
    arguments
}
