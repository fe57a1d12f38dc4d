//! A sampled image has become an input only where both give the same texel.

use framefuse::ImageKind;
use framefuse::plan::{InputMode, OwnPixel, Scope, Subpass};

use super::cells::Area;
use super::scopes::is_drawn;
use super::violation::ViolationKind::IllegalScope;
use super::violation::{Site, Verdict};

pub fn check(site: Site<'_>, scope: &Scope, subpass: &Subpass) -> Verdict {
    let declaration = &site.plan.declaration;
    let uses = declaration.uses(subpass.pass);
    for used in uses.iter().filter(|used| used.sampled_binding.is_some()) {
        let require = |holds, rule: &str| site.on(used.resource).require(holds, IllegalScope, rule);
        require(
            matches!(used.own_pixel, OwnPixel::Proven | OwnPixel::Promised),
            "nothing says that it is read only at the fragment's pixel",
        )?;
        require(
            subpass.inputs == InputMode::Local,
            "it became an input, and still comes from memory",
        )?;
        let is_alike = |desc: &framefuse::ImageDesc| {
            desc.kind == ImageKind::Flat && desc.samples == scope.samples
        };
        require(
            declaration[used.resource].image().is_some_and(is_alike)
                && (used.range.mips, used.range.layers, scope.layers, scope.view_mask)
                    == (1, 1, 1, 0),
            "only one layer of one mip, with the samples of the pass, can become an input",
        )?;
        let extent = |own: &framefuse::plan::Use| {
            Area::of_mip(declaration, own.resource, own.range.first_mip)
        };
        let mut targets = uses.iter().filter(|own| is_drawn(own.access));
        require(
            targets.all(|own| extent(own).contains(extent(used))),
            "it is larger than a target, so a sample at the triangle's coordinate is of another texel",
        )?;
    }
    Ok(())
}
