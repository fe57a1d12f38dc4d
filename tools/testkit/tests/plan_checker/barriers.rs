//! Dropping and weakening every barrier and semaphore wait of the samples.
//!
//! A plan that survives must be sound for a stated reason. Run with `--nocapture` for the counts.

use std::collections::BTreeMap;

use framefuse::plan::{Barrier, Dependency, Handover};
use framefuse::vk::{self, AccessFlags2 as Access, ImageLayout as Layout};
use framefuse::vk::{ImageAspectFlags as Aspect, PipelineStageFlags2 as Stage};
use framefuse_testkit::Violation;
use framefuse_testkit::ViolationKind::{self, *};

use crate::place::Place;
use crate::samples::{Sample, sample, samples};

const RACES: [ViolationKind; 5] =
    [ReadAfterWrite, WriteAfterRead, WriteAfterWrite, UnorderedReuse, EndState];

/// Execution dependencies are global, so one resource's barrier can do the work of another's.
/// These are the samples and resources where it does, and the barrier that stands in.
const SHADOWED: [(&str, &str, &str); 8] = [
    ("compute", "draws", "the export of the screen, a frame earlier"),
    ("compute", "indices", "the screen's barrier after the draw, a frame earlier"),
    ("compute", "vertices", "the screen's barrier after the draw, a frame earlier"),
    ("compute", "history", "the barriers around the draw"),
    ("mips", "chain", "the transition of the mip before"),
    ("aliasing", "a", "the transition of its alias, a frame earlier"),
    ("aliasing", "buffer", "the barrier on its source, in the same call"),
    ("deferred unmerged", "depth", "the transition of the albedo, in the same call"),
];

struct Subject<'s> {
    sample: &'s Sample,
    place: Place,
    barrier: Option<Barrier>,
    dependency: Dependency,
}

/// Counts the verdicts, and fails on a wrong kind or on a survivor with no reason.
#[derive(Default)]
struct Tally(BTreeMap<String, usize>);

impl Tally {
    fn of_each_barrier(mut trial: impl FnMut(&mut Self, &Subject<'_>)) -> Self {
        let mut tally = Self::default();
        for sample in samples() {
            let mut plan = sample.plan.clone();
            for place in Place::all(&plan) {
                let (barrier, dependency) =
                    (place.barrier(&mut plan).copied(), *place.dependency(&mut plan));
                trial(&mut tally, &Subject { sample: &sample, place, barrier, dependency });
            }
        }
        println!("{:#?}", tally.0);
        tally
    }

    fn add(
        &mut self,
        subject: &Subject<'_>,
        verdict: Result<(), Violation>,
        kinds: &[ViolationKind],
        reason: Result<&str, String>,
    ) {
        let Subject { sample: Sample { name, .. }, place, barrier, .. } = subject;
        let outcome = match (verdict, reason) {
            (Err(violation), _) if kinds.contains(&violation.kind) => {
                format!("{:?}", violation.kind)
            }
            (Err(violation), _) => panic!("{name}, {place:?}: not {kinds:?}, but {violation}"),
            (Ok(()), Ok(reason)) => format!("redundant: {reason}"),
            (Ok(()), Err(part)) => panic!("{name}, {place:?}: {part} is not needed in {barrier:?}"),
        };
        *self.0.entry(outcome).or_default() += 1;
    }

    #[track_caller]
    fn assert_met(&self, kinds: &[ViolationKind]) {
        kinds
            .iter()
            .for_each(|kind| assert!(self.0.contains_key(&format!("{kind:?}")), "{kind:?}"));
    }
}

/// One flag of one of a dependency's masks.
#[derive(Clone, Copy, Debug)]
enum Flag {
    SourceStage(Stage),
    SourceAccess(Access),
    TargetStage(Stage),
    TargetAccess(Access),
}

impl Flag {
    fn all(dependency: Dependency) -> impl Iterator<Item = Self> {
        let bits = |mask: u64| (0..64).map(|bit| 1 << bit).filter(move |bit| mask & bit != 0);
        let stages = |mask: Stage| bits(mask.as_raw()).map(Stage::from_raw);
        let accesses = |mask: Access| bits(mask.as_raw()).map(Access::from_raw);
        (stages(dependency.src_stages).map(Self::SourceStage))
            .chain(accesses(dependency.src_access).map(Self::SourceAccess))
            .chain(stages(dependency.dst_stages).map(Self::TargetStage))
            .chain(accesses(dependency.dst_access).map(Self::TargetAccess))
    }

