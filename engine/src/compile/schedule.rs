//! Choosing the order of passes, and the scope boundaries, with the least modelled traffic.
//!
//! Two orders are tried: the declared one, and one that keeps related passes together. Each is cut
//! into scopes by dynamic programming. Short runs of the winner are then searched exhaustively.

use std::ops::{Add, Range};

use super::cluster;
use super::dependencies::Dependencies;
use super::merge::Merger;
use crate::plan::{PassIndex, Step};

/// How far back from the last pass that fits a scope the cut may fall.
const CUT_REACH: usize = 32;
/// The passes in one exhaustive search, whose work grows as three to this power.
const WINDOW: usize = 8;
/// The exhaustive searches in one frame.
const MAX_WINDOWS: usize = 64;

/// Traffic first; of two equal plans, the one with fewer steps wins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Cost {
    bytes: u64,
    steps: u32,
}

impl Add<u64> for Cost {
    type Output = Self;

    /// Adds a step with this traffic.
    fn add(self, bytes: u64) -> Self {
        Self { bytes: self.bytes + bytes, steps: self.steps + 1 }
    }
}

/// The passes that run, in order, cut into steps.
pub(super) struct Schedule {
    order: Vec<PassIndex>,
    /// Where each step starts, and then the number of passes.
    cuts: Vec<usize>,
    cost: Cost,
}

impl Schedule {
    /// The one that gave these steps, without its cost.
    pub fn of(steps: &[Step]) -> Self {
        let (mut order, mut cuts) = (Vec::new(), vec![0]);
        for step in steps {
            order.extend(step.passes());
            cuts.push(order.len());
        }
        Self { order, cuts, cost: Cost::default() }
    }

    pub fn steps(&self) -> impl ExactSizeIterator<Item = &[PassIndex]> {
        self.cuts.windows(2).map(|cuts| &self.order[cuts[0]..cuts[1]])
    }

    pub fn step(&self, step: usize) -> &[PassIndex] {
        &self.order[self.cuts[step]..self.cuts[step + 1]]
    }

    /// Indexed by pass. Culled passes have `usize::MAX`.
    pub fn step_of_each_pass(&self, passes: usize) -> Vec<usize> {
        let mut step_of = vec![usize::MAX; passes];
        for (step, passes) in self.steps().enumerate() {
            passes.iter().for_each(|pass| step_of[pass.index()] = step);
        }
        step_of
    }
}

pub(super) fn schedule(merger: &mut Merger<'_>, dependencies: &Dependencies) -> Schedule {
    puffin::profile_scope!("schedule");
    let analysis = merger.analysis;
    let declared = analysis.declaration.passes().filter(|pass| analysis.live[pass.index()]);
    let mut best = cut(merger, declared.collect());
    if !(analysis.options.reorder && analysis.options.merge) {
        return best;
    }
    if !dependencies.affinities.is_empty() {
        let clustered = cluster::order(analysis, dependencies);
        if clustered != best.order {
            let clustered = cut(merger, clustered);
            best = if clustered.cost < best.cost { clustered } else { best };
        }
    }
    match refine(merger, dependencies, &best) {
        Some(order) => std::cmp::min_by_key(best, cut(merger, order), |schedule| schedule.cost),
        None => best,
    }
}

/// The cheapest way to cut `order` into steps.
fn cut(merger: &mut Merger<'_>, order: Vec<PassIndex>) -> Schedule {
    // For each position: the least cost of the passes before it, and where their last step starts.
    let mut best: Vec<Option<(Cost, usize)>> = vec![None; order.len() + 1];
    best[0] = Some((Cost::default(), 0));
    let (mut start, mut refused) = (0, 0);
    while start < order.len() {
        let (before, _) = best[start].expect("an earlier step reaches this far");
        let mut end = start;
        let mut offer = |end: usize, bytes: u64| {
            if best[end].is_none_or(|(known, _)| before + bytes < known) {
                best[end] = Some((before + bytes, start));
            }
        };
        merger.begin();
        while order.get(end).is_some_and(|&p| merger.analysis.is_raster(p) && merger.add(p).is_ok())
        {
            end += 1;
            offer(end, merger.traffic().total());
        }
        if end == start {
            end += 1;
            offer(end, 0);
        }
        // Starting later cannot pay unless it lets a scope take in a pass that was refused.
        if merger.shape.is_some() && order.get(end).is_some_and(|&p| merger.analysis.is_raster(p)) {
            refused = refused.max(end);
        }
        start =
            if start < refused { refused.saturating_sub(CUT_REACH).max(start + 1) } else { end };
    }

    let mut cuts = vec![order.len()];
    while let Some(&end) = cuts.last().filter(|&&end| end > 0) {
        cuts.extend(best[end].map(|(_, start)| start));
    }
    cuts.reverse();
    let cost = best[order.len()].map_or(Cost::default(), |(cost, _)| cost);
    Schedule { order, cuts, cost }
}

