//! Reloads [framefuse] shaders when their files change.
//!
//! [`Reloader::load`] reads a shader and watches its file. [`Reloader::poll`], called once a frame,
//! gives each shader that has been edited since, or the reason why the edit is broken.
//!
//! | A file's name ends in | It is | And needs |
//! |---|---|---|
//! | `.spv` | SPIR-V | nothing |
//! | `.wgsl` | WGSL | the feature `wgsl`, which is on by default |
//! | a stage, such as `.frag` or `.frag.glsl` | GLSL | the program `glslangValidator` |

mod compile;
mod error;
mod files;
mod folders;
mod options;
mod reloader;
mod sources;

pub use self::error::{Error, Result};
pub use self::files::Change;
pub use self::options::ReloaderOptions;
pub use self::reloader::Reloader;
