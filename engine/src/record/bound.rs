//! A plan with its Vulkan objects.

use std::ffi::CString;
use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, Mutex, OnceLock};

use ash::vk;

use super::binding::PassCache;
use super::script::{Script, flat_view};
use super::select::{Answer, Asked};
use super::timing::GpuTime;
use crate::device::buffer::{BufferObject, BufferRange, BufferSpec};
use crate::device::gpu::{Gpu, c_name};
use crate::device::image::{ImageObject, ImageSpec, ViewKey};
use crate::device::lifetime::Owned;
use crate::device::pipeline::PassInterface;
use crate::device::{Allocation, MemoryLocation};
use crate::error::Result;
use crate::graph::{ImageDesc, State};
use crate::plan::{
    InputMode, Memory, Plan, ResourceIndex, ResourceKind, ResourcePlan, Subresources,
};

/// The object behind a declared resource.
#[derive(Clone, Default)]
pub(super) enum Backing {
    #[default]
    None,
    Image(Arc<ImageObject>),
    Buffer {
        object: Arc<BufferObject>,
        offset: u64,
        bytes: u64,
    },
}

impl Backing {
    #[inline]
    pub fn image(&self) -> Option<&ImageObject> {
        match self {
            Self::Image(image) => Some(image),
            _ => None,
        }
    }

    #[inline]
    pub fn buffer(&self) -> Option<BufferRange> {
        match self {
            Self::Buffer { object, offset, bytes } => {
                Some(BufferRange { raw: object.raw, offset: *offset, bytes: *bytes })
            }
            _ => None,
        }
    }

    /// Equal for two backings only if one descriptor serves both.
    #[inline]
    pub fn identity(&self) -> [u64; 3] {
        match self {
            Self::None => [0; 3],
            Self::Image(image) => [image.id, 0, 0],
            Self::Buffer { object, offset, bytes } => [object.id, *offset, *bytes],
        }
    }

    pub fn state(&self) -> Option<&Mutex<State>> {
        match self {
            Self::None => None,
            Self::Image(image) => Some(&image.state),
            Self::Buffer { object, .. } => Some(&object.state),
        }
    }
}

/// A resource whose object can differ from frame to frame under one plan.
pub(super) struct External {
    pub resource: ResourceIndex,
    pub backing: Backing,
    /// The state found in it when it was imported, if its state is tracked.
    pub seen: Option<State>,
}

pub(super) struct Bound {
    pub id: u64,
    /// Indexed by resource. Externals are here only while a frame is recorded.
    pub backings: Vec<Backing>,
    pub script: Script,
    /// Indexed by pass.
    pub passes: Vec<BoundPass>,
    /// Likewise. Most passes draw with one state, which this gives without the lock on their cache.
    /// It stands apart so that a steady frame, whose caches are cold, need not touch `passes`.
    pub first_answers: Vec<OnceLock<(Asked, Answer)>>,
    /// The draws and dispatches that callbacks made last time, as a guess at next time's.
    pub callback_draws: usize,
    /// Made when the plan is first timed.
    pub timed_steps: OnceLock<Arc<[GpuTime]>>,
}

#[derive(Default)]
pub(super) struct BoundPass {
    /// `None` if the pass is culled.
    pub step: Option<usize>,
    /// Boxed, as it is large, and only raster passes have one.
    pub interface: Option<Box<PassInterface>>,
    pub cache: Mutex<PassCache>,
    pub callback_draws: AtomicUsize,
    /// `None` unless passes are labelled for debuggers.
    pub label: Option<CString>,
    pub profile_scope: Option<puffin::ScopeId>,
}

impl BoundPass {
    /// The view through which the pass reads an input.
    pub fn input_view(&self, range: Subresources) -> ViewKey {
        match self
            .interface
            .as_ref()
            .is_some_and(|own| own.input_mode() == InputMode::Fetched && own.view_mask() != 0)
        {
            true => ViewKey { range, kind: vk::ImageViewType::TYPE_2D_ARRAY },
            false => flat_view(range),
        }
    }
}

pub(super) fn image_spec<'a>(name: &'a str, desc: ImageDesc, plan: &ResourcePlan) -> ImageSpec<'a> {
    ImageSpec { name, desc, usage: plan.image_usage, families: &[] }
}

pub(super) fn buffer_spec<'a>(name: &'a str, bytes: u64, plan: &ResourcePlan) -> BufferSpec<'a> {
    BufferSpec { name, bytes, usage: plan.buffer_usage, families: &[] }
}

impl Bound {
    /// `heaps` holds memory for each heap of `plan`, which was compiled for `gpu`.
    pub fn new(gpu: &Arc<Gpu>, plan: &Plan, heaps: &[Arc<Owned<Allocation>>]) -> Result<Self> {
        let declaration = &plan.declaration;
        let backings = declaration.resources().map(|resource| create(gpu, plan, resource, heaps));
        let backings: Vec<_> = backings.collect::<Result<_>>()?;

        let mut passes: Vec<_> = declaration.passes().map(|_| BoundPass::default()).collect();
        for (index, step) in plan.steps.iter().enumerate() {
            for pass in step.passes() {
                passes[pass.index()].step = Some(index);
                passes[pass.index()].label =
                    gpu.debug.is_some().then(|| c_name(declaration.pass_name(pass)));
            }
            let Some(scope) = step.scope() else { continue };
            for subpass in &scope.subpasses {
                passes[subpass.pass.index()].interface =
                    Some(Box::new(PassInterface::new(declaration, scope, subpass)));
            }
        }
        let script = Script::new(gpu, plan, &backings)?;
        Ok(Self {
            id: gpu.new_id(),
            backings,
            script,
            first_answers: vec![OnceLock::new(); passes.len()],
            passes,
            callback_draws: 0,
            timed_steps: OnceLock::new(),
        })
    }

    /// Puts in what differs from frame to frame.
    pub fn enter(&mut self, externals: &[External], clears: &[vk::ClearValue]) -> Result<()> {
        for external in externals {
            self.backings[external.resource.index()] = external.backing.clone();
        }
        self.script.enter(&self.backings, clears)
    }

    /// Lets go of the frame's externals, so that a cached plan keeps none alive.
    pub fn leave(&mut self, externals: &[External]) {
        externals
            .iter()
            .for_each(|external| self.backings[external.resource.index()] = Backing::None);
    }
}

fn create(
    gpu: &Arc<Gpu>,
    plan: &Plan,
    resource: ResourceIndex,
    heaps: &[Arc<Owned<Allocation>>],
) -> Result<Backing> {
    let (name, decided) =
        (plan.declaration.resource_name(resource), &plan.resources[resource.index()]);
    Ok(match (decided.memory, plan.declaration[resource].kind) {
        (Memory::Lazy, ResourceKind::Image(desc)) => Backing::Image(ImageObject::allocate(
            gpu,
            &image_spec(name, desc, decided),
            MemoryLocation::Lazy,
        )?),
        (Memory::Heap(place), ResourceKind::Image(desc)) => {
            let spec = image_spec(name, desc, decided);
            // SAFETY: the compiler placed it by the requirements of this same spec.
            Backing::Image(unsafe {
                ImageObject::place(&spec, heaps[place.heap].clone(), place.offset)
            }?)
        }
        (Memory::Heap(place), ResourceKind::Buffer(bytes)) => {
            let spec = buffer_spec(name, bytes, decided);
            // SAFETY: as for an image.
            let object =
                unsafe { BufferObject::place(&spec, heaps[place.heap].clone(), place.offset) }?;
            Backing::Buffer { object, offset: 0, bytes }
        }
        _ => Backing::None,
    })
}
