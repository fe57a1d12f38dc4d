//! The usage, the lifetime and the home of each resource.

use std::collections::BTreeMap;

use ash::vk;

use super::analysis::Analysis;
use super::barriers::Moment;
use super::batches::Queues;
use super::demands;
use super::placement::{self, Block};
use super::usage::{buffer_usage, image_usage};
use crate::capabilities::Feature;
use crate::error::{Result, at_most};
use crate::graph::ImageKind;
use crate::limits::MAX_HEAPS;
use crate::plan::{
    Access, Heap, Memory, Origin, Placement, Resource, ResourceKind, ResourcePlan, Step,
};

/// Gives the memory that a transient resource needs, once its usage is known.
pub(crate) type Measure<'a> =
    dyn FnMut(&Resource, &ResourcePlan) -> Result<vk::MemoryRequirements> + 'a;

pub(super) fn usage(analysis: &Analysis<'_>, steps: &[Step]) -> Vec<ResourcePlan> {
    use vk::ImageUsageFlags as Usage;
    let unused = ResourcePlan {
        image_usage: Usage::empty(),
        buffer_usage: vk::BufferUsageFlags::empty(),
        steps: None,
        memory: Memory::Unused,
        end: None,
        shared: false,
    };
    let declaration = analysis.declaration;
    let mut resources = vec![unused; declaration.resources.len()];
    for (index, step) in steps.iter().enumerate() {
        demands::each_touch(analysis, step, |touch, inputs| {
            let plan = &mut resources[touch.resource.index()];
            plan.steps.get_or_insert((index, index)).1 = index;
            match declaration[touch.resource].kind {
                ResourceKind::Image(_) => {
                    plan.image_usage |=
                        image_usage(touch.access, touch.range.aspects, inputs, touch.is_feedback);
                }
                ResourceKind::Buffer(_) => {
                    plan.buffer_usage |= buffer_usage(touch.access, touch.format);
                    if matches!(touch.access, Access::UnboundRead | Access::UnboundWrite)
                        && analysis.capabilities.has(Feature::BufferAddresses)
                    {
                        plan.buffer_usage |= vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS;
                        if touch.stages.contains(vk::ShaderStageFlags::RAYGEN_KHR)
                            && analysis.capabilities.has(Feature::RayPipelines)
                        {
                            plan.buffer_usage |= vk::BufferUsageFlags::SHADER_BINDING_TABLE_KHR;
                        }
                    }
                }
                ResourceKind::AccelerationStructure { .. } => {
                    plan.buffer_usage = vk::BufferUsageFlags::ACCELERATION_STRUCTURE_STORAGE_KHR
                }
            }
        });
    }

    let on_tile =
        Usage::COLOR_ATTACHMENT | Usage::DEPTH_STENCIL_ATTACHMENT | Usage::INPUT_ATTACHMENT;
    for (plan, declared) in resources.iter_mut().zip(&declaration.resources) {
        let in_one_step = plan.steps.is_some_and(|(first, last)| first == last);
        if declared.origin != Origin::Transient {
            plan.memory = Memory::External;
        } else if in_one_step
            && declared.image().is_some_and(|desc| desc.kind != ImageKind::Volume)
            && on_tile.contains(plan.image_usage)
        {
            plan.image_usage |= Usage::TRANSIENT_ATTACHMENT;
            if analysis.capabilities.has(Feature::LazyMemory) {
                plan.memory = Memory::Lazy;
            }
        }
    }
    resources
}

/// Puts each transient resource that needs real memory in a heap.
pub(super) fn place(
    analysis: &Analysis<'_>,
    steps: &[Step],
    queues: &Queues,
    resources: &mut [ResourcePlan],
    measure: &mut Measure<'_>,
) -> Result<Vec<Heap>> {
    puffin::profile_scope!("memory");
    let Analysis { declaration, capabilities, .. } = analysis;
    let lifetimes = lifetimes(analysis, steps, queues);
    let mut by_memory_types = BTreeMap::<u32, Vec<Block>>::new();
    for resource in declaration.resources() {
        let (declared, plan) = (&declaration[resource], &resources[resource.index()]);
        if plan.memory != Memory::Unused || plan.steps.is_none() {
            continue;
        }
        let needs = measure(declared, plan)
            .map_err(|error| error.on_resource(declaration.resource_name(resource)))?;
        // A buffer takes whole pages, so that no image shares one with it.
        let page = declared.image().map_or(capabilities.buffer_image_granularity, |_| 1);
        let alignment = needs.alignment.max(page).max(1);
        let (first, last) = match analysis.options.alias {
            true => lifetimes[resource.index()],
            false => (0, usize::MAX),
        };
        let bytes = needs.size.next_multiple_of(alignment);
        let block = Block { resource, bytes, alignment, first, last, offset: 0 };
        by_memory_types.entry(needs.memory_type_bits).or_default().push(block);
    }

    let mut heaps = Vec::new();
    for (memory_types, mut blocks) in by_memory_types {
        while !blocks.is_empty() {
            at_most("heaps of transient memory", heaps.len() as u64 + 1, MAX_HEAPS as u64)?;
            let packed = placement::pack(&mut blocks, capabilities.max_heap_bytes);
            for &Block { resource, offset, bytes, .. } in &packed.blocks {
                let placement = Placement { heap: heaps.len(), offset, bytes };
                resources[resource.index()].memory = Memory::Heap(placement);
            }
            let alignment = packed.blocks.iter().fold(1, |most, block| block.alignment.max(most));
            let (bytes, peak_live_bytes) = (packed.bytes, packed.peak_live_bytes);
            heaps.push(Heap { bytes, alignment, memory_types, peak_live_bytes });
        }
    }
    Ok(heaps)
}

/// The first and the last moment at which each resource may be in use.
fn lifetimes(analysis: &Analysis<'_>, steps: &[Step], queues: &Queues) -> Vec<(Moment, Moment)> {
    let mut lifetimes = vec![(Moment::MAX, 0); analysis.declaration.resources.len()];
    for (step, span) in steps.iter().zip(&queues.spans[1..]) {
        demands::each_touch(analysis, step, |touch, _| {
            let (first, last) = &mut lifetimes[touch.resource.index()];
            (*first, *last) = (*span.start().min(first), *span.end().max(last));
        });
    }
    lifetimes
}

pub(super) fn modelled_requirements(
    resource: &Resource,
    _: &ResourcePlan,
) -> Result<vk::MemoryRequirements> {
    let size = match resource.kind {
        ResourceKind::Image(desc) => desc.packed_bytes(&desc.whole()) * u64::from(desc.samples),
        ResourceKind::Buffer(bytes) => bytes,
        ResourceKind::AccelerationStructure { .. } => unreachable!("it is always imported"),
    };
    Ok(vk::MemoryRequirements { size, alignment: 4096, memory_type_bits: 1 })
}
