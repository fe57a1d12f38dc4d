//! Passes that share a scope keep their own locations, input indices and blending.

use framefuse::plan::{InputMode, Maps};
use framefuse::vk::{self, CompareOp};
use framefuse::{Blend, Feature, Renderer};
use framefuse_testkit::{Gpu, Outcome};

use crate::kit::*;

/// One scope where the device has these features, and more than one where it does not.
#[track_caller]
pub fn assert_merged_with(gpu: &Gpu, features: &[Feature], outcome: &Outcome) {
    let (plan, is_local) = (&outcome.plan, features.iter().all(|&feature| gpu.has(feature)));
    let has_subpasses = !is_local && gpu.has(Feature::Subpasses);
    assert_eq!(plan.scopes().count() == 1, is_local || has_subpasses, "{plan}");
    assert_eq!(plan.scopes().any(|scope| scope.render_pass.is_some()), has_subpasses, "{plan}");
}

#[test]
fn a_deferred_frame_is_one_scope_that_stores_only_its_result() {
    let gpu = Gpu::new();
    let fill = integers(&[(0, "x + value"), (1, "y")]).depth(CompareOp::GREATER).on(&gpu);
    let light = cover(
        "layout(input_attachment_index = 0, binding = 0) uniform usubpassInput a;
         layout(input_attachment_index = 1, binding = 1) uniform usubpassInput b;
         layout(input_attachment_index = 2, binding = 2) uniform subpassInput z;
         layout(location = 0) out uint lit;
         void main() { lit = subpassLoad(a).x * 1000 + subpassLoad(b).x * 10 + uint(subpassLoad(z).x * 4); }",
    )
    .on(&gpu);

    let outcome = gpu.run_every_way(|frame| {
        let [a, b, lit] = ["a", "b", "lit"].map(|name| frame.image(name, UINT));
        let depth = frame.image("depth", DEPTH);
        (frame.raster("g-buffer").color(0, a).color(1, b).depth(depth).clear(depth, 0.0))
            .fullscreen(&fill, &push(5, 0.75));
        (frame.raster("lighting").input(0, a).input(1, b).input(2, depth).color(0, lit))
            .fullscreen(&light, &push(0, 0.0));
        [frame.read_image(lit)]
    });

    assert_eq!(outcome.texels::<u32>(0), picture(SIZE, |x, y| (x + 5) * 1000 + y * 10 + 3));
    assert_merged_with(&gpu, &[Feature::DepthLocalRead], &outcome);
    let traffic = outcome.plan.traffic();
    let expected =
        if gpu.merges_with(Feature::DepthLocalRead) { (0, 256, 0) } else { (0, 4 * 256, 3 * 256) };
    assert_eq!((traffic.loaded, traffic.stored, traffic.sampled), expected);
}

#[test]
fn two_passes_that_both_write_location_0_merge() {
    let gpu = Gpu::new();
    let fill = integers(&[(0, "value + x")]).on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let [a, b] = ["a", "b"].map(|name| frame.image(name, UINT));
        frame.raster("first").color(0, a).fullscreen(&fill, &push(100, 0.0));
        frame.raster("second").color(0, b).fullscreen(&fill, &push(200, 0.0));
        [frame.read_image(a), frame.read_image(b)]
    });

    assert_eq!(outcome.texels::<u32>(0), picture(SIZE, |x, _| 100 + x));
    assert_eq!(outcome.texels::<u32>(1), picture(SIZE, |x, _| 200 + x));
    assert_merged_with(&gpu, &[Feature::LocalRead], &outcome);
    if let [first, second] = &outcome.plan.scopes().next().unwrap().subpasses[..] {
        assert_eq!(first.maps, Maps::IDENTITY);
        assert_eq!(second.maps.locations[..2], [1, 0]);
    }
}

#[test]
fn permuted_locations_and_input_indices_reach_the_right_images() {
    let gpu = Gpu::new();
    let fill = integers(&[(0, "1u"), (1, "2u"), (2, "3u")]).on(&gpu);
    let mix = integers(&[(0, "in0 * 100 + in1 * 10 + in2")]).on(&gpu);
    let back = integers(&[(0, "in3 + 1"), (2, "in3 + 2")]).on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let [a, b, c, d] = ["a", "b", "c", "d"].map(|name| frame.image(name, UINT));
        let none = push(0, 0.0);
        frame.raster("fill").color(0, a).color(1, b).color(2, c).fullscreen(&fill, &none);
        frame.raster("mix").input(0, c).input(1, a).input(2, b).color(0, d).fullscreen(&mix, &none);
        frame.raster("back").input(3, d).color(2, a).color(0, c).fullscreen(&back, &none);
        [a, b, c, d].map(|image| frame.read_image(image))
    });

    assert_eq!([0, 1, 2, 3].map(|image| outcome.flat::<u32>(image)), [314, 2, 313, 312]);
    assert_merged_with(&gpu, &[Feature::LocalRead], &outcome);
}

