//! Presenting to a window.

mod chain;
mod choice;
mod options;
mod surface;
mod swapchain;

pub(crate) use self::chain::Chain;
pub use self::options::{SwapchainInfo, SwapchainOptions};
pub use self::swapchain::Swapchain;
