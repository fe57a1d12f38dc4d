//! Deciding a frame's order and scopes, with and without sampled images as inputs.

use super::analysis::Analysis;
use super::dependencies::Dependencies;
use super::merge::Merger;
use super::promotion;
use super::schedule::{self, Schedule};
use crate::capabilities::Capabilities;
use crate::error::Result;
use crate::plan::Declaration;
use crate::plan::options::CompileOptions;

/// Each round drops candidates, so it is seldom more than two.
const PROMOTION_ROUNDS: usize = 4;

/// A pass that cannot read its own attachment locally, even in a scope of its own, reads copies.
pub(super) fn analyse<'a>(
    declaration: &'a Declaration,
    capabilities: &'a Capabilities,
    options: &'a CompileOptions,
) -> Result<(Analysis<'a>, Dependencies)> {
    let (mut analysis, dependencies) = Analysis::new(declaration, capabilities, options)?;
    let mut merger = Merger::new(&analysis);
    let feedback = analysis.touches.all.iter().filter(|touch| touch.is_feedback);
    let copied = feedback.filter(|touch| merger.cost_of([touch.pass].into_iter()).is_none());
    analysis.copying = copied.map(|touch| (touch.pass, touch.resource)).collect();
    Ok((analysis, dependencies))
}

/// Calls `then` with the frame and its schedule, and with whether sampled images have become inputs
/// in it. They do if that moves fewer bytes.
pub(super) fn decide<T>(
    declaration: &Declaration,
    capabilities: &Capabilities,
    options: &CompileOptions,
    then: impl FnOnce(&Analysis<'_>, &Schedule, bool) -> T,
) -> Result<T> {
    let (analysis, dependencies) = analyse(declaration, capabilities, options)?;
    let plain = schedule::schedule(&mut Merger::new(&analysis), &dependencies);
    let mut candidates = promotion::candidates(&analysis);
    for _ in 0..PROMOTION_ROUNDS {
        if candidates.is_empty() {
            break;
        }
        let promoted = promotion::promote(declaration, &candidates);
        // What may be sampled need not be valid as an input.
        let Ok((trial, dependencies)) = analyse(&promoted, capabilities, options) else { break };
        let schedule = schedule::schedule(&mut Merger::new(&trial), &dependencies);
        let step_of = schedule.step_of_each_pass(declaration.passes.len());
        if !promotion::drop_unmerged(declaration, &mut candidates, &step_of) {
            if traffic(&trial, &schedule) < traffic(&analysis, &plain) {
                return Ok(then(&trial, &schedule, true));
            }
            break;
        }
    }
    Ok(then(&analysis, &plain, false))
}

pub(super) fn traffic(analysis: &Analysis<'_>, schedule: &Schedule) -> u64 {
    let mut merger = Merger::new(analysis);
    schedule.steps().filter_map(|passes| merger.cost_of(passes.iter().copied())).sum()
}
