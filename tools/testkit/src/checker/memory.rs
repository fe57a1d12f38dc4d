//! Each resource has memory of the right kind, and shares it with nothing that is live.

use std::ops::{Range, RangeInclusive};

use framefuse::plan::{Memory, Origin, Placement, Resource, ResourceIndex};
use framefuse::vk::ImageUsageFlags as Usage;
use framefuse::{Capabilities, Feature, Plan};

use super::commands::Command;
use super::formats::packed_bytes;
use super::violation::ViolationKind::{IllegalMemory, LiveOverlap, MissingFeature};
use super::violation::{Site, Verdict, Violation};

/// For each resource, the others that share some of its memory.
pub type Aliases = Vec<Vec<ResourceIndex>>;

/// The steps that use a resource, numbered in submission order.
type Life = RangeInclusive<usize>;

struct Tenant {
    resource: ResourceIndex,
    heap: usize,
    bytes: Range<u64>,
    is_image: bool,
    life: Life,
}

pub fn check(
    plan: &Plan,
    capabilities: &Capabilities,
    commands: &[Command<'_>],
) -> Result<Aliases, Violation> {
    let order: Vec<_> = plan.batches.iter().flat_map(|batch| batch.steps.iter().copied()).collect();
    let lives = lives(plan, &order, commands);
    let mut tenants = Vec::new();
    for (resource, life) in plan.declaration.resources().zip(lives) {
        let Some(life) = life else { continue };
        let site = Site::new(plan).step(order.get(*life.start()).copied()).on(resource);
        check_kind(site, resource, &life, capabilities)?;
        if let Memory::Heap(place) = plan.resources[resource.index()].memory {
            let declared = &plan.declaration[resource];
            check_place(site, declared, place)?;
            let (heap, bytes) = (place.heap, place.offset..place.offset + place.bytes);
            tenants.push(Tenant {
                resource,
                heap,
                bytes,
                is_image: declared.image().is_some(),
                life,
            });
        }
    }

    let page = capabilities.buffer_image_granularity.max(1);
    let mut aliases = vec![Vec::new(); plan.resources.len()];
    tenants.sort_by_key(|tenant| (tenant.heap, tenant.bytes.start));
    for (position, low) in tenants.iter().enumerate() {
        let page_end = low.bytes.end.next_multiple_of(page);
        let is_near = |high: &&Tenant| high.heap == low.heap && high.bytes.start < page_end;
        for high in tenants[position + 1..].iter().take_while(is_near) {
            // A buffer and an image alias if they so much as share a page.
            if high.bytes.start >= low.bytes.end && high.is_image == low.is_image {
                continue;
            }
            let start = *low.life.start().max(high.life.start());
            Site::new(plan).step(order.get(start).copied()).on(high.resource).require(
                start > *low.life.end().min(high.life.end()),
                LiveOverlap,
                format_args!(
                    "{:?} is live there too",
                    plan.declaration.resource_name(low.resource)
                ),
            )?;
            aliases[low.resource.index()].push(high.resource);
            aliases[high.resource.index()].push(low.resource);
        }
    }
    Ok(aliases)
}

fn lives(plan: &Plan, order: &[usize], commands: &[Command<'_>]) -> Vec<Option<Life>> {
    let mut turns = vec![0; order.len()];
    order.iter().enumerate().for_each(|(turn, &step)| turns[step] = turn);
    let (mut lives, mut turn) = (vec![None::<Life>; plan.resources.len()], 0);
    for command in commands {
        turn = command.step.map_or(turn, |step| turns[step]);
        let touched = command.touches().iter().map(|touch| touch.resource);
        for resource in touched.chain(command.barriers().map(|barrier| barrier.resource)) {
            let life = &mut lives[resource.index()];
            *life = Some(life.as_ref().map_or(turn, |life| *life.start())..=turn);
        }
    }
    lives
}

fn check_kind(
    site: Site<'_>,
    resource: ResourceIndex,
    life: &Life,
    capabilities: &Capabilities,
) -> Verdict {
    let planned = &site.plan.resources[resource.index()];
    let require = |holds, rule: &str| site.require(holds, IllegalMemory, rule);
    let is_own = site.plan.declaration[resource].origin == Origin::Transient;
    require(planned.memory != Memory::Unused, "it is used, but has no memory")?;
    require(is_own != (planned.memory == Memory::External), "only imports have external memory")?;

    let stays_on_tile = planned.image_usage.contains(Usage::TRANSIENT_ATTACHMENT);
    if planned.memory == Memory::Lazy {
        site.require(capabilities.has(Feature::LazyMemory), MissingFeature, "lazy memory")?;
        require(stays_on_tile, "lazy memory is for transient attachments")?;
    }
    if stays_on_tile {
        let allowed = Usage::TRANSIENT_ATTACHMENT
            | Usage::COLOR_ATTACHMENT
            | Usage::DEPTH_STENCIL_ATTACHMENT
            | Usage::INPUT_ATTACHMENT;
        require(
            allowed.contains(planned.image_usage),
            "a transient attachment has no other usage",
        )?;
        require(is_own && life.start() == life.end(), "a transient attachment leaves its scope")?;
    }
    Ok(())
}

fn check_place(site: Site<'_>, resource: &Resource, place: Placement) -> Verdict {
    let heap = site.plan.heaps.get(place.heap);
    let is_inside = heap.is_some_and(|heap| place.offset.saturating_add(place.bytes) <= heap.bytes);
    site.require(is_inside, IllegalMemory, "it lies outside its heap")?;
    site.require(
        place.bytes >= packed_bytes(resource),
        IllegalMemory,
        "its place is smaller than its contents",
    )
}
