//! What outlives a frame: images, buffers, samplers, bind groups and swapchains.

#![allow(unsafe_code, reason = "this module calls Vulkan")]

mod acceleration;
mod bind_group;
mod buffer;
mod copy_regions;
mod create;
mod descriptor;
mod device;
mod geometry;
mod image;
mod layout_cache;
mod memory;
mod sampler;
mod staging;
mod staging_pool;
mod texture_table;
mod update;
mod upload_commands;
#[cfg(feature = "window")]
pub(crate) mod window;

pub use self::acceleration::AccelerationStructure;
pub(crate) use self::acceleration::Structure;
pub(crate) use self::bind_group::Group;
pub use self::bind_group::{BindGroup, BindGroupBuilder};
pub use self::buffer::{Buffer, StaticBuffer};
pub(crate) use self::buffer::{BufferObject, BufferRange, BufferSpec};
pub(crate) use self::copy_regions::{
    Texels, buffer_image_copy, image_blit, image_copy, packed_mips, whole_mips,
};
pub(crate) use self::descriptor::{ArrayKind, Descriptor, DescriptorSet, LayoutBinding, SetLayout};
pub use self::device::Device;
pub use self::geometry::Geometry;
pub use self::image::{Image, Texture};
pub(crate) use self::image::{ImageObject, ImageSpec, ViewKey};
pub(crate) use self::layout_cache::{LayoutCache, PipelineLayout};
pub(crate) use self::memory::IDLE_FRAMES;
pub(crate) use self::staging::Uploads;
pub use self::texture_table::TextureTable;
