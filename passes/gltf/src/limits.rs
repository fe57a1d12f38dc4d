//! The sizes past which a file is refused. Each is checked before the memory is taken.

use std::fmt::Display;

use crate::error::{Error, Result};

/// The bytes of the file, or of one that it refers to.
pub const MAX_FILE_BYTES: u64 = 1 << 30;
/// The values in the JSON.
pub const MAX_JSON_VALUES: u64 = 1 << 23;
/// The length of a chain of nodes, each the child of the last.
pub const MAX_NODE_DEPTH: u64 = 4096;
/// The primitives drawn, counted once for each node that has them and each copy that it asks for.
pub const MAX_OBJECTS: u64 = 1 << 20;
/// The elements of an accessor that has no buffer view, and so costs the file nothing.
pub const MAX_IMPLICIT_ELEMENTS: u64 = 1 << 24;
/// The width or height of an image.
pub const MAX_IMAGE_EXTENT: u64 = 16384;
/// The bytes of all buffers, decompressed streams, decoded images, vertices, keyframes and joints together.
pub const MAX_DECODED_BYTES: u64 = 1 << 32;

pub(crate) fn at_most(what: impl Display, found: u64, limit: u64) -> Result<()> {
    if found <= limit {
        Ok(())
    } else {
        Err(Error::LimitExceeded { what: what.to_string(), limit })
    }
}
