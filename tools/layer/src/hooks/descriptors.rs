//! Image views and descriptor sets, through which shaders reach memory.

use ash::vk::{self, DescriptorType as Kind, Handle};

use super::{Callbacks, logged, range_of, slice};
use crate::context::enter;
use crate::{Arguments, Descriptor, DescriptorWrite};

pub unsafe extern "system" fn create_view(
    device: vk::Device,
    info: *const vk::ImageViewCreateInfo<'_>,
    callbacks: Callbacks<'_>,
    out: *mut vk::ImageView,
) -> vk::Result {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkCreateImageView, device);
        let (image, range) = ((*info).image.as_raw(), range_of((*info).subresource_range));
        let arguments = || Arguments::View { handle: (*out).as_raw(), image, range };
        call.create((out, 1), || next(device, info, callbacks, out), arguments)
    }
}

/// # Safety
/// `write` is valid.
unsafe fn describe(write: &vk::WriteDescriptorSet<'_>) -> Vec<DescriptorWrite> {
    let (kind, count) = (write.descriptor_type, write.descriptor_count);
    let view =
        |own: &vk::DescriptorImageInfo| Descriptor::View(own.image_view.as_raw(), own.image_layout);
    let bytes = |own: &vk::DescriptorBufferInfo| Descriptor::Buffer {
        buffer: own.buffer.as_raw(),
        offset: own.offset,
        size: own.range,
    };
    // SAFETY: the caller's promise; the type says which array is there.
    let descriptors: Vec<_> = unsafe {
        match kind {
            Kind::COMBINED_IMAGE_SAMPLER
            | Kind::SAMPLED_IMAGE
            | Kind::STORAGE_IMAGE
            | Kind::INPUT_ATTACHMENT => slice(write.p_image_info, count).iter().map(view).collect(),
            Kind::UNIFORM_BUFFER | Kind::STORAGE_BUFFER => {
                slice(write.p_buffer_info, count).iter().map(bytes).collect()
            }
            _ => vec![Descriptor::Other; count as usize],
        }
    };
    let (set, binding) = (write.dst_set.as_raw(), write.dst_binding);
    let each = (write.dst_array_element..).zip(descriptors);
    each.map(|(element, descriptor)| DescriptorWrite { set, binding, element, kind, descriptor })
        .collect()
}

pub unsafe extern "system" fn update(
    device: vk::Device,
    count: u32,
    writes: *const vk::WriteDescriptorSet<'_>,
    copy_count: u32,
    copies: *const vk::CopyDescriptorSet<'_>,
) {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkUpdateDescriptorSets, device);
        let all = || slice(writes, count).iter().flat_map(|write| describe(write)).collect();
        let down = || next(device, count, writes, copy_count, copies);
        call.run_with(down, || Arguments::WriteDescriptors(all()));
    }
}

logged! {
    bind, PFN_vkCmdBindDescriptorSets(
        point: vk::PipelineBindPoint, layout: vk::PipelineLayout, first: u32, count: u32,
        sets: *const vk::DescriptorSet, offset_count: u32, offsets: *const u32
    ) => {
        let sets = slice(sets, count).iter().map(|set| set.as_raw()).collect();
        Arguments::BindSets { point, first, sets }
    };
}
