//! Turns a plan into the commands that the recorder makes of it.

use framefuse::Plan;
use framefuse::plan::{
    Access as Declared, Attachment, Barrier, Declaration, Dependency, InputMode, Origin, PassIndex,
    PassKind, Prior, Queue, Scope, Subpass, TransferOp, Use, Work,
};
use framefuse::vk::{
    self, AccessFlags2 as Access, ImageAspectFlags as Aspect, ImageLayout as Layout,
    PipelineStageFlags2 as Stage,
};

use super::attachments::{drawing, is_written, load, resolve, store};
use super::cells::{Area, each_aspect, is_structure, share_texels, with_aspects};
use super::commands::{Action, Author, Command, Effect, Link, Role, Touch};
use super::feedback::is_feedback;
use super::scopes::{attachment_of, is_in_area};
use super::stages;

/// The plan's schedule and scopes must have been checked.
pub fn lower(plan: &Plan) -> Vec<Command<'_>> {
    let mut lowering = Lowering { plan, queue: Queue::Graphics, step: None, commands: Vec::new() };
    let mut signals = Vec::new();
    for batch in &plan.batches {
        lowering.queue = batch.queue;
        if let Some(earlier) = batch.waits_for {
            lowering.push(Action::Wait(signals[earlier]));
        }
        for &index in &batch.steps {
            let step = &plan.steps[index];
            lowering.step = Some(index);
            lowering.barriers(&step.barriers, step.aliasing.as_slice(), false);
            match &step.work {
                Work::Scope(scope) => lowering.scope(scope),
                Work::Pass(pass) => lowering.pass(*pass, None),
                other => unreachable!("the checker does not know {other:?}"),
            }
        }
        lowering.step = None;
        lowering.barriers(&batch.closing, &[], false);
        signals.push(lowering.commands.len());
        lowering.push(Action::Signal);
    }
    lowering.commands
}

pub struct Lowering<'p> {
    pub plan: &'p Plan,
    queue: Queue,
    step: Option<usize>,
    pub commands: Vec<Command<'p>>,
}

impl<'p> Lowering<'p> {
    pub fn push(&mut self, action: Action<&'p Barrier, Vec<Touch>>) {
        self.commands.push(Command { queue: self.queue, step: self.step, action });
    }

    fn barriers(&mut self, barriers: &'p [Barrier], global: &[Dependency], by_region: bool) {
        let links = barriers.iter().map(|own| Link::planned(&own.dependency, Some(own)));
        let links: Vec<_> =
            links.chain(global.iter().map(|own| Link::planned(own, None))).collect();
        if !links.is_empty() {
            self.push(Action::Barriers { links, by_region });
        }
    }

    fn touches(&mut self, touches: impl IntoIterator<Item = Touch>) {
        let changes = |t: &Touch| self.plan.declaration[t.resource].origin != Origin::Constant;
        let touches: Vec<_> = touches.into_iter().filter(changes).collect();
        if !touches.is_empty() {
            self.push(Action::Touches(touches));
        }
    }

    /// Load, store or resolve ops. One that writes depth or stencil may rewrite the other too.
    pub fn operations(&mut self, mut touches: Vec<Touch>) {
        for position in 0..touches.len() {
            let touch = touches[position];
            let others =
                self.plan.declaration[touch.resource].whole().aspects ^ touch.range.aspects;
            let range = with_aspects(touch.range, others);
            let writes_it =
                |t: &Touch| t.writes() && (t.resource, t.range) == (touch.resource, range);
            if touch.writes() && !others.is_empty() && !touches.iter().any(writes_it) {
                touches.push(Touch {
                    range,
                    role: Role::OtherAspect,
                    effect: Effect::None,
                    ..touch
                });
            }
        }
        self.touches(touches);
    }

    fn scope(&mut self, scope: &'p Scope) {
        if let Some(render_pass) = &scope.render_pass {
            return self.render_pass(scope, render_pass);
        }
        let (plan, start) = (self.plan, self.commands.len());
        self.operations(scope.attachments.iter().map(|a| load(scope, a)).collect());
        scope.subpasses.iter().for_each(|subpass| self.subpass(scope, subpass));
        let resolves = scope.attachments.iter().filter_map(|a| resolve(plan, scope, a));
        self.operations(resolves.flatten().collect());
        let stores = scope
            .attachments
            .iter()
            .filter_map(|a| store(scope, a, is_written(&self.commands[start..], a)));
        self.operations(stores.collect());
    }

