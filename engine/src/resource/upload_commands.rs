//! The copies, blits and barriers that fill textures and static buffers.

use std::sync::Arc;

use ash::vk::{
    self, AccessFlags2 as Accesses, ImageLayout as Layout, PipelineStageFlags2 as Stages,
};

use super::buffer::BufferObject;
use super::copy_regions::{blit_region, buffer_image_regions};
use super::image::ImageObject;
use crate::device::Gpu;
use crate::graph::Subresources;

pub(super) enum UploadTarget {
    Buffer(Arc<BufferObject>),
    /// With the number of mips that the staging buffer holds. The rest are made by blits.
    Image(Arc<ImageObject>, u32),
}

/// One side of a barrier.
type Side = (Stages, Accesses);

const COPIED: Side = (Stages::COPY, Accesses::TRANSFER_WRITE);
const FILLED: Side =
    (Stages::from_raw(Stages::COPY.as_raw() | Stages::BLIT.as_raw()), Accesses::TRANSFER_WRITE);
const BLIT_SOURCE: Side = (Stages::BLIT, Accesses::TRANSFER_READ);
const SOURCE: Layout = Layout::TRANSFER_SRC_OPTIMAL;
const TARGET: Layout = Layout::TRANSFER_DST_OPTIMAL;

fn mips(image: &ImageObject, mips: std::ops::Range<u32>) -> Subresources {
    Subresources { first_mip: mips.start, mips: mips.len() as u32, ..image.desc.whole() }
}

fn transition(
    image: &ImageObject,
    range: Subresources,
    [old, new]: [Layout; 2],
    [from, to]: [Side; 2],
) -> vk::ImageMemoryBarrier2<'static> {
    vk::ImageMemoryBarrier2::default()
        .image(image.raw)
        .subresource_range(range.into())
        .src_stage_mask(from.0)
        .src_access_mask(from.1)
        .dst_stage_mask(to.0)
        .dst_access_mask(to.1)
        .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
        .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
        .old_layout(old)
        .new_layout(new)
}

/// Fills each target from its staging buffer. All share one barrier call before the copies, one for
/// each level of mips that is filtered, and one at the end. `repeats` says that an earlier frame may
/// have done the same.
///
/// # Safety
/// `commands` is recording for the graphics queue, outside a scope. Each staging buffer holds what
/// its target needs, and each image that lacks mips can be blitted and filtered.
pub(super) unsafe fn record_uploads(
    gpu: &Gpu,
    commands: vk::CommandBuffer,
    uploads: &[(&BufferObject, &UploadTarget)],
    repeats: bool,
) {
    let images = || {
        uploads.iter().filter_map(|(_, target)| match target {
            UploadTarget::Image(image, given) => Some((&**image, *given)),
            UploadTarget::Buffer(_) => None,
        })
    };
    let has_buffers = images().count() < uploads.len();
    let barrier = |buffers: Option<[Side; 2]>, images: Vec<vk::ImageMemoryBarrier2<'_>>| {
        let global = buffers.filter(|_| has_buffers).map(|[from, to]| {
            vk::MemoryBarrier2::default()
                .src_stage_mask(from.0)
                .src_access_mask(from.1)
                .dst_stage_mask(to.0)
                .dst_access_mask(to.1)
        });
        let info = vk::DependencyInfo::default().memory_barriers(global.as_slice());
        if global.is_some() || !images.is_empty() {
            // SAFETY: the caller's promise; each range lies within its image.
            unsafe { gpu.raw.cmd_pipeline_barrier2(commands, &info.image_memory_barriers(&images)) }
        }
    };
    let readers = gpu.info.reading_stages;

    let before =
        if repeats { (readers | FILLED.0, Accesses::TRANSFER_WRITE) } else { Side::default() };
    let discard = |(image, _): (&ImageObject, _)| {
        transition(image, image.desc.whole(), [Layout::UNDEFINED, TARGET], [before, FILLED])
    };
    barrier(repeats.then_some([before, COPIED]), images().map(discard).collect());

    for (staging, target) in uploads {
        // SAFETY: the caller's promise.
        unsafe {
            match target {
                UploadTarget::Buffer(buffer) => {
                    let region = vk::BufferCopy::default().size(buffer.bytes);
                    gpu.raw.cmd_copy_buffer(commands, staging.raw, buffer.raw, &[region]);
                }
                UploadTarget::Image(image, given) => {
                    let regions = Vec::from_iter(buffer_image_regions(
                        &image.desc,
                        mips(image, 0..*given),
                        0,
                    ));
                    gpu.raw.cmd_copy_buffer_to_image(
                        commands,
                        staging.raw,
                        image.raw,
                        TARGET,
                        &regions,
                    );
                }
            }
        }
    }

    for mip in 1..images().map(|(image, _)| image.desc.mips).max().unwrap_or(0) {
        let filtered = || {
            images()
                .filter(|(image, given)| (*given..image.desc.mips).contains(&mip))
                .map(|(image, _)| image)
        };
        let to_source = |image| {
            transition(image, mips(image, mip - 1..mip), [TARGET, SOURCE], [FILLED, BLIT_SOURCE])
        };
        barrier(None, filtered().map(to_source).collect());
        for image in filtered() {
            let region = blit_region(
                &image.desc,
                mips(image, mip - 1..mip),
                &image.desc,
                mips(image, mip..mip + 1),
            );
            // SAFETY: the caller's promise.
            unsafe {
                gpu.raw.cmd_blit_image(
                    commands,
                    image.raw,
                    SOURCE,
                    image.raw,
                    TARGET,
                    &[region],
                    vk::Filter::LINEAR,
                )
            };
        }
    }

    let mut finished = Vec::new();
    for (image, given) in images() {
        let (sources, sampled) =
            (image.desc.mips - given, (readers, Accesses::SHADER_SAMPLED_READ));
        for (range, old, from) in [
            (0..sources, SOURCE, (Stages::BLIT, Accesses::NONE)),
            (sources..image.desc.mips, TARGET, FILLED),
        ] {
            let layouts = [old, Layout::SHADER_READ_ONLY_OPTIMAL];
            finished.extend(
                (!range.is_empty())
                    .then(|| transition(image, mips(image, range), layouts, [from, sampled])),
            );
        }
    }
    barrier(Some([COPIED, (readers, Accesses::MEMORY_READ)]), finished);
}
