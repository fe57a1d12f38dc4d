//! Past a limit, a frame is refused with that limit named, and before it takes much memory.
//! Within them, a large frame is planned as a small one is.

use framefuse::plan::BreakReason;
use framefuse::vk::Format;
use framefuse::{Capabilities, Graph, ImageDesc, ImageId, Problem, Sampler, State, limits};
use framefuse_testkit::{assert_matches, heap};

use crate::kit::*;

const MOST_BYTES: i64 = 64 << 20;
/// 7 mips of 2,048 layers.
const MANY_PARTS: ImageDesc = RGBA.with_mips(7).with_layers(2048);

#[track_caller]
fn assert_refused_at(expected: usize, declare: impl FnOnce(&mut Graph, ImageId)) {
    let (error, bytes) = heap::peak_bytes(|| {
        let (mut graph, screen) = with_screen();
        declare(&mut graph, screen);
        graph.compile(&Capabilities::desktop(), &Default::default()).unwrap_err()
    });
    assert_matches!(error.problem(), Some(Problem::LimitExceeded { limit, .. }) if *limit == expected as u64);
    assert!(bytes <= MOST_BYTES, "{bytes} bytes");
}

#[test]
fn a_runaway_loop_of_passes_or_resources_is_refused() {
    assert_refused_at(limits::MAX_PASSES, |graph, screen| {
        (0..limits::MAX_PASSES * 32).for_each(|_| _ = graph.raster("again").color(0, screen));
    });
    assert_refused_at(limits::MAX_RESOURCES, |graph, _| {
        (0..limits::MAX_RESOURCES * 16).for_each(|_| _ = graph.buffer("more", 4));
    });
}

#[test]
fn a_runaway_loop_within_a_pass_is_refused() {
    assert_refused_at(limits::MAX_USES_PER_PASS, |graph, screen| {
        let pass = graph.compute("many");
        (0..1 << 21).fold(pass, |pass, binding| pass.sampled(binding, screen, Sampler::NEAREST));
    });
    assert_refused_at(limits::MAX_USES_PER_PASS, |graph, _| {
        let pass = graph.compute("many");
        (0..1 << 23).fold(pass, |pass, binding| pass.sampler(binding, Sampler::NEAREST));
    });
}

#[test]
fn declaring_on_past_the_limit_does_not_panic() {
    assert_refused_at(limits::MAX_PASSES, |graph, screen| {
        (0..limits::MAX_PASSES).for_each(|_| _ = graph.raster("again").color(0, screen));
        let late = graph.image("an image with a long name", RGBA);
        graph.raster("a").color(0, late);
        graph.export(late, State::SAMPLED);
    });
}

#[test]
fn too_many_mips_and_layers_are_refused() {
    assert_refused_at(limits::MAX_SUBRESOURCES, |graph, _| {
        (0..10_000).for_each(|_| _ = graph.import_image("array", MANY_PARTS, State::SAMPLED));
    });
    assert_refused_at(limits::MAX_SUBRESOURCE_USES, |graph, _| {
        let array = graph.import_image("array", MANY_PARTS, State::SAMPLED);
        (0..10_000).for_each(|_| _ = graph.compute("read").sampled(0, array, Sampler::NEAREST));
    });
}

#[test]
fn too_much_live_memory_is_refused() {
    let gibibyte = ImageDesc::new(Format::R32_UINT, [16384; 2]);
    assert_refused_at(limits::MAX_HEAPS, |graph, _| {
        let images =
            Vec::from_iter((0..=limits::MAX_HEAPS).map(|_| graph.image("large", gibibyte)));
        images
            .iter()
            .for_each(|&image| _ = graph.compute("write").storage_write(0, image).side_effects());
        images
            .iter()
            .for_each(|&image| _ = graph.compute("read").storage_read(0, image).side_effects());
    });
}

#[test]
fn a_scope_of_many_passes_ends_only_at_a_layer_that_one_of_them_uses() {
    const PASSES: u32 = 300;
    for layer in [0, 31, 32, PASSES - 1, PASSES] {
        for draws in [false, true] {
            let (mut graph, screen) = with_screen();
            let array = graph.import_image("array", RGBA.with_layers(PASSES + 1), State::SAMPLED);
            for own in 0..PASSES {
                graph
                    .raster("read")
                    .sampled(0, array.layer(own), Sampler::NEAREST)
                    .color(0, screen);
            }
            let last = graph.raster("write").color(0, screen);
            match draws {
                true => last.color(1, array.layer(layer)),
                false => last.storage_write(0, array.layer(layer)),
            };

            let plan = compile(&graph);
            let reason = if draws { BreakReason::Sampled } else { BreakReason::Storage };
            let breaks = plan.scopes().filter_map(|scope| Some(scope.merge_break?.reason));
            let expected = (layer < PASSES).then(|| reason(resource(&plan, "array")));
            assert_eq!(Vec::from_iter(breaks), Vec::from_iter(expected), "layer {layer}");
        }
    }
}
