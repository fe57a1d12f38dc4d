//! One Vulkan sampler for each distinct [`Sampler`], kept as long as the device.

use ash::vk;

use crate::capabilities::Feature;
use crate::device::{FeatureBit, Gpu};
use crate::error::{Error, Problem, Result, at_most, require};
use crate::graph::{MipFilter, Sampler};
use crate::lock::lock;

impl Gpu {
    /// Whether an aspect of a format can be sampled, with this sampler or with one that shaders choose.
    pub fn check_sampling(
        &self,
        format: vk::Format,
        aspect: vk::ImageAspectFlags,
        sampler: Option<Sampler>,
    ) -> Result<(), Problem> {
        let features = self.info.capabilities.format(format).features;
        let (fits, usage) = match sampler {
            Some(own) if own.compare.is_some() => {
                (aspect == vk::ImageAspectFlags::DEPTH, "depth comparison")
            }
            Some(own) if own.filters_linearly() => {
                let (needed, usage) = own.filter_needs();
                (features.contains(needed), usage)
            }
            _ => (features.contains(vk::FormatFeatureFlags::SAMPLED_IMAGE), "sampling"),
        };
        if fits { Ok(()) } else { Err(Problem::UnsupportedFormat { format, usage }) }
    }
    pub fn sampler(&self, sampler: Sampler) -> Result<vk::Sampler> {
        let mut samplers = lock(&self.samplers);
        if let Some(&known) = samplers.get(&sampler) {
            return Ok(known);
        }
        let limits = &self.info.properties.limits;
        at_most(
            "distinct samplers",
            samplers.len() as u64 + 1,
            limits.max_sampler_allocation_count.into(),
        )?;
        let [u, v, w] = sampler.wrap.map(|raw| vk::SamplerAddressMode::from_raw(raw.into()));
        let compare = vk::CompareOp::from_raw(sampler.compare.unwrap_or(0).into());
        let (border, mirror_once) = (
            vk::BorderColor::from_raw(sampler.border.into()),
            vk::SamplerAddressMode::MIRROR_CLAMP_TO_EDGE,
        );
        require(
            u.max(v).max(w) <= mirror_once && border <= vk::BorderColor::INT_OPAQUE_WHITE,
            "a sampler's address modes and border are Vulkan's",
        )?;
        if [u, v, w].contains(&mirror_once) {
            self.need(FeatureBit::MirrorClampToEdge)?;
        }
        let [bias, least, most] = [sampler.lod_bias, sampler.lods[0], sampler.lods[1]]
            .map(|fixed| f32::from(fixed) / 256.0);
        require(least <= most, "a sampler's range of mips must not end before it starts")?;
        require(compare <= vk::CompareOp::ALWAYS, "a sampler's comparison is one of Vulkan's")?;

        let filter = |linear| if linear { vk::Filter::LINEAR } else { vk::Filter::NEAREST };
        let anisotropy = f32::from(sampler.anisotropy).min(limits.max_sampler_anisotropy);
        let (mipmap_mode, max_lod) = match sampler.mips {
            // The specification's recipe for telling minification apart without leaving mip 0.
            MipFilter::FirstOnly => (vk::SamplerMipmapMode::NEAREST, 0.25),
            MipFilter::Nearest => (vk::SamplerMipmapMode::NEAREST, vk::LOD_CLAMP_NONE),
            MipFilter::Linear => (vk::SamplerMipmapMode::LINEAR, vk::LOD_CLAMP_NONE),
        };
        let mut info = vk::SamplerCreateInfo::default()
            .mag_filter(filter(sampler.linear_mag))
            .min_filter(filter(sampler.linear_min))
            .mipmap_mode(mipmap_mode)
            .mip_lod_bias(bias.clamp(-limits.max_sampler_lod_bias, limits.max_sampler_lod_bias))
            .min_lod(least.min(max_lod))
            .max_lod(if sampler.lods[1] == i16::MAX { max_lod } else { most.min(max_lod) })
            .border_color(border)
            .address_mode_u(u)
            .address_mode_v(v)
            .address_mode_w(w)
            .anisotropy_enable(
                anisotropy > 1.0 && self.info.feature_bits.contains(FeatureBit::Anisotropy),
            )
            .max_anisotropy(anisotropy)
            .compare_enable(sampler.compare.is_some())
            .compare_op(compare);
        let mode = vk::SamplerReductionMode::from_raw(sampler.reduction.into());
        let mut reduction = vk::SamplerReductionModeCreateInfo::default().reduction_mode(mode);
        if mode != vk::SamplerReductionMode::WEIGHTED_AVERAGE {
            self.info.capabilities.need(Feature::MinMaxSamplers)?;
            require(
                mode <= vk::SamplerReductionMode::MAX && sampler.compare.is_none(),
                "a sampler's reduction is MIN or MAX, with no comparison",
            )?;
            info = info.push_next(&mut reduction);
        }
        // SAFETY: each value was checked above, and the `Gpu` destroys the sampler.
        let made = unsafe { self.raw.create_sampler(&info, None) }
            .map_err(Error::from_call("vkCreateSampler"))?;
        samplers.insert(sampler, made);
        Ok(made)
    }
}
