//! The formats that a storage image can declare.

use ash::vk::Format;
use spirv::ImageFormat;

/// The one format that an image must have, if the shader names any.
pub(super) fn vulkan_format(declared: ImageFormat) -> Option<Format> {
    Some(match declared {
        ImageFormat::Unknown => return None,
        ImageFormat::R8 => Format::R8_UNORM,
        ImageFormat::R8Snorm => Format::R8_SNORM,
        ImageFormat::R8i => Format::R8_SINT,
        ImageFormat::R8ui => Format::R8_UINT,
        ImageFormat::R16 => Format::R16_UNORM,
        ImageFormat::R16Snorm => Format::R16_SNORM,
        ImageFormat::R16f => Format::R16_SFLOAT,
        ImageFormat::R16i => Format::R16_SINT,
        ImageFormat::R16ui => Format::R16_UINT,
        ImageFormat::R32f => Format::R32_SFLOAT,
        ImageFormat::R32i => Format::R32_SINT,
        ImageFormat::R32ui => Format::R32_UINT,
        ImageFormat::Rg8 => Format::R8G8_UNORM,
        ImageFormat::Rg8Snorm => Format::R8G8_SNORM,
        ImageFormat::Rg8i => Format::R8G8_SINT,
        ImageFormat::Rg8ui => Format::R8G8_UINT,
        ImageFormat::Rg16 => Format::R16G16_UNORM,
        ImageFormat::Rg16Snorm => Format::R16G16_SNORM,
        ImageFormat::Rg16f => Format::R16G16_SFLOAT,
        ImageFormat::Rg16i => Format::R16G16_SINT,
        ImageFormat::Rg16ui => Format::R16G16_UINT,
        ImageFormat::Rg32f => Format::R32G32_SFLOAT,
        ImageFormat::Rg32i => Format::R32G32_SINT,
        ImageFormat::Rg32ui => Format::R32G32_UINT,
        ImageFormat::Rgba8 => Format::R8G8B8A8_UNORM,
        ImageFormat::Rgba8Snorm => Format::R8G8B8A8_SNORM,
        ImageFormat::Rgba8i => Format::R8G8B8A8_SINT,
        ImageFormat::Rgba8ui => Format::R8G8B8A8_UINT,
        ImageFormat::Rgba16 => Format::R16G16B16A16_UNORM,
        ImageFormat::Rgba16Snorm => Format::R16G16B16A16_SNORM,
        ImageFormat::Rgba16f => Format::R16G16B16A16_SFLOAT,
        ImageFormat::Rgba16i => Format::R16G16B16A16_SINT,
        ImageFormat::Rgba16ui => Format::R16G16B16A16_UINT,
        ImageFormat::Rgba32f => Format::R32G32B32A32_SFLOAT,
        ImageFormat::Rgba32i => Format::R32G32B32A32_SINT,
        ImageFormat::Rgba32ui => Format::R32G32B32A32_UINT,
        ImageFormat::R64i => Format::R64_SINT,
        ImageFormat::R64ui => Format::R64_UINT,
        ImageFormat::Rgb10A2 => Format::A2B10G10R10_UNORM_PACK32,
        ImageFormat::Rgb10a2ui => Format::A2B10G10R10_UINT_PACK32,
        ImageFormat::R11fG11fB10f => Format::B10G11R11_UFLOAT_PACK32,
    })
}
