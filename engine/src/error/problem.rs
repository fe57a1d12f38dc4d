//! The kinds of mistake that a program can make.

use std::fmt;

use ash::vk;

use crate::capabilities::{Feature, Features};
use crate::shader::ShaderError;

/// A numbered place in a pass's interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Slot {
    /// A fragment output location.
    Color(u32),
    /// The depth and stencil attachment.
    Depth,
    /// An input attachment index.
    Input(u32),
    /// A binding of the graph's descriptor set, or of a bind group.
    Binding(u32),
    /// A descriptor set.
    Set(u32),
    /// A vertex attribute location.
    Attribute(u32),
    /// A vertex buffer binding.
    VertexBuffer(u32),
    /// The index buffer.
    IndexBuffer,
    /// The location of a value that goes from the vertex shader to the fragment shader.
    Varying(u32),
}

impl fmt::Display for Slot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Color(location) => write!(f, "colour location {location}"),
            Self::Depth => f.write_str("the depth and stencil attachment"),
            Self::Input(index) => write!(f, "input index {index}"),
            Self::Binding(binding) => write!(f, "binding {binding}"),
            Self::Set(set) => write!(f, "descriptor set {set}"),
            Self::Attribute(location) => write!(f, "vertex attribute {location}"),
            Self::VertexBuffer(binding) => write!(f, "vertex buffer {binding}"),
            Self::IndexBuffer => f.write_str("the index buffer"),
            Self::Varying(location) => write!(f, "the fragment input at location {location}"),
        }
    }
}

/// What is wrong with a call. Fields in words are for people, and their wording may change.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Problem {
    /// A resource is read before anything has written it.
    #[error("it is read, but nothing has written it; clear it, or write it in an earlier pass")]
    NeverWritten,
    /// A handle is from an earlier frame.
    #[error("the handle is from an earlier frame; declare or import the resource in each frame")]
    StaleHandle,
    /// A handle or an object belongs to another graph or device.
    #[error("the handle or object belongs to another graph or device; use one of this one's own")]
    ForeignHandle,
    /// Two things are given for one slot.
    #[error("{slot} is given twice; give each resource its own")]
    #[non_exhaustive]
    SlotUsedTwice {
        /// That slot.
        slot: Slot,
    },
    /// A slot's number is too high for the device or the engine.
    #[error("{slot} is past this device's limit of {limit}; use a lower one")]
    #[non_exhaustive]
    SlotOutOfRange {
        /// That slot.
        slot: Slot,
        /// How many there can be.
        limit: u32,
    },
    /// A pass reads texels that it also draws to, other than as an input of the same view.
    #[error(
        "the pass reads an image that it also writes; read the same view with `input`, or write to another image or mip"
    )]
    FeedbackLoop,
    /// Two uses of the same texels or bytes cannot hold in one pass.
    #[error("the pass uses it in two ways that cannot hold at once; split the pass")]
    ConflictingUses,
    /// Images that must have one extent do not.
    #[error("its extent is {found:?} where {expected:?} is needed; give both one extent")]
    #[non_exhaustive]
    ExtentMismatch {
        /// The extent that is needed.
        expected: [u32; 3],
        /// The resource's.
        found: [u32; 3],
    },
    /// An image has the wrong number of samples.
    #[error("it has {found} samples where {expected} are needed; resolve it, or change its count")]
    #[non_exhaustive]
    SampleMismatch {
        /// The number that is needed.
        expected: u32,
        /// The image's.
        found: u32,
    },
    /// The wrong number of layers is selected.
    #[error("it has {found} layers where {expected} are needed; select them with `layers`")]
    #[non_exhaustive]
    LayerMismatch {
        /// The number that is needed.
        expected: u32,
        /// The number selected.
        found: u32,
    },
    /// Images that must have one format do not.
    #[error("its format is {found:?} where {expected:?} is needed; convert it in a pass")]
    #[non_exhaustive]
    FormatMismatch {
        /// The format that is needed.
        expected: vk::Format,
        /// The resource's.
        found: vk::Format,
    },
    /// The device cannot use a format in this way.
    #[error("this device cannot use {format:?} for {usage}; choose another format")]
    #[non_exhaustive]
    UnsupportedFormat {
        /// The format.
        format: vk::Format,
        /// The way, in words.
        usage: &'static str,
    },
    /// The device cannot multisample a format this many times.
    #[error("this device cannot give {format:?} {samples} samples; choose another count")]
    #[non_exhaustive]
    UnsupportedSamples {
        /// The format.
        format: vk::Format,
        /// The samples asked for.
        samples: u32,
    },
    /// The device lacks a feature, or its host did not enable it.
    #[error("this device lacks {what}, or it was not enabled")]
    #[non_exhaustive]
    Unsupported {
        /// The feature, in words.
        what: &'static str,
    },
    /// An import was created without a usage flag that a pass needs.
    #[error(
        "it was created without {usage} usage; create it with that (for storage, \
         `ImageDesc::with_storage`), or use a copy"
    )]
    #[non_exhaustive]
    MissingUsage {
        /// The flag's name.
        usage: String,
    },
    /// A pass writes a texture, a static buffer or an upload.
    #[error("it cannot change after it is made; write to a transient or an imported resource")]
    ReadOnly,
    /// A pass uses a resource in a way that it has not declared.
    #[error("the pass does not declare it for this use; {advice}")]
    #[non_exhaustive]
    Undeclared {
        /// What to declare.
        advice: &'static str,
    },
    /// A range reaches past the end of its resource.
    #[error("{what} ends at {end}, but there are only {available}")]
    #[non_exhaustive]
    OutOfRange {
        /// The range, in words.
        what: &'static str,
        /// Where it ends.
        end: u64,
        /// Where the resource ends.
        available: u64,
    },
    /// A size or a count is past one of the [limits](crate::limits), or the device's own.
    #[error("{what}: {found} is past the limit of {limit}")]
    #[non_exhaustive]
    LimitExceeded {
        /// The quantity, in words.
        what: &'static str,
        /// Its value.
        found: u64,
        /// The most that it can be.
        limit: u64,
    },
    /// A size or a count is zero.
    #[error("{what} is zero; it must be at least 1")]
    #[non_exhaustive]
    Zero {
        /// The quantity, in words.
        what: &'static str,
    },
    /// Texels, push constants or other data have the wrong size.
    #[error("{found} bytes were given where {expected} are needed")]
    #[non_exhaustive]
    WrongSize {
        /// The bytes that are needed.
        expected: u64,
        /// The bytes given.
        found: u64,
    },
    /// A rule that has no variant of its own is broken.
    #[error("{rule}")]
    #[non_exhaustive]
    BrokenRule {
        /// The rule, in words.
        rule: &'static str,
    },
    /// A pipeline needs something that neither its pass nor its draw gives.
    #[error("the pipeline needs {slot}, but nothing is given there; declare or bind it")]
    #[non_exhaustive]
    MissingSlot {
        /// Where it is needed.
        slot: Slot,
    },
    /// What is given at a slot is not what the shader declares there.
    #[error("{slot} does not fit: the shader wants {expected}, but is given {found}")]
    #[non_exhaustive]
    InterfaceMismatch {
        /// That slot.
        slot: Slot,
        /// What the shader wants, in words.
        expected: String,
        /// What it is given, in words.
        found: String,
    },
    /// A draw masks some channels of a format whose channels share an exponent.
    #[error("{slot} has a shared exponent, so its write mask must be all of RGBA or nothing")]
    #[non_exhaustive]
    PartialSharedExponentMask {
        /// The attachment.
        slot: Slot,
    },
    /// Coverage-to-colour cannot be emulated exactly, and the pipeline accepts nothing less.
    #[error(
        "this device can only approximate coverage-to-colour here, because {reason}; \
         accept that with `approximate_coverage` on the pipeline"
    )]
    #[non_exhaustive]
    InexactCoverage {
        /// Why not.
        reason: Inexact,
    },
    /// The work is valid, but this driver is known to get it wrong.
    #[error("this driver would get it wrong: {fault}")]
    #[non_exhaustive]
    DriverFault {
        /// What it gets wrong.
        fault: &'static str,
    },
    /// A list of features has a name that is no [`Feature`]'s.
    #[error("no feature is named \"{name}\"; the names are {}", Features::from_iter(Feature::ALL.iter().copied()))]
    #[non_exhaustive]
    UnknownFeature {
        /// That name.
        name: String,
    },
    /// A shader declares SPIR-V capabilities that the device has not enabled.
    #[error(
        "the shader needs the SPIR-V capabilities {names}, which this device lacks or has not enabled"
    )]
    #[non_exhaustive]
    MissingSpirvCapabilities {
        /// Their names, as SPIR-V spells them.
        names: String,
    },
    /// A SPIR-V module cannot be read or rewritten.
    #[error(transparent)]
    Shader(ShaderError),
}

