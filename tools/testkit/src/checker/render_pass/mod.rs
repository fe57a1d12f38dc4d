//! The rules of a scope that is a render pass object.

mod form;
mod lower;
mod order;

use framefuse::plan::{Declaration, RenderPass, ResourceIndex, Scope, Subresources};
use framefuse::vk::ImageLayout as Layout;

pub use self::form::check as check_form;
pub use self::order::check as check_order;
use super::cells::with_aspects;

/// One aspect of an attachment, on its way through the subpasses.
struct Plane {
    resource: ResourceIndex,
    range: Subresources,
    /// Its position in [`Scope::attachments`], unless it is only there as the image's other aspect.
    position: Option<usize>,
    /// The layout in which it enters and leaves.
    outer: Layout,
    /// Each subpass that uses it, with the layout there.
    uses: Vec<(usize, Layout)>,
}

impl Plane {
    fn first(&self) -> (usize, Layout) {
        self.uses[0]
    }

    fn last(&self) -> (usize, Layout) {
        self.uses[self.uses.len() - 1]
    }

    fn layout_in(&self, subpass: usize) -> Option<Layout> {
        self.uses.iter().find(|own| own.0 == subpass).map(|own| own.1)
    }
}

fn planes(declaration: &Declaration, scope: &Scope, render_pass: &RenderPass) -> Vec<Plane> {
    let mut planes = Vec::new();
    for (position, own) in scope.attachments.iter().enumerate() {
        let rows = render_pass.references.iter().enumerate();
        let uses = Vec::from_iter(rows.filter_map(|(at, row)| Some((at, row[position].layout()?))));
        let plane = |range, position| Plane {
            resource: own.resource,
            range,
            position,
            outer: own.layout,
            uses: uses.clone(),
        };
        planes.push(plane(own.range, Some(position)));
        let other = declaration[own.resource].whole().aspects ^ own.range.aspects;
        if !other.is_empty() && scope.attachment_for(other).is_none() {
            let mut plane = plane(with_aspects(own.range, other), None);
            let mut uses =
                scope.subpasses.iter().flat_map(|subpass| declaration.uses(subpass.pass));
            if uses.any(|used| used.resource == own.resource && used.range.aspects.contains(other))
            {
                plane.outer = Layout::READ_ONLY_OPTIMAL;
                plane.uses.iter_mut().for_each(|own| own.1 = Layout::READ_ONLY_OPTIMAL);
            }
            planes.push(plane);
        }
    }
    planes
}
