//! Finding every cause of a plan's merge breaks, and trying remedies on a copy of its frame.
//!
//! None of this runs until someone asks.

use std::cmp::Reverse;

use super::analysis::Analysis;
use super::decide::{analyse, decide, traffic};
use super::dependencies::Dependencies;
use super::merge::Merger;
use super::schedule::Schedule;
use super::{breaks, remedies};
use crate::plan::{Advice, Break, BreakReason, Cause, PassIndex, Plan, Remedy, Verdict};
use crate::sort;

/// A trial compiles the whole frame, so trials times passes are limited, as far as the least number
/// of trials allows.
const TRIED_PASSES: usize = 1 << 16;
const LEAST_TRIALS: usize = 4;
/// A remedy can uncover another cause: an image that becomes an input needs local read, say.
const ROUNDS: usize = 4;

impl Plan {
    /// Every cause of each merge break, and what would remove it; in the order of the steps.
    ///
    /// A remedy is offered only once a copy of the frame has been compiled with it, and the two scopes
    /// have become one that saves bytes. So this takes a few compilations for each break that may have one.
    pub fn advice(&self) -> Vec<Advice> {
        let mut breaks = Vec::from_iter(self.breaks());
        sort::by_key(&mut breaks, |(_, split)| Reverse(split.bytes));
        let mut adviser = Adviser::new(self);
        let advice = breaks.into_iter().map(|(step, split)| adviser.advise(step, split));
        let mut advice = Vec::from_iter(advice);
        sort::by_key(&mut advice, |own| own.step);
        advice
    }

    /// The plan of this frame with these changes made.
    #[cfg(feature = "test-hooks")]
    #[doc(hidden)]
    pub fn with_remedies(&self, changes: &[Remedy]) -> crate::error::Result<Self> {
        let (capabilities, options) = &self.compiled_for.0;
        let (declaration, options) = remedies::apply(self.as_declared(), *options, changes);
        declaration.compile(capabilities, &options)
    }
}

pub(crate) struct Adviser<'a> {
    plan: &'a Plan,
    /// `None` only if the plan's declaration has been replaced by one that does not compile.
    analysed: Option<(Analysis<'a>, Dependencies)>,
    schedule: Schedule,
    step_of: Vec<usize>,
    trials_left: usize,
}

impl<'a> Adviser<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        let ((capabilities, options), passes) =
            (&plan.compiled_for.0, plan.declaration.passes.len());
        let schedule = Schedule::of(&plan.steps);
        Self {
            plan,
            analysed: analyse(&plan.declaration, capabilities, options).ok(),
            step_of: schedule.step_of_each_pass(passes),
            schedule,
            trials_left: (TRIED_PASSES / passes.max(1)).max(LEAST_TRIALS),
        }
    }

    pub fn causes(&self, step: usize, split: Break) -> Vec<Cause> {
        let (Self { schedule, step_of, .. }, from_step) = (self, split.from_step);
        let first = Cause { pass: split.pass, reason: split.reason };
        let Some((analysis, dependencies)) = &self.analysed else { return vec![first] };
        let mut causes = breaks::obstacles(&mut Merger::new(analysis), schedule, from_step, step);
        let mut between = breaks::separators(dependencies, schedule, step_of, from_step, step);
        if between.is_empty() && from_step + 1 < step && !analysis.options.reorder {
            let reason = BreakReason::Separated(schedule.step(from_step + 1)[0]);
            between.push(Cause { pass: schedule.step(step)[0], reason });
        }
        causes.append(&mut between);
        if causes.is_empty() { vec![first] } else { causes }
    }

    pub fn advise(&mut self, step: usize, merge_break: Break) -> Advice {
        let causes = self.causes(step, merge_break);
        let (verdict, remedies, saved_bytes) = match self.try_remedies(step, merge_break, &causes) {
            Ok((remedies, saved_bytes)) => (Verdict::Removable, remedies, saved_bytes),
            Err(_) if merge_break.bytes == 0 => (Verdict::NoGain, Vec::new(), 0),
            Err(verdict) => (verdict, Vec::new(), 0),
        };
        Advice { step, merge_break, causes, verdict, remedies, saved_bytes }
    }

    /// The remedies that work, with the bytes that they save.
    fn try_remedies(
        &mut self,
        step: usize,
        split: Break,
        causes: &[Cause],
    ) -> Result<(Vec<Remedy>, u64), Verdict> {
        let (analysis, _) = self.analysed.as_ref().ok_or(Verdict::NoRemedy)?;
        let passes = [self.schedule.step(split.from_step), self.schedule.step(step)].concat();
        let mut changes = Vec::new();
        propose(analysis, &passes, causes, &mut changes)?;
        self.trials_left = self.trials_left.checked_sub(1).ok_or(Verdict::Untried)?;

        for _ in 0..ROUNDS {
            let (frame, options) =
                remedies::apply(analysis.declaration, *analysis.options, &changes);
            let (changed, _) =
                analyse(&frame, analysis.capabilities, &options).map_err(|_| Verdict::NoRemedy)?;
            let mut merger = Merger::new(&changed);
            let left = breaks::obstacles(&mut merger, &self.schedule, split.from_step, step);
            if left.is_empty() {
                let gentle = remedies::without_shader_edits(analysis, &changes);
                let gently = (gentle != changes).then(|| self.verify(&passes, gentle).ok());
                return gently.flatten().map_or_else(|| self.verify(&passes, changes), Ok);
            }
            propose(&changed, &passes, &left, &mut changes)?;
        }
        Err(Verdict::NoRemedy)
    }

    /// Compiles the frame with the changes, as far as its scopes.
    fn verify(
        &self,
        passes: &[PassIndex],
        changes: Vec<Remedy>,
    ) -> Result<(Vec<Remedy>, u64), Verdict> {
        let (capabilities, options) = &self.plan.compiled_for.0;
        let (frame, options) = remedies::apply(self.plan.as_declared(), *options, &changes);
        let bytes = decide(&frame, capabilities, &options, |analysis, schedule, _| {
            let step_of = schedule.step_of_each_pass(frame.passes.len());
            let step = step_of[passes[0].index()];
            let are_one = passes.iter().all(|pass| step_of[pass.index()] == step);
            (are_one && step != usize::MAX).then(|| traffic(analysis, schedule))
        });
        let bytes = bytes.ok().flatten().ok_or(Verdict::NoRemedy)?;
        match self.plan.traffic().total().saturating_sub(bytes) {
            0 => Err(Verdict::NoGain),
            saved => Ok((changes, saved)),
        }
    }
}

/// Adds a remedy for each cause, or fails if one has none.
fn propose(
    analysis: &Analysis<'_>,
    passes: &[PassIndex],
    causes: &[Cause],
    changes: &mut Vec<Remedy>,
) -> Result<(), Verdict> {
    for cause in causes {
        for remedy in remedies::propose(analysis, passes, cause.reason).ok_or(Verdict::NoRemedy)? {
            if let Remedy::RaiseTileBudget(_) = remedy {
                changes.retain(|earlier| !matches!(earlier, Remedy::RaiseTileBudget(_)));
            }
            if !changes.contains(&remedy) {
                changes.push(remedy);
            }
        }
    }
    Ok(())
}
