//! Render areas that change from frame to frame under one plan.

use framefuse::{Problem, Renderer, Sampler};
use framefuse_testkit::{Gpu, Outcome, assert_matches, ways};

use crate::kit::*;

type Area = ([u32; 2], [u32; 2]);

/// Two passes that can merge, the second with a clear in mid-scope, over a background of 9.
fn run(gpu: &Gpu, renderer: &mut Renderer, areas: [Area; 2]) -> framefuse::Result<Outcome> {
    let paint = integers(&[(0, "value + x + 10 * y")]).on(gpu);
    gpu.try_run(renderer, |frame| {
        let [a, b] = ["a", "b"].map(|name| frame.image(name, UINT));
        for image in [a, b] {
            frame.transfer("background").clear_image(image, [9u32; 4]);
        }
        let [(from, size), (second_from, second_size)] = areas;
        frame
            .raster("paint")
            .color(0, a)
            .color(1, b)
            .area(from, size)
            .fullscreen(&paint, &push(100, 0.0));
        frame.raster("clear").color(0, b).clear(b, [5u32; 4]).area(second_from, second_size);
        frame.compute("look").sampled(0, a, Sampler::NEAREST).side_effects();
        [frame.read_image(a), frame.read_image(b)]
    })
}

fn assert_pixels(outcome: &Outcome, [first, second]: [Area; 2]) {
    let holds = |([left, top], [width, height]): Area, x, y| {
        (left..left + width).contains(&x) && (top..top + height).contains(&y)
    };
    assert_eq!(
        outcome.texels::<u32>(0),
        picture(SIZE, |x, y| if holds(first, x, y) { 100 + x + 10 * y } else { 9 })
    );
    assert_eq!(
        outcome.texels::<u32>(1),
        picture(SIZE, |x, y| if holds(second, x, y) { 5 } else { 9 })
    );
}

#[test]
fn a_new_area_in_each_frame_compiles_nothing_and_is_reported() {
    let gpu = Gpu::new();
    for options in ways().into_iter().take(4) {
        let mut renderer = Renderer::with_options(&gpu, options);
        for n in 0..20 {
            let areas = [([n % 2, n % 3], [1 + n % 7, 1 + n % 5]); 2];
            let outcome = run(&gpu, &mut renderer, areas).unwrap();
            assert_pixels(&outcome, areas);
            assert_eq!(outcome.stats.compiled, n == 0);
            if n % 8 == 7 {
                assert_eq!(
                    outcome.plan,
                    run(&gpu, &mut Renderer::with_options(&gpu, options), areas).unwrap().plan
                );
            }
        }
    }
}

#[test]
fn areas_that_part_meet_or_fill_the_image_get_plans_of_their_own() {
    let gpu = Gpu::new();
    let mut renderer = Renderer::new(&gpu);
    let [small, other, third, whole] =
        [([0, 0], [3, 3]), ([2, 1], [4, 5]), ([1, 1], [1, 1]), ([0, 0], SIZE)];
    for (areas, compiles) in [
        ([small, other], true),
        ([small, small], true),
        ([whole, whole], true),
        ([other, third], false),
        ([whole, small], true),
        ([other, other], false),
    ] {
        let outcome = run(&gpu, &mut renderer, areas).unwrap();
        assert_pixels(&outcome, areas);
        assert_eq!(outcome.stats.compiled, compiles, "{areas:?}");
    }
    let error = run(&gpu, &mut renderer, [([6, 0], [3, 3]); 2]).unwrap_err();
    assert_matches!(error.problem(), Some(Problem::OutOfRange { end: 9, available: 8, .. }));
    let error = run(&gpu, &mut renderer, [([0, 0], [0, 3]); 2]).unwrap_err();
    assert_matches!(error.problem(), Some(Problem::Zero { .. }));
}
