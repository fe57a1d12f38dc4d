//! Materials.

use glam::{Vec3, Vec4};

use super::TextureMap;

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
        }
    }

    /// An opaque, single-sided material that ignores light.
    pub fn unlit(color: Vec4) -> Self {
        Self { unlit: true, ..Self::new(color, 0.0, 1.0) }
    }

    /// The maps, in the order of their bindings in `material.glsl`.
    pub(crate) fn maps(&self) -> [Option<&TextureMap>; 5] {
        [
            &self.base_color_map,
            &self.metallic_roughness_map,
            &self.normal_map,
            &self.occlusion_map,
            &self.emissive_map,
        ]
        .map(Option::as_ref)
    }
}
