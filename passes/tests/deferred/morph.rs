//! Morph targets, in each pass that draws meshes. Their motion is tested with TAA.

use framefuse::Renderer;
use framefuse_passes::glam::{Mat4, Vec3, Vec4};
use framefuse_passes::{
    AlphaMode, Error, GBufferPass, GpuScene, Light, Material, Mesh, MorphTarget, Msaa, Scene,
};
use framefuse_testkit::Gpu;

use crate::kit::*;

/// Target `n` of its 60 moves it `n` to the right.
fn slider() -> Mesh {
    let mut mesh = square();
    mesh.morph_targets.extend((0..60).map(|n| MorphTarget::new(vec![n as f32 * Vec3::X; 4])));
    (mesh.joints, mesh.weights) = (vec![[1; 4]; 4], vec![Vec4::X; 4]);
    mesh
}

#[test]
fn weights_add_up_before_the_joints_and_bring_objects_into_view() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    let mut pane = Material::unlit(GREEN);
    pane.alpha_mode = AlphaMode::Blend;
    let red = add(&mut scene, slider(), Material::unlit(RED), columns(0, 1, 0.0));
    let green = add(&mut scene, slider(), pane, columns(64, 1, 0.0));
    assert_eq!(spell(&gpu, &mut renderers, &scene), "r.......");

    let mut weigh = |scene: &mut Scene, id, weights: Vec<f32>| {
        scene.objects.get_mut(id).unwrap().morph_weights = weights;
        spell(&gpu, &mut renderers, scene)
    };
    let last = |weight| [vec![0.0; 59], vec![weight]].concat();
    assert_eq!(weigh(&mut scene, red, vec![0.0, 0.0, 0.5]), ".r......");
    assert_eq!(weigh(&mut scene, green, last(-1.0)), ".r...g..");
    // All 60 at once come to 1770 / 590, and the spare weights count for nothing.
    assert_eq!(weigh(&mut scene, red, vec![1.0 / 590.0; 70]), "...r.g..");
    // The joint doubles its width and how far it has moved.
    let stretch =
        Mat4::from_translation(0.5 * Vec3::X) * Mat4::from_scale(Vec3::new(2.0, 1.0, 1.0));
    scene.objects.get_mut(red).unwrap().joints = vec![Mat4::ZERO, stretch];
    assert_eq!(weigh(&mut scene, red, vec![0.0, 1.0]), "..rr.g..");

    // A caster behind the camera morphs over a wall.
    let mut scene = Scene::default();
    scene.lights.insert(Light::sun(Vec3::NEG_Z, Vec3::ONE, 40.0));
    add(&mut scene, square(), Material::new(GREEN, 1.0, 1.0), columns(0, 8, 0.0));
    let caster = add(&mut scene, slider(), Material::unlit(RED), columns(61, 1, 4.0));
    scene.objects.get_mut(caster).unwrap().morph_weights = last(-1.0);
    renderers.1.settings_mut().shadows = small_shadows();
    assert_eq!(spell(&gpu, &mut renderers, &scene), "gg.ggggg");

    scene.objects.get_mut(caster).unwrap().morph_weights[3] = f32::NAN;
    let refused = renderers.1.prepare(&scene, &camera());
    assert!(matches!(refused, Err(Error::MorphWeight { target: 3, .. })));
    for normals in [vec![Vec3::X; 3], vec![Vec3::NAN; 4]] {
        let mut mesh = slider();
        mesh.morph_targets[7].normals = normals;
        let refused = mesh.check();
        assert!(matches!(refused, Err(Error::MorphTarget { target: 7, attribute: "normals", .. })));
    }
}

#[test]
fn normals_and_tangents_morph_if_the_mesh_has_them() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    let mut turning = MorphTarget::default();
    turning.normals = vec![2.0 * (Vec3::new(0.96, 0.0, 0.28) - Vec3::Z); 4];
    let mut rolling = MorphTarget::default();
    rolling.tangents = vec![2.0 * (Vec3::Y - Vec3::X); 4];
    let mut smooth = square();
    smooth.normals = vec![Vec3::Z; 4];
    let chalk = Material::new(Vec4::ONE, 0.0, 1.0);
    let mut bent = chalk.clone();
    bent.normal_map = map(&mut scene, &[[250, 128, 163, 255]]);
    let [along_x, along_y] = [Vec3::X, Vec3::Y].map(|tangent| {
        let mut mesh = smooth.clone();
        mesh.tangents = vec![tangent.extend(1.0); 4];
        mesh
    });
    let cases = [
        (smooth.clone(), &turning, &chalk),
        (square(), &turning, &chalk),
        (along_x, &rolling, &bent),
        (along_y, &MorphTarget::default(), &bent),
    ];
    for (column, (mut mesh, target, material)) in (0..).zip(cases) {
        mesh.morph_targets.push(target.clone());
        let id = add(&mut scene, mesh, material.clone(), columns(column, 1, 0.0));
        scene.objects.get_mut(id).unwrap().morph_weights = vec![0.5];
    }

    let (mut copy, mut pass) = (GpuScene::new(&gpu).unwrap(), GBufferPass::new(&gpu).unwrap());
    copy.update(&scene).unwrap();
    pass.prepare(&copy, Msaa::Off).unwrap();
    let outcome = gpu.run(&mut Renderer::new(&gpu), |frame| {
        let view = copy.view(frame, &camera(), SIZE).unwrap();
        let normal = pass.add_to(frame, &view).unwrap().normal;
        [frame.read_image(normal)]
    });
    let found = row(&normals(&outcome, 0)).map(|[x, y, ..]| [x, y]);
    assert_eq!(found[..2], [[818, 511], [511, 511]]);
    assert!(found[2] == found[3] && found[2][1] > 800, "{found:?}");
}
