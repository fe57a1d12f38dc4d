//! What a pipeline must agree with to draw in a pass.

use std::ffi::c_void;
use std::ptr::{from_ref, null};
use std::sync::Arc;

use bytemuck::CheckedBitPattern;
use framefuse::plan::InputMode;
use framefuse::{PassInterface, vk};

use crate::commands::FfuseCommands;
use crate::input::{array, growable, require, write};
use crate::status::{FfuseResult, Result, call};
use crate::table::{self, handle};
use crate::vulkan::*;

/// The most colour attachments of a pass or of a scope.
pub const FFUSE_MAX_COLOR_ATTACHMENTS: usize = 8;

/// Bytes that are equal exactly when two passes can share pipelines, whatever the frame, the extent,
/// the run or the machine.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct FfuseKey {
    /// Compare or hash all of them.
    pub bytes: [u8; 64],
}

impl FfuseKey {
    pub(crate) fn new(interface: &PassInterface) -> Self {
        Self { bytes: interface.key() }
    }
}

/// All that a pipeline must agree with to draw in one pass of one scope. It is a copy that belongs
/// to no frame or device, so a pipeline can be built from it later and on any thread.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct FfuseInterface {
    /// 0 is the null handle.
    pub id: u64,
}

handle!(FfuseInterface => Interface);

pub(crate) struct Interface {
    /// Not truly static: it points into `interface`.
    chain: Chain<'static>,
    interface: Arc<PassInterface>,
}

// SAFETY: the chain points only into itself, `interface` and constants, none of which change.
unsafe impl Send for Interface {}
// SAFETY: as for `Send`.
unsafe impl Sync for Interface {}

/// Each structure has an allocation of its own, so that none moves once it is linked.
struct Chain<'a> {
    rendering: Arc<vk::PipelineRenderingCreateInfo<'a>>,
    locations: Option<Arc<vk::RenderingAttachmentLocationInfoKHR<'a>>>,
    inputs: Option<Arc<vk::RenderingInputAttachmentIndexInfoKHR<'a>>>,
}

fn address<T>(link: Option<&Arc<T>>) -> Option<*const c_void> {
    link.map(|link| Arc::as_ptr(link).cast())
}

impl Interface {
    fn new(interface: PassInterface) -> Self {
        let interface = Arc::new(interface);
        // SAFETY: the result keeps the allocation, and lends the chain no longer than it lives.
        let kept: &'static PassInterface = unsafe { &*Arc::as_ptr(&interface) };
        let inputs = kept.input_index_info().map(Arc::new);
        let mut p_next = address(inputs.as_ref()).unwrap_or(null());
        let locations = (kept.location_info())
            .map(|info| Arc::new(vk::RenderingAttachmentLocationInfoKHR { p_next, ..info }));
        p_next = address(locations.as_ref()).unwrap_or(p_next);
        let rendering =
            Arc::new(vk::PipelineRenderingCreateInfo { p_next, ..kept.rendering_info() });
        Self { chain: Chain { rendering, locations, inputs }, interface }
    }
}

/// How a pass reads its input attachments.
#[repr(u32)]
#[derive(Clone, Copy, CheckedBitPattern)]
pub enum FfuseInputMode {
    /// It has none.
    FfuseInputsNone = 0,
    /// From the scope's own attachments.
    FfuseInputsLocal = 1,
    /// From memory, so its fragment shader must go through `ffuse_shader_fetch_inputs`.
    FfuseInputsFetched = 2,
}

/// An interface, spelt out. Arrays go by the scope's attachment index unless they say otherwise.
/// The pointers are valid until the interface is destroyed.
#[repr(C)]
pub struct FfuseInterfaceInfo {
    /// The size of this struct.
    pub struct_size: usize,
    /// The same as in `FfusePassContext`.
    pub key: FfuseKey,
    /// The number of the scope's colour attachments, and so of blend states.
    pub color_count: u32,
    /// `VK_FORMAT_UNDEFINED` where there is no image.
    pub color_formats: [VkFormat; FFUSE_MAX_COLOR_ATTACHMENTS],
    /// The format of the scope's depth attachment, or `VK_FORMAT_UNDEFINED`.
    pub depth_format: VkFormat,
    /// The format of the scope's stencil attachment, or `VK_FORMAT_UNDEFINED`.
    pub stencil_format: VkFormat,
    /// The samples a pixel.
    pub samples: VkSampleCountFlagBits,
    /// The views drawn, or 0.
    pub view_mask: u32,
    /// How the pass reads its inputs.
    pub input_mode: FfuseInputMode,
    /// The location map. It is always a permutation.
    pub locations: [u32; FFUSE_MAX_COLOR_ATTACHMENTS],
    /// By location: the attachment index, or `VK_ATTACHMENT_UNUSED` if the pass does not declare it.
    pub index_of_location: [u32; FFUSE_MAX_COLOR_ATTACHMENTS],
    /// The input index map, with `VK_ATTACHMENT_UNUSED` for none.
    pub input_indices: [u32; FFUSE_MAX_COLOR_ATTACHMENTS],
    /// The input index of the depth aspect, or `VK_ATTACHMENT_UNUSED`.
    pub depth_input_index: u32,
    /// The input index of the stencil aspect, or `VK_ATTACHMENT_UNUSED`.
    pub stencil_input_index: u32,
    /// Put this at the end of the `pNext` chain of a `VkGraphicsPipelineCreateInfo`. It is a
    /// `VkPipelineRenderingCreateInfo`, followed by whichever of the next two are not null.
    pub pipeline_chain: *const c_void,
    /// A `VkRenderingAttachmentLocationInfo`, or null if the map is the default.
    pub location_info: *const c_void,
    /// A `VkRenderingInputAttachmentIndexInfo`, or null if the map is the default.
    pub input_index_info: *const c_void,
    /// The `flags` of the pipeline's blend state: rasterisation order, if the pass reads its own
    /// attachment and the device has that. Otherwise 0.
    pub color_blend_flags: VkPipelineColorBlendStateCreateFlags,
    /// Likewise, the `flags` of its depth and stencil state.
    pub depth_stencil_flags: VkPipelineDepthStencilStateCreateFlags,
    /// The pipeline's `renderPass`. It is null unless the pass has `FFUSE_PASS_ALLOW_RENDER_PASS` and has become
    /// a subpass. Unlike the rest, it lasts only until the renderer's next frame begins.
    pub render_pass: VkRenderPass,
    /// The pipeline's `subpass`.
    pub subpass: u32,
    /// 0.
    pub reserved: u32,
}

