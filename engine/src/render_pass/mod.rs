//! The back end that records a scope as a render pass object. [`RenderPassScope`] is all that the
//! rest of the engine sees of it.
#![allow(unsafe_code, reason = "this module calls Vulkan")]

mod create;
mod description;
mod scope;

pub(crate) use self::scope::RenderPassScope;
