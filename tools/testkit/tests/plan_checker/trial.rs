//! Spoiling a sample's plan, and hearing the verdict.

use framefuse::Plan;
use framefuse::plan::{ResourceIndex, Scope, Work};
use framefuse_testkit::{Violation, ViolationKind, check_plan};

use crate::samples::{Sample, samples};

impl Sample {
    pub fn verdict(&self, spoil: impl FnOnce(&mut Plan)) -> Result<(), Violation> {
        let mut plan = self.plan.clone();
        spoil(&mut plan);
        check_plan(&plan, &self.capabilities)
    }

    #[track_caller]
    pub fn rejects(&self, kinds: &[ViolationKind], spoil: impl FnOnce(&mut Plan)) -> Violation {
        let Self { name, plan, .. } = self;
        let Err(violation) = self.verdict(spoil) else { panic!("{name} is accepted\n{plan}") };
        assert!(kinds.contains(&violation.kind), "{name}: not {kinds:?}, but {violation}\n{plan}");
        violation
    }

    pub fn resource(&self, name: &str) -> ResourceIndex {
        let declaration = &self.plan.declaration;
        declaration.resources().find(|&r| declaration.resource_name(r) == name).unwrap()
    }
}

pub fn scope_mut(plan: &mut Plan, step: usize) -> &mut Scope {
    let Work::Scope(scope) = &mut plan.steps[step].work else { panic!("step {step} is no scope") };
    scope
}

/// Tries every scope of every sample. Each trial says how many plans it spoilt, and together they
/// must spoil at least `least`.
#[track_caller]
pub fn each_scope(least: usize, mut trial: impl FnMut(&Sample, usize, &Scope) -> usize) {
    let mut spoilt = 0;
    for sample in samples() {
        for (index, step) in sample.plan.steps.iter().enumerate() {
            spoilt += step.scope().map_or(0, |scope| trial(&sample, index, scope));
        }
    }
    println!("{spoilt} plans spoilt");
    assert!(spoilt >= least, "only {spoilt} plans were spoilt");
}

#[test]
fn every_sample_is_accepted() {
    for sample in samples() {
        let verdict = sample.verdict(|_| {});
        verdict.unwrap_or_else(|violation| panic!("{}: {violation}\n{}", sample.name, sample.plan));
    }
}
