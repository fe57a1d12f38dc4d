//! Frames that between them use every part of a plan.

use framefuse::vk::{Format, ShaderStageFlags as Shader};
use framefuse::{Capabilities, CompileOptions, Feature, Graph, ImageDesc, ImageId, Plan};
use framefuse::{Features, Sampler, State};

const SIZE: [u32; 2] = [64, 64];
const RGBA: ImageDesc = ImageDesc::new(Format::R8G8B8A8_UNORM, SIZE);
const DEPTH: ImageDesc = ImageDesc::new(Format::D32_SFLOAT, SIZE);
const NEAREST: Sampler = Sampler::NEAREST;

#[derive(Clone)]
pub struct Sample {
    pub name: &'static str,
    pub plan: Plan,
    pub capabilities: Capabilities,
}

impl Sample {
    /// The plan of a frame that the checker accepts, on a desktop with other features.
    #[track_caller]
    pub fn accepted(
        features: impl FnOnce(Features) -> Features,
        declare: impl FnOnce(&mut Graph, ImageId),
    ) -> Self {
        let mut capabilities = Capabilities::desktop();
        capabilities.features = features(capabilities.features);
        let mut graph = Graph::new();
        let screen = graph.import_image("screen", RGBA, State::UNUSED);
        declare(&mut graph, screen);
        let plan = graph.compile(&capabilities, &CompileOptions::default()).unwrap();
        let sample = Self { name: "the sample", plan, capabilities };
        sample.verdict(|_| {}).unwrap_or_else(|violation| panic!("{violation}\n{}", sample.plan));
        sample
    }
}

type Declare = fn(&mut Graph, ImageId);

const RECIPES: [(&str, Declare); 14] = [
    ("deferred", deferred),
    ("deferred on a tiler", deferred),
    ("deferred unmerged", deferred),
    ("deferred without local read", deferred),
    ("mips", mips),
    ("stencil", stencil),
    ("stencil unmerged", stencil),
    ("resolve", resolve),
    ("multiview", multiview),
    ("compute", compute),
    ("transfers", transfers),
    ("aliasing", aliasing),
    ("two queues", two_queues),
    ("areas", areas),
];

pub fn samples() -> impl Iterator<Item = Sample> {
    RECIPES.into_iter().map(|(name, _)| sample(name))
}

pub fn sample(wanted: &str) -> Sample {
    let (name, declare) = RECIPES.into_iter().find(|&(name, _)| name == wanted).unwrap();
    let (mut capabilities, mut options) = (Capabilities::desktop(), CompileOptions::default());
    let features = capabilities.features;
    options.merge = !name.ends_with("unmerged");
    match name {
        "deferred on a tiler" => capabilities = Capabilities::tiler(),
        "deferred without local read" => {
            capabilities.features = features.without(Feature::LocalRead)
        }
        "two queues" => capabilities.features = features.with(Feature::AsyncCompute),
        _ => {}
    }
    let mut graph = Graph::new();
    let screen = graph.import_image("screen", RGBA, State::UNUSED);
    declare(&mut graph, screen);
    graph.export(screen, State::TRANSFER_SOURCE);
    let plan = graph.compile(&capabilities, &options).unwrap_or_else(|e| panic!("{name}: {e}"));
    Sample { name, plan, capabilities }
}

fn deferred(graph: &mut Graph, screen: ImageId) {
    let [albedo, normal, light] = ["albedo", "normal", "light"].map(|name| graph.image(name, RGBA));
    let depth = graph.image("depth", DEPTH);
    graph.raster("g-buffer").color(0, albedo).color(1, normal).depth(depth).clear(depth, 0.0);
    graph.raster("decals").color(0, albedo).depth_read_only(depth);
    graph.raster("lighting").input(0, albedo).input(1, normal).input(2, depth).color(0, light);
    graph.raster("glow").color(0, albedo).clear(albedo, [0.0; 4]).depth(depth);
    graph.raster("tone map").input(0, light).input(1, albedo).color(0, screen).overwrite(screen);
}

fn mips(graph: &mut Graph, screen: ImageId) {
    let chain = graph.image("chain", RGBA.with_mips(3));
    graph.raster("top").color(0, chain);
    for (from, to) in [(0, 1), (1, 2), (2, 1)] {
        graph.raster("filter").sampled(0, chain.mip(from), NEAREST).color(0, chain.mip(to));
    }
    graph.raster("show").sampled(0, chain, NEAREST).stages(0, Shader::FRAGMENT).color(0, screen);
}

fn stencil(graph: &mut Graph, screen: ImageId) {
    let both = graph.image("both", ImageDesc::new(Format::D32_SFLOAT_S8_UINT, SIZE));
    graph.raster("depth").depth(both).clear(both, (0.0, 0));
    graph.raster("mark").input(0, both.depth()).depth(both.stencil()).color(0, screen);
    graph.raster("outline").input(0, both.stencil()).color(0, screen);
    graph.raster("fog").depth_read_only(both).sampled(0, both, NEAREST).color(0, screen);
}

