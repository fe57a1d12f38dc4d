//! The benchmarks with the peers, each used in the fastest way that its documentation offers.

mod vk_graph;
mod vulkano;
mod wgpu;

use anyhow::Result;
use framefuse::{Device, DeviceOptions};
use framefuse_benches::workloads::CHAINS;
use framefuse_benches::{Case, CountingAllocator, Entry};

#[global_allocator]
static HEAP: CountingAllocator = CountingAllocator;

fn main() -> Result<()> {
    let peers = [vulkano::entries(), wgpu::entries(), vk_graph::entries()];
    framefuse_benches::main(peers.into_iter().flatten().collect())
}

/// The workloads that every peer runs.
fn frame_entries<Chain: Case + 'static, Draws: Case + 'static>(
    peer: &'static str,
    chain: fn(u32) -> Result<Chain>,
    draws: fn() -> Result<Draws>,
) -> Vec<Entry> {
    let chains = CHAINS.map(|n| Entry::new(format!("chain-{n}"), peer, move || chain(n)));
    chains.into_iter().chain([Entry::new("draws-10k", peer, draws)]).collect()
}

/// Of a peer's devices, the one that framefuse runs on.
fn same_device<T>(devices: impl IntoIterator<Item = T>, name: impl Fn(&T) -> String) -> Result<T> {
    let ours = Device::new(&DeviceOptions::default())?;
    // framefuse follows the device's name with a comma and the driver's.
    let found = devices.into_iter().find(|device| ours.name().starts_with(&(name(device) + ",")));
    found.ok_or_else(|| anyhow::anyhow!("the peer does not offer {}", ours.name()))
}
