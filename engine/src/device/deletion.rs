//! Destroying Vulkan objects once no frame can be using them.
//!
//! Each frame holds a ticket from its beginning until the GPU has finished it. A dropped object
//! waits for every ticket that existed when it was dropped.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use ash::{ext, khr, vk};

use super::allocator::{Allocation, Allocator};
use crate::lock::lock;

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
pub(super) struct DeletionQueue {
    /// The number of the first of `tickets`. All earlier ones have finished.
    oldest: u64,
    tickets: VecDeque<Progress>,
    /// Each with the number of the first ticket that cannot have used it.
    garbage: VecDeque<(u64, Garbage)>,
}

pub(crate) type FreeSets = Arc<Mutex<Vec<vk::DescriptorSet>>>;
pub(crate) type FreeIndices = Arc<Mutex<Vec<u32>>>;

/// What destroys the objects of one device.
#[derive(Clone, Copy)]
pub(super) struct Destroyer<'a> {
    pub raw: &'a ash::Device,
    pub dynamic: &'a ext::shader_object::Device,
    pub structures: &'a khr::acceleration_structure::Device,
    pub allocator: &'a dyn Allocator,
}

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
            unsafe fn destroy(self, gpu: Destroyer<'_>) {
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
    Texels(vk::BufferView) => |gpu, view| gpu.raw.destroy_buffer_view(view, None),
    Buffer(vk::Buffer) => |gpu, buffer| gpu.raw.destroy_buffer(buffer, None),
    Memory(Allocation) => |gpu, memory| gpu.allocator.free(memory),
    Pipeline(vk::Pipeline) => |gpu, pipeline| gpu.raw.destroy_pipeline(pipeline, None),
    Shader(vk::ShaderEXT) => |gpu, shader| gpu.dynamic.destroy_shader(shader, None),
    Layout(vk::PipelineLayout) => |gpu, layout| gpu.raw.destroy_pipeline_layout(layout, None),
    SetLayout(vk::DescriptorSetLayout) => |gpu, layout| gpu.raw.destroy_descriptor_set_layout(layout, None),
    SetPool(vk::DescriptorPool) => |gpu, pool| gpu.raw.destroy_descriptor_pool(pool, None),
    Set((FreeSets, vk::DescriptorSet)) => |gpu, set| lock(&set.0).push(set.1),
    Index((FreeIndices, u32)) => |gpu, index| lock(&index.0).push(index.1),
    Structure(vk::AccelerationStructureKHR) => |gpu, structure| gpu.structures.destroy_acceleration_structure(structure, None),
    RenderPass(vk::RenderPass) => |gpu, pass| gpu.raw.destroy_render_pass(pass, None),
    Framebuffer(vk::Framebuffer) => |gpu, framebuffer| gpu.raw.destroy_framebuffer(framebuffer, None),
    Commands(vk::CommandPool) => |gpu, pool| gpu.raw.destroy_command_pool(pool, None),
    Semaphore(vk::Semaphore) => |gpu, semaphore| gpu.raw.destroy_semaphore(semaphore, None),
    Queries(vk::QueryPool) => |gpu, pool| gpu.raw.destroy_query_pool(pool, None),
}

impl DeletionQueue {
    fn next_ticket(&self) -> u64 {
        self.oldest + self.tickets.len() as u64
    }

    pub fn push(&mut self, garbage: Garbage) {
        self.garbage.push_back((self.next_ticket(), garbage));
    }

    pub fn open_ticket(&mut self) -> Ticket {
        let ticket = Ticket(self.next_ticket());
        self.tickets.push_back(Progress::Open);
        ticket
    }

    pub fn progress(&self, ticket: Ticket) -> Progress {
        let position = ticket.0.checked_sub(self.oldest);
        position.map_or(Progress::Finished, |position| self.tickets[position as usize])
    }

    pub fn set_progress(&mut self, ticket: Ticket, progress: Progress) {
        if let Some(position) = ticket.0.checked_sub(self.oldest) {
            self.tickets[position as usize] = progress;
        }
    }

    /// Marks each frame whose progress passes `has_ended` as finished.
    pub fn finish(&mut self, has_ended: impl Fn(Progress) -> bool) {
        let ended = self.tickets.iter_mut().filter(|progress| has_ended(**progress));
        ended.for_each(|progress| *progress = Progress::Finished);
    }

    pub fn has_open_frame(&self) -> bool {
        self.tickets.contains(&Progress::Open)
    }

    pub fn has_garbage(&self) -> bool {
        !self.garbage.is_empty()
    }

    /// Destroys what only finished frames can have used.
    ///
    /// # Safety
    /// The garbage belongs to that device, and each ticket tells the truth about its frame.
    pub unsafe fn sweep(&mut self, destroyer: Destroyer<'_>) {
        while self.tickets.front() == Some(&Progress::Finished) {
            self.tickets.pop_front();
            self.oldest += 1;
        }
        let ready = self.garbage.iter().take_while(|(next, _)| *next <= self.oldest).count();
        for (_, garbage) in self.garbage.drain(..ready) {
            // SAFETY: every frame that began before it was retired has finished.
            unsafe { garbage.destroy(destroyer) }
        }
    }
}
