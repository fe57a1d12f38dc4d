//! glTF files drawn to pixels whose values are known.

#[allow(dead_code, reason = "the tests with no device use the rest")]
#[path = "../../../passes/gltf/tests/plan_import/file.rs"]
mod file;
mod flags;
mod staging;

use std::f32::consts::{FRAC_PI_2, PI};
use std::process::Command;

use framefuse::vk::Format;
use framefuse::{ImageDesc, Renderer};
use framefuse_passes::glam::{Mat4, Quat, Vec3, vec3};
use framefuse_passes::{DeferredRenderer, Settings, Sky, ToneCurve};
use framefuse_testkit::Gpu;
use image::ImageFormat;
use serde_json::{Value, json};

use self::file::{File, I16, Loaded, U8, data_uri, flat_image, float_bytes, png};
use crate::Folder;

const RGBW: [[u8; 4]; 4] = [[255, 0, 0, 255], [0, 255, 0, 255], [0, 0, 255, 255], [255; 4]];
const NEAREST: u32 = 9728;
const HALF_TURN: [f32; 4] = [0.0, 1.0, 0.0, 0.0];
const UVS: [f32; 8] = [0., 1., 1., 1., 1., 0., 0., 0.];

/// Node 0 is a square from -1 to 1 that faces +Z, node 1 is a camera that it fills, and node 2 is
/// spare. Texture 0 has `texels` from left to right.
fn square(material: Value, texels: &[[u8; 4]]) -> File {
    let mut file = File::textured(json!({ "uri": data_uri(&png(texels)) }));
    file.attribute("POSITION", "VEC3", &[-1., -1., 0., 1., -1., 0., 1., 1., 0., -1., 1., 0.]);
    file.attribute("TEXCOORD_0", "VEC2", &UVS);
    file.primitive()["indices"] = file.accessor("SCALAR", U8, 6, &[0, 1, 2, 0, 2, 3]).into();
    file.material(material);
    file.json["textures"][0]["sampler"] = json!(0);
    file.json["samplers"] = json!([{ "magFilter": NEAREST, "minFilter": NEAREST }]);
    file.json["nodes"] = json!([{ "mesh": 0 }, { "camera": 0, "translation": [0, 0, 2] }, {}]);
    file.json["scenes"] = json!([{ "nodes": [0, 1, 2] }]);
    file.json["cameras"] = json!([{ "type": "orthographic",
        "orthographic": { "xmag": 1, "ymag": 1, "znear": 0, "zfar": 4 } }]);
    file
}

fn unlit(texels: &[[u8; 4]]) -> File {
    let pbr = json!({ "baseColorTexture": { "index": 0 } });
    square(
        json!({ "pbrMetallicRoughness": pbr, "extensions": { "KHR_materials_unlit": {} } }),
        texels,
    )
}

/// A rough white dielectric, with texture 0 as the material's `map`.
fn chalk(map: &str, texels: &[[u8; 4]]) -> File {
    square(json!({ "pbrMetallicRoughness": { "metallicFactor": 0 }, map: { "index": 0 } }), texels)
}

impl File {
    fn with_attribute(&self, name: &str, kind: &str, values: &[f32]) -> Self {
        let mut file = self.clone();
        file.attribute(name, kind, values);
        file
    }

    /// Node 2 holds the light.
    fn with_light(&self, light: Value) -> Self {
        self.with("extensions/KHR_lights_punctual/lights", json!([light]))
            .with("nodes/2/extensions/KHR_lights_punctual/light", json!(0))
    }

    /// A sun in the direction `toward`, in which a perfect diffuser that faces it has brightness 1.
    fn with_sun(&self, toward: Vec3) -> Self {
        self.with_light(json!({ "type": "directional", "intensity": PI }))
            .with("nodes/2/rotation", json!(Quat::from_rotation_arc(Vec3::Z, toward).to_array()))
    }

    /// Moves a node from the origin to `x`, in one second.
    fn with_slide(&self, node: usize, x: f32) -> Self {
        let mut file = self.clone();
        let input = file.floats("SCALAR", &[0.0, 1.0]);
        let output = file.floats("VEC3", &[0.0, 0.0, 0.0, x, 0.0, 0.0]);
        file.json["animations"] = json!([{
            "channels": [{ "sampler": 0, "target": { "node": node, "path": "translation" } }],
            "samplers": [{ "input": input, "output": output }],
        }]);
        file
    }
}

