//! Every plan of a random frame satisfies the independent checker.

use framefuse::{Capabilities, CompileOptions, Feature};
use framefuse_testkit::random::{RandomFrame, Recipe, Tally, Trait, seeds};
use framefuse_testkit::{MemoryModel, check_plan, check_requirements};

use crate::kit::*;

/// Mostly short frames, whose failures are easy to read, and every tenth a long one.
fn recipe(seed: u64) -> Recipe {
    Recipe::planned(if seed % 10 == 9 { 20..=60 } else { 4..=16 }).extended()
}

/// Checks each frame in each named setting, and returns what the plans of each setting held.
/// The seed also picks what the device requires of memory.
fn check_all<const N: usize>(settings: [(&str, Capabilities, CompileOptions); N]) -> [Tally; N] {
    check_frames(10_000, recipe, settings)
}

fn check_frames<const N: usize>(
    usual_seeds: u64,
    recipe: fn(u64) -> Recipe,
    settings: [(&str, Capabilities, CompileOptions); N],
) -> [Tally; N] {
    let mut tallies = [(); N].map(|()| Tally::default());
    for seed in seeds(usual_seeds) {
        let (frame, memory) = (RandomFrame::new(seed, &recipe(seed)), MemoryModel::new(seed));
        let (graph, measure) = (frame.graph(), |own: &_, plan: &_| memory.requirements(own, plan));
        for ((name, capabilities, options), tally) in settings.iter().zip(&mut tallies) {
            let mut capabilities = capabilities.clone();
            capabilities.buffer_image_granularity = memory.granularity;
            let plan = graph.compile_with_requirements(&capabilities, options, measure);
            let plan = plan.unwrap_or_else(|error| panic!("{error}\n{frame}"));
            let verdict = check_plan(&plan, &capabilities);
            if let Err(violation) = verdict.and_then(|()| check_requirements(&plan, measure)) {
                panic!("{name}, {memory:?}: {violation}\n{frame}{plan}");
            }
            tally.add_expressive(&frame, &plan);
        }
    }
    settings.iter().zip(&tallies).for_each(|((name, ..), tally)| println!("{name}: {tally}"));
    tallies
}

fn optimised((name, capabilities): (&str, Capabilities)) -> (&str, Capabilities, CompileOptions) {
    (name, capabilities, CompileOptions::default())
}

#[test]
fn plans_are_sound_whatever_a_device_can_merge() {
    let [desktop, tiler, four_attachments, no_local_read, _] =
        check_all(merging_devices().map(optimised));
    desktop.assert_at_least(&[
        (Trait::Merge, 50),
        (Trait::Remap, 30),
        (Trait::LocalInput, 30),
        (Trait::FetchedInput, 10),
        (Trait::DepthInput, 5),
        (Trait::MidScopeClear, 5),
        (Trait::Resolve, 5),
        (Trait::Multiview, 5),
        (Trait::Reordering, 20),
        (Trait::Culling, 30),
        (Trait::Aliasing, 30),
        (Trait::SeveralHeaps, 20),
        (Trait::VertexBinding, 10),
        (Trait::FragmentBinding, 20),
        (Trait::History, 10),
        (Trait::Volume, 10),
    ]);
    tiler.assert_at_least(&[(Trait::FullScope, 10)]);
    four_attachments.assert_at_least(&[(Trait::FullScope, 10)]);
    no_local_read.assert_at_least(&[(Trait::Merge, 10), (Trait::FetchedInput, 40)]);
}

#[test]
fn plans_are_sound_with_two_queues_small_heaps_and_coverage_in_hardware() {
    let mut small_heaps = with(Feature::AsyncCompute);
    small_heaps.max_heap_bytes = 16 << 20;
    let devices = [
        ("two queues", with(Feature::AsyncCompute)),
        ("two queues and small heaps", small_heaps),
        ("coverage to colour", with(Feature::CoverageToColor)),
    ];
    let [two_queues, small_heaps, _] = check_all(devices.map(optimised));
    two_queues.assert_at_least(&[
        (Trait::OwnershipTransfer, 20),
        (Trait::SharedRead, 1),
        (Trait::Aliasing, 30),
    ]);
    // Memory types alone give many plans several heaps.
    let by_type = 100 * two_queues.count(Trait::SeveralHeaps) / seeds(10_000).count();
    small_heaps.assert_at_least(&[(Trait::SeveralHeaps, by_type + 20)]);
}

#[test]
fn plans_are_sound_for_the_habits_of_tiling_drivers() {
    let devices = [
        ("Adreno", desktop(|device| device.masks_stop_depth_culling = true)),
        ("Apple", desktop(|device| device.barrier_ends_pass = true)),
        (
            "Metal",
            desktop(|device| (device.barrier_ends_pass, device.map_ends_pass) = (true, true)),
        ),
    ];
    let [adreno, apple, metal] = check_all(devices.map(optimised));
    adreno.assert_at_least(&[(Trait::OpenMask, 3)]);
    apple.assert_at_least(&[(Trait::Remap, 10)]);
    assert_eq!([apple.count(Trait::LocalInput), metal.count(Trait::Remap)], [0, 0]);
}

