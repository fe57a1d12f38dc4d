//! The C API of framefuse, on the engine's public API alone.
//!
//! `include/framefuse.h` is generated from this crate, so doc comments speak to C programmers.
//! `docs/c-api.md` is the manual.
//!
//! # Safety
//!
//! Every function has one contract, *the C contract*: a pointer is null, or points to what the
//! header says; Vulkan handles are what the caller says they are; and callbacks return normally.
//! The library's own handles, struct sizes and enums are checked, and need no promise.

#![allow(unsafe_code, reason = "C calls this crate")]
#![allow(clippy::missing_safety_doc, reason = "all functions share the contract above")]

pub mod status;

pub mod features;
pub mod wishes;

pub mod allocator;
pub mod device;
pub mod resource;
pub mod structure;

pub mod jobs;
pub mod renderer;

pub mod builds;
pub mod declare;
pub mod frame;
pub mod own_pixel;
pub mod pass;
pub mod readback;
pub mod regions;
pub mod transfer;
pub mod uses;

pub mod commands;
pub mod interface;
pub mod shader;

pub mod stats;
pub mod submit;

/// cbindgen:ignore
mod input;
/// cbindgen:ignore
mod table;
/// cbindgen:ignore
mod vulkan;
