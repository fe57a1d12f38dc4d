//! SPIR-V reflection and rewriting.
//!
//! This works on words, with the enums of the `spirv` crate, and not through rspirv. rspirv's
//! parser panics on some malformed modules (an `OpSpecConstantOp` that names `OpConstant` is one)
//! and refuses opcodes newer than its grammar, which pass through here untouched.
//!
//! The checks here make reflection and rewriting safe on any input. They do not replace
//! `spirv-val`: a module that passes them may still be invalid for a driver.

mod bindings;
mod coverage;
mod decorations;
mod editor;
mod error;
mod fetch;
mod image_format;
mod instruction;
mod interface;
mod module;
mod one_entry;
mod outputs;
mod own_pixel;
mod reflect;
mod summary;
#[cfg(test)]
mod tests;
mod types;
mod usage;
#[cfg(feature = "wgsl")]
mod wgsl;

use std::fmt;
use std::sync::{Arc, OnceLock};

use ash::vk;

pub(crate) use bindings::{Binding, ImageShape};
pub use coverage::CoverageSource;
pub use error::ShaderError;
use module::Module;
pub use own_pixel::PixelRead;
pub(crate) use reflect::Reflection;
pub use summary::{ShaderBinding, ShaderSummary};

use crate::format;
use crate::limits::MAX_SPIRV_BYTES;

/// A SPIR-V module, and optionally the entry point to use in it.
///
/// A shader belongs to no device and is cheap to clone.
#[derive(Clone)]
pub struct Shader {
    words: Arc<[u32]>,
    entry_point: Option<Arc<str>>,
    pixel_reads: Arc<OnceLock<Result<Vec<PixelRead>, ShaderError>>>,
}

impl Shader {
    /// Reads a SPIR-V 1.0 to 1.6 module of any alignment and either byte order.
    ///
    /// # Errors
    /// If the bytes are not such a module, or exceed [`MAX_SPIRV_BYTES`].
    pub fn from_bytes(bytes: &[u8]) -> Result<Shader, ShaderError> {
        check_size(bytes.len())?;
        let (chunks, rest) = bytes.as_chunks();
        let words = instruction::in_native_order(chunks.iter().map(|&c| u32::from_le_bytes(c)))?;
        if !rest.is_empty() {
            return Err(ShaderError::Truncated);
        }
        Shader::checked(words, None)
    }

    /// Reads a SPIR-V 1.0 to 1.6 module from its words.
    ///
    /// # Errors
    /// If the words are not such a module, or exceed [`MAX_SPIRV_BYTES`].
    pub fn from_words(words: &[u32]) -> Result<Shader, ShaderError> {
        check_size(size_of_val(words))?;
        Shader::checked(instruction::in_native_order(words.iter().copied())?, None)
    }

    /// Translates WGSL, as it is written for wgpu: y points up in clip space, a group is a descriptor set,
    /// and indices are kept within their arrays and textures. Overrides keep their defaults.
    ///
    /// # Errors
    /// If the source is not valid. The message shows the line.
    #[cfg(feature = "wgsl")]
    pub fn from_wgsl(source: &str) -> Result<Shader, ShaderError> {
        Shader::from_words(&wgsl::translate(source)?)
    }

    /// Chooses the entry point.
    ///
    /// Without this, a stage uses its only entry point, or else the one named `main`.
    ///
    /// # Errors
    /// If the module has no entry point of that name.
    pub fn with_entry_point(&self, name: &str) -> Result<Shader, ShaderError> {
        let module = Module::parse(&self.words)?;
        if module.entry_points.iter().all(|entry| entry.name != name) {
            return Err(module.missing_entry_point(format!("entry point `{name}`")));
        }
        Ok(Shader {
            words: self.words.clone(),
            entry_point: Some(name.into()),
            pixel_reads: Arc::default(),
        })
    }

    /// The module, in this machine's byte order.
    pub fn words(&self) -> &[u32] {
        &self.words
    }

    /// Turns every input attachment into a sampled image that is fetched at `FragCoord`.
    ///
    /// Sets and bindings stay, and the descriptor type becomes `SAMPLED_IMAGE`. With `multiview`
    /// the images are 2D arrays, indexed by `ViewIndex`.
    ///
    /// # Errors
    /// If the module is malformed.
    pub fn with_fetched_inputs(&self, multiview: bool) -> Result<Shader, ShaderError> {
        match fetch::rewrite(&Module::parse(&self.words)?, multiview)? {
            Some(words) => self.rewritten(words),
            None => Ok(self.clone()),
        }
    }

    /// For each sampled image that the fragment entry point uses: whether it is read only at the fragment's
    /// own pixel. This is worked out once.
    ///
    /// # Errors
    /// If the module is malformed, or does not settle on one fragment entry point.
    pub fn pixel_reads(&self) -> Result<&[PixelRead], ShaderError> {
        let prove = || {
            let module = Module::parse(&self.words)?;
            Ok(own_pixel::prove(
                &module,
                module.select(vk::ShaderStageFlags::FRAGMENT, self.entry_point.as_deref())?,
            ))
        };
        self.pixel_reads.get_or_init(prove).as_deref().map_err(Clone::clone)
    }

