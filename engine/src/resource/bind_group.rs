//! Descriptor sets that outlive a frame, such as a material's.

use std::sync::{Arc, Mutex};

use ash::vk::{self, DescriptorType as Kind};

use super::buffer::{BufferRange, StaticBuffer};
use super::descriptor::{ArrayKind, Descriptor, DescriptorSet, LayoutBinding, SetLayout};
use super::device::Device;
use super::image::{Image, ImageObject, Texture, ViewKey};
use crate::compile::sampled_layout;
use crate::device::Gpu;
use crate::error::{Error, Problem, Result, Slot, at_most, require};
use crate::graph::Sampler;
use crate::limits::{MAX_BINDING, MAX_USES_PER_PASS};
use crate::opaque::opaque_debug;
use crate::shader::ImageShape;
use crate::{format, sort};

/// A descriptor set of textures, images, samplers and static buffers, which a [`Draw`](crate::Draw) binds
/// beside the graph's own set. Clones are the same set.
///
/// It fits each pipeline whose shaders declare exactly its bindings in that set.
#[derive(Clone)]
pub struct BindGroup(pub(crate) Arc<Group>);

pub(crate) struct Group {
    pub gpu: Arc<Gpu>,
    pub id: u64,
    pub raw: vk::DescriptorSet,
    pub layout: Arc<SetLayout>,
    /// The bytes of its smallest buffer, so that most blocks need no closer look.
    pub smallest_buffer: u64,
    /// The ids and the names of the images in it that frames can write.
    pub images: Vec<(u64, String)>,
    /// The set and its contents, unless the host owns them.
    owned: Option<(DescriptorSet, Vec<(u32, Content)>)>,
    /// If it is a table's: the textures by index, as far as any has been given out.
    pub(super) table: Mutex<Vec<Option<Texture>>>,
}

impl Group {
    /// It must not be the host's.
    pub(super) fn own_set(&self) -> &DescriptorSet {
        &self.owned.as_ref().expect("the engine made it").0
    }
    /// Whether its buffer at `binding` holds a block of `bytes`. The host answers for its own sets.
    #[inline]
    pub fn check_block(&self, binding: u32, bytes: u64) -> Result<(), Problem> {
        let mut contents = self.owned.iter().flat_map(|(_, contents)| contents);
        let is_short = |content: &Content| matches!(content, Content::Buffer(buffer, _) if buffer.0.bytes < bytes);
        match contents.find(|(at, content)| *at == binding && is_short(content)) {
            Some((_, Content::Buffer(buffer, _))) => Err(Problem::InterfaceMismatch {
                slot: Slot::Binding(binding),
                expected: format!("{bytes} bytes"),
                found: buffer.0.bytes.to_string(),
            }),
            _ => Ok(()),
        }
    }
}

pub(super) enum Content {
    Image(Viewed),
    Sampler(Sampler),
    Buffer(StaticBuffer, Kind),
}

pub(super) struct Viewed {
    image: Arc<ImageObject>,
    is_tracked: bool,
    view: ViewKey,
    sampler: Option<Sampler>,
}

impl Viewed {
    fn content(image: &Arc<ImageObject>, is_tracked: bool, sampler: Option<Sampler>) -> Content {
        Content::Image(Self::new(image, is_tracked, sampler))
    }

    fn new(image: &Arc<ImageObject>, is_tracked: bool, sampler: Option<Sampler>) -> Self {
        let whole = image.desc.whole();
        let aspect = format::each_aspect(whole.aspects).next().unwrap_or_default();
        let view = image.natural_view(whole.with_aspects(aspect)).in_format(image.desc.format);
        Self { image: image.clone(), is_tracked, view, sampler }
    }

    fn describe(&self, gpu: &Gpu) -> Result<(ImageShape, vk::DescriptorImageInfo)> {
        let Self { image, view, sampler, .. } = self;
        let (format, aspect) = (view.format, view.range.aspects);
        gpu.owns(&image.gpu)?;
        if !image.usage.contains(vk::ImageUsageFlags::SAMPLED) {
            return Err(Problem::MissingUsage { usage: "SAMPLED".into() }.into());
        }
        require(image.allows(*view), "the image cannot have such a view")?;
        require(
            view.swizzle.iter().all(|own| {
                (vk::ComponentSwizzle::IDENTITY..=vk::ComponentSwizzle::A).contains(own)
            }),
            "a swizzle is one of Vulkan's",
        )?;
        gpu.check_sampling(format, aspect, *sampler)?;
        let sampler = sampler.map(|own| gpu.sampler(own)).transpose()?.unwrap_or_default();
        let shape = ImageShape {
            view_type: view.kind,
            multisampled: image.desc.samples > 1,
            numeric: format::numeric(format, aspect),
        };
        Ok((
            shape,
            vk::DescriptorImageInfo {
                sampler,
                image_view: image.view(*view)?,
                image_layout: sampled_layout(aspect),
            },
        ))
    }
}

