//! The passes that build, update and compact acceleration structures.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use ash::vk::{
    self, BuildAccelerationStructureFlagsKHR as BuildFlags,
    BuildAccelerationStructureModeKHR as Mode,
};

use super::declare::Frame;
use super::readback::Readback;
use super::state::RendererState;
use crate::bind::Backing;
use crate::error::{Error, Problem, Result, at_most, require, within};
use crate::graph::{AccelerationStructureId, BufferId, Reach, State};
use crate::plan::{Access, PassKind, Prior};
use crate::record::Encoder;
use crate::resource::{AccelerationStructure, Structure};

/// Later frames reach a structure through instances without importing it, from any stage.
const READABLE: State = State::new(
    vk::ImageLayout::UNDEFINED,
    vk::PipelineStageFlags2::ALL_COMMANDS,
    vk::AccessFlags2::ACCELERATION_STRUCTURE_READ_KHR,
);

/// Where one build finds the data of a [`Geometry`](crate::Geometry).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct GeometryData {
    data: (BufferId, u64),
    indices: Option<(BufferId, u64)>,
    primitives: Option<u32>,
}

impl GeometryData {
    /// Its vertices, boxes or instances start at `offset`.
    pub fn new(buffer: BufferId, offset: u64) -> Self {
        Self { data: (buffer, offset), indices: None, primitives: None }
    }

    /// Its indices start at `offset`.
    pub fn indices(self, buffer: BufferId, offset: u64) -> Self {
        Self { indices: Some((buffer, offset)), ..self }
    }

    /// Takes only the first triangles, boxes or instances. A structure that allows updates takes all.
    pub fn primitives(self, count: u32) -> Self {
        Self { primitives: Some(count), ..self }
    }
}

/// The size of a structure once it is compacted, from [`Frame::measure_compaction`].
#[derive(Debug)]
pub struct Compaction {
    size: Readback,
    source: Option<(AccelerationStructure, u64)>,
}

impl Compaction {
    /// Whether [`create_target`](Self::create_target) would return without waiting.
    pub fn is_ready(&self) -> bool {
        !matches!(self.size.poll(), Ok(None))
    }

    /// Waits for the size, and creates the structure for [`Frame::compact_acceleration_structure`] to fill.
    ///
    /// # Errors
    /// As for [`Readback::wait`], or if memory runs out.
    pub fn create_target(&self, name: &str) -> Result<AccelerationStructure> {
        let bytes = bytemuck::pod_read_unaligned(self.size.wait()?);
        let (AccelerationStructure(source), changes) =
            self.source.as_ref().ok_or(Problem::StaleHandle)?;
        Structure::create(
            &source.buffer.gpu,
            name,
            source.recipe.clone(),
            bytes,
            Some((source.buffer.id, *changes)),
        )
    }
}

impl<'a> Frame<'a> {
    /// Brings in an acceleration structure. Import a bottom-level one only in the frames that build,
    /// update or compact it, and before any pass uses a top-level one.
    pub fn import_acceleration_structure(
        &mut self,
        name: &str,
        structure: &AccelerationStructure,
    ) -> AccelerationStructureId {
        let RendererState { device, open, .. } = &mut *self.guard.0;
        open.import_structure(&device.gpu, name, &structure.0)
    }

    /// Declares a pass that builds a structure, from the data of each of its geometries.
    #[track_caller]
    pub fn build_acceleration_structure(
        &mut self,
        name: &str,
        structure: AccelerationStructureId,
        data: &[GeometryData],
    ) {
        self.structure_pass(name, structure, |frame, target| {
            frame.declare_build(structure, target, data, Mode::BUILD)
        });
    }

    /// Like [`build_acceleration_structure`](Self::build_acceleration_structure), but only refits a built structure to moved vertices, boxes or instances.
    #[track_caller]
    pub fn update_acceleration_structure(
        &mut self,
        name: &str,
        structure: AccelerationStructureId,
        data: &[GeometryData],
    ) {
        self.structure_pass(name, structure, |frame, target| {
            frame.declare_build(structure, target, data, Mode::UPDATE)
        });
    }

