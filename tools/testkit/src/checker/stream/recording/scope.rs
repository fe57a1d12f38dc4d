//! What a scope does as it begins and ends, in either form, and where its inputs lead.

use framefuse::vk::{
    self, AccessFlags2 as Access, AttachmentLoadOp as Load, AttachmentStoreOp as Store,
    ImageAspectFlags as Aspect, PipelineStageFlags2 as Stage,
};

use super::{Recording, gone};
use crate::checker::commands::Role;
use crate::checker::stages::drawing;
use crate::checker::stream::device::Touch;
use crate::checker::stream::render_pass::Instance;
use crate::checker::stream::resources::Part;
use crate::checker::violation::Verdict;
use crate::checker::violation::ViolationKind::{IllegalMap, IllegalScope};
use crate::layer::Attachment;

#[derive(Default)]
pub struct Scope<'c> {
    /// Those that draws reach.
    pub attachments: Vec<Attachment>,
    /// Those that a subpass only reads.
    read: Vec<Attachment>,
    pub views: u32,
    pub suspends: bool,
    /// The input index of each colour attachment, and those of depth and stencil.
    pub inputs: (Vec<u32>, [Option<u32>; 2]),
    /// What has been written since the scope first began.
    pub written: Vec<Part>,
    pub render_pass: Option<Instance<'c>>,
}

impl<'c> Recording<'_, 'c> {
    pub(super) fn begin_render_pass(&mut self, render_pass: u64, framebuffer: u64) -> Verdict {
        self.used.extend([render_pass, framebuffer]);
        let objects = self.objects;
        let render_pass =
            *objects.render_passes.get(&render_pass).ok_or_else(|| gone("the render pass"))?;
        let views =
            objects.framebuffers.get(&framebuffer).ok_or_else(|| gone("the framebuffer"))?;
        let views = views
            .iter()
            .map(|&view| self.view(view).map(|part| (view, part)))
            .collect::<Result<_, _>>()?;
        self.enter(Instance { render_pass, views, at: 0 })
    }

    /// It ends the render pass too, after the last.
    pub(super) fn next_subpass(&mut self) -> Verdict {
        let instance = self.scope.render_pass.take().ok_or_else(|| gone("a render pass"))?;
        self.end_scope()?;
        self.enter(Instance { at: instance.at + 1, ..instance })
    }

    fn enter(&mut self, instance: Instance<'c>) -> Verdict {
        self.device.barriers(instance.links())?;
        let Some(subpass) = instance.render_pass.subpasses.get(instance.at) else { return Ok(()) };
        let (drawn, read): (Vec<_>, Vec<_>) =
            instance.attachments().into_iter().partition(|own| own.1);
        let [drawn, read] =
            [drawn, read].map(|all| Vec::from_iter(all.into_iter().map(|own| own.0)));
        (self.scope.read, self.scope.render_pass) = (read, Some(instance));
        self.begin_scope(vk::RenderingFlags::empty(), subpass.views, &drawn)
    }

    pub(super) fn begin_scope(
        &mut self,
        flags: vk::RenderingFlags,
        views: u32,
        attachments: &[Attachment],
    ) -> Verdict {
        let resumes = flags.contains(vk::RenderingFlags::RESUMING);
        let is_same = (&self.scope.attachments[..], self.scope.views) == (attachments, views);
        if resumes != self.scope.suspends || (resumes && !is_same) {
            return Err(IllegalScope.of(None, "what is suspended is resumed, and nothing else"));
        }
        self.scope.suspends = flags.contains(vk::RenderingFlags::SUSPENDING);
        let time = self.device.time();
        self.device.scope.push(time);
        if resumes {
            return Ok(());
        }
        (self.scope.attachments, self.scope.views) = (attachments.to_vec(), views);
        self.scope.written.clear();
        let mut loads = Vec::new();
        for own in
            [attachments, &self.scope.read].concat().iter().filter(|own| own.load != Load::NONE_KHR)
        {
            let touch = self.drawing(own, own.load != Load::LOAD)?;
            let stages = touch.stages & !Stage::LATE_FRAGMENT_TESTS;
            loads.push(Touch { stages, role: Role::Load, ..touch });
        }
        self.touch(loads)
    }

    pub(super) fn end_scope(&mut self) -> Verdict {
        let (mut resolves, mut stores) = (Vec::new(), Vec::new());
        let read = std::mem::take(&mut self.scope.read);
        for own in &[&self.scope.attachments[..], &read].concat() {
            let touch = self.drawing(own, true)?;
            if let Some((view, layout)) = own.resolve {
                // Even depth is resolved in the colour output stage, with colour accesses.
                let (stages, access) = drawing(Aspect::COLOR, false);
                let source = Touch { stages, access, role: Role::ResolveSource, ..touch };
                let part = Part { aspects: own.aspect, ..self.view(view)? };
                let target = Touch { part, layout, role: Role::ResolveTarget, ..source };
                let access = Access::COLOR_ATTACHMENT_WRITE;
                resolves.extend([source, target, Touch { access, ..target }]);
            }
            if own.store != Store::NONE || self.scope.written.contains(&touch.part) {
                let stages = touch.stages & !Stage::EARLY_FRAGMENT_TESTS;
                stores.push(Touch { stages, role: Role::Store, ..touch });
            }
        }
        self.touch(resolves)?;
        self.touch(stores)?;
        self.device.scope.clear();
        Ok(())
    }

    /// A tiler reads an input through the map, and other drivers through the descriptor.
    pub(super) fn check_input(&mut self, index: Option<u32>, described: Part) -> Verdict {
        let is_there = |own: Part| {
            own.aspects.contains(described.aspects)
                && Part { aspects: described.aspects, ..own } == described
        };
        let by_map = match &self.scope.render_pass {
            Some(own) if index.and_then(|index| own.input(index)).is_some_and(is_there) => {
                return Ok(());
            }
            Some(_) => Vec::new(),
            None => self.scope.attachments.clone(),
        };
        for own in &by_map {
            let (colors, others) = &self.scope.inputs;
            let mapped = match own.aspect {
                Aspect::COLOR => colors.get(own.index as usize).copied(),
                aspect => others[usize::from(aspect == Aspect::STENCIL)],
            };
            if mapped == index && self.drawing(own, false)?.part == described {
                return Ok(());
            }
        }
        let name = self.device.resources.name(described.resource);
        Err(IllegalMap.of(name, format_args!("input {index:?} leads to another attachment")))
    }
}
