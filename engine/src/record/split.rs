//! Cutting a frame into pieces of about equal work, one run of pieces for each thread.
//!
//! A cut can fall between steps, between the passes of a scope, or within a draw list.

use std::ops::Range;
use std::sync::atomic::Ordering;

use ash::vk;

use super::pass_body::PassBody;
use crate::bind::BoundPlan;
use crate::plan::{Feedback, Plan};

/// The work of a pass apart from its draws, counted in draws.
pub(crate) const PASS_COST: usize = 3;

/// A place within a scope: before this draw of this subpass.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Place {
    pub subpass: usize,
    pub draw: usize,
}

impl Place {
    pub const START: Self = Self { subpass: 0, draw: 0 };

    /// The subpasses from here up to `end`, or to the last of `count`, and the draws of each.
    #[inline]
    pub fn until(
        self,
        end: Option<Self>,
        count: usize,
    ) -> impl Iterator<Item = (usize, Range<usize>)> {
        let end = end.unwrap_or(Self { subpass: count, draw: 0 });
        (self.subpass..end.subpass + usize::from(end.draw > 0)).map(move |subpass| {
            let first = if subpass == self.subpass { self.draw } else { 0 };
            (subpass, first..if subpass == end.subpass { end.draw } else { usize::MAX })
        })
    }
}

/// A position in a batch's steps, and a place within that step.
pub(super) type Cursor = (usize, Place);

/// One command buffer.
pub(crate) struct Piece {
    pub batch: usize,
    pub worker: usize,
    pub content: Content,
    pub raw: vk::CommandBuffer,
}

pub(crate) enum Content {
    /// A primary. A cursor within a scope suspends or resumes it.
    Steps { from: Cursor, to: Cursor, closes_batch: bool },
    /// A secondary with some draws of one subpass.
    Draws { step: usize, subpass: usize, draws: Range<usize> },
    /// A primary with a scope that executes the secondaries just before this piece.
    Scope { step: usize },
}

/// Where a frame waits for a semaphore, so that a command buffer must begin outside any scope.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(not(feature = "window"), allow(dead_code, reason = "only windows are waited for"))]
pub(crate) enum WaitPoint {
    Start,
    Step(usize),
    /// Before the last batch's closing barriers.
    End,
}

pub(crate) struct Splitter<'a, 'frame> {
    pub plan: &'a Plan,
    pub bound: &'a BoundPlan,
    pub bodies: &'a [PassBody<'frame>],
    pub secondaries: bool,
    pub wait: Option<WaitPoint>,
    pub pieces: &'a mut Vec<Piece>,
}

impl Splitter<'_, '_> {
    /// Shares `total` work among `workers`. Returns the number of pieces ahead of the wait.
    pub fn split(&mut self, total: usize, workers: usize) -> Option<usize> {
        self.pieces.clear();
        let mut ahead = (self.wait == Some(WaitPoint::Start)).then_some(0);
        let may_cut = workers > 1 || self.wait.is_some();
        let (share, mut worker, mut spent) = (total.div_ceil(workers), 0, 0);
        for (batch, steps) in self.plan.batches.iter().map(|batch| &batch.steps).enumerate() {
            let mut from = Cursor::default();
            for (position, &step) in steps.iter().enumerate().filter(|_| may_cut) {
                if self.wait == Some(WaitPoint::Step(step)) {
                    let to = (position, Place::START);
                    self.add_span(batch, worker, std::mem::replace(&mut from, to), to, false);
                    ahead = Some(self.pieces.len());
                }
                for (subpass, pass) in self.plan.steps[step].passes().enumerate() {
                    let (mut left, divisible) = match self.bodies.get(pass.index()) {
                        Some(PassBody::Draws(list)) => (
                            list.len(),
                            self.bound.passes[pass.index()].feedback() != Some(Feedback::Copies),
                        ),
                        _ => (
                            self.bound.passes[pass.index()].callback_draws.load(Ordering::Relaxed),
                            false,
                        ),
                    };
                    let mut draw = 0;
                    while worker + 1 < workers {
                        let room = (share * (worker + 1)).saturating_sub(spent);
                        // What cannot be divided goes to the worker that has room for most of it.
                        if room > 0 && room >= if divisible { left } else { left / 2 } {
                            break;
                        }
                        let taken = if divisible { room } else { 0 };
                        (draw, left, spent) = (draw + taken, left - taken, spent + taken);
                        let to = (position, Place { subpass, draw });
                        self.add_span(batch, worker, from, to, false);
                        (from, worker) = (to, worker + 1);
                    }
                    spent += left + PASS_COST;
                }
            }
            let end = (steps.len(), Place::START);
            if self.wait == Some(WaitPoint::End) && batch + 1 == self.plan.batches.len() {
                self.add_span(batch, worker, std::mem::replace(&mut from, end), end, false);
                ahead = Some(self.pieces.len());
            }
            self.add_span(batch, worker, from, end, true);
        }
        ahead
    }

    fn add_span(
        &mut self,
        batch: usize,
        worker: usize,
        mut from: Cursor,
        mut to: Cursor,
        closes_batch: bool,
    ) {
        if from == to && !closes_batch {
            return;
        }
        let mut tail = None;
        if self.cuts_by_secondaries(batch, from) {
            let ends_within = (from.0 == to.0).then_some(to.1);
            self.add_secondaries(batch, worker, from, ends_within);
            if ends_within.is_some() {
                return;
            }
            from = (from.0 + 1, Place::START);
        }
        if self.cuts_by_secondaries(batch, to) {
            tail = Some(std::mem::take(&mut to.1));
        }
        if from != to || closes_batch {
            self.add(batch, worker, Content::Steps { from, to, closes_batch });
        }
        if tail.is_some() {
            self.add_secondaries(batch, worker, to, tail);
        }
    }

    /// A render pass object cannot be suspended.
    fn cuts_by_secondaries(&self, batch: usize, (position, place): Cursor) -> bool {
        place != Place::START
            && (self.secondaries
                || self.bound.render_pass(self.plan.batches[batch].steps[position]).is_some())
    }

    fn add_secondaries(
        &mut self,
        batch: usize,
        worker: usize,
        (position, start): Cursor,
        end: Option<Place>,
    ) {
        let step = self.plan.batches[batch].steps[position];
        let count = self.plan.steps[step].scope().map_or(0, |scope| scope.subpasses.len());
        for (subpass, draws) in start.until(end, count) {
            self.add(batch, worker, Content::Draws { step, subpass, draws });
        }
        if end.is_none() {
            self.add(batch, 0, Content::Scope { step });
        }
    }

    fn add(&mut self, batch: usize, worker: usize, content: Content) {
        self.pieces.push(Piece { batch, worker, content, raw: vk::CommandBuffer::null() });
    }
}
