//! What the layer knows of each instance and device, and the way of a call through it.

use std::collections::HashMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock};

use ash::vk::{self, Handle};

use crate::flight::Flight;
use crate::functions::{COUNT, NAMES};
use crate::hooks::queues::FeignedQueue;
use crate::state::{State, lock};
use crate::{Arguments, Call, Shape};

/// An instance with its physical devices, or a device with its queues and command buffers.
pub(crate) struct Context {
    pub state: Arc<State>,
    /// The functions of the next layer down, in the order of [`NAMES`].
    pub next: [vk::PFN_vkVoidFunction; COUNT],
    pub owner: Owner,
    /// The index of the feigned queue family.
    pub compute_family: Option<u32>,
    pub compute_queue: OnceLock<FeignedQueue>,
    /// The index of the feigned memory type, and that of the real one behind it.
    pub lazy_type: Option<(u32, u32)>,
    /// The index of the first of two feigned types for picky images, and that of the real one.
    pub picky_types: Option<(u32, u32)>,
    pub flight: Mutex<Flight>,
    /// Held for each use of a queue, as two handles may stand for one.
    pub queue_lock: Mutex<()>,
    pub tables: Mutex<Tables>,
}

#[derive(Clone, Copy)]
pub(crate) enum Owner {
    Instance(vk::Instance, vk::PFN_vkGetInstanceProcAddr),
    Device(vk::Device, vk::PFN_vkGetDeviceProcAddr),
}

/// What later calls need to know of a device's objects.
#[derive(Default)]
pub(crate) struct Tables {
    pub queue_families: HashMap<vk::Queue, u32>,
    pub pool_families: HashMap<vk::CommandPool, u32>,
    pub pools: HashMap<vk::CommandBuffer, vk::CommandPool>,
    pub shapes: HashMap<u64, Shape>,
    pub memory: HashMap<vk::DeviceMemory, Allocation>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Allocation {
    pub bytes: u64,
    /// As asked for, so it may be feigned.
    pub memory_type: u32,
    /// The address of its first byte, if all of it is mapped.
    pub mapped: Option<usize>,
}

/// By the loader's dispatch table, which an instance or a device shares with its children.
static CONTEXTS: RwLock<Vec<(usize, Arc<Context>)>> = RwLock::new(Vec::new());

/// # Safety
/// `handle` is live and dispatchable, so it points to the address of its dispatch table.
pub(crate) unsafe fn dispatch_table(handle: impl Handle) -> usize {
    // SAFETY: the caller's promise.
    unsafe { *(handle.as_raw() as *const usize) }
}

impl Context {
    pub fn new(state: Arc<State>, owner: Owner, next: [vk::PFN_vkVoidFunction; COUNT]) -> Self {
        Self {
            state,
            next,
            owner,
            compute_family: None,
            compute_queue: OnceLock::new(),
            lazy_type: None,
            picky_types: None,
            flight: Mutex::default(),
            queue_lock: Mutex::default(),
            tables: Mutex::default(),
        }
    }

    pub fn register(self, table: usize) {
        CONTEXTS.write().unwrap_or_else(PoisonError::into_inner).push((table, Arc::new(self)));
    }

    pub fn unregister(table: usize) {
        CONTEXTS.write().unwrap_or_else(PoisonError::into_inner).retain(|own| own.0 != table);
    }

    /// # Safety
    /// As for [`dispatch_table`].
    pub unsafe fn of(handle: impl Handle) -> Arc<Self> {
        // SAFETY: the caller's promise.
        let table = unsafe { dispatch_table(handle) };
        let contexts = CONTEXTS.read().unwrap_or_else(PoisonError::into_inner);
        let found = contexts.iter().find(|own| own.0 == table);
        found.expect("the handle was created through the layer").1.clone()
    }

    /// # Safety
    /// `F` is the type of that function.
    pub unsafe fn function<F: Copy>(&self, index: usize) -> F {
        let function = self.next[index].unwrap_or_else(|| panic!("there is no {}", NAMES[index]));
        // SAFETY: the caller's promise.
        unsafe { std::mem::transmute_copy(&function) }
    }

    /// A lost device runs nothing more, so its owner may destroy what the driver was still using.
    fn finish_work(&self) {
        if let Owner::Device(device, _) = self.owner {
            let _queues = lock(&self.queue_lock);
            // SAFETY: the device is live, and the lock keeps other threads off its queues.
            _ = unsafe { next!(self, PFN_vkDeviceWaitIdle)(device) };
        }
    }
}

/// The next layer's function of this type.
macro_rules! next {
    ($context:expr, $function:ident) => {
        $context.function::<ash::vk::$function>(crate::context::index!($function))
    };
}

/// The position in the table of the function of this type.
macro_rules! index {
    ($function:ident) => {
        crate::functions::Function::$function as usize
    };
}

/// Starts a call of the function of this type. Gives an [`Entered`], and the next layer's function.
macro_rules! enter {
    ($function:ident, $handle:expr) => {{
        let call = crate::context::Entered::new(crate::context::index!($function), $handle);
        let next = crate::context::next!(call, $function);
        (call, next)
    }};
}

pub(crate) use {enter, index, next};

/// A call on its way down.
pub(crate) struct Entered {
    context: Arc<Context>,
    function: usize,
    commands: Option<vk::CommandBuffer>,
}

impl std::ops::Deref for Entered {
    type Target = Context;

