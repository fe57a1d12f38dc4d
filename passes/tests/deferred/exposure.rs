//! Light is exposed before it is stored, so its units make no difference.

use framefuse::Renderer;
use framefuse_passes::glam::{Vec3, Vec4};
use framefuse_passes::{
    AlphaMode, Channels, Decal, Error, Light, Material, Scene, Settings, Sky, Taa,
};
use framefuse_testkit::Gpu;

use crate::kit::*;
use crate::whole::{busy_scene, combination};

/// Every source of light, in every pass that draws one, `scale` times as bright.
fn scaled_scene(scale: f32) -> Scene {
    let mut scene = busy_scene();
    let Sky { zenith, horizon, ground, .. } = scene.sky;
    scene.sky = Sky::new(zenith * scale, horizon * scale, ground * scale);
    scene.sky.ambient = Vec3::splat(0.05 * scale);
    scene.lights.insert(Light::point(Vec3::Z, Vec3::ONE, 2.0).with_cone(Vec3::NEG_Z, 0.5, 1.2));
    for id in scene.lights.iter().map(|(id, _)| id).collect::<Vec<_>>() {
        scene.lights.get_mut(id).unwrap().intensity *= scale;
    }

    let mut glowing = Material::new(RED.with_w(0.5), 0.0, 0.5);
    glowing.emissive = Vec3::new(0.1, 0.3, 6.0) * scale;
    glowing.occlusion_map = map(&mut scene, &[[130; 4]]);
    for (first, mut material) in [(0, glowing), (4, Material::unlit(GREEN.with_w(0.5)))] {
        let modes = [AlphaMode::Opaque, AlphaMode::Blend, AlphaMode::Glass, AlphaMode::Opaque];
        for (column, mode) in (first..).zip(modes) {
            material.alpha_mode = mode;
            add(&mut scene, square(), material.clone(), columns(column, 1, -1.0));
        }
        let paint = scene.materials.insert(material);
        scene.decals.insert(Decal::new(paint, columns(first + 2, 2, 0.0), Channels::ALL));
    }
    scene
}

#[test]
fn scaling_all_light_and_the_exposure_inversely_changes_no_byte() {
    let gpu = Gpu::new();
    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    for settings in [Settings::default(), combination(63)] {
        *renderers.1.settings_mut() = settings;
        let mut third_frame = |scales: [f32; 3]| {
            renderers.1.reset_history();
            let [.., last] = scales.map(|scale| {
                let mut camera = perspective_camera();
                camera.exposure = scale.recip();
                draw(&gpu, &mut renderers, (&scaled_scene(scale), &camera), [48, 32])
            });
            last.texels::<[u8; 4]>(0)
        };
        let plain = third_frame([1.0; 3]);
        // Both are far outside what the images of light can hold.
        for scale in [2.0_f32.powi(24), 2.0_f32.powi(-24)] {
            assert!(third_frame([scale; 3]) == plain, "{scale} with {settings:?}");
        }
    }
}

#[test]
fn daylight_is_exposed_and_unlit_colours_are_not() {
    let (gpu, mut scene, mut camera) = (Gpu::new(), Scene::default(), camera());
    add(&mut scene, square(), Material::new(Vec4::ONE, 0.0, 1.0), columns(0, 1, 0.0));
    add(&mut scene, square(), Material::new(Vec4::ONE, 1.0, 0.5), columns(1, 1, 0.0));
    add(&mut scene, square(), Material::unlit(0.5 * GREEN), columns(2, 1, 0.0));
    let lux = 100_000.0;
    scene.lights.insert(Light::sun(Vec3::NEG_Z, Vec3::X, lux));
    camera.exposure = std::f32::consts::PI * 100.0 / 97.0 / lux;
    let mut deferred = plain_renderer(&gpu);
    deferred.prepare(&scene, &camera).unwrap();
    let outcome = gpu.run(&mut Renderer::new(&gpu), |frame| {
        let target = frame.image("target", TARGET);
        let gbuffer = deferred.add_to(frame, target).unwrap();
        [frame.read_image(gbuffer.hdr)]
    });
    // Paper gives 0.97 E / π, and this metal's highlight 4 E / π, which is 4.124.
    let [paper, highlight, unlit, ..] = row(&light(&outcome, 0));
    assert_eq!([paper, highlight, unlit], [[1.0, 0.0, 0.0], [4.125, 0.0, 0.0], [0.0, 0.5, 0.0]]);

    for exposure in [0.0, -1.0, f32::INFINITY, f32::NAN] {
        camera.exposure = exposure;
        assert!(matches!(deferred.prepare(&scene, &camera), Err(Error::Camera { .. })));
    }
}

#[test]
fn the_history_follows_a_change_of_exposure() {
    let (gpu, mut scene, mut camera) = (Gpu::new(), Scene::default(), camera());
    let mut lamp = Material::new(Vec4::W, 1.0, 1.0);
    lamp.emissive = Vec3::X;
    // It covers a quarter of column 2, columns 3 and 4, and three quarters of column 5.
    let mut place = columns(3, 3, 0.0);
    (place.w_axis.x, place.y_axis.y) = (0.25, 16.0);
    add(&mut scene, square(), lamp, place);
    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    renderers.1.settings_mut().taa = Some(Taa::default());
    for _ in 0..8 {
        draw(&gpu, &mut renderers, (&scene, &camera), SIZE);
    }

    // The borders have settled at 1/7 and 3/5. Halved, and averaged 8 to 1 with a frame of 0 and
    // 1/2, they are 8/127 and 85/266. Not halved, they would come out as 99 and 188.
    camera.exposure = 0.5;
    let picture = draw(&gpu, &mut renderers, (&scene, &camera), SIZE);
    let reds = row(&picture.texels::<[u8; 4]>(0)).map(|texel| texel[0]);
    let expected = [0, 0, 71, 188, 188, 153, 0, 0];
    assert!(reds.iter().zip(expected).all(|(found, red)| found.abs_diff(red) <= 1), "{reds:?}");
}
