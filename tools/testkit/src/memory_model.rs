//! Made-up memory requirements, as varied as those of real devices.

use fastrand::Rng;
use framefuse::plan::{Resource, ResourcePlan};
use framefuse::vk::{ImageUsageFlags as Usage, MemoryRequirements};

use crate::checker::formats::packed_bytes;

/// What one modelled device requires of memory.
#[derive(Clone, Copy, Debug)]
pub struct MemoryModel {
    /// `bufferImageGranularity`
    pub granularity: u64,
    /// Of buffers, depth attachments, colour attachments and other images.
    types: [u32; 4],
    seed: u64,
}

impl MemoryModel {
    /// The device of this seed.
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let granularity = [1, 64, 1 << 10, 1 << 16, 1 << 17][rng.usize(..5)];
        // The masks of two kinds may be equal, nested, overlapping or apart.
        let usual = rng.u32(1..16);
        let types = [(); 4].map(|()| if rng.u32(..3) == 0 { rng.u32(1..16) } else { usual });
        Self { granularity, types, seed }
    }

    /// Resources that are created alike get the same answer. A size is seldom a multiple of its
    /// alignment.
    pub fn requirements(&self, resource: &Resource, plan: &ResourcePlan) -> MemoryRequirements {
        let usage = plan.image_usage;
        let (kind, format) = match resource.image() {
            None => (0, 0),
            Some(desc) if usage.contains(Usage::DEPTH_STENCIL_ATTACHMENT) => {
                (1, desc.format.as_raw())
            }
            Some(desc) if usage.contains(Usage::COLOR_ATTACHMENT) => (2, desc.format.as_raw()),
            Some(desc) => (3, desc.format.as_raw()),
        };
        let usage = u64::from(usage.as_raw() | plan.buffer_usage.as_raw());
        let mut rng = Rng::with_seed(self.seed ^ usage << 32 ^ (format as u64) << 48);
        MemoryRequirements {
            size: packed_bytes(resource) + 4 * rng.u64(..2048),
            alignment: 1 << rng.u32(2..=18),
            memory_type_bits: self.types[kind],
        }
    }
}
