//! The compiler's modelled traffic, against exhaustive search and against greedy merging.

mod search;

use std::ops::RangeInclusive;

use framefuse::plan::PassIndex;
use framefuse::{Capabilities, CompileOptions, Feature, Plan};
use framefuse_testkit::random::{RandomFrame, Recipe, seeds};

use self::search::{Score, StepCost, live_passes};
use crate::kit::*;

/// Each step takes passes in the order declared until one does not fit.
fn greedy(mut passes: &[PassIndex], cost: StepCost<'_>) -> u64 {
    let mut total = 0;
    while !passes.is_empty() {
        let steps = (1..=passes.len()).map_while(|count| Some((count, cost(&passes[..count])?)));
        let (count, bytes) = steps.last().expect("a pass can run alone");
        (total, passes) = (total + bytes, &passes[count..]);
    }
    total
}

/// The compiler's plan, and the traffic of greedy merging, which is never less.
fn compare(frame: &RandomFrame, capabilities: &Capabilities) -> (Plan, u64) {
    let plan = compile(frame, &frame.graph(), capabilities, &CompileOptions::default());
    let live = live_passes(&plan);
    let greedy =
        plan.declaration.with_step_costs(capabilities, |cost| greedy(&live, cost)).unwrap();
    let planned = plan.traffic().total();
    assert!(planned <= greedy, "{planned} bytes, but greedy merging moves {greedy}\n{frame}{plan}");
    (plan, greedy)
}

/// Scores the compiler and greedy merging on frames in which `live` passes survive culling.
fn score(
    (name, capabilities): &(&str, Capabilities),
    declared: RangeInclusive<usize>,
    live: RangeInclusive<usize>,
    frames: u64,
) -> [Score; 2] {
    let (mut own, mut other) = (Score::default(), Score::default());
    let (seeds, recipe) = (seeds(frames), Recipe::planned(declared));
    for seed in seeds.start.. {
        let frame = RandomFrame::new(seed, &recipe);
        let (plan, greedy) = compare(&frame, capabilities);
        if !live.contains(&live_passes(&plan).len()) {
            continue;
        }
        let optimum =
            search::optimum(&plan, capabilities, |a, b| frame.conflict(a.index(), b.index()));
        own.add(plan.traffic().total(), optimum, &frame);
        other.add(greedy, optimum, &frame);
        if own.frames as u64 == seeds.end - seeds.start {
            break;
        }
    }
    println!("{name}, {live:?} live passes:\n    compiler: {own}\n    greedy: {other}");
    [own, other]
}

#[test]
fn short_frames_move_as_little_as_exhaustive_search_finds() {
    for device @ (name, capabilities) in &merging_devices() {
        let [own, greedy] = score(device, 4..=8, 0..=8, 2000);
        assert!(own.percent_optimal() >= 95.0, "{name}: {own}");
        let has_choices = own.frames >= 1000 && capabilities.has(Feature::LocalRead);
        assert!(
            !has_choices || greedy.percent_optimal() < 95.0,
            "{name}: these frames do not test the search"
        );
    }
}

/// The compiler searches only eight passes at a time.
#[test]
fn most_frames_beyond_the_compilers_own_search_are_optimal_too() {
    for device in &merging_devices() {
        for (declared, live, frames, least) in
            [(11..=20, 11..=14, 300, 85.0), (19..=32, 19..=22, 100, 70.0)]
        {
            let [own, _] = score(device, declared, live, frames);
            assert!(own.frames < 50 || own.percent_optimal() >= least, "{}: {own}", device.0);
        }
    }
}

#[test]
fn long_frames_never_move_more_than_with_greedy_merging() {
    for (name, capabilities) in merging_devices() {
        let (mut planned, mut greedy) = (0, 0);
        for seed in seeds(300) {
            let frame = RandomFrame::new(seed, &Recipe::planned(20..=120));
            let (plan, other) = compare(&frame, &capabilities);
            (planned, greedy) = (planned + plan.traffic().total(), greedy + other);
        }
        println!(
            "{name}: {:.1}% of greedy merging's traffic",
            100.0 * planned as f64 / greedy as f64
        );
    }
}
