//! Meshes on the device.

use std::array;
use std::mem::offset_of;

use bytemuck::{Pod, Zeroable, bytes_of, cast_slice};
use framefuse::vk::{self, Format};
use framefuse::{Device, Draw, RasterPipeline, RasterPipelineDesc, StaticBuffer};
use glam::{Vec3, Vec4};

use super::Bounds;
use super::morph::Morphs;
use crate::error::Result;
use crate::scene::{Mesh, Topology};

const MORPH_SET: u32 = 2;

/// The inputs of `mesh_vertex.glsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Vertex {
    position: [f32; 3],
    normal: [i16; 4],
    tangent: [i16; 4],
    uvs: [[f32; 2]; 2],
    color: [u16; 4],
}

/// Its further inputs with `SKINNED`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Skin {
    joints: [u16; 4],
    weights: [f32; 4],
}

/// Tells a pipeline how a [`GpuMesh`] holds its vertices.
pub(crate) fn with_vertex_input(desc: RasterPipelineDesc, skinned: bool) -> RasterPipelineDesc {
    let vertex = [
        (0, Format::R32G32B32_SFLOAT, offset_of!(Vertex, position) as u32),
        (1, Format::R16G16B16A16_SNORM, offset_of!(Vertex, normal) as u32),
        (2, Format::R16G16B16A16_SNORM, offset_of!(Vertex, tangent) as u32),
        (3, Format::R32G32B32A32_SFLOAT, offset_of!(Vertex, uvs) as u32),
        (4, Format::R16G16B16A16_UNORM, offset_of!(Vertex, color) as u32),
    ];
    let skin = [
        (5, Format::R16G16B16A16_UINT, offset_of!(Skin, joints) as u32),
        (6, Format::R32G32B32A32_SFLOAT, offset_of!(Skin, weights) as u32),
    ];
    let desc = desc.vertex_buffer(0, size_of::<Vertex>() as u32, &vertex);
    if skinned { desc.vertex_buffer(1, size_of::<Skin>() as u32, &skin) } else { desc }
}

#[derive(Debug)]
pub(crate) struct GpuMesh {
    pub topology: Topology,
    pub bounds: Bounds,
    pub morphs: Option<Morphs>,
    /// Whether each vertex's weights are shares of 1, which keeps it among its joints' places.
    pub has_convex_skin: bool,
    /// `None` if it has no skin.
    pub last_joint: Option<u16>,
    /// The vertices, the skin and the indices. `None` if there are no indices.
    buffer: Option<StaticBuffer>,
    skin_offset: u64,
    index_offset: u64,
    index_count: u32,
}

impl GpuMesh {
    pub(super) fn new(device: &Device, mesh: &Mesh) -> Result<Self> {
        mesh.check()?;
        let skin_offset = mesh.positions.len() * size_of::<Vertex>();
        let index_offset = skin_offset + mesh.joints.len() * size_of::<Skin>();
        let mut bytes = Vec::with_capacity(index_offset + size_of_val(&mesh.indices[..]));
        for index in 0..mesh.positions.len() {
            bytes.extend_from_slice(bytes_of(&Vertex::new(mesh, index)));
        }
        for (joints, weights) in mesh.joints.iter().zip(&mesh.weights) {
            // The shader reads a joint's matrix even if it has no weight, so it must exist.
            let joints = array::from_fn(|n| if weights[n] == 0.0 { 0 } else { joints[n] });
            bytes.extend_from_slice(bytes_of(&Skin { joints, weights: weights.to_array() }));
        }
        bytes.extend_from_slice(cast_slice(&mesh.indices));

        let buffer =
            (!mesh.indices.is_empty()).then(|| device.create_static_buffer("mesh", &bytes));
        Ok(Self {
            topology: mesh.topology,
            bounds: Bounds::about(&mesh.positions),
            morphs: Morphs::new(device, mesh)?,
            has_convex_skin: mesh.weights.iter().all(|weights| {
                weights.min_element() >= 0.0 && (weights.element_sum() - 1.0).abs() < 1e-5
            }),
            last_joint: mesh.last_joint(),
            buffer: buffer.transpose()?,
            skin_offset: skin_offset as u64,
            index_offset: index_offset as u64,
            index_count: mesh.indices.len() as u32,
        })
    }

    /// A draw of the whole mesh, unless it is empty.
    pub fn draw<'a>(&'a self, pipeline: &'a RasterPipeline, skinned: bool) -> Option<Draw<'a>> {
        let buffer = self.buffer.as_ref()?;
        let draw = Draw::new(pipeline, 0..self.index_count)
            .vertex_buffer(0, buffer, 0)
            .index_buffer(buffer, self.index_offset, vk::IndexType::UINT32);
        let draw = self.morphs.iter().fold(draw, |draw, it| draw.group(MORPH_SET, &it.group));
        Some(if skinned { draw.vertex_buffer(1, buffer, self.skin_offset) } else { draw })
    }

    pub fn is_empty(&self) -> bool {
        self.buffer.is_none()
    }
}

impl Vertex {
    fn new(mesh: &Mesh, index: usize) -> Self {
        let direction = |vector: Vec3, w: f32| {
            let unit = vector.normalize_or_zero().extend(w);
            unit.to_array().map(|share| (share * f32::from(i16::MAX)).round() as i16)
        };
        let cannot_be_lit = mesh.normals.is_empty() && mesh.topology != Topology::Triangles;
        let normal = mesh.normals.get(index).copied().unwrap_or_default();
        let tangent = mesh.tangents.get(index).copied().unwrap_or_default();
        let color = mesh.colors.get(index).copied().unwrap_or(Vec4::ONE);
        Self {
            position: mesh.positions[index].to_array(),
            normal: direction(normal, cannot_be_lit.into()),
            tangent: direction(tangent.truncate(), tangent.w),
            uvs: mesh.uvs.each_ref().map(|set| set.get(index).map_or([0.0; 2], |uv| uv.to_array())),
            color: color.to_array().map(|share| (share * f32::from(u16::MAX)).round() as u16),
        }
    }
}
