//! From a declared frame to submitted command buffers.

#![allow(unsafe_code, reason = "this module calls Vulkan")]

mod binding;
mod bound;
mod commands;
mod dispatch;
mod draw;
mod draw_list;
mod encoder;
mod export;
mod filter;
mod fit;
mod frame;
mod history;
mod job;
mod options;
mod plans;
mod pool;
#[cfg(feature = "window")]
mod present;
mod profile;
mod raw;
mod readback;
mod recording;
mod renderer;
mod ring;
mod script;
mod select;
mod slot;
mod split;
mod stats;
mod steps;
mod submit;
mod threads;
mod timing;
mod transfer;

pub use self::commands::{ComputeCommands, RasterCommands};
pub use self::dispatch::Dispatch;
pub use self::draw::{BufferSource, Draw};
pub use self::draw_list::{DrawList, DrawOrder};
pub use self::frame::Frame;
pub use self::history::History;
pub use self::job::FramePass;
pub use self::options::RendererOptions;
pub use self::raw::RawImage;
pub use self::readback::Readback;
pub use self::renderer::Renderer;
pub use self::stats::{FrameStats, StateChanges, StateStats};
pub use self::submit::{FrameInFlight, HostFrame, RecordedFrame};
pub use self::threads::JobSystem;
pub use self::timing::GpuTime;

/// Spare memory and objects that this many frames in a row have not needed are given back.
const IDLE_FRAMES: u64 = 128;
