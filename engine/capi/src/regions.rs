//! Transfers of parts of a mip or a buffer, which can move from frame to frame under one plan.

use std::ffi::c_char;

use framefuse::{AnyResource, Region, TransferBuilder, vk};

use crate::frame::{FfuseFrame, FfuseResource, Resources};
use crate::input::{array, flags, require};
use crate::status::{FfuseResult, Result};
use crate::transfer::transfer;
use crate::uses;
use crate::vulkan::*;

/// A set of `FFUSE_MIRROR_` bits.
pub type FfuseMirror = u32;

/// A blit runs through the region from right to left.
pub const FFUSE_MIRROR_X: FfuseMirror = 1;
/// A blit runs through the region from bottom to top.
pub const FFUSE_MIRROR_Y: FfuseMirror = 1 << 1;

/// A rectangle or a box of texels within one mip. It holds in each layer that is selected.
#[repr(C)]
#[derive(Clone, Copy, Default, PartialEq)]
pub struct FfuseRegion {
    /// Its first texel.
    pub offset: [u32; 3],
    /// Its width, height and depth. A depth of 0 is 1.
    pub extent: [u32; 3],
    /// `FFUSE_MIRROR_` bits, for a blit.
    pub mirror: FfuseMirror,
}

impl FfuseRegion {
    pub(crate) fn checked(self) -> Result<Region> {
        let axes = [FFUSE_MIRROR_X, FFUSE_MIRROR_Y];
        let mirror = flags(self.mirror, axes.iter().sum(), "mirror")?;
        let [width, height, depth] = self.extent;
        let region = Region::volume(self.offset, [width, height, depth.max(1)]);
        Ok(region.mirror(axes.map(|axis| mirror & axis != 0)))
    }
}

/// One part of a copy or a blit. A side that is an image has a region, and a side that is a buffer
/// has an offset. Fields that do not apply must be zero.
#[repr(C)]
pub struct FfuseTransferPart {
    /// The texels to read from an image.
    pub from: FfuseRegion,
    /// The texels to write in an image.
    pub to: FfuseRegion,
    /// The first byte to read from a buffer. Texels are tightly packed there.
    pub from_offset: VkDeviceSize,
    /// The first byte to write in a buffer.
    pub to_offset: VkDeviceSize,
    /// The size of a copy between two buffers.
    pub bytes: VkDeviceSize,
}

/// Converts the parts of a transfer whose sides are images where the flags say so, and else buffers.
fn convert<T>(
    parts: &[FfuseTransferPart],
    [from_image, to_image]: [bool; 2],
    each: impl Fn(&FfuseTransferPart) -> Result<T>,
) -> Result<Vec<T>> {
    let checked = |(index, part): (usize, &FfuseTransferPart)| {
        let fields = [
            ("from", part.from != FfuseRegion::default(), from_image),
            ("to", part.to != FfuseRegion::default(), to_image),
            ("from_offset", part.from_offset != 0, !from_image),
            ("to_offset", part.to_offset != 0, !to_image),
            ("bytes", part.bytes != 0, !from_image && !to_image),
        ];
        for (name, is_set, applies) in fields {
            require(
                applies || !is_set,
                format_args!("part {index}: `{name}` does not apply here"),
            )?;
        }
        each(part)
    };
    parts.iter().enumerate().map(checked).collect()
}

fn between_images(parts: &[FfuseTransferPart]) -> Result<Vec<[Region; 2]>> {
    convert(parts, [true; 2], |part| Ok([part.from.checked()?, part.to.checked()?]))
}

/// Copies parts of a buffer or of one mip of an image, and keeps the rest of `to`. The two may be
/// the same resource. The parts, and their number, are no part of the plan.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_copy_parts(
    frame: FfuseFrame,
    name: *const c_char,
    from: FfuseResource,
    to: FfuseResource,
    parts: *const FfuseTransferPart,
    part_count: usize,
) -> FfuseResult {
    use AnyResource::Image;
    let copy = |pass: TransferBuilder<'_>, all: &Resources| {
        // SAFETY: the C contract.
        let parts = unsafe { array(parts, part_count, "parts") }?;
        match (all.any(from)?, all.any(to)?) {
            (Image(from), Image(to)) => pass.copy_image_regions(from, to, &between_images(parts)?),
            (Image(from), _) => {
                let regions = convert(parts, [true, false], |part| {
                    Ok((part.to_offset, part.from.checked()?))
                })?;
                pass.copy_regions_to_buffer(from, all.buffer(to)?, &regions);
            }
            (_, Image(to)) => {
                let regions = convert(parts, [false, true], |part| {
                    Ok((part.from_offset, part.to.checked()?))
                })?;
                pass.copy_buffer_to_regions(all.buffer(from)?, to, &regions);
            }
            _ => {
                let ranges = convert(parts, [false; 2], |part| {
                    Ok(vk::BufferCopy {
                        src_offset: part.from_offset,
                        dst_offset: part.to_offset,
                        size: part.bytes,
                    })
                })?;
                pass.copy_buffer_ranges(all.buffer(from)?, all.buffer(to)?, &ranges);
            }
        }
        Ok(())
    };
    // SAFETY: the C contract.
    unsafe { transfer(frame, name, copy) }
}

/// Like `ffuse_frame_copy_parts` between two images, but scales, mirrors and converts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_blit_parts(
    frame: FfuseFrame,
    name: *const c_char,
    from: FfuseResource,
    to: FfuseResource,
    parts: *const FfuseTransferPart,
    part_count: usize,
    filter: VkFilter,
) -> FfuseResult {
    // SAFETY: the C contract.
    unsafe {
        transfer(frame, name, |pass, all| {
            let regions = between_images(array(parts, part_count, "parts")?)?;
            pass.blit_regions(all.image(from)?, all.image(to)?, &regions, uses::filter(filter)?);
            Ok(())
        })
    }
}

/// Fills a range of a buffer with one 32-bit value. `offset` and `bytes` are multiples of four.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_fill_range(
    frame: FfuseFrame,
    name: *const c_char,
    buffer: FfuseResource,
    offset: VkDeviceSize,
    bytes: VkDeviceSize,
    value: u32,
) -> FfuseResult {
    // SAFETY: the C contract.
    unsafe {
        transfer(frame, name, |pass, all| {
            pass.fill_buffer_range(all.buffer(buffer)?, offset, bytes, value);
            Ok(())
        })
    }
}
