//! Descriptor bindings and the sizes of blocks.

use std::collections::HashMap;

use ash::vk;
use spirv::{Decoration, Dim, StorageClass};

use super::error::Result;
use super::image_format::vulkan_format;
use super::instruction::Id;
use super::module::{Module, Variable};
use super::types::{Image, Type};
use super::usage::Usage;
use crate::format::Numeric;
use crate::sort;

/// One descriptor variable. Variables that alias share a set and binding.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Binding {
    /// The variable's name, else its block's, else empty.
    pub name: String,
    pub set: u32,
    pub binding: u32,
    pub kind: vk::DescriptorType,
    /// The array length: 1 without an array, 0 for a runtime array.
    pub count: u32,
    /// The entry point's call tree refers to it.
    pub used: bool,
    /// The entry point may write it.
    pub writes: bool,
    /// The `InputAttachmentIndex` of element 0.
    pub input_index: Option<u32>,
    /// `None` for plain buffers and samplers. A texel buffer counts as a 1D image.
    pub image: Option<ImageShape>,
    /// The format that a storage image declares, if it declares one.
    pub format: Option<vk::Format>,
    /// The size of a buffer's block, up to the start of a trailing runtime array.
    pub min_bytes: u64,
}

/// The kind of image view that a binding takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ImageShape {
    pub view_type: vk::ImageViewType,
    pub multisampled: bool,
    pub numeric: Numeric,
}

/// Every descriptor variable of the module, sorted by set and binding.
pub(super) fn bindings(module: &Module, usage: &Usage) -> Result<Vec<Binding>> {
    use StorageClass::{StorageBuffer, Uniform, UniformConstant};
    let mut sizes = BlockSizes::new(module);
    let mut bindings = (module.variables.values())
        .filter(|variable| matches!(variable.class, UniformConstant | Uniform | StorageBuffer))
        .map(|variable| describe(module, usage, &mut sizes, variable))
        .collect::<Result<Vec<_>>>()?;
    sort::by_key(&mut bindings, |binding| (binding.set, binding.binding));
    Ok(bindings)
}

fn describe(
    module: &Module,
    usage: &Usage,
    sizes: &mut BlockSizes,
    variable: &Variable,
) -> Result<Binding> {
    use vk::DescriptorType as Kind;
    let Module { types, decorations, names, .. } = module;
    let required = |decoration| {
        let missing = || variable.instruction.malformed("a descriptor has no set or no binding");
        decorations.get(variable.id, decoration).ok_or_else(missing)
    };
    let (element, count) = strip_arrays(module, variable)?;
    let kind = descriptor_type(module, variable, element)?;
    let image = match types.get(element) {
        Type::SampledImage { image } => types.get(image),
        other => other,
    };
    let (read_only_members, min_bytes) = match types.get(element) {
        Type::Struct { members } => (
            decorations.members_with(element, Decoration::NonWritable) == members.len(),
            sizes.of(element, variable)?,
        ),
        _ => (false, 0),
    };
    let writable =
        matches!(kind, Kind::STORAGE_BUFFER | Kind::STORAGE_IMAGE | Kind::STORAGE_TEXEL_BUFFER)
            && !read_only_members
            && !decorations.has(variable.id, Decoration::NonWritable);
    let mut names = [variable.id, element].into_iter().filter_map(|id| names.get(&id));
    Ok(Binding {
        name: names.find(|name| !name.is_empty()).cloned().unwrap_or_default(),
        set: required(Decoration::DescriptorSet)?,
        binding: required(Decoration::Binding)?,
        kind,
        count,
        used: usage.uses(variable),
        writes: usage.writes(variable) || (writable && usage.might_write(variable)),
        input_index: decorations.get(variable.id, Decoration::InputAttachmentIndex),
        image: match image {
            Type::Image(image) => image_shape(module, variable, image)?,
            _ => None,
        },
        format: match image {
            Type::Image(Image { storage: true, format, .. }) => format.and_then(vulkan_format),
            _ => None,
        },
        min_bytes,
    })
}

/// The type of one descriptor, and how many there are.
fn strip_arrays(module: &Module, variable: &Variable) -> Result<(Id, u32)> {
    let (mut type_id, mut count) = (variable.pointee, 1u32);
    loop {
        (type_id, count) = match module.types.get(type_id) {
            Type::RuntimeArray { element } => (element, 0),
            Type::Array { element, length } => {
                let length = module.types.array_length(length, variable.instruction)?;
                let too_long = || variable.instruction.malformed("a descriptor array is too long");
                (element, count.checked_mul(length).ok_or_else(too_long)?)
            }
            _ => return Ok((type_id, count)),
        };
    }
}

