//! The demo's configurations and random frames are valid on each driver.

use framefuse::plan::Memory;
use framefuse::vk::{Format, RenderingFlags};
use framefuse::{Feature, ImageDesc, Plan, Renderer, RendererOptions};
use framefuse_passes::glam::{Mat4, Vec3, Vec4};
use framefuse_passes::{
    AlphaMode, DeferredRenderer, Light, Material, Mesh, MorphTarget, Msaa, Object, Scene, Settings,
};
use framefuse_samples::showcase;
use framefuse_testkit::layer::{self, Arguments, Layer};
use framefuse_testkit::random::{RandomFrame, Recipe, Runner, Tally, Trait, seeds, varied_options};
use framefuse_testkit::{Gpu, assert_sound, ways};

use crate::kit::{demo, driver};

/// Two frames of the built-in scene in each way, and the last plan of the first way.
fn deferred(gpu: &Gpu, settings: Settings, ways: &[RendererOptions]) -> Plan {
    draw(gpu, showcase::scene(60, 8).unwrap(), settings, ways)
}

fn draw(gpu: &Gpu, mut scene: Scene, settings: Settings, ways: &[RendererOptions]) -> Plan {
    let objects = Vec::from_iter(scene.objects.iter().map(|(id, _)| id));
    let mut deferred = DeferredRenderer::new(gpu, settings).unwrap();
    let mut plans = Vec::new();
    for &options in ways {
        let mut renderer = Renderer::with_options(gpu, options);
        for _ in 0..2 {
            for &id in &objects {
                let weights = &mut scene.objects.get_mut(id).unwrap().morph_weights;
                weights.iter_mut().for_each(|weight| *weight += 0.1);
            }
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
fn lamp_shadows_transmission_morph_targets_and_exact_unlit_colours_are_valid() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    let lamp = Light::point(3.0 * Vec3::Y, Vec3::ONE, 9.0).with_shadows();
    scene.lights.insert(lamp);
    scene.lights.insert(lamp.with_cone(Vec3::NEG_Y, 0.3, 0.5));
    let mut mesh = Mesh::new(vec![Vec3::ZERO, Vec3::X, Vec3::Y], vec![0, 1, 2]);
    (mesh.joints, mesh.weights) = (vec![[0; 4]; 3], vec![Vec4::X; 3]);
    mesh.morph_targets.push(MorphTarget::new(vec![Vec3::Z; 3]));
    let mesh = scene.meshes.insert(mesh);
    for (joints, alpha_mode, transmission, roughness) in [
        (0, AlphaMode::Opaque, 0.0, 1.0),
        (1, AlphaMode::Mask(0.5), 0.0, 1.0),
        (0, AlphaMode::Opaque, 1.0, 0.0),
        (0, AlphaMode::Opaque, 1.0, 0.5),
        (1, AlphaMode::Blend, 1.0, 0.5),
    ] {
        let mut material = Material::new(Vec4::ONE, 0.0, roughness);
        (material.alpha_mode, material.transmission) = (alpha_mode, transmission);
        material.unlit = transmission == 0.0;
        let mut object = Object::new(mesh, scene.materials.insert(material), Mat4::IDENTITY);
        (object.joints, object.morph_weights) = (vec![Mat4::IDENTITY; joints], vec![0.0]);
        scene.objects.insert(object);
    }
    let mut settings = Settings::all_effects();
    settings.exact_unlit = true;
    for &msaa in Msaa::ALL {
        settings.msaa = msaa;
        let plan = draw(&gpu, scene.clone(), settings, &ways()[..3]).to_string();
        for pass in ["lamp shadows 6", "backdrop 0", "refraction", "unlit colours"] {
            assert!(plan.contains(pass), "{plan}");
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

/// They are expressive too.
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
