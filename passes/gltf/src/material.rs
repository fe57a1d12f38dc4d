//! Reads materials, with their textures and samplers.

use std::collections::HashMap;

use framefuse::{Sampler, vk};
use framefuse_passes::glam::{Affine2, Vec3, Vec4};
use framefuse_passes::{AlphaMode, ColorSpace, Id, Material, Scene, Texture, TextureMap, UvSet};
use gltf::json::extensions::texture::TextureTransform;
use gltf::json::texture::{Info, MagFilter, MinFilter, WrappingMode};
use gltf::json::{self, Index, Value};

use crate::document::{Document, item, known};
use crate::image::Image;
use crate::{Error, Result};

const ANISOTROPY: u8 = 8;

/// Adds each material and image to the scene once, when it is first needed.
pub(crate) struct Materials<'d> {
    document: &'d Document,
    materials: HashMap<Option<usize>, Id<Material>>,
    textures: HashMap<(usize, ColorSpace), Id<Texture>>,
}

/// What glTF's three kinds of texture reference have in common.
struct Reference {
    texture: Index<json::Texture>,
    uv_set: u32,
    transform: Option<TextureTransform>,
}

impl Reference {
    fn plain(info: &Info) -> Self {
        let transform = info.extensions.as_ref().and_then(|found| found.texture_transform.clone());
        Self { texture: info.index, uv_set: info.tex_coord, transform }
    }

    /// The crate leaves the transform of a normal or occlusion map as raw JSON.
    fn with_raw_extensions(
        texture: Index<json::Texture>,
        uv_set: u32,
        extensions: Option<&serde_json::Map<String, Value>>,
        place: &str,
    ) -> Result<Self> {
        let raw = extensions.and_then(|extensions| extensions.get("KHR_texture_transform"));
        let transform = raw.cloned().map(serde_json::from_value).transpose();
        let transform = transform.map_err(|problem| Error::invalid(place, problem))?;
        Ok(Self { texture, uv_set, transform })
    }
}

impl<'d> Materials<'d> {
    pub(crate) fn new(document: &'d Document) -> Self {
        Self { document, materials: HashMap::new(), textures: HashMap::new() }
    }

    /// With no index, glTF's default material.
    pub(crate) fn get(&mut self, index: Option<usize>, scene: &mut Scene) -> Result<Id<Material>> {
        if let Some(&id) = self.materials.get(&index) {
            return Ok(id);
        }
        let material = match index {
            Some(index) => self.read(index, scene)?,
            None => Material::new(Vec4::ONE, 1.0, 1.0),
        };
        let id = scene.materials.insert(material);
        self.materials.insert(index, id);
        Ok(id)
    }

    fn read(&mut self, index: usize, scene: &mut Scene) -> Result<Material> {
        let json = item("materials", &self.document.root.materials, index)?;
        let place = format!("materials[{index}]");
        let pbr = &json.pbr_metallic_roughness;
        let extensions = json.extensions.as_ref();
        let strength = extensions.and_then(|found| found.emissive_strength.as_ref());

        let color = pbr.base_color_factor.0.into();
        let mut material = Material::new(color, pbr.metallic_factor.0, pbr.roughness_factor.0);
        material.emissive = Vec3::from(json.emissive_factor.0)
            * strength.map_or(1.0, |strength| strength.emissive_strength.0);
        material.double_sided = json.double_sided;
        material.unlit = extensions.is_some_and(|found| found.unlit.is_some());
        material.alpha_mode = match known(json.alpha_mode, &place, "alphaMode")? {
            json::material::AlphaMode::Opaque => AlphaMode::Opaque,
            json::material::AlphaMode::Mask => {
                AlphaMode::Mask(json.alpha_cutoff.unwrap_or_default().0)
            }
            json::material::AlphaMode::Blend => AlphaMode::Blend,
        };

        for (map, info, color_space) in [
            (&mut material.base_color_map, &pbr.base_color_texture, ColorSpace::Srgb),
            (&mut material.emissive_map, &json.emissive_texture, ColorSpace::Srgb),
            (
                &mut material.metallic_roughness_map,
                &pbr.metallic_roughness_texture,
                ColorSpace::Linear,
            ),
        ] {
            if let Some(info) = info {
                *map = self.map(Reference::plain(info), color_space, scene)?;
            }
        }
        if let Some(info) = &json.normal_texture {
            let raw = info.extensions.as_ref().map(|found| &found.others);
            let reference =
                Reference::with_raw_extensions(info.index, info.tex_coord, raw, &place)?;
            material.normal_map = self.map(reference, ColorSpace::Linear, scene)?;
            material.normal_scale = info.scale;
        }
        if let Some(info) = &json.occlusion_texture {
            let raw = info.extensions.as_ref().map(|found| &found.others);
            let reference =
                Reference::with_raw_extensions(info.index, info.tex_coord, raw, &place)?;
            material.occlusion_map = self.map(reference, ColorSpace::Linear, scene)?;
            material.occlusion_strength = info.strength.0;
        }
        Ok(material)
    }

