//! Random frames on a real driver, against the reference run and the CPU. `FRAMEFUSE_SEEDS` sets
//! how many.

mod drivers;
mod sequence;
mod stream;

use std::ops::Range;

use framefuse::plan::Scope;
use framefuse::{Capabilities, Feature, Plan};
use framefuse_testkit::Gpu;
use framefuse_testkit::layer::{Layer, Settings};
use framefuse_testkit::random::{
    RandomFrame, Recipe, Runner, Tally, Trait, check_expressive_on_device,
    check_gpu_driven_on_device, check_on_device, seeds, varied_options,
};

/// Also returns how many frames the driver's faults had refused.
fn check(gpu: &Gpu, usual_seeds: u64) -> (Tally, usize) {
    let (seeds, mut tally) = (seeds(usual_seeds), Tally::default());
    let refused = check_on_device(gpu, seeds, |plan| tally.add(plan));
    println!("{tally}; {refused} frames were refused, and ran in their cautious form");
    (tally, refused)
}

#[test]
fn random_frames_match_the_reference_and_the_cpu() {
    let gpu = Gpu::new();
    let (tally, refused) = check(&gpu, 200);
    assert!(refused <= 1 + seeds(200).count() / 5, "{refused} frames were refused");
    tally.assert_at_least(&[
        (Trait::Merge, 15),
        (Trait::FetchedInput, 40),
        (Trait::Resolve, 10),
        (Trait::Multiview, 3),
        (Trait::Reordering, 5),
        (Trait::Culling, 40),
        (Trait::Aliasing, 25),
        (Trait::VertexBinding, 5),
        (Trait::History, 10),
        (Trait::Volume, 10),
    ]);
    let kinds = [Feature::LocalRead, Feature::DepthLocalRead, Feature::MultisampleLocalRead];
    match kinds.map(|own| gpu.has(own) || !gpu.has(Feature::Subpasses)) {
        [true, true, true] => assert_eq!(tally.count(Trait::RenderPass), 0),
        [true, ..] => tally.assert_at_least(&[(Trait::RenderPass, 2)]),
        [false, ..] => tally.assert_at_least(&[(Trait::RenderPass, 40)]),
    }
    if gpu.merges_with(Feature::LocalRead) {
        tally.assert_at_least(&[
            (Trait::Merge, 50),
            (Trait::Remap, 30),
            (Trait::LocalInput, 25),
            (Trait::MidScopeClear, 3),
        ]);
    }
}

#[test]
fn expressive_frames_match_the_reference_and_the_cpu() {
    let (gpu, mut tally) = (Gpu::new(), Tally::default());
    let refused = check_expressive_on_device(&gpu, seeds(200), |frame, plan| {
        tally.add_expressive(frame, plan)
    });
    println!("{tally}; {refused} frames were refused, and ran in their cautious form");
    assert!(refused <= 1 + seeds(200).count() / 5, "{refused} frames were refused");
    tally.assert_seen(&Trait::EXPRESSIVE);
    tally.assert_seen(&[
        match [gpu.has(Feature::RasterOrder), gpu.merges_with(Feature::LocalRead)] {
            [true, _] => Trait::FeedbackInOrder,
            [_, true] => Trait::FeedbackByBarriers,
            _ => Trait::FeedbackByCopies,
        },
    ]);
}

#[test]
fn gpu_driven_frames_match_the_reference_and_the_cpu() {
    const SEEDS: u64 = 60;
    let (gpu, mut tally) = (Gpu::new(), Tally::default());
    check_gpu_driven_on_device(&gpu, seeds(SEEDS), |frame, plan| tally.add_expressive(frame, plan));
    println!("{tally}");
    for (wanted, feature) in Trait::GPU_DRIVEN {
        // Under validation, only writes through addresses overlap.
        let also = (wanted == Trait::OverlappingWrites).then_some(Feature::BufferAddresses);
        let is_due = feature.into_iter().chain(also).all(|own| gpu.has(own))
            && seeds(SEEDS).count() >= SEEDS as usize;
        assert!(!is_due || tally.count(wanted) > 0, "{wanted:?} is in none of {tally}");
    }
}

/// Every configuration runs some, whatever local read its driver has.
#[test]
fn random_frames_match_as_render_pass_objects() {
    let (gpu, mut tally) = (Gpu::without(Feature::LocalRead), Tally::default());
    let Range { start, end } = seeds(40);
    check_expressive_on_device(&gpu, start + 200..end + 200, |_, plan| tally.add(plan));
    println!("{tally}");
    let found = tally.count(Trait::RenderPass) as u64;
    match gpu.has(Feature::Subpasses) {
        true => assert!(found >= (end - start) / 4, "{tally}"),
        false => assert_eq!(found, 0),
    }
}

#[test]
fn random_frames_match_with_two_queues_and_lazy_memory() {
    let layer =
        Layer::new(Settings { compute_family: true, lazy_memory: true, ..Settings::default() });
    let gpu = layer.gpu();
    assert!(gpu.has(Feature::AsyncCompute) && gpu.has(Feature::LazyMemory));
    // Refusals do not depend on the queues, and the test above bounds them over these seeds too.
    let (tally, _) = check(&gpu, 40);
    assert!(seeds(40).count() < 40 || tally.count(Trait::OwnershipTransfer) >= 4, "{tally}");
}

/// Runs ten frames with the scopes of a plan for a driver that has other habits, of which most must `show`.
fn check_habit(habit: fn(&mut Capabilities), show: fn(&Scope) -> bool) {
    let gpu = Gpu::new();
    let mut other = gpu.capabilities().clone();
    habit(&mut other);
    let compile = move |plan: &Plan| plan.declaration.compile(&other, &Default::default()).unwrap();
    let (mut runner, for_other) = (Runner::new(&gpu), compile.clone());
    runner.renderer().edit_plans(move |plan| {
        let steps = for_other(plan).steps;
        plan.steps.iter_mut().zip(steps).for_each(|(own, other)| own.work = other.work);
    });
    let shows = |plan: &Plan| plan.scopes().any(show);
    let plain = |frame: &RandomFrame| {
        frame.graph().compile(&Capabilities::desktop(), &Default::default()).unwrap()
    };
    let frames = (0..2000).map(|seed| (seed, RandomFrame::new(seed, &Recipe::CAUTIOUS)));
    let chosen = frames.filter(|(_, frame)| shows(&compile(&plain(frame)))).take(10);
    let plans = chosen.map(|(seed, frame)| runner.check(&frame, varied_options(seed)).unwrap());
    assert!(plans.filter(shows).count() >= 5);
}

#[test]
fn random_frames_match_with_masks_left_open_for_early_depth_culling() {
    check_habit(
        |adreno| adreno.masks_stop_depth_culling = true,
        |scope| scope.subpasses.iter().any(|pass| pass.unmasked != 0),
    );
}

#[test]
fn random_frames_match_with_lone_passes_in_render_pass_objects() {
    let show: fn(&Scope) -> bool = match Gpu::new().has(Feature::Subpasses) {
        true => |scope| scope.render_pass.is_some() && scope.subpasses.len() == 1,
        false => |scope| scope.render_pass.is_none(),
    };
    check_habit(|turnip| turnip.prefers_render_passes = true, show);
}
