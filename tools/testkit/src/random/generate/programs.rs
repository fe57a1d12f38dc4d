//! Drawing the interface of a shader.

use fastrand::Rng;

use super::{Generator, weighted};
use crate::random::program::{Program, Route, Slot, Stage};
use crate::random::texels::Texels;

/// Locations stay below this, so that every pass suits the smallest device.
const LOCATIONS: u32 = 4;
const INPUT_INDICES: u32 = 4;

impl Generator<'_> {
    /// Frames that run share a few programs, as each one has to be compiled.
    pub(super) fn program(&mut self, stage: Stage) -> Program {
        let palette = match stage {
            _ if !self.recipe.runnable => u64::MAX,
            Stage::Fragment { samples: 1 } => 32,
            Stage::Fragment { .. } | Stage::Compute => 10,
        };
        let rng = &mut Rng::with_seed(self.rng.u64(..palette));
        let mut slots = match stage {
            Stage::Fragment { samples } => fragment_slots(rng, samples),
            Stage::Compute => compute_slots(rng),
        };
        let mut volumes = 0;
        if self.recipe.extended {
            let one_in = if stage == Stage::Compute { 3 } else { 5 };
            for (binding, slot) in slots.iter().enumerate() {
                let can = matches!(
                    slot,
                    Slot::Sampled(Texels::Uint) | Slot::Storage { buffer: false, .. }
                );
                volumes |= u32::from(can && rng.u32(..one_in) == 0) << binding;
            }
            if stage != Stage::Compute && rng.u32(..4) == 0 {
                slots.push(Slot::VertexUniform { shared: rng.u32(..3) == 0 });
            }
        }
        let route = |(binding, slot): (usize, &Slot)| match *slot {
            Slot::Storage { buffer: true, writes, .. } if self.recipe.texel_buffers => weighted(
                rng,
                &[
                    (2, Route::Plain),
                    (2, Route::StorageTexels),
                    (3 * u32::from(!writes), Route::UniformTexels),
                ],
            ),
            Slot::Sampled(Texels::Uint | Texels::Unorm) if volumes >> binding & 1 == 0 => {
                weighted(rng, &[(3, Route::Plain), (1, Route::Group)])
            }
            _ => Route::Plain,
        };
        let routes =
            slots.iter().enumerate().filter(|_| self.recipe.expressive).map(route).collect();
        let mut program = Program { volumes, routes, ..Program::new(stage, slots) };
        if self.recipe.gpu_driven.is_some() {
            self.reroute(rng, &mut program);
        }
        program
    }
}

fn fragment_slots(rng: &mut Rng, samples: u32) -> Vec<Slot> {
    let mut slots = Vec::new();
    let inputs = weighted(rng, &[(7, 0), (7, 1), (4, 2), (2, 3)]);
    for index in numbers(rng, inputs, INPUT_INDICES) {
        let samples = weighted(rng, &[(11, samples), (1, 5 - samples)]);
        slots.push(Slot::Input { index, texels: texels(rng), samples });
    }
    for _ in 0..weighted(rng, &[(12, 0), (6, 1), (2, 2)]) {
        slots.push(read(rng));
    }
    if samples == 1 && rng.u32(..8) == 0 {
        slots.push(storage_write(rng));
    }
    let outputs = weighted(rng, &[(2, 0), (11, 1), (4, 2), (2, 3), (1, 4)]);
    for location in numbers(rng, outputs, LOCATIONS) {
        slots.push(Slot::Output {
            location,
            texels: weighted(rng, &[(5, Texels::Uint), (1, Texels::Unorm)]),
        });
    }
    slots
}

fn compute_slots(rng: &mut Rng) -> Vec<Slot> {
    let (reads, writes) =
        (weighted(rng, &[(1, 0), (3, 1), (2, 2)]), weighted(rng, &[(3, 1), (1, 2)]));
    (0..reads + writes)
        .map(|slot| if slot < reads { read(rng) } else { storage_write(rng) })
        .collect()
}

/// Distinct numbers below `limit`: usually the lowest, and otherwise any, in any order.
fn numbers(rng: &mut Rng, count: usize, limit: u32) -> Vec<u32> {
    let mut numbers: Vec<_> = (0..limit).collect();
    if rng.u32(..3) == 0 {
        rng.shuffle(&mut numbers);
    }
    numbers.truncate(count);
    numbers
}

fn texels(rng: &mut Rng) -> Texels {
    weighted(
        rng,
        &[(11, Texels::Uint), (2, Texels::Unorm), (4, Texels::Depth), (2, Texels::Stencil)],
    )
}

fn read(rng: &mut Rng) -> Slot {
    let storage = |buffer| Slot::Storage { buffer, reads: true, writes: false };
    let sampled = Slot::Sampled(texels(rng));
    weighted(rng, &[(6, sampled), (1, Slot::Uniform), (2, storage(true)), (1, storage(false))])
}

fn storage_write(rng: &mut Rng) -> Slot {
    Slot::Storage { buffer: rng.bool(), reads: rng.u32(..4) == 0, writes: true }
}
