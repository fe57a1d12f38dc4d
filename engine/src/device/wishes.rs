//! The extensions and features that the engine would like a device to be created with.

use std::ffi::{CStr, c_char, c_void};

use ash::{ext, khr, nv, vk};

use super::feature_bits::{FeatureBit, FeatureBits, Link};
use super::requirements::{check_required, enabled_extensions, offered_extensions, usable_version};
use crate::capabilities::{Feature, Features};
use crate::error::Result;
use crate::opaque::opaque_debug;

/// What the engine would like enabled on one physical device, for a host that creates the device.
pub struct DeviceWishes {
    extensions: Vec<&'static CStr>,
    feature_bits: FeatureBits,
    /// What the last amended create info points to.
    names: Vec<*const c_char>,
    links: Vec<Link>,
}

opaque_debug!(DeviceWishes);

impl DeviceWishes {
    /// Asks a physical device what it offers, and leaves out the features in `without`.
    ///
    /// # Errors
    /// If the device lacks something that the engine needs.
    ///
    /// # Safety
    /// `physical` belongs to `instance`, which was created for `api_version`.
    pub unsafe fn new(
        instance: &ash::Instance,
        api_version: u32,
        physical: vk::PhysicalDevice,
        without: Features,
    ) -> Result<Self> {
        // SAFETY: the caller's promise.
        unsafe {
            Self::gpu_driven(instance, api_version, physical, without.with(Features::gpu_driven()))
        }
    }

    /// Like [`new`](Self::new), with the features of GPU-driven frames as well: from runtime-sized
    /// arrays to ray queries. Some of them oblige the host's own shader objects to be given more state.
    ///
    /// # Errors
    /// As for `new`.
    ///
    /// # Safety
    /// As for `new`.
    pub unsafe fn gpu_driven(
        instance: &ash::Instance,
        api_version: u32,
        physical: vk::PhysicalDevice,
        without: Features,
    ) -> Result<Self> {
        // SAFETY: the caller's promise.
        let (properties, offered) = unsafe {
            (
                instance.get_physical_device_properties(physical),
                offered_extensions(instance, physical)?,
            )
        };
        let version = usable_version(&properties, api_version)?;
        let offers = |name: &CStr| offered.iter().any(|offered| **offered == *name);

        let mut wishes = Self {
            extensions: Vec::new(),
            feature_bits: FeatureBits::default(),
            names: Vec::new(),
            links: Vec::new(),
        };
        let mut chain = std::ptr::null();
        for switch in FeatureBit::ALL.iter().filter(|switch| switch.exists(version, offers)) {
            if switch.places()[0].structure != vk::StructureType::PHYSICAL_DEVICE_FEATURES_2 {
                // SAFETY: the chain is made of `wishes.links`.
                unsafe { wishes.find_or_link(*switch, &mut chain) };
            }
        }
        let mut features =
            vk::PhysicalDeviceFeatures2 { p_next: chain.cast_mut(), ..Default::default() };
        // SAFETY: the chain holds only structures that the device knows.
        let supported = unsafe {
            instance.get_physical_device_features2(physical, &mut features);
            FeatureBits::read((&raw const features).cast())
        };
        check_required(&properties, supported)?;

        let allowed = Features::from_iter(Feature::ALL.iter().copied()).without(without);
        let coverage = allowed.contains(Feature::CoverageToColor)
            && offers(nv::fragment_coverage_to_color::NAME);
        let dynamic_masks = allowed.contains(Feature::DynamicWriteMask)
            && supported.contains(FeatureBit::DynamicWriteMask);
        let rays = allowed.contains(Feature::RayQueries)
            && supported.contains(FeatureBit::RayQuery)
            && supported.contains(FeatureBit::AccelerationStructure);
        let wanted = |switch: &FeatureBit| match switch {
            FeatureBit::LocalRead => allowed.contains(Feature::LocalRead),
            FeatureBit::DynamicWriteMask => dynamic_masks,
            FeatureBit::DynamicCoverageEnable => {
                coverage && allowed.contains(Feature::DynamicCoverageEnable)
            }
            FeatureBit::DynamicCoverageLocation => {
                coverage && allowed.contains(Feature::DynamicCoverageLocation)
            }
            // Lavapipe's shader objects clip at the near and far planes only if told to.
            FeatureBit::ShaderObject | FeatureBit::DepthClip => {
                !dynamic_masks
                    && allowed.contains(Feature::ShaderObjects)
                    && supported.contains(FeatureBit::ShaderObject)
            }
            FeatureBit::Maintenance10 => {
                allowed.contains(Feature::FeedbackControl)
                    && supported.contains(FeatureBit::LocalRead)
            }
            FeatureBit::OrderedColor | FeatureBit::OrderedDepth | FeatureBit::OrderedStencil => {
                allowed.contains(Feature::RasterOrder)
                    && supported.contains(FeatureBit::LocalRead)
                    && FeatureBit::RASTER_ORDER.iter().all(|&bit| supported.contains(bit))
            }
            FeatureBit::RuntimeArray
            | FeatureBit::PartiallyBound
            | FeatureBit::NonUniformTextures => {
                allowed.contains(Feature::RuntimeArrays) || allowed.contains(Feature::Bindless)
            }
            FeatureBit::UpdateAfterBind | FeatureBit::UpdateWhilePending => {
                allowed.contains(Feature::Bindless)
            }
            FeatureBit::BufferAddress => allowed.contains(Feature::BufferAddresses),
            FeatureBit::IndirectCount => allowed.contains(Feature::IndirectCount),
            FeatureBit::MinMax => allowed.contains(Feature::MinMaxSamplers),
            FeatureBit::Tessellation | FeatureBit::MultiviewTessellation => {
                allowed.contains(Feature::Tessellation)
            }
            FeatureBit::Geometry | FeatureBit::MultiviewGeometry => {
                allowed.contains(Feature::GeometryShaders)
            }
            FeatureBit::Mesh | FeatureBit::Task | FeatureBit::MultiviewMesh => {
                allowed.contains(Feature::MeshShaders)
            }
            FeatureBit::AccelerationStructure | FeatureBit::RayQuery => rays,
            // The engine builds no such pipeline itself.
            FeatureBit::RayPipeline => false,
            FeatureBit::Maintenance7 => allowed.contains(Feature::InlineSecondaries),
            FeatureBit::NestedCommandBuffer => {
                allowed.contains(Feature::InlineSecondaries)
                    && !supported.contains(FeatureBit::Maintenance7)
            }
            _ => true,
        };
        wishes.feature_bits = supported.iter().filter(wanted).collect();
        let featureless = [
            coverage.then_some(nv::fragment_coverage_to_color::NAME),
            allowed.contains(Feature::PostDepthCoverage).then_some(ext::post_depth_coverage::NAME),
            rays.then_some(khr::deferred_host_operations::NAME),
            Some(khr::portability_subset::NAME),
        ];
        let extensions = wishes.feature_bits.iter().map(FeatureBit::extension).chain(featureless);
        wishes.extensions = extensions.flatten().filter(|name| offers(name)).collect();
        wishes.extensions.dedup();
        Ok(wishes)
    }

