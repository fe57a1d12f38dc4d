//! Giving a declared pass its commands.

use bytemuck::NoUninit;

use crate::draw::{Dispatch, DrawList};
use crate::error::{Result, Slot};
use crate::graph::{Compute, Doubt, Graph, PassBuilder, Raster, Sampler};
use crate::opaque::opaque_debug;
use crate::pipeline::{ComputePipeline, RasterPipeline};
use crate::plan::Access;
use crate::record::{ComputeCommands, PassBodies, PassBody, RasterCommands};
use crate::shader::PixelRead;

/// Marks a [`PassBuilder`] of a [`Frame`](crate::Frame), whose pass can be given commands.
pub struct FramePass<'f, 'a>(pub(super) &'f mut PassBodies<'a>);

opaque_debug!(FramePass<'_, '_>);

/// How a pipeline comes to draw in a pass.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Body {
    Callback,
    List,
    Fullscreen,
}

/// Tells each declared binding which of the pipeline's stages use it and where they read it, and the pass
/// how it blends.
#[inline]
fn note_pipeline(graph: &mut Graph, pipeline: &RasterPipeline, body: Body) {
    if pipeline.0.dual_source {
        graph.last_pass_mut().dual_source = true;
    }
    for binding in pipeline
        .0
        .program
        .graph_bindings
        .iter()
        .filter(|binding| binding.entry.input_index.is_none())
    {
        let slot = Some(Slot::Binding(binding.entry.binding));
        let read = binding.pixel_read.as_ref().map(|read| {
            (read.doubt.or_else(|| doubt_in_pass(graph, pipeline, read, body)), read.is_linked)
        });
        for used in graph.open_uses().iter_mut().filter(|used| used.access.slot() == slot) {
            used.stages |= binding.stages;
            if let Some((doubt, is_linked)) = read {
                used.own_pixel = used.own_pixel.with(doubt, body != Body::Callback);
                used.is_linked |= is_linked;
            }
        }
    }
}

/// Whether the pass being declared falls short of what a proof takes for granted.
#[inline]
fn doubt_in_pass(
    graph: &Graph,
    pipeline: &RasterPipeline,
    read: &PixelRead,
    body: Body,
) -> Option<Doubt> {
    let covers_pixels = body == Body::Fullscreen && pipeline.0.is_fullscreen;
    let is_per_sample =
        || pipeline.0.fragment.as_ref().is_some_and(|own| own.reflection.sample_shading);
    if read.reads_other_samples && (!covers_pixels || is_per_sample()) {
        return Some(Doubt::Samples);
    }
    let (declaration, pass) = (&graph.declaration, graph.last_pass());
    let is_odd =
        || declaration.common_extent(pass).is_none_or(|[width, height]| (width | height) & 1 != 0);
    if read.needs_whole_quads && (declaration.area(pass).is_some() || is_odd()) {
        return Some(Doubt::Derivatives);
    }
    let [set, binding] = read.sampler?;
    if !covers_pixels || declaration.area(pass).is_some() {
        return Some(Doubt::Coordinate);
    }
    let bare =
        declaration.samplers(pass).iter().find(|own| own.binding == binding).map(|own| own.sampler);
    let combined = || {
        declaration.uses(pass).iter().find_map(|used| match used.access {
            Access::Sampled(own, sampler) if own == binding => Some(sampler),
            _ => None,
        })
    };
    let is_nearest = set == read.set && bare.or_else(combined).is_some_and(Sampler::is_nearest);
    (!is_nearest).then_some(Doubt::Filter)
}

impl<'a> PassBuilder<'_, Raster, FramePass<'_, 'a>> {
    /// Announces a pipeline that the pass's callback draws with. It can then be built ahead of time
    /// and in parallel, and barriers name only the stages that need them.
    ///
    /// Announce all of a pass's pipelines or none, after its bindings.
    #[inline]
    pub fn pipeline(self, pipeline: &'a RasterPipeline) -> Self {
        note_pipeline(self.graph, pipeline, Body::Callback);
        self.work.0.announced.push((self.graph.last_pass(), pipeline));
        self
    }

    /// Draws a list. A long one is split across threads.
    pub fn draws(self, list: &'a DrawList) {
        list.pipelines().for_each(|pipeline| note_pipeline(self.graph, pipeline, Body::List));
        self.work.0.listed_draws += list.len();
        self.work.0.set(self.graph.last_pass(), PassBody::Draws(list));
    }

    /// Draws three vertices, as a [fullscreen](crate::RasterPipelineDesc::fullscreen) pipeline
    /// needs. `push` is copied; pass `&()` if there are no push constants.
    #[inline]
    pub fn fullscreen<T: NoUninit>(self, pipeline: &'a RasterPipeline, push: &T) {
        note_pipeline(self.graph, pipeline, Body::Fullscreen);
        self.graph.last_pass_mut().allows_render_pass = Some(true);
        let push = self.work.0.arena.alloc_slice_copy(bytemuck::bytes_of(push));
        self.work.0.set(self.graph.last_pass(), PassBody::Fullscreen(pipeline, push));
    }

    /// Gives the pass a callback, which runs at most once, on any thread.
    /// If it fails or panics, the frame is abandoned.
    #[inline]
    pub fn record(self, callback: impl FnOnce(&mut RasterCommands<'_>) -> Result<()> + Send + 'a) {
        self.graph.last_pass_mut().allows_render_pass.get_or_insert(false);
        self.work
            .0
            .set_callback(self.graph.last_pass(), |encoder| callback(&mut RasterCommands(encoder)));
    }
}

impl<'a> PassBuilder<'_, Compute, FramePass<'_, 'a>> {
    /// Dispatches this many workgroups. `push` is copied; pass `&()` if there are no push constants.
    pub fn dispatch<T: NoUninit + Send>(
        self,
        pipeline: &'a ComputePipeline,
        workgroups: [u32; 3],
        push: &T,
    ) {
        let push = *push;
        self.record(move |commands| {
            commands.dispatch(&Dispatch::new(pipeline, workgroups).push(&push))
        });
    }

    /// Gives the pass a callback, which runs at most once, on any thread.
    /// If it fails or panics, the frame is abandoned.
    ///
    /// There is no barrier between the dispatches of one pass.
    pub fn record(self, callback: impl FnOnce(&mut ComputeCommands<'_>) -> Result<()> + Send + 'a) {
        self.work.0.set_callback(self.graph.last_pass(), |encoder| {
            callback(&mut ComputeCommands(encoder))
        });
    }
}
