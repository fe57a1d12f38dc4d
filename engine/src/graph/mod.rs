//! What users declare: resources, passes and their uses.

mod acceleration;
pub(crate) mod access;
mod clear;
pub(crate) mod declaration;
mod frame_graph;
mod handle;
mod image;
mod overlap;
mod own_pixel;
mod pass;
mod region;
mod sampler;
mod state;
mod transfer;
mod transfer_regions;
mod zero_fills;

pub use self::clear::ClearValue;
pub use self::frame_graph::Graph;
pub use self::handle::{AnyResource, BufferId, ImageId, Subimage};
pub(crate) use self::handle::{Handle, Reach};
pub use self::image::{ImageDesc, ImageKind, Subresources};
pub use self::pass::{Compute, PassBuilder, Raster};
pub(crate) use self::sampler::MipFilter;
pub use self::sampler::Sampler;
pub use self::state::State;
pub(crate) use self::state::WRITES;
pub use self::transfer::TransferBuilder;

pub(crate) use self::frame_graph::Operands;
pub use self::region::Region;
pub(crate) use self::region::TransferPart;
pub(crate) use self::transfer_regions::copied_blocks;
pub(crate) use self::zero_fills::ZeroFills;

pub use self::acceleration::AccelerationStructureId;

pub use self::own_pixel::{Doubt, OwnPixel};
