//! Two queue families. The layer runs both on one real queue, so the pixels are real, but only the
//! validation layer and the log can show a missing semaphore.

use std::collections::HashMap;

use framefuse::{ComputePipeline, ComputePipelineDesc, Feature, Renderer, Sampler, State};
use framefuse_testkit::layer::{Arguments, Barrier, Calls, Settings};
use framefuse_testkit::{Gpu, glsl, ways};

use crate::kit::*;
use crate::stream::logging;

/// Checks that each release has one acquire, which waits for it. Returns the transfers.
fn check_transfers(calls: &Calls) -> Vec<Barrier> {
    // The family and the position of the submission that signals each value.
    let mut signalled = HashMap::new();
    // For each family, the submissions of the other that it has waited for.
    let mut awaited = [0; 2];
    let (mut released, mut transfers) = (Vec::new(), Vec::new());
    for (position, (submit, commands)) in calls.submissions().into_iter().enumerate() {
        let family = submit.family;
        for wait in &submit.waits {
            let &(from, at) = signalled.get(wait).expect("a signal is submitted before its wait");
            assert_ne!(from, family, "a queue need not wait for itself");
            awaited[family as usize] = awaited[family as usize].max(at + 1);
        }
        for &signal in &submit.signals {
            assert_eq!(signalled.insert(signal, (family, position)), None);
        }
        let barriers = commands.iter().flat_map(|call| match &call.arguments {
            Arguments::Barriers(barriers) => &barriers[..],
            _ => &[],
        });
        for &barrier in barriers.filter(|barrier| barrier.families[0] != barrier.families[1]) {
            if barrier.families[0] == family {
                released.push((barrier, position));
                continue;
            }
            let shared = |own: &Barrier| (own.resource, own.range, own.families, own.layouts);
            let found = released.iter().position(|(own, _)| shared(own) == shared(&barrier));
            let (_, at) =
                released.remove(found.unwrap_or_else(|| panic!("no release: {barrier:?}")));
            assert!(at < awaited[family as usize], "no wait for the release of {barrier:?}");
            transfers.push(barrier);
        }
    }
    assert_eq!(released, [], "these are never acquired");
    transfers
}

#[test]
fn frames_in_flight_hand_resources_to_the_compute_queue_and_back() {
    const FRAMES: u32 = 5;
    let layer = logging(Settings { compute_family: true, ..Settings::default() });
    let gpu = layer.gpu();
    let two_queues = !framefuse_testkit::device_options().without.contains(Feature::AsyncCompute);
    assert_eq!(gpu.has(Feature::AsyncCompute), two_queues);
    let fill = integers(&[(0, "value + x")]).on(&gpu);
    let show = integers(&[(0, "in0 * 1000 + in1")]).on(&gpu);
    let add = glsl::compute(
        "layout(binding = 0) uniform usampler2D drawn; layout(binding = 1, r32ui) uniform uimage2D total;
         layout(binding = 2) uniform Step { uint step; }; layout(binding = 3) buffer Rows { uint rows[]; };
         void main() {
             ivec2 at = ivec2(gl_GlobalInvocationID);
             imageStore(total, at, imageLoad(total, at) + texelFetch(drawn, at.yx, 0) + step);
             if (at.x == 0) rows[at.y] += step;
         }",
    );
    let add = gpu.create_compute_pipeline(ComputePipelineDesc::new("add", &add)).unwrap();

    for mut options in ways() {
        (options.frames_in_flight, options.compile.async_compute) = (3, true);
        let kept = gpu.create_image("total", UINT.with_storage()).unwrap();
        let mut renderer = Renderer::with_options(&gpu, options);
        let readbacks = (0..FRAMES).map(|n| {
            let mut frame = renderer.begin_frame().unwrap();
            let [drawn, out] = ["drawn", "out"].map(|name| frame.image(name, UINT));
            let (total, rows) = (frame.import_image("total", &kept), frame.buffer("rows", 32));
            let step = frame.upload("step", &[2u32]);
            if n == 0 {
                frame.transfer("start").clear_image(total, [0u32; 4]);
            }
            frame.transfer("rows").fill_buffer(rows, n);
            frame.raster("fill").color(0, drawn).fullscreen(&fill, &push(n, 0.0));
            (frame.compute("add").asynchronous().sampled(0, drawn, Sampler::NEAREST))
                .storage_read_write(1, total)
                .uniform(2, step)
                .storage_read_write(3, rows)
                .dispatch(&add, [8, 8, 1], &());
            (frame.raster("show").input(0, total).input(1, drawn).color(0, out))
                .fullscreen(&show, &push(0, 0.0));
            let readbacks = [frame.read_image(out), frame.read_buffer(rows)];
            frame.submit().unwrap();
            readbacks
        });
        for (n, readbacks) in (0..).zip(readbacks.collect::<Vec<_>>()) {
            let [out, rows] = readbacks.map(|own| -> Vec<u32> {
                own.wait().unwrap().chunks(4).map(bytemuck::pod_read_unaligned).collect()
            });
            let total = |y| (0..=n).map(|earlier| earlier + y + 2).sum::<u32>();
            assert_eq!(
                (out, rows),
                (picture(SIZE, |x, y| total(y) * 1000 + n + x), vec![n + 2; 8])
            );
        }
        gpu.assert_silent();

        let calls = layer.take_calls();
        let transfers = check_transfers(&calls);
        for name in ["drawn", "total", "rows"] {
            let own =
                transfers.iter().filter(|barrier| calls.name_of(barrier.resource) == Some(name));
            let trips = if two_queues { FRAMES as usize } else { 0 };
            assert_eq!(
                own.map(|own| own.families).collect::<Vec<_>>(),
                [[0, 1], [1, 0]].repeat(trips),
                "{name}"
            );
        }
        for (submit, commands) in calls.submissions() {
            let has = |function| commands.iter().any(|call| call.function == function);
            assert!(!has("vkCmdDraw") || submit.family == 0);
            assert!(!has("vkCmdDispatch") || submit.family == u32::from(two_queues));
        }
        // Uploads are never handed over, so both families share them.
        let is_shared =
            |own: &_| matches!(own, Arguments::Resource { families, .. } if families == &[0, 1]);
        assert_eq!(calls.arguments().any(is_shared), two_queues);
    }
}

