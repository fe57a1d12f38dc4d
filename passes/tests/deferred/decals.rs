//! Decals change the channels that they name, within their boxes.

use framefuse_passes::glam::{Mat4, Vec3};
use framefuse_passes::{Channels, Decal, DecalPass, GBufferPass, GpuScene, Material, Msaa, Scene};
use framefuse_testkit::Gpu;

use crate::kit::*;

#[test]
fn write_masks_choose_the_channels() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    add(&mut scene, tilted_square(8.0), Material::new(RED, 0.2, 1.0), columns(0, 8, 0.0));

    let mut paint = Material::new(BLUE, 0.8, 1.0 / 3.0);
    paint.emissive = Vec3::new(1.0, 2.0, 4.0);
    let half = scene.materials.insert(Material::new(BLUE.with_w(0.5), 1.0, 0.0));
    let paint = scene.materials.insert(paint);
    let mirror = Mat4::from_scale(Vec3::new(-1.0, 1.0, 1.0));
    // This one reaches past the camera, and past the far plane.
    let deep = Mat4::from_scale(Vec3::new(1.0, 1.0, 20.0));
    for (material, transform, channels) in [
        (paint, columns(0, 1, 0.0), Channels::BASE_COLOR),
        (paint, columns(1, 1, 0.0) * mirror, Channels::METALLIC),
        (paint, columns(2, 1, 0.0) * deep, Channels::ROUGHNESS),
        (paint, columns(3, 1, 0.0), Channels::NORMAL),
        (paint, columns(4, 1, 0.0), Channels::EMISSIVE),
        (paint, columns(5, 1, 0.0), Channels::ALL),
        (half, columns(6, 1, 0.0), Channels::METALLIC),
        (paint, columns(7, 1, 1.0), Channels::ALL),
        (paint, columns(7, 1, -1.0), Channels::ALL),
        (paint, Mat4::ZERO, Channels::ALL),
    ] {
        scene.decals.insert(Decal::new(material, transform, channels));
    }

    let mut copy = GpuScene::new(&gpu).unwrap();
    let (mut fill, mut decals) = (GBufferPass::new(&gpu).unwrap(), DecalPass::new(&gpu).unwrap());
    copy.update(&scene).unwrap();
    fill.prepare(&copy, Msaa::Off).unwrap();
    decals.prepare(&copy, Msaa::Off).unwrap();
    let outcome = gpu.run_every_way(|frame| {
        let view = copy.view(frame, &camera(), SIZE).unwrap();
        let gbuffer = fill.add_to(frame, &view).unwrap();
        decals.add_to(frame, &view, &gbuffer).unwrap();
        [gbuffer.albedo, gbuffer.normal, gbuffer.hdr].map(|image| frame.read_image(image))
    });

    let mut albedo = [[255, 0, 0, 51]; 8];
    (albedo[0], albedo[1][3], albedo[5]) = ([0, 0, 255, 51], 204, [0, 0, 255, 204]);
    let mut found = row(&outcome.texels::<[u8; 4]>(0));
    // Halfway from 51 to 255 is 25.5 + 127.5, and each of the two draws may round either way.
    assert!((152..=154).contains(&found[6][3]), "{found:?}");
    found[6][3] = 51;
    assert_eq!(found, albedo);

    let mut normal = [[818, 511, 1023, 3]; 8];
    (normal[2][2], normal[3][0], normal[5]) = (341, 511, [511, 511, 341, 3]);
    assert_eq!(row(&normals(&outcome, 1)), normal);

    let mut emitted = [[0.0; 3]; 8];
    emitted[4..6].fill([1.0, 2.0, 4.0]);
    assert_eq!(row(&light(&outcome, 2)), emitted);
}
