//! Textures, and how materials lay them on a mesh.

use std::fmt;

use framefuse::{Sampler, vk};
use glam::Affine2;

use super::Id;
use crate::error::{Error, Result};

/// How a texture's red, green and blue are encoded. Alpha is always linear.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ColorSpace {
    /// For base colour and emission.
    Srgb,
    /// For normals, roughness, metalness and occlusion.
    Linear,
}

/// An image for materials to sample. How its texels are kept depends on its constructor.
#[derive(Clone)]
pub struct Texture {
    size: [u32; 2],
    color_space: ColorSpace,
    pub(crate) rgba: Vec<u8>,
}

impl Texture {
    /// Takes rows of 8-bit RGBA texels, from the top down. Mips are made when it is uploaded.
    ///
    /// # Errors
    /// If `size` is empty, or `rgba` is not four bytes for each texel.
    pub fn from_rgba8(size: [u32; 2], color_space: ColorSpace, rgba: Vec<u8>) -> Result<Self> {
        let [width, height] = size;
        if rgba.is_empty() || u128::from(width) * u128::from(height) * 4 != rgba.len() as u128 {
            return Err(Error::TextureSize { width, height, bytes: rgba.len() });
        }
        Ok(Self { size, color_space, rgba })
    }

    /// The width and height.
    pub fn size(&self) -> [u32; 2] {
        self.size
    }

    /// How the colours are encoded.
    pub fn color_space(&self) -> ColorSpace {
        self.color_space
    }

    /// The texels, if it was made by [`from_rgba8`](Self::from_rgba8).
    pub fn as_rgba8(&self) -> Option<&[u8]> {
        Some(&self.rgba)
    }
}

impl fmt::Debug for Texture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Texture")
            .field("size", &self.size)
            .field("color_space", &self.color_space)
            .finish_non_exhaustive()
    }
}

/// One of [`Mesh::uvs`](crate::Mesh::uvs).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum UvSet {
    /// `uvs[0]`.
    First,
    /// `uvs[1]`.
    Second,
}

/// A texture as a material uses it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TextureMap {
    /// The image.
    pub texture: Id<Texture>,
    /// Its filters and wrapping.
    pub sampler: Sampler,
    /// The coordinates to sample at.
    pub uv_set: UvSet,
    /// Applied to those coordinates first.
    pub transform: Affine2,
}

impl TextureMap {
    /// A repeating, trilinear map over the first UV set.
    pub fn new(texture: Id<Texture>) -> Self {
        let sampler = Sampler::LINEAR.wrap(vk::SamplerAddressMode::REPEAT);
        Self { texture, sampler, uv_set: UvSet::First, transform: Affine2::IDENTITY }
    }
}
