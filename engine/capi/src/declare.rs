//! Declaring the resources of a frame.

use std::ffi::{c_char, c_void};
use std::ops::Range;

use framefuse::{Frame, HistoryPair, ImageKind, Subimage, vk};

use crate::device::{Child, FfuseDevice};
use crate::frame::{FfuseFrame, FfuseResource, Named, Resources};
use crate::input::{array, given, growable, require, struct_size, text, write, wrong};
use crate::resource::{FfuseBuffer, FfuseImage, FfuseImageDesc, FfuseState, image_desc};
use crate::status::{FfuseResult, Result};
use crate::table::{self, handle};
use crate::vulkan::*;

/// The body of a function that gives a resource. If it fails, the handle is null.
pub(crate) fn name_resource(
    frame: FfuseFrame,
    mut out: Option<&mut FfuseResource>,
    declare: impl FnOnce(&mut Frame<'static>, &Resources) -> Result<Named>,
) -> FfuseResult {
    out.iter_mut().for_each(|out| out.id = 0);
    frame.declare(|frame, resources| {
        let out = given(out, "out")?;
        *out = resources.add(declare(frame, resources)?);
        Ok(())
    })
}

/// Declares an image that lives for this frame only.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_image(
    frame: FfuseFrame,
    name: *const c_char,
    desc: *const FfuseImageDesc,
    out: Option<&mut FfuseResource>,
) -> FfuseResult {
    // SAFETY: the C contract.
    name_resource(frame, out, |frame, _| unsafe {
        Ok(Named::Image(frame.image(text(name, "name")?, image_desc(desc)?)))
    })
}

/// Declares a buffer that lives for this frame only.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_buffer(
    frame: FfuseFrame,
    name: *const c_char,
    bytes: VkDeviceSize,
    out: Option<&mut FfuseResource>,
) -> FfuseResult {
    // SAFETY: the C contract.
    name_resource(frame, out, |frame, _| unsafe {
        Ok(Named::Buffer(frame.buffer(text(name, "name")?, bytes)))
    })
}

/// Brings in an image that outlives the frame. Whatever passes write to it is kept.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_import_image(
    frame: FfuseFrame,
    name: *const c_char,
    image: FfuseImage,
    out: Option<&mut FfuseResource>,
) -> FfuseResult {
    // SAFETY: the C contract.
    name_resource(frame, out, |frame, _| unsafe {
        Ok(Named::Image(frame.import_image(text(name, "name")?, &table::get(image)?.object)))
    })
}

/// Brings in a buffer that outlives the frame. Whatever passes write to it is kept.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_import_buffer(
    frame: FfuseFrame,
    name: *const c_char,
    buffer: FfuseBuffer,
    out: Option<&mut FfuseResource>,
) -> FfuseResult {
    // SAFETY: the C contract.
    name_resource(frame, out, |frame, _| unsafe {
        Ok(Named::Buffer(frame.import_buffer(text(name, "name")?, &table::get(buffer)?.object)))
    })
}

/// Copies `data` into a read-only buffer for this frame.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_upload(
    frame: FfuseFrame,
    name: *const c_char,
    data: *const c_void,
    bytes: usize,
    out: Option<&mut FfuseResource>,
) -> FfuseResult {
    // SAFETY: the C contract.
    name_resource(frame, out, |frame, _| unsafe {
        let data = array(data.cast::<u8>(), bytes, "data")?;
        Ok(Named::Buffer(frame.upload(text(name, "name")?, data)))
    })
}

/// Names part of a whole image. Counts may be `VK_REMAINING_MIP_LEVELS` and
/// `VK_REMAINING_ARRAY_LAYERS`.
///
/// Where the aspect mask, or a base and its count, are 0, a use takes what it naturally can, as it
/// does of a whole image: sampling takes every mip, while attachments and storage take mip 0;
/// attachments take depth and stencil, while shaders read depth.
///
/// To draw to slices of a volume, name them as its layers.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_frame_select(
    frame: FfuseFrame,
    image: FfuseResource,
    range: VkImageSubresourceRange,
    out: Option<&mut FfuseResource>,
) -> FfuseResult {
    use vk::ImageAspectFlags as Aspect;
    name_resource(frame, out, |frame, resources| {
        let image = resources.whole_image(image)?;
        let (desc, mut part) = (frame.image_desc(image)?, Subimage::from(image));
        if let Some(mips) = span(range.base_mip_level, range.level_count, desc.mips) {
            part = part.mips(mips);
        }
        let slices = desc.extent[2].checked_shr(range.base_mip_level).unwrap_or(0).max(1);
        let layers = match (desc.kind, range.base_array_layer, range.layer_count) {
            // All of a volume suits every use, where a range of its slices suits only attachments.
            (ImageKind::Volume, 0, vk::REMAINING_ARRAY_LAYERS) => None,
            (ImageKind::Volume, first, count) => span(first, count, slices),
            (_, first, count) => span(first, count, desc.layers),
        };
        if let Some(layers) = layers {
            part = part.layers(layers);
        }
        Ok(Named::Part(match range.aspect_mask {
            Aspect::DEPTH => part.depth(),
            Aspect::STENCIL => part.stencil(),
            Aspect::NONE | Aspect::COLOR => part,
            both if both == Aspect::DEPTH | Aspect::STENCIL => part,
            other => return Err(wrong(format_args!("`aspectMask` is {:#x}", other.as_raw()))),
        }))
    })
}

