//! Whether an access has the dependencies that it needs on those before it, in a plan or in a stream.

use std::fmt;

use framefuse::plan::{Handover, Queue};
use framefuse::vk::{AccessFlags2 as Access, PipelineStageFlags2 as Stage};

use super::commands::{Link, Queued, ResourceBarrier, Role};
use super::stages::{READS, Side};
use super::timeline::{Event, Goal, Need};
use super::violation::ViolationKind as Kind;

/// The last write to a cell, with an event for each of its stages, and the reads since.
#[derive(Clone, Default)]
pub struct History {
    pub writes: Vec<Event>,
    pub reads: Vec<Event>,
}

impl History {
    pub fn events(&self) -> impl Iterator<Item = (&Event, bool)> {
        self.reads.iter().map(|read| (read, false)).chain(self.writes.iter().map(|w| (w, true)))
    }

    pub fn record(&mut self, event: Event, writes: bool) {
        // The next write that may overlap does not follow this one, so it must follow all that this does.
        if writes && !event.may_overlap {
            self.writes.retain(|other| other.until == event.until);
            self.reads.retain(|other| other.until == event.until);
        }
        if writes { &mut self.writes } else { &mut self.reads }.push(event);
    }
}

/// What is about to use a cell.
#[derive(Clone, Copy)]
pub enum Newcomer<'a, B> {
    Access {
        stage: Stage,
        access: Access,
        role: Role,
    },
    /// A barrier's own write, with all the barriers of its call.
    Transition(&'a Link<B>, &'a [Link<B>]),
}

impl<B> fmt::Display for Newcomer<'_, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Access { stage, access, role } if stage != Stage::ALL_COMMANDS => {
                write!(f, "[{access:?}] in {stage:?} ({role:?})")
            }
            _ => f.write_str("a transition"),
        }
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { stage, access, role, .. } = *self;
        let same: Newcomer<'_, ()> = Newcomer::Access { stage, access, role };
        same.fmt(f)
    }
}

/// A place among commands.
pub struct Moment<'a, B, T> {
    pub commands: &'a [Queued<B, T>],
    pub time: usize,
    pub queue: Queue,
    pub step: Option<usize>,
    /// Steps are numbered afresh from this time on.
    pub frame_start: usize,
    /// For each queue, the time up to which the host had seen its work finish when it submitted this.
    pub finished: [usize; 2],
    /// The times at which the current scope has been resumed.
    pub resumed: &'a [usize],
}

impl<'a, B: ResourceBarrier, T> Moment<'a, B, T> {
    pub fn first(commands: &'a [Queued<B, T>]) -> Self {
        let queue = Queue::Graphics;
        Self {
            commands,
            time: 0,
            queue,
            step: None,
            frame_start: 0,
            finished: [0; 2],
            resumed: &[],
        }
    }

    pub fn event(&self, stage: Stage, access: Access, role: Role) -> Event {
        let Self { time, queue, step, .. } = *self;
        Event {
            until: time + 1,
            queue,
            step,
            role,
            stage,
            access,
            published: Side::default(),
            may_overlap: false,
        }
    }

    pub fn transition_event(&self, published: Side) -> Event {
        Event { published, ..self.event(Stage::ALL_COMMANDS, Access::NONE, Role::Free) }
    }

    /// What keeps `newcomer` from reusing the memory of `cell`. Nobody wants the old contents, so
    /// they need not become visible.
    pub fn unfinished<'h>(
        &self,
        history: &'h History,
        cell: &B::Cell,
        newcomer: Newcomer<'_, B>,
    ) -> Option<&'h Event> {
        history.events().find_map(|(earlier, wrote)| {
            let need = if wrote { Need::Availability } else { Need::Execution };
            (!self.is_ordered(earlier, cell, newcomer, need)).then_some(earlier)
        })
    }

    pub fn hazard<'h>(
        &self,
        History { writes, reads }: &'h History,
        cell: &B::Cell,
        newcomer: Newcomer<'_, B>,
    ) -> Option<(Kind, &'h Event)> {
        let unordered = |events: &'h [Event], need| {
            events.iter().find(|earlier| !self.is_ordered(earlier, cell, newcomer, need))
        };
        let need = match newcomer {
            Newcomer::Access { access, .. } if READS.contains(access) => {
                return Some((Kind::ReadAfterWrite, unordered(writes, Need::Visibility(access))?));
            }
            // Once an earlier step has read a write, the next write needs only to follow that read.
            // A transition sees whatever is available.
            Newcomer::Access { access, .. }
                if reads.iter().all(|read| self.is_in_step(read) || is_beside(read, writes)) =>
            {
                Need::Visibility(access)
            }
            _ => Need::Availability,
        };
        let overtaken = unordered(reads, Need::Execution).map(|read| (Kind::WriteAfterRead, read));
        overtaken.or_else(|| Some((Kind::WriteAfterWrite, unordered(writes, need)?)))
    }

    pub fn has_finished(&self, event: &Event) -> bool {
        (1..=self.finished[event.queue as usize]).contains(&event.until)
    }

    /// Whether `event` is part of the current step's work, which its transitions are not.
    fn is_in_step(&self, event: &Event) -> bool {
        self.step.is_some()
            && event.step == self.step
            && event.until > self.frame_start
            && event.stage != Stage::ALL_COMMANDS
    }

    fn is_ordered(
        &self,
        earlier: &Event,
        cell: &B::Cell,
        newcomer: Newcomer<'_, B>,
        need: Need,
    ) -> bool {
        let Self { time, queue, .. } = *self;
        let reaches_by_region = |stages, need, by_region| {
            earlier.reaches(cell, Goal { time, queue, stages, need, by_region }, self.commands)
        };
        let reaches = |stages, need| reaches_by_region(stages, need, (0, 0));
        match newcomer {
            _ if self.has_finished(earlier) => true,
            Newcomer::Access { stage, role, .. } if self.is_in_step(earlier) => {
                let within = |times| reaches_by_region(stage, need, times);
                // A barrier is limited to its own part of a scope, so each end needs one.
                let cuts = &self.resumed[self.resumed.partition_point(|&at| at < earlier.until)..];
                match (cuts.first(), cuts.last()) {
                    _ if earlier.role.precedes(role) => true,
                    _ if !(earlier.role.is_per_pixel() && role.is_per_pixel()) => false,
                    (Some(&first), Some(&last)) => within((0, first)) && within((last, time)),
                    _ => within((0, time)),
                }
            }
            Newcomer::Access { stage, .. } => reaches(stage, need),
            Newcomer::Transition(link, call) => {
                let stages = link.source.execution | Stage::ALL_COMMANDS;
                let is_acquire =
                    link.barrier.is_some_and(|own| own.handover() == Some(Handover::Acquire));
                // A global barrier counts for the transitions of its own call, which is how the
                // writes of an alias are flushed. The transition must still wait for them itself.
                let mut flushers =
                    call.iter().filter(|other| other.barrier.is_none()).chain([link]);
                let is_flushed = !is_acquire
                    && flushers.any(|flusher| earlier.is_flushed_by(flusher, cell, queue));
                match need == Need::Execution || is_flushed {
                    true => {
                        earlier.is_awaited_by(&link.source, queue)
                            || reaches(stages, Need::Execution)
                    }
                    false => reaches(stages, need),
                }
            }
        }
    }
}

/// Whether `read` was made by the same command as `writes`, and so has not seen them.
fn is_beside(read: &Event, writes: &[Event]) -> bool {
    read.until != 0 && writes.iter().any(|write| write.until == read.until)
}
