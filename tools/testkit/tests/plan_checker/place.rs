//! Where a barrier stands in a plan.

use framefuse::Plan;
use framefuse::plan::{Barrier, Dependency};

use crate::trial::scope_mut;

#[derive(Clone, Copy, Debug)]
pub enum Place {
    BeforeStep { step: usize, at: usize },
    Closing { batch: usize, at: usize },
    Aliasing { step: usize },
    InScope { step: usize, subpass: usize, at: usize },
}

impl Place {
    pub fn all(plan: &Plan) -> Vec<Self> {
        let mut places = Vec::new();
        for (step, work) in plan.steps.iter().enumerate() {
            places.extend((0..work.barriers.len()).map(|at| Self::BeforeStep { step, at }));
            places.extend(work.aliasing.map(|_| Self::Aliasing { step }));
            for (subpass, pass) in work.scope().iter().flat_map(|s| &s.subpasses).enumerate() {
                places.extend((0..pass.barriers.len()).map(|at| Self::InScope {
                    step,
                    subpass,
                    at,
                }));
            }
        }
        for (batch, work) in plan.batches.iter().enumerate() {
            places.extend((0..work.closing.len()).map(|at| Self::Closing { batch, at }));
        }
        places
    }

    pub fn barrier(self, plan: &mut Plan) -> Option<&mut Barrier> {
        match self {
            Self::BeforeStep { step, at } => Some(&mut plan.steps[step].barriers[at]),
            Self::Closing { batch, at } => Some(&mut plan.batches[batch].closing[at]),
            _ => None,
        }
    }

    pub fn dependency(self, plan: &mut Plan) -> &mut Dependency {
        match self {
            Self::Aliasing { step } => plan.steps[step].aliasing.as_mut().unwrap(),
            Self::InScope { step, subpass, at } => {
                &mut scope_mut(plan, step).subpasses[subpass].barriers[at]
            }
            _ => &mut self.barrier(plan).unwrap().dependency,
        }
    }

    pub fn remove(self, plan: &mut Plan) {
        match self {
            Self::BeforeStep { step, at } => _ = plan.steps[step].barriers.remove(at),
            Self::Closing { batch, at } => _ = plan.batches[batch].closing.remove(at),
            Self::Aliasing { step } => plan.steps[step].aliasing = None,
            Self::InScope { step, subpass, at } => {
                scope_mut(plan, step).subpasses[subpass].barriers.remove(at);
            }
        }
    }
}
