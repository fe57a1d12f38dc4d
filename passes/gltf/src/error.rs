//! Why a file cannot be imported.

use std::fmt::Display;
use std::io;
use std::path::PathBuf;

/// Why a file cannot be imported. A `place` is a path into its JSON, such as `meshes[2]`.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message documents its variant and fields")]
pub enum Error {
    #[error("cannot read {}: {cause}", path.display())]
    Read { path: PathBuf, cause: io::Error },
    #[error("it is not a glTF 2.0 file: {cause}")]
    NotGltf { cause: String },
    #[error("it requires the extension {name}, which is not supported; export it without that")]
    RequiredExtension { name: String },
    #[error("{list}[{index}] is referred to, but the file has {count} {list}")]
    BrokenIndex { list: &'static str, index: usize, count: usize },
    #[error("{place}: {problem}")]
    Invalid { place: String, problem: String },
    #[error("{what} is past the limit of {limit}")]
    LimitExceeded { what: String, limit: u64 },
}

impl Error {
    pub(crate) fn invalid(place: impl Display, problem: impl Display) -> Self {
        Self::Invalid { place: place.to_string(), problem: problem.to_string() }
    }

    pub(crate) fn not_gltf(cause: impl Display) -> Self {
        Self::NotGltf { cause: cause.to_string() }
    }
}
