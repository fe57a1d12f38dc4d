//! Presenting to a window.

mod chain;
mod options;
mod surface;
mod swapchain;

pub(crate) use self::chain::Chain;
pub use self::options::SwapchainOptions;
pub use self::swapchain::Swapchain;
