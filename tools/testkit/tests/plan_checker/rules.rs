//! Illegal maps, scopes, barriers, usage flags and memory.

use framefuse::plan::{Access, InputMode, Memory, Queue, Scope};
use framefuse::vk::{self, ImageLayout as Layout, PipelineStageFlags2 as Stage};
use framefuse::{Capabilities, Feature};
use framefuse_testkit::ViolationKind::*;

use crate::samples::{sample, samples};
use crate::trial::{each_scope, scope_mut};

#[test]
fn each_location_and_input_index_in_use_is_checked() {
    each_scope(60, |sample, step, scope| {
        let mut spoilt = 0;
        let has_maps = sample.capabilities.has(Feature::LocalRead);
        let kind = if has_maps { IllegalMap } else { MissingFeature };
        for (at, subpass) in scope.subpasses.iter().enumerate() {
            for used in sample.plan.declaration.uses(subpass.pass) {
                let mut maps = subpass.maps;
                let attachment = scope.attachments.iter().find(|a| a.resource == used.resource);
                match (used.access, attachment.and_then(|a| a.index).map(|index| index as usize)) {
                    (Access::Color(_), Some(index)) => {
                        maps.locations.swap(index, (index + 1) % scope.color_count.max(2) as usize)
                    }
                    (Access::Input(_), _) if subpass.inputs != InputMode::Local => continue,
                    (Access::Input(_), Some(index)) => maps.inputs[index] = vk::ATTACHMENT_UNUSED,
                    (Access::Input(_), None) => {
                        (maps.depth_input, maps.stencil_input) = (None, None)
                    }
                    _ => continue,
                }
                sample.rejects(&[kind], |plan| scope_mut(plan, step).subpasses[at].maps = maps);
                spoilt += 1;
            }
        }
        spoilt
    });
}

#[test]
fn a_scope_must_be_legal_and_fit_its_passes() {
    type Spoil = fn(&mut Scope);
    let cases: [(_, Spoil); 15] = [
        (IllegalMap, |scope| scope.subpasses[0].maps.locations[3] = 0),
        (IllegalMap, |scope| scope.subpasses[0].maps.locations[3] = vk::ATTACHMENT_UNUSED),
        (IllegalMap, |scope| scope.subpasses[2].maps.inputs[3] = 2),
        (IllegalMap, |scope| scope.subpasses[2].maps.inputs[3] = 8),
        (IllegalScope, |scope| scope.samples = 4),
        (IllegalScope, |scope| scope.layers = 2),
        (IllegalScope, |scope| scope.view_mask = 1),
        (IllegalScope, |scope| scope.area.extent.width -= 1),
        (IllegalScope, |scope| scope.color_count -= 1),
        (IllegalScope, |scope| scope.attachments[1].index = scope.attachments[0].index),
        (IllegalScope, |scope| _ = scope.attachments.pop()),
        (IllegalScope, |scope| scope.subpasses[2].inputs = InputMode::None),
        (IllegalBarrier, |scope| scope.subpasses[2].barriers[0].src_stages = Stage::ALL_GRAPHICS),
        (IllegalBarrier, |scope| scope.subpasses[2].barriers[0].dst_stages = Stage::NONE),
        (WrongLayout, |scope| scope.attachments[0].layout = Layout::GENERAL),
    ];
    let sample = sample("deferred");
    for (kind, spoil) in cases {
        sample.rejects(&[kind], |plan| spoil(scope_mut(plan, 0)));
    }
}

#[test]
fn a_layout_must_suit_its_use_and_a_barrier_in_a_scope_orders_no_sampling() {
    let sample = sample("deferred");
    let albedo = sample.resource("albedo");
    sample.rejects(&[WrongLayout], |plan| {
        let layout = Layout::COLOR_ATTACHMENT_OPTIMAL;
        let barriers = plan.steps[0].barriers.iter_mut();
        barriers.filter(|b| b.resource == albedo).for_each(|b| b.new_layout = layout);
        let attachments = scope_mut(plan, 0).attachments.iter_mut();
        attachments.filter(|a| a.resource == albedo).for_each(|a| a.layout = layout);
    });
    sample.rejects(&[ReadAfterWrite], |plan| {
        plan.resources.iter_mut().for_each(|r| r.image_usage = vk::ImageUsageFlags::from_raw(0xbf));
        plan.steps[0].barriers.iter_mut().for_each(|b| b.new_layout = Layout::GENERAL);
        plan.batches[0].closing[0].old_layout = Layout::GENERAL;
        let scope = scope_mut(plan, 0);
        scope.attachments.iter_mut().for_each(|a| a.layout = Layout::GENERAL);
        scope.subpasses[2].inputs = InputMode::Fetched;
        let barriers = scope.subpasses[2].barriers.iter_mut();
        barriers.for_each(|b| b.dst_access = vk::AccessFlags2::MEMORY_READ);
    });
}

