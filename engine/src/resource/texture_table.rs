//! Textures that shaders pick by index.

use std::sync::Arc;

use ash::vk;

use super::bind_group::{BindGroup, describe_texture};
use super::descriptor::{ArrayKind, Descriptor, LayoutBinding};
use super::device::Device;
use super::image::Texture;
use crate::capabilities::Feature;
use crate::device::FreeIndices;
use crate::error::{Problem, Result, at_most};
use crate::graph::Sampler;
use crate::lock::lock;
use crate::opaque::opaque_debug;

/// A bindless table: textures with their samplers, which shaders pick by index. It can change while
/// frames that use it are in flight. Clones are the same table.
///
/// Shaders declare it as a runtime-sized array at binding 0 of a set of its own, once for each type
/// of image that they need: `layout(set = 1, binding = 0) uniform sampler2D textures[];`.
#[derive(Clone)]
pub struct TextureTable {
    /// It holds the textures, as a draw list can keep it after the table has gone.
    group: BindGroup,
    /// The indices that no unfinished frame can use.
    free: FreeIndices,
}

opaque_debug!(TextureTable);

impl Device {
    /// Creates an empty table with room for `capacity` textures.
    ///
    /// # Errors
    /// If the device lacks [`Feature::Bindless`], or cannot hold so many.
    pub fn create_texture_table(&self, name: &str, capacity: u32) -> Result<TextureTable> {
        let group = self.table_group(name, capacity).map_err(|error| error.on_resource(name))?;
        Ok(TextureTable { group, free: Arc::default() })
    }

    fn table_group(&self, name: &str, count: u32) -> Result<BindGroup> {
        self.capabilities().need(Feature::Bindless)?;
        if count == 0 {
            return Err(Problem::Zero { what: "a table's capacity" }.into());
        }
        at_most("a table's capacity", count.into(), self.gpu.info.max_table_capacity.into())?;
        let (kind, array) = (vk::DescriptorType::COMBINED_IMAGE_SAMPLER, ArrayKind::Table);
        let entry = LayoutBinding {
            binding: 0,
            kind,
            count,
            array,
            shape: None,
            input_index: None,
            min_bytes: 0,
            holds_extent: false,
        };
        let set = self.layouts.set_layout(vec![entry])?.allocate(&self.gpu)?;
        Ok(BindGroup::holding(&self.gpu, name, set, Vec::new()))
    }
}

impl TextureTable {
    /// What to give a pipeline's `layout_of`, and each draw's or dispatch's `group`.
    pub fn group(&self) -> &BindGroup {
        &self.group
    }

    /// Adds a texture, and returns its index. The table and its group keep it alive.
    ///
    /// # Errors
    /// If the table is full, or the texture cannot be filtered as asked.
    pub fn insert(&self, texture: &Texture, sampler: Sampler) -> Result<u32> {
        self.add(describe_texture(&self.group.0.gpu, texture, sampler)?, Some(texture.clone()))
    }

    /// Takes a texture out. Frames that have begun still see it, and its index is not given out again
    /// until they have finished. Later frames must not use the index.
    ///
    /// # Errors
    /// If the table holds no texture there.
    pub fn remove(&self, index: u32) -> Result<()> {
        let texture = lock(&self.group.0.table).get_mut(index as usize).and_then(Option::take);
        texture.ok_or(Problem::StaleHandle)?;
        self.release(index);
        Ok(())
    }

    /// An index that holds `image` for the frames that have begun. The image must outlive those.
    pub(crate) fn lend(&self, image: vk::DescriptorImageInfo) -> Result<u32> {
        self.add(image, None).inspect(|&index| self.release(index))
    }

    fn release(&self, index: u32) {
        // SAFETY: no frame that begins later is told of the index, until it is written again.
        unsafe { self.group.0.gpu.retire((self.free.clone(), index).into()) }
    }

    fn add(&self, image: vk::DescriptorImageInfo, texture: Option<Texture>) -> Result<u32> {
        let (group, textures) = (&self.group.0, &mut *lock(&self.group.0.table));
        let entry = &group.layout.entries[0];
        let take_free = || lock(&self.free).pop();
        let mut index = take_free();
        if index.is_none() && textures.len() == entry.count as usize {
            group.gpu.collect()?;
            index = take_free();
        }
        let index = index.unwrap_or(textures.len() as u32);
        at_most(
            "the textures of this table, with those that frames in flight may use,",
            u64::from(index) + 1,
            entry.count.into(),
        )?;
        textures.resize(textures.len().max(index as usize + 1), None);
        textures[index as usize] = texture;
        // SAFETY: the binding can be updated while the set is in use, no frame uses this element, and
        // the lock keeps other writers off.
        unsafe { group.own_set().write(entry, index, &Descriptor::Image(image)) };
        Ok(index)
    }
}
