//! Choosing a physical device and creating a device on it.

use std::ffi::CString;

use ash::{ext, khr, vk};

use super::feature_bits::Link;
use super::gpu::Gpu;
use super::host::{HostDevice, HostQueue};
use super::instance::{self, OwnedInstance};
use super::options::DeviceOptions;
use super::probe::tool_purposes;
use super::requirements::offered_extensions;
use super::shader_extensions::ShaderExtensions;
use super::wishes::DeviceWishes;
use crate::capabilities::{Feature, Features};
use crate::error::{Error, Result, Unavailable};
use crate::sort;

struct Choice {
    physical: vk::PhysicalDevice,
    wishes: DeviceWishes,
    /// For graphics, and then for asynchronous compute if there is one.
    families: Vec<u32>,
}

pub(crate) fn create_gpu(options: &DeviceOptions) -> Result<Gpu> {
    let mut owner = instance::create(options)?;
    let instance = owner.instance.clone();
    let Choice { physical, mut wishes, families } = choose(&owner, options)?;

    let mut v11 = vk::PhysicalDeviceVulkan11Features::default();
    let mut v12 = vk::PhysicalDeviceVulkan12Features::default();
    let mut v13 = vk::PhysicalDeviceVulkan13Features::default();
    let mut all = vk::PhysicalDeviceFeatures2::default()
        .push_next(&mut v11)
        .push_next(&mut v12)
        .push_next(&mut v13);
    let mut portable = vk::PhysicalDevicePortabilitySubsetFeaturesKHR::default();
    let is_subset = wishes.extensions().contains(&khr::portability_subset::NAME);
    if is_subset {
        all = all.push_next(&mut portable);
    }
    // SAFETY: the device knows each structure in the chain.
    unsafe { instance.get_physical_device_features2(physical, &mut all) };
    // These are the features that can cost something even when unused.
    let v10 = all.features.robust_buffer_access(false);
    v11 = vk::PhysicalDeviceVulkan11Features { p_next: std::ptr::null_mut(), ..v11 }
        .protected_memory(false);
    v12 = vk::PhysicalDeviceVulkan12Features { p_next: std::ptr::null_mut(), ..v12 }
        .buffer_device_address_capture_replay(false)
        .buffer_device_address_multi_device(false);
    v13 = vk::PhysicalDeviceVulkan13Features { p_next: std::ptr::null_mut(), ..v13 }
        .robust_image_access(false);

    // SAFETY: the physical device came from this instance.
    let (offered, version) = unsafe {
        (
            offered_extensions(&instance, physical)?,
            instance.get_physical_device_properties(physical).api_version,
        )
    };
    let is_taken = |structure| options.features.iter().any(|own| own.structure == structure);
    // SAFETY: as above.
    let for_shaders = unsafe {
        ShaderExtensions::query(
            &instance,
            physical,
            version.min(owner.api_version),
            &offered,
            is_taken,
        )
    };
    let mut links = Vec::<Link>::new();
    let mut p_next = for_shaders.chain();
    for features in &options.features {
        links.push(features.link(p_next));
        p_next = links[links.len() - 1].as_ptr();
    }

    let presents = owner.extensions.contains(&khr::surface::NAME)
        && offered.contains(&khr::swapchain::NAME.into());
    let mut names = for_shaders.names.clone();
    names.extend(
        options
            .extensions
            .iter()
            .map(CString::as_c_str)
            .chain(presents.then_some(khr::swapchain::NAME)),
    );
    names.sort_unstable();
    names.dedup();
    let extensions: Vec<_> = names.iter().map(|name| name.as_ptr()).collect();
    let queue = |&family| {
        vk::DeviceQueueCreateInfo::default().queue_family_index(family).queue_priorities(&[1.0])
    };
    let queues: Vec<_> = families.iter().map(queue).collect();
    let mut info = vk::DeviceCreateInfo { p_next, ..Default::default() }
        .queue_create_infos(&queues)
        .enabled_extension_names(&extensions)
        .enabled_features(&v10)
        .push_next(&mut v11)
        .push_next(&mut v12)
        .push_next(&mut v13);
    if is_subset {
        portable.p_next = std::ptr::null_mut();
        info = info.push_next(&mut portable);
    }
    // SAFETY: `info` is valid and asks only for what the device offers.
    let (info, device) = unsafe {
        let info = wishes.add_to(info);
        (
            info,
            instance
                .create_device(physical, &info, None)
                .map_err(Error::from_call("vkCreateDevice"))?,
        )
    };
    owner.device = Some(device.clone());

    // SAFETY: one queue was created in each of these families.
    let queue =
        |&family: &u32| HostQueue::new(unsafe { device.get_device_queue(family, 0) }, family);
    let mut host = HostDevice::new(
        &instance,
        owner.api_version,
        physical,
        &device,
        &info,
        queue(&families[0]),
    );
    host.compute = families.get(1).map(queue);
    host.without = options.without;
    let (entry, instance_extensions) = (owner.entry.clone(), owner.extensions.clone());
    (host.entry, host.instance_extensions) = (Some(&entry), &instance_extensions);
    // SAFETY: the physical device came from this instance, and has Vulkan 1.3.
    let tools = || unsafe { tool_purposes(&instance, physical) };
    // A tool that shows names, such as RenderDoc, has debug markers.
    host.debug_names = owner.extensions.contains(&ext::debug_utils::NAME)
        && (options.debug_names
            || options.validation
            || tools()?.contains(vk::ToolPurposeFlags::DEBUG_MARKERS_EXT));
    // SAFETY: `owner` keeps both alive, and nobody else has the queues.
    unsafe { Gpu::new(&host, Some(owner), !options.extensions.is_empty()) }
}

