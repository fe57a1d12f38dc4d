//! The engine's swapchain, over the layer that fails calls.

use std::collections::BTreeSet;

use framefuse::vk::{self, ObjectType, Result as Code};
use framefuse::{
    Device, DeviceOptions, DeviceWishes, Error, Feature, HostDevice, Problem, Renderer, Result,
    Sampler, Swapchain, SwapchainOptions, ash,
};
use framefuse_testkit::Gpu;
use framefuse_testkit::layer::{Arguments, Fault, Layer, Settings};

use crate::desktop::{Desktop, Window};
use crate::kit::wait_for;

const SIZE: [u32; 2] = [24, 16];
const ACQUIRE: &str = "vkAcquireNextImageKHR";
const PRESENT: &str = "vkQueuePresentKHR";
const CREATE: &str = "vkCreateSwapchainKHR";

fn options(layer: &Layer) -> DeviceOptions {
    let mut options = layer.device_options();
    options.presentation = true;
    options
}

/// Runs `test` on a validated device and a new window. Nothing may be left afterwards.
fn on_screen(test: impl FnOnce(&Layer, Screen)) {
    let (desktop, layer) = (Desktop::new(), Layer::new(Settings::default()));
    let gpu = Gpu::with_options(&options(&layer));
    test(&layer, Screen::new(&gpu, &desktop.open(SIZE)).unwrap());
    drop(gpu);
    assert_nothing_is_left(&layer);
}

#[track_caller]
fn assert_nothing_is_left(layer: &Layer) {
    assert_eq!((layer.live_objects(), layer.live_bytes()), (Default::default(), 0));
}

struct Screen {
    swapchain: Swapchain<Window>,
    renderer: Renderer,
    frames: u32,
}

impl Screen {
    fn new(device: &Device, window: &Window) -> Result<Self> {
        let swapchain = Swapchain::new(device, window.clone(), SIZE, Default::default())?;
        Ok(Self { swapchain, renderer: Renderer::new(device), frames: 0 })
    }

    /// One of seven, so that the last few frames can be told apart.
    fn color(&self) -> [u8; 3] {
        [1, 2, 4].map(|bit| if (self.frames % 7 + 1) & bit == 0 { 0 } else { 255 })
    }

    /// Gives the size of the image, if there was one.
    fn draw(&mut self) -> Result<Option<[u32; 2]>> {
        self.frames += 1;
        let [r, g, b] = self.color().map(|code| f32::from(code) / 255.0);
        let mut frame = self.renderer.begin_frame()?;
        let Some(image) = frame.acquire(&mut self.swapchain)? else { return Ok(None) };
        let size = frame.image_desc(image)?.size();
        frame.raster("fill").color(0, image).clear(image, [r, g, b, 1.0]);
        frame.submit().map(|()| Some(size))
    }

    /// Draws a frame, and sees it arrive in all of the window.
    #[track_caller]
    fn show(&mut self) {
        let (size, window) = (self.draw().unwrap(), self.swapchain.window().clone());
        assert_eq!(size, Some(window.picture().dimensions().into()));
        let has_arrived = || window.picture().pixels().all(|pixel| pixel.0 == self.color());
        wait_for("the frame's colour", || has_arrived().then_some(()));
    }

    fn abandon(&mut self) {
        let mut frame = self.renderer.begin_frame().unwrap();
        frame.acquire(&mut self.swapchain).unwrap().unwrap();
    }

    fn resize(&mut self, size: [u32; 2]) {
        self.swapchain.window().resize(size);
        self.swapchain.resize(size);
    }
}

#[test]
fn it_is_remade_once_for_each_result_that_asks_and_never_otherwise() {
    on_screen(|layer, mut screen| {
        (0..8).for_each(|_| screen.show());
        assert_eq!(layer.count(CREATE), 1);
        for function in [ACQUIRE, PRESENT] {
            for code in [Code::ERROR_OUT_OF_DATE_KHR, Code::SUBOPTIMAL_KHR] {
                let made = layer.count(CREATE);
                layer.fail(Fault::of(function, code));
                screen.show();
                screen.show();
                assert_eq!((layer.stop_failing(), layer.count(CREATE)), (vec![function], made + 1));
            }
        }

        // A window that never settles costs a frame, and one that is never optimal does not.
        layer.fail(Fault::of(ACQUIRE, Code::ERROR_OUT_OF_DATE_KHR).lasting());
        assert_eq!(screen.draw().unwrap(), None);
        layer.stop_failing();
        layer.fail(Fault::among(&[ACQUIRE, PRESENT], Code::SUBOPTIMAL_KHR).lasting());
        (0..3).for_each(|_| screen.show());
        assert_eq!(layer.live_objects()[&ObjectType::SWAPCHAIN_KHR], 1);
    });
}

