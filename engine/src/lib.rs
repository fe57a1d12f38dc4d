//! A frame graph for Vulkan.

mod capabilities;
mod compile;
mod error;
mod format;
mod graph;
pub mod limits;
pub mod plan;
mod shader;

pub use ash::{self, vk};

pub use crate::capabilities::{Capabilities, Feature, Features, FormatSupport};
pub use crate::compile::CompileOptions;
pub use crate::error::{Error, Inexact, Invalid, Problem, Result, Slot, Unavailable};
pub use crate::graph::{
    AnyResource, BufferId, ClearValue, Compute, Graph, ImageDesc, ImageId, ImageKind, PassBuilder,
    Raster, Sampler, State, Subimage, TransferBuilder,
};
pub use crate::plan::Plan;
pub use crate::shader::{CoverageSource, Shader, ShaderError};
