//! The ways in which the same model is saved.

use framefuse_passes::glam::Vec3;
use image::ImageFormat;
use serde_json::json;

use crate::file::{File, data_uri, first_mesh, flat_image, load_bytes, load_folder};

const TRIANGLE: [Vec3; 3] = [Vec3::ZERO, Vec3::X, Vec3::Y];

#[test]
fn editors_encodings_and_glb_give_the_same_mesh() {
    let file = File::triangle();
    let text = file.embedded();
    let marked = format!("\u{FEFF}{}\r\n", text.replace('\n', "\r\n"));
    let forms = [
        text.clone().into_bytes(),
        marked.clone().into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        file.glb(),
        [file.glb(), vec![0; 5]].concat(),
    ];
    for form in forms {
        assert_eq!(first_mesh(&load_bytes(form).unwrap()).positions, TRIANGLE);
    }
}

#[test]
fn a_buffer_is_found_however_its_name_is_spelled() {
    let file = File::triangle();
    for (uri, name) in [
        ("mon%20mod%C3%A8le.bin", "mon modèle.bin"),
        ("mon modèle.bin", "mon modèle.bin"),
        ("e%CC%81.bin", "\u{e9}.bin"),
        ("\u{e9}.bin", "e\u{301}.bin"),
        ("data\\a.bin", "data/a.bin"),
        ("./100%25.bin", "100%.bin"),
        ("a%20b.bin", "a%20b.bin"),
    ] {
        let text = file.with_buffer_at(uri);
        let model = load_folder(&[("scène 1.gltf", text.as_bytes()), (name, &file.buffer)]);
        assert_eq!(first_mesh(&model.unwrap()).positions, TRIANGLE, "{uri}");
    }
}

#[test]
fn png_and_jpeg_load_from_files_uris_and_views() {
    for format in [ImageFormat::Png, ImageFormat::Jpeg] {
        let image = flat_image([3, 2], [128; 3], format);
        let external = File::textured(json!({ "uri": "wrongly%20named.gif" })).embedded();
        let mut in_view = File::textured(json!({ "bufferView": 1 }));
        in_view.view(&image);
        for model in [
            load_folder(&[("a.gltf", external.as_bytes()), ("wrongly named.gif", &image)]).unwrap(),
            File::textured(json!({ "uri": data_uri(&image) })).load(),
            load_bytes(in_view.glb()).unwrap(),
        ] {
            let (_, texture) = model.scene.textures.iter().next().unwrap();
            assert_eq!(texture.size(), [3, 2]);
            assert_eq!(texture.as_rgba8().unwrap(), [128, 128, 128, 255].repeat(6));
        }
    }
}

#[test]
fn what_is_left_out_is_warned_of() {
    let mut file = File::textured(json!({ "uri": "unused.webp" }));
    file.json["extensionsUsed"] = json!(["KHR_materials_unlit", "EXT_texture_webp"]);
    file.json["textures"] = json!([{ "extensions": { "EXT_texture_webp": { "source": 0 } } }]);
    file.primitive()["targets"] = json!([{ "POSITION": 0 }]);
    assert_eq!(
        file.load().warnings,
        [
            "morph targets are not supported, and are ignored",
            "textures[0] has no PNG or JPEG image, and is ignored",
            "the extension EXT_texture_webp is not supported, and is ignored",
        ]
    );
}
