//! Writes glTF files for the tests to read.

use std::fs;
use std::io::Cursor;

use base64::prelude::{BASE64_STANDARD, Engine};
use framefuse_gltf::{Error, Instance, Model};
use framefuse_passes::glam::Mat4;
use framefuse_passes::{Camera, Material, Mesh, Object, Scene};
use image::{ImageFormat, RgbImage, RgbaImage};
use serde_json::{Value, json};

pub const I8: u32 = 5120;
pub const U8: u32 = 5121;
pub const I16: u32 = 5122;
pub const U16: u32 = 5123;
pub const F32: u32 = 5126;

#[derive(Clone)]
pub struct File {
    pub json: Value,
    pub buffer: Vec<u8>,
}

/// A model in a scene of its own, at the start of its first clip.
#[derive(Debug)]
pub struct Loaded {
    pub scene: Scene,
    pub instance: Instance,
    pub warnings: Vec<String>,
}

impl Loaded {
    pub fn new(model: Model) -> Self {
        let warnings = model.warnings().iter().map(ToString::to_string).collect();
        let mut scene = Scene::default();
        let mut loaded = Self { instance: model.add_to(&mut scene), scene, warnings };
        loaded.pose(0.0);
        loaded
    }

    pub fn pose(&mut self, seconds: f32) {
        let pose = self.instance.clips().first().map(|clip| clip.looping(seconds));
        self.instance.pose(&mut self.scene, Mat4::IDENTITY, &pose.unwrap_or_default());
    }

    pub fn camera(&self) -> Option<Camera> {
        self.instance.camera()
    }

    /// The texels of the first texture.
    pub fn texels(&self) -> &[[u8; 4]] {
        self.scene.textures.iter().next().unwrap().1.as_rgba8().unwrap().as_chunks().0
    }

    #[track_caller]
    pub fn assert_warns(&self, words: &str) {
        assert!(
            self.warnings.iter().any(|it| it.contains(words)),
            "`{words}`: {:?}",
            self.warnings
        );
    }
}

impl File {
    /// One node with one triangle, whose positions are accessor 0.
    pub fn triangle() -> Self {
        let json = json!({
            "asset": { "version": "2.0" },
            "scenes": [{ "nodes": [0] }],
            "nodes": [{ "mesh": 0 }],
            "meshes": [{ "primitives": [{ "attributes": {} }] }],
            "accessors": [],
            "bufferViews": [],
        });
        let mut file = Self { json, buffer: Vec::new() };
        file.attribute("POSITION", "VEC3", &[0., 0., 0., 1., 0., 0., 0., 1., 0.]);
        file
    }

