//! Failing each Vulkan call in turn, and counting what is held.

use std::collections::BTreeSet;

use framefuse::{Error, vk};
use framefuse_testkit::heap;
use framefuse_testkit::layer::{Fault, Layer};

pub const SUBMIT: &str = "vkQueueSubmit2";
pub const NO_MEMORY: vk::Result = vk::Result::ERROR_OUT_OF_DEVICE_MEMORY;

/// Runs `attempt` with its first fallible call failed, then with its second, and so on until none is
/// left. It returns the errors that it met. The result holds each function that was failed.
pub fn fail_each_call(
    layer: &Layer,
    mut attempt: impl FnMut() -> Vec<Error>,
) -> BTreeSet<&'static str> {
    let mut failed = BTreeSet::new();
    for nth in 0.. {
        // Validation takes a failed submit for one that runs.
        layer.fail(Fault::any(NO_MEMORY).except(SUBMIT).nth(nth));
        let errors = attempt();
        let [function] = layer.stop_failing()[..] else {
            assert!(errors.is_empty(), "{errors:?}");
            break;
        };
        let is_typed = matches!(errors[..], [Error::OutOfMemory { .. }]);
        // A name is not worth failing for.
        let is_ignored = function == "vkSetDebugUtilsObjectNameEXT" && errors.is_empty();
        assert!(is_typed || is_ignored, "call {nth}, {function}: {errors:?}");
        failed.insert(function);
    }
    failed
}

/// Calls `step` until it works, which must be by the second time.
pub fn retry<T>(errors: &mut Vec<Error>, mut step: impl FnMut() -> framefuse::Result<T>) -> T {
    step().unwrap_or_else(|error| {
        errors.push(error);
        step().unwrap()
    })
}

/// Runs four rounds of frames, of which the last may hold no more than the second did.
#[track_caller]
pub fn assert_holds_the_same(layer: &Layer, frames: u32, mut frame: impl FnMut(u32)) {
    let [_, early, _, late] = [(); 4].map(|()| {
        (0..frames).fold([0; 3], |peak: [i64; 3], number| {
            frame(number);
            let objects = layer.live_objects().values().sum();
            let held = [objects, layer.live_bytes() as i64, heap::live_bytes()];
            std::array::from_fn(|kind| peak[kind].max(held[kind]))
        })
    });
    assert_eq!(early[..2], late[..2], "Vulkan objects, and bytes of device memory");
    // A leak of five bytes a frame would show.
    assert!(late[2] < early[2] + 10 * i64::from(frames), "the heap: {early:?}, then {late:?}");
}
