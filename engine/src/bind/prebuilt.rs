//! A plan's barriers and attachments as Vulkan's own structures, built once.
//!
//! Each frame only fills in its imported handles and its clear values.

use std::ops::Range;

use ash::vk;

use super::backing::Backing;
use crate::capabilities::Feature;
use crate::device::Gpu;
use crate::error::Result;
use crate::format;
use crate::graph::declaration::span;
use crate::graph::{ImageKind, Operands};
use crate::limits::MAX_COLOR_ATTACHMENTS;
use crate::plan::{
    Attachment, Barrier, Dependency, Handover, InputMode, LoadReason, Maps, Memory, PassIndex,
    Plan, Queue, ResourceIndex, Scope, Subresources,
};
use crate::resource::ViewKey;

/// The arguments of one `vkCmdPipelineBarrier2`, as ranges in the script's arrays.
#[derive(Clone, Default)]
pub(crate) struct BarrierCall {
    global: Range<u32>,
    images: Range<u32>,
    buffers: Range<u32>,
    /// Whether [`TO_HOST`] must follow, in a call of its own.
    pub then_host: bool,
}

const HOST_ACCESS: vk::AccessFlags2 = vk::AccessFlags2::from_raw(
    vk::AccessFlags2::HOST_READ.as_raw() | vk::AccessFlags2::HOST_WRITE.as_raw(),
);

/// `VK_RENDERING_LOCAL_READ_CONCURRENT_ACCESS_CONTROL_BIT_KHR`. Without it, a driver must assume that
/// each draw reads what it writes.
const DECLARES_FEEDBACK: vk::RenderingFlags = vk::RenderingFlags::from_raw(1 << 8);

/// Shows the host what a queue has just acquired.
pub(crate) const TO_HOST: Dependency = Dependency {
    src_stages: vk::PipelineStageFlags2::ALL_COMMANDS,
    src_access: vk::AccessFlags2::MEMORY_WRITE,
    dst_stages: vk::PipelineStageFlags2::HOST,
    dst_access: HOST_ACCESS,
};

/// Vulkan allows no host stage in an ownership transfer. Returns whether this side of one had it.
/// Submitting orders the host's earlier accesses, so only its later ones need another barrier.
fn leave_out_host(stages: &mut vk::PipelineStageFlags2, access: &mut vk::AccessFlags2) -> bool {
    let has_host = stages.contains(vk::PipelineStageFlags2::HOST);
    if has_host {
        (*stages, *access) = (vk::PipelineStageFlags2::ALL_COMMANDS, *access & !HOST_ACCESS);
    }
    has_host
}

#[derive(Clone, Default)]
pub(crate) struct PrebuiltStep {
    pub barriers: BarrierCall,
    /// If so, its secondaries all state their maps, and the primary sets them before each.
    pub is_remapped: bool,
    /// Those that every part of the scope has.
    pub flags: vk::RenderingFlags,
    /// The pass of a scope that has only one, and no maps. Such a scope is recorded from here alone.
    pub only_pass: Option<PassIndex>,
    /// The position of its render pass object, if it has one.
    pub render_pass: Option<u32>,
    pub area: vk::Rect2D,
    layers: u32,
    view_mask: u32,
    color_count: u8,
    /// Where its colour attachments start. Depth and stencil follow, if it has them.
    first_attachment: u32,
    has_depth: bool,
    has_stencil: bool,
}

impl PrebuiltStep {
    #[inline]
    fn rendering_info<'a>(
        &self,
        attachments: &'a [vk::RenderingAttachmentInfo<'static>],
        flags: vk::RenderingFlags,
    ) -> vk::RenderingInfo<'a> {
        let (colors, rest) = attachments.split_at(self.color_count.into());
        let mut info = vk::RenderingInfo::default()
            .flags(flags | self.flags)
            .render_area(self.area)
            .layer_count(self.layers)
            .view_mask(self.view_mask)
            .color_attachments(colors);
        if self.has_depth {
            info = info.depth_attachment(&rest[0]);
        }
        if self.has_stencil {
            info = info.stencil_attachment(&rest[usize::from(self.has_depth)]);
        }
        info
    }
}

