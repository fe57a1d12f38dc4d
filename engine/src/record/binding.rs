//! For each pass of a bound plan: the pipelines that it has used, and their descriptor sets.

use std::sync::{Arc, Weak};

use ash::vk;

use super::encoder::Context;
use super::fit::{Fit, Source};

use crate::compile::descriptor_layout;
use crate::device::image::ViewKey;
use crate::device::layout::{Descriptor, DescriptorSet, Entry, PipelineLayout, SetLayout};
use crate::device::lock;
use crate::device::pipeline::program::Program;
use crate::device::pipeline::{
    ComputePipeline, Executable, GraphLayout, PassInterface, Raster, VariantState,
};
use crate::error::{Error, Result};
use crate::plan::{Access, InputMode, Memory, PassIndex, Use};

/// What to bind for one pipeline in one pass.
#[derive(Clone, Copy, Default)]
pub(super) struct Selection {
    /// A pipeline, or else a vertex and a fragment shader.
    pub pipeline: vk::Pipeline,
    pub shaders: [vk::ShaderEXT; 2],
    pub layout: vk::PipelineLayout,
    /// Null if the shaders use nothing of the graph's set.
    pub graph_set: vk::DescriptorSet,
    /// Whether that set is another in another frame.
    pub varies: bool,
}

/// Entries go when their pipeline has been dropped and another is added.
#[derive(Default)]
pub(super) struct PassCache {
    /// Sorted by pipeline id.
    known: Vec<Known>,
    sets: Vec<GraphSet>,
}

struct Known {
    id: u64,
    state: VariantState,
    selection: Selection,
    set_layout: vk::DescriptorSetLayout,
    /// Keeps a variant from being evicted, and tells when its pipeline is gone.
    alive: Weak<dyn Send + Sync>,
}

/// The graph's descriptor set of one pass, in one layout.
struct GraphSet {
    layout: Arc<SetLayout>,
    /// A position in the layout's entries, an array element, and what goes there.
    sources: Vec<(usize, u32, Source)>,
    /// The positions in `sources` of those that can differ from frame to frame.
    externals: Vec<(usize, Use)>,
    /// With externals, one for each frame in flight, with the identity of each. Otherwise one in all.
    copies: Vec<Option<(DescriptorSet, Vec<[u64; 3]>)>>,
}

