//! The benchmarks without the peers.

#[global_allocator]
static HEAP: framefuse_benches::CountingAllocator = framefuse_benches::CountingAllocator;

fn main() -> anyhow::Result<()> {
    framefuse_benches::main(Vec::new())
}
