//! Filling textures and static buffers. The copies run at the head of the next submitted frame.

use std::sync::{Arc, Mutex};

use ash::vk::{
    self, AccessFlags2 as Accesses, ImageLayout as Layout, PipelineStageFlags2 as Stages,
};

use super::buffer::{BufferObject, BufferSpec};
use super::copy_regions::{blit_region, buffer_image_regions};
use super::image::ImageObject;
use crate::device::{Gpu, MemoryLocation};
use crate::error::Result;
use crate::graph::Subresources;
use crate::lock::lock;

pub(super) enum UploadTarget {
    Buffer(Arc<BufferObject>),
    /// With the number of mips that the staging buffer holds. The rest are made by blits.
    Image(Arc<ImageObject>, u32),
}

struct Upload {
    number: u64,
    staging: Arc<BufferObject>,
    target: UploadTarget,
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
        let usage = vk::BufferUsageFlags::TRANSFER_SRC;
        let spec = BufferSpec { name, bytes: data.len() as u64, usage, families: &[] };
        let staging = BufferObject::allocate(gpu, &spec, MemoryLocation::Upload)?;
        // SAFETY: the buffer is new.
        unsafe { staging.write(0, data) };
        let mut pending = lock(&self.0);
        if pending.len().is_power_of_two() {
            prune(&mut pending, gpu);
        }
        pending.push(Upload { number: gpu.new_id(), staging, target });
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
        let pending = lock(&self.0);
        let Some(last) = pending.last() else { return 0 };
        // SAFETY: the caller's promise. Sizes and usages were checked when each was staged.
        unsafe {
            gpu.full_barrier(commands);
            for Upload { staging, target, .. } in pending.iter() {
                match target {
                    UploadTarget::Buffer(buffer) => {
                        let region = vk::BufferCopy::default().size(buffer.bytes);
                        gpu.raw.cmd_copy_buffer(commands, staging.raw, buffer.raw, &[region]);
                    }
                    UploadTarget::Image(image, mips) => {
                        fill_image(gpu, commands, staging, image, *mips)
                    }
                }
            }
            gpu.full_barrier(commands);
        }
        last.number
    }

    /// Forgets the uploads that a submitted frame has carried.
    pub fn carried(&self, last: u64) {
        if last != 0 {
            lock(&self.0).retain(|upload| upload.number > last);
        }
    }
}

/// # Safety
/// As for [`Uploads::record`].
unsafe fn fill_image(
    gpu: &Gpu,
    commands: vk::CommandBuffer,
    staging: &BufferObject,
    image: &ImageObject,
    given: u32,
) {
    let (whole, raw) = (image.desc.whole(), image.raw);
    let (source, target) = (Layout::TRANSFER_SRC_OPTIMAL, Layout::TRANSFER_DST_OPTIMAL);
    let mips = |first_mip, mips| Subresources { first_mip, mips, ..whole };
    let transition = |range: Subresources, old, new| {
        let barrier = [vk::ImageMemoryBarrier2::default()
            .image(raw)
            .subresource_range(range.into())
            .src_stage_mask(Stages::ALL_TRANSFER)
            .src_access_mask(Accesses::TRANSFER_WRITE)
            .dst_stage_mask(Stages::ALL_TRANSFER)
            .dst_access_mask(Accesses::TRANSFER_READ | Accesses::TRANSFER_WRITE)
            .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .old_layout(old)
            .new_layout(new)];
        // SAFETY: the caller's promise; the range lies within the image.
        unsafe {
            gpu.raw.cmd_pipeline_barrier2(
                commands,
                &vk::DependencyInfo::default().image_memory_barriers(&barrier),
            )
        }
    };

    transition(whole, Layout::UNDEFINED, target);
    for region in buffer_image_regions(&image.desc, mips(0, given), 0) {
        // SAFETY: the staging buffer holds exactly these mips.
        unsafe { gpu.raw.cmd_copy_buffer_to_image(commands, staging.raw, raw, target, &[region]) };
    }
    for mip in given..whole.mips {
        transition(mips(mip - 1, 1), target, source);
        let region = blit_region(&image.desc, mips(mip - 1, 1), &image.desc, mips(mip, 1));
        // SAFETY: the format can be blitted and filtered.
        unsafe {
            gpu.raw.cmd_blit_image(
                commands,
                raw,
                source,
                raw,
                target,
                &[region],
                vk::Filter::LINEAR,
            )
        };
    }
    let sources = whole.mips - given;
    if sources > 0 {
        transition(mips(0, sources), source, Layout::SHADER_READ_ONLY_OPTIMAL);
    }
    transition(mips(sources, whole.mips - sources), target, Layout::SHADER_READ_ONLY_OPTIMAL);
}
