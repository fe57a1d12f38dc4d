//! Creating images, buffers, textures and static buffers, and wrapping those of the host.

use std::sync::Arc;

use ash::vk;
use bytemuck::NoUninit;

use super::buffer::{ANY_USAGE, Buffer, BufferObject, BufferSpec, StaticBuffer};
use super::device::Device;
use super::image::{Image, ImageObject, ImageSpec, Texture};
use super::upload_commands::UploadTarget;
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
        let spec = BufferSpec { name, bytes, usage: ANY_USAGE, families: &[] };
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
        let features = self.capabilities().format(desc.format).features;
        let mut usage = format::supported_usage(features);
        if desc.kind == ImageKind::Volume {
            usage &=
                !(vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::INPUT_ATTACHMENT);
        }
        if desc.storage
            && desc.samples == 1
            && features.contains(vk::FormatFeatureFlags::STORAGE_IMAGE)
        {
            usage |= vk::ImageUsageFlags::STORAGE;
        }
        let spec = ImageSpec { name, desc, usage, families: &[] };
        ImageObject::allocate(&self.gpu, &spec, MemoryLocation::Device).map(Image)
    }

    /// Lets frames import an image that the host owns. The engine never destroys it.
    ///
    /// # Errors
    /// If `desc` describes no image that the device could have.
    ///
    /// # Safety
    /// - `raw` is a bound image of this device, in optimal tiling, as `desc` and `usage` describe it.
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

    /// Creates a buffer that holds `data`. This does not wait: the next frame carries the copy.
    ///
    /// # Errors
    /// If `data` is empty, or memory runs out.
    pub fn create_static_buffer<T: NoUninit>(
        &self,
        name: &str,
        data: &[T],
    ) -> Result<StaticBuffer> {
        let (data, families) = (bytemuck::cast_slice(data), self.gpu.sharing_families());
        let spec = BufferSpec { name, bytes: data.len() as u64, usage: ANY_USAGE, families };
        let buffer = BufferObject::allocate(&self.gpu, &spec, MemoryLocation::Device)?;
        self.uploads.stage(&self.gpu, name, data, UploadTarget::Buffer(buffer.clone()))?;
        Ok(StaticBuffer::new(buffer))
    }

    /// Creates a colour texture. This does not wait: the next frame carries the copy.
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
        self.uploads.stage(&self.gpu, name, texels, UploadTarget::Image(image.clone(), given))?;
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
