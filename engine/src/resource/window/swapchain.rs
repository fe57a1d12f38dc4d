//! The public swapchain, which keeps its window alive.

use std::sync::{Arc, Mutex};

use ash::vk;
use raw_window_handle::{HasDisplayHandle, HasWindowHandle};

use super::chain::Chain;
use super::choice::Offers;
use super::options::{SwapchainInfo, SwapchainOptions};
use super::surface::Surface;
use crate::error::{Error, Result};
use crate::lock::lock;
use crate::resource::device::Device;

/// The images of a window. [`Frame::acquire`](crate::Frame::acquire) brings one into a frame, and
/// submitting that frame presents it.
///
/// It remakes its images when the window has changed. `W` is the window, or anything that keeps it
/// alive, such as an `Arc` or an `Rc`. Dropping the swapchain waits for the graphics queue.
///
/// ```no_run
/// # use framefuse::{raw_window_handle::*, *};
/// # fn run(window: impl HasDisplayHandle + HasWindowHandle + 'static) -> Result<()> {
/// let mut options = DeviceOptions::default();
/// options.presentation = true;
/// let device = Device::new(&options)?;
/// let mut swapchain = Swapchain::new(&device, window, [1280, 720], SwapchainOptions::default())?;
/// let mut renderer = Renderer::new(&device);
/// loop {
///     let mut frame = renderer.begin_frame()?;
///     if let Some(screen) = frame.acquire(&mut swapchain)? {
///         frame.raster("sky").color(0, screen).clear(screen, [0.2, 0.4, 0.8, 1.0]);
///         frame.submit()?;
///     }
/// }
/// # }
/// ```
pub struct Swapchain<W> {
    pub(crate) chain: Arc<Mutex<Option<Chain>>>,
    window: W,
}

impl<W: HasDisplayHandle + HasWindowHandle + 'static> Swapchain<W> {
    /// Prepares to present to a window whose drawable area is `size` pixels.
    ///
    /// # Errors
    /// If the device cannot present to this window, or was made without
    /// [`presentation`](crate::DeviceOptions::presentation), or adopted without an
    /// [`entry`](crate::HostDevice::entry).
    pub fn new(
        device: &Device,
        window: W,
        size: [u32; 2],
        options: SwapchainOptions,
    ) -> Result<Self> {
        // SAFETY: `drop` destroys the surface before it lets go of the window, and a leaked
        // swapchain leaks the window too.
        let surface = unsafe { Surface::new(&device.gpu, &window) }?;
        let chain = Chain::new(device, surface, size, options);
        Ok(Self { chain: Arc::new(Mutex::new(Some(chain))), window })
    }
}

impl<W> Swapchain<W> {
    /// The window.
    pub fn window(&self) -> &W {
        &self.window
    }

    /// Tells it the new size of the window's drawable area, which is zero while it is minimised.
    pub fn resize(&mut self, size: [u32; 2]) {
        lock(&self.chain).iter_mut().for_each(|chain| chain.resize(size));
    }

    /// Changes how it presents, from the next image on. Remaking the images waits for the graphics queue.
    pub fn set_options(&mut self, options: SwapchainOptions) {
        lock(&self.chain).iter_mut().for_each(|chain| chain.set_options(options));
    }

    /// What its next image will be like, unless the window changes first; `None` while that has no area.
    ///
    /// # Errors
    /// If the surface or the device is lost, or memory runs out.
    pub fn info(&mut self) -> Result<Option<SwapchainInfo>> {
        lock(&self.chain).as_mut().map_or(Ok(None), Chain::info)
    }

    /// The formats and colour spaces that the window offers, as for a settings menu.
    ///
    /// # Errors
    /// If the surface is lost, or memory runs out.
    pub fn formats(&self) -> Result<Vec<vk::SurfaceFormatKHR>> {
        Ok(self.offers()?.formats)
    }

    /// The present modes that the window offers.
    ///
    /// # Errors
    /// As for [`formats`](Self::formats).
    pub fn present_modes(&self) -> Result<Vec<vk::PresentModeKHR>> {
        Ok(self.offers()?.modes)
    }

    fn offers(&self) -> Result<Offers> {
        lock(&self.chain).as_ref().ok_or(Error::SurfaceLost)?.surface.offers()
    }
}

impl<W> Drop for Swapchain<W> {
    fn drop(&mut self) {
        // A leaked frame may still share the chain, which must not outlive the window.
        *lock(&self.chain) = None;
    }
}

impl<W> std::fmt::Debug for Swapchain<W> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Swapchain").finish_non_exhaustive()
    }
}