/// Draws 4x4 pixels with no tone curve, and looks at the second row, where Y is 0.25.
struct Studio {
    renderer: Renderer,
    deferred: DeferredRenderer,
    gpu: Gpu,
}

impl Studio {
    fn row(&mut self, model: &Loaded) -> [[u8; 4]; 4] {
        self.deferred.prepare(&model.scene, &model.camera().unwrap()).unwrap();
        let deferred = &self.deferred;
        let outcome = self.gpu.run(&mut self.renderer, |frame| {
            let target = frame.image("target", ImageDesc::new(Format::R8G8B8A8_SRGB, [4, 4]));
            deferred.add_to(frame, target).unwrap();
            [frame.read_image(target)]
        });
        outcome.texels(0)[4..8].try_into().unwrap()
    }

    /// Exact colours, a letter each, half a second into any animation.
    #[track_caller]
    fn spells(&mut self, file: &File, letters: &str) {
        let mut model = file.load();
        model.pose(0.5);
        let color = |letter| "rgbw".find(letter).map_or([0, 0, 0, 255], |at| RGBW[at]);
        assert_eq!(self.row(&model)[..], letters.chars().map(color).collect::<Vec<_>>());
    }

    /// Linear red under an even sky. The light buffer's six bits allow two steps of sRGB.
    #[track_caller]
    fn shines(&mut self, file: &File, sky: f32, reds: [f32; 4]) {
        let (mut model, sky) = (file.load(), Vec3::splat(sky));
        model.scene.sky = Sky::new(sky, sky, sky);
        let expected =
            reds.map(|red| (255.0 * (1.055 * red.powf(1.0 / 2.4) - 0.055)).round() as u8);
        let found = self.row(&model).map(|pixel| pixel[0]);
        let is_near = found.iter().zip(expected).all(|(found, own)| found.abs_diff(own) <= 2);
        assert!(is_near, "{found:?} is not {expected:?}");
    }
}

/// What glTF's model gives for a rough white dielectric seen from +Z, in `with_sun`.
fn chalk_brightness(normal: Vec3, toward: Vec3) -> f32 {
    let facing = normal.dot(toward);
    0.96 * facing + 0.02 * facing / (facing + normal.z)
}

/// One test, so that the parts share a device and its pipelines.
#[test]
fn each_feature_draws_what_the_specification_says() {
    let gpu = Gpu::new();
    let mut settings = Settings::default();
    settings.tone_mapping.curve = ToneCurve::Clamp;
    let deferred = DeferredRenderer::new(&gpu, settings).unwrap();
    let mut studio = Studio { renderer: Renderer::new(&gpu), deferred, gpu };
    for part in
        [coordinates, colour_spaces, normals, alpha_and_sides, primitives, nodes, morphs_and_glass]
    {
        part(&mut studio);
    }
}

fn coordinates(studio: &mut Studio) {
    let file = unlit(&RGBW);
    studio.spells(&file, "rgbw");
    let map = "materials/0/pbrMetallicRoughness/baseColorTexture";
    let second = file.with_attribute("TEXCOORD_1", "VEC2", &UVS.map(|uv| 1.0 - uv));
    studio.spells(&second.with(&format!("{map}/texCoord"), json!(1)), "wbgr");

    let moved =
        |transform| file.with(&format!("{map}/extensions/KHR_texture_transform"), transform);
    // A quarter turn takes U from V, which is 0.375 in this row.
    studio.spells(&moved(json!({ "rotation": FRAC_PI_2 })), "gggg");
    studio.spells(&moved(json!({ "scale": [0.5, 1] })), "rrgg");
    for (wrap, letters) in [(10497, "bwrg"), (33071, "bwww"), (33648, "bwwb")] {
        let shifted = moved(json!({ "offset": [0.5, 0] }));
        studio.spells(&shifted.with("samplers/0/wrapS", json!(wrap)), letters);
    }

    // Filters and mips both average light, and not its sRGB encoding. A trilinear sampler would be
    // anisotropic, whose weights are up to the driver.
    let pair = [[0, 0, 0, 255], [255; 4]];
    let smooth = json!({ "magFilter": 9729, "minFilter": 9729, "wrapS": 33071 });
    studio.shines(&unlit(&pair).with("samplers/0", smooth), 0.0, [0.0, 0.25, 0.75, 1.0]);
    let stripes = unlit(&pair.repeat(30));
    studio.spells(&stripes, "w.w.");
    studio.shines(&stripes.with("samplers/0/minFilter", json!(9984)), 0.0, [0.5; 4]);
}

