//! The state that a command buffer holds, so that a command is recorded only when a value changes.

use ash::vk;

use super::repeat::Repeats;
use super::stats::FrameStats;
use crate::bind::{BoundPipeline, ResolvedState, StateRequest, memory_barrier};
use crate::device::Gpu;
use crate::draw::Call;
use crate::error::{Problem, Result, at_most, require};
use crate::limits::{MAX_DESCRIPTOR_SETS, MAX_VERTEX_BINDINGS};
use crate::pipeline::{Backend, PassInterface, WriteMasks};
use crate::plan::{Dependency, Maps, PassIndex};
use crate::resource::BufferRange;

/// The states remembered, so that a return to one need not resolve it, or take its pass's lock.
const REMEMBERED: usize = 32;

type Memory = Option<((PassIndex, StateRequest), ResolvedState)>;

/// What is bound for graphics, or for compute. Null stands for unknown.
#[derive(Clone, Copy, Default)]
pub(crate) struct BindPoint {
    pub pipeline: vk::Pipeline,
    pub layout: vk::PipelineLayout,
    pub sets: [vk::DescriptorSet; MAX_DESCRIPTOR_SETS],
    /// The graph's set if each draw gives it an offset, the highest offset, and the one that is bound.
    offset_set: (vk::DescriptorSet, u32, Option<u32>),
}

/// A buffer, and the place in it. Null stands for unknown.
#[derive(Clone, Copy, Default)]
struct BoundBuffer(vk::Buffer, u64);

impl BoundBuffer {
    /// Stores both, and returns whether that changed anything.
    #[inline(always)]
    fn update(&mut self, buffer: vk::Buffer, place: u64) -> bool {
        if self.0 == buffer {
            // Else the compiler starts with the places, which are mostly equal.
            std::hint::cold_path();
            if self.1 == place {
                return false;
            }
        }
        *self = Self(buffer, place);
        true
    }
}

/// The values that a draw can give its pipeline, floats as their bits. Each is `None` if it is unknown, or not needed.
#[derive(Clone, Copy, Default)]
pub(crate) struct DrawValues {
    /// Front and back.
    pub stencil_references: Option<[u32; 2]>,
    /// Constant, clamp and slope.
    pub depth_bias: Option<[u32; 3]>,
    pub blend_constants: Option<[u32; 4]>,
}

/// All that is known to be set. The default knows nothing.
#[derive(Clone, Copy, Default)]
pub(crate) struct Known {
    pub graphics: BindPoint,
    pub compute: BindPoint,
    pub shaders: [vk::ShaderEXT; 2],
    /// The ids of the groups that have been checked against the last pipeline, and bound for it.
    pub groups: [u64; MAX_DESCRIPTOR_SETS],
    vertices: [BoundBuffer; MAX_VERTEX_BINDINGS],
    indices: BoundBuffer,
    pub draw_state: DrawValues,
    /// What the viewport and the scissor both are, if that is a pass's area.
    pub whole_area: Option<vk::Rect2D>,
    masks: Option<(usize, WriteMasks)>,
    coverage_enable: Option<bool>,
    coverage_location: Option<u32>,
    viewport: Option<[u32; 6]>,
    scissor: Option<vk::Rect2D>,
}

/// One command buffer being recorded.
pub(crate) struct StateFilter {
    pub raw: vk::CommandBuffer,
    pub known: Known,
    /// The maps in force in the open scope, unless they are the default.
    pub maps: Option<Maps>,
    /// Whether the location map may have changed since masks were last set.
    pub remapped: bool,
    remembered: [Memory; REMEMBERED],
    pub repeats: Repeats,
    pub stats: FrameStats,
}

/// Stores `value`, and returns whether that changed anything.
#[inline]
fn update<T: PartialEq + Copy>(known: &mut Option<T>, value: T) -> bool {
    known.replace(value) != Some(value)
}

impl StateFilter {
    /// # Safety
    /// `raw` is recording whenever this is used, and no other thread uses its pool meanwhile.
    pub unsafe fn new(raw: vk::CommandBuffer) -> Self {
        Self {
            raw,
            known: Known::default(),
            maps: None,
            remapped: true,
            remembered: Default::default(),
            repeats: Repeats::default(),
            stats: FrameStats::default(),
        }
    }

