//! Where drivers differ from the specification or from each other: the one table of such things.

use ash::vk::DriverId;

use crate::capabilities::{Feature, Features};

/// Mesa's driver for Apple GPUs, which is newer than ash's headers.
const MESA_HONEYKRISP: DriverId = DriverId::from_raw(26);

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Workarounds {
    /// Offered, but not to be trusted.
    pub without: Features,
    /// With shader objects, a new location map takes effect only once the write masks change.
    pub remap_needs_new_masks: bool,
    /// A shader that reads input attachments cannot be a shader object.
    pub shader_objects_lack_inputs: bool,
    /// The default for [`Capabilities::tile_budget`](crate::Capabilities::tile_budget).
    pub tile_budget: Option<u32>,
}

pub(super) fn for_driver(driver: DriverId) -> Workarounds {
    let none = Workarounds::default();
    match driver {
        // Mesa 25.0 rebuilds its blend state when a mask changes, but not when the map does.
        // It also fails to create a shader object that reads an input attachment.
        DriverId::MESA_LLVMPIPE => {
            Workarounds { remap_needs_new_masks: true, shader_objects_lack_inputs: true, ..none }
        }
        // It lists the extension, which promises depth reads, but reports that it has none.
        MESA_HONEYKRISP => Workarounds { without: Feature::DepthLocalRead.into(), ..none },
        // Arm publishes 128 bits a pixel, and 256 for newer GPUs. The lower figure suits all.
        DriverId::ARM_PROPRIETARY | DriverId::MESA_PANVK => {
            Workarounds { tile_budget: Some(128), ..none }
        }
        _ => none,
    }
}
