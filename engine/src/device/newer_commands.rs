//! The later forms of two commands that most draws make, for drivers that forward the first forms to them.

use std::ffi::CStr;

use ash::{khr, vk};

/// Those of Vulkan 1.4, which need no feature.
#[derive(Clone, Copy)]
pub(crate) struct NewerCommands {
    pub bind_index_buffer: vk::PFN_vkCmdBindIndexBuffer2KHR,
    pub push_constants: vk::PFN_vkCmdPushConstants2KHR,
}

impl NewerCommands {
    /// `core` gives the Vulkan 1.4 command for an extension's name.
    pub(super) fn load(core: impl Fn(&CStr) -> vk::PFN_vkVoidFunction) -> Option<Self> {
        core(c"vkCmdBindIndexBuffer2KHR").and(core(c"vkCmdPushConstants2KHR"))?;
        let address = |name: &CStr| core(name).map_or(std::ptr::null(), |command| command as _);
        Some(Self {
            bind_index_buffer: khr::maintenance5::DeviceFn::load(address)
                .cmd_bind_index_buffer2_khr,
            push_constants: khr::maintenance6::DeviceFn::load(address).cmd_push_constants2_khr,
        })
    }
}
