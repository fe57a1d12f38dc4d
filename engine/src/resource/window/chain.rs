//! A Vulkan swapchain with its semaphores, remade whenever it no longer suits the window.

use std::sync::Arc;

use ash::{khr, vk};

use super::options::SwapchainOptions;
use super::surface::Surface;
use crate::device::Owned;
use crate::error::{Error, Problem, Result};
use crate::format;
use crate::graph::{ImageDesc, State};
use crate::lock::lock;
use crate::resource::device::Device;
use crate::resource::image::ImageObject;

/// How often one frame remakes the swapchain before it gives up, as the window is still changing.
const ATTEMPTS: usize = 3;

pub(crate) struct Chain {
    device: Device,
    api: khr::swapchain::Device,
    options: SwapchainOptions,
    size: [u32; 2],
    raw: vk::SwapchainKHR,
    is_stale: bool,
    /// The compositor turns the images, so each is suboptimal, and remaking them would not help.
    is_turned: bool,
    /// Each with the semaphore that its presentation waits for, which is free once the image has
    /// been acquired again.
    images: Vec<(Arc<ImageObject>, Owned<vk::Semaphore>)>,
    /// For acquiring. Each is free once the graphics timeline has reached its value.
    semaphores: Vec<(Owned<vk::Semaphore>, u64)>,
    /// It stays here if its frame is abandoned, and serves the next one.
    acquired: Option<Acquired>,
    surface: Surface,
}

/// Positions in [`Chain::images`] and [`Chain::semaphores`].
#[derive(Clone, Copy)]
struct Acquired {
    image: u32,
    semaphore: usize,
}

impl Chain {
    /// The stage that waits for an image.
    pub const STAGE: vk::PipelineStageFlags2 = vk::PipelineStageFlags2::COLOR_ATTACHMENT_OUTPUT;

    pub(super) fn new(
        device: &Device,
        surface: Surface,
        size: [u32; 2],
        options: SwapchainOptions,
    ) -> Self {
        Self {
            device: device.clone(),
            api: khr::swapchain::Device::new(&device.gpu.instance, &device.gpu.raw),
            options,
            size,
            raw: vk::SwapchainKHR::null(),
            is_stale: true,
            is_turned: false,
            images: Vec::new(),
            semaphores: Vec::new(),
            acquired: None,
            surface,
        }
    }

    pub(super) fn resize(&mut self, size: [u32; 2]) {
        self.is_stale |= std::mem::replace(&mut self.size, size) != size;
    }

    /// `None` if the window has no area, or keeps changing.
    pub fn acquire(&mut self) -> Result<Option<Arc<ImageObject>>> {
        for _ in 0..ATTEMPTS {
            if self.is_stale && !self.remake()? {
                break;
            }
            if self.acquired.is_none() {
                self.acquire_next()?;
            }
            if let Some(acquired) = self.acquired {
                return Ok(Some(self.images[acquired.image as usize].0.clone()));
            }
        }
        Ok(None)
    }

    fn acquire_next(&mut self) -> Result<()> {
        let reached = self.device.gpu.reached()?;
        let semaphore = match self.semaphores.iter().position(|(_, free_at)| *free_at <= reached) {
            Some(free) => free,
            None => {
                self.semaphores.push((self.new_semaphore()?, 0));
                self.semaphores.len() - 1
            }
        };
        // SAFETY: the semaphore is unsignalled and idle, and no other image is held.
        let outcome = unsafe {
            self.api.acquire_next_image(
                self.raw,
                u64::MAX,
                *self.semaphores[semaphore].0,
                vk::Fence::null(),
            )
        };
        match outcome {
            Ok((image, suboptimal)) => {
                self.acquired = Some(Acquired { image, semaphore });
                self.is_stale = suboptimal && !self.is_turned;
            }
            Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => self.is_stale = true,
            Err(result) => return Err(Error::from_call("vkAcquireNextImageKHR")(result)),
        }
        Ok(())
    }

    /// What the frame that draws to the acquired image waits for, and what it signals.
    pub fn semaphores(&self) -> Option<[vk::Semaphore; 2]> {
        let Acquired { image, semaphore } = self.acquired?;
        Some([*self.semaphores[semaphore].0, *self.images[image as usize].1])
    }

