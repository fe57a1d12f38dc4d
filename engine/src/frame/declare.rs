//! Declaring a frame that will run.

use bumpalo::Bump;
use bytemuck::NoUninit;

use super::history::{BufferHistory, Handles, History, HistoryPair};
use super::open::OpenFrame;
use super::pass_builder::FramePass;
use super::readback::Readback;
use super::state::{Guard, RendererState};
use crate::bind::Backing;
use crate::device::Gpu;
use crate::error::{Error, Result};
use crate::graph::{
    BufferId, Compute, Graph, ImageDesc, ImageId, PassBuilder, Raster, Reach, Region, Subimage,
    TransferBuilder,
};
use crate::opaque::opaque_debug;
use crate::plan::{Origin, ResourceKind};
use crate::record::PassBodies;
#[cfg(feature = "window")]
use crate::resource::window::Swapchain;
use crate::resource::{Buffer, Device, Image, StaticBuffer, Texture};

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
    pub(super) bodies: PassBodies<'a>,
    pub(super) guard: Guard<'a>,
}

opaque_debug!(Frame<'_>);

impl<'a> Frame<'a> {
    pub(super) fn new(state: &'a mut RendererState, arena: &'a Bump) -> Self {
        let bodies = PassBodies::new(arena, state.open.graph.declaration.passes.len());
        state.open.graph.clear();
        Self { bodies, guard: Guard(state) }
    }

    #[inline]
    pub(super) fn graph(&mut self) -> &mut Graph {
        &mut self.guard.0.open.graph
    }

    fn with_open<T>(&mut self, import: impl FnOnce(&mut OpenFrame, &Gpu) -> T) -> T {
        let RendererState { device, open, .. } = &mut *self.guard.0;
        import(open, &device.gpu)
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
        self.with_open(|open, gpu| open.import_image(gpu, name, &image.0, Some((state, state))))
    }

    /// Brings in a buffer that outlives the frame. Whatever passes write to it is kept.
    /// Importing it again gives the same handle.
    pub fn import_buffer(&mut self, name: &str, buffer: &Buffer) -> BufferId {
        self.with_open(|open, gpu| open.import_buffer(gpu, name, &buffer.0, Some(buffer.state())))
    }

    /// Brings in a texture, to be sampled through the graph's descriptor set.
    pub fn import_texture(&mut self, name: &str, texture: &Texture) -> ImageId {
        self.with_open(|open, gpu| open.import_image(gpu, name, &texture.0, None))
    }

    /// Brings in a static buffer, to be read through the graph's descriptor set or copied from.
    pub fn import_static_buffer(&mut self, name: &str, buffer: &StaticBuffer) -> BufferId {
        self.with_open(|open, gpu| open.import_buffer(gpu, name, &buffer.0, None))
    }

    /// Copies `data` into a read-only buffer for this frame: uniforms, lights, vertices, or the
    /// source of a copy. An empty slice gives four zero bytes, as Vulkan has no empty buffer.
    pub fn upload<T: NoUninit>(&mut self, name: &str, data: &[T]) -> BufferId {
        let data =
            Some(bytemuck::cast_slice(data)).filter(|data| !data.is_empty()).unwrap_or(&[0u8; 4]);
        let RendererState { device, slots, open, .. } = &mut *self.guard.0;
        let bytes = data.len() as u64;
        match slots[open.slot].ring.push(&device.gpu, data) {
            Ok((object, offset)) => _ = open.back_next(Backing::Buffer { object, offset, bytes }),
            Err(error) => open.graph.fail(error.on_resource(name)),
        }
        open.graph.add_buffer(name, bytes, Origin::Constant)
    }

    /// Declares an image that is written in this frame and read in the next.
    ///
    /// The history is invalid in its first frame, after a change of size or format, and after any
    /// submitted frame that did not write it. Asking again for one name gives the same pair.
    ///
    /// ```
    /// # use framefuse::*;
    /// # fn blend<'a>(frame: &mut Frame<'a>, taa: &'a RasterPipeline, lit: ImageId) -> Result<()> {
    /// let history = frame.history("taa", frame.image_desc(lit)?);
    /// let weight: f32 = if history.valid { 0.9 } else { 0.0 };
    /// let pass = frame.raster("taa").input(0, lit).sampled(1, history.previous, Sampler::LINEAR);
    /// pass.color(0, history.current).fullscreen(taa, &weight);
    /// # Ok(()) }
    /// ```
    pub fn history(&mut self, name: &str, desc: ImageDesc) -> History {
        let pair = self.guard.0.histories.named(name);
        self.history_in(&pair, name, desc)
    }

    /// Like [`history`](Self::history), for a view that not every frame draws, such as one of two
    /// windows. The images are kept in `pair` until that is dropped or `desc` changes, and frames
    /// that do not declare it leave it as it is.
    pub fn history_in(&mut self, pair: &HistoryPair, name: &str, desc: ImageDesc) -> History {
        let ([previous, current], valid) =
            self.declare_history(pair, name, ResourceKind::Image(desc));
        History { previous: ImageId(previous), current: ImageId(current), valid }
    }

    /// Like [`history`](Self::history), for a buffer, such as that of particles. Its size is rounded up to
    /// a multiple of four bytes.
    pub fn buffer_history(&mut self, name: &str, bytes: u64) -> BufferHistory {
        let pair = self.guard.0.histories.named(name);
        self.buffer_history_in(&pair, name, bytes)
    }

    /// Like [`history_in`](Self::history_in), for a buffer.
    pub fn buffer_history_in(
        &mut self,
        pair: &HistoryPair,
        name: &str,
        bytes: u64,
    ) -> BufferHistory {
        let kind = ResourceKind::Buffer(bytes.checked_next_multiple_of(4).unwrap_or(bytes));
        let ([previous, current], valid) = self.declare_history(pair, name, kind);
        BufferHistory { previous: BufferId(previous), current: BufferId(current), valid }
    }

    fn declare_history(&mut self, pair: &HistoryPair, name: &str, kind: ResourceKind) -> Handles {
        let RendererState { device, histories, open, .. } = &mut *self.guard.0;
        histories.declare(device, open, pair, name, kind).unwrap_or_else(|error| {
            open.graph.fail(error.on_resource(name));
            let stand_in = match kind {
                ResourceKind::Image(desc) => open.graph.image(name, desc).0,
                _ => open.graph.buffer(name, 4).0,
            };
            ([stand_in; 2], false)
        })
    }

    /// Waits for the window's next image, which holds nothing yet. Submitting the frame presents
    /// it. [`image_desc`](Self::image_desc) gives its size and format.
    ///
    /// It is `None` while the window has no area. If the frame is abandoned, the next one gets
    /// the same image.
    ///
    /// # Errors
    /// If the surface or the device is lost, memory runs out, or the swapchain is another device's.
    #[cfg(feature = "window")]
    pub fn acquire<W>(&mut self, swapchain: &'a mut Swapchain<W>) -> Result<Option<ImageId>> {
        let RendererState { device, presents, open, .. } = &mut *self.guard.0;
        presents.acquire(&device.gpu, open, swapchain)
    }

    /// Names the file and the line that reports give for the passes declared from now on in this frame,
    /// in place of the Rust code that declares them: for a script, or a binding to another language. An
    /// empty `file` names none. It never causes a new plan.
    pub fn set_source(&mut self, file: &str, line: u32) {
        self.graph().set_source(file, line);
    }

    /// Declares a pass that draws.
    #[inline]
    #[track_caller]
    pub fn raster(&mut self, name: &str) -> PassBuilder<'_, Raster, FramePass<'_, 'a>> {
        PassBuilder::raster(&mut self.guard.0.open.graph, name, FramePass(&mut self.bodies))
    }

    /// Declares a pass that dispatches.
    #[track_caller]
    pub fn compute(&mut self, name: &str) -> PassBuilder<'_, Compute, FramePass<'_, 'a>> {
        PassBuilder::compute(&mut self.guard.0.open.graph, name, FramePass(&mut self.bodies))
    }

    /// Declares a copy, blit or clear.
    #[track_caller]
    pub fn transfer<'f>(&'f mut self, name: &'f str) -> TransferBuilder<'f> {
        self.graph().transfer(name)
    }

    /// Copies an image for the CPU, as it is at this point of the frame. The texels are tightly
    /// packed: mip after mip, and within a mip layer after layer.
    #[track_caller]
    pub fn read_image(&mut self, image: impl Into<Subimage>) -> Readback {
        let image = image.into();
        let bytes = self.image_desc(image.image).and_then(|desc| {
            desc.check()?;
            Ok(desc.packed_bytes(&image.select(&desc, Reach::ONE_ASPECT)?))
        });
        self.read_back(bytes, |copy, to| copy.copy_image_to_buffer(image, to))
    }

    /// Like [`read_image`](Self::read_image), for a region of one mip, such as the pixel under the mouse.
    #[track_caller]
    pub fn read_region(&mut self, image: impl Into<Subimage>, region: Region) -> Readback {
        let image = image.into();
        let bytes = self.image_desc(image.image).and_then(|desc| {
            desc.check()?;
            let range = image.select(&desc, Reach::ONE_OF_EACH)?;
            region.check_copy(&desc, range.first_mip)?;
            Ok(region.packed_bytes(desc.format, range))
        });
        self.read_back(bytes, |copy, to| copy.copy_regions_to_buffer(image, to, &[(0, region)]))
    }

    /// Copies a buffer for the CPU, as it is at this point of the frame.
    #[track_caller]
    pub fn read_buffer(&mut self, buffer: BufferId) -> Readback {
        let graph = self.graph();
        let bytes = graph.resolve(buffer.0).map(|buffer| graph.buffer_bytes(buffer));
        self.read_back(bytes.map_err(Error::from), |copy, to| copy.copy_buffer(buffer, to))
    }

    #[track_caller]
    fn read_back(
        &mut self,
        bytes: Result<u64>,
        copy: impl FnOnce(TransferBuilder<'_>, BufferId),
    ) -> Readback {
        let RendererState { device, readbacks, open, frames, .. } = &mut *self.guard.0;
        readbacks.declare(&device.gpu, open, *frames, bytes, copy)
    }
}
