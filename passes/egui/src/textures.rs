//! The textures that meshes name: egui's own, and the application's.

use std::collections::HashMap;
use std::sync::Arc;

use egui::epaint::ImageDelta;
use egui::{ColorImage, ImageData, TextureFilter, TextureId, TextureOptions, TextureWrapMode};
use framefuse::vk::{self, Format};
use framefuse::{BindGroup, Device, Image, ImageDesc, Region, Sampler, Texture};

use crate::error::{Error, Result, require};

const NAME: &str = "overlay texture";

/// What a draw needs of a texture. It keeps the texture alive.
#[derive(Clone)]
pub struct Bound {
    pub group: BindGroup,
    pub is_linear: bool,
    /// Present if frames draw to it, as the pass must then declare it.
    pub image: Option<Image>,
}

/// A texture that egui fills.
struct Managed {
    texture: Texture,
    options: TextureOptions,
    /// Kept only if there are mips, which must be filtered anew after a partial update.
    texels: Option<Arc<ColorImage>>,
}

pub struct Textures {
    device: Device,
    bound: HashMap<TextureId, Bound>,
    managed: HashMap<TextureId, Managed>,
    next_user: u64,
}

impl Textures {
    pub fn new(device: &Device) -> Self {
        let (bound, managed) = Default::default();
        Self { device: device.clone(), bound, managed, next_user: 0 }
    }

    pub fn get(&self, id: TextureId) -> Result<&Bound> {
        self.bound.get(&id).ok_or(Error::UnknownTexture { id })
    }

    pub fn bind_texture(&self, texture: &Texture, sampler: Sampler) -> Result<Bound> {
        let group = self.device.bind_group(NAME).sampled(0, texture, sampler).build()?;
        Ok(Bound { group, is_linear: is_linear(texture.desc().format), image: None })
    }

    pub fn bind_image(&self, image: &Image, sampler: Sampler) -> Result<Bound> {
        let group = self.device.bind_group(NAME).image(0, image, Some(sampler)).build()?;
        Ok(Bound { group, is_linear: is_linear(image.desc().format), image: Some(image.clone()) })
    }

    pub fn add(&mut self, bound: Bound) -> TextureId {
        let id = TextureId::User(self.next_user);
        self.next_user += 1;
        self.bound.insert(id, bound);
        id
    }

    pub fn remove(&mut self, id: TextureId) {
        self.bound.remove(&id);
        self.managed.remove(&id);
    }

    pub fn change(&mut self, id: TextureId, change: &ImageDelta) -> Result<()> {
        let (ImageData::Color(patch), options) = (&change.image, change.options);
        let count = patch.width().checked_mul(patch.height());
        require(count == Some(patch.pixels.len()), "an image must have a colour for each texel")?;
        let Some([x, y]) = change.pos else { return self.create(id, patch.clone(), options) };

        let old = self.managed.get(&id).ok_or(Error::UnknownTexture { id })?;
        let [width, height] = old.texture.desc().size().map(|edge| edge as usize);
        require(
            x.saturating_add(patch.width()) <= width && y.saturating_add(patch.height()) <= height,
            "a partial update must lie within its texture",
        )?;
        if patch.pixels.is_empty() {
            return Ok(());
        }
        if let Some(texels) = &old.texels {
            let mut texels = ColorImage::clone(texels);
            let rows = texels.pixels.chunks_exact_mut(width).skip(y);
            for (row, new) in rows.zip(patch.pixels.chunks_exact(patch.width())) {
                row[x..x + new.len()].copy_from_slice(new);
            }
            return self.create(id, Arc::new(texels), options);
        }
        let region = Region::new(narrow([x, y]), narrow(patch.size));
        self.device.update_texture(&old.texture, 0, 0, region, &patch.pixels)?;
        if options == old.options {
            return Ok(());
        }
        self.keep(id, Managed { texture: old.texture.clone(), options, texels: None })
    }

    fn create(
        &mut self,
        id: TextureId,
        texels: Arc<ColorImage>,
        options: TextureOptions,
    ) -> Result<()> {
        let has_mips = options.mipmap_mode.is_some();
        let desc = ImageDesc::new(Format::R8G8B8A8_UNORM, narrow(texels.size));
        let desc = if has_mips { desc.with_all_mips() } else { desc };
        let texture = self.device.create_texture(NAME, desc, &texels.pixels)?;
        self.keep(id, Managed { texture, options, texels: has_mips.then_some(texels) })
    }

    fn keep(&mut self, id: TextureId, managed: Managed) -> Result<()> {
        self.bound.insert(id, self.bind_texture(&managed.texture, sampler(managed.options))?);
        self.managed.insert(id, managed);
        Ok(())
    }
}

/// What does not fit stays too large, so that the engine refuses it.
fn narrow(pair: [usize; 2]) -> [u32; 2] {
    pair.map(|value| value.try_into().unwrap_or(u32::MAX))
}

fn sampler(options: TextureOptions) -> Sampler {
    let filter = |filter| match filter {
        TextureFilter::Nearest => vk::Filter::NEAREST,
        TextureFilter::Linear => vk::Filter::LINEAR,
    };
    let between_mips = options.mipmap_mode.map(|filter| match filter {
        TextureFilter::Nearest => vk::SamplerMipmapMode::NEAREST,
        TextureFilter::Linear => vk::SamplerMipmapMode::LINEAR,
    });
    let wrap = match options.wrap_mode {
        TextureWrapMode::ClampToEdge => vk::SamplerAddressMode::CLAMP_TO_EDGE,
        TextureWrapMode::Repeat => vk::SamplerAddressMode::REPEAT,
        TextureWrapMode::MirroredRepeat => vk::SamplerAddressMode::MIRRORED_REPEAT,
    };
    let filtered =
        Sampler::LINEAR.filters(filter(options.magnification), filter(options.minification));
    filtered.mip_filter(between_mips).wrap(wrap)
}

/// Whether shaders read and write this format as linear light, and not as sRGB codes.
pub fn is_linear(format: Format) -> bool {
    use Format as F;
    // In this range, each compressed UNORM format is followed by its sRGB twin.
    let is_twin = |first: F, last: F| {
        (first..=last).contains(&format) && (format.as_raw() - first.as_raw()) % 2 == 1
    };
    is_twin(F::BC1_RGB_UNORM_BLOCK, F::BC3_SRGB_BLOCK)
        || is_twin(F::ETC2_R8G8B8_UNORM_BLOCK, F::ETC2_R8G8B8A8_SRGB_BLOCK)
        || is_twin(F::ASTC_4X4_UNORM_BLOCK, F::ASTC_12X12_SRGB_BLOCK)
        || [F::R8_SRGB, F::R8G8_SRGB, F::R8G8B8_SRGB, F::B8G8R8_SRGB].contains(&format)
        || [F::R8G8B8A8_SRGB, F::B8G8R8A8_SRGB, F::A8B8G8R8_SRGB_PACK32].contains(&format)
        || [F::R16_SFLOAT, F::R16G16_SFLOAT, F::R16G16B16_SFLOAT].contains(&format)
        || [F::R32_SFLOAT, F::R32G32_SFLOAT, F::R32G32B32_SFLOAT].contains(&format)
        || [F::R16G16B16A16_SFLOAT, F::R32G32B32A32_SFLOAT].contains(&format)
        || [F::B10G11R11_UFLOAT_PACK32, F::E5B9G9R9_UFLOAT_PACK32].contains(&format)
        || [F::BC6H_UFLOAT_BLOCK, F::BC6H_SFLOAT_BLOCK, F::BC7_SRGB_BLOCK].contains(&format)
}