impl Context<'_> {
    /// Also counts each pipeline that has to be built.
    #[inline]
    pub fn select_raster(
        &self,
        pass: PassIndex,
        pipeline: &Raster,
        interface: &PassInterface,
        state: VariantState,
        built: &mut u64,
    ) -> Result<Selection> {
        self.select(pass, &pipeline.program, state, || {
            self.fit(pass).check_attachments(pipeline, &self.gpu.profile.capabilities)?;
            let (variant, is_new) = pipeline.variant(interface, state)?;
            *built += u64::from(is_new);
            let mut selection = Selection::default();
            match &variant.executable {
                Executable::Pipeline(pipeline) => selection.pipeline = **pipeline,
                Executable::Shaders(vertex, fragment) => {
                    selection.shaders = [**vertex, fragment.as_deref().copied().unwrap_or_default()]
                }
            }
            Ok((selection, variant.layout.clone(), variant))
        })
    }

    pub fn select_compute(
        &self,
        pass: PassIndex,
        ComputePipeline(pipeline): &ComputePipeline,
    ) -> Result<Selection> {
        self.select(pass, &pipeline.program, VariantState::default(), || {
            let selection = Selection { pipeline: *pipeline.raw, ..Selection::default() };
            Ok((selection, pipeline.program.layout.clone(), pipeline.clone()))
        })
    }

    /// The graph's set for a pipeline of the host's.
    pub fn graph_set(
        &self,
        pass: PassIndex,
        GraphLayout(host): &GraphLayout,
    ) -> Result<vk::DescriptorSet> {
        self.gpu.owns(&host.gpu)?;
        let (bound, state) = (&self.bound.passes[pass.index()], VariantState::default());
        let mut cache = lock(&bound.cache);
        if let Some(found) = cache.find(self, pass, host.id, state)? {
            return Ok(found.graph_set);
        }
        host.bindings.iter().try_for_each(|binding| self.fit(pass).check_binding(binding))?;
        let layout = host.layout(
            bound.interface.as_ref().map_or(InputMode::None, |interface| interface.input_mode()),
        );
        let alive = Arc::downgrade(host) as _;
        cache.add(Known {
            id: host.id,
            state,
            selection: Selection::default(),
            set_layout: layout.raw,
            alive,
        });
        Ok(cache.graph_set(self, pass, layout)?.0)
    }

    fn fit(&self, pass: PassIndex) -> Fit<'_> {
        Fit { declaration: &self.plan.declaration, pass }
    }

    #[inline]
    fn select(
        &self,
        pass: PassIndex,
        program: &Program,
        state: VariantState,
        build: impl FnOnce() -> Result<(Selection, Arc<PipelineLayout>, Arc<dyn Send + Sync>)>,
    ) -> Result<Selection> {
        let select = || {
            self.gpu.owns(&program.gpu)?;
            let shared = &self.bound.passes[pass.index()].cache;
            if let Some(found) = lock(shared).find(self, pass, program.id, state)? {
                return Ok(found);
            }
            program
                .graph_bindings
                .iter()
                .try_for_each(|binding| self.fit(pass).check_binding(binding))?;
            // Unlocked, so that threads build the pipelines of one pass at once.
            let (mut selection, layout, owner) = build()?;
            selection.layout = *layout.raw;
            let set =
                layout.sets.get(program.graph_set as usize).filter(|set| !set.entries.is_empty());
            let set_layout = set.map(|set| set.raw).unwrap_or_default();
            let mut cache = lock(shared);
            cache.add(Known {
                id: program.id,
                state,
                selection,
                set_layout,
                alive: Arc::downgrade(&owner),
            });
            if let Some(set) = set {
                (selection.graph_set, selection.varies) = cache.graph_set(self, pass, set)?;
            }
            Ok(selection)
        };
        select().map_err(|error: Error| error.in_pipeline(&program.name))
    }
}

impl PassCache {
    #[inline]
    fn find(
        &mut self,
        context: &Context<'_>,
        pass: PassIndex,
        id: u64,
        state: VariantState,
    ) -> Result<Option<Selection>> {
        let first = self.known.partition_point(|known| known.id < id);
        let mut variants = self.known[first..].iter().take_while(|known| known.id == id);
        let Some(known) = variants.find(|known| known.state == state) else { return Ok(None) };
        if known.set_layout == vk::DescriptorSetLayout::null() {
            return Ok(Some(known.selection));
        }
        let Some(set) = self.sets.iter_mut().find(|set| set.layout.raw == known.set_layout) else {
            return Ok(None);
        };
        let (graph_set, varies) = set.current(context, pass)?;
        Ok(Some(Selection { graph_set, varies, ..known.selection }))
    }

    fn add(&mut self, new: Known) {
        self.known.retain(|known| {
            known.alive.strong_count() > 0 && (known.id, known.state) != (new.id, new.state)
        });
        self.known.insert(self.known.partition_point(|known| known.id < new.id), new);
        self.sets.retain(|set| self.known.iter().any(|known| known.set_layout == set.layout.raw));
    }

    fn graph_set(
        &mut self,
        context: &Context<'_>,
        pass: PassIndex,
        layout: &Arc<SetLayout>,
    ) -> Result<(vk::DescriptorSet, bool)> {
        let known = self.sets.iter().position(|set| set.layout.raw == layout.raw);
        if known.is_none() {
            self.sets.push(GraphSet::new(context, pass, layout)?);
        }
        let position = known.unwrap_or(self.sets.len() - 1);
        self.sets[position].current(context, pass)
    }
}

