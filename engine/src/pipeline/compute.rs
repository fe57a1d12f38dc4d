//! Compute pipelines.

use std::sync::Arc;

use ash::vk;

use super::program::{Program, ProgramDesc, ShaderModule};
use super::stages::Stage;
use crate::device::Owned;
use crate::error::{Result, require};
use crate::opaque::opaque_debug;
use crate::resource::Device;
use crate::shader::Shader;

/// The recipe for a [`ComputePipeline`].
#[derive(Clone, Debug)]
#[must_use]
pub struct ComputePipelineDesc {
    program: ProgramDesc,
    shader: Shader,
}

impl ComputePipelineDesc {
    /// A pipeline with this compute shader.
    pub fn new(name: &str, shader: &Shader) -> Self {
        Self { program: ProgramDesc::new(name), shader: shader.clone() }
    }

    super::program::builder_methods!();
}

/// A compute shader, ready to dispatch. Clones are the same pipeline.
#[derive(Clone)]
pub struct ComputePipeline(pub(crate) Arc<ComputeObject>);

opaque_debug!(ComputePipeline);

pub(crate) struct ComputeObject {
    pub program: Program,
    pub raw: Owned<vk::Pipeline>,
}

impl Device {
    /// Builds a compute pipeline.
    ///
    /// # Errors
    /// If the shader is no compute shader, or needs more descriptors or push constants than the
    /// device has.
    pub fn create_compute_pipeline(&self, desc: ComputePipelineDesc) -> Result<ComputePipeline> {
        self.build_compute(&desc).map_err(|error| error.in_pipeline(&desc.program.name))
    }

    fn build_compute(&self, desc: &ComputePipelineDesc) -> Result<ComputePipeline> {
        let (gpu, stage) = (&self.gpu, vk::ShaderStageFlags::COMPUTE);
        let reflected = Stage::new(stage, desc.shader.clone())?;
        let reflection = &reflected.reflection;
        let program = Program::new(self, &desc.program, &[(stage, reflection)])?;
        require(!program.reads_inputs(), "only fragment shaders read input attachments")?;
        reflected.check_code(gpu, !desc.program.constants.is_empty())?;
        let (module, constants) =
            (ShaderModule::new(gpu, &desc.shader, stage)?, program.specialization());
        let stage = vk::PipelineShaderStageCreateInfo::default()
            .stage(stage)
            .module(module.raw)
            .name(&reflection.entry_point)
            .specialization_info(&constants);
        let info =
            vk::ComputePipelineCreateInfo::default().stage(stage).layout(*program.layout.raw);
        // SAFETY: the layout comes from the shader's own reflection.
        let raw = unsafe {
            let made =
                gpu.raw.create_compute_pipelines(*gpu.shared_pipeline_cache(), &[info], None);
            Owned::created(
                gpu,
                "vkCreateComputePipelines",
                made.map(|all| all[0]).map_err(|(_, e)| e),
            )
        }?;
        gpu.name(*raw, &program.name);
        Ok(ComputePipeline(Arc::new(ComputeObject { program, raw })))
    }
}
