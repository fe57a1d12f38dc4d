//! Reads files and URIs. Nothing is ever fetched from a network.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt::Display;
use std::fs;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use percent_encoding::percent_decode_str;
use unicode_normalization::UnicodeNormalization;

use crate::error::{Error, Result};
use crate::limits::{MAX_FILE_BYTES, at_most};

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

pub(crate) fn read(path: &Path) -> Result<Vec<u8>> {
    let (size, mut bytes) = (measure(path)?, Vec::new());
    // Some of the system's files are far longer than they say.
    let read = fs::File::open(path).and_then(|file| {
        bytes.reserve_exact(size as usize + 1);
        match file.take(size + 1).read_to_end(&mut bytes)? as u64 > size {
            true => Err(io::Error::other("it is longer than its size says")),
            false => Ok(bytes),
        }
    });
    read.map_err(|cause| Error::Read { path: path.to_owned(), cause })
}

fn measure(path: &Path) -> Result<u64> {
    let failed = |cause| Error::Read { path: path.to_owned(), cause };
    let metadata = fs::metadata(path).map_err(failed)?;
    // A device or a pipe has no size to check, and may never end.
    if !metadata.is_file() {
        return Err(failed(io::Error::other("it is not a file")));
    }
    check_size(path.display(), metadata.len())?;
    Ok(metadata.len())
}

pub(crate) fn check_size(name: impl Display, bytes: u64) -> Result<()> {
    at_most(format_args!("the byte size of {name}"), bytes, MAX_FILE_BYTES)
}

/// Where the files that a model names come from.
pub(crate) enum Files<'a> {
    Folder(&'a Path),
    /// Each is asked for once, and kept.
    Caller(&'a dyn Fn(&str) -> io::Result<Vec<u8>>, RefCell<HashMap<String, Rc<Vec<u8>>>>),
}

/// What a URI leads to.
pub(crate) enum Source<'a> {
    Data { payload: &'a str, base64: bool },
    File { path: PathBuf, bytes: u64 },
    Given(Rc<Vec<u8>>),
}

impl Files<'_> {
    pub(crate) fn find<'u>(&self, uri: &'u str, place: &str) -> Result<Source<'u>> {
        if let Some(data) = uri.strip_prefix("data:") {
            let (header, payload) = data
                .split_once(',')
                .ok_or_else(|| Error::invalid(place, "its data URI has no comma"))?;
            return Ok(Source::Data { payload, base64: header.ends_with(";base64") });
        }
        let folder = match self {
            Self::Folder(folder) => folder,
            Self::Caller(read, kept) => {
                let name = percent_decode_str(uri).decode_utf8_lossy().replace('\\', "/");
                if !kept.borrow().contains_key(&name) {
                    let failed = |cause| Error::Read { path: (&name).into(), cause };
                    let bytes = read(&name).map_err(failed)?;
                    check_size(&name, bytes.len() as u64)?;
                    kept.borrow_mut().insert(name.clone(), bytes.into());
                }
                return Ok(Source::Given(kept.borrow()[&name].clone()));
            }
        };
        let name = uri.strip_prefix("file://").unwrap_or(uri);
        // Windows would open a name with two separators in front on another machine.
        let is_share =
            percent_decode_str(name).take(2).filter(|sign| b"/\\".contains(sign)).count() == 2;
        if name.contains("://") || is_share {
            let problem =
                format!("{uri} is not a local file; save it beside the model, and name that");
            return Err(Error::invalid(place, problem));
        }
        let path = locate(folder, name);
        Ok(Source::File { bytes: measure(&path)?, path })
    }
}

impl Source<'_> {
    /// The most that reading it gives.
    pub(crate) fn bytes(&self) -> u64 {
        match self {
            Self::Data { payload, .. } => payload.len() as u64,
            Self::File { bytes, .. } => *bytes,
            Self::Given(bytes) => bytes.len() as u64,
        }
    }

    pub(crate) fn read(&self, place: &str) -> Result<Vec<u8>> {
        match self {
            Self::File { path, .. } => read(path),
            Self::Given(bytes) => Ok(bytes.to_vec()),
            Self::Data { payload, base64: false } => Ok(percent_decode_str(payload).collect()),
            Self::Data { payload, base64: true } => {
                let digits = percent_decode_str(payload).filter(|byte| !byte.is_ascii_whitespace());
                BASE64
                    .decode(digits.collect::<Vec<_>>())
                    .map_err(|cause| Error::invalid(place, format!("broken base64: {cause}")))
            }
        }
    }
}

/// Exporters write Windows separators, and some leave a `%` in a file's name unescaped. Copying to or
/// from macOS can join a name's accents to their letters, or part them.
fn locate(folder: &Path, name: &str) -> PathBuf {
    let path = |name: &str| folder.join(name.replace('\\', "/"));
    let decoded = percent_decode_str(name).decode_utf8_lossy();
    let spellings =
        [decoded.to_string(), name.into(), decoded.nfc().collect(), decoded.nfd().collect()];
    let found = spellings.iter().map(|spelling| path(spelling)).find(|path| path.exists());
    found.unwrap_or_else(|| path(&decoded))
}
