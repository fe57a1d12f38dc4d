//! Materials.

use glam::{Vec3, Vec4};

use super::TextureMap;
use crate::error::{Error, Result};

/// What the alpha of a material's base colour means.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum AlphaMode {
    /// Nothing.
    Opaque,
    /// The surface has a hole wherever alpha is below this cutoff.
    Mask(f32),
    /// The share of the pixel that the surface covers. Its reflections fade with it.
    Blend,
    /// The share of light that a thin pane stops. Its reflections keep their full strength.
    Glass,
}

/// A metallic-roughness material, as glTF defines it. Each map multiplies its factor.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Material {
    /// The linear colour, and alpha.
    pub base_color: Vec4,
    /// From 0 to 1.
    pub metallic: f32,
    /// From 0 to 1.
    pub roughness: f32,
    /// The light given off, in candela a square metre.
    pub emissive: Vec3,
    /// Scales the slopes of `normal_map`.
    pub normal_scale: f32,
    /// How much of `occlusion_map` applies, from 0 to 1.
    pub occlusion_strength: f32,
    /// Colour and alpha.
    pub base_color_map: Option<TextureMap>,
    /// Roughness in green, and metalness in blue.
    pub metallic_roughness_map: Option<TextureMap>,
    /// Normals in tangent space, with green pointing up the image.
    pub normal_map: Option<TextureMap>,
    /// In red, the share of the sky's light that reaches the surface.
    pub occlusion_map: Option<TextureMap>,
    /// The light given off.
    pub emissive_map: Option<TextureMap>,
    /// What alpha means.
    pub alpha_mode: AlphaMode,
    /// Whether back faces are drawn too.
    pub double_sided: bool,
    /// Whether the base colour is shown as it is, whatever the light and the exposure.
    pub unlit: bool,
    /// The share of the diffuse light that gives way to what lies behind, from 0 to 1. The base
    /// colour tints that, roughness blurs it, and reflections keep their strength. Metal, unlit
    /// materials and decals let nothing through.
    pub transmission: f32,
    /// Transmission in red.
    pub transmission_map: Option<TextureMap>,
    /// With transmission, the index of refraction, from 1 up. It starts out 1.5.
    pub ior: f32,
    /// With transmission, how far light travels inside, in the mesh's units. It starts out 0: a
    /// thin wall, which neither bends light nor absorbs it.
    pub thickness: f32,
    /// Thickness in green.
    pub thickness_map: Option<TextureMap>,
    /// What is left of white light after `attenuation_distance` inside, from 0 to 1.
    pub attenuation_color: Vec3,
    /// In world units, and above 0. It starts out infinite.
    pub attenuation_distance: f32,
}

impl Material {
    /// An opaque, single-sided material with no maps.
    pub fn new(base_color: Vec4, metallic: f32, roughness: f32) -> Self {
        Self {
            base_color,
            metallic,
            roughness,
            emissive: Vec3::ZERO,
            normal_scale: 1.0,
            occlusion_strength: 1.0,
            base_color_map: None,
            metallic_roughness_map: None,
            normal_map: None,
            occlusion_map: None,
            emissive_map: None,
            alpha_mode: AlphaMode::Opaque,
            double_sided: false,
            unlit: false,
            transmission: 0.0,
            transmission_map: None,
            ior: 1.5,
            thickness: 0.0,
            thickness_map: None,
            attenuation_color: Vec3::ONE,
            attenuation_distance: f32::INFINITY,
        }
    }

    /// An opaque, single-sided material that ignores light.
    pub fn unlit(color: Vec4) -> Self {
        Self { unlit: true, ..Self::new(color, 0.0, 1.0) }
    }

    /// Finds the faults that drawing the material would report.
    ///
    /// # Errors
    /// If the transmission, or a number that goes with it, is out of its range.
    pub fn check(&self) -> Result<()> {
        let is_share = |value: f32| (0.0..=1.0).contains(&value);
        let rules = [
            (is_share(self.transmission), "its transmission must lie from 0 to 1"),
            ((1.0..=f32::MAX).contains(&self.ior), "its ior must be finite and at least 1"),
            (
                (0.0..=f32::MAX).contains(&self.thickness),
                "its thickness must be finite and at least 0",
            ),
            (
                self.attenuation_color.to_array().into_iter().all(is_share),
                "its attenuation colour must lie from 0 to 1",
            ),
            (self.attenuation_distance > 0.0, "its attenuation distance must be above 0"),
        ];
        let broken = rules.into_iter().find(|(holds, _)| !holds);
        broken.map_or(Ok(()), |(_, rule)| Err(Error::Material { rule }))
    }

    /// The maps, in the order of their bindings in `material.glsl`.
    pub(crate) fn maps(&self) -> [Option<&TextureMap>; 7] {
        [
            &self.base_color_map,
            &self.metallic_roughness_map,
            &self.normal_map,
            &self.occlusion_map,
            &self.emissive_map,
            &self.transmission_map,
            &self.thickness_map,
        ]
        .map(Option::as_ref)
    }
}
