//! A steady frame allocates nothing, and a changing one does no work twice.

use std::sync::Arc;

use framefuse::{Device, Draw, DrawList, DrawOrder, Feature, JobSystem, Renderer};
use framefuse_testkit::layer::{Layer, Settings};
use framefuse_testkit::{Gpu, heap};

use crate::game::{Game, creations};
use crate::kit::*;

/// Runs every worker's share on the calling thread, where its allocations are counted.
pub struct InTurn;

impl JobSystem for InTurn {
    fn threads(&self) -> usize {
        3
    }

    fn run(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        (0..count).for_each(job);
    }
}

#[test]
fn a_steady_frame_allocates_nothing_and_creates_nothing() {
    let layer = Layer::new(Settings::default());
    let gpu = layer.gpu();
    let mut game = Game::new(&gpu);
    for (threads, secondaries) in [(1, true), (3, true), (3, false)] {
        let mut renderer = Renderer::new(&gpu);
        renderer.set_job_system(Arc::new(InTurn));
        let options = renderer.options_mut();
        (options.threads, options.secondaries, options.draws_per_thread) =
            (threads, secondaries, 1);
        // The long run starts once the first frame's plan, with no history yet, has been evicted.
        let (warm_up, steady) = if threads == 1 { (260, 140) } else { (8, 20) };
        (0..warm_up).for_each(|number| game.frame(&mut renderer, number, SIZE, true));

        let (created, allocated) = (creations(&layer), heap::allocations());
        (0..steady).for_each(|number| game.frame(&mut renderer, number, SIZE, true));
        assert_eq!((heap::allocations(), creations(&layer)), (allocated, created));
        assert_eq!(renderer.stats().threads, threads);
    }
}

#[test]
fn a_steady_frame_allocates_nothing_on_the_default_threads() {
    let gpu = Gpu::new();
    let (mut game, mut renderer) = (Game::new(&gpu), Renderer::new(&gpu));
    (renderer.options_mut().threads, renderer.options_mut().draws_per_thread) = (2, 1);
    // The allocations so far of this thread, and of the one that records the last pass.
    let mut frames = |count| {
        let mut helper = None;
        for number in 0..count {
            let mut frame = renderer.begin_frame().unwrap();
            game.declare(&mut frame, number, SIZE, true);
            frame.compute("count").side_effects().record(|_| {
                helper = Some((std::thread::current().id(), heap::allocations()));
                Ok(())
            });
            frame.submit().unwrap();
        }
        let (thread, allocations) = helper.unwrap();
        assert_ne!(thread, std::thread::current().id());
        [heap::allocations(), allocations]
    };
    assert_eq!(frames(10), frames(100));
}

fn pipelines_created(layer: &Layer) -> u64 {
    layer.count("vkCreateGraphicsPipelines") + layer.count("vkCreateShadersEXT")
}

#[test]
fn toggling_an_effect_compiles_nothing_twice_and_a_resize_builds_no_pipeline() {
    let layer = Layer::new(Settings::default());
    let gpu = layer.gpu();
    let (mut game, mut renderer) = (Game::new(&gpu), Renderer::new(&gpu));
    (0..12).for_each(|number| game.frame(&mut renderer, number, SIZE, number % 4 < 2));

    let (created, pipelines) = (creations(&layer), pipelines_created(&layer));
    for number in 0..12 {
        game.frame(&mut renderer, number, SIZE, number % 4 < 2);
        assert!(!renderer.stats().compiled);
    }
    assert_eq!(creations(&layer), created);
    game.frame(&mut renderer, 0, [33, 17], true);
    assert!(renderer.stats().compiled);
    assert_eq!(pipelines_created(&layer), pipelines);
}

