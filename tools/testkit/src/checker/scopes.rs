//! Each scope is a legal `vkCmdBeginRendering` or render pass object that fits all of its passes.

use framefuse::plan::{
    Access, Attachment, Declaration, Feedback, Origin, PassIndex, PassKind, ResourceIndex, Scope,
    Subpass, Use,
};
use framefuse::vk::{self, ImageAspectFlags as Aspect, ResolveModeFlags as Mode};
use framefuse::{Capabilities, Plan, limits};

use super::cells::{Area, drawable, each_aspect, is_part, with_aspects};
use super::formats::texel;
use super::violation::ViolationKind::{IllegalScope, MissingFeature, TileBudget};
use super::violation::{Site, Verdict};
use super::{feedback, maps, promotions, render_pass};

pub fn check(plan: &Plan, capabilities: &Capabilities) -> Verdict {
    for (index, step) in plan.steps.iter().enumerate() {
        let Some(scope) = step.scope() else { continue };
        let site = Site::new(plan).step(index);
        check_limits(site, scope, capabilities)?;
        for (position, attachment) in scope.attachments.iter().enumerate() {
            let site = site.on(attachment.resource);
            check_attachment(site, scope, attachment, capabilities)?;
            check_resolve(site, scope, attachment, capabilities)?;
            scope.attachments[..position]
                .iter()
                .try_for_each(|a| check_pair(site, a, attachment))?;
        }
        if let Some(own) = &scope.render_pass {
            render_pass::check_form(site, scope, own, capabilities)?;
        }
        for subpass in &scope.subpasses {
            check_fit(site.pass(subpass.pass), scope, subpass)?;
            promotions::check(site.pass(subpass.pass), scope, subpass)?;
            maps::check(site.pass(subpass.pass), scope, subpass, capabilities)?;
            feedback::check(site.pass(subpass.pass), scope, subpass, capabilities)?;
            let has_barriers =
                !subpass.barriers.is_empty() || subpass.feedback == Some(Feedback::Barriers);
            let restarts = (capabilities.barrier_ends_pass && has_barriers)
                || (capabilities.map_ends_pass && subpass.maps != scope.subpasses[0].maps);
            site.pass(subpass.pass).require(
                !restarts,
                IllegalScope,
                "the driver ends its pass here, so the modelled traffic is false",
            )?;
        }
        check_budget(site, scope, capabilities)?;
    }
    Ok(())
}

/// The attachment that is one aspect of what `used` names.
pub fn attachment_of<'s>(scope: &'s Scope, used: &Use, aspect: Aspect) -> Option<&'s Attachment> {
    let wanted = (used.resource, with_aspects(used.range, aspect));
    scope.attachments.iter().find(|attachment| (attachment.resource, attachment.range) == wanted)
}

/// The pass, and the position of its use, that asks for the resolve that `attachment` has.
pub fn resolver(plan: &Plan, scope: &Scope, attachment: &Attachment) -> Option<(PassIndex, usize)> {
    let (resolve, aspect) = (attachment.resolve?, attachment.range.aspects);
    scope.subpasses.iter().rev().find_map(|subpass| {
        let uses = plan.declaration.uses(subpass.pass);
        let asks = |target: &Use| {
            let Access::Resolve(source, _) = target.access else { return false };
            let source = &uses[source as usize];
            (target.range.aspects & source.range.aspects).contains(aspect)
                && (target.resource, with_aspects(target.range, aspect))
                    == (resolve.resource, resolve.range)
                && attachment_of(scope, source, aspect) == Some(attachment)
        };
        Some((subpass.pass, uses.iter().position(asks)?))
    })
}

pub fn is_drawn(access: Access) -> bool {
    matches!(
        access,
        Access::Color(_) | Access::Coverage(_) | Access::DepthWrite | Access::DepthRead
    )
}

pub fn is_in_area(access: Access) -> bool {
    is_drawn(access) || matches!(access, Access::Input(_) | Access::Resolve(..))
}

