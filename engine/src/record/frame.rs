//! Declaring a frame that will run.

use std::sync::Arc;

use bumpalo::Bump;
use bytemuck::NoUninit;

use super::bound::{Backing, External};
use super::job::{FramePass, Jobs};
use super::renderer::{Engine, Guard};
use crate::device::buffer::BufferObject;
use crate::device::gpu::Gpu;
use crate::device::image::ImageObject;
use crate::device::{Buffer, Device, Image, StaticBuffer, Texture};
use crate::error::{Error, Result};
use crate::graph::{
    BufferId, Compute, Graph, Handle, ImageDesc, ImageId, PassBuilder, Raster, State,
    TransferBuilder,
};
use crate::plan::{Import, Origin, ResourceIndex};

/// One frame, being declared. It gives the result of running its passes one at a time, in the
/// order declared.
///
/// Declaring never fails on the spot. The first mistake is kept, and [`Frame::submit`] returns it.
/// A frame that fails, or is dropped, has no effect.
///
/// Callbacks and draw lists are borrowed until the frame is recorded, so what they borrow must be
/// declared before the frame, or moved into them.
#[must_use = "a frame does nothing until it is submitted"]
pub struct Frame<'a> {
    pub(super) jobs: Jobs<'a>,
    pub(super) guard: Guard<'a>,
}

crate::device::opaque_debug!(Frame<'_>);

impl<'a> Frame<'a> {
    pub(super) fn new(engine: &'a mut Engine, arena: &'a Bump) -> Self {
        let jobs = Jobs::new(arena, engine.open.graph.declaration.passes.len());
        engine.open.graph.clear();
        Self { jobs, guard: Guard(engine) }
    }

    #[inline]
    pub(super) fn graph(&mut self) -> &mut Graph {
        &mut self.guard.0.open.graph
    }

    /// The device.
    pub fn device(&self) -> &Device {
        &self.guard.0.device
    }

    /// Declares an image that lives for this frame only.
    #[inline]
    pub fn image(&mut self, name: &str, desc: ImageDesc) -> ImageId {
        self.graph().image(name, desc)
    }

    /// Declares a buffer that lives for this frame only.
    pub fn buffer(&mut self, name: &str, bytes: u64) -> BufferId {
        self.graph().buffer(name, bytes)
    }

    /// The description of an image of this frame.
    ///
    /// # Errors
    /// If the handle is of another frame.
    pub fn image_desc(&self, image: ImageId) -> Result<ImageDesc> {
        self.guard.0.open.graph.image_desc(image)
    }

    /// Brings in an image that outlives the frame. Whatever passes write to it is kept.
    /// Importing it again gives the same handle.
    pub fn import_image(&mut self, name: &str, image: &Image) -> ImageId {
        let state = image.state();
        self.add_image(name, &image.0, Some((state, state)))
    }

    /// Brings in a buffer that outlives the frame. Whatever passes write to it is kept.
    /// Importing it again gives the same handle.
    pub fn import_buffer(&mut self, name: &str, buffer: &Buffer) -> BufferId {
        self.add_buffer(name, &buffer.0, Some(buffer.state()))
    }

    /// Brings in a texture, to be sampled through the graph's descriptor set.
    pub fn import_texture(&mut self, name: &str, texture: &Texture) -> ImageId {
        self.add_image(name, &texture.0, None)
    }

    /// Brings in a static buffer, to be read through the graph's descriptor set or copied from.
    pub fn import_static_buffer(&mut self, name: &str, buffer: &StaticBuffer) -> BufferId {
        self.add_buffer(name, &buffer.0, None)
    }

    /// Copies `data` into a read-only buffer for this frame: uniforms, lights, vertices, or the
    /// source of a copy. An empty slice gives four zero bytes, as Vulkan has no empty buffer.
    pub fn upload<T: NoUninit>(&mut self, name: &str, data: &[T]) -> BufferId {
        let data =
            Some(bytemuck::cast_slice(data)).filter(|data| !data.is_empty()).unwrap_or(&[0u8; 4]);
        let Engine { device, slots, open, .. } = &mut *self.guard.0;
        let (resource, bytes) = (next_resource(&open.graph), data.len() as u64);
        match slots[open.slot].ring.push(&device.gpu, data) {
            Ok((object, offset)) => {
                let backing = Backing::Buffer { object, offset, bytes };
                open.externals.push(External { resource, backing, seen: None });
            }
            Err(error) => open.graph.fail(error.on_resource(name)),
        }
        open.graph.add_buffer(name, bytes, Origin::Constant)
    }

    /// Declares a pass that draws.
    #[inline]
    pub fn raster(&mut self, name: &str) -> PassBuilder<'_, Raster, FramePass<'_, 'a>> {
        PassBuilder::raster(&mut self.guard.0.open.graph, name, FramePass(&mut self.jobs))
    }

    /// Declares a pass that dispatches.
    pub fn compute(&mut self, name: &str) -> PassBuilder<'_, Compute, FramePass<'_, 'a>> {
        PassBuilder::compute(&mut self.guard.0.open.graph, name, FramePass(&mut self.jobs))
    }

    /// Declares a copy, blit or clear.
    pub fn transfer<'f>(&'f mut self, name: &'f str) -> TransferBuilder<'f> {
        self.graph().transfer(name)
    }

    /// `states` holds the state that was found in the image, and the one that the frame assumes.
    pub(super) fn add_image(
        &mut self,
        name: &str,
        image: &Arc<ImageObject>,
        states: Option<(State, State)>,
    ) -> ImageId {
        let origin = origin(states.map(|states| states.1), image.usage.as_raw());
        let external = || (Backing::Image(image.clone()), states.map(|states| states.0));
        ImageId(self.add_external(name, &image.gpu, image.id, external, |graph| {
            graph.add_image(name, image.desc, origin).0
        }))
    }

    pub(super) fn add_buffer(
        &mut self,
        name: &str,
        buffer: &Arc<BufferObject>,
        state: Option<State>,
    ) -> BufferId {
        let (origin, bytes) = (origin(state, buffer.usage.as_raw()), buffer.bytes);
        let external = || (Backing::Buffer { object: buffer.clone(), offset: 0, bytes }, state);
        BufferId(self.add_external(name, &buffer.gpu, buffer.id, external, |graph| {
            graph.add_buffer(name, bytes, origin).0
        }))
    }

    fn add_external(
        &mut self,
        name: &str,
        owner: &Gpu,
        id: u64,
        external: impl FnOnce() -> (Backing, Option<State>),
        declare: impl FnOnce(&mut Graph) -> Handle,
    ) -> Handle {
        let Engine { device, open, .. } = &mut *self.guard.0;
        if let Err(problem) = device.gpu.owns(owner) {
            open.graph.fail(Error::from(problem).on_resource(name));
            return declare(&mut open.graph);
        }
        *open.imported.entry(id).or_insert_with(|| {
            let (backing, seen) = external();
            open.externals.push(External { resource: next_resource(&open.graph), backing, seen });
            declare(&mut open.graph)
        })
    }
}

fn origin(start: Option<State>, usage: u32) -> Origin {
    start.map_or(Origin::Constant, |start| Origin::Imported(Import { start, end: None, usage }))
}

fn next_resource(graph: &Graph) -> ResourceIndex {
    ResourceIndex(graph.declaration.resources.len() as u32)
}
