//! Ambient light, and its occlusion in a right-angled groove.

use std::f32::consts::{PI, SQRT_2};

use framefuse::{Feature, Renderer};
use framefuse_passes::glam::{Mat4, Vec3, Vec4};
use framefuse_passes::{
    AlphaMode, DeferredRenderer, GBufferPass, GpuScene, LightingPass, Material, Msaa, Scene, Ssao,
    SsaoPass,
};
use framefuse_testkit::Gpu;

use crate::kit::*;
use crate::whole::{busy_scene, combination};

/// The open share at this distance from a wall. Probes are from 0.1 to 1 long, and their directions
/// project evenly onto a disc, of which the wall cuts off a segment.
fn open_share(distance: f32) -> f32 {
    let segment = |cut: f32| (cut.acos() - cut * (1.0 - cut * cut).sqrt()) / PI;
    let lengths = (0..90).map(|step| 0.105 + 0.01 * step as f32);
    1.0 - lengths.map(|length| segment((distance / length).min(1.0))).sum::<f32>() / 90.0
}

#[test]
fn a_groove_hides_the_share_of_ambient_light_that_its_geometry_gives() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    scene.sky.ambient = Vec3::splat(2.0);
    // Its floor runs down the middle, and its sides reach 2 to the left and right.
    for side in [-1.0, 1.0] {
        let slope =
            Mat4::from_translation(Vec3::X * side) * Mat4::from_rotation_y(-side * PI / 4.0);
        let size = Mat4::from_scale(Vec3::new(2.0 * SQRT_2, 8.0, 1.0));
        add(&mut scene, square(), Material::new(Vec4::ONE, 0.0, 1.0), slope * size);
    }
    let (mut copy, mut fill) = (GpuScene::new(&gpu).unwrap(), GBufferPass::new(&gpu).unwrap());
    let (ssao, lighting) = (SsaoPass::new(&gpu).unwrap(), LightingPass::new(&gpu).unwrap());
    copy.update(&scene).unwrap();
    fill.prepare(&copy, Msaa::Off).unwrap();
    let mut settings = Ssao::default();
    (settings.radius, settings.strength) = (1.0, 1.0);

    let outcome = gpu.run(&mut Renderer::new(&gpu), |frame| {
        let view = copy.view(frame, &camera(), [128, 128]).unwrap();
        let mut gbuffer = fill.add_to(frame, &view).unwrap();
        let open = ssao.add_to(frame, &view, gbuffer.depth, &settings).unwrap();
        gbuffer.occlusion = Some(open);
        lighting.add_to(frame, &view, &gbuffer).unwrap();
        [frame.read_image(open), frame.read_image(gbuffer.hdr)]
    });
    let (open, lit) = (outcome.texels::<f32>(0), light(&outcome, 1));
    // The rows cross the border between two workgroups.
    for at in 128 * 54..128 * 58 {
        let x = ((at % 128) as f32 - 63.5).abs() / 16.0;
        let (found, [light, ..]) = (open[at], lit[at]);
        if x > 1.0 {
            // White paint gives back all that it gets, and the background gets none.
            assert_eq!((found, light), (1.0, if x < 2.0 { 2.0 } else { 0.0 }), "at {x}");
            continue;
        }
        let filter = [(-2.0, 0.5), (-1.0, 1.0), (0.0, 1.0), (1.0, 1.0), (2.0, 0.5)];
        let shares =
            filter.map(|(step, weight)| weight * open_share(SQRT_2 * (x + step / 16.0).abs()));
        let expected = shares.iter().sum::<f32>() / 4.0;
        assert!((found - expected).abs() < 0.06, "{found} at {x}, not {expected}");
        assert!((light / (2.0 * found) - 1.0).abs() < 1.0 / 64.0, "{light} under {found}");
    }
}

#[test]
fn the_prepass_keeps_the_g_buffer_in_one_scope_and_changes_no_pixel() {
    let (gpu, mut scene) = (Gpu::new(), busy_scene());
    let mut fence = Material::new(RED, 0.0, 1.0);
    fence.alpha_mode = AlphaMode::Mask(0.5);
    fence.base_color_map = map(&mut scene, &[[255; 4], [0; 4], [255; 4], [0; 4]]);
    add(&mut scene, square(), fence, columns(0, 3, 0.8));
    add(&mut scene, square(), Material::new(Vec4::ONE, 0.0, 1.0), columns(0, 4, 0.6));
    let mut deferred = DeferredRenderer::new(&gpu, combination(31)).unwrap();
    let [late, early, without] = [Some(true), Some(false), None].map(|sees_hooks| {
        let ssao = &mut deferred.settings_mut().ssao;
        *ssao = sees_hooks.map(|sees_hooks| {
            let mut ssao = Ssao::default();
            ssao.sees_hooks = sees_hooks;
            ssao
        });
        deferred.reset_history();
        deferred.prepare(&scene, &perspective_camera()).unwrap();
        gpu.run(&mut Renderer::new(&gpu), |frame| {
            let target = frame.image("target", framefuse::ImageDesc::new(TARGET.format, [48, 32]));
            deferred.add_with(frame, target, |_, _| Ok(())).unwrap();
            [frame.read_image(target)]
        })
    });
    assert!(early.bytes == late.bytes && early.bytes != without.bytes);
    let is_whole = [late, early].map(|outcome| {
        let whole = ["g-buffer", "decals", "lighting", "transparency"];
        outcome.plan.scope_names().iter().any(|names| names.starts_with(&whole))
    });
    assert_eq!(is_whole, [false, gpu.merges_with(Feature::DepthLocalRead)]);
}
