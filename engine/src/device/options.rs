//! How the engine sets Vulkan up when it makes the device itself.

use std::ffi::{CStr, CString};

use ash::vk;

use super::feature_bits::ExtraFeatures;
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
    pub(super) extensions: Vec<CString>,
    pub(super) features: Vec<ExtraFeatures>,
}

impl DeviceOptions {
    /// Enables a further device extension. Only a device that offers it is chosen.
    ///
    /// # Safety
    /// Each extension that it depends on is part of Vulkan 1.3, or is enabled too.
    pub unsafe fn enable_extension(&mut self, name: &CStr) {
        self.extensions.push(name.to_owned());
    }

    /// Enables the features that are set in a structure such as
    /// `vk::PhysicalDeviceRayQueryFeaturesKHR`. [`Device::new`](crate::Device::new) fails if one is missing.
    ///
    /// # Safety
    /// The structure belongs to an extension that is enabled, and not to core Vulkan 1.3. The features
    /// that its own depend on are set too.
    pub unsafe fn enable_features<T>(&mut self, features: T)
    where
        T: vk::ExtendsPhysicalDeviceFeatures2 + vk::TaggedStructure + Copy,
    {
        self.features.retain(|own| own.structure != T::STRUCTURE_TYPE);
        self.features.push(ExtraFeatures::new(&features));
    }
}