    /// Declares a pass that finds how small a built structure can be made.
    #[track_caller]
    pub fn measure_compaction(&mut self, structure: AccelerationStructureId) -> Compaction {
        let (size, mut source) = (self.buffer("compacted size", 8), None);
        self.structure_pass("measure compaction", structure, |frame, measured| {
            let rule = "a structure is compacted only if it was created with ALLOW_COMPACTION";
            let query = **measured.size_query.as_ref().ok_or(Problem::BrokenRule { rule })?;
            source =
                Some((AccelerationStructure(measured.clone()), measured.changes.load(Relaxed)));
            frame.graph().use_structure(structure, Access::BuildRead);
            frame.graph().add_use(size.into(), Reach::EVERYTHING, Access::TransferWrite);
            frame.record_last(move |encoder| {
                let (gpu, commands, size) =
                    (encoder.gpu, encoder.filter.raw, encoder.raw_buffer(size)?);
                let kind = vk::QueryType::ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR;
                let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WAIT;
                // SAFETY: the structure is built and allows compaction. The commands of one query run in order.
                unsafe {
                    gpu.raw.cmd_reset_query_pool(commands, query, 0, 1);
                    gpu.structures.cmd_write_acceleration_structures_properties(
                        commands,
                        &[*measured.raw],
                        kind,
                        query,
                        0,
                    );
                    gpu.raw.cmd_copy_query_pool_results(
                        commands,
                        query,
                        0,
                        1,
                        size.buffer,
                        size.offset,
                        8,
                        flags,
                    );
                }
                Ok(())
            });
            Ok(())
        });
        Compaction { size: self.read_buffer(size), source }
    }

    /// Declares a pass that copies a structure to the [target](Compaction::create_target) made for it.
    #[track_caller]
    pub fn compact_acceleration_structure(
        &mut self,
        name: &str,
        from: AccelerationStructureId,
        to: AccelerationStructureId,
    ) {
        self.structure_pass(name, to, |frame, target| {
            let source = frame.structure(from)?;
            require(
                target.compacts == Some((source.buffer.id, source.changes.load(Relaxed))),
                "a structure is compacted into a target that was made for it, and has not changed since it was measured",
            )?;
            frame.graph().use_structure(from, Access::BuildRead);
            frame.write_structure(to, &target, Prior::Overwrite);
            frame.record_last(move |encoder| {
                let info = vk::CopyAccelerationStructureInfoKHR::default().src(*source.raw).dst(*target.raw);
                let info = info.mode(vk::CopyAccelerationStructureModeKHR::COMPACT);
                // SAFETY: the source is built, and the target has the size that was measured for it.
                unsafe { encoder.gpu.structures.cmd_copy_acceleration_structure(encoder.filter.raw, &info) };
                Ok(())
            });
            Ok(())
        });
    }

    fn structure(&self, id: AccelerationStructureId) -> Result<Arc<Structure>, Problem> {
        let open = &self.guard.0.open;
        let resource = open.graph.resolve(id.0)?;
        let position = open.externals.binary_search_by_key(&resource, |own| own.resource);
        match position.map(|position| &open.externals[position].backing) {
            Ok(Backing::Structure(structure)) => Ok(structure.clone()),
            _ => Err(Problem::ForeignHandle),
        }
    }

    #[track_caller]
    fn structure_pass(
        &mut self,
        name: &str,
        id: AccelerationStructureId,
        declare: impl FnOnce(&mut Self, Arc<Structure>) -> Result<(), Problem>,
    ) {
        self.graph().add_pass(name, PassKind::Compute { asynchronous: false });
        if let Err(problem) = self.structure(id).and_then(|structure| declare(self, structure)) {
            let resource = self.graph().resolve(id.0).ok();
            self.graph().fail_in_pass(resource, problem);
        }
    }

