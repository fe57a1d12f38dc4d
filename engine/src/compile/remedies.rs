//! The changes that might remove a cause of a merge break, and making them.

use ash::vk;

use super::analysis::Analysis;
use super::promotion;
use crate::graph::Doubt;
use crate::graph::declaration::span;
use crate::plan::options::CompileOptions;
use crate::plan::{
    Access, BreakReason, Declaration, Origin, OwnPixel, PassIndex, Prior, Remedy, ResourceIndex,
    Use,
};

/// What would remove one cause from a scope of these passes, if anything is known to.
pub(super) fn propose(
    analysis: &Analysis<'_>,
    passes: &[PassIndex],
    reason: BreakReason,
) -> Option<Vec<Remedy>> {
    use BreakReason as R;
    let Analysis { declaration, capabilities, options, .. } = analysis;
    let remedies = match reason {
        R::Disabled => vec![Remedy::EnableMerge],
        R::Separated(_) if !options.reorder => vec![Remedy::EnableReorder],
        R::TileBudget { bits, .. } => vec![Remedy::RaiseTileBudget(bits)],
        R::Sampled(image) => inputs(analysis, passes, image)?,
        R::Area => one_area(analysis, passes)?,
        R::SecondDepthImage(image) => vec![one_depth(analysis, passes, image)?],
        R::NoLocalRead(_)
        | R::NoDepthLocalRead(_)
        | R::NoMultisampleLocalRead(_)
        | R::Copied(_)
            if capabilities.merges_subpasses() =>
        {
            let refusing = passes.iter().filter(|&&pass| !declaration[pass].allows_render_pass());
            refusing.map(|&pass| Remedy::AllowRenderPass(pass)).collect()
        }
        _ => return None,
    };
    (!remedies.is_empty()).then_some(remedies)
}

fn uses<'a>(
    declaration: &'a Declaration,
    passes: &'a [PassIndex],
) -> impl Iterator<Item = (PassIndex, &'a Use)> {
    passes.iter().flat_map(|&pass| declaration.uses(pass).iter().map(move |used| (pass, used)))
}

/// Each use that samples what the scope holds of `image` becomes an input, if all can.
fn inputs(
    analysis: &Analysis<'_>,
    passes: &[PassIndex],
    image: ResourceIndex,
) -> Option<Vec<Remedy>> {
    let declaration = analysis.declaration;
    let of_image = uses(declaration, passes).filter(|(_, used)| used.resource == image);
    let (held, others): (Vec<_>, Vec<_>) = of_image.partition(|own| own.1.access.is_per_pixel());
    let clashing =
        others.iter().filter(|own| held.iter().any(|to| declaration.overlap(own.1, to.1)));
    let as_input = |&(pass, used): &(PassIndex, &Use)| {
        let Access::Sampled(binding, sampler) = used.access else { return None };
        let extent = declaration.image(image).mip_extent(used.range.first_mip);
        let at_binding = |other: &&Use| other.access.slot() == used.access.slot();
        let can = used.range.mips == 1
            && extent[..2] == analysis.shapes[pass.index()]?.extent
            && sampler.compare.is_none()
            && vk::ShaderStageFlags::FRAGMENT.contains(used.stages)
            && declaration.uses(pass).iter().filter(at_binding).count() == 1
            && !matches!(used.own_pixel, OwnPixel::Doubted(doubt) if doubt == Doubt::Neighbors || !doubt.yields_to_promise());
        can.then_some(Remedy::ReadAsInput { pass, binding })
    };
    clashing.map(as_input).collect()
}

/// Each pass gets the least area that holds them all.
fn one_area(analysis: &Analysis<'_>, passes: &[PassIndex]) -> Option<Vec<Remedy>> {
    let area_of = |pass: &PassIndex| analysis.shapes[pass.index()].unwrap_or_default().area;
    let area = passes.iter().map(area_of).reduce(|a, b| {
        let offset = vk::Offset2D { x: a.offset.x.min(b.offset.x), y: a.offset.y.min(b.offset.y) };
        let width = |own: vk::Rect2D| own.offset.x.abs_diff(offset.x) + own.extent.width;
        let height = |own: vk::Rect2D| own.offset.y.abs_diff(offset.y) + own.extent.height;
        let extent =
            vk::Extent2D { width: width(a).max(width(b)), height: height(a).max(height(b)) };
        vk::Rect2D { offset, extent }
    })?;
    let widen = |&pass: &PassIndex| {
        // No scissor holds a resolve back.
        let resolves = |used: &Use| matches!(used.access, Access::Resolve(..));
        let can = !analysis.declaration.uses(pass).iter().any(resolves);
        can.then_some(Remedy::WidenArea { pass, area })
    };
    passes.iter().filter(|pass| area_of(pass) != area).map(widen).collect()
}

