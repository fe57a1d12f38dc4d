//! The benchmarks' harness and workloads, with framefuse and hand-written Vulkan.
//! The peers add theirs from a workspace of their own, in `peers/`.

mod case;
mod floor;
mod heap;
mod ours;
mod report;
mod runner;
pub mod scene;
pub mod workloads;

use framefuse::Device;

pub use self::case::{Case, Clock, Entry};
pub use self::heap::CountingAllocator;
pub use self::runner::main;

/// Every entry of framefuse and of hand-written Vulkan.
pub fn entries(device: &Device) -> Vec<Entry> {
    let mut entries = ours::entries(device);
    entries.extend(floor::entries(device));
    entries
}
