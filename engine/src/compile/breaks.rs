//! Why a scope is not part of an earlier one.

use super::merge::Merger;
use super::schedule::Schedule;
use super::touch::Source;
use crate::format;
use crate::plan::{Break, BreakReason};

/// How many passes of a distant scope are tried. Many scopes may depend on one long one.
const DISTANT_PASSES: usize = 64;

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

    let earlier = schedule.step(from_step);
    let skipped =
        if from_step + 1 == step { 0 } else { earlier.len().saturating_sub(DISTANT_PASSES) };
    merger.begin();
    let mut both = earlier[skipped..].iter().chain(passes);
    let refusal = both.find_map(|&pass| Some((pass, merger.add(pass).err()?)));
    let separated = (passes[0], BreakReason::Separated(schedule.step(from_step + 1)[0]));
    let (pass, reason) = refusal.unwrap_or(separated);

    let mut crossing: Vec<_> = consumed()
        .filter(|touch| touch.access.is_per_pixel() && producer(touch.source) == Some(from_step))
        .map(|touch| (touch.resource, touch.range))
        .collect();
    crossing.sort_by_key(|(id, range)| (*id, range.aspects, range.first_mip, range.first_layer));
    crossing.dedup();
    let pixels = analysis.shapes[passes[0].index()].map_or(0, |shape| shape.pixels());
    let stored_and_read = crossing.iter().map(|(resource, range)| {
        let desc = analysis.declaration.image(*resource);
        2 * pixels * u64::from(format::block_bytes(desc.format, range.aspects) * desc.samples)
    });
    Some(Break { from_step, pass, reason, bytes: stored_and_read.sum() })
}