fn descriptor_type(module: &Module, variable: &Variable, ty: Id) -> Result<vk::DescriptorType> {
    use vk::DescriptorType as Kind;
    Ok(match (variable.class, module.types.get(ty)) {
        (StorageClass::StorageBuffer, Type::Struct { .. }) => Kind::STORAGE_BUFFER,
        (StorageClass::Uniform, Type::Struct { .. }) => {
            let storage = module.decorations.has(ty, Decoration::BufferBlock);
            if storage { Kind::STORAGE_BUFFER } else { Kind::UNIFORM_BUFFER }
        }
        (_, Type::Image(image)) => match (image.dim, image.storage) {
            (Some(Dim::DimSubpassData), _) => Kind::INPUT_ATTACHMENT,
            (Some(Dim::DimBuffer), true) => Kind::STORAGE_TEXEL_BUFFER,
            (Some(Dim::DimBuffer), false) => Kind::UNIFORM_TEXEL_BUFFER,
            (_, true) => Kind::STORAGE_IMAGE,
            (_, false) => Kind::SAMPLED_IMAGE,
        },
        (_, Type::SampledImage { image }) => match module.types.get(image) {
            Type::Image(Image { dim: Some(Dim::DimBuffer), .. }) => Kind::UNIFORM_TEXEL_BUFFER,
            _ => Kind::COMBINED_IMAGE_SAMPLER,
        },
        (_, Type::Sampler) => Kind::SAMPLER,
        (_, Type::AccelerationStructure) => Kind::ACCELERATION_STRUCTURE_KHR,
        _ => return Err(variable.instruction.unsupported("a descriptor of an unknown type")),
    })
}

fn image_shape(module: &Module, variable: &Variable, image: Image) -> Result<Option<ImageShape>> {
    use vk::ImageViewType as View;
    let view_type = match (image.dim, image.arrayed) {
        (Some(Dim::Dim1D | Dim::DimBuffer), false) => View::TYPE_1D,
        (Some(Dim::Dim1D), true) => View::TYPE_1D_ARRAY,
        (Some(Dim::Dim2D | Dim::DimSubpassData), false) => View::TYPE_2D,
        (Some(Dim::Dim2D), true) => View::TYPE_2D_ARRAY,
        (Some(Dim::Dim3D), false) => View::TYPE_3D,
        (Some(Dim::DimCube), false) => View::CUBE,
        (Some(Dim::DimCube), true) => View::CUBE_ARRAY,
        _ => return Err(variable.instruction.unsupported("an image that fits no view type")),
    };
    let (texel, _) = (module.types.components(image.texel))
        .ok_or_else(|| variable.instruction.malformed("an image's texels are not numeric"))?;
    Ok(Some(ImageShape { view_type, multisampled: image.multisampled, numeric: texel.numeric }))
}

/// Measures explicitly laid out structs, each once however often it is nested.
pub(super) struct BlockSizes<'m, 'a> {
    module: &'m Module<'a>,
    known: HashMap<Id, u64>,
}

impl<'m, 'a> BlockSizes<'m, 'a> {
    pub fn new(module: &'m Module<'a>) -> Self {
        BlockSizes { module, known: HashMap::new() }
    }

    /// Where the last member of `block`, a struct type within `variable`, ends.
    pub fn of(&mut self, block: Id, variable: &Variable) -> Result<u64> {
        if let Some(&size) = self.known.get(&block) {
            return Ok(size);
        }
        let Module { types, decorations, .. } = self.module;
        let no_layout = || variable.instruction.malformed("a block has no explicit layout");
        let Type::Struct { members } = types.get(block) else { return Err(no_layout()) };
        let mut end = 0;
        for (index, &member) in (0..).zip(members) {
            let decoration = |decoration| decorations.of_member(block, index, decoration);
            let times = |count: u32, stride: Option<u32>| {
                stride.map(|stride| u64::from(count) * u64::from(stride)).ok_or_else(no_layout)
            };
            let size = match types.get(member) {
                Type::Struct { .. } => self.of(member, variable)?,
                Type::RuntimeArray { .. } => 0,
                Type::Pointer { .. } => size_of::<vk::DeviceAddress>() as u64,
                Type::Array { length, .. } => times(
                    types.array_length(length, variable.instruction)?,
                    decorations.get(member, Decoration::ArrayStride),
                )?,
                Type::Matrix { column, count: columns } => {
                    let (_, rows) = types.components(column).ok_or_else(no_layout)?;
                    let row_major = decoration(Decoration::RowMajor).is_some();
                    let vectors = if row_major { rows } else { columns };
                    times(vectors, decoration(Decoration::MatrixStride))?
                }
                _ => {
                    let (scalar, count) = types.components(member).ok_or_else(no_layout)?;
                    times(count, Some(scalar.bits / 8))?
                }
            };
            let offset = decoration(Decoration::Offset).ok_or_else(no_layout)?;
            end = size.saturating_add(offset.into()).max(end);
        }
        self.known.insert(block, end);
        Ok(end)
    }
}
