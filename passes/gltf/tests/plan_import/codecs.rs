//! Compressed shapes and images: sound, damaged, too large, and with their feature off.

use framefuse_gltf::Error;
use framefuse_passes::glam::{Vec3, vec3, vec4};
use framefuse_testkit::heap::peak_bytes;
use serde_json::{Value, json};

use crate::budget::{TOO_LARGE, assert_refused};
use crate::file::{F32, File, Loaded, U8, U16, data_uri, first_mesh, load_bytes, png};
use crate::refusals::{assert_names, spoil_each_value};

const DRACO: &str = "KHR_draco_mesh_compression";
const STREAMS: [&[u8]; 2] =
    [include_bytes!("data/edgebreaker.drc"), include_bytes!("data/sequential.drc")];
const UASTC: &[u8] = include_bytes!("data/uastc-zstd.ktx2");
/// Each with its extension, its feature, whether that is on, and how far a channel may be off.
const IMAGES: [(&[u8], &str, &str, bool, u8); 4] = [
    (include_bytes!("data/lossless.webp"), "EXT_texture_webp", "webp", cfg!(feature = "webp"), 0),
    (include_bytes!("data/lossy.webp"), "EXT_texture_webp", "webp", cfg!(feature = "webp"), 4),
    (include_bytes!("data/etc1s.ktx2"), "KHR_texture_basisu", "ktx2", cfg!(feature = "ktx2"), 4),
    (UASTC, "KHR_texture_basisu", "ktx2", cfg!(feature = "ktx2"), 0),
];

fn draco(stream: &[u8]) -> File {
    let mut file = File::triangle().with("extensionsRequired", json!([DRACO]));
    let ids = json!({ "POSITION": 0, "NORMAL": 1, "TEXCOORD_0": 2, "COLOR_0": 3 });
    let view = file.view(stream);
    file.json["accessors"] = json!([
        { "type": "VEC3", "componentType": F32, "count": 16 },
        { "type": "VEC3", "componentType": F32, "count": 16 },
        { "type": "VEC2", "componentType": F32, "count": 16 },
        { "type": "VEC4", "componentType": U8, "count": 16, "normalized": true },
        { "type": "SCALAR", "componentType": U16, "count": 54 },
    ]);
    *file.primitive() = json!({ "attributes": ids, "indices": 4,
        "extensions": { DRACO: { "bufferView": view, "attributes": ids } } });
    file
}

fn textured(image: &[u8], extension: &str) -> File {
    let mut file = File::textured(json!({ "bufferView": 1 }));
    file.view(image);
    file.with("textures/0", json!({ "extensions": { extension: { "source": 0 } } }))
        .with("extensionsRequired", json!([extension]))
}

/// Loads the file with its buffer damaged at each byte from `start` on, in several ways, and with
/// the rest of the buffer wiped from each. `mebibytes` bounds the memory of any one load.
fn damage(file: &File, start: usize, mebibytes: i64) {
    let glb = file.glb();
    let mut noticed = 0;
    for at in glb.len() - file.buffer.len() + start..glb.len() {
        for byte in [Some(glb[at] ^ 1), Some(glb[at] ^ 0x40), Some(0xFF), None] {
            let mut damaged = glb.clone();
            match byte {
                Some(byte) => damaged[at] = byte,
                None => damaged[at..].fill(0),
            }
            let (outcome, peak) = peak_bytes(|| load_bytes(&damaged));
            let said = match outcome {
                Ok(model) => {
                    first_mesh(&model).check().unwrap();
                    model.warnings.concat()
                }
                Err(error) => error.to_string(),
            };
            assert!(!said.contains("panicked"), "{byte:?} at {at}: {said}");
            assert!(peak < mebibytes << 20, "{byte:?} at {at}: {peak} bytes for `{said}`");
            noticed += usize::from(!said.is_empty());
        }
    }
    assert!(noticed > 0);
}

/// Whether the feature is on. If it is not, the file must be refused in its name.
fn has(is_on: bool, feature: &str, file: &File) -> bool {
    for file in [file, &file.with("extensionsRequired", json!([]))].into_iter().filter(|_| !is_on) {
        let error = load_bytes(file.glb()).unwrap_err();
        assert!(
            matches!(error, Error::FeatureOff { feature: own, .. } if own == feature),
            "{error}"
        );
    }
    is_on
}

