//! How GLSL is compiled.

use std::path::PathBuf;

/// How a [`Reloader`](crate::Reloader) compiles GLSL. The other languages have no options.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReloaderOptions {
    /// glslang's program. By default it is `glslangValidator`, which is looked up on `PATH`.
    pub compiler: PathBuf,
    /// Where `#include "file"` looks, in this order, after the folders of the including files.
    pub include_folders: Vec<PathBuf>,
    /// Macros for every shader, each as `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
}

impl Default for ReloaderOptions {
    fn default() -> Self {
        let compiler = "glslangValidator".into();
        Self { compiler, include_folders: Vec::new(), defines: Vec::new() }
    }
}
