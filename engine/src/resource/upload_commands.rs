//! The copies, blits and barriers that fill textures and static buffers.

use std::sync::Arc;

use ash::vk::{
    self, AccessFlags2 as Accesses, ImageLayout as Layout, PipelineStageFlags2 as Stages,
};
use foldhash::HashMap;

use super::buffer::BufferObject;
use super::copy_regions::{Texels, buffer_image_copy, image_blit};
use super::image::ImageObject;
use crate::device::Gpu;
use crate::graph::{Region, Subresources};

/// Where one copy goes.
#[derive(Clone)]
pub(super) enum UploadTarget {
    /// An offset and a size.
    Buffer(Arc<BufferObject>, u64, u64),
    Image(Arc<ImageObject>, Texels),
}

/// One copy from staging memory.
pub(super) struct Upload {
    pub staging: Arc<BufferObject>,
    pub offset: u64,
    pub target: UploadTarget,
    /// It is the first copy to a new resource.
    pub is_first: bool,
    /// It changes a resource that has been filled.
    pub is_update: bool,
    /// It is the last copy to mip 0, from which the other mips are then filtered.
    pub filters_mips: bool,
}

impl UploadTarget {
    pub fn id(&self) -> u64 {
        match self {
            Self::Buffer(buffer, ..) => buffer.id,
            Self::Image(image, _) => image.id,
        }
    }

    /// How many hold the resource.
    pub fn holders(&self) -> usize {
        match self {
            Self::Buffer(buffer, ..) => Arc::strong_count(buffer),
            Self::Image(image, _) => Arc::strong_count(image),
        }
    }

    /// Both are parts of one resource.
    fn overlaps(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Buffer(_, a, a_bytes), Self::Buffer(_, b, b_bytes)) => {
                *a < b + b_bytes && *b < a + a_bytes
            }
            (Self::Image(_, a), Self::Image(_, b)) => a.0.overlaps(&b.0) && a.1.overlaps(&b.1),
            _ => false,
        }
    }
}

/// One side of a barrier.
type Side = (Stages, Accesses);

const COPIED: Side = (Stages::COPY, Accesses::TRANSFER_WRITE);
const FILLED: Side =
    (Stages::from_raw(Stages::COPY.as_raw() | Stages::BLIT.as_raw()), Accesses::TRANSFER_WRITE);
const BLIT_SOURCE: Side = (Stages::BLIT, Accesses::TRANSFER_READ);
const SOURCE: Layout = Layout::TRANSFER_SRC_OPTIMAL;
const TARGET: Layout = Layout::TRANSFER_DST_OPTIMAL;
const SAMPLED: Layout = Layout::SHADER_READ_ONLY_OPTIMAL;
/// So many updates of one resource are compared for overlap. A barrier is cheaper than more.
const COMPARED: usize = 256;

fn mips(image: &ImageObject, mips: std::ops::Range<u32>) -> Subresources {
    Subresources { first_mip: mips.start, mips: mips.len() as u32, ..image.desc.whole() }
}

/// Records the uploads in order. `repeats` says that an earlier frame may have done the same.
///
/// # Safety
/// `commands` is recording for the graphics queue, outside a scope. Each upload lies within its
/// staging buffer and its target, and each image that filters its mips can be blitted.
pub(super) unsafe fn record_uploads<'a>(
    gpu: &Gpu,
    commands: vk::CommandBuffer,
    uploads: impl Iterator<Item = &'a Upload>,
    repeats: bool,
) {
    let (mut round, mut by_target) = (Vec::new(), HashMap::<u64, Vec<&Upload>>::default());
    for upload in uploads {
        let earlier = by_target.get(&upload.target.id()).map_or(&[][..], Vec::as_slice);
        let collides =
            |other: &&Upload| other.filters_mips || other.target.overlaps(&upload.target);
        if upload.is_update && (earlier.len() >= COMPARED || earlier.iter().any(collides)) {
            // SAFETY: the caller's promise.
            unsafe { record_round(gpu, commands, &std::mem::take(&mut round), repeats) };
            by_target.clear();
        }
        by_target.entry(upload.target.id()).or_default().push(upload);
        round.push(upload);
    }
    // SAFETY: the caller's promise.
    unsafe { record_round(gpu, commands, &round, repeats) }
}

