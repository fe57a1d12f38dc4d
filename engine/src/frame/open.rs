//! The frame being declared, recorded or submitted, and the objects that it brings in.

use std::sync::Arc;

use ash::vk;
use foldhash::HashMap;

use crate::bind::{Backing, External};
use crate::device::{Gpu, Ticket};
use crate::error::Error;
use crate::graph::{AccelerationStructureId, BufferId, Graph, Handle, ImageId, State};
use crate::lock::lock;
use crate::plan::{Import, Origin, ResourceIndex};
use crate::record::Piece;
use crate::resource::{BufferObject, ImageObject, Structure};

/// The frame being declared, recorded or submitted. Its memory serves frame after frame.
#[derive(Default)]
pub(super) struct OpenFrame {
    /// `None` between frames.
    pub ticket: Option<Ticket>,
    pub slot: usize,
    pub graph: Graph,
    pub externals: Vec<External>,
    /// The handles of what has been imported, by object id.
    pub imported: HashMap<u64, Handle>,
    pub pieces: Vec<Piece>,
    /// The primary command buffers in the order submitted, and the batch of each.
    pub primaries: Vec<vk::CommandBuffer>,
    pub batches: Vec<usize>,
    pub submit_infos: Vec<vk::CommandBufferSubmitInfo<'static>>,
    /// The first of `primaries` that must wait for a window's image.
    pub first_to_wait: Option<usize>,
    pub semaphores: Semaphores,
    /// The timeline value of each batch that has been submitted.
    pub signalled: Vec<u64>,
    /// The last of the device's uploads that it carries.
    pub last_upload: u64,
}

/// The semaphores of a frame's submissions, apart from the timelines.
#[derive(Default)]
pub(super) struct Semaphores {
    pub frame_waits: Vec<vk::SemaphoreSubmitInfo<'static>>,
    pub frame_signals: Vec<vk::SemaphoreSubmitInfo<'static>>,
    /// One for each window.
    pub acquires: Vec<vk::SemaphoreSubmitInfo<'static>>,
    /// Room for all that one batch waits for, and all that it signals.
    pub batch: [Vec<vk::SemaphoreSubmitInfo<'static>>; 2],
}

impl OpenFrame {
    /// `states` holds the state that was found in the image, and the one that the frame assumes.
    pub fn import_image(
        &mut self,
        gpu: &Gpu,
        name: &str,
        image: &Arc<ImageObject>,
        states: Option<(State, State)>,
    ) -> ImageId {
        let origin = origin(states.map(|states| states.1), image.usage.as_raw());
        let external = || (Backing::Image(image.clone()), states.map(|states| states.0));
        ImageId(self.import(gpu, name, &image.gpu, image.id, external, |graph| {
            graph.add_image(name, image.desc, origin).0
        }))
    }

    pub fn import_buffer(
        &mut self,
        gpu: &Gpu,
        name: &str,
        buffer: &Arc<BufferObject>,
        state: Option<State>,
    ) -> BufferId {
        let (origin, bytes) = (origin(state, buffer.usage.as_raw()), buffer.bytes);
        let external = || (Backing::Buffer { object: buffer.clone(), offset: 0, bytes }, state);
        BufferId(self.import(gpu, name, &buffer.gpu, buffer.id, external, |graph| {
            graph.add_buffer(name, bytes, origin).0
        }))
    }

    pub fn import_structure(
        &mut self,
        gpu: &Gpu,
        name: &str,
        structure: &Arc<Structure>,
    ) -> AccelerationStructureId {
        let buffer = &structure.buffer;
        let state = Some(*lock(&buffer.state));
        let external = || (Backing::Structure(structure.clone()), state);
        AccelerationStructureId(self.import(gpu, name, &buffer.gpu, buffer.id, external, |graph| {
            graph.add_structure(
                name,
                structure.recipe.is_top(),
                origin(state, buffer.usage.as_raw()),
            )
        }))
    }

    fn import(
        &mut self,
        gpu: &Gpu,
        name: &str,
        owner: &Gpu,
        id: u64,
        external: impl FnOnce() -> (Backing, Option<State>),
        declare: impl FnOnce(&mut Graph) -> Handle,
    ) -> Handle {
        if let Err(problem) = gpu.owns(owner) {
            self.graph.fail(Error::from(problem).on_resource(name));
            return declare(&mut self.graph);
        }
        *self.imported.entry(id).or_insert_with(|| {
            let (backing, seen) = external();
            self.externals.push(External { resource: next_resource(&self.graph), backing, seen });
            declare(&mut self.graph)
        })
    }

    /// Backs the resource that is declared next with an object whose state is not tracked.
    pub fn back_next(&mut self, backing: Backing) -> ResourceIndex {
        let resource = next_resource(&self.graph);
        self.externals.push(External { resource, backing, seen: None });
        resource
    }
}

fn origin(start: Option<State>, usage: u32) -> Origin {
    start.map_or(Origin::Constant, |start| Origin::Imported(Import { start, end: None, usage }))
}

fn next_resource(graph: &Graph) -> ResourceIndex {
    ResourceIndex(graph.declaration.resources.len() as u32)
}