/// The pixels and the views that a pass is declared to draw.
pub fn declared_reach(declaration: &Declaration, pass: PassIndex) -> (Option<Area>, u32) {
    let PassKind::Raster { area, view_mask, .. } = declaration[pass].kind else { return (None, 0) };
    let mut uses = declaration.uses(pass).iter();
    let per_pixel = uses.find(|u| is_drawn(u.access) || matches!(u.access, Access::Input(_)));
    let whole = per_pixel.map(|u| Area::of_mip(declaration, u.resource, u.range.first_mip));
    (area.map(Area::from).or(whole), view_mask)
}

fn views_in(scope: &Scope) -> u32 {
    u32::BITS - scope.view_mask.leading_zeros()
}

fn check_limits(site: Site<'_>, scope: &Scope, capabilities: &Capabilities) -> Verdict {
    let most = capabilities.max_color_attachments.min(limits::MAX_COLOR_ATTACHMENTS as u32);
    site.require(scope.color_count <= most, IllegalScope, "too many colour attachments")?;
    site.require(views_in(scope) <= capabilities.max_views, IllegalScope, "too many views")?;
    let is_empty = scope.subpasses.is_empty() || scope.layers == 0;
    site.require(!is_empty, IllegalScope, "a scope has a pass and a layer")
}

fn check_attachment(
    site: Site<'_>,
    scope: &Scope,
    attachment: &Attachment,
    capabilities: &Capabilities,
) -> Verdict {
    let (declaration, range) = (&site.plan.declaration, attachment.range);
    let resource = &declaration[attachment.resource];
    let require = |holds, rule: &str| site.require(holds, IllegalScope, rule);
    let desc = resource.image().ok_or_else(|| site.blame(IllegalScope, "it is a buffer"))?;
    require(resource.origin != Origin::Constant, "a constant image stays in its layout")?;
    require(
        is_part(&range, &drawable(declaration, attachment.resource, range.first_mip))
            && range.mips == 1
            && each_aspect(range.aspects).count() == 1,
        "an attachment is one aspect of one mip",
    )?;
    let is_color = range.aspects == Aspect::COLOR;
    require(
        attachment.index.map_or(!is_color, |index| is_color && index < scope.color_count),
        "colour attachments, and no others, have an index below the count",
    )?;
    require(desc.samples == scope.samples, "a scope has one sample count")?;
    let extent = Area::of_mip(declaration, attachment.resource, range.first_mip);
    require(extent.contains(scope.area.into()), "the render area lies within each attachment")?;
    let layers = if scope.view_mask == 0 { scope.layers } else { views_in(scope) };
    require(range.layers >= layers, "each attachment has the scope's layers or views")?;

    let support = capabilities.format(attachment.format);
    let feature = match is_color {
        true => vk::FormatFeatureFlags::COLOR_ATTACHMENT,
        false => vk::FormatFeatureFlags::DEPTH_STENCIL_ATTACHMENT,
    };
    let is_supported =
        support.features.contains(feature) && support.samples.as_raw() & desc.samples != 0;
    site.require(is_supported, MissingFeature, "attachments of this format and sample count")
}

fn check_pair(site: Site<'_>, a: &Attachment, b: &Attachment) -> Verdict {
    let require = |holds, rule: &str| site.require(holds, IllegalScope, rule);
    if a.index.is_some() || b.index.is_some() {
        let shares_layers =
            a.range.layer_range().any(|layer| b.range.layer_range().contains(&layer));
        let same_mip = (a.resource, a.range.first_mip) == (b.resource, b.range.first_mip);
        require(a.index != b.index, "two attachments have one index")?;
        return require(!(same_mip && shares_layers), "two attachments overlap");
    }
    let view = |resource, range| (resource, with_aspects(range, Aspect::NONE));
    require(
        a.range.aspects != b.range.aspects
            && view(a.resource, a.range) == view(b.resource, b.range),
        "depth and stencil are the two aspects of one view",
    )?;
    let [first, second] = [a, b].map(|a| a.resolve.map(|to| view(to.resource, to.range)));
    require(first.zip(second).is_none_or(|(a, b)| a == b), "depth and stencil resolve to one view")
}