    fn record_last(&mut self, record: impl FnOnce(Encoder<'_>) -> Result<(), Error> + Send + 'a) {
        let pass = self.graph().last_pass();
        self.bodies.set_callback(pass, record);
    }

    fn write_structure(
        &mut self,
        id: AccelerationStructureId,
        structure: &Structure,
        prior: Prior,
    ) {
        structure.changes.fetch_add(1, Relaxed);
        let graph = self.graph();
        graph.use_structure(id, Access::BuildWrite);
        graph
            .open_uses()
            .iter_mut()
            .filter(|used| used.access == Access::BuildWrite)
            .for_each(|used| used.prior = prior);
        graph.export_handle(id.0, READABLE);
    }

    fn declare_build(
        &mut self,
        id: AccelerationStructureId,
        target: Arc<Structure>,
        data: &[GeometryData],
        mode: Mode,
    ) -> Result<(), Problem> {
        let (recipe, is_update) = (&target.recipe, mode == Mode::UPDATE);
        let can_update = recipe.flags.contains(BuildFlags::ALLOW_UPDATE);
        require(
            can_update || !is_update,
            "a structure is updated only if it was created with ALLOW_UPDATE",
        )?;
        require(
            target.compacts.is_none() || is_update,
            "a compacted structure has no room for a build",
        )?;
        require(
            data.len() == recipe.geometries.len(),
            "a build has data for each geometry of its structure",
        )?;
        let arena = self.bodies.arena;
        let ranges = arena
            .alloc_slice_fill_default::<vk::AccelerationStructureBuildRangeInfoKHR>(data.len());
        for ((own, geometry), range) in data.iter().zip(&*recipe.geometries).zip(&mut *ranges) {
            range.primitive_count = own.primitives.unwrap_or(geometry.primitives);
            at_most(
                "the primitives of a geometry",
                range.primitive_count.into(),
                geometry.primitives.into(),
            )?;
            require(
                range.primitive_count == geometry.primitives || !can_update,
                "a structure that allows updates is built from all its primitives",
            )?;
            require(
                own.indices.is_some() == geometry.is_indexed(),
                "an indexed geometry, and no other, is given indices",
            )?;
            for ((buffer, offset), (bytes, alignment)) in
                [own.data].into_iter().chain(own.indices).zip(geometry.needs(range.primitive_count))
            {
                let graph = self.graph();
                let resource = graph.resolve(buffer.0)?;
                within(
                    "a geometry's data, in bytes,",
                    offset,
                    bytes,
                    graph.buffer_bytes(resource),
                )?;
                require(
                    offset.is_multiple_of(alignment),
                    "instances start on a multiple of 16 bytes, boxes of 8, and vertices and indices of their components",
                )?;
                if !graph.open_uses().iter().any(|used| used.resource == resource) {
                    graph.add_use(buffer.into(), Reach::EVERYTHING, Access::BuildRead);
                }
            }
        }
        if is_update {
            self.graph().use_structure(id, Access::BuildRead);
        }
        self.write_structure(id, &target, if is_update { Prior::Keep } else { Prior::Overwrite });
        let alignment = u64::from(
            target
                .buffer
                .gpu
                .info
                .structure_limits
                .min_acceleration_structure_scratch_offset_alignment,
        )
        .max(1);
        let scratch =
            self.buffer("scratch", recipe.scratch_bytes[usize::from(is_update)] + alignment);
        if let Some(used) =
            self.graph().add_use(scratch.into(), Reach::EVERYTHING, Access::BuildWrite)
        {
            used.prior = Prior::Overwrite;
        }

        let data = &*arena.alloc_slice_copy(data);
        let described = arena
            .alloc_slice_fill_default::<vk::AccelerationStructureGeometryKHR<'static>>(data.len());
        self.record_last(move |encoder| {
            let address = |(buffer, offset)| encoder.address(buffer).map(|start| start + offset);
            for ((own, geometry), place) in
                data.iter().zip(&*target.recipe.geometries).zip(&mut *described)
            {
                *place =
                    geometry.describe([address(own.data)?, own.indices.map_or(Ok(0), address)?]);
            }
            let device_address = encoder.address(scratch)?.next_multiple_of(alignment);
            let info = (target.recipe.info().mode(mode).geometries(described))
                .src_acceleration_structure(if is_update {
                    *target.raw
                } else {
                    Default::default()
                })
                .dst_acceleration_structure(*target.raw)
                .scratch_data(vk::DeviceOrHostAddressKHR { device_address });
            // SAFETY: the data lies within declared buffers, and the structure and the scratch have room for it.
            unsafe {
                encoder.gpu.structures.cmd_build_acceleration_structures(
                    encoder.filter.raw,
                    &[info],
                    &[ranges],
                )
            };
            Ok(())
        });
        Ok(())
    }
}
