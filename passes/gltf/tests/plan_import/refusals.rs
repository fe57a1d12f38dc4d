//! Broken files and files past the limits.

use framefuse_gltf::limits::{MAX_FILE_BYTES, MAX_JSON_VALUES, MAX_NODE_DEPTH};
use framefuse_gltf::{Error, Model};
use image::ImageFormat;
use serde_json::{Value, json};

use crate::file::{F32, File, U8, data_uri, flat_image, load_bytes, load_folder};

#[track_caller]
pub fn assert_names(error: impl ToString, words: &str) {
    let message = error.to_string();
    assert!(message.contains(words), "`{message}` lacks `{words}`");
}

#[test]
fn each_fault_is_named() {
    type Spoil = fn(&mut File);
    let cases: [(Spoil, &str); 12] = [
        (
            |f| f.json["extensionsRequired"] = json!(["EXT_splats"]),
            "requires the extension EXT_splats",
        ),
        (|f| f.json["asset"]["version"] = json!("1.0"), "its version is 1.0"),
        (|f| f.json["nodes"][0]["mesh"] = json!(4), "meshes[4] is referred to, but the file has 1"),
        (|f| f.json["nodes"][0]["mesh"] = json!("cube"), "nodes[0].mesh: invalid type"),
        (|f| f.primitive()["attributes"]["POSITION"] = json!(9), "accessors[9] is referred to"),
        (|f| f.primitive()["mode"] = json!(7), "meshes[0].primitives[0]: its mode"),
        (|f| f.json["accessors"][0]["count"] = json!(4), "accessors[0]: it ends at byte 48"),
        (
            |f| f.json["bufferViews"][0]["byteOffset"] = json!(4),
            "bufferViews[0]: it ends at byte 40",
        ),
        (|f| f.attribute("POSITION", "VEC3", &[f32::NAN; 9]), "not a finite number"),
        (
            |f| f.primitive()["indices"] = f.accessor("SCALAR", U8, 3, &[0, 1, 3]).into(),
            "meshes[0].primitives[0]: the mesh has 3 positions, so its index 3 is out of range",
        ),
        (|f| f.json["nodes"][0]["children"] = json!([0]), "nodes[0]: its parents form a cycle"),
        (
            |f| {
                f.json["nodes"] =
                    json!([{ "children": [1] }, { "children": [2] }, { "children": [1] }])
            },
            "nodes[1]: it has two parents, or is part of a cycle",
        ),
    ];
    for (spoil, words) in cases {
        let mut file = File::triangle();
        spoil(&mut file);
        assert_names(file.error(), words);
    }
}

#[test]
fn missing_and_unreadable_files_are_named() {
    let buffer_error = |uri| {
        load_folder(&[("a.gltf", File::triangle().with_buffer_at(uri).as_bytes())]).unwrap_err()
    };
    assert_names(buffer_error("lost%20data.bin"), "lost data.bin");
    assert_names(buffer_error("."), "it is not a file");
    assert_names(buffer_error("scheme://a.bin"), "scheme://a.bin is not a local file");
    assert_names(buffer_error("%5C/a.bin"), "%5C/a.bin is not a local file");
    if cfg!(target_os = "linux") {
        assert_names(buffer_error("/proc/self/comm"), "it is longer than its size says");
    }
    assert_names(buffer_error("data:;base64,@@"), "buffers[0]: broken base64");
    assert_names(load_bytes(b"{\n\"caf\xE9\": 1}").unwrap_err(), "line 2 is not UTF-8");
    assert_names(load_bytes(b"[]").unwrap_err(), "no asset.version");
}

#[test]
fn every_truncation_of_a_glb_and_a_short_header_are_errors() {
    let mut glb = File::triangle().glb();
    for length in 0..glb.len() {
        assert!(matches!(load_bytes(&glb[..length]), Err(Error::NotGltf { .. })), "{length}");
    }
    glb[8..12].fill(0);
    assert_names(load_bytes(glb).unwrap_err(), "header");
}

#[test]
fn a_chain_of_nodes_loads_up_to_the_limit() {
    let chain = |depth: u64| {
        let links = (1..depth).map(|child| json!({ "children": [child] }));
        let mut file = File::triangle();
        file.json["nodes"] = links.chain([json!({ "mesh": 0 })]).collect();
        file
    };
    assert_eq!(chain(MAX_NODE_DEPTH).load().scene.objects.len(), 1);
    assert_names(chain(MAX_NODE_DEPTH + 1).error(), "the depth of nodes[4096] is past the limit");
}

