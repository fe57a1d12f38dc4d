//! Filling textures and static buffers. The copies run at the head of the next submitted frame.

use std::sync::{Arc, Mutex};

use ash::vk::{
    self, AccessFlags2 as Accesses, ImageLayout as Layout, PipelineStageFlags2 as Stages,
};
use bytemuck::NoUninit;

use super::allocator::MemoryLocation;
use super::buffer::{ANY_USAGE, BufferObject, BufferSpec};
use super::gpu::Gpu;
use super::image::{ImageObject, ImageSpec};
use super::regions::{blit_region, buffer_image_regions};
use super::{Device, StaticBuffer, Texture, lock};
use crate::compile::check_image;
use crate::error::{Error, Problem, Result, require};
use crate::format;
use crate::graph::{ImageDesc, Subresources};

enum Target {
    Buffer(Arc<BufferObject>),
    /// With the number of mips that the staging buffer holds. The rest are made by blits.
    Image(Arc<ImageObject>, u32),
}

struct Upload {
    number: u64,
    staging: Arc<BufferObject>,
    target: Target,
}

/// The uploads that no submitted frame has carried yet.
#[derive(Default)]
pub(crate) struct Uploads(Mutex<Vec<Upload>>);

impl Device {
    /// Creates a buffer that holds `data`. This does not wait: the next frame carries the copy.
    ///
    /// # Errors
    /// If `data` is empty, or memory runs out.
    pub fn create_static_buffer<T: NoUninit>(
        &self,
        name: &str,
        data: &[T],
    ) -> Result<StaticBuffer> {
        let (data, families) = (bytemuck::cast_slice(data), &self.gpu.sharing_families());
        let spec = BufferSpec { name, bytes: data.len() as u64, usage: ANY_USAGE, families };
        let buffer = BufferObject::allocate(&self.gpu, &spec, MemoryLocation::Device)?;
        self.stage(name, data, Target::Buffer(buffer.clone()))?;
        Ok(StaticBuffer(buffer))
    }

    /// Creates a colour texture. This does not wait: the next frame carries the copy.
    ///
    /// `texels` is tightly packed, layer after layer. It holds either every mip in turn, or mip 0
    /// alone, from which the others are then filtered.
    ///
    /// # Errors
    /// If `texels` has neither size, the device cannot sample the format, or memory runs out.
    pub fn create_texture<T: NoUninit>(
        &self,
        name: &str,
        desc: ImageDesc,
        texels: &[T],
    ) -> Result<Texture> {
        use vk::ImageUsageFlags as Usage;
        let texels = bytemuck::cast_slice(texels);
        let given = self
            .given_mips(&desc, texels)
            .map_err(|problem| Error::from(problem).on_resource(name))?;
        let blit_source = if given < desc.mips { Usage::TRANSFER_SRC } else { Usage::empty() };
        let usage = Usage::SAMPLED | Usage::TRANSFER_DST | blit_source;
        let spec = ImageSpec { name, desc, usage, families: &self.gpu.sharing_families() };
        let image = ImageObject::allocate(&self.gpu, &spec, MemoryLocation::Device)?;
        self.stage(name, texels, Target::Image(image.clone(), given))?;
        Ok(Texture(image))
    }

    fn given_mips(&self, desc: &ImageDesc, texels: &[u8]) -> Result<u32, Problem> {
        use vk::FormatFeatureFlags as Can;
        check_image(desc, self.capabilities())?;
        require(
            format::is_color(desc.format) && desc.samples == 1,
            "a texture has a colour format and one sample",
        )?;
        let (found, whole) = (texels.len() as u64, desc.whole());
        let expected = desc.packed_bytes(&Subresources { mips: 1, ..whole });
        let (mips, needed, usage) = match found {
            _ if found == desc.packed_bytes(&whole) => (desc.mips, Can::SAMPLED_IMAGE, "a texture"),
            _ if found == expected => (
                1,
                Can::BLIT_SRC | Can::BLIT_DST | Can::SAMPLED_IMAGE_FILTER_LINEAR,
                "filtering mips",
            ),
            _ => return Err(Problem::WrongSize { expected, found }),
        };
        match self.capabilities().format(desc.format).features.contains(needed) {
            true => Ok(mips),
            false => Err(Problem::UnsupportedFormat { format: desc.format, usage }),
        }
    }

    fn stage(&self, name: &str, data: &[u8], target: Target) -> Result<()> {
        let usage = vk::BufferUsageFlags::TRANSFER_SRC;
        let spec = BufferSpec { name, bytes: data.len() as u64, usage, families: &[] };
        let staging = BufferObject::allocate(&self.gpu, &spec, MemoryLocation::Upload)?;
        // SAFETY: the buffer is new.
        unsafe { staging.write(0, data) };
        let mut pending = lock(&self.uploads.0);
        if pending.len().is_power_of_two() {
            prune(&mut pending, &self.gpu);
        }
        pending.push(Upload { number: self.gpu.new_id(), staging, target });
        Ok(())
    }
}

/// What was dropped before any frame carried it needs no copy, unless an open one has drawn it.
fn prune(pending: &mut Vec<Upload>, gpu: &Gpu) {
    let is_dropped = |upload: &Upload| match &upload.target {
        Target::Buffer(buffer) => Arc::strong_count(buffer) == 1,
        Target::Image(image, _) => Arc::strong_count(image) == 1,
    };
    // In this order, so that no frame can begin and draw one between the two looks.
    let dropped = Vec::from_iter(pending.iter().filter(|u| is_dropped(u)).map(|u| u.number));
    if !dropped.is_empty() && !gpu.has_open_frame() {
        pending.retain(|upload| dropped.binary_search(&upload.number).is_err());
    }
}

impl Uploads {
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
                    Target::Buffer(buffer) => {
                        let region = vk::BufferCopy::default().size(buffer.bytes);
                        gpu.raw.cmd_copy_buffer(commands, staging.raw, buffer.raw, &[region]);
                    }
                    Target::Image(image, mips) => fill_image(gpu, commands, staging, image, *mips),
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

impl Gpu {
    /// Orders everything before against everything after.
    ///
    /// # Safety
    /// `commands` is recording, outside a scope.
    pub unsafe fn full_barrier(&self, commands: vk::CommandBuffer) {
        let barrier = [vk::MemoryBarrier2::default()
            .src_stage_mask(Stages::ALL_COMMANDS)
            .src_access_mask(Accesses::MEMORY_WRITE)
            .dst_stage_mask(Stages::ALL_COMMANDS)
            .dst_access_mask(Accesses::MEMORY_READ | Accesses::MEMORY_WRITE)];
        // SAFETY: the caller's promise.
        unsafe {
            self.raw.cmd_pipeline_barrier2(
                commands,
                &vk::DependencyInfo::default().memory_barriers(&barrier),
            )
        }
    }
}
