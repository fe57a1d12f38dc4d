//! Choosing a swapchain's settings from what its surface offers.

use ash::vk::{self, Format, SurfaceTransformFlagsKHR as Transform};

use super::options::SwapchainOptions;
use crate::capabilities::Capabilities;
use crate::error::{Problem, Result};
use crate::format;

pub(super) struct Offers {
    pub limits: vk::SurfaceCapabilitiesKHR,
    pub formats: Vec<vk::SurfaceFormatKHR>,
    pub modes: Vec<vk::PresentModeKHR>,
}

impl Offers {
    /// All but the surface. `None` if the window has no area.
    pub fn choose(
        &self,
        options: &SwapchainOptions,
        size: [u32; 2],
        device: &Capabilities,
    ) -> Result<Option<vk::SwapchainCreateInfoKHR<'static>>, Problem> {
        let limits = &self.limits;
        let (least, most) = (limits.min_image_extent, limits.max_image_extent);
        let vk::Extent2D { mut width, mut height } = match limits.current_extent.width {
            u32::MAX => vk::Extent2D {
                width: size[0].max(least.width).min(most.width),
                height: size[1].max(least.height).min(most.height),
            },
            _ => limits.current_extent,
        };
        if size.contains(&0) || width == 0 || height == 0 {
            return Ok(None);
        }
        let leaves_turning =
            !options.pre_rotate && limits.supported_transforms.contains(Transform::IDENTITY);
        let transform = if leaves_turning { Transform::IDENTITY } else { limits.current_transform };
        let sideways = Transform::ROTATE_90
            | Transform::ROTATE_270
            | Transform::HORIZONTAL_MIRROR_ROTATE_90
            | Transform::HORIZONTAL_MIRROR_ROTATE_270;
        if options.pre_rotate && sideways.intersects(transform) {
            (width, height) = (height, width);
        }

        let usage = |format| {
            let features = device.format(format).features;
            limits.supported_usage_flags
                & if options.storage {
                    format::possible_usage(features) & !vk::ImageUsageFlags::TRANSIENT_ATTACHMENT
                } else {
                    format::supported_usage(features)
                }
        };
        let usual = match options.storage {
            true => [Format::B8G8R8A8_UNORM, Format::R8G8B8A8_UNORM],
            false => [Format::B8G8R8A8_SRGB, Format::R8G8B8A8_SRGB],
        };
        let spaces = [options.color_space, vk::ColorSpaceKHR::SRGB_NONLINEAR];
        let offer = (self.formats.iter())
            .filter(|offer| {
                spaces.contains(&offer.color_space)
                    && usage(offer.format).contains(vk::ImageUsageFlags::COLOR_ATTACHMENT)
            })
            .min_by_key(|offer| {
                let is_plain = offer.color_space == vk::ColorSpaceKHR::SRGB_NONLINEAR;
                // Wider colour spaces need more than eight bits.
                let is_narrow = format::block_bytes(offer.format, vk::ImageAspectFlags::COLOR) < 4
                    || (Format::R8G8B8A8_UNORM..=Format::A8B8G8R8_SRGB_PACK32)
                        .contains(&offer.format);
                let place = match is_plain {
                    true => usual.iter().position(|&own| own == offer.format).unwrap_or(2),
                    false => usize::from(is_narrow),
                };
                let lacks_storage =
                    options.storage && !usage(offer.format).contains(vk::ImageUsageFlags::STORAGE);
                (
                    offer.color_space != options.color_space,
                    Some(offer.format) != options.format,
                    lacks_storage,
                    place,
                )
            })
            .ok_or(Problem::Unsupported { what: "a window format that it can draw to" })?;

        let unsynchronised = [vk::PresentModeKHR::MAILBOX, vk::PresentModeKHR::IMMEDIATE];
        let mut modes = options
            .present_mode
            .into_iter()
            .chain(unsynchronised.into_iter().filter(|_| !options.vsync));
        // The others belong to extensions.
        let mode = modes
            .find(|mode| self.modes.contains(mode) && *mode <= vk::PresentModeKHR::FIFO_RELAXED);
        let most_images = if limits.max_image_count == 0 {
            MOST_IMAGES.max(limits.min_image_count)
        } else {
            limits.max_image_count
        };
        let images = options.image_count.unwrap_or(limits.min_image_count + 1);
        // The lowest bit is OPAQUE, where that is offered.
        let alpha = limits.supported_composite_alpha.as_raw();
        let info = vk::SwapchainCreateInfoKHR::default()
            .min_image_count(images.max(limits.min_image_count).min(most_images))
            .image_format(offer.format)
            .image_color_space(offer.color_space)
            .image_extent(vk::Extent2D { width, height })
            .image_array_layers(1)
            .image_usage(usage(offer.format))
            .pre_transform(transform)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::from_raw(alpha & alpha.wrapping_neg()))
            .present_mode(mode.unwrap_or(vk::PresentModeKHR::FIFO));
        Ok(Some(info))
    }
}

/// Where the surface sets no limit.
const MOST_IMAGES: u32 = 16;

#[cfg(test)]
mod tests {
    use vk::ColorSpaceKHR as Space;

    use super::*;

    /// A phone that is held sideways, with an HDR screen.
    fn choose(change: impl FnOnce(&mut SwapchainOptions)) -> vk::SwapchainCreateInfoKHR<'static> {
        let formats = [
            (Format::R8G8B8A8_SRGB, Space::SRGB_NONLINEAR),
            (Format::R8G8B8A8_UNORM, Space::HDR10_ST2084_EXT),
            (Format::A2B10G10R10_UNORM_PACK32, Space::HDR10_ST2084_EXT),
        ];
        let offers = Offers {
            limits: vk::SurfaceCapabilitiesKHR {
                current_extent: vk::Extent2D { width: 2400, height: 1080 },
                current_transform: Transform::ROTATE_90,
                supported_transforms: Transform::IDENTITY | Transform::ROTATE_90,
                supported_usage_flags: vk::ImageUsageFlags::COLOR_ATTACHMENT,
                ..Default::default()
            },
            formats: formats
                .map(|(format, color_space)| vk::SurfaceFormatKHR { format, color_space })
                .into(),
            modes: vec![vk::PresentModeKHR::FIFO],
        };
        let mut options = SwapchainOptions::default();
        change(&mut options);
        offers.choose(&options, [2400, 1080], &Capabilities::tiler()).unwrap().unwrap()
    }

    #[test]
    fn only_an_application_that_turns_its_picture_gets_upright_images() {
        let shape = |info: vk::SwapchainCreateInfoKHR<'_>| {
            (info.pre_transform, info.image_extent.width, info.image_extent.height)
        };
        assert_eq!(shape(choose(|_| {})), (Transform::IDENTITY, 2400, 1080));
        assert_eq!(
            shape(choose(|options| options.pre_rotate = true)),
            (Transform::ROTATE_90, 1080, 2400)
        );
    }

    #[test]
    fn a_wide_colour_space_gets_a_wide_format_and_a_missing_one_gives_way_to_srgb() {
        let chosen = |space| {
            let info = choose(|options| options.color_space = space);
            (info.image_format, info.image_color_space)
        };
        assert_eq!(
            chosen(Space::HDR10_ST2084_EXT),
            (Format::A2B10G10R10_UNORM_PACK32, Space::HDR10_ST2084_EXT)
        );
        assert_eq!(
            chosen(Space::DISPLAY_P3_NONLINEAR_EXT),
            (Format::R8G8B8A8_SRGB, Space::SRGB_NONLINEAR)
        );
    }
}
