//! Follows one access through the barriers and semaphores after it: the execution dependency
//! chains that it starts, and where a write becomes available and visible.

use framefuse::plan::Queue;
use framefuse::vk::{AccessFlags2 as Access, PipelineStageFlags2 as Stage};

use super::commands::{Action, Link, Queued, ResourceBarrier, Role};
use super::stages::{EVERY_COMMAND, Side};

/// An access that has been made.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Event {
    /// The first command after it. Times count on from one frame into the next.
    pub until: usize,
    pub queue: Queue,
    pub step: Option<usize>,
    pub role: Role,
    /// A single stage; `ALL_COMMANDS` for a transition, which has none.
    pub stage: Stage,
    pub access: Access,
    /// For a transition, which is available at once: the second scope of its barrier.
    pub published: Side,
    /// Whether it needs no order with others of which this holds.
    pub may_overlap: bool,
}

/// How much of a dependency an access needs on an earlier one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    Execution,
    Availability,
    Visibility(Access),
}

/// An access that is about to be made.
#[derive(Clone, Copy)]
pub struct Goal {
    pub time: usize,
    pub queue: Queue,
    /// It is enough that one of these waits.
    pub stages: Stage,
    pub need: Need,
    /// From the first of these times until the second, by-region barriers count.
    pub by_region: (usize, usize),
}

/// What waits for an event on one queue.
#[derive(Clone, Copy, Default)]
struct Reach {
    after_execution: Stage,
    after_availability: Stage,
    /// The time of this queue's first signal that follows the event.
    signalled: Option<usize>,
}

impl Event {
    /// Whether it is in a barrier's first synchronisation scope without any chain.
    pub fn is_awaited_by(&self, source: &Side, queue: Queue) -> bool {
        self.queue == queue && source.execution.intersects(self.stage)
    }

    /// Whether it is in a barrier's first access scope.
    pub fn is_flushed_by<B: ResourceBarrier>(
        &self,
        link: &Link<B>,
        cell: &B::Cell,
        queue: Queue,
    ) -> bool {
        self.queue == queue && link.source.holds(self.stage, self.access) && link.covers(cell)
    }

    /// Whether the commands between this access to `cell` and `goal` give what `goal` needs.
    pub fn reaches<B: ResourceBarrier, T>(
        &self,
        cell: &B::Cell,
        goal: Goal,
        frame: &[Queued<B, T>],
    ) -> bool {
        let shows = |side: &Side, queue| match goal.need {
            Need::Visibility(access) => queue == goal.queue && side.holds(goal.stages, access),
            _ => false,
        };
        let is_met = |reach: &[Reach; 2]| match (goal.need, reach[goal.queue as usize]) {
            (Need::Execution, reach) => reach.after_execution.intersects(goal.stages),
            (Need::Availability, reach) => reach.after_availability.intersects(goal.stages),
            (Need::Visibility(_), _) => false,
        };
        let mut reach = [Reach::default(); 2];
        let own = &mut reach[self.queue as usize];
        (own.after_execution, own.after_availability) =
            (self.published.execution, self.published.execution);
        if shows(&self.published, self.queue) || is_met(&reach) {
            return true;
        }

        let local = goal.by_region.0..goal.by_region.1;
        for time in self.until..goal.time {
            let position = time % frame.len();
            let Queued { queue, ref action, .. } = frame[position];
            let (before, other) = (reach[queue as usize], reach[1 - queue as usize]);
            let now = &mut reach[queue as usize];
            match action {
                Action::Barriers { links, by_region } if !by_region || local.contains(&time) => {
                    for link in links {
                        let chains = |stages| link.source.execution.intersects(stages);
                        if self.is_awaited_by(&link.source, queue) || chains(before.after_execution)
                        {
                            now.after_execution |= link.destination.execution;
                        }
                        if chains(before.after_availability)
                            || self.is_flushed_by(link, cell, queue)
                        {
                            now.after_availability |= link.destination.execution;
                            if shows(&link.destination, queue) && link.covers(cell) {
                                return true;
                            }
                        }
                    }
                }
                Action::Signal if queue == self.queue || !before.after_execution.is_empty() => {
                    now.signalled.get_or_insert(time);
                }
                Action::Wait(signal)
                    if other.signalled.is_some_and(|first| first <= time - position + signal) =>
                {
                    // A semaphore makes every write visible to the device, though not to the host.
                    now.after_execution |= EVERY_COMMAND;
                    now.after_availability |= EVERY_COMMAND;
                    if queue == goal.queue && EVERY_COMMAND.intersects(goal.stages) {
                        return true;
                    }
                }
                _ => continue,
            }
            if is_met(&reach) {
                return true;
            }
        }
        false
    }
}
