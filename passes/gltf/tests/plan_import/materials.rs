//! Materials, textures and samplers.

use std::f32::consts::FRAC_PI_2;

use framefuse::{Sampler, vk};
use framefuse_passes::glam::{Vec4, vec2, vec3, vec4};
use framefuse_passes::{AlphaMode, ColorSpace, Material, TextureMap, UvSet};
use image::ImageFormat;
use serde_json::json;

use crate::file::{File, Loaded, data_uri, first_material, flat_image, png};

fn textured() -> File {
    File::textured(json!({ "uri": data_uri(&flat_image([1, 1], [9; 3], ImageFormat::Png)) }))
}

#[test]
fn no_material_means_rough_white_metal() {
    assert_eq!(first_material(&File::triangle().load()), &Material::new(Vec4::ONE, 1.0, 1.0));
}

#[test]
fn factors_modes_and_extensions_carry_over() {
    let mut file = File::triangle();
    file.material(json!({
        "pbrMetallicRoughness":
            { "baseColorFactor": [0.1, 0.2, 0.3, 0.4], "metallicFactor": 0.5, "roughnessFactor": 0.6 },
        "emissiveFactor": [1, 0.5, 0],
        "alphaMode": "MASK",
        "doubleSided": true,
        "extensions":
            { "KHR_materials_unlit": {}, "KHR_materials_emissive_strength": { "emissiveStrength": 4 } },
    }));
    let mut expected = Material::new(vec4(0.1, 0.2, 0.3, 0.4), 0.5, 0.6);
    expected.emissive = vec3(4.0, 2.0, 0.0);
    expected.alpha_mode = AlphaMode::Mask(0.5);
    (expected.double_sided, expected.unlit) = (true, true);
    assert_eq!(first_material(&file.load()), &expected);

    file.material(json!({ "alphaMode": "BLEND" }));
    assert_eq!(first_material(&file.load()).alpha_mode, AlphaMode::Blend);
}

#[test]
fn one_image_is_decoded_once_for_each_colour_space() {
    let mut file = textured();
    let map = json!({ "index": 0 });
    file.material(json!({
        "pbrMetallicRoughness": { "baseColorTexture": map, "metallicRoughnessTexture": map },
        "normalTexture": { "index": 0, "scale": 2 },
        "occlusionTexture": { "index": 0, "strength": 0.25, "texCoord": 1 },
        "emissiveTexture": map,
    }));
    let model = file.load();
    let material = first_material(&model);
    let space = |map: Option<TextureMap>| {
        model.scene.textures.get(map.unwrap().texture).unwrap().color_space()
    };
    assert_eq!([material.base_color_map, material.emissive_map].map(space), [ColorSpace::Srgb; 2]);
    let data = [material.metallic_roughness_map, material.normal_map, material.occlusion_map];
    assert_eq!(data.map(space), [ColorSpace::Linear; 3]);
    assert_eq!(model.scene.textures.len(), 2);
    assert_eq!((material.normal_scale, material.occlusion_strength), (2.0, 0.25));
    assert_eq!(material.occlusion_map.unwrap().uv_set, UvSet::Second);
}

#[test]
fn a_texture_transform_scales_then_turns_then_shifts() {
    let mut file = textured();
    let map = json!({ "index": 0, "extensions": { "KHR_texture_transform":
        { "scale": [2, 3], "rotation": FRAC_PI_2, "offset": [10, 20], "texCoord": 1 } } });
    file.material(json!({ "emissiveTexture": map, "normalTexture": map, "occlusionTexture": map }));
    let model = file.load();
    let material = first_material(&model);
    for map in [material.emissive_map, material.normal_map, material.occlusion_map] {
        let map = map.unwrap();
        assert!(map.transform.transform_point2(vec2(1.0, 1.0)).abs_diff_eq(vec2(13.0, 18.0), 1e-5));
        assert_eq!(map.uv_set, UvSet::Second);
    }
}

#[test]
fn a_sampler_keeps_its_filters_and_wrapping() {
    use vk::SamplerAddressMode as Address;
    let mut file = textured();
    let sampler = |file: &File| first_material(&file.load()).base_color_map.unwrap().sampler;
    assert_eq!(sampler(&file), Sampler::LINEAR.wrap(Address::REPEAT).anisotropy(8));

    file.json["textures"][0]["sampler"] = json!(0);
    file.json["samplers"] =
        json!([{ "magFilter": 9728, "minFilter": 9729, "wrapS": 33071, "wrapT": 33648 }]);
    let expected = Sampler::LINEAR
        .filters(vk::Filter::NEAREST, vk::Filter::LINEAR)
        .mip_filter(None)
        .wrap_each([Address::CLAMP_TO_EDGE, Address::MIRRORED_REPEAT, Address::REPEAT]);
    assert_eq!(sampler(&file), expected);
}

