//! What raster and compute pipelines share: layouts by reflection, and specialisation constants.

use std::collections::BTreeMap;
use std::sync::Arc;

use ash::vk::{self, DescriptorType as Kind};

use super::descriptor_limits::{check_descriptor_counts, stage_limit};
use crate::capabilities::Feature;
use crate::device::Gpu;
use crate::error::{Error, Problem, Result, Slot, at_most, require};
use crate::limits::{MAX_BINDING, MAX_DESCRIPTOR_SETS, MAX_INPUT_ATTACHMENTS, MAX_USES_PER_PASS};
use crate::resource::{
    ArrayKind, BindGroup, Device, LayoutBinding, LayoutCache, PipelineLayout, SetLayout,
};
use crate::shader::{Binding, PixelRead, Reflection, Shader};

/// The value of a specialisation constant. It is made by `into()` from a `u32`, `i32`, `f32` or `bool`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Constant(pub(super) u32);

macro_rules! constant_from {
    ($($type:ty => $bits:expr),*) => {$(
        impl From<$type> for Constant {
            fn from(value: $type) -> Self {
                Self($bits(value))
            }
        }
    )*};
}
constant_from!(u32 => u32::from, bool => u32::from, i32 => i32::cast_unsigned, f32 => f32::to_bits);

#[derive(Clone, Debug)]
pub(super) struct ProgramDesc {
    pub name: String,
    pub graph_set: u32,
    pub layouts: BTreeMap<u32, BindGroup>,
    pub constants: BTreeMap<u32, u32>,
    pub dynamic_uniform: Option<u32>,
    /// As for [`Shader::with_inputs`].
    pub extent_binding: Option<u32>,
}

impl ProgramDesc {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            graph_set: 0,
            layouts: BTreeMap::new(),
            constants: BTreeMap::new(),
            dynamic_uniform: None,
            extent_binding: None,
        }
    }
}

/// The builder methods of both kinds of pipeline.
macro_rules! builder_methods {
    () => {
        /// Sets a 32-bit specialisation constant. It must not be the length of a descriptor array
        /// or of an interface block.
        pub fn constant(mut self, id: u32, value: impl Into<$crate::Constant>) -> Self {
            self.program.constants.insert(id, value.into().0);
            self
        }

        /// Says which descriptor set the engine fills from the pass's declaration. The default is 0.
        pub fn graph_set(mut self, set: u32) -> Self {
            self.program.graph_set = set;
            self
        }

        /// Lets each draw or dispatch read the uniform block at this binding of the graph's set from
        /// [an offset of its own](crate::Draw::uniform_offset) in the pass's buffer.
        pub fn dynamic_uniform(mut self, binding: u32) -> Self {
            self.program.dynamic_uniform = Some(binding);
            self
        }

        /// Gives `set` the layout of `group`, instead of the one that the shaders declare. This is
        /// for shaders that use only part of a group, and for the host's own sets.
        pub fn layout_of(mut self, set: u32, group: &$crate::BindGroup) -> Self {
            self.program.layouts.insert(set, group.clone());
            self
        }
    };
}
pub(super) use builder_methods;

/// One binding of the graph's set that the shaders use.
#[derive(Clone, Copy)]
pub(crate) struct GraphBinding {
    pub entry: LayoutBinding,
    pub stages: vk::ShaderStageFlags,
    pub writes: bool,
    /// The format that a storage image must have.
    pub format: Option<vk::Format>,
    /// The size of a buffer's block, in whichever set.
    block_bytes: u64,
    /// For a sampled image of a raster pipeline.
    pub pixel_read: Option<PixelRead>,
}

impl GraphBinding {
    /// Its entry once inputs have been rewritten into fetches.
    pub(super) fn fetched(&self) -> LayoutBinding {
        match self.entry.kind {
            Kind::INPUT_ATTACHMENT => LayoutBinding { kind: Kind::SAMPLED_IMAGE, ..self.entry },
            _ => self.entry,
        }
    }
}

