//! How a test steers the layer.

use std::ffi::CStr;

use ash::vk;

use crate::Call;

/// The layer's name in its manifest.
pub const NAME: &CStr = c"VK_LAYER_FRAMEFUSE_test";

/// The symbol under which the library exports an [`Open`].
pub const OPEN: &CStr = c"framefuse_test_layer_open";

/// Starts a set of logs and counts, which lasts until it is [closed](Control::closer).
pub type Open = fn(&Settings) -> *const dyn Control;

/// What the layer feigns. By default it only counts.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// Whether calls are logged from the start.
    pub log: bool,
    /// Offers `VK_NV_fragment_coverage_to_color`. No coverage is really written.
    pub coverage: Option<Coverage>,
    /// Offers a compute-only queue family, whose one queue is really the first of family 0. Work
    /// runs in the order submitted, so a wait that is submitted before its signal never ends.
    pub compute_family: bool,
    /// Offers a lazily allocated memory type to transient attachments.
    pub lazy_memory: bool,
    /// Gives depth images and multisampled ones each a memory type of their own, images an
    /// alignment that depends on their format, and the device a coarse `bufferImageGranularity`.
    /// Only the alignment of `R8G8B8A8_SINT`, 64 KiB, is coarser still.
    pub picky_memory: bool,
    /// Lets a timeline report only what the host has waited for, and logs the host's writes to
    /// mapped buffers. Each submit really waits for its work, so its signals must come first.
    pub keep_in_flight: bool,
    /// The highest Vulkan version that a device reports.
    pub api_version: Option<u32>,
    /// Device extensions to leave out of the list.
    pub hidden_extensions: Vec<&'static CStr>,
}

/// Which coverage-to-colour state is dynamic, if the driver has `VK_EXT_extended_dynamic_state3`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Coverage {
    /// `extendedDynamicState3CoverageToColorEnable`
    pub dynamic_enable: bool,
    /// `extendedDynamicState3CoverageToColorLocation`
    pub dynamic_location: bool,
}

impl Coverage {
    /// Both are dynamic.
    pub const DYNAMIC: Self = Self { dynamic_enable: true, dynamic_location: true };
}

/// A call to fail.
///
/// It does not reach the driver, and any handles that it should give are null. The exceptions are
/// those that Vulkan says take effect: a suboptimal call, and a present that the surface rejects.
///
/// The validation layer takes a submit that ran out of memory for one that runs, and then objects
/// when its resources are destroyed. Test that fault with validation off.
#[derive(Clone, Debug)]
pub struct Fault {
    pub(crate) functions: Option<Vec<&'static str>>,
    pub(crate) except: Option<&'static str>,
    pub(crate) spared: u64,
    pub(crate) lasting: bool,
    pub(crate) result: vk::Result,
}

impl Fault {
    /// Fails the next call of any function that can fail, except two that the validation layer
    /// needs for itself: `vkEnumeratePhysicalDevices` and
    /// `vkGetPhysicalDeviceImageFormatProperties2`. Fail those by name, with validation off.
    pub fn any(result: vk::Result) -> Self {
        Self { functions: None, except: None, spared: 0, lasting: false, result }
    }

    /// Fails the next call of one function, such as `vkCreateImage`.
    pub fn of(function: &'static str, result: vk::Result) -> Self {
        Self::among(&[function], result)
    }

    /// Fails the next call of any of these functions.
    pub fn among(functions: &[&'static str], result: vk::Result) -> Self {
        Self { functions: Some(functions.to_vec()), ..Self::any(result) }
    }

    /// Fails every call that can report a lost device, once the driver has finished its work.
    pub fn lost_device() -> Self {
        let functions = [
            "vkQueueSubmit",
            "vkQueueSubmit2",
            "vkQueueWaitIdle",
            "vkDeviceWaitIdle",
            "vkWaitSemaphores",
            "vkGetSemaphoreCounterValue",
            "vkWaitForFences",
            "vkGetFenceStatus",
            "vkGetQueryPoolResults",
            "vkCreateSwapchainKHR",
            "vkAcquireNextImageKHR",
            "vkQueuePresentKHR",
        ];
        Self::among(&functions, vk::Result::ERROR_DEVICE_LOST).lasting()
    }

    /// Fails every call that can report a lost surface.
    pub fn lost_surface() -> Self {
        let functions = [
            "vkGetPhysicalDeviceSurfaceSupportKHR",
            "vkGetPhysicalDeviceSurfaceCapabilitiesKHR",
            "vkGetPhysicalDeviceSurfaceFormatsKHR",
            "vkGetPhysicalDeviceSurfacePresentModesKHR",
            "vkCreateSwapchainKHR",
            "vkAcquireNextImageKHR",
            "vkQueuePresentKHR",
        ];
        Self::among(&functions, vk::Result::ERROR_SURFACE_LOST_KHR).lasting()
    }

    /// Lets `n` such calls pass first, as [`Iterator::nth`] counts.
    #[must_use]
    pub fn nth(self, n: u64) -> Self {
        Self { spared: n, ..self }
    }

    /// Never fails `function`.
    #[must_use]
    pub fn except(self, function: &'static str) -> Self {
        Self { except: Some(function), ..self }
    }

    pub(crate) fn covers(&self, function: &'static str) -> bool {
        match &self.functions {
            _ if self.except == Some(function) => false,
            Some(chosen) => chosen.contains(&function),
            None => !matches!(
                function,
                "vkEnumeratePhysicalDevices" | "vkGetPhysicalDeviceImageFormatProperties2"
            ),
        }
    }

    /// Fails every later such call too.
    #[must_use]
    pub fn lasting(self) -> Self {
        Self { lasting: true, ..self }
    }
}

/// How many objects of one kind have come and gone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Objects {
    /// Created or allocated with success.
    pub created: u64,
    /// Destroyed or freed. Command buffers also go with their pool.
    pub destroyed: u64,
}

/// One test's logs and counts.
///
/// The library has an allocator of its own, so data crosses over only on loan. Both sides come from
/// one run of the compiler, and so agree on its layout.
pub trait Control: Send + Sync {
    /// Claims the instances that this thread creates with the layer from now on.
    fn attach(&self);
    /// Starts or stops logging.
    fn set_logging(&self, on: bool);
    /// Logs that the host reads mapped memory at this address.
    fn log_host_read(&self, address: usize);
    /// Shows each logged call, and forgets it.
    fn drain_calls(&self, visit: &mut dyn FnMut(&Call));
    /// Shows each function that the layer knows, with the number of its calls.
    fn counts(&self, visit: &mut dyn FnMut(&'static str, u64));
    /// Shows each kind of object that has been created.
    fn objects(&self, visit: &mut dyn FnMut(vk::ObjectType, Objects));
    /// The bytes of device memory that are allocated.
    fn live_bytes(&self) -> u64;
    /// Adds a fault.
    ///
    /// # Errors
    /// The first function that it names which the layer does not know, or which cannot fail.
    fn fail(&self, fault: &Fault) -> Result<(), &'static str>;
    /// Removes every fault, and shows the function of each call that was failed.
    fn drain_faults(&self, visit: &mut dyn FnMut(&'static str));
    /// The function that ends the test's part; its instances work on. It takes what [`Open`] gave,
    /// which must not be used again.
    fn closer(&self) -> unsafe fn(*const dyn Control);
}