/// A handle to fill in: a position in one of the arrays, and what goes there.
#[derive(Clone, Copy)]
enum Blank {
    Image(usize),
    Buffer(usize),
    View(usize, ViewKey),
    ResolveView(usize, ViewKey),
}

#[derive(Default)]
pub(crate) struct Prebuilt {
    pub steps: Vec<PrebuiltStep>,
    /// For each batch.
    pub closings: Vec<BarrierCall>,
    global: Vec<vk::MemoryBarrier2<'static>>,
    images: Vec<vk::ImageMemoryBarrier2<'static>>,
    buffers: Vec<vk::BufferMemoryBarrier2<'static>>,
    attachments: Vec<vk::RenderingAttachmentInfo<'static>>,
    blanks: Vec<(ResourceIndex, Blank)>,
    /// An attachment's position, and the number of its clear value.
    clears: Vec<(usize, u32)>,
}

macro_rules! with_dependency {
    ($barrier:ident, $dependency:expr) => {
        vk::$barrier::default()
            .src_stage_mask($dependency.src_stages)
            .src_access_mask($dependency.src_access)
            .dst_stage_mask($dependency.dst_stages)
            .dst_access_mask($dependency.dst_access)
    };
}

#[inline]
pub(crate) fn memory_barrier(dependency: &Dependency) -> vk::MemoryBarrier2<'static> {
    with_dependency!(MemoryBarrier2, dependency)
}

impl Prebuilt {
    pub fn new(gpu: &Gpu, plan: &Plan, backings: &[Backing]) -> Result<Self> {
        let mut prebuilt =
            Self { steps: vec![PrebuiltStep::default(); plan.steps.len()], ..Self::default() };
        for batch in &plan.batches {
            for &index in &batch.steps {
                let step = &plan.steps[index];
                let barriers =
                    prebuilt.add_barriers(gpu, plan, batch.queue, &step.barriers, step.aliasing);
                let attachments =
                    step.scope().map(|scope| prebuilt.add_attachments(gpu, plan, scope));
                prebuilt.steps[index] =
                    PrebuiltStep { barriers, ..attachments.unwrap_or_default() };
            }
            let closing = prebuilt.add_barriers(gpu, plan, batch.queue, &batch.closing, None);
            prebuilt.closings.push(closing);
        }
        let is_external = |blank: &(ResourceIndex, Blank)| {
            plan.resources[blank.0.index()].memory == Memory::External
        };
        let (external, own): (Vec<_>, Vec<_>) =
            std::mem::take(&mut prebuilt.blanks).into_iter().partition(is_external);
        own.into_iter()
            .try_for_each(|(resource, blank)| prebuilt.fill(blank, &backings[resource.index()]))?;
        Ok(Self { blanks: external, ..prebuilt })
    }

    pub fn enter(&mut self, backings: &[Backing], operands: &Operands) -> Result<()> {
        for &(attachment, value) in &self.clears {
            self.attachments[attachment].clear_value = operands.clear_value(value);
        }
        (0..self.blanks.len()).try_for_each(|position| {
            let (resource, blank) = self.blanks[position];
            self.fill(blank, &backings[resource.index()])
        })
    }

    fn fill(&mut self, blank: Blank, backing: &Backing) -> Result<()> {
        match (blank, backing) {
            (Blank::Image(at), Backing::Image(image)) => self.images[at].image = image.raw,
            (Blank::View(at, key), Backing::Image(image)) => {
                self.attachments[at].image_view = image.view(key)?
            }
            (Blank::ResolveView(at, key), Backing::Image(image)) => {
                self.attachments[at].resolve_image_view = image.view(key)?
            }
            (Blank::Buffer(at), Backing::Buffer { object, .. }) => {
                self.buffers[at].buffer = object.raw
            }
            (Blank::Buffer(at), Backing::Structure(own)) => {
                self.buffers[at].buffer = own.buffer.raw
            }
            _ => unreachable!("each resource that a step uses has a backing of its kind"),
        }
        Ok(())
    }