pub(crate) struct Program {
    pub gpu: Arc<Gpu>,
    pub id: u64,
    pub name: String,
    pub graph_set: u32,
    pub graph_bindings: Vec<GraphBinding>,
    /// The sets that draws bind, as a bit mask.
    pub group_sets: u32,
    /// The blocks in those sets: a set, a binding and a size.
    pub group_blocks: Vec<(u32, u32, u64)>,
    /// How many sets the shaders use, the graph's included.
    pub sets_used: u64,
    pub push_bytes: u32,
    pub push_stages: vk::ShaderStageFlags,
    /// The binding of the graph's set that each draw gives an offset, and the size of its block.
    pub dynamic_uniform: Option<(u32, u64)>,
    pub layout: Arc<PipelineLayout>,
    layout_cache: Arc<LayoutCache>,
    constants: (Vec<vk::SpecializationMapEntry>, Vec<u32>),
}

impl Program {
    pub(super) fn new(
        device: &Device,
        desc: &ProgramDesc,
        shaders: &[(vk::ShaderStageFlags, &Reflection)],
    ) -> Result<Self> {
        let gpu = &device.gpu;
        let mut sets: [BTreeMap<u32, GraphBinding>; MAX_DESCRIPTOR_SETS] = Default::default();
        let mut used_sets = 0u32;
        check_set(desc.graph_set)?;
        for (stage, reflection) in shaders {
            for binding in reflection.bindings.iter().filter(|b| b.used || b.set != desc.graph_set)
            {
                if binding.used {
                    check_set(binding.set)?;
                    used_sets |= 1 << binding.set;
                }
                let given = desc.layouts.get(&binding.set).map(|group| &group.0.layout);
                if given.is_some_and(|layout| layout.is_table()) {
                    let kinds = [Kind::COMBINED_IMAGE_SAMPLER, Kind::SAMPLED_IMAGE, Kind::SAMPLER];
                    require(
                        !binding.used
                            || (binding.binding == 0
                                && binding.count == 0
                                && kinds.contains(&binding.kind)),
                        "a table's set holds runtime-sized arrays of textures, at binding 0",
                    )?;
                } else if let Some(set) = sets
                    .get_mut(binding.set as usize)
                    .filter(|_| given.is_none_or(|layout| !layout.is_hosts()))
                {
                    add_binding(gpu, set, binding, *stage, binding.set == desc.graph_set)?;
                }
            }
        }

        let mut dynamic_uniform = None;
        if let Some(binding) = desc.dynamic_uniform {
            let block = sets[desc.graph_set as usize]
                .get_mut(&binding)
                .filter(|own| own.entry.kind == Kind::UNIFORM_BUFFER);
            let block = block.ok_or(Problem::BrokenRule { rule: "`dynamic_uniform` names a uniform block that the shaders use in the graph's set" })?;
            block.entry.kind = Kind::UNIFORM_BUFFER_DYNAMIC;
            dynamic_uniform = Some((binding, block.entry.min_bytes));
        }
        if let Some(block) =
            desc.extent_binding.and_then(|binding| sets[desc.graph_set as usize].get_mut(&binding))
        {
            block.entry.holds_extent = true;
        }

        let mut layouts = Vec::new();
        for (set, bindings) in (0..u32::BITS - used_sets.leading_zeros()).zip(&sets) {
            let mut entries: Vec<_> = bindings.values().map(|binding| binding.entry).collect();
            if used_sets & 1 << set == 0 {
                entries.clear();
            }
            if set != desc.graph_set {
                require(
                    !bindings.values().any(|binding| binding.writes),
                    "shaders write only through the graph's set",
                )?;
            }
            layouts.push(match desc.layouts.get(&set) {
                Some(group) => {
                    require(
                        set != desc.graph_set,
                        "the graph's set takes its layout from the shaders",
                    )?;
                    given_layout(gpu, group, &entries)?
                }
                None => {
require(entries.iter().all(|entry| entry.count > 0), "a runtime-sized array outside the graph's set takes its length from a group or a table, through `layout_of`")?;
device.layouts.set_layout(entries)?
}
            });
        }

        let limits = &gpu.info.properties.limits;
        let push_bytes =
            shaders.iter().map(|(_, shader)| shader.push_constant_bytes).max().unwrap_or(0);
        at_most("push constant bytes", push_bytes.into(), limits.max_push_constants_size.into())?;
        check_descriptor_counts(&layouts, &gpu.info)?;
        let stages = match shaders[0].0 {
            vk::ShaderStageFlags::COMPUTE => vk::ShaderStageFlags::COMPUTE,
            _ => {
                shaders.iter().fold(vk::ShaderStageFlags::FRAGMENT, |all, (stage, _)| all | *stage)
            }
        };
        let place = |(position, &constant_id): (u32, &u32)| vk::SpecializationMapEntry {
            constant_id,
            offset: position * 4,
            size: 4,
        };
        let group_blocks = (0..).zip(&sets).filter(|(set, _)| *set != desc.graph_set).flat_map(
            |(set, bindings)| bindings.iter().map(move |(&at, own)| (set, at, own.block_bytes)),
        );
        Ok(Self {
            gpu: gpu.clone(),
            id: gpu.new_id(),
            name: desc.name.clone(),
            graph_set: desc.graph_set,
            graph_bindings: sets[desc.graph_set as usize].values().copied().collect(),
            group_sets: used_sets & !(1 << desc.graph_set),
            group_blocks: group_blocks.filter(|block| block.2 > 0).collect(),
            sets_used: used_sets.count_ones().into(),
            push_bytes,
            push_stages: stages,
            dynamic_uniform,
            layout: device.layouts.pipeline_layout(layouts, stages, push_bytes)?,
            layout_cache: device.layouts.clone(),
            constants: (
                (0..).zip(desc.constants.keys()).map(place).collect(),
                desc.constants.values().copied().collect(),
            ),
        })
    }

