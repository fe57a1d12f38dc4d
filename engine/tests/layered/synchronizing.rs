//! What no pixel shows: the flags of barriers, and the place of the host's semaphores.

use framefuse::vk::{self, DependencyFlags as Flags};
use framefuse::{ComputePipelineDesc, Feature, Renderer};
use framefuse_testkit::glsl;
use framefuse_testkit::layer::{Arguments, Settings};

use crate::kit::*;
use crate::stream::{fill, logging};

#[test]
fn a_barrier_inside_a_scope_is_view_local_exactly_if_the_scope_has_views() {
    let layer = logging(Settings::default());
    let gpu = layer.gpu();
    // A quad, as lavapipe 22.3 draws every view of a clipped triangle to one layer.
    let quad = glsl::vertex(
        "void main() { gl_Position = vec4(ivec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2 - 1, 0, 1); }",
    );
    let [fill, add, blend] = ["1", "subpassLoad(before).x + 20", "subpassLoad(before).x + 300"]
        .map(|text| {
            let fragment = glsl::fragment(&format!(
                "layout(input_attachment_index = 0, binding = 0) uniform usubpassInput before;
            layout(location = 0) out uint after; void main() {{ after = {text}; }}"
            ));
            let desc = framefuse::RasterPipelineDesc::new("quad", &quad, &fragment);
            let pipeline = desc.topology(framefuse::vk::PrimitiveTopology::TRIANGLE_STRIP).on(&gpu);
            let mut list = framefuse::DrawList::default();
            list.push(&framefuse::Draw::new(&pipeline, 0..4));
            list
        });
    for (views, layers, expected) in
        [(0, 1, Flags::BY_REGION), (0b11, 2, Flags::BY_REGION | Flags::VIEW_LOCAL)]
    {
        let outcome = gpu.run(&mut Renderer::new(&gpu), |frame| {
            let [a, b] = ["a", "b"].map(|name| frame.image(name, UINT.with_layers(layers)));
            frame.raster("fill").views(views).color(0, a).draws(&fill);
            frame.raster("add").views(views).input(0, a).color(0, b).draws(&add);
            frame.raster("blend").views(views).input(0, b).color(0, b).draws(&blend);
            [frame.read_image(b)]
        });
        assert_eq!(outcome.flat::<u32>(0), 321);

        let (mut is_inside, mut inside) = (false, 0);
        for call in layer.take_calls().iter() {
            match &call.arguments {
                Arguments::BeginRendering { .. } | Arguments::BeginRenderPass { .. } => {
                    is_inside = true
                }
                Arguments::Barriers(barriers) if is_inside => {
                    barriers.iter().for_each(|own| assert_eq!(own.flags, expected));
                    inside += barriers.len();
                }
                _ => is_inside &= !call.function.starts_with("vkCmdEndRender"),
            }
        }
        assert_eq!(inside > 0, gpu.merges_with(Feature::LocalRead));
    }
}

