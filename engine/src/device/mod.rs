//! Bringing a device up, and the state that all of its objects share.

#![allow(unsafe_code, reason = "this module calls Vulkan")]

mod allocator;
mod create;
mod deletion;
mod drivers;
mod feature_bits;
mod gpu;
mod host;
mod instance;
mod newer_commands;
mod options;
mod owned;
mod probe;
mod requirements;
mod shader_extensions;
mod spirv_capabilities;
mod spirv_modes;
mod validation;
mod wishes;

pub use self::allocator::{Allocation, Allocator, MemoryLocation, MemoryRequest};
pub(crate) use self::create::create_gpu;
pub(crate) use self::deletion::{FreeIndices, FreeSets, Progress, Ticket};
pub(crate) use self::feature_bits::FeatureBit;
pub(crate) use self::gpu::{Gpu, c_name};
pub use self::host::{HostDevice, HostQueue};
pub use self::options::DeviceOptions;
pub(crate) use self::owned::Owned;
pub(crate) use self::probe::DeviceInfo;
pub use self::validation::ValidationLog;
pub use self::wishes::DeviceWishes;
