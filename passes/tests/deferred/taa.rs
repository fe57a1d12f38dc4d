//! TAA settles on the share of each pixel that is covered, however things move.

use framefuse::Renderer;
use framefuse_passes::glam::{Mat4, Vec3, Vec4};
use framefuse_passes::{Material, MorphTarget, Scene, Taa};
use framefuse_testkit::Gpu;

use crate::kit::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mover {
    Nothing,
    Object,
    Joint,
    Weight,
    Camera,
}

#[test]
fn history_follows_objects_joints_weights_and_the_camera_and_drops_what_has_gone() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    let mut bar = square();
    (bar.joints, bar.weights) = (vec![[0; 4]; 4], vec![Vec4::X; 4]);
    bar.morph_targets.push(MorphTarget::new(vec![Vec3::X / 3.0; 4]));
    // It covers a quarter of column 2, columns 3 and 4, and three quarters of column 5.
    let place = Mat4::from_translation(-0.25 * Vec3::X) * columns(3, 3, 0.0);
    let place = place * Mat4::from_scale(Vec3::new(1.0, 2.0, 1.0));
    let bar = add(&mut scene, bar, Material::unlit(RED), place);
    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    renderers.1.settings_mut().taa = Some(Taa::default());

    // Light of 1 is averaged as 1/2, so a share s ends as s / (2 - s): 1/7 and 3/5, in sRGB.
    let settled = [0, 0, 106, 255, 255, 203, 0, 0];
    for mover in [Mover::Nothing, Mover::Object, Mover::Joint, Mover::Weight, Mover::Camera] {
        renderers.1.reset_history();
        for frame in 0..8 {
            // One pixel to the right in every other frame, but not in the last.
            let shift = |own| Vec3::X * f32::from(mover == own && frame % 2 == 0);
            let object = scene.objects.get_mut(bar).unwrap();
            object.transform = Mat4::from_translation(shift(Mover::Object)) * place;
            let joint = Mat4::from_translation(shift(Mover::Joint) / 3.0);
            object.joints = vec![joint; usize::from(mover == Mover::Joint)];
            object.morph_weights = vec![shift(Mover::Weight).x];
            let mut camera = camera();
            camera.position -= shift(Mover::Camera);

            let picture = draw(&gpu, &mut renderers, (&scene, &camera), SIZE);
            let reds = row(&picture.texels::<[u8; 4]>(0)).map(|texel| texel[0]);
            let near = reds.iter().zip(settled).all(|(found, red)| found.abs_diff(red) <= 1);
            match frame {
                0 => assert!(reds.iter().all(|red| [0, 255].contains(red)), "{mover:?}: {reds:?}"),
                7 => assert!(near, "{mover:?}: {reds:?}"),
                _ => {}
            }
        }
    }
    scene.objects.remove(bar);
    assert_eq!(spell(&gpu, &mut renderers, &scene), "........");
}

#[test]
fn two_views_that_take_turns_on_one_renderer_each_equal_the_view_drawn_alone() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    add(
        &mut scene,
        square(),
        Material::unlit(RED),
        Mat4::from_translation(-0.25 * Vec3::X) * columns(3, 3, 0.0),
    );
    let cameras = [camera(), perspective_camera()];
    let pictures = |turns: &[usize]| {
        let mut renderer = Renderer::new(&gpu);
        let mut views = cameras.map(|_| plain_renderer(&gpu));
        let mut pictures = [Vec::new(), Vec::new()];
        for &turn in turns {
            views[turn].settings_mut().taa = Some(Taa::default());
            views[turn].prepare(&scene, &cameras[turn]).unwrap();
            let outcome = gpu.run(&mut renderer, |frame| final_image(frame, &views[turn], TARGET));
            pictures[turn].push(outcome.texels::<[u8; 4]>(0));
        }
        pictures
    };
    let [alone, in_turns] =
        [5, 1].map(|run| pictures(&Vec::from_iter((0..10).map(|frame| frame / run % 2))));
    assert_eq!(in_turns, alone);
    assert!(alone.iter().all(|view| view[4].iter().any(|texel| (1..255).contains(&texel[0]))));
}
