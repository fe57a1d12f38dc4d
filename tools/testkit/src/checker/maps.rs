//! A pass's maps are legal, and lead its own numbers to the images that it declared.

use framefuse::plan::{Access, InputMode, Maps, Scope, Subpass, Use};
use framefuse::vk::{self, ImageAspectFlags as Aspect};
use framefuse::{Capabilities, Feature};

use super::feedback::is_feedback;
use super::layouts::is_read_only;
use super::scopes::attachment_of;
use super::violation::ViolationKind::{IllegalMap, IllegalScope, MissingFeature, WrongLayout};
use super::violation::{Site, Verdict};

pub fn check(
    site: Site<'_>,
    scope: &Scope,
    subpass: &Subpass,
    capabilities: &Capabilities,
) -> Verdict {
    let (maps, uses) = (&subpass.maps, site.plan.declaration.uses(subpass.pass));
    let is_plain = *maps == Maps::IDENTITY && subpass.inputs != InputMode::Local;
    // A subpass has its own attachments, by location. Its maps only lead its clears to them.
    let is_subpass = scope.render_pass.is_some();
    site.require(
        is_plain || is_subpass || capabilities.has(Feature::LocalRead),
        MissingFeature,
        "local read",
    )?;
    check_form(site, maps, scope.color_count as usize, capabilities)?;
    let has_inputs = uses.iter().any(|used| matches!(used.access, Access::Input(_)));
    let rule = "a pass has a way to read inputs if and only if it has some";
    site.require(has_inputs == (subpass.inputs != InputMode::None), IllegalScope, rule)?;

    for used in uses {
        let site = site.on(used.resource);
        match used.access {
            Access::Color(location) | Access::Coverage(location) => {
                let index = attachment_of(scope, used, Aspect::COLOR).and_then(|a| a.index);
                let arrives = index.is_some_and(|i| maps.locations[i as usize] == location);
                site.require(arrives, IllegalMap, "its location leads to another attachment")?;
                let is_dual = site.plan.declaration[subpass.pass].dual_source && location == 0;
                let rule = "only attachment index 0 can be blended with a second source";
                site.require(is_subpass || !is_dual || index == Some(0), IllegalMap, rule)?;
                // The specification leaves open whether the hardware takes an index or a location.
                let is_native = matches!(used.access, Access::Coverage(_))
                    && capabilities.has(Feature::CoverageToColor);
                let rule = "a coverage target's index is its location";
                site.require(
                    is_subpass || !is_native || index == Some(location),
                    IllegalMap,
                    rule,
                )?;
            }
            Access::Input(input) if subpass.inputs == InputMode::Local => {
                check_local_input(site, scope, subpass, used, input, capabilities)?
            }
            _ => {}
        }
    }
    Ok(())
}

fn check_form(site: Site<'_>, maps: &Maps, count: usize, capabilities: &Capabilities) -> Verdict {
    let mut locations = maps.locations;
    locations[..count].sort_unstable();
    let is_permutation = locations == Maps::IDENTITY.locations;
    site.require(is_permutation, IllegalMap, "the locations are a permutation of the indices")?;

    let (colors, others) = (&maps.inputs[..count], [maps.depth_input, maps.stencil_input]);
    if colors == &Maps::IDENTITY.inputs[..count] && others == [None; 2] {
        return Ok(());
    }
    let mapped = || colors.iter().copied().filter(|&input| input != vk::ATTACHMENT_UNUSED);
    let all = || mapped().chain(others.into_iter().flatten());
    let are_unique = mapped().all(|input| all().filter(|&other| other == input).count() == 1);
    site.require(are_unique, IllegalMap, "two attachments have one input index")?;
    let are_in_range = all().all(|input| input < capabilities.max_input_attachments);
    site.require(are_in_range, IllegalMap, "an input index is over the device's limit")
}

fn check_local_input(
    site: Site<'_>,
    scope: &Scope,
    subpass: &Subpass,
    used: &Use,
    input: u32,
    capabilities: &Capabilities,
) -> Verdict {
    let (maps, aspect) = (&subpass.maps, used.range.aspects);
    let attachment = attachment_of(scope, used, aspect)
        .ok_or_else(|| site.blame(IllegalScope, "a local input is an attachment of its scope"))?;
    if scope.render_pass.is_some() {
        let is_in_range = input < capabilities.max_input_attachments;
        return site.require(is_in_range, IllegalMap, "an input index is over the device's limit");
    }
    let mapped = match attachment.index {
        Some(index) => Some(maps.inputs[index as usize]),
        None if aspect == Aspect::DEPTH => maps.depth_input,
        None => maps.stencil_input,
    };
    site.require(mapped == Some(input), IllegalMap, "its input index leads to another attachment")?;

    let needs = [
        (aspect != Aspect::COLOR, Feature::DepthLocalRead),
        (scope.samples > 1, Feature::MultisampleLocalRead),
    ];
    for (is_needed, feature) in needs {
        site.require(!is_needed || capabilities.has(feature), MissingFeature, feature.name())?;
    }
    let writes_only_the_other = |other: &Use| {
        other.access == Access::DepthWrite
            && other.resource == used.resource
            && !other.range.aspects.contains(aspect)
    };
    let uses = site.plan.declaration.uses(subpass.pass);
    site.require(
        !uses.iter().any(writes_only_the_other)
            || is_feedback(uses, used)
            || is_read_only(attachment.layout, aspect),
        WrongLayout,
        "an aspect that is read while the other is written has a read-only layout",
    )
}
