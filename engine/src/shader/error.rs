//! Why a shader was refused.

use crate::limits::MAX_SPIRV_BYTES;

pub(super) type Result<T> = std::result::Result<T, ShaderError>;

/// Why a SPIR-V module could not be read or rewritten.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ShaderError {
    /// The data does not start with SPIR-V's magic number.
    #[error("not a SPIR-V binary (no magic number); shader source must be compiled first")]
    NotSpirv,
    /// The module exceeds [`MAX_SPIRV_BYTES`].
    #[error("the SPIR-V module has {bytes} bytes; the limit is {MAX_SPIRV_BYTES}")]
    #[non_exhaustive]
    TooLarge {
        /// The module's size.
        bytes: usize,
    },
    /// The module's version is not one of 1.0 to 1.6.
    #[error("SPIR-V {major}.{minor} is not supported; compile for 1.0 to 1.6")]
    #[non_exhaustive]
    UnsupportedVersion {
        /// The module's major version.
        major: u8,
        /// The module's minor version.
        minor: u8,
    },
    /// The module ends before it is complete.
    #[error("the SPIR-V module is truncated")]
    Truncated,
    /// The module breaks a rule of SPIR-V or of Vulkan.
    #[error("malformed SPIR-V at word {word}: {reason}")]
    #[non_exhaustive]
    Malformed {
        /// Where the instruction starts, counted in words.
        word: usize,
        /// What is wrong with it.
        reason: &'static str,
    },
    /// The module may be valid, but uses something that the engine does not handle.
    #[error("unsupported SPIR-V at word {word}: {reason}")]
    #[non_exhaustive]
    Unsupported {
        /// Where the instruction starts, counted in words.
        word: usize,
        /// What it uses.
        reason: &'static str,
    },
    /// Coverage is to be written to a format that cannot hold it.
    #[error("coverage goes to R8, R16 or R32, UINT or SINT, and not to {format:?}")]
    #[non_exhaustive]
    NoCoverageFormat {
        /// That format.
        format: ash::vk::Format,
    },
    /// WGSL source cannot be translated.
    #[error("{message}")]
    #[non_exhaustive]
    Wgsl {
        /// The line at fault, counted from 1, if one is.
        line: Option<u32>,
        /// What is wrong, with that line shown.
        message: String,
    },
    /// The module has no entry point of the wanted name or stage.
    #[error("the shader has no {expected}; it has {}", available.join(", "))]
    #[non_exhaustive]
    MissingEntryPoint {
        /// What was looked for.
        expected: String,
        /// Each entry point's name and stage.
        available: Box<[String]>,
    },
    /// A stage has several entry points, and none is chosen or named `main`.
    #[error(
        "the shader has several {stage} entry points ({}); choose one with `with_entry_point`",
        names.join(", ")
    )]
    #[non_exhaustive]
    AmbiguousEntryPoint {
        /// The stage.
        stage: &'static str,
        /// The names of its entry points.
        names: Box<[String]>,
    },
}
