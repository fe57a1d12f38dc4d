//! What a physical device says of itself.

use std::ffi::c_char;
use std::ptr::null_mut;

use ash::{nv, vk};

use super::find;
use crate::context::{Context, enter, next};

/// The index of the feigned queue family, which follows the real ones.
///
/// # Safety
/// `physical` belongs to the context.
pub unsafe fn compute_family(context: &Context, physical: vk::PhysicalDevice) -> Option<u32> {
    context.state.settings.compute_family.then(|| {
        let mut count = 0;
        // SAFETY: the caller's promise.
        unsafe {
            let next = next!(context, PFN_vkGetPhysicalDeviceQueueFamilyProperties);
            next(physical, &mut count, null_mut());
        }
        count
    })
}

/// The lazy memory type, and the first of the two picky ones. They follow the real types, and each
/// comes with the index of the one behind it.
///
/// # Safety
/// `physical` belongs to the context.
pub unsafe fn feigned_types(
    context: &Context,
    physical: vk::PhysicalDevice,
) -> [Option<(u32, u32)>; 2] {
    let mut memory = vk::PhysicalDeviceMemoryProperties::default();
    // SAFETY: the caller's promise.
    unsafe { next!(context, PFN_vkGetPhysicalDeviceMemoryProperties)(physical, &mut memory) };
    add_types(context, &mut memory)
}

fn add_types(
    context: &Context,
    memory: &mut vk::PhysicalDeviceMemoryProperties,
) -> [Option<(u32, u32)>; 2] {
    use vk::MemoryPropertyFlags as Flags;
    let is_local = |kind: &vk::MemoryType| kind.property_flags.contains(Flags::DEVICE_LOCAL);
    let real = memory.memory_types_as_slice().iter().position(is_local);
    let mut add = |is_wanted, flags| {
        let (real, feigned) = (real.filter(|_| is_wanted)?, memory.memory_type_count);
        memory.memory_types[feigned as usize] =
            memory.memory_types[real].property_flags(Flags::DEVICE_LOCAL | flags);
        memory.memory_type_count += 1;
        Some((feigned, real as u32))
    };
    let lazy = add(context.state.settings.lazy_memory, Flags::LAZILY_ALLOCATED);
    let [picky, _] = [(); 2].map(|()| add(context.state.settings.picky_memory, Flags::empty()));
    [lazy, picky]
}

pub unsafe extern "system" fn memory(
    physical: vk::PhysicalDevice,
    out: *mut vk::PhysicalDeviceMemoryProperties,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkGetPhysicalDeviceMemoryProperties, physical);
        call.run(|| next(physical, out));
        add_types(&call, &mut *out);
    }
}

pub unsafe extern "system" fn memory2(
    physical: vk::PhysicalDevice,
    out: *mut vk::PhysicalDeviceMemoryProperties2<'_>,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkGetPhysicalDeviceMemoryProperties2, physical);
        call.run(|| next(physical, out));
        add_types(&call, &mut (*out).memory_properties);
    }
}

pub unsafe extern "system" fn extensions(
    physical: vk::PhysicalDevice,
    layer: *const c_char,
    count: *mut u32,
    out: *mut vk::ExtensionProperties,
) -> vk::Result {
    // SAFETY: a valid call, and `all` has the length that the driver asked for.
    unsafe {
        let (call, next) = enter!(PFN_vkEnumerateDeviceExtensionProperties, physical);
        let settings = &call.state.settings;
        call.run(|| {
            if !layer.is_null() {
                return next(physical, layer, count, out);
            }
            let mut real = 0;
            let counted = next(physical, layer, &mut real, null_mut());
            let mut all = vec![vk::ExtensionProperties::default(); real as usize];
            let listed = next(physical, layer, &mut real, all.as_mut_ptr());
            if let Err(result) = counted.result().and(listed.result()) {
                return result;
            }
            if settings.coverage.is_some() {
                use nv::fragment_coverage_to_color::{NAME, SPEC_VERSION};
                all.retain(|own| own.extension_name_as_c_str() != Ok(NAME));
                let feigned = vk::ExtensionProperties::default().spec_version(SPEC_VERSION);
                all.extend(feigned.extension_name(NAME));
            }
            for &hidden in &settings.hidden_extensions {
                all.retain(|own| own.extension_name_as_c_str() != Ok(hidden));
            }

            let room = if out.is_null() { all.len() } else { all.len().min(*count as usize) };
            *count = room as u32;
            if !out.is_null() {
                out.copy_from(all.as_ptr(), room);
            }
            if room < all.len() { vk::Result::INCOMPLETE } else { vk::Result::SUCCESS }
        })
    }
}

