//! What a frame does not pay for again: allocations, plans and pipelines.

use std::f32::consts::PI;

use framefuse::Renderer;
use framefuse_passes::glam::{Mat4, Quat, Vec3, Vec4};
use framefuse_passes::{AlphaMode, Camera, Light, Material, Mesh, MorphTarget, Scene, Settings};
use framefuse_testkit::{Gpu, heap};

use crate::kit::*;
use crate::whole::{busy_scene, combination};

#[global_allocator]
static HEAP: heap::Counting = heap::Counting;

#[test]
fn moving_objects_lights_decals_and_the_camera_allocates_nothing() {
    settles(combination(0));
}

#[test]
fn nor_does_it_with_every_effect_and_msaa() {
    settles(combination(63));
}

fn settles(settings: Settings) {
    let (gpu, mut scene, mut camera) = (Gpu::new(), busy_scene(), perspective_camera());
    let (mut renderer, mut deferred) = (Renderer::new(&gpu), plain_renderer(&gpu));
    *deferred.settings_mut() = settings;
    // Only this thread's allocations are counted.
    renderer.options_mut().threads = 1;
    let image = gpu.create_image("target", TARGET).unwrap();
    let objects: Vec<_> = scene.objects.iter().map(|(id, _)| id).collect();
    let lamp = scene.lights.iter().last().unwrap().0;
    let mut morphing = square();
    morphing.morph_targets.push(MorphTarget::new(vec![Vec3::X; 4]));
    let mut frosted = Material::new(Vec4::ONE, 0.0, 0.5);
    frosted.transmission = 1.0;
    // It passes through the panes, which so change sides of the backdrop.
    let mover = add(&mut scene, morphing, frosted, columns(3, 1, -1.2));
    scene.objects.get_mut(mover).unwrap().morph_weights = vec![0.0];
    let decal = scene.decals.iter().last().unwrap().0;

    let frame = |index: u8| {
        let before = heap::allocations();
        objects.iter().for_each(|&id| scene.objects.get_mut(id).unwrap().transform.w_axis.x += 0.1);
        let light = scene.lights.get_mut(lamp).unwrap();
        light.position += Vec3::X;
        (light.casts_shadows, light.range) = (index != 10, if index == 13 { 0.1 } else { 20.0 });
        let mover = scene.objects.get_mut(mover).unwrap();
        mover.morph_weights[0] = f32::from(index / 12);
        mover.transform.w_axis.z += 0.1;
        scene.decals.get_mut(decal).unwrap().transform.w_axis.y += 0.1;
        camera.position.z += 0.1;

        deferred.prepare(&scene, &camera).unwrap();
        let mut frame = renderer.begin_frame().unwrap();
        let target = frame.import_image("target", &image);
        deferred.add_to(&mut frame, target).unwrap();
        frame.submit().unwrap();
        (heap::allocations() - before, renderer.stats().compiled, renderer.stats().pipelines_built)
    };
    let frames: Vec<_> = (0..16).map(frame).collect();
    assert!(frames[0].0 > 0, "the counter works");
    assert_eq!(frames[8..], [(0, false, 0); 8], "{frames:?}");
}

/// An object for each kind of pipeline, all about the origin.
fn one_of_each_kind() -> Scene {
    let mut scene = Scene::default();
    scene.lights.insert(Light::sun(Vec3::NEG_Z, Vec3::ONE, 2.0));
    let chalk = Material::new(Vec4::ONE, 0.0, 1.0);
    // It comes first among its kind, and has no draw to stand for them.
    add(&mut scene, Mesh::default(), chalk.clone(), Mat4::IDENTITY);
    for (column, alpha_mode) in
        (0..).zip([AlphaMode::Opaque, AlphaMode::Mask(0.5), AlphaMode::Blend])
    {
        let mut material = Material::unlit(RED);
        material.alpha_mode = alpha_mode;
        add(&mut scene, square(), material, columns(column, 1, 0.0));
    }
    let mirror = Mat4::from_scale(Vec3::new(-1.0, 1.0, 1.0));
    add(&mut scene, square(), chalk.clone(), columns(3, 1, 0.0) * mirror);
    let mut skinned = square();
    (skinned.joints, skinned.weights) = (vec![[0; 4]; 4], vec![Vec4::X; 4]);
    let posed = add(&mut scene, skinned, chalk, columns(4, 1, 0.0));
    scene.objects.get_mut(posed).unwrap().joints = vec![Mat4::IDENTITY];
    scene
}

