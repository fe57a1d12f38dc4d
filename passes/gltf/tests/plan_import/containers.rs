//! The ways in which the same model is saved.

use framefuse_gltf::{Error, Model};
use framefuse_passes::glam::Vec3;
use image::ImageFormat;
use serde_json::json;

use crate::file::{File, Loaded, data_uri, first_mesh, flat_image, load_bytes, load_folder};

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
fn a_model_in_memory_reads_only_what_its_caller_gives() {
    let image = flat_image([1, 1], [7; 3], ImageFormat::Png);
    let file = File::textured(json!({ "uri": "maps\\a%20b.png" }));
    let mut asked = Vec::new();
    let model = Model::from_bytes_with(file.with_buffer_at("a.bin").as_bytes(), |name| {
        asked.push(name.to_owned());
        Ok(if name == "a.bin" { file.buffer.clone() } else { image.clone() })
    });
    let model = Loaded::new(model.unwrap());
    assert_eq!(
        (&first_mesh(&model).positions[..], model.texels()),
        (&TRIANGLE[..], &[[7, 7, 7, 255]][..])
    );
    assert_eq!(asked, ["a.bin", "maps/a b.png"]);

    let present = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&present, &file.buffer).unwrap();
    let refusal = load_bytes(file.with_buffer_at(present.path().to_str().unwrap()));
    assert!(matches!(refusal, Err(Error::Read { .. })), "{refusal:?}");
}
