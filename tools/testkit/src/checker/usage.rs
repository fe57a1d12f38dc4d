//! Each resource has the usage flags that its accesses and its layouts need.

use framefuse::Plan;
use framefuse::plan::ResourceIndex;
use framefuse::vk::{
    AccessFlags2 as Access, BufferUsageFlags as Buffer, ImageAspectFlags as Aspect,
    ImageLayout as Layout, ImageUsageFlags as Image,
};

use super::cells::import_of;
use super::commands::Command;
use super::violation::ViolationKind::MissingUsage;
use super::violation::{Site, Verdict};

pub fn check(plan: &Plan, commands: &[Command<'_>]) -> Verdict {
    for command in commands {
        let site = Site::new(plan).step(command.step);
        for touch in command.touches() {
            let needed = match plan.declaration[touch.resource].image() {
                Some(_) => image_usage(touch.access, touch.range.aspects).as_raw(),
                None => buffer_usage(touch.access, touch.as_texels).as_raw(),
            };
            site.pass(touch.pass).on(touch.resource).require(
                created_with(plan, touch.resource) & needed == needed,
                MissingUsage,
                format_args!("its usage does not allow {:?}", touch.access),
            )?;
        }
        for barrier in command.barriers() {
            let usage = Image::from_raw(created_with(plan, barrier.resource));
            site.on(barrier.resource).require(
                allows(usage, barrier.new_layout),
                MissingUsage,
                format_args!("its usage does not allow the layout {:?}", barrier.new_layout),
            )?;
        }
    }
    Ok(())
}

pub fn created_with(plan: &Plan, resource: ResourceIndex) -> u32 {
    let planned = &plan.resources[resource.index()];
    match (import_of(&plan.declaration, resource), plan.declaration[resource].image()) {
        (Some(import), _) => import.usage,
        (None, Some(_)) => planned.image_usage.as_raw(),
        (None, None) => planned.buffer_usage.as_raw(),
    }
}

pub fn image_usage(access: Access, aspect: Aspect) -> Image {
    match access {
        Access::SHADER_SAMPLED_READ => Image::SAMPLED,
        Access::SHADER_STORAGE_READ | Access::SHADER_STORAGE_WRITE => Image::STORAGE,
        Access::INPUT_ATTACHMENT_READ => Image::INPUT_ATTACHMENT,
        Access::TRANSFER_READ => Image::TRANSFER_SRC,
        Access::TRANSFER_WRITE => Image::TRANSFER_DST,
        _ if aspect == Aspect::COLOR => Image::COLOR_ATTACHMENT,
        _ => Image::DEPTH_STENCIL_ATTACHMENT,
    }
}

pub fn buffer_usage(access: Access, as_texels: bool) -> Buffer {
    match access {
        Access::UNIFORM_READ => Buffer::UNIFORM_BUFFER,
        Access::VERTEX_ATTRIBUTE_READ => Buffer::VERTEX_BUFFER,
        Access::INDEX_READ => Buffer::INDEX_BUFFER,
        Access::INDIRECT_COMMAND_READ => Buffer::INDIRECT_BUFFER,
        Access::TRANSFER_READ => Buffer::TRANSFER_SRC,
        Access::TRANSFER_WRITE => Buffer::TRANSFER_DST,
        Access::SHADER_SAMPLED_READ => Buffer::UNIFORM_TEXEL_BUFFER,
        _ if as_texels => Buffer::STORAGE_TEXEL_BUFFER,
        _ => Buffer::STORAGE_BUFFER,
    }
}

pub fn allows(usage: Image, layout: Layout) -> bool {
    let attachment = Image::COLOR_ATTACHMENT | Image::DEPTH_STENCIL_ATTACHMENT;
    let read = Image::SAMPLED | Image::INPUT_ATTACHMENT;
    match layout {
        Layout::COLOR_ATTACHMENT_OPTIMAL => usage.contains(Image::COLOR_ATTACHMENT),
        Layout::ATTACHMENT_OPTIMAL => usage.intersects(attachment),
        Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL
        | Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL
        | Layout::DEPTH_ATTACHMENT_OPTIMAL
        | Layout::STENCIL_ATTACHMENT_OPTIMAL => usage.contains(Image::DEPTH_STENCIL_ATTACHMENT),
        Layout::SHADER_READ_ONLY_OPTIMAL => usage.intersects(read),
        Layout::READ_ONLY_OPTIMAL => usage.intersects(read | Image::DEPTH_STENCIL_ATTACHMENT),
        Layout::TRANSFER_SRC_OPTIMAL => usage.contains(Image::TRANSFER_SRC),
        Layout::TRANSFER_DST_OPTIMAL => usage.contains(Image::TRANSFER_DST),
        Layout::RENDERING_LOCAL_READ_KHR => {
            usage.contains(Image::STORAGE)
                || (usage.contains(Image::INPUT_ATTACHMENT) && usage.intersects(attachment))
        }
        _ => true,
    }
}
