//! Each image is seen in a format that it allows, and each attachment as its passes declared it.

use framefuse::Plan;
use framefuse::plan::{Access, InputMode, ResourceIndex, Scope, Subpass, Use};
use framefuse::vk::Format;

use super::cells::each_aspect;
use super::formats::texel;
use super::scopes::{attachment_of, is_drawn};
use super::violation::ViolationKind::IllegalView;
use super::violation::{Site, Verdict};

pub fn check(plan: &Plan) -> Verdict {
    for (index, step) in plan.steps.iter().enumerate() {
        let site = Site::new(plan).step(index);
        for pass in step.passes() {
            for used in plan.declaration.uses(pass) {
                check_format(site.pass(pass), used.resource, seen_as(plan, used))?;
            }
        }
        let Some(scope) = step.scope() else { continue };
        for own in &scope.attachments {
            check_format(site, own.resource, own.format)?;
        }
        scope.subpasses.iter().try_for_each(|own| check_attached(site, scope, own))?;
    }
    Ok(())
}

pub fn seen_as(plan: &Plan, used: &Use) -> Format {
    let own = plan.declaration[used.resource].image().map(|desc| desc.format);
    own.filter(|_| used.format == Format::UNDEFINED).unwrap_or(used.format)
}

fn check_format(site: Site<'_>, resource: ResourceIndex, format: Format) -> Verdict {
    let Some(desc) = site.plan.declaration[resource].image() else { return Ok(()) };
    let bits = [format, desc.format].map(|own| texel(own).bits);
    // The size of a compressed block is not known here.
    let is_compatible = bits[0] == bits[1] || bits.contains(&0);
    let is_allowed = format == desc.format || (desc.view_format == Some(format) && is_compatible);
    let rule = format_args!("it is not created to be viewed as {format:?}");
    site.on(resource).require(is_allowed, IllegalView, rule)
}

fn check_attached(site: Site<'_>, scope: &Scope, subpass: &Subpass) -> Verdict {
    let uses = site.plan.declaration.uses(subpass.pass);
    for used in uses {
        let attached = match used.access {
            Access::Resolve(source, _) => &uses[source as usize],
            Access::Input(_) if subpass.inputs == InputMode::Local => used,
            access if is_drawn(access) => used,
            _ => continue,
        };
        let format = seen_as(site.plan, used);
        let agrees = each_aspect(attached.range.aspects)
            .filter_map(|aspect| attachment_of(scope, attached, aspect))
            .all(|own| own.format == format);
        let rule = format_args!("the scope does not see it as {format:?}");
        site.pass(subpass.pass).on(used.resource).require(agrees, IllegalView, rule)?;
    }
    Ok(())
}
