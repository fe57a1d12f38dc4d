//! Textures and materials on the device.

use std::sync::OnceLock;

use bytemuck::Zeroable;
use framefuse::vk::Format;
use framefuse::{BindGroup, Device, ImageDesc, Sampler};

use super::cut_out::CutOut;
use super::layout::MaterialUniform;
use super::mirror::Mirror;
use crate::error::Result;
use crate::scene::{AlphaMode, ColorSpace, Id, Material, Scene, Stamp, Texture, TextureMap};

/// How a material shows what lies behind it, apart from its alpha.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Transmission {
    None,
    /// Each pixel is only tinted, which blending can do.
    Straight,
    /// It looks light up in a copy of the picture.
    Refracted,
}

impl Transmission {
    /// The most roughness whose blur is too slight to see.
    const SMOOTH: f32 = 0.05;

    fn of(material: &Material) -> Self {
        // Parts that let nothing through must hide each other, and blending writes no depth.
        let is_clear = material.transmission_map.is_none() && material.metallic <= 0.0;
        if material.unlit || material.transmission == 0.0 {
            Self::None
        } else if is_clear && material.thickness == 0.0 && material.roughness <= Self::SMOOTH {
            Self::Straight
        } else {
            Self::Refracted
        }
    }
}

#[derive(Debug)]
pub(crate) struct GpuMaterial {
    /// The set of `material.glsl`.
    pub group: BindGroup,
    pub alpha_mode: AlphaMode,
    pub double_sided: bool,
    pub has_metal: bool,
    pub unlit: bool,
    pub transmission: Transmission,
    /// The textures in the group, each with the time of the change that it shows.
    textures: [Option<(Id<Texture>, Option<Stamp>)>; 7],
}

impl GpuMaterial {
    pub fn is_blended(&self) -> bool {
        matches!(self.alpha_mode, AlphaMode::Blend | AlphaMode::Glass)
    }

    /// Whether it goes into the G-buffer.
    pub fn is_solid(&self) -> bool {
        !self.is_blended() && self.transmission == Transmission::None
    }
}

#[derive(Debug)]
struct GpuTexture {
    image: framefuse::Texture,
    /// Worked out when it first serves as an alpha mask.
    cut_out: OnceLock<CutOut>,
}

#[derive(Debug)]
pub(super) struct Materials {
    textures: Mirror<Texture, GpuTexture>,
    materials: Mirror<Material, GpuMaterial>,
    /// Fills the bindings of absent maps, which are never sampled.
    blank: framefuse::Texture,
}

impl Materials {
    pub fn new(device: &Device) -> Result<Self> {
        let texel = ImageDesc::new(Format::R8G8B8A8_UNORM, [1, 1]);
        let blank = device.create_texture("blank", texel, &[u32::MAX])?;
        Ok(Self { textures: Mirror::new("texture"), materials: Mirror::new("material"), blank })
    }

    pub fn follow(&mut self, device: &Device, scene: &Scene) -> Result<()> {
        self.textures.follow(&scene.textures, |_| true, |texture| upload(device, texture))?;
        let stamped = |id| (id, scene.textures.item_changed(id));
        let has_current_textures = |material: &GpuMaterial| {
            material.textures.iter().flatten().all(|&texture| texture == stamped(texture.0))
        };
        self.materials.follow(&scene.materials, has_current_textures, |material| {
            material.check()?;
            let has_mips = |map: &TextureMap| map.sampler != map.sampler.mip_filter(None);
            let mut cut_out = CutOut::zeroed();
            if let AlphaMode::Mask(_) = material.alpha_mode
                && let Some(map) = material.base_color_map.filter(has_mips)
                && let Some(texture) = scene.textures.get(map.texture)
            {
                let known = &self.textures.get(map.texture)?.cut_out;
                cut_out = *known.get_or_init(|| CutOut::new(texture));
            }
            let uniform = [MaterialUniform::new(material, cut_out)];
            let uniform = device.create_static_buffer("material", &uniform)?;
            let mut group = device.bind_group("material").uniform(0, &uniform);
            for (binding, map) in (1..).zip(material.maps()) {
                group = match map {
                    Some(map) => {
                        group.sampled(binding, &self.textures.get(map.texture)?.image, map.sampler)
                    }
                    None => group.sampled(binding, &self.blank, Sampler::NEAREST),
                };
            }
            Ok(GpuMaterial {
                group: group.build()?,
                alpha_mode: material.alpha_mode,
                double_sided: material.double_sided,
                has_metal: material.metallic > 0.0 || material.unlit,
                unlit: material.unlit,
                transmission: Transmission::of(material),
                textures: material.maps().map(|map| map.map(|map| stamped(map.texture))),
            })
        })
    }

    pub fn get(&self, id: Id<Material>) -> Result<&GpuMaterial> {
        self.materials.get(id)
    }
}

fn upload(device: &Device, texture: &Texture) -> Result<GpuTexture> {
    let format = match texture.color_space() {
        ColorSpace::Srgb => Format::R8G8B8A8_SRGB,
        ColorSpace::Linear => Format::R8G8B8A8_UNORM,
    };
    let desc = ImageDesc::new(format, texture.size()).with_all_mips();
    let image = device.create_texture("texture", desc, &texture.rgba)?;
    Ok(GpuTexture { image, cut_out: OnceLock::new() })
}
