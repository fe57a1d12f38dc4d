//! Giving a declared pass its commands.

use bytemuck::NoUninit;

use crate::draw::{Dispatch, DrawList};
use crate::error::{Result, Slot};
use crate::graph::{Compute, Graph, PassBuilder, Raster};
use crate::opaque::opaque_debug;
use crate::pipeline::{ComputePipeline, RasterPipeline};
use crate::record::{ComputeCommands, PassBodies, PassBody, RasterCommands};

/// Marks a [`PassBuilder`] of a [`Frame`](crate::Frame), whose pass can be given commands.
pub struct FramePass<'f, 'a>(pub(super) &'f mut PassBodies<'a>);

opaque_debug!(FramePass<'_, '_>);

/// Tells each declared binding which of the pipeline's stages use it, and the pass how it blends.
#[inline]
fn note_pipeline(graph: &mut Graph, pipeline: &RasterPipeline) {
    let program = &pipeline.0.program;
    if pipeline.0.dual_source {
        graph.last_pass_mut().dual_source = true;
    }
    let uses = graph.open_uses();
    for binding in
        program.graph_bindings.iter().filter(|binding| binding.entry.input_index.is_none())
    {
        let slot = Some(Slot::Binding(binding.entry.binding));
        uses.iter_mut()
            .filter(|used| used.access.slot() == slot)
            .for_each(|used| used.stages |= binding.stages);
    }
}

impl<'a> PassBuilder<'_, Raster, FramePass<'_, 'a>> {
    /// Announces a pipeline that the pass's callback draws with. It can then be built ahead of time
    /// and in parallel, and barriers name only the stages that need them.
    ///
    /// Announce all of a pass's pipelines or none, after its bindings.
    #[inline]
    pub fn pipeline(self, pipeline: &'a RasterPipeline) -> Self {
        note_pipeline(self.graph, pipeline);
        self.work.0.announced.push((self.graph.last_pass(), pipeline));
        self
    }

    /// Draws a list. A long one is split across threads.
    pub fn draws(self, list: &'a DrawList) {
        list.pipelines().for_each(|pipeline| note_pipeline(self.graph, pipeline));
        self.work.0.listed_draws += list.len();
        self.work.0.set(self.graph.last_pass(), PassBody::Draws(list));
    }

    /// Draws three vertices, as a [fullscreen](crate::RasterPipelineDesc::fullscreen) pipeline
    /// needs. `push` is copied; pass `&()` if there are no push constants.
    #[inline]
    pub fn fullscreen<T: NoUninit>(self, pipeline: &'a RasterPipeline, push: &T) {
        note_pipeline(self.graph, pipeline);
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
