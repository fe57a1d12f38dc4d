//! The compiler's modelled traffic, against exhaustive search and against greedy merging.

use framefuse::plan::PassIndex;
use framefuse::{Capabilities, CompileOptions, Feature};
use framefuse_testkit::random::{RandomFrame, Recipe, seeds};

use crate::kit::*;

/// The traffic of some passes as one step, if they can be one.
type StepCost<'a> = &'a mut dyn FnMut(&[PassIndex]) -> Option<u64>;

/// Tries every legal order of the passes, cut into steps in every way.
struct Search<'a> {
    passes: &'a [PassIndex],
    /// For each pass, the set of those that must run before it.
    follows: Vec<usize>,
    cost: StepCost<'a>,
    /// For each set of finished passes, the least cost of the others.
    rest: Vec<Option<u64>>,
}

impl Search<'_> {
    fn optimum(frame: &RandomFrame, passes: &[PassIndex], cost: StepCost<'_>) -> u64 {
        let follows = |later: usize| {
            let conflicts =
                |&earlier: &usize| frame.conflict(passes[earlier].index(), passes[later].index());
            (0..later).filter(conflicts).map(|earlier| 1 << earlier).sum()
        };
        let mut rest = vec![None; 1 << passes.len()];
        rest[(1 << passes.len()) - 1] = Some(0);
        Search { passes, follows: (0..passes.len()).map(follows).collect(), cost, rest }.finish(0)
    }

    fn finish(&mut self, done: usize) -> u64 {
        let least = self.rest[done].unwrap_or_else(|| self.extend(done, &mut Vec::new()));
        *self.rest[done].insert(least)
    }

    /// The least cost from the start of `step` on, if it takes at least one more pass.
    fn extend(&mut self, done: usize, step: &mut Vec<PassIndex>) -> u64 {
        let mut least = u64::MAX;
        for next in 0..self.passes.len() {
            if done >> next & 1 != 0 || self.follows[next] & !done != 0 {
                continue;
            }
            step.push(self.passes[next]);
            if let Some(bytes) = (self.cost)(step) {
                let done = done | 1 << next;
                least = least.min(bytes + self.finish(done)).min(self.extend(done, step));
            }
            step.pop();
        }
        least
    }
}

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

/// The compiler's traffic, greedy merging's, and what `also` makes of the passes that run.
fn compare<T>(
    frame: &RandomFrame,
    capabilities: &Capabilities,
    also: impl FnOnce(&[PassIndex], StepCost<'_>) -> T,
) -> (u64, u64, T) {
    let graph = frame.graph();
    let plan = compile(frame, &graph, capabilities, &CompileOptions::default());
    let live: Vec<_> =
        plan.declaration.passes().filter(|pass| !plan.culled.contains(pass)).collect();
    let (greedy, other) = graph
        .with_step_costs(capabilities, |cost| (greedy(&live, cost), also(&live, cost)))
        .unwrap();
    let planned = plan.traffic().total();
    assert!(planned <= greedy, "{planned} bytes, but greedy merging moves {greedy}\n{frame}{plan}");
    (planned, greedy, other)
}

#[test]
fn short_frames_move_as_little_as_exhaustive_search_finds() {
    for (name, capabilities) in merging_devices() {
        let (mut frames, mut optimal, mut greedy_optimal) = (0, 0, 0);
        for seed in seeds(2000) {
            let frame = RandomFrame::new(seed, &Recipe::planned(4..=8));
            let (planned, greedy, optimum) =
                compare(&frame, &capabilities, |live, cost| Search::optimum(&frame, live, cost));
            assert!(
                optimum <= planned,
                "{name}: the search has missed the compiler's plan\n{frame}"
            );
            frames += 1;
            optimal += usize::from(planned == optimum);
            greedy_optimal += usize::from(greedy == optimum);
        }
        let [optimal, greedy_optimal] =
            [optimal, greedy_optimal].map(|count| percent(count, frames));
        println!(
            "{name}: optimal in {optimal:.2}% of {frames} frames; greedy merging in {greedy_optimal:.2}%"
        );
        assert!(optimal >= 95.0, "{name}: {optimal}%");
        let has_choices = frames >= 1000 && capabilities.has(Feature::LocalRead);
        assert!(
            !has_choices || greedy_optimal < 95.0,
            "{name}: these frames do not test the search"
        );
    }
}

#[test]
fn long_frames_never_move_more_than_with_greedy_merging() {
    for (name, capabilities) in merging_devices() {
        let (mut planned, mut greedy) = (0, 0);
        for seed in seeds(300) {
            let frame = RandomFrame::new(seed, &Recipe::planned(20..=120));
            let (own, other, ()) = compare(&frame, &capabilities, |_, _| ());
            (planned, greedy) = (planned + own, greedy + other);
        }
        println!(
            "{name}: {:.1}% of greedy merging's traffic",
            100.0 * planned as f64 / greedy as f64
        );
    }
}
