//! The least modelled traffic of a frame, by exhaustive search. The passes' tests use it too.

use std::collections::{HashMap, HashSet};
use std::fmt;

use framefuse::plan::PassIndex;
use framefuse::{Capabilities, Plan};

/// The traffic of some passes as one step, if they can be one.
pub type StepCost<'a> = &'a mut dyn FnMut(&[PassIndex]) -> Option<u64>;

/// A set of positions in [`Search::passes`].
type Set = u64;

pub fn live_passes(plan: &Plan) -> Vec<PassIndex> {
    plan.declaration.passes().filter(|pass| !plan.culled.contains(pass)).collect()
}

/// `conflict` says whether two passes must keep their order.
pub fn optimum(
    plan: &Plan,
    capabilities: &Capabilities,
    conflict: impl Fn(PassIndex, PassIndex) -> bool,
) -> u64 {
    let passes = &live_passes(plan)[..];
    assert!(passes.len() < Set::BITS as usize);
    let follows = |later: usize| {
        let conflicts = |&earlier: &usize| conflict(passes[earlier], passes[later]);
        (0..later).filter(conflicts).map(|earlier| 1 << earlier).sum()
    };
    let follows = (0..passes.len()).map(follows).collect();
    let rest = HashMap::from([((1 << passes.len()) - 1, 0)]);
    let search = |cost: StepCost<'_>| Search { passes, follows, cost, rest }.finish(0);
    plan.declaration.with_step_costs(capabilities, search).unwrap()
}

/// Tries every legal order of the passes, cut into steps in every way.
struct Search<'a> {
    passes: &'a [PassIndex],
    /// For each pass, those that must run before it.
    follows: Vec<Set>,
    cost: StepCost<'a>,
    /// For each set of finished passes, the least cost of the others.
    rest: HashMap<Set, u64>,
}

impl Search<'_> {
    fn finish(&mut self, done: Set) -> u64 {
        if let Some(&least) = self.rest.get(&done) {
            return least;
        }
        let least = self.extend(done, &mut Vec::new(), &mut HashSet::new());
        self.rest.insert(done, least);
        least
    }

    /// The least cost from the start of `step` on, if it takes at least one more pass. The order
    /// within a step changes no load or store, so one order that fits is enough for each set.
    fn extend(&mut self, done: Set, step: &mut Vec<PassIndex>, tried: &mut HashSet<Set>) -> u64 {
        let mut least = u64::MAX;
        for next in 0..self.passes.len() {
            let after = done | 1 << next;
            if after == done || self.follows[next] & !done != 0 || tried.contains(&after) {
                continue;
            }
            step.push(self.passes[next]);
            if let Some(bytes) = (self.cost)(step) {
                tried.insert(after);
                least = least.min(bytes + self.finish(after)).min(self.extend(after, step, tried));
            }
            step.pop();
        }
        least
    }
}

/// How near some frames come to their optima.
#[derive(Default)]
pub struct Score {
    pub frames: usize,
    optimal: usize,
    bytes: u64,
    least_bytes: u64,
    /// The greatest share by which one frame exceeds its optimum.
    worst: f64,
}

impl Score {
    #[track_caller]
    pub fn add(&mut self, bytes: u64, optimum: u64, frame: impl fmt::Display) {
        assert!(optimum <= bytes, "the search has missed a plan of {bytes} bytes\n{frame}");
        self.frames += 1;
        self.optimal += usize::from(bytes == optimum);
        self.bytes += bytes;
        self.least_bytes += optimum;
        self.worst = self.worst.max((bytes - optimum) as f64 / optimum.max(1) as f64);
    }

    pub fn percent_optimal(&self) -> f64 {
        100.0 * self.optimal as f64 / self.frames as f64
    }
}

impl fmt::Display for Score {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "optimal in {:.1}% of {} frames; {:.2}% more traffic in all, and {:.1}% at worst",
            self.percent_optimal(),
            self.frames,
            100.0 * (self.bytes - self.least_bytes) as f64 / self.least_bytes as f64,
            100.0 * self.worst,
        )
    }
}
