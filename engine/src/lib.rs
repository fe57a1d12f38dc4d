//! A frame graph for Vulkan 1.3.
//!
//! You declare passes, and what each reads and writes. The engine culls and reorders them, merges
//! them into dynamic rendering scopes, derives every barrier, layout, load op and store op, shares
//! their memory, and records them on several threads.
//!
//! **A frame gives the result of running its passes one at a time, in the order declared.** No
//! optimisation changes a pixel, and each has an off switch in [`RendererOptions`]. (A tiling GPU may
//! keep depth and packed formats more precise within a scope, which merging can show.)
//!
//! ```no_run
//! # use framefuse::{vk::Format, *};
//! # fn frame(renderer: &mut Renderer, target: &Image, opaque: &DrawList, lighting: &RasterPipeline) -> Result<()> {
//! let size = target.desc().size();
//! let mut frame = renderer.begin_frame()?;
//! let albedo = frame.image("albedo", ImageDesc::new(Format::R8G8B8A8_SRGB, size));
//! let depth = frame.image("depth", ImageDesc::new(Format::D32_SFLOAT, size));
//! let target = frame.import_image("target", target);
//!
//! frame.raster("g-buffer").color(0, albedo).depth(depth).clear(depth, 0.0).draws(opaque);
//! frame.raster("lighting").input(0, albedo).input(1, depth).color(0, target).fullscreen(lighting, &());
//! frame.submit()?; // One scope, which stores only the target.
//! # Ok(()) }
//! ```
//!
//! # Where to start
//!
//! | To | See |
//! |---|---|
//! | create a device, pipelines, textures and buffers | [`Device`], [`RasterPipelineDesc`] |
//! | declare and run a frame | [`Renderer`], [`Frame`], [`PassBuilder`] |
//! | draw | [`Draw`], [`DrawList`] |
//! | learn why passes did not merge | [`Plan::report`], [`Plan::advice`] |
//! | compile for a device that is not at hand | [`Graph`], [`Capabilities`] |
//! | run inside another engine | [`Device::adopt`], [`PassInterface`] |
//!
//! # What is not checked
//!
//! Safe functions check declarations, shader interfaces, ranges and sizes, and return an [`Error`]
//! that names the pass and the resource. They cannot see what runs on the GPU, so these are your
//! part, and breaking one is undefined behaviour in Vulkan's sense:
//!
//! - SPIR-V is valid, as `spirv-val` judges it. It stays within the device's limits on shared
//!   memory, and on workgroups whose size a specialisation constant sets.
//! - A specialisation constant that you set is 32 bits wide, and is no array's length in an interface.
//! - Shaders stay within their buffers, images and arrays, do not race with each other within a
//!   pass, and come to an end.
//! - A shader compares depth exactly where its sampler does. A sampler with a binding of its own
//!   suits each image that it samples, and so does the format of a storage image that declares none.
//! - Indices stay within the vertex buffers. Indirect commands stay within those, and within the
//!   device's limits and features, as do the instance numbers of a multiview draw.
//! - A sampler's border colour is of its image's kind, integer or float.
//! - The targets of one transfer's regions or ranges do not overlap each other.
//! - Addresses and indices into a table lead to what is alive, and is declared if frames write it.
//! - Depth that is copied from a buffer lies from 0 to 1.
//! - A device with `VK_KHR_portability_subset` is asked for nothing that it lacks.
//!
//! A shader that reads texels which no draw or dispatch has covered gets undefined values.

mod bind;
mod capabilities;
mod compile;
mod device;
mod draw;
mod error;
mod format;
mod frame;
mod graph;
pub mod limits;
mod lock;
mod opaque;
mod pipeline;
pub mod plan;
mod record;
mod render_pass;
mod report;
mod resource;
mod shader;
mod sort;
mod unrolled;

#[doc(no_inline)]
pub use ash::{self, vk};
pub use bytemuck;
/// The puffin that the engine reports to. Its version may change from release to release.
pub use puffin;
#[cfg(feature = "window")]
pub use raw_window_handle;

pub use crate::bind::GpuTime;
pub use crate::capabilities::{Capabilities, Feature, Features, FormatSupport};
pub use crate::device::{
    Allocation, Allocator, DeviceOptions, DeviceWishes, HostDevice, HostQueue, MemoryLocation,
    MemoryRequest, ValidationLog,
};
pub use crate::draw::{BufferSource, Dispatch, Draw, DrawList, DrawOrder};
pub use crate::error::{Error, Inexact, Invalid, Problem, Result, Slot, Unavailable};
pub use crate::frame::{
    BufferHistory, Compaction, Frame, FrameInFlight, FramePass, GeometryData, History, HistoryPair,
    HostFrame, Readback, RecordedFrame, Renderer, RendererOptions,
};
pub use crate::graph::{
    AccelerationStructureId, AnyResource, BufferId, ClearValue, Compute, Doubt, Graph, ImageDesc,
    ImageId, ImageKind, PassBuilder, Raster, Region, Sampler, State, Subimage, TransferBuilder,
};
pub use crate::pipeline::{
    Blend, ComputePipeline, ComputePipelineDesc, Constant, GraphLayout, PassInterface,
    RasterPipeline, RasterPipelineDesc,
};
pub use crate::plan::Plan;
pub use crate::plan::options::CompileOptions;
pub use crate::record::{
    ComputeCommands, FrameStats, JobSystem, RasterCommands, RawImage, StateChanges, StateStats,
};
pub use crate::report::ReportFormat;
#[cfg(feature = "window")]
pub use crate::resource::window::{Swapchain, SwapchainInfo, SwapchainOptions};
pub use crate::resource::{
    AccelerationStructure, BindGroup, BindGroupBuilder, Buffer, Device, Geometry, Image,
    StaticBuffer, Texture, TextureTable,
};
pub use crate::shader::{
    CoverageSource, PixelRead, Shader, ShaderBinding, ShaderError, ShaderSummary,
};
