//! Choosing memory types, and allocating from them.

use std::sync::Arc;

use ash::vk;

use crate::device::{Allocation, Gpu, MemoryLocation, MemoryRequest, Owned};
use crate::error::{Error, Result};

impl Gpu {
    /// Narrows the permitted types to the lazy ones if any suits, and otherwise to the ordinary ones.
    pub fn allocate(self: &Arc<Self>, mut request: MemoryRequest<'_>) -> Result<Owned<Allocation>> {
        // Between levels, no frame begins to free what the last one has finished with.
        if self.has_garbage() {
            self.collect()?;
        }
        let lazy = request.requirements.memory_type_bits & self.info.lazy_memory_types;
        match request.location {
            MemoryLocation::Lazy if lazy != 0 => request.requirements.memory_type_bits = lazy,
            location => {
                request.requirements.memory_type_bits &= self.info.plain_memory_types;
                if location == MemoryLocation::Lazy {
                    request.location = MemoryLocation::Device;
                }
            }
        }
        let mut outcome = self.allocator.allocate(&request);
        // When the GPU's own memory is full, a slower frame is better than none.
        let slower = request.requirements.memory_type_bits & !self.info.device_local_memory_types;
        if matches!(outcome, Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY))
            && ![0, request.requirements.memory_type_bits].contains(&slower)
            && request.location == MemoryLocation::Device
        {
            log::warn!("device memory is full, so {:?} goes in system memory", request.name);
            request.requirements.memory_type_bits = slower;
            outcome = self.allocator.allocate(&request);
        }
        // SAFETY: the allocation is new, and is freed through the same allocator.
        let memory = unsafe { Owned::created(self, "vkAllocateMemory", outcome) }?;
        let needs_mapping =
            matches!(request.location, MemoryLocation::Upload | MemoryLocation::Readback);
        if needs_mapping && memory.mapped.is_none() {
            return Err(Error::from_call("vkMapMemory")(vk::Result::ERROR_MEMORY_MAP_FAILED));
        }
        Ok(memory)
    }
}

/// Spare memory and objects that this many frames in a row have not needed are given back.
pub(crate) const IDLE_FRAMES: u64 = 128;
