//! Pipelines. A user's pipeline is a recipe, from which a Vulkan one is built for each scope
//! signature that it is drawn under.

#![allow(unsafe_code, reason = "this module calls Vulkan")]

mod backend;
mod blend;
mod cache;
mod compatibility;
mod compute;
mod coverage;
mod desc;
mod descriptor_limits;
mod fixed_state;
mod graph_layout;
mod graphics;
mod interface;
mod program;
mod raster;
mod recipe;
mod shader_object;
mod stages;
mod write_masks;

pub(crate) use self::backend::{Backend, VariantState};
pub use self::blend::Blend;
pub(crate) use self::compatibility::{Compatibility, DescriptorSource};
pub use self::compute::{ComputePipeline, ComputePipelineDesc};
pub use self::desc::RasterPipelineDesc;
pub(crate) use self::fixed_state::{FixedState, VertexSlots};
pub use self::graph_layout::GraphLayout;
pub use self::interface::PassInterface;
pub(crate) use self::interface::SubpassKey;
pub use self::program::Constant;
pub(crate) use self::program::Program;
pub use self::raster::RasterPipeline;
pub(crate) use self::raster::{Executable, RasterObject};
pub(crate) use self::recipe::Recipe;
pub(crate) use self::write_masks::WriteMasks;
