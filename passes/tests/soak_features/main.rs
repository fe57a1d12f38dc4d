//! An environment, lamp shadows, transmission, morph targets and two cameras, while Vulkan calls fail
//! and over a long run.

#[allow(dead_code, reason = "the pixel tests use the rest")]
#[path = "../deferred/kit.rs"]
mod kit;
mod sweep;

use framefuse::{ComputePipeline, ComputePipelineDesc, Device, Renderer};
use framefuse_passes::glam::{Mat4, Vec3, Vec4};
use framefuse_passes::{
    DeferredRenderer, Environment, Error, Light, Material, MorphTarget, Scene, Settings,
};
use framefuse_testkit::layer::{self, Fault, Layer};
use framefuse_testkit::{glsl, heap};

use crate::kit::*;
use crate::sweep::*;

#[global_allocator]
static HEAP: heap::Counting = heap::Counting;

/// A wall, a morphed caster and a frosted pane, lit by a spot light and an environment.
fn scene() -> Scene {
    let mut scene = Scene::default();
    let chalk = Material::new(Vec4::ONE, 0.0, 1.0);
    add(&mut scene, square(), chalk.clone(), columns(0, 8, 0.0));
    let mut morphing = square();
    morphing.morph_targets.push(MorphTarget::new(vec![Vec3::X; 4]));
    let caster = add(&mut scene, morphing, chalk, columns(1, 1, 1.5));
    scene.objects.get_mut(caster).unwrap().morph_weights = vec![1.0];
    let mut frosted = Material::new(Vec4::new(0.5, 1.0, 1.0, 1.0), 0.0, 0.5);
    frosted.transmission = 1.0;
    add(&mut scene, square(), frosted, columns(6, 2, 1.0));
    let lamp = Light::point(4.0 * Vec3::Z, Vec3::X, 30.0).with_cone(Vec3::NEG_Z, 0.9, 1.0);
    scene.lights.insert(lamp.with_shadows());
    scene.environment = Environment::from_equirectangular([2, 1], &[[0.0, 0.5, 0.0]; 2]).ok();
    scene
}

struct Game {
    renderer: Renderer,
    deferred: DeferredRenderer,
    /// Gives each frame work for the compute queue.
    aside: Option<ComputePipeline>,
}

impl Game {
    fn new(device: &Device) -> Self {
        let mut settings = Settings::default();
        settings.shadows = small_shadows();
        let mut deferred = DeferredRenderer::new(device, settings).unwrap();
        // The real blur would take most of the time.
        deferred.replace_shader("environment.comp", &plain_blur("rgb")).unwrap();
        let mut renderer = Renderer::new(device);
        // Only this thread's allocations are counted.
        renderer.options_mut().threads = 1;
        Self { renderer, deferred, aside: None }
    }

    /// Returns each camera's picture.
    fn frame(&mut self, scene: &Scene, cameras: usize) -> framefuse::Result<Vec<Vec<u8>>> {
        let of_engine = |error| match error {
            Error::Engine(error) => error,
            other => panic!("{other}"),
        };
        let cameras = &[camera(), perspective_camera()][..cameras];
        self.deferred.prepare_cameras(scene, cameras).map_err(of_engine)?;
        let mut frame = self.renderer.begin_frame()?;
        if let Some(aside) = &self.aside {
            frame.compute("aside").asynchronous().side_effects().dispatch(aside, [1; 3], &());
        }
        let mut pictures = Vec::new();
        for camera in 0..cameras.len() {
            let target = frame.image("target", TARGET);
            self.deferred.add_camera_to(&mut frame, camera, target).map_err(of_engine)?;
            pictures.push(frame.read_image(target));
        }
        frame.submit()?;
        pictures.iter().map(|picture| Ok(picture.wait()?.to_vec())).collect()
    }
}

