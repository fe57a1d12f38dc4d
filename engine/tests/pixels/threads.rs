//! Recording on several threads, in both forms.

use std::collections::HashSet;
use std::sync::{Arc, Barrier, Mutex};

use framefuse::vk::ColorComponentFlags as Channels;
use framefuse::{Draw, DrawList, DrawOrder, Feature, JobSystem, Renderer, RendererOptions};
use framefuse_testkit::{Gpu, ways};

use crate::kit::*;

/// Runs each job on a thread of its own, and all at once.
struct ThreadPerJob;

impl JobSystem for ThreadPerJob {
    fn threads(&self) -> usize {
        4
    }

    fn run(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        let start = &Barrier::new(count);
        std::thread::scope(|scope| {
            for index in 0..count {
                scope.spawn(move || {
                    start.wait();
                    job(index);
                });
            }
        });
    }
}

fn eager() -> RendererOptions {
    let mut options = RendererOptions::default();
    options.draws_per_thread = 1;
    options
}

#[test]
fn a_long_list_keeps_its_order_across_threads_in_both_forms() {
    let gpu = Gpu::new();
    let fill = integers(&[(0, "value")]).on(&gpu);
    let copy = integers(&[(0, "in0 + 1000")]).on(&gpu);
    // Draw n covers the columns from n % 8 on, so the last draw to reach each column shows.
    let mut list = DrawList::new(DrawOrder::Kept);
    for n in 0..203 {
        let columns = rectangle([n % 8, 0], [8, 8]);
        list.push(&Draw::new(&fill, 0..3).scissor(columns).push(&push(n, 0.0)));
    }
    let expected = picture(SIZE, |x, _| 1000 + 200 + x.min(2));

    for options in ways() {
        let outcome = gpu.run(&mut Renderer::with_options(&gpu, options), |frame| {
            let [a, b] = ["a", "b"].map(|name| frame.image(name, UINT));
            frame.raster("list").color(0, a).draws(&list);
            frame.raster("copy").input(0, a).color(0, b).fullscreen(&copy, &push(0, 0.0));
            [frame.read_image(b)]
        });
        assert_eq!(outcome.texels::<u32>(0), expected, "{options:?}");
        assert_eq!((outcome.stats.threads, outcome.stats.draws), (options.threads, 204));
        // A render pass object cannot be suspended.
        let is_render_pass =
            options.compile.merge && !gpu.has(Feature::LocalRead) && gpu.has(Feature::Subpasses);
        let is_inline = options.secondaries && gpu.has(Feature::InlineSecondaries);
        let secondaries = options.threads > 1 && (is_inline || is_render_pass);
        assert_eq!(outcome.stats.secondaries > 0, secondaries, "{options:?}");
    }
}

#[test]
fn masks_and_maps_are_set_again_in_each_part_of_a_scope() {
    let gpu = Gpu::new();
    let paint = colors(&[0, 1]).on(&gpu);
    let mut list = DrawList::new(DrawOrder::Kept);
    for n in 0..64 {
        let draw = Draw::new(&paint, 0..3).write_mask(0, Channels::G).write_mask(1, Channels::B);
        list.push(
            &draw.scissor(rectangle([n % 8, n / 8], [1, 1])).push(&push(n * 0x0101_0101, 0.0)),
        );
    }
    let outcome = gpu.run_every_way(|frame| {
        let [a, b] = ["a", "b"].map(|name| frame.image(name, RGBA));
        frame.raster("fill").color(0, a).color(1, b).fullscreen(&paint, &push(u32::MAX, 0.0));
        frame.raster("swapped").color(0, b).color(1, a).draws(&list);
        [frame.read_image(a), frame.read_image(b)]
    });

    let number = |x, y| (y * 8 + x) as u8;
    assert_eq!(outcome.texels::<[u8; 4]>(0), picture(SIZE, |x, y| [255, 255, number(x, y), 255]));
    assert_eq!(outcome.texels::<[u8; 4]>(1), picture(SIZE, |x, y| [255, number(x, y), 255, 255]));
}

#[test]
fn callbacks_run_on_different_threads_across_scopes_and_within_one() {
    let gpu = Gpu::new();
    let step = integers(&[(0, "in0 * 2 + value")]).on(&gpu);
    for merge in [true, false] {
        let mut renderer = Renderer::with_options(&gpu, eager());
        renderer.options_mut().compile.merge = merge;
        renderer.set_job_system(Arc::new(ThreadPerJob));
        let seen = Mutex::new(HashSet::new());
        let outcome = gpu.run(&mut renderer, |frame| {
            let images = ["a", "b"].map(|name| frame.image(name, UINT));
            frame.raster("start").color(0, images[0]).clear(images[0], [0u32; 4]);
            for n in 0..12 {
                let (step, seen) = (&step, &seen);
                let pass = frame.raster("step").input(0, images[n % 2]).color(0, images[1 - n % 2]);
                pass.record(move |commands| {
                    seen.lock().unwrap().insert(std::thread::current().id());
                    commands.fullscreen(step, &push(n as u32 % 2, 0.0))
                });
            }
            [frame.read_image(images[0])]
        });
        assert_eq!(outcome.flat::<u32>(0), 0b0101_0101_0101);
        assert_eq!(seen.into_inner().unwrap().len(), 4);
    }
}

#[test]
fn a_small_frame_stays_on_the_calling_thread() {
    let gpu = Gpu::new();
    let mut renderer = Renderer::new(&gpu);
    renderer.set_job_system(Arc::new(ThreadPerJob));
    let caller = std::thread::current().id();
    let outcome = gpu.run(&mut renderer, |frame| {
        let image = frame.image("image", UINT);
        frame.raster("pass").color(0, image).clear(image, [3u32; 4]).record(move |_| {
            assert_eq!(std::thread::current().id(), caller);
            Ok(())
        });
        [frame.read_image(image)]
    });
    assert_eq!((outcome.flat::<u32>(0), outcome.stats.threads), (3, 1));
}

#[test]
fn draws_that_the_host_reports_spread_the_next_frame_over_threads() {
    let gpu = Gpu::new();
    let mut renderer = Renderer::new(&gpu);
    renderer.set_job_system(Arc::new(ThreadPerJob));
    let threads = [(); 2].map(|()| {
        let outcome = gpu.run(&mut renderer, |frame| {
            let image = frame.image("image", UINT);
            for _ in 0..2 {
                frame.raster("host").color(0, image).side_effects().record(|commands| {
                    commands.count_raw_draws(2500);
                    Ok(())
                });
            }
            []
        });
        (outcome.stats.draws, outcome.stats.threads)
    });
    assert_eq!(threads, [(5000, 1), (5000, 2)]);
}
