//! The proof that a shader samples an image only at its own pixel, and the rewrite into an input.

use crate::input::{array, growable, require, write};
use crate::shader::FfuseShader;
use crate::status::{FfuseResult, call};
use crate::table;
use crate::vulkan::*;

/// Where a fragment shader reads one sampled image, whose view is one mip with the extent and the
/// samples of the pass.
#[repr(C)]
pub struct FfusePixelRead {
    /// The size of this struct.
    pub struct_size: usize,
    /// Whether it is read only at the fragment's own pixel, given the fields below.
    pub proven: VkBool32,
    /// Whether `ffuse_shader_make_inputs` can take it, even on your word alone.
    pub rewritable: VkBool32,
    /// Whether it is sampled at the `vec2` in location 0. That must then run from 0 to 1 across the
    /// image, and the sampler must be a nearest one.
    pub needs_nearest_sampler: VkBool32,
    /// That sampler's set.
    pub sampler_set: u32,
    /// That sampler's binding.
    pub sampler_binding: u32,
    /// Whether other samples than `gl_SampleID` are read, so that each fragment must cover its pixel.
    pub reads_other_samples: VkBool32,
    /// Whether it meets another image in a function's parameter. Neither becomes an input alone.
    pub is_linked: VkBool32,
    /// Whether the shader takes derivatives of what it may have read, so that the render area's
    /// edges must be even.
    pub needs_whole_quads: VkBool32,
}

growable!(FfusePixelRead.needs_whole_quads);

/// A sampled image that is to become an input attachment.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct FfuseNewInput {
    /// Its binding, which stays.
    pub binding: u32,
    /// Its input index.
    pub index: u32,
}

/// Says where the fragment entry point reads the sampled image at `set` and `binding`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_shader_pixel_read(
    shader: FfuseShader,
    set: u32,
    binding: u32,
    out: *mut FfusePixelRead,
) -> FfuseResult {
    call(|| {
        let shader = table::get(shader)?;
        let found =
            shader.pixel_reads()?.iter().find(|read| (read.set, read.binding) == (set, binding));
        let Some(read) = found else {
            return require(false, "the shader uses no sampled image at that `set` and `binding`");
        };
        let [sampler_set, sampler_binding] = read.sampler.unwrap_or_default();
        let described = FfusePixelRead {
            struct_size: 0,
            proven: read.doubt.is_none().into(),
            rewritable: read.doubt.is_none_or(|doubt| doubt.yields_to_promise()).into(),
            needs_nearest_sampler: read.sampler.is_some().into(),
            sampler_set,
            sampler_binding,
            reads_other_samples: read.reads_other_samples.into(),
            is_linked: read.is_linked.into(),
            needs_whole_quads: read.needs_whole_quads.into(),
        };
        // SAFETY: the C contract.
        unsafe { write(out, &described) }
    })
}

/// Makes a fragment shader in which these sampled images of `set` are input attachments. If it asks for
/// their size, it gets a uniform block at `extent_binding`: three `uint32_t`s, for the width, the height
/// and the samples.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_shader_make_inputs(
    shader: FfuseShader,
    set: u32,
    inputs: *const FfuseNewInput,
    count: usize,
    extent_binding: u32,
    out: Option<&mut FfuseShader>,
) -> FfuseResult {
    table::create(out, || {
        // SAFETY: the C contract.
        let inputs = unsafe { array(inputs, count, "inputs") }?;
        let inputs = Vec::from_iter(inputs.iter().map(|own| (own.binding, own.index)));
        Ok(table::get(shader)?.with_inputs(set, &inputs, extent_binding)?)
    })
}
