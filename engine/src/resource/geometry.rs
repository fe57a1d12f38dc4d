//! What an acceleration structure is built from.

use ash::vk;

use crate::device::Gpu;
use crate::error::{Problem, Result, require};
use crate::format;

/// The shape of one part of an [`AccelerationStructure`](crate::AccelerationStructure). Each build
/// gives it its [data](crate::GeometryData).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Geometry {
    pub(crate) kind: vk::GeometryTypeKHR,
    pub(crate) primitives: u32,
    format: vk::Format,
    stride: u32,
    vertices: u32,
    pub(crate) index_type: vk::IndexType,
    flags: vk::GeometryFlagsKHR,
}

impl Geometry {
    /// A triangle list of this many vertices, each of which starts with a position in `format`.
    pub fn triangles(format: vk::Format, stride: u32, vertices: u32) -> Self {
        Self {
            format,
            stride,
            vertices,
            ..Self::new(vk::GeometryTypeKHR::TRIANGLES, vertices / 3, 0)
        }
    }

    /// This many `VkAabbPositionsKHR`, whose contents shaders intersect themselves.
    pub fn boxes(count: u32) -> Self {
        Self::new(vk::GeometryTypeKHR::AABBS, count, size_of::<vk::AabbPositionsKHR>())
    }

    /// This many `VkAccelerationStructureInstanceKHR`: the one geometry of a top-level structure.
    pub fn instances(count: u32) -> Self {
        Self::new(
            vk::GeometryTypeKHR::INSTANCES,
            count,
            size_of::<vk::AccelerationStructureInstanceKHR>(),
        )
    }

    fn new(kind: vk::GeometryTypeKHR, primitives: u32, stride: usize) -> Self {
        let (format, index_type, flags) =
            (vk::Format::UNDEFINED, vk::IndexType::NONE_KHR, vk::GeometryFlagsKHR::OPAQUE);
        Self { kind, primitives, format, stride: stride as u32, vertices: 0, index_type, flags }
    }

    /// Takes the triangles' vertices through this many 16-bit or 32-bit indices.
    pub fn indexed(self, kind: vk::IndexType, indices: u32) -> Self {
        Self { index_type: kind, primitives: indices / 3, ..self }
    }

    /// Replaces the default, which is `OPAQUE`.
    pub fn flags(self, flags: vk::GeometryFlagsKHR) -> Self {
        Self { flags, ..self }
    }

    pub(crate) fn is_indexed(&self) -> bool {
        self.index_type != vk::IndexType::NONE_KHR
    }

    pub(super) fn check(&self, gpu: &Gpu) -> Result<(), Problem> {
        use vk::{GeometryFlagsKHR as Flags, IndexType};
        require(
            (Flags::OPAQUE | Flags::NO_DUPLICATE_ANY_HIT_INVOCATION).contains(self.flags),
            "a geometry's flags are Vulkan's",
        )?;
        if self.kind != vk::GeometryTypeKHR::TRIANGLES {
            return require(!self.is_indexed(), "only triangles have indices");
        }
        let Self { format, stride, vertices, index_type, .. } = *self;
        let can = gpu.info.capabilities.format(format).buffer_features;
        if !can.contains(vk::FormatFeatureFlags::ACCELERATION_STRUCTURE_VERTEX_BUFFER_KHR) {
            return Err(Problem::UnsupportedFormat {
                format,
                usage: "the vertices of an acceleration structure",
            });
        }
        require(vertices > 0, "triangles need vertices")?;
        let is_plain = !self.is_indexed() && self.primitives <= vertices / 3;
        require(
            is_plain || [IndexType::UINT16, IndexType::UINT32].contains(&index_type),
            "indices have 16 or 32 bits",
        )?;
        require(
            stride.is_multiple_of(format::attribute_alignment(format)),
            "a vertex stride is a multiple of the size of its components",
        )
    }

    /// The bytes and the alignment of its data, and of its indices, for this many primitives.
    pub(crate) fn needs(&self, primitives: u32) -> [(u64, u64); 2] {
        let (primitives, stride) = (u64::from(primitives), u64::from(self.stride));
        let index_bytes = if self.index_type == vk::IndexType::UINT16 { 2 } else { 4 };
        let data = match self.kind {
            vk::GeometryTypeKHR::TRIANGLES => {
                let position = format::block_bytes(self.format, vk::ImageAspectFlags::COLOR);
                let last = u64::from(self.vertices - 1) * stride;
                (last + u64::from(position), format::attribute_alignment(self.format).into())
            }
            vk::GeometryTypeKHR::AABBS => (primitives * stride, 8),
            _ => (primitives * stride, 16),
        };
        [data, (primitives * 3 * index_bytes, index_bytes)]
    }

    /// With its data and its indices at these addresses.
    pub(crate) fn describe(
        &self,
        addresses: [u64; 2],
    ) -> vk::AccelerationStructureGeometryKHR<'static> {
        let [data, indices] =
            addresses.map(|device_address| vk::DeviceOrHostAddressConstKHR { device_address });
        let geometry = match self.kind {
            vk::GeometryTypeKHR::TRIANGLES => vk::AccelerationStructureGeometryDataKHR {
                triangles: vk::AccelerationStructureGeometryTrianglesDataKHR::default()
                    .vertex_format(self.format)
                    .vertex_data(data)
                    .vertex_stride(self.stride.into())
                    .max_vertex(self.vertices - 1)
                    .index_type(self.index_type)
                    .index_data(indices),
            },
            vk::GeometryTypeKHR::AABBS => vk::AccelerationStructureGeometryDataKHR {
                aabbs: vk::AccelerationStructureGeometryAabbsDataKHR::default()
                    .data(data)
                    .stride(self.stride.into()),
            },
            _ => vk::AccelerationStructureGeometryDataKHR {
                instances: vk::AccelerationStructureGeometryInstancesDataKHR::default().data(data),
            },
        };
        vk::AccelerationStructureGeometryKHR::default()
            .geometry_type(self.kind)
            .geometry(geometry)
            .flags(self.flags)
    }
}
