//! Descriptor set and pipeline layouts. Equal ones are one object, which lives while it is used.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex, Weak};

use ash::vk;

use super::gpu::Gpu;
use super::lifetime::{FreeSets, Owned};
use super::lock;
use crate::error::{Error, Result};
use crate::shader::ImageShape;

/// The sets in a layout's first pool. Each further pool doubles, up to the second figure.
const POOL_SETS: (u32, u32) = (8, 512);

/// One binding of a set, with all that decides which descriptor suits it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Entry {
    pub binding: u32,
    pub kind: vk::DescriptorType,
    pub count: u32,
    pub shape: Option<ImageShape>,
    /// For the graph's set: the input index of element 0, even once the input is fetched.
    pub input_index: Option<u32>,
    /// For the graph's set: the size of the shader's block.
    pub min_bytes: u64,
}

pub(crate) struct SetLayout {
    pub raw: vk::DescriptorSetLayout,
    /// Sorted by binding. Empty for a host's layout.
    pub entries: Vec<Entry>,
    pools: Mutex<Pools>,
    free: FreeSets,
    owned: Option<Owned<vk::DescriptorSetLayout>>,
}

#[derive(Default)]
struct Pools {
    all: Vec<Owned<vk::DescriptorPool>>,
    /// The sets left in the last one.
    left: u32,
}

pub(crate) struct PipelineLayout {
    pub raw: Owned<vk::PipelineLayout>,
    pub sets: Vec<Arc<SetLayout>>,
    pub push: vk::PushConstantRange,
}

type PipelineKey = (Vec<vk::DescriptorSetLayout>, vk::ShaderStageFlags, u32);

#[derive(Default)]
pub(super) struct Layouts {
    sets: HashMap<Vec<Entry>, Weak<SetLayout>>,
    pipelines: HashMap<PipelineKey, Weak<PipelineLayout>>,
}

fn intern<K: Hash + Eq, V>(
    known: &mut HashMap<K, Weak<V>>,
    key: K,
    make: impl FnOnce(&K) -> Result<V>,
) -> Result<Arc<V>> {
    if let Some(found) = known.get(&key).and_then(Weak::upgrade) {
        return Ok(found);
    }
    let made = Arc::new(make(&key)?);
    if known.len() == known.capacity() {
        known.retain(|_, value| value.strong_count() > 0);
    }
    known.insert(key, Arc::downgrade(&made));
    Ok(made)
}

impl Gpu {
    pub fn set_layout(self: &Arc<Self>, entries: Vec<Entry>) -> Result<Arc<SetLayout>> {
        intern(&mut lock(&self.layouts).sets, entries, |entries| {
            let binding = |entry: &Entry| {
                vk::DescriptorSetLayoutBinding::default()
                    .binding(entry.binding)
                    .descriptor_type(entry.kind)
                    .descriptor_count(entry.count)
                    .stage_flags(match entry.input_index {
                        Some(_) => vk::ShaderStageFlags::FRAGMENT,
                        None => vk::ShaderStageFlags::ALL,
                    })
            };
            let bindings: Vec<_> = entries.iter().map(binding).collect();
            let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
            // SAFETY: the bindings are distinct, and of core types.
            let owned = unsafe {
                Owned::created(
                    self,
                    "vkCreateDescriptorSetLayout",
                    self.raw.create_descriptor_set_layout(&info, None),
                )
            }?;
            Ok(SetLayout {
                entries: entries.clone(),
                raw: *owned,
                owned: Some(owned),
                pools: Mutex::default(),
                free: Arc::default(),
            })
        })
    }

    /// Push constants take at least the 128 bytes that every device has, so that most pipelines
    /// agree on the range, and switching between them leaves descriptor sets bound.
    pub fn pipeline_layout(
        self: &Arc<Self>,
        sets: Vec<Arc<SetLayout>>,
        stages: vk::ShaderStageFlags,
        push_bytes: u32,
    ) -> Result<Arc<PipelineLayout>> {
        let push = vk::PushConstantRange {
            stage_flags: stages,
            offset: 0,
            size: push_bytes.next_multiple_of(4).max(128),
        };
        let key: PipelineKey = (sets.iter().map(|set| set.raw).collect(), stages, push.size);
        let is_hosts = sets.iter().any(|set| set.owned.is_none());
        let make = |key: &PipelineKey| {
            let ranges = [push];
            let info = vk::PipelineLayoutCreateInfo::default()
                .set_layouts(&key.0)
                .push_constant_ranges(&ranges);
            // SAFETY: the set layouts are live, and the caller has checked the device's limits.
            let raw = unsafe {
                Owned::created(
                    self,
                    "vkCreatePipelineLayout",
                    self.raw.create_pipeline_layout(&info, None),
                )
            }?;
            Ok(PipelineLayout { raw, sets, push })
        };
        // A host's handle might be reused for another layout, so it is no key.
        if is_hosts {
            make(&key).map(Arc::new)
        } else {
            intern(&mut lock(&self.layouts).pipelines, key, make)
        }
    }
}

