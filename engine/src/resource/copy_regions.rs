//! The regions of copies and blits.

use ash::vk;

use crate::graph::{ImageDesc, Region, Subresources};

fn layers_of(range: Subresources) -> vk::ImageSubresourceLayers {
    vk::ImageSubresourceLayers {
        aspect_mask: range.aspects,
        mip_level: range.first_mip,
        base_array_layer: range.first_layer,
        layer_count: range.layers,
    }
}

fn offset([x, y, z]: [u32; 3]) -> vk::Offset3D {
    vk::Offset3D { x: x as i32, y: y as i32, z: z as i32 }
}

fn extent([width, height, depth]: [u32; 3]) -> vk::Extent3D {
    vk::Extent3D { width, height, depth }
}

/// A region of the first mip of a range.
pub(crate) type Texels = (Subresources, Region);

/// Each mip of `range`, whole.
pub(crate) fn whole_mips(desc: &ImageDesc, range: Subresources) -> impl Iterator<Item = Texels> {
    range.mip_range().map(move |first_mip| {
        (Subresources { first_mip, mips: 1, ..range }, Region::whole(desc, first_mip))
    })
}

/// Likewise, each with its offset when they are tightly packed.
pub(crate) fn packed_mips(
    desc: &ImageDesc,
    range: Subresources,
) -> impl Iterator<Item = (u64, Texels)> {
    whole_mips(desc, range).scan(0, |end, texels| {
        Some((std::mem::replace(end, *end + desc.packed_bytes(&texels.0)), texels))
    })
}

pub(crate) fn buffer_image_copy(
    buffer_offset: u64,
    (range, region): Texels,
) -> vk::BufferImageCopy {
    vk::BufferImageCopy::default()
        .buffer_offset(buffer_offset)
        .image_subresource(layers_of(range))
        .image_offset(offset(region.offset))
        .image_extent(extent(region.extent))
}

pub(crate) fn image_copy((from, source): Texels, (to, target): Texels) -> vk::ImageCopy {
    // Between a volume and layers, the depth is the volume's.
    let [width, height, depth] = source.extent;
    vk::ImageCopy {
        src_subresource: layers_of(from),
        src_offset: offset(source.offset),
        dst_subresource: layers_of(to),
        dst_offset: offset(target.offset),
        extent: extent([width, height, depth.max(target.extent[2])]),
    }
}

pub(crate) fn image_blit((from, source): Texels, (to, target): Texels) -> vk::ImageBlit {
    let corners = |region: Region| {
        [false, true].map(|is_end| {
            offset([0, 1, 2].map(|axis| {
                region.offset[axis]
                    + region.extent[axis] * u32::from(is_end != (axis < 2 && region.mirrored[axis]))
            }))
        })
    };
    vk::ImageBlit {
        src_subresource: layers_of(from),
        src_offsets: corners(source),
        dst_subresource: layers_of(to),
        dst_offsets: corners(target),
    }
}