#[test]
fn sizes_past_a_limit_are_refused_before_they_are_allocated() {
    let mut zeros = File::triangle();
    zeros.json["accessors"][0] =
        json!({ "type": "VEC3", "componentType": F32, "count": 1_u64 << 62 });
    assert_names(zeros.error(), "the count of accessors[0] is past the limit");

    let wide = data_uri(&flat_image([16385, 1], [0; 3], ImageFormat::Png));
    assert_names(File::textured(json!({ "uri": wide })).error(), "width or height of images[0]");

    let commas = ",".repeat(MAX_JSON_VALUES as usize + 1);
    assert_names(load_bytes(commas).unwrap_err(), "the number of JSON values");
    assert_names(load_bytes("[".repeat(100_000)).unwrap_err(), "recursion limit");

    let hollow = tempfile::NamedTempFile::new().unwrap();
    hollow.as_file().set_len(MAX_FILE_BYTES + 1).unwrap();
    assert_names(Model::load(hollow.path()).unwrap_err(), "the byte size of");
}

/// The JSON pointer of every value inside `value`.
fn pointers(value: &Value, at: &str) -> Vec<String> {
    let children: Vec<(String, &Value)> = match value {
        Value::Array(items) => {
            items.iter().enumerate().map(|(i, v)| (format!("{at}/{i}"), v)).collect()
        }
        Value::Object(fields) => fields.iter().map(|(key, v)| (format!("{at}/{key}"), v)).collect(),
        _ => Vec::new(),
    };
    children.into_iter().flat_map(|(at, child)| [pointers(child, &at), vec![at]].concat()).collect()
}

#[test]
fn no_single_wrong_value_panics_or_leaves_an_unsound_mesh() {
    let image = data_uri(&flat_image([1, 1], [0; 3], ImageFormat::Png));
    let mut file = File::textured(json!({ "uri": image }));
    file.primitive()["indices"] = file.accessor("SCALAR", U8, 3, &[0, 1, 2]).into();
    file.primitive()["attributes"]["JOINTS_0"] = file.accessor("VEC4", U8, 3, &[0; 12]).into();
    file.attribute("WEIGHTS_0", "VEC4", &[0.25; 12]);
    let times = file.floats("SCALAR", &[0.0, 1.0, 2.0]);
    file.json["accessors"][0]["sparse"] = json!({
        "count": 1, "indices": { "bufferView": 1, "componentType": U8 }, "values": { "bufferView": 0 },
    });
    file.json["nodes"] = json!([{ "mesh": 0, "skin": 0, "children": [1] }, { "camera": 0 }]);
    file.json["skins"] = json!([{ "joints": [1] }]);
    file.json["cameras"] =
        json!([{ "type": "perspective", "perspective": { "yfov": 1, "znear": 1 } }]);
    file.json["animations"] = json!([{
        "channels": [{ "sampler": 0, "target": { "node": 1, "path": "scale" } }],
        "samplers": [{ "input": times, "output": 0 }],
    }]);
    file.primitive()["targets"] = json!([{ "POSITION": 0 }]);
    file.json["nodes"][0]["weights"] = json!([1]);
    file.json["nodes"][0]["extensions"] =
        json!({ "EXT_mesh_gpu_instancing": { "attributes": { "SCALE": 0 } } });
    file.json["materials"][0]["extensions"] = json!({
        "KHR_materials_pbrSpecularGlossiness": { "diffuseTexture": { "index": 0 } },
        "KHR_materials_transmission": { "transmissionFactor": 1 },
        "KHR_materials_ior": { "ior": 2 },
    });
    assert_eq!(file.load().scene.objects.len(), 3);
    spoil_each_value(&file);
}

pub fn spoil_each_value(file: &File) {
    for pointer in pointers(&file.json, "") {
        for wrong in
            [json!(0), json!(2), json!(-1), json!(u64::MAX), json!(null), json!([]), json!("")]
        {
            let mut spoiled = file.clone();
            *spoiled.json.pointer_mut(&pointer).unwrap() = wrong;
            if let Ok(mut model) = load_bytes(spoiled.embedded()) {
                model.pose(0.5);
                assert!(
                    model.scene.materials.iter().all(|(_, it)| it.check().is_ok()),
                    "{pointer}"
                );
                assert!(
                    model.scene.meshes.iter().all(|(_, mesh)| mesh.check().is_ok()),
                    "{pointer}"
                );
            }
        }
    }
}