    /// The accesses beside a removed stage become general ones, so that the barrier stays legal.
    fn remove(self, from: &mut Dependency) {
        let remove_stage = |stage: Stage, stages: &mut Stage, access: &mut Access| {
            *stages &= !stage;
            if !access.is_empty() {
                *access = Access::MEMORY_READ | Access::MEMORY_WRITE;
            }
        };
        match self {
            Self::SourceStage(stage) => {
                remove_stage(stage, &mut from.src_stages, &mut from.src_access)
            }
            Self::TargetStage(stage) => {
                remove_stage(stage, &mut from.dst_stages, &mut from.dst_access)
            }
            Self::SourceAccess(access) => from.src_access &= !access,
            Self::TargetAccess(access) => from.dst_access &= !access,
        }
    }
}

/// The place in the graphics pipeline of each of `stages` that has one.
fn ranks(stages: Stage) -> impl Iterator<Item = usize> {
    let pipeline = [
        Stage::VERTEX_SHADER,
        Stage::PRE_RASTERIZATION_SHADERS,
        Stage::EARLY_FRAGMENT_TESTS,
        Stage::FRAGMENT_SHADER,
        Stage::LATE_FRAGMENT_TESTS,
        Stage::COLOR_ATTACHMENT_OUTPUT,
    ];
    (0..pipeline.len()).filter(move |&rank| stages.contains(pipeline[rank]))
}

impl Subject<'_> {
    fn shadow(&self) -> Option<&'static str> {
        let barrier = self.barrier.filter(|barrier| barrier.dependency.src_access.is_empty())?;
        let key = (self.sample.name, self.sample.plan.declaration.resource_name(barrier.resource));
        let is_listed = SHADOWED.iter().any(|&(sample, resource, _)| (sample, resource) == key);
        is_listed.then_some("another barrier gives the same execution dependency")
    }

    /// The stage and access of the load op that overwrites the image right after the barrier.
    fn writing_load(&self) -> Option<(Stage, Access)> {
        let (Place::BeforeStep { step, .. }, barrier) = (self.place, self.barrier?) else {
            return None;
        };
        let attachments = &self.sample.plan.steps[step].scope()?.attachments;
        let attachment = attachments.iter().find(|a| a.resource == barrier.resource)?;
        (attachment.load.op() != vk::AttachmentLoadOp::LOAD).then_some(match attachment.index {
            Some(_) => (Stage::COLOR_ATTACHMENT_OUTPUT, Access::COLOR_ATTACHMENT_WRITE),
            None => (Stage::EARLY_FRAGMENT_TESTS, Access::DEPTH_STENCIL_ATTACHMENT_WRITE),
        })
    }

    fn why_redundant(&self, flag: Flag) -> Option<&'static str> {
        use Flag::*;
        let Self { sample: Sample { name, plan, .. }, place, barrier, dependency } = *self;
        let handover = barrier.and_then(|barrier| barrier.handover);
        let image = barrier.and_then(|barrier| plan.declaration[barrier.resource].image());
        let has_both_aspects = barrier.is_some_and(|barrier| {
            plan.declaration[barrier.resource].whole().aspects == Aspect::DEPTH | Aspect::STENCIL
        });
        let is_in_scope = matches!(place, Place::InScope { .. });
        let is_beside_global =
            matches!(place, Place::BeforeStep { step, .. } if plan.steps[step].aliasing.is_some());
        let is_from_nothing = image.is_some() && barrier?.old_layout == Layout::UNDEFINED;
        let is_before = |a, b| ranks(a).any(|a| ranks(b).any(|b| a < b));
        let load = self.writing_load();
        Some(match flag {
            SourceStage(_) if handover == Some(Handover::Acquire) => {
                "an acquire ignores its source"
            }
            TargetStage(_) if handover == Some(Handover::Release) => "a release ignores its target",
            SourceStage(Stage::ALL_COMMANDS) if plan.batches.len() > 1 => {
                "a semaphore has already stopped every stage"
            }
            SourceStage(stage) if !is_in_scope && is_before(stage, dependency.src_stages) => {
                "a later source stage implies it, and makes the last write"
            }
            SourceStage(Stage::COLOR_ATTACHMENT_OUTPUT)
                if *name == "resolve" && image?.samples > 1 =>
            {
                "the store op follows the resolve"
            }
            SourceStage(_) => self.shadow()?,
            SourceAccess(_) if is_beside_global && is_from_nothing => {
                "the global barrier flushes the alias"
            }
            TargetAccess(_) if matches!(place, Place::Aliasing { .. }) => {
                "nothing reads what the alias held"
            }
            TargetStage(stage)
                if dependency.dst_access.is_empty() && is_before(dependency.dst_stages, stage) =>
            {
                "an earlier target stage implies it"
            }
            TargetStage(stage) if load.is_some_and(|load| load.0 != stage) => {
                "only the load op meets the old contents"
            }
            TargetAccess(access) if load.is_some_and(|load| load.1 != access) => {
                "only the load op meets the old contents"
            }
            TargetStage(_) | TargetAccess(_) if has_both_aspects && load.is_none() => {
                "depth and stencil share their masks"
            }
            TargetStage(stage) if *name == "compute" && dependency.src_stages == stage => {
                "the import is already visible there"
            }
            _ if image.is_none() => self.shadow()?,
            _ => return None,
        })
    }
}

