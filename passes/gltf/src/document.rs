//! A file's JSON and buffers, with checked access to both.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::fmt::Display;

use gltf::json::validation::Checked;
use gltf::json::{self, Index, Root, Value};

use crate::codec::{self, meshopt};
use crate::error::{Error, Result, Warning, Warnings};
use crate::files::{Files, Source};
use crate::limits::{MAX_DECODED_BYTES, at_most};
use crate::{container, extensions, mend};

pub(crate) struct Document<'a> {
    pub(crate) root: Root,
    pub(crate) files: Files<'a>,
    /// `None` for one that only stands for compressed views.
    buffers: Vec<Option<Cow<'a, [u8]>>>,
    decompressed_views: HashMap<usize, Vec<u8>>,
    decoded_bytes: Cell<u64>,
    warnings: RefCell<Warnings>,
}

impl<'a> Document<'a> {
    pub(crate) fn read(bytes: &'a [u8], files: Files<'a>) -> Result<Self> {
        let mut warnings = Warnings::default();
        let (root, blob) = container::open(bytes, &mut warnings)?;
        let mut document = Self {
            root,
            files,
            buffers: Vec::new(),
            decompressed_views: HashMap::new(),
            decoded_bytes: Cell::new(0),
            warnings: warnings.into(),
        };
        document.buffers = document.read_buffers(blob)?;
        document.decompressed_views = document.decompress_views()?;
        Ok(document)
    }

