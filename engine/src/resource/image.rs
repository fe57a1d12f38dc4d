//! Images and their views.

use std::sync::{Arc, Mutex};

use ash::vk;
use foldhash::HashMap;

use super::buffer::sharing_mode;
use crate::compile::check_image;
use crate::device::{Allocation, FeatureBit, Gpu, MemoryLocation, MemoryRequest, Owned};
use crate::error::{Error, Problem, Result, require};
use crate::format;
use crate::graph::{ImageDesc, ImageKind, State, Subresources};
use crate::lock::lock;
use crate::opaque::opaque_debug;

/// An image that outlives frames, and that they can write. [`Frame::import_image`](crate::Frame::import_image)
/// brings it into one.
///
/// The engine remembers the state in which each submitted frame leaves it. Clones are the same image.
#[derive(Clone)]
pub struct Image(pub(crate) Arc<ImageObject>);

/// An image that frames only sample, so it needs no barriers. It is filled by the device, and goes in a
/// [`BindGroup`](super::BindGroup). Clones are the same texture.
#[derive(Clone)]
pub struct Texture(pub(crate) Arc<ImageObject>);

opaque_debug!(Image, Texture);

impl Image {
    /// The format and size.
    pub fn desc(&self) -> &ImageDesc {
        &self.0.desc
    }

    /// The Vulkan image.
    pub fn raw(&self) -> vk::Image {
        self.0.raw
    }

    /// The state in which the last submitted frame leaves it.
    pub fn state(&self) -> State {
        *lock(&self.0.state)
    }

    /// Tells the engine what has been done to the image outside its frames.
    ///
    /// # Safety
    /// The image is in that state when the next frame that imports it starts on the GPU.
    pub unsafe fn assume_state(&self, state: State) {
        *lock(&self.0.state) = state;
    }
}

impl Texture {
    /// The format and size.
    pub fn desc(&self) -> &ImageDesc {
        &self.0.desc
    }

    /// The Vulkan image. Frames find it in `SHADER_READ_ONLY_OPTIMAL`.
    pub fn raw(&self) -> vk::Image {
        self.0.raw
    }
}

/// What an image is created from.
pub(crate) struct ImageSpec<'a> {
    pub name: &'a str,
    pub desc: ImageDesc,
    pub usage: vk::ImageUsageFlags,
    /// The queue families that share it, if more than one does.
    pub families: &'a [u32],
}

