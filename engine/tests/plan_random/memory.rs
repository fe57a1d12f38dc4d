//! How near aliased memory comes to the least that any placement could need.

use framefuse::{Capabilities, CompileOptions, Plan};
use framefuse_testkit::random::{RandomFrame, Recipe, seeds};

use crate::kit::*;

/// The most bytes of transient resources that are live during one step, and the bytes of them all.
fn peak_and_sum(frame: &RandomFrame, plan: &Plan) -> (u64, u64) {
    let sizes = frame.transient_bytes();
    let mut lifetimes = vec![None; sizes.len()];
    for (index, step) in plan.steps.iter().enumerate() {
        for resource in step.passes().flat_map(|pass| frame.resources_of(pass.index())) {
            lifetimes[resource].get_or_insert((index, index)).1 = index;
        }
    }
    let blocks =
        || sizes.iter().zip(&lifetimes).filter_map(|(bytes, lifetime)| bytes.zip(*lifetime));
    let live_at = |step| {
        blocks()
            .filter(|&(_, (first, last))| (first..=last).contains(&step))
            .map(|block| block.0)
            .sum()
    };
    ((0..plan.steps.len()).map(live_at).max().unwrap_or(0), blocks().map(|block| block.0).sum())
}

#[test]
fn aliased_memory_averages_within_a_tenth_of_the_peak_live_bytes() {
    let (mut aliased, mut unaliased) = (Vec::new(), Vec::new());
    for seed in seeds(1000) {
        let frame = RandomFrame::new(seed, &Recipe::planned(50..=50));
        let plan =
            compile(&frame, &frame.graph(), &Capabilities::desktop(), &CompileOptions::default());
        let (peak, sum) = peak_and_sum(&frame, &plan);
        assert!(plan.transient_bytes() >= peak, "{frame}{plan}");
        if peak > 0 {
            aliased.push(percent(plan.transient_bytes() as usize, peak as usize) - 100.0);
            unaliased.push(percent(sum as usize, peak as usize) - 100.0);
        }
    }
    let mean = |excess: &[f64]| excess.iter().sum::<f64>() / excess.len() as f64;
    let (frames, worst) = (aliased.len(), aliased.iter().copied().fold(0.0, f64::max));
    let (aliased, unaliased) = (mean(&aliased), mean(&unaliased));
    println!(
        "over the peak in {frames} frames: {aliased:.2}% on average, {worst:.1}% at worst, {unaliased:.0}% unaliased"
    );
    assert!(aliased <= 10.0, "{aliased}%");
    assert!(frames < 100 || unaliased > 50.0, "these frames offer too little to alias");
}
