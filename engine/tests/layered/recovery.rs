//! Whatever fails, the error is typed, nothing leaks, and the next frame works.

use std::collections::BTreeSet;

use framefuse::ash::khr;
use framefuse::{Device, DeviceOptions, Error, Renderer, State, Unavailable, vk};
use framefuse_testkit::layer::{Fault, Layer, Settings};
use framefuse_testkit::{Gpu, heap};

use crate::game::{Game, creations};
use crate::kit::*;

const OUT_OF_MEMORY: [vk::Result; 2] =
    [vk::Result::ERROR_OUT_OF_HOST_MEMORY, vk::Result::ERROR_OUT_OF_DEVICE_MEMORY];

/// The validation layer takes a failed submit for one that runs, so it is left out.
fn unvalidated(layer: &Layer) -> DeviceOptions {
    let mut options = layer.device_options();
    (options.validation, options.debug_names) = (false, true);
    options
}

/// Runs `attempt` with its first fallible call failed, then with its second, and so on until none is
/// left. It returns the errors that it met. The result holds each function that was failed.
fn fail_each_call(
    layer: &Layer,
    mut attempt: impl FnMut() -> Vec<Error>,
) -> BTreeSet<&'static str> {
    let mut failed = BTreeSet::new();
    for nth in 0.. {
        layer.fail(Fault::any(OUT_OF_MEMORY[nth as usize % 2]).nth(nth));
        let errors = attempt();
        let [function] = layer.stop_failing()[..] else {
            assert!(errors.is_empty(), "{errors:?}");
            break;
        };
        // A name is not worth failing for.
        let is_ignored = function == "vkSetDebugUtilsObjectNameEXT";
        assert!(
            matches!(errors[..], [Error::OutOfMemory { .. }]) || (is_ignored && errors.is_empty()),
            "call {nth}, {function}: {errors:?}"
        );
        failed.insert(function);
    }
    failed
}

/// Calls `step` until it works, which must be by the second time.
fn retry<T>(errors: &mut Vec<Error>, mut step: impl FnMut() -> framefuse::Result<T>) -> T {
    step().unwrap_or_else(|error| {
        errors.push(error);
        step().unwrap()
    })
}

#[test]
fn each_call_of_start_up_can_fail() {
    let layer = Layer::new(Settings::default());
    let failed = fail_each_call(&layer, || {
        let errors = Vec::from_iter(Device::new(&unvalidated(&layer)).err());
        assert_eq!(layer.live_objects(), Default::default());
        errors
    });
    assert!(
        failed.is_superset(&["vkCreateInstance", "vkCreateDevice", "vkCreateSemaphore"].into()),
        "{failed:?}"
    );

    layer.fail(Fault::of("vkEnumeratePhysicalDevices", OUT_OF_MEMORY[0]).lasting());
    assert!(matches!(
        Device::new(&unvalidated(&layer)),
        Err(Error::OutOfMemory { .. } | Error::Unavailable(_))
    ));
    assert_eq!(layer.live_objects(), Default::default());
}

#[test]
fn each_call_of_a_full_frame_and_of_a_resize_can_fail() {
    let layer =
        Layer::new(Settings { compute_family: true, lazy_memory: true, ..Settings::default() });
    let device = Device::new(&unvalidated(&layer)).unwrap();
    // The allocator keeps a spare block, and samplers last as long as the device.
    let kept = [vk::ObjectType::DEVICE_MEMORY, vk::ObjectType::SAMPLER];
    let live = || {
        layer
            .live_objects()
            .into_iter()
            .filter(|(kind, _)| !kept.contains(kind))
            .collect::<Vec<_>>()
    };
    let before = live();

    let failed = fail_each_call(&layer, || {
        let (mut errors, mut renderer) = (Vec::new(), Renderer::new(&device));
        let options = renderer.options_mut();
        (options.threads, options.draws_per_thread, options.gpu_timing) = (2, 1, true);
        let mut game = retry(&mut errors, || Game::try_new(&device));
        for (number, size) in [(1, SIZE), (2, SIZE), (3, [24, 12])] {
            retry(&mut errors, || game.try_frame(&mut renderer, number, size, true));
        }
        drop((game, renderer));
        retry(&mut errors, || device.wait());
        assert_eq!(live(), before);
        errors
    });
    let expected = [
        "vkCreateImage",
        "vkCreateComputePipelines",
        "vkAllocateDescriptorSets",
        "vkEndCommandBuffer",
        "vkQueueSubmit2",
        "vkWaitSemaphores",
    ];
    assert!(failed.is_superset(&expected.into()), "{failed:?}");
    drop(device);
    assert_eq!((layer.live_objects(), layer.live_bytes()), Default::default());
}

