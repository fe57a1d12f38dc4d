//! Command pools and their buffers, each of which belongs to a queue family.

use ash::vk;

use super::{Callbacks, slice};
use crate::Arguments;
use crate::context::{Context, enter};
use crate::state::lock;

impl Context {
    /// The family that a command buffer's pool was asked for.
    pub fn family_of(&self, commands: vk::CommandBuffer) -> u32 {
        let tables = lock(&self.tables);
        tables.pool_families[&tables.pools[&commands]]
    }

    fn forget_buffers(&self, is_gone: impl Fn(vk::CommandBuffer, vk::CommandPool) -> bool) {
        let pools = &mut lock(&self.tables).pools;
        let gone = pools.extract_if(|&commands, pool| is_gone(commands, *pool)).count();
        self.state.destroyed(vk::ObjectType::COMMAND_BUFFER, gone);
    }
}

pub unsafe extern "system" fn create(
    device: vk::Device,
    info: *const vk::CommandPoolCreateInfo<'_>,
    callbacks: Callbacks<'_>,
    pool: *mut vk::CommandPool,
) -> vk::Result {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkCreateCommandPool, device);
        let family = (*info).queue_family_index;
        let real = (*info).queue_family_index(call.real_family(family));
        let down = || next(device, &real, callbacks, pool);
        let result = call.create((pool, 1), down, || Arguments::Other);
        if result == vk::Result::SUCCESS {
            lock(&call.tables).pool_families.insert(*pool, family);
        }
        result
    }
}

pub unsafe extern "system" fn destroy(
    device: vk::Device,
    pool: vk::CommandPool,
    callbacks: Callbacks<'_>,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkDestroyCommandPool, device);
        call.forget_buffers(|_, own| own == pool);
        lock(&call.tables).pool_families.remove(&pool);
        call.destroy(pool, || next(device, pool, callbacks));
    }
}

pub unsafe extern "system" fn allocate(
    device: vk::Device,
    info: *const vk::CommandBufferAllocateInfo<'_>,
    out: *mut vk::CommandBuffer,
) -> vk::Result {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkAllocateCommandBuffers, device);
        let (count, pool) = ((*info).command_buffer_count, (*info).command_pool);
        let result = call.create((out, count), || next(device, info, out), || Arguments::Other);
        if result == vk::Result::SUCCESS {
            lock(&call.tables).pools.extend(slice(out, count).iter().map(|&own| (own, pool)));
        }
        result
    }
}

pub unsafe extern "system" fn free(
    device: vk::Device,
    pool: vk::CommandPool,
    count: u32,
    buffers: *const vk::CommandBuffer,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkFreeCommandBuffers, device);
        call.forget_buffers(|commands, _| slice(buffers, count).contains(&commands));
        call.run(|| next(device, pool, count, buffers));
    }
}