#[test]
fn blending_follows_the_location_map() {
    let gpu = Gpu::new();
    let fill = colors(&[0, 1]).on(&gpu);
    let add_at_0 = colors(&[0, 1]).blend(0, Blend::ADD).on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let [a, b] = ["a", "b"].map(|name| frame.image(name, RGBA));
        frame.raster("fill").color(0, a).color(1, b).fullscreen(&fill, &push(0x1010_1010, 0.0));
        frame.raster("swap").color(0, b).color(1, a).fullscreen(&add_at_0, &push(0x0403_0201, 0.0));
        [frame.read_image(a), frame.read_image(b)]
    });

    assert_eq!(outcome.flat::<[u8; 4]>(0), [1, 2, 3, 4]);
    assert_eq!(outcome.flat::<[u8; 4]>(1), [17, 18, 19, 20]);
    assert_merged_with(&gpu, &[Feature::LocalRead], &outcome);
}

#[test]
fn a_clear_in_the_middle_of_a_scope_comes_after_the_reads_before_it() {
    let gpu = Gpu::new();
    let fill = integers(&[(0, "value")]).on(&gpu);
    let double = integers(&[(0, "in0 * 2")]).on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let [a, b, c] = ["a", "b", "c"].map(|name| frame.image(name, UINT));
        frame.raster("fill").color(0, a).fullscreen(&fill, &push(7, 0.0));
        frame.raster("read").input(0, a).color(0, b).fullscreen(&double, &push(0, 0.0));
        frame.raster("clear").color(0, a).clear(a, [50u32; 4]);
        frame.raster("read again").input(0, a).color(0, c).fullscreen(&double, &push(0, 0.0));
        [frame.read_image(b), frame.read_image(c)]
    });

    assert_eq!([outcome.flat::<u32>(0), outcome.flat::<u32>(1)], [14, 100]);
    assert_merged_with(&gpu, &[Feature::LocalRead], &outcome);
}

#[test]
fn an_input_from_an_earlier_scope_is_read_beside_a_local_one() {
    let gpu = Gpu::new();
    let fill = integers(&[(0, "value + y")]).on(&gpu);
    let sum = integers(&[(0, "in0 * 100 + in1")]).on(&gpu);
    let old = gpu.create_image("old", UINT).unwrap();
    gpu.run(&mut Renderer::new(&gpu), |frame| {
        let old = frame.import_image("old", &old);
        frame.raster("fill").color(0, old).fullscreen(&fill, &push(10, 0.0));
        []
    });
    let outcome = gpu.run_every_way(|frame| {
        let old = frame.import_image("old", &old);
        let [new, out] = ["new", "out"].map(|name| frame.image(name, UINT));
        frame.raster("fill").color(0, new).fullscreen(&fill, &push(20, 0.0));
        frame
            .raster("sum")
            .input(0, old)
            .input(1, new)
            .color(0, out)
            .fullscreen(&sum, &push(0, 0.0));
        [frame.read_image(out)]
    });

    assert_eq!(outcome.texels::<u32>(0), picture(SIZE, |_, y| (10 + y) * 100 + 20 + y));
    let last = outcome.plan.scopes().last().unwrap().subpasses.last().unwrap();
    let expected =
        if gpu.merges_with(Feature::LocalRead) { InputMode::Local } else { InputMode::Fetched };
    assert_eq!(last.inputs, expected);
}

#[test]
fn images_that_never_leave_their_scope_are_transient() {
    let gpu = Gpu::new();
    let fill = integers(&[(0, "value")]).depth(CompareOp::ALWAYS).on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let (out, depth) = (frame.image("out", UINT), frame.image("depth", DEPTH));
        frame
            .raster("fill")
            .color(0, out)
            .depth(depth)
            .clear(depth, 0.0)
            .fullscreen(&fill, &push(9, 0.5));
        [frame.read_image(out)]
    });

    assert_eq!(outcome.flat::<u32>(0), 9);
    let is_transient = |at: usize| {
        outcome.plan.resources[at].image_usage.contains(vk::ImageUsageFlags::TRANSIENT_ATTACHMENT)
    };
    assert_eq!([is_transient(0), is_transient(1)], [false, true]);
}