#[test]
fn a_prepared_frame_has_its_pipelines_built_in_parallel_and_submits_nothing() {
    struct Counted(std::sync::atomic::AtomicUsize);
    impl JobSystem for Counted {
        fn threads(&self) -> usize {
            InTurn.threads()
        }

        fn run(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
            self.0.store(count, std::sync::atomic::Ordering::Relaxed);
            InTurn.run(count, job);
        }
    }

    let layer = Layer::new(Settings::default());
    let gpu = layer.gpu();
    let (mut game, mut renderer, jobs) =
        (Game::new(&gpu), Renderer::new(&gpu), Arc::new(Counted(0.into())));
    renderer.set_job_system(jobs.clone());
    let mut frame = renderer.begin_frame().unwrap();
    game.declare(&mut frame, 0, SIZE, true);
    frame.prepare().unwrap();
    assert_eq!(
        (jobs.0.load(std::sync::atomic::Ordering::Relaxed), layer.count("vkQueueSubmit2")),
        (3, 0)
    );

    let announced: Vec<_> =
        renderer.interfaces().map(|(name, own)| (name.to_owned(), own.key())).collect();
    assert!(announced.iter().map(|(name, _)| name).eq(["fill", "light", "effect"]));

    let pipelines = pipelines_created(&layer);
    game.frame(&mut renderer, 0, SIZE, true);
    assert!(
        renderer.interfaces().map(|(_, own)| own.key()).eq(announced.into_iter().map(|own| own.1))
    );
    assert_eq!((renderer.stats().compiled, pipelines_created(&layer)), (false, pipelines));
}

#[test]
fn a_saved_pipeline_cache_loads_and_a_damaged_or_foreign_one_never_reaches_the_driver() {
    let saved = {
        let gpu = Gpu::new();
        Game::new(&gpu).frame(&mut Renderer::new(&gpu), 0, SIZE, true);
        gpu.save_pipeline_cache().unwrap()
    };
    let layer = Layer::new(Settings::default());
    let gpu = layer.gpu();
    #[allow(unsafe_code, reason = "loading is unsafe")]
    // SAFETY: each forgery below fails the checks, as the count of merges shows.
    let load = |bytes: &[u8]| unsafe { gpu.load_pipeline_cache(bytes) }.unwrap();
    let flipped = |at: usize| {
        let mut bytes = saved.clone();
        bytes[at] ^= 1;
        bytes
    };
    // With the hash made right again, it is a whole file from another driver or device.
    let foreign = |at: usize| {
        let mut bytes = flipped(at);
        let step = |hash: u64, byte: &u8| (hash ^ u64::from(*byte)).wrapping_mul(0x100_0000_01b3);
        let hash = bytes[16..].iter().fold(0xcbf2_9ce4_8422_2325, step);
        bytes[8..16].copy_from_slice(&hash.to_le_bytes());
        bytes
    };
    let cut = (0..saved.len().min(64)).map(|length| saved[..length].to_vec());
    for bad in cut.chain([0, 9, 17, saved.len() - 1].map(flipped)).chain([16, 28, 40].map(foreign))
    {
        assert!(!load(&bad));
    }
    assert_eq!(layer.count("vkMergePipelineCaches"), 0);

    assert!(load(&saved));
    assert_eq!(layer.count("vkMergePipelineCaches"), 1);
    Game::new(&gpu).frame(&mut Renderer::new(&gpu), 0, SIZE, true);
}

/// Without that, the validation layer reads their render area from uninitialised memory.
#[test]
fn under_validation_alone_each_new_secondary_first_holds_an_empty_scope() {
    let scopes_and_secondaries = |validation| {
        let layer = Layer::new(Settings::default());
        let mut options = layer.device_options();
        options.validation = validation;
        let device = Device::new(&options).unwrap();
        let fill = device.create_raster_pipeline(integers(&[(0, "value")])).unwrap();
        let (mut list, mut renderer) = (DrawList::new(DrawOrder::Free), Renderer::new(&device));
        (0..12).for_each(|value| list.push(&Draw::new(&fill, 0..3).push(&push(value, 0.0))));
        let options = renderer.options_mut();
        (options.threads, options.draws_per_thread, options.frames_in_flight) = (2, 1, 1);
        for _ in 0..3 {
            let mut frame = renderer.begin_frame().unwrap();
            let image = frame.image("image", UINT);
            frame.raster("fill").color(0, image).side_effects().draws(&list);
            frame.submit().unwrap();
        }
        let secondaries = renderer.stats().secondaries as u64;
        assert_eq!(secondaries > 0, device.capabilities().has(Feature::InlineSecondaries));
        (layer.count("vkCmdBeginRendering"), secondaries)
    };
    let (scopes, secondaries) = scopes_and_secondaries(false);
    assert_eq!(scopes_and_secondaries(true), (scopes + secondaries, secondaries));
}
