//! Seeded random frames: valid by construction, and with a result that the CPU can work out.
//!
//! A [`RandomFrame`] is plain data. It can be printed, declared on a [`Graph`](framefuse::Graph)
//! with no device, or run on one by [`check_on_device`].

mod commands;
mod contents;
mod declare;
mod evaluate;
mod frame;
mod front;
mod generate;
mod hosted;
mod loaded;
mod parts;
mod pipelines;
mod program;
mod run;
mod scenery;
mod sequence;
mod sightings;
mod source;
mod tally;
mod texels;

use std::ops::Range;

pub use self::frame::RandomFrame;
pub use self::generate::Recipe;
pub use self::run::{
    Runner, check_expressive_on_device, check_gpu_driven_on_device, check_on_device, varied_options,
};
pub use self::sequence::{run_sequence, run_sequence_of};
pub use self::sightings::has_overlapping_writes;
pub use self::tally::{Tally, Trait};

/// The seeds that a test runs: `0..usual`, unless `FRAMEFUSE_SEEDS` holds a count or a range such
/// as `17..18`.
pub fn seeds(usual: u64) -> Range<u64> {
    let Ok(text) = std::env::var("FRAMEFUSE_SEEDS") else { return 0..usual };
    let (first, end) = text.split_once("..").unwrap_or(("0", &text));
    match (first.parse(), end.parse()) {
        (Ok(first), Ok(end)) if first < end => first..end,
        _ => panic!("FRAMEFUSE_SEEDS is a count or a range such as 17..18, not `{text}`"),
    }
}
