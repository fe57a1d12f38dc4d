//! A render pass object is legal, and its references are those of its passes.

use framefuse::plan::{
    Access, Attachment, Feedback, InputMode, LoadReason, Queue, Reference, RenderPass, Scope,
    Subpass, SubpassDependency, Use,
};
use framefuse::vk::{
    AccessFlags2, ImageLayout as Layout, ImageUsageFlags, PipelineStageFlags2 as Stage,
};
use framefuse::{Capabilities, Feature, limits};

use crate::checker::barriers::check_masks;
use crate::checker::cells::each_aspect;
use crate::checker::commands::Link;
use crate::checker::feedback::is_feedback;
use crate::checker::scopes::{attachment_of, is_drawn};
use crate::checker::stages::{FRAMEBUFFER, drawing};
use crate::checker::usage::{allows, created_with};
use crate::checker::violation::ViolationKind::{
    Discarded, IllegalBarrier, IllegalScope, MissingFeature, MissingUsage, ReadAfterWrite,
    WriteAfterRead, WrongLayout,
};
use crate::checker::violation::{Site, Verdict};

pub fn check(
    site: Site<'_>,
    scope: &Scope,
    render_pass: &RenderPass,
    capabilities: &Capabilities,
) -> Verdict {
    let (count, rows) = (scope.subpasses.len(), &render_pass.references);
    site.require(capabilities.has(Feature::Subpasses), MissingFeature, "subpasses")?;
    site.require(count <= limits::MAX_SUBPASSES, IllegalScope, "too many subpasses")?;
    let restarts = count > 1 && (capabilities.barrier_ends_pass || capabilities.map_ends_pass);
    site.require(
        !restarts,
        IllegalScope,
        "the driver ends its pass at a subpass, so the modelled traffic is false",
    )?;
    let is_whole =
        rows.len() == count && rows.iter().all(|row| row.len() == scope.attachments.len());
    site.require(is_whole, IllegalScope, "each subpass says what it does with each attachment")?;

    for own in &render_pass.dependencies {
        check_dependency(site, own, count, capabilities)?;
    }
    for (at, subpass) in scope.subpasses.iter().enumerate() {
        check_subpass(site.pass(subpass.pass), scope, subpass)?;
        check_feedback(site.pass(subpass.pass), render_pass, at, subpass)?;
    }
    scope.attachments.iter().enumerate().try_for_each(|(position, own)| {
        check_references(site.on(own.resource), scope, own, rows.iter().map(|row| row[position]))
    })
}

fn check_dependency(
    site: Site<'_>,
    own: &SubpassDependency,
    count: usize,
    capabilities: &Capabilities,
) -> Verdict {
    let require = |holds, rule: &str| site.require(holds, IllegalBarrier, rule);
    let masks = &own.dependency;
    require(
        own.from.max(own.to).is_some_and(|at| at < count),
        "a dependency names a subpass of its render pass",
    )?;
    if let Some((from, to)) = own.from.zip(own.to) {
        require(from <= to, "a dependency leads forwards")?;
        require(
            FRAMEBUFFER.contains(masks.src_stages | masks.dst_stages),
            "only framebuffer stages are ordered by region",
        )?;
    }
    let bits = (masks.src_stages | masks.dst_stages).as_raw()
        | (masks.src_access | masks.dst_access).as_raw();
    require(u32::try_from(bits).is_ok(), "a dependency has only the flags of Vulkan 1.0")?;
    check_masks(site, masks, Queue::Graphics, capabilities)
}

fn serves(scope: &Scope, attachment: &Attachment, used: &Use) -> bool {
    each_aspect(used.range.aspects)
        .any(|aspect| attachment_of(scope, used, aspect) == Some(attachment))
}

fn check_subpass(site: Site<'_>, scope: &Scope, subpass: &Subpass) -> Verdict {
    let declaration = &site.plan.declaration;
    let require = |holds, rule: &str| site.require(holds, IllegalScope, rule);
    require(
        declaration[subpass.pass].allows_render_pass(),
        "its callback may bind pipelines for dynamic rendering",
    )?;
    site.require(
        subpass.barriers.is_empty(),
        IllegalBarrier,
        "a barrier cannot order two subpasses",
    )?;
    require(subpass.unmasked == 0, "a subpass has no masks for the attachments of others")?;
    let uses = declaration.uses(subpass.pass);
    let draws = |own| uses.iter().any(|used| is_drawn(used.access) && serves(scope, own, used));
    let has_all = subpass
        .clears
        .iter()
        .all(|&(position, _)| scope.attachments.get(position).is_some_and(draws));
    require(has_all, "a subpass clears only what it draws to")
}

