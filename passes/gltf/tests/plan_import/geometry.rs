//! Accessors and primitives.

use framefuse_passes::Topology;
use framefuse_passes::glam::{Vec2, Vec3, Vec4, vec2, vec3, vec4};
use serde_json::json;

use crate::file::{File, I8, I16, U8, U16, first_mesh, float_bytes};

#[test]
fn every_mode_becomes_a_list() {
    for (mode, topology, indices) in [
        (0, Topology::Points, &[0, 1, 2, 3][..]),
        (1, Topology::Lines, &[0, 1, 2, 3]),
        (2, Topology::Lines, &[0, 1, 1, 2, 2, 3, 3, 0]),
        (3, Topology::Lines, &[0, 1, 1, 2, 2, 3]),
        (5, Topology::Triangles, &[0, 1, 2, 1, 3, 2]),
        (6, Topology::Triangles, &[1, 2, 0, 2, 3, 0]),
    ] {
        let mut file = File::triangle();
        file.attribute("POSITION", "VEC3", &[0.0; 12]);
        file.primitive()["mode"] = json!(mode);
        let model = file.load();
        let mesh = first_mesh(&model);
        assert_eq!((mesh.topology, &mesh.indices[..]), (topology, indices), "mode {mode}");
    }
}

#[test]
fn quantised_and_strided_attributes_are_decoded() {
    let mut file = File::triangle();
    file.json["extensionsRequired"] = json!(["KHR_mesh_quantization"]);
    let shorts = |values: &[i16]| values.iter().flat_map(|v| v.to_le_bytes()).collect::<Vec<_>>();
    for (name, kind, component, normalized, stride, bytes) in [
        ("POSITION", "VEC3", I16, false, 8, shorts(&[-300, 2, 3, 99]).repeat(3)),
        ("NORMAL", "VEC3", I8, true, 4, [0x80, 0, 127, 99].repeat(3)),
        ("TEXCOORD_1", "VEC2", U16, true, 4, shorts(&[-1, 13107]).repeat(3)),
        ("COLOR_0", "VEC3", U8, true, 4, [255, 51, 0, 99].repeat(3)),
    ] {
        let index = file.accessor(kind, component, 3, &bytes);
        file.json["accessors"][index]["normalized"] = json!(normalized);
        file.json["bufferViews"][index]["byteStride"] = json!(stride);
        file.primitive()["attributes"][name] = json!(index);
    }
    file.primitive()["indices"] = file.accessor("SCALAR", U8, 3, &[2, 1, 0]).into();

    let model = file.load();
    let mesh = first_mesh(&model);
    assert_eq!(mesh.positions, [vec3(-300.0, 2.0, 3.0); 3]);
    assert_eq!(mesh.normals, [vec3(-1.0, 0.0, 1.0); 3]);
    assert_eq!(mesh.uvs, [Vec::<Vec2>::new(), vec![vec2(1.0, 0.2); 3]]);
    assert_eq!(mesh.colors, [vec4(1.0, 0.2, 0.0, 1.0); 3]);
    assert_eq!(mesh.indices, [2, 1, 0]);
}

#[test]
fn sparse_values_replace_stored_ones_or_zeros() {
    let mut file = File::triangle();
    let (indices, values) = (file.view(&[2]), file.view(&float_bytes(&[7.0, 8.0, 9.0])));
    file.json["accessors"][0]["sparse"] = json!({
        "count": 1,
        "indices": { "bufferView": indices, "componentType": U8 },
        "values": { "bufferView": values },
    });
    assert_eq!(first_mesh(&file.load()).positions, [Vec3::ZERO, Vec3::X, vec3(7.0, 8.0, 9.0)]);

    file.json["accessors"][0].as_object_mut().unwrap().remove("bufferView");
    assert_eq!(first_mesh(&file.load()).positions, [Vec3::ZERO, Vec3::ZERO, vec3(7.0, 8.0, 9.0)]);
}

#[test]
fn tangents_count_only_beside_normals_and_custom_attributes_are_passed_over() {
    let mut file = File::triangle();
    file.attribute("TANGENT", "VEC4", &[1.0; 12]);
    file.attribute("_BATCHID", "SCALAR", &[0.0; 3]);
    assert_eq!(first_mesh(&file.load()).tangents, []);
    file.attribute("NORMAL", "VEC3", &[1.0; 9]);
    assert_eq!(first_mesh(&file.load()).tangents, [Vec4::ONE; 3]);
}

#[test]
fn a_primitive_without_positions_is_skipped() {
    let mut file = File::triangle();
    file.primitive()["attributes"] = json!({});
    let model = file.load();
    assert!(model.scene.objects.is_empty());
    assert_eq!(
        model.warnings,
        [
            "meshes[0].primitives[0] has no positions, and is skipped",
            "the scene has nothing to draw"
        ]
    );
}
