//! Counting objects as they come and go.

use ash::vk::{self, Handle};

use super::plain::Index;
use super::{Callbacks, Hook, slice};
use crate::Arguments;
use crate::context::{Entered, enter};

type Create<P, I, H> = unsafe extern "system" fn(P, I, Callbacks<'static>, *mut H) -> vk::Result;
type Destroy<P, H> = unsafe extern "system" fn(P, H, Callbacks<'static>);

impl Entered {
    /// Runs a call that creates `count` objects. They are null if it is made to fail.
    ///
    /// # Safety
    /// `out` has room for them.
    pub unsafe fn create<H: Handle + Copy>(
        &self,
        (out, count): (*mut H, u32),
        down: impl FnOnce() -> vk::Result,
        arguments: impl FnOnce() -> Arguments,
    ) -> vk::Result {
        // SAFETY: the caller's promise, and a null handle is all zeros.
        unsafe { out.write_bytes(0, count as usize) };
        let result = self.run_with(down, arguments);
        // SAFETY: the caller's promise.
        let made = unsafe { slice(out, count) }.iter().filter(|handle| !handle.is_null()).count();
        // Pipelines and shaders that are made together can fail one by one.
        let partly = matches!(H::TYPE, vk::ObjectType::PIPELINE | vk::ObjectType::SHADER_EXT);
        if made > 0 && (result == vk::Result::SUCCESS || partly) {
            self.state.created(H::TYPE, made);
        }
        result
    }

    /// Runs a call that destroys an object, which may be null.
    pub fn destroy<H: Handle + Copy>(&self, handle: H, down: impl FnOnce()) {
        // Logged first, as another thread's new object may get the handle once this one is gone.
        self.run_with(|| (), || Arguments::Destroy(handle.as_raw()));
        down();
        self.state.destroyed(H::TYPE, usize::from(!handle.is_null()));
    }
}

/// The hook for a function of the usual form. The second argument only lends its type.
pub const fn creator<const F: usize, P: Handle + Copy, I, H: Handle + Copy>(
    _: Index<F>,
    _: Option<Create<P, I, H>>,
) -> Hook {
    Hook::new::<Create<P, I, H>>(create::<F, P, I, H>, true)
}

/// As [`creator`].
pub const fn destroyer<const F: usize, P: Handle + Copy, H: Handle + Copy>(
    _: Index<F>,
    _: Option<Destroy<P, H>>,
) -> Hook {
    Hook::new::<Destroy<P, H>>(destroy::<F, P, H>, false)
}

unsafe extern "system" fn create<const F: usize, P: Handle + Copy, I, H: Handle + Copy>(
    parent: P,
    info: I,
    callbacks: Callbacks<'static>,
    out: *mut H,
) -> vk::Result {
    // SAFETY: a valid call, of the function whose type the table gave.
    unsafe {
        let call = Entered::new(F, parent);
        let next = call.function::<Create<P, I, H>>(F);
        call.create((out, 1), || next(parent, info, callbacks, out), || Arguments::Other)
    }
}

unsafe extern "system" fn destroy<const F: usize, P: Handle + Copy, H: Handle + Copy>(
    parent: P,
    handle: H,
    callbacks: Callbacks<'static>,
) {
    // SAFETY: a valid call, of the function whose type the table gave.
    unsafe {
        let call = Entered::new(F, parent);
        call.destroy(handle, || call.function::<Destroy<P, H>>(F)(parent, handle, callbacks));
    }
}

/// Sets are not counted as objects, as they go with their pool.
pub unsafe extern "system" fn allocate_descriptor_sets(
    device: vk::Device,
    info: *const vk::DescriptorSetAllocateInfo<'_>,
    sets: *mut vk::DescriptorSet,
) -> vk::Result {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkAllocateDescriptorSets, device);
        sets.write_bytes(0, (*info).descriptor_set_count as usize);
        call.run(|| next(device, info, sets))
    }
}

pub unsafe extern "system" fn set_name(
    device: vk::Device,
    info: *const vk::DebugUtilsObjectNameInfoEXT<'_>,
) -> vk::Result {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkSetDebugUtilsObjectNameEXT, device);
        let (handle, mut real) = ((*info).object_handle, *info);
        if real.object_type == vk::ObjectType::QUEUE {
            real.object_handle = call.real_queue(vk::Queue::from_raw(handle)).as_raw();
        }
        let name = || real.object_name_as_c_str().unwrap_or_default().to_string_lossy().into();
        call.run_with(|| next(device, &real), || Arguments::Name { handle, name: name() })
    }
}
