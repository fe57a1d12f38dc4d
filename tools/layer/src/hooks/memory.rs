//! Device memory: its bytes, and the feigned lazily allocated type.

use std::sync::atomic::Ordering::Relaxed;

use ash::vk::{self, Handle};

use super::Callbacks;
use super::resources::is_transient;
use crate::Arguments;
use crate::context::{Context, enter};
use crate::state::lock;

impl Context {
    fn is_transient(&self, image: vk::Image) -> bool {
        lock(&self.tables).transient_images.contains(&image)
    }

    /// Lets a transient attachment have the feigned type, if it can have the real one behind it.
    fn allow_lazy(&self, transient: bool, requirements: &mut vk::MemoryRequirements) {
        if let Some((lazy, real)) = self.lazy_type.filter(|_| transient) {
            requirements.memory_type_bits |= (requirements.memory_type_bits >> real & 1) << lazy;
        }
    }
}

pub unsafe extern "system" fn allocate(
    device: vk::Device,
    info: *const vk::MemoryAllocateInfo<'_>,
    callbacks: Callbacks<'_>,
    memory: *mut vk::DeviceMemory,
) -> vk::Result {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkAllocateMemory, device);
        let lazy = call.lazy_type.filter(|&(lazy, _)| lazy == (*info).memory_type_index);
        let info = lazy.map_or(*info, |(_, real)| (*info).memory_type_index(real));
        let down = || next(device, &info, callbacks, memory);
        let result = call.create((memory, 1), down, || Arguments::Other);
        if result == vk::Result::SUCCESS {
            lock(&call.tables).memory.insert(*memory, (info.allocation_size, lazy.is_some()));
            call.state.live_bytes.fetch_add(info.allocation_size, Relaxed);
        }
        result
    }
}

pub unsafe extern "system" fn free(
    device: vk::Device,
    memory: vk::DeviceMemory,
    callbacks: Callbacks<'_>,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkFreeMemory, device);
        let (bytes, _) = lock(&call.tables).memory.remove(&memory).unwrap_or_default();
        call.state.live_bytes.fetch_sub(bytes, Relaxed);
        call.destroy(memory, || next(device, memory, callbacks));
    }
}

pub unsafe extern "system" fn bind_image(
    device: vk::Device,
    image: vk::Image,
    memory: vk::DeviceMemory,
    offset: u64,
) -> vk::Result {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkBindImageMemory, device);
        let arguments = || {
            let transient = call.is_transient(image);
            let lazy = lock(&call.tables).memory.get(&memory).is_some_and(|&(_, lazy)| lazy);
            Arguments::BindImage { image: image.as_raw(), transient, lazy }
        };
        call.run_with(|| next(device, image, memory, offset), arguments)
    }
}

pub unsafe extern "system" fn requirements(
    device: vk::Device,
    image: vk::Image,
    out: *mut vk::MemoryRequirements,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkGetImageMemoryRequirements, device);
        call.run(|| next(device, image, out));
        call.allow_lazy(call.is_transient(image), &mut *out);
    }
}

pub unsafe extern "system" fn requirements2(
    device: vk::Device,
    info: *const vk::ImageMemoryRequirementsInfo2<'_>,
    out: *mut vk::MemoryRequirements2<'_>,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkGetImageMemoryRequirements2, device);
        call.run(|| next(device, info, out));
        call.allow_lazy(call.is_transient((*info).image), &mut (*out).memory_requirements);
    }
}

pub unsafe extern "system" fn requirements_ahead(
    device: vk::Device,
    info: *const vk::DeviceImageMemoryRequirements<'_>,
    out: *mut vk::MemoryRequirements2<'_>,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkGetDeviceImageMemoryRequirements, device);
        call.run(|| next(device, info, out));
        call.allow_lazy(is_transient(&*(*info).p_create_info), &mut (*out).memory_requirements);
    }
}
