//! vulkano-taskgraph, with each graph compiled once and its tasks calling the unchecked commands.

mod chain;
mod draws;
mod g_buffer;
mod gpu;
mod held;
mod meshes;
mod pipeline;

use framefuse_benches::Entry;
use framefuse_benches::workloads::COMPILES;

use self::g_buffer::GBuffer;

const NAME: &str = "vulkano";

pub fn entries() -> Vec<Entry> {
    let mut entries = crate::frame_entries(NAME, chain::Chain::new, GBuffer::<draws::Dots>::new);
    entries.push(Entry::new("meshes-10k", NAME, GBuffer::<meshes::Meshes>::new));
    entries.extend(COMPILES.map(|length| {
        Entry::new(format!("compile-{length}"), NAME, move || chain::Compile::new(length))
    }));
    entries
}