impl ImageSpec<'_> {
    /// Calls `call` with the create info.
    fn with_info<T>(&self, call: impl FnOnce(vk::ImageCreateInfo<'_>) -> T) -> T {
        let formats = [self.desc.format, self.desc.view_format.unwrap_or_default()];
        // With the list, a driver can keep the image compressed.
        let mut list = vk::ImageFormatListCreateInfo::default().view_formats(&formats);
        call(if self.desc.view_format.is_some() {
            self.info().push_next(&mut list)
        } else {
            self.info()
        })
    }

    fn info(&self) -> vk::ImageCreateInfo<'_> {
        use vk::{ImageCreateFlags as Flags, ImageType as Type};
        let ImageDesc {
            format, extent: [width, height, depth], mips, layers, samples, kind, ..
        } = self.desc;
        let (image_type, flags) = match kind {
            ImageKind::Line => (Type::TYPE_1D, Flags::empty()),
            ImageKind::Flat => (Type::TYPE_2D, Flags::empty()),
            ImageKind::Cube => (Type::TYPE_2D, Flags::CUBE_COMPATIBLE),
            ImageKind::Volume if self.usage.contains(vk::ImageUsageFlags::COLOR_ATTACHMENT) => {
                (Type::TYPE_3D, Flags::TYPE_2D_ARRAY_COMPATIBLE)
            }
            ImageKind::Volume => (Type::TYPE_3D, Flags::empty()),
        };
        let views = self
            .desc
            .view_format
            .map_or(Flags::empty(), |_| Flags::MUTABLE_FORMAT | Flags::EXTENDED_USAGE);
        vk::ImageCreateInfo::default()
            .flags(flags | views)
            .image_type(image_type)
            .format(format)
            .extent(vk::Extent3D { width, height, depth })
            .mip_levels(mips)
            .array_layers(layers)
            .samples(vk::SampleCountFlags::from_raw(samples))
            .usage(self.usage)
            .sharing_mode(sharing_mode(self.families))
            .queue_family_indices(self.families)
    }

    pub fn is_possible(&self, gpu: &Gpu) -> Result<bool> {
        match self.requirements(gpu) {
            Err(Error::Invalid(_)) => Ok(false),
            outcome => outcome.map(|_| true),
        }
    }

    /// Checks that the device can make exactly this image, and returns the memory that it needs.
    pub fn requirements(&self, gpu: &Gpu) -> Result<vk::MemoryRequirements> {
        check_image(&self.desc, &gpu.info.capabilities)?;
        let info = self.info();
        let unsupported = Problem::UnsupportedFormat {
            format: info.format,
            usage: "an image of this kind and size",
        };
        if self.usage.is_empty() {
            return Err(unsupported.into());
        }
        // SAFETY: the format is a core one, and the usage is not empty.
        let limits = match unsafe {
            gpu.instance.get_physical_device_image_format_properties(
                gpu.physical,
                info.format,
                info.image_type,
                info.tiling,
                info.usage,
                info.flags,
            )
        } {
            Err(vk::Result::ERROR_FORMAT_NOT_SUPPORTED) => return Err(unsupported.into()),
            outcome => {
                outcome.map_err(Error::from_call("vkGetPhysicalDeviceImageFormatProperties"))?
            }
        };
        let vk::Extent3D { width, height, depth } = limits.max_extent;
        let fits =
            self.desc.extent.iter().zip([width, height, depth]).all(|(&edge, most)| edge <= most)
                && info.mip_levels <= limits.max_mip_levels
                && info.array_layers <= limits.max_array_layers
                && limits.sample_counts.contains(info.samples)
                && self.desc.packed_bytes(&self.desc.whole()) * u64::from(self.desc.samples)
                    <= limits.max_resource_size;
        if !fits {
            return Err(unsupported.into());
        }
        let mut needs = vk::MemoryRequirements2::default();
        // SAFETY: the device has just said that it can make this image.
        self.with_info(|info| unsafe {
            gpu.raw.get_device_image_memory_requirements(
                &vk::DeviceImageMemoryRequirements::default().create_info(&info),
                &mut needs,
            )
        });
        Ok(needs.memory_requirements)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ViewKey {
    pub range: Subresources,
    pub kind: vk::ImageViewType,
    /// `UNDEFINED` for the image's own.
    pub format: vk::Format,
    pub swizzle: [vk::ComponentSwizzle; 4],
}

/// Any image: transient, constant, tracked or the host's.
pub(crate) struct ImageObject {
    pub gpu: Arc<Gpu>,
    pub id: u64,
    pub raw: vk::Image,
    pub desc: ImageDesc,
    pub usage: vk::ImageUsageFlags,
    pub state: Mutex<State>,
    /// Each is made when first needed, and lives as long as the image.
    views: Mutex<HashMap<ViewKey, Owned<vk::ImageView>>>,
    /// The image and its memory, unless the host owns them.
    _owned: Option<(Owned<vk::Image>, Arc<Owned<Allocation>>)>,
}

impl ImageObject {
    pub(super) fn describe(
        gpu: &Arc<Gpu>,
        raw: vk::Image,
        desc: ImageDesc,
        usage: vk::ImageUsageFlags,
    ) -> Self {
        let state = Mutex::new(State::UNUSED);
        Self {
            gpu: gpu.clone(),
            id: gpu.new_id(),
            raw,
            desc,
            usage,
            state,
            views: Mutex::default(),
            _owned: None,
        }
    }

    /// Creates an image in memory of its own.
    pub fn allocate(
        gpu: &Arc<Gpu>,
        spec: &ImageSpec<'_>,
        location: MemoryLocation,
    ) -> Result<Arc<Self>> {
        let requirements = spec.requirements(gpu).map_err(|error| error.on_resource(spec.name))?;
        let memory =
            gpu.allocate(MemoryRequest { name: spec.name, requirements, location, linear: false })?;
        // SAFETY: the memory meets the requirements just measured.
        unsafe { Self::place(spec, Arc::new(memory), 0) }
    }

    /// # Safety
    /// The memory at `offset` meets [`ImageSpec::requirements`], which has succeeded.
    pub unsafe fn place(
        spec: &ImageSpec<'_>,
        memory: Arc<Owned<Allocation>>,
        offset: u64,
    ) -> Result<Arc<Self>> {
        let gpu = &memory.gpu.clone();
        // SAFETY: the caller's promise. The image is new, and keeps its memory alive.
        let image = unsafe {
            let image = Owned::created(
                gpu,
                "vkCreateImage",
                spec.with_info(|info| gpu.raw.create_image(&info, None)),
            )?;
            let bound = gpu.raw.bind_image_memory(*image, memory.memory, memory.offset + offset);
            bound.map_err(Error::from_call("vkBindImageMemory"))?;
            image
        };
        gpu.name(*image, spec.name);
        let described = Self::describe(gpu, *image, spec.desc, spec.usage);
        Ok(Arc::new(Self { _owned: Some((image, memory)), ..described }))
    }

    /// A barrier from one layout to another, and from some stages and accesses to others.
    pub fn transition(
        &self,
        range: Subresources,
        [old, new]: [vk::ImageLayout; 2],
        [from, to]: [(vk::PipelineStageFlags2, vk::AccessFlags2); 2],
    ) -> vk::ImageMemoryBarrier2<'static> {
        vk::ImageMemoryBarrier2::default()
            .image(self.raw)
            .subresource_range(range.into())
            .src_stage_mask(from.0)
            .src_access_mask(from.1)
            .dst_stage_mask(to.0)
            .dst_access_mask(to.1)
            .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .old_layout(old)
            .new_layout(new)
    }

    /// The kind of view that shows `range` as it is.
    pub fn natural_view(&self, range: Subresources) -> ViewKey {
        let kind = match (self.desc.kind, range.layers) {
            (ImageKind::Volume, _) => vk::ImageViewType::TYPE_3D,
            (ImageKind::Line, 1) => vk::ImageViewType::TYPE_1D,
            (ImageKind::Line, _) => vk::ImageViewType::TYPE_1D_ARRAY,
            (ImageKind::Cube, 6) => vk::ImageViewType::CUBE,
            (ImageKind::Cube, layers) if layers % 6 == 0 => vk::ImageViewType::CUBE_ARRAY,
            (_, 1) => vk::ImageViewType::TYPE_2D,
            _ => vk::ImageViewType::TYPE_2D_ARRAY,
        };
        ViewKey::new(range, kind)
    }

    /// Whether `key`, whose range lies within the image, is a kind of view that shaders can have of it.
    pub fn allows(&self, key: ViewKey) -> bool {
        use vk::ImageViewType as View;
        match (self.desc.kind, key.kind) {
            (ImageKind::Volume, kind) => kind == View::TYPE_3D,
            (ImageKind::Line, kind) => {
                kind == View::TYPE_1D_ARRAY || (kind == View::TYPE_1D && key.range.layers == 1)
            }
            (_, View::TYPE_2D) => key.range.layers == 1,
            (_, View::TYPE_2D_ARRAY) => true,
            (ImageKind::Cube, View::CUBE) => key.range.layers == 6,
            (ImageKind::Cube, View::CUBE_ARRAY) => {
                key.range.layers.is_multiple_of(6)
                    && self.gpu.info.feature_bits.contains(FeatureBit::CubeArrays)
            }
            _ => false,
        }
    }

    pub fn view(&self, key: ViewKey) -> Result<vk::ImageView> {
        let mut views = lock(&self.views);
        if let Some(view) = views.get(&key) {
            return Ok(**view);
        }
        let is_drawable = self.usage.contains(vk::ImageUsageFlags::COLOR_ATTACHMENT);
        let is_slices = self.desc.kind == ImageKind::Volume
            && is_drawable
            && key.kind == ViewKey::flat(key.range).kind;
        let format =
            if key.format == vk::Format::UNDEFINED { self.desc.format } else { key.format };
        require(
            self.desc.whole().contains(&self.desc.footprint(key.range))
                && (self.allows(key) || is_slices)
                && (format == self.desc.format || Some(format) == self.desc.view_format),
            "the image cannot have such a view",
        )?;
        let [r, g, b, a] = key.swizzle;
        let mut info = vk::ImageViewCreateInfo::default()
            .image(self.raw)
            .view_type(key.kind)
            .format(format)
            .components(vk::ComponentMapping { r, g, b, a })
            .subresource_range(key.range.into());
        // The image may have a usage that only its other format allows.
        let features = self.gpu.info.capabilities.format(format).features;
        let mut usage = vk::ImageViewUsageCreateInfo::default()
            .usage(self.usage & format::possible_usage(features));
        if self.desc.view_format.is_some() {
            info = info.push_next(&mut usage);
        }
        // SAFETY: the view suits the image, and is retired before it.
        let view = unsafe {
            Owned::created(
                &self.gpu,
                "vkCreateImageView",
                self.gpu.raw.create_image_view(&info, None),
            )
        }?;
        let raw = *view;
        views.insert(key, view);
        Ok(raw)
    }
}

impl ViewKey {
    /// The view through which `range` is an attachment.
    pub fn flat(range: Subresources) -> Self {
        let kind = if range.layers == 1 {
            vk::ImageViewType::TYPE_2D
        } else {
            vk::ImageViewType::TYPE_2D_ARRAY
        };
        Self::new(range, kind)
    }

    pub fn new(range: Subresources, kind: vk::ImageViewType) -> Self {
        Self { range, kind, format: vk::Format::UNDEFINED, swizzle: Default::default() }
    }

    #[must_use]
    pub fn in_format(self, format: vk::Format) -> Self {
        Self { format, ..self }
    }
}
