//! The transparency pass alone, over images of the test's own.

use std::f32::consts::PI;

use framefuse_passes::glam::{Vec3, Vec4};
use framefuse_passes::{
    AlphaMode, GBuffer, GpuScene, Light, Material, Msaa, Scene, TransparencyPass,
};
use framefuse_testkit::Gpu;

use crate::kit::*;

#[test]
fn panes_blend_from_back_to_front_and_glass_keeps_its_reflection() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    let mut pane = |mut material: Material, alpha_mode, transform| {
        (material.base_color.w, material.alpha_mode) = (0.5, alpha_mode);
        add(&mut scene, square(), material, transform);
    };
    // Green is over red in column 1, though it comes first. The third is behind the wall.
    pane(Material::unlit(GREEN), AlphaMode::Blend, columns(1, 2, 1.0));
    pane(Material::unlit(RED), AlphaMode::Blend, columns(0, 2, 0.5));
    pane(Material::unlit(RED), AlphaMode::Blend, columns(3, 1, -1.0));
    let metal = Material::new(Vec4::X, 1.0, 1.0);
    pane(metal.clone(), AlphaMode::Blend, columns(4, 1, 1.0));
    pane(metal, AlphaMode::Glass, columns(5, 1, 1.0));
    scene.lights.insert(Light::sun(Vec3::NEG_Z, Vec3::ONE, 8.0 * PI));

    let (mut copy, mut pass) = (GpuScene::new(&gpu).unwrap(), TransparencyPass::new(&gpu).unwrap());
    copy.update(&scene).unwrap();
    pass.prepare(&copy, &camera()).unwrap();
    let outcome = gpu.run_every_way(|frame| {
        let view = copy.view(frame, &camera(), SIZE).unwrap();
        let GBuffer { hdr, depth, .. } = GBuffer::new(frame, SIZE, Msaa::Off);
        frame
            .raster("wall")
            .color(0, hdr)
            .depth(depth)
            .clear(hdr, BLUE.to_array())
            .clear(depth, 0.5);
        pass.add_to(frame, &view, hdr, depth).unwrap();
        [frame.read_image(hdr)]
    });

    let found = row(&light(&outcome, 0));
    let blended = [[0.5, 0.0, 0.5], [0.25, 0.5, 0.25], [0.0, 0.5, 0.5], [0.0, 0.0, 1.0]];
    assert_eq!(found[..4], blended);
    // The metal reflects 8π / 4π = 2 of red. Glass also holds back what it mirrors.
    assert_eq!((found[4], found[5][0]), ([1.0, 0.0, 0.5], 2.0));
    assert!((0.4..0.5).contains(&found[5][2]), "{found:?}");
}
