//! Device memory: its bytes, what is bound to it, and the feigned types.

use std::ffi::c_void;
use std::sync::atomic::Ordering::Relaxed;

use ash::vk::{self, Handle};

use super::Callbacks;
use super::resources::image_shape;
use crate::context::{Allocation, Context, enter, next};
use crate::state::lock;
use crate::{Arguments, Binding, Shape};

fn is_transient(shape: Shape) -> bool {
    matches!(shape, Shape::Image { usage, .. } if usage.contains(vk::ImageUsageFlags::TRANSIENT_ATTACHMENT))
}

impl Context {
    fn shape(&self, resource: impl Handle) -> Shape {
        lock(&self.tables).shapes.get(&resource.as_raw()).copied().unwrap_or(Shape::Swapchain)
    }

    /// An image gets a feigned type only if it can have the real one behind it.
    fn feign_needs(&self, shape: Shape, needs: &mut vk::MemoryRequirements) {
        let Shape::Image { format, samples, .. } = shape else { return };
        let real_types = needs.memory_type_bits;
        if let Some((first, _)) = self.picky_types.filter(|(_, real)| real_types >> real & 1 == 1) {
            let shift = if format == vk::Format::R8G8B8A8_SINT { 8 } else { format.as_raw() % 5 };
            needs.alignment = needs.alignment.max(256 << shift);
            if (vk::Format::D16_UNORM..=vk::Format::D32_SFLOAT_S8_UINT).contains(&format) {
                needs.memory_type_bits = 1 << first;
            } else if samples > 1 {
                needs.memory_type_bits = 2 << first;
            }
        }
        if let Some((lazy, real)) = self.lazy_type.filter(|_| is_transient(shape)) {
            needs.memory_type_bits |= (real_types >> real & 1) << lazy;
        }
    }

    fn real_type(&self, asked: u32) -> u32 {
        let picky =
            self.picky_types.into_iter().flat_map(|(at, real)| [(at, real), (at + 1, real)]);
        picky.chain(self.lazy_type).find(|own| own.0 == asked).map_or(asked, |own| own.1)
    }

    fn binding(
        &self,
        resource: impl Handle + Copy,
        (memory, offset): (vk::DeviceMemory, u64),
        mut needs: vk::MemoryRequirements,
    ) -> Binding {
        let shape = self.shape(resource);
        self.feign_needs(shape, &mut needs);
        let Allocation { bytes, memory_type, mapped } = lock(&self.tables).memory[&memory];
        Binding {
            resource: resource.as_raw(),
            memory: memory.as_raw(),
            bytes: offset..offset + needs.size,
            alignment: needs.alignment,
            allowed_types: needs.memory_type_bits,
            memory_type,
            memory_bytes: bytes,
            address: mapped.map(|start| start + offset as usize),
            transient: is_transient(shape),
            lazy: self.lazy_type.is_some_and(|(lazy, _)| lazy == memory_type),
        }
    }

    fn forget_mapping(&self, memory: vk::DeviceMemory) {
        let tables = &mut lock(&self.tables);
        let Some(own) = tables.memory.get_mut(&memory) else { return };
        if let Some(mapped) = own.mapped.take().map(|start| start..start + own.bytes as usize) {
            self.in_flight(|flight| flight.forget(|_, address| mapped.contains(&address)));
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
        let memory_type = (*info).memory_type_index;
        let info = (*info).memory_type_index(call.real_type(memory_type));
        let down = || next(device, &info, callbacks, memory);
        let result = call.create((memory, 1), down, || Arguments::Other);
        if result == vk::Result::SUCCESS {
            let allocation = Allocation { bytes: info.allocation_size, memory_type, mapped: None };
            lock(&call.tables).memory.insert(*memory, allocation);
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
        call.forget_mapping(memory);
        let bytes = lock(&call.tables).memory.remove(&memory).unwrap_or_default().bytes;
        call.state.live_bytes.fetch_sub(bytes, Relaxed);
        call.destroy(memory, || next(device, memory, callbacks));
    }
}

pub unsafe extern "system" fn map(
    device: vk::Device,
    memory: vk::DeviceMemory,
    offset: u64,
    size: u64,
    flags: vk::MemoryMapFlags,
    out: *mut *mut c_void,
) -> vk::Result {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkMapMemory, device);
        let result = call.run(|| next(device, memory, offset, size, flags, out));
        if let Some(own) = lock(&call.tables).memory.get_mut(&memory) {
            let is_whole = result == vk::Result::SUCCESS && offset == 0 && size >= own.bytes;
            own.mapped = is_whole.then(|| *out as usize);
        }
        result
    }
}

pub unsafe extern "system" fn unmap(device: vk::Device, memory: vk::DeviceMemory) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkUnmapMemory, device);
        call.forget_mapping(memory);
        call.run(|| next(device, memory));
    }
}

pub unsafe extern "system" fn bind_buffer(
    device: vk::Device,
    buffer: vk::Buffer,
    memory: vk::DeviceMemory,
    offset: u64,
) -> vk::Result {
    // SAFETY: a valid call. A buffer is forgotten when it is destroyed or its memory is unmapped.
    unsafe {
        let (call, next) = enter!(PFN_vkBindBufferMemory, device);
        let mut needs = vk::MemoryRequirements::default();
        next!(call, PFN_vkGetBufferMemoryRequirements)(device, buffer, &mut needs);
        let binding = call.binding(buffer, (memory, offset), needs);
        if let (Some(address), Shape::Buffer { bytes, .. }) = (binding.address, call.shape(buffer))
        {
            call.in_flight(|flight| flight.watch(buffer.as_raw(), address, bytes as usize));
        }
        call.run_with(|| next(device, buffer, memory, offset), || Arguments::BindMemory(binding))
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
            let mut needs = vk::MemoryRequirements::default();
            next!(call, PFN_vkGetImageMemoryRequirements)(device, image, &mut needs);
            Arguments::BindMemory(call.binding(image, (memory, offset), needs))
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
        call.feign_needs(call.shape(image), &mut *out);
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
        call.feign_needs(call.shape((*info).image), &mut (*out).memory_requirements);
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
        call.feign_needs(image_shape(&*(*info).p_create_info), &mut (*out).memory_requirements);
    }
}
