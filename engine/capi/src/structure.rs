//! Acceleration structures, which outlive frames.

use std::ffi::c_char;

use framefuse::{AccelerationStructure, Geometry};

use crate::device::{Child, FfuseDevice};
use crate::input::{flags, growable, read_each, require, text, write, wrong};
use crate::status::{FfuseResult, Result, call};
use crate::table::{self, handle};
use crate::vulkan::*;

/// An acceleration structure. A top-level one holds instances, and a bottom-level one triangles or boxes.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct FfuseStructure {
    /// 0 is the null handle.
    pub id: u64,
}

handle!(FfuseStructure => Child<AccelerationStructure>);

/// The shape of one part of a structure. Each build gives it its data.
#[repr(C)]
pub struct FfuseGeometry {
    /// The size of this struct. It is also the stride of an array of them.
    pub struct_size: usize,
    /// Triangles, tightly packed `VkAabbPositionsKHR`s, or `VkAccelerationStructureInstanceKHR`s.
    pub kind: VkGeometryTypeKHR,
    /// Vulkan's flags. As there, 0 is not opaque.
    pub flags: VkGeometryFlagsKHR,
    /// The number of vertices, boxes or instances.
    pub count: u32,
    /// The format of the position that starts each vertex. Only triangles have this and what follows.
    pub format: VkFormat,
    /// The bytes from one vertex to the next.
    pub stride: u32,
    /// The number of indices, or 0 if the vertices are a triangle list.
    pub index_count: u32,
    /// 16 or 32 bits, if there are indices.
    pub index_type: VkIndexType,
    /// Zero. It fills what would be padding.
    pub reserved: u32,
}

growable!(FfuseGeometry.reserved);

impl FfuseGeometry {
    fn checked(self) -> Result<Geometry> {
        flags(self.reserved, 0, "reserved")?;
        let geometry = match self.kind {
            VkGeometryTypeKHR::TRIANGLES => {
                Geometry::triangles(self.format, self.stride, self.count)
            }
            VkGeometryTypeKHR::AABBS => Geometry::boxes(self.count),
            VkGeometryTypeKHR::INSTANCES => Geometry::instances(self.count),
            _ => return Err(wrong("`kind` is not a VkGeometryTypeKHR")),
        };
        require(
            self.kind == VkGeometryTypeKHR::TRIANGLES
                || (self.format, self.stride) == (VkFormat::UNDEFINED, 0),
            "only triangles have a `format` and a `stride`",
        )?;
        Ok(match self.index_count {
            0 => geometry.flags(self.flags),
            count => geometry.flags(self.flags).indexed(self.index_type, count),
        })
    }
}

/// Creates an empty structure with room for `geometries`, which are all of one kind. `build_flags`
/// say whether it can be updated or compacted. It needs `FFUSE_FEATURE_RAY_QUERIES`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_structure_create(
    device: FfuseDevice,
    name: *const c_char,
    geometries: *const FfuseGeometry,
    count: usize,
    build_flags: VkBuildAccelerationStructureFlagsKHR,
    out: Option<&mut FfuseStructure>,
) -> FfuseResult {
    table::create(out, || {
        // SAFETY: the C contract.
        let (name, geometries) =
            unsafe { (text(name, "name")?, read_each(geometries, count, FfuseGeometry::checked)?) };
        Child::of(device, |device| {
            Ok(device.create_acceleration_structure(name, &geometries, build_flags)?)
        })
    })
}

/// What stays the same for as long as a structure lives.
#[repr(C)]
pub struct FfuseStructureInfo {
    /// The size of this struct.
    pub struct_size: usize,
    /// The Vulkan structure, for the host's own descriptors.
    pub raw: VkAccelerationStructureKHR,
    /// What an instance holds to refer to it. Keep the structure while rays can reach it.
    pub address: VkDeviceAddress,
    /// The memory that it takes.
    pub bytes: VkDeviceSize,
}

growable!(FfuseStructureInfo.bytes);

/// Gives the structure's Vulkan handle, address and size.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_structure_describe(
    structure: FfuseStructure,
    out: *mut FfuseStructureInfo,
) -> FfuseResult {
    call(|| {
        let own = &table::get(structure)?.object;
        let (raw, address, bytes) = (own.raw(), own.address(), own.bytes());
        // SAFETY: the C contract.
        unsafe { write(out, &FfuseStructureInfo { struct_size: 0, raw, address, bytes }) }
    })
}

/// Destroys the handle now, and the structure once the frames begun so far have finished.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_structure_destroy(structure: FfuseStructure) -> FfuseResult {
    table::destroy(structure)
}
