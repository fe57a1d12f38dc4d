//! framefuse's cases and the hand-written ones are valid Vulkan, and give the expected pixels.

use framefuse_benches::Clock;
use framefuse_testkit::Gpu;

#[test]
fn the_short_cases_are_right_under_validation() {
    let gpu = Gpu::new();
    let entries = framefuse_benches::entries(&gpu).into_iter();
    let short: Vec<_> = entries
        .filter(|entry| {
            entry.workload.ends_with("-100")
                || ["draws-10k", "meshes-10k", "game-frame"].contains(&&*entry.workload)
        })
        .collect();
    assert_eq!(short.len(), 16 + usize::from(gpu.has(framefuse::Feature::LocalRead)));
    for entry in short {
        let mut case = (entry.make)().unwrap();
        (0..4).for_each(|_| case.frame(&mut Clock::default()).unwrap());
        case.check().unwrap();
    }
}
