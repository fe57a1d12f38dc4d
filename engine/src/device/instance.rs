//! Creating the Vulkan instance.

use std::ffi::CStr;

use ash::{ext, khr, vk};

use super::feature_bits::VULKAN_1_4;
use super::options::DeviceOptions;
use super::validation::{SETTINGS, ValidationLog};
use crate::error::{Error, Result, Unavailable};

/// The newest version that the engine knows. A device may have less.
const NEWEST_VERSION: u32 = VULKAN_1_4;

const VALIDATION_LAYER: &CStr = c"VK_LAYER_KHRONOS_validation";
const SURFACE_EXTENSIONS: [&CStr; 8] = [
    ext::swapchain_colorspace::NAME,
    khr::surface::NAME,
    khr::win32_surface::NAME,
    khr::wayland_surface::NAME,
    khr::xlib_surface::NAME,
    khr::xcb_surface::NAME,
    khr::android_surface::NAME,
    ext::metal_surface::NAME,
];

/// What the engine created itself, and destroys last.
pub(crate) struct OwnedInstance {
    pub entry: ash::Entry,
    pub instance: ash::Instance,
    pub api_version: u32,
    /// Of the instance.
    pub extensions: Vec<&'static CStr>,

    pub log: Option<ValidationLog>,
    pub messenger: Option<(ext::debug_utils::Instance, vk::DebugUtilsMessengerEXT)>,
    pub device: Option<ash::Device>,
}

impl Drop for OwnedInstance {
    fn drop(&mut self) {
        // SAFETY: everything made from these is gone, and the GPU has finished with it.
        unsafe {
            self.device.iter().for_each(|device| device.destroy_device(None));
            if let Some((debug, messenger)) = &self.messenger {
                debug.destroy_debug_utils_messenger(*messenger, None);
            }
            self.instance.destroy_instance(None);
        }
    }
}

pub(super) fn create(options: &DeviceOptions) -> Result<OwnedInstance> {
    // SwiftShader refuses a version above its own, although the specification forbids that.
    match create_for(options, NEWEST_VERSION) {
        Err(Error::Unavailable(Unavailable::Device)) => create_for(options, vk::API_VERSION_1_3),
        outcome => outcome,
    }
}

fn create_for(options: &DeviceOptions, api_version: u32) -> Result<OwnedInstance> {
    // SAFETY: the system's Vulkan loader is trusted, and `OwnedInstance` keeps it loaded.
    let entry = unsafe { ash::Entry::load() }
        .map_err(|error| Unavailable::Loader { detail: error.to_string() })?;
    // SAFETY: these calls have no preconditions.
    let (version, offered) = unsafe {
        (
            entry.try_enumerate_instance_version(),
            entry.enumerate_instance_extension_properties(None),
        )
    };
    if version.map_err(Error::from_call("vkEnumerateInstanceVersion"))?.is_none() {
        return Err(
            Unavailable::Version { name: "the Vulkan loader".into(), major: 1, minor: 0 }.into()
        );
    }
    let offered = offered.map_err(Error::from_call("vkEnumerateInstanceExtensionProperties"))?;
    let offers = |name: &&CStr| offered.iter().any(|e| e.extension_name_as_c_str() == Ok(name));

    let mut extensions = vec![ext::debug_utils::NAME, khr::portability_enumeration::NAME];
    extensions.extend(SURFACE_EXTENSIONS.iter().filter(|_| options.presentation));
    extensions.retain(offers);
    let mut layers = Vec::new();
    if options.validation {
        // SAFETY: as above.
        let installed = unsafe { entry.enumerate_instance_layer_properties() }
            .map_err(Error::from_call("vkEnumerateInstanceLayerProperties"))?;
        if !installed.iter().any(|layer| layer.layer_name_as_c_str() == Ok(VALIDATION_LAYER)) {
            return Err(Unavailable::ValidationLayer.into());
        }
        layers.push(VALIDATION_LAYER.as_ptr());
        extensions.retain(|&name| name != ext::debug_utils::NAME);
        extensions.push(ext::debug_utils::NAME);
    }
    layers.extend(options.layers.iter().map(|name| name.as_ptr()));

    let application =
        vk::ApplicationInfo::default().engine_name(c"framefuse").api_version(api_version);
    let names: Vec<_> = extensions.iter().map(|name| name.as_ptr()).collect();
    let mut info = vk::InstanceCreateInfo::default()
        .application_info(&application)
        .enabled_layer_names(&layers)
        .enabled_extension_names(&names);
    if extensions.contains(&khr::portability_enumeration::NAME) {
        info.flags = vk::InstanceCreateFlags::ENUMERATE_PORTABILITY_KHR;
    }

    let settings = SETTINGS.each_ref().map(|(name, value)| {
        let setting = vk::LayerSettingEXT {
            value_count: 1,
            p_values: std::ptr::from_ref(value).cast(),
            ..Default::default()
        };
        setting.layer_name(VALIDATION_LAYER).setting_name(name).ty(vk::LayerSettingTypeEXT::BOOL32)
    });
    let mut settings = vk::LayerSettingsCreateInfoEXT::default().settings(&settings);
    let log = options.validation.then(ValidationLog::new);
    let mut messenger = log.as_ref().map(ValidationLog::messenger_info);
    if let Some(messenger) = &mut messenger {
        info = info.push_next(&mut settings).push_next(messenger);
    }
    // SAFETY: all that `info` points to is alive, and `OwnedInstance` keeps the log for the messenger.
    let instance =
        unsafe { entry.create_instance(&info, None) }.map_err(|result| match result {
            vk::Result::ERROR_INCOMPATIBLE_DRIVER => Unavailable::Device.into(),
            _ => Error::from_call("vkCreateInstance")(result),
        })?;

    let mut owner = OwnedInstance {
        entry,
        instance,
        api_version,
        extensions,

        log,
        messenger: None,
        device: None,
    };
    if let Some(log) = &owner.log {
        let debug = ext::debug_utils::Instance::new(&owner.entry, &owner.instance);
        // SAFETY: the extension is enabled, and `OwnedInstance` destroys the messenger before the log.
        let messenger = unsafe { debug.create_debug_utils_messenger(&log.messenger_info(), None) };
        owner.messenger =
            Some((debug, messenger.map_err(Error::from_call("vkCreateDebugUtilsMessengerEXT"))?));
    }
    Ok(owner)
}
