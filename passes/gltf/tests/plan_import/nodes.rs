//! Hierarchies, cameras, lights, skins and animations.

use std::f32::consts::FRAC_1_SQRT_2;

use framefuse_passes::glam::{Mat4, Vec3, vec3, vec4};
use framefuse_passes::{LightKind, Projection};
use serde_json::json;

use crate::file::{F32, File, Loaded, U8, first_mesh, first_object, float_bytes};

/// A quarter turn about Y, which takes -Z to -X.
const QUARTER_TURN: [f32; 4] = [0.0, FRAC_1_SQRT_2, 0.0, FRAC_1_SQRT_2];

/// Where the point (1, 0, 0) of the first object is at a given time.
fn tip_at(model: &mut Loaded, seconds: f32) -> Vec3 {
    model.pose(seconds);
    first_object(model).transform.transform_point3(Vec3::X)
}

#[track_caller]
fn assert_near(found: Vec3, expected: Vec3) {
    assert!(found.abs_diff_eq(expected, 1e-5), "{found} is not {expected}");
}

#[test]
fn transforms_compose_and_only_the_default_scene_is_shown() {
    let mut file = File::triangle();
    let mirror = Mat4::from_scale(vec3(-2.0, 1.0, 1.0)).to_cols_array();
    file.json["nodes"] = json!([
        { "mesh": 0, "matrix": mirror },
        { "children": [0], "translation": [0, 5, 0], "rotation": QUARTER_TURN },
        { "mesh": 0 },
    ]);
    file.json["scenes"] = json!([{ "nodes": [2] }, { "nodes": [1] }, { "name": "empty" }]);
    file.json["scene"] = json!(1);
    let mut model = file.load();
    assert_eq!(model.scene.objects.len(), 1);
    assert_near(tip_at(&mut model, 0.0), vec3(0.0, 5.0, 2.0));

    file.json.as_object_mut().unwrap().retain(|key, _| !key.starts_with("scene"));
    let library = file.load().scene;
    assert_eq!((library.objects.len(), library.meshes.len()), (2, 1));
}

#[test]
fn cameras_and_lights_take_their_nodes_place_and_turn_but_not_scale() {
    let mut file = File::triangle();
    file.json["nodes"] = json!([{
        "camera": 0, "extensions": { "KHR_lights_punctual": { "light": 0 } },
        "translation": [1, 2, 3], "rotation": QUARTER_TURN, "scale": [5, 5, 5],
    }]);
    file.json["cameras"] =
        json!([{ "type": "perspective", "perspective": { "yfov": 0.5, "znear": 0.25 } }]);
    file.json["extensions"] = json!({ "KHR_lights_punctual": { "lights":
        [{ "type": "spot", "intensity": 7, "range": 9, "spot": { "outerConeAngle": 0.5 } }] } });

    let model = file.load();
    let (camera, (_, light)) = (model.camera().unwrap(), model.scene.lights.iter().next().unwrap());
    assert_eq!(camera.projection, Projection::perspective(0.5, 0.25));
    assert_eq!([camera.position, light.position], [vec3(1.0, 2.0, 3.0); 2]);
    assert_near(camera.rotation * Vec3::NEG_Z, Vec3::NEG_X);
    assert_near(light.direction, Vec3::NEG_X);
    assert_eq!(light.kind, LightKind::spot(0.0, 0.5));
    assert_eq!((light.intensity, light.range, light.casts_shadows), (7.0, 9.0, true));

    file.json["cameras"] = json!([{ "type": "orthographic",
        "orthographic": { "xmag": 1, "ymag": 2, "znear": 0, "zfar": 8 } }]);
    let expected = Projection::orthographic(4.0, 0.0, 8.0);
    assert_eq!(file.load().camera().unwrap().projection, expected);
}

#[test]
fn a_skin_follows_its_joints_and_ignores_its_own_node() {
    let mut file = File::triangle();
    let joints = file.accessor("VEC4", U8, 3, &[0, 1, 255, 255].repeat(3));
    file.primitive()["attributes"]["JOINTS_0"] = json!(joints);
    file.attribute("WEIGHTS_0", "VEC4", &[3.0, 1.0, 0.0, 0.0].repeat(3));
    let unbind = [Mat4::IDENTITY, Mat4::from_translation(Vec3::NEG_Y)].map(|m| m.to_cols_array());
    let unbind = file.floats("MAT4", unbind.as_flattened());
    file.json["skins"] = json!([{ "joints": [1, 2], "inverseBindMatrices": unbind }]);
    file.json["nodes"] = json!([
        { "mesh": 0, "skin": 0, "translation": [100, 0, 0] },
        { "children": [2], "translation": [2, 0, 0] },
        { "translation": [0, 4, 0] },
    ]);

    let model = file.load();
    assert_eq!(first_mesh(&model).weights[0], vec4(0.75, 0.25, 0.0, 0.0));
    assert_eq!(first_object(&model).transform, Mat4::IDENTITY);
    let expected = [vec3(2.0, 0.0, 0.0), vec3(2.0, 3.0, 0.0)].map(Mat4::from_translation);
    assert_eq!(first_object(&model).joints, expected);
    let bounds = model.instance.bounds(&model.scene).unwrap();
    assert_eq!((bounds.min, bounds.max), (vec3(2.0, 0.0, 0.0), vec3(3.0, 4.0, 0.0)));

    file.json["skins"][0]["joints"] = json!([1]);
    assert_eq!(file.error(), "nodes[0]: its mesh uses joint 1, but skins[0] has 1");
}

