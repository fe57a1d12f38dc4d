//! Saving and loading the driver's pipeline cache.
//!
//! Drivers do not all survive a damaged cache, so the saved form is checked before they see it.
//! It is the eight bytes `FFPIPE01`, a 64-bit little-endian FNV-1a hash of the rest, the 32-bit
//! little-endian driver version, and then the driver's own data.

use std::sync::{PoisonError, RwLockReadGuard};

use ash::vk;

use crate::device::Gpu;
use crate::error::{Error, Result};
use crate::resource::Device;

const MAGIC: &[u8; 8] = b"FFPIPE01";

impl Gpu {
    pub(super) fn shared_pipeline_cache(&self) -> RwLockReadGuard<'_, vk::PipelineCache> {
        self.pipeline_cache.read().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Device {
    /// The driver's cache of the pipelines built so far, to be stored until the next run.
    ///
    /// # Errors
    /// If memory runs out.
    pub fn save_pipeline_cache(&self) -> Result<Vec<u8>> {
        // Alone, so that the cache does not grow between asking for its size and reading it.
        let cache = self.gpu.pipeline_cache.write().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: the cache is this device's.
        let data = unsafe { self.gpu.raw.get_pipeline_cache_data(*cache) }
            .map_err(Error::from_call("vkGetPipelineCacheData"))?;
        let body = [&self.gpu.info.properties.driver_version.to_le_bytes()[..], &data].concat();
        Ok([&MAGIC[..], &hash(&body).to_le_bytes(), &body].concat())
    }

    /// Adds what [`save_pipeline_cache`](Self::save_pipeline_cache) gave in an earlier run.
    ///
    /// Data that is damaged, or from another device or driver, is ignored with a warning in the
    /// log. The result says whether it was taken.
    ///
    /// # Errors
    /// If memory runs out.
    ///
    /// # Safety
    /// Nobody has forged the data: the checks find accidents, and drivers trust what passes them.
    pub unsafe fn load_pipeline_cache(&self, saved: &[u8]) -> Result<bool> {
        let data = match unwrap(saved, &self.gpu.info.properties) {
            Ok(data) => data,
            Err(reason) => {
                log::warn!("the saved pipeline cache is ignored: {reason}");
                return Ok(false);
            }
        };
        let (raw, cache) = (
            &self.gpu.raw,
            self.gpu.pipeline_cache.write().unwrap_or_else(PoisonError::into_inner),
        );
        // SAFETY: the data is intact, so by the caller's promise this driver wrote it.
        // The lock keeps other threads out.
        unsafe {
            let loaded = raw.create_pipeline_cache(
                &vk::PipelineCacheCreateInfo::default().initial_data(data),
                None,
            );
            let loaded = loaded.map_err(Error::from_call("vkCreatePipelineCache"))?;
            let merged = raw.merge_pipeline_caches(*cache, &[loaded]);
            raw.destroy_pipeline_cache(loaded, None);
            merged.map_err(Error::from_call("vkMergePipelineCaches"))?;
        }
        Ok(true)
    }
}

fn unwrap<'a>(
    saved: &'a [u8],
    device: &vk::PhysicalDeviceProperties,
) -> Result<&'a [u8], &'static str> {
    let rest = saved.strip_prefix(MAGIC).ok_or("it is not a framefuse pipeline cache")?;
    let (_, body) = (rest.split_first_chunk())
        .filter(|(stored, body)| u64::from_le_bytes(**stored) == hash(body))
        .ok_or("it is damaged")?;
    let data = body
        .strip_prefix(&device.driver_version.to_le_bytes())
        .ok_or("it is from another driver version")?;
    // Vulkan's own header: its length, its version, and then what identifies the device.
    let identity = [
        &device.vendor_id.to_le_bytes()[..],
        &device.device_id.to_le_bytes(),
        &device.pipeline_cache_uuid,
    ];
    (data.get(8..32) == Some(&identity.concat())).then_some(data).ok_or("it is from another device")
}

fn hash(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0xcbf2_9ce4_8422_2325, |hash, &byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    })
}
