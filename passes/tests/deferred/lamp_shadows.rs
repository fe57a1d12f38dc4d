//! The shadows of point and spot lights, and light that must not get into a corner.

use std::f32::consts::FRAC_PI_2;

use framefuse::Renderer;
use framefuse_passes::glam::{Mat4, Quat, Vec3, Vec4};
use framefuse_passes::{AlphaMode, Camera, Error, Light, Material, Projection, Scene};
use framefuse_testkit::Gpu;

use crate::kit::*;

const LAMP: Vec3 = Vec3::new(0.0, 0.0, 8.0);

/// A wall whose last two columns are a pane. Halfway to the lamp, behind the camera, hang casters
/// that shade columns 1 and 6.
fn wall_and_casters() -> Scene {
    let mut scene = Scene::default();
    add(&mut scene, square(), Material::new(GREEN, 1.0, 1.0), columns(0, 6, 0.0));
    let mut pane = Material::new(BLUE, 1.0, 1.0);
    pane.alpha_mode = AlphaMode::Blend;
    add(&mut scene, square(), pane, columns(6, 2, 0.0));
    for column in [1, 6] {
        let place = Mat4::from_scale(Vec3::new(0.5, 1.0, 1.0)) * columns(column, 1, 4.0);
        add(&mut scene, square(), Material::unlit(RED), place);
    }
    scene
}

#[test]
fn lamps_shade_walls_and_panes_as_far_as_the_maps_go_round() {
    const LIT: &str = "ggggggbb";
    const SHADED: &str = "g.gggg.b";
    let gpu = Gpu::new();
    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    let mut shown = |lamps: &[Light], maps| {
        let mut scene = wall_and_casters();
        lamps.iter().for_each(|&lamp| _ = scene.lights.insert(lamp));
        let mut shadows = small_shadows().unwrap();
        shadows.lamp_maps = maps;
        renderers.1.settings_mut().shadows = Some(shadows);
        spell(&gpu, &mut renderers, &scene)
    };
    let plain = Light::point(LAMP, Vec3::ONE, 1e4);
    let point = plain.with_shadows();
    let [narrow, wide] = [0.7, 1.5].map(|outer| point.with_cone(Vec3::NEG_Z, 0.65, outer));
    assert_eq!(shown(&[plain], 7), LIT);
    for (lamp, maps) in [(narrow, 1), (point, 6), (wide, 6)] {
        assert_eq!([shown(&[lamp], maps), shown(&[lamp], maps - 1)], [SHADED, LIT], "{lamp:?}");
    }

    // The brighter lamp gets the one map, wherever it is in the list, unless it is out of sight.
    let tinted = |color: Vec3| {
        let mut lamp = narrow;
        lamp.color = color;
        lamp
    };
    let [green, blue] = [Vec3::Y, Vec3::Z].map(tinted);
    assert_eq!(shown(&[green, blue], 2), SHADED);
    assert_eq!(shown(&[green, tinted(2.0 * Vec3::Z)], 1), "gggggg.b");
    assert_eq!(shown(&[tinted(2.0 * Vec3::Y), blue], 1), "g.ggggbb");
    let mut unseen = tinted(Vec3::splat(1e6)).with_range(2.0);
    unseen.position.x = 9.0;
    assert_eq!(shown(&[unseen, narrow], 1), SHADED);

    renderers.1.settings_mut().shadows.as_mut().unwrap().lamp_maps = 65;
    let refused = renderers.1.prepare(&Scene::default(), &camera());
    assert!(matches!(refused, Err(Error::Settings { .. })));
}

#[test]
fn each_camera_gives_the_maps_to_the_lamps_nearest_to_it() {
    let (gpu, mut scene) = (Gpu::new(), wall_and_casters());
    for (y, color) in [(1.0, Vec3::Y), (-1.0, Vec3::Z)] {
        let lamp = Light::point(LAMP.with_y(y), color, 1e4).with_cone(Vec3::NEG_Z, 0.7, 0.8);
        scene.lights.insert(lamp.with_shadows());
    }
    let mut cameras = [camera(); 2];
    (cameras[0].position.y, cameras[1].position.y) = (0.1, -0.1);
    let (mut deferred, mut shadows) = (plain_renderer(&gpu), small_shadows().unwrap());
    shadows.lamp_maps = 1;
    deferred.settings_mut().shadows = Some(shadows);
    deferred.prepare_cameras(&scene, &cameras).unwrap();
    let outcome = gpu.run(&mut Renderer::new(&gpu), |frame| {
        [0, 1].map(|camera| {
            let target = frame.image("target", TARGET);
            deferred.add_camera_to(frame, camera, target).unwrap();
            frame.read_image(target)
        })
    });
    let shaded =
        [0, 1].map(|camera| row(&outcome.texels::<[u8; 4]>(camera)).map(|it| it[..3] == [0; 3]));
    assert_eq!(shaded, [1, 6].map(|dark| std::array::from_fn(|column| column == dark)));
}

