//! The formats of random frames, and their texels as numbers and as bytes.

use framefuse::vk::{Format, ImageAspectFlags as Aspects};

/// Four channels. Normalised colour and depth are counted in 255ths.
pub(super) type Texel = [u32; 4];

/// What a shader takes an image for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Texels {
    Uint,
    Unorm,
    Depth,
    Stencil,
}

impl Texels {
    pub fn of(format: Format, aspect: Aspects) -> Self {
        match aspect {
            Aspects::DEPTH => Self::Depth,
            Aspects::STENCIL => Self::Stencil,
            _ if format == Format::R8G8B8A8_UNORM => Self::Unorm,
            _ => Self::Uint,
        }
    }

    pub fn aspect(self) -> Aspects {
        match self {
            Self::Uint | Self::Unorm => Aspects::COLOR,
            Self::Depth => Aspects::DEPTH,
            Self::Stencil => Aspects::STENCIL,
        }
    }
}

pub(super) fn aspects(format: Format) -> Aspects {
    match format {
        Format::D16_UNORM | Format::D32_SFLOAT => Aspects::DEPTH,
        Format::D32_SFLOAT_S8_UINT => Aspects::DEPTH | Aspects::STENCIL,
        _ => Aspects::COLOR,
    }
}

pub(super) fn each_aspect(aspects: Aspects) -> impl Iterator<Item = Aspects> {
    [Aspects::COLOR, Aspects::DEPTH, Aspects::STENCIL]
        .into_iter()
        .filter(move |&a| aspects.contains(a))
}

/// The number of channels, and the bytes of each.
pub(super) fn channels(format: Format, aspect: Aspects) -> (usize, usize) {
    match format {
        _ if aspect == Aspects::STENCIL => (1, 1),
        Format::D16_UNORM => (1, 2),
        Format::R32_UINT | Format::D32_SFLOAT | Format::D32_SFLOAT_S8_UINT => (1, 4),
        Format::R16G16_UINT => (2, 2),
        Format::R8G8B8A8_UINT | Format::R8G8B8A8_UNORM => (4, 1),
        Format::R16G16B16A16_UINT => (4, 2),
        Format::R32G32B32A32_UINT => (4, 4),
        _ => unreachable!("random frames do not use {format:?}"),
    }
}

/// A texel as a shader reads it back once it is stored.
pub(super) fn stored(format: Format, aspect: Aspects, texel: Texel) -> Texel {
    let (count, _) = channels(format, aspect);
    std::array::from_fn(
        |channel| if channel < count { texel[channel] } else { [0, 0, 0, 1][channel] },
    )
}

pub(super) fn fraction(level: u32) -> f32 {
    level as f32 / 255.0
}

pub(super) fn pack(format: Format, aspect: Aspects, texels: &[Texel]) -> Vec<u8> {
    let (count, bytes) = channels(format, aspect);
    let bits = |&value: &u32| match (aspect, bytes) {
        (Aspects::DEPTH, 2) => value * 257,
        (Aspects::DEPTH, _) => fraction(value).to_bits(),
        _ => value,
    };
    let values = texels.iter().flat_map(|texel| &texel[..count]);
    values.flat_map(|value| bits(value).to_le_bytes().into_iter().take(bytes)).collect()
}

pub(super) fn unpack_color(format: Format, packed: &[u8]) -> Vec<Texel> {
    let (count, bytes) = channels(format, Aspects::COLOR);
    let texel = |packed: &[u8]| {
        let mut texel = [0, 0, 0, 1];
        for (channel, packed) in texel.iter_mut().zip(packed.chunks(bytes)) {
            *channel = packed.iter().rfold(0, |value, &byte| value << 8 | u32::from(byte));
        }
        texel
    };
    packed.chunks_exact(count * bytes).map(texel).collect()
}
