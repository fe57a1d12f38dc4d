//! Taking what is feigned out of a request for a device.

use std::ffi::CStr;

use ash::{nv, vk};

use super::{find, slice};
use crate::context::Context;

/// Calls `down` with what the driver can grant of `info`.
///
/// # Safety
/// `info` is valid, and the feature structures in its chain may be written.
pub unsafe fn with_real_info(
    context: &Context,
    compute_family: Option<u32>,
    info: &vk::DeviceCreateInfo<'_>,
    down: impl FnOnce(&vk::DeviceCreateInfo<'_>) -> vk::Result,
) -> vk::Result {
    let feigns_coverage = context.state.settings.coverage.is_some();
    // SAFETY: the caller's promise.
    unsafe {
        let mut extensions =
            slice(info.pp_enabled_extension_names, info.enabled_extension_count).to_vec();
        extensions.retain(|&name| {
            !feigns_coverage || CStr::from_ptr(name) != nv::fragment_coverage_to_color::NAME
        });

        let mut queues = slice(info.p_queue_create_infos, info.queue_create_info_count).to_vec();
        let is_feigned = |queue: &vk::DeviceQueueCreateInfo<'_>| {
            Some(queue.queue_family_index) == compute_family
        };
        if queues.iter().any(|queue| queue.queue_family_index == 0) {
            queues.retain(|queue| !is_feigned(queue));
        }
        queues.iter_mut().filter(|q| is_feigned(q)).for_each(|queue| queue.queue_family_index = 0);

        // A chain cannot be copied without knowing all of its types, so it is changed and put back.
        let dynamic = find::<vk::PhysicalDeviceExtendedDynamicState3FeaturesEXT>(info.p_next);
        let asked = dynamic.filter(|_| feigns_coverage).map(|place| {
            let real = (*place)
                .extended_dynamic_state3_coverage_to_color_enable(false)
                .extended_dynamic_state3_coverage_to_color_location(false);
            (place, place.replace(real))
        });
        let result = down(&info.enabled_extension_names(&extensions).queue_create_infos(&queues));
        asked.into_iter().for_each(|(place, features)| *place = features);
        result
    }
}
