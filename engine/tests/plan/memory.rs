//! Sharing transient memory.

use framefuse::plan::{Memory, Placement};
use framefuse::vk::Format;
use framefuse::{Capabilities, Graph, ImageDesc, Plan, Sampler};

use crate::kit::*;

fn place(plan: &Plan, name: &str) -> Placement {
    let Memory::Heap(placement) = plan.resources[resource(plan, name).index()].memory else {
        panic!("{name}")
    };
    placement
}

/// A wide image, a narrow one made from it, and from that an image and a buffer.
fn shrinking() -> Graph {
    let (mut graph, screen) = with_screen();
    let wide = graph.image("wide", ImageDesc::new(Format::R16G16B16A16_SFLOAT, SIZE));
    let ([middle, last], buffer) =
        (images(&mut graph, ["middle", "last"]), graph.buffer("buffer", IMAGE));
    graph.raster("wide").color(0, wide);
    graph.raster("middle").sampled(0, wide, Sampler::LINEAR).color(0, middle);
    graph
        .compute("last")
        .sampled(0, middle, Sampler::LINEAR)
        .storage_write(1, last)
        .storage_write(2, buffer);
    graph.raster("show").sampled(0, last, Sampler::LINEAR).storage_read(1, buffer).color(0, screen);
    graph
}

#[test]
fn an_image_and_a_buffer_move_into_the_memory_of_a_larger_image() {
    let plan = compile(&shrinking());
    assert_eq!((plan.heaps.len(), plan.transient_bytes()), (1, 3 * IMAGE));
    let wide = place(&plan, "wide");
    for heir in ["last", "buffer"] {
        assert!((wide.offset..wide.offset + wide.bytes).contains(&place(&plan, heir).offset));
    }
    let apart = compile_with(
        &shrinking(),
        &Capabilities::desktop(),
        &options(|options| options.alias = false),
    );
    assert_eq!(apart.transient_bytes(), 5 * IMAGE);
}

#[test]
fn the_attachments_of_one_scope_never_share() {
    let (mut graph, screen) = with_screen();
    let [a, b, c] = images(&mut graph, ["a", "b", "c"]);
    graph.raster("a").color(0, a);
    graph.raster("b").input(0, a).color(0, b);
    graph.raster("c").input(0, b).color(0, c);
    graph.raster("show").input(0, c).color(0, screen);
    assert_eq!(compile(&graph).transient_bytes(), 3 * IMAGE);
    assert_eq!(compile_unmerged(&graph).transient_bytes(), 2 * IMAGE);
}

#[test]
fn a_full_heap_opens_another() {
    let mut capabilities = Capabilities::desktop();
    capabilities.max_heap_bytes = 2 * IMAGE;
    let plan = compile_for(&shrinking(), &capabilities);
    assert_eq!(plan.heaps.iter().map(|heap| heap.bytes).collect::<Vec<_>>(), [2 * IMAGE, IMAGE]);
}
