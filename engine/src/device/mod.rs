//! A created or adopted Vulkan device, and the objects that outlive a frame.

#![allow(unsafe_code, reason = "this module calls Vulkan")]

mod adopt;
mod allocator;
mod bind_group;
pub(crate) mod buffer;
mod create;
pub(crate) mod gpu;
pub(crate) mod image;
mod instance;
pub(crate) mod layout;
pub(crate) mod lifetime;
pub(crate) mod pipeline;
mod probe;
pub(crate) mod regions;
mod sampler;
pub(crate) mod switches;
pub(crate) mod upload;
mod validation;
#[cfg(feature = "window")]
pub(crate) mod window;
mod wishes;
mod workarounds;

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ash::vk;

pub use self::adopt::{HostDevice, HostQueue};
pub use self::allocator::{Allocation, Allocator, MemoryLocation, MemoryRequest};
pub use self::bind_group::{BindGroup, BindGroupBuilder};
pub use self::buffer::{Buffer, StaticBuffer};
pub use self::create::DeviceOptions;
use self::gpu::Gpu;
pub use self::image::{Image, Texture};
use self::upload::Uploads;
pub use self::validation::ValidationLog;
pub use self::wishes::DeviceWishes;
use crate::capabilities::Capabilities;
use crate::error::Result;

/// A Vulkan device, and the maker of everything that outlives a frame.
///
/// It is cheap to clone, and can be used from any thread. What it makes can be dropped at any time:
/// the Vulkan objects are destroyed once the frames that might use them have finished.
#[derive(Clone)]
pub struct Device {
    pub(crate) gpu: Arc<Gpu>,
    /// Apart from `gpu`, which each upload refers to.
    pub(crate) uploads: Arc<Uploads>,
}

impl Device {
    fn from_gpu(gpu: Gpu) -> Self {
        Self { gpu: Arc::new(gpu), uploads: Arc::default() }
    }

    /// The device's name, and its driver's.
    pub fn name(&self) -> &str {
        &self.gpu.profile.name
    }

    /// What the engine uses of this device.
    pub fn capabilities(&self) -> &Capabilities {
        &self.gpu.profile.capabilities
    }

    /// The Vulkan device.
    pub fn raw(&self) -> &ash::Device {
        &self.gpu.raw
    }

    /// The Vulkan instance.
    pub fn raw_instance(&self) -> &ash::Instance {
        &self.gpu.instance
    }

    /// The physical device.
    pub fn raw_physical_device(&self) -> vk::PhysicalDevice {
        self.gpu.physical
    }

    /// The graphics queue. Nothing else may use it while the engine submits or presents.
    pub fn raw_queue(&self) -> HostQueue {
        self.gpu.queues[0]
    }

    /// What the validation layer has reported, if [`DeviceOptions::validation`] was on.
    pub fn validation_log(&self) -> Option<ValidationLog> {
        self.gpu.owner.as_ref()?.log.clone()
    }

    /// Waits for every frame that the engine has submitted, and destroys what they held.
    ///
    /// # Errors
    /// If the device is lost, or memory runs out.
    pub fn wait(&self) -> Result<()> {
        self.gpu.wait_for_submitted()?;
        self.gpu.collect()
    }
}

impl fmt::Debug for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Device").field("name", &self.name()).finish_non_exhaustive()
    }
}

/// Locks a mutex. The engine holds none while its data is half changed, so poison means nothing.
#[inline]
pub(crate) fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Implements `Debug` for a type whose fields would only be noise.
macro_rules! opaque_debug {
    ($($name:ident $(<$($lifetime:lifetime),*>)?),*) => {$(
        impl std::fmt::Debug for $name $(<$($lifetime),*>)? {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )*};
}
pub(crate) use opaque_debug;
