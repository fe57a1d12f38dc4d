//! The usage flags that each kind of use needs.

use ash::vk::{self, ImageAspectFlags as Aspects};

use crate::plan::{Access, InputMode};

pub(super) fn image_usage(
    access: Access,
    aspects: Aspects,
    inputs: InputMode,
    is_feedback: bool,
) -> vk::ImageUsageFlags {
    use vk::ImageUsageFlags as Usage;
    let attachment = match aspects {
        Aspects::COLOR => Usage::COLOR_ATTACHMENT,
        _ => Usage::DEPTH_STENCIL_ATTACHMENT,
    };
    match access {
        Access::Input(_) if inputs == InputMode::Local => attachment | Usage::INPUT_ATTACHMENT,
        Access::Input(_) if is_feedback => Usage::TRANSFER_SRC,
        Access::Input(_) | Access::Sampled(..) | Access::UnboundRead => Usage::SAMPLED,
        Access::TransferRead => Usage::TRANSFER_SRC,
        Access::TransferWrite => Usage::TRANSFER_DST,
        _ if access.is_storage() => Usage::STORAGE,
        _ => attachment,
    }
}

pub(super) fn buffer_usage(access: Access, format: vk::Format) -> vk::BufferUsageFlags {
    use vk::BufferUsageFlags as Usage;
    match access {
        Access::Uniform(_) => Usage::UNIFORM_BUFFER,
        Access::Vertices => Usage::VERTEX_BUFFER,
        Access::Indices => Usage::INDEX_BUFFER,
        Access::Indirect => Usage::INDIRECT_BUFFER,
        Access::TransferRead => Usage::TRANSFER_SRC,
        Access::TransferWrite => Usage::TRANSFER_DST,
        Access::Texels(_) => Usage::UNIFORM_TEXEL_BUFFER,
        Access::BuildRead => {
            Usage::ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_KHR | Usage::SHADER_DEVICE_ADDRESS
        }
        Access::BuildWrite => Usage::STORAGE_BUFFER | Usage::SHADER_DEVICE_ADDRESS,
        _ if format != vk::Format::UNDEFINED => Usage::STORAGE_TEXEL_BUFFER,
        _ => Usage::STORAGE_BUFFER,
    }
}
