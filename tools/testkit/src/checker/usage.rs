//! Each resource has the usage flags that its accesses and its layouts need.

use framefuse::plan::{Access as Declared, Origin, ResourceIndex};
use framefuse::vk::{
    AccessFlags2 as Access, BufferUsageFlags as Buffer, ImageAspectFlags as Aspect,
    ImageLayout as Layout, ImageUsageFlags as Image,
};
use framefuse::{Capabilities, Feature, Plan};

use super::cells::{import_of, is_structure};
use super::commands::Command;
use super::violation::ViolationKind::MissingUsage;
use super::violation::{Site, Verdict};

pub fn check(plan: &Plan, capabilities: &Capabilities, commands: &[Command<'_>]) -> Verdict {
    if capabilities.has(Feature::BufferAddresses) {
        check_addresses(plan)?;
    }
    for command in commands {
        let site = Site::new(plan).step(command.step);
        for touch in command.touches() {
            let needed = match plan.declaration[touch.resource].image() {
                Some(_) => image_usage(touch.access, touch.range.aspects).as_raw(),
                None if is_structure(&plan.declaration, touch.resource) => {
                    Buffer::ACCELERATION_STRUCTURE_STORAGE_KHR.as_raw()
                }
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

/// A pass may ask for the address of any buffer that it declares with no binding. An import's owner
/// decides whether that has one.
fn check_addresses(plan: &Plan) -> Verdict {
    plan.steps.iter().flat_map(|step| step.passes()).try_for_each(|pass| {
        plan.declaration.uses(pass).iter().try_for_each(|used| {
            let declared = &plan.declaration[used.resource];
            let needs_one = matches!(used.access, Declared::UnboundRead | Declared::UnboundWrite)
                && declared.origin == Origin::Transient
                && declared.image().is_none();
            let usage = Buffer::from_raw(created_with(plan, used.resource));
            let holds = !needs_one || usage.contains(Buffer::SHADER_DEVICE_ADDRESS);
            Site::new(plan).pass(pass).on(used.resource).require(
                holds,
                MissingUsage,
                "it has no address",
            )
        })
    })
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
        Access::SHADER_READ => {
            Buffer::ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_KHR | Buffer::SHADER_DEVICE_ADDRESS
        }
        // The scratch memory of a build.
        Access::ACCELERATION_STRUCTURE_READ_KHR | Access::ACCELERATION_STRUCTURE_WRITE_KHR => {
            Buffer::STORAGE_BUFFER | Buffer::SHADER_DEVICE_ADDRESS
        }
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
