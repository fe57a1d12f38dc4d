//! The host's allocator.

use std::ffi::{c_char, c_void};
use std::ptr::{NonNull, null_mut};

use framefuse::{Allocation, Allocator, MemoryLocation, MemoryRequest};

use crate::input::{User, flags, given, growable};
use crate::status::{Result, c_string, in_allocator};
use crate::vulkan::*;

/// Who reads and writes a piece of memory.
#[repr(u32)]
pub enum FfuseMemoryLocation {
    /// The GPU alone.
    FfuseMemoryDevice = 0,
    /// The CPU writes it, so it must be mapped and host-coherent.
    FfuseMemoryUpload = 1,
    /// The CPU reads it, so it must be mapped and host-coherent, and is best cached.
    FfuseMemoryReadback = 2,
    /// Perhaps nobody: only lazily allocated types are permitted, and it is best not shared.
    FfuseMemoryLazy = 3,
}

/// What an allocator is asked for.
#[repr(C)]
pub struct FfuseMemoryRequest {
    /// The size of this struct.
    pub struct_size: usize,
    /// A name for debugging.
    pub name: *const c_char,
    /// The size, the alignment and the permitted memory types.
    pub requirements: VkMemoryRequirements,
    /// Who reads and writes it.
    pub location: FfuseMemoryLocation,
    /// Whether it is for a buffer. A heap that mixes buffers and images is whole pages.
    pub linear: VkBool32,
}

growable!(FfuseMemoryRequest.linear);

/// A piece of device memory.
#[repr(C)]
pub struct FfuseAllocation {
    /// The memory object.
    pub memory: VkDeviceMemory,
    /// The offset within it.
    pub offset: VkDeviceSize,
    /// The address of the byte at `offset`, or null if it is not mapped.
    pub mapped: *mut c_void,
    /// The allocator's own note, for when it gets the allocation back.
    pub token: u64,
}

/// Finds memory that meets `request`, and overlaps no other.
pub type FfuseAllocateFn = Option<
    unsafe extern "C" fn(
        user: *mut c_void,
        request: &FfuseMemoryRequest,
        out: &mut FfuseAllocation,
    ) -> VkResult,
>;

/// Takes back memory that the GPU has finished with.
pub type FfuseFreeFn =
    Option<unsafe extern "C" fn(user: *mut c_void, allocation: &FfuseAllocation)>;

/// A source of device memory. It is called from any thread until the device is destroyed, and
/// calls into framefuse from it fail with `FFUSE_ERROR_BUSY`.
#[repr(C)]
pub struct FfuseAllocator {
    /// The size of this struct.
    pub struct_size: usize,
    /// Passed to both callbacks.
    pub user: *mut c_void,
    /// Finds memory.
    pub allocate: FfuseAllocateFn,
    /// Takes it back.
    pub release: FfuseFreeFn,
    /// Whether all of its memory has `VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT`. Without that, the device
    /// lacks buffer addresses and ray queries.
    pub has_device_addresses: VkBool32,
    /// Zero. It fills what would be padding.
    pub reserved: u32,
}

growable!(FfuseAllocator.reserved);

pub(crate) struct HostAllocator {
    user: User,
    allocate:
        unsafe extern "C" fn(*mut c_void, &FfuseMemoryRequest, &mut FfuseAllocation) -> VkResult,
    release: unsafe extern "C" fn(*mut c_void, &FfuseAllocation),
    has_device_addresses: bool,
}

impl HostAllocator {
    pub fn new(callbacks: &FfuseAllocator) -> Result<Self> {
        flags(callbacks.reserved, 0, "reserved")?;
        Ok(Self {
            user: User::new(callbacks.user),
            allocate: given(callbacks.allocate, "allocate")?,
            release: given(callbacks.release, "release")?,
            has_device_addresses: callbacks.has_device_addresses != 0,
        })
    }
}

// SAFETY: the header asks the same of the callbacks, and `in_allocator` refuses their calls.
unsafe impl Allocator for HostAllocator {
    fn allocate(&self, request: &MemoryRequest<'_>) -> Result<Allocation, VkResult> {
        let name = c_string(request.name);
        let request = FfuseMemoryRequest {
            struct_size: size_of::<FfuseMemoryRequest>(),
            name: name.as_ptr(),
            requirements: request.requirements,
            location: match request.location {
                MemoryLocation::Upload => FfuseMemoryLocation::FfuseMemoryUpload,
                MemoryLocation::Readback => FfuseMemoryLocation::FfuseMemoryReadback,
                MemoryLocation::Lazy => FfuseMemoryLocation::FfuseMemoryLazy,
                _ => FfuseMemoryLocation::FfuseMemoryDevice,
            },
            linear: request.linear.into(),
        };
        let nothing = VkDeviceMemory::null();
        let mut found =
            FfuseAllocation { memory: nothing, offset: 0, mapped: null_mut(), token: 0 };
        // SAFETY: the C contract.
        in_allocator(|| unsafe { (self.allocate)(self.user.get(), &request, &mut found) })
            .result()?;
        if found.memory == nothing {
            return Err(VkResult::ERROR_UNKNOWN);
        }
        let mapped = NonNull::new(found.mapped.cast());
        Ok(Allocation::new(found.memory, found.offset, mapped, found.token))
    }

    unsafe fn free(&self, allocation: Allocation) {
        let Allocation { memory, offset, mapped, token, .. } = allocation;
        let mapped = mapped.map_or(null_mut(), |mapped| mapped.as_ptr().cast());
        let allocation = FfuseAllocation { memory, offset, mapped, token };
        // SAFETY: the C contract.
        in_allocator(|| unsafe { (self.release)(self.user.get(), &allocation) });
    }

    fn has_device_addresses(&self) -> bool {
        self.has_device_addresses
    }
}