    /// Every buffer is measured before any is read.
    fn read_buffers(&self, mut blob: Option<Cow<'a, [u8]>>) -> Result<Vec<Option<Cow<'a, [u8]>>>> {
        let mut sources = Vec::new();
        for (index, buffer) in self.root.buffers.iter().enumerate() {
            let place = format!("buffers[{index}]");
            let meshopt = buffer.extensions.as_ref().and_then(|all| meshopt_in(&all.others));
            let is_fallback = meshopt.is_some_and(|own| own["fallback"] == true);
            let uri = buffer.uri.as_ref().filter(|_| !(is_fallback && codec::MESHOPT.is_built));
            let source = uri.map(|uri| self.files.find(uri, &place)).transpose()?;
            self.reserve(source.as_ref().map_or(0, Source::bytes), &place)?;
            sources.push((source, is_fallback, place));
        }
        let buffers = sources.into_iter().map(|(source, is_fallback, place)| match source {
            Some(source) => Ok(Some(source.read(&place)?.into())),
            None => Ok(blob.take_if(|_| !is_fallback)),
        });
        buffers.collect()
    }

    /// Every view is measured before any is decompressed.
    fn decompress_views(&self) -> Result<HashMap<usize, Vec<u8>>> {
        let mut streams = Vec::new();
        for (index, view) in self.root.buffer_views.iter().enumerate() {
            let json = view.extensions.as_ref().and_then(|all| meshopt_in(&all.others));
            let has_fallback = matches!(self.buffers.get(view.buffer.value()), Some(Some(_)));
            let Some(json) = json.filter(|_| codec::MESHOPT.is_built || !has_fallback) else {
                continue;
            };
            let place = format!("bufferViews[{index}]");
            let field = |name| integer(json, name, &place);
            let offset = if json["byteOffset"].is_null() { 0 } else { field("byteOffset")? };
            let bytes =
                self.range(field("buffer")? as usize, offset, field("byteLength")?, &place)?;
            let (count, stride) = (field("count")?, field("byteStride")?);
            self.reserve(count.saturating_mul(stride), &place)?;
            streams.push((index, place, json, bytes, [count as usize, stride as usize]));
        }
        let views = streams.into_iter().map(|(index, place, json, bytes, shape)| {
            let (mode, filter) = (json["mode"].as_str(), json["filter"].as_str());
            Ok((index, meshopt::decode(bytes, shape, mode.unwrap_or(""), filter, &place)?))
        });
        views.collect()
    }

    /// The bytes of a buffer view, and its stride if it has one.
    pub(crate) fn view(&self, index: Index<json::buffer::View>) -> Result<(&[u8], Option<usize>)> {
        let view = item("bufferViews", &self.root.buffer_views, index.value())?;
        // Some exporters write a stride of 0 for tightly packed data.
        let stride = view.byte_stride.map(|stride| stride.0).filter(|&stride| stride != 0);
        if let Some(bytes) = self.decompressed_views.get(&index.value()) {
            return Ok((bytes, stride));
        }
        let start = view.byte_offset.map_or(0, |offset| offset.0);
        let place = format_args!("bufferViews[{index}]");
        Ok((self.range(view.buffer.value(), start, view.byte_length.0, place)?, stride))
    }

    fn range(&self, buffer: usize, start: u64, length: u64, place: impl Display) -> Result<&[u8]> {
        let Some(bytes) = item("buffers", &self.buffers, buffer)? else {
            return Err(Error::invalid(format_args!("buffers[{buffer}]"), "it has no uri"));
        };
        let (end, found) = (start.saturating_add(length), bytes.len());
        if end > found as u64 {
            let problem = format!("it ends at byte {end}, but buffers[{buffer}] has {found} bytes");
            return Err(Error::invalid(place, problem));
        }
        Ok(&bytes[start as usize..end as usize])
    }

    /// Counts memory that decoding will take.
    pub(crate) fn reserve(&self, bytes: u64, place: impl Display) -> Result<()> {
        let total = self.decoded_bytes.get().saturating_add(bytes);
        self.decoded_bytes.set(total);
        at_most(format_args!("with {place}, the decoded size in bytes"), total, MAX_DECODED_BYTES)
    }

    pub(crate) fn warn(&self, warning: impl Display) {
        self.warnings.borrow_mut().add(warning);
    }

    /// Makes a fault into a warning that `what` is ignored. A limit that is passed stays an error.
    pub(crate) fn tolerate<T>(&self, outcome: Result<T>, what: impl Display) -> Result<Option<T>> {
        match outcome {
            Ok(value) => Ok(Some(value)),
            Err(error @ Error::LimitExceeded { .. }) => Err(error),
            Err(error) => {
                self.warn(format_args!("{what} is ignored: {error}"));
                Ok(None)
            }
        }
    }

    /// The value of an optional enumerated field, unless glTF does not define it.
    pub(crate) fn known_or_warn<T>(
        &self,
        value: Checked<T>,
        place: &str,
        field: &str,
    ) -> Option<T> {
        if let Checked::Valid(value) = value {
            return Some(value);
        }
        self.warn(format_args!("{place}.{field} is not one that glTF defines, and is ignored"));
        None
    }

    pub(crate) fn into_warnings(self) -> Vec<Warning> {
        self.warnings.into_inner().into_list()
    }
}

fn meshopt_in(all: &serde_json::Map<String, Value>) -> Option<&Value> {
    extensions::MESHOPT.iter().find_map(|&name| all.get(name))
}

/// An item of one of the file's lists.
pub(crate) fn item<'a, T>(list: &'static str, items: &'a [T], index: usize) -> Result<&'a T> {
    items.get(index).ok_or(Error::BrokenIndex { list, index, count: items.len() })
}

/// The value of an enumerated field.
pub(crate) fn known<T: Copy>(value: Checked<T>, place: impl Display, field: &str) -> Result<T> {
    match value {
        Checked::Valid(value) => Ok(value),
        Checked::Invalid => {
            Err(Error::invalid(place, format!("its {field} is not one that glTF defines")))
        }
    }
}

/// A count or an index in an extension that the `gltf` crate leaves as raw JSON.
pub(crate) fn integer(json: &Value, field: &str, place: impl Display) -> Result<u64> {
    let value = json[field].as_f64().and_then(mend::integer).filter(|&n| n <= u32::MAX.into());
    value.ok_or_else(|| {
        Error::invalid(place, format!("its {field} is not a whole number of 32 bits"))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reservations_add_up_to_the_limit() -> Result<()> {
        let files = Files::Folder("".as_ref());
        let document = Document::read(br#"{ "asset": { "version": "2.0" } }"#, files)?;
        document.reserve(MAX_DECODED_BYTES - 1, "images[0]")?;
        document.reserve(1, "images[1]")?;
        assert_eq!(
            document.reserve(1, "images[2]").unwrap_err().to_string(),
            "with images[2], the decoded size in bytes is past the limit of 4294967296"
        );
        Ok(())
    }
}