    fn deref(&self) -> &Context {
        &self.context
    }
}

impl Entered {
    /// # Safety
    /// As for [`dispatch_table`].
    pub unsafe fn new<H: Handle + Copy>(function: usize, handle: H) -> Self {
        let commands = (H::TYPE == vk::ObjectType::COMMAND_BUFFER)
            .then(|| vk::CommandBuffer::from_raw(handle.as_raw()));
        // SAFETY: the caller's promise.
        Self { context: unsafe { Context::of(handle) }, function, commands }
    }

    /// Counts the call, makes it unless it is to fail, and logs it.
    pub fn run<R: Returned>(&self, down: impl FnOnce() -> R) -> R {
        self.run_with(down, || Arguments::Other)
    }

    /// Like [`run`](Self::run). `arguments` is asked afterwards, and only for the log.
    pub fn run_with<R: Returned>(
        &self,
        down: impl FnOnce() -> R,
        arguments: impl FnOnce() -> Arguments,
    ) -> R {
        let returned = pass(&self.state, self.function, self.commands, down, arguments);
        if returned.result() == vk::Result::ERROR_DEVICE_LOST {
            self.finish_work();
        }
        returned
    }
}

/// The part of [`Entered::run_with`] that needs no context.
pub(crate) fn pass<R: Returned>(
    state: &State,
    index: usize,
    commands: Option<vk::CommandBuffer>,
    down: impl FnOnce() -> R,
    arguments: impl FnOnce() -> Arguments,
) -> R {
    use vk::Result as Code;
    let function = NAMES[index];
    state.counts[index].fetch_add(1, Relaxed);
    let returned = match R::FALLIBLE.then(|| state.fault(function)).flatten() {
        None => down(),
        Some(fault) => {
            let rejected = index == index!(PFN_vkQueuePresentKHR)
                && matches!(fault, Code::ERROR_OUT_OF_DATE_KHR | Code::ERROR_SURFACE_LOST_KHR);
            let real = (rejected || fault == Code::SUBOPTIMAL_KHR).then(|| down().result());
            R::from_result(real.filter(|real| real.as_raw() < 0).unwrap_or(fault))
        }
    };
    if state.is_logging() {
        state.log(Call { function, commands, arguments: arguments(), result: returned.result() });
    }
    returned
}

/// What a Vulkan function returns.
pub(crate) trait Returned: Copy {
    const FALLIBLE: bool;
    fn from_result(result: vk::Result) -> Self;
    fn result(self) -> vk::Result;
}

impl Returned for () {
    const FALLIBLE: bool = false;

    fn from_result(_: vk::Result) {}

    fn result(self) -> vk::Result {
        vk::Result::SUCCESS
    }
}

impl Returned for vk::DeviceAddress {
    const FALLIBLE: bool = false;

    fn from_result(_: vk::Result) -> Self {
        0
    }

    fn result(self) -> vk::Result {
        vk::Result::SUCCESS
    }
}

impl Returned for vk::Result {
    const FALLIBLE: bool = true;

    fn from_result(result: vk::Result) -> Self {
        result
    }

    fn result(self) -> vk::Result {
        self
    }
}

#[cfg(test)]
mod tests {
    use ash::vk::Result as Code;

    use super::*;
    use crate::{Control, Fault, Settings};

    #[test]
    fn only_the_faults_that_take_effect_reach_the_driver() {
        let (acquire, present) = (index!(PFN_vkAcquireNextImageKHR), index!(PFN_vkQueuePresentKHR));
        for (function, fault, takes_effect) in [
            (acquire, Code::SUBOPTIMAL_KHR, true),
            (acquire, Code::ERROR_OUT_OF_DATE_KHR, false),
            (present, Code::ERROR_OUT_OF_DATE_KHR, true),
            (present, Code::ERROR_SURFACE_LOST_KHR, true),
            (present, Code::ERROR_OUT_OF_HOST_MEMORY, false),
        ] {
            let (state, mut reached) = (State::new(&Settings::default()), false);
            state.fail(&Fault::of(NAMES[function], fault)).unwrap();
            let down = || {
                reached = true;
                Code::SUCCESS
            };
            assert_eq!(pass(&state, function, None, down, || Arguments::Other), fault);
            assert_eq!(reached, takes_effect, "{fault:?} in {}", NAMES[function]);
        }
    }
}
