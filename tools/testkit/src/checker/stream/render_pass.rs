//! Steps through a render pass object as through a scope for each subpass, with barriers between.
//!
//! Those barriers order all that lies before them, where a dependency orders two subpasses alone. The
//! plan checker follows the true graph.

use framefuse::vk::{
    self, AccessFlags2 as Access, AttachmentLoadOp as Load, AttachmentStoreOp as Store,
    ImageAspectFlags as Aspect, ImageLayout as Layout, PipelineStageFlags2 as Stage,
};

use super::resources::{Part, PartBarrier};
use crate::checker::cells::each_aspect;
use crate::checker::commands::Link;
use crate::layer::{Attachment, RenderPass};

/// A render pass that has begun.
pub struct Instance<'c> {
    pub render_pass: &'c RenderPass,
    /// The view of each attachment, and what it reaches.
    pub views: Vec<(u64, Part)>,
    /// The open subpass; one past the last as it ends.
    pub at: usize,
}

fn plane(aspect: Aspect) -> usize {
    usize::from(aspect == Aspect::STENCIL)
}

/// The name that barriers and descriptors give to the layout of one aspect.
fn generic(layout: Layout) -> Layout {
    match layout {
        Layout::DEPTH_ATTACHMENT_OPTIMAL | Layout::STENCIL_ATTACHMENT_OPTIMAL => {
            Layout::ATTACHMENT_OPTIMAL
        }
        Layout::DEPTH_READ_ONLY_OPTIMAL | Layout::STENCIL_READ_ONLY_OPTIMAL => {
            Layout::READ_ONLY_OPTIMAL
        }
        other => other,
    }
}

impl Instance<'_> {
    /// Each subpass that uses an attachment, with its layouts there.
    fn users(&self, image: u32) -> impl Iterator<Item = (usize, [Layout; 2])> {
        self.render_pass.subpasses.iter().enumerate().filter_map(move |(at, subpass)| {
            Some((at, subpass.layouts.iter().find(|own| own.0 == image)?.1.map(generic)))
        })
    }

    /// The dependencies and the transitions that lead to the open subpass, or out of the render pass.
    pub fn links(&self) -> Vec<Link<PartBarrier>> {
        let RenderPass { subpasses, dependencies, layouts, .. } = self.render_pass;
        let ends = self.at == subpasses.len();
        let to = if ends { vk::SUBPASS_EXTERNAL } else { self.at as u32 };
        let leading = || dependencies.iter().filter(|own| own.0[1] == to && own.0[0] != to);
        let mut links = Vec::from_iter(leading().map(|own| Link::new(own.1, own.2, None)));
        for (image, (&(_, part), outer)) in (0..).zip(self.views.iter().zip(layouts)) {
            let [initial, last] = outer.map(|own| own.map(generic));
            let here = self.users(image).find(|own| own.0 == self.at).map(|own| own.1);
            let Some(new) = here.or(ends.then_some(last)) else { continue };
            let before = self.users(image).filter(|own| own.0 < self.at).last();
            let (from, old) =
                before.map_or((vk::SUBPASS_EXTERNAL, initial), |(at, own)| (at as u32, own));
            let (stages, access) = leading()
                .find(|own| own.0[0] == from)
                .map_or(([Stage::NONE; 2], [Access::NONE; 2]), |own| (own.1, own.2));
            for aspects in
                each_aspect(part.aspects).filter(|&own| old[plane(own)] != new[plane(own)])
            {
                let layouts = [old, new].map(|own| own[plane(aspects)]);
                let barrier =
                    PartBarrier { part: Part { aspects, ..part }, layouts, handover: None };
                links.push(Link::new(stages, access, Some(barrier)));
            }
        }
        links
    }

    /// What the open subpass draws to or reads. Only the first to use one loads it, and only the last stores it.
    /// The flag says whether it is drawn to.
    pub fn attachments(&self) -> Vec<(Attachment, bool)> {
        let (subpass, mut all) = (&self.render_pass.subpasses[self.at], Vec::new());
        for (image, &(view, part)) in (0..).zip(&self.views) {
            let layouts_of =
                |image| self.users(image).find(|own| own.0 == self.at).map(|own| own.1);
            let is_target = subpass.resolves.iter().any(|own| own.1 == image);
            let Some(layouts) = layouts_of(image).filter(|_| !is_target) else { continue };
            let location = subpass.colors.iter().position(|&own| own == image);
            for aspect in each_aspect(part.aspects) {
                let (load, store) = self.render_pass.ops[image as usize][plane(aspect)];
                let resolve =
                    subpass.resolves.iter().find(|own| own.0 == image && own.2.contains(aspect));
                let attachment = Attachment {
                    aspect,
                    index: location.unwrap_or(0) as u32,
                    view,
                    layout: layouts[plane(aspect)],
                    load: if self.users(image).all(|own| own.0 >= self.at) {
                        load
                    } else {
                        Load::NONE_KHR
                    },
                    store: if self.users(image).all(|own| own.0 <= self.at) {
                        store
                    } else {
                        Store::NONE
                    },
                    resolve: resolve.and_then(|own| {
                        Some((self.views[own.1 as usize].0, layouts_of(own.1)?[plane(aspect)]))
                    }),
                };
                all.push((attachment, location.is_some() || subpass.depth == Some(image)));
            }
        }
        all
    }

    /// What the open subpass has at an input index.
    pub fn input(&self, index: u32) -> Option<Part> {
        let image = *self.render_pass.subpasses[self.at].inputs.get(index as usize)?;
        Some(self.views.get(image as usize)?.1)
    }
}