fn colour_spaces(studio: &mut Studio) {
    let greys = [0, 64, 128, 255].map(|grey| [grey, grey, grey, 255]);
    let decoded = [0.0, 0.0513, 0.2159, 1.0];
    studio.shines(&unlit(&greys).with_sun(Vec3::Z), 1.0, decoded);
    let jpeg = data_uri(&flat_image([8, 8], [128; 3], ImageFormat::Jpeg));
    studio.shines(&unlit(&greys).with("images/0/uri", json!(jpeg)), 0.0, [decoded[2]; 4]);
    let glowing =
        chalk("emissiveTexture", &greys).with("materials/0/emissiveFactor", json!([1, 1, 1]));
    studio.shines(&glowing, 0.0, decoded);
    let pbr = json!({ "metallicFactor": 0, "baseColorTexture": { "index": 0 } });
    let painted = square(json!({ "pbrMetallicRoughness": pbr }), &greys);
    studio.shines(&painted.with_sun(Vec3::Z), 0.0, decoded.map(|color| 0.96 * color + 0.01));

    let shaded = chalk("occlusionTexture", &[0, 51, 153, 255].map(|red| [red, 9, 9, 255]));
    studio.shines(&shaded, 1.0, [0.0, 0.2, 0.6, 1.0]);

    // Roughness is in green and metalness in blue. Head-on, white metal gives 1 / (4 roughness⁴),
    // and half-metal has a reflectance of 0.52.
    let texels = [[9, 255, 0, 255], [9, 255, 255, 255], [9, 204, 255, 255], [9, 255, 128, 255]];
    let pbr = json!({ "metallicRoughnessTexture": { "index": 0 } });
    let metal = square(json!({ "pbrMetallicRoughness": pbr }), &texels).with_sun(Vec3::Z);
    studio.shines(&metal, 0.0, [0.97, 0.25, 0.61, 0.37]);

    // Vertex colours are linear, and multiply the texture.
    let ramp = [0., 0., 0., 1., 1., 1., 1., 1., 1., 0., 0., 0.];
    let tinted = unlit(&RGBW).with_attribute("COLOR_0", "VEC3", &ramp);
    studio.shines(&tinted, 0.0, [0.125, 0.0, 0.0, 0.875]);
}

fn normals(studio: &mut Studio) {
    let texels = [[204, 128], [51, 128], [128, 204], [128, 51]].map(|[x, y]| [x, y, 230, 255]);
    let bent = [(0.6, 0.0), (-0.6, 0.0), (0.0, 0.6), (0.0, -0.6)].map(|(x, y)| vec3(x, y, 0.8));
    let sun = vec3(0.6, 0.48, 0.64);
    let lit = |signs: Vec3| bent.map(|normal| chalk_brightness(normal * signs, sun));
    let reversed = |[a, b, c, d]: [f32; 4]| [d, c, b, a];

    let bare =
        chalk("normalTexture", &texels).with_sun(sun).with("materials/0/doubleSided", json!(true));
    let with_normals = bare.with_attribute("NORMAL", "VEC3", &[0., 0., 1.].repeat(4));
    let with_tangents =
        |w| with_normals.with_attribute("TANGENT", "VEC4", &[1., 0., 0., w].repeat(4));
    for file in [&bare, &with_normals, &with_tangents(1.0)] {
        studio.shines(file, 0.0, lit(Vec3::ONE));
        let mirrored = file.with("nodes/0/scale", json!([-1, 1, 1]));
        studio.shines(&mirrored, 0.0, reversed(lit(vec3(-1.0, 1.0, 1.0))));
        let from_behind = file.with("nodes/0/rotation", json!(HALF_TURN));
        studio.shines(&from_behind, 0.0, reversed(lit(vec3(1.0, -1.0, 1.0))));
    }
    studio.shines(&with_tangents(-1.0), 0.0, lit(vec3(1.0, -1.0, 1.0)));

    // With no material, it is rough white metal.
    let plain = bare.with_sun(Vec3::Z).with("meshes/0/primitives/0/material", Value::Null);
    studio.shines(&plain, 0.0, [0.25; 4]);
}

