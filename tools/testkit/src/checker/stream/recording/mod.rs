//! Takes submitted commands apart into their accesses, by the state that is bound for each.

mod scope;

use std::collections::{HashMap, HashSet};

use framefuse::plan::Handover;
use framefuse::vk::{
    self, AccessFlags2 as Access, DescriptorType as Kind, Handle, ImageAspectFlags as Aspect,
    ImageLayout as Layout, PipelineBindPoint as Point, PipelineStageFlags2 as Stage,
    ShaderStageFlags as Shader,
};

use self::scope::Scope;
use super::device::{Device, Touch};
use super::objects::{Objects, Stages};
use super::resources::{Part, PartBarrier};
use super::shaders::Variable;
use super::transfers::transfer;
use crate::checker::commands::{Link, Role};
use crate::checker::stages::{WRITES, drawing};
use crate::checker::violation::ViolationKind::{IllegalScope, Unbound};
use crate::checker::violation::{Verdict, Violation};
use crate::layer::{Arguments, Attachment, Barrier, Call, Descriptor, Shape};

/// What one command buffer has set.
#[derive(Default)]
struct Bound {
    shaders: HashMap<Point, Stages>,
    sets: HashMap<(Point, u32), u64>,
    vertex_bindings: Vec<u32>,
    vertices: HashMap<u32, (u64, u64)>,
    indices: Option<(u64, u64)>,
    masks: Vec<vk::ColorComponentFlags>,
    /// Depth, then stencil.
    tests: [bool; 2],
    test_writes: [[bool; 2]; 2],
}

pub struct Recording<'a, 'c> {
    objects: &'a Objects<'c>,
    device: &'a mut Device,
    family: u32,
    bound: Bound,
    scope: Scope<'c>,
    used: HashSet<u64>,
}

fn gone(what: &str) -> Violation {
    Unbound.of(None, format_args!("{what} is not bound, or is gone"))
}

fn is_transfer(call: &Call) -> bool {
    matches!(call.arguments, Arguments::Transfer(_))
}

pub fn free(part: Part, stages: Stage, access: Access, layout: Layout) -> Touch {
    Touch { part, views: 0, stages, access, role: Role::Free, layout }
}

/// A read whose end is up to the arguments of a draw.
fn read_from((buffer, offset): (u64, u64), stage: Stage, access: Access) -> Touch {
    free(Part::of_buffer(buffer, offset, vk::WHOLE_SIZE), stage, access, Layout::UNDEFINED)
}

