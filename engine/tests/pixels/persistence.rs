//! What outlives a frame: imports, their states, and history.

use framefuse::plan::StoreReason;
use framefuse::vk::{CompareOp, Format};
use framefuse::{HistoryPair, ImageDesc, Renderer, State};
use framefuse_testkit::Gpu;

use crate::kit::*;

#[test]
fn imports_that_nothing_reads_are_all_stored_and_end_as_asked() {
    let gpu = Gpu::new();
    let fill = integers(&[(0, "1u"), (1, "2u")]).depth(CompareOp::ALWAYS).on(&gpu);
    let images = [UINT, UINT, DEPTH].map(|desc| gpu.create_image("import", desc).unwrap());
    let mut renderer = Renderer::new(&gpu);
    let drawn = gpu.run(&mut renderer, |frame| {
        let [a, b, depth] = images.each_ref().map(|image| frame.import_image("import", image));
        (frame.raster("fill").color(0, a).color(1, b).depth(depth).clear(depth, 0.0))
            .fullscreen(&fill, &push(0, 0.5));
        frame.export(b, State::SAMPLED);
        []
    });
    let stores: Vec<_> =
        drawn.plan.scopes().flat_map(|scope| &scope.attachments).map(|a| a.store).collect();
    assert_eq!(stores, [StoreReason::Exported; 3]);
    assert_eq!(
        (images[0].state().layout, images[1].state()),
        (State::COLOR_ATTACHMENT.layout, State::SAMPLED)
    );

    let read = gpu.run(&mut renderer, |frame| {
        images.each_ref().map(|image| {
            let image = frame.import_image("import", image);
            frame.read_image(image)
        })
    });
    assert_eq!((read.flat::<u32>(0), read.flat::<u32>(1), read.flat::<f32>(2)), (1, 2, 0.5));
}

#[test]
fn history_is_invalid_when_switched_on_after_a_resize_and_after_a_gap() {
    let gpu = Gpu::new();
    let count = integers(&[(0, "in0 + 1")]).on(&gpu);
    let mut renderer = Renderer::new(&gpu);
    let mut seen = Vec::new();
    for n in 0..14 {
        let desc = ImageDesc::new(Format::R32_UINT, if n < 8 { [8, 8] } else { [12, 6] });
        let mut valid = None;
        let outcome = gpu.run(&mut renderer, |frame| {
            (n >= 5 && n != 11).then(|| {
                let history = frame.history("count", desc);
                valid = Some(history.valid);
                (frame.raster("count").input(0, history.previous).color(0, history.current))
                    .fullscreen(&count, &push(0, 0.0));
                frame.read_image(history.current)
            })
        });
        seen.extend(valid.map(|valid| (valid, outcome.flat::<u32>(0))));
    }
    let runs =
        [3, 3, 2].into_iter().flat_map(|length| (1..=length).map(|count| (count > 1, count)));
    assert_eq!(seen, runs.collect::<Vec<_>>());
}

#[test]
fn a_pair_keeps_its_history_through_frames_that_do_not_declare_it() {
    let gpu = Gpu::new();
    let count = integers(&[(0, "in0 + value")]).on(&gpu);
    let (mut renderer, pairs) = (Renderer::new(&gpu), [(); 2].map(|()| HistoryPair::default()));
    let draw = |renderer: &mut Renderer, view: usize, desc| {
        let mut valid = false;
        let outcome = gpu.run(renderer, |frame| {
            let history = frame.history_in(&pairs[view], "count", desc);
            valid = history.valid;
            (frame.raster("count").input(0, history.previous).color(0, history.current))
                .fullscreen(&count, &push([1, 10][view], 0.0));
            [frame.read_image(history.current)]
        });
        (valid, outcome.flat::<u32>(0))
    };
    let seen = [0, 1, 0, 0, 1].map(|view| draw(&mut renderer, view, UINT));
    assert_eq!(seen, [(false, 1), (false, 10), (true, 2), (true, 3), (true, 20)]);

    // An abandoned frame changes nothing, even at another size; a submitted one starts afresh.
    let small = ImageDesc::new(UINT.format, [2, 2]);
    renderer.begin_frame().unwrap().history_in(&pairs[0], "count", small);
    assert_eq!(draw(&mut renderer, 0, UINT), (true, 4));
    assert_eq!(draw(&mut renderer, 0, small), (false, 1));
    assert_eq!(draw(&mut Renderer::new(&gpu), 1, UINT), (true, 30));
}

#[test]
fn many_read_backs_of_many_sizes_each_get_their_own_bytes_in_every_frame() {
    let gpu = Gpu::new();
    let mut renderer = Renderer::new(&gpu);
    for round in 0..3 {
        let words = |number: u32| vec![number + round * 1000; 1 + ((number + round) % 90) as usize];
        let outcome = gpu.run(&mut renderer, |frame| {
            let uploads =
                Vec::from_iter((0..120).map(|number| frame.upload("data", &words(number))));
            Vec::from_iter(uploads.into_iter().map(|upload| frame.read_buffer(upload)))
        });
        (0..120)
            .for_each(|number| assert_eq!(outcome.texels::<u32>(number as usize), words(number)));
    }
}
