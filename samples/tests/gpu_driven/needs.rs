//! What the GPU-driven example cannot do without.

use framefuse::Feature;
use framefuse_testkit::Gpu;

/// The first such feature that the example finds missing.
pub fn missing(gpu: &Gpu) -> Option<Feature> {
    let draws = if gpu.has(Feature::MeshShaders) { None } else { Some(Feature::IndirectCount) };
    let needed = [Feature::Bindless, Feature::BufferAddresses];
    needed.into_iter().chain(draws).find(|&feature| !gpu.has(feature))
}
