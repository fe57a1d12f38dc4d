//! Declaring copies, blits and clears.

use std::ffi::c_char;

use framefuse::{AnyResource, TransferBuilder};

use crate::frame::{FfuseFrame, FfuseResource, Resources};
use crate::input::{text, wrong};
use crate::status::{FfuseResult, Result};
use crate::uses::{self, FfuseClear};
use crate::vulkan::*;

/// # Safety
/// The C contract.
pub(crate) unsafe fn transfer(
    frame: FfuseFrame,
    name: *const c_char,
    declare: impl FnOnce(TransferBuilder<'_>, &Resources) -> Result<()>,
) -> FfuseResult {
    // SAFETY: the caller's promise.
    frame.declare(|frame, all| declare(frame.transfer(unsafe { text(name, "name") }?), all))
}

/// Copies all of `from`. Images have one format, extent and sample count. A buffer is used from its
/// start, and holds an image tightly packed: mip after mip, and within a mip layer after layer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_copy(
    frame: FfuseFrame,
    name: *const c_char,
    from: FfuseResource,
    to: FfuseResource,
) -> FfuseResult {
    use AnyResource::Image;
    let copy = |pass: TransferBuilder<'_>, all: &Resources| {
        match (all.any(from)?, all.any(to)?) {
            (Image(from), Image(to)) => pass.copy_image(from, to),
            (Image(from), _) => pass.copy_image_to_buffer(from, all.buffer(to)?),
            (_, Image(to)) => pass.copy_buffer_to_image(all.buffer(from)?, to),
            _ => pass.copy_buffer(all.buffer(from)?, all.buffer(to)?),
        }
        Ok(())
    };
    // SAFETY: the C contract.
    unsafe { transfer(frame, name, copy) }
}

/// Copies a range of one buffer into another.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_copy_range(
    frame: FfuseFrame,
    name: *const c_char,
    from: FfuseResource,
    from_offset: VkDeviceSize,
    to: FfuseResource,
    to_offset: VkDeviceSize,
    bytes: VkDeviceSize,
) -> FfuseResult {
    // SAFETY: the C contract.
    unsafe {
        transfer(frame, name, |pass, all| {
            let (from, to) = (all.buffer(from)?, all.buffer(to)?);
            pass.copy_buffer_range(from, from_offset, to, to_offset, bytes);
            Ok(())
        })
    }
}

/// Scales one mip of an image onto one mip of another, converting the format.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_blit(
    frame: FfuseFrame,
    name: *const c_char,
    from: FfuseResource,
    to: FfuseResource,
    filter: VkFilter,
) -> FfuseResult {
    // SAFETY: the C contract.
    unsafe {
        transfer(frame, name, |pass, all| {
            pass.blit(all.image(from)?, all.image(to)?, uses::filter(filter)?);
            Ok(())
        })
    }
}

/// Fills every other mip of a whole image from mip 0, by a chain of linear blits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_generate_mips(
    frame: FfuseFrame,
    name: *const c_char,
    image: FfuseResource,
) -> FfuseResult {
    // SAFETY: the C contract.
    unsafe {
        transfer(frame, name, |pass, all| all.whole_image(image).map(|i| pass.generate_mips(i)))
    }
}

/// Clears an image outside any raster pass.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_clear_image(
    frame: FfuseFrame,
    name: *const c_char,
    image: FfuseResource,
    clear: FfuseClear,
) -> FfuseResult {
    // SAFETY: the C contract.
    unsafe {
        transfer(frame, name, |pass, all| {
            let value = clear.checked()?.ok_or_else(|| wrong("`clear.kind` is not set"))?;
            pass.clear_image(all.image(image)?, value);
            Ok(())
        })
    }
}

/// Fills a buffer with one 32-bit value. Its size must be a multiple of four bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_fill_buffer(
    frame: FfuseFrame,
    name: *const c_char,
    buffer: FfuseResource,
    value: u32,
) -> FfuseResult {
    // SAFETY: the C contract.
    unsafe {
        transfer(frame, name, |pass, all| all.buffer(buffer).map(|b| pass.fill_buffer(b, value)))
    }
}
