//! Every pass runs once or is culled, on a queue that can run it, within the frame's edges.

use framefuse::plan::{Batch, PassKind, Queue};
use framefuse::{Capabilities, Feature, Plan};

use super::cells::is_structure;
use super::violation::ViolationKind::{MissingFeature, Schedule, SideEffects};
use super::violation::{Site, Verdict};

pub fn check(plan: &Plan, capabilities: &Capabilities) -> Verdict {
    let (site, declaration) = (Site::new(plan), &plan.declaration);
    let is_complete = plan.resources.len() == declaration.resources().len();
    site.require(is_complete, Schedule, "each resource has a plan")?;
    check_batches(site, capabilities)?;

    let mut submitted: Vec<_> = plan.batches.iter().flat_map(|b| b.steps.iter().copied()).collect();
    submitted.sort_unstable();
    let once = submitted.into_iter().eq(0..plan.steps.len());
    site.require(once, Schedule, "each step is submitted once")?;

    // For each pass, its batch and its turn among all passes.
    let mut places = vec![None; declaration.passes().len()];
    let mut turn = 0;
    for (number, batch) in plan.batches.iter().enumerate() {
        for &index in &batch.steps {
            let step = &plan.steps[index];
            for pass in step.passes() {
                let (site, kind) = (site.step(index).pass(pass), declaration[pass].kind);
                let is_first = places[pass.index()].replace((number, turn)).is_none();
                site.require(is_first, Schedule, "a pass runs once")?;
                let fits = matches!(kind, PassKind::Raster { .. }) == step.scope().is_some();
                site.require(fits, Schedule, "scopes hold the raster passes, and no others")?;
                let may_move = matches!(kind, PassKind::Compute { asynchronous: true, .. });
                let rule = "only asynchronous passes leave the graphics queue";
                site.require(batch.queue == Queue::Graphics || may_move, Schedule, rule)?;
                let traces = declaration
                    .uses(pass)
                    .iter()
                    .any(|own| is_structure(declaration, own.resource));
                let rule = "rays reach structures that no barrier hands to another queue";
                site.require(batch.queue == Queue::Graphics || !traces, Schedule, rule)?;
                turn += 1;
            }
        }
    }

    let mut is_culled = vec![false; places.len()];
    plan.culled.iter().for_each(|pass| is_culled[pass.index()] = true);
    let mut previous = None;
    for pass in declaration.passes() {
        let (site, place) = (site.pass(pass), places[pass.index()]);
        let is_either = place.is_some() != is_culled[pass.index()];
        site.require(is_either, Schedule, "a pass either runs or is culled")?;
        if declaration[pass].side_effects {
            let (batch, turn) = place.ok_or_else(|| site.blame(SideEffects, "it is culled"))?;
            let is_in_order = previous.replace((batch, turn)).is_none_or(|(before, its_turn)| {
                its_turn < turn && follows(&plan.batches, batch, before)
            });
            site.require(is_in_order, SideEffects, "it can overtake the one declared before it")?;
        }
    }
    Ok(())
}

fn check_batches(site: Site<'_>, capabilities: &Capabilities) -> Verdict {
    let batches = &site.plan.batches;
    let is_graphics = |batch: Option<&Batch>| batch.is_some_and(|b| b.queue == Queue::Graphics);
    let rule = "the first and the last batch are on the graphics queue";
    site.require(is_graphics(batches.first()) && is_graphics(batches.last()), Schedule, rule)?;
    for (number, batch) in batches.iter().enumerate() {
        let can_wait =
            batch.waits_for.is_none_or(|e| e < number && batches[e].queue != batch.queue);
        site.require(can_wait, Schedule, "a batch waits for an earlier one on the other queue")?;
        if batch.queue != Queue::Graphics {
            site.require(
                capabilities.has(Feature::AsyncCompute),
                MissingFeature,
                "a second queue",
            )?;
            // Uploads and the host's semaphores come with the first batch; the last ends the frame.
            let is_inside =
                follows(batches, number, 0) && follows(batches, batches.len() - 1, number);
            site.require(is_inside, Schedule, "every batch lies between the first and the last")?;
        }
    }
    Ok(())
}

fn follows(batches: &[Batch], later: usize, earlier: usize) -> bool {
    let queue = batches[later].queue;
    let waits = |batch: &Batch| batch.queue == queue && batch.waits_for >= Some(earlier);
    queue == batches[earlier].queue || batches[..=later].iter().any(waits)
}
