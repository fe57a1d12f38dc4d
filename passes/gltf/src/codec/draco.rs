//! Decodes a Draco stream.

#![cfg_attr(not(feature = "draco"), allow(dead_code, reason = "only the decoder fills these"))]

use crate::error::Result;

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

/// The triangles' indices, and each attribute that is `wanted` by its id and width.
#[cfg(feature = "draco")]
pub(crate) fn decode(
    bytes: &[u8],
    allowance: &Allowance,
    wanted: &[(u32, usize)],
    place: &str,
) -> Result<(Vec<u32>, Vec<Attribute>)> {
    use draco_core::{DataType, DecodeLimits, DecoderBuffer, Mesh, MeshDecoder};

    let limits = DecodeLimits::default()
        .with_max_points(allowance.points)
        .with_max_faces(allowance.triangles)
        .with_max_decoded_bytes(allowance.attribute_bytes);
    super::run("Draco stream", place, || {
        let (mut stream, mut mesh) = (DecoderBuffer::new(bytes).with_limits(limits), Mesh::new());
        MeshDecoder::new().decode(&mut stream, &mut mesh).map_err(|error| error.to_string())?;
        let points = mesh.num_points();
        if points as u64 > allowance.points {
            return Err(format!("it has {points} vertices, far more than its accessors say"));
        }
        let attributes = wanted.iter().map(|&(id, width)| {
            let found = mesh.attribute_by_unique_id(id);
            let found = found.filter(|found| usize::from(found.num_components()) == width);
            let found = found.ok_or(format!("it has no attribute {id} of {width} components"))?;
            let are_integers = !matches!(found.data_type(), DataType::Float32 | DataType::Float64);
            Ok(Attribute { values: found.read_f32s(points, width), are_integers })
        });
        let indices = mesh.faces().iter().flatten().map(|corner| corner.0).collect();
        Ok((indices, attributes.collect::<Result<_, String>>()?))
    })
}

#[cfg(not(feature = "draco"))]
pub(crate) fn decode(
    _: &[u8],
    _: &Allowance,
    _: &[(u32, usize)],
    place: &str,
) -> Result<(Vec<u32>, Vec<Attribute>)> {
    Err(super::DRACO.missing(place))
}
