//! What puffin is told.

use std::collections::BTreeSet;

use framefuse::{Renderer, vk};
use framefuse_testkit::Gpu;

use crate::kit::*;

/// The names of the scopes of each thread in `view`.
fn scopes_by_thread(view: &puffin::FrameView) -> Vec<(String, BTreeSet<String>)> {
    fn walk(
        view: &puffin::FrameView,
        stream: &puffin::Stream,
        offset: u64,
        names: &mut BTreeSet<String>,
    ) {
        for scope in puffin::Reader::with_offset(stream, offset).unwrap().map(Result::unwrap) {
            let details = view.scope_collection().fetch_by_id(&scope.id).unwrap();
            names.insert(details.name().to_string());
            walk(view, stream, scope.child_begin_position, names);
        }
    }
    let mut threads = Vec::new();
    for frame in view.recent_frames() {
        for (thread, info) in &frame.unpacked().ok().unwrap().thread_streams {
            let mut names = BTreeSet::new();
            walk(view, &info.stream, 0, &mut names);
            threads.push((thread.name.clone(), names));
        }
    }
    threads
}

#[test]
fn puffin_sees_the_compile_phases_and_each_pass_on_a_worker() {
    // puffin learns a scope's name from the first thread to enter it, and only when that thread
    // leaves its outermost scope. Another test's could still be inside, so this runs alone.
    const ALONE: &str = "FRAMEFUSE_TEST_IS_ALONE";
    if std::env::var_os(ALONE).is_none() {
        let name = "profiling::puffin_sees_the_compile_phases_and_each_pass_on_a_worker";
        let mut program = std::process::Command::new(std::env::current_exe().unwrap());
        let output = program.args(["--exact", name]).env(ALONE, "1").output().unwrap();
        let printed = String::from_utf8_lossy(&output.stdout);
        return assert!(output.status.success() && printed.contains(" 1 passed"), "{printed}");
    }
    let gpu = Gpu::new();
    let view = puffin::GlobalFrameView::default();
    let mut renderer = Renderer::new(&gpu);
    (renderer.options_mut().threads, renderer.options_mut().draws_per_thread) = (2, 1);
    puffin::set_scopes_on(true);
    gpu.run(&mut renderer, |frame| {
        let image = frame.image("image", UINT);
        frame.raster("a profiled pass").color(0, image).clear(image, [1u32; 4]);
        frame.raster("another profiled pass").color(0, image);
        [frame.read_image(image)]
    });
    renderer.poll_gpu_times().unwrap();
    puffin::set_scopes_on(false);
    puffin::GlobalProfiler::lock().new_frame();

    let threads = scopes_by_thread(&view.lock());
    let thread_of = |scope: &str| {
        let found = threads.iter().find(|(_, names)| names.contains(scope));
        found.unwrap_or_else(|| panic!("no {scope} in {threads:?}"))
    };
    for phase in ["compile", "validate", "dependencies", "cull", "schedule", "barriers", "memory"] {
        thread_of(phase);
    }
    assert_eq!(thread_of("a profiled pass + another profiled pass").0, "GPU");
    for pass in ["a profiled pass", "another profiled pass"] {
        assert!(thread_of(pass).1.contains("worker"));
    }
}

#[test]
fn each_step_is_timed_on_the_gpu_however_it_is_recorded() {
    let gpu = Gpu::new();
    let fill = integers(&[(0, "value")]).on(&gpu);
    let mut renderer = Renderer::new(&gpu);
    for options in framefuse_testkit::ways() {
        *renderer.options_mut() = options;
        renderer.options_mut().gpu_timing = true;
        gpu.run(&mut renderer, |frame| {
            let image = frame.image("image", UINT);
            frame.raster("first").color(0, image).fullscreen(&fill, &push(1, 0.0));
            frame.raster("second").color(0, image).fullscreen(&fill, &push(2, 0.0));
            [frame.read_image(image)]
        });
        // An abandoned frame has written no timestamp, and must not be read.
        let mut abandoned = renderer.begin_frame().unwrap();
        abandoned.compute("abandoned").side_effects();
        drop(abandoned.record().unwrap());

        let times = renderer.poll_gpu_times().unwrap();
        let names: Vec<_> = times.iter().map(|time| &*time.name).collect();
        let scopes: &[_] =
            if options.compile.merge { &["first + second"] } else { &["first", "second"] };
        assert_eq!(names, [scopes, &["read-back"]].concat());
        assert!(times.is_sorted_by_key(|time| time.start) && times[1].start > times[0].start);
    }
}

#[test]
#[allow(unsafe_code, reason = "only a semaphore of the test's own can hold a frame back")]
fn the_times_of_a_finished_frame_are_read_while_a_later_one_is_still_running() {
    let gpu = Gpu::new();
    let mut kind =
        vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
    let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
    // SAFETY: timeline semaphores are enabled.
    let gate = unsafe { gpu.raw().create_semaphore(&info, None) }.unwrap();
    let wait = vk::SemaphoreSubmitInfo::default()
        .semaphore(gate)
        .stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS);
    let mut renderer = Renderer::new(&gpu);
    renderer.options_mut().gpu_timing = true;
    let readbacks = [("first", 0), ("held back", 1)].map(|(name, value)| {
        let mut frame = renderer.begin_frame().unwrap();
        let image = frame.image("image", UINT);
        frame.raster(name).color(0, image).clear(image, [1u32; 4]);
        let readback = frame.read_image(image);
        // SAFETY: the semaphore is signalled below.
        unsafe { frame.record().unwrap().submit_with(&[wait.value(value)], &[]) }.unwrap();
        readback
    });
    readbacks[0].wait().unwrap();

    let (done, has_read) = std::sync::mpsc::channel();
    let name = std::thread::scope(|scope| {
        scope.spawn(|| done.send(renderer.poll_gpu_times().unwrap()[0].name.clone()));
        // The limit only turns a deadlock into a failure.
        let name = has_read.recv_timeout(std::time::Duration::from_secs(30));
        let open = vk::SemaphoreSignalInfo::default().semaphore(gate).value(1);
        // SAFETY: nothing else signals it.
        unsafe { gpu.raw().signal_semaphore(&open) }.unwrap();
        name
    });
    // SAFETY: the device is idle before the semaphore goes.
    unsafe { gpu.raw().device_wait_idle().map(|()| gpu.raw().destroy_semaphore(gate, None)) }
        .unwrap();
    assert_eq!(name.as_deref(), Ok("first"));
}
