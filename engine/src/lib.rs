//! A frame graph for Vulkan.

mod capabilities;
mod compile;
mod device;
mod error;
mod format;
mod graph;
pub mod limits;
pub mod plan;
mod record;
mod report;
mod shader;

pub use ash::{self, vk};

pub use crate::capabilities::{Capabilities, Feature, Features, FormatSupport};
pub use crate::compile::CompileOptions;
pub use crate::device::pipeline::{
    Blend, ComputePipeline, ComputePipelineDesc, Constant, PassInterface, RasterPipeline,
    RasterPipelineDesc,
};
pub use crate::device::{
    Allocation, Allocator, BindGroup, BindGroupBuilder, Buffer, Device, DeviceOptions,
    DeviceWishes, HostDevice, HostQueue, Image, MemoryLocation, MemoryRequest, StaticBuffer,
    Texture, ValidationLog,
};
pub use crate::error::{Error, Inexact, Invalid, Problem, Result, Slot, Unavailable};
pub use crate::graph::{
    AnyResource, BufferId, ClearValue, Compute, Graph, ImageDesc, ImageId, ImageKind, PassBuilder,
    Raster, Sampler, State, Subimage, TransferBuilder,
};
pub use crate::plan::Plan;
pub use crate::record::{
    BufferSource, ComputeCommands, Dispatch, Draw, DrawList, DrawOrder, Frame, FrameInFlight,
    FramePass, FrameStats, History, HostFrame, JobSystem, RasterCommands, Readback, RecordedFrame,
    Renderer, RendererOptions, StateChanges, StateStats,
};
pub use crate::report::ReportFormat;
pub use crate::shader::{CoverageSource, Shader, ShaderError};
