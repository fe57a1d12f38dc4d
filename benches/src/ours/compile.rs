//! The `compile` workloads: declaring a new graph, and compiling it with nothing cached.

use anyhow::{Result, ensure};
use framefuse::{Capabilities, CompileOptions, Graph, ImageDesc, ImageId, Sampler, State};

use super::{COLOR, DEPTH};
use crate::case::{Case, Clock};

/// All the mips of [`COLOR`].
const MIPS: u32 = 5;

#[derive(Clone, Copy)]
pub(super) enum Shape {
    /// Each pass samples the one before.
    Chain,
    /// Nine in ten passes are independent, and a chain of passes gathers their results.
    Wide,
    /// Deferred frames of five passes that merge, each sampling the one before.
    Merged,
    /// One scope, whose passes each sample a mip and layer of their own from one image.
    Layers,
    /// Groups of five whose passes share an attachment and cannot all merge, which is what makes the
    /// compiler search every order of a few passes.
    Searched,
}

pub(super) struct Compile {
    shape: Shape,
    passes: u32,
    capabilities: Capabilities,
    /// The passes and the scopes of the last plan.
    planned: (usize, usize),
}

impl Compile {
    pub fn new(shape: Shape, passes: u32) -> Self {
        Self { shape, passes, capabilities: Capabilities::desktop(), planned: (0, 0) }
    }

    fn declare(&self) -> Graph {
        let mut graph = Graph::new();
        let mut before = graph.import_image("zeros", COLOR, State::SAMPLED);
        let mut output = |graph: &mut Graph, left: u32| {
            let after = match left {
                0 => graph.import_image("result", COLOR, State::UNUSED),
                _ => graph.image("link", COLOR),
            };
            (std::mem::replace(&mut before, after), after)
        };
        match self.shape {
            Shape::Chain => (0..self.passes).rev().for_each(|left| {
                let (before, after) = output(&mut graph, left);
                graph.raster("link").sampled(0, before, Sampler::NEAREST).color(0, after);
            }),
            Shape::Wide => {
                let leaves: Vec<_> = (0..self.passes / 10 * 9).map(|_| leaf(&mut graph)).collect();
                for (left, leaves) in (0..self.passes / 10).rev().zip(leaves.chunks(9)) {
                    let (before, after) = output(&mut graph, left);
                    let pass =
                        graph.raster("gather").sampled(0, before, Sampler::NEAREST).color(0, after);
                    (1..).zip(leaves).fold(pass, |pass, (binding, &leaf)| {
                        pass.sampled(binding, leaf, Sampler::NEAREST)
                    });
                }
            }
            Shape::Searched => (0..self.passes / 5).rev().for_each(|left| {
                let (before, after) = output(&mut graph, left);
                refracted(&mut graph, before, after);
            }),
            Shape::Merged => (0..self.passes / 5).rev().for_each(|left| {
                let (before, after) = output(&mut graph, left);
                deferred(&mut graph, before, after);
            }),
            Shape::Layers => {
                let (_, result) = output(&mut graph, 0);
                let layers = self.passes.div_ceil(MIPS);
                let desc = ImageDesc::new(COLOR.format, COLOR.size()).with_mips(MIPS);
                let array = graph.import_image("array", desc.with_layers(layers), State::SAMPLED);
                for pass in 0..self.passes {
                    let own = array.mip(pass / layers).layer(pass % layers);
                    graph.raster("layer").sampled(0, own, Sampler::NEAREST).color(0, result);
                }
            }
        }
        graph
    }
}

fn leaf(graph: &mut Graph) -> ImageId {
    let image = graph.image("leaf", COLOR);
    graph.raster("leaf").color(0, image);
    image
}

fn deferred(graph: &mut Graph, before: ImageId, after: ImageId) {
    let [albedo, normal, lit] = ["albedo", "normal", "lit"].map(|name| graph.image(name, COLOR));
    let depth = graph.image("depth", DEPTH);
    (graph
        .raster("g-buffer")
        .sampled(0, before, Sampler::NEAREST)
        .color(0, albedo)
        .color(1, normal))
    .depth(depth)
    .clear(depth, 0.0);
    graph.raster("decals").color(0, albedo).input(0, depth);
    graph.raster("lighting").input(0, albedo).input(1, normal).input(2, depth).color(0, lit);
    graph.raster("transparency").color(0, lit).depth_read_only(depth);
    graph.raster("tone map").input(0, lit).color(0, after);
}

fn refracted(graph: &mut Graph, before: ImageId, after: ImageId) {
    let [scene, blurred, mask] = ["scene", "blurred", "mask"].map(|name| graph.image(name, COLOR));
    graph.raster("opaque").sampled(0, before, Sampler::NEAREST).color(0, scene);
    graph.raster("mask").color(0, mask);
    graph.raster("blur").sampled(0, scene, Sampler::NEAREST).color(0, blurred);
    graph.raster("glass").sampled(0, blurred, Sampler::NEAREST).color(0, scene);
    graph.raster("compose").input(0, scene).input(1, mask).color(0, after);
}

impl Case for Compile {
    fn frame(&mut self, clock: &mut Clock) -> Result<()> {
        let (graph, plan) = clock.record(|| {
            let graph = self.declare();
            graph.compile(&self.capabilities, &CompileOptions::default()).map(|plan| (graph, plan))
        })?;
        self.planned =
            (plan.steps.iter().map(|step| step.passes().count()).sum(), plan.scopes().count());
        clock.clean_up(|| drop((graph, plan)));
        Ok(())
    }

    fn check(&mut self) -> Result<()> {
        let (passes, (planned, scopes)) = (self.passes as usize, self.planned);
        let expected = match self.shape {
            Shape::Chain => passes..=passes,
            Shape::Wide => passes / 10..=passes / 4,
            Shape::Merged => passes / 5..=passes / 5,
            Shape::Layers => 1..=1,
            Shape::Searched => passes / 5 * 3..=passes / 5 * 4,
        };
        ensure!(
            planned == passes && expected.contains(&scopes),
            "{planned} passes in {scopes} scopes"
        );
        Ok(())
    }
}