    /// The one place where `asked` can be remembered.
    #[inline]
    pub fn memory_of(&mut self, asked: StateRequest) -> &mut Memory {
        let spread = asked.masks().0.wrapping_mul(0x9e37_79b9) >> 27;
        let coverage = asked.coverage().map_or(0, |_| REMEMBERED / 2);
        &mut self.remembered[(asked.pipeline as usize ^ spread as usize ^ coverage) % REMEMBERED]
    }

    /// For when something outside the filter may have set state.
    #[inline]
    pub fn forget(&mut self) {
        self.known = Known::default();
    }

    /// Records at most two dependencies within the open scope, as one barrier.
    #[inline]
    pub fn by_region(&mut self, gpu: &Gpu, view_mask: u32, dependencies: &[Dependency]) {
        let barriers =
            [0, 1].map(|at| dependencies.get(at).map(memory_barrier).unwrap_or_default());
        let views = if view_mask == 0 {
            vk::DependencyFlags::empty()
        } else {
            vk::DependencyFlags::VIEW_LOCAL
        };
        let info = vk::DependencyInfo::default()
            .dependency_flags(vk::DependencyFlags::BY_REGION | views)
            .memory_barriers(&barriers[..dependencies.len()]);
        self.stats.barrier_calls += 1;
        // SAFETY: a scope has such dependencies only with local read, and they name its own stages.
        unsafe { gpu.raw.cmd_pipeline_barrier2(self.raw, &info) }
    }

    /// Sets the maps that differ from those in force. `always` sets the locations even if none does.
    #[inline]
    pub fn set_maps(&mut self, gpu: &Gpu, interface: &PassInterface, always: bool) {
        let old = self.maps.as_ref().unwrap_or(&Maps::IDENTITY);
        let locations = always || old.locations != interface.maps.locations;
        let again = always && !interface.maps.same_inputs(&Maps::IDENTITY);
        let inputs =
            (again || !old.same_inputs(&interface.maps)).then(|| interface.explicit_inputs());
        // SAFETY: a plan has other maps than the default only with local read, and inside a scope.
        unsafe {
            if locations {
                (gpu.local_read.cmd_set_rendering_attachment_locations_khr)(
                    self.raw,
                    &interface.explicit_locations(),
                );
            }
            if let Some(inputs) = &inputs {
                (gpu.local_read.cmd_set_rendering_input_attachment_indices_khr)(self.raw, inputs);
            }
        }
        self.stats.state.maps.emitted += u64::from(locations) + u64::from(inputs.is_some());
        (self.maps, self.remapped) = (Some(interface.maps), self.remapped || locations);
    }

    /// Every attachment's mask goes in each command, as the last one alone counts.
    #[inline]
    pub fn set_masks(&mut self, gpu: &Gpu, backend: Backend, count: usize, masks: WriteMasks) {
        if !backend.sets_masks {
            // A pipeline that holds a state statically invalidates the dynamic value.
            self.known.masks = None;
            return;
        }
        let stale = std::mem::take(&mut self.remapped)
            && gpu.info.workarounds.remap_needs_new_masks
            && backend.shader_objects;
        let mut emit = |masks: WriteMasks| {
            self.stats.state.write_masks.emitted += 1;
            // SAFETY: masks are dynamic on this device, and the count is within its limit.
            unsafe {
                gpu.dynamic.cmd_set_color_write_mask(self.raw, 0, &masks.to_array()[..count.max(1)])
            }
        };
        let changed = update(&mut self.known.masks, (count, masks));
        if stale
            && (self.maps.is_some_and(|maps| maps.locations != Maps::IDENTITY.locations)
                || !changed)
        {
            emit(WriteMasks(if masks.0 == 0 { u32::MAX } else { 0 }));
            emit(masks);
        } else if changed {
            emit(masks);
        }
    }

    /// Sets whichever of the switch and the location is dynamic.
    #[inline]
    pub fn set_coverage(&mut self, gpu: &Gpu, backend: Backend, target: Option<u32>) {
        let (has_enable, has_location) =
            (backend.sets_coverage_enable, backend.sets_coverage_location);
        self.known.coverage_enable.take_if(|_| !has_enable);
        self.known.coverage_location.take_if(|_| !has_location);
        let enable = has_enable && update(&mut self.known.coverage_enable, target.is_some());
        // A pipeline with a dynamic location needs one set, even while the switch is off.
        let location = target.or(self.known.coverage_location).unwrap_or(0);
        let locate = has_location && update(&mut self.known.coverage_location, location);
        // SAFETY: the device has each command that its back end uses.
        unsafe {
            if enable {
                gpu.dynamic.cmd_set_coverage_to_color_enable_nv(self.raw, target.is_some());
            }
            if locate {
                gpu.dynamic.cmd_set_coverage_to_color_location_nv(self.raw, location);
            }
        }
        self.stats.state.coverage.emitted += u64::from(enable) + u64::from(locate);
    }

