//! A file's JSON and buffers, with checked access to both.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use gltf::json::validation::Checked;
use gltf::json::{self, Index, Root, Value};

use crate::files::{self, Source};
use crate::limits::{MAX_DECODED_BYTES, MAX_JSON_VALUES, at_most};
use crate::{Error, Result};

const EXTENSIONS: [&str; 5] = [
    "KHR_lights_punctual",
    "KHR_materials_emissive_strength",
    "KHR_materials_unlit",
    "KHR_mesh_quantization",
    "KHR_texture_transform",
];

pub(crate) struct Document {
    pub(crate) root: Root,
    pub(crate) folder: PathBuf,
    buffers: Vec<Vec<u8>>,
    decoded_bytes: Cell<u64>,
    warnings: RefCell<BTreeSet<String>>,
}

impl Document {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let bytes = files::read(path)?;
        let (json, mut blob) = unwrap_glb(&bytes)?;
        let mut document = Self {
            root: parse(&decode_text(&json)?)?,
            folder: path.parent().unwrap_or(Path::new("")).to_owned(),
            buffers: Vec::new(),
            decoded_bytes: Cell::new(0),
            warnings: RefCell::default(),
        };
        for name in &document.root.extensions_used {
            if !EXTENSIONS.contains(&name.as_str()) {
                document.warn(format!("the extension {name} is not supported, and is ignored"));
            }
        }
        // Every buffer is measured before any is read.
        let mut sources = Vec::new();
        for (index, buffer) in document.root.buffers.iter().enumerate() {
            let place = format!("buffers[{index}]");
            let source = buffer.uri.as_ref().map(|uri| Source::find(&document.folder, uri, &place));
            let source = source.transpose()?;
            document.reserve(source.as_ref().map_or(0, Source::bytes), &place)?;
            sources.push((source, place));
        }
        for (source, place) in sources {
            document.buffers.push(match source {
                Some(source) => source.read(&place)?,
                None => blob.take().ok_or(Error::invalid(place, "it has no uri"))?.into_owned(),
            });
        }
        Ok(document)
    }

    /// The bytes of a buffer view, and its stride if it has one.
    pub(crate) fn view(&self, index: Index<json::buffer::View>) -> Result<(&[u8], Option<usize>)> {
        let view = item("bufferViews", &self.root.buffer_views, index.value())?;
        let buffer = item("buffers", &self.buffers, view.buffer.value())?;
        let start = view.byte_offset.map_or(0, |offset| offset.0);
        let end = start.saturating_add(view.byte_length.0);
        if end > buffer.len() as u64 {
            let problem = format!(
                "it ends at byte {end}, but buffers[{}] has {} bytes",
                view.buffer,
                buffer.len()
            );
            return Err(Error::invalid(format_args!("bufferViews[{index}]"), problem));
        }
        // Some exporters write a stride of 0 for tightly packed data.
        let stride = view.byte_stride.map(|stride| stride.0).filter(|&stride| stride != 0);
        Ok((&buffer[start as usize..end as usize], stride))
    }

    /// Counts memory that decoding will take.
    pub(crate) fn reserve(&self, bytes: u64, place: impl Display) -> Result<()> {
        let total = self.decoded_bytes.get().saturating_add(bytes);
        self.decoded_bytes.set(total);
        at_most(format_args!("with {place}, the decoded size in bytes"), total, MAX_DECODED_BYTES)
    }

    pub(crate) fn warn(&self, warning: impl Into<String>) {
        self.warnings.borrow_mut().insert(warning.into());
    }

    pub(crate) fn into_warnings(self) -> Vec<String> {
        self.warnings.into_inner().into_iter().collect()
    }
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

type Chunk<'a> = Cow<'a, [u8]>;

