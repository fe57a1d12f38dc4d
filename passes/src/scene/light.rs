//! Lights and the sky.

use glam::Vec3;

/// The shape of a light.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum LightKind {
    /// Parallel rays from far away.
    Sun,
    /// Rays in all directions from one place.
    Point,
    /// A cone of rays from one place.
    #[non_exhaustive]
    Spot {
        /// The angle from the axis, in radians, at which the light starts to fade.
        inner: f32,
        /// The angle at which it is gone.
        outer: f32,
    },
}

impl LightKind {
    /// A [`Spot`](Self::Spot) light's cone.
    pub const fn spot(inner: f32, outer: f32) -> Self {
        Self::Spot { inner, outer }
    }
}

/// A punctual light, as glTF defines it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Light {
    /// The shape.
    pub kind: LightKind,
    /// Where a point or spot light is.
    pub position: Vec3,
    /// The way that a sun or spot light shines.
    pub direction: Vec3,
    /// The linear colour.
    pub color: Vec3,
    /// Lux for a sun, and otherwise candela. A white matte surface comes out near 1 where the
    /// lux times the [exposure](crate::Camera::exposure) are π.
    pub intensity: f32,
    /// The distance at which a point or spot light has faded to nothing. It starts out infinite.
    pub range: f32,
    /// Whether a point or spot light casts shadows, while [shadows](crate::Settings::shadows) are
    /// on. It starts out false. A sun ignores it: the brightest one casts shadows.
    pub casts_shadows: bool,
}

impl Light {
    /// A sun that shines along `direction`.
    pub fn sun(direction: Vec3, color: Vec3, lux: f32) -> Self {
        Self { kind: LightKind::Sun, direction, ..Self::point(Vec3::ZERO, color, lux) }
    }

    /// A point light.
    pub fn point(position: Vec3, color: Vec3, candela: f32) -> Self {
        Self {
            kind: LightKind::Point,
            position,
            direction: Vec3::NEG_Z,
            color,
            intensity: candela,
            range: f32::INFINITY,
            casts_shadows: false,
        }
    }

    /// Narrows a point light to a [cone](LightKind::Spot) about `direction`.
    #[must_use]
    pub fn with_cone(self, direction: Vec3, inner: f32, outer: f32) -> Self {
        Self { kind: LightKind::spot(inner, outer), direction, ..self }
    }

    /// Sets the range.
    #[must_use]
    pub fn with_range(self, range: f32) -> Self {
        Self { range, ..self }
    }

    /// Makes a point or spot light [cast shadows](Self::casts_shadows).
    #[must_use]
    pub fn with_shadows(self) -> Self {
        Self { casts_shadows: true, ..self }
    }
}

/// A gradient that fills the background and lights every surface, in candela a square metre. The
/// default is black.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sky {
    /// The colour straight up.
    pub zenith: Vec3,
    /// The colour all around.
    pub horizon: Vec3,
    /// The colour straight down.
    pub ground: Vec3,
    /// Light that comes evenly from all around, and does not show in the background.
    pub ambient: Vec3,
}

impl Sky {
    /// A sky of three linear colours, with no ambient light.
    pub fn new(zenith: Vec3, horizon: Vec3, ground: Vec3) -> Self {
        Self { zenith, horizon, ground, ambient: Vec3::ZERO }
    }
}
