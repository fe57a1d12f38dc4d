//! Each barrier is legal on its queue, and inside or outside its scope.

use framefuse::plan::{Barrier, Dependency, Origin, Queue, Subpass};
use framefuse::vk::{AccessFlags2 as Access, ImageLayout as Layout};
use framefuse::{Capabilities, Feature, Plan};

use super::cells::is_part;
use super::commands::rewrites;
use super::stages::{
    BUILD, FRAMEBUFFER, ON_COMPUTE_QUEUE, RAYS, accesses_of, spell_access, spell_stages,
};
use super::violation::ViolationKind::{IllegalBarrier, MissingFeature};
use super::violation::{Site, Verdict};

/// The recorder has room for no more in the call before a pass of a scope.
const MOST_IN_SCOPE: usize = 2;

pub fn check(plan: &Plan, capabilities: &Capabilities) -> Verdict {
    for resource in plan.declaration.resources().filter(|own| plan.resources[own.index()].shared) {
        let is_own = plan.declaration[resource].origin == Origin::Transient;
        Site::new(plan).on(resource).require(
            is_own,
            IllegalBarrier,
            "only what the plan creates can be shared",
        )?;
    }
    for batch in &plan.batches {
        let check_call = |site: Site<'_>, barriers: &[Barrier]| {
            barriers.iter().try_for_each(|barrier| {
                check_barrier(site.on(barrier.resource), barrier, batch.queue, capabilities)
            })
        };
        for &index in &batch.steps {
            let (site, step) = (Site::new(plan).step(index), &plan.steps[index]);
            check_call(site, &step.barriers)?;
            step.aliasing
                .iter()
                .try_for_each(|global| check_masks(site, global, batch.queue, capabilities))?;
            for subpass in step.scope().iter().flat_map(|scope| &scope.subpasses) {
                check_in_scope(site.pass(subpass.pass), subpass, capabilities)?;
            }
        }
        check_call(Site::new(plan), &batch.closing)?;
    }
    Ok(())
}

pub fn check_masks(
    site: Site<'_>,
    dependency: &Dependency,
    queue: Queue,
    capabilities: &Capabilities,
) -> Verdict {
    let Dependency { src_stages, src_access, dst_stages, dst_access, .. } = *dependency;
    for (stages, access) in [(src_stages, src_access), (dst_stages, dst_access)] {
        let exist = queue == Queue::Graphics || ON_COMPUTE_QUEUE.contains(stages);
        site.require(exist, IllegalBarrier, format_args!("the compute queue lacks {stages:?}"))?;
        let has_rays = capabilities.has(Feature::RayPipelines);
        site.require(has_rays || !stages.contains(RAYS), MissingFeature, "the ray-tracing stage")?;
        let builds = has_rays || capabilities.has(Feature::RayQueries);
        site.require(builds || !stages.contains(BUILD), MissingFeature, "the build stage")?;
        let mut possible = accesses_of(spell_stages(stages));
        if possible.contains(Access::SHADER_STORAGE_READ) {
            possible |= Access::SHADER_READ;
        }
        let broad = Access::MEMORY_READ | Access::MEMORY_WRITE | Access::SHADER_READ;
        let specific = spell_access(access & !broad) | (access & Access::SHADER_READ);
        site.require(
            possible.contains(specific),
            IllegalBarrier,
            format_args!("[{stages:?}] cannot make all of [{access:?}]"),
        )?;
    }
    Ok(())
}

fn check_barrier(
    site: Site<'_>,
    barrier: &Barrier,
    queue: Queue,
    capabilities: &Capabilities,
) -> Verdict {
    let declaration = &site.plan.declaration;
    let resource = &declaration[barrier.resource];
    let require = |holds, rule: &str| site.require(holds, IllegalBarrier, rule);
    check_masks(site, &barrier.dependency, queue, capabilities)?;
    require(is_part(&barrier.range, &resource.whole()), "its range lies outside the resource")?;
    require(resource.origin != Origin::Constant || !rewrites(barrier), "it changes a constant")?;
    let [from_none, to_none] =
        [barrier.old_layout, barrier.new_layout].map(|l| l == Layout::UNDEFINED);
    match resource.image() {
        Some(_) => require(from_none || !to_none, "no transition leads to UNDEFINED")?,
        None => require(from_none && to_none, "a buffer has no layout")?,
    }
    if barrier.handover.is_some() {
        require(
            !site.plan.resources[barrier.resource.index()].shared,
            "a shared resource is never handed over",
        )?;
        site.require(capabilities.has(Feature::AsyncCompute), MissingFeature, "a second queue")?;
    }
    Ok(())
}

fn check_in_scope(site: Site<'_>, subpass: &Subpass, capabilities: &Capabilities) -> Verdict {
    let fit = subpass.barriers.len() <= MOST_IN_SCOPE;
    site.require(fit, IllegalBarrier, "too many barriers before one pass")?;
    for barrier in &subpass.barriers {
        site.require(capabilities.has(Feature::LocalRead), MissingFeature, "barriers in a scope")?;
        let is_local = FRAMEBUFFER.contains(barrier.src_stages | barrier.dst_stages);
        site.require(is_local, IllegalBarrier, "a scope allows only framebuffer stages")?;
        check_masks(site, barrier, Queue::Graphics, capabilities)?;
    }
    Ok(())
}
