//! What a pass does with one resource.

use std::mem::MaybeUninit;

use bytemuck::CheckedBitPattern;
use framefuse::{ClearValue, PassBuilder, Raster, Sampler, vk};

use crate::frame::{FfuseResource, Named, Resources};
use crate::input::{flags, growable, read_optional, require, variant, wrong};
use crate::status::Result;
use crate::vulkan::*;

/// Which member of a `VkClearValue` is meant. It must suit the image's format.
#[repr(u32)]
#[derive(Clone, Copy, CheckedBitPattern)]
pub enum FfuseClearKind {
    /// Do not clear.
    FfuseClearNone = 0,
    /// All zero, in any format.
    FfuseClearZero = 1,
    /// `color.float32`, for float and normalised formats.
    FfuseClearFloat = 2,
    /// `color.uint32`.
    FfuseClearUint = 3,
    /// `color.int32`.
    FfuseClearSint = 4,
    /// `depthStencil`.
    FfuseClearDepthStencil = 5,
}

/// What an image is cleared to.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct FfuseClear {
    /// Which member of `value` is set.
    pub kind: MaybeUninit<FfuseClearKind>,
    /// The value.
    pub value: VkClearValue,
}

impl FfuseClear {
    /// # Safety
    /// The C contract.
    pub(crate) unsafe fn checked(&self) -> Result<Option<ClearValue>> {
        // SAFETY: the caller's promise; the kind says which member is set.
        Ok(Some(unsafe {
            match variant(self.kind, "clear.kind")? {
                FfuseClearKind::FfuseClearNone => return Ok(None),
                FfuseClearKind::FfuseClearZero => ClearValue::Zero,
                FfuseClearKind::FfuseClearFloat => self.value.color.float32.into(),
                FfuseClearKind::FfuseClearUint => self.value.color.uint32.into(),
                FfuseClearKind::FfuseClearSint => self.value.color.int32.into(),
                FfuseClearKind::FfuseClearDepthStencil => {
                    (self.value.depth_stencil.depth, self.value.depth_stencil.stencil).into()
                }
            }
        }))
    }
}

/// How a sampler chooses among mips.
#[repr(u32)]
#[derive(Clone, Copy, CheckedBitPattern)]
pub enum FfuseMipFilter {
    /// The nearest mip.
    FfuseMipNearest = 0,
    /// A blend of two.
    FfuseMipLinear = 1,
    /// The first mip alone.
    FfuseMipFirstOnly = 2,
}

/// How an image is sampled. The device makes one Vulkan sampler for each distinct value.
#[repr(C)]
pub struct FfuseSampler {
    /// The size of this struct.
    pub struct_size: usize,
    /// Nearest or linear.
    pub mag_filter: VkFilter,
    /// Nearest or linear.
    pub min_filter: VkFilter,
    /// The filter between mips.
    pub mip_filter: MaybeUninit<FfuseMipFilter>,
    /// For U, V and W: one of core Vulkan's five. The last needs `samplerMirrorClampToEdge`.
    pub address_modes: [VkSamplerAddressMode; 3],
    /// The most samples along a slope, as far as the device allows; 0 is 1.
    pub anisotropy: u32,
    /// How texels are compared with the shader's reference. 0, `VK_COMPARE_OP_NEVER`, is not at all.
    pub compare: VkCompareOp,
    /// One of Vulkan 1.0's six; 0 is transparent black. Integer formats take the `INT` colours.
    pub border_color: VkBorderColor,
    /// Added to the level of detail, as far as the device allows.
    pub lod_bias: f32,
    /// The lowest level of detail.
    pub min_lod: f32,
    /// The highest; 0 is no limit. `FFUSE_MIP_FIRST_ONLY` keeps to the first mip.
    pub max_lod: f32,
    /// Has linear filters give the least or the greatest of their texels; 0 is their weighted average.
    pub reduction: VkSamplerReductionMode,
    /// Zero. It fills what would be padding.
    pub reserved: u32,
}

growable!(FfuseSampler.reserved);

pub(crate) fn filter(filter: VkFilter) -> Result<VkFilter> {
    require(matches!(filter.as_raw(), 0..=1), "a filter is NEAREST or LINEAR").map(|()| filter)
}

