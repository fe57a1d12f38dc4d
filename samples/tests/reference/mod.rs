//! The built-in scene looks the same on every driver.

use std::collections::HashMap;
use std::path::Path;

use framefuse::vk::Format;
use framefuse::{ImageDesc, Renderer};
use framefuse_passes::{DeferredRenderer, Scene, Settings};
use framefuse_samples::showcase;
use framefuse_testkit::Gpu;
use image::{Rgb, RgbImage};

use crate::Folder;

const WIDTH: u32 = 192;
const HEIGHT: u32 = 108;
const OBJECTS: u32 = 100;
const LIGHTS: u32 = 12;
const FRAMES: usize = 2;

/// Drawn by lavapipe 25.
const REFERENCE: &[u8] = include_bytes!("terrace.png");
/// In sRGB codes. Lavapipe 22 lies 2 from the reference and SwiftShader 4, through rounding in
/// filters and blending. The faintest loss tested below, that of a puddle, lies 10 from it.
const TOLERANCE: u8 = 5;

/// The most by which all four pixels of any 2 by 2 square differ. Drivers snap vertices to
/// different grids, so a lone pixel on an edge can differ by any amount.
fn distance(a: &RgbImage, b: &RgbImage) -> u8 {
    let pixel = |at| (0..3).map(|channel| a[at][channel].abs_diff(b[at][channel])).fold(0, u8::max);
    let square = |x, y| [(x, y), (x - 1, y), (x, y - 1), (x - 1, y - 1)].map(pixel);
    let squares = (1..HEIGHT).flat_map(|y| (1..WIDTH).map(move |x| square(x, y)));
    squares.filter_map(|square| square.into_iter().min()).fold(0, u8::max)
}

/// Takes out the two things that Vulkan leaves to the driver, and that differ as much as a missing
/// effect would: anisotropic filtering, and the rounding in the mips of the sea's normal map, which
/// tilts the far water.
fn without_driver_choices(mut scene: Scene) -> Scene {
    for id in scene.materials.iter().map(|(id, _)| id).collect::<Vec<_>>() {
        let material = scene.materials.get_mut(id).unwrap();
        let is_sea = material.normal_map.is_some() && material.base_color_map.is_none();
        material.normal_map.take_if(|_| is_sea);
        let maps = [
            &mut material.base_color_map,
            &mut material.metallic_roughness_map,
            &mut material.normal_map,
            &mut material.occlusion_map,
        ];
        maps.into_iter().flatten().for_each(|map| map.sampler = map.sampler.anisotropy(1));
    }
    scene
}

fn demo_settings() -> Settings {
    let mut settings = Settings::all_effects();
    settings.shadows.as_mut().unwrap().distance = showcase::SHADOW_DISTANCE;
    settings
}

struct Studio {
    renderer: Renderer,
    deferred: DeferredRenderer,
    gpu: Gpu,
}

impl Studio {
    fn new() -> Self {
        let gpu = Gpu::new();
        let deferred = DeferredRenderer::new(&gpu, Settings::default()).unwrap();
        Self { renderer: Renderer::new(&gpu), deferred, gpu }
    }

    fn draw(&mut self, scene: &Scene, settings: Settings) -> RgbImage {
        *self.deferred.settings_mut() = settings;
        self.deferred.reset_history();
        let [.., last] = [(); FRAMES].map(|()| {
            self.deferred.prepare(scene, &showcase::camera()).unwrap();
            let deferred = &self.deferred;
            self.gpu.run(&mut self.renderer, |frame| {
                let desc = ImageDesc::new(Format::R8G8B8A8_SRGB, [WIDTH, HEIGHT]);
                let target = frame.image("target", desc);
                deferred.add_to(frame, target).unwrap();
                [frame.read_image(target)]
            })
        });
        let texels = last.texels::<[u8; 4]>(0);
        RgbImage::from_fn(WIDTH, HEIGHT, |x, y| {
            let [red, green, blue, _] = texels[(y * WIDTH + x) as usize];
            Rgb([red, green, blue])
        })
    }
}

#[test]
fn the_demo_matches_the_reference_and_would_not_without_an_effect_or_a_decal() {
    let (folder, mut studio) = (Folder::new(), Studio::new());
    let scene = showcase::scene(OBJECTS, LIGHTS).unwrap();
    let flags = format!("--size {WIDTH}x{HEIGHT} --objects {OBJECTS} --lights {LIGHTS}");
    folder.run(&format!("{flags} --frames {FRAMES} --validate")).unwrap();
    let is_the_demo = studio.draw(&scene, demo_settings()) == folder.picture("framefuse-demo.png");
    assert!(is_the_demo, "this test no longer draws what the demo does");

    let scene = without_driver_choices(scene);
    let reference = image::load_from_memory(REFERENCE).unwrap().into_rgb8();
    let picture = studio.draw(&scene, demo_settings());
    let found = distance(&picture, &reference);
    if found > TOLERANCE {
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join("terrace.png");
        picture.save(&path).unwrap();
        panic!("{} lies {found} from the reference; if it is right, copy it there", path.display());
    }

    let mut expect_noticed = |lost: &str, scene: &Scene, settings| {
        let found = distance(&studio.draw(scene, settings), &reference);
        assert!(found > TOLERANCE, "without {lost}, it lies only {found} from the reference");
    };
    // Light culling changes no pixel.
    type SwitchOff = fn(&mut Settings);
    let effects: [(_, SwitchOff); 4] = [
        ("shadows", |settings| settings.shadows = None),
        ("SSAO", |settings| settings.ssao = None),
        ("TAA", |settings| settings.taa = None),
        ("bloom", |settings| settings.bloom = None),
    ];
    for (name, switch_off) in effects {
        let mut settings = demo_settings();
        switch_off(&mut settings);
        expect_noticed(name, &scene, settings);
    }
    let last_of_each_kind: HashMap<_, _> =
        scene.decals.iter().map(|(id, decal)| (decal.material, id)).collect();
    assert_eq!(last_of_each_kind.len(), 4);
    for id in last_of_each_kind.into_values() {
        let mut scene = scene.clone();
        let lost = scene.decals.remove(id).unwrap();
        expect_noticed(&format!("{lost:?}"), &scene, demo_settings());
    }
}
