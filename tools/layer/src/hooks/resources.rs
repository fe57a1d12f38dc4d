//! Buffers, images and swapchains, which queue families can share.

use ash::vk::{self, Handle};

use super::{Callbacks, slice};
use crate::context::enter;
use crate::state::lock;
use crate::{Arguments, Shape};

/// Defines a hook that takes the feigned family out of the create info's list.
macro_rules! shared {
    ($hook:ident, $function:ident, $Info:ident.$mode:ident, $Handle:ident, $shape:expr) => {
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
                let shape = $shape(&info);
                let arguments = || Arguments::Resource {
                    handle: (*out).as_raw(),
                    families: asked.to_vec(),
                    shape,
                };
                let result =
                    call.create((out, 1), || next(device, &info, callbacks, out), arguments);
                if result == vk::Result::SUCCESS && shape != Shape::Swapchain {
                    lock(&call.tables).shapes.insert((*out).as_raw(), shape);
                }
                result
            }
        }
    };
}

shared!(create_buffer, PFN_vkCreateBuffer, BufferCreateInfo.sharing_mode, Buffer, buffer_shape);
shared!(create_image, PFN_vkCreateImage, ImageCreateInfo.sharing_mode, Image, image_shape);
shared!(
    create_swapchain,
    PFN_vkCreateSwapchainKHR,
    SwapchainCreateInfoKHR.image_sharing_mode,
    SwapchainKHR,
    |_| Shape::Swapchain
);

fn buffer_shape(info: &vk::BufferCreateInfo<'_>) -> Shape {
    Shape::Buffer { bytes: info.size, usage: info.usage }
}

pub fn image_shape(info: &vk::ImageCreateInfo<'_>) -> Shape {
    Shape::Image {
        format: info.format,
        mips: info.mip_levels,
        layers: info.array_layers,
        samples: info.samples.as_raw(),
        usage: info.usage,
    }
}

/// Defines a hook that forgets a resource.
macro_rules! destroyer {
    ($hook:ident, $function:ident, $Handle:ident) => {
        pub unsafe extern "system" fn $hook(
            device: vk::Device,
            resource: vk::$Handle,
            callbacks: Callbacks<'_>,
        ) {
            // SAFETY: a valid call.
            unsafe {
                let (call, next) = enter!($function, device);
                lock(&call.tables).shapes.remove(&resource.as_raw());
                call.in_flight(|flight| flight.forget(|own, _| own == resource.as_raw()));
                call.destroy(resource, || next(device, resource, callbacks));
            }
        }
    };
}

destroyer!(destroy_buffer, PFN_vkDestroyBuffer, Buffer);
destroyer!(destroy_image, PFN_vkDestroyImage, Image);
