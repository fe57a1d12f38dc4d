//! Reads files and URIs. Nothing is ever fetched from a network.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use percent_encoding::percent_decode_str;

use super::limits::{MAX_FILE_BYTES, at_most};
use super::{ImportError, Result};

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

pub(super) fn read(path: &Path) -> Result<Vec<u8>> {
    let failed = |cause| ImportError::Read { path: path.to_owned(), cause };
    let metadata = fs::metadata(path).map_err(failed)?;
    // A device or a pipe has no size to check, and may never end.
    if !metadata.is_file() {
        return Err(failed(io::Error::other("it is not a file")));
    }
    at_most(format_args!("the byte size of {}", path.display()), metadata.len(), MAX_FILE_BYTES)?;
    fs::read(path).map_err(failed)
}

pub(super) fn read_uri(folder: &Path, uri: &str, place: &str) -> Result<Vec<u8>> {
    if let Some(data) = uri.strip_prefix("data:") {
        let (header, payload) = data
            .split_once(',')
            .ok_or_else(|| ImportError::invalid(place, "its data URI has no comma"))?;
        let mut payload: Vec<u8> = percent_decode_str(payload).collect();
        if !header.ends_with(";base64") {
            return Ok(payload);
        }
        payload.retain(|byte| !byte.is_ascii_whitespace());
        return BASE64
            .decode(payload)
            .map_err(|cause| ImportError::invalid(place, format!("broken base64: {cause}")));
    }
    let name = uri.strip_prefix("file://").unwrap_or(uri);
    if name.contains("://") {
        let problem = format!("{uri} is not a local file; save it beside the model, and name that");
        return Err(ImportError::invalid(place, problem));
    }
    read(&locate(folder, name))
}

/// Exporters write Windows separators, and some leave a `%` in a file's name unescaped.
fn locate(folder: &Path, name: &str) -> PathBuf {
    let decoded = folder.join(percent_decode_str(name).decode_utf8_lossy().replace('\\', "/"));
    let literal = folder.join(name.replace('\\', "/"));
    if !decoded.exists() && literal.exists() { literal } else { decoded }
}