    pub fn subpass(&mut self, scope: &'p Scope, subpass: &'p Subpass) {
        self.barriers(&[], &subpass.barriers, true);
        self.touches(subpass.clears.iter().map(|&(position, value)| Touch {
            pass: Some(subpass.pass),
            effect: Effect::Replaces(Author::Clear(value)),
            ..drawing(scope, &scope.attachments[position], true)
        }));
        let is_open =
            |own: &&Attachment| own.index.is_some_and(|index| subpass.unmasked >> index & 1 != 0);
        self.touches(scope.attachments.iter().filter(is_open).map(|attachment| Touch {
            pass: Some(subpass.pass),
            effect: Effect::Replaces(Author::Discard("an open write mask")),
            ..drawing(scope, attachment, true)
        }));
        self.pass(subpass.pass, Some((scope, subpass.inputs)));
    }

    fn pass(&mut self, pass: PassIndex, scope: Option<(&Scope, InputMode)>) {
        let declaration = &self.plan.declaration;
        let (mut reads, mut writes) = (Vec::new(), Vec::new());
        for (position, used) in declaration.uses(pass).iter().enumerate() {
            let observed = if observes(used) { Effect::Observes(position) } else { Effect::None };
            let written = match (used.prior, scope) {
                (Prior::Keep, _) | (Prior::Clear(_), Some(_)) => Effect::Adds(Author::Pass(pass)),
                _ => Effect::Replaces(Author::Pass(pass)),
            };
            for aspect in each_aspect(used.range.aspects) {
                for touch in accesses(declaration, pass, used, aspect, scope).iter().flatten() {
                    let (list, effect) = if touch.writes() {
                        (&mut writes, written)
                    } else {
                        (&mut reads, observed)
                    };
                    list.push(Touch { pass: Some(pass), effect, ..*touch });
                }
            }
        }
        self.touches(reads.into_iter().chain(writes));
    }
}

/// Whether earlier contents can reach anything but the pixels that hold them. Blending cannot.
pub fn observes(used: &Use) -> bool {
    match used.access {
        Declared::DepthWrite => used.prior != Prior::Overwrite,
        Declared::StorageReadWrite(_) => true,
        access => !access.writes(),
    }
}

/// Whether shaders or a transfer reach part of the resource of `used` twice, and write it or want it
/// in two layouts. The recorder then names the general layout for all of the resource.
fn is_entangled(uses: &[Use], used: &Use) -> bool {
    let own = || uses.iter().filter(|u| u.resource == used.resource && !is_in_area(u.access));
    let samples = |u: &Use| matches!(u.access, Declared::Sampled(..) | Declared::UnboundRead);
    let clash = |a: &Use, b: &Use| {
        share_texels(a, b) && (a.access.writes() || b.access.writes() || samples(a) != samples(b))
    };
    !is_in_area(used.access)
        && own().enumerate().any(|(position, a)| own().take(position).any(|b| clash(a, b)))
}

