//! Acceleration structures, which outlive frames and are built by them.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use ash::vk::{self, BuildAccelerationStructureFlagsKHR as BuildFlags};

use super::buffer::{BufferObject, BufferSpec};
use super::device::Device;
use super::geometry::Geometry;
use crate::capabilities::Feature;
use crate::device::{Gpu, MemoryLocation, Owned};
use crate::error::{Error, Result, at_most, require};
use crate::opaque::opaque_debug;

/// Triangles, boxes or instances, arranged for rays. [`Frame::build_acceleration_structure`](crate::Frame::build_acceleration_structure) fills it.
/// Clones are the same structure.
#[derive(Clone)]
pub struct AccelerationStructure(pub(crate) Arc<Structure>);

opaque_debug!(AccelerationStructure);

pub(crate) struct Structure {
    /// Before the buffer, so that it is destroyed first.
    pub raw: Owned<vk::AccelerationStructureKHR>,
    /// Barriers name this, and it holds the structure's state.
    pub buffer: Arc<BufferObject>,
    address: u64,
    pub recipe: BuildRecipe,
    /// Receives the compacted size, if the structure allows compaction.
    pub size_query: Option<Owned<vk::QueryPool>>,
    /// The builds and updates that have been declared.
    pub changes: AtomicU64,
    /// If it was made to hold a compacted copy: the id of the source's buffer, and its changes then.
    pub compacts: Option<(u64, u64)>,
}

/// All that a structure's builds have in common.
#[derive(Clone)]
pub(crate) struct BuildRecipe {
    pub geometries: Arc<[Geometry]>,
    pub flags: BuildFlags,
    /// For a build, and for an update.
    pub scratch_bytes: [u64; 2],
}

impl BuildRecipe {
    pub fn is_top(&self) -> bool {
        self.geometries[0].kind == vk::GeometryTypeKHR::INSTANCES
    }

    pub fn info(&self) -> vk::AccelerationStructureBuildGeometryInfoKHR<'static> {
        let level = match self.is_top() {
            true => vk::AccelerationStructureTypeKHR::TOP_LEVEL,
            false => vk::AccelerationStructureTypeKHR::BOTTOM_LEVEL,
        };
        vk::AccelerationStructureBuildGeometryInfoKHR::default().ty(level).flags(self.flags)
    }
}

impl AccelerationStructure {
    /// What an instance holds to refer to it. Keep the structure for as long as rays can reach it.
    pub fn address(&self) -> u64 {
        self.0.address
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> u64 {
        self.0.buffer.bytes
    }

    /// The Vulkan structure.
    pub fn raw(&self) -> vk::AccelerationStructureKHR {
        *self.0.raw
    }
}

impl Device {
    /// Creates an empty structure with room for `geometries`: a top-level one for instances, and
    /// otherwise a bottom-level one. `flags` say whether it can be updated or compacted.
    ///
    /// # Errors
    /// If the device lacks [`Feature::RayQueries`], the geometries differ in kind, or memory runs out.
    pub fn create_acceleration_structure(
        &self,
        name: &str,
        geometries: &[Geometry],
        flags: BuildFlags,
    ) -> Result<AccelerationStructure> {
        let create = || {
            let (recipe, bytes) = measure(&self.gpu, geometries, flags)?;
            Structure::create(&self.gpu, name, recipe, bytes, None)
        };
        create().map_err(|error: Error| error.on_resource(name))
    }
}

fn measure(gpu: &Gpu, geometries: &[Geometry], flags: BuildFlags) -> Result<(BuildRecipe, u64)> {
    gpu.info.capabilities.need(Feature::RayQueries)?;
    require(
        !geometries.is_empty() && geometries.iter().all(|own| own.kind == geometries[0].kind),
        "an acceleration structure has geometries, all of one kind",
    )?;
    geometries.iter().try_for_each(|own| own.check(gpu))?;
    let speeds = BuildFlags::PREFER_FAST_TRACE | BuildFlags::PREFER_FAST_BUILD;
    let known =
        speeds | BuildFlags::ALLOW_UPDATE | BuildFlags::ALLOW_COMPACTION | BuildFlags::LOW_MEMORY;
    require(
        known.contains(flags) && !flags.contains(speeds),
        "the flags are those of VK_KHR_acceleration_structure, and prefer one speed",
    )?;
    let mut recipe = BuildRecipe { geometries: geometries.into(), flags, scratch_bytes: [0; 2] };
    let limits = &gpu.info.structure_limits;
    let (most_geometries, most_primitives) = match recipe.is_top() {
        true => (1, limits.max_instance_count),
        false => (limits.max_geometry_count, limits.max_primitive_count),
    };
    at_most("the geometries of this structure", geometries.len() as u64, most_geometries)?;
    at_most(
        "its primitives",
        geometries.iter().map(|own| u64::from(own.primitives)).sum(),
        most_primitives,
    )?;

    let described = Vec::from_iter(geometries.iter().map(|own| own.describe([0; 2])));
    let counts = Vec::from_iter(geometries.iter().map(|own| own.primitives));
    let mut sizes = vk::AccelerationStructureBuildSizesInfoKHR::default();
    // SAFETY: the feature is enabled, and each geometry was checked. Addresses are ignored here.
    unsafe {
        gpu.structures.get_acceleration_structure_build_sizes(
            vk::AccelerationStructureBuildTypeKHR::DEVICE,
            &recipe.info().geometries(&described),
            &counts,
            &mut sizes,
        )
    };
    recipe.scratch_bytes = [sizes.build_scratch_size, sizes.update_scratch_size];
    Ok((recipe, sizes.acceleration_structure_size))
}

impl Structure {
    pub fn create(
        gpu: &Arc<Gpu>,
        name: &str,
        recipe: BuildRecipe,
        bytes: u64,
        compacts: Option<(u64, u64)>,
    ) -> Result<AccelerationStructure> {
        let usage = vk::BufferUsageFlags::ACCELERATION_STRUCTURE_STORAGE_KHR
            | vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS;
        let buffer = BufferObject::allocate(
            gpu,
            &BufferSpec { name, bytes, usage, families: &[] },
            MemoryLocation::Device,
        )?;
        let info = vk::AccelerationStructureCreateInfoKHR::default()
            .buffer(buffer.raw)
            .size(bytes)
            .ty(recipe.info().ty);
        let query = vk::QueryPoolCreateInfo::default()
            .query_type(vk::QueryType::ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR)
            .query_count(1);
        // SAFETY: the feature is enabled, and the buffer has the size and the usage for the structure.
        let (raw, address, size_query) = unsafe {
            let raw = Owned::created(
                gpu,
                "vkCreateAccelerationStructureKHR",
                gpu.structures.create_acceleration_structure(&info, None),
            )?;
            let of_it = vk::AccelerationStructureDeviceAddressInfoKHR::default()
                .acceleration_structure(*raw);
            let size_query = (recipe.flags.contains(BuildFlags::ALLOW_COMPACTION)).then(|| {
                Owned::created(gpu, "vkCreateQueryPool", gpu.raw.create_query_pool(&query, None))
            });
            (
                raw,
                gpu.structures.get_acceleration_structure_device_address(&of_it),
                size_query.transpose()?,
            )
        };
        gpu.name(*raw, name);
        let changes = AtomicU64::new(0);
        Ok(AccelerationStructure(Arc::new(Self {
            raw,
            buffer,
            address,
            recipe,
            size_query,
            changes,
            compacts,
        })))
    }
}
