//! Errors. Each names the pass and the resource at fault, and says what to do.

use std::fmt;

use ash::vk;

use crate::capabilities::{Feature, Features};
use crate::shader::ShaderError;

/// The result of a framefuse call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. A failed frame is abandoned whole, and the next one can begin.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The program asked for something that cannot be done.
    #[error(transparent)]
    Invalid(Box<Invalid>),
    /// The machine has no usable Vulkan device.
    #[error(transparent)]
    Unavailable(#[from] Unavailable),
    /// The host or the device ran out of memory.
    #[error("out of memory in {call}")]
    #[non_exhaustive]
    OutOfMemory {
        /// The Vulkan call that failed.
        call: &'static str,
    },
    /// The device was lost. Drop everything made from it and create another.
    #[error("the Vulkan device was lost; drop everything made from it and create another")]
    DeviceLost,
    /// The window's surface was lost. Drop the swapchain and create another.
    #[error("the window's surface was lost; drop the swapchain and create another")]
    SurfaceLost,
    /// A Vulkan call failed in some other way.
    #[error("{call} failed with {result:?}")]
    #[non_exhaustive]
    Vulkan {
        /// The call.
        call: &'static str,
        /// What it returned.
        result: vk::Result,
    },
    /// A record callback returned an error made by [`Error::callback`].
    #[error("pass \"{pass}\": its callback failed: {source}")]
    #[non_exhaustive]
    Callback {
        /// The pass.
        pass: String,
        /// The callback's own error.
        source: Box<dyn std::error::Error + Send + Sync>,
    },
    /// A record callback panicked.
    #[error("pass \"{pass}\": its callback panicked: {message}")]
    #[non_exhaustive]
    Panicked {
        /// The pass.
        pass: String,
        /// The panic's message.
        message: String,
    },
}

impl Error {
    /// Wraps an error of your own, to return from a record callback.
    pub fn callback(source: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Callback { pass: String::new(), source: source.into() }
    }

    /// What is wrong, if the program is at fault.
    pub fn problem(&self) -> Option<&Problem> {
        self.invalid().map(|invalid| &invalid.problem)
    }

    /// The name of the pass at fault, if there is one.
    pub fn pass(&self) -> Option<&str> {
        match self {
            Self::Callback { pass, .. } | Self::Panicked { pass, .. } => Some(pass),
            _ => self.invalid()?.pass.as_deref(),
        }
    }

    /// The name of the image or buffer at fault, if there is one.
    pub fn resource(&self) -> Option<&str> {
        self.invalid()?.resource.as_deref()
    }

    fn invalid(&self) -> Option<&Invalid> {
        match self {
            Self::Invalid(invalid) => Some(invalid),
            _ => None,
        }
    }

    /// A copy, for an error that is reported more than once. A callback's error becomes its text.
    pub(crate) fn duplicate(&self) -> Self {
        match self {
            Self::Invalid(invalid) => Self::Invalid(invalid.clone()),
            Self::Unavailable(what) => Self::Unavailable(what.clone()),
            Self::OutOfMemory { call } => Self::OutOfMemory { call },
            Self::DeviceLost => Self::DeviceLost,
            Self::SurfaceLost => Self::SurfaceLost,
            Self::Vulkan { call, result } => Self::Vulkan { call, result: *result },
            Self::Callback { pass, source } => Self::callback(source.to_string()).in_pass(pass),
            Self::Panicked { pass, message } => {
                Self::Panicked { pass: pass.clone(), message: message.clone() }
            }
        }
    }

    #[cold]
    pub(crate) fn in_pass(mut self, name: &str) -> Self {
        match &mut self {
            Self::Invalid(invalid) => invalid.pass = Some(name.to_owned()),
            Self::Callback { pass, .. } | Self::Panicked { pass, .. } => *pass = name.to_owned(),
            _ => {}
        }
        self
    }

    #[cold]
    pub(crate) fn on_resource(mut self, name: &str) -> Self {
        if let Self::Invalid(invalid) = &mut self {
            invalid.resource = Some(name.to_owned());
        }
        self
    }

    #[cold]
    pub(crate) fn in_pipeline(mut self, name: &str) -> Self {
        if let Self::Invalid(invalid) = &mut self {
            invalid.pipeline = Some(name.to_owned());
        }
        self
    }

    #[cold]
    pub(crate) fn from_panic(payload: Box<dyn std::any::Any + Send>) -> Self {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| payload.downcast_ref::<&str>().copied());
        Self::Panicked { pass: String::new(), message: text.unwrap_or("no message").to_owned() }
    }

    /// Sorts a failed Vulkan call into its kind; made to be passed to `map_err`.
    pub(crate) fn from_call(call: &'static str) -> impl Fn(vk::Result) -> Self {
        move |result| match result {
            vk::Result::ERROR_OUT_OF_HOST_MEMORY | vk::Result::ERROR_OUT_OF_DEVICE_MEMORY => {
                Self::OutOfMemory { call }
            }
            vk::Result::ERROR_DEVICE_LOST => Self::DeviceLost,
            vk::Result::ERROR_SURFACE_LOST_KHR => Self::SurfaceLost,
            _ => Self::Vulkan { call, result },
        }
    }
}

impl From<Problem> for Error {
    #[cold]
    fn from(problem: Problem) -> Self {
        Self::Invalid(Box::new(Invalid { pass: None, pipeline: None, resource: None, problem }))
    }
}

impl From<ShaderError> for Error {
    fn from(error: ShaderError) -> Self {
        Problem::Shader(error).into()
    }
}