/// A barrier within a subpass must be part of a dependency of that subpass on itself.
fn check_feedback(
    site: Site<'_>,
    render_pass: &RenderPass,
    at: usize,
    subpass: &Subpass,
) -> Verdict {
    let rule = "only barriers order the draws of a subpass";
    site.require(subpass.feedback.is_none_or(|own| own == Feedback::Barriers), IllegalScope, rule)?;
    let links = || {
        let own = render_pass.dependencies.iter().filter(|own| [own.from, own.to] == [Some(at); 2]);
        own.map(|own| Link::<&framefuse::plan::Barrier>::planned(&own.dependency, None))
    };
    let uses = site.plan.declaration.uses(subpass.pass);
    for input in uses.iter().filter(|used| is_feedback(uses, used)) {
        let (site, (stages, write)) = (site.on(input.resource), drawing(input.range.aspects, true));
        let shows = links().any(|link| {
            link.source.holds(stages, write)
                && link
                    .destination
                    .holds(Stage::FRAGMENT_SHADER, AccessFlags2::INPUT_ATTACHMENT_READ)
        });
        site.require(
            shows,
            ReadAfterWrite,
            "no self-dependency shows a draw's writes to the next",
        )?;
        let waits = links().any(|link| {
            link.source.execution.contains(Stage::FRAGMENT_SHADER)
                && link.destination.execution.contains(stages)
        });
        site.require(
            waits,
            WriteAfterRead,
            "no self-dependency holds a draw's writes back for earlier reads",
        )?;
    }
    Ok(())
}

fn check_references(
    site: Site<'_>,
    scope: &Scope,
    attachment: &Attachment,
    references: impl Iterator<Item = Reference>,
) -> Verdict {
    // Depth and stencil are one attachment.
    let aspects = || scope.attachments.iter().filter(|own| own.index == attachment.index);
    let is_user = |subpass: &Subpass| {
        site.plan.declaration.uses(subpass.pass).iter().any(|used| {
            let is_local =
                matches!(used.access, Access::Input(_)) && subpass.inputs == InputMode::Local;
            (is_local || is_drawn(used.access)) && aspects().any(|own| serves(scope, own, used))
        })
    };
    let users = Vec::from_iter(scope.subpasses.iter().map(is_user));
    site.require(
        users.contains(&true),
        IllegalScope,
        "no subpass uses it, so nothing loads or stores it",
    )?;
    let usage = ImageUsageFlags::from_raw(created_with(site.plan, attachment.resource));
    for (at, reference) in references.enumerate() {
        let site = site.pass(scope.subpasses[at].pass);
        let rule = "a subpass refers to the attachments that its pass uses, and to no others";
        site.require(reference.layout().is_some() == users[at], IllegalScope, rule)?;
        let is_awaited = users[..at].contains(&true) && users[at..].contains(&true);
        site.require(
            !is_awaited || reference != Reference::Unused,
            Discarded,
            "it is neither used nor preserved",
        )?;
        if let Some(layout) = reference.layout() {
            site.require(
                layout != Layout::RENDERING_LOCAL_READ_KHR,
                WrongLayout,
                "that layout is for dynamic rendering",
            )?;
            let subpass = &scope.subpasses[at];
            let is_input = subpass.inputs == InputMode::Local
                && site.plan.declaration.uses(subpass.pass).iter().any(|used| {
                    matches!(used.access, Access::Input(_))
                        && aspects().any(|own| serves(scope, own, used))
                });
            site.require(
                !is_input || layout != Layout::DEPTH_ATTACHMENT_OPTIMAL,
                WrongLayout,
                "a reference to either aspect as an input cannot name that layout",
            )?;
            let mut uses = site.plan.declaration.uses(subpass.pass).iter();
            let draws = uses.any(|used| is_drawn(used.access) && serves(scope, attachment, used));
            site.require(
                draws
                    || users[..at].contains(&true)
                    || !matches!(attachment.load, LoadReason::Cleared(_)),
                IllegalScope,
                "the subpass that loads it cannot clear it, as it does not draw to it",
            )?;
            site.require(
                allows(usage, layout),
                MissingUsage,
                format_args!("its usage does not allow the layout {layout:?}"),
            )?;
        }
    }
    Ok(())
}