fn write_3(gpu: &Gpu) -> ComputePipeline {
    let write =
        glsl::compute("layout(binding = 0) writeonly buffer B { uint b; }; void main() { b = 3; }");
    gpu.create_compute_pipeline(ComputePipelineDesc::new("write", &write)).unwrap()
}

#[test]
fn a_buffer_goes_from_the_host_to_the_compute_queue_and_back() {
    let layer = logging(Settings { compute_family: true, ..Settings::default() });
    let gpu = layer.gpu();
    let (write, kept) = (write_3(&gpu), gpu.create_buffer("kept", 4).unwrap());
    let mut renderer = Renderer::new(&gpu);
    // The second frame starts from the host's state too.
    for _ in 0..2 {
        gpu.run(&mut renderer, |frame| {
            let buffer = frame.import_buffer("kept", &kept);
            frame.compute("write").asynchronous().storage_write(0, buffer).dispatch(
                &write,
                [1; 3],
                &(),
            );
            frame.export(buffer, State::HOST_READ);
            []
        });
        let calls = layer.take_calls();
        assert_eq!(check_transfers(&calls).len(), 2 * usize::from(gpu.has(Feature::AsyncCompute)));
        let commands = calls.submissions().pop().unwrap().1.into_iter();
        // Lavapipe 22.3 needs a command that does nothing after a closing barrier.
        let last = commands.filter(|c| c.function != "vkCmdSetDeviceMask").nth_back(1).unwrap();
        let Arguments::Barriers(barriers) = &last.arguments else { panic!("{last:?}") };
        assert!(barriers.iter().all(|own| own.access[1].contains(State::HOST_READ.access)));
    }
}

/// Shows that the validation layer takes the two handles for two queues.
#[test]
fn without_its_semaphores_a_frame_races_across_the_queues() {
    let layer = logging(Settings { compute_family: true, ..Settings::default() });
    let gpu = layer.gpu();
    let write = write_3(&gpu);
    let mut renderer = Renderer::new(&gpu);
    renderer.edit_plans(|plan| plan.batches.iter_mut().for_each(|batch| batch.waits_for = None));
    let mut frame = renderer.begin_frame().unwrap();
    let buffer = frame.buffer("buffer", 4);
    frame.compute("write").asynchronous().storage_write(0, buffer).dispatch(&write, [1; 3], &());
    let readback = frame.read_buffer(buffer);
    frame.submit().unwrap();
    assert_eq!(readback.wait().unwrap(), 3u32.to_ne_bytes());

    // Only now does the validation layer learn that the compute queue has finished.
    // SAFETY: no other thread uses the queues.
    #[allow(unsafe_code, reason = "the engine waits only for what its plan says comes last")]
    unsafe {
        gpu.raw().device_wait_idle().unwrap()
    };
    let messages = gpu.validation_log().unwrap().take();
    let races = messages.iter().any(|message| message.contains("RACING"));
    assert_eq!(races, gpu.has(Feature::AsyncCompute), "{messages:#?}");
}