fn alpha_and_sides(studio: &mut Studio) {
    let fading = unlit(&[255, 153, 102, 0].map(|alpha| [255, 255, 255, alpha]));
    let in_mode = |mode: &str| fading.with("materials/0/alphaMode", json!(mode));
    studio.spells(&fading, "wwww");
    studio.spells(&in_mode("MASK"), "ww..");
    studio.spells(&in_mode("MASK").with("materials/0/alphaCutoff", json!(0.3)), "www.");
    studio.shines(&in_mode("BLEND"), 0.25, [1.0, 0.7, 0.55, 0.25]);

    for mode in ["OPAQUE", "BLEND"] {
        let file = unlit(&RGBW).with("materials/0/alphaMode", json!(mode));
        studio.spells(&file.with("nodes/0/scale", json!([-1, 1, 1])), "wbgr");
        let turned = file.with("nodes/0/rotation", json!(HALF_TURN));
        studio.spells(&turned, "....");
        studio.spells(&turned.with("materials/0/doubleSided", json!(true)), "wbgr");
    }
}

fn primitives(studio: &mut Studio) {
    let file = unlit(&[[255; 4]]);
    let ring = [[-0.75, -2.0], [0.25, -2.0], [0.25, 2.0], [-0.75, 2.0]];
    for (mode, corners, letters) in [
        (0, [[-0.75, 0.25], [0.25, 0.25], [0.75, 0.25], [-0.25, -0.25]], "w.ww"),
        (1, [[-0.25, -2.0], [-0.25, 2.0], [0.75, -2.0], [0.75, 2.0]], ".w.w"),
        (2, ring, "w.w."),
        (3, ring, "..w."),
        (5, [[-1.0, -1.0], [0.5, -1.0], [-1.0, 1.0], [0.5, 1.0]], "www."),
        (6, [[-1.0, -1.0], [0.5, -1.0], [0.5, 1.0], [-1.0, 1.0]], "www."),
    ] {
        let mut file = file.with_attribute(
            "POSITION",
            "VEC3",
            corners.map(|[x, y]| [x, y, 0.0]).as_flattened(),
        );
        (file.primitive()["mode"], file.primitive()["indices"]) = (json!(mode), Value::Null);
        studio.spells(&file, letters);
    }

    let mut sparse = file.clone();
    let indices = json!({ "bufferView": sparse.view(&[1, 2]), "componentType": U8 });
    let values = json!({ "bufferView": sparse.view(&float_bytes(&[0., -1., 0., 0., 1., 0.])) });
    let changes = json!({ "count": 2, "indices": indices, "values": values });
    studio.spells(&sparse.with("accessors/1/sparse", changes), "ww..");

    let mut packed = unlit(&RGBW).with("nodes/0/scale", json!([0.001, 0.001, 0.001]));
    let corners =
        [-1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 1, 0].map(|sign: i16| (1000 * sign).to_le_bytes());
    let positions = packed.accessor("VEC3", I16, 4, corners.as_flattened());
    let uvs = packed.accessor("VEC2", U8, 4, &[255, 0, 0, 0, 0, 0, 255, 0]);
    packed.json["accessors"][uvs]["normalized"] = json!(true);
    packed.primitive()["attributes"] = json!({ "POSITION": positions, "TEXCOORD_0": uvs });
    studio.spells(&packed, "wbgr");
}

fn nodes(studio: &mut Studio) {
    let file = unlit(&RGBW);
    studio.spells(&file.with_slide(0, 1.0), ".rgb");
    studio.spells(&file.with_slide(0, 1.0).with("nodes/1/translation/0", json!(1)), "gbw.");
    let lens = json!({ "type": "perspective", "perspective": { "yfov": FRAC_PI_2, "znear": 1 } });
    studio.spells(&unlit(&RGBW[1..3]).with("cameras/0", lens), ".gb.");

    // The left edge follows the camera's node, which stays where it was bound, and the right edge
    // follows node 2.
    let mut skinned =
        unlit(&RGBW[1..3]).with_attribute("WEIGHTS_0", "VEC4", &[1., 0., 0., 0.].repeat(4));
    let joints =
        skinned.accessor("VEC4", U8, 4, [0, 1, 1, 0].map(|joint| [joint, 0, 0, 0]).as_flattened());
    skinned.primitive()["attributes"]["JOINTS_0"] = json!(joints);
    let unbind =
        [Mat4::from_translation(-2.0 * Vec3::Z), Mat4::IDENTITY].map(|m| m.to_cols_array());
    let unbind = skinned.floats("MAT4", unbind.as_flattened());
    skinned.json["skins"] = json!([{ "joints": [1, 2], "inverseBindMatrices": unbind }]);
    studio.spells(&skinned.with("nodes/0/skin", json!(0)).with_slide(2, -2.0), "gb..");

    // One unit above the first pixel.
    let floor =
        chalk("emissiveTexture", &RGBW).with("nodes/2/translation", json!([-0.75, 0.25, 1]));
    let lit = [0.0, 0.5, 1.0, 1.5].map(|x| vec3(-x, 0.0, 1.0));
    let lit = lit.map(|to| chalk_brightness(Vec3::Z, to.normalize()) / to.length_squared());
    studio.shines(&floor.with_light(json!({ "type": "point", "intensity": PI })), 0.0, lit);
    let cone = json!({ "innerConeAngle": 0.5, "outerConeAngle": 0.7 });
    let spot = floor.with_light(json!({ "type": "spot", "intensity": PI, "spot": cone }));
    studio.shines(&spot, 0.0, [lit[0], lit[1], 0.0, 0.0]);
}

