//! The internals of `framefuse-demo`, and not a stable API: any release may change them.
//!
//! These are its built-in scene, its panoramas, and the camera and light that it gives a model.

pub mod environment;
#[cfg(all(any(test, doctest), feature = "demo", feature = "hot-reload"))]
mod manual;
pub mod showcase;
pub mod staging;
