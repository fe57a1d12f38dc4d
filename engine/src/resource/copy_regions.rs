//! The regions of copies and blits.

use ash::vk;

use crate::graph::{ImageDesc, Subresources};

pub(crate) fn layers_of(range: Subresources, mip: u32) -> vk::ImageSubresourceLayers {
    vk::ImageSubresourceLayers {
        aspect_mask: range.aspects,
        mip_level: mip,
        base_array_layer: range.first_layer,
        layer_count: range.layers,
    }
}

pub(crate) fn extent_of(desc: &ImageDesc, mip: u32) -> vk::Extent3D {
    let [width, height, depth] = desc.mip_extent(mip);
    vk::Extent3D { width, height, depth }
}

/// A region for each mip of `range`, tightly packed in a buffer from `offset` on.
pub(crate) fn buffer_image_regions(
    desc: &ImageDesc,
    range: Subresources,
    mut offset: u64,
) -> impl Iterator<Item = vk::BufferImageCopy> {
    range.mip_range().map(move |mip| {
        let region = vk::BufferImageCopy::default()
            .buffer_offset(offset)
            .image_subresource(layers_of(range, mip))
            .image_extent(extent_of(desc, mip));
        offset += desc.packed_bytes(&Subresources { first_mip: mip, mips: 1, ..range });
        region
    })
}

/// From all of one mip to all of another.
pub(crate) fn blit_region(
    source: &ImageDesc,
    from: Subresources,
    target: &ImageDesc,
    to: Subresources,
) -> vk::ImageBlit {
    let corners = |desc: &ImageDesc, mip| {
        let [x, y, z] = desc.mip_extent(mip).map(|edge| edge as i32);
        [vk::Offset3D::default(), vk::Offset3D { x, y, z }]
    };
    vk::ImageBlit {
        src_subresource: layers_of(from, from.first_mip),
        src_offsets: corners(source, from.first_mip),
        dst_subresource: layers_of(to, to.first_mip),
        dst_offsets: corners(target, to.first_mip),
    }
}