    /// Turns sampled images of `set` into input attachments, and each read of them into one of the fragment's
    /// own pixel. `inputs` holds the binding and the new input index of each. Only the fragment entry point is kept.
    ///
    /// An input has no size to ask for. If the shader asks, it gets a uniform block at `extent_binding`, for you
    /// to fill with three `u32`s: the width, the height and the samples.
    ///
    /// # Errors
    /// If the module is malformed, or an image has a [doubt](PixelRead::doubt) that no promise settles, or is
    /// [linked](PixelRead::is_linked) to one that is left out.
    pub fn with_inputs(
        &self,
        set: u32,
        inputs: &[(u32, u32)],
        extent_binding: u32,
    ) -> Result<Shader, ShaderError> {
        let module = Module::parse(&self.words)?;
        let entry = module.select(vk::ShaderStageFlags::FRAGMENT, self.entry_point.as_deref())?;
        self.rewritten(own_pixel::rewrite(&module, entry, set, inputs, extent_binding)?)
    }

    /// Makes the fragment entry point write its coverage to `location`, as one 32-bit integer.
    ///
    /// This replaces whatever it wrote there. Other elements of an output array are kept. If the
    /// mask may not fit the attachment's format, use [`with_coverage_output_for`](Self::with_coverage_output_for).
    ///
    /// # Errors
    /// If the module is malformed, or does not settle on one fragment entry point.
    pub fn with_coverage_output(
        &self,
        location: u32,
        signed: bool,
        source: CoverageSource,
    ) -> Result<Shader, ShaderError> {
        let format = if signed { vk::Format::R32_SINT } else { vk::Format::R32_UINT };
        self.with_coverage_output_for(location, format, source)
    }

    /// Like [`with_coverage_output`](Self::with_coverage_output), for an attachment of `format`,
    /// which gets as many of the mask's low bits as it holds.
    ///
    /// # Errors
    /// Also if the format is not R8, R16 or R32, UINT or SINT.
    pub fn with_coverage_output_for(
        &self,
        location: u32,
        format: vk::Format,
        source: CoverageSource,
    ) -> Result<Shader, ShaderError> {
        if !format::holds_coverage(format) {
            return Err(ShaderError::NoCoverageFormat { format });
        }
        let color = vk::ImageAspectFlags::COLOR;
        let texel = (format::numeric(format, color), 8 * format::block_bytes(format, color));
        let module = Module::parse(&self.words)?;
        let entry = module.select(vk::ShaderStageFlags::FRAGMENT, self.entry_point.as_deref())?;
        self.rewritten(coverage::rewrite(&module, entry, location, texel, source)?)
    }

    /// Says what the entry point of `stage` expects of its pipeline and its pass.
    ///
    /// # Errors
    /// If the module is malformed, or does not settle on one entry point of that stage.
    pub fn summary(&self, stage: vk::ShaderStageFlags) -> Result<ShaderSummary, ShaderError> {
        Ok(ShaderSummary::new(self.reflect(stage)?))
    }

    /// With no entry point but that of `stage`.
    pub(crate) fn alone(&self, stage: vk::ShaderStageFlags) -> Result<Shader, ShaderError> {
        let module = Module::parse(&self.words)?;
        if module.entry_points.len() == 1 {
            return Ok(self.clone());
        }
        let (entry, mut editor) =
            (module.select(stage, self.entry_point.as_deref())?, editor::Editor::new(&module));
        one_entry::keep_only(&mut editor, entry, &one_entry::call_tree(&module, entry.function));
        self.rewritten(editor.finish()?)
    }

    /// Without the fragment outputs at the locations that have a bit in `dropped`.
    pub(crate) fn without_outputs(&self, dropped: u8) -> Result<Shader, ShaderError> {
        let module = Module::parse(&self.words)?;
        let entry = module.select(vk::ShaderStageFlags::FRAGMENT, self.entry_point.as_deref())?;
        self.rewritten(outputs::remove(&module, entry, dropped)?)
    }

    /// Describes the entry point of `stage`, which is not one of ray tracing.
    pub(crate) fn reflect(&self, stage: vk::ShaderStageFlags) -> Result<Reflection, ShaderError> {
        let module = Module::parse(&self.words)?;
        Reflection::new(&module, module.select(stage, self.entry_point.as_deref())?)
    }

    fn rewritten(&self, words: Vec<u32>) -> Result<Shader, ShaderError> {
        check_size(size_of_val(&*words))?;
        Shader::checked(words.into(), self.entry_point.clone())
    }

    fn checked(words: Arc<[u32]>, entry_point: Option<Arc<str>>) -> Result<Shader, ShaderError> {
        Module::parse(&words)?;
        Ok(Shader { words, entry_point, pixel_reads: Arc::default() })
    }
}

impl fmt::Debug for Shader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Shader")
            .field("words", &self.words.len())
            .field("entry_point", &self.entry_point)
            .finish()
    }
}

fn check_size(bytes: usize) -> Result<(), ShaderError> {
    if bytes > MAX_SPIRV_BYTES { Err(ShaderError::TooLarge { bytes }) } else { Ok(()) }
}