/// Uploads that do not overlap share one barrier call before the copies, one for each level of mips
/// that is filtered, and one at the end.
unsafe fn record_round(gpu: &Gpu, commands: vk::CommandBuffer, uploads: &[&Upload], repeats: bool) {
    // Each image once, with whether it is new, and whether its mips are filtered.
    let (mut images, mut positions) =
        (Vec::<(&ImageObject, bool, bool)>::new(), HashMap::default());
    let (mut has_buffers, mut rewrites_buffers) = (false, false);
    for upload in uploads {
        if let UploadTarget::Image(image, _) = &upload.target {
            let position = *positions.entry(image.id).or_insert(images.len());
            images.extend((position == images.len()).then_some((&**image, upload.is_first, false)));
            images[position].2 |= upload.filters_mips;
        } else {
            has_buffers = true;
            rewrites_buffers |= upload.is_update || repeats;
        }
    }
    let barrier = |buffers: Option<[Side; 2]>, images: Vec<vk::ImageMemoryBarrier2<'_>>| {
        let global = buffers.map(|[from, to]| {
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

    let in_use = (readers | FILLED.0, Accesses::TRANSFER_WRITE);
    let prepare = |&(image, is_new, _): &(&ImageObject, bool, _)| {
        let (old, from) = (
            if is_new { Layout::UNDEFINED } else { SAMPLED },
            if is_new && !repeats { Side::default() } else { in_use },
        );
        image.transition(image.desc.whole(), [old, TARGET], [from, FILLED])
    };
    barrier(rewrites_buffers.then_some([in_use, COPIED]), images.iter().map(prepare).collect());

    for Upload { staging, offset, target, .. } in uploads {
        // SAFETY: the caller's promise.
        unsafe {
            match *target {
                UploadTarget::Buffer(ref buffer, dst_offset, size) => {
                    gpu.raw.cmd_copy_buffer(
                        commands,
                        staging.raw,
                        buffer.raw,
                        &[vk::BufferCopy { src_offset: *offset, dst_offset, size }],
                    );
                }
                UploadTarget::Image(ref image, texels) => {
                    gpu.raw.cmd_copy_buffer_to_image(
                        commands,
                        staging.raw,
                        image.raw,
                        TARGET,
                        &[buffer_image_copy(*offset, texels)],
                    );
                }
            }
        }
    }

    let filtered = || images.iter().filter(|image| image.2).map(|image| image.0);
    for mip in 1..filtered().map(|image| image.desc.mips).max().unwrap_or(0) {
        let reaching = || filtered().filter(|image| mip < image.desc.mips);
        let to_source = |image: &ImageObject| {
            image.transition(mips(image, mip - 1..mip), [TARGET, SOURCE], [FILLED, BLIT_SOURCE])
        };
        barrier(None, reaching().map(to_source).collect());
        for image in reaching() {
            let [from, to] = [mip - 1, mip]
                .map(|mip| (mips(image, mip..mip + 1), Region::whole(&image.desc, mip)));
            // SAFETY: the caller's promise.
            unsafe {
                gpu.raw.cmd_blit_image(
                    commands,
                    image.raw,
                    SOURCE,
                    image.raw,
                    TARGET,
                    &[image_blit(from, to)],
                    vk::Filter::LINEAR,
                )
            };
        }
    }

    let mut finished = Vec::new();
    for &(image, _, is_filtered) in &images {
        let (sources, sampled) = (
            if is_filtered { image.desc.mips - 1 } else { 0 },
            (readers, Accesses::SHADER_SAMPLED_READ),
        );
        for (range, old, from) in [
            (0..sources, SOURCE, (Stages::BLIT, Accesses::NONE)),
            (sources..image.desc.mips, TARGET, FILLED),
        ] {
            finished
                .extend((!range.is_empty()).then(|| {
                    image.transition(mips(image, range), [old, SAMPLED], [from, sampled])
                }));
        }
    }
    barrier(has_buffers.then_some([COPIED, (readers, Accesses::MEMORY_READ)]), finished);
}
