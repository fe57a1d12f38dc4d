//! What the engine would like a device to be created with.

use std::ffi::{CString, c_char};
use std::sync::{Mutex, PoisonError};

use framefuse::DeviceWishes;

use crate::features::{self, FfuseFeatures};
use crate::input::{flags, given, growable, read, write};
use crate::status::{FfuseResult, c_string, call};
use crate::table::{self, handle};
use crate::vulkan::*;

/// The extensions and features that the engine would like on one physical device.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct FfuseWishes {
    /// 0 is the null handle.
    pub id: u64,
}

handle!(FfuseWishes => Wishes);

pub(crate) struct Wishes {
    wishes: Mutex<DeviceWishes>,
    extensions: Vec<*const c_char>,
    features: Vec<*const c_char>,
    _feature_names: Vec<CString>,
}

// SAFETY: its pointers lead to constants or into memory that it owns, changed only under the lock.
unsafe impl Send for Wishes {}
// SAFETY: as for `Send`.
unsafe impl Sync for Wishes {}

/// The physical device to ask.
#[repr(C)]
pub struct FfuseWishesInfo {
    /// The size of this struct.
    pub struct_size: usize,
    /// The host's loader. The library links to none of its own.
    pub get_instance_proc_addr: PFN_vkGetInstanceProcAddr,
    /// The instance.
    pub instance: VkInstance,
    /// The physical device.
    pub physical_device: VkPhysicalDevice,
    /// The `apiVersion` that the instance was created with; 0 is Vulkan 1.3.
    pub api_version: u32,
    /// Features not to ask for.
    pub without: FfuseFeatures,
    /// Whether to ask for the features of GPU-driven frames as well, from runtime-sized arrays to ray
    /// queries. Some need a `VkPhysicalDeviceVulkan12Features` in the chain that they are added to.
    pub gpu_driven: VkBool32,
    /// Zero. It fills what would be padding.
    pub reserved: u32,
}

growable!(FfuseWishesInfo.reserved);

/// The wishes by name, valid until they are destroyed.
#[repr(C)]
pub struct FfuseWishList {
    /// The size of this struct.
    pub struct_size: usize,
    /// The device extensions.
    pub extensions: *const *const c_char,
    /// Their number.
    pub extension_count: usize,
    /// The feature bits, as the Vulkan specification spells them.
    pub features: *const *const c_char,
    /// Their number.
    pub feature_count: usize,
}

growable!(FfuseWishList.feature_count);

/// Asks a physical device what it offers. `FFUSE_ERROR_UNAVAILABLE` means that it will not do.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_wishes_create(
    info: *const FfuseWishesInfo,
    out: Option<&mut FfuseWishes>,
) -> FfuseResult {
    table::create(out, || {
        // SAFETY: the C contract.
        let wishes = unsafe {
            let info = read(info)?;
            flags(info.reserved, 0, "reserved")?;
            let ask =
                if info.gpu_driven != 0 { DeviceWishes::gpu_driven } else { DeviceWishes::new };
            ask(
                &load_instance(info.get_instance_proc_addr, info.instance)?,
                api_version(info.api_version),
                not_null(info.physical_device, "physical_device")?,
                features::from_bits(info.without)?,
            )
        }?;
        let names = Vec::from_iter(wishes.features().map(c_string));
        Ok(Wishes {
            extensions: wishes.extensions().iter().map(|name| name.as_ptr()).collect(),
            features: names.iter().map(|name| name.as_ptr()).collect(),
            _feature_names: names,
            wishes: Mutex::new(wishes),
        })
    })
}

/// Adds the wishes to the host's own create info. A bit whose structure is already in the chain is
/// set there, so the chain must be writable. The result points into `wishes`, and is valid until
/// they are destroyed or added again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_wishes_add_to(
    wishes: FfuseWishes,
    create_info: Option<&mut VkDeviceCreateInfo<'_>>,
) -> FfuseResult {
    call(|| {
        let (wishes, info) = (table::get(wishes)?, given(create_info, "create_info")?);
        let mut wishes = wishes.wishes.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: the C contract, under which the caller minds how long the result lives.
        unsafe {
            let amended = wishes.add_to(*info);
            std::ptr::from_mut(info).cast::<VkDeviceCreateInfo<'_>>().write(amended);
        }
        Ok(())
    })
}

/// Lists the wishes, for a host that enables them in its own way.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_wishes_list(
    wishes: FfuseWishes,
    out: *mut FfuseWishList,
) -> FfuseResult {
    call(|| {
        let wishes = table::get(wishes)?;
        let list = FfuseWishList {
            struct_size: 0,
            extensions: wishes.extensions.as_ptr(),
            extension_count: wishes.extensions.len(),
            features: wishes.features.as_ptr(),
            feature_count: wishes.features.len(),
        };
        // SAFETY: the C contract.
        unsafe { write(out, &list) }
    })
}

/// Destroys the wishes. Keep them until `ffuse_device_adopt` has read the create info.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_wishes_destroy(wishes: FfuseWishes) -> FfuseResult {
    table::destroy(wishes)
}
