//! Imports that the host makes for itself, with less usage than the engine would give them.

#![allow(unsafe_code, reason = "a host makes its images with Vulkan's own calls")]

use framefuse::vk::{self, ImageUsageFlags as Usage};
use framefuse::{Device, Image, ImageDesc, Result, State};

use super::texels;

/// Few enough for any device's limit on allocations, and so many that frames seldom wait for them.
const MOST: usize = 256;

#[derive(Debug)]
pub(super) struct HostedImages<'a> {
    device: &'a Device,
    images: Vec<(vk::Image, vk::DeviceMemory)>,
}

impl<'a> HostedImages<'a> {
    pub fn new(device: &'a Device) -> Self {
        Self { device, images: Vec::new() }
    }

    /// A flat image that is good for everything but local reads.
    ///
    /// # Safety
    /// It is dropped before the next [`trim`](Self::trim), and before `self`.
    pub unsafe fn create(&mut self, desc: ImageDesc) -> Result<Image> {
        let features = self.device.capabilities().format(desc.format).features;
        let mut usage = Usage::TRANSFER_SRC | Usage::TRANSFER_DST | Usage::SAMPLED;
        usage |= match texels::aspects(desc.format) {
            vk::ImageAspectFlags::COLOR => Usage::COLOR_ATTACHMENT,
            _ => Usage::DEPTH_STENCIL_ATTACHMENT,
        };
        if features.contains(vk::FormatFeatureFlags::STORAGE_IMAGE) {
            usage |= Usage::STORAGE;
        }
        let [width, height, depth] = desc.extent;
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(desc.format)
            .extent(vk::Extent3D { width, height, depth })
            .mip_levels(desc.mips)
            .array_layers(desc.layers)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(usage);
        let raw = self.device.raw();
        // SAFETY: the image is new and bound as it requires, and lasts as the caller has promised.
        unsafe {
            let image = raw.create_image(&info, None).unwrap();
            let needs = raw.get_image_memory_requirements(image);
            let info = vk::MemoryAllocateInfo::default()
                .allocation_size(needs.size)
                .memory_type_index(needs.memory_type_bits.trailing_zeros());
            let memory = raw.allocate_memory(&info, None).unwrap();
            raw.bind_image_memory(image, memory, 0).unwrap();
            self.images.push((image, memory));
            self.device.wrap_image(image, desc, usage, State::UNUSED)
        }
    }

    /// Destroys them all, once there are many.
    pub fn trim(&mut self) {
        if self.images.len() >= MOST {
            *self = Self::new(self.device);
        }
    }
}

impl Drop for HostedImages<'_> {
    fn drop(&mut self) {
        if self.device.wait().is_err() {
            return;
        }
        for &(image, memory) in &self.images {
            // SAFETY: every frame has finished, and the engine has let go of the image.
            unsafe {
                self.device.raw().destroy_image(image, None);
                self.device.raw().free_memory(memory, None);
            }
        }
    }
}
