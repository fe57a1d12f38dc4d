//! From a bound plan to command buffers.

#![allow(unsafe_code, reason = "this module calls Vulkan")]

mod command_pool;
mod commands;
mod context;
mod dispatches;
mod draw_buffers;
mod draw_separation;
mod draw_state;
mod draws;
mod encoder;
mod indirect_draws;
mod job_system;
mod parallel;
mod pass_body;
mod pass_recorder;
mod pipeline_binding;
mod precompile;
mod raw;
mod recorder;
mod repeat;
mod split;
mod state_filter;
mod stats;
mod thread_pool;
mod threads;
mod timestamps;
mod transfer;

pub(crate) use self::command_pool::Workers;
pub use self::commands::{ComputeCommands, RasterCommands};
pub(crate) use self::context::Context;
pub(crate) use self::encoder::Encoder;
pub use self::job_system::JobSystem;
pub(crate) use self::parallel::record_pieces;
pub(crate) use self::pass_body::{PassBodies, PassBody};
pub(crate) use self::precompile::build_pipelines;
pub use self::raw::RawImage;
pub(crate) use self::recorder::Recorder;
#[cfg(feature = "window")]
pub(crate) use self::split::WaitPoint;
pub(crate) use self::split::{Content, PASS_COST, Piece, Place, Splitter};
pub use self::stats::{FrameStats, StateChanges, StateStats};
pub(crate) use self::threads::Threads;
pub(crate) use self::timestamps::Timestamps;