/// # Safety
/// The C contract.
unsafe fn sampler(sampler: *const FfuseSampler) -> Result<Sampler> {
    // SAFETY: the caller's promise.
    let Some(from) = unsafe { read_optional(sampler) }? else { return Ok(Sampler::NEAREST) };
    // SAFETY: as above.
    let mips = match unsafe { variant(from.mip_filter, "mip_filter") }? {
        FfuseMipFilter::FfuseMipNearest => Some(vk::SamplerMipmapMode::NEAREST),
        FfuseMipFilter::FfuseMipLinear => Some(vk::SamplerMipmapMode::LINEAR),
        FfuseMipFilter::FfuseMipFirstOnly => None,
    };
    require(
        from.address_modes.iter().all(|mode| matches!(mode.as_raw(), 0..=4)),
        "`address_modes` are among core Vulkan's five",
    )?;
    require(matches!(from.compare.as_raw(), 0..=7), "`compare` is not a VkCompareOp")?;
    require(
        matches!(from.border_color.as_raw(), 0..=5),
        "`border_color` is among Vulkan 1.0's six",
    )?;
    require(!from.lod_bias.is_nan(), "`lod_bias` is not a number")?;
    let max_lod = if from.max_lod == 0.0 { vk::LOD_CLAMP_NONE } else { from.max_lod };
    require(from.min_lod <= max_lod, "`min_lod` and `max_lod` are not a range")?;
    require(
        matches!(from.reduction.as_raw(), 0..=2),
        "`reduction` is not a VkSamplerReductionMode",
    )?;
    flags(from.reserved, 0, "reserved")?;
    let sampler = Sampler::NEAREST
        .reduction(from.reduction)
        .border(from.border_color)
        .lod_bias(from.lod_bias)
        .lod_range(from.min_lod, max_lod)
        .filters(filter(from.mag_filter)?, filter(from.min_filter)?)
        .mip_filter(mips)
        .wrap_each(from.address_modes)
        .anisotropy(u8::try_from(from.anisotropy.max(1)).unwrap_or(u8::MAX));
    Ok(if from.compare == VkCompareOp::NEVER { sampler } else { sampler.compare(from.compare) })
}

/// What a pass does with a resource, and what `slot` means for it.
#[repr(u32)]
#[derive(Clone, Copy, PartialEq, Eq, CheckedBitPattern)]
pub enum FfuseUseKind {
    /// Draws to the colour attachment at output location `slot`.
    FfuseUseColor = 1,
    /// Likewise, to an R8, R16 or R32 integer image that takes coverage masks.
    FfuseUseCoverage = 2,
    /// Tests against and writes the depth and stencil attachment.
    FfuseUseDepth = 3,
    /// Tests against it without writing, so shaders may read it too.
    FfuseUseDepthReadOnly = 4,
    /// Reads the pixel being shaded, as input attachment `slot`. This lets passes merge. The pass
    /// may also draw to the image: see `ffuse_commands_separate_draws`.
    FfuseUseInput = 5,
    /// Takes vertices from a buffer.
    FfuseUseVertexBuffer = 6,
    /// Takes indices from a buffer.
    FfuseUseIndexBuffer = 7,
    /// Takes the parameters of indirect commands from a buffer. Compute passes have this kind and
    /// those below.
    FfuseUseIndirect = 8,
    /// Samples an image at binding `slot` of the graph's set.
    FfuseUseSampled = 9,
    /// Gives `sampler` binding `slot` to itself. There is no resource.
    FfuseUseSampler = 10,
    /// Reads a uniform buffer at binding `slot`; a texel buffer, if it is from `ffuse_frame_view`.
    FfuseUseUniform = 11,
    /// Reads a storage image, buffer or texel buffer at binding `slot`.
    FfuseUseStorageRead = 12,
    /// Writes one, without reading what earlier passes left there.
    FfuseUseStorageWrite = 13,
    /// Reads and writes one.
    FfuseUseStorageReadWrite = 14,
    /// Samples an image, or reads a buffer, through a descriptor set of the host's or an address. It
    /// has no slot.
    FfuseUseUnboundRead = 15,
    /// Writes a storage image or a buffer in the same way. To see what earlier passes left there,
    /// declare an unbound read as well.
    FfuseUseUnboundWrite = 16,
    /// Makes an array of the binding just before it: this is the next element, and is used in the same
    /// way. A shader's fixed array that is longer repeats the last. It has no slot.
    FfuseUseElement = 17,
    /// Writes each mip of a whole image as one element of an array of storage images at binding `slot`.
    FfuseUseStorageWriteMips = 18,
    /// Lets the storage or unbound writes to a resource declared above run beside those of the passes
    /// next to it that say the same, with no barrier. They must use atomics, or write different parts.
    FfuseUseMayOverlap = 19,
    /// Traces rays through a top-level acceleration structure at binding `slot`.
    FfuseUseStructure = 20,
}

