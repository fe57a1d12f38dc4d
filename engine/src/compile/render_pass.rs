//! The layouts, preserved attachments and dependencies of a scope that becomes a render pass object.

use std::collections::BTreeMap;

use ash::vk::{
    AccessFlags2 as Accesses, ImageAspectFlags as Aspects, ImageLayout as Layout,
    PipelineStageFlags2 as Stages,
};

use super::demands::{attachment_layout, drawing_accesses, sampled_layout};
use crate::plan::{
    Attachment, Declaration, Dependency, InputMode, Reference, RenderPass, Scope, StoreReason,
    Subpass, SubpassDependency,
};

/// What a subpass does with one aspect.
#[derive(Clone, Copy, Default)]
struct Role {
    is_used: bool,
    is_written: bool,
    is_input: bool,
}

impl Role {
    fn of(declaration: &Declaration, subpass: &Subpass, attachment: &Attachment) -> Self {
        let mut role = Self::default();
        for used in declaration.uses(subpass.pass).iter().filter(|used| attachment.serves(used)) {
            let is_input = used.access.is_input() && subpass.inputs == InputMode::Local;
            role.is_used |= is_input || used.access.is_attachment();
            role.is_written |= used.access.is_attachment() && used.access.writes();
            role.is_input |= is_input;
        }
        role
    }

    fn layout(self, aspects: Aspects) -> Layout {
        match (self.is_written, self.is_input) {
            (true, true) => Layout::GENERAL,
            (true, false) => attachment_layout(aspects),
            (false, _) => sampled_layout(aspects),
        }
    }
}

type Edges = BTreeMap<(Option<usize>, Option<usize>), Dependency>;

pub(super) fn describe(declaration: &Declaration, scope: &Scope) -> RenderPass {
    let mut references = vec![Vec::new(); scope.subpasses.len()];
    let (mut edges, mut changing) = (Edges::new(), Vec::new());
    for image in scope.attachments_by_image() {
        let roles = |subpass| image.iter().map(move |own| Role::of(declaration, subpass, own));
        let users = Vec::from_iter(
            (0..references.len()).filter(|&at| roles(&scope.subpasses[at]).any(|own| own.is_used)),
        );
        let (first, last) = (users[0], users[users.len() - 1]);
        let own_roles = |at: usize| {
            let has_input = roles(&scope.subpasses[at]).any(|role| role.is_input);
            roles(&scope.subpasses[at]).zip(image).map(move |(role, own)| {
                // Even a reference to stencil names depth's layout, which must suit an input.
                let is_input = role.is_input || (has_input && own.range.aspects == Aspects::DEPTH);
                Role { is_input, ..role }
            })
        };
        for (at, row) in references.iter_mut().enumerate() {
            row.extend(own_roles(at).zip(image).map(|(role, own)| match users.contains(&at) {
                true => Reference::Used(role.layout(own.range.aspects)),
                false if (first..last).contains(&at) => Reference::Preserved,
                false => Reference::Unused,
            }));
        }

        let is_input = scope.subpasses.iter().flat_map(roles).any(|role| role.is_input);
        let between = order_of_uses(image, is_input);
        let mut add = |from, to, dependency: &Dependency| {
            edges.entry((from, to)).or_default().include(dependency)
        };
        // Subpasses have no rasterization order between them, so each user follows the last.
        users.windows(2).for_each(|pair| add(Some(pair[0]), Some(pair[1]), &between));
        for &at in
            users.iter().filter(|&&at| own_roles(at).any(|role| role.is_written && role.is_input))
        {
            add(Some(at), Some(at), &between);
        }
        // A change of layout at either end chains to the barriers outside.
        let changes = |at| {
            own_roles(at).zip(image).any(|(role, own)| role.layout(own.range.aspects) != own.layout)
        };
        if changes(first) {
            add(None, Some(first), &between);
        }
        if changes(last) {
            add(Some(last), None, &between);
        }
        if users.iter().any(|&at| changes(at)) {
            changing.push((users, between));
        }
    }
    widen_for_transitions(&mut edges, references.len(), &changing);
    let dependencies = edges.into_iter().map(|((from, to), dependency)| SubpassDependency {
        from,
        to,
        dependency,
    });
    RenderPass { references, dependencies: dependencies.collect() }
}

/// The validation layer makes a transition once for each dependency that leads to its subpass from one that
/// uses or preserves the image, even one that is there for another image. So each must suffice alone.
fn widen_for_transitions(edges: &mut Edges, count: usize, changing: &[(Vec<usize>, Dependency)]) {
    // Backwards, as this adds edges into earlier subpasses.
    for to in (0..count).rev() {
        for (users, between) in changing.iter().filter(|own| own.0.contains(&to)) {
            for from in users[0]..to {
                let Some(edge) = edges.get_mut(&(Some(from), Some(to))) else { continue };
                edge.include(between);
                let user = users[users.partition_point(|&at| at <= from) - 1];
                if user != from {
                    edges.entry((Some(user), Some(from))).or_default().include(between);
                }
            }
        }
    }
}

/// Orders any use of an image before any other. Its load and store ops can fall in any subpass that uses it.
fn order_of_uses(image: &[Attachment], is_input: bool) -> Dependency {
    let (mut stages, mut reads, write) = drawing_accesses(image[0].range.aspects);
    if is_input {
        (stages, reads) =
            (stages | Stages::FRAGMENT_SHADER, reads | Accesses::INPUT_ATTACHMENT_READ);
    }
    if image.iter().any(|own| own.resolve.is_some()) {
        (stages, reads) =
            (stages | Stages::COLOR_ATTACHMENT_OUTPUT, reads | Accesses::COLOR_ATTACHMENT_READ);
    }
    let write = if image.iter().all(|own| own.store == StoreReason::Unchanged) {
        Accesses::NONE
    } else {
        write
    };
    Dependency {
        src_stages: stages,
        src_access: write,
        dst_stages: stages,
        dst_access: reads | write,
    }
}
