//! The state in which a resource enters or leaves a frame.

use ash::vk;

/// Every access flag that writes.
pub(crate) const WRITES: vk::AccessFlags2 = vk::AccessFlags2::from_raw(
    vk::AccessFlags2::SHADER_WRITE.as_raw()
        | vk::AccessFlags2::SHADER_STORAGE_WRITE.as_raw()
        | vk::AccessFlags2::COLOR_ATTACHMENT_WRITE.as_raw()
        | vk::AccessFlags2::DEPTH_STENCIL_ATTACHMENT_WRITE.as_raw()
        | vk::AccessFlags2::TRANSFER_WRITE.as_raw()
        | vk::AccessFlags2::HOST_WRITE.as_raw()
        | vk::AccessFlags2::MEMORY_WRITE.as_raw()
        | vk::AccessFlags2::ACCELERATION_STRUCTURE_WRITE_KHR.as_raw()
        | vk::AccessFlags2::TRANSFORM_FEEDBACK_WRITE_EXT.as_raw()
        | vk::AccessFlags2::TRANSFORM_FEEDBACK_COUNTER_WRITE_EXT.as_raw()
        | vk::AccessFlags2::VIDEO_DECODE_WRITE_KHR.as_raw(),
);

/// A layout, with the accesses on the far side of the frame's edge: those that came before it,
/// or those that will follow it. Buffers ignore the layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct State {
    /// The layout of every subresource. `UNDEFINED` means that the image holds nothing.
    pub layout: vk::ImageLayout,
    /// The stages of the accesses. None means that all of them have finished and are visible.
    pub stages: vk::PipelineStageFlags2,
    /// The accesses.
    pub access: vk::AccessFlags2,
}

impl State {
    /// Not in use: an image with no contents, or a buffer whose contents are ready.
    pub const UNUSED: Self = Self::new(
        vk::ImageLayout::UNDEFINED,
        vk::PipelineStageFlags2::NONE,
        vk::AccessFlags2::NONE,
    );

    /// Sampled by fragment shaders.
    pub const SAMPLED: Self = Self::new(
        vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL,
        vk::PipelineStageFlags2::FRAGMENT_SHADER,
        vk::AccessFlags2::SHADER_SAMPLED_READ,
    );

    /// Drawn to as a colour attachment.
    pub const COLOR_ATTACHMENT: Self = Self::new(
        vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL,
        vk::PipelineStageFlags2::COLOR_ATTACHMENT_OUTPUT,
        vk::AccessFlags2::from_raw(
            vk::AccessFlags2::COLOR_ATTACHMENT_READ.as_raw()
                | vk::AccessFlags2::COLOR_ATTACHMENT_WRITE.as_raw(),
        ),
    );

    /// The source of a copy or blit.
    pub const TRANSFER_SOURCE: Self = Self::new(
        vk::ImageLayout::TRANSFER_SRC_OPTIMAL,
        vk::PipelineStageFlags2::ALL_TRANSFER,
        vk::AccessFlags2::TRANSFER_READ,
    );

    /// Read by the CPU once the frame has finished.
    pub const HOST_READ: Self = Self::new(
        vk::ImageLayout::GENERAL,
        vk::PipelineStageFlags2::HOST,
        vk::AccessFlags2::HOST_READ,
    );

    /// Presented to a window.
    pub const PRESENT: Self = Self::new(
        vk::ImageLayout::PRESENT_SRC_KHR,
        vk::PipelineStageFlags2::ALL_COMMANDS,
        vk::AccessFlags2::NONE,
    );

    /// Any other state.
    pub const fn new(
        layout: vk::ImageLayout,
        stages: vk::PipelineStageFlags2,
        access: vk::AccessFlags2,
    ) -> Self {
        Self { layout, stages, access }
    }
}
