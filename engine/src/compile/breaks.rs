//! Why a scope is not part of an earlier one.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::dependencies::Dependencies;
use super::merge::Merger;
use super::schedule::Schedule;
use super::touch::Source;
use crate::capabilities::Feature;
use crate::format;
use crate::plan::{Access, Break, BreakReason, Cause, PassIndex};
use crate::sort;

/// How many passes of a distant scope are tried. Many scopes may depend on one long one.
const DISTANT_PASSES: usize = 64;

/// How many passes between two scopes are searched for those that must run there.
const SEARCHED_PASSES: usize = 256;

/// The passes of two scopes, as they are tried in one.
fn tried(schedule: &Schedule, from_step: usize, step: usize) -> impl Iterator<Item = PassIndex> {
    let earlier = schedule.step(from_step);
    let skipped =
        if from_step + 1 == step { 0 } else { earlier.len().saturating_sub(DISTANT_PASSES) };
    earlier[skipped..].iter().chain(schedule.step(step)).copied()
}

/// All that stands against the passes of two scopes being one, wherever they run.
pub(super) fn obstacles(
    merger: &mut Merger<'_>,
    schedule: &Schedule,
    from_step: usize,
    step: usize,
) -> Vec<Cause> {
    use BreakReason as R;
    let has_local_read = merger.analysis.capabilities.has(Feature::LocalRead);
    let mut causes: Vec<Cause> = Vec::new();
    merger.begin();
    for pass in tried(schedule, from_step, step) {
        for reason in merger.force(pass) {
            let says_it = |known: &&mut Cause| match (known.reason, reason) {
                (R::TileBudget { .. }, R::TileBudget { .. }) => true,
                (
                    R::NoLocalRead(own),
                    R::NoDepthLocalRead(other) | R::NoMultisampleLocalRead(other),
                ) => own == other && !has_local_read,
                (known, _) => known == reason,
            };
            match causes.iter_mut().find(says_it) {
                // The scope only grows, so the last count of its bits is the whole.
                Some(known) if matches!(reason, R::TileBudget { .. }) => known.reason = reason,
                Some(_) => {}
                None => causes.push(Cause { pass, reason }),
            }
        }
    }
    causes
}

/// The passes that must run after the scope at `from_step` and before that at `step`: of each chain of
/// them, the first.
pub(super) fn separators(
    dependencies: &Dependencies,
    schedule: &Schedule,
    step_of: &[usize],
    from_step: usize,
    step: usize,
) -> Vec<Cause> {
    let (mut seen, mut found) = (BTreeSet::new(), Vec::new());
    for &later in schedule.step(step) {
        let mut waiting = vec![later];
        while let Some(pass) = waiting.pop() {
            let before = || dependencies.before(pass).map(|(earlier, _)| earlier);
            if pass != later && before().any(|own| step_of[own.index()] == from_step) {
                found.push(Cause { pass: later, reason: BreakReason::Separated(pass) });
                continue;
            }
            let between =
                before().filter(|own| (from_step + 1..step).contains(&step_of[own.index()]));
            waiting.extend(between.filter(|&own| seen.len() < SEARCHED_PASSES && seen.insert(own)));
        }
    }
    found
}

/// Explains the scope at `step`, unless it is the frame's first.
pub(super) fn explain(
    merger: &mut Merger<'_>,
    schedule: &Schedule,
    step_of: &[usize],
    step: usize,
) -> Option<Break> {
    let analysis = merger.analysis;
    let passes = schedule.step(step);
    let touches = || passes.iter().flat_map(|&pass| analysis.touches.of(pass));
    let producer = |source| match source {
        Source::Pass(pass) if analysis.is_raster(pass) => {
            Some(step_of[pass.index()]).filter(|&earlier| earlier < step)
        }
        _ => None,
    };
    let consumed = || touches().filter(|touch| touch.consumes);
    let nearest = || (0..step).rev().find(|&step| analysis.is_raster(schedule.step(step)[0]));
    let from_step = consumed().filter_map(|touch| producer(touch.source)).max().or_else(nearest)?;

    merger.begin();
    let mut both = tried(schedule, from_step, step);
    let refusal = both.find_map(|pass| Some((pass, merger.add(pass).err()?)));
    let separated = (passes[0], BreakReason::Separated(schedule.step(from_step + 1)[0]));
    let (pass, reason) = refusal.unwrap_or(separated);

    // Each attachment that crosses, with the pixels of it that move.
    let pixels = |pass: PassIndex| analysis.shapes[pass.index()].map_or(0, |shape| shape.pixels());
    let mut crossing = Vec::new();
    for touch in consumed().filter(|touch| producer(touch.source) == Some(from_step)) {
        if touch.access.is_per_pixel() {
            crossing.push((touch.resource, touch.range, 2 * pixels(passes[0])));
        } else if let Source::Pass(writer) = touch.source {
            // The model counts the store, but cannot know how much of it is sampled.
            let drawn = analysis.touches.of(writer).iter().filter(|drawn| {
                (drawn.access.is_attachment() || matches!(drawn.access, Access::Resolve(..)))
                    && drawn.resource == touch.resource
                    && drawn.range.overlaps(&touch.range)
            });
            crossing.extend(drawn.map(|drawn| (drawn.resource, drawn.range, pixels(writer))));
        }
    }
    sort::by_key(&mut crossing, |&(id, range, pixels)| {
        (id, range.aspects, range.first_mip, range.first_layer, Reverse(pixels))
    });
    crossing.dedup_by_key(|&mut (id, range, _)| (id, range));
    let moved = crossing.iter().map(|(resource, range, pixels)| {
        let desc = analysis.declaration.image(*resource);
        pixels * u64::from(format::block_bytes(desc.format, range.aspects) * desc.samples)
    });
    Some(Break { from_step, pass, reason, bytes: moved.sum() })
}
