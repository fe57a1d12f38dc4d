//! What each driver wants, and what it gets wrong.

use ash::vk::DriverId;

use super::feature_bits::VULKAN_1_4;
use crate::capabilities::{Feature, Features, PlanFaults};

/// Mesa's driver for Apple GPUs, which is newer than ash's headers.
const MESA_HONEYKRISP: DriverId = DriverId::from_raw(26);

/// What is fastest on a driver. The default suits desktop GPUs.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Preferences {
    /// Threads share a scope by suspending and resuming it, even where secondaries are allowed.
    pub resumes_scopes: bool,
    /// Write masks are always dynamic. Otherwise they are baked, unless they vary within a pass.
    pub dynamic_masks: bool,
    /// Indices are bound and constants pushed by the commands' later forms.
    pub newer_commands: bool,
    /// These five are described in [`Capabilities`](crate::Capabilities).
    pub tile_budget: Option<u32>,
    pub barrier_ends_pass: bool,
    pub map_ends_pass: bool,
    pub masks_stop_depth_culling: bool,
    pub prefers_render_passes: bool,
}

pub(super) fn preferences(driver: DriverId, device_id: u32, version: u32) -> Preferences {
    // Mesa's shared code forwards the first forms to the later ones, which costs a call each.
    let forwards =
        [DriverId::MESA_RADV, DriverId::MESA_NVK, DriverId::MESA_TURNIP, DriverId::MESA_LLVMPIPE];
    let newer_commands = version >= VULKAN_1_4 && forwards.contains(&driver);
    let usual = Preferences { newer_commands, ..Preferences::default() };
    match driver {
        // A secondary that follows a map command has no early depth culling. Each dynamic scope has
        // its tiles laid out anew, which for a framebuffer is done once.
        DriverId::MESA_TURNIP => Preferences {
            resumes_scopes: true,
            masks_stop_depth_culling: true,
            prefers_render_passes: true,
            ..usual
        },
        // It holds all state as dynamic state, so baking would only add pipelines.
        DriverId::MESA_NVK => Preferences { dynamic_masks: true, ..usual },
        MESA_HONEYKRISP => Preferences { barrier_ends_pass: true, ..usual },
        DriverId::MOLTENVK => Preferences { barrier_ends_pass: true, map_ends_pass: true, ..usual },
        DriverId::ARM_PROPRIETARY | DriverId::MESA_PANVK => {
            Preferences { tile_budget: Some(mali_tile_budget(device_id)), ..usual }
        }
        _ => usual,
    }
}

/// The bits a pixel at the full tile size of 16 by 16, from the sizes of colour memory in Mesa's
/// table of models. A device id starts with the product's, whose first digit is its architecture.
/// The third is a revision, which that table leaves out.
fn mali_tile_budget(device_id: u32) -> u32 {
    match device_id >> 16 & 0xff0f {
        // G72, G76, the first G52, and Valhall up to the G78; and the smallest G310.
        0x6201 | 0x7201 | 0x7202 | 0x9000..=0x9fff | 0xac04 => 256,
        // G510 to G715.
        0xa000..=0xbfff => 512,
        // G720 and later.
        0xc000.. => 1024,
        _ => 128,
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Workarounds {
    /// Offered, but not to be trusted.
    pub without: Features,
    /// With shader objects, a new location map takes effect only once the write masks change.
    pub remap_needs_new_masks: bool,
    /// A shader that reads input attachments cannot be a shader object.
    pub shader_objects_lack_inputs: bool,
    /// A compute pipeline that stays bound across a mesh pipeline's draws no longer dispatches rightly.
    pub meshes_disturb_compute: bool,
    /// An indirect draw reads its indices from the start of their buffer, whatever the offset.
    pub indirect_ignores_index_offset: bool,
    /// A barrier is skipped if it is the first or the last command of a command buffer.
    pub skips_outer_barriers: bool,
    /// Pipelines from one pipeline cache that differ only in the formats of their local inputs
    /// share their code.
    pub cache_confuses_inputs: bool,
    /// It crashes on the descriptors of a module's other entry points, if the pipeline's layout lacks them.
    pub reads_other_entry_points: bool,
    /// Making a Wayland surface calls a function that libwayland does not export.
    #[cfg_attr(not(feature = "window"), allow(dead_code, reason = "only surfaces ask"))]
    pub crashes_on_wayland: bool,
    /// The validation layer takes a secondary's render area from uninitialised memory, unless the
    /// buffer has once begun a scope. Checking an input attachment there can then take minutes.
    pub secondaries_need_area: bool,
    /// The validation layer reports hazards with finished work of the compute queue, unless it has
    /// seen that queue's timeline read.
    pub compute_timeline_needs_reading: bool,
    /// The validation layer charges a draw's output at location `n` to attachment `n`, whatever the
    /// map says, and reports hazards with input reads of that attachment.
    pub hazards_ignore_locations: bool,
    /// The validation layer knows nothing of raster order, and reports a hazard between two draws.
    pub hazards_ignore_raster_order: bool,
    /// The validation layer crashes if one thread asks for a buffer's address while another records a build.
    pub addresses_race_with_builds: bool,
    /// What the compiler allows for.
    pub plans: PlanFaults,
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
                depth_resolve_assumes_extent: true,
                ..none.plans
            };
            Workarounds {
                plans,
                cache_confuses_inputs: true,
                reads_other_entry_points: true,
                crashes_on_wayland: true,
                ..none
            }
        }
        // It lists the extension, which promises depth reads, but reports that it has none.
        MESA_HONEYKRISP => Workarounds { without: Feature::DepthLocalRead.into(), ..none },
        // It restarts the Metal pass where a scope is resumed, which discards memoryless attachments.
        DriverId::MOLTENVK => Workarounds { without: Feature::LazyMemory.into(), ..none },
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
        meshes_disturb_compute: true,
        indirect_ignores_index_offset: release <= (22, 3),
        // Mesa 22.3 counts on a flush between command buffers that it does not make.
        skips_outer_barriers: release < (25, 0),
        plans: PlanFaults {
            // In Mesa 25.0, binding a pipeline with no colour attachments makes every later draw
            // of the command buffer take the write mask and blending of attachment 0.
            needs_color_slot: true,
            color_resolve_at_layer_0: release <= (22, 3),
            depth_resolve_at_origin: release <= (26, 1),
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
    fn each_mali_gets_the_budget_of_its_own_tiles() {
        for (model, product, budget) in [
            ("G31", 0x7093, 128),
            ("G72", 0x6221, 256),
            ("G76", 0x7211, 256),
            ("G52", 0x7212, 256),
            ("G57", 0x9093, 256),
            ("G310", 0xac74, 256),
            ("G610", 0xa867, 512),
            ("G720", 0xc870, 1024),
        ] {
            let found = preferences(DriverId::ARM_PROPRIETARY, product << 16, VULKAN_1_4);
            assert_eq!(found.tile_budget, Some(budget), "{model}");
        }
        assert_eq!(preferences(DriverId::MESA_TURNIP, 0xa807_0000, VULKAN_1_4).tile_budget, None);
    }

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
