//! Images and buffers that outlive frames.

use std::ffi::c_char;
use std::mem::MaybeUninit;

use bytemuck::CheckedBitPattern;
use framefuse::{Buffer, Image, ImageDesc, ImageKind, State};

use crate::device::{Child, FfuseDevice};
use crate::input::{flags, growable, read, require, text, variant};
use crate::status::{FfuseResult, Result, call};
use crate::table::{self, handle};
use crate::vulkan::*;

/// An image that outlives frames. The engine remembers the state in which each leaves it.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct FfuseImage {
    /// 0 is the null handle.
    pub id: u64,
}

/// A buffer that outlives frames. The engine remembers the state in which each leaves it.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct FfuseBuffer {
    /// 0 is the null handle.
    pub id: u64,
}

handle!(FfuseImage => Child<Image>);
handle!(FfuseBuffer => Child<Buffer>);

/// How an image's texels are arranged.
#[repr(u32)]
#[derive(Clone, Copy, CheckedBitPattern)]
pub enum FfuseImageKind {
    /// One 2D image, or an array of them.
    FfuseImageFlat = 0,
    /// Six square layers for each cube.
    FfuseImageCube = 1,
    /// A 3D image.
    FfuseImageVolume = 2,
    /// One 1D image, or an array of them. Its height is 1, and it cannot be an attachment.
    FfuseImageLine = 3,
}

/// The format and size of an image. Usage flags follow from the passes that use it.
#[repr(C)]
pub struct FfuseImageDesc {
    /// The size of this struct.
    pub struct_size: usize,
    /// One of core Vulkan 1.0.
    pub format: VkFormat,
    /// The width of mip 0.
    pub width: u32,
    /// The height of mip 0.
    pub height: u32,
    /// The depth of a volume; 0 is 1.
    pub depth: u32,
    /// The number of mip levels; 0 is 1.
    pub mips: u32,
    /// The number of layers; 0 is 1, or 6 for a cube.
    pub layers: u32,
    /// The samples a pixel; 0 is 1.
    pub samples: u32,
    /// Flat, cube, volume or line.
    pub kind: MaybeUninit<FfuseImageKind>,
    /// `VK_IMAGE_USAGE_STORAGE_BIT`, if a created image or a history is to be a storage image.
    /// Otherwise 0: every other usage is given unasked.
    pub extra_usage: VkImageUsageFlags,
    /// Must be 0.
    pub flags: u32,
    /// The one other format that `ffuse_frame_view` may give an image that outlives a frame, or 0.
    /// A wrapped image must have been created with a mutable format.
    pub view_format: VkFormat,
    /// Zero. It fills what would be padding.
    pub reserved: u32,
}

growable!(FfuseImageDesc.reserved);

/// # Safety
/// The C contract.
pub(crate) unsafe fn image_desc(desc: *const FfuseImageDesc) -> Result<ImageDesc> {
    // SAFETY: the caller's promise.
    let (from, kind) = unsafe {
        let from = read(desc)?;
        let kind = variant(from.kind, "kind")?;
        (from, kind)
    };
    let mut desc = ImageDesc::new(from.format, [from.width, from.height]);
    (desc.kind, desc.layers) = match kind {
        FfuseImageKind::FfuseImageFlat => (ImageKind::Flat, 1),
        FfuseImageKind::FfuseImageCube => (ImageKind::Cube, 6),
        FfuseImageKind::FfuseImageVolume => (ImageKind::Volume, 1),
        FfuseImageKind::FfuseImageLine => (ImageKind::Line, 1),
    };
    if from.layers != 0 {
        desc.layers = from.layers;
    }
    [desc.extent[2], desc.mips, desc.samples] =
        [from.depth, from.mips, from.samples].map(|count| count.max(1));
    let storage = VkImageUsageFlags::STORAGE.as_raw();
    desc.storage = flags(from.extra_usage.as_raw(), storage, "extra_usage")? != 0;
    flags(from.flags, 0, "flags")?;
    flags(from.reserved, 0, "reserved")?;
    desc.view_format = Some(from.view_format).filter(|&format| format != VkFormat::UNDEFINED);
    Ok(desc)
}

/// A layout, with the accesses on the far side of a frame's edge: those that came before it, or
/// those that will follow it. All zero is an image with no contents, or a buffer that is ready.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct FfuseState {
    /// The layout of every subresource. Buffers ignore it.
    pub layout: VkImageLayout,
    /// The stages of the accesses. None means that all have finished and are visible.
    pub stages: VkPipelineStageFlags2,
    /// The accesses.
    pub access: VkAccessFlags2,
}

impl FfuseState {
    pub(crate) fn checked(self) -> Result<State> {
        // Values from a thousand million on belong to extensions, which the host may know better.
        let layout = self.layout.as_raw();
        require(
            matches!(layout, 0..=8 | 1_000_000_000..),
            format_args!("`layout` has the unknown value {layout}"),
        )?;
        Ok(State::new(self.layout, self.stages, self.access))
    }

