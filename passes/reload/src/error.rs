//! Errors.

use std::io;
use std::path::PathBuf;

/// The result of a call to this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a file gave no shader.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file's name shows no language that this build reads.
    #[error(
        "{}: a shader's name must end in .spv, in a GLSL stage such as .frag, or in .wgsl{}",
        path.display(),
        if cfg!(feature = "wgsl") { "" } else { ", which needs the feature `wgsl`" }
    )]
    #[non_exhaustive]
    UnknownLanguage {
        /// The file.
        path: PathBuf,
    },
    /// The file is missing, too large or unreadable.
    #[error("cannot read {}: {cause}", path.display())]
    #[non_exhaustive]
    Read {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The file holds no valid shader.
    #[error("{}: {message}", path.display())]
    #[non_exhaustive]
    Invalid {
        /// The file.
        path: PathBuf,
        /// What is wrong, and for source text on which line.
        message: String,
    },
    /// The GLSL compiler cannot be run.
    #[error("cannot run {}, which compiles GLSL: {cause}", program.display())]
    #[non_exhaustive]
    Compiler {
        /// [`ReloaderOptions::compiler`](crate::ReloaderOptions::compiler).
        program: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The system will not report changes, as when its limit on watches is reached.
    #[error("cannot watch for edits: {cause}")]
    #[non_exhaustive]
    Watch {
        /// What the system said.
        cause: io::Error,
    },
}