#[test]
fn a_plan_is_refused_on_a_lesser_device() {
    type Lessen = fn(&mut Capabilities);
    let limits: [(_, _, Lessen); 5] = [
        ("deferred", IllegalScope, |device| device.max_color_attachments = 3),
        ("deferred", IllegalMap, |device| device.max_input_attachments = 2),
        ("deferred", TileBudget, |device| device.tile_budget = Some(127)),
        ("multiview", IllegalScope, |device| device.max_views = 1),
        ("aliasing", LiveOverlap, |device| device.buffer_image_granularity = 1 << 20),
    ];
    for (name, kind, lessen) in limits {
        let mut sample = sample(name);
        lessen(&mut sample.capabilities);
        sample.rejects(&[kind], |_| {});
    }
    let features = [
        ("deferred", Feature::LocalRead),
        ("deferred", Feature::DepthLocalRead),
        ("deferred on a tiler", Feature::LazyMemory),
        ("two queues", Feature::AsyncCompute),
    ];
    for (name, feature) in features {
        let mut sample = sample(name);
        sample.capabilities.features = sample.capabilities.features.without(feature);
        sample.rejects(&[MissingFeature], |_| {});
    }
}

#[test]
fn a_scope_may_be_over_the_budget_if_one_of_its_passes_is_as_wide() {
    let mut sample = sample("deferred without local read");
    sample.capabilities.tile_budget = Some(32);
    assert_eq!(sample.plan.scope_names()[0], ["g-buffer", "decals"]);
    assert_eq!(sample.verdict(|_| {}), Ok(()));
}

#[test]
fn the_compute_queue_has_no_graphics_stages_or_passes() {
    let sample = sample("two queues");
    sample.rejects(&[IllegalBarrier], |plan| {
        plan.steps[1].barriers[0].dependency.dst_stages |= Stage::FRAGMENT_SHADER
    });
    sample.rejects(&[Schedule], |plan| {
        let step = plan.batches[2].steps.remove(0);
        plan.batches[1].steps.push(step);
    });
    sample.rejects(&[Schedule], |plan| plan.batches[0].queue = Queue::Compute);
}

#[test]
fn each_usage_flag_is_needed() {
    let mut spoilt = 0;
    for sample in samples() {
        for (at, planned) in sample.plan.resources.iter().enumerate() {
            // That an image is transient is only a hint.
            let image = planned.image_usage & !vk::ImageUsageFlags::TRANSIENT_ATTACHMENT;
            let usage = image.as_raw() | planned.buffer_usage.as_raw();
            let flags = (0..32).map(|bit| 1 << bit).filter(|flag| usage & flag != 0);
            for flag in flags.filter(|_| planned.memory != Memory::External) {
                sample.rejects(&[MissingUsage], |plan| {
                    plan.resources[at].image_usage &= !vk::ImageUsageFlags::from_raw(flag);
                    plan.resources[at].buffer_usage &= !vk::BufferUsageFlags::from_raw(flag);
                });
                spoilt += 1;
            }
        }
    }
    println!("{spoilt} plans spoilt");
    assert!(spoilt >= 60, "{spoilt}");
}

#[test]
fn memory_must_be_there_and_of_the_right_kind() {
    let sample = sample("areas");
    let atlas = sample.resource("atlas").index();
    sample.rejects(&[IllegalMemory], |plan| plan.resources[atlas].memory = Memory::Unused);

    let sample = crate::samples::sample("deferred unmerged");
    let albedo = sample.resource("albedo").index();
    sample.rejects(&[IllegalMemory], |plan| plan.heaps[0].bytes -= 1);
    sample.rejects(&[IllegalMemory], |plan| plan.resources[albedo].memory = Memory::External);
    sample.rejects(&[IllegalMemory], |plan| {
        plan.resources[albedo].image_usage |= vk::ImageUsageFlags::TRANSIENT_ATTACHMENT
    });
    sample.rejects(&[IllegalMemory], |plan| {
        let Memory::Heap(place) = &mut plan.resources[albedo].memory else { panic!() };
        place.bytes /= 2;
    });
}

#[test]
fn a_transient_attachment_stays_in_one_scope() {
    let sample = sample("multiview");
    let drawn = sample.resource("drawn");
    let violation = sample.rejects(&[IllegalMemory], |plan| {
        let barrier = *plan.steps[0].barriers.iter().find(|b| b.resource == drawn).unwrap();
        plan.steps[1].barriers.push(barrier);
    });
    assert!(violation.detail.contains("leaves its scope"), "{violation}");
}

#[test]
fn a_resolve_happens_in_the_mode_asked_for() {
    let sample = sample("resolve");
    for at in 0..2 {
        sample.rejects(&[Discarded], |plan| scope_mut(plan, 0).attachments[at].resolve = None);
        sample.rejects(&[IllegalScope], |plan| {
            let resolve = scope_mut(plan, 0).attachments[at].resolve.as_mut().unwrap();
            resolve.mode = vk::ResolveModeFlags::MAX;
        });
    }
}
