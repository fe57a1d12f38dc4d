//! Holding a plan's advice to what it promises. The deferred renderer's tests use this too.

use std::mem::discriminant;

use framefuse::plan::{Advice, Remedy, Verdict};
use framefuse::{Capabilities, Plan};

/// Returns the advice, once each remedy has given a sound plan that keeps its word. `capabilities` holds
/// the tile budget of `plan`.
#[track_caller]
pub fn follow_advice(plan: &Plan, capabilities: &Capabilities) -> Vec<Advice> {
    let advice = plan.advice();
    assert_eq!(advice.len(), plan.scopes().count().saturating_sub(1), "{plan}");
    for own in &advice {
        let split = own.merge_break;
        assert_eq!(
            discriminant(&own.causes[0].reason),
            discriminant(&split.reason),
            "{own:?}\n{plan}"
        );
        assert_eq!(own.remedies.is_empty(), own.verdict != Verdict::Removable);
        if own.remedies.is_empty() {
            continue;
        }
        let mut capabilities = capabilities.clone();
        for remedy in &own.remedies {
            if let Remedy::RaiseTileBudget(bits) = remedy {
                capabilities.tile_budget = Some(*bits);
            }
        }
        let mended = plan.with_remedies(&own.remedies).unwrap();
        if let Err(violation) = framefuse_testkit::check_plan(&mended, &capabilities) {
            panic!("{violation}\n{own:?}\n{mended}");
        }
        let both = || plan.steps[split.from_step].passes().chain(plan.steps[own.step].passes());
        let holds_both =
            mended.steps.iter().any(|step| both().all(|pass| step.passes().any(|at| at == pass)));
        assert!(holds_both && own.saved_bytes > 0, "{own:?}\n{plan}\n{mended}");
        assert_eq!(mended.traffic().total() + own.saved_bytes, plan.traffic().total(), "{own:?}");
    }
    advice
}
