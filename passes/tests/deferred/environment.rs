//! Light from a panorama.

use framefuse::Renderer;
use framefuse_passes::glam::{Mat4, Vec3, Vec4};
use framefuse_passes::{Environment, Error, Material, Scene};
use framefuse_testkit::Gpu;

use crate::kit::*;

/// Red all over the upper half, green over the half towards +X, and blue over that towards -Z.
fn halves() -> Environment {
    let texel = |at: usize| {
        let (x, y) = (at % 128, at / 128);
        [y < 32, x >= 64, (32..96).contains(&x)].map(|lit| 0.5 * f32::from(lit))
    };
    Environment::from_equirectangular([128, 64], &Vec::from_iter((0..128 * 64).map(texel))).unwrap()
}

#[test]
fn paint_gets_the_cosine_mean_a_mirror_the_image_and_it_is_blurred_once() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    let normal = Vec3::new(0.3, -0.3, 0.82_f32.sqrt());
    for (column, metallic, roughness) in [(0, 0.0, 1.0), (1, 1.0, 0.0), (2, 1.0, 0.25)] {
        let mut mesh = square();
        mesh.normals = vec![normal * Vec3::new(1.0, 8.0, 1.0); 4];
        let material = Material::new(Vec4::ONE, metallic, roughness);
        add(&mut scene, mesh, material, columns(column, 1, 0.0));
    }
    scene.environment = Some(halves());
    let (mut renderer, mut deferred) = (Renderer::new(&gpu), plain_renderer(&gpu));

    // A frame that is dropped does not count.
    deferred.prepare(&scene, &camera()).unwrap();
    let mut frame = renderer.begin_frame().unwrap();
    let target = frame.image("target", TARGET);
    deferred.add_to(&mut frame, target).unwrap();
    drop(frame);

    for (intensity, visible, dispatches) in [(1.0, true, 5), (2.0, false, 0), (1.0, true, 0)] {
        let environment = scene.environment.as_mut().unwrap();
        (environment.intensity, environment.visible) = (intensity, visible);
        deferred.prepare_cameras(&scene, &[camera(); 2]).unwrap();
        let outcome = gpu.run(&mut renderer, |frame| {
            [0, 1].map(|index| {
                let target = frame.image("target", TARGET);
                let gbuffer = deferred.add_camera_to(frame, index, target).unwrap();
                frame.read_image(gbuffer.hdr)
            })
        });
        assert_eq!(outcome.stats.dispatches, dispatches);
        assert!(outcome.bytes[0] == outcome.bytes[1]);

        // A half of the sphere gives (1 + cos) / 2 of its light. The background lies on two borders.
        let paint = 0.5 + 0.5 * Vec3::new(normal.y, normal.x, -normal.z);
        let behind = Vec3::new(0.5, 0.5, 1.0) * f32::from(visible);
        // The fit of the split sum loses 55% of the roughness.
        let expected = [paint, Vec3::Y, 0.8625 * Vec3::Y, behind];
        for (found, expected) in light(&outcome, 0).into_iter().zip(expected) {
            let found = Vec3::from(found) / (0.5 * intensity);
            assert!(found.abs_diff_eq(expected, 0.04), "{found}, not {expected}");
        }
    }
}

#[test]
fn a_replaced_shader_blurs_an_environment_that_is_already_in_use() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    add(&mut scene, square(), Material::new(Vec4::ONE, 0.0, 1.0), columns(0, 4, 0.0));
    scene.environment =
        Some(Environment::from_equirectangular([2, 1], &[[9.0, 0.0, 0.0]; 2]).unwrap());
    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    assert_eq!(spell(&gpu, &mut renderers, &scene), "rrrrrrrr");
    renderers.1.replace_shader("environment.comp", &plain_blur("grb")).unwrap();
    assert_eq!(spell(&gpu, &mut renderers, &scene), "ggggrrrr");
}

#[test]
fn a_bad_environment_is_an_error_and_the_mended_scene_draws() {
    let refuses = |size, rgb: &[[f32; 3]]| {
        matches!(Environment::from_equirectangular(size, rgb), Err(Error::Environment { .. }))
    };
    assert!(refuses([0, 0], &[]) && refuses([2, 1], &[[1.0; 3]]));
    assert!([-1.0, f32::NAN, f32::INFINITY].iter().all(|&bad| refuses([1, 1], &[[0.0, bad, 0.0]])));

    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    add(&mut scene, square(), Material::unlit(RED), Mat4::from_scale(Vec3::splat(8.0)));
    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    scene.environment.insert(halves()).intensity = f32::NAN;
    assert!(matches!(renderers.1.prepare(&scene, &camera()), Err(Error::Environment { .. })));
    scene.environment = None;
    assert_eq!(spell(&gpu, &mut renderers, &scene), "rrrrrrrr");
}
