//! SPIR-V rewrites, and the layout of the graph's descriptor set.

use std::ffi::{c_char, c_void};
use std::mem::MaybeUninit;

use bytemuck::CheckedBitPattern;
use framefuse::plan::InputMode;
use framefuse::{CoverageSource, GraphLayout, Shader};

use crate::device::{Child, FfuseDevice};
use crate::input::{array, growable, read, text, variant};
use crate::interface::FfuseInputMode;
use crate::readback::FfuseBytes;
use crate::status::FfuseResult;
use crate::table::{self, handle};
use crate::vulkan::*;

/// A SPIR-V module. It belongs to no device.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct FfuseShader {
    /// 0 is the null handle.
    pub id: u64,
}

/// The layout of the descriptor set that the engine fills from a pass's declaration.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct FfuseGraphLayout {
    /// 0 is the null handle.
    pub id: u64,
}

handle!(FfuseShader => Shader);
handle!(FfuseGraphLayout => Child<GraphLayout>);

/// Copies a SPIR-V 1.0 to 1.6 module of any alignment. If `entry_point` is null, a stage uses its
/// only entry point, or else "main".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_shader_create(
    code: *const c_void,
    bytes: usize,
    entry_point: *const c_char,
    out: Option<&mut FfuseShader>,
) -> FfuseResult {
    // SAFETY: the C contract.
    table::create(out, || unsafe {
        let shader = Shader::from_bytes(array(code.cast(), bytes, "code")?)?;
        if entry_point.is_null() {
            return Ok(shader);
        }
        Ok(shader.with_entry_point(text(entry_point, "entry_point")?)?)
    })
}

/// Makes a shader in which each input attachment is a sampled image, fetched at `FragCoord`. Sets
/// and bindings stay. Set `multiview` if the pass has a view mask.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_shader_fetch_inputs(
    shader: FfuseShader,
    multiview: VkBool32,
    out: Option<&mut FfuseShader>,
) -> FfuseResult {
    table::create(out, || Ok(table::get(shader)?.with_fetched_inputs(multiview != 0)?))
}

/// What a shader writes as its coverage.
#[repr(u32)]
#[derive(Clone, Copy, CheckedBitPattern)]
pub enum FfuseCoverageSource {
    /// The constant 1, for single-sampled attachments.
    FfuseCoverageOne = 0,
    /// The input sample mask, ANDed with the shader's own if it writes one.
    FfuseCoverageSampleMask = 1,
    /// The same after early depth and stencil tests. It needs `FFUSE_FEATURE_POST_DEPTH_COVERAGE`.
    FfuseCoveragePostDepth = 2,
}

/// Makes a fragment shader that writes its coverage to `location`, as one 32-bit integer, for
/// devices without coverage-to-colour. If the mask may not fit the attachment's format, use
/// `ffuse_shader_write_coverage_for`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_shader_write_coverage(
    shader: FfuseShader,
    location: u32,
    is_signed: VkBool32,
    source: MaybeUninit<FfuseCoverageSource>,
    out: Option<&mut FfuseShader>,
) -> FfuseResult {
    let format = if is_signed != 0 { VkFormat::R32_SINT } else { VkFormat::R32_UINT };
    // SAFETY: the C contract.
    unsafe { ffuse_shader_write_coverage_for(shader, location, format, source, out) }
}

/// Like `ffuse_shader_write_coverage`, for an attachment of `format`, which gets as many of the
/// mask's low bits as it holds. That is R8, R16 or R32, UINT or SINT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_shader_write_coverage_for(
    shader: FfuseShader,
    location: u32,
    format: VkFormat,
    source: MaybeUninit<FfuseCoverageSource>,
    out: Option<&mut FfuseShader>,
) -> FfuseResult {
    table::create(out, || {
        // SAFETY: the C contract.
        let source = match unsafe { variant(source, "source") }? {
            FfuseCoverageSource::FfuseCoverageOne => CoverageSource::One,
            FfuseCoverageSource::FfuseCoverageSampleMask => CoverageSource::SampleMask,
            FfuseCoverageSource::FfuseCoveragePostDepth => CoverageSource::PostDepth,
        };
        Ok(table::get(shader)?.with_coverage_output_for(location, format, source)?)
    })
}

