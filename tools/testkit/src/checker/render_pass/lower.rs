//! Turns a render pass object into commands: the transitions at each end, and between them one command
//! with all of its accesses. Their order among themselves is a graph, which `order` follows.

use framefuse::plan::{Attachment, RenderPass, Scope};
use framefuse::vk::{AccessFlags2 as Access, PipelineStageFlags2 as Stage};

use super::{Plane, planes};
use crate::checker::attachments::{drawing, is_written, load, resolve, store};
use crate::checker::cells::{each_aspect, with_aspects};
use crate::checker::commands::{Action, Command, Effect, Link, Role, Touch};
use crate::checker::lower::Lowering;
use crate::checker::scopes::resolver;
use crate::checker::stages;

impl<'p> Lowering<'p> {
    pub fn render_pass(&mut self, scope: &'p Scope, render_pass: &RenderPass) {
        let planes = planes(&self.plan.declaration, scope, render_pass);
        self.transitions(render_pass, &planes, true);
        let (start, mut all) = (self.commands.len(), Vec::new());
        for (at, subpass) in scope.subpasses.iter().enumerate() {
            let loads =
                planes.iter().filter(|own| own.first().0 == at).map(|own| match own.position {
                    Some(position) => load(scope, &scope.attachments[position]),
                    None => {
                        let attached =
                            drawing(scope, &scope.attachments[scope.attachments.len() - 1], false);
                        operation(Touch { range: own.range, ..attached }, Role::Load, false)
                    }
                });
            let from = self.commands.len();
            self.operations(loads.collect());
            self.subpass(scope, subpass);
            self.resolves(scope, at);
            let ending =
                planes.iter().filter(|own| own.last().0 == at).filter_map(|own| own.position);
            let stores = ending
                .map(|position| &scope.attachments[position])
                .filter_map(|own| store(scope, own, is_written(&self.commands[start..], own)));
            self.operations(stores.collect());

            for &touch in self.commands[from..].iter().flat_map(Command::touches) {
                let plane = planes
                    .iter()
                    .find(|own| (own.resource, own.range) == (touch.resource, touch.range));
                let (outer, layout) = plane
                    .and_then(|own| Some((own.outer, own.layout_in(at)?)))
                    .unwrap_or((touch.layout, touch.layout));
                all.push(Touch { layout, subpass: Some((at, outer)), ..touch });
            }
        }
        self.commands.truncate(start);
        self.push(Action::Touches(all));
        self.transitions(render_pass, &planes, false);
    }

    /// A resolve's target is an attachment of that one subpass, with load and store ops of its own.
    fn resolves(&mut self, scope: &Scope, at: usize) {
        let plan = self.plan;
        let asker = |own: &Attachment| {
            let (pass, _) = resolver(plan, scope, own)?;
            scope.subpasses.iter().position(|subpass| subpass.pass == pass)
        };
        for image in scope.attachments.chunk_by(|a, b| a.index == b.index) {
            if image.iter().filter_map(asker).max() != Some(at) {
                continue;
            }
            let resolves = Vec::from_iter(image.iter().filter_map(|own| resolve(plan, scope, own)));
            let target = resolves[0][1];
            let aspects = each_aspect(plan.declaration[target.resource].whole().aspects);
            let operations = aspects.map(|aspect| {
                let is_resolved = resolves.iter().any(|own| own[1].range.aspects == aspect);
                (Touch { range: with_aspects(target.range, aspect), ..target }, is_resolved)
            });
            let operations = Vec::from_iter(operations);
            self.operations(
                operations
                    .iter()
                    .map(|&(own, writes)| operation(own, Role::Load, writes))
                    .collect(),
            );
            self.operations(resolves.concat());
            self.operations(
                operations
                    .iter()
                    .filter(|own| own.1)
                    .map(|own| operation(own.0, Role::Store, true))
                    .collect(),
            );
        }
    }

    /// The changes of layout as the render pass begins or ends. The dependencies there count for nothing
    /// else, as each reaches one subpass alone.
    fn transitions(&mut self, render_pass: &RenderPass, planes: &[Plane], enters: bool) {
        let mut links = Vec::new();
        for plane in planes {
            let (at, layout) = if enters { plane.first() } else { plane.last() };
            let ends = if enters { (None, Some(at)) } else { (Some(at), None) };
            let link = match render_pass.dependencies.iter().find(|own| (own.from, own.to) == ends)
            {
                _ if layout == plane.outer => continue,
                Some(own) => Link::planned(&own.dependency, None),
                // Vulkan's implicit dependencies chain to no barrier outside.
                None if enters => Link::new(
                    [Stage::NONE, Stage::ALL_COMMANDS],
                    [Access::NONE, Access::MEMORY_READ | Access::MEMORY_WRITE],
                    None,
                ),
                None => Link::new(
                    [Stage::ALL_COMMANDS, Stage::NONE],
                    [Access::MEMORY_WRITE, Access::NONE],
                    None,
                ),
            };
            links.push(Link { attachment: Some((plane.resource, plane.range)), ..link });
        }
        if !links.is_empty() {
            self.push(Action::Barriers { links, by_region: false });
        }
    }
}

/// A load or store op that the plan does not list.
fn operation(touch: Touch, role: Role, writes: bool) -> Touch {
    let (stages, access) = stages::drawing(touch.range.aspects, writes);
    let other =
        if role == Role::Load { Stage::LATE_FRAGMENT_TESTS } else { Stage::EARLY_FRAGMENT_TESTS };
    Touch { pass: None, stages: stages & !other, access, role, effect: Effect::None, ..touch }
}