/// One use of a resource by a pass. Fields that do not apply to its kind must be zero.
#[repr(C)]
pub struct FfuseUse {
    /// The size of this struct. It is also the stride of an array of them.
    pub struct_size: usize,
    /// What the pass does.
    pub kind: MaybeUninit<FfuseUseKind>,
    /// The shader's own location, input index or binding.
    pub slot: u32,
    /// The buffer, the image, or what `ffuse_frame_select` or `ffuse_frame_view` gave.
    pub resource: FfuseResource,
    /// Clears an attachment's render area before the pass draws.
    pub clear: FfuseClear,
    /// Promises that the pass writes all of it, so that the old contents are not loaded.
    pub overwrite: VkBool32,
    /// An image to resolve a multisampled attachment into, after the pass draws.
    pub resolve: FfuseResource,
    /// How to resolve; 0 averages float colour, and takes sample 0 of anything else.
    pub resolve_mode: VkResolveModeFlagBits,
    /// The shader stages that use a binding. 0 is every graphics stage, or compute.
    pub stages: VkShaderStageFlags,
    /// How to sample; null is the nearest texel, clamped to the edge.
    pub sampler: *const FfuseSampler,
    /// Zero. It fills what would be padding.
    #[cfg(target_pointer_width = "32")]
    pub reserved: u32,
}

growable!(FfuseUse.sampler, reserved);

/// An [`FfuseUse`] whose enums and pointers have been checked.
pub(crate) struct Use<'a> {
    from: FfuseUse,
    kind: FfuseUseKind,
    clear: Option<ClearValue>,
    sampler: Sampler,
    resources: &'a Resources,
}

impl<'a> Use<'a> {
    /// # Safety
    /// The C contract.
    pub unsafe fn new(from: FfuseUse, resources: &'a Resources) -> Result<Self> {
        use FfuseUseKind::*;
        // SAFETY: the caller's promise.
        let (kind, clear, sampler) =
            unsafe { (variant(from.kind, "kind")?, from.clear.checked()?, sampler(from.sampler)?) };
        let is_drawn = matches!(kind, FfuseUseColor | FfuseUseCoverage | FfuseUseDepth);
        let is_bound = kind as u32 >= FfuseUseSampled as u32
            && !matches!(
                kind,
                FfuseUseUnboundRead | FfuseUseUnboundWrite | FfuseUseElement | FfuseUseMayOverlap
            );
        let is_written = matches!(
            kind,
            FfuseUseStorageWrite
                | FfuseUseUnboundWrite
                | FfuseUseElement
                | FfuseUseStorageWriteMips
        );
        let is_numbered = matches!(kind, FfuseUseColor | FfuseUseCoverage | FfuseUseInput);
        let fields = [
            ("slot", from.slot != 0, is_bound || is_numbered),
            ("resource", from.resource.id != 0, kind != FfuseUseSampler),
            ("clear", clear.is_some(), is_drawn),
            ("overwrite", from.overwrite != 0, is_drawn || is_written),
            ("resolve", from.resolve.id != 0, is_drawn || kind == FfuseUseDepthReadOnly),
            ("resolve_mode", !from.resolve_mode.is_empty(), from.resolve.id != 0),
            ("stages", !from.stages.is_empty(), is_bound && kind != FfuseUseSampler),
            ("sampler", !from.sampler.is_null(), matches!(kind, FfuseUseSampled | FfuseUseSampler)),
        ];
        for (name, is_set, applies) in fields {
            require(applies || !is_set, format_args!("`{name}` does not apply to this use"))?;
        }
        Ok(Self { from, kind, clear, sampler, resources })
    }

