//! The accesses that a scope makes to an attachment: draws, and load, store and resolve ops.

use framefuse::Plan;
use framefuse::plan::{Attachment, LoadReason, Scope};
use framefuse::vk::{self, AccessFlags2 as Access, PipelineStageFlags2 as Stage};

use super::commands::{Author, Command, Effect, Role, Touch};
use super::scopes::resolver;
use super::stages;

pub fn drawing(scope: &Scope, attachment: &Attachment, writes: bool) -> Touch {
    let (stages, access) = stages::drawing(attachment.range.aspects, writes);
    Touch {
        pass: None,
        resource: attachment.resource,
        range: attachment.range,
        views: scope.view_mask,
        area: scope.area.into(),
        stages,
        access,
        role: Role::Raster,
        layout: attachment.layout,
        as_texels: false,
        subpass: None,
        may_overlap: false,
        effect: Effect::None,
    }
}

pub fn load(scope: &Scope, attachment: &Attachment) -> Touch {
    let effect = match attachment.load {
        LoadReason::Cleared(value) => Effect::Replaces(Author::Clear(value)),
        reason if reason.op() == vk::AttachmentLoadOp::LOAD => Effect::None,
        _ => Effect::Replaces(Author::Discard("a load op")),
    };
    let touch = drawing(scope, attachment, !matches!(effect, Effect::None));
    Touch { stages: touch.stages & !Stage::LATE_FRAGMENT_TESTS, role: Role::Load, effect, ..touch }
}

pub fn is_written(commands: &[Command<'_>], attachment: &Attachment) -> bool {
    commands.iter().flat_map(Command::touches).any(|touch| {
        (touch.resource, touch.range) == (attachment.resource, attachment.range)
            && touch.writes()
            && touch.role != Role::OtherAspect
    })
}

pub fn store(scope: &Scope, attachment: &Attachment, is_written: bool) -> Option<Touch> {
    let effect = match attachment.store.op() {
        vk::AttachmentStoreOp::STORE => Effect::None,
        vk::AttachmentStoreOp::NONE if !is_written => return None,
        _ => Effect::Replaces(Author::Discard("a store op")),
    };
    let touch = drawing(scope, attachment, true);
    let stages = touch.stages & !Stage::EARLY_FRAGMENT_TESTS;
    Some(Touch { stages, role: Role::Store, effect, ..touch })
}

/// Even depth is resolved in the colour output stage, with colour accesses.
pub fn resolve(plan: &Plan, scope: &Scope, attachment: &Attachment) -> Option<[Touch; 3]> {
    let (resolve, (pass, position)) = attachment.resolve.zip(resolver(plan, scope, attachment))?;
    let source = Touch {
        pass: Some(pass),
        stages: Stage::COLOR_ATTACHMENT_OUTPUT,
        access: Access::COLOR_ATTACHMENT_READ,
        role: Role::ResolveSource,
        effect: Effect::Observes(position),
        ..drawing(scope, attachment, false)
    };
    let target = Touch {
        resource: resolve.resource,
        range: resolve.range,
        layout: resolve.layout,
        role: Role::ResolveTarget,
        effect: Effect::None,
        ..source
    };
    let effect = Effect::Replaces(Author::Pass(pass));
    Some([source, target, Touch { access: Access::COLOR_ATTACHMENT_WRITE, effect, ..target }])
}
