//! A window's Vulkan surface.

use std::ffi::{CString, c_void};
use std::num::NonZeroU32;
use std::ptr::NonNull;
use std::sync::Arc;

use ash::{khr, vk};
use raw_window_handle::{
    HandleError, HasDisplayHandle, HasWindowHandle, RawDisplayHandle, RawWindowHandle,
    XcbDisplayHandle, XcbWindowHandle,
};

use super::choice::Offers;
use crate::device::Gpu;
use crate::error::{Error, Problem, Result};
use crate::plan::Queue;

type Handles = (RawDisplayHandle, RawWindowHandle);

pub(super) struct Surface {
    pub api: khr::surface::Instance,
    pub raw: vk::SurfaceKHR,
    gpu: Arc<Gpu>,
}

impl Surface {
    /// # Safety
    /// The window outlives the result.
    pub unsafe fn new(
        gpu: &Arc<Gpu>,
        window: &(impl HasDisplayHandle + HasWindowHandle),
    ) -> Result<Self> {
        let what = "presentation (see `DeviceOptions::presentation`, or `HostDevice::entry`)";
        let windows = gpu.windows.as_ref().ok_or(Problem::Unsupported { what })?;
        let absent = |_: HandleError| Error::SurfaceLost;
        let own = (
            window.display_handle().map_err(absent)?.as_raw(),
            window.window_handle().map_err(absent)?.as_raw(),
        );
        if gpu.info.workarounds.crashes_on_wayland && matches!(own.0, RawDisplayHandle::Wayland(_))
        {
            let fault =
                "it crashes on a Wayland window; open an X11 one, as by unsetting WAYLAND_DISPLAY";
            return Err(Problem::DriverFault { fault }.into());
        }

        // SwiftShader has xcb surfaces and no xlib ones, which are what winit hands out on X11.
        // SAFETY: the handles are those of a live window.
        let fallback = std::iter::once_with(|| unsafe { as_xcb(own) }).flatten();
        for handles in [own].into_iter().chain(fallback) {
            // SAFETY: the caller's promise.
            if let Some(surface) = unsafe { Self::create(gpu, windows, handles) }? {
                return Ok(surface);
            }
        }
        Err(Problem::Unsupported { what: "presentation to this kind of window" }.into())
    }

    pub fn offers(&self) -> Result<Offers> {
        let (Self { api, raw, .. }, physical) = (self, self.gpu.physical);
        // SAFETY: the device can present to the surface.
        unsafe {
            Ok(Offers {
                limits: (api.get_physical_device_surface_capabilities(physical, *raw))
                    .map_err(Error::from_call("vkGetPhysicalDeviceSurfaceCapabilitiesKHR"))?,
                formats: (api.get_physical_device_surface_formats(physical, *raw))
                    .map_err(Error::from_call("vkGetPhysicalDeviceSurfaceFormatsKHR"))?,
                modes: (api.get_physical_device_surface_present_modes(physical, *raw))
                    .map_err(Error::from_call("vkGetPhysicalDeviceSurfacePresentModesKHR"))?,
            })
        }
    }

    /// `None` if the device cannot present to such a surface.
    unsafe fn create(
        gpu: &Arc<Gpu>,
        (entry, extensions): &(ash::Entry, Vec<CString>),
        (display, window): Handles,
    ) -> Result<Option<Self>> {
        let Ok(needed) = ash_window::enumerate_required_extensions(display) else {
            return Ok(None);
        };
        // SAFETY: these are the names of extensions, as C strings.
        let is_enabled =
            |&name| extensions.contains(&unsafe { std::ffi::CStr::from_ptr(name) }.to_owned());
        if !needed.iter().all(is_enabled) {
            return Ok(None);
        }
        // SAFETY: the extensions are enabled, and the window outlives the surface.
        let raw =
            unsafe { ash_window::create_surface(entry, &gpu.instance, display, window, None) };
        let raw = raw.map_err(Error::from_call("surface creation"))?;
        let surface =
            Self { api: khr::surface::Instance::new(entry, &gpu.instance), raw, gpu: gpu.clone() };
        // SAFETY: the surface and the physical device are of one instance.
        let supported = unsafe {
            surface.api.get_physical_device_surface_support(
                gpu.physical,
                gpu.family(Queue::Graphics),
                raw,
            )
        };
        Ok(supported
            .map_err(Error::from_call("vkGetPhysicalDeviceSurfaceSupportKHR"))?
            .then_some(surface))
    }
}

impl Drop for Surface {
    fn drop(&mut self) {
        // SAFETY: its swapchains have been destroyed.
        unsafe { self.api.destroy_surface(self.raw, None) }
    }
}

/// The same X11 window, through the xcb connection beneath its xlib display.
///
/// # Safety
/// The handles are those of a live window.
unsafe fn as_xcb(handles: Handles) -> Option<Handles> {
    let (RawDisplayHandle::Xlib(display), RawWindowHandle::Xlib(window)) = handles else {
        return None;
    };
    type Connection = unsafe extern "C" fn(*mut c_void) -> *mut c_void;
    // SAFETY: that is the function's type. The connection belongs to the display, not the library.
    let connection = unsafe {
        let library = libloading::Library::new("libX11-xcb.so.1").ok()?;
        library.get::<Connection>(b"XGetXCBConnection\0").ok()?(display.display?.as_ptr())
    };
    let display = XcbDisplayHandle::new(Some(NonNull::new(connection)?), display.screen);
    #[allow(clippy::useless_conversion, reason = "an xlib id has 32 or 64 bits, by platform")]
    let window = XcbWindowHandle::new(NonZeroU32::new(window.window.try_into().ok()?)?);
    Some((display.into(), window.into()))
}
