//! The functions that stand in for the driver's.
//!
//! Each relies on its arguments being valid for the Vulkan function that it stands for. That is what
//! "a valid call" means in their safety comments.

pub mod barriers;
pub mod commands;
pub mod descriptors;
pub mod device;
pub mod memory;
pub mod objects;
pub mod physical;
pub mod pipelines;
pub mod plain;
pub mod pools;
pub mod progress;
pub mod queues;
pub mod render_passes;
pub mod resources;
pub mod transfers;

use std::ffi::c_void;

use ash::vk;

pub type Callbacks<'a> = *const vk::AllocationCallbacks<'a>;

/// Defines the hooks of commands that go down unchanged, each with what the log says of it.
macro_rules! logged {
    ($($hook:ident, $function:ident($($name:ident: $Type:ty),*) => $arguments:expr;)*) => {$(
        pub unsafe extern "system" fn $hook(commands: vk::CommandBuffer, $($name: $Type),*) {
            // SAFETY: a valid call.
            unsafe {
                let (call, next) = crate::context::enter!($function, commands);
                call.run_with(|| next(commands, $($name),*), || $arguments);
            }
        }
    )*};
}

pub(crate) use logged;

/// A range as the log gives it.
pub fn range_of(part: vk::ImageSubresourceRange) -> [u64; 5] {
    let aspects = part.aspect_mask.as_raw();
    [aspects, part.base_mip_level, part.level_count, part.base_array_layer, part.layer_count]
        .map(u64::from)
}

/// An entry of the function table.
#[derive(Clone, Copy)]
pub struct Hook {
    pub address: vk::PFN_vkVoidFunction,
    pub fallible: bool,
}

impl Hook {
    /// `F` must be a function pointer.
    pub const fn new<F: Copy>(function: F, fallible: bool) -> Self {
        assert!(size_of::<F>() == size_of::<vk::PFN_vkVoidFunction>());
        // SAFETY: the sizes agree, and calling the result is unsafe.
        Self { address: unsafe { std::mem::transmute_copy(&function) }, fallible }
    }
}

/// # Safety
/// `first` is null or points to `count` elements.
pub unsafe fn slice<'a, T>(first: *const T, count: u32) -> &'a [T] {
    match first.is_null() || count == 0 {
        true => &[],
        // SAFETY: the caller's promise.
        false => unsafe { std::slice::from_raw_parts(first, count as usize) },
    }
}

/// # Safety
/// `first` is null or a `pNext` chain that outlives the iterator.
pub unsafe fn chain(
    first: *const c_void,
) -> impl Iterator<Item = *mut vk::BaseOutStructure<'static>> {
    let some = |link: *mut vk::BaseOutStructure<'static>| (!link.is_null()).then_some(link);
    // SAFETY: the caller's promise.
    std::iter::successors(some(first.cast_mut().cast()), move |&at| some(unsafe { (*at).p_next }))
}

/// # Safety
/// As for [`chain`].
pub unsafe fn find<T: vk::TaggedStructure>(first: *const c_void) -> Option<*mut T> {
    // SAFETY: the caller's promise.
    unsafe { chain(first).find(|&link| (*link).s_type == T::STRUCTURE_TYPE).map(<*mut _>::cast) }
}
