//! Write masks, draw order, and the state commands that they take.

use framefuse::vk::{ColorComponentFlags as Channels, Format, FormatFeatureFlags};
use framefuse::{Draw, DrawList, DrawOrder, Feature, ImageDesc, Problem, Renderer, Slot};
use framefuse_testkit::{Gpu, Outcome, assert_matches};

use crate::kit::*;

fn draw_list(gpu: &Gpu, list: &DrawList) -> Outcome {
    gpu.run_every_way(|frame| {
        let image = frame.image("image", RGBA);
        frame.raster("list").color(0, image).clear(image, [0.0; 4]).draws(list);
        [frame.read_image(image)]
    })
}

/// 64 draws in a shuffled order. Each paints its own pixel, under one of eight masks.
fn pixels_under_masks(paint: &framefuse::RasterPipeline, order: DrawOrder) -> DrawList {
    let mut list = DrawList::new(order);
    for pixel in (0..64).map(|n| n * 37 % 64) {
        let draw = Draw::new(paint, 0..3).write_mask(0, Channels::from_raw(pixel % 8 + 1));
        list.push(
            &draw.scissor(rectangle([pixel % 8, pixel / 8], [1, 1])).push(&push(u32::MAX, 0.0)),
        );
    }
    list
}

#[test]
fn order_free_draws_set_each_mask_once_and_ordered_ones_as_they_come() {
    let gpu = Gpu::new();
    let dynamic = gpu.has(Feature::DynamicWriteMask) || gpu.has(Feature::ShaderObjects);
    let expected =
        picture(SIZE, |x, _| [0, 1, 2, 3].map(|channel| ((x + 1) >> channel & 1) as u8 * 255));
    for (order, changes) in [(DrawOrder::Free, 8), (DrawOrder::Kept, 64)] {
        let outcome = draw_list(&gpu, &pixels_under_masks(&colors(&[0]).on(&gpu), order));
        assert_eq!(outcome.texels::<[u8; 4]>(0), expected);

        let (state, built) = (outcome.stats.state, outcome.stats.pipelines_built);
        assert_eq!((state.write_masks.asked, state.pipelines.asked), (64, 64));
        let emitted = (state.write_masks.emitted, state.pipelines.emitted, built);
        assert_eq!(emitted, if dynamic { (changes, 1, 1) } else { (0, changes, 8) });
    }
}

#[test]
fn masks_that_do_not_vary_within_a_pass_are_baked() {
    let gpu = Gpu::without(Feature::ShaderObjects);
    let (plain, red) = (colors(&[0]).on(&gpu), colors(&[0]).on(&gpu));
    let (mut list, [dim, bright]) =
        (DrawList::default(), [0x0101_0101, u32::MAX].map(|value| push(value, 0.0)));
    for _ in 0..3 {
        list.push(&Draw::new(&plain, 0..3).push(&dim));
        list.push(&Draw::new(&red, 0..3).write_mask(0, Channels::R).push(&bright));
    }
    let outcome = draw_list(&gpu, &list);
    assert_eq!(outcome.flat::<[u8; 4]>(0), [255, 1, 1, 1]);
    assert_eq!((outcome.stats.state.write_masks.emitted, outcome.stats.pipelines_built), (0, 2));
}

#[test]
fn layers_keep_their_order_and_equal_draws_keep_theirs() {
    let gpu = Gpu::new();
    let (first, second) = (colors(&[0]).on(&gpu), colors(&[0]).on(&gpu));
    let mut list = DrawList::new(DrawOrder::Free);
    let paint = |list: &mut DrawList, pipeline, channels, value: u32| {
        list.push(
            &Draw::new(pipeline, 0..3)
                .write_mask(0, channels)
                .push(&push(value * 0x0101_0101, 0.0)),
        );
    };
    for value in 1..=20 {
        paint(&mut list, &second, Channels::R | Channels::B | Channels::A, value);
        paint(&mut list, &first, Channels::G, value + 100);
    }
    list.begin_layer(DrawOrder::Kept);
    paint(&mut list, &second, Channels::B | Channels::A, 50);
    paint(&mut list, &first, Channels::B | Channels::A, 60);
    list.begin_layer(DrawOrder::Free);
    paint(&mut list, &first, Channels::A, 70);
    assert_eq!(draw_list(&gpu, &list).flat::<[u8; 4]>(0), [20, 120, 60, 70]);

    list.clear();
    paint(&mut list, &first, Channels::G, 5);
    assert_eq!(draw_list(&gpu, &list).flat::<[u8; 4]>(0), [0, 5, 0, 0]);
}

#[test]
fn channels_and_locations_that_a_shader_does_not_write_keep_their_values() {
    let gpu = Gpu::new();
    let two_channels =
        cover("layout(location = 1) out vec2 color; void main() { color = vec2(1); }").on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let [a, b] = ["a", "b"].map(|name| frame.image(name, RGBA));
        (frame.raster("draw").color(0, a).color(1, b).clear(a, [0.2; 4]).clear(b, [0.2; 4]))
            .fullscreen(&two_channels, &push(0, 0.0));
        [frame.read_image(a), frame.read_image(b)]
    });
    assert_eq!([0, 1].map(|at| outcome.flat::<[u8; 4]>(at)), [[51; 4], [255, 255, 51, 51]]);
}

#[test]
fn a_shared_exponent_format_takes_no_partial_mask() {
    let gpu = Gpu::new();
    let (format, paint) = (Format::E5B9G9R9_UFLOAT_PACK32, colors(&[0]).on(&gpu));
    let outcome = gpu.try_run(&mut Renderer::new(&gpu), |frame| {
        let image = frame.image("image", ImageDesc::new(format, SIZE));
        let draw = Draw::new(&paint, 0..3).write_mask(0, Channels::R | Channels::G | Channels::B);
        frame
            .raster("draw")
            .color(0, image)
            .record(move |commands| commands.draw(&draw.push(&push(0, 0.0))));
        [frame.read_image(image)]
    });
    let error = outcome.unwrap_err();
    match gpu.capabilities().format(format).features.contains(FormatFeatureFlags::COLOR_ATTACHMENT)
    {
        true => assert_matches!(
            error.problem(),
            Some(Problem::PartialSharedExponentMask { slot: Slot::Color(0), .. })
        ),
        false => assert_matches!(
            error.problem(),
            Some(Problem::UnsupportedFormat {
                format: Format::E5B9G9R9_UFLOAT_PACK32,
                usage: "a colour attachment",
                ..
            })
        ),
    }
}