/// `Ok` if `holds`, and otherwise the rule that was broken.
#[inline]
pub(crate) fn require(holds: bool, rule: &'static str) -> Result<(), Problem> {
    if holds { Ok(()) } else { Err(Problem::BrokenRule { rule }) }
}

/// `Ok` if `found` is within `limit`.
#[inline]
pub(crate) fn at_most(what: &'static str, found: u64, limit: u64) -> Result<(), Problem> {
    if found <= limit { Ok(()) } else { Err(Problem::LimitExceeded { what, found, limit }) }
}

/// The problem with adding one more to something that has reached its `limit`.
#[cold]
pub(crate) fn one_too_many(what: &'static str, limit: usize) -> Problem {
    let limit = limit as u64;
    Problem::LimitExceeded { what, found: limit + 1, limit }
}

/// `Ok` if `count` items from `start` lie within `available`.
#[inline]
pub(crate) fn within(
    what: &'static str,
    start: u64,
    count: u64,
    available: u64,
) -> Result<(), Problem> {
    let end = start.saturating_add(count);
    if end <= available { Ok(()) } else { Err(Problem::OutOfRange { what, end, available }) }
}

/// Why emulated coverage-to-colour would differ from the hardware's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Inexact {
    /// The draw tests depth or stencil, and the device has no post-depth coverage.
    #[error("it has no post-depth coverage, so samples that fail the depth test stay set")]
    NoPostDepthCoverage,
    /// Post-depth coverage needs early tests, which would change what the shader does.
    #[error(
        "the shader discards, masks samples or has side effects, which early tests would change"
    )]
    EarlyTestsChangeResult,
    /// The shader writes depth, so the test cannot come before it.
    #[error("the shader writes its own depth")]
    WritesDepth,
    /// Alpha-to-coverage drops samples after the shader has run.
    #[error("alpha-to-coverage is on, and each device computes it differently")]
    AlphaToCoverage,
    /// The shader runs once a sample.
    #[error("the shader runs once a sample, and sees only that sample")]
    SampleShading,
}
