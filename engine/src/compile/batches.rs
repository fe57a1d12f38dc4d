//! Splitting the steps into submissions for the two queues, and handing out their barriers.
//!
//! A frame forks from the graphics queue and joins it again. So work on that queue before the frame
//! precedes all of it, and work after it follows all of it.

use std::ops::RangeInclusive;

use ash::vk::{AccessFlags2 as Accesses, PipelineStageFlags2 as Stages};

use super::analysis::Analysis;
use super::barriers::{Kind, Moment, SiteBarrier};
use crate::plan::{Barrier, Batch, Dependency, Handover, Queue, Step};

pub(super) struct Queues {
    /// The queue of each moment.
    pub of: Vec<Queue>,
    /// For each moment, the moments during which it may be running.
    pub spans: Vec<RangeInclusive<Moment>>,
    batch_of: Vec<usize>,
    batches: Vec<Batch>,
}

impl Queues {
    pub fn new(analysis: &Analysis<'_>, steps: &[Step], waits: &[Option<Moment>]) -> Self {
        let edge = [Queue::Graphics];
        let of: Vec<_> = edge
            .into_iter()
            .chain(steps.iter().map(|s| analysis.queue_of(s)))
            .chain(edge)
            .collect();
        let waits = essential_waits(&of, waits);
        let mut signals = vec![false; of.len()];
        waits.iter().flatten().for_each(|&moment| signals[moment] = true);

        let (mut batches, mut batch_of) = (Vec::<Batch>::new(), Vec::with_capacity(of.len()));
        let mut open = [None; 2];
        for (moment, &queue) in of.iter().enumerate() {
            let open = &mut open[queue as usize];
            let batch = open.filter(|_| waits[moment].is_none()).unwrap_or_else(|| {
                let waits_for = waits[moment].map(|earlier| batch_of[earlier]);
                batches.push(Batch { queue, waits_for, steps: Vec::new(), closing: Vec::new() });
                batches.len() - 1
            });
            batches[batch].steps.extend(moment.checked_sub(1).filter(|&step| step < steps.len()));
            batch_of.push(batch);
            *open = Some(batch).filter(|_| !signals[moment]);
        }
        Self { spans: spans(&of, &waits), of, batch_of, batches }
    }

    pub fn into_batches(
        mut self,
        mut barriers: Vec<SiteBarrier>,
        steps: &mut [Step],
    ) -> Vec<Batch> {
        join_neighbours(&mut barriers);
        for joined in &barriers {
            for (range, old_layout, new_layout) in joined.by_aspect() {
                let SiteBarrier { resource, dependency, .. } = *joined;
                let mut barrier =
                    Barrier { resource, range, dependency, old_layout, new_layout, handover: None };
                if let Kind::Transfer(last_use) = joined.kind {
                    // Only ALL_COMMANDS ties either half to the semaphore between them.
                    let (stages, access) = (Stages::ALL_COMMANDS, Accesses::NONE);
                    self.batches[self.batch_of[last_use]].closing.push(Barrier {
                        dependency: Dependency {
                            dst_stages: stages,
                            dst_access: access,
                            ..dependency
                        },
                        handover: Some(Handover::Release),
                        ..barrier
                    });
                    barrier.dependency =
                        Dependency { src_stages: stages, src_access: access, ..dependency };
                    barrier.handover = Some(Handover::Acquire);
                }
                if let Kind::Published(last_use) = joined.kind {
                    (barrier.dependency.dst_stages, barrier.dependency.dst_access) =
                        (Stages::ALL_COMMANDS, Accesses::MEMORY_READ | Accesses::MEMORY_WRITE);
                    // If no semaphore comes between the two, the other queue waits for both anyway.
                    if self.batch_of[last_use] != self.batch_of[joined.before] {
                        self.batches[self.batch_of[last_use]].closing.push(barrier);
                        continue;
                    }
                }
                match steps.get_mut(joined.before - 1) {
                    Some(step) => step.barriers.push(barrier),
                    None => self.batches[self.batch_of[joined.before]].closing.push(barrier),
                }
            }
        }
        self.batches
    }
}

/// Adds the fork and the join, and drops each wait that an earlier one implies.
fn essential_waits(queues: &[Queue], waits: &[Option<Moment>]) -> Vec<Option<Moment>> {
    let last_compute = queues.iter().rposition(|&queue| queue == Queue::Compute);
    let mut waited = [None; 2];
    let essential = |(moment, &queue): (Moment, &Queue)| {
        let wait = match queue {
            Queue::Compute => waits[moment].or(Some(0)),
            Queue::Graphics if moment + 1 == queues.len() => last_compute,
            Queue::Graphics => waits[moment],
        };
        let waited = &mut waited[queue as usize];
        (wait > *waited).then(|| *waited = wait).and(wait)
    };
    queues.iter().enumerate().map(essential).collect()
}

/// A compute step may run from just after the step that it waits for until one waits for it.
fn spans(queues: &[Queue], waits: &[Option<Moment>]) -> Vec<RangeInclusive<Moment>> {
    let mut spans: Vec<_> = (0..queues.len()).map(|moment| moment..=moment).collect();
    let (mut start, mut running) = (0, std::collections::VecDeque::new());
    for (moment, (queue, wait)) in queues.iter().zip(waits).enumerate() {
        if *queue == Queue::Compute {
            start = wait.map_or(start, |wait| wait + 1);
            running.push_back((moment, start));
        } else {
            while let Some(&(compute, start)) = running.front().filter(|(m, _)| Some(*m) <= *wait) {
                spans[compute] = start..=moment - 1;
                running.pop_front();
            }
        }
    }
    spans
}

/// Joins equal barriers on neighbouring layers, and then those on neighbouring mips.
fn join_neighbours(barriers: &mut Vec<SiteBarrier>) {
    barriers.dedup_by(|next, run| {
        let mut range = run.range;
        (range.first_layer, range.layers) = (range.layer_range().end, next.range.layers);
        let joins = next.resource == run.resource && *next == SiteBarrier { range, ..*run };
        run.range.layers += if joins { range.layers } else { 0 };
        joins
    });
    barriers.dedup_by(|next, run| {
        let mut range = run.range;
        (range.first_mip, range.mips) = (range.mip_range().end, next.range.mips);
        let joins = next.resource == run.resource && *next == SiteBarrier { range, ..*run };
        run.range.mips += if joins { range.mips } else { 0 };
        joins
    });
}
