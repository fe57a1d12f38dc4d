//! A test's handle to the test layer, which sits between the validation layer and the driver.

#![allow(unsafe_code, reason = "the layer is a shared library")]

mod calls;

use std::collections::BTreeMap;
use std::sync::LazyLock;

use framefuse::{DeviceOptions, vk};
pub use framefuse_test_layer::{
    Arguments, Attachment, Barrier, Binding, Call, Coverage, Descriptor, DescriptorWrite, Fault,
    Objects, Pipeline, Region, RenderPass, Settings, Shape, Submit, Subpass,
};
use framefuse_test_layer::{Control, NAME, OPEN, Open};

pub use self::calls::Calls;
use crate::Gpu;

/// The entry point of the library that Cargo built with this program. It is never unloaded.
static LIBRARY: LazyLock<Open> = LazyLock::new(|| {
    let name = libloading::library_filename("framefuse_test_layer");
    let path = std::env::current_exe().unwrap().with_file_name(name);
    // SAFETY: the library runs nothing when it is loaded, and exports that symbol with that type.
    unsafe {
        let library = libloading::Library::new(path).unwrap_or_else(|error| panic!("{error}"));
        *Box::leak(Box::new(library)).get::<Open>(OPEN.to_bytes_with_nul()).unwrap()
    }
});

/// The settings, log, counts and faults of the devices made from it, and of no others. It can be
/// used before they exist and after they are gone.
///
/// The layer never uses the test program's allocator.
#[derive(Debug)]
pub struct Layer(*const dyn Control);

// SAFETY: it owns a share of a `Control`, which is `Send` and `Sync`.
unsafe impl Send for Layer {}
// SAFETY: as for `Send`.
unsafe impl Sync for Layer {}

impl Layer {
    /// A layer that has seen no call yet.
    pub fn new(settings: Settings) -> Self {
        Self(LIBRARY(&settings))
    }

    fn control(&self) -> &dyn Control {
        // SAFETY: it stays open until `self` is dropped.
        unsafe { &*self.0 }
    }

    /// A validated device over this layer.
    pub fn gpu(&self) -> Gpu {
        Gpu::with_options(&self.device_options())
    }

    /// The kit's [`device_options`](crate::device_options), with this layer. They hold for devices
    /// that this thread creates, until it asks another layer for its options.
    pub fn device_options(&self) -> DeviceOptions {
        self.control().attach();
        let mut options = crate::device_options();
        options.layers.push(NAME.into());
        options
    }

    /// Starts or stops logging. Counting goes on.
    pub fn set_logging(&self, on: bool) {
        self.control().set_logging(on);
    }

    /// Logs that the test reads these mapped bytes, which no call would show.
    pub fn log_host_read(&self, bytes: &[u8]) {
        self.control().log_host_read(bytes.as_ptr().addr());
    }

    /// The calls logged since this was last asked.
    pub fn take_calls(&self) -> Calls {
        let mut calls = Vec::new();
        self.control().drain_calls(&mut |call| calls.push(call.clone()));
        Calls(calls)
    }

    /// All calls of a function so far. Panics if the layer does not know it.
    #[track_caller]
    pub fn count(&self, function: &str) -> u64 {
        let mut found = None;
        self.control()
            .counts(&mut |name, count| found = found.or((name == function).then_some(count)));
        found.unwrap_or_else(|| panic!("the layer does not know {function}"))
    }

    /// The calls so far of each function that the layer knows.
    pub fn counts(&self) -> BTreeMap<&'static str, u64> {
        let mut counts = BTreeMap::new();
        self.control().counts(&mut |name, count| _ = counts.insert(name, count));
        counts
    }

    /// The objects created and destroyed so far, by kind. Descriptor sets are not among them.
    pub fn objects(&self) -> BTreeMap<vk::ObjectType, Objects> {
        let mut all = BTreeMap::new();
        self.control().objects(&mut |kind, objects| _ = all.insert(kind, objects));
        all
    }

    /// Creates less destroys, for each kind in which they differ.
    pub fn live_objects(&self) -> BTreeMap<vk::ObjectType, i64> {
        let live = |(kind, own): (_, Objects)| (kind, own.created as i64 - own.destroyed as i64);
        self.objects().into_iter().map(live).filter(|&(_, live)| live != 0).collect()
    }

    /// The bytes of device memory that are allocated.
    pub fn live_bytes(&self) -> u64 {
        self.control().live_bytes()
    }

    /// Adds a fault, which counts calls from now. Panics if it names a function that cannot fail.
    #[track_caller]
    pub fn fail(&self, fault: Fault) {
        if let Err(function) = self.control().fail(&fault) {
            panic!("the layer cannot fail {function}");
        }
    }

    /// Removes every fault. Returns the function of each call that was failed since the last time.
    pub fn stop_failing(&self) -> Vec<&'static str> {
        let mut hits = Vec::new();
        self.control().drain_faults(&mut |function| hits.push(function));
        hits
    }
}

impl Drop for Layer {
    fn drop(&mut self) {
        // SAFETY: the pointer came from the library, and is not used again.
        unsafe { self.control().closer()(self.0) }
    }
}