    /// Presents the acquired image, unless its frame was submitted only in part.
    ///
    /// # Safety
    /// A frame with both [`semaphores`](Self::semaphores) has been submitted, and has waited for
    /// the first once the graphics timeline reaches `value`.
    pub unsafe fn release(&mut self, value: u64, is_whole: bool) -> Result<()> {
        let Some(Acquired { image, semaphore }) = self.acquired.take() else { return Ok(()) };
        self.semaphores[semaphore].1 = value;
        if !is_whole {
            self.is_stale = true;
            return Ok(());
        }
        let (waits, swapchains, indices) = ([*self.images[image as usize].1], [self.raw], [image]);
        let info = vk::PresentInfoKHR::default()
            .wait_semaphores(&waits)
            .swapchains(&swapchains)
            .image_indices(&indices);
        let _queue = lock(&self.device.gpu.submitted);
        // SAFETY: the caller's promise, and the lock keeps other threads off the queue.
        let outcome = unsafe { self.api.queue_present(self.device.raw_queue().queue, &info) };
        self.is_stale |= outcome.map_or(true, |suboptimal| suboptimal && !self.is_turned);
        match outcome {
            Ok(_) | Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => Ok(()),
            Err(result) => Err(Error::from_call("vkQueuePresentKHR")(result)),
        }
    }

    /// Waits until nothing uses the images and semaphores, and lets go of them.
    fn settle(&mut self) -> Result<()> {
        let (gpu, queue) = (&self.device.gpu, self.device.raw_queue().queue);
        let _queue = lock(&gpu.submitted);
        if let Some([pending, _]) = self.semaphores() {
            let wait =
                [vk::SemaphoreSubmitInfo::default().semaphore(pending).stage_mask(Self::STAGE)];
            // SAFETY: the acquire will signal it, and no frame has waited for it.
            unsafe {
                gpu.raw.queue_submit2(
                    queue,
                    &[vk::SubmitInfo2::default().wait_semaphore_infos(&wait)],
                    vk::Fence::null(),
                )
            }
            .map_err(Error::from_call("vkQueueSubmit2"))?;
            self.acquired = None;
        }
        // SAFETY: the lock keeps other threads off the queue. Without a present fence, nothing
        // short of this shows that a presentation is over.
        unsafe { gpu.raw.queue_wait_idle(queue) }.map_err(Error::from_call("vkQueueWaitIdle"))?;
        self.images.clear();
        Ok(())
    }

    /// Returns false if the window has no area.
    fn remake(&mut self) -> Result<bool> {
        // First, as the window can change its size again during the wait.
        self.settle()?;
        let Some(mut info) = self.describe()? else { return Ok(false) };
        info.old_swapchain = std::mem::take(&mut self.raw);
        // SAFETY: the surface allows all of `info`. The old swapchain is idle, and is retired even
        // if this fails.
        let made = unsafe {
            let made = self.api.create_swapchain(&info, None);
            self.destroy(info.old_swapchain);
            made
        };
        self.raw = made.map_err(Error::from_call("vkCreateSwapchainKHR"))?;

        // SAFETY: the swapchain is live.
        let images = unsafe { self.api.get_swapchain_images(self.raw) };
        let desc =
            ImageDesc::new(info.image_format, [info.image_extent.width, info.image_extent.height]);
        for raw in images.map_err(Error::from_call("vkGetSwapchainImagesKHR"))? {
            // SAFETY: that is what it was made as, and `settle` comes before it is destroyed.
            let image =
                unsafe { self.device.wrap_image(raw, desc, info.image_usage, State::UNUSED) }?;
            self.device.gpu.name(raw, "window");
            self.images.push((image.0, self.new_semaphore()?));
        }
        self.is_stale = false;
        Ok(true)
    }

