//! Why a scope is not part of an earlier one.

use std::cmp::Reverse;

use super::merge::Merger;
use super::schedule::Schedule;
use super::touch::Source;
use crate::format;
use crate::plan::{Access, Break, BreakReason, PassIndex};
use crate::sort;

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