#[test]
fn draco_gives_the_mesh_that_was_encoded() {
    for file in STREAMS.map(draco).iter().filter(|it| has(cfg!(feature = "draco"), "draco", it)) {
        let model = file.load();
        let mesh = first_mesh(&model);
        assert_eq!((mesh.positions.len(), mesh.indices.len(), model.warnings.len()), (16, 54, 0));
        for (at, position) in mesh.positions.iter().enumerate() {
            let grid = position.round();
            assert!(
                position.abs_diff_eq(grid, 1e-3) && mesh.normals[at].abs_diff_eq(Vec3::Z, 1e-2)
            );
            assert!(mesh.uvs[0][at].abs_diff_eq(grid.truncate() / 3.0, 1e-3));
            assert!(mesh.colors[at].abs_diff_eq(vec4(grid.x / 3.0, grid.y / 3.0, 0.0, 1.0), 1e-6));
        }
        for corners in mesh.indices.as_chunks::<3>().0 {
            let [a, b, c] = corners.map(|at| mesh.positions[at as usize].round());
            assert_eq!((b - a).cross(c - a), Vec3::Z);
        }
        // Some exporters count the vertices before Draco splits them.
        assert_eq!(first_mesh(&file.with("accessors/0/count", json!(12)).load()), mesh);
        let vast = file.with("accessors/0/count", json!(100_000_000));
        assert_refused(vast.embedded(), &format!("with meshes[0], {TOO_LARGE}"), 1);
        damage(file, 36, 16);
    }
    assert_names(
        draco(&STREAMS[0][..100]).error(),
        if cfg!(feature = "draco") { "not a sound Draco" } else { DRACO },
    );
    spoil_each_value(&draco(STREAMS[0]));
}

#[test]
fn a_broken_draco_attribute_costs_itself_unless_the_shape_needs_it() {
    let file = draco(STREAMS[0]);
    if !has(cfg!(feature = "draco"), "draco", &file) {
        return;
    }
    let mut expected = first_mesh(&file.load()).clone();
    expected.normals.clear();
    let ids = format!("meshes/0/primitives/0/extensions/{DRACO}/attributes");
    let normal = &*format!("{ids}/NORMAL");
    for (path, value, words) in [
        (normal, json!(9), "no attribute 9 of 3 components"),
        (normal, json!(2), "no attribute 2 of 3 components"),
        (normal, json!("1"), "its NORMAL is not a whole number"),
        (&ids, json!({ "POSITION": 0, "TEXCOORD_0": 2, "COLOR_0": 3 }), "its NORMAL is not"),
        ("accessors/1/type", json!("VEC2"), "no attribute 1 of 2 components"),
        ("meshes/0/primitives/0/attributes/NORMAL", json!(9), "accessors[9]"),
    ] {
        let model = file.with(path, value).load();
        model.assert_warns("NORMAL is ignored");
        model.assert_warns(words);
        assert_eq!((first_mesh(&model), model.warnings.len()), (&expected, 1), "{words}");
    }
    assert_names(file.with(&format!("{ids}/POSITION"), json!(9)).error(), "no attribute 9");
}

#[test]
fn webp_and_ktx2_give_the_texels_that_were_encoded() {
    for (image, extension, feature, is_on, error) in IMAGES {
        let model = textured(image, extension).load();
        if !is_on {
            model.assert_warns(&format!("images[0] needs the cargo feature `{feature}`"));
            continue;
        }
        assert_eq!((model.texels().len(), &model.warnings[..]), (256, &[][..]));
        let quarters = [[255, 0, 0, 255], [0, 255, 0, 255], [0, 0, 255, 255], [255, 255, 255, 128]];
        for (at, expected) in [34, 45, 210, 221].into_iter().zip(quarters) {
            let found = model.texels()[at];
            assert!((0..4).all(|it| found[it].abs_diff(expected[it]) <= error), "{found:?}");
        }
    }
}

#[test]
fn a_damaged_image_costs_a_warning_and_little_memory() {
    for (image, extension, ..) in IMAGES {
        damage(&textured(image, extension), 36, 16);
    }
}

#[test]
fn a_texture_takes_the_first_of_its_images_that_is_sound() {
    let (image, extension, _, is_on, _) = IMAGES[0];
    let file = textured(image, extension).with("textures/0/source", json!(1));
    let with_plain = |bytes: &[u8]| -> Loaded {
        file.with("images", json!([{ "bufferView": 1 }, { "uri": data_uri(bytes) }])).load()
    };
    assert_eq!(with_plain(&png(&[[9; 4]])).texels(), [[9; 4]]);
    assert_eq!(with_plain(b"lost").scene.textures.len(), usize::from(is_on));
}