    fn new(state: State) -> Self {
        Self { layout: state.layout, stages: state.stages, access: state.access }
    }
}

/// Creates an empty image.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_image_create(
    device: FfuseDevice,
    name: *const c_char,
    desc: *const FfuseImageDesc,
    out: Option<&mut FfuseImage>,
) -> FfuseResult {
    table::create(out, || {
        // SAFETY: the C contract.
        let (name, desc) = unsafe { (text(name, "name")?, image_desc(desc)?) };
        Child::of(device, |device| Ok(device.create_image(name, desc)?))
    })
}

/// Lets frames import an image of the host's, such as a swapchain's. It is bound, in optimal tiling
/// and in `state`, belongs to the graphics family, and outlives the result and its frames.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_image_wrap(
    device: FfuseDevice,
    image: VkImage,
    desc: *const FfuseImageDesc,
    usage: VkImageUsageFlags,
    state: FfuseState,
    out: Option<&mut FfuseImage>,
) -> FfuseResult {
    table::create(out, || {
        let (image, state) = (not_null(image, "image")?, state.checked()?);
        // SAFETY: the C contract.
        Child::of(device, |device| unsafe {
            Ok(device.wrap_image(image, image_desc(desc)?, usage, state)?)
        })
    })
}

/// The Vulkan image.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_image_raw(image: FfuseImage, out: Option<&mut VkImage>) -> FfuseResult {
    table::query(image, out, |image| Ok(image.object.raw()))
}

/// The state in which the last submitted frame leaves the image.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_image_state(
    image: FfuseImage,
    out: Option<&mut FfuseState>,
) -> FfuseResult {
    table::query(image, out, |image| Ok(FfuseState::new(image.object.state())))
}

/// Tells the engine the state in which the host's own commands leave the image.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_image_assume_state(
    image: FfuseImage,
    state: FfuseState,
) -> FfuseResult {
    call(|| {
        // SAFETY: the C contract.
        unsafe { table::get(image)?.object.assume_state(state.checked()?) };
        Ok(())
    })
}

/// Destroys the handle now, and what the engine made for it once its frames have finished.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_image_destroy(image: FfuseImage) -> FfuseResult {
    table::destroy(image)
}

/// Creates a buffer for any use. Its contents are undefined until a pass writes them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_buffer_create(
    device: FfuseDevice,
    name: *const c_char,
    bytes: VkDeviceSize,
    out: Option<&mut FfuseBuffer>,
) -> FfuseResult {
    table::create(out, || {
        // SAFETY: the C contract.
        let name = unsafe { text(name, "name") }?;
        Child::of(device, |device| Ok(device.create_buffer(name, bytes)?))
    })
}

/// Lets frames import a buffer of the host's. It is bound and in `state`, belongs to the graphics
/// family, and outlives the result and its frames.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_buffer_wrap(
    device: FfuseDevice,
    buffer: VkBuffer,
    bytes: VkDeviceSize,
    usage: VkBufferUsageFlags,
    state: FfuseState,
    out: Option<&mut FfuseBuffer>,
) -> FfuseResult {
    table::create(out, || {
        let (buffer, state) = (not_null(buffer, "buffer")?, state.checked()?);
        // SAFETY: the C contract.
        Child::of(device, |device| Ok(unsafe { device.wrap_buffer(buffer, bytes, usage, state) }?))
    })
}

/// The Vulkan buffer.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_buffer_raw(buffer: FfuseBuffer, out: Option<&mut VkBuffer>) -> FfuseResult {
    table::query(buffer, out, |buffer| Ok(buffer.object.raw()))
}

/// The buffer's address, which lasts as long as it does. It needs `FFUSE_FEATURE_BUFFER_ADDRESSES`.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_buffer_address(
    buffer: FfuseBuffer,
    out: Option<&mut VkDeviceAddress>,
) -> FfuseResult {
    table::query(buffer, out, |buffer| Ok(buffer.object.address()?))
}

/// The state in which the last submitted frame leaves the buffer.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_buffer_state(
    buffer: FfuseBuffer,
    out: Option<&mut FfuseState>,
) -> FfuseResult {
    table::query(buffer, out, |buffer| Ok(FfuseState::new(buffer.object.state())))
}

/// Tells the engine the state in which the host's own commands leave the buffer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_buffer_assume_state(
    buffer: FfuseBuffer,
    state: FfuseState,
) -> FfuseResult {
    call(|| {
        // SAFETY: the C contract.
        unsafe { table::get(buffer)?.object.assume_state(state.checked()?) };
        Ok(())
    })
}

/// Destroys the handle now, and what the engine made for it once its frames have finished.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_buffer_destroy(buffer: FfuseBuffer) -> FfuseResult {
    table::destroy(buffer)
}