pub unsafe extern "system" fn features2(
    physical: vk::PhysicalDevice,
    out: *mut vk::PhysicalDeviceFeatures2<'_>,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkGetPhysicalDeviceFeatures2, physical);
        call.run(|| next(physical, out));
        let dynamic = find::<vk::PhysicalDeviceExtendedDynamicState3FeaturesEXT>((*out).p_next);
        if let Some((dynamic, coverage)) = dynamic.zip(call.state.settings.coverage) {
            *dynamic = (*dynamic)
                .extended_dynamic_state3_coverage_to_color_enable(coverage.dynamic_enable)
                .extended_dynamic_state3_coverage_to_color_location(coverage.dynamic_location);
        }
    }
}

fn feign_properties(context: &Context, properties: &mut vk::PhysicalDeviceProperties) {
    let highest = context.state.settings.api_version.unwrap_or(u32::MAX);
    properties.api_version = properties.api_version.min(highest);
    if context.state.settings.picky_memory {
        let granularity = &mut properties.limits.buffer_image_granularity;
        *granularity = 4096.max(*granularity);
    }
}

pub unsafe extern "system" fn properties(
    physical: vk::PhysicalDevice,
    out: *mut vk::PhysicalDeviceProperties,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkGetPhysicalDeviceProperties, physical);
        call.run(|| next(physical, out));
        feign_properties(&call, &mut *out);
    }
}

pub unsafe extern "system" fn properties2(
    physical: vk::PhysicalDevice,
    out: *mut vk::PhysicalDeviceProperties2<'_>,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkGetPhysicalDeviceProperties2, physical);
        call.run(|| next(physical, out));
        feign_properties(&call, &mut (*out).properties);
    }
}

/// Lists the real families through `down`, and then the feigned one if there is room.
///
/// # Safety
/// The arguments are those of a valid query for queue families.
unsafe fn list_families<T>(
    context: &Context,
    (physical, count, out): (vk::PhysicalDevice, *mut u32, *mut T),
    down: impl FnOnce(),
    properties: impl Fn(*mut T) -> *mut vk::QueueFamilyProperties,
) {
    // SAFETY: the caller's promise; `room` is the length of `out`.
    unsafe {
        let room = if out.is_null() { u32::MAX } else { *count };
        down();
        let Some(family) = compute_family(context, physical).filter(|&at| at < room) else {
            return;
        };
        *count = family + 1;
        if !out.is_null() {
            let flags = vk::QueueFlags::COMPUTE | vk::QueueFlags::TRANSFER;
            *properties(out.add(family as usize)) =
                (*properties(out)).queue_flags(flags).queue_count(1);
        }
    }
}

pub unsafe extern "system" fn families(
    physical: vk::PhysicalDevice,
    count: *mut u32,
    out: *mut vk::QueueFamilyProperties,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkGetPhysicalDeviceQueueFamilyProperties, physical);
        let down = || call.run(|| next(physical, count, out));
        list_families(&call, (physical, count, out), down, |family| family);
    }
}

pub unsafe extern "system" fn families2(
    physical: vk::PhysicalDevice,
    count: *mut u32,
    out: *mut vk::QueueFamilyProperties2<'_>,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkGetPhysicalDeviceQueueFamilyProperties2, physical);
        let down = || call.run(|| next(physical, count, out));
        list_families(&call, (physical, count, out), down, |family| {
            &raw mut (*family).queue_family_properties
        });
    }
}

/// The feigned family cannot present.
pub unsafe extern "system" fn surface_support(
    physical: vk::PhysicalDevice,
    family: u32,
    surface: vk::SurfaceKHR,
    supported: *mut vk::Bool32,
) -> vk::Result {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkGetPhysicalDeviceSurfaceSupportKHR, physical);
        *supported = vk::FALSE;
        call.run(|| match compute_family(&call, physical) == Some(family) {
            true => vk::Result::SUCCESS,
            false => next(physical, family, surface, supported),
        })
    }
}
