//! An order in which passes that share attachments are neighbours wherever dependencies allow.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use petgraph::unionfind::UnionFind;

use super::analysis::Analysis;
use super::dependencies::{Dependencies, Order};
use crate::plan::PassIndex;
use crate::sort;

/// The edges that one search for a path may follow. Past this, the two groups stay apart.
const SEARCH_BUDGET: usize = 512;

/// Passes joined into groups, such that the groups still form no cycle.
struct Groups {
    sets: UnionFind<usize>,
    /// For each group's representative, the edges that leave its passes.
    edges: Vec<Vec<(usize, Order)>>,
    stack: Vec<usize>,
    visited: Vec<u32>,
    search: u32,
}

pub(super) fn order(analysis: &Analysis<'_>, dependencies: &Dependencies) -> Vec<PassIndex> {
    let count = analysis.live.len();
    let live = || analysis.declaration.passes().filter(|pass| analysis.live[pass.index()]);
    let mut groups = Groups {
        sets: UnionFind::new(count),
        edges: vec![Vec::new(); count],
        stack: Vec::new(),
        visited: vec![0; count],
        search: 0,
    };
    // Passes enter one by one, so a search never wanders into the rest of the frame.
    let mut affinities = dependencies.affinities.iter().peekable();
    for pass in live() {
        for (earlier, order) in dependencies.before(pass) {
            let group = groups.sets.find_mut(earlier.index());
            groups.edges[group].push((pass.index(), order));
        }
        while let Some((earlier, _)) = affinities.next_if(|(_, later)| *later == pass) {
            if analysis.shapes[earlier.index()] == analysis.shapes[pass.index()] {
                groups.try_join(earlier.index(), pass.index());
            }
        }
    }

    let rank = groups.rank(live().map(PassIndex::index));
    let mut order: Vec<_> = live().collect();
    sort::by_key(&mut order, |pass| rank[groups.sets.find(pass.index())]);
    order
}

impl Groups {
    fn try_join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.sets.find_mut(a), self.sets.find_mut(b));
        if a == b || self.must_precede(a, b) || self.must_precede(b, a) {
            return;
        }
        self.sets.union(a, b);
        let joined = self.sets.find_mut(a);
        let mut edges = std::mem::take(&mut self.edges[a]);
        edges.append(&mut self.edges[b]);
        edges.retain(|&(to, _)| self.sets.find_mut(to) != joined);
        self.edges[joined] = edges;
    }

    /// Whether all of `from` must end before `to` begins, as far as a short search can rule out.
    fn must_precede(&mut self, from: usize, to: usize) -> bool {
        self.search += 1;
        self.stack.clear();
        self.stack.push(from);
        let mut budget = SEARCH_BUDGET;
        while let Some(group) = self.stack.pop() {
            let Some(left) = budget.checked_sub(self.edges[group].len()) else { return true };
            budget = left;
            for &(pass, order) in &self.edges[group] {
                let next = self.sets.find_mut(pass);
                if next == to && (group != from || order == Order::Whole) {
                    return true;
                }
                if next != to
                    && std::mem::replace(&mut self.visited[next], self.search) != self.search
                {
                    self.stack.push(next);
                }
            }
        }
        false
    }

    /// A place for each group in a topological order that stays near the declared one.
    fn rank(&mut self, live: impl Iterator<Item = usize>) -> Vec<usize> {
        let count = self.edges.len();
        let mut waiting = vec![0u32; count];
        self.edges.iter().flatten().for_each(|&(to, _)| waiting[self.sets.find_mut(to)] += 1);
        let mut first_pass = vec![usize::MAX; count];
        let mut ready = BinaryHeap::new();
        for pass in live {
            let group = self.sets.find_mut(pass);
            if first_pass[group] == usize::MAX {
                first_pass[group] = pass;
                ready.extend((waiting[group] == 0).then_some(Reverse(pass)));
            }
        }
        let (mut rank, mut placed) = (vec![0; count], 0);
        while let Some(Reverse(pass)) = ready.pop() {
            let group = self.sets.find_mut(pass);
            (rank[group], placed) = (placed, placed + 1);
            for &(to, _) in &self.edges[group] {
                let next = self.sets.find_mut(to);
                waiting[next] -= 1;
                ready.extend((waiting[next] == 0).then_some(Reverse(first_pass[next])));
            }
        }
        rank
    }
}
