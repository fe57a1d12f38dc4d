//! Vulkan handles that are destroyed once they are dropped and no frame uses them.

use std::ops::Deref;
use std::sync::Arc;

use ash::vk;

use super::deletion::Garbage;
use super::gpu::Gpu;
use crate::error::{Error, Result};

/// A handle that is retired when this is dropped.
pub(crate) struct Owned<H: Copy + Into<Garbage>> {
    pub gpu: Arc<Gpu>,
    handle: H,
}

impl<H: Copy + Into<Garbage>> Owned<H> {
    /// # Safety
    /// `handle` belongs to `gpu`, nothing else destroys it, and only frames use it on the GPU.
    pub unsafe fn new(gpu: &Arc<Gpu>, handle: H) -> Self {
        Self { gpu: gpu.clone(), handle }
    }

    /// Takes the outcome of the Vulkan call named `call`.
    ///
    /// # Safety
    /// As for [`Owned::new`].
    pub unsafe fn created(
        gpu: &Arc<Gpu>,
        call: &'static str,
        outcome: Result<H, vk::Result>,
    ) -> Result<Self> {
        // SAFETY: the caller's promise.
        Ok(unsafe { Self::new(gpu, outcome.map_err(Error::from_call(call))?) })
    }
}

impl<H: Copy + Into<Garbage>> Deref for Owned<H> {
    type Target = H;

    #[inline]
    fn deref(&self) -> &H {
        &self.handle
    }
}

impl<H: Copy + Into<Garbage>> Drop for Owned<H> {
    fn drop(&mut self) {
        // SAFETY: promised when this was made.
        unsafe { self.gpu.retire(self.handle.into()) }
    }
}