fn resolve(graph: &mut Graph, screen: ImageId) {
    let samples = graph.image("samples", RGBA.with_samples(4));
    let depths = graph.image("depths", DEPTH.with_samples(4));
    let (color, depth) = (graph.image("color", RGBA), graph.image("depth", DEPTH));
    graph.raster("opaque").color(0, samples).depth(depths).clear(depths, 0.0);
    (graph.raster("blend").color(0, samples).depth_read_only(depths))
        .resolve(samples, color)
        .resolve(depths, depth);
    graph.raster("show").input(0, color).sampled(0, depth, NEAREST).color(0, screen);
}

fn multiview(graph: &mut Graph, screen: ImageId) {
    let [drawn, lit] = ["drawn", "lit"].map(|name| graph.image(name, RGBA.with_layers(2)));
    graph.raster("draw").color(0, drawn).views(0b11);
    graph.raster("light").input(0, drawn).color(0, lit).views(0b11);
    graph.raster("left eye").color(0, lit.layer(0));
    graph.raster("show").sampled(0, lit, NEAREST).color(0, screen);
}

fn compute(graph: &mut Graph, screen: ImageId) {
    let [draws, vertices, indices] =
        ["draws", "vertices", "indices"].map(|n| graph.buffer(n, 1024));
    let history = graph.import_image("history", RGBA.with_storage(), State::SAMPLED);
    graph.transfer("zero").fill_buffer(draws, 0);
    graph.compute("cull").storage_read_write(0, draws).storage_write(1, indices);
    graph.compute("skin").storage_write(0, vertices).sampled(1, history, NEAREST);
    (graph.raster("draw").color(0, screen).indirect_buffer(draws))
        .vertex_buffer(vertices)
        .index_buffer(indices);
    graph.compute("keep").sampled(0, screen, NEAREST).storage_write(1, history).side_effects();
    graph.compute("log").uniform(0, draws).side_effects();
}

fn transfers(graph: &mut Graph, screen: ImageId) {
    let (chain, copy) = (graph.image("chain", RGBA.with_mips(3)), graph.image("copy", RGBA));
    let bytes = graph.import_buffer("bytes", 64 * 64 * 4, State::UNUSED);
    graph.transfer("clear").clear_image(chain.mip(0), [0.5; 4]);
    graph.transfer("mips").generate_mips(chain);
    graph.raster("draw").sampled(0, chain, NEAREST).color(0, copy);
    graph.transfer("copy").copy_image(copy, screen);
    graph.transfer("read back").copy_image_to_buffer(screen, bytes);
    graph.export(bytes, State::HOST_READ);
}

/// "scratch" is last written by a store op, so its heir needs a global barrier.
fn aliasing(graph: &mut Graph, screen: ImageId) {
    let [a, b, c] = ["a", "b", "c"].map(|name| graph.image(name, RGBA));
    let (scratch, buffer) = (graph.image("scratch", DEPTH), graph.buffer("buffer", 64 * 64 * 4));
    graph.raster("a").color(0, a).depth(scratch).clear(scratch, 0.0);
    graph.compute("b").sampled(0, a, NEAREST).storage_write(1, b);
    graph.compute("buffer").storage_read(0, b).storage_write(1, buffer);
    graph.raster("c").storage_read(0, buffer).color(0, c);
    graph.raster("show").sampled(0, c, NEAREST).color(0, screen);
}

fn two_queues(graph: &mut Graph, screen: ImageId) {
    let [drawn, occlusion, beside] = ["drawn", "occlusion", "beside"].map(|n| graph.image(n, RGBA));
    let totals = graph.import_buffer("totals", 64, State::UNUSED);
    graph.raster("draw").color(0, drawn);
    (graph.compute("occlusion").asynchronous().sampled(0, drawn, NEAREST))
        .storage_write(1, occlusion)
        .storage_read_write(2, totals);
    graph.compute("beside").storage_write(0, beside);
    graph
        .raster("show")
        .sampled(0, occlusion, NEAREST)
        .sampled(1, beside, NEAREST)
        .color(0, screen);
}

fn areas(graph: &mut Graph, screen: ImageId) {
    let atlas = graph.import_image("atlas", RGBA, State::COLOR_ATTACHMENT);
    graph.raster("left").color(0, atlas).area([0, 0], [32, 64]).clear(atlas, [0.0; 4]);
    graph.raster("middle").color(0, atlas).area([16, 0], [32, 64]);
    graph.raster("show").sampled(0, atlas, NEAREST).color(0, screen);
}
