//! A frame that is not submitted has no effect.

use framefuse::{Error, Renderer, State};
use framefuse_testkit::heap;
use framefuse_testkit::layer::{Layer, Settings};

use crate::game::creations;
use crate::kit::*;

#[derive(Clone, Copy, Debug)]
enum Ending {
    Submitted,
    Fails,
    Panics,
    Dropped,
    DroppedOnceRecorded,
}

#[test]
fn a_frame_that_fails_panics_or_is_dropped_leaves_no_trace() {
    let layer = Layer::new(Settings::default());
    let gpu = layer.gpu();
    let (count, kept) =
        (integers(&[(0, "in0 + 1")]).on(&gpu), gpu.create_image("kept", UINT).unwrap());
    for threads in [1, 3] {
        let mut renderer = Renderer::new(&gpu);
        (renderer.options_mut().threads, renderer.options_mut().draws_per_thread) = (threads, 1);
        let mut run = |ending: Ending| -> framefuse::Result<Option<u8>> {
            let mut frame = renderer.begin_frame()?;
            let (history, import) =
                (frame.history("count", UINT), frame.import_image("kept", &kept));
            frame.raster("first").color(0, import).clear(import, [1u32; 4]).record(|_| Ok(()));
            let count = &count;
            frame.raster("middle").input(0, history.previous).color(0, history.current).record(
                move |commands| {
                    commands.fullscreen(count, &push(0, 0.0))?;
                    match ending {
                        Ending::Fails => Err(Error::callback("no luck")),
                        Ending::Panics => std::panic::resume_unwind(Box::new("no luck")),
                        _ => Ok(()),
                    }
                },
            );
            frame.raster("last").color(0, import).record(|_| Ok(()));
            frame.export(
                import,
                if let Ending::Submitted = ending {
                    State::SAMPLED
                } else {
                    State::TRANSFER_SOURCE
                },
            );
            let readback = frame.read_image(history.current);
            match ending {
                Ending::Dropped => drop(frame),
                Ending::DroppedOnceRecorded => drop(frame.record()?),
                _ => return frame.submit().and_then(|()| Ok(Some(readback.wait()?[0]))),
            }
            Ok(None)
        };
        let mut abandon = |rounds, submitted: u8| {
            for ending in
                [Ending::Fails, Ending::Panics, Ending::Dropped, Ending::DroppedOnceRecorded]
                    .repeat(rounds)
            {
                match (ending, run(ending)) {
                    (Ending::Fails, Err(error @ Error::Callback { .. }))
                    | (Ending::Panics, Err(error @ Error::Panicked { .. })) => {
                        assert!(
                            error.pass() == Some("middle")
                                && error.to_string().ends_with("no luck")
                        );
                    }
                    (Ending::Dropped | Ending::DroppedOnceRecorded, Ok(None)) => {}
                    other => panic!("{other:?}"),
                }
                assert!(submitted == 0 || kept.state() == State::SAMPLED);
            }
            assert_eq!(run(Ending::Submitted).unwrap(), Some(submitted + 1));
        };

        (0..6).for_each(|submitted| abandon(1, submitted));
        let (created, heap) = (creations(&layer), heap::live_bytes());
        abandon(if threads == 1 { 100 } else { 10 }, 6);
        assert_eq!(creations(&layer), created);
        // With more threads, errors are made on one and freed on another.
        assert!(
            threads > 1 || heap::live_bytes() <= heap,
            "{} more bytes",
            heap::live_bytes() - heap
        );
    }
}
