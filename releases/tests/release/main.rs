//! What each past release ran or stored, on today's engine.

#![warn(clippy::all, clippy::undocumented_unsafe_blocks, deprecated, unused)]

mod examples;
mod interface_keys;
mod pipeline_cache;

use std::fs;
use std::path::PathBuf;

/// The folder of each release.
fn releases() -> Vec<PathBuf> {
    let entries = fs::read_dir(env!("CARGO_MANIFEST_DIR")).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    let releases: Vec<_> = paths.filter(|path| path.join("examples").is_dir()).collect();
    assert!(!releases.is_empty());
    releases
}
