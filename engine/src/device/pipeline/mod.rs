//! Pipelines. A user's pipeline is a recipe, from which a Vulkan one is built for each scope
//! signature that it is drawn under.

mod backend;
mod build;
mod cache;
mod compute;
mod coverage;
mod desc;
mod graph_layout;
pub(crate) mod interface;
pub(crate) mod program;
mod raster;
mod shader_object;

pub(crate) use self::backend::{Backend, VariantState};
pub use self::compute::{ComputePipeline, ComputePipelineDesc};
pub use self::desc::{Blend, Constant, RasterPipelineDesc};
pub use self::graph_layout::GraphLayout;
pub use self::interface::PassInterface;
pub use self::raster::RasterPipeline;
pub(crate) use self::raster::{Executable, Raster};
