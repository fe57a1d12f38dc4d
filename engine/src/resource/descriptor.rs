//! Descriptor sets, their layouts and their pools.

use std::hash::Hash;
use std::sync::{Arc, Mutex};

use ash::vk;

use crate::device::{FreeSets, Gpu, Owned};
use crate::error::{Error, Result};
use crate::lock::lock;
use crate::shader::ImageShape;

/// The sets in a layout's first pool. Each further pool doubles, up to the second figure.
const POOL_SETS: (u32, u32) = (8, 512);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ArrayKind {
    /// Each element is written before the set is used. A single descriptor is such an array.
    Full,
    /// For a runtime-sized array: only the first elements are written.
    Partial,
    /// Elements come and go while the set is in use.
    Table,
}

/// One binding of a set, with all that decides which descriptor suits it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct LayoutBinding {
    pub binding: u32,
    pub kind: vk::DescriptorType,
    pub count: u32,
    pub array: ArrayKind,
    pub shape: Option<ImageShape>,
    /// For the graph's set: the input index of element 0, even once the input is fetched.
    pub input_index: Option<u32>,
    /// For the graph's set: the size of the shader's block.
    pub min_bytes: u64,
    /// For the graph's set: whether it is the block that tells a rewritten shader the size of its inputs.
    pub holds_extent: bool,
}

pub(crate) struct SetLayout {
    pub raw: vk::DescriptorSetLayout,
    /// Sorted by binding. Empty for a host's layout.
    pub entries: Vec<LayoutBinding>,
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

fn is_table(entries: &[LayoutBinding]) -> bool {
    entries.first().is_some_and(|entry| entry.array == ArrayKind::Table)
}

impl SetLayout {
    pub(super) fn new(gpu: &Arc<Gpu>, entries: &[LayoutBinding]) -> Result<Self> {
        let binding = |entry: &LayoutBinding| {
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
        let flags = Vec::from_iter(entries.iter().map(|entry| {
            use vk::DescriptorBindingFlags as Flags;
            match entry.array {
                ArrayKind::Full => Flags::empty(),
                ArrayKind::Partial => Flags::PARTIALLY_BOUND,
                ArrayKind::Table => {
                    Flags::PARTIALLY_BOUND
                        | Flags::UPDATE_AFTER_BIND
                        | Flags::UPDATE_UNUSED_WHILE_PENDING
                }
            }
        }));
        let mut flags =
            vk::DescriptorSetLayoutBindingFlagsCreateInfo::default().binding_flags(&flags);
        let mut info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
        if entries.iter().any(|entry| entry.array != ArrayKind::Full) {
            info = info.push_next(&mut flags);
        }
        if is_table(entries) {
            info.flags = vk::DescriptorSetLayoutCreateFlags::UPDATE_AFTER_BIND_POOL;
        }
        // SAFETY: the bindings are distinct, and the device has the features for their types and flags.
        let owned = unsafe {
            Owned::created(
                gpu,
                "vkCreateDescriptorSetLayout",
                gpu.raw.create_descriptor_set_layout(&info, None),
            )
        }?;
        Ok(Self {
            entries: entries.to_vec(),
            raw: *owned,
            owned: Some(owned),
            pools: Mutex::default(),
            free: Arc::default(),
        })
    }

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

    pub fn is_hosts(&self) -> bool {
        self.owned.is_none()
    }

    pub fn is_table(&self) -> bool {
        is_table(&self.entries)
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
            let (sets, flags) = match self.is_table() {
                true => (1, vk::DescriptorPoolCreateFlags::UPDATE_AFTER_BIND),
                false => {
                    ((POOL_SETS.0 << pools.all.len().min(16)).min(POOL_SETS.1), Default::default())
                }
            };
            let size = |entry: &LayoutBinding| vk::DescriptorPoolSize {
                ty: entry.kind,
                descriptor_count: entry.count * sets,
            };
            let sizes: Vec<_> = self.entries.iter().map(size).collect();
            let info = vk::DescriptorPoolCreateInfo::default()
                .flags(flags)
                .max_sets(sets)
                .pool_sizes(&sizes);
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
    Texels(vk::BufferView),
    Structure(vk::AccelerationStructureKHR),
}

impl DescriptorSet {
    /// # Safety
    /// `descriptor` is live and suits `entry`, which is of this set, and nothing is using the set.
    pub unsafe fn write(&self, entry: &LayoutBinding, element: u32, descriptor: &Descriptor) {
        let write = vk::WriteDescriptorSet::default()
            .dst_set(self.raw)
            .dst_binding(entry.binding)
            .dst_array_element(element)
            .descriptor_type(entry.kind);
        let mut structures = vk::WriteDescriptorSetAccelerationStructureKHR::default();
        let write = match descriptor {
            Descriptor::Structure(raw) => {
                structures = structures.acceleration_structures(std::slice::from_ref(raw));
                write.descriptor_count(1).push_next(&mut structures)
            }
            Descriptor::Image(image) => write.image_info(std::slice::from_ref(image)),
            Descriptor::Texels(view) => write.texel_buffer_view(std::slice::from_ref(view)),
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
        if self.is_hosts() {
            return f.write_str("a layout of the host's");
        }
        let entries: Vec<_> =
            self.entries.iter().map(|entry| format!("{}: {entry}", entry.binding)).collect();
        write!(f, "[{}]", entries.join("; "))
    }
}

impl std::fmt::Display for LayoutBinding {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:?}", self.kind)?;
        if self.count != 1 {
            write!(f, "[{}]", self.count)?;
        }
        self.shape.map_or(Ok(()), |shape| write!(f, " ({shape})"))
    }
}

impl std::fmt::Display for ImageShape {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let samples = if self.multisampled { "multisampled " } else { "" };
        write!(f, "a {samples}{:?} view of {} texels", self.view_type, self.numeric.name())
    }
}