pub(super) fn describe_texture(
    gpu: &Gpu,
    texture: &Texture,
    sampler: Sampler,
) -> Result<vk::DescriptorImageInfo> {
    Ok(Viewed::new(&texture.0, false, Some(sampler)).describe(gpu)?.1)
}

/// Gathers the bindings of a [`BindGroup`].
#[must_use = "call `build`"]
pub struct BindGroupBuilder<'a> {
    device: &'a Device,
    name: &'a str,
    contents: Vec<(u32, Content)>,
    /// A binding whose view was to be changed, though it holds no image.
    mistake: Option<u32>,
    /// The bindings that may be given several times.
    arrays: Vec<u32>,
}

opaque_debug!(BindGroup, BindGroupBuilder<'_>);

impl Device {
    /// Starts a bind group.
    ///
    /// ```
    /// # use framefuse::{vk::Format, *};
    /// # fn material(device: &Device) -> Result<BindGroup> {
    /// let white = device.create_texture("white", ImageDesc::new(Format::R8G8B8A8_SRGB, [1, 1]), &[255_u8; 4])?;
    /// let tint = device.create_static_buffer("tint", &[1.0_f32, 0.5, 0.5, 1.0])?;
    /// device.bind_group("material").sampled(0, &white, Sampler::LINEAR).uniform(1, &tint).build()
    /// # }
    /// ```
    pub fn bind_group<'a>(&'a self, name: &'a str) -> BindGroupBuilder<'a> {
        BindGroupBuilder {
            device: self,
            name,
            contents: Vec::new(),
            mistake: None,
            arrays: Vec::new(),
        }
    }

    /// Lets draws bind a descriptor set that the host owns, a bindless one for example. Pipelines
    /// take its layout through [`RasterPipelineDesc::layout_of`](crate::RasterPipelineDesc::layout_of).
    ///
    /// # Safety
    /// - Both handles belong to this device, and `set` has that layout.
    /// - They outlive the result, the pipelines that take its layout, and every frame that uses it.
    /// - The set suits the shaders that it is used with, and the host synchronises what it holds.
    pub unsafe fn wrap_bind_group(
        &self,
        set: vk::DescriptorSet,
        layout: vk::DescriptorSetLayout,
    ) -> BindGroup {
        let (gpu, id, layout) = (self.gpu.clone(), self.gpu.new_id(), SetLayout::of_host(layout));
        BindGroup(Arc::new(Group {
            gpu,
            id,
            raw: set,
            layout,
            smallest_buffer: u64::MAX,
            images: Vec::new(),
            owned: None,
            table: Mutex::default(),
        }))
    }
}

impl BindGroupBuilder<'_> {
    fn with(mut self, binding: u32, content: Content) -> Self {
        self.contents.push((binding, content));
        self
    }

    /// Makes `binding` an array, of all that is given for it, in that order. For a runtime-sized array,
    /// a pipeline takes its length through [`layout_of`](crate::RasterPipelineDesc::layout_of).
    pub fn array(mut self, binding: u32) -> Self {
        self.arrays.push(binding);
        self
    }

    /// A texture with its sampler: GLSL's `sampler2D` and its kin.
    pub fn sampled(self, binding: u32, texture: &Texture, sampler: Sampler) -> Self {
        self.with(binding, Viewed::content(&texture.0, false, Some(sampler)))
    }

    /// A texture alone: GLSL's `texture2D`, or HLSL's `Texture2D`.
    pub fn texture(self, binding: u32, texture: &Texture) -> Self {
        self.with(binding, Viewed::content(&texture.0, false, None))
    }

    /// An image that frames draw to, such as a mirror's, with or without its sampler. Each pass that
    /// uses the group imports the image and declares it with [`reads`](crate::PassBuilder::reads).
    pub fn image(self, binding: u32, image: &Image, sampler: Option<Sampler>) -> Self {
        self.with(binding, Viewed::content(&image.0, true, sampler))
    }

    /// Shows the texture or image given above as another kind of view: one layer as an array, say, or a
    /// cube as six layers.
    pub fn view_type(self, binding: u32, kind: vk::ImageViewType) -> Self {
        self.change_view(binding, |view| view.kind = kind)
    }

    /// Shows it in its [other format](crate::ImageDesc::with_view_format).
    pub fn view_format(self, binding: u32, format: vk::Format) -> Self {
        self.change_view(binding, |view| view.format = format)
    }

    /// Takes its red, green, blue and alpha from these channels or constants.
    pub fn swizzle(self, binding: u32, channels: [vk::ComponentSwizzle; 4]) -> Self {
        self.change_view(binding, |view| view.swizzle = channels)
    }

    fn change_view(mut self, binding: u32, change: impl FnOnce(&mut ViewKey)) -> Self {
        match self.contents.iter_mut().rfind(|(own, _)| *own == binding) {
            Some((_, Content::Image(viewed))) => change(&mut viewed.view),
            _ => self.mistake = Some(binding),
        }
        self
    }

    /// A sampler alone.
    pub fn sampler(self, binding: u32, sampler: Sampler) -> Self {
        self.with(binding, Content::Sampler(sampler))
    }

    /// A uniform buffer.
    pub fn uniform(self, binding: u32, buffer: &StaticBuffer) -> Self {
        self.with(binding, Content::Buffer(buffer.clone(), Kind::UNIFORM_BUFFER))
    }

    /// A storage buffer that shaders only read.
    pub fn storage(self, binding: u32, buffer: &StaticBuffer) -> Self {
        self.with(binding, Content::Buffer(buffer.clone(), Kind::STORAGE_BUFFER))
    }

    /// Creates the group.
    ///
    /// # Errors
    /// If it is empty, a binding is given twice, or a texture cannot be filtered as asked.
    pub fn build(self) -> Result<BindGroup> {
        let name = self.name;
        self.create().map_err(|error| error.on_resource(name))
    }

    fn create(mut self) -> Result<BindGroup> {
        let gpu = &self.device.gpu;
        self.mistake
            .map_or(Ok(()), |binding| Err(Problem::MissingSlot { slot: Slot::Binding(binding) }))?;
        sort::by_key(&mut self.contents, |(binding, _)| *binding);
        let Some(&(highest, _)) = self.contents.last() else {
            return Err(Problem::Zero { what: "the number of bindings" }.into());
        };
        at_most("descriptors in a group", self.contents.len() as u64, MAX_USES_PER_PASS as u64)?;
        at_most("the binding number", highest.into(), MAX_BINDING.into())?;
        if let Some(pair) = self
            .contents
            .windows(2)
            .find(|pair| pair[0].0 == pair[1].0 && !self.arrays.contains(&pair[0].0))
        {
            return Err(Problem::SlotUsedTwice { slot: Slot::Binding(pair[0].0) }.into());
        }
        let described =
            self.contents.iter().map(|(binding, content)| content.describe(gpu, *binding));
        let described: Vec<_> = described.collect::<Result<_, Error>>()?;
        let arrays = || described.chunk_by(|a, b| a.0.binding == b.0.binding);
        require(
            arrays().all(|array| array.iter().all(|own| own.0 == array[0].0)),
            "the elements of an array are of one type",
        )?;
        let entries =
            arrays().map(|array| LayoutBinding { count: array.len() as u32, ..array[0].0 });
        let set = self.device.layouts.set_layout(entries.collect())?.allocate(gpu)?;
        for (element, (entry, descriptor)) in arrays().flat_map(|array| (0..).zip(array)) {
            // SAFETY: the entry was made from the descriptor, and the group keeps what it refers to.
            unsafe { set.write(entry, element, descriptor) };
        }
        Ok(BindGroup::holding(gpu, self.name, set, self.contents))
    }
}

