//! A primitive whose vertices and indices are in a Draco stream.

use gltf::json::mesh::{Primitive, Semantic};
use gltf::json::validation::Checked;
use gltf::json::{Index, Value};

use crate::accessor::Accessor;
use crate::codec::draco::{Allowance, Stream};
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

    pub(crate) fn decode(&self, place: &str) -> Result<Stream> {
        let view = Index::new(integer(self.json, "bufferView", place)? as u32);
        Stream::decode(self.document.view(view)?.0, &self.allowance()?, place)
    }

    /// One of the primitive's attributes: from the stream, unless it is stored only plainly.
    pub(crate) fn attribute(
        &self,
        stream: &Stream,
        semantic: &Semantic,
        index: Index<gltf::json::Accessor>,
        place: &str,
    ) -> Result<Accessor<'d>> {
        let (name, named) = (semantic.to_string(), &self.json["attributes"]);
        let accessor = Accessor::unmeasured(self.document, index)?;
        if named.get(&name).is_none() && *semantic != Semantic::Positions && accessor.is_stored() {
            return Accessor::new(self.document, index);
        }
        let id = integer(named, &name, place)? as u32;
        let values = stream.attribute(id, accessor.width.min(4), place)?;
        Ok(accessor.filled(values))
    }
}
