//! Reading results on the CPU.

use std::ffi::c_void;

use framefuse::{AnyResource, Frame, Readback};

use crate::device::Child;
use crate::frame::{FfuseFrame, FfuseResource, Resources};
use crate::input::given;
use crate::regions::FfuseRegion;
use crate::status::{FfuseResult, Result, call};
use crate::table::{self, Handle, handle};

/// Bytes that a frame copies for the CPU. They can be read once that frame has finished.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct FfuseReadback {
    /// 0 is the null handle.
    pub id: u64,
}

handle!(FfuseReadback => Child<Readback>);

/// Bytes that a handle owns. They are valid until it is destroyed.
#[repr(C)]
pub struct FfuseBytes {
    /// The first byte.
    pub data: *const c_void,
    /// Their number.
    pub size: usize,
}

impl FfuseBytes {
    const NONE: Self = Self { data: std::ptr::null(), size: 0 };

    pub(crate) fn new<T>(items: &[T]) -> Self {
        Self { data: items.as_ptr().cast(), size: size_of_val(items) }
    }
}

/// Copies a buffer or an image for the CPU, as it is at this point of the frame. Texels are packed
/// as by `ffuse_frame_copy`. Destroy the result, whatever becomes of the frame.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_frame_read(
    frame: FfuseFrame,
    resource: FfuseResource,
    out: Option<&mut FfuseReadback>,
) -> FfuseResult {
    declare_result(frame, out, |frame, resources| {
        Ok(match resources.any(resource)? {
            AnyResource::Image(image) => frame.read_image(image),
            _ => frame.read_buffer(resources.buffer(resource)?),
        })
    })
}

/// Like `ffuse_frame_read`, for a region of one mip, such as the pixel under the mouse.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_frame_read_region(
    frame: FfuseFrame,
    image: FfuseResource,
    region: FfuseRegion,
    out: Option<&mut FfuseReadback>,
) -> FfuseResult {
    declare_result(frame, out, |frame, resources| {
        Ok(frame.read_region(resources.image(image)?, region.checked()?))
    })
}

/// The body of a function that gives a handle to something that the frame will find out.
pub(crate) fn declare_result<T, H: Handle<Object = Child<T>>>(
    frame: FfuseFrame,
    out: Option<&mut H>,
    declare: impl FnOnce(&mut Frame<'static>, &Resources) -> Result<T>,
) -> FfuseResult {
    let out = table::cleared(out);
    call(|| {
        frame.with(|open| {
            let device = open.device();
            open.declare(|frame, resources| {
                let out = given(out, "out")?;
                let object = declare(frame, resources)?;
                *out = table::insert(Child { object, device });
                Ok(())
            })
        })
    })
}

/// Gives the bytes if the frame has finished, and null if it has not. This never waits.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_readback_poll(
    readback: FfuseReadback,
    out: Option<&mut FfuseBytes>,
) -> FfuseResult {
    table::query(readback, out, |readback| {
        Ok(readback.object.poll()?.map_or(FfuseBytes::NONE, FfuseBytes::new))
    })
}

/// Waits for the frame and gives the bytes. If the host submitted the frame, it must have called
/// `ffuse_in_flight_finished`.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_readback_wait(
    readback: FfuseReadback,
    out: Option<&mut FfuseBytes>,
) -> FfuseResult {
    table::query(readback, out, |readback| Ok(FfuseBytes::new(readback.object.wait()?)))
}

/// Destroys the read-back, at any time.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_readback_destroy(readback: FfuseReadback) -> FfuseResult {
    table::destroy(readback)
}
