//! Reads one primitive of a mesh.

use framefuse_passes::glam::{Vec3, Vec4};
use framefuse_passes::{Mesh, Topology};
use gltf::json::mesh::{Mode, Primitive, Semantic};
use gltf::json::validation::Checked;

use crate::accessor::Accessor;
use crate::document::{Document, known};
use crate::{Error, Result};

/// `None` for a primitive without positions, which glTF says to skip.
pub(crate) fn read(
    document: &Document,
    primitive: &Primitive,
    place: &str,
) -> Result<Option<Mesh>> {
    let mut mesh = Mesh::default();
    for (semantic, &index) in &primitive.attributes {
        let Checked::Valid(semantic) = semantic else { continue };
        let accessor = Accessor::new(document, index)?;
        match *semantic {
            Semantic::Positions => mesh.positions = accessor.floats::<3, _>()?,
            Semantic::Normals => mesh.normals = accessor.floats::<3, _>()?,
            Semantic::Tangents => mesh.tangents = accessor.floats::<4, _>()?,
            Semantic::TexCoords(set @ 0..2) => {
                mesh.uvs[set as usize] = accessor.floats::<2, _>()?
            }
            Semantic::Colors(0) if accessor.width == 3 => {
                let colors = accessor.floats::<3, Vec3>()?;
                mesh.colors = colors.into_iter().map(|color| color.extend(1.0)).collect();
            }
            Semantic::Colors(0) => mesh.colors = accessor.floats::<4, _>()?,
            Semantic::Joints(0) => {
                let narrow = |joints: [u32; 4]| joints.map(|j| j.try_into().unwrap_or(u16::MAX));
                mesh.joints = accessor.integers()?.into_iter().map(narrow).collect();
            }
            Semantic::Weights(0) => mesh.weights = accessor.floats::<4, _>()?,
            Semantic::Joints(_) => document.warn("only four joints move each vertex"),
            _ => {}
        }
    }
    if mesh.positions.is_empty() {
        document.warn(format!("{place} has no positions, and is skipped"));
        return Ok(None);
    }
    if primitive.targets.as_ref().is_some_and(|targets| !targets.is_empty()) {
        document.warn("morph targets are not supported, and are ignored");
    }
    if mesh.normals.is_empty() {
        mesh.tangents.clear();
    }
    for weights in &mut mesh.weights {
        let sum = weights.element_sum();
        *weights = if sum > 0.0 { *weights / sum } else { Vec4::X };
    }

    let indices = match primitive.indices {
        Some(index) => Accessor::new(document, index)?.integers::<1>()?.into_flattened(),
        None => (0..mesh.positions.len() as u32).collect(),
    };
    (mesh.topology, mesh.indices) = unroll(known(primitive.mode, place, "mode")?, indices);
    mesh.check().map_err(|problem| Error::invalid(place, problem))?;
    Ok(Some(mesh))
}

/// Turns strips, loops and fans into lists.
fn unroll(mode: Mode, mut indices: Vec<u32>) -> (Topology, Vec<u32>) {
    match mode {
        Mode::Points => (Topology::Points, indices),
        Mode::Lines => (Topology::Lines, indices),
        Mode::Triangles => (Topology::Triangles, indices),
        Mode::LineStrip => (Topology::Lines, indices.windows(2).flatten().copied().collect()),
        Mode::LineLoop => {
            indices.extend(indices.first().copied());
            unroll(Mode::LineStrip, indices)
        }
        Mode::TriangleStrip => {
            let triangles = indices.windows(3).enumerate().flat_map(|(number, corners)| {
                [corners[0], corners[1 + number % 2], corners[2 - number % 2]]
            });
            (Topology::Triangles, triangles.collect())
        }
        Mode::TriangleFan => {
            let triangles = indices.windows(2).skip(1).flat_map(|rim| [rim[0], rim[1], indices[0]]);
            (Topology::Triangles, triangles.collect())
        }
    }
}
