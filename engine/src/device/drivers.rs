//! The workarounds that are switched on for one driver or layer, in one table.

use ash::vk::DriverId;

use crate::capabilities::{Feature, Features, PlanFaults};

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
    /// An indirect draw reads its indices from the start of their buffer, whatever the offset.
    pub indirect_ignores_index_offset: bool,
    /// A barrier is skipped if it is the first or the last command of a command buffer.
    pub skips_outer_barriers: bool,
    /// Pipelines from one pipeline cache that differ only in the formats of their local inputs
    /// share their code.
    pub cache_confuses_inputs: bool,
    /// The validation layer takes a secondary's render area from uninitialised memory, unless the
    /// buffer has once begun a scope. Checking an input attachment there can then take minutes.
    pub secondaries_need_area: bool,
    /// The validation layer reports hazards with finished work of the compute queue, unless it has
    /// seen that queue's timeline read.
    pub compute_timeline_needs_reading: bool,
    /// The validation layer charges a draw's output at location `n` to attachment `n`, whatever the
    /// map says, and reports hazards with input reads of that attachment.
    pub hazards_ignore_locations: bool,
    /// What the compiler allows for.
    pub plans: PlanFaults,
    /// The default for [`Capabilities::tile_budget`](crate::Capabilities::tile_budget).
    pub tile_budget: Option<u32>,
}

pub(super) fn for_driver(driver: DriverId, info: &str) -> Workarounds {
    let none = Workarounds::default();
    match driver {
        DriverId::MESA_LLVMPIPE => lavapipe(info),
        DriverId::GOOGLE_SWIFTSHADER => {
            let plans = PlanFaults {
                resolve_ignores_area: true,
                resolves_one_layer: true,
                depth_resolve_skews_cubes: true,
                ..none.plans
            };
            Workarounds { plans, cache_confuses_inputs: true, ..none }
        }
        // It lists the extension, which promises depth reads, but reports that it has none.
        MESA_HONEYKRISP => Workarounds { without: Feature::DepthLocalRead.into(), ..none },
        // It restarts the Metal pass at a by-region barrier, at a new map and where a scope is
        // resumed, and a restart discards every memoryless attachment.
        DriverId::MOLTENVK => Workarounds { without: Feature::LazyMemory.into(), ..none },
        // Arm publishes 128 bits a pixel, and 256 for newer GPUs. The lower figure suits all.
        DriverId::ARM_PROPRIETARY | DriverId::MESA_PANVK => {
            Workarounds { tile_budget: Some(128), ..none }
        }
        _ => none,
    }
}

/// A fault that gets work refused is assumed only up to the last release seen to have it.
fn lavapipe(info: &str) -> Workarounds {
    let release = mesa_release(info).unwrap_or((u32::MAX, 0));
    Workarounds {
        // Mesa 25.0 rebuilds its blend state when a mask changes, but not when the map does.
        remap_needs_new_masks: true,
        shader_objects_lack_inputs: true,
        indirect_ignores_index_offset: release <= (22, 3),
        // Mesa 22.3 counts on a flush between command buffers that it does not make.
        skips_outer_barriers: release < (25, 0),
        plans: PlanFaults {
            // In Mesa 25.0, binding a pipeline with no colour attachments makes every later draw
            // of the command buffer take the write mask and blending of attachment 0.
            needs_color_slot: true,
            color_resolve_at_layer_0: release <= (22, 3),
            depth_resolve_at_origin: release <= (25, 0),
            resolve_fills_skipped_views: release <= (25, 0),
            copies_both_aspects: release <= (25, 0),
            ..PlanFaults::default()
        },
        ..Workarounds::default()
    }
}

/// From text such as "Mesa 25.0.7 (LLVM 15.0.6)". Lavapipe's `driverVersion` is 1 in 22.3 and 25.0.
fn mesa_release(info: &str) -> Option<(u32, u32)> {
    let mut numbers = info.strip_prefix("Mesa ")?.split('.').map(|number| number.parse().ok());
    numbers.next()?.zip(numbers.next()?)
}

#[cfg(test)]
mod tests {
    use ash::vk::Format;

    use super::*;
    use crate::plan::Memory;
    use crate::{Capabilities, Graph, ImageDesc, State};

    #[test]
    fn depth_that_must_outlive_a_restart_of_the_metal_pass_has_real_memory() {
        let desc = |format| ImageDesc::new(format, [8, 8]);
        let mut graph = Graph::new();
        let depth = graph.image("depth", desc(Format::D32_SFLOAT));
        let albedo = graph.image("albedo", desc(Format::R8G8B8A8_UNORM));
        let lit = graph.import_image("lit", desc(Format::R8G8B8A8_UNORM), State::UNUSED);
        graph.raster("g-buffer").color(0, albedo).depth(depth).clear(depth, 0.0);
        graph.raster("lighting").input(0, albedo).color(0, lit);
        graph.raster("glass").depth_read_only(depth).color(0, lit);
        let lazy_images = |driver| {
            let mut capabilities = Capabilities::tiler();
            capabilities.features = capabilities.features.without(for_driver(driver, "").without);
            let plan = graph.compile(&capabilities, &Default::default()).unwrap();
            plan.resources.iter().filter(|resource| resource.memory == Memory::Lazy).count()
        };
        assert_eq!([DriverId::MESA_TURNIP, DriverId::MOLTENVK].map(lazy_images), [2, 0]);
    }
}