#[test]
fn each_interpolation_gives_its_own_value_and_loops() {
    let ends = [0., 2., 0., 0., 10., 0.];
    // The out-tangent is 4 a second: 2 + 8 * 5/32 + 2 s * 4 * 9/64.
    let spline = [9., 9., 9., 0., 2., 0., 0., 4., 0., 0., 0., 0., 0., 10., 0., 9., 9., 9.];
    for (interpolation, values, height) in
        [("STEP", &ends[..], 2.0), ("LINEAR", &ends, 4.0), ("CUBICSPLINE", &spline, 4.375)]
    {
        let mut file = File::triangle();
        file.json["animations"] = json!([file.animation("translation", interpolation, values)]);
        let mut model = file.load();
        assert_near(tip_at(&mut model, 0.5), vec3(1.0, 2.0, 0.0));
        assert_near(tip_at(&mut model, 1.5), vec3(1.0, height, 0.0));
        assert_near(tip_at(&mut model, 4.5), vec3(1.0, height, 0.0));
    }
}

#[test]
fn rotations_go_the_short_way() {
    let mut file = File::triangle();
    let turn = [[0.0, 0.0, 0.0, -1.0], QUARTER_TURN].concat();
    let mut animation = file.animation("rotation", "LINEAR", &turn);
    let pointer = json!({ "sampler": 0, "target": { "path": "pointer" } });
    animation["channels"].as_array_mut().unwrap().push(pointer);
    file.json["animations"] = json!([animation]);
    let (sin, cos) = 22.5_f32.to_radians().sin_cos();
    assert_near(tip_at(&mut file.load(), 1.5), vec3(cos, 0.0, -sin));
}

#[test]
fn a_node_has_a_copy_of_its_mesh_for_each_instance() {
    let mut file = File::triangle().with("nodes/0/scale", json!([10, 10, 10]));
    let attributes = json!({
        "TRANSLATION": file.floats("VEC3", &[0., 1., 0., 0., 2., 0.]),
        "ROTATION": file.floats("VEC4", &[[0., 0., 0., 1.], QUARTER_TURN].concat()),
        "SCALE": file.floats("VEC3", &[1., 1., 1., 3., 3., 3.]),
    });
    let at = "nodes/0/extensions/EXT_mesh_gpu_instancing/attributes";
    let file =
        file.with(at, attributes).with("extensionsRequired", json!(["EXT_mesh_gpu_instancing"]));
    let model = file.load();
    let tips = model.scene.objects.iter().map(|(_, it)| it.transform.transform_point3(Vec3::X));
    assert_eq!((model.scene.objects.len(), model.scene.meshes.len()), (2, 1));
    for (tip, expected) in tips.zip([vec3(10.0, 10.0, 0.0), vec3(0.0, 20.0, -30.0)]) {
        assert_near(tip, expected);
    }
    let uneven = file.with(&format!("{at}/SCALE"), json!(0));
    assert_eq!(uneven.error(), "nodes[0]: its instances' attributes differ in count");
}

#[test]
fn morph_weights_come_from_the_clip_or_else_the_node_or_else_the_mesh() {
    let mut file = File::triangle();
    let (indices, values) = (file.view(&[2]), file.view(&float_bytes(&[0.0, 4.0, 0.0])));
    let sparse = json!({ "type": "VEC3", "componentType": F32, "count": 3, "sparse": { "count": 1,
        "indices": { "bufferView": indices, "componentType": U8 }, "values": { "bufferView": values } } });
    let sparse = file.push("accessors", sparse);
    file.primitive()["targets"] =
        json!([{ "POSITION": sparse, "NORMAL": 0 }, { "TANGENT": 0 }, {}, {}, { "POSITION": 0 }]);
    let model = file.load();
    let targets = &first_mesh(&model).morph_targets;
    assert_eq!(targets[0].positions, [Vec3::ZERO, Vec3::ZERO, 4.0 * Vec3::Y]);
    assert_eq!([&targets[0].normals, &targets[1].tangents], [&first_mesh(&model).positions; 2]);
    assert_eq!(first_object(&model).morph_weights, [0.0; 5]);

    let weights = |file: &File, seconds| {
        let mut model = file.load();
        model.pose(seconds);
        first_object(&model).morph_weights.clone()
    };
    file.json["meshes"][0]["weights"] = json!([0.5, 1]);
    assert_eq!(weights(&file, 0.0), [0.5, 1.0, 0.0, 0.0, 0.0]);
    let model = file.load();
    assert_eq!(model.instance.bounds(&model.scene).unwrap().max, vec3(1.0, 3.0, 0.0));
    file.json["nodes"][0]["weights"] = json!([1, 2, 3, 4, 5, 6]);
    assert_eq!(weights(&file, 0.0), [1.0, 2.0, 3.0, 4.0, 5.0]);

    let (from, to, flat) = ([0., 2., 4., 6., 8.], [2., 2., 0., 0., 2.], [0.0; 5]);
    for (interpolation, values) in [
        ("LINEAR", [from, to].concat()),
        ("CUBICSPLINE", [flat, from, flat, flat, to, flat].concat()),
    ] {
        file.json["animations"] = json!([file.animation("weights", interpolation, &values)]);
        assert_eq!(weights(&file, 2.0), [1.0, 2.0, 2.0, 3.0, 5.0]);
    }
}
