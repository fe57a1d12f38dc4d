//! What the G-buffer pass stores, and which faces it draws.

use framefuse::Renderer;
use framefuse_passes::glam::{Mat4, Vec3, Vec4};
use framefuse_passes::{AlphaMode, GBufferPass, GpuScene, Material, Msaa, Scene, Topology};
use framefuse_testkit::{Gpu, Outcome};

use crate::kit::*;

/// The albedo, normal, HDR and depth images.
fn fill(gpu: &Gpu, scene: &Scene) -> Outcome {
    let (mut copy, mut pass) = (GpuScene::new(gpu).unwrap(), GBufferPass::new(gpu).unwrap());
    copy.update(scene).unwrap();
    pass.prepare(&copy, Msaa::Off).unwrap();
    gpu.run_every_way(|frame| {
        let view = copy.view(frame, &camera(), SIZE).unwrap();
        let filled = pass.add_to(frame, &view).unwrap();
        [filled.albedo, filled.normal, filled.hdr, filled.depth].map(|id| frame.read_image(id))
    })
}

#[test]
fn the_nearest_surface_fills_each_channel() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    let mut near = Material::new(RED, 0.2, 1.0 / 3.0);
    near.emissive = Vec3::new(0.5, 2.0, 12.0);
    add(&mut scene, square(), near, columns(0, 2, 1.0));
    add(&mut scene, tilted_square(2.0), Material::new(GREEN, 1.0, 1.0), columns(1, 2, 0.0));

    let outcome = fill(&gpu, &scene);
    let albedo = [[255, 0, 0, 51], [255, 0, 0, 51], [0, 255, 0, 255], [0; 4]];
    assert_eq!(row(&outcome.texels::<[u8; 4]>(0))[..4], albedo);
    let normal = [[511, 511, 341, 3], [818, 511, 1023, 3], [0; 4]];
    assert_eq!(row(&normals(&outcome, 1))[1..4], normal);
    assert_eq!(row(&light(&outcome, 2))[1..3], [[0.5, 2.0, 12.0], [0.0; 3]]);
    assert_eq!(row(&outcome.texels::<f32>(3))[..4], [0.75, 0.75, 0.5, 0.0]);
}

#[test]
fn maps_are_upright_and_a_mask_cuts_holes() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    let mut material = Material::new(Vec4::ONE, 1.0, 1.0);
    material.alpha_mode = AlphaMode::Mask(0.5);
    let (red, blue, hole) = ([255, 0, 0, 255], [0, 0, 255, 130], [0, 255, 0, 125]);
    material.base_color_map = map(&mut scene, &[red, blue, hole, hole]);
    material.metallic_roughness_map = map(&mut scene, &[[0, 85, 17, 0]]);
    material.normal_map = map(&mut scene, &[[128, 255, 128, 0]]);
    add(&mut scene, square(), material, columns(0, 8, 0.0));

    let outcome = fill(&gpu, &scene);
    let bands = [[255, 0, 0, 17], [0, 0, 255, 17], [0; 4], [0; 4]];
    assert_eq!(outcome.texels::<[u8; 4]>(0), bands.map(|texel| [texel; 16]).concat());
    // The map points up: (1, 255, 1) / 255, which is (0.0028, 0.7057) on the disc.
    assert_eq!(normals(&outcome, 1)[0], [512, 872, 341, 3]);
}

#[test]
fn faces_follow_mirrors_and_vertices_follow_joints() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    let turned = Mat4::from_scale(Vec3::new(-1.0, 1.0, -1.0));
    let mirrored = Mat4::from_scale(Vec3::new(-1.0, 1.0, 1.0));
    let mut both_sides = Material::unlit(GREEN);
    both_sides.double_sided = true;
    add(&mut scene, square(), Material::unlit(RED), columns(0, 1, 0.0) * turned);
    add(&mut scene, square(), both_sides, columns(1, 1, 0.0) * turned);
    add(&mut scene, square(), Material::unlit(RED), columns(2, 1, 0.0) * mirrored);

    // Halfway between staying in column 3 and moving 4 to the right. Joint 9 has no weight.
    let mut skinned = square();
    skinned.joints = vec![[0, 1, 9, 9]; 4];
    skinned.weights = vec![Vec4::new(0.5, 0.5, 0.0, 0.0); 4];
    let posed = add(&mut scene, skinned, Material::unlit(BLUE), columns(3, 1, 0.0));
    let joints = vec![Mat4::IDENTITY, Mat4::from_translation(4.0 * Vec3::X)];
    scene.objects.get_mut(posed).unwrap().joints = joints;

    // A line with no normals shows its colour even in the dark.
    let mut line = framefuse_passes::Mesh::new(vec![-Vec3::Y, Vec3::Y], vec![0, 1]);
    line.topology = Topology::Lines;
    add(&mut scene, line, Material::new(GREEN, 0.0, 1.0), columns(7, 1, 0.0));

    assert_eq!(spell(&gpu, &mut (Renderer::new(&gpu), plain_renderer(&gpu)), &scene), ".gr..b.g");
}
