//! Losing contents, running passes out of order, and sharing live memory.

use framefuse::plan::{LoadReason, Memory, Placement, StoreReason};
use framefuse::vk::{AccessFlags2 as Access, AttachmentLoadOp, AttachmentStoreOp};
use framefuse::vk::{ImageLayout as Layout, PipelineStageFlags2 as Stage};
use framefuse::{Plan, State};
use framefuse_testkit::ViolationKind::*;

use crate::samples::{sample, samples};
use crate::trial::{each_scope, scope_mut};

/// Makes every barrier between steps a full one, so that no race hides what else is wrong.
fn serialize(plan: &mut Plan) {
    let mut full = framefuse::plan::Dependency::default();
    (full.src_stages, full.dst_stages) = (Stage::ALL_COMMANDS, Stage::ALL_COMMANDS);
    full.src_access = Access::MEMORY_WRITE;
    full.dst_access = Access::MEMORY_READ | Access::MEMORY_WRITE;
    for step in &mut plan.steps {
        step.aliasing = Some(full);
        step.barriers.iter_mut().for_each(|barrier| barrier.dependency = full);
    }
}

#[test]
fn each_store_is_needed() {
    each_scope(40, |sample, step, scope| {
        let mut spoilt = 0;
        for (at, attachment) in scope.attachments.iter().enumerate() {
            if attachment.store.op() != AttachmentStoreOp::STORE {
                continue;
            }
            // NONE discards too, once the scope has written the attachment.
            for store in [StoreReason::Unread, StoreReason::Unchanged] {
                sample.rejects(&[Discarded], |plan| {
                    scope_mut(plan, step).attachments[at].store = store
                });
                spoilt += 1;
            }
        }
        spoilt
    });
}

#[test]
fn each_load_and_clear_is_needed() {
    each_scope(15, |sample, step, scope| {
        let attachments = scope.attachments.iter().enumerate();
        let loaded = attachments.filter(|(_, a)| a.load.op() != AttachmentLoadOp::DONT_CARE);
        let spoil = |(at, _): (usize, _)| {
            // A load op that writes also races with sampling in its own scope.
            sample.rejects(&[Discarded, ReadAfterWrite], |plan| {
                serialize(plan);
                scope_mut(plan, step).attachments[at].load = LoadReason::Empty;
            })
        };
        Vec::from_iter(loaded.map(spoil)).len()
    });
}

#[test]
fn a_clear_happens_in_its_own_place_and_with_its_own_value() {
    let sample = sample("deferred");
    sample.rejects(&[WrongContents], |plan| scope_mut(plan, 0).subpasses[3].clears.clear());
    sample.rejects(&[WrongContents], |plan| scope_mut(plan, 0).subpasses[3].clears[0].1 += 1);
    sample.rejects(&[WrongContents], |plan| {
        let subpasses = &mut scope_mut(plan, 0).subpasses;
        subpasses[1].clears = std::mem::take(&mut subpasses[3].clears);
    });
}

#[test]
fn draws_that_change_places_are_noticed_though_nothing_races() {
    let sample = sample("deferred without local read");
    sample.rejects(&[WrongContents], |plan| scope_mut(plan, 0).subpasses.swap(0, 1));
    crate::samples::sample("areas").rejects(&[WrongContents], |plan| {
        serialize(plan);
        let [left, middle, ..] = &mut plan.steps[..] else { panic!() };
        std::mem::swap(&mut left.work, &mut middle.work);
    });
}

#[test]
fn neighbouring_steps_swap_only_if_they_share_nothing() {
    let mut rejected = 0;
    for sample in samples() {
        let plan = &sample.plan;
        let resources = |step: usize| -> Vec<_> {
            let uses = plan.steps[step].passes().flat_map(|pass| plan.declaration.uses(pass));
            uses.map(|used| used.resource).collect()
        };
        for (batch, steps) in plan.batches.iter().map(|batch| &batch.steps).enumerate() {
            for at in 1..steps.len() {
                let verdict = sample.verdict(|plan| plan.batches[batch].steps.swap(at - 1, at));
                let (first, second) = (resources(steps[at - 1]), resources(steps[at]));
                let share = first.iter().any(|resource| second.contains(resource));
                assert!(verdict.is_err() || !share, "{}: step {}", sample.name, steps[at]);
                rejected += usize::from(verdict.is_err());
            }
        }
    }
    println!("{rejected} plans spoilt");
    assert!(rejected >= 30, "{rejected}");
}

#[test]
fn a_pass_that_matters_cannot_be_culled() {
    let cull = |plan: &mut Plan, step: usize| {
        let culled = plan.steps.remove(step);
        plan.culled.extend(culled.passes());
        plan.batches[0].steps.pop();
    };
    let sample = sample("compute");
    sample.rejects(&[SideEffects], |plan| cull(plan, 5));
    sample.rejects(&[SideEffects], |plan| plan.batches[0].steps.swap(4, 5));
    sample.rejects(&[WrongContents], |plan| cull(plan, 0));
    sample.rejects(&[Schedule], |plan| {
        cull(plan, 0);
        plan.culled.clear();
    });
}

#[test]
fn two_allocations_that_are_live_together_cannot_overlap() {
    let mut overlapped = 0;
    for sample in samples() {
        let placed = |(at, planned): (usize, &framefuse::plan::ResourcePlan)| match planned.memory {
            Memory::Heap(place) => Some((at, place, planned.steps?)),
            _ => None,
        };
        let placed: Vec<(usize, Placement, (usize, usize))> =
            sample.plan.resources.iter().enumerate().filter_map(placed).collect();
        for &(moved, mut place, life) in &placed {
            let others =
                placed.iter().filter(|o| o.0 != moved && o.2.0 <= life.1 && life.0 <= o.2.1);
            for (_, other, _) in others {
                // By a single byte.
                (place.heap, place.offset) = (other.heap, other.offset + other.bytes - 1);
                sample.rejects(&[LiveOverlap], |plan| {
                    plan.heaps[place.heap].bytes += place.offset + place.bytes;
                    plan.resources[moved].memory = Memory::Heap(place);
                });
                overlapped += 1;
            }
        }
    }
    println!("{overlapped} plans spoilt");
    assert!(overlapped >= 40, "{overlapped}");
}

/// "drawn" is done with before "beside" starts, but only in the order of submission.
#[test]
fn memory_cannot_be_shared_with_a_queue_that_still_reads_it() {
    let sample = sample("two queues");
    let [drawn, beside] = ["drawn", "beside"].map(|name| sample.resource(name).index());
    sample.rejects(&[UnorderedReuse], |plan| {
        plan.resources[beside].memory = plan.resources[drawn].memory
    });
}

#[test]
fn an_import_ends_in_the_state_that_is_reported() {
    let sample = sample("compute");
    let history = sample.resource("history").index();
    let true_end = sample.plan.resources[history].end.unwrap();
    let lies = [
        State::new(Layout::SHADER_READ_ONLY_OPTIMAL, true_end.stages, true_end.access),
        State::new(true_end.layout, Stage::COPY, Access::TRANSFER_WRITE),
        State::new(true_end.layout, true_end.stages, Access::SHADER_STORAGE_READ),
        State::new(true_end.layout, Stage::NONE, Access::NONE),
    ];
    for lie in lies {
        sample.rejects(&[EndState], |plan| plan.resources[history].end = Some(lie));
    }
}