#[test]
fn each_face_of_a_cube_draws_only_its_own_casters() {
    let gpu = Gpu::new();
    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    renderers.1.settings_mut().shadows = small_shadows();
    for axis in [Vec3::X, Vec3::NEG_X, Vec3::Y, Vec3::NEG_Y, Vec3::Z, Vec3::NEG_Z] {
        let (turn, mut scene) = (Quat::from_rotation_arc(Vec3::Z, axis), Scene::default());
        let mut place = |material, at: Mat4| {
            add(&mut scene, square(), material, Mat4::from_quat(turn) * at);
        };
        place(Material::new(GREEN, 1.0, 1.0), columns(0, 8, 0.0));
        place(
            Material::unlit(RED),
            Mat4::from_scale(Vec3::new(0.5, 0.6, 1.0)) * columns(1, 1, 4.0),
        );
        // Past the lamp's range.
        place(Material::unlit(RED), columns(0, 8, -30.0));
        let lamp = Light::point(turn * LAMP, Vec3::ONE, 1e4).with_range(20.0);
        scene.lights.insert(lamp.with_shadows());
        let camera = Camera::new(2.0 * axis, turn, camera().projection);
        let outcome = draw(&gpu, &mut renderers, (&scene, &camera), SIZE);
        let greens = row(&outcome.texels::<[u8; 4]>(0)).map(|texel| texel[1]);
        assert_eq!(greens, [255, 0, 255, 255, 255, 255, 255, 255], "{axis}");
        // An empty draw for each other face, two casters, the wall, lighting and tone mapping.
        assert_eq!(outcome.stats.draws, 5 + 2 + 1 + 2, "{axis}");
    }
}

#[test]
fn thin_walls_keep_their_corners_dark_and_lit_corners_stay_clean() {
    let gpu = Gpu::new();
    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    // Where a back wall, a ceiling and a left wall meet.
    const CORNER: Vec3 = Vec3::new(-2.0, 2.0, -2.0);
    let mut room = Scene::default();
    let mut chalk = Material::new(Vec4::ONE, 0.0, 1.0);
    chalk.double_sided = true;
    for turn in [Mat4::IDENTITY, Mat4::from_rotation_x(FRAC_PI_2), Mat4::from_rotation_y(FRAC_PI_2)]
    {
        let wall = Mat4::from_translation(-2.0 * Vec3::Z) * Mat4::from_scale(Vec3::splat(4.0));
        add(&mut room, square(), chalk.clone(), turn * wall);
    }
    let lens = Projection::perspective(0.5, 0.1);
    let camera = Camera::looking_at(Vec3::new(0.5, -0.3, 1.0), CORNER, lens);
    let mut picture = |light: Light, shadows| {
        let mut scene = room.clone();
        scene.lights.insert(light);
        renderers.1.settings_mut().shadows = shadows;
        let outcome = draw(&gpu, &mut renderers, (&scene, &camera), [64, 64]);
        Vec::from_iter(outcome.texels::<[u8; 4]>(0).iter().map(|texel| texel[0]))
    };
    let lights = |from: Vec3| {
        let lamp = Light::point(CORNER + 10.0 * from, Vec3::ONE, 200.0).with_cone(-from, 0.5, 0.6);
        [Light::sun(-from, Vec3::ONE, 2.0), lamp.with_shadows()]
    };
    let outside = [Vec3::new(-0.35, 0.8, 0.65), Vec3::new(-0.7, 0.6, 0.5)];
    for light in outside.into_iter().flat_map(lights) {
        assert!(picture(light, None).iter().filter(|red| **red > 50).count() > 1000);
        let brightest = picture(light, small_shadows()).into_iter().max();
        assert_eq!(brightest, Some(0), "{light:?}");
    }
    // From inside, only the pixel in which all three walls meet may go dark.
    for light in lights(Vec3::new(0.5, -0.6, 0.7)) {
        let [with, without] = [small_shadows(), None].map(|shadows| picture(light, shadows));
        let darkened = with.iter().zip(without).filter(|(a, b)| a.abs_diff(*b) > 10).count();
        assert!(darkened <= 1, "{darkened} with {light:?}");
    }
}
