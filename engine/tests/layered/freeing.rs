//! What is dropped is freed, even while no frame is submitted.

use framefuse::{Renderer, vk};
use framefuse_testkit::layer::{Layer, Settings};

use crate::game::Game;
use crate::kit::*;

fn live(layer: &Layer, kind: vk::ObjectType) -> i64 {
    layer.live_objects().get(&kind).copied().unwrap_or(0)
}

/// As in a game whose window is minimised.
#[test]
fn uploads_for_frames_that_are_abandoned_do_not_pile_up() {
    let layer = Layer::new(Settings::default());
    let gpu = layer.gpu();
    let (kept, mut renderer) =
        (gpu.create_static_buffer("kept", &[3u32]).unwrap(), Renderer::new(&gpu));
    for _ in 0..20 {
        let _frame = renderer.begin_frame().unwrap();
        // The kept buffer, and its staging buffer.
        assert_eq!(
            [vk::ObjectType::IMAGE, vk::ObjectType::BUFFER].map(|kind| live(&layer, kind)),
            [0, 2]
        );
        gpu.create_texture("video", UINT, &[0u32; 64]).unwrap();
        gpu.create_static_buffer("lines", &[0u32; 64]).unwrap();
    }
    let outcome = gpu.run(&mut renderer, |frame| {
        let kept = frame.import_static_buffer("kept", &kept);
        [frame.read_buffer(kept)]
    });
    assert_eq!(outcome.flat::<u32>(0), 3);
}

/// As between two levels.
#[test]
fn what_the_last_frame_has_finished_with_is_freed_before_more_is_allocated() {
    let layer = Layer::new(Settings::default());
    let gpu = layer.gpu();
    Renderer::new(&gpu).begin_frame().unwrap().submit().unwrap();
    #[allow(unsafe_code, reason = "the engine must not be told of the wait")]
    // SAFETY: no other thread uses the queue.
    unsafe { gpu.raw().device_wait_idle() }.unwrap();
    for _ in 0..20 {
        let _buffer = gpu.create_buffer("level", 1024).unwrap();
        assert_eq!(live(&layer, vk::ObjectType::BUFFER), 1);
    }
}

/// lavapipe still uses a semaphore for a moment after the submission that waited on it has signalled.
#[test]
fn a_device_whose_queues_waited_on_each_other_goes_idle_before_it_is_destroyed() {
    for compute_family in [false, true] {
        let layer = Layer::new(Settings { compute_family, ..Settings::default() });
        let gpu = layer.gpu();
        Game::new(&gpu).frame(&mut Renderer::new(&gpu), 1, SIZE, true);
        drop(gpu);
        assert_eq!(layer.count("vkDeviceWaitIdle"), u64::from(compute_family));
    }
}
