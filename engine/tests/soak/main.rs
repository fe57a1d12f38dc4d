//! Long runs, in which Vulkan objects, device memory and the heap stay bounded.

#[allow(dead_code, reason = "the layered tests use the rest")]
#[path = "../layered/game.rs"]
mod game;
#[allow(dead_code, reason = "the pixel tests use the rest")]
#[path = "../pixels/kit.rs"]
mod kit;
#[path = "../layered/open_world.rs"]
mod open_world;

use framefuse::vk::Format;
use framefuse::{ImageDesc, Renderer, Sampler};
use framefuse_testkit::heap;
use framefuse_testkit::layer::{Layer, Settings};

use crate::game::Game;
use crate::kit::*;
use crate::open_world::OpenWorld;

#[global_allocator]
static HEAP: heap::Counting = heap::Counting;

/// Vulkan objects, bytes of device memory, and bytes of heap.
fn held(layer: &Layer) -> [i64; 3] {
    let objects = layer.live_objects().values().sum();
    [objects, layer.live_bytes() as i64, heap::live_bytes()]
}

#[test]
fn one_merged_frame_10_000_times_holds_the_same_and_does_the_same() {
    let layer = Layer::new(Settings::default());
    let gpu = layer.gpu();
    let (mut game, mut renderer) = (Game::new(&gpu), Renderer::new(&gpu));
    // The driver's calls stand for the time that the frames take.
    let mut thousand_frames = || {
        let calls = || {
            layer
                .counts()
                .into_iter()
                .filter(|(name, _)| name.starts_with("vkCmd"))
                .map(|(_, count)| count)
                .sum::<u64>()
        };
        let before = calls();
        (0..1000).for_each(|number| game.frame(&mut renderer, number, SIZE, true));
        (calls() - before, held(&layer))
    };
    thousand_frames();
    let second = thousand_frames();
    (2..10).for_each(|_| assert_eq!(thousand_frames(), second));
}

#[test]
fn streaming_a_table_and_structures_hold_the_same_after_2_000_frames() {
    let layer = Layer::new(Settings::default());
    let gpu = layer.gpu();
    let (world, mut renderer) = (OpenWorld::new(&gpu).unwrap(), Renderer::new(&gpu));
    let peaks = [(); 4].map(|()| {
        (0..500).fold([0; 3], |peak: [i64; 3], number| {
            world.frame(&mut renderer, number).unwrap();
            std::array::from_fn(|kind| peak[kind].max(held(&layer)[kind]))
        })
    });
    // A leak of one object in a hundred frames, or of ten bytes a frame, would show.
    let allowed = [peaks[1][0] + 5, peaks[1][1], peaks[1][2] + 5_000];
    assert!(peaks[3].iter().zip(allowed).all(|(&held, most)| held <= most), "{peaks:?}");
}

#[test]
fn a_transient_at_500_sizes_needs_memory_for_a_few_and_gives_it_back() {
    let layer = Layer::new(Settings::default());
    let gpu = layer.gpu();
    let mut renderer = Renderer::new(&gpu);
    let mut frame = |size| {
        gpu.run(&mut renderer, |frame| {
            let screen = frame.image("screen", ImageDesc::new(Format::R32G32B32A32_UINT, size));
            frame
                .raster("clear a corner")
                .color(0, screen)
                .area([0, 0], [1, 1])
                .clear(screen, [1u32; 4])
                .side_effects();
            []
        });
        held(&layer)
    };
    let largest = 2000 * 1500 * 16;
    let mut seen = [[0; 3]; 500];
    (1..).zip(&mut seen).for_each(|(step, held)| *held = frame([1000 + 2 * step, 1000 + step]));
    let peak = |steps: &[[i64; 3]], kind: usize| steps.iter().map(|held| held[kind]).max().unwrap();
    let (early, most) = (&seen[..100], peak(&seen, 1));
    assert!(peak(&seen, 0) <= peak(early, 0) + 4, "objects: {seen:?}");
    assert!(peak(&seen, 2) <= peak(early, 2) + 4000, "heap: {seen:?}");
    assert!((largest..=8 * largest).contains(&most), "{most}");
    let afterwards = (0..400).map(|_| frame([8, 8])[1]).last().unwrap();
    assert!(afterwards <= most / 2, "{afterwards} of {most}");
}

#[test]
fn ten_thousand_frames_of_random_shapes_stay_bounded() {
    let layer = Layer::new(Settings { lazy_memory: true, ..Settings::default() });
    let gpu = layer.gpu();
    let local = integers(&[(0, "in0 + 1")]);
    let sampling = cover(
        "layout(binding = 0) uniform usampler2D before; layout(location = 0) out uint after;
         void main() { after = texelFetch(before, ivec2(0), 0).x + 1; }",
    );
    let mut pipelines = [local.clone().on(&gpu), sampling.on(&gpu)];
    let (mut renderer, mut random) = (Renderer::new(&gpu), fastrand::Rng::with_seed(8));
    let mut peaks = [[0; 3]; 5];
    let mut compiled = 0;
    for number in 0..10_000 {
        if number % 500 == 0 {
            pipelines[0] = local.clone().on(&gpu);
        }
        let (passes, desc) = (
            random.u32(1..5),
            ImageDesc::new(Format::R32_UINT, [random.u32(1..48), random.u32(1..48)]),
        );
        let outcome = gpu.run(&mut renderer, |frame| {
            let texels = vec![number; (desc.extent[0] * desc.extent[1]) as usize];
            let (upload, mut last) = (frame.upload("texels", &texels), frame.image("first", desc));
            frame.transfer("fill").copy_buffer_to_image(upload, last);
            for pass in 0..passes {
                // Names never repeat, so no cache that is keyed by them can fill and rest.
                let name = format!("pass {number}.{pass}");
                let next = match random.u8(0..10) {
                    0 => frame.history(&name, desc).current,
                    1 => frame.import_image(&name, &gpu.create_image(&name, desc).unwrap()),
                    _ => frame.image(&name, desc),
                };
                let (pass, samples) = (frame.raster(&name).color(0, next), random.bool());
                let pass = if samples {
                    pass.sampled(0, last, Sampler::NEAREST)
                } else {
                    pass.input(0, last)
                };
                pass.fullscreen(&pipelines[usize::from(samples)], &push(0, 0.0));
                last = next;
            }
            [frame.read_image(last)]
        });
        assert_eq!(outcome.flat::<u32>(0), number + passes);
        compiled += u32::from(outcome.stats.compiled);
        let peak = &mut peaks[number as usize / 2000];
        *peak = std::array::from_fn(|kind| peak[kind].max(held(&layer)[kind]));
    }
    assert_eq!(compiled, 10_000);
    // A leak of one object in a hundred frames, or of ten bytes a frame, would show.
    let allowed = [peaks[0][0] + 50, peaks[0][1] * 2, peaks[0][2] + 60_000];
    assert!(
        peaks.iter().all(|peak| peak.iter().zip(allowed).all(|(&held, most)| held <= most)),
        "{peaks:?}"
    );
}
