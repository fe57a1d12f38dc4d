//! The internals of `framefuse-demo`, and not a stable API: any release may change them.
//!
//! These are its scenes: one made in code, and any read from glTF.

pub mod environment;
pub mod import;
pub mod showcase;
pub mod staging;