/// A mistake in the program, and where it was found.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub struct Invalid {
    /// The pass at fault.
    pub pass: Option<String>,
    /// The pipeline at fault.
    pub pipeline: Option<String>,
    /// The image or buffer at fault.
    pub resource: Option<String>,
    /// What is wrong.
    pub problem: Problem,
}

impl fmt::Display for Invalid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let places =
            [("pass", &self.pass), ("pipeline", &self.pipeline), ("resource", &self.resource)];
        for (kind, name) in places {
            if let Some(name) = name {
                write!(f, "{kind} \"{name}\": ")?;
            }
        }
        self.problem.fmt(f)
    }
}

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
        }
    }
}

/// The kinds of mistake that a program can make.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant and fields")]
pub enum Problem {
    #[error("it is read, but nothing has written it; clear it, or write it in an earlier pass")]
    NeverWritten,
    #[error("the handle is from an earlier frame; declare or import the resource in each frame")]
    StaleHandle,
    #[error("the handle or object belongs to another graph or device; use one of this one's own")]
    ForeignHandle,
    #[error("{slot} is given twice; give each resource its own")]
    SlotUsedTwice { slot: Slot },
    #[error("{slot} is past this device's limit of {limit}; use a lower one")]
    SlotOutOfRange { slot: Slot, limit: u32 },
    #[error("the pass reads an image that it also writes; write to another image or mip")]
    FeedbackLoop,
    #[error("the pass uses it in two ways that cannot hold at once; split the pass")]
    ConflictingUses,
    #[error("its extent is {found:?} where {expected:?} is needed; give both one extent")]
    ExtentMismatch { expected: [u32; 3], found: [u32; 3] },
    #[error("it has {found} samples where {expected} are needed; resolve it, or change its count")]
    SampleMismatch { expected: u32, found: u32 },
    #[error("it has {found} layers where {expected} are needed; select them with `layers`")]
    LayerMismatch { expected: u32, found: u32 },
    #[error("its format is {found:?} where {expected:?} is needed; convert it in a pass")]
    FormatMismatch { expected: vk::Format, found: vk::Format },
    #[error("this device cannot use {format:?} for {usage}; choose another format")]
    UnsupportedFormat { format: vk::Format, usage: &'static str },
    #[error("this device cannot give {format:?} {samples} samples; choose another count")]
    UnsupportedSamples { format: vk::Format, samples: u32 },
    #[error("this device lacks {what}, or it was not enabled")]
    Unsupported { what: &'static str },
    #[error(
        "it was created without {usage} usage; create it with that (for storage, \
         `ImageDesc::with_storage`), or use a copy"
    )]
    MissingUsage { usage: String },
    #[error("it cannot change after it is made; write to a transient or an imported resource")]
    ReadOnly,
    #[error("the pass does not declare it for this use; {advice}")]
    Undeclared { advice: &'static str },
    #[error("{what} ends at {end}, but there are only {available}")]
    OutOfRange { what: &'static str, end: u64, available: u64 },
    #[error("{what}: {found} is past the limit of {limit}")]
    LimitExceeded { what: &'static str, found: u64, limit: u64 },
    #[error("{what} is zero; it must be at least 1")]
    Zero { what: &'static str },
    #[error("{found} bytes were given where {expected} are needed")]
    WrongSize { expected: u64, found: u64 },
    #[error("{rule}")]
    BrokenRule { rule: &'static str },
    #[error("the pipeline needs {slot}, but nothing is given there; declare or bind it")]
    MissingSlot { slot: Slot },
    #[error("{slot} does not fit: the shader wants {expected}, but is given {found}")]
    InterfaceMismatch { slot: Slot, expected: String, found: String },
    #[error("{slot} has a shared exponent, so its write mask must be all of RGBA or nothing")]
    PartialSharedExponentMask { slot: Slot },
    #[error(
        "this device can only approximate coverage-to-colour here, because {reason}; \
         accept that with `approximate_coverage` on the pipeline"
    )]
    InexactCoverage { reason: Inexact },
    #[error("this driver would get it wrong: {fault}")]
    DriverFault { fault: &'static str },
    #[error("no feature is named \"{name}\"; the names are {}", Features::from_iter(Feature::ALL.iter().copied()))]
    UnknownFeature { name: String },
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
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum Inexact {
    #[error("it has no post-depth coverage, so samples that fail the depth test stay set")]
    NoPostDepthCoverage,
    #[error(
        "the shader discards, masks samples or has side effects, which early tests would change"
    )]
    EarlyTestsChangeResult,
    #[error("the shader writes its own depth")]
    WritesDepth,
    #[error("alpha-to-coverage is on, and each device computes it differently")]
    AlphaToCoverage,
    #[error("the shader runs once a sample, and sees only that sample")]
    SampleShading,
}

/// What the machine lacks.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant and fields")]
pub enum Unavailable {
    #[error(
        "no Vulkan loader was found ({detail}); install your GPU's driver, and on Linux the \
         loader too (Debian and Ubuntu: libvulkan1)"
    )]
    Loader { detail: String },
    #[error(
        "no Vulkan device was found; install your GPU's Vulkan driver (Debian and Ubuntu: \
         mesa-vulkan-drivers, which also has one that needs no GPU)"
    )]
    Device,
    #[error("no Vulkan device has \"{expected}\" in its name; there is {found}")]
    Named { expected: String, found: String },
    #[error("{name} has Vulkan {major}.{minor}, but 1.3 is needed; update the graphics driver")]
    Version { name: String, major: u32, minor: u32 },
    #[error("{name} lacks {what}, which framefuse needs; use another device, or enable it")]
    Requirement { name: String, what: &'static str },
    #[error(
        "the validation layer was not found; install the Vulkan SDK (Debian and Ubuntu: \
         vulkan-validationlayers)"
    )]
    ValidationLayer,
}
