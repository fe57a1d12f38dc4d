//! The passes that build, update and compact acceleration structures.

use std::ffi::c_char;

use framefuse::{Compaction, GeometryData};

use crate::declare::name_resource;
use crate::device::Child;
use crate::frame::{FfuseFrame, FfuseResource, Named, Resources};
use crate::input::{given, growable, read_each, require, text, wrong};
use crate::readback::declare_result;
use crate::status::{FfuseResult, Result, call};
use crate::structure::FfuseStructure;
use crate::table::{self, handle};
use crate::vulkan::*;

/// Brings in an acceleration structure. Import a bottom-level one only in the frames that build,
/// update or compact it, and before any pass uses a top-level one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_import_structure(
    frame: FfuseFrame,
    name: *const c_char,
    structure: FfuseStructure,
    out: Option<&mut FfuseResource>,
) -> FfuseResult {
    name_resource(frame, out, |frame, _| {
        // SAFETY: the C contract.
        let (name, structure) = (unsafe { text(name, "name") }?, table::get(structure)?);
        Ok(Named::Structure(frame.import_acceleration_structure(name, &structure.object)))
    })
}

/// Where one build finds the data of an `FfuseGeometry`.
#[repr(C)]
pub struct FfuseGeometryData {
    /// The size of this struct. It is also the stride of an array of them.
    pub struct_size: usize,
    /// The buffer of its vertices, boxes or instances.
    pub data: FfuseResource,
    /// Where they start.
    pub offset: VkDeviceSize,
    /// The buffer of its indices, or the null handle.
    pub indices: FfuseResource,
    /// Where they start.
    pub index_offset: VkDeviceSize,
    /// Whether to take only the first `primitives`. A structure that allows updates takes all.
    pub is_partial: VkBool32,
    /// The triangles, boxes or instances of a partial build, which may be none.
    pub primitives: u32,
}

growable!(FfuseGeometryData.primitives);

impl FfuseGeometryData {
    fn checked(self, resources: &Resources) -> Result<GeometryData> {
        let mut data = GeometryData::new(resources.buffer(self.data)?, self.offset);
        if self.indices.id != 0 {
            data = data.indices(resources.buffer(self.indices)?, self.index_offset);
        }
        if self.is_partial != 0 {
            return Ok(data.primitives(self.primitives));
        }
        require(self.primitives == 0, "`primitives` needs `is_partial`").map(|()| data)
    }
}

/// Declares a pass that builds a structure from the data of each of its geometries, or that updates
/// a built one to moved data. The engine finds the scratch memory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_build_structure(
    frame: FfuseFrame,
    name: *const c_char,
    structure: FfuseResource,
    mode: VkBuildAccelerationStructureModeKHR,
    data: *const FfuseGeometryData,
    count: usize,
) -> FfuseResult {
    frame.declare(|frame, resources| {
        // SAFETY: the C contract.
        let (name, data) =
            unsafe { (text(name, "name")?, read_each(data, count, |own| own.checked(resources))?) };
        let structure = resources.structure(structure)?;
        match mode {
            VkBuildAccelerationStructureModeKHR::BUILD => {
                frame.build_acceleration_structure(name, structure, &data)
            }
            VkBuildAccelerationStructureModeKHR::UPDATE => {
                frame.update_acceleration_structure(name, structure, &data)
            }
            _ => return Err(wrong("`mode` is BUILD or UPDATE")),
        }
        Ok(())
    })
}

/// The size of a structure once it is compacted. It is known when its frame has finished.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct FfuseCompaction {
    /// 0 is the null handle.
    pub id: u64,
}

handle!(FfuseCompaction => Child<Compaction>);

/// Declares a pass that finds how small a built structure can be made. Destroy the result, whatever
/// becomes of the frame.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_frame_measure_compaction(
    frame: FfuseFrame,
    structure: FfuseResource,
    out: Option<&mut FfuseCompaction>,
) -> FfuseResult {
    declare_result(frame, out, |frame, resources| {
        Ok(frame.measure_compaction(resources.structure(structure)?))
    })
}

/// Creates the structure for `ffuse_frame_compact_structure` to fill. While the size is not known, this waits
/// as `ffuse_readback_wait` does if `wait` is set, and otherwise gives the null handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_compaction_create_target(
    compaction: FfuseCompaction,
    name: *const c_char,
    wait: VkBool32,
    out: Option<&mut FfuseStructure>,
) -> FfuseResult {
    let out = table::cleared(out);
    call(|| {
        // SAFETY: the C contract.
        let (name, out) = (unsafe { text(name, "name") }?, given(out, "out")?);
        let Child { object, device } = &*table::get(compaction)?;
        if wait != 0 || object.is_ready() {
            *out = table::insert(Child {
                object: object.create_target(name)?,
                device: device.clone(),
            });
        }
        Ok(())
    })
}

/// Destroys the measurement, at any time.
#[unsafe(no_mangle)]
pub extern "C" fn ffuse_compaction_destroy(compaction: FfuseCompaction) -> FfuseResult {
    table::destroy(compaction)
}

/// Declares a pass that copies a structure, unchanged since it was measured, to the target made for it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ffuse_frame_compact_structure(
    frame: FfuseFrame,
    name: *const c_char,
    from: FfuseResource,
    to: FfuseResource,
) -> FfuseResult {
    frame.declare(|frame, resources| {
        // SAFETY: the C contract.
        let name = unsafe { text(name, "name") }?;
        frame.compact_acceleration_structure(
            name,
            resources.structure(from)?,
            resources.structure(to)?,
        );
        Ok(())
    })
}