    /// The triangle, with a base colour map that is `image`.
    pub fn textured(image: Value) -> Self {
        let mut file = Self::triangle();
        file.material(json!({ "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 } } }));
        file.json["textures"] = json!([{ "source": 0 }]);
        file.json["images"] = json!([image]);
        file
    }

    /// A copy with a value set, at a path such as `nodes/0/scale`.
    pub fn with(&self, path: &str, value: Value) -> Self {
        let mut file = self.clone();
        *path.split('/').fold(&mut file.json, |parent, key| match key.parse::<usize>() {
            Ok(index) => &mut parent[index],
            Err(_) => &mut parent[key],
        }) = value;
        file
    }

    /// An animation of node 0 with keys at 1 s and 3 s.
    pub fn animation(&mut self, path: &str, interpolation: &str, values: &[f32]) -> Value {
        let input = self.floats("SCALAR", &[1.0, 3.0]);
        let kind = match path {
            "rotation" => "VEC4",
            "weights" => "SCALAR",
            _ => "VEC3",
        };
        let output = self.floats(kind, values);
        json!({
            "channels": [{ "sampler": 0, "target": { "node": 0, "path": path } }],
            "samplers": [{ "input": input, "output": output, "interpolation": interpolation }],
        })
    }

    pub fn primitive(&mut self) -> &mut Value {
        &mut self.json["meshes"][0]["primitives"][0]
    }

    pub fn material(&mut self, material: Value) {
        self.primitive()["material"] = json!(0);
        self.json["materials"] = json!([material]);
    }

    pub fn push(&mut self, list: &str, item: Value) -> usize {
        let list = self.json[list].as_array_mut().unwrap();
        list.push(item);
        list.len() - 1
    }

    pub fn view(&mut self, bytes: &[u8]) -> usize {
        let offset = self.buffer.len();
        self.buffer.extend(bytes);
        self.buffer.resize(self.buffer.len().next_multiple_of(4), 0);
        self.push(
            "bufferViews",
            json!({ "buffer": 0, "byteOffset": offset, "byteLength": bytes.len() }),
        )
    }

    pub fn accessor(&mut self, kind: &str, component: u32, count: usize, bytes: &[u8]) -> usize {
        let view = self.view(bytes);
        let accessor =
            json!({ "bufferView": view, "type": kind, "componentType": component, "count": count });
        self.push("accessors", accessor)
    }

    pub fn floats(&mut self, kind: &str, values: &[f32]) -> usize {
        let width = match kind {
            "SCALAR" => 1,
            "MAT4" => 16,
            vector => vector[3..].parse().unwrap(),
        };
        self.accessor(kind, F32, values.len() / width, &float_bytes(values))
    }

    pub fn attribute(&mut self, name: &str, kind: &str, values: &[f32]) {
        self.primitive()["attributes"][name] = self.floats(kind, values).into();
    }

    fn with_first_buffer(&self, buffer: Value) -> Value {
        let others = self.json["buffers"].as_array().into_iter().flatten().skip(1).cloned();
        self.with("buffers", [buffer].into_iter().chain(others).collect()).json
    }

    pub fn with_buffer_at(&self, uri: &str) -> String {
        let json = self.with_first_buffer(json!({ "byteLength": self.buffer.len(), "uri": uri }));
        serde_json::to_string_pretty(&json).unwrap()
    }

    pub fn embedded(&self) -> String {
        self.with_buffer_at(&data_uri(&self.buffer))
    }

    pub fn glb(&self) -> Vec<u8> {
        let json = self.with_first_buffer(json!({ "byteLength": self.buffer.len() }));
        let chunk = |kind: &[u8], mut bytes: Vec<u8>, padding| {
            bytes.resize(bytes.len().next_multiple_of(4), padding);
            [&(bytes.len() as u32).to_le_bytes(), kind, &bytes].concat()
        };
        let json = chunk(b"JSON", json.to_string().into_bytes(), b' ');
        let chunks = [json, chunk(b"BIN\0", self.buffer.clone(), 0)].concat();
        [b"glTF\x02\0\0\0", &(12 + chunks.len() as u32).to_le_bytes()[..], &chunks].concat()
    }

    pub fn load(&self) -> Loaded {
        load_bytes(self.embedded()).unwrap()
    }

    pub fn error(&self) -> String {
        load_bytes(self.embedded()).unwrap_err().to_string()
    }
}

pub fn float_bytes(values: &[f32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

pub fn data_uri(bytes: &[u8]) -> String {
    format!("data:application/octet-stream;base64,{}", BASE64_STANDARD.encode(bytes))
}

pub fn flat_image(size: [u32; 2], color: [u8; 3], format: ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    RgbImage::from_pixel(size[0], size[1], color.into()).write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

pub fn load_bytes(bytes: impl AsRef<[u8]>) -> Result<Loaded, Error> {
    Model::from_bytes(bytes.as_ref()).map(Loaded::new)
}

/// Writes the files, and loads the first.
pub fn load_folder(files: &[(&str, &[u8])]) -> Result<Loaded, Error> {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    Model::load(folder.path().join(files[0].0)).map(Loaded::new)
}

pub fn first_mesh(model: &Loaded) -> &Mesh {
    model.scene.meshes.iter().next().unwrap().1
}

pub fn first_material(model: &Loaded) -> &Material {
    model.scene.materials.iter().next().unwrap().1
}

pub fn first_object(model: &Loaded) -> &Object {
    model.scene.objects.iter().next().unwrap().1
}

/// One row of texels.
pub fn png(texels: &[[u8; 4]]) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let image = RgbaImage::from_raw(texels.len() as u32, 1, texels.concat()).unwrap();
    image.write_to(&mut bytes, ImageFormat::Png).unwrap();
    bytes.into_inner()
}
