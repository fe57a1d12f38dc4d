//! What can be switched and tuned between frames.

use crate::error::{Error, Result};
use crate::pass::{Msaa, ToneMapping};

pub(crate) const MAX_CASCADES: u32 = 4;
pub(crate) const MAX_LAMP_MAPS: u32 = 64;

/// How a [`DeferredRenderer`](crate::DeferredRenderer) draws. All of it can change between frames.
///
/// The default is the five passes alone. An effect that is `None` is off.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The samples in each pixel.
    pub msaa: Msaa,
    /// Shadows of the brightest sun, and of the lamps that [cast them](crate::Light::casts_shadows).
    pub shadows: Option<Shadows>,
    /// Whether each pixel visits only the lights near it. The picture is the same either way.
    pub light_culling: bool,
    /// Screen-space ambient occlusion.
    pub ssao: Option<Ssao>,
    /// Temporal anti-aliasing.
    pub taa: Option<Taa>,
    /// A glow about bright things.
    pub bloom: Option<Bloom>,
    /// How light becomes the colours of the final image.
    pub tone_mapping: ToneMapping,
    /// Whether unlit objects are spared bloom and the tone curve, so that their colours reach the
    /// final image as they are. It adds passes if the scene has any, and is no part of
    /// [`all_effects`](Self::all_effects).
    pub exact_unlit: bool,
    /// Shows this in place of the picture.
    pub debug_view: Option<DebugView>,
}

impl Settings {
    /// Every effect at its defaults, without MSAA.
    pub fn all_effects() -> Self {
        Self {
            shadows: Some(Shadows::default()),
            light_culling: true,
            ssao: Some(Ssao::default()),
            taa: Some(Taa::default()),
            bloom: Some(Bloom::default()),
            ..Self::default()
        }
    }

    pub(crate) fn check(&self) -> Result<()> {
        self.shadows.iter().try_for_each(Shadows::check)?;
        self.ssao.iter().try_for_each(Ssao::check)?;
        self.taa.iter().try_for_each(Taa::check)?;
        self.bloom.iter().try_for_each(Bloom::check)
    }
}

/// The settings of shadows.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Shadows {
    /// The number of the sun's maps, from 1 to 4. The default is 4.
    pub cascades: u32,
    /// The width and height of each of those, from 16 up. The default is 2048.
    pub resolution: u32,
    /// How far from the camera the sun's shadows reach, if the scene does. It may be infinite. The
    /// default is 100.
    pub distance: f32,
    /// The most maps that point and spot lights share, up to 64. A spot light takes one if its outer
    /// angle is at most 60°, and any other lamp six. The default is 24.
    ///
    /// If they do not suffice, the lamps that are brightest at the camera get them, and the rest
    /// shine without shadows.
    pub lamp_maps: u32,
    /// The width and height of each of those, from 32 up. The default is 512.
    pub lamp_resolution: u32,
}

impl Default for Shadows {
    fn default() -> Self {
        Self {
            cascades: MAX_CASCADES,
            resolution: 2048,
            distance: 100.0,
            lamp_maps: 24,
            lamp_resolution: 512,
        }
    }
}

impl Shadows {
    pub(crate) fn check(&self) -> Result<()> {
        require((1..=MAX_CASCADES).contains(&self.cascades), "shadows take 1 to 4 cascades")?;
        require(self.resolution >= 16, "a shadow map's resolution must be at least 16")?;
        require(self.lamp_maps <= MAX_LAMP_MAPS, "lamps share at most 64 shadow maps")?;
        require(self.lamp_resolution >= 32, "a lamp's shadow resolution must be at least 32")?;
        require(self.distance > 0.0, "the shadows' distance must be above 0")
    }
}

/// The settings of screen-space ambient occlusion.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ssao {
    /// How far away, in world units, a surface still hides the sky. The default is 0.5.
    pub radius: f32,
    /// The power to which the open share of the sky is raised. The default is 2.
    pub strength: f32,
    /// Whether it waits for the depth that the hooks of
    /// [`add_with`](crate::DeferredRenderer::add_with) leave, which ends the scope before lighting.
    /// Set it to false if they draw no depth. The default is true; `add_to` has no hooks to wait for.
    pub sees_hooks: bool,
}

impl Default for Ssao {
    fn default() -> Self {
        Self { radius: 0.5, strength: 2.0, sees_hooks: true }
    }
}

impl Ssao {
    pub(crate) fn check(&self) -> Result<()> {
        let positive = |value: f32| value > 0.0 && value.is_finite();
        require(positive(self.radius), "SSAO's radius must be finite and above 0")?;
        require(positive(self.strength), "SSAO's strength must be finite and above 0")
    }
}

/// The settings of temporal anti-aliasing.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Taa {
    /// The most that earlier frames count for, from 0 to 1. More is smoother, and slower to follow
    /// a change. The default is 0.9.
    pub history_weight: f32,
}

impl Default for Taa {
    fn default() -> Self {
        Self { history_weight: 0.9 }
    }
}

impl Taa {
    pub(crate) fn check(&self) -> Result<()> {
        require(is_share(self.history_weight), "TAA's history weight must lie from 0 to 1")
    }
}

/// The settings of bloom.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bloom {
    /// The share of all light that is spread out, from 0 to 1. The default is 0.08.
    pub strength: f32,
    /// The share of that which each mip hands on to the next wider one, from 0 to 1. The default
    /// is 0.7.
    pub spread: f32,
}

impl Default for Bloom {
    fn default() -> Self {
        Self { strength: 0.08, spread: 0.7 }
    }
}

impl Bloom {
    pub(crate) fn check(&self) -> Result<()> {
        require(is_share(self.strength), "bloom's strength must lie from 0 to 1")?;
        require(is_share(self.spread), "bloom's spread must lie from 0 to 1")
    }
}

/// What lighting starts from, as a picture. Numbers from 0 to 1 are shown as that sRGB code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DebugView {
    /// The base colour.
    Albedo,
    /// The normal in the world, with each axis from -1 to 1 mapped to 0 to 1.
    Normal,
    /// The roughness.
    Roughness,
    /// The metalness.
    Metallic,
    /// The share of sky light let in by the material's occlusion and by SSAO.
    Occlusion,
    /// The fourth root of the reversed depth, so near is white.
    Depth,
    /// In red, the pixels that MSAA lights for each sample.
    Edges,
    /// The lights that each pixel visits: blue is 1, green 8 and red 64 or more.
    LightCount,
}

impl DebugView {
    /// Every view.
    pub const ALL: &'static [Self] = &[
        Self::Albedo,
        Self::Normal,
        Self::Roughness,
        Self::Metallic,
        Self::Occlusion,
        Self::Depth,
        Self::Edges,
        Self::LightCount,
    ];

    /// A name for menus and flags, such as `light-count`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Albedo => "albedo",
            Self::Normal => "normal",
            Self::Roughness => "roughness",
            Self::Metallic => "metallic",
            Self::Occlusion => "occlusion",
            Self::Depth => "depth",
            Self::Edges => "edges",
            Self::LightCount => "light-count",
        }
    }
}

fn is_share(value: f32) -> bool {
    (0.0..=1.0).contains(&value)
}

fn require(holds: bool, rule: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Settings { rule }) }
}