    /// The viewport must be within the device's limits.
    #[inline]
    pub fn set_viewport(&mut self, gpu: &Gpu, viewport: vk::Viewport) {
        let vk::Viewport { x, y, width, height, min_depth, max_depth } = viewport;
        if update(
            &mut self.known.viewport,
            [x, y, width, height, min_depth, max_depth].map(f32::to_bits),
        ) {
            // SAFETY: a Vulkan 1.3 command, with one viewport.
            unsafe { gpu.raw.cmd_set_viewport_with_count(self.raw, &[viewport]) }
        }
    }

    /// The rectangle must lie within the render area.
    #[inline]
    pub fn set_scissor(&mut self, gpu: &Gpu, scissor: vk::Rect2D) {
        if update(&mut self.known.scissor, scissor) {
            // SAFETY: a Vulkan 1.3 command, with one rectangle.
            unsafe { gpu.raw.cmd_set_scissor_with_count(self.raw, &[scissor]) }
        }
    }

    /// The bound pipeline has each of these as dynamic state.
    pub fn set_draw_state(&mut self, gpu: &Gpu, new: DrawValues) {
        let known = &mut self.known.draw_state;
        // SAFETY: core commands, whose values were checked with the pipeline.
        unsafe {
            match new.stencil_references.filter(|&own| update(&mut known.stencil_references, own)) {
                Some([front, back]) if front == back => gpu.raw.cmd_set_stencil_reference(
                    self.raw,
                    vk::StencilFaceFlags::FRONT_AND_BACK,
                    front,
                ),
                Some([front, back]) => {
                    gpu.raw.cmd_set_stencil_reference(self.raw, vk::StencilFaceFlags::FRONT, front);
                    gpu.raw.cmd_set_stencil_reference(self.raw, vk::StencilFaceFlags::BACK, back);
                }
                None => {}
            }
            if let Some(bits) = new.depth_bias.filter(|&own| update(&mut known.depth_bias, own)) {
                let [constant, clamp, slope] = bits.map(f32::from_bits);
                gpu.raw.cmd_set_depth_bias(self.raw, constant, clamp, slope);
            }
            if let Some(bits) =
                new.blend_constants.filter(|&own| update(&mut known.blend_constants, own))
            {
                gpu.raw.cmd_set_blend_constants(self.raw, &bits.map(f32::from_bits));
            }
        }
    }

    /// Binds the graph's set of the bound pipeline, as number `number`, with an offset into its block.
    pub fn bind_offset(
        &mut self,
        gpu: &Gpu,
        point: vk::PipelineBindPoint,
        number: u32,
        offset: u32,
    ) -> Result<(), Problem> {
        let BindPoint { layout, offset_set: (set, last, known), .. } = self.bind_point(point);
        if *known != Some(offset) {
            at_most("the uniform offset", offset.into(), (*last).into())?;
            require(
                offset.is_multiple_of(gpu.info.capabilities.uniform_alignment),
                "a uniform offset is a multiple of `Capabilities::uniform_alignment`",
            )?;
            let (layout, set) = (*layout, *set);
            *known = Some(offset);
            self.stats.state.descriptor_sets.emitted += 1;
            // SAFETY: the set has one dynamic block, which lies within its buffer at this offset.
            unsafe {
                gpu.raw.cmd_bind_descriptor_sets(self.raw, point, layout, number, &[set], &[offset])
            }
        }
        Ok(())
    }

    #[inline]
    fn bind_point(&mut self, point: vk::PipelineBindPoint) -> &mut BindPoint {
        if point == vk::PipelineBindPoint::COMPUTE {
            &mut self.known.compute
        } else {
            &mut self.known.graphics
        }
    }

