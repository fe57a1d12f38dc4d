//! Decals.

use std::ops::BitOr;

use glam::Mat4;

use super::{Id, Material};

/// A material projected onto the opaque surfaces inside a box.
///
/// The box is the cube from -0.5 to 0.5. The image lies in its XY plane, upright as seen from +Z,
/// and fades out towards the two Z faces. The alpha of the base colour is the decal's opacity.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Decal {
    /// What is projected.
    pub material: Id<Material>,
    /// From the box to the world.
    pub transform: Mat4,
    /// What the decal changes. The rest of the surface shows through.
    pub channels: Channels,
}

impl Decal {
    /// A decal that changes `channels`.
    pub fn new(material: Id<Material>, transform: Mat4, channels: Channels) -> Self {
        Self { material, transform, channels }
    }
}

/// A set of a surface's properties, joined with `|`. It becomes a draw's write masks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Channels(u8);

impl Channels {
    /// The base colour.
    pub const BASE_COLOR: Self = Self(1);
    /// The metalness.
    pub const METALLIC: Self = Self(1 << 1);
    /// The roughness.
    pub const ROUGHNESS: Self = Self(1 << 2);
    /// The normal, which turns to the box's +Z, bent by the material's normal map.
    pub const NORMAL: Self = Self(1 << 3);
    /// The light given off.
    pub const EMISSIVE: Self = Self(1 << 4);
    /// Every property.
    pub const ALL: Self = Self((1 << 5) - 1);

    /// Whether the set holds all of `other`.
    pub fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }
}

impl BitOr for Channels {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
