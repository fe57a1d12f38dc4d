//! What the engine knows of each core Vulkan format without asking a device.

use ash::vk;

/// Core formats are numbered from 1 to one below this.
pub(crate) const FORMAT_COUNT: usize = 185;

/// How a shader sees a format's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Numeric {
    Float,
    Uint,
    Sint,
}

impl Numeric {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Float => "float",
            Self::Uint => "unsigned integer",
            Self::Sint => "signed integer",
        }
    }
}

pub(crate) fn is_known(format: vk::Format) -> bool {
    (1..FORMAT_COUNT as i32).contains(&format.as_raw())
}

#[inline]
pub(crate) fn aspects(format: vk::Format) -> vk::ImageAspectFlags {
    match format.as_raw() {
        124..=126 => vk::ImageAspectFlags::DEPTH,
        127 => vk::ImageAspectFlags::STENCIL,
        128..=130 => vk::ImageAspectFlags::DEPTH | vk::ImageAspectFlags::STENCIL,
        _ => vk::ImageAspectFlags::COLOR,
    }
}

pub(crate) fn is_color(format: vk::Format) -> bool {
    aspects(format) == vk::ImageAspectFlags::COLOR
}

/// The single aspects within `aspects`.
pub(crate) fn each_aspect(
    aspects: vk::ImageAspectFlags,
) -> impl Iterator<Item = vk::ImageAspectFlags> {
    [vk::ImageAspectFlags::COLOR, vk::ImageAspectFlags::DEPTH, vk::ImageAspectFlags::STENCIL]
        .into_iter()
        .filter(move |&aspect| aspects.contains(aspect))
}

/// The bytes of one texel block in the given aspects, as a copy to a buffer packs them.
pub(crate) fn block_bytes(format: vk::Format, aspects: vk::ImageAspectFlags) -> u32 {
    let depth = u32::from(aspects.contains(vk::ImageAspectFlags::DEPTH));
    let stencil = u32::from(aspects.contains(vk::ImageAspectFlags::STENCIL));
    match format.as_raw() {
        1 | 9..=15 => 1,
        2..=8 | 16..=22 | 70..=76 => 2,
        23..=36 => 3,
        37..=69 | 77..=83 | 98..=100 | 122 | 123 => 4,
        84..=90 => 6,
        91..=97 | 101..=103 | 110..=112 => 8,
        104..=106 => 12,
        116..=118 => 24,
        119..=121 => 32,
        124 | 127 | 128 => 2 * depth + stencil,
        125 | 126 | 129 | 130 => 4 * depth + stencil,
        131..=134 | 139 | 140 | 147..=150 | 153 | 154 => 8,
        _ => 16,
    }
}

/// What a vertex attribute's address must be a multiple of: one component, or all if they are packed.
pub(crate) fn attribute_alignment(format: vk::Format) -> u32 {
    match format.as_raw() {
        9..=50 => 1,
        70..=97 => 2,
        98..=109 => 4,
        110..=121 => 8,
        _ => block_bytes(format, vk::ImageAspectFlags::COLOR),
    }
}

/// The width and height in texels of one block: 1 by 1 unless the format is compressed.
pub(crate) fn block_extent(format: vk::Format) -> [u32; 2] {
    const ASTC_WIDTHS: [u32; 14] = [4, 5, 5, 6, 6, 8, 8, 8, 10, 10, 10, 10, 12, 12];
    const ASTC_HEIGHTS: [u32; 14] = [4, 4, 5, 5, 6, 5, 6, 8, 5, 6, 8, 10, 10, 12];
    match format.as_raw() {
        131..=156 => [4, 4],
        raw @ 157..=184 => {
            let size = (raw as usize - 157) / 2;
            [ASTC_WIDTHS[size], ASTC_HEIGHTS[size]]
        }
        _ => [1, 1],
    }
}

pub(crate) fn is_compressed(format: vk::Format) -> bool {
    block_extent(format) != [1, 1]
}

/// Whether an image of one format can have a view in the other.
pub(crate) fn can_view(own: vk::Format, other: vk::Format) -> bool {
    match is_compressed(own) || is_compressed(other) {
        // Compressed formats come in pairs that differ only in how their values are read.
        true => (own.as_raw() + 1) / 2 == (other.as_raw() + 1) / 2,
        false => is_known(other) && have_like_blocks(own, other),
    }
}

