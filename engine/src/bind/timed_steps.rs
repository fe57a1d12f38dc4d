//! The steps of a plan that the GPU can time.

use std::sync::Arc;
use std::time::Duration;

use crate::device::Gpu;
use crate::plan::{Plan, Queue};
use crate::sort;

/// When the GPU ran one step of a frame.
///
/// The passes of a scope are timed together, as a tiling GPU interleaves them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GpuTime {
    /// The position in that frame's [`Plan::steps`].
    pub step: usize,
    /// The names of the step's passes, joined by " + ".
    pub name: Arc<str>,
    /// The queue that it ran on.
    pub queue: Queue,
    /// From the start of the frame's first step.
    pub start: Duration,
    /// How long it took, with the barriers before it.
    pub duration: Duration,
}

/// The steps of a plan that can be timed, in order, with no times yet.
pub(crate) fn timed_steps(gpu: &Gpu, plan: &Plan) -> Arc<[GpuTime]> {
    let batches =
        plan.batches.iter().filter(|batch| gpu.info.timestamp_bits[batch.queue as usize] > 0);
    let describe = |step: usize, queue| {
        let names: Vec<_> =
            plan.steps[step].passes().map(|pass| plan.declaration.pass_name(pass)).collect();
        GpuTime {
            step,
            name: names.join(" + ").into(),
            queue,
            start: Duration::ZERO,
            duration: Duration::ZERO,
        }
    };
    let mut steps: Vec<_> = batches
        .flat_map(|batch| batch.steps.iter().map(|&step| describe(step, batch.queue)))
        .collect();
    sort::by_key(&mut steps, |time| time.step);
    steps.into()
}