impl<'a, 'c> Recording<'a, 'c> {
    /// Runs one batch, and returns the handles that it uses.
    pub fn run(
        objects: &'a Objects<'c>,
        device: &'a mut Device,
        family: u32,
        commands: &[&'c Call],
    ) -> Result<HashSet<u64>, Violation> {
        let (bound, scope, used) = Default::default();
        let mut this = Self { objects, device, family, bound, scope, used };
        let mut label = None;
        for calls in commands.chunk_by(|a, b| is_transfer(a) && a.function == b.function) {
            let call = calls[0];
            if let Arguments::Label(name) = &call.arguments {
                label = Some(name);
            } else if call.function == "vkCmdEndDebugUtilsLabelEXT" {
                label = None;
            }
            this.used.extend(call.commands.map(Handle::as_raw));
            let verdict = match label {
                // The log has no rectangles, so the regions of one pass are taken to lie apart.
                Some(_) if is_transfer(call) => this.touch(transfer(this.device, calls)),
                _ => calls.iter().try_for_each(|call| this.command(call)),
            };
            verdict.map_err(|violation| Violation {
                pass: label.cloned(),
                detail: format!("in {}, {}", call.function, violation.detail),
                ..violation
            })?;
        }
        match this.device.scope.is_empty() {
            true => Ok(this.used),
            false => Err(IllegalScope.of(None, "a batch ends within a scope")),
        }
    }

    fn command(&mut self, call: &'c Call) -> Verdict {
        match (&call.arguments, call.function) {
            (_, "vkBeginCommandBuffer" | "vkEndCommandBuffer") => self.bound = Bound::default(),
            (Arguments::Barriers(all), _) => self.barriers(all)?,
            (Arguments::Transfer(_), _) => self.touch(transfer(self.device, &[call]))?,
            (Arguments::BeginRendering { flags, colors, views, attachments }, _) => {
                self.scope.inputs = ((0..*colors).collect(), [None; 2]);
                self.begin_scope(*flags, *views, attachments)?
            }
            (_, "vkCmdEndRendering") if !self.scope.suspends => self.end_scope()?,
            (&Arguments::BeginRenderPass { render_pass, framebuffer }, _) => {
                self.begin_render_pass(render_pass, framebuffer)?
            }
            (_, "vkCmdNextSubpass" | "vkCmdEndRenderPass") => self.next_subpass()?,
            (Arguments::InputIndices { colors, depth, stencil }, _) => {
                self.scope.inputs = (colors.clone(), [*depth, *stencil])
            }
            (Arguments::ClearAttachments(clears), _) => {
                let attachments = self.scope.attachments.clone();
                let cleared = attachments.iter().filter(|own| {
                    clears.iter().any(|&(aspects, index)| {
                        aspects.contains(own.aspect)
                            && (own.aspect != Aspect::COLOR || own.index == index)
                    })
                });
                let touches = cleared.map(|own| self.drawing(own, true));
                let touches = touches.collect::<Result<_, _>>()?;
                self.touch(touches)?
            }
            (_, function) if function.starts_with("vkCmdDraw") => self.draw(call)?,
            (_, function) if function.starts_with("vkCmdDispatch") => {
                let touches = self.invocation(call, Point::COMPUTE)?;
                self.touch(touches)?
            }
            (arguments, _) => self.set_state(arguments)?,
        }
        Ok(())
    }

    fn set_state(&mut self, arguments: &Arguments) -> Verdict {
        let bound = &mut self.bound;
        let test = |aspect: &Aspect| usize::from(*aspect == Aspect::STENCIL);
        match arguments {
            Arguments::BindPipeline(point, handle) => {
                let found = self.objects.pipelines.get(&handle.as_raw());
                let (stages, fixed) = found.ok_or_else(|| gone("the pipeline"))?;
                self.used.insert(handle.as_raw());
                bound.shaders.insert(*point, stages.clone());
                if let Some(fixed) = fixed {
                    (bound.tests, bound.test_writes) = (fixed.tests, fixed.test_writes);
                    bound.vertex_bindings.clone_from(&fixed.vertex_bindings);
                    if !fixed.dynamic.contains(&vk::DynamicState::COLOR_WRITE_MASK_EXT) {
                        bound.masks.clone_from(&fixed.masks);
                    }
                }
            }
            Arguments::BindShaders(shaders) => {
                let stages = bound.shaders.entry(Point::GRAPHICS).or_default();
                stages.retain(|(stage, _)| shaders.iter().all(|own| own.0 != *stage));
                for (stage, handle) in shaders.iter().filter(|own| !own.1.is_null()) {
                    let found = self.objects.shaders.get(&handle.as_raw());
                    stages.push((*stage, found.ok_or_else(|| gone("a shader"))?.clone()));
                    self.used.insert(handle.as_raw());
                }
            }
            Arguments::BindSets { point, first, sets } => {
                bound.sets.extend((*first..).zip(sets).map(|(at, set)| ((*point, at), *set)));
                self.used.extend(sets);
            }
            Arguments::BindVertices { first, buffers } => {
                bound.vertices.extend((*first..).zip(buffers.iter().copied()))
            }
            &Arguments::BindIndices(buffer, offset) => bound.indices = Some((buffer, offset)),
            Arguments::VertexInput(bindings) => bound.vertex_bindings.clone_from(bindings),
            Arguments::WriteMasks { first, masks } => {
                bound.masks.resize(*first as usize, Default::default());
                bound.masks.extend(masks);
            }
            Arguments::Test(aspect, on) => bound.tests[test(aspect)] = *on,
            Arguments::TestWrites(aspect, faces, on) => {
                let each = bound.test_writes[test(aspect)].iter_mut().zip([1, 2]);
                each.filter(|(_, face)| faces.as_raw() & face != 0).for_each(|own| *own.0 = *on);
            }
            _ => {}
        }
        Ok(())
    }

    fn touch(&mut self, touches: Vec<Touch>) -> Verdict {
        self.used.extend(touches.iter().map(|touch| touch.part.resource));
        let written = touches.iter().filter(|touch| WRITES.contains(touch.access));
        self.scope.written.extend(written.map(|touch| touch.part));
        self.device.touch(&touches)
    }

    fn barriers(&mut self, barriers: &[Barrier]) -> Verdict {
        let link = |own: &Barrier| {
            let Barrier { resource, range, layouts, families: [from, to], .. } = *own;
            if resource == 0 {
                return Ok(Link::new(own.stages, own.access, None));
            }
            self.used.insert(resource);
            let part = match self.device.shape(resource)? {
                Shape::Buffer { .. } => Part::of_buffer(resource, range[0], range[1]),
                _ => Part::of_image(resource, range),
            };
            let half = if from == self.family { Handover::Release } else { Handover::Acquire };
            let barrier = PartBarrier { part, layouts, handover: (from != to).then_some(half) };
            Ok(Link::new(own.stages, own.access, Some(barrier)))
        };
        let links = barriers.iter().map(link).collect::<Result<_, Violation>>()?;
        self.device.barriers(links)
    }

    fn view(&mut self, view: u64) -> Result<Part, Violation> {
        self.used.insert(view);
        let &(image, range) = self.objects.views.get(&view).ok_or_else(|| gone("a view"))?;
        Ok(self.device.viewed(image, range))
    }

    fn drawing(&mut self, attachment: &Attachment, writes: bool) -> Result<Touch, Violation> {
        let (stages, access) = drawing(attachment.aspect, writes);
        let part = Part { aspects: attachment.aspect, ..self.view(attachment.view)? };
        let (views, layout) = (self.scope.views, attachment.layout);
        Ok(Touch { part, views, stages, access, role: Role::Raster, layout })
    }

    fn draw(&mut self, call: &Call) -> Verdict {
        let mut touches = self.invocation(call, Point::GRAPHICS)?;
        if call.function.contains("Indexed") {
            let indices = self.bound.indices.ok_or_else(|| gone("the index buffer"))?;
            touches.push(read_from(indices, Stage::INDEX_INPUT, Access::INDEX_READ));
        }
        for binding in &self.bound.vertex_bindings {
            let from = *self.bound.vertices.get(binding).ok_or_else(|| gone("a vertex buffer"))?;
            touches.push(read_from(
                from,
                Stage::VERTEX_ATTRIBUTE_INPUT,
                Access::VERTEX_ATTRIBUTE_READ,
            ));
        }
        for own in &self.scope.attachments.clone() {
            let test = usize::from(own.aspect == Aspect::STENCIL);
            let (reads, writes) = match own.aspect {
                Aspect::COLOR => {
                    let mask = self.bound.masks.get(own.index as usize);
                    (!mask.ok_or_else(|| gone("a write mask"))?.is_empty(), true)
                }
                _ => (self.bound.tests[test], self.bound.test_writes[test].contains(&true)),
            };
            for writes in [false, true].into_iter().filter(|&write| reads && (writes || !write)) {
                touches.push(self.drawing(own, writes)?);
            }
        }
        if self.scope.render_pass.is_none() {
            self.device.order_feedback(&mut touches);
        }
        self.touch(touches)
    }

    /// What a draw or a dispatch reads and writes through its arguments and its descriptors.
    fn invocation(&mut self, call: &Call, point: Point) -> Result<Vec<Touch>, Violation> {
        let mut touches = Vec::new();
        if let Arguments::Indirect(buffer, offset) = call.arguments {
            let (stage, access) = (Stage::DRAW_INDIRECT, Access::INDIRECT_COMMAND_READ);
            touches.push(read_from((buffer, offset), stage, access));
        }
        let shaders = self.bound.shaders.get(&point).ok_or_else(|| gone("a pipeline"))?.clone();
        for (shader, variables) in shaders {
            let stage = match shader {
                Shader::VERTEX => Stage::VERTEX_SHADER,
                Shader::FRAGMENT => Stage::FRAGMENT_SHADER,
                Shader::COMPUTE => Stage::COMPUTE_SHADER,
                other => unreachable!("the checker does not know {other:?}"),
            };
            for variable in variables.iter() {
                self.descriptors(point, stage, variable, &mut touches)?;
            }
        }
        Ok(touches)
    }

    fn descriptors(
        &mut self,
        point: Point,
        stage: Stage,
        variable: &Variable,
        touches: &mut Vec<Touch>,
    ) -> Verdict {
        let set = self.bound.sets.get(&(point, variable.set)).ok_or_else(|| gone("a set"))?;
        let elements = self.objects.descriptors(*set, variable.binding);
        if elements.is_empty() {
            return Err(gone("a descriptor"));
        }
        for write in elements {
            let (part, layout) = match write.descriptor {
                Descriptor::View(view, layout) => (self.view(view)?, layout),
                Descriptor::Buffer { buffer, offset, size } => {
                    (Part::of_buffer(buffer, offset, size), Layout::UNDEFINED)
                }
                Descriptor::Other => continue,
            };
            let touch = |access| free(part, stage, access, layout);
            match write.kind {
                Kind::STORAGE_BUFFER | Kind::STORAGE_IMAGE => {
                    touches.extend(variable.readable.then(|| touch(Access::SHADER_STORAGE_READ)));
                    touches.extend(variable.writable.then(|| touch(Access::SHADER_STORAGE_WRITE)));
                }
                Kind::UNIFORM_BUFFER => touches.push(touch(Access::UNIFORM_READ)),
                Kind::INPUT_ATTACHMENT => {
                    self.check_input(
                        variable.input_index.map(|first| first + write.element),
                        part,
                    )?;
                    let (views, role) = (self.scope.views, Role::LocalRead);
                    touches.push(Touch { views, role, ..touch(Access::INPUT_ATTACHMENT_READ) });
                }
                _ => touches.push(touch(Access::SHADER_SAMPLED_READ)),
            }
        }
        Ok(())
    }
}