#[test]
fn nor_does_turning_from_the_sky_to_objects_that_then_start_to_move() {
    let (gpu, mut scene) = (Gpu::new(), one_of_each_kind());
    let (mut renderer, mut deferred) = (Renderer::new(&gpu), plain_renderer(&gpu));
    *deferred.settings_mut() = combination(31);
    deferred.settings_mut().exact_unlit = true;
    renderer.options_mut().threads = 1;
    let images = [(); 2].map(|()| gpu.create_image("target", TARGET).unwrap());
    let objects: Vec<_> = scene.objects.iter().map(|(id, _)| id).collect();
    let facing = Camera::new(20.0 * Vec3::Z, Quat::IDENTITY, perspective_camera().projection);
    let away = Camera::new(facing.position, Quat::from_rotation_y(PI), facing.projection);

    let mut frame = |cameras: [Camera; 2], step: f32| {
        let before = heap::allocations();
        objects
            .iter()
            .for_each(|&id| scene.objects.get_mut(id).unwrap().transform.w_axis.x += step);
        deferred.prepare_cameras(&scene, &cameras).unwrap();
        let mut frame = renderer.begin_frame().unwrap();
        for (camera, image) in images.iter().enumerate() {
            let target = frame.import_image("target", image);
            deferred.add_camera_to(&mut frame, camera, target).unwrap();
        }
        frame.submit().unwrap();
        (heap::allocations() - before, renderer.stats().compiled, renderer.stats().pipelines_built)
    };
    (0..8).for_each(|_| _ = frame([away; 2], 0.0));
    let turns = [[facing, away], [away; 2], [away; 2], [facing; 2]];
    assert_eq!(turns.map(|cameras| frame(cameras, 0.0)), [(0, false, 0); 4]);
    assert_eq!([0.1, 0.1, 0.0].map(|step| frame([facing; 2], step)), [(0, false, 0); 3]);
}

#[test]
fn switching_an_effect_on_and_off_compiles_nothing_twice() {
    let (gpu, scene, camera) = (Gpu::new(), busy_scene(), perspective_camera());
    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    let mut cost = |bits| {
        *renderers.1.settings_mut() = combination(bits);
        let stats = draw(&gpu, &mut renderers, (&scene, &camera), SIZE).stats;
        (stats.compiled, stats.pipelines_built)
    };
    for others in [0, 63] {
        for bit in 0..6 {
            // Two frames of each, since TAA's first has no history.
            let round = [others ^ 1 << bit, others ^ 1 << bit, others, others];
            assert!(round.map(&mut cost)[0].0, "the count works: bit {bit} of {others}");
            assert_eq!(round.map(&mut cost), [(false, 0); 4], "bit {bit} of {others}");
        }
    }
}

#[test]
fn resizing_builds_no_pipeline() {
    let (scene, camera) = (busy_scene(), perspective_camera());
    for bits in [0, 31, 63] {
        let gpu = Gpu::new();
        let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
        *renderers.1.settings_mut() = combination(bits);
        // The bloom chain has 1, 1, 1, 3 and 2 mips.
        let built = [[8, 8], [1, 1], [21, 13], [64, 48], [16, 40]]
            .map(|size| draw(&gpu, &mut renderers, (&scene, &camera), size).stats.pipelines_built);
        assert!(built[0] > 0 && built[1..] == [0; 4], "{bits:06b}: {built:?}");
    }
}
