//! Plans that are made in ignorance of one thing that the device requires of memory.

use framefuse::vk::MemoryRequirements;
use framefuse::{Capabilities, CompileOptions};
use framefuse_testkit::ViolationKind::{IllegalMemory, LiveOverlap};
use framefuse_testkit::random::{RandomFrame, Recipe};
use framefuse_testkit::{MemoryModel, Violation, check_plan, check_requirements};

/// The verdicts on 200 plans, whose compiler is told a spoilt granularity and requirements.
fn objections(spoil: fn(&mut u64, &mut MemoryRequirements)) -> Vec<Violation> {
    let verdict = |seed| {
        let (memory, mut device) = (MemoryModel::new(seed), Capabilities::desktop());
        device.buffer_image_granularity = memory.granularity;
        let mut told = device.clone();
        spoil(&mut told.buffer_image_granularity, &mut MemoryRequirements::default());
        let graph = RandomFrame::new(seed, &Recipe::planned(16..=16)).graph();
        let plan =
            graph.compile_with_requirements(&told, &CompileOptions::default(), |own, plan| {
                let mut needs = memory.requirements(own, plan);
                spoil(&mut 0, &mut needs);
                needs
            });
        let plan = plan.unwrap();
        check_plan(&plan, &device)?;
        check_requirements(&plan, |own, plan| memory.requirements(own, plan))
    };
    (0..200).filter_map(|seed| verdict(seed).err()).collect()
}

#[test]
fn each_requirement_is_checked() {
    assert_eq!(objections(|_, _| {}), []);
    type Spoil = fn(&mut u64, &mut MemoryRequirements);
    let cases: [(_, _, Spoil); 5] = [
        (IllegalMemory, "memory type", |_, needs| needs.memory_type_bits = 0xf),
        (IllegalMemory, "offset is not aligned", |_, needs| needs.alignment = 4),
        (IllegalMemory, "start of its heap", |_, needs| needs.alignment /= 2),
        (IllegalMemory, "smaller than it requires", |_, needs| needs.size &= !0x1fff),
        (LiveOverlap, "live there too", |granularity, _| *granularity = 1),
    ];
    for (kind, words, spoil) in cases {
        let all = objections(spoil);
        let count = all.iter().filter(|own| own.kind == kind && own.detail.contains(words)).count();
        assert!(count >= 5, "only {count} objections say {words:?}");
    }
}
