//! Passes that read the attachments that they draw to.

use framefuse::plan::Feedback;
use framefuse::vk::CompareOp;
use framefuse::{Device, Draw, DrawList, DrawOrder, Feature, Features, Renderer};
use framefuse_testkit::{Gpu, Outcome, device_options};

use crate::kit::*;

/// The device as it is, without raster order, without local read, and without subpasses too.
fn each_device(test: impl Fn(&Gpu) -> Outcome) {
    let no_local_read = Features::from(Feature::LocalRead);
    for without in [
        Features::NONE,
        Feature::RasterOrder.into(),
        no_local_read,
        no_local_read.with(Feature::Subpasses),
    ] {
        let gpu = Gpu::without(without);
        let expected = match (gpu.has(Feature::LocalRead), gpu.has(Feature::RasterOrder)) {
            (true, true) => Feedback::RasterOrder,
            (true, false) => Feedback::Barriers,
            (false, _) if gpu.has(Feature::Subpasses) => Feedback::Barriers,
            (false, _) => Feedback::Copies,
        };
        let plan = test(&gpu).plan;
        let subpasses =
            plan.steps.iter().filter_map(|step| step.scope()).flat_map(|own| &own.subpasses);
        assert_eq!(Vec::from_iter(subpasses.filter_map(|own| own.feedback)), [expected]);
    }
}

#[test]
fn each_draw_reads_what_earlier_draws_left() {
    each_device(|gpu| {
        let (fill, append) =
            (integers(&[(0, "x")]).on(gpu), integers(&[(0, "in0 * 10 + value")]).on(gpu));
        let copy = integers(&[(0, "in0")]).on(gpu);
        let mut list = DrawList::new(DrawOrder::Kept);
        for digit in 1..=6 {
            let draw = Draw::new(&append, 0..3).scissor(rectangle([0, 0], [8, 9 - digit]));
            list.push(&draw.push(&push(digit, 0.0)));
        }
        let outcome = gpu.run_every_way(|frame| {
            let (image, out) = (frame.image("image", UINT), frame.image("out", UINT));
            frame.raster("fill").color(0, image).fullscreen(&fill, &push(0, 0.0));
            frame.raster("blend").input(0, image).color(0, image).draws(&list);
            frame.raster("copy").input(0, image).color(0, out).fullscreen(&copy, &push(0, 0.0));
            [frame.read_image(out)]
        });
        let digits =
            |x, y| (1..=6).filter(|digit| y < 9 - digit).fold(x, |all, digit| all * 10 + digit);
        assert_eq!(outcome.texels::<u32>(0), picture(SIZE, digits));
        outcome
    });
}

#[test]
fn the_first_draw_reads_the_clear_and_other_attachments_carry_on() {
    each_device(|gpu| {
        let step =
            integers(&[(0, "value"), (1, "in0 * 10 + value")]).depth(CompareOp::LESS).on(gpu);
        let outcome = gpu.run_every_way(|frame| {
            let [last, sum] = ["last", "sum"].map(|name| frame.image(name, UINT));
            let depth = frame.image("depth", DEPTH);
            frame
                .raster("earlier")
                .color(0, sum)
                .clear(sum, [5u32; 4])
                .depth(depth)
                .clear(depth, 1.0);
            (frame.raster("blend").color(0, last).color(1, sum).input(0, sum).depth(depth))
                .clear(sum, [9u32; 4])
                .allow_render_pass()
                .record(|commands| {
                    [push(1, 0.75), push(2, 0.25), push(3, 0.5), push(4, 0.125)]
                        .iter()
                        .try_for_each(|push| commands.fullscreen(&step, push))
                });
            [frame.read_image(sum), frame.read_image(last)]
        });
        assert_eq!([0, 1].map(|image| outcome.flat::<u32>(image)), [9124, 4]);
        outcome
    });
}

#[test]
fn with_raster_order_the_instances_of_one_draw_see_each_other() {
    let gpu = Gpu::new();
    let count = integers(&[(0, "in0 + 1")]).on(&gpu);
    // Without it, overlap within a draw is undefined.
    let (draws, instances) = match gpu.has(Feature::RasterOrder) && gpu.has(Feature::LocalRead) {
        true => (2, 6),
        false => (12, 1),
    };
    let outcome = gpu.run_every_way(|frame| {
        let image = frame.image("image", UINT);
        let constants = push(0, 0.0);
        let count = &count;
        let pass = frame.raster("count").input(0, image).color(0, image).clear(image, [0u32; 4]);
        pass.record(move |commands| {
            let draw = Draw::new(count, 0..3).instances(0..instances).push(&constants);
            (0..draws).try_for_each(|_| commands.draw(&draw))
        });
        [frame.read_image(image)]
    });
    assert_eq!(outcome.flat::<u32>(0), 12);
}

/// Under validation the engine adds the barriers that the layer wrongly wants.
#[test]
fn without_validation_raster_order_takes_no_barrier_between_draws() {
    let mut options = device_options();
    options.validation = false;
    let device = Device::new(&options).unwrap();
    let (count, mut renderer) = (integers(&[(0, "in0 + 1")]).on(&device), Renderer::new(&device));
    let [few, many] = [2u32, 12].map(|draws| {
        let mut frame = renderer.begin_frame().unwrap();
        let image = frame.image("image", UINT);
        let pass = frame.raster("count").input(0, image).color(0, image).clear(image, [0u32; 4]);
        let count = &count;
        pass.record(move |commands| {
            (0..draws).try_for_each(|_| commands.fullscreen(count, &push(0, 0.0)))
        });
        let pixels = frame.read_image(image);
        frame.submit().unwrap();
        assert_eq!(pixels.wait().unwrap(), draws.to_ne_bytes().repeat(64));
        renderer.stats().barrier_calls
    });
    assert_eq!(few == many, device.capabilities().has(Feature::RasterOrder));
}
