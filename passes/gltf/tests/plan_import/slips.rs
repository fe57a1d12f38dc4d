//! Faults that cost a warning, and not the model.

use framefuse::{Sampler, vk};
use framefuse_passes::glam::{Mat4, Vec2, Vec3, Vec4};
use framefuse_passes::{AlphaMode, Material};
use image::ImageFormat;
use serde_json::{Value, json};

use crate::file::{
    File, U8, data_uri, first_material, first_mesh, first_object, flat_image, load_bytes,
};

const PBR: &str = "materials/0/pbrMetallicRoughness";

/// Red, with a base colour map and an emissive one.
fn painted() -> File {
    let image = json!({ "uri": data_uri(&flat_image([1, 1], [9; 3], ImageFormat::Png)) });
    File::textured(image.clone())
        .with(&format!("{PBR}/baseColorFactor"), json!([1, 0, 0, 1]))
        .with("materials/0/emissiveTexture/index", json!(1))
        .with("textures", json!([{ "source": 0 }, { "source": 1 }]))
        .with("images", json!([image, image]))
}

#[test]
fn an_integer_may_be_written_as_a_decimal_and_extras_may_be_anything() {
    fn decimals(value: &mut Value) {
        match value {
            Value::Number(number) => *value = json!(number.as_f64()),
            Value::Array(items) => items.iter_mut().for_each(decimals),
            Value::Object(fields) => fields.values_mut().for_each(decimals),
            _ => {}
        }
    }
    let mut file = painted().with("nodes/0/extras", json!("a note"));
    file.json["nodes"][0]["extensions"] =
        json!({ "EXT_mesh_gpu_instancing": { "attributes": { "SCALE": 0 } } });
    let plain = file.load();
    decimals(&mut file.json);
    assert!(file.embedded().contains("5126.0"));
    let model = file.load();
    assert_eq!((first_mesh(&model), model.scene.objects.len()), (first_mesh(&plain), 3));
    assert_eq!((model.scene.textures.len(), model.warnings), (2, vec![]));
    assert!(
        file.with("accessors/0/byteOffset", json!(0.5)).error().contains("accessors[0].byteOffset")
    );
}

#[test]
fn a_fault_in_a_texture_costs_that_texture() {
    let png = flat_image([8, 8], [9; 3], ImageFormat::Png);
    for (path, value, words) in [
        ("images/0/uri", json!("lost.png"), "lost.png"),
        ("images/0/uri", json!(data_uri(b"text")), "images[0]: it is not PNG"),
        ("images/0/uri", json!(data_uri(&png[..png.len() - 20])), "images[0]: not a sound PNG"),
        ("images/0/uri", json!("data:;base64,@"), "broken base64"),
        ("images/0", json!({ "bufferView": 9 }), "bufferViews[9]"),
        ("images/0", json!(5), "images[0]: invalid type"),
        ("textures/0/source", json!(9), "images[9]"),
        ("textures/0/source", json!(-1), "textures[0].source"),
        ("textures/0", json!({}), "textures[0] has no image"),
        (&format!("{PBR}/baseColorTexture/index"), json!(9), "textures[9]"),
        (&format!("{PBR}/baseColorTexture"), json!({}), "missing field `index`"),
        (&format!("{PBR}/baseColorTexture/texCoord"), json!(2), "TEXCOORD_2"),
    ] {
        let model = painted().with(path, value).load();
        model.assert_warns(words);
        let it = first_material(&model);
        assert!(it.base_color_map.is_none() && it.emissive_map.is_some(), "{path}");
        assert_eq!(it.base_color, Vec4::new(1.0, 0.0, 0.0, 1.0));
    }
}