    /// The names of the extensions.
    pub fn extensions(&self) -> &[&'static CStr] {
        &self.extensions
    }

    /// The names of the feature bits, as the Vulkan specification spells them.
    pub fn features(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.feature_bits.iter().map(FeatureBit::name)
    }

    /// Adds the extensions and features to the host's own.
    ///
    /// A bit whose structure is already in the chain is set there, so no structure appears twice.
    /// Those that only a `VkPhysicalDeviceVulkan12Features` holds, such as `drawIndirectCount`, are set only
    /// if the chain has one.
    ///
    /// # Safety
    /// `info` is valid, and the feature structures in its chain may be written.
    pub unsafe fn add_to<'a>(
        &'a mut self,
        mut info: vk::DeviceCreateInfo<'a>,
    ) -> vk::DeviceCreateInfo<'a> {
        // SAFETY: the caller's promise.
        let own = unsafe { enabled_extensions(&info) };
        let missing = self.extensions.iter().filter(|name| !own.contains(name));
        self.names = own.iter().chain(missing).map(|name| name.as_ptr()).collect();

        // SAFETY: as above. A link has room for any feature structure.
        unsafe {
            if let Some(&features) = info.p_enabled_features.as_ref() {
                let link = Link::new(vk::StructureType::PHYSICAL_DEVICE_FEATURES_2, info.p_next);
                (*link.as_ptr().cast::<vk::PhysicalDeviceFeatures2>()).features = features;
                (info.p_next, info.p_enabled_features) = (link.as_ptr(), std::ptr::null());
                self.links.push(link);
            }
            for switch in self.feature_bits.iter() {
                // Vulkan allows that structure beside none of the ones that it gathers.
                let place = switch.places()[0];
                if place.structure != vk::StructureType::PHYSICAL_DEVICE_VULKAN_1_2_FEATURES
                    || place.find(info.p_next).is_some()
                {
                    *self.find_or_link(switch, &mut info.p_next) = vk::TRUE;
                }
            }
        }
        info.enabled_extension_names(&self.names)
    }

    /// # Safety
    /// `chain` is null or a valid `pNext` chain.
    unsafe fn find_or_link(
        &mut self,
        switch: FeatureBit,
        chain: &mut *const c_void,
    ) -> *mut vk::Bool32 {
        // SAFETY: the caller's promise.
        let found = switch.places().iter().find_map(|place| unsafe { place.find(*chain) });
        found.unwrap_or_else(|| {
            let place = switch.places()[0];
            let link = Link::new(place.structure, *chain);
            let bit = link.as_ptr().wrapping_byte_add(place.offset).cast();
            *chain = link.as_ptr();
            self.links.push(link);
            bit
        })
    }
}
