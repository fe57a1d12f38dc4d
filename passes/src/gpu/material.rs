//! Textures and materials on the device.

use framefuse::vk::Format;
use framefuse::{BindGroup, Device, ImageDesc, Sampler};

use super::layout::MaterialUniform;
use super::mirror::Mirror;
use crate::error::Result;
use crate::scene::{AlphaMode, ColorSpace, Id, Material, Scene, Stamp, Texture};

#[derive(Debug)]
pub(crate) struct GpuMaterial {
    /// The set of `material.glsl`.
    pub group: BindGroup,
    pub alpha_mode: AlphaMode,
    pub double_sided: bool,
    pub has_metal: bool,
    /// The textures in the group, each with the time of the change that it shows.
    textures: [Option<(Id<Texture>, Option<Stamp>)>; 5],
}

#[derive(Debug)]
pub(super) struct Materials {
    textures: Mirror<Texture, framefuse::Texture>,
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
            let uniform = [MaterialUniform::new(material)];
            let uniform = device.create_static_buffer("material", &uniform)?;
            let mut group = device.bind_group("material").uniform(0, &uniform);
            for (binding, map) in (1..).zip(material.maps()) {
                group = match map {
                    Some(map) => {
                        group.sampled(binding, self.textures.get(map.texture)?, map.sampler)
                    }
                    None => group.sampled(binding, &self.blank, Sampler::NEAREST),
                };
            }
            Ok(GpuMaterial {
                group: group.build()?,
                alpha_mode: material.alpha_mode,
                double_sided: material.double_sided,
                has_metal: material.metallic > 0.0 || material.unlit,
                textures: material.maps().map(|map| map.map(|map| stamped(map.texture))),
            })
        })
    }

    pub fn get(&self, id: Id<Material>) -> Result<&GpuMaterial> {
        self.materials.get(id)
    }
}

fn upload(device: &Device, texture: &Texture) -> Result<framefuse::Texture> {
    let format = match texture.color_space() {
        ColorSpace::Srgb => Format::R8G8B8A8_SRGB,
        ColorSpace::Linear => Format::R8G8B8A8_UNORM,
    };
    let desc = ImageDesc::new(format, texture.size()).with_all_mips();
    Ok(device.create_texture("texture", desc, &texture.rgba)?)
}