/// Names an image, or a part of one, in another colour format with texels of the same size, such as
/// sRGB for UNORM. An image can have one other format; an import must have it as its `view_format`.
///
/// Of a buffer, it names a texel buffer of that format, for a uniform or a storage use.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_frame_view(
    frame: FfuseFrame,
    resource: FfuseResource,
    format: VkFormat,
    out: Option<&mut FfuseResource>,
) -> FfuseResult {
    name_resource(frame, out, |_, resources| {
        require(format != VkFormat::UNDEFINED, "`format` is not set")?;
        Ok(match resources.get(resource)? {
            Named::Image(image) => Named::Part(image.view_format(format)),
            Named::Part(part) => Named::Part(part.view_format(format)),
            Named::Buffer(buffer) | Named::Texels(buffer, _) => Named::Texels(buffer, format),
            Named::Structure(_) => return Err(wrong("an acceleration structure has no views")),
        })
    })
}

fn span(first: u32, count: u32, all: u32) -> Option<Range<u32>> {
    match (first, count) {
        (0, 0) => None,
        (_, vk::REMAINING_MIP_LEVELS) => Some(first..all),
        _ => Some(first..first.saturating_add(count)),
    }
}

/// A pair of images, or of buffers, that swap roles with each submitted frame.
#[repr(C)]
pub struct FfuseHistory {
    /// The size of this struct.
    pub struct_size: usize,
    /// Whether the last submitted frame wrote a history of this name and description.
    pub valid: VkBool32,
    /// What the last frame wrote to `current`. It is all zero if that is not `valid`.
    pub previous: FfuseResource,
    /// What the next frame will get as `previous`. It holds nothing yet.
    pub current: FfuseResource,
}

growable!(FfuseHistory.current);

/// Holds a history's images or buffers through frames that do not use it.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct FfuseHistoryPair {
    /// 0 is the null handle.
    pub id: u64,
}

handle!(FfuseHistoryPair => Child<HistoryPair>);

/// Declares an image that is written in this frame and read in the next.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_history(
    frame: FfuseFrame,
    name: *const c_char,
    desc: *const FfuseImageDesc,
    out: *mut FfuseHistory,
) -> FfuseResult {
    // SAFETY: the C contract.
    unsafe { history(frame, None, name, desc, out) }
}

/// Like `ffuse_frame_history`, for a view that not every frame draws. The images are kept in `pair`
/// until that is destroyed or `desc` changes, and frames that do not declare it leave it as it is.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_history_in(
    frame: FfuseFrame,
    pair: FfuseHistoryPair,
    name: *const c_char,
    desc: *const FfuseImageDesc,
    out: *mut FfuseHistory,
) -> FfuseResult {
    // SAFETY: the C contract.
    unsafe { history(frame, Some(pair), name, desc, out) }
}

/// # Safety
/// The C contract.
unsafe fn history(
    frame: FfuseFrame,
    pair: Option<FfuseHistoryPair>,
    name: *const c_char,
    desc: *const FfuseImageDesc,
    out: *mut FfuseHistory,
) -> FfuseResult {
    // SAFETY: the caller's promise.
    frame.declare(|frame, resources| unsafe {
        let (struct_size, name, desc) = (struct_size(out)?, text(name, "name")?, image_desc(desc)?);
        let pair = match pair {
            Some(pair) => frame.history_in(&table::get(pair)?.object, name, desc),
            None => frame.history(name, desc),
        };
        let [previous, current] =
            [pair.previous, pair.current].map(|image| resources.add(Named::Image(image)));
        write(out, &FfuseHistory { struct_size, valid: pair.valid.into(), previous, current })
    })
}

/// Declares a buffer that is written in this frame and read in the next. Its size is rounded up to
/// a multiple of four bytes. `pair` is as for `ffuse_frame_history_in`, or the null handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_buffer_history(
    frame: FfuseFrame,
    pair: FfuseHistoryPair,
    name: *const c_char,
    bytes: VkDeviceSize,
    out: *mut FfuseHistory,
) -> FfuseResult {
    // SAFETY: the C contract.
    frame.declare(|frame, resources| unsafe {
        let (struct_size, name) = (struct_size(out)?, text(name, "name")?);
        let pair = match pair.id {
            0 => frame.buffer_history(name, bytes),
            _ => frame.buffer_history_in(&table::get(pair)?.object, name, bytes),
        };
        let [previous, current] =
            [pair.previous, pair.current].map(|buffer| resources.add(Named::Buffer(buffer)));
        write(out, &FfuseHistory { struct_size, valid: pair.valid.into(), previous, current })
    })
}

/// Makes an empty pair.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_history_pair_create(
    device: FfuseDevice,
    out: Option<&mut FfuseHistoryPair>,
) -> FfuseResult {
    table::create(out, || Child::of(device, |_| Ok(HistoryPair::default())))
}

/// Destroys the handle now, and the images once their frames have finished.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_history_pair_destroy(pair: FfuseHistoryPair) -> FfuseResult {
    table::destroy(pair)
}

/// Asks that the whole of an imported resource leave the frame in the state `end`. Without this it
/// stays as its last use leaves it.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_frame_export(
    frame: FfuseFrame,
    resource: FfuseResource,
    end: FfuseState,
) -> FfuseResult {
    frame.declare(|frame, resources| {
        frame.export(resources.any(resource)?, end.checked()?);
        Ok(())
    })
}
