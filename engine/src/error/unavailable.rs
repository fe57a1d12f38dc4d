//! Why there is no device to run on.

/// What the machine lacks.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Unavailable {
    /// There is no Vulkan loader.
    #[error(
        "no Vulkan loader was found ({detail}); install your GPU's driver, and on Linux the \
         loader too (Debian and Ubuntu: libvulkan1)"
    )]
    #[non_exhaustive]
    Loader {
        /// What the system said.
        detail: String,
    },
    /// The loader finds no device.
    #[error(
        "no Vulkan device was found; install your GPU's Vulkan driver (Debian and Ubuntu: \
         mesa-vulkan-drivers, which also has one that needs no GPU)"
    )]
    Device,
    /// No device matches [`name_contains`](crate::DeviceOptions::name_contains).
    #[error("no Vulkan device has \"{expected}\" in its name; there is {found}")]
    #[non_exhaustive]
    Named {
        /// What was asked for.
        expected: String,
        /// The names of the devices.
        found: String,
    },
    /// The device is below Vulkan 1.3.
    #[error("{name} has Vulkan {major}.{minor}, but 1.3 is needed; update the graphics driver")]
    #[non_exhaustive]
    Version {
        /// The device's name.
        name: String,
        /// Its major version.
        major: u32,
        /// Its minor version.
        minor: u32,
    },
    /// The device lacks something that has no fallback.
    #[error("{name} lacks {what}, which framefuse needs; use another device, or enable it")]
    #[non_exhaustive]
    Requirement {
        /// The device's name.
        name: String,
        /// What it lacks.
        what: &'static str,
    },
    /// The device lacks an extension that the program has asked for.
    #[error("{name} lacks the extension {extension}; use another device, or do without")]
    #[non_exhaustive]
    Extension {
        /// The device's name.
        name: String,
        /// The extension's.
        extension: String,
    },
    /// Validation is asked for, but its layer is not installed.
    #[error(
        "the validation layer was not found; install the Vulkan SDK (Debian and Ubuntu: \
         vulkan-validationlayers)"
    )]
    ValidationLayer,
}
