//! Host-visible memory that uploads pass through, reused from one to the next.

use std::sync::Arc;

use super::buffer::BufferObject;
use super::memory::IDLE_FRAMES;
use crate::device::Gpu;
use crate::error::Result;
use crate::limits::STAGING_BYTES;

const SMALLEST_CHUNK: u64 = 64 << 10;
/// No piece of an upload is larger.
pub(super) const LARGEST_CHUNK: u64 = 4 << 20;
/// A multiple of four, and of the size of every format's blocks.
const ALIGNMENT: u64 = 96;

/// A chunk is free once nothing else holds it.
#[derive(Default)]
pub(super) struct StagingPool {
    /// The one being filled comes last.
    chunks: Vec<Arc<BufferObject>>,
    used: u64,
    idle_frames: u64,
}

fn is_free(chunk: &Arc<BufferObject>) -> bool {
    Arc::strong_count(chunk) == 1
}

impl StagingPool {
    /// Finds room in the memory that it has.
    fn reuse(&mut self, bytes: u64) -> bool {
        if self
            .chunks
            .last()
            .is_some_and(|chunk| !is_free(chunk) && self.used + bytes <= chunk.bytes)
        {
            return true;
        }
        let Some(free) =
            self.chunks.iter().position(|chunk| is_free(chunk) && bytes <= chunk.bytes)
        else {
            return false;
        };
        self.chunks[free..].rotate_left(1);
        self.used = 0;
        true
    }

    /// Whether taking `bytes` could bring it past the limit.
    pub fn is_full(&mut self, bytes: u64) -> bool {
        let busy = |pool: &Self| {
            pool.chunks.iter().filter(|chunk| !is_free(chunk)).map(|chunk| chunk.bytes).sum::<u64>()
        };
        !self.reuse(bytes) && busy(self) + LARGEST_CHUNK > STAGING_BYTES
    }

    /// Copies `data` in, and returns its buffer and offset.
    pub fn push(&mut self, gpu: &Arc<Gpu>, data: &[u8]) -> Result<(Arc<BufferObject>, u64)> {
        let bytes = data.len() as u64;
        if !self.reuse(bytes) {
            let next =
                self.chunks.iter().map(|chunk| 2 * chunk.bytes).fold(SMALLEST_CHUNK, u64::max);
            let chunk = BufferObject::staging(gpu, "staging", next.min(LARGEST_CHUNK).max(bytes))?;
            // The free ones have proved too small.
            self.chunks.retain(|chunk| !is_free(chunk));
            self.chunks.push(chunk);
            self.used = 0;
        }
        let (chunk, offset) = (self.chunks[self.chunks.len() - 1].clone(), self.used);
        // SAFETY: no upload has had these bytes since the chunk was last free.
        unsafe { chunk.write(offset, data) };
        (self.used, self.idle_frames) = ((offset + bytes).next_multiple_of(ALIGNMENT), 0);
        Ok((chunk, offset))
    }

    /// Call it once a frame.
    pub fn trim(&mut self) {
        self.idle_frames += 1;
        if self.idle_frames > IDLE_FRAMES {
            self.release();
        }
    }

    /// Gives back all that is free.
    pub fn release(&mut self) {
        if self.chunks.last().is_some_and(is_free) {
            // Nothing may be added to the chunk that is last from now on.
            self.used = LARGEST_CHUNK;
        }
        self.chunks.retain(|chunk| !is_free(chunk));
    }
}