/// A device that has run a frame keeps its blocks of memory, so the sweep above seldom asks for one.
#[test]
fn each_allocation_of_a_first_frame_can_fail() {
    let layer = Layer::new(Settings::default());
    for nth in 0.. {
        let (device, mut errors) = (Device::new(&unvalidated(&layer)).unwrap(), Vec::new());
        layer.fail(
            Fault::among(&["vkAllocateMemory", "vkMapMemory", "vkCreateSampler"], OUT_OF_MEMORY[1])
                .nth(nth),
        );
        let (mut game, mut renderer) =
            (retry(&mut errors, || Game::try_new(&device)), Renderer::new(&device));
        retry(&mut errors, || game.try_frame(&mut renderer, 1, SIZE, true));
        drop((game, renderer, device));
        assert_eq!((layer.live_objects(), layer.live_bytes()), Default::default());
        // The allocator may try another kind of memory, and then nothing fails.
        assert!(matches!(errors[..], [] | [Error::OutOfMemory { .. }]), "{errors:?}");
        if layer.stop_failing().is_empty() {
            return assert!(nth >= 3);
        }
    }
}

#[test]
fn a_lost_device_is_reported_and_can_be_dropped_and_replaced() {
    let layer = Layer::new(Settings::default());
    for nth in 0..6 {
        let device = Device::new(&unvalidated(&layer)).unwrap();
        let (mut game, mut renderer) = (Game::new(&device), Renderer::new(&device));
        game.frame(&mut renderer, 0, SIZE, true);

        layer.fail(Fault::lost_device().nth(nth));
        let mut errors = (1..6)
            .filter_map(|number| game.try_frame(&mut renderer, number, SIZE, true).err())
            .peekable();
        assert!(errors.peek().is_some() && errors.all(|error| matches!(error, Error::DeviceLost)));
        assert!(matches!(device.wait(), Err(Error::DeviceLost)));
        drop((device, renderer, game));
        layer.stop_failing();
        assert_eq!(layer.live_objects(), Default::default());
    }
}

#[test]
fn a_device_below_1_3_is_named_with_what_to_do() {
    let layer =
        Layer::new(Settings { api_version: Some(vk::API_VERSION_1_2), ..Settings::default() });
    let error = Device::new(&unvalidated(&layer)).unwrap_err();
    assert!(matches!(error, Error::Unavailable(Unavailable::Version { major: 1, minor: 2, .. })));
    assert!(
        error
            .to_string()
            .ends_with("has Vulkan 1.2, but 1.3 is needed; update the graphics driver")
    );
}

#[test]
fn an_offscreen_frame_runs_on_a_device_with_no_swapchain_extension() {
    let layer = Layer::new(Settings {
        hidden_extensions: vec![khr::swapchain::NAME],
        ..Settings::default()
    });
    let mut options = layer.device_options();
    options.presentation = true;
    let gpu = Gpu::with_options(&options);
    Game::new(&gpu).frame(&mut Renderer::new(&gpu), 1, SIZE, true);
    assert_eq!(layer.count("vkQueuePresentKHR"), 0);
}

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
