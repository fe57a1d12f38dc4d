//! The demo's configurations and random frames are valid on each driver.

use framefuse::plan::Memory;
use framefuse::vk::{Format, RenderingFlags};
use framefuse::{Feature, ImageDesc, Plan, Renderer, RendererOptions};
use framefuse_passes::{DeferredRenderer, Msaa, Settings};
use framefuse_samples::showcase;
use framefuse_testkit::layer::{self, Arguments, Layer};
use framefuse_testkit::random::{RandomFrame, Recipe, Runner, Tally, Trait, seeds, varied_options};
use framefuse_testkit::{Gpu, assert_sound, ways};

use crate::kit::{demo, driver};

/// Two frames of the built-in scene in each way, and the last plan of the first way.
fn deferred(gpu: &Gpu, settings: Settings, ways: &[RendererOptions]) -> Plan {
    let scene = showcase::scene(60, 8).unwrap();
    let mut deferred = DeferredRenderer::new(gpu, settings).unwrap();
    let mut plans = Vec::new();
    for &options in ways {
        let mut renderer = Renderer::with_options(gpu, options);
        for _ in 0..2 {
            deferred.prepare(&scene, &showcase::camera()).unwrap();
            let mut frame = renderer.begin_frame().unwrap();
            let picture = frame.image("picture", ImageDesc::new(Format::R8G8B8A8_SRGB, [320, 180]));
            deferred.add_to(&mut frame, picture).unwrap();
            let readback = frame.read_image(picture);
            frame.submit().unwrap();
            readback.wait().unwrap();
            assert_sound(renderer.plan().unwrap(), gpu.capabilities(), &options.compile);
            gpu.assert_silent();
        }
        plans.extend(renderer.plan().cloned());
    }
    plans.swap_remove(0)
}

#[test]
fn each_configuration_of_the_deferred_renderer_is_valid() {
    let gpu = Gpu::new();
    for mut settings in [Settings::default(), Settings::all_effects()] {
        for &msaa in Msaa::ALL {
            settings.msaa = msaa;
            deferred(&gpu, settings, &ways()[..4]);
        }
    }
}

#[test]
fn the_demo_runs() {
    demo("--size 320x180 --objects 60 --frames 2 --threads 2", |_| {});
}

#[test]
fn each_driver_gets_the_plan_that_suits_it() {
    let layer = Layer::new(layer::Settings { log: true, ..Default::default() });
    let gpu = layer.gpu();
    let plan = deferred(&gpu, Settings::default(), &[ways()[2]]);
    let is_lazy = plan.resources.iter().any(|resource| resource.memory == Memory::Lazy);
    let calls = layer.take_calls();
    let uses = |flag| {
        calls.arguments().any(
            |call| matches!(call, Arguments::BeginRendering { flags, .. } if flags.contains(flag)),
        )
    };
    let declares_feedback = uses(RenderingFlags::from_raw(1 << 8));
    let found = (
        plan.scopes().count(),
        is_lazy,
        uses(RenderingFlags::RESUMING),
        declares_feedback,
        gpu.has(Feature::AsyncCompute),
    );
    let expected = match &*driver() {
        "radv" => (1, false, false, true, true),
        "nvk" => (1, false, false, true, false),
        "turnip" => (1, true, true, false, false),
        _ => (4, false, false, false, false),
    };
    assert_eq!(found, expected, "{plan}");
}

#[test]
fn random_frames_are_valid() {
    let gpu = Gpu::new();
    let (mut runner, mut tally) = (Runner::new(&gpu), Tally::default());
    for seed in seeds(200) {
        let frame = RandomFrame::new(seed, &Recipe::RUNNABLE);
        let plan = runner.record(&frame, varied_options(seed));
        tally.add(&plan.unwrap_or_else(|error| panic!("{error}\n{frame}")));
    }
    println!("{tally}");
    tally.assert_at_least(&[(Trait::Merge, 30), (Trait::Aliasing, 10)]);
    if driver() == "radv" {
        tally.assert_at_least(&[(Trait::OwnershipTransfer, 10)]);
    }
}

#[test]
fn random_gpu_driven_frames_are_valid() {
    let gpu = Gpu::new();
    let (mut runner, recipe) =
        (Runner::new(&gpu), Recipe::RUNNABLE.gpu_driven(gpu.capabilities().features));
    for seed in seeds(30) {
        let frame = RandomFrame::new(seed, &recipe);
        runner
            .record(&frame, varied_options(seed))
            .unwrap_or_else(|error| panic!("{error}\n{frame}"));
    }
}
