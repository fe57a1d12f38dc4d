//! Buffers, images and swapchains, which queue families can share.

use ash::vk::{self, Handle};

use super::{Callbacks, slice};
use crate::Arguments;
use crate::context::{Context, enter};
use crate::state::lock;

/// Defines a hook that takes the feigned family out of the create info's list.
macro_rules! shared {
    ($hook:ident, $function:ident, $Info:ident.$mode:ident, $Handle:ident) => {
        pub unsafe extern "system" fn $hook(
            device: vk::Device,
            info: *const vk::$Info<'_>,
            callbacks: Callbacks<'_>,
            out: *mut vk::$Handle,
        ) -> vk::Result {
            // SAFETY: a valid call. The list counts only if the sharing is concurrent.
            unsafe {
                let (call, next) = enter!($function, device);
                let (mut info, mut asked, mut real) = (*info, &[][..], Vec::new());
                if info.$mode == vk::SharingMode::CONCURRENT {
                    asked = slice(info.p_queue_family_indices, info.queue_family_index_count);
                    real.extend(asked.iter().map(|&family| call.real_family(family)));
                    real.sort_unstable();
                    real.dedup();
                    info = info.queue_family_indices(&real);
                    if real.len() == 1 {
                        info.$mode = vk::SharingMode::EXCLUSIVE;
                    }
                }
                call.create(
                    (out, 1),
                    || next(device, &info, callbacks, out),
                    || Arguments::Resource { handle: (*out).as_raw(), families: asked.to_vec() },
                )
            }
        }
    };
}

shared!(create_buffer, PFN_vkCreateBuffer, BufferCreateInfo.sharing_mode, Buffer);
shared!(create_any_image, PFN_vkCreateImage, ImageCreateInfo.sharing_mode, Image);
shared!(
    create_swapchain,
    PFN_vkCreateSwapchainKHR,
    SwapchainCreateInfoKHR.image_sharing_mode,
    SwapchainKHR
);

pub fn is_transient(info: &vk::ImageCreateInfo<'_>) -> bool {
    info.usage.contains(vk::ImageUsageFlags::TRANSIENT_ATTACHMENT)
}

pub unsafe extern "system" fn create_image(
    device: vk::Device,
    info: *const vk::ImageCreateInfo<'_>,
    callbacks: Callbacks<'_>,
    image: *mut vk::Image,
) -> vk::Result {
    // SAFETY: a valid call.
    unsafe {
        let result = create_any_image(device, info, callbacks, image);
        if result == vk::Result::SUCCESS && is_transient(&*info) {
            lock(&Context::of(device).tables).transient_images.insert(*image);
        }
        result
    }
}

pub unsafe extern "system" fn destroy_image(
    device: vk::Device,
    image: vk::Image,
    callbacks: Callbacks<'_>,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkDestroyImage, device);
        lock(&call.tables).transient_images.remove(&image);
        call.destroy(image, || next(device, image, callbacks));
    }
}