/// The JSON, and the binary chunk of a `.glb`.
fn unwrap_glb(bytes: &[u8]) -> Result<(Chunk<'_>, Option<Chunk<'_>>)> {
    if !bytes.starts_with(b"glTF") {
        return Ok((bytes.into(), None));
    }
    // The crate subtracts the header's size from this length without looking.
    let length = bytes.get(8..).and_then(<[u8]>::first_chunk).map(|&word| u32::from_le_bytes(word));
    let Some(whole) = length.filter(|&length| length >= 12).and_then(|n| bytes.get(..n as usize))
    else {
        return Err(Error::not_gltf("the .glb is not as long as its header says"));
    };
    let glb = gltf::Glb::from_slice(whole).map_err(Error::not_gltf)?;
    Ok((glb.json, glb.bin))
}

/// glTF is UTF-8 with no mark, but editors add one, and some save UTF-16.
fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
        String::from_utf16(&units).map(Cow::Owned).map_err(Error::not_gltf)
    };
    match bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => {
            str::from_utf8(rest).map(Cow::Borrowed).map_err(|error| {
                let line = rest[..error.valid_up_to()].split(|&byte| byte == b'\n').count();
                Error::not_gltf(format!("line {line} is not UTF-8; save the file as UTF-8"))
            })
        }
    }
}

fn parse(text: &str) -> Result<Root> {
    // One of these comes before every value but the outermost.
    let values = text.bytes().filter(|byte| matches!(byte, b',' | b'[' | b'{')).count();
    at_most("the number of JSON values", values as u64, MAX_JSON_VALUES)?;
    // Some exporters pad the JSON chunk of a `.glb` with zeros.
    let text = text.trim_end_matches('\0');
    if let Ok(root) = serde_json::from_str::<Root>(text) {
        check_support(
            Some(&root.asset.version),
            root.extensions_required.iter().map(String::as_str),
        )?;
        return Ok(root);
    }

    // A tree of values takes several times the memory, but can be mended, or says where it is wrong.
    let mut json: Value = serde_json::from_str(text).map_err(Error::not_gltf)?;
    let required = json["extensionsRequired"].as_array().into_iter().flatten();
    check_support(json["asset"]["version"].as_str(), required.filter_map(Value::as_str))?;
    fit_to_crate(&mut json);
    serde_path_to_error::deserialize(json)
        .map_err(|error| Error::invalid(error.path(), error.inner()))
}

fn check_support<'a>(
    version: Option<&str>,
    mut required: impl Iterator<Item = &'a str>,
) -> Result<()> {
    match version {
        Some(version) if version.split('.').next() == Some("2") => {}
        Some(version) => return Err(Error::not_gltf(format!("its version is {version}"))),
        None => return Err(Error::not_gltf("it has no asset.version")),
    }
    match required.find(|name| !EXTENSIONS.contains(name)) {
        Some(name) => Err(Error::RequiredExtension { name: name.to_owned() }),
        None => Ok(()),
    }
}

/// The crate demands two fields that glTF leaves optional: a scene's nodes and a channel's node.
fn fit_to_crate(json: &mut Value) {
    fn list<'a>(parent: &'a mut Value, name: &str) -> Option<&'a mut Vec<Value>> {
        parent.get_mut(name)?.as_array_mut()
    }
    for scene in list(json, "scenes").into_iter().flatten().filter_map(Value::as_object_mut) {
        scene.entry("nodes").or_insert(Value::Array(Vec::new()));
    }
    for animation in list(json, "animations").into_iter().flatten() {
        if let Some(channels) = list(animation, "channels") {
            channels.retain(|channel| !channel["target"]["node"].is_null());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reservations_add_up_to_the_limit() -> Result<()> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, r#"{ "asset": { "version": "2.0" } }"#).unwrap();
        let document = Document::read(file.path())?;
        document.reserve(MAX_DECODED_BYTES - 1, "images[0]")?;
        document.reserve(1, "images[1]")?;
        assert_eq!(
            document.reserve(1, "images[2]").unwrap_err().to_string(),
            "with images[2], the decoded size in bytes is past the limit of 4294967296"
        );
        Ok(())
    }
}