    fn map(
        &mut self,
        Reference { texture, uv_set, transform }: Reference,
        color_space: ColorSpace,
        scene: &mut Scene,
    ) -> Result<Option<TextureMap>> {
        let document = self.document;
        let json = item("textures", &document.root.textures, texture.value())?;
        let image = json.source.value();
        // This is how the crate says that there is no source.
        if image == u32::MAX as usize {
            document.warn(format!("textures[{texture}] has no PNG or JPEG image, and is ignored"));
            return Ok(None);
        }
        let transform = transform.unwrap_or_default();
        let uv_set = match transform.tex_coord.unwrap_or(uv_set) {
            0 => UvSet::First,
            1 => UvSet::Second,
            set => {
                document.warn(format!("textures on TEXCOORD_{set} are ignored"));
                return Ok(None);
            }
        };

        let id = match self.textures.get(&(image, color_space)) {
            Some(&id) => id,
            None => scene.textures.insert(Image::find(document, image)?.decode(color_space)?),
        };
        self.textures.insert((image, color_space), id);

        let mut map = TextureMap::new(id);
        map.uv_set = uv_set;
        map.sampler = sampler(document, json.sampler)?;
        // glTF's angle is counter-clockwise on the image, whose V axis points down.
        map.transform = Affine2::from_scale_angle_translation(
            transform.scale.0.into(),
            -transform.rotation.0,
            transform.offset.0.into(),
        );
        Ok(Some(map))
    }
}

fn sampler(document: &Document, index: Option<Index<json::texture::Sampler>>) -> Result<Sampler> {
    use vk::{Filter, SamplerAddressMode as Address, SamplerMipmapMode as Mips};

    let default = json::texture::Sampler::default();
    let (json, place) = match index {
        Some(index) => (item("samplers", &document.root.samplers, index.value())?, index.value()),
        None => (&default, 0),
    };
    let place = format!("samplers[{place}]");

    let mag = match json.mag_filter.map(|mag| known(mag, &place, "magFilter")).transpose()? {
        Some(MagFilter::Nearest) => Filter::NEAREST,
        Some(MagFilter::Linear) | None => Filter::LINEAR,
    };
    let (min, mips) = match json.min_filter.map(|f| known(f, &place, "minFilter")).transpose()? {
        Some(MinFilter::Nearest) => (Filter::NEAREST, None),
        Some(MinFilter::Linear) => (Filter::LINEAR, None),
        Some(MinFilter::NearestMipmapNearest) => (Filter::NEAREST, Some(Mips::NEAREST)),
        Some(MinFilter::LinearMipmapNearest) => (Filter::LINEAR, Some(Mips::NEAREST)),
        Some(MinFilter::NearestMipmapLinear) => (Filter::NEAREST, Some(Mips::LINEAR)),
        Some(MinFilter::LinearMipmapLinear) | None => (Filter::LINEAR, Some(Mips::LINEAR)),
    };
    let address = |mode, field| {
        known(mode, &place, field).map(|mode| match mode {
            WrappingMode::ClampToEdge => Address::CLAMP_TO_EDGE,
            WrappingMode::MirroredRepeat => Address::MIRRORED_REPEAT,
            WrappingMode::Repeat => Address::REPEAT,
        })
    };
    let wrap = [address(json.wrap_s, "wrapS")?, address(json.wrap_t, "wrapT")?, Address::REPEAT];
    // Anisotropy would blur a texture that asks for sharp texels.
    let smooth = (mag, min, mips) == (Filter::LINEAR, Filter::LINEAR, Some(Mips::LINEAR));
    let anisotropy = if smooth { ANISOTROPY } else { 1 };
    Ok(Sampler::LINEAR.filters(mag, min).mip_filter(mips).wrap_each(wrap).anisotropy(anisotropy))
}