fn morphs_and_glass(studio: &mut Studio) {
    let mut file = unlit(&[[255; 4]]);
    let narrow = file.floats("VEC3", &[0., 0., 0., -1., 0., 0., -1., 0., 0., 0., 0., 0.]);
    file.primitive()["targets"] = json!([{ "POSITION": narrow }]);
    studio.spells(&file, "wwww");
    studio.spells(&file.with("meshes/0/weights", json!([1])), "ww..");
    file.json["animations"] = json!([file.animation("weights", "STEP", &[1.5, 0.0])]);
    studio.spells(&file, "w...");

    // Node 2 is a pane before the square. It reflects 4% of the light.
    let mut file = unlit(&RGBW).with("nodes/2", json!({ "mesh": 1, "translation": [0, 0, 1] }));
    let pane = file.json["meshes"][0].clone();
    file.push("meshes", pane);
    file.json["meshes"][1]["primitives"][0]["material"] = file.push("materials", json!({
        "pbrMetallicRoughness":
            { "baseColorFactor": [0.5, 1, 1, 1], "metallicFactor": 0, "roughnessFactor": 0 },
        "extensions": { "KHR_materials_transmission": { "transmissionFactor": 1 } },
    })).into();
    studio.shines(&file, 0.0, [0.48, 0.0, 0.0, 0.48]);
}

#[test]
fn the_demo_draws_an_edited_file_as_a_clean_one_and_names_what_it_lacks() {
    let (folder, clean) = (Folder::new(), unlit(&RGBW));
    let demo = |scene: &str| {
        let mut demo = Command::new(env!("CARGO_BIN_EXE_framefuse-demo"));
        demo.args([scene, "--size", "4x4", "--effects", "none", "--validate", "--out", "out.png"]);
        let output = demo.current_dir(&folder.0).output().unwrap();
        (output.status.code(), String::from_utf8(output.stderr).unwrap())
    };
    folder.write("clean.glb", clean.glb());
    assert_eq!(demo("clean.glb"), (Some(0), String::new()));
    let picture = folder.picture("out.png");
    let lit = [0, 1, 2, 3].map(|x| picture[(x, 1)].0.map(|channel| channel > 128));
    assert_eq!(lit, RGBW.map(|[r, g, b, _]| [r, g, b].map(|channel| channel > 128)));

    let edited = clean
        .with("images/0/uri", json!("b%C3%A2che%20ray%C3%A9e.png"))
        .with("extensionsUsed", json!(["KHR_materials_sheen"]));
    let save = |file: &File| {
        let text = file.with_buffer_at("données 1.bin").replace('\n', "\r\n");
        folder.write("ma scène.gltf", format!("\u{FEFF}{text}\r\n"));
        demo("ma scène.gltf")
    };
    folder.write("données 1.bin", &edited.buffer);
    let needy = edited.with("extensionsRequired", json!(["EXT_splats"]));
    let broken = edited.with("nodes/0/mesh", json!(7));
    for (file, name) in [(&needy, "EXT_splats"), (&broken, "meshes[7]")] {
        let (status, complaint) = save(file);
        assert!(status == Some(1) && complaint.contains(name), "{complaint}");
    }

    let (status, complaint) = save(&edited);
    assert!(status == Some(0) && complaint.contains("bâche rayée.png"), "{complaint}");

    folder.write("bâche rayée.png", png(&RGBW));
    let warning = "warning: the extension KHR_materials_sheen is not supported, and is ignored\n";
    assert_eq!(save(&edited), (Some(0), warning.into()));
    assert!(folder.picture("out.png") == picture);
}
