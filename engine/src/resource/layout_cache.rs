//! Descriptor set and pipeline layouts. Equal ones are one object, which lives while it is used.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Arc, Mutex, Weak};

use ash::vk;

use super::descriptor::{LayoutBinding, SetLayout};
use crate::device::{Gpu, Owned};
use crate::error::Result;
use crate::lock::lock;

pub(crate) struct PipelineLayout {
    pub raw: Owned<vk::PipelineLayout>,
    pub sets: Vec<Arc<SetLayout>>,
    pub push: vk::PushConstantRange,
}

type PipelineKey = (Vec<vk::DescriptorSetLayout>, vk::ShaderStageFlags, u32);

pub(crate) struct LayoutCache {
    gpu: Arc<Gpu>,
    sets: Mutex<HashMap<Vec<LayoutBinding>, Weak<SetLayout>>>,
    pipelines: Mutex<HashMap<PipelineKey, Weak<PipelineLayout>>>,
}

impl LayoutCache {
    pub(super) fn new(gpu: &Arc<Gpu>) -> Self {
        Self { gpu: gpu.clone(), sets: Mutex::default(), pipelines: Mutex::default() }
    }

    pub fn set_layout(&self, entries: Vec<LayoutBinding>) -> Result<Arc<SetLayout>> {
        intern(&mut lock(&self.sets), entries, |entries| SetLayout::new(&self.gpu, entries))
    }

    /// The push range has its exact size, as some drivers copy all of it for each draw.
    pub fn pipeline_layout(
        &self,
        sets: Vec<Arc<SetLayout>>,
        stages: vk::ShaderStageFlags,
        push_bytes: u32,
    ) -> Result<Arc<PipelineLayout>> {
        let push = vk::PushConstantRange {
            stage_flags: stages,
            offset: 0,
            size: push_bytes.next_multiple_of(4),
        };
        let key: PipelineKey = (sets.iter().map(|set| set.raw).collect(), stages, push.size);
        let is_hosts = sets.iter().any(|set| set.is_hosts());
        let make = |key: &PipelineKey| {
            let ranges = Some(push).filter(|push| push.size > 0);
            let info = vk::PipelineLayoutCreateInfo::default()
                .set_layouts(&key.0)
                .push_constant_ranges(ranges.as_slice());
            // SAFETY: the set layouts are live, and the caller has checked the device's limits.
            let raw = unsafe {
                Owned::created(
                    &self.gpu,
                    "vkCreatePipelineLayout",
                    self.gpu.raw.create_pipeline_layout(&info, None),
                )
            }?;
            Ok(PipelineLayout { raw, sets, push })
        };
        // A host's handle might be reused for another layout, so it is no key.
        if is_hosts {
            make(&key).map(Arc::new)
        } else {
            intern(&mut lock(&self.pipelines), key, make)
        }
    }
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
