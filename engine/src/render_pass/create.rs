//! Making a `VkRenderPass` from its description.

use std::sync::Arc;

use ash::vk::{self, ImageLayout as Layout};
use bumpalo::Bump;

use super::description::{Description, ImageReference, PassImage, SubpassReferences};
use crate::device::{Gpu, Owned};
use crate::error::Result;
use crate::plan::SubpassDependency;

pub(super) fn create(
    gpu: &Arc<Gpu>,
    description: &Description<'_>,
) -> Result<Owned<vk::RenderPass>> {
    // It holds the many small structures that point to each other.
    let (arena, view_mask) = (&Bump::new(), description.view_mask);
    let attachments =
        Vec::from_iter(description.images.iter().map(|image| attachment(arena, image)));
    let subpasses = Vec::from_iter(
        description
            .subpasses
            .iter()
            .map(|own| subpass(arena, &description.images, own).view_mask(view_mask)),
    );
    let dependencies =
        Vec::from_iter(description.plan.dependencies.iter().map(|own| dependency(own, view_mask)));
    let info = vk::RenderPassCreateInfo2::default()
        .attachments(&attachments)
        .subpasses(&subpasses)
        .dependencies(&dependencies);
    // SAFETY: the compiler has checked the scope against the device, and `arena` outlives the call.
    unsafe { Owned::created(gpu, "vkCreateRenderPass2", gpu.raw.create_render_pass2(&info, None)) }
}

fn attachment<'a>(arena: &'a Bump, image: &PassImage) -> vk::AttachmentDescription2<'a> {
    let ([(load, store), (stencil_load, stencil_store)], [layout, stencil]) =
        (image.ops, by_aspect(image, image.layouts));
    let info = vk::AttachmentDescription2::default()
        .format(image.view.format)
        .samples(vk::SampleCountFlags::from_raw(image.samples))
        .load_op(load)
        .store_op(store)
        .stencil_load_op(stencil_load)
        .stencil_store_op(stencil_store)
        .initial_layout(layout)
        .final_layout(layout);
    let apart = vk::AttachmentDescriptionStencilLayout::default()
        .stencil_initial_layout(stencil)
        .stencil_final_layout(stencil);
    if stencil == layout { info } else { info.push_next(arena.alloc(apart)) }
}

/// The same layouts under the names for one aspect. The validation layer takes a generic layout for one
/// thing in an image of two aspects and for another in a view of one, and then finds them unequal.
fn by_aspect(image: &PassImage, [depth, stencil]: [Layout; 2]) -> [Layout; 2] {
    let named = |layout, written, read| match layout {
        _ if image.view.range.aspects.as_raw().count_ones() == 1 => layout,
        Layout::ATTACHMENT_OPTIMAL => written,
        Layout::READ_ONLY_OPTIMAL => read,
        _ => layout,
    };
    [
        named(depth, Layout::DEPTH_ATTACHMENT_OPTIMAL, Layout::DEPTH_READ_ONLY_OPTIMAL),
        named(stencil, Layout::STENCIL_ATTACHMENT_OPTIMAL, Layout::STENCIL_READ_ONLY_OPTIMAL),
    ]
}

fn reference<'a>(
    arena: &'a Bump,
    images: &[PassImage],
    reference: Option<ImageReference>,
) -> vk::AttachmentReference2<'a> {
    let info = vk::AttachmentReference2::default();
    let Some(ImageReference { image, layouts, aspects }) = reference else {
        return info.attachment(vk::ATTACHMENT_UNUSED);
    };
    let [layout, stencil] = by_aspect(&images[image as usize], layouts);
    let info = info.attachment(image).layout(layout).aspect_mask(aspects);
    let apart = vk::AttachmentReferenceStencilLayout::default().stencil_layout(stencil);
    if stencil == layout { info } else { info.push_next(arena.alloc(apart)) }
}

fn subpass<'a>(
    arena: &'a Bump,
    images: &[PassImage],
    own: &'a SubpassReferences,
) -> vk::SubpassDescription2<'a> {
    let list = |all: &[_]| {
        &*arena.alloc_slice_fill_iter(all.iter().map(|&own| reference(arena, images, own)))
    };
    let mut info = vk::SubpassDescription2::default()
        .pipeline_bind_point(vk::PipelineBindPoint::GRAPHICS)
        .color_attachments(list(&own.colors))
        .input_attachments(list(&own.inputs))
        .preserve_attachments(&own.preserved);
    if !own.resolves.is_empty() {
        info = info.resolve_attachments(list(&own.resolves));
    }
    if own.depth.is_some() {
        info = info.depth_stencil_attachment(arena.alloc(reference(arena, images, own.depth)));
    }
    if let Some((target, [depth, stencil])) = own.depth_resolve {
        let resolve = vk::SubpassDescriptionDepthStencilResolve::default()
            .depth_resolve_mode(depth)
            .stencil_resolve_mode(stencil)
            .depth_stencil_resolve_attachment(arena.alloc(reference(arena, images, Some(target))));
        info = info.push_next(arena.alloc(resolve));
    }
    info
}

fn dependency(own: &SubpassDependency, view_mask: u32) -> vk::SubpassDependency2<'static> {
    let flags = match (own.from.and(own.to), view_mask) {
        (None, _) => vk::DependencyFlags::empty(),
        (_, 0) => vk::DependencyFlags::BY_REGION,
        _ => vk::DependencyFlags::BY_REGION | vk::DependencyFlags::VIEW_LOCAL,
    };
    let [from, to] =
        [own.from, own.to].map(|subpass| subpass.map_or(vk::SUBPASS_EXTERNAL, |at| at as u32));
    let masks = own.dependency;
    // All of them have the same bits in the older flags, which every driver and layer reads.
    let [src_stages, dst_stages] = [masks.src_stages, masks.dst_stages]
        .map(|own| vk::PipelineStageFlags::from_raw(own.as_raw() as u32));
    let [src_access, dst_access] = [masks.src_access, masks.dst_access]
        .map(|own| vk::AccessFlags::from_raw(own.as_raw() as u32));
    vk::SubpassDependency2::default()
        .src_subpass(from)
        .dst_subpass(to)
        .dependency_flags(flags)
        .src_stage_mask(src_stages)
        .src_access_mask(src_access)
        .dst_stage_mask(dst_stages)
        .dst_access_mask(dst_access)
}
