//! vulkano-taskgraph, with each graph compiled once and its tasks calling the unchecked commands.

mod chain;
mod draws;
mod gpu;
mod held;
mod pipeline;

use framefuse_benches::Entry;
use framefuse_benches::workloads::COMPILES;

const NAME: &str = "vulkano";

pub fn entries() -> Vec<Entry> {
    let mut entries = crate::frame_entries(NAME, chain::Chain::new, draws::Draws::new);
    entries.extend(COMPILES.map(|length| {
        Entry::new(format!("compile-{length}"), NAME, move || chain::Compile::new(length))
    }));
    entries
}