#[test]
#[allow(unsafe_code, reason = "the semaphores are the test's own")]
fn on_two_queues_all_work_follows_the_hosts_waits_and_precedes_its_signals() {
    let layer = logging(Settings { compute_family: true, ..Settings::default() });
    let gpu = layer.gpu();
    let write =
        glsl::compute("layout(binding = 0) writeonly buffer B { uint b; }; void main() { b = 3; }");
    let write = gpu.create_compute_pipeline(ComputePipelineDesc::new("write", &write)).unwrap();
    let pipeline = integers(&[(0, "value")]).on(&gpu);
    // The validation layer hides the handles from the log, so these values tell the two apart.
    const READY: u64 = 1000;
    let has = |all: &[(_, u64)], value| all.iter().any(|own| own.1 == value);
    let [ready, done] = [READY, 0].map(|value| {
        let mut kind = vk::SemaphoreTypeCreateInfo::default()
            .semaphore_type(vk::SemaphoreType::TIMELINE)
            .initial_value(value);
        let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
        // SAFETY: timeline semaphores are enabled.
        unsafe { gpu.raw().create_semaphore(&info, None) }.unwrap()
    });
    let at = |semaphore, value| {
        [vk::SemaphoreSubmitInfo::default()
            .semaphore(semaphore)
            .value(value)
            .stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)]
    };
    let mut renderer = Renderer::new(&gpu);
    // Neither queue's pass needs the other's, and each comes first once.
    for (number, computes_first) in [(2001, true), (2002, false)] {
        let mut frame = renderer.begin_frame().unwrap();
        let buffer = frame.buffer("buffer", 4);
        let early = (!computes_first).then(|| fill(&mut frame, &pipeline, 7));
        frame.compute("write").asynchronous().storage_write(0, buffer).dispatch(
            &write,
            [1; 3],
            &(),
        );
        let [drawn] = early.unwrap_or_else(|| fill(&mut frame, &pipeline, 7));
        let written = frame.read_buffer(buffer);
        // SAFETY: the first has been signalled, and the second only rises.
        unsafe { frame.record().unwrap().submit_with(&at(ready, READY), &at(done, number)) }
            .unwrap();
        assert_eq!(
            [&drawn.wait().unwrap()[..4], written.wait().unwrap()],
            [7u32, 3].map(u32::to_ne_bytes)
        );

        let calls = layer.take_calls();
        let batches = Vec::from_iter(calls.submissions().into_iter().map(|(submit, _)| submit));
        assert_eq!(batches.iter().any(|own| own.family == 1), gpu.has(Feature::AsyncCompute));
        // For each batch, a bit for itself and for each that it follows.
        let mut follows = Vec::<u32>::new();
        for (index, batch) in batches.iter().enumerate() {
            let earlier = batches.iter().zip(&follows).filter(|(other, _)| {
                other.family == batch.family
                    || other.signals.iter().any(|own| batch.waits.contains(own))
            });
            follows.push(earlier.fold(1 << index, |all, (_, bits)| all | bits));
        }
        let waiters: u32 =
            (0..batches.len()).filter(|&at| has(&batches[at].waits, READY)).map(|at| 1 << at).sum();
        assert_eq!(waiters.count_ones(), 1, "a binary semaphore can be waited for only once");
        assert!(follows.iter().all(|bits| bits & waiters != 0), "{batches:#?}");
        let signallers = batches.iter().zip(&follows).filter(|(own, _)| has(&own.signals, number));
        assert_eq!(
            Vec::from_iter(signallers.map(|(_, bits)| bits.count_ones() as usize)),
            [batches.len()]
        );
    }
    // SAFETY: the device is idle before the semaphores go.
    unsafe {
        gpu.raw().device_wait_idle().unwrap();
        [ready, done].into_iter().for_each(|own| gpu.raw().destroy_semaphore(own, None));
    }
}

/// The validation layer keeps addresses in a table that it reads without a lock.
#[test]
fn no_thread_asks_for_an_address_while_another_may_record_a_build() {
    let layer = logging(Settings::default());
    let gpu = layer.gpu();
    let mut renderer = Renderer::new(&gpu);
    (renderer.options_mut().threads, renderer.options_mut().draws_per_thread) = (2, 1);
    let asked = || layer.count("vkGetBufferDeviceAddress");
    let mut counts = Vec::new();
    for _ in 0..2 {
        let mut frame = renderer.begin_frame().unwrap();
        for _ in 0..2 {
            let (buffer, has_builds) = (frame.buffer("buffer", 4), gpu.has(Feature::RayQueries));
            let pass = frame.compute("follow").side_effects();
            if has_builds { pass.writes(buffer) } else { pass.storage_write(0, buffer) }.record(
                move |commands| {
                    let before = asked();
                    assert_eq!((commands.address(buffer).is_ok(), asked()), (has_builds, before));
                    Ok(())
                },
            );
        }
        frame.submit().unwrap();
        counts.push((renderer.stats().threads, asked()));
    }
    assert_eq!(counts, [(2, if gpu.has(Feature::RayQueries) { 2 } else { 0 }); 2]);
}
