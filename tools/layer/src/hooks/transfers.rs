//! Copies, blits and clears, logged as the regions that they read and write.

use ash::vk::{self, Handle, ImageLayout as Layout};

use super::{logged, range_of, slice};
use crate::{Arguments, Region};

fn bytes(buffer: vk::Buffer, offset: u64, size: u64) -> Region {
    Region::Bytes { buffer: buffer.as_raw(), offset, size }
}

fn layers(image: vk::Image, layout: Layout, part: vk::ImageSubresourceLayers) -> Region {
    let range =
        [part.aspect_mask.as_raw(), part.mip_level, 1, part.base_array_layer, part.layer_count];
    Region::Image { image: image.as_raw(), layout, range: range.map(u64::from) }
}

fn cleared(image: vk::Image, layout: Layout, part: vk::ImageSubresourceRange) -> Region {
    Region::Image { image: image.as_raw(), layout, range: range_of(part) }
}

fn texels(buffer: vk::Buffer, copy: &vk::BufferImageCopy) -> Region {
    let vk::Extent3D { width, height, depth } = copy.image_extent;
    let edges = [
        width.max(copy.buffer_row_length),
        height.max(copy.buffer_image_height),
        depth,
        copy.image_subresource.layer_count,
    ];
    let count = edges.map(u64::from).iter().product();
    Region::Texels { buffer: buffer.as_raw(), offset: copy.buffer_offset, count }
}

fn transfer(regions: impl Iterator<Item = (Option<Region>, Region)>) -> Arguments {
    Arguments::Transfer(regions.collect())
}

logged! {
    copy_buffer, PFN_vkCmdCopyBuffer(
        from: vk::Buffer, to: vk::Buffer, count: u32, copies: *const vk::BufferCopy
    ) => transfer(slice(copies, count).iter().map(|own| {
        (Some(bytes(from, own.src_offset, own.size)), bytes(to, own.dst_offset, own.size))
    }));
    copy_image, PFN_vkCmdCopyImage(
        from: vk::Image, source: Layout, to: vk::Image, target: Layout, count: u32,
        copies: *const vk::ImageCopy
    ) => transfer(slice(copies, count).iter().map(|own| {
        (Some(layers(from, source, own.src_subresource)), layers(to, target, own.dst_subresource))
    }));
    blit, PFN_vkCmdBlitImage(
        from: vk::Image, source: Layout, to: vk::Image, target: Layout, count: u32,
        blits: *const vk::ImageBlit, filter: vk::Filter
    ) => transfer(slice(blits, count).iter().map(|blit| {
        let written = layers(to, target, blit.dst_subresource);
        (Some(layers(from, source, blit.src_subresource)), written)
    }));
    buffer_to_image, PFN_vkCmdCopyBufferToImage(
        from: vk::Buffer, to: vk::Image, layout: Layout, count: u32,
        copies: *const vk::BufferImageCopy
    ) => transfer(slice(copies, count).iter().map(|own| {
        (Some(texels(from, own)), layers(to, layout, own.image_subresource))
    }));
    image_to_buffer, PFN_vkCmdCopyImageToBuffer(
        from: vk::Image, layout: Layout, to: vk::Buffer, count: u32,
        copies: *const vk::BufferImageCopy
    ) => transfer(slice(copies, count).iter().map(|own| {
        (Some(layers(from, layout, own.image_subresource)), texels(to, own))
    }));
    copy_queries, PFN_vkCmdCopyQueryPoolResults(
        pool: vk::QueryPool, first: u32, count: u32, to: vk::Buffer, offset: u64, stride: u64,
        flags: vk::QueryResultFlags
    ) => transfer(std::iter::once((None, bytes(to, offset, u64::from(count) * stride))));
    fill, PFN_vkCmdFillBuffer(to: vk::Buffer, offset: u64, size: u64, word: u32)
        => transfer(std::iter::once((None, bytes(to, offset, size))));
    clear_color, PFN_vkCmdClearColorImage(
        to: vk::Image, layout: Layout, value: *const vk::ClearColorValue, count: u32,
        ranges: *const vk::ImageSubresourceRange
    ) => transfer(slice(ranges, count).iter().map(|&own| (None, cleared(to, layout, own))));
    clear_depth, PFN_vkCmdClearDepthStencilImage(
        to: vk::Image, layout: Layout, value: *const vk::ClearDepthStencilValue, count: u32,
        ranges: *const vk::ImageSubresourceRange
    ) => transfer(slice(ranges, count).iter().map(|&own| (None, cleared(to, layout, own))));
}