    /// The layout for shaders whose inputs have been rewritten into fetches.
    pub(super) fn layout_for_fetching(&self) -> Result<Arc<PipelineLayout>> {
        let mut sets = self.layout.sets.clone();
        sets[self.graph_set as usize] = self
            .layout_cache
            .set_layout(self.graph_bindings.iter().map(GraphBinding::fetched).collect())?;
        self.layout_cache.pipeline_layout(sets, self.layout.push.stage_flags, self.push_bytes)
    }

    pub fn reads_inputs(&self) -> bool {
        self.graph_bindings.iter().any(|binding| binding.entry.input_index.is_some())
    }

    pub(super) fn specialization(&self) -> vk::SpecializationInfo<'_> {
        vk::SpecializationInfo::default()
            .map_entries(&self.constants.0)
            .data(bytemuck::cast_slice(&self.constants.1))
    }
}

fn check_set(set: u32) -> Result<(), Problem> {
    let limit = MAX_DESCRIPTOR_SETS as u32;
    if set < limit { Ok(()) } else { Err(Problem::SlotOutOfRange { slot: Slot::Set(set), limit }) }
}

pub(super) fn add_binding(
    gpu: &Gpu,
    set: &mut BTreeMap<u32, GraphBinding>,
    binding: &Binding,
    stage: vk::ShaderStageFlags,
    of_graph: bool,
) -> Result<(), Problem> {
    let slot = Slot::Binding(binding.binding);
    at_most("the binding number", binding.binding.into(), MAX_BINDING.into())?;
    let is_input = binding.kind == Kind::INPUT_ATTACHMENT;
    let plain = matches!(
        binding.kind,
        Kind::SAMPLER
            | Kind::COMBINED_IMAGE_SAMPLER
            | Kind::SAMPLED_IMAGE
            | Kind::UNIFORM_BUFFER
            | Kind::STORAGE_BUFFER
    );
    let possible = match is_input {
        true => {
            of_graph
                && binding.input_index.is_some()
                && (1..=MAX_INPUT_ATTACHMENTS as u32).contains(&binding.count)
        }
        false => {
            (plain || of_graph)
                && binding.count as usize <= MAX_USES_PER_PASS
                && (binding.count != 0 || binding.used)
        }
    };
    if !possible && !binding.used {
        return Ok(());
    }
    if !possible {
        let wanted = match binding.count {
            0 => format!("a runtime-sized array of {:?}", binding.kind),
            1 => format!("{:?}", binding.kind),
            count => format!("an array of {count} {:?}", binding.kind),
        };
        let given = "a set that cannot hold that; inputs, storage images and texel buffers go in the graph's set, \
                     and long arrays in a table or a set of the host's";
        return Err(Problem::InterfaceMismatch { slot, expected: wanted, found: given.into() });
    }
    if binding.count == 0 {
        gpu.info.capabilities.need(Feature::RuntimeArrays)?;
    }
    if binding.kind == Kind::ACCELERATION_STRUCTURE_KHR {
        gpu.info.capabilities.need(Feature::RayQueries)?;
    }
    let (count, array) = match binding.count {
        // A quarter of the device's limit leaves room for the other bindings.
        0 if of_graph => (
            (stage_limit(&gpu.info, binding.kind) / 4).clamp(1, MAX_USES_PER_PASS as u32),
            ArrayKind::Partial,
        ),
        count => (count, ArrayKind::Full),
    };
    let entry = LayoutBinding {
        binding: binding.binding,
        kind: binding.kind,
        count,
        array,
        holds_extent: false,
        shape: binding.image,
        input_index: binding.input_index.filter(|_| is_input),
        min_bytes: if of_graph { binding.min_bytes } else { 0 },
    };
    let new = GraphBinding {
        entry,
        stages: stage,
        writes: false,
        format: None,
        block_bytes: 0,
        pixel_read: None,
    };
    let known = set.entry(entry.binding).or_insert(new);
    if binding.used {
        known.format = known.format.or(binding.format);
        known.block_bytes = known.block_bytes.max(binding.min_bytes);
    }
    known.entry.min_bytes = known.entry.min_bytes.max(entry.min_bytes);
    known.stages |= stage;
    known.writes |= binding.used && binding.writes;
    // HLSL compilers can put a texture and its sampler at one binding.
    let halves = [Kind::SAMPLER, Kind::SAMPLED_IMAGE, Kind::COMBINED_IMAGE_SAMPLER];
    if known.entry.kind != entry.kind
        && halves.contains(&known.entry.kind)
        && halves.contains(&entry.kind)
    {
        known.entry = LayoutBinding {
            kind: Kind::COMBINED_IMAGE_SAMPLER,
            shape: known.entry.shape.or(entry.shape),
            ..entry
        };
    } else if (LayoutBinding { min_bytes: 0, ..known.entry })
        != (LayoutBinding { min_bytes: 0, ..entry })
    {
        return Err(Problem::InterfaceMismatch {
            slot,
            expected: entry.to_string(),
            found: format!("{} by another declaration", known.entry),
        });
    }
    Ok(())
}

