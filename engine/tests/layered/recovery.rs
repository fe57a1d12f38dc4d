//! Whatever fails, the error is typed, nothing leaks, and the next frame works.

use std::collections::BTreeSet;

use framefuse::ash::khr;
use framefuse::{
    Device, DeviceOptions, Error, Feature, Frame, Image, RasterPipeline, Readback, Renderer, State,
    Unavailable, vk,
};
use framefuse_testkit::Gpu;
use framefuse_testkit::layer::{Fault, Layer, Settings};

use crate::game::Game;
use crate::kit::*;
use crate::open_world::OpenWorld;

const OUT_OF_MEMORY: [vk::Result; 2] =
    [vk::Result::ERROR_OUT_OF_HOST_MEMORY, vk::Result::ERROR_OUT_OF_DEVICE_MEMORY];

const SUBMIT: &str = "vkQueueSubmit2";

/// The validation layer takes a failed submit for one that runs, and makes calls of its own at
/// start-up.
fn unvalidated(layer: &Layer) -> DeviceOptions {
    let mut options = layer.device_options();
    (options.validation, options.debug_names) = (false, true);
    options
}

/// Runs `attempt` with its first fallible call failed, then with its second, and so on until none is
/// left. It returns the errors that it met. The result holds each function that was failed.
pub fn fail_each_call(
    layer: &Layer,
    fault: impl Fn(vk::Result) -> Fault,
    mut attempt: impl FnMut() -> Vec<Error>,
) -> BTreeSet<&'static str> {
    let mut failed = BTreeSet::new();
    for nth in 0.. {
        layer.fail(fault(OUT_OF_MEMORY[nth as usize % 2]).nth(nth));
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
    let failed = fail_each_call(&layer, Fault::any, || {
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

/// The allocator keeps a spare block, and samplers last as long as the device.
fn live(layer: &Layer) -> Vec<(vk::ObjectType, i64)> {
    let kept = [vk::ObjectType::DEVICE_MEMORY, vk::ObjectType::SAMPLER];
    Vec::from_iter(layer.live_objects().into_iter().filter(|(kind, _)| !kept.contains(kind)))
}

/// Runs three frames with a resize, with each call that `fault` covers failed in turn.
fn sweep_frames(
    layer: &Layer,
    device: &Device,
    fault: impl Fn(vk::Result) -> Fault,
) -> BTreeSet<&'static str> {
    let before = live(layer);
    fail_each_call(layer, fault, || {
        let (mut errors, mut renderer) = (Vec::new(), Renderer::new(device));
        let options = renderer.options_mut();
        (options.threads, options.draws_per_thread, options.gpu_timing) = (2, 1, true);
        let mut game = retry(&mut errors, || Game::try_new(device));
        let counter = retry(&mut errors, || Counter::new(device));
        let mut submitted = 0;
        for (number, size) in [(1, SIZE), (2, SIZE), (3, [24, 12])] {
            retry(&mut errors, || {
                let mut frame = renderer.begin_frame()?;
                let (is_valid, count) = counter.declare(&mut frame);
                let picture = game.declare(&mut frame, number, size, true);
                let submits = layer.count(SUBMIT);
                frame.submit().inspect_err(|_| {
                    // A frame that fails between its submissions loses history and imports.
                    if layer.count(SUBMIT) > submits + 1 {
                        assert_eq!(counter.kept.state(), State::UNUSED);
                        submitted = 0;
                    }
                })?;
                assert_eq!(is_valid, submitted > 0);
                submitted += 1;
                assert_eq!(count.wait()?[..4], u32::to_ne_bytes(submitted));
                assert_eq!(picture.wait()?[..4], ((number + 1000) * 2).to_ne_bytes());
                Ok(())
            });
        }
        drop((game, counter, renderer));
        retry(&mut errors, || device.wait());
        assert_eq!(live(layer), before);
        errors
    })
}

/// Counts frames in a history, and draws the count to an import.
struct Counter {
    add: RasterPipeline,
    kept: Image,
}

impl Counter {
    fn new(device: &Device) -> framefuse::Result<Self> {
        let add = device.create_raster_pipeline(integers(&[(0, "in0 + 1"), (1, "in0 + 1")]))?;
        Ok(Self { add, kept: device.create_image("kept", UINT)? })
    }

    /// Returns whether the history is valid, and the import's contents.
    fn declare<'a>(&'a self, frame: &mut Frame<'a>) -> (bool, Readback) {
        let (history, kept) =
            (frame.history("count", UINT), frame.import_image("kept", &self.kept));
        let pass = frame.raster("count").input(0, history.previous);
        pass.color(0, history.current).color(1, kept).fullscreen(&self.add, &push(0, 0.0));
        (history.valid, frame.read_image(kept))
    }
}

fn two_queues_and_lazy_memory() -> Layer {
    Layer::new(Settings { compute_family: true, lazy_memory: true, ..Settings::default() })
}

#[test]
fn each_call_of_a_full_frame_and_of_a_resize_can_fail() {
    let layer = two_queues_and_lazy_memory();
    let failed = sweep_frames(&layer, &layer.gpu(), |result| Fault::any(result).except(SUBMIT));
    let expected = [
        "vkCreateImage",
        "vkCreateComputePipelines",
        "vkAllocateDescriptorSets",
        "vkEndCommandBuffer",
        "vkWaitSemaphores",
    ];
    assert!(failed.is_superset(&expected.into()), "{failed:?}");
    assert_eq!((layer.live_objects(), layer.live_bytes()), Default::default());
}

#[test]
fn each_call_of_streaming_tables_structures_and_render_pass_objects_can_fail() {
    let layer = Layer::new(Settings::default());
    let gpu = layer.gpu();
    let before = live(&layer);
    let failed = fail_each_call(
        &layer,
        |result| Fault::any(result).except(SUBMIT),
        || {
            let (mut errors, mut renderer) = (Vec::new(), Renderer::new(&gpu));
            let world = retry(&mut errors, || OpenWorld::new(&gpu));
            for number in [1, 2] {
                retry(&mut errors, || world.frame(&mut renderer, number));
            }
            drop((world, renderer));
            retry(&mut errors, || gpu.wait());
            assert_eq!(live(&layer), before);
            errors
        },
    );
    let has_subpasses = gpu.has(Feature::Subpasses) && !gpu.has(Feature::LocalRead);
    let due = [
        ("vkCreateBufferView", true),
        ("vkCreateAccelerationStructureKHR", gpu.has(Feature::RayQueries)),
        ("vkCreateFramebuffer", has_subpasses),
    ];
    for (function, is_due) in due {
        assert_eq!(failed.contains(function), is_due, "{function}: {failed:?}");
    }
}

#[test]
fn each_submission_can_fail() {
    let layer = two_queues_and_lazy_memory();
    let device = Device::new(&unvalidated(&layer)).unwrap();
    assert_eq!(sweep_frames(&layer, &device, |result| Fault::of(SUBMIT, result)), [SUBMIT].into());
    drop(device);
    assert_eq!((layer.live_objects(), layer.live_bytes()), Default::default());
}

/// A device that has run a frame keeps its blocks of memory, so the sweep above seldom asks for one.
#[test]
fn each_allocation_of_a_first_frame_can_fail() {
    let layer = Layer::new(Settings::default());
    for nth in 0.. {
        let (device, mut errors) = (layer.gpu(), Vec::new());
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