    fn add_barriers(
        &mut self,
        gpu: &Gpu,
        plan: &Plan,
        queue: Queue,
        barriers: &[Barrier],
        global: Option<Dependency>,
    ) -> BarrierCall {
        let start = self.barrier_counts();
        self.global.extend(global.as_ref().map(memory_barrier));
        let (own, other) = (gpu.family(queue), gpu.queues[1 - queue as usize].family);
        let mut then_host = false;
        for barrier in barriers {
            let barrier = &mut { *barrier };
            if barrier.handover.is_some() {
                let Dependency { src_stages, src_access, dst_stages, dst_access } =
                    &mut barrier.dependency;
                leave_out_host(src_stages, src_access);
                then_host |= leave_out_host(dst_stages, dst_access);
            }
            let (from, to) = match barrier.handover {
                None => (vk::QUEUE_FAMILY_IGNORED, vk::QUEUE_FAMILY_IGNORED),
                Some(Handover::Release) => (own, other),
                Some(Handover::Acquire) => (other, own),
            };
            if plan.declaration[barrier.resource].image().is_some() {
                for range in barrier_ranges(barrier) {
                    self.blanks.push((barrier.resource, Blank::Image(self.images.len())));
                    self.images.push(
                        with_dependency!(ImageMemoryBarrier2, barrier.dependency)
                            .old_layout(barrier.old_layout)
                            .new_layout(barrier.new_layout)
                            .src_queue_family_index(from)
                            .dst_queue_family_index(to)
                            .subresource_range(barrier_range(plan, barrier.resource, range)),
                    );
                }
            } else {
                self.blanks.push((barrier.resource, Blank::Buffer(self.buffers.len())));
                self.buffers.push(
                    with_dependency!(BufferMemoryBarrier2, barrier.dependency)
                        .src_queue_family_index(from)
                        .dst_queue_family_index(to)
                        .size(vk::WHOLE_SIZE),
                );
            }
        }
        let end = self.barrier_counts();
        let [global, images, buffers] = [0, 1, 2].map(|kind| start[kind]..end[kind]);
        BarrierCall { global, images, buffers, then_host }
    }

    fn barrier_counts(&self) -> [u32; 3] {
        [self.global.len(), self.images.len(), self.buffers.len()].map(|count| count as u32)
    }

    fn add_attachments(&mut self, gpu: &Gpu, plan: &Plan, scope: &Scope) -> PrebuiltStep {
        let alone = match &scope.subpasses[..] {
            [only] if only.barriers.is_empty() && only.clears.is_empty() => Some(only.pass),
            _ => None,
        };
        if scope.render_pass.is_some() {
            // Under multiview, a render pass object ends all state.
            let only_pass = alone.filter(|_| scope.view_mask == 0);
            return PrebuiltStep { area: scope.area, only_pass, ..PrebuiltStep::default() };
        }
        let first_attachment = self.attachments.len() as u32;
        for index in 0..scope.color_count {
            match scope.attachments.iter().find(|attachment| attachment.index == Some(index)) {
                Some(attachment) => self.add_attachment(plan, attachment),
                None => self.attachments.push(Default::default()),
            }
        }
        let [has_depth, has_stencil] = [vk::ImageAspectFlags::DEPTH, vk::ImageAspectFlags::STENCIL]
            .map(|aspect| {
                scope
                    .attachment_for(aspect)
                    .map(|attachment| self.add_attachment(plan, attachment))
                    .is_some()
            });
        let is_remapped = scope.subpasses.iter().any(|subpass| subpass.maps != Maps::IDENTITY);
        let reads_locally =
            scope.subpasses.iter().any(|subpass| subpass.inputs == InputMode::Local);
        let has_feedback = scope.subpasses.iter().any(|subpass| subpass.feedback.is_some());
        let flags = match reads_locally && !has_feedback && gpu.has(Feature::FeedbackControl) {
            true => DECLARES_FEEDBACK,
            false => vk::RenderingFlags::empty(),
        };

        PrebuiltStep {
            barriers: BarrierCall::default(),
            is_remapped,
            flags,
            only_pass: alone.filter(|_| !is_remapped),
            render_pass: None,
            area: scope.area,
            layers: scope.layers,
            view_mask: scope.view_mask,
            color_count: scope.color_count as u8,
            first_attachment,
            has_depth,
            has_stencil,
        }
    }