impl BindGroup {
    pub(super) fn holding(
        gpu: &Arc<Gpu>,
        name: &str,
        set: DescriptorSet,
        contents: Vec<(u32, Content)>,
    ) -> Self {
        gpu.name(set.raw, name);
        let (id, raw, layout) = (gpu.new_id(), set.raw, set.layout.clone());
        let images = contents
            .iter()
            .filter_map(|(binding, content)| match content {
                Content::Image(Viewed { image, is_tracked: true, .. }) => {
                    Some((image.id, format!("{name} at binding {binding}")))
                }
                _ => None,
            })
            .collect();
        let smallest_buffer = contents.iter().fold(u64::MAX, |least, (_, content)| match content {
            Content::Buffer(buffer, _) => least.min(buffer.0.bytes),
            _ => least,
        });
        Self(Arc::new(Group {
            gpu: gpu.clone(),
            id,
            raw,
            layout,
            smallest_buffer,
            images,
            owned: Some((set, contents)),
            table: Mutex::default(),
        }))
    }
}

impl Content {
    fn describe(&self, gpu: &Gpu, binding: u32) -> Result<(LayoutBinding, Descriptor)> {
        let entry = |kind, shape| LayoutBinding {
            binding,
            kind,
            count: 1,
            array: ArrayKind::Full,
            shape,
            input_index: None,
            min_bytes: 0,
            holds_extent: false,
        };
        let info = vk::DescriptorImageInfo::default();
        match self {
            Self::Buffer(StaticBuffer(buffer, _), kind) => {
                gpu.owns(&buffer.gpu)?;
                let range = BufferRange { raw: buffer.raw, offset: 0, bytes: buffer.bytes };
                Ok((entry(*kind, None), Descriptor::Buffer(range.descriptor(gpu, *kind)?)))
            }
            Self::Sampler(sampler) => Ok((
                entry(Kind::SAMPLER, None),
                Descriptor::Image(info.sampler(gpu.sampler(*sampler)?)),
            )),
            Self::Image(viewed) => {
                let (shape, info) = viewed.describe(gpu)?;
                let kind =
                    viewed.sampler.map_or(Kind::SAMPLED_IMAGE, |_| Kind::COMBINED_IMAGE_SAMPLER);
                Ok((entry(kind, Some(shape)), Descriptor::Image(info)))
            }
        }
    }
}
