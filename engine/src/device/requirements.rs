//! The version, features and extensions that a device has, against those that the engine needs.

use std::ffi::{CStr, CString};

use ash::vk;

use super::feature_bits::{FeatureBit, FeatureBits};
use crate::error::{Error, Result, Unavailable};

/// The Vulkan version in force, if it is high enough.
pub(super) fn usable_version(
    properties: &vk::PhysicalDeviceProperties,
    requested: u32,
) -> Result<u32> {
    let version = properties.api_version.min(requested);
    if version < vk::API_VERSION_1_3 {
        let (major, minor) = (vk::api_version_major(version), vk::api_version_minor(version));
        return Err(Unavailable::Version { name: device_name(properties), major, minor }.into());
    }
    Ok(version)
}

pub(super) fn check_required(
    properties: &vk::PhysicalDeviceProperties,
    on: FeatureBits,
) -> Result<()> {
    let missing = FeatureBit::REQUIRED.into_iter().find(|&switch| !on.contains(switch));
    missing.map_or(Ok(()), |switch| {
        Err(Unavailable::Requirement { name: device_name(properties), what: switch.name() }.into())
    })
}

pub(super) fn device_name(properties: &vk::PhysicalDeviceProperties) -> String {
    properties.device_name_as_c_str().unwrap_or_default().to_string_lossy().into_owned()
}

/// # Safety
/// `physical` belongs to `instance`.
pub(super) unsafe fn offered_extensions(
    instance: &ash::Instance,
    physical: vk::PhysicalDevice,
) -> Result<Vec<CString>> {
    // SAFETY: the caller's promise.
    let offered = unsafe { instance.enumerate_device_extension_properties(physical) }
        .map_err(Error::from_call("vkEnumerateDeviceExtensionProperties"))?;
    Ok(offered
        .iter()
        .filter_map(|e| e.extension_name_as_c_str().ok())
        .map(CStr::to_owned)
        .collect())
}

/// # Safety
/// `info` is valid.
pub(super) unsafe fn enabled_extensions<'a>(info: &vk::DeviceCreateInfo<'a>) -> Vec<&'a CStr> {
    // SAFETY: a valid create info points to that many C strings.
    let name = |index| unsafe { CStr::from_ptr(*info.pp_enabled_extension_names.add(index)) };
    (0..info.enabled_extension_count as usize).map(name).collect()
}
