//! The decoders that are behind cargo features. Each knows its stream, and nothing of glTF's JSON.

pub(crate) mod draco;
pub(crate) mod ktx2;
pub(crate) mod meshopt;

use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};

use crate::error::{Error, Result};

pub(crate) const DRACO: Codec = Codec { feature: "draco", is_built: cfg!(feature = "draco") };
pub(crate) const MESHOPT: Codec = Codec { feature: "meshopt", is_built: cfg!(feature = "meshopt") };
pub(crate) const WEBP: Codec = Codec { feature: "webp", is_built: cfg!(feature = "webp") };
pub(crate) const KTX2: Codec = Codec { feature: "ktx2", is_built: cfg!(feature = "ktx2") };

#[derive(Clone, Copy)]
pub(crate) struct Codec {
    feature: &'static str,
    pub(crate) is_built: bool,
}

impl Codec {
    pub(crate) fn missing(self, what: impl Display) -> Error {
        Error::FeatureOff { what: what.to_string(), feature: self.feature }
    }
}

/// Runs another crate's decoder on a stream that may be damaged. No stream is known to make one
/// panic, but if one does, that costs the stream and not the program.
pub(crate) fn run<T, E: Display>(
    format: &str,
    place: &str,
    decode: impl FnOnce() -> Result<T, E>,
) -> Result<T> {
    let cause = match panic::catch_unwind(AssertUnwindSafe(decode)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(cause)) => cause.to_string(),
        Err(_) => "its decoder panicked".to_owned(),
    };
    Err(Error::invalid(place, format!("not a sound {format}: {cause}")))
}