#[test]
fn a_wrong_optional_value_takes_its_default() {
    let glass = json!({ "KHR_materials_transmission": { "transmissionFactor": 1 } });
    let file = painted().with("materials/0/extensions", glass).with("textures/0/sampler", json!(0));
    let file = file.with("samplers", json!([{}]));
    for (path, value, words) in [
        (&*format!("{PBR}/roughnessFactor"), json!(null), "roughnessFactor is null"),
        (&format!("{PBR}/roughnessFactor"), json!("0.5"), "roughnessFactor: invalid type"),
        ("materials/0/emissiveFactor", json!([1, null, 1]), "emissiveFactor[1]"),
        ("materials/0/alphaMode", json!("blend"), "materials[0].alphaMode"),
        ("materials/0/extensions/KHR_materials_ior/ior", json!(0.5), "its ior"),
        ("materials/0/extensions/KHR_materials_volume", json!(7), "KHR_materials_volume"),
        (
            "materials/0/normalTexture",
            json!({ "index": 1, "extensions": { "KHR_texture_transform": 3 } }),
            "a transform",
        ),
        ("extensionsRequired", json!(["KHR_materials_sheen"]), "KHR_materials_sheen"),
        ("samplers/0/magFilter", json!(9987), "samplers[0].magFilter"),
        ("samplers/0/wrapS", json!(0), "samplers[0].wrapS"),
        ("textures/0/sampler", json!(4), "samplers[4]"),
        ("nodes/0/translation", json!([1, 2]), "nodes[0].translation"),
        ("nodes/0/name", json!(12), "nodes[0].name"),
        ("nodes/0/camera", json!(0), "cameras[0]"),
        ("nodes/0/extensions/KHR_lights_punctual/light", json!(0), "lights[0]"),
        ("extensions/KHR_lights_punctual/lights", json!([{ "type": "point" }, {}]), "lights[1]"),
        ("cameras", json!([{ "type": "perspective", "perspective": {} }]), "cameras[0]"),
        ("scene", json!(3), "scenes[3]"),
        ("meshes/0/primitives/0/attributes/NORMAL", json!(9), "NORMAL is ignored"),
        ("meshes/0/primitives/0/attributes/TEXCOORD_0", json!(0), "it has 3 components, not 2"),
        ("meshes/0/primitives/0/targets", json!([{ "POSITION": 9 }]), "targets[0]"),
        ("animations", json!([{ "channels": 1 }]), "animations[0].channels"),
    ] {
        let model = file.with(path, value).load();
        model.assert_warns(words);
        let it = first_material(&model);
        assert_eq!((it.base_color.y, it.roughness, it.emissive.x), (0.0, 1.0, 0.0), "{path}");
        assert_eq!(
            (it.alpha_mode, it.transmission, it.ior),
            (AlphaMode::Opaque, 1.0, 1.5),
            "{path}"
        );
        let sampler = Sampler::LINEAR.wrap(vk::SamplerAddressMode::REPEAT).anisotropy(8);
        assert_eq!(it.base_color_map.unwrap().sampler, sampler, "{path}");
        assert_eq!(first_object(&model).transform, Mat4::IDENTITY, "{path}");
    }
}

#[test]
fn a_lost_material_short_normals_and_a_broken_channel_are_left_out() {
    let mut file = File::triangle().with("meshes/0/primitives/0/material", json!(3));
    file.attribute("NORMAL", "VEC3", &[1.0; 6]);
    let mut animation = file.animation("scale", "STEP", &[2.0; 6]);
    let stray = json!({ "sampler": 0, "target": { "node": 5, "path": "scale" } });
    animation["channels"].as_array_mut().unwrap().insert(0, stray);
    let model = file.with("animations", json!([animation])).load();
    for words in ["materials[3]", "3 positions but 2 of NORMAL", "nodes[5]"] {
        model.assert_warns(words);
    }
    assert_eq!(first_material(&model), &Material::new(Vec4::ONE, 1.0, 1.0));
    assert!(first_mesh(&model).normals.is_empty());
    assert_eq!(first_object(&model).transform.x_axis.x, 2.0);
}

