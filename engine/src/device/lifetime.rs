//! Destroying Vulkan objects once no frame can be using them.
//!
//! Each frame holds a ticket from its beginning until the GPU has finished it. A dropped object
//! waits for every ticket that existed when it was dropped.

use std::collections::VecDeque;
use std::ops::Deref;
use std::sync::{Arc, Mutex};

use ash::vk;

use super::allocator::Allocation;
use super::gpu::Gpu;
use super::lock;
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Ticket(u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Progress {
    /// Being declared or recorded, or in the host's hands.
    Open,
    /// Finished once the graphics timeline reaches this value.
    Submitted(u64),
    Finished,
}

#[derive(Default)]
pub(super) struct Lifetimes {
    /// The number of the first of `tickets`. All earlier ones have finished.
    oldest: u64,
    tickets: VecDeque<Progress>,
    /// Each with the number of the first ticket that cannot have used it.
    garbage: VecDeque<(u64, Garbage)>,
}

pub(crate) type FreeSets = Arc<Mutex<Vec<vk::DescriptorSet>>>;

macro_rules! garbage {
    ($($kind:ident($handle:ty) => |$gpu:ident, $item:ident| $destroy:expr,)*) => {
        pub(crate) enum Garbage {
            $($kind($handle),)*
        }

        $(impl From<$handle> for Garbage {
            fn from(handle: $handle) -> Self {
                Self::$kind(handle)
            }
        })*

        impl Garbage {
            /// # Safety
            /// It belongs to `gpu`, and nothing uses it.
            #[allow(unused_unsafe, unused_variables, reason = "not every kind calls Vulkan")]
            unsafe fn destroy(self, gpu: &Gpu) {
                match self {
                    // SAFETY: the caller's promise.
                    $(Self::$kind($item) => { let $gpu = gpu; unsafe { $destroy } })*
                }
            }
        }
    };
}

garbage! {
    Image(vk::Image) => |gpu, image| gpu.raw.destroy_image(image, None),
    View(vk::ImageView) => |gpu, view| gpu.raw.destroy_image_view(view, None),
    Buffer(vk::Buffer) => |gpu, buffer| gpu.raw.destroy_buffer(buffer, None),
    Memory(Allocation) => |gpu, memory| gpu.allocator.free(memory),
    Pipeline(vk::Pipeline) => |gpu, pipeline| gpu.raw.destroy_pipeline(pipeline, None),
    Shader(vk::ShaderEXT) => |gpu, shader| gpu.dynamic.destroy_shader(shader, None),
    Layout(vk::PipelineLayout) => |gpu, layout| gpu.raw.destroy_pipeline_layout(layout, None),
    SetLayout(vk::DescriptorSetLayout) => |gpu, layout| gpu.raw.destroy_descriptor_set_layout(layout, None),
    SetPool(vk::DescriptorPool) => |gpu, pool| gpu.raw.destroy_descriptor_pool(pool, None),
    Set((FreeSets, vk::DescriptorSet)) => |gpu, set| lock(&set.0).push(set.1),
    Commands(vk::CommandPool) => |gpu, pool| gpu.raw.destroy_command_pool(pool, None),
    Semaphore(vk::Semaphore) => |gpu, semaphore| gpu.raw.destroy_semaphore(semaphore, None),
    Queries(vk::QueryPool) => |gpu, pool| gpu.raw.destroy_query_pool(pool, None),
}

/// A handle that is retired when this is dropped.
pub(crate) struct Owned<H: Copy + Into<Garbage>> {
    pub gpu: Arc<Gpu>,
    handle: H,
}

impl<H: Copy + Into<Garbage>> Owned<H> {
    /// # Safety
    /// `handle` belongs to `gpu`, nothing else destroys it, and only frames use it on the GPU.
    pub unsafe fn new(gpu: &Arc<Gpu>, handle: H) -> Self {
        Self { gpu: gpu.clone(), handle }
    }

    /// Takes the outcome of the Vulkan call named `call`.
    ///
    /// # Safety
    /// As for [`Owned::new`].
    pub unsafe fn created(
        gpu: &Arc<Gpu>,
        call: &'static str,
        outcome: Result<H, vk::Result>,
    ) -> Result<Self> {
        // SAFETY: the caller's promise.
        Ok(unsafe { Self::new(gpu, outcome.map_err(Error::from_call(call))?) })
    }
}

impl<H: Copy + Into<Garbage>> Deref for Owned<H> {
    type Target = H;

    #[inline]
    fn deref(&self) -> &H {
        &self.handle
    }
}

impl<H: Copy + Into<Garbage>> Drop for Owned<H> {
    fn drop(&mut self) {
        // SAFETY: promised when this was made.
        unsafe { self.gpu.retire(self.handle.into()) }
    }
}

impl Gpu {
    /// Destroys an object as soon as the frames now under way have finished.
    ///
    /// # Safety
    /// It belongs to this device, and no frame that begins later will use it.
    pub unsafe fn retire(&self, garbage: Garbage) {
        let mut lifetimes = lock(&self.lifetimes);
        let next_ticket = lifetimes.oldest + lifetimes.tickets.len() as u64;
        lifetimes.garbage.push_back((next_ticket, garbage));
        self.sweep(&mut lifetimes);
    }

    pub fn open_ticket(&self) -> Ticket {
        let mut lifetimes = lock(&self.lifetimes);
        lifetimes.tickets.push_back(Progress::Open);
        Ticket(lifetimes.oldest + lifetimes.tickets.len() as u64 - 1)
    }

    /// # Safety
    /// The GPU does not run the ticket's frame beyond the point given.
    pub unsafe fn set_progress(&self, ticket: Ticket, progress: Progress) {
        let mut lifetimes = lock(&self.lifetimes);
        if let Some(position) = ticket.0.checked_sub(lifetimes.oldest) {
            lifetimes.tickets[position as usize] = progress;
        }
        self.sweep(&mut lifetimes);
    }

    pub fn has_open_frame(&self) -> bool {
        lock(&self.lifetimes).tickets.contains(&Progress::Open)
    }

    pub(super) fn has_garbage(&self) -> bool {
        !lock(&self.lifetimes).garbage.is_empty()
    }

    /// As of the last [`collect`](Self::collect).
    pub fn progress(&self, ticket: Ticket) -> Progress {
        let lifetimes = lock(&self.lifetimes);
        let position = ticket.0.checked_sub(lifetimes.oldest);
        position.map_or(Progress::Finished, |position| lifetimes.tickets[position as usize])
    }

    /// The value of the graphics timeline.
    pub fn reached(&self) -> Result<u64> {
        let value = |timeline| {
            // SAFETY: it is a timeline semaphore of this device.
            unsafe { self.raw.get_semaphore_counter_value(timeline) }
                .map_err(Error::from_call("vkGetSemaphoreCounterValue"))
        };
        let reached = value(self.timelines[0])?;
        if self.profile.workarounds.compute_timeline_needs_reading
            && self.queues[0] != self.queues[1]
        {
            value(self.timelines[1])?;
        }
        Ok(reached)
    }

    /// Asks the GPU how far it is, and destroys what is no longer needed.
    pub fn collect(&self) -> Result<()> {
        let reached = self.reached()?;
        let mut lifetimes = lock(&self.lifetimes);
        for progress in &mut lifetimes.tickets {
            if matches!(*progress, Progress::Submitted(value) if value <= reached) {
                *progress = Progress::Finished;
            }
        }
        self.sweep(&mut lifetimes);
        Ok(())
    }

    /// For the device's last moment, when nothing is running.
    pub(super) fn destroy_all_garbage(&mut self) {
        let mut lifetimes = lock(&self.lifetimes);
        lifetimes.tickets.iter_mut().for_each(|progress| *progress = Progress::Finished);
        self.sweep(&mut lifetimes);
    }

    fn sweep(&self, lifetimes: &mut Lifetimes) {
        while lifetimes.tickets.front() == Some(&Progress::Finished) {
            lifetimes.tickets.pop_front();
            lifetimes.oldest += 1;
        }
        let ready =
            lifetimes.garbage.iter().take_while(|(next, _)| *next <= lifetimes.oldest).count();
        for (_, garbage) in lifetimes.garbage.drain(..ready) {
            // SAFETY: every frame that began before it was retired has finished.
            unsafe { garbage.destroy(self) }
        }
    }
}
