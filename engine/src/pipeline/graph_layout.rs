//! The graph's descriptor set, for pipelines that the host builds itself.

use std::collections::BTreeMap;
use std::sync::Arc;

use ash::vk;

use super::program::{GraphBinding, add_binding};
use super::stages;
use crate::device::Gpu;
use crate::error::{Problem, Result, require};
use crate::opaque::opaque_debug;
use crate::plan::InputMode;
use crate::resource::{Device, SetLayout};
use crate::shader::Shader;

/// The layout of the descriptor set that the engine fills from a pass's declaration, for the
/// host's own pipelines. Clones are the same layout.
///
/// The host puts [`raw`](Self::raw) in its pipeline layout, beside its own sets, and binds what
/// [`RasterCommands::graph_set`](crate::RasterCommands::graph_set) gives.
#[derive(Clone)]
pub struct GraphLayout(pub(crate) Arc<Reflected>);

opaque_debug!(GraphLayout);

pub(crate) struct Reflected {
    pub gpu: Arc<Gpu>,
    pub id: u64,
    pub bindings: Vec<GraphBinding>,
    declared: Arc<SetLayout>,
    fetched: Arc<SetLayout>,
}

impl Device {
    /// Reflects descriptor set `set` of a pipeline's graphics shaders, or of its compute
    /// shader, as they are before any rewriting. Their other sets can hold anything.
    ///
    /// # Errors
    /// If the shaders use nothing in that set, or something that the engine cannot fill, or if the
    /// device lacks one of the stages.
    pub fn create_graph_layout(
        &self,
        set: u32,
        shaders: &[(vk::ShaderStageFlags, &Shader)],
    ) -> Result<GraphLayout> {
        use vk::ShaderStageFlags as Stage;
        let mut bindings = BTreeMap::new();
        for &(stage, shader) in shaders {
            let known = Stage::ALL_GRAPHICS | Stage::COMPUTE | Stage::TASK_EXT | Stage::MESH_EXT;
            require(
                known.contains(stage) && stage.as_raw().is_power_of_two(),
                "the engine reflects one graphics or compute stage at a time",
            )?;
            let reflected = stages::Stage::new(stage, shader.clone())?;
            reflected.check_support(&self.gpu, 0)?;
            for binding in reflected.reflection.bindings.iter().filter(|b| b.used && b.set == set) {
                require(
                    binding.input_index.is_none() || stage == Stage::FRAGMENT,
                    "only fragment shaders read input attachments",
                )?;
                add_binding(&self.gpu, &mut bindings, binding, stage, true)?;
            }
        }
        if bindings.is_empty() {
            return Err(
                Problem::Zero { what: "the number of bindings used in the graph's set" }.into()
            );
        }
        let (gpu, bindings) = (&self.gpu, Vec::from_iter(bindings.into_values()));
        Ok(GraphLayout(Arc::new(Reflected {
            declared: self
                .layouts
                .set_layout(bindings.iter().map(|binding| binding.entry).collect())?,
            fetched: self
                .layouts
                .set_layout(bindings.iter().map(GraphBinding::fetched).collect())?,
            gpu: gpu.clone(),
            id: gpu.new_id(),
            bindings,
        })))
    }
}

impl GraphLayout {
    /// The layout for a pass that reads its inputs this way. It lives as long as `self`.
    pub fn raw(&self, inputs: InputMode) -> vk::DescriptorSetLayout {
        self.0.layout(inputs).raw
    }
}

impl Reflected {
    pub fn layout(&self, inputs: InputMode) -> &Arc<SetLayout> {
        if inputs == InputMode::Fetched { &self.fetched } else { &self.declared }
    }
}
