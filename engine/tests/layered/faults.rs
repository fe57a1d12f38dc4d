//! Calls that the layer fails.

use framefuse::vk::{self, Handle, Result as Code};
use framefuse::{Device, Error, Renderer};
use framefuse_testkit::layer::{Fault, Layer, Settings};

use crate::kit::*;
use crate::stream::{fill, logging};

const NO_MEMORY: Code = Code::ERROR_OUT_OF_DEVICE_MEMORY;

#[test]
fn the_nth_call_of_a_function_fails_once_or_from_then_on() {
    let layer = Layer::new(Settings::default());
    let gpu = layer.gpu();
    let attempts = |fault| {
        layer.fail(fault);
        let failed = [(); 4].map(|()| match gpu.create_image("image", UINT) {
            Ok(_) => false,
            Err(Error::OutOfMemory { call: "vkCreateImage", .. }) => true,
            Err(error) => panic!("{error}"),
        });
        (failed, layer.stop_failing().len())
    };
    let second = Fault::of("vkCreateImage", NO_MEMORY).nth(1);
    assert_eq!(attempts(second.clone().lasting()), ([false, true, true, true], 3));
    assert_eq!(attempts(second), ([false, true, false, false], 1));
    assert_eq!(layer.count("vkCreateImage"), 8);
    assert_eq!(layer.objects()[&vk::ObjectType::IMAGE].created, 4);
}

#[test]
fn the_nth_call_overall_fails_and_is_named() {
    let layer = logging(Settings::default());
    let gpu = layer.gpu();
    let _keeps_the_memory = gpu.create_image("first", UINT).unwrap();
    let hits = [0, 1, 2, 3, 4].map(|n| {
        layer.take_calls();
        layer.fail(Fault::any(NO_MEMORY).nth(n));
        _ = gpu.create_image("image", UINT);
        let calls = layer.take_calls();
        let logged: Vec<_> = calls
            .iter()
            .filter(|call| call.result == NO_MEMORY)
            .map(|call| call.function)
            .collect();
        assert_eq!(layer.stop_failing(), logged);
        logged
    });
    let query = "vkGetPhysicalDeviceImageFormatProperties";
    assert_eq!(
        hits.concat(),
        [query, "vkCreateImage", "vkBindImageMemory", "vkSetDebugUtilsObjectNameEXT"]
    );
}

#[test]
fn a_fault_can_be_set_before_the_device_exists() {
    for function in ["vkCreateInstance", "vkCreateDevice", "vkCreateSemaphore"] {
        let layer = Layer::new(Settings::default());
        layer.fail(Fault::of(function, Code::ERROR_OUT_OF_HOST_MEMORY));
        let error = Device::new(&layer.device_options()).unwrap_err();
        assert!(matches!(error, Error::OutOfMemory { call, .. } if call == function), "{error}");
        assert_eq!(
            (layer.stop_failing(), layer.live_objects()),
            (vec![function], Default::default())
        );
    }
}

#[test]
fn a_failed_call_leaves_null_handles() {
    let layer = Layer::new(Settings::default());
    let mut options = layer.device_options();
    options.validation = false;
    let device = Device::new(&options).unwrap();
    layer.fail(Fault::any(NO_MEMORY));
    let (raw, mut fence) = (device.raw(), vk::Fence::from_raw(1));
    #[allow(unsafe_code, reason = "ash hides the output of a call that fails")]
    // SAFETY: the device is live, and the create info is valid.
    let result = unsafe {
        (raw.fp_v1_0().create_fence)(
            raw.handle(),
            &Default::default(),
            std::ptr::null(),
            &mut fence,
        )
    };
    assert_eq!((result, fence), (NO_MEMORY, vk::Fence::null()));
}

#[test]
fn a_lost_device_is_reported_and_can_be_dropped() {
    let layer = Layer::new(Settings::default());
    let gpu = layer.gpu();
    let (pipeline, mut renderer) = (integers(&[(0, "value")]).on(&gpu), Renderer::new(&gpu));
    gpu.run(&mut renderer, |frame| fill(frame, &pipeline, 1));
    layer.fail(Fault::lost_device());
    let error = gpu.try_run(&mut renderer, |frame| fill(frame, &pipeline, 2)).unwrap_err();
    assert!(matches!(error, Error::DeviceLost), "{error}");
    drop((pipeline, renderer, gpu));
    assert_eq!((layer.live_objects(), layer.live_bytes()), (Default::default(), 0));
}

#[test]
#[should_panic = "the layer cannot fail vkCmdDraw"]
fn a_function_that_returns_nothing_cannot_be_failed() {
    let layer = Layer::new(Settings::default());
    layer.fail(Fault::lost_surface());
    layer.fail(Fault::of("vkCmdDraw", NO_MEMORY));
}