/// The module, aligned for `VkShaderModuleCreateInfo`.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_shader_code(
    shader: FfuseShader,
    out: Option<&mut FfuseBytes>,
) -> FfuseResult {
    table::query(shader, out, |shader| Ok(FfuseBytes::new(shader.words())))
}

/// Destroys the shader. What was made from it stays valid.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_shader_destroy(shader: FfuseShader) -> FfuseResult {
    table::destroy(shader)
}

/// The shaders of one pipeline, as they are before any rewriting. Leave the others null.
#[repr(C)]
pub struct FfuseGraphLayoutInfo {
    /// The size of this struct.
    pub struct_size: usize,
    /// The number of the graph's set. The shaders' other sets can hold anything.
    pub set: u32,
    /// The vertex shader.
    pub vertex: FfuseShader,
    /// The fragment shader.
    pub fragment: FfuseShader,
    /// The compute shader.
    pub compute: FfuseShader,
    /// The tessellation control shader.
    pub tessellation_control: FfuseShader,
    /// The tessellation evaluation shader.
    pub tessellation_evaluation: FfuseShader,
    /// The geometry shader.
    pub geometry: FfuseShader,
    /// The task shader.
    pub task: FfuseShader,
    /// The mesh shader.
    pub mesh: FfuseShader,
}

growable!(FfuseGraphLayoutInfo.mesh);

/// Reflects the graph's set. It fails if the shaders use nothing in it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_graph_layout_create(
    device: FfuseDevice,
    info: *const FfuseGraphLayoutInfo,
    out: Option<&mut FfuseGraphLayout>,
) -> FfuseResult {
    table::create(out, || {
        // SAFETY: the C contract.
        let info = unsafe { read(info) }?;
        let stages = [
            (VkShaderStageFlags::VERTEX, info.vertex),
            (VkShaderStageFlags::FRAGMENT, info.fragment),
            (VkShaderStageFlags::COMPUTE, info.compute),
            (VkShaderStageFlags::TESSELLATION_CONTROL, info.tessellation_control),
            (VkShaderStageFlags::TESSELLATION_EVALUATION, info.tessellation_evaluation),
            (VkShaderStageFlags::GEOMETRY, info.geometry),
            (VkShaderStageFlags::TASK_EXT, info.task),
            (VkShaderStageFlags::MESH_EXT, info.mesh),
        ];
        let mut held = Vec::new();
        for (stage, shader) in stages.into_iter().filter(|(_, shader)| shader.id != 0) {
            held.push((stage, table::get(shader)?));
        }
        let shaders = Vec::from_iter(held.iter().map(|(stage, shader)| (*stage, &**shader)));
        Child::of(device, |device| Ok(device.create_graph_layout(info.set, &shaders)?))
    })
}

/// The set layout for a pass that reads its inputs this way, to put in the host's pipeline layout.
/// It lives as long as `layout`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_graph_layout_raw(
    layout: FfuseGraphLayout,
    input_mode: MaybeUninit<FfuseInputMode>,
    out: Option<&mut VkDescriptorSetLayout>,
) -> FfuseResult {
    table::query(layout, out, |layout| {
        // SAFETY: the C contract.
        Ok(layout.object.raw(match unsafe { variant(input_mode, "input_mode") }? {
            FfuseInputMode::FfuseInputsNone => InputMode::None,
            FfuseInputMode::FfuseInputsLocal => InputMode::Local,
            FfuseInputMode::FfuseInputsFetched => InputMode::Fetched,
        }))
    })
}

/// Destroys the layout. Frames that use it may still be in flight.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_graph_layout_destroy(layout: FfuseGraphLayout) -> FfuseResult {
    table::destroy(layout)
}
