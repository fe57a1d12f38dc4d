//! A swapchain's settings.

use ash::vk;

/// How a [`Swapchain`](crate::Swapchain) presents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SwapchainOptions {
    /// Whether frames wait for the display. The default is true.
    pub vsync: bool,
    /// The format to take if the window offers it. Otherwise, and by default, it is 8-bit sRGB.
    pub format: Option<vk::Format>,
}

impl Default for SwapchainOptions {
    fn default() -> Self {
        Self { vsync: true, format: None }
    }
}
