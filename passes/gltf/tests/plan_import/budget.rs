//! Small files that ask for too much are refused before they get any of it.

use framefuse_testkit::heap::peak_bytes;
use image::ImageFormat;
use serde_json::{Value, json};

use crate::file::{F32, File, data_uri, flat_image, load_folder};
use framefuse_gltf::limits::{MAX_FILE_BYTES, MAX_IMPLICIT_ELEMENTS};

pub const TOO_LARGE: &str = "the decoded size in bytes is past the limit";

#[track_caller]
pub fn assert_refused(text: String, words: &str, mebibytes: i64) {
    let (outcome, peak) = peak_bytes(|| load_folder(&[("a.gltf", text.as_bytes())]));
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
    assert!(peak < mebibytes << 20, "{peak} bytes for `{message}`");
}

fn list(count: usize, item: impl Fn(usize) -> Value) -> Value {
    (0..count).map(item).collect()
}

#[test]
fn images_are_measured_by_their_headers() {
    // A baseline JPEG's height and width come five bytes after this marker.
    let mut jpeg = flat_image([8, 8], [0; 3], ImageFormat::Jpeg);
    let frame = jpeg.windows(2).position(|marker| marker == [0xFF, 0xC0]).unwrap();
    jpeg[frame + 5..frame + 9].copy_from_slice(&[0x40, 0, 0x40, 0]);

    let mut file = File::triangle();
    file.material(json!({
        "emissiveTexture": { "index": 0 }, "normalTexture": { "index": 0 },
        "occlusionTexture": { "index": 1 },
        "pbrMetallicRoughness": { "baseColorTexture": { "index": 1 } },
    }));
    file.json["textures"] = list(2, |image| json!({ "source": image }));
    file.json["images"] = list(2, |_| json!({ "uri": data_uri(&jpeg) }));
    assert_refused(file.embedded(), &format!("with images[1], {TOO_LARGE}"), 4);
}

#[test]
fn an_accessor_counts_once_for_each_use() {
    let mut file = File::triangle();
    let zeros = json!({ "type": "VEC3", "componentType": F32, "count": MAX_IMPLICIT_ELEMENTS });
    file.json["accessors"].as_array_mut().unwrap().push(zeros);
    let mut animated = file.clone();

    let targets = list(100, |_| json!({ "POSITION": 1 }));
    assert_refused(file.with("meshes/0/primitives/0/targets", targets).embedded(), TOO_LARGE, 4);
    let copies = file.with("nodes/0/extensions/EXT_mesh_gpu_instancing/attributes/SCALE", json!(1));
    assert_refused(copies.embedded(), "the number of primitives drawn is past the limit", 4);

    file.json["meshes"][0]["primitives"] =
        list(100, |_| json!({ "attributes": { "POSITION": 1 } }));
    assert_refused(file.embedded(), TOO_LARGE, 4);

    let channel = |_| json!({ "sampler": 0, "target": { "node": 0, "path": "scale" } });
    animated.json["animations"] =
        json!([{ "channels": list(100, channel), "samplers": [{ "input": 1, "output": 1 }] }]);
    assert_refused(animated.embedded(), TOO_LARGE, 4);
}

#[test]
fn buffers_are_measured_before_they_are_read() {
    let hollow = tempfile::NamedTempFile::new().unwrap();
    hollow.as_file().set_len(MAX_FILE_BYTES).unwrap();
    let mut file = File::triangle();
    file.json["buffers"] = list(5, |_| json!({ "uri": hollow.path(), "byteLength": 1 }));
    assert_refused(file.json.to_string(), &format!("with buffers[4], {TOO_LARGE}"), 4);
}

#[test]
fn objects_and_their_joints_are_counted_before_they_are_made() {
    let mut file = File::triangle();
    file.json["meshes"][0]["primitives"] =
        list(1025, |_| json!({ "attributes": { "POSITION": 0 } }));
    file.json["scenes"] = json!([]);
    file.json["nodes"] = list(1024, |_| json!({ "mesh": 0 }));
    assert_refused(file.embedded(), "the number of primitives drawn is past the limit", 4);

    file.json["nodes"] = list(1000, |_| json!({ "mesh": 0, "skin": 0 }));
    file.json["skins"] = json!([{ "joints": list(1000, Value::from) }]);
    assert_refused(file.embedded(), TOO_LARGE, 4);
}

#[test]
fn a_very_deep_chain_of_nodes_is_refused_with_little_memory() {
    let mut file = File::triangle();
    file.json["nodes"] = list(100_000, |node| json!({ "children": [node + 1] }));
    file.json["nodes"][99_999] = json!({ "mesh": 0 });
    assert_refused(file.embedded(), "the depth of nodes[4096] is past the limit", 80);
}
