//! Reordering, and where scopes are cut.

use framefuse::vk::Format;
use framefuse::{Capabilities, Graph, ImageDesc, Sampler};

use crate::kit::*;

fn interrupted() -> Graph {
    let (mut graph, screen) = with_screen();
    let [albedo] = images(&mut graph, ["albedo"]);
    let shadow = graph.image("shadow", ImageDesc::new(Format::D16_UNORM, [256, 256]));
    let lights = graph.buffer("lights", 1024);
    graph.raster("g-buffer").color(0, albedo);
    graph.raster("shadow").depth(shadow).clear(shadow, 0.0);
    graph.compute("cull lights").storage_write(0, lights);
    (graph.raster("lighting").input(0, albedo).color(0, screen))
        .sampled(1, shadow, Sampler::NEAREST)
        .storage_read(2, lights);
    graph
}

#[test]
fn shadow_and_compute_passes_move_out_of_a_scopes_way() {
    assert_eq!(
        compile(&interrupted()).scope_names(),
        [vec!["shadow"], vec!["g-buffer", "lighting"]]
    );
    let kept =
        compile_with(&interrupted(), &Capabilities::desktop(), &options(|o| o.reorder = false));
    assert_eq!(kept.scope_names(), [["g-buffer"], ["shadow"], ["lighting"]]);
}

#[test]
fn passes_with_side_effects_keep_their_order() {
    let (mut graph, screen) = with_screen();
    let [albedo] = images(&mut graph, ["albedo"]);
    graph.raster("g-buffer").color(0, albedo).side_effects();
    graph.compute("marker").side_effects();
    graph.raster("lighting").input(0, albedo).color(0, screen).side_effects();
    assert_eq!(compile(&graph).scope_names(), [["g-buffer"], ["lighting"]]);
}

#[test]
fn the_cut_falls_where_the_fewest_bytes_cross_it() {
    let (mut graph, screen) = with_screen();
    let narrow = graph.image("narrow", ImageDesc::new(Format::R8_UNORM, SIZE));
    let wide = graph.image("wide", ImageDesc::new(Format::R16G16B16A16_SFLOAT, SIZE));
    graph.raster("first").color(0, narrow);
    graph.raster("second").input(0, narrow).color(0, wide);
    graph.raster("third").input(0, wide).color(0, screen);

    // Greed would merge the first two, and then store and fetch the wide image.
    let plan =
        compile_with(&graph, &Capabilities::desktop(), &options(|o| o.tile_budget = Some(96)));
    assert_eq!(plan.scope_names(), [vec!["first"], vec!["second", "third"]]);
    assert_eq!(plan.traffic().total(), IMAGE / 4 * 2 + IMAGE);
}

#[test]
fn a_very_deep_chain_compiles_on_a_small_stack() {
    let compile_chain = || {
        let (mut graph, screen) = with_screen();
        let [mut last] = images(&mut graph, ["first"]);
        graph.raster("first").color(0, last);
        for _ in 0..30_000 {
            let [next] = images(&mut graph, ["link"]);
            graph.raster("link").sampled(0, last, Sampler::NEAREST).color(0, next);
            last = next;
        }
        graph.raster("last").sampled(0, last, Sampler::NEAREST).color(0, screen);
        graph.compile(&Capabilities::desktop(), &Default::default()).unwrap()
    };
    let plan = std::thread::Builder::new()
        .stack_size(256 << 10)
        .spawn(compile_chain)
        .unwrap()
        .join()
        .unwrap();
    assert_eq!((plan.steps.len(), plan.transient_bytes()), (30_002, 2 * IMAGE));
}
