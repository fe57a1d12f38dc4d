//! Raster pipelines, and the variants built from each.

use std::collections::HashMap;
use std::ops::Deref;
use std::sync::{Arc, Mutex};

use ash::vk;

use super::backend::VariantState;
use super::desc::RasterPipelineDesc;
use super::interface::PassInterface;
use super::recipe::Recipe;
use super::{coverage, graphics, shader_object};
use crate::capabilities::Feature;
use crate::device::Owned;
use crate::error::{Error, Result};
use crate::lock::lock;
use crate::opaque::opaque_debug;
use crate::plan::InputMode;
use crate::resource::{Device, PipelineLayout};

/// Past this many variants, a pipeline forgets those that no cached plan uses.
const SPARE_VARIANTS: usize = 64;

/// Shaders and fixed state that can draw in any pass whose declaration fits them, merged or not.
///
/// The engine builds a Vulkan pipeline from it for each [`PassInterface`] that it meets.
/// Clones are the same pipeline.
#[derive(Clone)]
pub struct RasterPipeline(pub(crate) Arc<RasterObject>);

opaque_debug!(RasterPipeline);

pub(crate) struct RasterObject {
    recipe: Recipe,
    variants: Mutex<HashMap<(PassInterface, VariantState), Arc<Variant>>>,
    /// What it is made again from, if its shader samples images of the graph's set.
    source: Option<(Device, RasterPipelineDesc)>,
    /// By the bindings that have become inputs, and their indices.
    promoted: Mutex<HashMap<Vec<(u32, u32)>, RasterPipeline>>,
}

impl Deref for RasterObject {
    type Target = Recipe;

    #[inline]
    fn deref(&self) -> &Recipe {
        &self.recipe
    }
}

pub(crate) struct Variant {
    pub executable: Executable,
    pub layout: Arc<PipelineLayout>,
}

pub(crate) enum Executable {
    Pipeline(Owned<vk::Pipeline>),
    Shaders(Owned<vk::ShaderEXT>, Option<Owned<vk::ShaderEXT>>),
}

impl Device {
    /// Checks and reflects a raster pipeline. Vulkan pipelines are built when a frame first needs
    /// them, or earlier through [`Frame::prepare`](crate::Frame::prepare).
    ///
    /// # Errors
    /// If the shaders do not fit each other or the vertex buffers, or the device lacks something.
    pub fn create_raster_pipeline(&self, desc: RasterPipelineDesc) -> Result<RasterPipeline> {
        let name = desc.program.name.clone();
        let recipe = Recipe::new(self, desc.clone()).map_err(|error| error.in_pipeline(&name))?;
        let samples = recipe.program.graph_bindings.iter().any(|own| own.pixel_read.is_some());
        let source = samples.then(|| (self.clone(), desc));
        Ok(RasterPipeline(Arc::new(RasterObject {
            recipe,
            variants: Mutex::default(),
            source,
            promoted: Mutex::default(),
        })))
    }
}

impl RasterObject {
    /// The pipeline that draws in its place where these bindings have become inputs with these indices;
    /// `None` if it uses none of them.
    #[inline]
    pub fn promoted(&self, inputs: &[(u32, u32)]) -> Result<Option<RasterPipeline>> {
        match &self.source {
            Some((device, desc)) if !inputs.is_empty() => self.promote(device, desc, inputs),
            _ => Ok(None),
        }
    }

    fn promote(
        &self,
        device: &Device,
        desc: &RasterPipelineDesc,
        inputs: &[(u32, u32)],
    ) -> Result<Option<RasterPipeline>> {
        let (program, mut known) = (&self.program, lock(&self.promoted));
        if let Some(found) = known.get(inputs) {
            return Ok(Some(found.clone()));
        }
        let bindings = || program.graph_bindings.iter().map(|own| own.entry.binding);
        let Some(fragment) = desc
            .fragment
            .as_ref()
            .filter(|_| bindings().any(|own| inputs.iter().any(|input| input.0 == own)))
        else {
            return Ok(None);
        };
        let free = (0..)
            .find(|number| bindings().all(|own| own != *number))
            .expect("a set has few bindings");
        let mut desc = desc.clone();
        let rewritten = fragment.with_inputs(program.graph_set, inputs, free);
        desc.fragment =
            Some(rewritten.map_err(|error| Error::from(error).in_pipeline(&program.name))?);
        desc.program.extent_binding = Some(free);
        let made = device.create_raster_pipeline(desc)?;
        Ok(Some(known.entry(inputs.to_vec()).or_insert(made).clone()))
    }

    pub fn has_variant(&self, interface: &PassInterface, state: VariantState) -> bool {
        lock(&self.variants).contains_key(&(*interface, state))
    }

    /// Finds or builds a variant. Also returns whether it was built now.
    pub fn variant(
        &self,
        interface: &PassInterface,
        state: VariantState,
    ) -> Result<(Arc<Variant>, bool)> {
        if let Some(known) = lock(&self.variants).get(&(*interface, state)) {
            return Ok((known.clone(), false));
        }
        // Unlocked, so that threads build different variants at once.
        let built = Arc::new(self.build(interface, state)?);
        let mut variants = lock(&self.variants);
        if variants.len() >= SPARE_VARIANTS && variants.len() == variants.capacity() {
            variants.retain(|_, variant| Arc::strong_count(variant) + Arc::weak_count(variant) > 1);
        }
        Ok((variants.entry((*interface, state)).or_insert(built).clone(), true))
    }

    fn build(&self, interface: &PassInterface, state: VariantState) -> Result<Variant> {
        puffin::profile_scope!("build pipeline", &self.program.name);
        let gpu = &self.program.gpu;
        let mut layout = self.program.layout.clone();
        let mut fragment = self.fragment.as_ref().map(|stage| stage.shader.clone());
        // Without local read, a shader may not even declare an input that it never reads.
        if let Some(shader) =
            fragment.as_mut().filter(|_| interface.input_mode() != InputMode::Local)
        {
            *shader = shader.with_fetched_inputs(interface.view_mask() != 0)?;
            if self.reads_inputs {
                layout = self.program.layout_for_fetching()?;
            }
        }
        // Alpha-to-coverage needs its alpha, even with no attachment for the colour.
        let kept = interface.locations | u8::from(self.state.alpha_to_coverage);
        let unattached = self.outputs.places() & !kept;
        if let Some(shader) = fragment.as_mut().filter(|_| unattached != 0) {
            *shader = shader.without_outputs(unattached)?;
        }
        if let Some(location) = state.coverage.filter(|_| !gpu.has(Feature::CoverageToColor)) {
            fragment =
                Some(coverage::emulate(self, fragment.as_ref(), interface, location.into())?);
        }
        let executable =
            match self.backend(interface, state.masks.is_none(), state.is_ordered).shader_objects {
                true => {
                    let (vertex, fragment) =
                        shader_object::create(self, fragment.as_ref(), &layout)?;
                    Executable::Shaders(vertex, fragment)
                }
                false => Executable::Pipeline(graphics::create(
                    self,
                    fragment.as_ref(),
                    &layout,
                    interface,
                    state,
                )?),
            };
        Ok(Variant { executable, layout })
    }
}
