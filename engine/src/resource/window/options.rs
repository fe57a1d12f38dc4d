//! A swapchain's settings, and what they came to.

use ash::vk;

/// How a [`Swapchain`](crate::Swapchain) presents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SwapchainOptions {
    /// Whether frames wait for the display. The default is true.
    pub vsync: bool,
    /// The format to take if the window offers it. Otherwise, and by default, it is 8-bit sRGB.
    pub format: Option<vk::Format>,
    /// The colour space to take if the window offers it, such as `HDR10_ST2084_EXT`. Otherwise it is sRGB.
    pub color_space: vk::ColorSpaceKHR,
    /// The present mode to take if the window offers it. Otherwise `vsync` decides.
    pub present_mode: Option<vk::PresentModeKHR>,
    /// The least number of images, as far as the window allows. By default it is one more than it needs.
    pub image_count: Option<u32>,
    /// Whether passes can write the images as storage, where the window and the format allow. The
    /// default format is then UNORM, as sRGB ones seldom do.
    pub storage: bool,
    /// Whether the application turns its picture by [`SwapchainInfo::transform`], which spares a
    /// phone's compositor the work. The images then keep the shape that they have upright.
    pub pre_rotate: bool,
}

impl Default for SwapchainOptions {
    fn default() -> Self {
        Self {
            vsync: true,
            format: None,
            color_space: vk::ColorSpaceKHR::SRGB_NONLINEAR,
            present_mode: None,
            image_count: None,
            storage: false,
            pre_rotate: false,
        }
    }
}

/// What a [`Swapchain`](crate::Swapchain) has, of what its options asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SwapchainInfo {
    /// The width and height of its images.
    pub size: [u32; 2],
    /// Their format.
    pub format: vk::Format,
    /// Their colour space.
    pub color_space: vk::ColorSpaceKHR,
    /// The present mode.
    pub present_mode: vk::PresentModeKHR,
    /// The number of images.
    pub image_count: u32,
    /// Whether they can be storage images.
    pub storage: bool,
    /// How the application must turn its picture.
    pub transform: vk::SurfaceTransformFlagsKHR,
}