fn given_layout(
    gpu: &Gpu,
    group: &BindGroup,
    wanted: &[LayoutBinding],
) -> Result<Arc<SetLayout>, Problem> {
    gpu.owns(&group.0.gpu)?;
    for entry in wanted {
        let slot = Slot::Binding(entry.binding);
        let given = group.0.layout.entries.iter().find(|given| given.binding == entry.binding);
        let given = given.ok_or(Problem::MissingSlot { slot })?;
        // A runtime-sized array takes any length.
        if *given
            != (LayoutBinding {
                count: if entry.count == 0 { given.count } else { entry.count },
                ..*entry
            })
        {
            return Err(Problem::InterfaceMismatch {
                slot,
                expected: entry.to_string(),
                found: given.to_string(),
            });
        }
    }
    Ok(group.0.layout.clone())
}

/// A shader module, which is needed only while a pipeline is built.
pub(super) struct ShaderModule<'a> {
    gpu: &'a Gpu,
    pub raw: vk::ShaderModule,
}

impl<'a> ShaderModule<'a> {
    pub fn new(gpu: &'a Gpu, shader: &Shader, stage: vk::ShaderStageFlags) -> Result<Self> {
        let shader = match gpu.info.workarounds.reads_other_entry_points {
            true => shader.alone(stage)?,
            false => shader.clone(),
        };
        // SAFETY: the module is valid for this device, as the crate's first page requires of shaders.
        let raw = unsafe {
            gpu.raw.create_shader_module(
                &vk::ShaderModuleCreateInfo::default().code(shader.words()),
                None,
            )
        };
        Ok(Self { gpu, raw: raw.map_err(Error::from_call("vkCreateShaderModule"))? })
    }
}

impl Drop for ShaderModule<'_> {
    fn drop(&mut self) {
        // SAFETY: pipelines do not refer to their modules.
        unsafe { self.gpu.raw.destroy_shader_module(self.raw, None) }
    }
}