#[test]
fn each_call_can_fail_and_the_next_frame_is_right() {
    let layer = Layer::new(layer::Settings::default());
    let gpu = layer.gpu();
    let expected = Game::new(&gpu).frame(&scene(), 2).unwrap();
    let pixels = &expected[0].as_chunks::<4>().0[32..40];
    let is_shaded = Vec::from_iter(pixels.iter().map(|pixel| pixel[0] == 0));
    assert!(pixels.iter().all(|pixel| pixel[1] > 100), "the environment shows: {pixels:?}");
    assert_eq!(is_shaded, [false, true, false, false, false, false, false, false], "{pixels:?}");

    // Pipelines are slow to build, so each try keeps one more, and fails at the next.
    let (mut game, first, mut built) = (Game::new(&gpu), scene(), 0);
    let builders = ["vkCreateGraphicsPipelines", "vkCreateShadersEXT", "vkCreateComputePipelines"];
    let pictures = loop {
        layer.fail(Fault::among(&builders, NO_MEMORY).nth(1).lasting());
        match (game.frame(&first, 2), layer.stop_failing().len()) {
            (Ok(pictures), 0) => break pictures,
            (Err(framefuse::Error::OutOfMemory { .. }), 1..) if built < 99 => built += 1,
            other => panic!("{other:?}"),
        }
    };
    assert!(pictures == expected && built > 0);

    let failed = fail_each_call(&layer, || {
        let (mut errors, scene) = (Vec::new(), scene());
        game.renderer = Renderer::new(&gpu);
        assert!(retry(&mut errors, || game.frame(&scene, 2)) == expected, "{errors:?}");
        errors
    });
    let due =
        ["vkCreateImage", "vkCreateBuffer", "vkCreateComputePipelines", "vkAllocateDescriptorSets"];
    assert!(failed.is_superset(&due.into()), "{failed:?}");
    drop((game, gpu));
    assert_eq!((layer.live_objects(), layer.live_bytes()), Default::default());
}

#[test]
fn an_environment_is_blurred_again_after_a_frame_fails_between_its_submissions() {
    let layer = Layer::new(layer::Settings { compute_family: true, ..Default::default() });
    let mut options = layer.device_options();
    // Validation takes a failed submit for one that runs.
    options.validation = false;
    let device = Device::new(&options).unwrap();
    let (mut game, scene) = (Game::new(&device), scene());
    let aside = ComputePipelineDesc::new("aside", &glsl::compute("void main() {}"));
    game.aside = Some(device.create_compute_pipeline(aside).unwrap());
    let expected = game.frame(&scene, 1).unwrap();
    for (nth, blurs) in [(0, 0), (1, 5)] {
        game.frame(&scene, 1).unwrap();
        layer.fail(Fault::of(SUBMIT, NO_MEMORY).nth(nth));
        assert!(matches!(game.frame(&scene, 1), Err(framefuse::Error::OutOfMemory { .. })));
        assert_eq!(layer.stop_failing(), [SUBMIT]);
        assert!(game.frame(&scene, 1).unwrap() == expected);
        assert_eq!(game.renderer.stats().dispatches, 1 + blurs, "submission {nth}");
    }
}

#[test]
fn a_thousand_frames_of_changing_scenes_hold_the_same() {
    let layer = Layer::new(layer::Settings::default());
    let gpu = layer.gpu();
    let (mut game, mut shown) = (Game::new(&gpu), scene());
    assert_holds_the_same(&layer, 250, |number| {
        if number % 10 == 0 {
            shown = scene();
        }
        let (step, lamp) = (number as f32 / 250.0, shown.lights.iter().next().unwrap().0);
        shown.lights.get_mut(lamp).unwrap().casts_shadows = number % 3 != 1;
        let caster = shown.objects.iter().nth(1).unwrap().0;
        let caster = shown.objects.get_mut(caster).unwrap();
        caster.morph_weights[0] = step;
        caster.transform = Mat4::from_rotation_y(6.0 * step) * columns(1, 1, 1.5);
        game.frame(&shown, if number % 125 < 100 { 2 } else { 1 }).unwrap();
    });
}