#[test]
fn a_ktx2_header_is_held_to_the_limits() {
    let with = |at: usize, bytes: &[u8]| {
        let mut image = UASTC.to_vec();
        image[at..][..bytes.len()].copy_from_slice(bytes);
        textured(&image, "KHR_texture_basisu")
    };
    assert_refused(with(20, &16385_u32.to_le_bytes()).embedded(), "width or height", 1);
    let mut file = with(20, &[0, 0x40, 0, 0, 0, 0x40, 0, 0]);
    file.json["images"] = json!(vec![json!({ "bufferView": 1 }); 4]);
    file.json["textures"] = (0..4).map(|image| json!({ "source": image })).collect();
    file.json["materials"] =
        (0..4).map(|it| json!({ "normalTexture": { "index": it } })).collect::<Value>();
    assert_refused(file.embedded(), &format!("with images[3], {TOO_LARGE}"), 1);
}

/// Adds an accessor of a view that is nowhere but in `stream`.
fn packed(file: &mut File, stream: &[u8], mut how: Value, mut accessor: Value) -> usize {
    let view = file.view(stream);
    let plain = file.json["bufferViews"][view].take();
    how.as_object_mut().unwrap().extend(plain.as_object().unwrap().clone());
    accessor["count"] = how["count"].clone();
    accessor["bufferView"] = view.into();
    let bytes = how["count"].as_u64().unwrap() * how["byteStride"].as_u64().unwrap();
    file.json["bufferViews"][view] = json!({ "buffer": 1, "byteLength": bytes,
        "byteStride": how["byteStride"], "extensions": { "EXT_meshopt_compression": how } });
    file.push("accessors", accessor)
}

#[test]
fn meshopt_gives_the_values_that_were_encoded() {
    let streams: Vec<Value> = serde_json::from_str(include_str!("data/meshopt.json")).unwrap();
    let mut file = File::triangle().with("extensionsRequired", json!(["EXT_meshopt_compression"]));
    let [position, normal, color, rotation, triangles, sequence] = std::array::from_fn(|at| {
        let bytes: Vec<u8> = serde_json::from_value(streams[at]["bytes"].clone()).unwrap();
        packed(&mut file, &bytes, streams[at]["view"].clone(), streams[at]["accessor"].clone())
    });
    *file.primitive() = json!({ "indices": triangles,
        "attributes": { "POSITION": position, "NORMAL": normal, "COLOR_0": color, "TANGENT": rotation } });
    file.json["buffers"] = json!([{}, { "byteLength": 999, "extensions": { "EXT_meshopt_compression": { "fallback": true } } }]);
    if !has(cfg!(feature = "meshopt"), "meshopt", &file) {
        return;
    }

    let model = file.load();
    let mesh = first_mesh(&model);
    assert_eq!(
        mesh.positions,
        [Vec3::ZERO, vec3(1.5, 0.0, 0.0), vec3(0.0, -2.25, 0.0), Vec3::splat(8.0)]
    );
    assert_eq!(mesh.normals, [Vec3::X, Vec3::NEG_Y, Vec3::Z, Vec3::NEG_Z]);
    assert!(mesh.colors.iter().all(|it| it.abs_diff_eq(vec4(1.0, 0.5, 0.0, 1.0), 0.01)));
    assert!(mesh.tangents.iter().all(|it| it.abs_diff_eq(vec4(0.0, 0.6, 0.0, 0.8), 1e-3)));
    assert_eq!((&mesh.indices[..], model.warnings.len()), (&[0, 1, 2, 2, 1, 3][..], 0));
    let listed = file.with("meshes/0/primitives/0/indices", json!(sequence));
    assert_eq!(first_mesh(&listed.load()).indices, [3, 0, 2]);
    let newer = load_bytes(file.embedded().replace("EXT_meshopt", "KHR_meshopt")).unwrap();
    assert_eq!(first_mesh(&newer), mesh);

    let count = "bufferViews/1/extensions/EXT_meshopt_compression/count";
    assert_refused(
        file.with(count, json!(1 << 30)).embedded(),
        &format!("with bufferViews[1], {TOO_LARGE}"),
        1,
    );
    assert_refused(file.with(count, json!(1 << 27)).embedded(), "not a sound meshopt stream", 1);
    damage(&file, 36, 1);
    spoil_each_value(&file);
}
