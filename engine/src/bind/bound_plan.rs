//! A plan with its Vulkan objects.

use std::ffi::CString;
use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, OnceLock};

use ash::vk::BufferUsageFlags;

use super::backing::{Backing, External, create_backing};
use super::feedback::BoundFeedback;
use super::pass_pipelines::{PassPipelines, ResolvedState, StateRequest};
use super::phantom_writes::{PhantomBarriers, phantom_barriers};
use super::prebuilt::Prebuilt;
use super::timed_steps::GpuTime;
use crate::device::{Allocation, Gpu, Owned, c_name};
use crate::error::{Result, Slot};
use crate::graph::Operands;
use crate::pipeline::PassInterface;
use crate::plan::{Access, Feedback, Plan, ResourceIndex};
use crate::render_pass::RenderPassScope;

pub(crate) struct BoundPlan {
    pub id: u64,
    /// Indexed by resource. Externals are here only while a frame is recorded.
    pub backings: Vec<Backing>,
    pub prebuilt: Prebuilt,
    render_passes: Vec<RenderPassScope>,
    /// Indexed by pass.
    pub passes: Vec<BoundPass>,
    /// Likewise. Most passes draw with one state, which this gives without the lock on their cache.
    /// It stands apart so that a steady frame, whose caches are cold, need not touch `passes`.
    pub first_states: Vec<OnceLock<(StateRequest, ResolvedState)>>,
    /// Whether any pass needs something recorded between its draws.
    pub separates_draws: bool,
    /// The draws and dispatches that callbacks made last time, as a guess at next time's.
    pub callback_draws: usize,
    /// Made when the plan is first timed.
    pub timed_steps: OnceLock<Arc<[GpuTime]>>,
}

#[derive(Default)]
pub(crate) struct BoundPass {
    /// `None` if the pass is culled.
    pub step: Option<usize>,
    /// Boxed, as it is large, and only raster passes have one.
    pub interface: Option<Box<PassInterface>>,
    /// As in [`Subpass`](crate::plan::Subpass).
    pub unmasked: u8,
    /// The bindings that have become inputs, and their indices.
    pub promoted: Vec<(u32, u32)>,
    pub feedback: Option<Box<BoundFeedback>>,
    pub pipelines: PassPipelines,
    pub phantom_barriers: PhantomBarriers,
    pub callback_draws: AtomicUsize,
    /// `None` unless passes are labelled for debuggers.
    pub label: Option<CString>,
    pub profile_scope: Option<puffin::ScopeId>,
}

impl BoundPass {
    #[inline]
    pub fn separates_draws(&self) -> bool {
        self.feedback.is_some() || self.phantom_barriers.between_draws
    }

    #[inline]
    pub fn feedback(&self) -> Option<Feedback> {
        self.feedback.as_ref().map(|own| own.kind)
    }
}

impl BoundPlan {
    /// `heaps` holds memory for each heap of `plan`, which was compiled for `gpu`.
    pub fn new(gpu: &Arc<Gpu>, plan: &Plan, heaps: &[Arc<Owned<Allocation>>]) -> Result<Self> {
        let declaration = &plan.declaration;
        let backings =
            declaration.resources().map(|resource| create_backing(gpu, plan, resource, heaps));
        let backings: Vec<_> = backings.collect::<Result<_>>()?;

        let mut passes: Vec<_> = declaration.passes().map(|_| BoundPass::default()).collect();
        let (mut render_passes, mut prebuilt) = (Vec::new(), Prebuilt::new(gpu, plan, &backings)?);
        for (index, step) in plan.steps.iter().enumerate() {
            for pass in step.passes() {
                passes[pass.index()].step = Some(index);
                passes[pass.index()].label =
                    gpu.debug.is_some().then(|| c_name(declaration.pass_name(pass)));
            }
            let Some(scope) = step.scope() else { continue };
            let render_pass = scope
                .render_pass
                .as_ref()
                .map(|own| RenderPassScope::new(gpu, declaration, scope, own))
                .transpose()?;
            for (position, subpass) in scope.subpasses.iter().enumerate() {
                passes[subpass.pass.index()].unmasked = subpass.unmasked;
                passes[subpass.pass.index()].promoted = declaration
                    .uses(subpass.pass)
                    .iter()
                    .filter_map(|used| match used.access {
                        Access::Input(index) => Some((used.sampled_binding?.into(), index)),
                        _ => None,
                    })
                    .collect();
                if let Some(kind) = subpass.feedback {
                    passes[subpass.pass.index()].feedback =
                        Some(Box::new(BoundFeedback::new(gpu, declaration, scope, subpass, kind)?));
                }
                let mut interface = PassInterface::new(declaration, scope, subpass);
                if let Some(render_pass) = &render_pass {
                    let has_depth = declaration
                        .uses(subpass.pass)
                        .iter()
                        .any(|used| used.access.slot() == Some(Slot::Depth));
                    interface = interface.in_render_pass(has_depth, render_pass.key(position));
                }
                passes[subpass.pass.index()].interface = Some(Box::new(interface));
            }
            if let Some(render_pass) = render_pass {
                prebuilt.steps[index].render_pass = Some(render_passes.len() as u32);
                render_passes.push(render_pass);
            } else if gpu.info.workarounds.hazards_ignore_locations {
                for (subpass, needed) in
                    scope.subpasses.iter().zip(phantom_barriers(declaration, scope))
                {
                    passes[subpass.pass.index()].phantom_barriers = needed;
                }
            }
        }

        Ok(Self {
            id: gpu.new_id(),
            backings,
            prebuilt,
            render_passes,
            first_states: vec![OnceLock::new(); passes.len()],
            separates_draws: passes.iter().any(BoundPass::separates_draws),
            passes,
            callback_draws: 0,
            timed_steps: OnceLock::new(),
        })
    }

    /// Puts in what differs from frame to frame.
    pub fn enter(&mut self, externals: &[External], operands: &Operands) -> Result<()> {
        for external in externals {
            self.backings[external.resource.index()] = external.backing.clone();
        }
        let image_of = |resource: ResourceIndex| {
            self.backings[resource.index()].image().expect("an attachment is an image")
        };
        self.render_passes.iter_mut().try_for_each(|own| own.enter(image_of, operands))?;
        self.prebuilt.enter(&self.backings, operands)
    }

    /// Has each buffer learn its address, if it has one, so that no thread need ask the device.
    pub fn learn_addresses(&self) {
        for backing in &self.backings {
            if let Backing::Buffer { object, .. } = backing
                && object.usage.contains(BufferUsageFlags::SHADER_DEVICE_ADDRESS)
            {
                _ = object.address();
            }
        }
    }

    #[inline]
    pub fn render_pass(&self, step: usize) -> Option<&RenderPassScope> {
        self.prebuilt.steps[step].render_pass.map(|position| &self.render_passes[position as usize])
    }

    /// Lets go of the frame's externals, so that a cached plan keeps none alive.
    pub fn leave(&mut self, externals: &[External]) {
        externals
            .iter()
            .for_each(|external| self.backings[external.resource.index()] = Backing::None);
    }
}