#[test]
fn each_dropped_barrier_is_missed() {
    let tally = Tally::of_each_barrier(|tally, subject| {
        let kinds: &[_] = match subject.barrier {
            Some(barrier) if barrier.handover.is_some() => &[Ownership],
            Some(barrier) if barrier.old_layout != barrier.new_layout => &[WrongLayout, EndState],
            _ => &RACES,
        };
        let verdict = subject.sample.verdict(|plan| subject.place.remove(plan));
        let is_bare = subject.barrier.is_some_and(|b| b.old_layout == b.new_layout);
        let reason = subject.shadow().filter(|_| is_bare).ok_or("all of it".to_owned());
        tally.add(subject, verdict, kinds, reason);
    });
    tally.assert_met(&[Ownership, WrongLayout]);
    tally.assert_met(&RACES);
}

#[test]
fn each_dropped_stage_or_access_is_missed() {
    let tally = Tally::of_each_barrier(|tally, subject| {
        for flag in Flag::all(subject.dependency) {
            let verdict =
                subject.sample.verdict(|plan| flag.remove(subject.place.dependency(plan)));
            let reason = subject.why_redundant(flag).ok_or(format!("{flag:?}"));
            tally.add(subject, verdict, &RACES, reason);
        }
    });
    tally.assert_met(&RACES);
}

#[test]
fn each_changed_layout_is_noticed() {
    let tally = Tally::of_each_barrier(|tally, subject| {
        let Some(barrier) = subject.barrier.filter(|b| b.new_layout != Layout::UNDEFINED) else {
            return;
        };
        let mut change = |layouts: [Layout; 2], kinds: &[_], reason: Option<&str>| {
            let verdict = subject.sample.verdict(|plan| {
                let barrier = subject.place.barrier(plan).unwrap();
                [barrier.old_layout, barrier.new_layout] = layouts;
            });
            tally.add(subject, verdict, kinds, reason.ok_or(format!("avoiding {layouts:?}")));
        };
        let (old, new, wrong) = (barrier.old_layout, barrier.new_layout, Layout::PRESENT_SRC_KHR);
        change([wrong, new], &[WrongLayout, Ownership], None);
        change([old, wrong], &[WrongLayout, Ownership, EndState], None);
        if old != Layout::UNDEFINED {
            let reason = subject.writing_load().map(|_| "the load op discards it anyway");
            change([Layout::UNDEFINED, new], &[Discarded, Ownership], reason);
        }
    });
    tally.assert_met(&[WrongLayout, Ownership, EndState, Discarded]);
}

#[test]
fn each_dropped_semaphore_wait_is_missed() {
    let sample = sample("two queues");
    let waiting = sample.plan.batches.iter().enumerate().filter(|(_, b)| b.waits_for.is_some());
    let dropped =
        waiting.map(|(at, _)| sample.rejects(&[Schedule], |p| p.batches[at].waits_for = None));
    assert_eq!(dropped.count(), 2);
}

/// The batches still lie within the frame, so only the replay can tell.
#[test]
fn a_wait_that_comes_too_late_or_is_for_too_little_is_a_race() {
    let sample = sample("two queues");
    let mut empty = sample.plan.batches[0].clone();
    (empty.steps, empty.closing) = Default::default();
    let late = sample.rejects(&[WriteAfterWrite], |plan| {
        empty.waits_for = plan.batches.last_mut().unwrap().waits_for.take();
        plan.batches.push(empty.clone());
    });
    assert_eq!(late.resource.as_deref(), Some("occlusion"));

    let little = sample.rejects(&[WriteAfterWrite], |plan| {
        empty.waits_for = None;
        plan.batches.last_mut().unwrap().waits_for = Some(2);
        plan.batches.insert(0, empty);
    });
    assert_eq!(little.resource.as_deref(), Some("drawn"));
}

#[test]
fn contents_that_change_queues_need_both_halves_of_a_transfer() {
    let sample = sample("two queues");
    let totals = sample.resource("totals");
    let violation = sample.rejects(&[Ownership], |plan| {
        plan.steps.iter_mut().for_each(|step| step.barriers.retain(|b| b.resource != totals));
        plan.batches.iter_mut().for_each(|batch| batch.closing.retain(|b| b.resource != totals));
    });
    assert_eq!(violation.pass.as_deref(), Some("occlusion"));
}

#[test]
fn a_violation_names_its_step_pass_and_resource() {
    let violation = sample("deferred").rejects(&[ReadAfterWrite], |plan| {
        crate::trial::scope_mut(plan, 0).subpasses[2].barriers.clear()
    });
    let expected = "ReadAfterWrite at step 0 in pass \"lighting\" on \"albedo\": ";
    assert!(violation.to_string().starts_with(expected), "{violation}");
}

/// Nothing before it in the frame needs the wait, so only the second replay can tell.
#[test]
fn the_first_use_of_memory_waits_for_the_frame_before() {
    for name in ["deferred", "deferred on a tiler"] {
        let violation = sample(name).rejects(&[UnorderedReuse], |plan| {
            plan.steps[0].barriers[0].dependency.src_access = Access::NONE
        });
        assert!(violation.detail.ends_with("a frame ago"), "{violation}");
    }
}