#[test]
fn a_zero_size_gives_no_image_and_an_abandoned_image_serves_the_next_frame() {
    on_screen(|layer, mut screen| {
        for empty in [[0, 0], [0, 16], [24, 0]] {
            screen.swapchain.resize(empty);
            assert_eq!(screen.draw().unwrap(), None);
            screen.swapchain.resize(SIZE);
            screen.show();
            screen.abandon();
        }

        let acquired = layer.count(ACQUIRE);
        (0..8).for_each(|_| screen.abandon());
        screen.show();
        assert_eq!(layer.count(ACQUIRE), acquired);

        screen.abandon();
        screen.resize([31, 9]);
        screen.show();
        screen.abandon();
    });
}

#[test]
fn a_lost_surface_is_reported_and_a_new_swapchain_works() {
    on_screen(|layer, mut screen| {
        let (device, window) =
            (screen.renderer.device().clone(), screen.swapchain.window().clone());
        // In acquiring, in presenting, and in remaking.
        for (spared, size) in [(0, SIZE), (1, SIZE), (0, [9, 9]), (3, [10, 10])] {
            screen.show();
            screen.resize(size);
            layer.fail(Fault::lost_surface().nth(spared));
            (0..2).for_each(|_| assert!(matches!(screen.draw(), Err(Error::SurfaceLost))));
            drop(screen);
            assert!(matches!(Screen::new(&device, &window), Err(Error::SurfaceLost)));
            layer.stop_failing();
            assert_eq!(layer.live_objects().get(&ObjectType::SURFACE_KHR), None);
            screen = Screen::new(&device, &window).unwrap();
        }
        screen.show();
    });
}

#[test]
fn a_lost_device_is_reported_and_another_can_have_the_window() {
    let (desktop, layer) = (Desktop::new(), Layer::new(Settings::default()));
    let window = desktop.open(SIZE);
    for first in [Some(ACQUIRE), Some("vkQueueSubmit2"), Some(PRESENT), None] {
        let gpu = Gpu::with_options(&options(&layer));
        let mut screen = Screen::new(&gpu, &window).unwrap();
        screen.show();
        match first {
            Some(function) => {
                layer.fail(Fault::of(function, Code::ERROR_DEVICE_LOST));
                assert!(matches!(screen.draw(), Err(Error::DeviceLost)), "{function}");
            }
            None => screen.abandon(),
        }
        layer.fail(Fault::lost_device());
        assert!(matches!(screen.draw(), Err(Error::DeviceLost)), "{first:?}");
        drop((screen, gpu));
        assert_nothing_is_left(&layer);
        layer.stop_failing();
    }
}

#[test]
fn running_out_of_memory_in_any_call_costs_one_frame() {
    let (desktop, layer) = (Desktop::new(), Layer::new(Settings::default()));
    let (window, mut options) = (desktop.open(SIZE), options(&layer));
    options.validation = false;
    let device = Device::new(&options).unwrap();
    let objects = || device.wait().map(|()| layer.live_objects()).unwrap();
    let (before, mut failed) = (objects(), BTreeSet::new());

    for resizes in [false, true] {
        for call in 0.. {
            window.resize(SIZE);
            let mut screen = resizes.then(|| Screen::new(&device, &window).unwrap());
            if let Some(screen) = &mut screen {
                screen.draw().unwrap();
                screen.abandon();
                screen.resize([17, 19]);
                device.wait().unwrap();
            }
            layer.fail(Fault::any(Code::ERROR_OUT_OF_HOST_MEMORY).nth(call));
            let outcome = match &mut screen {
                Some(screen) => screen.draw(),
                None => Screen::new(&device, &window).and_then(|new| screen.insert(new).draw()),
            };
            let Some(function) = layer.stop_failing().pop() else {
                outcome.unwrap();
                break;
            };
            failed.insert(function);
            let is_reported = matches!(outcome, Err(Error::OutOfMemory { .. }));
            assert!(is_reported, "{function}: {outcome:?}");
            screen.unwrap_or_else(|| Screen::new(&device, &window).unwrap()).show();
            assert_eq!(objects(), before, "{function}");
        }
    }
    for function in [
        "vkCreateXcbSurfaceKHR",
        "vkGetPhysicalDeviceSurfaceCapabilitiesKHR",
        "vkGetSwapchainImagesKHR",
        "vkCreateSemaphore",
        "vkQueueWaitIdle",
        CREATE,
        ACQUIRE,
        PRESENT,
    ] {
        assert!(failed.contains(function), "no {function} in {failed:?}");
    }
    drop(device);
    assert_nothing_is_left(&layer);
}

