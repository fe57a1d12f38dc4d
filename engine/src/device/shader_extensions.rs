//! The extensions that only add to what shaders can do. The engine's own device enables each that
//! is offered, with all of its features.

use std::ffi::{CStr, CString, c_void};

use ash::vk;

use super::feature_bits::{Link, VULKAN_1_4};

/// A name, the type of its feature structure, and whether Vulkan 1.4 includes it.
const EXTENSIONS: &[(&CStr, Option<i32>, bool)] = &[
    (c"VK_EXT_shader_atomic_float", Some(1_000_260_000), false),
    (c"VK_EXT_shader_atomic_float2", Some(1_000_273_000), false),
    (c"VK_EXT_shader_image_atomic_int64", Some(1_000_234_000), false),
    (c"VK_KHR_shader_clock", Some(1_000_181_000), false),
    (c"VK_KHR_fragment_shader_barycentric", Some(1_000_203_000), false),
    (c"VK_EXT_fragment_shader_interlock", Some(1_000_251_000), false),
    (c"VK_EXT_shader_stencil_export", None, false),
    (c"VK_KHR_compute_shader_derivatives", Some(1_000_201_000), false),
    (c"VK_KHR_workgroup_memory_explicit_layout", Some(1_000_336_000), false),
    (c"VK_KHR_shader_subgroup_uniform_control_flow", Some(1_000_323_000), false),
    (c"VK_KHR_shader_maximal_reconvergence", Some(1_000_434_000), false),
    (c"VK_KHR_shader_quad_control", Some(1_000_235_000), false),
    (c"VK_EXT_shader_subgroup_ballot", None, false),
    (c"VK_EXT_shader_subgroup_vote", None, false),
    (c"VK_EXT_shader_viewport_index_layer", None, false),
    (c"VK_KHR_cooperative_matrix", Some(1_000_506_000), false),
    (c"VK_KHR_shader_subgroup_rotate", Some(1_000_416_000), true),
    (c"VK_KHR_shader_expect_assume", Some(1_000_544_000), true),
    (c"VK_KHR_shader_float_controls2", Some(1_000_528_000), true),
];

/// Their names, and a chain of their feature structures as the device has filled them in.
pub(super) struct ShaderExtensions {
    pub names: Vec<&'static CStr>,
    /// The head of the chain comes last.
    links: Vec<Link>,
}

impl ShaderExtensions {
    /// Leaves out the structures that `is_taken`.
    ///
    /// # Safety
    /// `physical` belongs to `instance`, has Vulkan `version`, and offers `offered`.
    pub unsafe fn query(
        instance: &ash::Instance,
        physical: vk::PhysicalDevice,
        version: u32,
        offered: &[CString],
        is_taken: impl Fn(vk::StructureType) -> bool,
    ) -> Self {
        let mut all = Self { names: Vec::new(), links: Vec::new() };
        for &(name, structure, is_core) in EXTENSIONS {
            let is_offered = offered.iter().any(|own| **own == *name);
            all.names.extend(is_offered.then_some(name));
            let structure =
                structure.map(vk::StructureType::from_raw).filter(|&own| !is_taken(own));
            if let Some(structure) =
                structure.filter(|_| is_offered || (is_core && version >= VULKAN_1_4))
            {
                all.links.push(Link::new(structure, all.chain()));
            }
        }
        let mut features =
            vk::PhysicalDeviceFeatures2 { p_next: all.chain().cast_mut(), ..Default::default() };
        // SAFETY: the device knows each structure in the chain.
        unsafe { instance.get_physical_device_features2(physical, &mut features) };
        all
    }

    pub fn chain(&self) -> *const c_void {
        self.links.last().map_or(std::ptr::null(), |link| link.as_ptr())
    }
}
