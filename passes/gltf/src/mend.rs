//! Makes JSON that the `gltf` crate refuses into JSON that it takes, losing as little as possible.

use std::collections::HashSet;

use gltf::json::{Root, Value};
use serde_json::json;
use serde_path_to_error::Segment;

use crate::error::{Error, Result, Warnings};

/// Each wrong value costs one more reading of what holds it.
const MAX_DROPS: usize = 32;

/// The lists whose items are mended one at a time, each with what stands for an item past mending,
/// so that the others keep their indices.
fn lists() -> [(&'static str, Value); 13] {
    [
        ("/materials", json!({})),
        ("/textures", json!({})),
        ("/images", json!({})),
        ("/samplers", json!({})),
        ("/cameras", json!({ "type": "" })),
        ("/extensions/KHR_lights_punctual/lights", json!({ "type": "" })),
        ("/animations", json!({ "channels": [], "samplers": [] })),
        ("/nodes", Value::Null),
        ("/meshes", Value::Null),
        ("/skins", json!({ "joints": [] })),
        ("/accessors", Value::Null),
        ("/bufferViews", Value::Null),
        ("/scenes", Value::Null),
    ]
}

/// Whether the shapes are read rightly without the value that these keys lead to.
fn is_optional(keys: &[&str]) -> bool {
    matches!(
        keys,
        [.., "name" | "extensions"]
            | ["materials" | "textures" | "images" | "samplers" | "cameras" | "animations", ..]
            | ["extensions" | "extensionsUsed" | "scene", ..]
            | ["asset", _]
            | ["nodes", "translation" | "rotation" | "scale" | "matrix" | "weights" | "camera"]
            | ["nodes", "extensions", ..]
            | ["meshes", "weights"]
            | ["meshes", "primitives", "material" | "targets", ..]
            | ["bufferViews", "target"]
            | ["skins", "skeleton"]
    )
}

/// JSON has no word for a number that is not finite, but Python's writer makes some up.
pub(crate) fn null_for_nan(text: &str) -> String {
    let (mut mended, mut rest) = (String::with_capacity(text.len()), text);
    let (mut quoted, mut escaped) = (false, false);
    while let Some(next) = rest.chars().next() {
        let word = |word: &&str| !quoted && rest.starts_with(word);
        if let Some(word) = ["NaN", "Infinity", "-Infinity"].into_iter().find(word) {
            mended.push_str("null");
            rest = &rest[word.len()..];
            continue;
        }
        quoted ^= next == '"' && !escaped;
        escaped = next == '\\' && !escaped;
        mended.push(next);
        rest = &rest[next.len_utf8()..];
    }
    mended
}

pub(crate) fn into_root(mut json: Value, warnings: &mut Warnings) -> Result<Root> {
    tidy(&mut json, &mut String::new(), warnings);
    fit_to_crate(&mut json);
    if let Ok(root) = serde_path_to_error::deserialize(&json) {
        return Ok(root);
    }
    let nodes = json["nodes"].as_array().into_iter().flatten();
    let named_skins: HashSet<_> = nodes.filter_map(|node| node["skin"].as_u64()).collect();
    for (list, stand_in) in lists() {
        let items = json.pointer_mut(list).and_then(Value::as_array_mut);
        for (index, item) in items.into_iter().flatten().enumerate() {
            // A file that has nothing but this item.
            let keys = list[1..].rsplit('/');
            let mut alone = keys.fold(Value::Array(vec![item.take()]), |inner, key| {
                Value::Object([(key.to_owned(), inner)].into_iter().collect())
            });
            alone["asset"] = json!({ "version": "2.0" });
            let place = |path: String| path.replacen("[0]", &format!("[{index}]"), 1);
            if let Err(error) = drop_wrong_values(&mut alone, place, warnings) {
                if list != "/skins" || named_skins.contains(&(index as u64)) {
                    return Err(error);
                }
                warnings.add(format_args!("skins[{index}] is ignored: {error}"));
                alone = Value::Null;
            }
            let mended = alone.pointer_mut(list).and_then(|items| items.get_mut(0));
            *item = mended.map_or_else(|| stand_in.clone(), Value::take);
        }
    }
    drop_wrong_values(&mut json, |path| path, warnings)
}

/// Makes `1.0` an integer, which glTF says it is, and takes out each `null`. The crate takes only
/// objects for `extras`, which may be anything.
fn tidy(value: &mut Value, path: &mut String, warnings: &mut Warnings) {
    let length = path.len();
    match value {
        Value::Number(number) => {
            if let Some(whole) = number.as_f64().filter(|_| number.is_f64()).and_then(integer) {
                *number = whole.into();
            }
        }
        Value::Array(items) => {
            for (index, item) in items.iter_mut().enumerate() {
                path.push_str(&format!("[{index}]"));
                tidy(item, path, warnings);
                path.truncate(length);
            }
        }
        Value::Object(fields) => {
            fields.remove("extras");
            fields.retain(|key, field| {
                path.extend([if length == 0 { "" } else { "." }, key]);
                tidy(field, path, warnings);
                if field.is_null() {
                    warnings.add(format_args!("{path} is null, and is ignored"));
                }
                path.truncate(length);
                !field.is_null()
            });
        }
        _ => {}
    }
}

/// A count or an index, however it is written.
pub(crate) fn integer(number: f64) -> Option<u64> {
    (number as u64 as f64 == number).then_some(number as u64)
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

fn drop_wrong_values(
    json: &mut Value,
    place: impl Fn(String) -> String,
    warnings: &mut Warnings,
) -> Result<Root> {
    let mut drops = 0;
    loop {
        let fault = match serde_path_to_error::deserialize(&*json) {
            Ok(root) => return Ok(root),
            Err(fault) => fault,
        };
        let error = Error::invalid(place(fault.path().to_string()), fault.inner());
        drops += 1;
        if drops > MAX_DROPS || drop_field(json, fault.path().iter().collect()).is_none() {
            return Err(error);
        }
        warnings.add(format_args!("{error}; it is ignored"));
    }
}

/// Takes out the innermost field on the path, if that is optional.
fn drop_field(json: &mut Value, path: Vec<&Segment>) -> Option<Value> {
    fn key<'a>(segment: &&'a Segment) -> Option<&'a str> {
        if let Segment::Map { key } = segment { Some(key) } else { None }
    }
    let keys: Vec<_> = path.iter().filter_map(key).collect();
    let last =
        path.iter().rposition(|segment| key(segment).is_some()).filter(|_| is_optional(&keys))?;
    let parent = path[..last].iter().try_fold(json, |parent, segment| match segment {
        Segment::Seq { index } => parent.get_mut(index),
        other => parent.get_mut(key(other)?),
    })?;
    parent.as_object_mut()?.remove(*keys.last()?)
}
