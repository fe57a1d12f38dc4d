//! Render pass objects and framebuffers.

use ash::vk::{self, Handle, ImageAspectFlags as Aspect};

use super::{Callbacks, find, logged, slice};
use crate::context::enter;
use crate::{Arguments, RenderPass, Subpass};

/// # Safety
/// `info` is valid.
unsafe fn subpass(info: &vk::SubpassDescription2<'_>) -> Subpass {
    let mut layouts = Vec::new();
    let mut note = |own: &vk::AttachmentReference2<'_>| {
        // SAFETY: the caller's promise.
        let stencil = unsafe {
            find::<vk::AttachmentReferenceStencilLayout<'_>>(own.p_next)
                .map(|apart| (*apart).stencil_layout)
        };
        if own.attachment != vk::ATTACHMENT_UNUSED {
            layouts.push((own.attachment, [own.layout, stencil.unwrap_or(own.layout)]));
        }
        own.attachment
    };
    // SAFETY: the caller's promise.
    unsafe {
        let mut list = |first, count| Vec::from_iter(slice(first, count).iter().map(&mut note));
        let colors = list(info.p_color_attachments, info.color_attachment_count);
        let inputs = list(info.p_input_attachments, info.input_attachment_count);
        let targets = list(info.p_resolve_attachments, info.color_attachment_count);
        let depth = list(info.p_depth_stencil_attachment, 1).pop();
        let mut resolves =
            Vec::from_iter(colors.iter().zip(targets).map(|(&from, to)| (from, to, Aspect::COLOR)));
        if let Some((from, own)) =
            depth.zip(find::<vk::SubpassDescriptionDepthStencilResolve<'_>>(info.p_next))
        {
            let modes = [
                (Aspect::DEPTH, (*own).depth_resolve_mode),
                (Aspect::STENCIL, (*own).stencil_resolve_mode),
            ];
            let aspects = modes
                .iter()
                .filter(|own| !own.1.is_empty())
                .fold(Aspect::NONE, |all, own| all | own.0);
            resolves.extend(
                list((*own).p_depth_stencil_resolve_attachment, 1)
                    .pop()
                    .map(|to| (from, to, aspects)),
            );
        }
        resolves.retain(|own| own.1 != vk::ATTACHMENT_UNUSED);
        Subpass { views: info.view_mask, colors, inputs, depth, resolves, layouts }
    }
}

/// # Safety
/// `info` is valid.
unsafe fn describe(info: &vk::RenderPassCreateInfo2<'_>, handle: u64) -> RenderPass {
    let dependency = |own: &vk::SubpassDependency2<'_>| {
        let stages = [own.src_stage_mask, own.dst_stage_mask]
            .map(|mask| vk::PipelineStageFlags2::from_raw(mask.as_raw().into()));
        let access = [own.src_access_mask, own.dst_access_mask]
            .map(|mask| vk::AccessFlags2::from_raw(mask.as_raw().into()));
        ([own.src_subpass, own.dst_subpass], stages, access)
    };
    // SAFETY: the caller's promise.
    unsafe {
        let attachments = slice(info.p_attachments, info.attachment_count);
        let layouts = |own: &vk::AttachmentDescription2<'_>| {
            let (first, last) = (own.initial_layout, own.final_layout);
            match find::<vk::AttachmentDescriptionStencilLayout<'_>>(own.p_next) {
                Some(apart) => [
                    [first, (*apart).stencil_initial_layout],
                    [last, (*apart).stencil_final_layout],
                ],
                None => [[first; 2], [last; 2]],
            }
        };
        RenderPass {
            handle,
            layouts: attachments.iter().map(layouts).collect(),
            ops: attachments
                .iter()
                .map(|own| {
                    [(own.load_op, own.store_op), (own.stencil_load_op, own.stencil_store_op)]
                })
                .collect(),
            subpasses: slice(info.p_subpasses, info.subpass_count)
                .iter()
                .map(|own| subpass(own))
                .collect(),
            dependencies: slice(info.p_dependencies, info.dependency_count)
                .iter()
                .map(dependency)
                .collect(),
        }
    }
}

pub unsafe extern "system" fn create(
    device: vk::Device,
    info: *const vk::RenderPassCreateInfo2<'_>,
    callbacks: Callbacks<'_>,
    out: *mut vk::RenderPass,
) -> vk::Result {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkCreateRenderPass2, device);
        let arguments = || Arguments::RenderPass(describe(&*info, (*out).as_raw()));
        call.create((out, 1), || next(device, info, callbacks, out), arguments)
    }
}

pub unsafe extern "system" fn create_framebuffer(
    device: vk::Device,
    info: *const vk::FramebufferCreateInfo<'_>,
    callbacks: Callbacks<'_>,
    out: *mut vk::Framebuffer,
) -> vk::Result {
    // SAFETY: a valid call.
    unsafe {
        let (call, next) = enter!(PFN_vkCreateFramebuffer, device);
        let views = slice((*info).p_attachments, (*info).attachment_count);
        let arguments = || Arguments::Framebuffer {
            handle: (*out).as_raw(),
            views: views.iter().map(|own| own.as_raw()).collect(),
        };
        call.create((out, 1), || next(device, info, callbacks, out), arguments)
    }
}

logged! {
    begin, PFN_vkCmdBeginRenderPass(
        info: *const vk::RenderPassBeginInfo<'_>, contents: vk::SubpassContents
    ) => Arguments::BeginRenderPass {
        render_pass: (*info).render_pass.as_raw(),
        framebuffer: (*info).framebuffer.as_raw(),
    };
}