/// The waits for windows' images, and the names of the passes, in the order submitted.
fn waits_and_passes(layer: &Layer) -> Vec<String> {
    let (calls, mut events) = (layer.take_calls(), Vec::new());
    for (submit, commands) in calls.submissions() {
        // The engine's other semaphores are timelines, which are never waited for at 0.
        events.extend(submit.waits.iter().filter(|wait| wait.1 == 0).map(|_| "wait".to_owned()));
        events.extend(commands.iter().filter_map(|call| match &call.arguments {
            Arguments::Label(name) => Some(name.clone()),
            _ => None,
        }));
    }
    events
}

#[test]
fn only_the_work_from_the_first_use_of_the_image_on_waits_for_it() {
    for compute_family in [false, true] {
        let (desktop, layer) = (
            Desktop::new(),
            Layer::new(Settings { log: true, compute_family, ..Settings::default() }),
        );
        let gpu = Gpu::with_options(&options(&layer));
        let mut screen = Screen::new(&gpu, &desktop.open(SIZE)).unwrap();
        for way in framefuse_testkit::ways() {
            *screen.renderer.options_mut() = way;
            let mut frame = screen.renderer.begin_frame().unwrap();
            let window = frame.acquire(&mut screen.swapchain).unwrap().unwrap();
            let scene = frame.image("scene", frame.image_desc(window).unwrap());
            frame.raster("scene").color(0, scene).clear(scene, [1.0; 4]);
            frame
                .compute("effect")
                .sampled(0, scene, Sampler::NEAREST)
                .asynchronous()
                .side_effects();
            frame.raster("window").sampled(0, scene, Sampler::NEAREST).color(0, window);
            frame.submit().unwrap();
            assert_eq!(waits_and_passes(&layer), ["scene", "effect", "wait", "window"], "{way:?}");
        }
    }
}

#[test]
fn a_device_without_presentation_is_refused() {
    let (desktop, gpu) = (Desktop::new(), Gpu::new());
    let error = Screen::new(&gpu, &desktop.open(SIZE)).err().unwrap();
    assert!(matches!(error.problem(), Some(Problem::Unsupported { .. })), "{error}");
}

#[test]
fn its_mode_count_and_usage_change_while_it_runs() {
    on_screen(|layer, mut screen| {
        screen.show();
        let (formats, modes) =
            (screen.swapchain.formats().unwrap(), screen.swapchain.present_modes().unwrap());
        for (extra, &mode) in (0..).zip(&modes) {
            let (mut options, made) = (SwapchainOptions::default(), layer.count(CREATE));
            (options.present_mode, options.image_count) = (Some(mode), Some(4 + extra));
            (options.storage, options.pre_rotate) = (extra == 0, true);
            options.color_space = vk::ColorSpaceKHR::HDR10_ST2084_EXT;
            screen.swapchain.set_options(options);
            (0..2).for_each(|_| screen.show());
            let info = screen.swapchain.info().unwrap().unwrap();
            assert_eq!((info.present_mode, info.size, layer.count(CREATE)), (mode, SIZE, made + 1));
            assert!(info.image_count >= 4 + extra);
            assert_eq!(info.transform, vk::SurfaceTransformFlagsKHR::IDENTITY);
            // This desktop has no HDR, so the wish must fall back on something that it offers.
            assert!(formats.contains(&vk::SurfaceFormatKHR {
                format: info.format,
                color_space: info.color_space
            }));
            let mut frame = screen.renderer.begin_frame().unwrap();
            let image = frame.acquire(&mut screen.swapchain).unwrap().unwrap();
            frame.compute("fill").storage_write(0, image);
            assert_eq!(frame.submit().is_ok(), info.storage);
        }
    });
}

