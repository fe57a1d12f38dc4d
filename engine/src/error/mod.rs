//! Errors. Each names the pass and the resource at fault, and says what to do.

mod problem;
mod unavailable;

use std::fmt;

use ash::vk;

pub use self::problem::{Inexact, Problem, Slot};
pub(crate) use self::problem::{at_most, one_too_many, require, within};
pub use self::unavailable::Unavailable;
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
    // Inlined, or the compiler could not tell the result from an `Ok`, and would keep what follows alive.
    #[inline]
    fn from(problem: Problem) -> Self {
        #[cold]
        fn boxed(problem: Problem) -> Box<Invalid> {
            Box::new(Invalid { pass: None, pipeline: None, resource: None, problem })
        }
        Self::Invalid(boxed(problem))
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
