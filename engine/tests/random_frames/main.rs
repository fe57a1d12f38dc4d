//! Random frames on a real driver, against the reference run and the CPU. `FRAMEFUSE_SEEDS` sets
//! how many.

mod drivers;
mod sequence;
mod stream;

use framefuse::Feature;
use framefuse_testkit::Gpu;
use framefuse_testkit::layer::{Layer, Settings};
use framefuse_testkit::random::{Tally, Trait, check_on_device, seeds};

/// Also returns how many frames the driver's faults had refused.
fn check(gpu: &Gpu, usual_seeds: u64) -> (Tally, usize) {
    let (seeds, mut tally) = (seeds(usual_seeds), Tally::default());
    let refused = check_on_device(gpu, seeds, |plan| tally.add(plan));
    println!("{tally}; {refused} frames were refused, and ran in their cautious form");
    (tally, refused)
}

#[test]
fn random_frames_match_the_reference_and_the_cpu() {
    let gpu = Gpu::new();
    let (tally, refused) = check(&gpu, 200);
    assert!(refused <= 1 + seeds(200).count() / 5, "{refused} frames were refused");
    tally.assert_at_least(&[
        (Trait::Merge, 15),
        (Trait::FetchedInput, 40),
        (Trait::Resolve, 10),
        (Trait::Multiview, 3),
        (Trait::Reordering, 5),
        (Trait::Culling, 40),
        (Trait::Aliasing, 25),
        (Trait::VertexBinding, 5),
        (Trait::History, 10),
        (Trait::Volume, 10),
    ]);
    if gpu.has(Feature::LocalRead) {
        tally.assert_at_least(&[
            (Trait::Merge, 50),
            (Trait::Remap, 30),
            (Trait::LocalInput, 25),
            (Trait::MidScopeClear, 3),
        ]);
    }
}

#[test]
fn random_frames_match_with_two_queues_and_lazy_memory() {
    let layer =
        Layer::new(Settings { compute_family: true, lazy_memory: true, ..Settings::default() });
    let gpu = layer.gpu();
    assert!(gpu.has(Feature::AsyncCompute) && gpu.has(Feature::LazyMemory));
    // Refusals do not depend on the queues, and the test above bounds them over these seeds too.
    let (tally, _) = check(&gpu, 40);
    assert!(seeds(40).count() < 40 || tally.count(Trait::OwnershipTransfer) >= 4, "{tally}");
}
