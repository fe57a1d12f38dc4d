//! A scene that changes between frames, rightly and wrongly.

use framefuse::Renderer;
use framefuse_passes::glam::{Mat4, Vec3, Vec4};
use framefuse_passes::{
    AlphaMode, Channels, Decal, Error, GBufferPass, GpuScene, Light, Material, Msaa, Scene,
};
use framefuse_testkit::Gpu;

use crate::kit::*;

#[test]
fn the_picture_follows_each_change() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    let mut expect = |scene: &Scene, row| assert_eq!(spell(&gpu, &mut renderers, scene), row);
    expect(&scene, "........");

    let first = add(&mut scene, square(), Material::unlit(RED), columns(0, 2, 0.0));
    let (mesh, material) = scene.objects.get(first).map(|it| (it.mesh, it.material)).unwrap();
    expect(&scene, "rr......");
    let saved = scene.clone();
    scene.objects.get_mut(first).unwrap().transform = columns(2, 2, 0.0);
    expect(&scene, "..rr....");
    scene.meshes.get_mut(mesh).unwrap().positions.iter_mut().for_each(|at| at.x *= 2.0);
    expect(&scene, ".rrrr...");

    let mut textured = Material::unlit(Vec4::ONE);
    textured.base_color_map = map(&mut scene, &[[0, 255, 0, 255]]);
    let texture = textured.base_color_map.unwrap().texture;
    *scene.materials.get_mut(material).unwrap() = textured;
    expect(&scene, ".gggg...");
    *scene.textures.get_mut(texture).unwrap() = stripes(&[[0, 0, 255, 255]]);
    expect(&scene, ".bbbb...");

    // The later decal is on top, even in the place of an earlier one.
    let [red, green] = [RED, GREEN].map(|color| scene.materials.insert(Material::unlit(color)));
    let decal = |material, first| Decal::new(material, columns(first, 2, 0.0), Channels::ALL);
    let oldest = scene.decals.insert(decal(green, 0));
    scene.decals.insert(decal(red, 1));
    expect(&scene, ".rrbb...");
    scene.decals.remove(oldest);
    scene.decals.insert(decal(green, 2));
    expect(&scene, ".rggb...");
    scene.materials.get_mut(material).unwrap().alpha_mode = AlphaMode::Blend;
    expect(&scene, ".bbbb...");

    scene.objects.remove(first);
    scene.meshes.remove(mesh);
    add(&mut scene, square(), Material::new(GREEN, 1.0, 1.0), columns(7, 1, 0.0));
    expect(&scene, "........");
    let sun = scene.lights.insert(Light::sun(Vec3::NEG_Z, Vec3::ONE, 20.0));
    expect(&scene, ".......g");
    scene.lights.remove(sun);
    expect(&scene, "........");
    expect(&saved, "rr......");
}

#[test]
fn a_broken_scene_is_an_error_and_the_mended_one_draws() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    let mut renderers = (Renderer::new(&gpu), plain_renderer(&gpu));
    let mut material = Material::unlit(RED);
    material.base_color_map = map(&mut scene, &[[255; 4]]);
    let texture = material.base_color_map.unwrap().texture;
    let id = add(&mut scene, square(), material, columns(0, 1, 0.0));
    let object = scene.objects.get(id).unwrap().clone();

    type Fault<'a> = &'a dyn Fn(&mut Scene);
    let faults: [(Fault, _); 5] = [
        (&|scene| drop(scene.meshes.remove(object.mesh)), "a mesh is in use"),
        (&|scene| _ = scene.materials.remove(object.material), "a material is in use"),
        (&|scene| drop(scene.textures.remove(texture)), "a texture is in use"),
        (&|scene| scene.meshes.get_mut(object.mesh).unwrap().indices[0] = 4, "index 4"),
        (
            &|scene| {
                let mesh = scene.meshes.get_mut(object.mesh).unwrap();
                (mesh.joints, mesh.weights) = (vec![[1; 4]; 4], vec![Vec4::X; 4]);
                scene.objects.get_mut(id).unwrap().joints = vec![Mat4::IDENTITY];
            },
            "uses joint 1",
        ),
    ];
    for (fault, message) in faults {
        let mut broken = scene.clone();
        fault(&mut broken);
        let (renderer, deferred) = &mut renderers;
        for _ in 0..2 {
            let error = deferred.prepare(&broken, &camera()).unwrap_err().to_string();
            assert!(error.contains(message), "{error}");
        }
        let mut frame = renderer.begin_frame().unwrap();
        let target = frame.image("target", TARGET);
        assert!(matches!(deferred.add_to(&mut frame, target), Err(Error::NotPrepared { .. })));
        drop(frame);
        assert_eq!(spell(&gpu, &mut renderers, &scene), "r.......");
    }
}

#[test]
fn a_pass_refuses_to_draw_a_list_that_is_out_of_date() {
    let (gpu, mut scene) = (Gpu::new(), Scene::default());
    let object = add(&mut scene, square(), Material::unlit(RED), Mat4::IDENTITY);
    let (mut copy, mut pass) = (GpuScene::new(&gpu).unwrap(), GBufferPass::new(&gpu).unwrap());
    copy.update(&scene).unwrap();
    pass.prepare(&copy, Msaa::Off).unwrap();

    let mut renderer = Renderer::new(&gpu);
    let mut declare = |scene: &Scene| {
        copy.update(scene).unwrap();
        let mut frame = renderer.begin_frame().unwrap();
        let view = copy.view(&mut frame, &camera(), SIZE).unwrap();
        pass.add_to(&mut frame, &view)
    };
    scene.objects.get_mut(object).unwrap().transform = columns(0, 1, 0.0);
    assert!(declare(&scene).is_ok(), "a move needs no new list");
    scene.objects.remove(object);
    assert!(matches!(declare(&scene), Err(Error::NotPrepared { .. })));
}