#[test]
#[allow(unsafe_code, reason = "adopting a device is unsafe")]
fn it_works_on_an_adopted_device() {
    let (desktop, layer) = (Desktop::new(), Layer::new(Settings::default()));
    let gpu = Gpu::with_options(&options(&layer));
    let (instance, physical, version) =
        (gpu.raw_instance(), gpu.raw_physical_device(), vk::API_VERSION_1_3);
    let names = [ash::khr::swapchain::NAME.as_ptr()];
    // SAFETY: the device has at least what is wished for, and outlives the adopted one. The loader is
    // the library that made its instance.
    let adopted = unsafe {
        let entry = ash::Entry::load().unwrap();
        let mut wishes =
            DeviceWishes::new(instance, version, physical, Feature::ALL.iter().copied().collect())
                .unwrap();
        let info = wishes.add_to(vk::DeviceCreateInfo::default().enabled_extension_names(&names));
        let mut host =
            HostDevice::new(instance, version, physical, gpu.raw(), &info, gpu.raw_queue());
        assert!(Screen::new(&Device::adopt(&host).unwrap(), &desktop.open(SIZE)).is_err());
        host.entry = Some(&entry);
        host.instance_extensions = &[ash::khr::surface::NAME, ash::khr::xcb_surface::NAME];
        Device::adopt(&host).unwrap()
    };
    let mut screen = Screen::new(&adopted, &desktop.open(SIZE)).unwrap();
    (0..3).for_each(|_| screen.show());
}

#[test]
fn each_of_two_windows_is_waited_for_whichever_queue_uses_it() {
    let settings = Settings { log: true, compute_family: true, ..Settings::default() };
    let (desktop, layer) = (Desktop::new(), Layer::new(settings));
    let gpu = Gpu::with_options(&options(&layer));
    let [mut first, mut second] = [(); 2].map(|()| Screen::new(&gpu, &desktop.open(SIZE)).unwrap());
    let mut with_storage = SwapchainOptions::default();
    with_storage.storage = true;
    first.swapchain.set_options(with_storage);
    first.draw().unwrap();
    let has_storage = first.swapchain.info().unwrap().unwrap().storage;
    layer.take_calls();

    let mut frame = second.renderer.begin_frame().unwrap();
    let [computed, drawn] = [&mut first.swapchain, &mut second.swapchain]
        .map(|swapchain| frame.acquire(swapchain).unwrap().unwrap());
    let effect = frame.compute("effect").asynchronous().side_effects();
    _ = if has_storage { effect.storage_write(0, computed) } else { effect };
    frame.raster("window").color(0, drawn).clear(drawn, [1.0; 4]);
    frame.submit().unwrap();
    // Both queues follow the first submission.
    let calls = layer.take_calls();
    let waits = calls
        .submissions()
        .into_iter()
        .map(|(submit, _)| submit.waits.iter().filter(|own| own.1 == 0).count());
    assert_eq!(Vec::from_iter(waits), [2, 0, 0, 0]);
}

#[test]
fn the_wait_for_an_image_that_nothing_draws_parts_no_suspended_scope() {
    let settings = Settings { log: true, ..Settings::default() };
    let (desktop, layer) = (Desktop::new(), Layer::new(settings));
    let gpu = Gpu::with_options(&options(&layer));
    let mut screen = Screen::new(&gpu, &desktop.open(SIZE)).unwrap();
    let way = screen.renderer.options_mut();
    (way.threads, way.draws_per_thread, way.secondaries) = (2, 1, false);
    let mut frame = screen.renderer.begin_frame().unwrap();
    let window = frame.acquire(&mut screen.swapchain).unwrap().unwrap();
    let scene = frame.image("scene", frame.image_desc(window).unwrap());
    for _ in 0..2 {
        frame.raster("scene").color(0, scene).clear(scene, [1.0; 4]).side_effects();
    }
    frame.submit().unwrap();
    assert_eq!(
        (screen.renderer.plan().unwrap().steps.len(), screen.renderer.stats().threads),
        (1, 2)
    );
    assert_eq!(waits_and_passes(&layer), ["scene", "scene", "wait"]);
}
