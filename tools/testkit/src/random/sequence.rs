//! Different random frames, one after another on one renderer, with no wait between them.

use std::ops::Range;

use framefuse::{RendererOptions, Result};

use super::frame::RandomFrame;
use super::generate::Recipe;
use super::run::{Runner, varied_options};
use crate::Gpu;
use crate::layer::Layer;

/// The order in which three frames run. The third run in a row has the plan of the second, and the
/// imports of each come back after another plan has had the heaps.
const TURNS: [usize; 9] = [0, 0, 0, 1, 0, 2, 1, 2, 2];

/// Runs the frames of `seeds` in threes, as [`check_stream`](crate::check_stream) likes to see
/// them: each several times among the others, with changing options and up to four frames in
/// flight. Read-backs are dropped unread, held while others are made, and read.
///
/// It compares no pixel itself. `compare` gets each frame, with the bytes of a result and those
/// that the CPU expects.
pub fn run_sequence(
    gpu: &Gpu,
    layer: &Layer,
    seeds: Range<u64>,
    compare: impl FnMut(&RandomFrame, &[u8], &[u8]),
) {
    run_sequence_of(&Recipe::CAUTIOUS, gpu, layer, seeds, compare)
}

/// Like [`run_sequence`], with the frames of a recipe that no driver refuses.
pub fn run_sequence_of(
    recipe: &Recipe,
    gpu: &Gpu,
    layer: &Layer,
    seeds: Range<u64>,
    mut compare: impl FnMut(&RandomFrame, &[u8], &[u8]),
) {
    let mut runner = Runner::new(gpu);
    for first in seeds.step_by(3) {
        let frames = [0, 1, 2].map(|turn| RandomFrame::new(first + turn, recipe));
        let outcome: Result<()> = runner.with_loaded(frames.each_ref(), |runner, loaded| {
            for (turn, which) in (0..).zip(TURNS) {
                let mut options = match turn {
                    4 => RendererOptions::REFERENCE,
                    _ => varied_options(first + turn),
                };
                options.frames_in_flight = [3, 2, 4, 3, 1][(first / 3 % 5) as usize];
                runner.run(loaded[which], options)?;
            }
            runner.read(loaded[0])?;
            runner.read(loaded[0])?;
            let held = loaded.iter().map(|own| runner.read(own)).collect::<Result<Vec<_>>>()?;
            for (own, readbacks) in loaded.iter().zip(held) {
                for (readback, expected) in readbacks.iter().zip(own.expected()) {
                    let found = readback.wait()?;
                    layer.log_host_read(found);
                    compare(own.initial.frame, found, &expected);
                }
            }
            Ok(())
        });
        outcome.unwrap_or_else(|error| panic!("the frames from seed {first}: {error}"));
    }
}
