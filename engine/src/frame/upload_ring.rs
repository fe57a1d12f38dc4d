//! Host-visible memory for the data that one frame uploads.

use std::sync::Arc;

use crate::device::{Gpu, MemoryLocation};
use crate::error::Result;
use crate::resource::{BufferObject, BufferSpec, IDLE_FRAMES};

const SMALLEST_CHUNK: u64 = 64 << 10;

/// Grows until a frame fits one buffer, and shrinks once that has long been mostly empty.
#[derive(Default)]
pub(super) struct UploadRing {
    chunk: Option<Arc<BufferObject>>,
    used: u64,
    /// What the frame has taken from all its chunks.
    total: u64,
    mostly_empty_frames: u64,
}

impl UploadRing {
    /// The frame that last used the ring must have finished.
    pub fn reset(&mut self) {
        let capacity = self.chunk.as_ref().map_or(0, |chunk| chunk.bytes);
        let mostly_empty = capacity > SMALLEST_CHUNK && self.total < capacity / 8;
        self.mostly_empty_frames = if mostly_empty { self.mostly_empty_frames + 1 } else { 0 };
        if self.mostly_empty_frames > IDLE_FRAMES {
            self.chunk = None;
        }
        (self.used, self.total) = (0, 0);
    }

    /// Copies `data` in, and returns its buffer and offset.
    pub fn push(&mut self, gpu: &Arc<Gpu>, data: &[u8]) -> Result<(Arc<BufferObject>, u64)> {
        let limits = &gpu.info.properties.limits;
        let descriptors = limits
            .min_uniform_buffer_offset_alignment
            .max(limits.min_storage_buffer_offset_alignment)
            .max(limits.min_texel_buffer_offset_alignment);
        // A copy to an image starts on a whole texel, and some take a multiple of three bytes.
        let bytes = (data.len() as u64).next_multiple_of(3 * descriptors.max(32));
        self.total += bytes;
        let chunk = match self.chunk.take().filter(|chunk| self.used + bytes <= chunk.bytes) {
            Some(chunk) => chunk,
            None => {
                // A full chunk is retired like any buffer, so this frame can still read it.
                let bytes = (self.total + self.total / 2).max(SMALLEST_CHUNK);
                let families = gpu.sharing_families();
                let spec = BufferSpec {
                    name: "frame uploads",
                    bytes,
                    usage: gpu.any_buffer_usage(),
                    families,
                };
                self.used = 0;
                BufferObject::allocate(gpu, &spec, MemoryLocation::Upload)?
            }
        };
        let offset = self.used;
        // SAFETY: no unfinished frame uses this ring, and this one has not used these bytes.
        unsafe { chunk.write(offset, data) };
        self.used += bytes;
        Ok((self.chunk.insert(chunk).clone(), offset))
    }
}