#[test]
fn plans_of_expressive_frames_are_sound() {
    let settings = [
        optimised(("rasterisation order", with(Feature::RasterOrder))),
        optimised(("barriers", without(&[Feature::RasterOrder]))),
        optimised(("no local read", without(&[Feature::RasterOrder, Feature::LocalRead]))),
        optimised(("no depth local read", without(&[Feature::DepthLocalRead]))),
        optimised(("128-bit tiler", Capabilities::tiler())),
        optimised(("two queues", with(Feature::AsyncCompute))),
        optimised(("Adreno", desktop(|device| device.masks_stop_depth_culling = true))),
        optimised(("Apple", desktop(|device| device.barrier_ends_pass = true))),
        ("everything off", Capabilities::desktop(), CompileOptions::REFERENCE),
    ];
    let [in_order, barriers, copies, ..] =
        check_frames(4_000, |seed| recipe(seed).expressive(), settings);
    in_order.assert_at_least(&Trait::EXPRESSIVE.map(|own| (own, 1)));
    in_order.assert_at_least(&[(Trait::FeedbackInOrder, 10)]);
    barriers.assert_at_least(&[(Trait::FeedbackByBarriers, 10)]);
    copies.assert_at_least(&[(Trait::FeedbackByCopies, 10)]);
}

#[test]
fn plans_of_frames_with_arrays_addresses_and_further_stages_are_sound() {
    let settings = [
        optimised(("two queues", with(Feature::AsyncCompute))),
        optimised(("no local read", subpasses_for(&[Feature::LocalRead]))),
        ("everything off", Capabilities::desktop(), CompileOptions::REFERENCE),
    ];
    let recipe = |seed| recipe(seed).gpu_driven(Capabilities::desktop().features);
    let [two_queues, ..] = check_frames(2_000, recipe, settings);
    // Only a device can build what rays need.
    let planned = Trait::GPU_DRIVEN.iter().filter(|own| own.1 != Some(Feature::RayQueries));
    two_queues.assert_at_least(&Vec::from_iter(planned.map(|own| (own.0, 2))));
}

#[test]
fn plans_with_render_pass_objects_are_sound() {
    let partial = [Feature::DepthLocalRead, Feature::MultisampleLocalRead];
    let none = subpasses_for(&[Feature::LocalRead, partial[0], partial[1]]);
    let mut phone = none.clone();
    (phone.tile_budget, phone.masks_stop_depth_culling) = (Some(128), true);
    phone.features = phone.features.with(Feature::AsyncCompute).with(Feature::CoverageToColor);
    let settings = [
        ("no local read", none),
        ("partial local read", subpasses_for(&partial)),
        ("a phone", phone),
        ("all local read", subpasses_for(&[])),
    ];
    let recipe = |seed| if seed % 2 == 0 { recipe(seed) } else { recipe(seed).expressive() };
    let [none, partial, phone, all] = check_frames(3_000, recipe, settings.map(optimised));
    none.assert_at_least(&[
        (Trait::RenderPass, 40),
        (Trait::Preserved, 5),
        (Trait::SelfDependency, 5),
        (Trait::SubpassResolve, 2),
    ]);
    partial.assert_at_least(&[(Trait::RenderPass, 5)]);
    phone.assert_at_least(&[(Trait::RenderPass, 40)]);
    assert_eq!(all.count(Trait::RenderPass), 0);
}

#[test]
fn plans_in_which_sampled_images_become_inputs_are_sound() {
    let settings = [
        ("two queues", with(Feature::AsyncCompute)),
        ("subpasses", subpasses_for(&[Feature::LocalRead])),
        ("four inputs", desktop(|device| device.max_input_attachments = 4)),
    ];
    let recipe =
        |seed| if seed % 2 == 0 { recipe(seed) } else { recipe(seed).expressive() }.promising();
    for tally in check_frames(4_000, recipe, settings.map(optimised)) {
        tally.assert_at_least(&[(Trait::Promotion, 3)]);
    }
}

#[test]
fn plans_are_sound_with_each_switch_off() {
    let off = |name, switch: fn(&mut CompileOptions)| {
        let mut options = CompileOptions::default();
        switch(&mut options);
        (name, with(Feature::AsyncCompute), options)
    };
    let [cull, reorder, merge, alias, async_compute, reference] = check_all([
        off("culling off", |options| options.cull = false),
        off("reordering off", |options| options.reorder = false),
        off("merging off", |options| options.merge = false),
        off("aliasing off", |options| options.alias = false),
        off("async compute off", |options| options.async_compute = false),
        off("everything off", |options| *options = CompileOptions::REFERENCE),
    ]);
    for (tally, absent) in [
        (cull, Trait::Culling),
        (reorder, Trait::Reordering),
        (merge, Trait::Merge),
        (alias, Trait::Aliasing),
        (async_compute, Trait::OwnershipTransfer),
    ] {
        assert_eq!([tally.count(absent), reference.count(absent)], [0, 0], "{absent:?}");
    }
}