    fn describe(&mut self) -> Result<Option<vk::SwapchainCreateInfoKHR<'static>>> {
        let (Surface { api, raw: surface, .. }, physical) =
            (&self.surface, self.device.gpu.physical);
        // SAFETY: the device can present to the surface.
        let (limits, formats, modes) = unsafe {
            (
                (api.get_physical_device_surface_capabilities(physical, *surface))
                    .map_err(Error::from_call("vkGetPhysicalDeviceSurfaceCapabilitiesKHR"))?,
                (api.get_physical_device_surface_formats(physical, *surface))
                    .map_err(Error::from_call("vkGetPhysicalDeviceSurfaceFormatsKHR"))?,
                (api.get_physical_device_surface_present_modes(physical, *surface))
                    .map_err(Error::from_call("vkGetPhysicalDeviceSurfacePresentModesKHR"))?,
            )
        };
        let (least, most) = (limits.min_image_extent, limits.max_image_extent);
        let extent = match limits.current_extent.width {
            u32::MAX => vk::Extent2D {
                width: self.size[0].max(least.width).min(most.width),
                height: self.size[1].max(least.height).min(most.height),
            },
            _ => limits.current_extent,
        };
        if self.size.contains(&0) || extent.width == 0 || extent.height == 0 {
            return Ok(None);
        }

        let usage =
            |format| format::supported_usage(self.device.capabilities().format(format).features);
        let preferred =
            [self.options.format, Some(vk::Format::B8G8R8A8_SRGB), Some(vk::Format::R8G8B8A8_SRGB)];
        let format = (formats.into_iter())
            .filter(|offer| offer.color_space == vk::ColorSpaceKHR::SRGB_NONLINEAR)
            .filter(|offer| usage(offer.format).contains(vk::ImageUsageFlags::COLOR_ATTACHMENT))
            .min_by_key(|offer| {
                preferred.iter().take_while(|&&format| format != Some(offer.format)).count()
            })
            .ok_or(Problem::Unsupported { what: "a window format that it can draw to" })?;
        let unsynchronised = [vk::PresentModeKHR::MAILBOX, vk::PresentModeKHR::IMMEDIATE];
        let mode =
            unsynchronised.into_iter().find(|mode| !self.options.vsync && modes.contains(mode));
        let most_images =
            if limits.max_image_count == 0 { u32::MAX } else { limits.max_image_count };
        // The lowest bit is OPAQUE, where that is offered.
        let alpha = limits.supported_composite_alpha.as_raw();
        // Passes know nothing of rotation, so the compositor does it if it can.
        let upright = vk::SurfaceTransformFlagsKHR::IDENTITY;
        let transform = if limits.supported_transforms.contains(upright) {
            upright
        } else {
            limits.current_transform
        };
        self.is_turned = transform != limits.current_transform;
        let info = vk::SwapchainCreateInfoKHR::default()
            .surface(*surface)
            .min_image_count((limits.min_image_count + 1).min(most_images))
            .image_format(format.format)
            .image_color_space(format.color_space)
            .image_extent(extent)
            .image_array_layers(1)
            .image_usage(limits.supported_usage_flags & usage(format.format))
            .pre_transform(transform)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::from_raw(alpha & alpha.wrapping_neg()))
            .present_mode(mode.unwrap_or(vk::PresentModeKHR::FIFO));
        Ok(Some(info))
    }

    fn new_semaphore(&self) -> Result<Owned<vk::Semaphore>> {
        let gpu = &self.device.gpu;
        // SAFETY: it is new, and `settle` comes before it is dropped.
        unsafe {
            Owned::created(
                gpu,
                "vkCreateSemaphore",
                gpu.raw.create_semaphore(&Default::default(), None),
            )
        }
    }

    /// # Safety
    /// It is null or idle, and is not used again.
    unsafe fn destroy(&self, swapchain: vk::SwapchainKHR) {
        if swapchain != vk::SwapchainKHR::null() {
            // SAFETY: the caller's promise.
            unsafe { self.api.destroy_swapchain(swapchain, None) }
        }
    }
}

impl Drop for Chain {
    fn drop(&mut self) {
        // Running out of memory may pass. A lost device has nothing left to wait for.
        if let Err(Error::OutOfMemory { .. }) = self.settle() {
            _ = self.settle();
        }
        // SAFETY: it has just been waited for.
        unsafe { self.destroy(self.raw) }
    }
}
