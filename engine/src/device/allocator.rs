//! Where device memory comes from: gpu-allocator, or the host's own allocator.

use std::collections::HashMap;
use std::ptr::NonNull;
use std::sync::Mutex;

use ash::vk;
use gpu_allocator::vulkan as gpu_vk;

use crate::error::{Error, Result};
use crate::lock::lock;

/// A source of device memory. Without one, the engine uses gpu-allocator.
///
/// The engine asks for a few large heaps for each renderer, and once for each resource that
/// outlives a frame. It calls from any thread, and never while a steady frame is recorded.
///
/// # Safety
/// Each allocation must meet its request, overlap no other live one, and stay valid until it is
/// freed. Neither method may call back into the engine.
pub unsafe trait Allocator: Send + Sync {
    /// Finds memory for `request`.
    ///
    /// # Errors
    /// `ERROR_OUT_OF_DEVICE_MEMORY`, or whatever else Vulkan returned.
    fn allocate(&self, request: &MemoryRequest<'_>) -> Result<Allocation, vk::Result>;

    /// Takes an allocation back.
    ///
    /// # Safety
    /// It came from this allocator, is freed once, and the GPU has finished with it.
    unsafe fn free(&self, allocation: Allocation);

    /// Whether all of its memory is allocated with `VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT`. Without
    /// that, the device lacks [`Feature::BufferAddresses`](crate::Feature::BufferAddresses).
    fn has_device_addresses(&self) -> bool {
        false
    }
}

/// What an [`Allocator`] is asked for.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct MemoryRequest<'a> {
    /// A name for debugging.
    pub name: &'a str,
    /// The size, the alignment and the permitted memory types.
    pub requirements: vk::MemoryRequirements,
    /// Who reads and writes it.
    pub location: MemoryLocation,
    /// Whether it is for a buffer. A heap that mixes buffers and images is whole pages.
    pub linear: bool,
}

/// Who reads and writes a piece of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MemoryLocation {
    /// The GPU alone. If that fails, the engine asks again for the types that are not device-local.
    Device,
    /// The CPU writes it, so it must be mapped and host-coherent.
    Upload,
    /// The CPU reads it, so it must be mapped and host-coherent, and is best cached.
    Readback,
    /// Perhaps nobody: only lazily allocated types are permitted, and it is best not shared.
    Lazy,
}

/// A piece of device memory.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Allocation {
    /// The memory object.
    pub memory: vk::DeviceMemory,
    /// The offset within it.
    pub offset: u64,
    /// The address of the byte at `offset`, if it is mapped.
    pub mapped: Option<NonNull<u8>>,
    /// The allocator's own note, for when it gets the allocation back.
    pub token: u64,
}

// SAFETY: the pointer is only an address here; whoever follows it must rule out races.
unsafe impl Send for Allocation {}
// SAFETY: as for `Send`.
unsafe impl Sync for Allocation {}

impl Allocation {
    /// Describes memory that an [`Allocator`] has found.
    pub fn new(
        memory: vk::DeviceMemory,
        offset: u64,
        mapped: Option<NonNull<u8>>,
        token: u64,
    ) -> Self {
        Self { memory, offset, mapped, token }
    }
}

pub(super) struct DefaultAllocator {
    pool: Mutex<Pool>,
    device_local_types: u32,
}

struct Pool {
    live: HashMap<u64, gpu_vk::Allocation>,
    next_token: u64,
    allocator: gpu_vk::Allocator,
}

impl DefaultAllocator {
    pub fn new(
        instance: &ash::Instance,
        physical_device: vk::PhysicalDevice,
        device: &ash::Device,
        device_local_types: u32,
        buffer_device_address: bool,
    ) -> Result<Self> {
        const MIB: u64 = 1 << 20;
        let allocator = gpu_vk::Allocator::new(&gpu_vk::AllocatorCreateDesc {
            instance: instance.clone(),
            device: device.clone(),
            physical_device,
            debug_settings: Default::default(),
            buffer_device_address,
            allocation_sizes: gpu_allocator::AllocationSizes::new(16 * MIB, 8 * MIB)
                .with_max_device_memblock_size(256 * MIB)
                .with_max_host_memblock_size(64 * MIB),
        });
        let allocator =
            allocator.map_err(|error| Error::from_call("gpu-allocator")(to_result(error)))?;
        Ok(Self {
            pool: Mutex::new(Pool { live: HashMap::new(), next_token: 0, allocator }),
            device_local_types,
        })
    }
}

// SAFETY: gpu-allocator keeps these promises, and maps all host-visible memory coherently.
unsafe impl Allocator for DefaultAllocator {
    fn allocate(&self, request: &MemoryRequest<'_>) -> Result<Allocation, vk::Result> {
        let pool = &mut *lock(&self.pool);
        let allocation = pool.allocator.allocate(&gpu_vk::AllocationCreateDesc {
            name: request.name,
            requirements: request.requirements,
            location: match request.location {
                MemoryLocation::Device
                    if request.requirements.memory_type_bits & self.device_local_types == 0 =>
                {
                    gpu_allocator::MemoryLocation::Unknown
                }
                MemoryLocation::Device | MemoryLocation::Lazy => {
                    gpu_allocator::MemoryLocation::GpuOnly
                }
                MemoryLocation::Upload => gpu_allocator::MemoryLocation::CpuToGpu,
                MemoryLocation::Readback => gpu_allocator::MemoryLocation::GpuToCpu,
            },
            linear: request.linear,
            allocation_scheme: gpu_vk::AllocationScheme::GpuAllocatorManaged,
        });
        let allocation = allocation.map_err(to_result)?;
        // SAFETY: the engine only binds to the memory, within the allocation.
        let memory = unsafe { allocation.memory() };
        let mapped = allocation.mapped_ptr().map(NonNull::cast);
        let described = Allocation::new(memory, allocation.offset(), mapped, pool.next_token);
        pool.live.insert(pool.next_token, allocation);
        pool.next_token += 1;
        Ok(described)
    }

    unsafe fn free(&self, allocation: Allocation) {
        let pool = &mut *lock(&self.pool);
        if let Some(Err(error)) =
            pool.live.remove(&allocation.token).map(|a| pool.allocator.free(a))
        {
            log::error!("cannot free device memory: {error}");
        }
    }
}

fn to_result(error: gpu_allocator::AllocationError) -> vk::Result {
    use gpu_allocator::AllocationError::{FailedToMap, OutOfMemory};
    if let OutOfMemory | FailedToMap(_) = error {
        return vk::Result::ERROR_OUT_OF_DEVICE_MEMORY;
    }
    log::error!("gpu-allocator: {error}");
    // It reports running out of host memory only as text.
    match error.to_string().contains("OUT_OF_HOST_MEMORY") {
        true => vk::Result::ERROR_OUT_OF_HOST_MEMORY,
        false => vk::Result::ERROR_UNKNOWN,
    }
}