/// The read and the write that a use makes of one aspect while its pass runs.
fn accesses(
    declaration: &Declaration,
    pass: PassIndex,
    used: &Use,
    aspect: Aspect,
    scope: Option<(&Scope, InputMode)>,
) -> [Option<Touch>; 2] {
    let (range, uses) = (with_aspects(used.range, aspect), declaration.uses(pass));
    let is_buffer = declaration[used.resource].image().is_none();
    let is_structure = is_structure(declaration, used.resource);
    let free = |stages, access, layout| Touch {
        pass: None,
        resource: used.resource,
        range,
        views: 0,
        area: Area::EVERYTHING,
        stages,
        access,
        role: Role::Free,
        layout: if is_entangled(uses, used) { Layout::GENERAL } else { layout },
        as_texels: is_buffer && used.format != vk::Format::UNDEFINED,
        subpass: None,
        may_overlap: used.may_overlap,
        effect: Effect::None,
    };
    let stages = working_stages(declaration[pass].kind, used);
    let attached = scope.and_then(|(scope, _)| Some((scope, attachment_of(scope, used, aspect)?)));
    let draw = |writes| attached.map(|(scope, attachment)| drawing(scope, attachment, writes));
    let sampled = |stages| {
        let read_only = match aspect {
            Aspect::COLOR => Layout::SHADER_READ_ONLY_OPTIMAL,
            _ => Layout::READ_ONLY_OPTIMAL,
        };
        let layout = attached.map_or(read_only, |(_, attachment)| attachment.layout);
        free(stages, Access::SHADER_SAMPLED_READ, layout)
    };
    let general = |stages, access| Some(free(stages, access, Layout::GENERAL));
    let one = |touch| [touch, None];
    match used.access {
        Declared::Color(_) | Declared::Coverage(_) | Declared::DepthWrite => {
            [false, true].map(draw)
        }
        Declared::DepthRead => one(draw(false)),
        // The recorder fences each copy with barriers that start and end at the attachment's accesses.
        Declared::Input(_)
            if is_feedback(uses, used) && scope.is_some_and(|own| own.1 != InputMode::Local) =>
        {
            one(draw(false))
        }
        Declared::Input(_) => one(scope.map(|(scope, mode)| {
            let (views, area) = (scope.view_mask, scope.area.into());
            let fetch = Touch { views, area, ..sampled(Stage::FRAGMENT_SHADER) };
            match mode {
                InputMode::Local => {
                    let role =
                        if is_feedback(uses, used) { Role::OwnRead } else { Role::LocalRead };
                    Touch { access: Access::INPUT_ATTACHMENT_READ, role, ..fetch }
                }
                _ => fetch,
            }
        })),
        // It happens when the scope ends.
        Declared::Resolve(..) => [None, None],
        Declared::Traced(_) | Declared::UnboundRead if is_structure => {
            one(general(stages, Access::ACCELERATION_STRUCTURE_READ_KHR))
        }
        Declared::BuildRead if is_structure => {
            one(general(stages::BUILD, Access::ACCELERATION_STRUCTURE_READ_KHR))
        }
        Declared::BuildRead => one(general(stages::BUILD, Access::SHADER_READ)),
        Declared::BuildWrite if is_structure => {
            one(general(stages::BUILD, Access::ACCELERATION_STRUCTURE_WRITE_KHR))
        }
        Declared::BuildWrite => {
            [Access::ACCELERATION_STRUCTURE_READ_KHR, Access::ACCELERATION_STRUCTURE_WRITE_KHR]
                .map(|access| general(stages::BUILD, access))
        }
        // It may be a shader binding table.
        Declared::UnboundRead if is_buffer && stages.contains(stages::RAYS) => [
            general(stages, Access::SHADER_STORAGE_READ),
            general(stages::RAYS, Access::SHADER_BINDING_TABLE_READ_KHR),
        ],
        Declared::UnboundRead if is_buffer => one(general(stages, Access::SHADER_STORAGE_READ)),
        Declared::Sampled(..) | Declared::UnboundRead => one(Some(sampled(stages))),
        Declared::Texels(_) => one(general(stages, Access::SHADER_SAMPLED_READ)),
        Declared::Uniform(_) => one(general(stages, Access::UNIFORM_READ)),
        Declared::StorageRead(_) => one(general(stages, Access::SHADER_STORAGE_READ)),
        Declared::StorageWrite(_) | Declared::UnboundWrite => {
            one(general(stages, Access::SHADER_STORAGE_WRITE))
        }
        Declared::StorageReadWrite(_) => {
            [Access::SHADER_STORAGE_READ, Access::SHADER_STORAGE_WRITE]
                .map(|access| general(stages, access))
        }
        Declared::Vertices => {
            one(general(Stage::VERTEX_ATTRIBUTE_INPUT, Access::VERTEX_ATTRIBUTE_READ))
        }
        Declared::Indices => one(general(Stage::INDEX_INPUT, Access::INDEX_READ)),
        Declared::Indirect => one(general(Stage::DRAW_INDIRECT, Access::INDIRECT_COMMAND_READ)),
        Declared::TransferRead => {
            one(Some(free(stages, Access::TRANSFER_READ, Layout::TRANSFER_SRC_OPTIMAL)))
        }
        Declared::TransferWrite => {
            one(Some(free(stages, Access::TRANSFER_WRITE, Layout::TRANSFER_DST_OPTIMAL)))
        }
        other => unreachable!("the checker does not know {other:?}"),
    }
}

/// The stages in which a pass reaches a descriptor, or the operand of a transfer.
fn working_stages(kind: PassKind, used: &Use) -> Stage {
    use vk::ShaderStageFlags as Shader;
    match kind {
        PassKind::Raster { .. } => match used.stages {
            Shader::VERTEX => Stage::VERTEX_SHADER,
            Shader::FRAGMENT => Stage::FRAGMENT_SHADER,
            both if both == Shader::VERTEX | Shader::FRAGMENT => {
                Stage::VERTEX_SHADER | Stage::FRAGMENT_SHADER
            }
            _ => stages::PRE_RASTERIZATION | Stage::FRAGMENT_SHADER,
        },
        // The results of a query are copied.
        PassKind::Compute { .. } if used.access == Declared::TransferWrite => Stage::COPY,
        PassKind::Compute { .. } => {
            let rays = Shader::RAYGEN_KHR
                | Shader::ANY_HIT_KHR
                | Shader::CLOSEST_HIT_KHR
                | Shader::MISS_KHR
                | Shader::INTERSECTION_KHR
                | Shader::CALLABLE_KHR;
            match (used.stages.intersects(rays), used.stages.contains(Shader::COMPUTE)) {
                (false, _) => Stage::COMPUTE_SHADER,
                (true, false) => stages::RAYS,
                (true, true) => stages::RAYS | Stage::COMPUTE_SHADER,
            }
        }
        PassKind::Transfer(TransferOp::Copy) => Stage::COPY,
        PassKind::Transfer(TransferOp::Blit(_)) => Stage::BLIT,
        PassKind::Transfer(TransferOp::Clear) => Stage::CLEAR,
        other => unreachable!("the checker does not know {other:?}"),
    }
}