/// The scope's first depth image serves for `dropped` too, if the frame is done with it by then.
fn one_depth(
    analysis: &Analysis<'_>,
    passes: &[PassIndex],
    dropped: ResourceIndex,
) -> Option<Remedy> {
    let declaration = analysis.declaration;
    let is_depth = |used: &Use| matches!(used.access, Access::DepthWrite | Access::DepthRead);
    let reused = uses(declaration, passes).find(|own| is_depth(own.1))?.1.resource;
    let are_alike = reused != dropped
        && declaration[reused].kind == declaration[dropped].kind
        && [reused, dropped].iter().all(|&own| declaration[own].origin == Origin::Transient);
    if !are_alike {
        return None;
    }
    let touches = &analysis.touches.all;
    let first = touches.iter().find(|own| own.resource == dropped)?.pass;
    let last = touches.iter().rfind(|own| own.resource == reused)?.pass;
    let clears_it = |used: &Use| {
        (used.resource, used.range) == (dropped, declaration[dropped].whole())
            && matches!(used.prior, Prior::Clear(_))
    };
    let begins_anew = declaration.uses(first).iter().any(clears_it)
        && analysis.shapes[first.index()].is_none_or(|shape| shape.is_whole());
    (last < first && begins_anew).then_some(Remedy::ReuseDepth { dropped, reused })
}

/// The same changes with no shader edited, where the engine can make the inputs itself.
pub(super) fn without_shader_edits(analysis: &Analysis<'_>, remedies: &[Remedy]) -> Vec<Remedy> {
    let (mut gentle, mut promotes) = (Vec::new(), false);
    for &remedy in remedies {
        if let Remedy::ReadAsInput { pass, binding } = remedy
            && let Some(used) = analysis.declaration.sampled_at(pass, binding)
            && used.own_pixel != OwnPixel::Unknown
        {
            promotes = true;
            let is_doubted = matches!(used.own_pixel, OwnPixel::Doubted(_));
            gentle.extend(is_doubted.then_some(Remedy::PromiseOwnPixel { pass, binding }));
        } else {
            gentle.push(remedy);
        }
    }
    gentle.extend(
        (promotes && !analysis.options.merge_sampled).then_some(Remedy::EnableMergeSampled),
    );
    gentle
}

/// A frame and its options with these changes made.
pub(super) fn apply(
    declaration: &Declaration,
    mut options: CompileOptions,
    remedies: &[Remedy],
) -> (Declaration, CompileOptions) {
    fn uses_of(declaration: &mut Declaration, pass: PassIndex) -> &mut [Use] {
        let positions = span(&declaration[pass].uses);
        &mut declaration.uses[positions]
    }
    let is_at = |binding| move |used: &&mut Use| matches!(used.access, Access::Sampled(own, _) if own == binding);
    let mut changed = declaration.clone();
    for &remedy in remedies {
        match remedy {
            Remedy::EnableMerge => options.merge = true,
            Remedy::EnableReorder => options.reorder = true,
            Remedy::EnableMergeSampled => options.merge_sampled = true,
            Remedy::RaiseTileBudget(bits) => options.tile_budget = Some(bits),
            Remedy::ReadAsInput { pass, binding } => {
                let input = Access::Input(promotion::free_input_index(&changed, pass));
                let sampled = uses_of(&mut changed, pass).iter_mut().filter(is_at(binding));
                sampled.for_each(|used| used.access = input);
            }
            Remedy::PromiseOwnPixel { pass, binding } => {
                let sampled = uses_of(&mut changed, pass).iter_mut().filter(is_at(binding));
                sampled.for_each(|used| used.own_pixel = OwnPixel::Promised);
            }
            Remedy::WidenArea { pass, area } => {
                changed.set_area(pass, area);
                let uses = uses_of(&mut changed, pass).iter_mut();
                uses.filter(|used| used.access.is_attachment())
                    .for_each(|used| used.prior = Prior::Keep);
            }
            Remedy::ReuseDepth { dropped, reused } => {
                let uses = changed.uses.iter_mut().filter(|used| used.resource == dropped);
                uses.for_each(|used| used.resource = reused);
            }
            Remedy::AllowRenderPass(pass) => {
                changed.passes[pass.index()].allows_render_pass = Some(true);
            }
        }
    }
    (changed, options)
}
