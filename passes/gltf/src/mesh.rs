//! Reads one primitive of a mesh.

use framefuse_passes::glam::{Vec2, Vec3, Vec4};
use framefuse_passes::{Mesh, MorphTarget, Topology};
use gltf::json::mesh::{Mode, Primitive, Semantic};
use gltf::json::validation::Checked;
use gltf::json::{self, Index};

use crate::accessor::Accessor;
use crate::document::{Document, known};
use crate::draco::Compressed;
use crate::error::{Error, Result};

/// The attributes that are read. Positions come first, as the others are held to their count.
static SEMANTICS: [Semantic; 8] = [
    Semantic::Positions,
    Semantic::Normals,
    Semantic::Tangents,
    Semantic::TexCoords(0),
    Semantic::TexCoords(1),
    Semantic::Colors(0),
    Semantic::Joints(0),
    Semantic::Weights(0),
];

/// `None` for a primitive without positions, which glTF says to skip.
pub(crate) fn read(
    document: &Document,
    primitive: &Primitive,
    place: &str,
) -> Result<Option<Mesh>> {
    let find = |semantic: &Semantic| primitive.attributes.get(&Checked::Valid(semantic.clone()));
    let attributes: Vec<_> = SEMANTICS.iter().filter_map(|it| Some((it, *find(it)?))).collect();
    if find(&Semantic::Joints(1)).is_some() {
        document.warn("only four joints move each vertex");
    }
    let compressed = Compressed::of(document, primitive);
    let stream = compressed.as_ref().map(|it| it.decode(place)).transpose()?;

    let mut mesh = Mesh::default();
    for (semantic, index) in attributes {
        let accessor = match compressed.as_ref().zip(stream.as_ref()) {
            Some((compressed, stream)) => compressed.attribute(stream, semantic, index, place),
            None => Accessor::new(document, index),
        };
        let outcome = accessor.and_then(|it| read_attribute(&mut mesh, semantic, &it, place));
        match semantic {
            Semantic::Positions | Semantic::Joints(_) | Semantic::Weights(_) => outcome?,
            _ => _ = document.tolerate(outcome, semantic.to_string())?,
        }
        if mesh.positions.is_empty() {
            break;
        }
    }
    if mesh.positions.is_empty() {
        document.warn(format_args!("{place} has no positions, and is skipped"));
        return Ok(None);
    }
    for (number, json) in primitive.targets.iter().flatten().enumerate() {
        let offsets = |index: Option<_>| -> Result<Vec<Vec3>> {
            let read = index.map(|index| read_offsets(document, index, mesh.positions.len()));
            let what = format_args!("a part of {place}.targets[{number}]");
            Ok(document.tolerate(read.transpose(), what)?.flatten().unwrap_or_default())
        };
        let mut target = MorphTarget::new(offsets(json.positions)?);
        (target.normals, target.tangents) = (offsets(json.normals)?, offsets(json.tangents)?);
        mesh.morph_targets.push(target);
    }
    for what in keep_finite(&mut mesh) {
        document.warn(format_args!("{place}: {what} that are not finite are ignored"));
    }
    if mesh.normals.is_empty() {
        mesh.tangents.clear();
    }
    for weights in &mut mesh.weights {
        let sum = weights.element_sum();
        *weights = if sum > 0.0 && sum.is_finite() { *weights / sum } else { Vec4::X };
    }

    let mode = known(primitive.mode, place, "mode")?;
    (mesh.topology, mesh.indices) = match (stream, primitive.indices) {
        (Some(stream), _) => (Topology::Triangles, stream.indices()),
        (None, Some(index)) => {
            unroll(mode, Accessor::new(document, index)?.integers::<1>()?.into_flattened())
        }
        (None, None) => unroll(mode, (0..mesh.positions.len() as u32).collect()),
    };
    mesh.check().map_err(|problem| Error::invalid(place, problem))?;
    Ok(Some(mesh))
}

fn read_attribute(
    mesh: &mut Mesh,
    semantic: &Semantic,
    accessor: &Accessor,
    place: &str,
) -> Result<()> {
    let (found, positions) = (accessor.count(), mesh.positions.len() as u64);
    if *semantic != Semantic::Positions && found != positions {
        let problem =
            format!("it has {positions} positions but {found} of {}", semantic.to_string());
        return Err(Error::invalid(place, problem));
    }
    match *semantic {
        Semantic::Positions => mesh.positions = accessor.floats::<3, _>()?,
        Semantic::Normals => mesh.normals = accessor.floats::<3, _>()?,
        Semantic::Tangents => mesh.tangents = accessor.floats::<4, _>()?,
        Semantic::TexCoords(set) => mesh.uvs[set as usize] = accessor.floats::<2, _>()?,
        Semantic::Colors(_) if accessor.width == 3 => {
            let colors = accessor.floats::<3, Vec3>()?;
            mesh.colors = colors.into_iter().map(|color| color.extend(1.0)).collect();
        }
        Semantic::Colors(_) => mesh.colors = accessor.floats::<4, _>()?,
        Semantic::Joints(_) => {
            let narrow = |joints: [u32; 4]| joints.map(|j| j.try_into().unwrap_or(u16::MAX));
            mesh.joints = accessor.integers()?.into_iter().map(narrow).collect();
        }
        Semantic::Weights(_) => mesh.weights = accessor.floats::<4, _>()?,
        #[allow(unreachable_patterns, reason = "a feature of the crate adds custom attributes")]
        _ => {}
    }
    Ok(())
}

/// Gives each value that is not finite that of a mesh without its attribute, and names those attributes.
/// Exporters write a few such at degenerate triangles, which should not cost the whole mesh its UVs.
fn keep_finite(mesh: &mut Mesh) -> impl Iterator<Item = &'static str> + use<> {
    fn mend<T: Copy>(values: &mut [T], is_finite: fn(T) -> bool, absent: T) -> bool {
        let mut is_mended = false;
        for value in values.iter_mut().filter(|value| !is_finite(**value)) {
            (*value, is_mended) = (absent, true);
        }
        is_mended
    }
    let outcomes = [
        ("normals", mend(&mut mesh.normals, Vec3::is_finite, Vec3::ZERO)),
        ("tangents", mend(&mut mesh.tangents, Vec4::is_finite, Vec4::ZERO)),
        ("UVs", mend(&mut mesh.uvs[0], Vec2::is_finite, Vec2::ZERO)),
        ("UVs", mend(&mut mesh.uvs[1], Vec2::is_finite, Vec2::ZERO)),
        ("colours", mend(&mut mesh.colors, Vec4::is_finite, Vec4::ONE)),
    ];
    outcomes.into_iter().filter_map(|(what, is_mended)| is_mended.then_some(what))
}

fn read_offsets(
    document: &Document,
    index: Index<json::Accessor>,
    count: usize,
) -> Result<Vec<Vec3>> {
    let offsets: Vec<Vec3> = Accessor::new(document, index)?.floats::<3, _>()?;
    if offsets.len() != count || !offsets.iter().all(|offset| offset.is_finite()) {
        let problem = format!("it is not {count} finite offsets, one for each vertex");
        return Err(Error::invalid(format_args!("accessors[{index}]"), problem));
    }
    Ok(offsets)
}

/// The most morph targets that any of a mesh's primitives has.
pub(crate) fn target_count(mesh: &json::Mesh) -> usize {
    mesh.primitives.iter().filter_map(|it| Some(it.targets.as_ref()?.len())).max().unwrap_or(0)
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
