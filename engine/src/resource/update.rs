//! Filling and changing textures and static buffers, in pieces that fit staging memory.

use std::sync::Arc;

use ash::vk;
use bytemuck::NoUninit;

use super::buffer::{BufferObject, StaticBuffer};
use super::copy_regions::Texels;
use super::device::Device;
use super::image::{ImageObject, Texture};
use super::staging_pool::LARGEST_CHUNK;
use super::upload_commands::{Upload, UploadTarget};
use crate::error::{Problem, Result, within};
use crate::format;
use crate::graph::{Region, Subresources};

impl Device {
    /// Changes part of a static buffer, from the next frame that is submitted on. Earlier frames
    /// keep the old bytes. This reuses staging memory, and changes no plan.
    ///
    /// # Errors
    /// If the data reaches past the buffer, or memory runs out.
    pub fn update_static_buffer<T: NoUninit>(
        &self,
        buffer: &StaticBuffer,
        offset: u64,
        data: &[T],
    ) -> Result<()> {
        let data = bytemuck::cast_slice(data);
        self.gpu.owns(&buffer.0.gpu)?;
        within("the update, in bytes,", offset, data.len() as u64, buffer.bytes())?;
        self.stage_bytes(&buffer.0, offset, data, true)
    }

    /// Changes a region of one mip of one layer of a texture, as
    /// [`update_static_buffer`](Self::update_static_buffer) does. `texels` is tightly packed. The
    /// other mips stay as they are.
    ///
    /// # Errors
    /// If the region does not lie in the texture, `texels` has another size, or memory runs out.
    pub fn update_texture<T: NoUninit>(
        &self,
        texture: &Texture,
        mip: u32,
        layer: u32,
        region: Region,
        texels: &[T],
    ) -> Result<()> {
        let (desc, texels) = (texture.desc(), bytemuck::cast_slice(texels));
        self.gpu.owns(&texture.0.gpu)?;
        within("the range of mips", mip.into(), 1, desc.mips.into())?;
        within("the range of layers", layer.into(), 1, desc.layers.into())?;
        region.check_copy(desc, mip)?;
        let range =
            Subresources { first_mip: mip, mips: 1, first_layer: layer, layers: 1, ..desc.whole() };
        let (expected, found) = (region.packed_bytes(desc.format, range), texels.len() as u64);
        if expected != found {
            return Err(Problem::WrongSize { expected, found }.into());
        }
        self.stage_texels(&texture.0, [(range, region)].into_iter(), texels, Filling::Update)
    }

    /// Runs the copies that fill new or updated textures and static buffers now, and waits for them.
    ///
    /// Otherwise the next frame carries them. The engine calls this itself to stay within
    /// [`STAGING_BYTES`](crate::limits::STAGING_BYTES), unless someone else may be using the queue: on
    /// an adopted device, or once [`raw_queue`](Self::raw_queue) has been called. There, call it now and
    /// then in a long load. It submits to the graphics queue. While a frame that carries uploads is recorded and
    /// not yet submitted, it only waits: the copies must follow that frame's.
    ///
    /// # Errors
    /// If the device is lost, or memory runs out.
    pub fn flush_uploads(&self) -> Result<()> {
        self.uploads.flush(&self.gpu)
    }

    pub(super) fn stage_bytes(
        &self,
        buffer: &Arc<BufferObject>,
        start: u64,
        data: &[u8],
        is_update: bool,
    ) -> Result<()> {
        for (at, piece) in
            (start..).step_by(LARGEST_CHUNK as usize).zip(data.chunks(LARGEST_CHUNK as usize))
        {
            let target = UploadTarget::Buffer(buffer.clone(), at, piece.len() as u64);
            self.uploads.stage(&self.gpu, piece, |staging, offset| Upload {
                staging,
                offset,
                target,
                is_first: false,
                is_update,
                filters_mips: false,
            })?;
        }
        Ok(())
    }

    /// `data` holds each of `parts` in turn.
    pub(super) fn stage_texels(
        &self,
        image: &Arc<ImageObject>,
        parts: impl Iterator<Item = Texels>,
        mut data: &[u8],
        filling: Filling,
    ) -> Result<()> {
        let (format, is_update) = (image.desc.format, filling == Filling::Update);
        let mut is_first = !is_update;
        for texels in parts.flat_map(|part| pieces(format, part)) {
            let piece;
            (piece, data) = data.split_at(texels.1.packed_bytes(format, texels.0) as usize);
            let (target, filters_mips) = (
                UploadTarget::Image(image.clone(), texels),
                filling == Filling::FirstMip && data.is_empty(),
            );
            self.uploads.stage(&self.gpu, piece, |staging, offset| Upload {
                staging,
                offset,
                target,
                is_first,
                is_update,
                filters_mips,
            })?;
            is_first = false;
        }
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Filling {
    EveryMip,
    /// The others are filtered from it.
    FirstMip,
    Update,
}

/// Cuts texels that do not fit one chunk into bands of rows, in the order in which they are packed.
fn pieces(format: vk::Format, (range, region): Texels) -> impl Iterator<Item = Texels> {
    let fits = region.packed_bytes(format, range) <= LARGEST_CHUNK;
    let ([x, top, front], [width, height, depth]) = (region.offset, region.extent);
    let row = Region::new([0, 0], [width, 1]).packed_bytes(format, range.first_layer_only());
    let band = (LARGEST_CHUNK / row) as u32 * format::block_extent(format)[1];
    let layers = range.layer_range().filter(move |_| !fits);
    let planes = layers.flat_map(move |layer| (front..front + depth).map(move |z| (layer, z)));
    let bands = planes.flat_map(move |(first_layer, z)| {
        (0..height).step_by(band as usize).map(move |y| {
            (
                Subresources { first_layer, layers: 1, ..range },
                Region::volume([x, top + y, z], [width, band.min(height - y), 1]),
            )
        })
    });
    fits.then_some((range, region)).into_iter().chain(bands)
}
