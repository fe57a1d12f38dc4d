//! A Vulkan swapchain with its semaphores, remade whenever it no longer suits the window.

use std::sync::Arc;

use ash::{khr, vk};

use super::options::{SwapchainInfo, SwapchainOptions};
use super::surface::Surface;
use crate::device::Owned;
use crate::error::{Error, Result};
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
    info: Option<SwapchainInfo>,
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
    pub(super) surface: Surface,
}

/// Positions in [`Chain::images`] and [`Chain::semaphores`].
#[derive(Clone, Copy)]
struct Acquired {
    image: u32,
    semaphore: usize,
}

impl Chain {
    /// The stage that the first use of an image chains to.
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
            info: None,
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

    pub(super) fn set_options(&mut self, options: SwapchainOptions) {
        self.is_stale |= std::mem::replace(&mut self.options, options) != options;
    }

    /// What the next image will be like.
    pub(super) fn info(&mut self) -> Result<Option<SwapchainInfo>> {
        let has_area = !self.is_stale || self.remake()?;
        Ok(self.info.filter(|_| has_area))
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
        let outcome = unsafe { self.api.queue_present(self.device.gpu.queues[0].queue, &info) };
        self.is_stale |= outcome.map_or(true, |suboptimal| suboptimal && !self.is_turned);
        match outcome {
            Ok(_) | Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => Ok(()),
            Err(result) => Err(Error::from_call("vkQueuePresentKHR")(result)),
        }
    }

    /// Waits until nothing uses the images and semaphores, and lets go of them.
    fn settle(&mut self) -> Result<()> {
        let (gpu, queue) = (&self.device.gpu, self.device.gpu.queues[0].queue);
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
        let offers = self.surface.offers()?;
        let Some(mut info) = offers.choose(&self.options, self.size, self.device.capabilities())?
        else {
            return Ok(false);
        };
        info.surface = self.surface.raw;
        self.is_turned = info.pre_transform != offers.limits.current_transform;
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
        let (size, storage) = (
            [info.image_extent.width, info.image_extent.height],
            info.image_usage.contains(vk::ImageUsageFlags::STORAGE),
        );
        let desc = ImageDesc { storage, ..ImageDesc::new(info.image_format, size) };
        for raw in images.map_err(Error::from_call("vkGetSwapchainImagesKHR"))? {
            // SAFETY: that is what it was made as, and `settle` comes before it is destroyed.
            let image =
                unsafe { self.device.wrap_image(raw, desc, info.image_usage, State::UNUSED) }?;
            self.device.gpu.name(raw, "window");
            self.images.push((image.0, self.new_semaphore()?));
        }
        self.info = Some(SwapchainInfo {
            size,
            format: info.image_format,
            color_space: info.image_color_space,
            present_mode: info.present_mode,
            image_count: self.images.len() as u32,
            storage,
            transform: info.pre_transform,
        });
        self.is_stale = false;
        Ok(true)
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