fn check_resolve(
    site: Site<'_>,
    scope: &Scope,
    attachment: &Attachment,
    capabilities: &Capabilities,
) -> Verdict {
    let Some(resolve) = attachment.resolve else { return Ok(()) };
    let declaration = &site.plan.declaration;
    let (pass, position) = resolver(site.plan, scope, attachment)
        .ok_or_else(|| site.blame(IllegalScope, "no pass asks for this resolve"))?;
    let site = site.pass(pass);
    let images = [attachment.resource, resolve.resource].map(|r| declaration[r].image());
    let [Some(from), Some(to)] = images else {
        return Err(site.blame(IllegalScope, "only images are resolved"));
    };
    let fits = from.samples > 1 && to.samples == 1;
    site.require(fits, IllegalScope, "a resolve takes many samples to one")?;
    let (default, supported) = match attachment.range.aspects {
        Aspect::DEPTH => (Mode::SAMPLE_ZERO, capabilities.depth_resolve_modes),
        Aspect::STENCIL => (Mode::SAMPLE_ZERO, capabilities.stencil_resolve_modes),
        _ if texel(attachment.format).is_integer => (Mode::SAMPLE_ZERO, Mode::SAMPLE_ZERO),
        _ => (Mode::AVERAGE, Mode::AVERAGE),
    };
    let asked = match declaration.uses(pass)[position].access {
        Access::Resolve(_, mode) if mode != Mode::NONE => mode,
        _ => default,
    };
    site.require(resolve.mode == asked, IllegalScope, "the resolve is not in the mode asked for")?;
    site.require(supported.contains(asked), MissingFeature, "this resolve mode")
}

fn check_fit(site: Site<'_>, scope: &Scope, subpass: &Subpass) -> Verdict {
    let declaration = &site.plan.declaration;
    let (area, views) = declared_reach(declaration, subpass.pass);
    let same_area = area.is_none_or(|area| area == scope.area.into());
    site.require(same_area, IllegalScope, "the pass has another render area")?;
    site.require(views == scope.view_mask, IllegalScope, "the pass has another view mask")?;
    for used in declaration.uses(subpass.pass).iter().filter(|used| is_in_area(used.access)) {
        let extent = Area::of_mip(declaration, used.resource, used.range.first_mip);
        let rule = "the render area lies within each attachment, input and resolve target";
        site.on(used.resource).require(extent.contains(scope.area.into()), IllegalScope, rule)?;
    }
    for used in declaration.uses(subpass.pass).iter().filter(|used| is_drawn(used.access)) {
        let site = site.on(used.resource);
        let is_attached =
            each_aspect(used.range.aspects).all(|a| attachment_of(scope, used, a).is_some());
        site.require(is_attached, IllegalScope, "the scope lacks this attachment")?;
        let open = attachment_of(scope, used, Aspect::COLOR)
            .and_then(|own| own.index)
            .is_some_and(|index| subpass.unmasked >> index & 1 != 0);
        site.require(!open, IllegalScope, "the pass's own write masks are ignored")?;
        let same_layers = views != 0 || used.range.layers == scope.layers;
        site.require(same_layers, IllegalScope, "the pass has another layer count")?;
    }
    let exist = subpass.clears.iter().all(|&(position, _)| position < scope.attachments.len());
    site.require(exist, IllegalScope, "a clear names no attachment")
}

/// A pass that is over the budget on its own must still run, and others may join it for free.
fn check_budget(site: Site<'_>, scope: &Scope, capabilities: &Capabilities) -> Verdict {
    let Some(budget) = capabilities.tile_budget else { return Ok(()) };
    let declaration = &site.plan.declaration;
    let bits = |resource: ResourceIndex| match declaration[resource].image() {
        Some(desc) => texel(desc.format).bits * desc.samples,
        None => 0,
    };
    let colors = scope.attachments.iter().filter(|attachment| attachment.index.is_some());
    let total: u32 = colors.map(|attachment| bits(attachment.resource)).sum();
    let width = |subpass: &Subpass| {
        let uses = declaration.uses(subpass.pass).iter();
        let colors = uses.filter(|u| is_drawn(u.access) && u.range.aspects == Aspect::COLOR);
        colors.map(|used| bits(used.resource)).sum()
    };
    let allowed = scope.subpasses.iter().map(width).fold(budget, u32::max);
    site.require(
        scope.subpasses.len() == 1 || total <= allowed,
        TileBudget,
        format_args!("{total} bits a pixel, with a budget of {budget}"),
    )
}
