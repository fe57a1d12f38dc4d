//! Models in a game's own scene.

use framefuse_gltf::{Instance, Model, Pose};
use framefuse_passes::glam::{Mat4, Vec3, Vec4, vec3};
use framefuse_passes::{Channels, Decal, Material, Object, Scene};
use serde_json::json;

use crate::file::{File, data_uri, png};

/// "Rise" lifts it by 2, "Shrink" flattens it, and it carries a lamp.
fn model(grey: u8) -> Model {
    let mut file = File::textured(json!({ "uri": data_uri(&png(&[[grey; 4]])) }));
    file.json["animations"] = json!([
        file.animation("translation", "LINEAR", &[0., 0., 0., 0., 2., 0.]),
        file.animation("scale", "LINEAR", &[1., 1., 1., 1., 0., 1.]),
    ]);
    let file = file
        .with("animations/0/name", json!("Rise"))
        .with("animations/1/name", json!("Shrink"))
        .with("extensions/KHR_lights_punctual/lights", json!([{ "type": "point" }]))
        .with("nodes/0/extensions/KHR_lights_punctual/light", json!(0));
    std::thread::spawn(move || Model::from_bytes(&file.glb()).unwrap()).join().unwrap()
}

fn heights(instance: &Instance, scene: &Scene) -> [f32; 2] {
    let bounds = instance.bounds(scene).unwrap();
    [bounds.min.y, bounds.max.y]
}

#[test]
fn one_clip_plays_at_a_time_and_leaves_nothing_behind() {
    let (model, mut scene) = (model(0), Scene::default());
    let listed: Vec<_> = model.clips().iter().map(|it| (it.name(), it.duration())).collect();
    assert_eq!(listed, [(Some("Rise"), 3.0), (Some("Shrink"), 3.0)]);
    let mut instance = model.add_to(&mut scene);
    let [rise, shrink] = ["Rise", "Shrink"].map(|name| instance.clip(name).unwrap().clone());
    for (pose, expected) in [
        (rise.looping(2.0), [1.0, 2.0]),
        (shrink.looping(5.0), [0.0, 0.5]),
        (rise.once(5.0), [2.0, 3.0]),
        (rise.looping(f32::NAN), [0.0, 1.0]),
        (shrink.once(9.0), [0.0, 0.0]),
        (Pose::default(), [0.0, 1.0]),
    ] {
        instance.pose(&mut scene, Mat4::IDENTITY, &pose);
        assert_eq!(heights(&instance, &scene), expected, "{pose:?}");
    }
}

#[test]
fn models_share_a_scene_and_duplicates_share_their_assets() {
    let mut scene = Scene::default();
    let counts = |it: &Scene| {
        [it.objects.len(), it.lights.len(), it.meshes.len(), it.materials.len(), it.textures.len()]
    };
    let (first, other) = (model(10).add_to(&mut scene), model(20).add_to(&mut scene));
    let mut second = first.duplicate(&mut scene);
    assert_eq!(counts(&scene), [3, 3, 2, 2, 2]);
    let grey = |instance: &Instance| {
        let material = scene.objects.get(instance.objects()[0]).unwrap().material;
        let map = scene.materials.get(material).unwrap().base_color_map.unwrap();
        scene.textures.get(map.texture).unwrap().as_rgba8().unwrap()[0]
    };
    assert_eq!([&first, &second, &other].map(grey), [10, 10, 20]);

    second.pose(&mut scene, Mat4::from_translation(5.0 * Vec3::Y), &first.clips()[0].once(3.0));
    assert_eq!([&first, &second].map(|it| heights(it, &scene)), [[0.0, 1.0], [7.0, 8.0]]);
    assert_eq!(scene.lights.get(second.lights()[0]).unwrap().position, vec3(0.0, 7.0, 0.0));

    first.remove(&mut scene);
    assert_eq!(counts(&scene), [2, 2, 2, 2, 2]);
    second.remove(&mut scene);
    assert_eq!(counts(&scene), [1; 5]);
    let own: Object = scene.objects.get(other.objects()[0]).unwrap().clone();
    scene.objects.insert(own);
    other.remove(&mut scene);
    assert_eq!(counts(&scene), [1, 0, 1, 1, 1]);
}

#[test]
fn the_last_instance_leaves_only_what_something_else_uses() {
    type Borrow = fn(&mut Scene, Object);
    let cases: [(Borrow, [usize; 3]); 3] = [
        (
            |scene, own| {
                let copy = scene.materials.get(own.material).unwrap().clone();
                scene.materials.insert(copy);
            },
            [0, 1, 1],
        ),
        (
            |scene, own| {
                scene.decals.insert(Decal::new(own.material, Mat4::IDENTITY, Channels::ALL));
            },
            [0, 1, 1],
        ),
        (
            |scene, own| {
                let plain = scene.materials.insert(Material::unlit(Vec4::ONE));
                scene.objects.insert(Object::new(own.mesh, plain, Mat4::IDENTITY));
            },
            [1, 1, 0],
        ),
    ];
    for (borrow, left) in cases {
        let mut scene = Scene::default();
        let instance = model(10).add_to(&mut scene);
        let own = scene.objects.get(instance.objects()[0]).unwrap().clone();
        borrow(&mut scene, own);
        instance.remove(&mut scene);
        assert_eq!([scene.meshes.len(), scene.materials.len(), scene.textures.len()], left);
    }
}
