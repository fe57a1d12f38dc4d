//! A pass that reads what it draws to has a legal way to keep its draws in order.

use framefuse::plan::{Access, Feedback, InputMode, Scope, Subpass, Use};
use framefuse::vk::{AttachmentStoreOp as Store, ImageUsageFlags as Usage};
use framefuse::{Capabilities, Feature};

use super::scopes::is_drawn;
use super::usage::created_with;
use super::violation::ViolationKind::{Discarded, IllegalScope, MissingFeature, MissingUsage};
use super::violation::{Site, Verdict};

/// Whether `used` is an input that one of `uses` draws to.
pub fn is_feedback(uses: &[Use], used: &Use) -> bool {
    let draws_it = |other: &Use| {
        is_drawn(other.access) && other.access.writes() && super::cells::share_texels(used, other)
    };
    matches!(used.access, Access::Input(_)) && uses.iter().any(draws_it)
}

pub fn check(
    site: Site<'_>,
    scope: &Scope,
    subpass: &Subpass,
    capabilities: &Capabilities,
) -> Verdict {
    let uses = site.plan.declaration.uses(subpass.pass);
    let inputs = || uses.iter().filter(|used| is_feedback(uses, used));
    let rule = "a pass has a way to order its draws if and only if it reads what it draws to";
    site.require(inputs().next().is_some() == subpass.feedback.is_some(), IllegalScope, rule)?;
    let Some(feedback) = subpass.feedback else { return Ok(()) };
    let rule = "copies are fetched, and attachments are read locally";
    let is_local = subpass.inputs == InputMode::Local;
    site.require(is_local != (feedback == Feedback::Copies), IllegalScope, rule)?;
    let needs = |own: Feature| site.require(capabilities.has(own), MissingFeature, own.name());
    match feedback {
        Feedback::RasterOrder => needs(Feature::RasterOrder),
        Feedback::Barriers if scope.render_pass.is_some() => Ok(()),
        Feedback::Barriers => needs(Feature::LocalRead),
        Feedback::Copies => {
            let rule = "a scope that ends before each draw holds no other pass";
            site.require(scope.subpasses.len() == 1, IllegalScope, rule)?;
            for input in inputs() {
                let usage = Usage::from_raw(created_with(site.plan, input.resource));
                let can = usage.contains(Usage::TRANSFER_SRC);
                site.on(input.resource).require(can, MissingUsage, "it cannot be copied")?;
            }
            check_stores(site, scope, uses)
        }
        other => unreachable!("the checker does not know {other:?}"),
    }
}

/// Each part of the scope loads what the one before it has left.
fn check_stores(site: Site<'_>, scope: &Scope, uses: &[Use]) -> Verdict {
    scope.attachments.iter().try_for_each(|own| {
        let writes_it = |used: &Use| {
            used.access.writes()
                && is_drawn(used.access)
                && super::scopes::attachment_of(scope, used, own.range.aspects) == Some(own)
                && used.range.aspects.contains(own.range.aspects)
        };
        let survives = match own.store.op() {
            Store::STORE => true,
            op => op == Store::NONE && !uses.iter().any(writes_it),
        };
        site.on(own.resource).require(survives, Discarded, "it is lost between two draws")
    })
}