    fn add_attachment(&mut self, plan: &Plan, attachment: &Attachment) {
        let at = self.attachments.len();
        // Depth and stencil must be one view, so it has every aspect of the format.
        let view = |resource, range: Subresources| {
            ViewKey::flat(
                range.with_aspects(format::aspects(plan.declaration.image(resource).format)),
            )
            .in_format(attachment.format)
        };
        let mut info = vk::RenderingAttachmentInfo::default()
            .image_layout(attachment.layout)
            .load_op(attachment.load.op())
            .store_op(attachment.store.op());
        self.blanks.push((
            attachment.resource,
            Blank::View(at, view(attachment.resource, attachment.range)),
        ));
        if let Some(resolve) = attachment.resolve {
            info = info.resolve_mode(resolve.mode).resolve_image_layout(resolve.layout);
            self.blanks.push((
                resolve.resource,
                Blank::ResolveView(at, view(resolve.resource, resolve.range)),
            ));
        }
        if let LoadReason::Cleared(value) = attachment.load {
            self.clears.push((at, value));
        }
        self.attachments.push(info);
    }

    /// `None` if the call would be empty.
    #[inline]
    pub fn dependency_info(&self, call: &BarrierCall) -> Option<vk::DependencyInfo<'_>> {
        // An empty array keeps its null pointer, as some drivers copy whatever has another.
        let mut info = vk::DependencyInfo::default();
        if !call.global.is_empty() {
            info = info.memory_barriers(&self.global[span(&call.global)]);
        }
        if !call.images.is_empty() {
            info = info.image_memory_barriers(&self.images[span(&call.images)]);
        }
        if !call.buffers.is_empty() {
            info = info.buffer_memory_barriers(&self.buffers[span(&call.buffers)]);
        }
        (!(call.images.is_empty() && call.buffers.is_empty() && call.global.is_empty()))
            .then_some(info)
    }

    /// Calls `begin` with a scope that loads all that an earlier part has stored.
    pub fn with_continuation(&self, step: usize, begin: impl FnOnce(&vk::RenderingInfo<'_>)) {
        let scope = &self.steps[step];
        let count = usize::from(scope.color_count)
            + usize::from(scope.has_depth)
            + usize::from(scope.has_stencil);
        let mut loading = [vk::RenderingAttachmentInfo::default(); MAX_COLOR_ATTACHMENTS + 2];
        for (new, old) in
            loading.iter_mut().zip(&self.attachments[scope.first_attachment as usize..][..count])
        {
            *new = old.load_op(vk::AttachmentLoadOp::LOAD);
        }
        begin(&scope.rendering_info(&loading, vk::RenderingFlags::empty()));
    }

    #[inline]
    pub fn rendering_info(&self, step: usize, flags: vk::RenderingFlags) -> vk::RenderingInfo<'_> {
        let scope = &self.steps[step];
        scope.rendering_info(&self.attachments[scope.first_attachment as usize..], flags)
    }
}

/// The validation layer takes `READ_ONLY_OPTIMAL` on two aspects and on one for different layouts,
/// and then objects when a secondary samples depth. So each aspect enters that layout on its own.
fn barrier_ranges(barrier: &Barrier) -> impl Iterator<Item = Subresources> {
    let (range, splits) = (barrier.range, barrier.new_layout == vk::ImageLayout::READ_ONLY_OPTIMAL);
    let apart = format::each_aspect(range.aspects).filter(move |_| splits);
    apart.map(move |aspect| range.with_aspects(aspect)).chain((!splits).then_some(range))
}

/// With `maintenance9`, the slices of a volume that can be drawn to have a layout each.
fn barrier_range(
    plan: &Plan,
    resource: ResourceIndex,
    range: Subresources,
) -> vk::ImageSubresourceRange {
    let declared = &plan.declaration[resource];
    let usage = declared.import().map_or(plan.resources[resource.index()].image_usage, |import| {
        vk::ImageUsageFlags::from_raw(import.usage)
    });
    let has_slices = plan.declaration.image(resource).kind == ImageKind::Volume
        && usage.contains(vk::ImageUsageFlags::COLOR_ATTACHMENT);
    vk::ImageSubresourceRange::from(range).layer_count(if has_slices {
        vk::REMAINING_ARRAY_LAYERS
    } else {
        range.layers
    })
}