#[test]
fn a_broken_skin_costs_the_model_only_if_it_moves_a_mesh() {
    let mut skinned = File::triangle().with("nodes/0/skin", json!(0));
    let joints = skinned.accessor("VEC4", U8, 3, &[0; 12]);
    let rigid = skinned.clone();
    skinned.primitive()["attributes"]["JOINTS_0"] = joints.into();
    skinned.attribute("WEIGHTS_0", "VEC4", &[0.25; 12]);
    let sound = json!({ "joints": [0] });
    for (broken, words) in [
        (json!({ "joints": [7] }), "nodes[7]"),
        (json!({ "joints": [0], "inverseBindMatrices": 9 }), "accessors[9]"),
        (json!({ "joints": [0], "inverseBindMatrices": 0 }), "it has 3 components, not 16"),
        (json!({ "joints": "all" }), "joints: invalid type"),
        (json!({}), "missing field `joints`"),
    ] {
        let model = skinned.with("skins", json!([sound, broken])).load();
        model.assert_warns("skins[1] is ignored");
        model.assert_warns(words);
        assert_eq!((first_object(&model).joints.len(), model.warnings.len()), (1, 1));
        assert!(skinned.with("skins", json!([broken, sound])).error().contains(words), "{words}");
    }
    let lost = "skins[0] is referred to, but the file has 0 skins";
    rigid.load().assert_warns(lost);
    assert_eq!(skinned.error(), lost);
}

#[test]
fn a_vertex_value_that_is_not_finite_costs_that_value() {
    let mut file = File::triangle();
    file.attribute("NORMAL", "VEC3", &[0., 0., 1., f32::NAN, 0., 1., 0., 0., 1.]);
    file.attribute("TANGENT", "VEC4", &[1., 0., 0., 1., 1., 0., 0., f32::NAN, 1., 0., 0., 1.]);
    file.attribute("TEXCOORD_0", "VEC2", &[1., 1., 1., f32::INFINITY, 1., 1.]);
    file.attribute("COLOR_0", "VEC3", &[0., 0., 0., 0., f32::NAN, 0., 0., 0., 0.]);
    let model = file.load();
    let (mesh, tangent) = (first_mesh(&model), Vec3::X.extend(1.0));
    assert_eq!(mesh.normals, [Vec3::Z, Vec3::ZERO, Vec3::Z]);
    assert_eq!(mesh.tangents, [tangent, Vec4::ZERO, tangent]);
    assert_eq!(mesh.uvs[0], [Vec2::ONE, Vec2::ZERO, Vec2::ONE]);
    assert_eq!(mesh.colors, [Vec4::W, Vec4::ONE, Vec4::W]);
    let warning = |what| format!("meshes[0].primitives[0]: {what} that are not finite are ignored");
    assert_eq!(model.warnings, ["UVs", "colours", "normals", "tangents"].map(warning));
}

#[test]
fn a_bare_nan_is_a_wrong_value_but_one_in_a_name_is_text() {
    let mut file = File::triangle().with("nodes/0/scale", json!([777, 1, 1]));
    file.json["animations"] = json!([{ "name": "\"NaN\\", "channels": [], "samplers": [] }]);
    let model = load_bytes(file.embedded().replace("777", "NaN")).unwrap();
    model.assert_warns("nodes[0].scale");
    assert_eq!(model.instance.clips()[0].name(), Some("\"NaN\\"));
}

#[test]
fn a_name_in_a_code_page_costs_its_spelling() {
    let mut glb = File::triangle().with("nodes/0/name", json!("caf~")).glb();
    *glb.iter_mut().skip(20).find(|byte| **byte == b'~').unwrap() = 0xE9;
    let model = load_bytes(glb).unwrap();
    model.assert_warns("line 1 is not UTF-8");
    assert_eq!(model.scene.objects.len(), 1);
}

#[test]
fn a_slip_in_every_node_gives_a_list_of_warnings_that_ends() {
    let nodes = vec![json!({ "mesh": 0, "scale": "big" }); 300];
    let model = File::triangle().with("nodes", json!(nodes)).with("scenes", json!([])).load();
    assert_eq!((model.scene.objects.len(), model.warnings.len()), (300, 101));
}