impl GraphSet {
    fn new(context: &Context<'_>, pass: PassIndex, layout: &Arc<SetLayout>) -> Result<Self> {
        let (mut sources, mut externals) = (Vec::new(), Vec::new());
        for (position, entry) in layout.entries.iter().enumerate() {
            for element in 0..entry.count {
                let source = context.fit(pass).source(entry, element)?;
                if let Source::Use(used) = source
                    && context.plan.resources[used.resource.index()].memory == Memory::External
                {
                    externals.push((sources.len(), used));
                }
                sources.push((position, element, source));
            }
        }
        Ok(Self { layout: layout.clone(), sources, externals, copies: Vec::new() })
    }

    /// The set for this frame, and whether other frames have others. Only descriptors whose
    /// resource has changed are written.
    #[inline]
    fn current(
        &mut self,
        context: &Context<'_>,
        pass: PassIndex,
    ) -> Result<(vk::DescriptorSet, bool)> {
        let copy = if self.externals.is_empty() { 0 } else { context.slot };
        if self.copies.get(copy).is_none_or(Option::is_none) {
            self.add_copy(context, pass, copy)?;
        }
        let (set, written) = self.copies[copy].as_mut().expect("it has just been added");
        for ((source, used), written) in self.externals.iter().zip(written) {
            let identity = context.bound.backings[used.resource.index()].identity();
            if *written != identity {
                // The slot's last frame has finished, and this one binds the set only after this call.
                write(context, pass, set, self.sources[*source])?;
                *written = identity;
            }
        }
        Ok((set.raw, !self.externals.is_empty()))
    }

    #[cold]
    fn add_copy(&mut self, context: &Context<'_>, pass: PassIndex, copy: usize) -> Result<()> {
        let set = self.layout.allocate(context.gpu)?;
        self.sources.iter().try_for_each(|&source| write(context, pass, &set, source))?;
        let identity =
            |(_, used): &(_, Use)| context.bound.backings[used.resource.index()].identity();
        self.copies.resize_with(self.copies.len().max(copy + 1), || None);
        self.copies[copy] = Some((set, self.externals.iter().map(identity).collect()));
        Ok(())
    }
}

/// Nothing may be using `set`.
fn write(
    context: &Context<'_>,
    pass: PassIndex,
    set: &DescriptorSet,
    (position, element, source): (usize, u32, Source),
) -> Result<()> {
    let entry = &set.layout.entries[position];
    let descriptor = match source {
        Source::Sampler(sampler) => Descriptor::Image(
            vk::DescriptorImageInfo::default().sampler(context.gpu.sampler(sampler)?),
        ),
        Source::Use(used) => describe(context, pass, entry, &used)?,
    };
    // SAFETY: the source was checked against the entry, and both callers hold an idle set.
    unsafe { set.write(entry, element, &descriptor) };
    Ok(())
}

fn describe(
    context: &Context<'_>,
    pass: PassIndex,
    entry: &Entry,
    used: &Use,
) -> Result<Descriptor> {
    let (backing, fit) = (&context.bound.backings[used.resource.index()], context.fit(pass));
    let Some(image) = backing.image() else {
        let range = backing.buffer().unwrap_or_default();
        let info = range
            .descriptor(context.gpu, entry.kind)
            .map_err(|problem| fit.declaration.blame(pass, used.resource, problem))?;
        return if info.range < entry.min_bytes {
            Err(fit.too_small(used, entry, info.range))
        } else {
            Ok(Descriptor::Buffer(info))
        };
    };
    let bound = &context.bound.passes[pass.index()];
    let key = match entry.shape.filter(|_| !used.access.is_input()) {
        Some(shape) => ViewKey { range: used.range, kind: shape.view_type },
        None => bound.input_view(used.range),
    };
    if !image.allows(key) {
        return Err(fit.wrong_view(used, key.kind));
    }
    let scope = bound.step.and_then(|step| context.plan.steps[step].scope());
    let mut info = vk::DescriptorImageInfo::default()
        .image_view(image.view(key)?)
        .image_layout(descriptor_layout(used, scope));
    if let (Access::Sampled(_, sampler), vk::DescriptorType::COMBINED_IMAGE_SAMPLER) =
        (used.access, entry.kind)
    {
        info.sampler = context.gpu.sampler(sampler)?;
    }
    Ok(Descriptor::Image(info))
}
