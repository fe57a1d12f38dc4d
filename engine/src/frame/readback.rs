//! Reading results on the CPU without stalling.

use std::sync::{Arc, Mutex};

use ash::vk;
use foldhash::HashMap;

use super::open::OpenFrame;
use crate::bind::Backing;
use crate::device::{Gpu, MemoryLocation, Progress, Ticket};
use crate::error::{Problem, Result};
use crate::graph::{BufferId, State, TransferBuilder};
use crate::lock::lock;
use crate::opaque::opaque_debug;
use crate::plan::{Import, Origin};
use crate::resource::{BufferObject, BufferSpec, IDLE_FRAMES};

/// Bytes that a frame copies for the CPU. They can be read once that frame has finished.
pub struct Readback {
    /// `None` if declaring it was a mistake.
    target: Option<Arc<Target>>,
    bytes: usize,
}

opaque_debug!(Readback);

struct Target {
    buffer: Arc<BufferObject>,
    /// Of the frame that fills it, once that is submitted.
    ticket: Mutex<Option<Ticket>>,
}

impl Readback {
    /// The bytes, if the frame has finished. This never waits.
    ///
    /// # Errors
    /// If the frame has not been submitted, or the device is lost.
    pub fn poll(&self) -> Result<Option<&[u8]>> {
        let (buffer, ticket) = self.submitted()?;
        buffer.gpu.collect()?;
        // SAFETY: the GPU has written the bytes and made them visible, and the buffer is not
        // used again while this holds it.
        let bytes = || unsafe { std::slice::from_raw_parts(buffer.mapped(), self.bytes) };
        Ok((buffer.gpu.progress(ticket) == Progress::Finished).then(bytes))
    }

    /// Waits for that frame alone, and returns the bytes.
    ///
    /// # Errors
    /// If the frame has not been submitted, or the host submitted it and has not reported it
    /// finished, or the device is lost.
    pub fn wait(&self) -> Result<&[u8]> {
        let (buffer, ticket) = self.submitted()?;
        if let Progress::Submitted(value) = buffer.gpu.progress(ticket) {
            buffer.gpu.wait_for(value)?;
        }
        let rule = "the host submitted this read-back's frame, so it must report it finished first";
        self.poll()?.ok_or_else(|| Problem::BrokenRule { rule }.into())
    }

    fn submitted(&self) -> Result<(&BufferObject, Ticket), Problem> {
        let submitted = self
            .target
            .as_ref()
            .and_then(|target| Some((&*target.buffer, (*lock(&target.ticket))?)));
        submitted.ok_or(Problem::BrokenRule {
            rule: "a read-back holds nothing unless its frame has been submitted",
        })
    }
}

/// Buffers are reused once their [`Readback`] is dropped, and freed when long unused.
#[derive(Default)]
pub(super) struct Readbacks {
    /// Those that a frame or a [`Readback`] held when they were last looked at.
    held: Vec<Pooled>,
    /// By size.
    free: HashMap<u64, Vec<Pooled>>,
    open: Vec<Arc<Target>>,
    /// Whether the open frame has already dropped the spare buffers of earlier ones.
    has_dropped_spares: bool,
}

struct Pooled {
    target: Arc<Target>,
    /// The number of the last frame that used it.
    frame: u64,
}

/// Rounds up by an eighth at most, so that few sizes have to be searched.
fn size_class(bytes: u64) -> u64 {
    bytes.next_multiple_of((bytes.next_power_of_two() / 16).max(16))
}

impl Readbacks {
    /// Declares a buffer of `bytes` for the CPU, and lets `copy` declare the transfer into it.
    #[track_caller]
    pub fn declare(
        &mut self,
        gpu: &Arc<Gpu>,
        open: &mut OpenFrame,
        frame: u64,
        bytes: Result<u64>,
        copy: impl FnOnce(TransferBuilder<'_>, BufferId),
    ) -> Readback {
        let taken = bytes.and_then(|bytes| Ok((self.take(gpu, bytes, frame)?, bytes)));
        let Ok((target, bytes)) = taken.map_err(|error| open.graph.fail(error.in_pass(NAME)))
        else {
            return Readback { target: None, bytes: 0 };
        };
        open.back_next(Backing::Buffer { object: target.buffer.clone(), offset: 0, bytes });
        let import =
            Import { start: State::UNUSED, end: Some(State::HOST_READ), usage: USAGE.as_raw() };
        let to = open.graph.add_buffer(NAME, bytes, Origin::Imported(import));
        copy(open.graph.transfer(NAME), to);
        Readback { target: Some(target), bytes: bytes as usize }
    }

    fn take(&mut self, gpu: &Arc<Gpu>, bytes: u64, frame: u64) -> Result<Arc<Target>> {
        if self.open.is_empty() {
            self.reclaim(gpu);
        }
        let class = size_class(bytes);
        let sizes = std::iter::successors(Some(class), |size| Some(size_class(size + 1)));
        let mut fitting = sizes.take_while(|&size| size < 2 * class);
        let target = match fitting.find_map(|size| self.free.get_mut(&size)?.pop()) {
            Some(pooled) => pooled.target,
            None => {
                // Sizes have changed, so the spare buffers of earlier frames are unlikely to fit again.
                if !std::mem::replace(&mut self.has_dropped_spares, true) {
                    self.drop_free(frame, SPARE_FRAMES);
                }
                let bytes = class.min(gpu.info.max_buffer_bytes).max(bytes);
                let spec = BufferSpec { name: NAME, bytes, usage: USAGE, families: &[] };
                let buffer = BufferObject::allocate(gpu, &spec, MemoryLocation::Readback)?;
                Arc::new(Target { buffer, ticket: Mutex::default() })
            }
        };
        *lock(&target.ticket) = None;
        self.held.push(Pooled { target: target.clone(), frame });
        self.open.push(target.clone());
        Ok(target)
    }

    fn reclaim(&mut self, gpu: &Gpu) {
        let is_free = |Pooled { target, .. }: &mut Pooled| {
            Arc::strong_count(target) == 1
                && lock(&target.ticket).is_none_or(|t| gpu.progress(t) == Progress::Finished)
        };
        for pooled in self.held.extract_if(.., is_free) {
            self.free.entry(pooled.target.buffer.bytes).or_default().push(pooled);
        }
    }

    fn drop_free(&mut self, frame: u64, unused_for: u64) {
        for pool in self.free.values_mut() {
            pool.retain(|pooled| frame - pooled.frame <= unused_for);
        }
    }

    pub fn close(&mut self, submitted: Option<Ticket>) {
        self.has_dropped_spares = false;
        self.open.drain(..).for_each(|target| *lock(&target.ticket) = submitted);
    }

    pub fn trim(&mut self, frame: u64) {
        self.held.retain(|pooled| frame - pooled.frame <= IDLE_FRAMES);
        self.drop_free(frame, IDLE_FRAMES);
    }
}

const USAGE: vk::BufferUsageFlags = vk::BufferUsageFlags::TRANSFER_DST;
/// A free buffer this recently used survives a request that it does not fit.
const SPARE_FRAMES: u64 = 8;

const NAME: &str = "read-back";
