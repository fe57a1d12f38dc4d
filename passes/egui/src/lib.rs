//! Draws [egui] as a pass of a [framefuse] frame.
//!
//! After each run of egui, give its output to [`Painter::prepare`]. Then call [`Painter::add_to`]
//! after the frame's other passes. The pass only blends over its target, so it joins the rendering
//! scope that last drew there.

mod error;
mod painter;
mod textures;

pub use egui;

pub use self::error::{Error, Result};
pub use self::painter::Painter;
