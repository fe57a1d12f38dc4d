//! From a file's bytes to its JSON and its binary chunk.

use std::borrow::Cow;

use gltf::json::{Root, Value};

use crate::error::{Error, Result, Warnings};
use crate::limits::{MAX_JSON_VALUES, at_most};
use crate::{extensions, mend};

pub(crate) fn open<'a>(
    bytes: &'a [u8],
    warnings: &mut Warnings,
) -> Result<(Root, Option<Chunk<'a>>)> {
    let (json, blob) = unwrap_glb(bytes)?;
    let root = match decode_text(&json) {
        Ok(text) => parse(&text, warnings)?,
        // Some exporters write names in the system's code page. The shapes do not depend on names.
        Err(Error::NotGltf { cause }) if json.trim_ascii_start().starts_with(b"{") => {
            warnings.add(format_args!("a name may be misspelt, as {cause}"));
            parse(&String::from_utf8_lossy(&json), warnings).map_err(|error| match error {
                Error::NotGltf { .. } => Error::NotGltf { cause },
                other => other,
            })?
        }
        Err(error) => return Err(error),
    };
    root.extensions_used.iter().try_for_each(|name| extensions::check(name, false, warnings))?;
    Ok((root, blob))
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

fn parse(text: &str, warnings: &mut Warnings) -> Result<Root> {
    // One of these comes before every value but the outermost.
    let values = text.bytes().filter(|byte| matches!(byte, b',' | b'[' | b'{')).count();
    at_most("the number of JSON values", values as u64, MAX_JSON_VALUES)?;
    // Some exporters pad the JSON chunk of a `.glb` with zeros.
    let text = text.trim_end_matches('\0');
    if let Ok(root) = serde_json::from_str::<Root>(text) {
        let required = root.extensions_required.iter().map(String::as_str);
        check_support(Some(&root.asset.version), required, warnings)?;
        return Ok(root);
    }

    // A tree of values takes several times the memory, but can be mended, or says where it is wrong.
    let json: Value = serde_json::from_str(text)
        .or_else(|_| serde_json::from_str(&mend::null_for_nan(text)))
        .map_err(Error::not_gltf)?;
    let required = json["extensionsRequired"].as_array().into_iter().flatten();
    check_support(json["asset"]["version"].as_str(), required.filter_map(Value::as_str), warnings)?;
    mend::into_root(json, warnings)
}

fn check_support<'a>(
    version: Option<&str>,
    mut required: impl Iterator<Item = &'a str>,
    warnings: &mut Warnings,
) -> Result<()> {
    match version {
        Some(version) if version.split('.').next() == Some("2") => {}
        Some(version) => return Err(Error::not_gltf(format!("its version is {version}"))),
        None => return Err(Error::not_gltf("it has no asset.version")),
    }
    required.try_for_each(|name| extensions::check(name, true, warnings))
}
