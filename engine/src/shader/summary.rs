//! The part of a shader's reflection that users see.

use ash::vk;

use super::reflect::Reflection;

/// What one entry point expects, from [`Shader::summary`](crate::Shader::summary).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ShaderSummary {
    /// The descriptors that its code uses, by set and binding.
    pub bindings: Vec<ShaderBinding>,
    /// The size of its push constants, or 0.
    pub push_constant_bytes: u32,
    /// The locations of its inputs: vertex attributes, for a vertex shader.
    pub inputs: Vec<u32>,
    /// The locations of its outputs: colour attachments, for a fragment shader.
    pub outputs: Vec<u32>,
    /// The size of a workgroup, with each specialisation constant at its default.
    pub workgroup_size: Option<[u32; 3]>,
}

/// One descriptor of a shader, or an array of them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ShaderBinding {
    /// The name of its variable or block. It is empty if the module has been stripped.
    pub name: String,
    /// Its descriptor set.
    pub set: u32,
    /// Its binding.
    pub binding: u32,
    /// Its type.
    pub kind: vk::DescriptorType,
    /// The length of its array: 1 without one, and 0 for a runtime-sized one.
    pub count: u32,
    /// Its input index, if it is an input attachment.
    pub input_index: Option<u32>,
    /// Whether the shader may write it.
    pub writes: bool,
}

impl ShaderSummary {
    pub(super) fn new(reflection: Reflection) -> Self {
        let bindings =
            reflection.bindings.into_iter().filter(|own| own.used).map(|own| ShaderBinding {
                name: own.name,
                set: own.set,
                binding: own.binding,
                kind: own.kind,
                count: own.count,
                input_index: own.input_index,
                writes: own.writes,
            });
        Self {
            bindings: bindings.collect(),
            push_constant_bytes: reflection.push_constant_bytes,
            inputs: reflection.inputs.iter().map(|input| input.location).collect(),
            outputs: reflection.outputs.iter().map(|output| output.location).collect(),
            workgroup_size: reflection.workgroup_size,
        }
    }
}