/// Searches runs of whole steps for a better order, and returns it if there is one.
fn refine(
    merger: &mut Merger<'_>,
    dependencies: &Dependencies,
    schedule: &Schedule,
) -> Option<Vec<PassIndex>> {
    let Schedule { order, cuts, .. } = schedule;
    let whole_frame = order.len() <= WINDOW;
    if dependencies.affinities.is_empty() && !whole_frame {
        return None;
    }
    // For each step, the nearest later one that shares an attachment with it.
    let step_of = schedule.step_of_each_pass(merger.analysis.live.len());
    let mut partner = vec![usize::MAX; cuts.len()];
    for (a, b) in &dependencies.affinities {
        let (a, b) = (step_of[a.index()], step_of[b.index()]);
        if a != b {
            partner[a.min(b)] = partner[a.min(b)].min(a.max(b));
        }
    }

    let (mut improved, mut searches, mut first) = (None, 0, 0);
    while first + 2 < cuts.len() && searches < MAX_WINDOWS {
        let fitting = cuts[first..].iter().take_while(|&&cut| cut - cuts[first] <= WINDOW).count();
        let steps = first..first + fitting - 1;
        first += 1;
        if !whole_frame && !steps.clone().any(|step| steps.contains(&partner[step])) {
            continue;
        }
        searches += 1;
        let passes = cuts[steps.start]..cuts[steps.end];
        if let Some(better) = search(merger, dependencies, schedule, steps.clone()) {
            improved.get_or_insert_with(|| order.clone())[passes].copy_from_slice(&better);
            first = steps.end;
        }
        if steps.end + 1 == cuts.len() {
            break;
        }
    }
    improved
}

/// The best of all the ways to group and order the passes of `steps`, if it beats the present one.
fn search(
    merger: &mut Merger<'_>,
    dependencies: &Dependencies,
    schedule: &Schedule,
    steps: Range<usize>,
) -> Option<Vec<PassIndex>> {
    const SETS: usize = 1 << WINDOW;
    let passes = &schedule.order[schedule.cuts[steps.start]..schedule.cuts[steps.end]];
    let all = (1usize << passes.len()) - 1;
    let members = |set: usize| {
        let mut rest = set;
        (0..set.count_ones()).map(move |_| {
            let pass = passes[rest.trailing_zeros() as usize];
            rest &= rest - 1;
            pass
        })
    };

    // The passes that each set follows.
    let mut follows = [0; SETS];
    for (bit, &pass) in passes.iter().enumerate() {
        let inside =
            dependencies.before(pass).filter_map(|(p, _)| passes.iter().position(|&q| q == p));
        let own = inside.fold(0, |set, position| set | 1 << position);
        (0..1 << bit).for_each(|lower| follows[lower | 1 << bit] = follows[lower] | own);
    }

    let mut step_cost: [Option<Option<u64>>; SETS] = [None; SETS];
    let mut cost_of =
        |set: usize| *step_cost[set].get_or_insert_with(|| merger.cost_of(members(set)));
    // For each set of finished passes: its least cost, and the step that ends it.
    let mut best: [Option<(Cost, usize)>; SETS] = [None; SETS];
    best[0] = Some((Cost::default(), 0));
    for done in 0..all {
        let Some((before, _)) = best[done] else { continue };
        let left = all & !done;
        let subsets =
            std::iter::successors(Some(left), |set| Some((set - 1) & left).filter(|&s| s != 0));
        for step in subsets.filter(|&step| follows[step] & !(done | step) == 0) {
            let Some(bytes) = cost_of(step) else { continue };
            if best[done | step].is_none_or(|(known, _)| before + bytes < known) {
                best[done | step] = Some((before + bytes, step));
            }
        }
    }

    let mut present = Cost::default();
    for step in steps {
        present = present + merger.cost_of(schedule.step(step).iter().copied())?;
    }
    best[all].filter(|&(cost, _)| cost < present)?;
    let (mut order, mut done) = (Vec::with_capacity(passes.len()), all);
    while let Some((_, step)) = best[done].filter(|_| done != 0) {
        order.splice(0..0, members(step));
        done &= !step;
    }
    Some(order)
}