/// Whether the two are colour formats whose bytes can be copied to each other.
pub(crate) fn have_like_blocks(a: vk::Format, b: vk::Format) -> bool {
    let bytes = |format| block_bytes(format, vk::ImageAspectFlags::COLOR);
    let same_shape = !(is_compressed(a) && is_compressed(b)) || block_extent(a) == block_extent(b);
    is_color(a) && is_color(b) && bytes(a) == bytes(b) && same_shape
}

pub(crate) fn numeric(format: vk::Format, aspect: vk::ImageAspectFlags) -> Numeric {
    // Formats come in families of equal length, with UINT and SINT at fixed places.
    let place_after_uint = match format.as_raw() {
        _ if aspect == vk::ImageAspectFlags::STENCIL => 0,
        raw @ 9..=57 => (raw - 9) % 7 - 4,
        raw @ 58..=69 => (raw - 58) % 6 - 4,
        raw @ 70..=97 => (raw - 70) % 7 - 4,
        raw @ 98..=121 => (raw - 98) % 3,
        _ => -1,
    };
    match place_after_uint {
        0 => Numeric::Uint,
        1 => Numeric::Sint,
        _ => Numeric::Float,
    }
}

/// Whether coverage-to-colour may write this format.
pub(crate) fn holds_coverage(format: vk::Format) -> bool {
    use vk::Format as F;
    matches!(
        format,
        F::R8_UINT | F::R8_SINT | F::R16_UINT | F::R16_SINT | F::R32_UINT | F::R32_SINT
    )
}

/// Every usage but storage that a format's features allow.
pub(crate) fn supported_usage(features: vk::FormatFeatureFlags) -> vk::ImageUsageFlags {
    use vk::{FormatFeatureFlags as Can, ImageUsageFlags as Usage};
    let grants = [
        (Can::TRANSFER_SRC, Usage::TRANSFER_SRC),
        (Can::TRANSFER_DST, Usage::TRANSFER_DST),
        (Can::SAMPLED_IMAGE, Usage::SAMPLED),
        (Can::COLOR_ATTACHMENT, Usage::COLOR_ATTACHMENT | Usage::INPUT_ATTACHMENT),
        (Can::DEPTH_STENCIL_ATTACHMENT, Usage::DEPTH_STENCIL_ATTACHMENT | Usage::INPUT_ATTACHMENT),
    ];
    let granted = grants.into_iter().filter(|(feature, _)| features.contains(*feature));
    granted.fold(Usage::empty(), |all, (_, usage)| all | usage)
}

/// Every usage that a format's features allow.
pub(crate) fn possible_usage(features: vk::FormatFeatureFlags) -> vk::ImageUsageFlags {
    let usage = supported_usage(features) | vk::ImageUsageFlags::TRANSIENT_ATTACHMENT;
    match features.contains(vk::FormatFeatureFlags::STORAGE_IMAGE) {
        true => usage | vk::ImageUsageFlags::STORAGE,
        false => usage,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn formats() -> impl Iterator<Item = (vk::Format, String)> {
        (1..FORMAT_COUNT as i32).map(vk::Format::from_raw).map(|f| (f, format!("{f:?}")))
    }

    fn numbers(text: &str) -> Vec<u32> {
        text.split(|c: char| !c.is_ascii_digit()).filter_map(|n| n.parse().ok()).collect()
    }

    #[test]
    fn the_tables_agree_with_the_names_of_colour_formats() {
        for (format, name) in formats().filter(|(format, _)| is_color(*format)) {
            let color = vk::ImageAspectFlags::COLOR;
            let expected = match &name {
                name if name.contains("_UINT") => Numeric::Uint,
                name if name.contains("_SINT") => Numeric::Sint,
                _ => Numeric::Float,
            };
            assert_eq!(numeric(format, color), expected, "{name}");
            assert_eq!(is_compressed(format), name.ends_with("_BLOCK"), "{name}");
            if name.starts_with("ASTC") {
                assert_eq!(block_extent(format).to_vec(), numbers(&name), "{name}");
            } else if !is_compressed(format) {
                let bits: u32 = numbers(name.split('_').next().unwrap()).iter().sum();
                assert_eq!(block_bytes(format, color) * 8, bits, "{name}");
            }
        }
    }
}
