//! Samplers as plain values.

use ash::vk;

/// How an image is sampled. The device makes one Vulkan sampler for each distinct value.
///
/// ```
/// use framefuse::{Sampler, vk};
///
/// let material = Sampler::LINEAR.wrap(vk::SamplerAddressMode::REPEAT).anisotropy(8);
/// let shadow = Sampler::LINEAR.compare(vk::CompareOp::GREATER_OR_EQUAL);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use]
pub struct Sampler {
    pub(crate) linear_mag: bool,
    pub(crate) linear_min: bool,
    pub(crate) mips: MipFilter,
    /// Raw address modes, and below a raw compare op: bytes keep a pass's declaration small.
    pub(crate) wrap: [u8; 3],
    pub(crate) compare: Option<u8>,
    pub(crate) anisotropy: u8,
    pub(crate) border: u8,
    pub(crate) reduction: u8,
    /// In 256ths of a mip, as fine as any GPU resolves them. The highest range is no limit.
    pub(crate) lod_bias: i16,
    pub(crate) lods: [i16; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum MipFilter {
    FirstOnly,
    Nearest,
    Linear,
}

impl Sampler {
    /// The nearest texel of the nearest mip, clamped to the edge.
    pub const NEAREST: Self = Self {
        linear_mag: false,
        linear_min: false,
        mips: MipFilter::Nearest,
        wrap: [vk::SamplerAddressMode::CLAMP_TO_EDGE.as_raw() as u8; 3],
        compare: None,
        anisotropy: 1,
        border: 0,
        reduction: 0,
        lod_bias: 0,
        lods: [0, i16::MAX],
    };

    /// Trilinear filtering, clamped to the edge.
    pub const LINEAR: Self =
        Self { linear_mag: true, linear_min: true, mips: MipFilter::Linear, ..Self::NEAREST };

    /// Sets the filters for magnification and for minification.
    pub fn filters(self, mag: vk::Filter, min: vk::Filter) -> Self {
        let linear = |filter| filter != vk::Filter::NEAREST;
        Self { linear_mag: linear(mag), linear_min: linear(min), ..self }
    }

    /// Sets the filter between mips. `None` samples the first mip alone.
    pub fn mip_filter(self, mode: Option<vk::SamplerMipmapMode>) -> Self {
        let mips = match mode {
            None => MipFilter::FirstOnly,
            Some(vk::SamplerMipmapMode::NEAREST) => MipFilter::Nearest,
            Some(_) => MipFilter::Linear,
        };
        Self { mips, ..self }
    }

    /// Sets the address mode of every axis.
    pub const fn wrap(self, mode: vk::SamplerAddressMode) -> Self {
        self.wrap_each([mode; 3])
    }

    /// Sets the address modes of U, V and W.
    pub const fn wrap_each(self, [u, v, w]: [vk::SamplerAddressMode; 3]) -> Self {
        Self { wrap: [byte(u.as_raw()), byte(v.as_raw()), byte(w.as_raw())], ..self }
    }

    /// Compares each texel with the shader's reference value, as shadow maps need.
    pub const fn compare(self, op: vk::CompareOp) -> Self {
        Self { compare: Some(byte(op.as_raw())), ..self }
    }

    /// Takes up to this many samples along a slope, as far as the device allows.
    pub const fn anisotropy(self, anisotropy: u8) -> Self {
        Self { anisotropy, ..self }
    }

    /// Sets what `CLAMP_TO_BORDER` finds; by default, transparent black. Integer formats take the `INT` colours.
    pub const fn border(self, color: vk::BorderColor) -> Self {
        Self { border: byte(color.as_raw()), ..self }
    }

    /// Has linear filters give the least or the greatest of their texels, as for a depth pyramid.
    pub const fn reduction(self, mode: vk::SamplerReductionMode) -> Self {
        Self { reduction: byte(mode.as_raw()), ..self }
    }

    /// What a format needs to be filtered this way, if that takes more than one texel, and the words for it.
    pub(crate) fn filter_needs(self) -> (vk::FormatFeatureFlags, &'static str) {
        match self.reduction {
            0 => (vk::FormatFeatureFlags::SAMPLED_IMAGE_FILTER_LINEAR, "linear filtering"),
            _ => (vk::FormatFeatureFlags::SAMPLED_IMAGE_FILTER_MINMAX, "a min or max filter"),
        }
    }

    /// Whether a sample at the centre of a texel of an only mip is exactly that texel.
    #[inline]
    pub(crate) fn is_nearest(self) -> bool {
        !self.linear_mag && !self.linear_min && self.compare.is_none() && self.anisotropy <= 1
    }

    /// Adds this to the level of detail, as far as the device allows.
    pub const fn lod_bias(self, bias: f32) -> Self {
        Self { lod_bias: fixed(bias), ..self }
    }

    /// Keeps the level of detail from `least` to `most`.
    pub const fn lod_range(self, least: f32, most: f32) -> Self {
        Self { lods: [fixed(least), fixed(most)], ..self }
    }

    /// Whether the image's format must support linear filtering.
    pub(crate) fn filters_linearly(&self) -> bool {
        self.compare.is_none()
            && (self.linear_mag || self.linear_min || self.mips == MipFilter::Linear)
    }
}

/// A value that does not fit stays invalid, so that it is refused when the sampler is made.
const fn byte(raw: i32) -> u8 {
    if matches!(raw, 0..=255) { raw as u8 } else { u8::MAX }
}

const fn fixed(mips: f32) -> i16 {
    (mips * 256.0).round() as i16
}
