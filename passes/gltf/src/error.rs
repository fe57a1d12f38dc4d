//! Why a file cannot be imported, and what is left out of one that can.

use std::collections::BTreeSet;
use std::fmt::{self, Display};
use std::io;
use std::path::PathBuf;

/// A value, or an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a file cannot be imported. A `place` is a path into its JSON, such as `meshes[2]`.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant and fields")]
pub enum Error {
    #[error("cannot read {}: {cause}", path.display())]
    #[non_exhaustive]
    Read { path: PathBuf, cause: io::Error },
    #[error("it is not a glTF 2.0 file: {cause}")]
    #[non_exhaustive]
    NotGltf { cause: String },
    #[error("it requires the extension {name}, which is not supported; export it without that")]
    #[non_exhaustive]
    RequiredExtension { name: String },
    #[error("{what} needs the cargo feature `{feature}` of framefuse-gltf")]
    #[non_exhaustive]
    FeatureOff { what: String, feature: &'static str },
    #[error("{list}[{index}] is referred to, but the file has {count} {list}")]
    #[non_exhaustive]
    BrokenIndex { list: &'static str, index: usize, count: usize },
    #[error("{place}: {problem}")]
    #[non_exhaustive]
    Invalid { place: String, problem: String },
    #[error("{what} is past the limit of {limit}")]
    #[non_exhaustive]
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

/// Something that the file asks for and does not get. Display it to learn what, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning(String);

impl Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Each warning once. An exporter that slips, slips in every node, so only the first are kept.
#[derive(Default)]
pub(crate) struct Warnings {
    kept: BTreeSet<String>,
    overflowed: bool,
}

impl Warnings {
    const MOST: usize = 100;

    pub(crate) fn add(&mut self, warning: impl Display) {
        let warning = warning.to_string();
        if self.kept.len() < Self::MOST {
            self.kept.insert(warning);
        } else {
            self.overflowed |= !self.kept.contains(&warning);
        }
    }

    pub(crate) fn into_list(self) -> Vec<Warning> {
        let more = self.overflowed.then(|| "there are more warnings than these".to_owned());
        self.kept.into_iter().chain(more).map(Warning).collect()
    }
}
