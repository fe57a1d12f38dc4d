//! How the engine sets Vulkan up when it makes the device itself.

use std::ffi::CString;

use crate::capabilities::Features;

/// How [`Device::new`](crate::Device::new) sets Vulkan up.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DeviceOptions {
    /// Runs under the Khronos validation layer, with its synchronisation checks.
    /// See [`Device::validation_log`](crate::Device::validation_log).
    pub validation: bool,
    /// Features to leave unused, so that their fallbacks run.
    pub without: Features,
    /// Enables what is needed to present to a window, and prefers a device that has it.
    pub presentation: bool,
    /// Names objects and passes even when neither validation nor a debugger is attached.
    pub debug_names: bool,
    /// Takes only a device whose name contains this. Otherwise discrete GPUs are preferred.
    pub name_contains: Option<String>,
    /// Further instance layers, which go below the validation layer.
    pub layers: Vec<CString>,
}
