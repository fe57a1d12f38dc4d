//! Decodes a Draco stream.

#![cfg_attr(not(feature = "draco"), allow(dead_code, reason = "only the decoder fills these"))]

use crate::error::Result;

const FORMAT: &str = "Draco stream";

/// The most that a stream may decode to. Its own counts are not trusted.
pub(crate) struct Allowance {
    pub(crate) points: u64,
    pub(crate) triangles: u64,
    /// Of all its attributes, whether they are asked for or not.
    pub(crate) attribute_bytes: u64,
}

pub(crate) struct Attribute {
    pub(crate) values: Vec<f32>,
    /// Whether they were stored as integers, which an accessor may normalise.
    pub(crate) are_integers: bool,
}

/// A decoded stream.
#[cfg(feature = "draco")]
pub(crate) struct Stream(draco_core::Mesh);

#[cfg(feature = "draco")]
impl Stream {
    pub(crate) fn decode(bytes: &[u8], allowance: &Allowance, place: &str) -> Result<Self> {
        use draco_core::{DecodeLimits, DecoderBuffer, Mesh, MeshDecoder};

        let limits = DecodeLimits::default()
            .with_max_points(allowance.points)
            .with_max_faces(allowance.triangles)
            .with_max_decoded_bytes(allowance.attribute_bytes);
        super::run(FORMAT, place, || {
            let (mut stream, mut mesh) =
                (DecoderBuffer::new(bytes).with_limits(limits), Mesh::new());
            MeshDecoder::new().decode(&mut stream, &mut mesh).map_err(|error| error.to_string())?;
            let points = mesh.num_points();
            if points as u64 > allowance.points {
                return Err(format!("it has {points} vertices, far more than its accessors say"));
            }
            Ok(Self(mesh))
        })
    }

    /// Three for each triangle.
    pub(crate) fn indices(&self) -> Vec<u32> {
        self.0.faces().iter().flatten().map(|corner| corner.0).collect()
    }

    pub(crate) fn attribute(&self, id: u32, width: usize, place: &str) -> Result<Attribute> {
        use draco_core::DataType;

        super::run(FORMAT, place, || -> Result<_, String> {
            let found = self.0.attribute_by_unique_id(id);
            let found = found.filter(|found| usize::from(found.num_components()) == width);
            let found = found.ok_or(format!("it has no attribute {id} of {width} components"))?;
            let are_integers = !matches!(found.data_type(), DataType::Float32 | DataType::Float64);
            Ok(Attribute { values: found.read_f32s(self.0.num_points(), width), are_integers })
        })
    }
}

/// Without the decoder there is no stream.
#[cfg(not(feature = "draco"))]
pub(crate) enum Stream {}

#[cfg(not(feature = "draco"))]
impl Stream {
    pub(crate) fn decode(_: &[u8], _: &Allowance, place: &str) -> Result<Self> {
        Err(super::DRACO.missing(place))
    }

    pub(crate) fn indices(&self) -> Vec<u32> {
        match *self {}
    }

    pub(crate) fn attribute(&self, _: u32, _: usize, _: &str) -> Result<Attribute> {
        match *self {}
    }
}
