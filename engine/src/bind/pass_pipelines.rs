//! For each pass of a bound plan: the pipelines that it has used, and their descriptor sets.

use std::sync::{Arc, Mutex, Weak};

use ash::vk;

use super::graph_set::GraphSet;
use super::pass_resources::PassResources;
use crate::error::{Error, Result};
use crate::lock::lock;
use crate::pipeline::{
    Backend, ComputePipeline, Executable, GraphLayout, PassInterface, Program, RasterObject,
    Recipe, VariantState, WriteMasks,
};
use crate::plan::{Feedback, InputMode};
use crate::resource::{PipelineLayout, SetLayout};

/// What to bind for one pipeline in one pass.
#[derive(Clone, Copy, Default)]
pub(crate) struct BoundPipeline {
    /// A pipeline, or else a vertex and a fragment shader.
    pub pipeline: vk::Pipeline,
    pub shaders: [vk::ShaderEXT; 2],
    pub layout: vk::PipelineLayout,
    /// Null if the shaders use nothing of the graph's set.
    pub graph_set: vk::DescriptorSet,
    /// Whether that set is another in another frame.
    pub varies: bool,
    /// If draws give one of its blocks an offset: the highest that they can.
    pub last_offset: Option<u32>,
}

/// What a draw asks for, in its pass's own locations. It is two words, which each draw compares.
/// No draw asks for the default.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct StateRequest {
    /// The id.
    pub pipeline: u64,
    /// The masks; a byte with one more than the coverage target; and a bit for whether other draws
    /// with the pipeline may ask for others.
    packed: u64,
}

impl StateRequest {
    /// `masks_vary` is `None` for a callback, whose other draws are unknown. Those that keep the default
    /// masks are then taken to be many.
    #[inline(always)]
    pub fn new(
        pipeline: &Recipe,
        masks: WriteMasks,
        coverage: Option<u8>,
        masks_vary: Option<bool>,
    ) -> Self {
        let masks_vary = masks_vary.unwrap_or(masks != WriteMasks::ALL || coverage.is_some());
        let coverage = coverage.map_or(0, |location| u64::from(location) + 1);
        Self {
            pipeline: pipeline.program.id,
            packed: u64::from(masks.0) | coverage << 32 | u64::from(masks_vary) << 40,
        }
    }

    #[inline]
    pub fn masks(self) -> WriteMasks {
        WriteMasks(self.packed as u32)
    }

    #[inline]
    pub fn coverage(self) -> Option<u8> {
        ((self.packed >> 32) as u8).checked_sub(1)
    }

    /// Its back end, and the variant that it needs.
    pub fn variant(
        self,
        pipeline: &Recipe,
        interface: &PassInterface,
        unmasked: u8,
        feedback: Option<Feedback>,
    ) -> (Backend, VariantState) {
        let backend = pipeline.backend(
            interface,
            self.packed >> 40 != 0,
            feedback == Some(Feedback::RasterOrder),
        );
        (backend, backend.variant_state(self.masks(), pipeline.unmasked(unmasked), self.coverage()))
    }
}

/// What that comes to in the pass's scope.
#[derive(Clone, Copy)]
pub(crate) struct ResolvedState {
    pub bound: BoundPipeline,
    /// By attachment index.
    pub masks: WriteMasks,
    pub color_count: u8,
    pub backend: Backend,
}

#[derive(Default)]
pub(crate) struct PassPipelines(Mutex<Cache>);

/// Entries go when their pipeline has been dropped and another is added.
#[derive(Default)]
struct Cache {
    /// Sorted by pipeline id.
    cached: Vec<Cached>,
    sets: Vec<GraphSet>,
}

struct Cached {
    id: u64,
    state: VariantState,
    bound: BoundPipeline,
    set_layout: vk::DescriptorSetLayout,
    /// Keeps a variant from being evicted, and tells when its pipeline is gone.
    alive: Weak<dyn Send + Sync>,
}

impl PassPipelines {
    /// Also counts each pipeline that has to be built.
    #[inline]
    pub fn raster(
        &self,
        pass: &PassResources<'_>,
        pipeline: &RasterObject,
        interface: &PassInterface,
        state: VariantState,
        built: &mut u64,
    ) -> Result<BoundPipeline> {
        self.find_or_build(pass, &pipeline.program, state, || {
            pass.compatibility().check_attachments(pipeline, &pass.gpu.info.capabilities)?;
            let (variant, is_new) = pipeline.variant(interface, state)?;
            *built += u64::from(is_new);
            let mut bound = BoundPipeline::default();
            match &variant.executable {
                Executable::Pipeline(pipeline) => bound.pipeline = **pipeline,
                Executable::Shaders(vertex, fragment) => {
                    bound.shaders = [**vertex, fragment.as_deref().copied().unwrap_or_default()]
                }
            }
            Ok((bound, variant.layout.clone(), variant))
        })
    }