/// The best device that will do. If none will, the error is that of the best.
fn choose(owner: &OwnedInstance, options: &DeviceOptions) -> Result<Choice> {
    let instance = &owner.instance;
    // SAFETY: the instance is live.
    let mut devices = match unsafe { instance.enumerate_physical_devices() } {
        // The loader says this when its drivers find no hardware.
        Err(vk::Result::ERROR_INITIALIZATION_FAILED) => Vec::new(),
        found => found.map_err(Error::from_call("vkEnumeratePhysicalDevices"))?,
    };
    // SAFETY: each device came from this instance.
    let properties = |&physical: &_| unsafe { instance.get_physical_device_properties(physical) };
    let name = |physical: &_| {
        properties(physical)
            .device_name_as_c_str()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    };
    if let Some(wanted) = options.name_contains.as_ref().filter(|_| !devices.is_empty()) {
        let found = devices.iter().map(name).collect::<Vec<_>>().join(", ");
        devices.retain(|physical| name(physical).contains(wanted));
        if devices.is_empty() {
            return Err(Unavailable::Named { expected: wanted.clone(), found }.into());
        }
    }
    let mut ranked = Vec::new();
    for physical in devices {
        // SAFETY: as above.
        let fails_to_present =
            options.presentation && !unsafe { has_swapchains(instance, physical) }?;
        ranked.push((rank(properties(&physical).device_type, fails_to_present), physical));
    }
    sort::by_key(&mut ranked, |(rank, _)| *rank);

    let mut refusal = None;
    for (_, physical) in ranked {
        // SAFETY: as above.
        let offered = unsafe { offered_extensions(instance, physical) }?;
        if let Some(lacking) = options.extensions.iter().find(|own| !offered.contains(own)) {
            let extension = lacking.to_string_lossy().into_owned();
            refusal
                .get_or_insert(Unavailable::Extension { name: name(&physical), extension }.into());
            continue;
        }
        let families: Result<_> =
            queue_families(instance, physical, options.without).ok_or_else(|| {
                Unavailable::Requirement {
                    name: name(&physical),
                    what: "a queue for graphics and compute",
                }
                .into()
            });
        // SAFETY: as above.
        let wishes = unsafe {
            DeviceWishes::gpu_driven(instance, owner.api_version, physical, options.without)
        };
        match wishes.and_then(|wishes| Ok(Choice { physical, wishes, families: families? })) {
            Err(error @ Error::Unavailable(_)) => _ = refusal.get_or_insert(error),
            outcome => return outcome,
        }
    }
    Err(refusal.unwrap_or(Unavailable::Device.into()))
}

/// Lower is better. A GPU with no display engine is of no use for a window, however fast.
fn rank(kind: vk::PhysicalDeviceType, fails_to_present: bool) -> (bool, u32) {
    let speed = match kind {
        vk::PhysicalDeviceType::DISCRETE_GPU => 0,
        vk::PhysicalDeviceType::CPU => 2,
        _ => 1,
    };
    (fails_to_present, speed)
}

/// # Safety
/// `physical` belongs to `instance`.
unsafe fn has_swapchains(instance: &ash::Instance, physical: vk::PhysicalDevice) -> Result<bool> {
    // SAFETY: the caller's promise.
    Ok(unsafe { offered_extensions(instance, physical) }?.contains(&khr::swapchain::NAME.into()))
}

fn queue_families(
    instance: &ash::Instance,
    physical: vk::PhysicalDevice,
    without: Features,
) -> Option<Vec<u32>> {
    let both = vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE;
    // SAFETY: the physical device came from this instance.
    let families = unsafe { instance.get_physical_device_queue_family_properties(physical) };
    let with = |flags| {
        (0..).zip(&families).find(|(_, f)| f.queue_flags & both == flags).map(|(index, _)| index)
    };
    let compute =
        with(vk::QueueFlags::COMPUTE).filter(|_| !without.contains(Feature::AsyncCompute));
    Some([with(both)?].into_iter().chain(compute).collect())
}

#[cfg(test)]
mod tests {
    use ash::vk::PhysicalDeviceType as Kind;

    use super::rank;

    #[test]
    fn a_device_that_can_present_goes_before_a_faster_one_that_cannot() {
        let best_first = [
            (Kind::DISCRETE_GPU, false),
            (Kind::INTEGRATED_GPU, false),
            (Kind::CPU, false),
            (Kind::DISCRETE_GPU, true),
        ];
        assert!(best_first.map(|(kind, fails)| rank(kind, fails)).is_sorted_by(|a, b| a < b));
    }
}