growable!(FfuseInterfaceInfo.reserved);

fn raster_order_flags()
-> (VkPipelineColorBlendStateCreateFlags, VkPipelineDepthStencilStateCreateFlags) {
    use VkPipelineDepthStencilStateCreateFlags as Flags;
    (
        VkPipelineColorBlendStateCreateFlags::RASTERIZATION_ORDER_ATTACHMENT_ACCESS_EXT,
        Flags::RASTERIZATION_ORDER_ATTACHMENT_DEPTH_ACCESS_EXT
            | Flags::RASTERIZATION_ORDER_ATTACHMENT_STENCIL_ACCESS_EXT,
    )
}

/// Copies the interface of the raster pass being recorded. It is only needed for a new key.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_interface_create(
    commands: FfuseCommands,
    out: Option<&mut FfuseInterface>,
) -> FfuseResult {
    table::create(out, || commands.interface().map(Interface::new))
}

/// Spells the interface out.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_interface_describe(
    interface_handle: FfuseInterface,
    out: *mut FfuseInterfaceInfo,
) -> FfuseResult {
    call(|| {
        let Interface { chain, interface } = &*table::get(interface_handle)?;
        let (formats, maps) = (interface.color_formats(), interface.maps());
        let or_unused = |index: Option<u32>| index.unwrap_or(vk::ATTACHMENT_UNUSED);
        let (color_blend_flags, depth_stencil_flags) =
            if interface.has_raster_order() { raster_order_flags() } else { Default::default() };
        let (render_pass, subpass) = interface.render_pass().unwrap_or_default();
        let info = FfuseInterfaceInfo {
            struct_size: 0,
            key: FfuseKey::new(interface),
            color_count: formats.len() as u32,
            color_formats: std::array::from_fn(|at| formats.get(at).copied().unwrap_or_default()),
            depth_format: interface.depth_format(),
            stencil_format: interface.stencil_format(),
            samples: interface.samples(),
            view_mask: interface.view_mask(),
            input_mode: match interface.input_mode() {
                InputMode::Local => FfuseInputMode::FfuseInputsLocal,
                InputMode::Fetched => FfuseInputMode::FfuseInputsFetched,
                _ => FfuseInputMode::FfuseInputsNone,
            },
            locations: maps.locations,
            index_of_location: std::array::from_fn(|location| {
                or_unused(interface.index_of(location as u32).map(|index| index as u32))
            }),
            input_indices: maps.inputs,
            depth_input_index: or_unused(maps.depth_input),
            stencil_input_index: or_unused(maps.stencil_input),
            pipeline_chain: from_ref(&*chain.rendering).cast(),
            location_info: address(chain.locations.as_ref()).unwrap_or(null()),
            input_index_info: address(chain.inputs.as_ref()).unwrap_or(null()),
            color_blend_flags,
            depth_stencil_flags,
            render_pass,
            subpass,
            reserved: 0,
        };
        // SAFETY: the C contract.
        unsafe { write(out, &info) }
    })
}

/// # Safety
/// The C contract.
unsafe fn translate<T: Copy + Default>(
    interface: FfuseInterface,
    by_location: *const T,
    count: usize,
    by_index: *mut T,
) -> Result<()> {
    let interface = table::get(interface)?;
    require(count <= FFUSE_MAX_COLOR_ATTACHMENTS, "`count` is past the last location")?;
    require(!by_index.is_null(), "`by_index` is null")?;
    // SAFETY: the caller's promise. The input is copied first, so the two may be one array.
    unsafe {
        let all = interface.interface.by_index(array(by_location, count, "by_location")?);
        by_index.copy_from(all.as_ptr(), interface.interface.color_formats().len());
    }
    Ok(())
}

/// Turns `count` blend states, by the pass's own locations, into the `color_count` states that
/// Vulkan wants by attachment index. The attachments of other passes are masked off.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_interface_blend_states(
    interface_handle: FfuseInterface,
    by_location: *const VkPipelineColorBlendAttachmentState,
    count: usize,
    by_index: *mut VkPipelineColorBlendAttachmentState,
) -> FfuseResult {
    // SAFETY: the C contract.
    call(|| unsafe { translate(interface_handle, by_location, count, by_index) })
}

/// Does the same for write masks, as `vkCmdSetColorWriteMaskEXT` wants them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_interface_write_masks(
    interface_handle: FfuseInterface,
    by_location: *const VkColorComponentFlags,
    count: usize,
    by_index: *mut VkColorComponentFlags,
) -> FfuseResult {
    // SAFETY: the C contract.
    call(|| unsafe { translate(interface_handle, by_location, count, by_index) })
}

/// Destroys the interface.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_interface_destroy(interface_handle: FfuseInterface) -> FfuseResult {
    table::destroy(interface_handle)
}