#[test]
fn transmission_and_its_volume_carry_over() {
    let map = json!({ "index": 0 });
    let model = textured().with("materials/0/extensions", json!({
        "KHR_materials_transmission": { "transmissionFactor": 0.75, "transmissionTexture": map },
        "KHR_materials_ior": { "ior": 1.25 },
        "KHR_materials_volume": { "thicknessFactor": 2, "thicknessTexture": map,
            "attenuationColor": [1, 0.5, 0], "attenuationDistance": 3 },
    })).load();
    let it = first_material(&model);
    assert_eq!(
        [it.transmission, it.ior, it.thickness, it.attenuation_distance],
        [0.75, 1.25, 2.0, 3.0]
    );
    assert_eq!(it.attenuation_color, vec3(1.0, 0.5, 0.0));
    for map in [it.transmission_map, it.thickness_map] {
        let texture = model.scene.textures.get(map.unwrap().texture).unwrap();
        assert_eq!(texture.color_space(), ColorSpace::Linear);
    }
}

const SPECULAR: &str = "materials/0/extensions/KHR_materials_pbrSpecularGlossiness";

#[test]
fn specular_glossiness_factors_give_back_the_material_that_they_were_made_from() {
    for (color, metallic) in
        [(vec3(0.8, 0.4, 0.1), 0.0), (vec3(1.0, 0.77, 0.34), 1.0), (vec3(0.6, 0.6, 0.6), 0.5)]
    {
        let specular = color * metallic + 0.04 * (1.0 - metallic);
        let diffuse = color * 0.96 * (1.0 - metallic) / (1.0 - specular.max_element()).max(1e-6);
        let json = json!({ "diffuseFactor": diffuse.extend(0.5).to_array(),
            "specularFactor": specular.to_array(), "glossinessFactor": 0.75 });
        let model = textured().with(SPECULAR, json).load();
        let it = first_material(&model);
        assert!(it.base_color.abs_diff_eq(color.extend(0.5), 1e-3), "{it:?}");
        assert!((it.metallic - metallic).abs() < 1e-3 && it.roughness == 0.25, "{it:?}");
    }
}

#[test]
fn specular_glossiness_maps_are_converted_texel_by_texel() {
    let texels = |model: &Loaded, map: Option<TextureMap>| {
        model.scene.textures.get(map.unwrap().texture).unwrap().as_rgba8().unwrap().to_vec()
    };
    // Matte red paint beside polished gold. The sRGB 56 is what paint reflects.
    let diffuse = png(&[[200, 0, 0, 255], [0, 0, 0, 128]]);
    let specular =
        png(&[[56, 56, 56, 51], [56, 56, 56, 51], [255, 226, 155, 255], [255, 226, 155, 255]]);
    let file = File::textured(json!({ "uri": data_uri(&diffuse) }))
        .with("textures", json!([{ "source": 0 }, { "source": 1 }]))
        .with("images", json!([{ "uri": data_uri(&diffuse) }, { "uri": data_uri(&specular) }]));
    let both =
        json!({ "diffuseTexture": { "index": 0 }, "specularGlossinessTexture": { "index": 1 } });
    let model = file.with(SPECULAR, both.clone()).load();
    let (it, pairs) = (first_material(&model), |[a, b]: [[u8; 4]; 2]| [a, a, b, b].concat());
    assert_eq!(texels(&model, it.base_color_map), pairs([[200, 0, 0, 255], [255, 226, 155, 128]]));
    assert_eq!(
        texels(&model, it.metallic_roughness_map),
        pairs([[0, 204, 0, 255], [0, 0, 255, 255]])
    );
    assert_eq!((it.base_color, it.metallic, it.roughness), (Vec4::ONE, 1.0, 1.0));
    assert_eq!(model.scene.textures.len(), 2);

    let apart =
        file.with(SPECULAR, both).with(&format!("{SPECULAR}/diffuseTexture/texCoord"), json!(1));
    let model = apart.load();
    let maps =
        [first_material(&model).base_color_map, first_material(&model).metallic_roughness_map];
    assert_eq!(maps.map(|map| map.unwrap().uv_set), [UvSet::Second, UvSet::First]);
    assert_eq!([1, 13].map(|at| texels(&model, maps[1])[at]), [204, 0]);

    let matte = json!({ "diffuseTexture": { "index": 0 }, "specularFactor": [0, 0, 0] });
    let model = file.with(SPECULAR, matte).load();
    assert_eq!(model.texels(), [[200, 0, 0, 255], [0, 0, 0, 128]]);
    assert_eq!(
        (first_material(&model).base_color, first_material(&model).metallic),
        (Vec4::ONE, 0.0)
    );
}
