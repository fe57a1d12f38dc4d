//! Objects are left out of the view and the cascades that they cannot reach.

use framefuse::{ImageDesc, Renderer};
use framefuse_passes::glam::{Mat4, Vec3, Vec4};
use framefuse_passes::{AlphaMode, Light, Material, Scene, Stage};
use framefuse_testkit::Gpu;

use crate::kit::*;

/// Lighting and tone mapping.
const FULLSCREEN: u64 = 2;

#[test]
fn only_what_the_shape_of_the_target_shows_is_drawn() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    let mut pane = Material::unlit(GREEN);
    pane.alpha_mode = AlphaMode::Blend;
    for material in [Material::unlit(RED), pane] {
        for place in [Vec3::ZERO, 12.0 * Vec3::X, 12.0 * Vec3::Y, 9.0 * Vec3::Z] {
            add(&mut scene, square(), material.clone(), Mat4::from_translation(place));
        }
    }
    let (mut renderer, mut deferred) = (Renderer::new(&gpu), plain_renderer(&gpu));
    for camera in [camera(), perspective_camera()] {
        deferred.prepare(&scene, &camera).unwrap();
        let draws = [[8, 8], [32, 8], [8, 8]].map(|size| {
            let desc = ImageDesc::new(TARGET.format, size);
            gpu.run(&mut renderer, |frame| final_image(frame, &deferred, desc)).stats.draws
        });
        assert_eq!(draws, [2, 4, 2].map(|objects| objects + FULLSCREEN));
    }
}

#[test]
fn an_object_that_is_moved_or_posed_into_view_is_drawn() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    let moved = add(&mut scene, square(), Material::unlit(RED), columns(20, 1, 0.0));
    assert_eq!(spell(&gpu, &mut renderers, &scene), "........");
    scene.objects.get_mut(moved).unwrap().transform = columns(7, 1, 0.0);
    assert_eq!(spell(&gpu, &mut renderers, &scene), ".......r");

    // Each joint alone would put it outside. Weights that sum to less than 1 pull it to the origin.
    let far = |x| Mat4::from_translation(Vec3::X * x);
    for (color, weights, joints) in [
        (GREEN, [0.5, 0.5], [far(-40.0) * columns(0, 1, 0.0), far(40.0) * columns(0, 1, 0.0)]),
        (BLUE, [0.125, 0.0], [Mat4::from_scale(Vec3::splat(8.0)) * columns(6, 1, 0.0); 2]),
    ] {
        let mut mesh = square();
        mesh.joints = vec![[0, 1, 0, 0]; 4];
        mesh.weights = vec![Vec4::new(weights[0], weights[1], 0.0, 0.0); 4];
        let posed = add(&mut scene, mesh, Material::unlit(color), Mat4::IDENTITY);
        scene.objects.get_mut(posed).unwrap().joints = joints.into();
    }
    assert_eq!(spell(&gpu, &mut renderers, &scene), "g.....br");
}

#[test]
fn a_cascade_draws_what_can_shade_it_in_as_few_bits_as_will_do() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    scene.lights.insert(Light::sun(Vec3::NEG_Z, Vec3::ONE, 40.0));
    add(&mut scene, square(), Material::new(GREEN, 1.0, 1.0), columns(0, 8, 0.0));
    add(&mut scene, square(), Material::unlit(RED), columns(50, 1, 1.0));
    let caster = add(&mut scene, square(), Material::unlit(RED), Mat4::IDENTITY);
    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    let mut shadows = small_shadows().unwrap();
    shadows.cascades = 1;
    // The maps keep their 32 bits until there is a frame without shadows.
    let (short, long) = ("D16_UNORM", "D32_SFLOAT");
    for (distance, format) in [(50.0, short), (20_000.0, long), (50.0, long), (60.0, short)] {
        if format == short {
            renderers.1.settings_mut().shadows = None;
            draw(&gpu, &mut renderers, (&scene, &camera()), SIZE);
        }
        renderers.1.settings_mut().shadows = Some(shadows);
        scene.objects.get_mut(caster).unwrap().transform = columns(2, 1, distance);
        assert_eq!(spell(&gpu, &mut renderers, &scene), "gg.ggggg", "from {distance}");
        let (renderer, deferred) = (&mut renderers.0, &renderers.1);
        let declaration = &renderer.plan().unwrap().declaration;
        let maps = declaration
            .resources()
            .find(|&own| declaration.resource_name(own) == "shadow maps")
            .unwrap();
        assert_eq!(format!("{:?}", declaration[maps].image().unwrap().format), format);
        let outcome = gpu.run(renderer, |frame| {
            let target = frame.image("target", TARGET);
            let declared = deferred.add_with(frame, target, |frame, hook| {
                if hook.stage == Stage::AfterGBuffer {
                    let maps = frame.image_desc(hook.view.shadow_maps.unwrap())?;
                    assert_eq!(maps.format, framefuse::vk::Format::D32_SFLOAT);
                }
                Ok(())
            });
            declared.unwrap();
            [frame.read_image(target)]
        });
        // The wall and the caster in the map, and the wall in the view.
        assert_eq!(outcome.stats.draws, 3 + FULLSCREEN);
    }
}
