//! Reads materials.

use std::collections::HashMap;

use framefuse_passes::glam::{Vec3, Vec4};
use framefuse_passes::{AlphaMode, ColorSpace, Id, Material, Pool, Texture, TextureMap};
use gltf::json;
use gltf::json::extensions::material::PbrSpecularGlossiness;

use crate::document::{Document, item};
use crate::error::Result;
use crate::specular::Conversions;
use crate::texture::{Reference, Textures};

const MAPS: usize = 7;

/// Every map that the importer sets.
pub(crate) fn maps(material: &mut Material) -> [&mut Option<TextureMap>; MAPS] {
    [
        &mut material.base_color_map,
        &mut material.metallic_roughness_map,
        &mut material.emissive_map,
        &mut material.normal_map,
        &mut material.occlusion_map,
        &mut material.transmission_map,
        &mut material.thickness_map,
    ]
}

/// The texture for each of [`maps`]. Those of specular-glossiness take the first two places until
/// they are converted.
pub(crate) fn references(
    document: &Document,
    json: &json::Material,
) -> [(Option<Reference>, ColorSpace); MAPS] {
    use ColorSpace::{Linear, Srgb};

    let plain = |info: &Option<_>| info.as_ref().map(Reference::plain);
    let pbr = &json.pbr_metallic_roughness;
    let (color, finish) = match specular_glossiness(json) {
        Some(own) => (plain(&own.diffuse_texture), (plain(&own.specular_glossiness_texture), Srgb)),
        None => (plain(&pbr.base_color_texture), (plain(&pbr.metallic_roughness_texture), Linear)),
    };
    let normal = json.normal_texture.as_ref().map(|info| {
        let raw = info.extensions.as_ref().map(|found| &found.others);
        Reference::with_raw_extensions(document, info.index, info.tex_coord, raw)
    });
    let occlusion = json.occlusion_texture.as_ref().map(|info| {
        let raw = info.extensions.as_ref().map(|found| &found.others);
        Reference::with_raw_extensions(document, info.index, info.tex_coord, raw)
    });
    let extensions = json.extensions.as_ref();
    let transmission =
        extensions.and_then(|all| plain(&all.transmission.as_ref()?.transmission_texture));
    let thickness = extensions.and_then(|all| plain(&all.volume.as_ref()?.thickness_texture));
    [
        (color, Srgb),
        finish,
        (plain(&json.emissive_texture), Srgb),
        (normal, Linear),
        (occlusion, Linear),
        (transmission, Linear),
        (thickness, Linear),
    ]
}

/// It takes the place of metallic-roughness, unless the material is unlit.
pub(crate) fn specular_glossiness(json: &json::Material) -> Option<&PbrSpecularGlossiness> {
    json.extensions.as_ref().filter(|all| all.unlit.is_none())?.pbr_specular_glossiness.as_ref()
}

/// Reads each material once, when it is first needed.
pub(crate) struct Materials<'d> {
    document: &'d Document<'d>,
    read: HashMap<Option<usize>, Id<Material>>,
    pool: Pool<Material>,
    textures: Textures<'d>,
    conversions: Conversions,
}

impl<'d> Materials<'d> {
    pub(crate) fn new(document: &'d Document) -> Self {
        let (textures, conversions) = (Textures::new(document), Conversions::default());
        Self { document, read: HashMap::new(), pool: Pool::default(), textures, conversions }
    }

    /// With no index, glTF's default material.
    pub(crate) fn get(&mut self, index: Option<usize>) -> Result<Id<Material>> {
        if let Some(&id) = self.read.get(&index) {
            return Ok(id);
        }
        let material = index.map(|index| self.read(index)).transpose();
        let material = self.document.tolerate(material, "a material")?.flatten();
        let id = self.pool.insert(material.unwrap_or(Material::new(Vec4::ONE, 1.0, 1.0)));
        self.read.insert(index, id);
        Ok(id)
    }

    /// Some of the textures may have been needed only for conversions.
    pub(crate) fn into_pools(self) -> (Pool<Material>, Pool<Texture>) {
        (self.pool, self.textures.pool)
    }

    fn read(&mut self, index: usize) -> Result<Material> {
        let document = self.document;
        let json = item("materials", &document.root.materials, index)?;
        let place = format!("materials[{index}]");
        let pbr = &json.pbr_metallic_roughness;
        let extensions = json.extensions.as_ref();
        let strength = extensions.and_then(|found| found.emissive_strength.as_ref());

        let color = pbr.base_color_factor.0.into();
        let mut material = Material::new(color, pbr.metallic_factor.0, pbr.roughness_factor.0);
        material.emissive = Vec3::from(json.emissive_factor.0)
            * strength.map_or(1.0, |strength| strength.emissive_strength.0);
        material.normal_scale = json.normal_texture.as_ref().map_or(1.0, |info| info.scale);
        material.occlusion_strength =
            json.occlusion_texture.as_ref().map_or(1.0, |it| it.strength.0);
        material.double_sided = json.double_sided;
        material.unlit = extensions.is_some_and(|found| found.unlit.is_some());
        material.alpha_mode = match document.known_or_warn(json.alpha_mode, &place, "alphaMode") {
            Some(json::material::AlphaMode::Opaque) | None => AlphaMode::Opaque,
            Some(json::material::AlphaMode::Mask) => {
                AlphaMode::Mask(json.alpha_cutoff.unwrap_or_default().0)
            }
            Some(json::material::AlphaMode::Blend) => AlphaMode::Blend,
        };

        if let Some(extensions) = extensions {
            read_transmission(document, extensions, &mut material, &place);
        }

        for (map, (reference, space)) in
            maps(&mut material).into_iter().zip(references(document, json))
        {
            if let Some(reference) = reference {
                *map = self.textures.map(reference, space)?;
            }
        }
        if let Some(json) = specular_glossiness(json) {
            self.conversions.convert(document, json, &mut material, &mut self.textures)?;
        }
        Ok(material)
    }
}

/// A number that the renderer would refuse keeps its default.
fn read_transmission(
    document: &Document,
    json: &json::extensions::material::Material,
    material: &mut Material,
    place: &str,
) {
    let mut set = |change: &dyn Fn(&mut Material)| {
        let mut changed = material.clone();
        change(&mut changed);
        match changed.check() {
            Ok(()) => *material = changed,
            Err(problem) => document.warn(format_args!("a value of {place} is ignored: {problem}")),
        }
    };
    let Some(transmission) = &json.transmission else { return };
    set(&|it| it.transmission = transmission.transmission_factor.0);
    if let Some(ior) = &json.ior {
        set(&|it| it.ior = ior.ior.0);
    }
    if let Some(volume) = &json.volume {
        set(&|it| it.thickness = volume.thickness_factor.0);
        set(&|it| it.attenuation_color = volume.attenuation_color.0.into());
        set(&|it| it.attenuation_distance = volume.attenuation_distance.0);
    }
}
