//! The Vulkan object behind each declared resource.

use std::sync::{Arc, Mutex};

use crate::device::{Allocation, Gpu, MemoryLocation, Owned};
use crate::error::Result;
use crate::graph::{ImageDesc, State};
use crate::plan::{Memory, Plan, ResourceIndex, ResourceKind, ResourcePlan};
use crate::resource::{BufferObject, BufferRange, BufferSpec, ImageObject, ImageSpec, Structure};

/// The object behind a declared resource.
#[derive(Clone, Default)]
pub(crate) enum Backing {
    #[default]
    None,
    Image(Arc<ImageObject>),
    Buffer {
        object: Arc<BufferObject>,
        offset: u64,
        bytes: u64,
    },
    Structure(Arc<Structure>),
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
            Self::Structure(own) => {
                Some(BufferRange { raw: own.buffer.raw, offset: 0, bytes: own.buffer.bytes })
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
            Self::Structure(own) => [own.buffer.id, 0, 0],
            Self::Buffer { object, offset, bytes } => [object.id, *offset, *bytes],
        }
    }

    pub fn state(&self) -> Option<&Mutex<State>> {
        match self {
            Self::None => None,
            Self::Image(image) => Some(&image.state),
            Self::Structure(own) => Some(&own.buffer.state),
            Self::Buffer { object, .. } => Some(&object.state),
        }
    }
}

/// A resource whose object can differ from frame to frame under one plan.
pub(crate) struct External {
    pub resource: ResourceIndex,
    pub backing: Backing,
    /// The state found in it when it was imported, if its state is tracked.
    pub seen: Option<State>,
}

pub(super) fn image_spec<'a>(
    gpu: &'a Gpu,
    name: &'a str,
    desc: ImageDesc,
    plan: &ResourcePlan,
) -> ImageSpec<'a> {
    ImageSpec { name, desc, usage: plan.image_usage, families: families(gpu, plan) }
}

pub(super) fn buffer_spec<'a>(
    gpu: &'a Gpu,
    name: &'a str,
    bytes: u64,
    plan: &ResourcePlan,
) -> BufferSpec<'a> {
    BufferSpec { name, bytes, usage: plan.buffer_usage, families: families(gpu, plan) }
}

fn families<'a>(gpu: &'a Gpu, plan: &ResourcePlan) -> &'a [u32] {
    if plan.shared { gpu.sharing_families() } else { &[] }
}

pub(super) fn create_backing(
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
            &image_spec(gpu, name, desc, decided),
            MemoryLocation::Lazy,
        )?),
        (Memory::Heap(place), ResourceKind::Image(desc)) => {
            let spec = image_spec(gpu, name, desc, decided);
            // SAFETY: the compiler placed it by the requirements of this same spec.
            Backing::Image(unsafe {
                ImageObject::place(&spec, heaps[place.heap].clone(), place.offset)
            }?)
        }
        (Memory::Heap(place), ResourceKind::Buffer(bytes)) => {
            let spec = buffer_spec(gpu, name, bytes, decided);
            // SAFETY: as for an image.
            let object =
                unsafe { BufferObject::place(&spec, heaps[place.heap].clone(), place.offset) }?;
            Backing::Buffer { object, offset: 0, bytes }
        }
        _ => Backing::None,
    })
}
