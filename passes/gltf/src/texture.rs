//! Reads textures and samplers. A fault in one costs that texture alone.

use std::collections::HashMap;

use framefuse::{Sampler, vk};
use framefuse_passes::glam::Affine2;
use framefuse_passes::{ColorSpace, Id, Pool, Texture, TextureMap, UvSet};
use gltf::json::extensions::texture::TextureTransform;
use gltf::json::texture::{Info, MagFilter, MinFilter, WrappingMode};
use gltf::json::{self, Index, Value};
use image::RgbaImage;

use crate::document::{Document, integer, item};
use crate::error::{Error, Result};
use crate::extensions::{BASIS, WEBP};
use crate::image::Image;

const ANISOTROPY: u8 = 8;

/// What glTF's three kinds of texture reference have in common.
pub(crate) struct Reference {
    texture: Index<json::Texture>,
    uv_set: u32,
    transform: Option<TextureTransform>,
}

impl Reference {
    pub(crate) fn plain(info: &Info) -> Self {
        let transform = info.extensions.as_ref().and_then(|found| found.texture_transform.clone());
        Self { texture: info.index, uv_set: info.tex_coord, transform }
    }

    /// The crate leaves the transform of a normal or occlusion map as raw JSON.
    pub(crate) fn with_raw_extensions(
        document: &Document,
        texture: Index<json::Texture>,
        uv_set: u32,
        extensions: Option<&serde_json::Map<String, Value>>,
    ) -> Self {
        let raw = extensions.and_then(|extensions| extensions.get("KHR_texture_transform"));
        let transform = raw.cloned().and_then(|mut raw| {
            if let Ok(set) = integer(&raw, "texCoord", "") {
                raw["texCoord"] = set.into();
            }
            let warn = |problem| {
                document
                    .warn(format_args!("a transform of textures[{texture}] is ignored: {problem}"));
            };
            serde_json::from_value(raw).map_err(warn).ok()
        });
        Self { texture, uv_set, transform }
    }

    /// The image that is tried first.
    pub(crate) fn first_image(&self, document: &Document) -> Option<usize> {
        images(document.root.textures.get(self.texture.value())?).next()
    }
}

/// A texture's images, in the order that they are tried. The plain one needs no feature.
fn images(json: &json::Texture) -> impl Iterator<Item = usize> {
    let extended = [WEBP, BASIS].into_iter().filter_map(|name| {
        integer(json.extensions.as_ref()?.others.get(name)?, "source", name).ok()
    });
    // The highest index is how the crate says that there is no source.
    let plain = Some(json.source.value()).filter(|&image| image != u32::MAX as usize);
    plain.into_iter().chain(extended.map(|image| image as usize))
}

/// Decodes each image once for each colour space, when it is first needed.
pub(crate) struct Textures<'d> {
    document: &'d Document<'d>,
    /// `None` for one that cannot be decoded.
    decoded: HashMap<(usize, ColorSpace), Option<Id<Texture>>>,
    pub(crate) pool: Pool<Texture>,
}

impl<'d> Textures<'d> {
    pub(crate) fn new(document: &'d Document) -> Self {
        Self { document, decoded: HashMap::new(), pool: Pool::default() }
    }

    pub(crate) fn map(
        &mut self,
        reference: Reference,
        space: ColorSpace,
    ) -> Result<Option<TextureMap>> {
        let (document, Reference { texture, uv_set, transform }) = (self.document, reference);
        let found = item("textures", &document.root.textures, texture.value());
        let Some(json) = document.tolerate(found, "a texture")? else { return Ok(None) };
        let transform = transform.unwrap_or_default();
        let uv_set = match transform.tex_coord.unwrap_or(uv_set) {
            0 => UvSet::First,
            1 => UvSet::Second,
            set => {
                document.warn(format_args!("textures on TEXCOORD_{set} are ignored"));
                return Ok(None);
            }
        };
        if images(json).next().is_none() {
            document.warn(format_args!("textures[{texture}] has no image to read, and is ignored"));
        }
        let mut tries =
            images(json).enumerate().map(|(at, image)| self.image(image, space, at == 0));
        let Some(id) = tries.find_map(Result::transpose).transpose()? else { return Ok(None) };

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

    /// Only a texture's first image has been counted against the limits.
    fn image(
        &mut self,
        index: usize,
        space: ColorSpace,
        is_counted: bool,
    ) -> Result<Option<Id<Texture>>> {
        if let Some(&id) = self.decoded.get(&(index, space)) {
            return Ok(id);
        }
        let document = self.document;
        let decoded = Image::find(document, index).and_then(|image| {
            if !is_counted {
                document.reserve(image.encoded_bytes(), &image.place)?;
                document.reserve(image.decoded_bytes()?, &image.place)?;
            }
            self.insert(image.decode()?, space)
        });
        let id = document.tolerate(decoded, "an image")?;
        self.decoded.insert((index, space), id);
        Ok(id)
    }

    pub(crate) fn insert(&mut self, image: RgbaImage, space: ColorSpace) -> Result<Id<Texture>> {
        let texture = Texture::from_rgba8(image.dimensions().into(), space, image.into_raw());
        Ok(self.pool.insert(texture.map_err(|problem| Error::invalid("a texture", problem))?))
    }
}

fn sampler(document: &Document, index: Option<Index<json::texture::Sampler>>) -> Result<Sampler> {
    use vk::{Filter, SamplerAddressMode as Address, SamplerMipmapMode as Mips};

    let default = json::texture::Sampler::default();
    let found = index.map(|index| item("samplers", &document.root.samplers, index.value()));
    let json = document.tolerate(found.transpose(), "a sampler")?.flatten().unwrap_or(&default);
    let place = format!("samplers[{}]", index.map_or(0, |index| index.value()));

    let mag = match json.mag_filter.and_then(|it| document.known_or_warn(it, &place, "magFilter")) {
        Some(MagFilter::Nearest) => Filter::NEAREST,
        Some(MagFilter::Linear) | None => Filter::LINEAR,
    };
    let min = json.min_filter.and_then(|it| document.known_or_warn(it, &place, "minFilter"));
    let (min, mips) = match min {
        Some(MinFilter::Nearest) => (Filter::NEAREST, None),
        Some(MinFilter::Linear) => (Filter::LINEAR, None),
        Some(MinFilter::NearestMipmapNearest) => (Filter::NEAREST, Some(Mips::NEAREST)),
        Some(MinFilter::LinearMipmapNearest) => (Filter::LINEAR, Some(Mips::NEAREST)),
        Some(MinFilter::NearestMipmapLinear) => (Filter::NEAREST, Some(Mips::LINEAR)),
        Some(MinFilter::LinearMipmapLinear) | None => (Filter::LINEAR, Some(Mips::LINEAR)),
    };
    let address = |mode, field| match document.known_or_warn(mode, &place, field) {
        Some(WrappingMode::ClampToEdge) => Address::CLAMP_TO_EDGE,
        Some(WrappingMode::MirroredRepeat) => Address::MIRRORED_REPEAT,
        Some(WrappingMode::Repeat) | None => Address::REPEAT,
    };
    let wrap = [address(json.wrap_s, "wrapS"), address(json.wrap_t, "wrapT"), Address::REPEAT];
    // Anisotropy would blur a texture that asks for sharp texels.
    let smooth = (mag, min, mips) == (Filter::LINEAR, Filter::LINEAR, Some(Mips::LINEAR));
    let anisotropy = if smooth { ANISOTROPY } else { 1 };
    Ok(Sampler::LINEAR.filters(mag, min).mip_filter(mips).wrap_each(wrap).anisotropy(anisotropy))
}
