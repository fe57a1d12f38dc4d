//! What outlives a frame: imports, their states, and history.

use framefuse::plan::StoreReason;
use framefuse::vk::{CompareOp, Format};
use framefuse::{ImageDesc, Renderer, State};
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
