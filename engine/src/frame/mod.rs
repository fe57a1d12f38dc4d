//! The renderer and its frames, from their beginning to their presentation.

#![allow(unsafe_code, reason = "this module calls Vulkan")]

mod builds;
mod declare;
mod export;
mod history;
mod open;
mod options;
mod pass_builder;
#[cfg(feature = "window")]
mod present;
mod profiler;
mod readback;
mod record;
mod recorded;
mod renderer;
mod slot;
mod state;
mod submit;
mod upload_ring;

pub use self::builds::{Compaction, GeometryData};
pub use self::declare::Frame;
pub use self::history::{BufferHistory, History, HistoryPair};
pub use self::options::RendererOptions;
pub use self::pass_builder::FramePass;
pub use self::readback::Readback;
pub use self::recorded::{FrameInFlight, HostFrame, RecordedFrame};
pub use self::renderer::Renderer;