    pub fn add_to_raster<'g, Work>(
        &self,
        pass: PassBuilder<'g, Raster, Work>,
    ) -> Result<PassBuilder<'g, Raster, Work>> {
        let FfuseUse { slot, resource, resolve, resolve_mode, .. } = self.from;
        let (image, buffer) =
            (|| self.resources.image(resource), || self.resources.buffer(resource));
        let mut pass = match self.kind {
            FfuseUseKind::FfuseUseColor => pass.color(slot, image()?),
            FfuseUseKind::FfuseUseCoverage => pass.coverage(slot, image()?),
            FfuseUseKind::FfuseUseDepth => pass.depth(image()?),
            FfuseUseKind::FfuseUseDepthReadOnly => pass.depth_read_only(image()?),
            FfuseUseKind::FfuseUseInput => pass.input(slot, image()?),
            FfuseUseKind::FfuseUseVertexBuffer => pass.vertex_buffer(buffer()?),
            FfuseUseKind::FfuseUseIndexBuffer => pass.index_buffer(buffer()?),
            _ => return self.add_to(pass),
        };
        pass = self.narrow(pass)?;
        if let Some(value) = self.clear {
            pass = pass.clear(image()?, value);
        }
        if resolve.id != 0 {
            pass = pass.resolve_with(image()?, self.resources.image(resolve)?, resolve_mode);
        }
        Ok(pass)
    }

    /// Takes the kinds that raster and compute passes share.
    pub fn add_to<'g, Kind, Work>(
        &self,
        pass: PassBuilder<'g, Kind, Work>,
    ) -> Result<PassBuilder<'g, Kind, Work>> {
        let (FfuseUse { slot, resource, .. }, all) = (&self.from, self.resources);
        let (slot, resource) = (*slot, *resource);
        self.narrow(match self.kind {
            FfuseUseKind::FfuseUseIndirect => pass.indirect_buffer(all.buffer(resource)?),
            FfuseUseKind::FfuseUseSampled => pass.sampled(slot, all.image(resource)?, self.sampler),
            FfuseUseKind::FfuseUseSampler => pass.sampler(slot, self.sampler),
            FfuseUseKind::FfuseUseUniform => match all.get(resource)? {
                Named::Texels(buffer, format) => pass.texel_buffer(slot, buffer, format),
                _ => pass.uniform(slot, all.buffer(resource)?),
            },
            FfuseUseKind::FfuseUseUnboundRead => pass.reads(all.any(resource)?),
            FfuseUseKind::FfuseUseStorageRead => pass.storage_read(slot, all.any(resource)?),
            FfuseUseKind::FfuseUseStorageWrite => pass.storage_write(slot, all.any(resource)?),
            FfuseUseKind::FfuseUseStorageReadWrite => {
                pass.storage_read_write(slot, all.any(resource)?)
            }
            FfuseUseKind::FfuseUseUnboundWrite => pass.writes(all.any(resource)?),
            FfuseUseKind::FfuseUseElement => pass.elements([all.any(resource)?]),
            FfuseUseKind::FfuseUseStorageWriteMips => {
                pass.storage_write_mips(slot, all.whole_image(resource)?)
            }
            FfuseUseKind::FfuseUseMayOverlap => pass.may_overlap(all.any(resource)?),
            FfuseUseKind::FfuseUseStructure => {
                pass.acceleration_structure(slot, all.structure(resource)?)
            }
            _ => return Err(wrong("only a raster pass has this kind of use")),
        })
    }

    fn narrow<'g, Kind, Work>(
        &self,
        mut pass: PassBuilder<'g, Kind, Work>,
    ) -> Result<PassBuilder<'g, Kind, Work>> {
        if self.from.overwrite != 0 {
            pass = pass.overwrite(self.resources.any(self.from.resource)?);
        }
        if !self.from.stages.is_empty() {
            pass = pass.stages(self.from.slot, self.from.stages);
        }
        Ok(pass)
    }
}
