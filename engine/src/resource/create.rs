//! Creating images, buffers, textures and static buffers, and wrapping those of the host.

use std::sync::Arc;

use ash::vk;
use bytemuck::NoUninit;

use super::buffer::{Buffer, BufferObject, BufferSpec, StaticBuffer};
use super::copy_regions::whole_mips;
use super::device::Device;
use super::image::{Image, ImageObject, ImageSpec, Texture};
use super::update::Filling;
use crate::compile::check_image;
use crate::device::MemoryLocation;
use crate::error::{Error, Problem, Result, require};
use crate::format;
use crate::graph::{ImageDesc, ImageKind, State, Subresources};
use crate::lock::lock;

impl Device {
    /// Creates a buffer for any use. Its contents are undefined until a pass writes them.
    ///
    /// # Errors
    /// If the size is zero or too large, or memory runs out.
    pub fn create_buffer(&self, name: &str, bytes: u64) -> Result<Buffer> {
        let spec = BufferSpec { name, bytes, usage: self.gpu.any_buffer_usage(), families: &[] };
        BufferObject::allocate(&self.gpu, &spec, MemoryLocation::Device).map(Buffer)
    }

    /// Lets frames import a buffer that the host owns. The engine never destroys it.
    ///
    /// # Errors
    /// If the size is zero or too large.
    ///
    /// # Safety
    /// - `raw` is a bound buffer of this device, with that size and usage.
    /// - It is in `state`, and belongs to the graphics queue's family alone.
    /// - It outlives the result, and every frame that uses it.
    pub unsafe fn wrap_buffer(
        &self,
        raw: vk::Buffer,
        bytes: u64,
        usage: vk::BufferUsageFlags,
        state: State,
    ) -> Result<Buffer> {
        BufferObject::of_host(&self.gpu, raw, bytes, usage, state).map(Buffer)
    }

    /// Creates an empty image, with every usage that its format allows. Storage usage is added only
    /// if `desc` asks for it.
    ///
    /// # Errors
    /// If the device cannot make such an image, or memory runs out.
    pub fn create_image(&self, name: &str, desc: ImageDesc) -> Result<Image> {
        use vk::ImageUsageFlags as Usage;
        let features = |format| self.capabilities().format(format).features;
        let features = features(desc.format) | desc.view_format.map(features).unwrap_or_default();
        let mut usage = format::supported_usage(features);
        if desc.storage
            && desc.samples == 1
            && features.contains(vk::FormatFeatureFlags::STORAGE_IMAGE)
        {
            usage |= Usage::STORAGE;
        }
        let attached =
            Usage::COLOR_ATTACHMENT | Usage::DEPTH_STENCIL_ATTACHMENT | Usage::INPUT_ATTACHMENT;
        let spec = |usage| ImageSpec { name, desc, usage, families: &[] };
        usage &= match desc.kind {
            // Not every device can draw to the slices of a volume.
            ImageKind::Volume
                if spec(usage & !Usage::INPUT_ATTACHMENT).is_possible(&self.gpu)? =>
            {
                !Usage::INPUT_ATTACHMENT
            }
            ImageKind::Volume | ImageKind::Line => !attached,
            _ => usage,
        };
        ImageObject::allocate(&self.gpu, &spec(usage), MemoryLocation::Device).map(Image)
    }

    /// Lets frames import an image that the host owns. The engine never destroys it.
    ///
    /// # Errors
    /// If `desc` describes no image that the device could have.
    ///
    /// # Safety
    /// - `raw` is a bound image of this device, in optimal tiling, as `desc` and `usage` describe it.
    /// - It has the `MUTABLE_FORMAT` flag if `desc` has a view format, and `TYPE_2D_ARRAY_COMPATIBLE` if
    ///   passes draw to the slices of a volume.
    /// - It is in `state`, and belongs to the graphics queue's family alone.
    /// - It outlives the result, and every frame that uses it.
    pub unsafe fn wrap_image(
        &self,
        raw: vk::Image,
        desc: ImageDesc,
        usage: vk::ImageUsageFlags,
        state: State,
    ) -> Result<Image> {
        check_image(&desc, self.capabilities())?;
        let object = ImageObject::describe(&self.gpu, raw, desc, usage);
        *lock(&object.state) = state;
        Ok(Image(Arc::new(object)))
    }

    /// Creates a buffer that holds `data`. The next frame carries the copy, unless
    /// [staging memory is full](Self::flush_uploads).
    ///
    /// # Errors
    /// If `data` is empty, or memory runs out.
    pub fn create_static_buffer<T: NoUninit>(
        &self,
        name: &str,
        data: &[T],
    ) -> Result<StaticBuffer> {
        let (data, families) = (bytemuck::cast_slice(data), self.gpu.sharing_families());
        let spec = BufferSpec {
            name,
            bytes: data.len() as u64,
            usage: self.gpu.any_buffer_usage(),
            families,
        };
        let buffer = BufferObject::allocate(&self.gpu, &spec, MemoryLocation::Device)?;
        self.stage_bytes(&buffer, 0, data, false)?;
        Ok(StaticBuffer::new(buffer))
    }

    /// Creates a colour texture. The next frame carries the copy, unless
    /// [staging memory is full](Self::flush_uploads).
    ///
    /// `texels` is tightly packed, layer after layer. It holds either every mip in turn, or mip 0
    /// alone, from which the others are then filtered.
    ///
    /// # Errors
    /// If `texels` has neither size, the device cannot sample the format, or memory runs out.
    pub fn create_texture<T: NoUninit>(
        &self,
        name: &str,
        desc: ImageDesc,
        texels: &[T],
    ) -> Result<Texture> {
        use vk::ImageUsageFlags as Usage;
        let texels = bytemuck::cast_slice(texels);
        let given = self
            .given_mips(&desc, texels)
            .map_err(|problem| Error::from(problem).on_resource(name))?;
        let blit_source = if given < desc.mips { Usage::TRANSFER_SRC } else { Usage::empty() };
        let usage = Usage::SAMPLED | Usage::TRANSFER_DST | blit_source;
        let spec = ImageSpec { name, desc, usage, families: self.gpu.sharing_families() };
        let image = ImageObject::allocate(&self.gpu, &spec, MemoryLocation::Device)?;
        let filling = if given < desc.mips { Filling::FirstMip } else { Filling::EveryMip };
        self.stage_texels(
            &image,
            whole_mips(&desc, Subresources { mips: given, ..desc.whole() }),
            texels,
            filling,
        )?;
        Ok(Texture(image))
    }

    fn given_mips(&self, desc: &ImageDesc, texels: &[u8]) -> Result<u32, Problem> {
        use vk::FormatFeatureFlags as Can;
        check_image(desc, self.capabilities())?;
        require(
            format::is_color(desc.format) && desc.samples == 1,
            "a texture has a colour format and one sample",
        )?;
        let (found, whole) = (texels.len() as u64, desc.whole());
        let expected = desc.packed_bytes(&Subresources { mips: 1, ..whole });
        let (mips, needed, usage) = match found {
            _ if found == desc.packed_bytes(&whole) => (desc.mips, Can::SAMPLED_IMAGE, "a texture"),
            _ if found == expected => (
                1,
                Can::BLIT_SRC | Can::BLIT_DST | Can::SAMPLED_IMAGE_FILTER_LINEAR,
                "filtering mips",
            ),
            _ => return Err(Problem::WrongSize { expected, found }),
        };
        match self.capabilities().format(desc.format).features.contains(needed) {
            true => Ok(mips),
            false => Err(Problem::UnsupportedFormat { format: desc.format, usage }),
        }
    }
}
