//! A primitive whose vertices and indices are in a Draco stream.

use std::collections::HashMap;

use gltf::json::mesh::{Primitive, Semantic};
use gltf::json::validation::Checked;
use gltf::json::{Index, Value};

use crate::accessor::Accessor;
use crate::codec::draco::Allowance;
use crate::document::{Document, integer, item};
use crate::error::Result;
use crate::{codec, extensions};

/// Draco splits vertices at seams, and some exporters count them before it does.
const SLACK: u64 = 2;
/// The bytes that a vertex may have in attributes which the file does not name.
const UNNAMED_BYTES: u64 = 32;

pub(crate) struct Compressed<'d> {
    document: &'d Document<'d>,
    primitive: &'d Primitive,
    json: &'d Value,
}

impl<'d> Compressed<'d> {
    /// `None` if the primitive is not compressed, or is also stored plainly for want of the codec.
    pub(crate) fn of(document: &'d Document, primitive: &'d Primitive) -> Option<Self> {
        let json = primitive.extensions.as_ref()?.others.get(extensions::DRACO)?;
        let positions = primitive.attributes.get(&Checked::Valid(Semantic::Positions))?;
        let has_fallback = document.root.accessors.get(positions.value())?.buffer_view.is_some();
        (codec::DRACO.is_built || !has_fallback).then_some(Self { document, primitive, json })
    }

    /// What the accessors say that the stream holds, and some more.
    fn allowance(&self) -> Result<Allowance> {
        let count = |index: &Index<_>| {
            Ok(item("accessors", &self.document.root.accessors, index.value())?.count.0)
        };
        let loosened = |count: u64| count.saturating_mul(SLACK).saturating_add(64);
        let vertices = count(&self.primitive.attributes[&Checked::Valid(Semantic::Positions)])?;
        // A closed surface has two triangles for each vertex.
        let triangles = match &self.primitive.indices {
            Some(indices) => count(indices)? / 3,
            None => vertices.saturating_mul(2),
        };
        let named = self.json["attributes"].as_object().map_or(0, |named| named.len());
        let vertex_bytes = 16 * named.max(self.primitive.attributes.len()) as u64 + UNNAMED_BYTES;
        let points = loosened(vertices);
        let attribute_bytes = points.saturating_mul(vertex_bytes);
        Ok(Allowance { points, triangles: loosened(triangles), attribute_bytes })
    }

    /// The most that it takes once decoded.
    pub(crate) fn decoded_bytes(&self) -> Result<u64> {
        let allowance = self.allowance()?;
        Ok(allowance.attribute_bytes.saturating_add(allowance.triangles.saturating_mul(48)))
    }

    /// The triangles' indices, and the compressed ones among the attributes that are `wanted`.
    pub(crate) fn decode(
        &self,
        wanted: &[(&'d Semantic, Index<gltf::json::Accessor>)],
        place: &str,
    ) -> Result<(Vec<u32>, HashMap<&'d Semantic, Accessor<'d>>)> {
        let view = Index::new(integer(self.json, "bufferView", place)? as u32);
        let (mut ids, mut accessors) = (Vec::new(), Vec::new());
        for &(semantic, index) in wanted {
            let (name, named) = (semantic.to_string(), &self.json["attributes"]);
            if named.get(&name).is_some() || *semantic == Semantic::Positions {
                let accessor = Accessor::unmeasured(self.document, index)?;
                ids.push((integer(named, &name, place)? as u32, accessor.width.min(4)));
                accessors.push((semantic, accessor));
            }
        }
        let bytes = self.document.view(view)?.0;
        let (indices, decoded) = codec::draco::decode(bytes, &self.allowance()?, &ids, place)?;
        let filled = accessors.into_iter().zip(decoded);
        Ok((
            indices,
            filled.map(|((semantic, it), values)| (semantic, it.filled(values))).collect(),
        ))
    }
}