impl SetLayout {
    /// Stands for a layout that the host owns. No set is ever allocated from it.
    pub fn of_host(raw: vk::DescriptorSetLayout) -> Arc<Self> {
        Arc::new(Self {
            raw,
            entries: Vec::new(),
            pools: Mutex::default(),
            free: Arc::default(),
            owned: None,
        })
    }

    /// A set with undefined contents. The layout is one of `gpu`'s own, and is not empty.
    pub fn allocate(self: &Arc<Self>, gpu: &Arc<Gpu>) -> Result<DescriptorSet> {
        let recycled = lock(&self.free).pop();
        let raw = recycled.map_or_else(|| self.allocate_new(gpu), Ok)?;
        Ok(DescriptorSet { gpu: gpu.clone(), layout: self.clone(), raw })
    }

    fn allocate_new(&self, gpu: &Arc<Gpu>) -> Result<vk::DescriptorSet> {
        let pools = &mut *lock(&self.pools);
        if pools.left == 0 {
            let sets = (POOL_SETS.0 << pools.all.len().min(16)).min(POOL_SETS.1);
            let size = |entry: &Entry| vk::DescriptorPoolSize {
                ty: entry.kind,
                descriptor_count: entry.count * sets,
            };
            let sizes: Vec<_> = self.entries.iter().map(size).collect();
            let info = vk::DescriptorPoolCreateInfo::default().max_sets(sets).pool_sizes(&sizes);
            // SAFETY: each size is above zero.
            pools.all.push(unsafe {
                Owned::created(
                    gpu,
                    "vkCreateDescriptorPool",
                    gpu.raw.create_descriptor_pool(&info, None),
                )
            }?);
            pools.left = sets;
        }
        let layouts = [self.raw];
        let info = vk::DescriptorSetAllocateInfo::default()
            .descriptor_pool(*pools.all[pools.all.len() - 1])
            .set_layouts(&layouts);
        // SAFETY: the lock keeps other threads off the pool, which has room.
        let sets = unsafe { gpu.raw.allocate_descriptor_sets(&info) }
            .map_err(Error::from_call("vkAllocateDescriptorSets"))?;
        pools.left -= 1;
        Ok(sets[0])
    }
}

/// A descriptor set, which goes back to its layout once it is dropped and no frame uses it.
pub(crate) struct DescriptorSet {
    gpu: Arc<Gpu>,
    pub layout: Arc<SetLayout>,
    pub raw: vk::DescriptorSet,
}

/// What one descriptor holds.
#[derive(Clone, Copy)]
pub(crate) enum Descriptor {
    Image(vk::DescriptorImageInfo),
    Buffer(vk::DescriptorBufferInfo),
}

impl DescriptorSet {
    /// # Safety
    /// `descriptor` is live and suits `entry`, which is of this set, and nothing is using the set.
    pub unsafe fn write(&self, entry: &Entry, element: u32, descriptor: &Descriptor) {
        let write = vk::WriteDescriptorSet::default()
            .dst_set(self.raw)
            .dst_binding(entry.binding)
            .dst_array_element(element)
            .descriptor_type(entry.kind);
        let write = match descriptor {
            Descriptor::Image(image) => write.image_info(std::slice::from_ref(image)),
            Descriptor::Buffer(buffer) => write.buffer_info(std::slice::from_ref(buffer)),
        };
        // SAFETY: the caller's promise.
        unsafe { self.gpu.raw.update_descriptor_sets(&[write], &[]) }
    }
}

impl Drop for DescriptorSet {
    fn drop(&mut self) {
        // SAFETY: nothing refers to the set any more.
        unsafe { self.gpu.retire((self.layout.free.clone(), self.raw).into()) }
    }
}

impl std::fmt::Display for SetLayout {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.owned.is_none() {
            return f.write_str("a layout of the host's");
        }
        let entries: Vec<_> =
            self.entries.iter().map(|entry| format!("{}: {entry}", entry.binding)).collect();
        write!(f, "[{}]", entries.join("; "))
    }
}

impl std::fmt::Display for Entry {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:?}", self.kind)?;
        self.shape.map_or(Ok(()), |shape| write!(f, " ({shape})"))
    }
}

impl std::fmt::Display for ImageShape {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let samples = if self.multisampled { "multisampled " } else { "" };
        write!(f, "a {samples}{:?} view of {} texels", self.view_type, self.numeric.name())
    }
}
