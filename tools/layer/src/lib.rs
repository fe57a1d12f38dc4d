//! A Vulkan layer for tests, which sits between the validation layer and the driver. It logs, counts
//! and fails calls, and feigns what no software driver has. Tests use it through the test kit's
//! `Layer`.
//!
//! The log shows calls as they arrive, before the layer hides from the driver what it has feigned.
//! It includes the few queries that the loader and the validation layer make for themselves. Its
//! handles are the driver's, which the validation layer hides from the engine.

#![allow(unsafe_code, reason = "a layer is made of C entry points")]

mod call;
mod context;
mod control;
mod flight;
mod functions;
mod hooks;
mod loader;
mod render_pass;
mod state;

pub use self::call::{
    Arguments, Attachment, Barrier, Binding, Call, Descriptor, DescriptorWrite, Pipeline, Region,
    Shape, Submit,
};
pub use self::control::{Control, Coverage, Fault, NAME, OPEN, Objects, Open, Settings};
pub use self::render_pass::{RenderPass, Subpass};
