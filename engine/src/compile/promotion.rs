//! Choosing the sampled images that become inputs: those that are read only at their own pixel, and
//! then share a scope with the pass that draws them.

use super::analysis::Analysis;
use super::touch::Source;
use crate::graph::declaration::span;
use crate::graph::{ImageKind, OwnPixel};
use crate::limits::MAX_INPUT_ATTACHMENTS;
use crate::plan::{Access, Declaration, PassIndex, Use};

/// A use that might become an input.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pass: PassIndex,
    /// In the declaration's uses.
    position: usize,
    producer: PassIndex,
}

fn is_vouched_for(used: &Use) -> bool {
    matches!(used.own_pixel, OwnPixel::Proven | OwnPixel::Promised)
        && matches!(used.access, Access::Sampled(..))
}

/// In pass order.
pub(super) fn candidates(analysis: &Analysis<'_>) -> Vec<Candidate> {
    let Analysis { declaration, options, capabilities, .. } = analysis;
    let most_inputs = (capabilities.max_input_attachments as usize).min(MAX_INPUT_ATTACHMENTS);
    let mut found = Vec::new();
    if options.merge && options.merge_sampled && declaration.uses.iter().any(is_vouched_for) {
        for pass in declaration
            .passes()
            .filter(|&pass| analysis.live[pass.index()] && analysis.is_raster(pass))
        {
            let positions = span(&declaration[pass].uses)
                .filter(|&position| is_vouched_for(&declaration.uses[position]));
            let candidates = positions.filter_map(|position| {
                Some(Candidate { pass, position, producer: producer(analysis, pass, position)? })
            });
            let inputs = declaration.uses(pass).iter().filter(|used| used.access.is_input());
            found.extend(candidates.take(most_inputs.saturating_sub(inputs.count())));
        }
    }
    keep_linked_together(declaration, &mut found);
    found
}

/// The pass of the same shape that draws all that the use reads.
fn producer(analysis: &Analysis<'_>, pass: PassIndex, position: usize) -> Option<PassIndex> {
    let (declaration, shape) = (analysis.declaration, analysis.shapes[pass.index()]?);
    let used = &declaration.uses[position];
    let desc = declaration.image(used.resource);
    let is_plain = desc.kind == ImageKind::Flat
        && (used.range.mips, used.range.layers, shape.layers, shape.view_mask) == (1, 1, 1, 0);
    let fits =
        desc.mip_extent(used.range.first_mip)[..2] == shape.extent && desc.samples == shape.samples;
    let clashes = |other: &Use| {
        other.access.slot() == used.access.slot()
            || (declaration.overlap(used, other) && other.access != Access::DepthRead)
    };
    let is_alone = declaration.uses(pass).iter().filter(|other| clashes(other)).count() == 1;
    let touch = analysis.touches.of(pass).iter().find(|own| own.access == used.access)?;
    let Source::Pass(producer) = touch.source else { return None };
    let draws_it = |other: &Use| other.access.is_attachment() && declaration.overlap(used, other);
    let is_drawn = analysis.shapes[producer.index()] == Some(shape)
        && declaration.uses(producer).iter().any(draws_it);
    (is_plain && fits && is_alone && is_drawn).then_some(producer)
}

/// Drops each whose image would come from memory after all. Returns whether there were any.
pub(super) fn drop_unmerged(
    declaration: &Declaration,
    candidates: &mut Vec<Candidate>,
    step_of: &[usize],
) -> bool {
    let before = candidates.len();
    candidates.retain(|own| step_of[own.pass.index()] == step_of[own.producer.index()]);
    keep_linked_together(declaration, candidates);
    candidates.len() != before
}

/// The linked images of a pass become inputs all together, or not at all.
fn keep_linked_together(declaration: &Declaration, candidates: &mut Vec<Candidate>) {
    let is_linked = |own: &&Candidate| declaration.uses[own.position].is_linked;
    let kept = candidates.chunk_by(|a, b| a.pass == b.pass).flat_map(|own| {
        let linked = declaration.uses(own[0].pass).iter().filter(|used| used.is_linked).count();
        let is_whole = own.iter().filter(is_linked).count() == linked;
        own.iter().filter(move |own| is_whole || !is_linked(own))
    });
    *candidates = kept.copied().collect();
}

/// Each takes the first input index that its pass leaves free.
pub(super) fn promote(declaration: &Declaration, candidates: &[Candidate]) -> Declaration {
    let mut promoted = declaration.clone();
    for &Candidate { pass, position, .. } in candidates {
        let index = free_input_index(&promoted, pass);
        let used = &mut promoted.uses[position];
        if let Access::Sampled(binding, _) =
            std::mem::replace(&mut used.access, Access::Input(index))
        {
            used.sampled_binding = u16::try_from(binding).ok();
        }
    }
    promoted
}

pub(super) fn free_input_index(declaration: &Declaration, pass: PassIndex) -> u32 {
    let uses = declaration.uses(pass);
    let is_free = |index: &u32| uses.iter().all(|used| used.access != Access::Input(*index));
    (0..).find(is_free).expect("a pass has few uses")
}
