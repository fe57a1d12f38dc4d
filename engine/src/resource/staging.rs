//! Filling textures and static buffers. The copies run at the head of the next submitted frame.

use std::sync::{Arc, Mutex};

use ash::vk;

use super::buffer::BufferObject;
use super::upload_commands::{UploadTarget, record_uploads};
use crate::device::Gpu;
use crate::error::Result;
use crate::lock::lock;

struct Upload {
    number: u64,
    staging: Arc<BufferObject>,
    target: UploadTarget,
    /// Whether a frame has recorded it, and so may have been submitted and be reading it.
    was_recorded: bool,
}

/// The uploads that no submitted frame has carried yet.
#[derive(Default)]
pub(crate) struct Uploads(Mutex<Vec<Upload>>);

/// What was dropped before any frame carried it needs no copy, unless an open one has drawn it.
fn prune(pending: &mut Vec<Upload>, gpu: &Gpu) {
    let is_dropped = |upload: &Upload| match &upload.target {
        UploadTarget::Buffer(buffer) => Arc::strong_count(buffer) == 1,
        UploadTarget::Image(image, _) => Arc::strong_count(image) == 1,
    };
    // In this order, so that no frame can begin and draw one between the two looks.
    let dropped = Vec::from_iter(pending.iter().filter(|u| is_dropped(u)).map(|u| u.number));
    if !dropped.is_empty() && !gpu.has_open_frame() {
        pending.retain(|upload| dropped.binary_search(&upload.number).is_err());
    }
}

impl Uploads {
    /// Copies `data` to a staging buffer, from which the next frame fills `target`.
    pub(super) fn stage(
        &self,
        gpu: &Arc<Gpu>,
        name: &str,
        data: &[u8],
        target: UploadTarget,
    ) -> Result<()> {
        let staging = BufferObject::staging(gpu, name, data.len() as u64)?;
        // SAFETY: the buffer is new.
        unsafe { staging.write(0, data) };
        let mut pending = lock(&self.0);
        if pending.len().is_power_of_two() {
            prune(&mut pending, gpu);
        }
        pending.push(Upload { number: gpu.new_id(), staging, target, was_recorded: false });
        Ok(())
    }

    /// Frees what only abandoned frames have used.
    pub fn prune(&self, gpu: &Gpu) {
        prune(&mut lock(&self.0), gpu);
    }

    pub fn are_pending(&self) -> bool {
        !lock(&self.0).is_empty()
    }

    /// Records every pending upload, and returns the number to pass to [`carried`](Self::carried).
    ///
    /// They stay pending, as the frame may yet be abandoned. If two frames carry one upload, the
    /// second writes the same bytes again, between barriers.
    ///
    /// # Safety
    /// `commands` is recording for the graphics queue, outside a scope, for a frame with a ticket.
    pub unsafe fn record(&self, gpu: &Gpu, commands: vk::CommandBuffer) -> u64 {
        let mut pending = lock(&self.0);
        let Some(last) = pending.last().map(|last| last.number) else { return 0 };
        let repeats = pending
            .iter_mut()
            .fold(false, |any, upload| any | std::mem::replace(&mut upload.was_recorded, true));
        let copies =
            Vec::from_iter(pending.iter().map(|upload| (&*upload.staging, &upload.target)));
        // SAFETY: the caller's promise. Sizes and usages were checked when each was staged.
        unsafe { record_uploads(gpu, commands, &copies, repeats) };
        last
    }

    /// Forgets the uploads that a submitted frame has carried.
    pub fn carried(&self, last: u64) {
        if last != 0 {
            lock(&self.0).retain(|upload| upload.number > last);
        }
    }
}