    pub fn compute(
        &self,
        pass: &PassResources<'_>,
        ComputePipeline(pipeline): &ComputePipeline,
    ) -> Result<BoundPipeline> {
        self.find_or_build(pass, &pipeline.program, VariantState::default(), || {
            let bound = BoundPipeline { pipeline: *pipeline.raw, ..BoundPipeline::default() };
            Ok((bound, pipeline.program.layout.clone(), pipeline.clone()))
        })
    }

    /// The graph's set for a pipeline of the host's.
    pub fn host_set(
        &self,
        pass: &PassResources<'_>,
        GraphLayout(host): &GraphLayout,
    ) -> Result<vk::DescriptorSet> {
        pass.gpu.owns(&host.gpu)?;
        let (mut cache, state) = (lock(&self.0), VariantState::default());
        if let Some(found) = cache.find(pass, host.id, state)? {
            return Ok(found.graph_set);
        }
        host.bindings.iter().try_for_each(|binding| pass.compatibility().check_binding(binding))?;
        let layout = host.layout(pass.interface.map_or(InputMode::None, PassInterface::input_mode));
        let (bound, alive) = (BoundPipeline::default(), Arc::downgrade(host) as _);
        cache.add(Cached { id: host.id, state, bound, set_layout: layout.raw, alive });
        Ok(cache.graph_set(pass, layout)?.0)
    }

    #[inline]
    fn find_or_build(
        &self,
        pass: &PassResources<'_>,
        program: &Program,
        state: VariantState,
        build: impl FnOnce() -> Result<(BoundPipeline, Arc<PipelineLayout>, Arc<dyn Send + Sync>)>,
    ) -> Result<BoundPipeline> {
        let find_or_build = || {
            pass.gpu.owns(&program.gpu)?;
            if let Some(found) = lock(&self.0).find(pass, program.id, state)? {
                return Ok(found);
            }
            let check = pass.compatibility();
            program.graph_bindings.iter().try_for_each(|binding| check.check_binding(binding))?;
            // Unlocked, so that threads build the pipelines of one pass at once.
            let (mut bound, layout, owner) = build()?;
            bound.layout = *layout.raw;
            let set =
                layout.sets.get(program.graph_set as usize).filter(|set| !set.entries.is_empty());
            let set_layout = set.map(|set| set.raw).unwrap_or_default();
            let (mut cache, alive) = (lock(&self.0), Arc::downgrade(&owner));
            cache.add(Cached { id: program.id, state, bound, set_layout, alive });
            if let Some(set) = set {
                (bound.graph_set, bound.varies) = cache.graph_set(pass, set)?;
            }
            Ok(bound)
        };
        let bound = find_or_build().map_err(|error: Error| error.in_pipeline(&program.name))?;
        Ok(BoundPipeline {
            last_offset: program.dynamic_uniform.map(|block| pass.last_offset(block)),
            ..bound
        })
    }
}

impl Cache {
    #[inline]
    fn find(
        &mut self,
        pass: &PassResources<'_>,
        id: u64,
        state: VariantState,
    ) -> Result<Option<BoundPipeline>> {
        let first = self.cached.partition_point(|cached| cached.id < id);
        let mut variants = self.cached[first..].iter().take_while(|cached| cached.id == id);
        let Some(cached) = variants.find(|cached| cached.state == state) else { return Ok(None) };
        if cached.set_layout == vk::DescriptorSetLayout::null() {
            return Ok(Some(cached.bound));
        }
        let Some(set) = self.sets.iter_mut().find(|set| set.layout.raw == cached.set_layout) else {
            return Ok(None);
        };
        let (graph_set, varies) = set.current(pass)?;
        Ok(Some(BoundPipeline { graph_set, varies, ..cached.bound }))
    }

    fn add(&mut self, new: Cached) {
        self.cached.retain(|cached| {
            cached.alive.strong_count() > 0 && (cached.id, cached.state) != (new.id, new.state)
        });
        self.cached.insert(self.cached.partition_point(|cached| cached.id < new.id), new);
        self.sets
            .retain(|set| self.cached.iter().any(|cached| cached.set_layout == set.layout.raw));
    }

    fn graph_set(
        &mut self,
        pass: &PassResources<'_>,
        layout: &Arc<SetLayout>,
    ) -> Result<(vk::DescriptorSet, bool)> {
        let cached = self.sets.iter().position(|set| set.layout.raw == layout.raw);
        if cached.is_none() {
            self.sets.push(GraphSet::new(pass, layout)?);
        }
        let position = cached.unwrap_or(self.sets.len() - 1);
        self.sets[position].current(pass)
    }
}