    /// Binds a pipeline, unless it is of shader objects, and its graph set as number `graph_set`.
    #[inline]
    pub fn bind(
        &mut self,
        gpu: &Gpu,
        point: vk::PipelineBindPoint,
        new: &BoundPipeline,
        graph_set: u32,
    ) {
        self.known.groups = Default::default();
        let bound = self.bind_point(point);
        if bound.layout != new.layout {
            (bound.layout, bound.sets) = (new.layout, Default::default());
        }
        if std::mem::replace(&mut bound.pipeline, new.pipeline) != new.pipeline
            && new.pipeline != vk::Pipeline::null()
        {
            self.stats.state.pipelines.emitted += 1;
            // SAFETY: the pipeline is live, and of this bind point.
            unsafe { gpu.raw.cmd_bind_pipeline(self.raw, point, new.pipeline) }
        }
        if let Some(last) = new.last_offset {
            self.bind_point(point).offset_set = (new.graph_set, last, None);
        } else if new.graph_set != vk::DescriptorSet::null() {
            self.bind_set(gpu, point, graph_set, new.graph_set);
        }
    }

    /// The range must lie within a vertex buffer of this device.
    #[inline(always)]
    pub fn bind_vertices(&mut self, gpu: &Gpu, binding: u32, range: BufferRange) {
        if self.known.vertices[binding as usize].update(range.raw, range.offset) {
            self.stats.state.buffers.emitted += 1;
            let (buffer, offset) = (&[range.raw], &[range.offset]);
            // SAFETY: callers resolve the range against the pass and the device.
            unsafe {
                gpu.raw.cmd_bind_vertex_buffers2(self.raw, binding, buffer, offset, None, None)
            }
        }
    }

    /// The range must lie within an index buffer of this device, and be aligned for `kind`.
    #[inline(always)]
    pub fn bind_indices(&mut self, gpu: &Gpu, range: BufferRange, kind: vk::IndexType) {
        // The offset is even, which leaves a bit for the kind.
        let place = range.offset | u64::from(kind == vk::IndexType::UINT32);
        if self.known.indices.update(range.raw, place) {
            self.stats.state.buffers.emitted += 1;
            // SAFETY: callers resolve the range against the pass and the device.
            unsafe {
                match &gpu.newer {
                    Some(newer) => (newer.bind_index_buffer)(
                        self.raw,
                        range.raw,
                        range.offset,
                        vk::WHOLE_SIZE,
                        kind,
                    ),
                    None => gpu.raw.cmd_bind_index_buffer(self.raw, range.raw, range.offset, kind),
                }
            }
        }
    }

    /// The bytes and the stages must be those of the bound pipeline's one range, if it has any.
    #[inline(always)]
    pub fn push(
        &mut self,
        gpu: &Gpu,
        point: vk::PipelineBindPoint,
        stages: vk::ShaderStageFlags,
        bytes: &[u8],
    ) {
        if !bytes.is_empty() {
            let layout = self.bind_point(point).layout;
            // SAFETY: callers fit the bytes to the pipeline.
            unsafe {
                match &gpu.newer {
                    Some(newer) => {
                        let info = vk::PushConstantsInfoKHR::default().layout(layout);
                        (newer.push_constants)(self.raw, &info.stage_flags(stages).values(bytes))
                    }
                    None => gpu.raw.cmd_push_constants(self.raw, layout, stages, 0, bytes),
                }
            }
        }
    }

    /// All state must be set and fit the pass, and the ranges must lie within the buffers.
    #[inline(always)]
    pub fn draw(&mut self, gpu: &Gpu, call: &Call, indexed: bool) {
        let &Call { first, count, first_instance, instances, base_vertex, .. } = call;
        // SAFETY: callers check all of that.
        unsafe {
            match indexed {
                true => gpu.raw.cmd_draw_indexed(
                    self.raw,
                    count,
                    instances,
                    first,
                    base_vertex,
                    first_instance,
                ),
                false => gpu.raw.cmd_draw(self.raw, count, instances, first, first_instance),
            }
        }
    }

    /// The set must have the layout that the bound pipeline has at `number`.
    #[inline]
    pub fn bind_set(
        &mut self,
        gpu: &Gpu,
        point: vk::PipelineBindPoint,
        number: u32,
        set: vk::DescriptorSet,
    ) {
        let bound = self.bind_point(point);
        if std::mem::replace(&mut bound.sets[number as usize], set) != set {
            let layout = bound.layout;
            self.stats.state.descriptor_sets.emitted += 1;
            // SAFETY: callers check the set against the layout, and it outlives the frame.
            unsafe {
                gpu.raw.cmd_bind_descriptor_sets(self.raw, point, layout, number, &[set], &[])
            }
        }
    }
}
