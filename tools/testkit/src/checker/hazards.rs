//! Every two accesses to the same memory, of which one writes, have the dependency they need.
//!
//! The frame is replayed twice in a row, as frames in flight share their transient memory.

use framefuse::plan::{Barrier, Handover, Import, Origin, Queue, ResourceIndex};
use framefuse::vk::{AccessFlags2 as Access, PipelineStageFlags2 as Stage};
use framefuse::{Plan, State};

use super::cells::{Cell, Cells, imports};
use super::commands::{Command, Link, Role, Touch, rewrites};
use super::memory::Aliases;
use super::stages::{READS, Side, WRITES, accesses_of, each_stage, spell_access, spell_stages};
use super::timeline::{Event, Goal, Need};
use super::violation::{Site, Verdict, Violation, ViolationKind as Kind};

/// The last write to a cell, with an event for each of its stages, and the reads since.
#[derive(Clone, Default)]
struct History {
    writes: Vec<Event>,
    reads: Vec<Event>,
}

impl History {
    fn events(&self) -> impl Iterator<Item = (&Event, bool)> {
        self.reads.iter().map(|read| (read, false)).chain(self.writes.iter().map(|w| (w, true)))
    }

    fn record(&mut self, event: Event, writes: bool) {
        if writes {
            self.writes.retain(|other| other.until == event.until);
            self.reads.retain(|other| other.until == event.until);
        }
        if writes { &mut self.writes } else { &mut self.reads }.push(event);
    }
}

/// What is about to use a cell.
#[derive(Clone, Copy)]
enum Newcomer<'a> {
    Access {
        stage: Stage,
        access: Access,
        role: Role,
    },
    /// A barrier's own write, with all the barriers of its call.
    Transition(&'a Link<'a>, &'a [Link<'a>]),
}

struct Replay<'a> {
    plan: &'a Plan,
    cells: &'a Cells,
    commands: &'a [Command<'a>],
    aliases: &'a Aliases,
    histories: Vec<History>,
    frame_start: usize,
    time: usize,
    queue: Queue,
    step: Option<usize>,
}

pub fn check(plan: &Plan, cells: &Cells, commands: &[Command<'_>], aliases: &Aliases) -> Verdict {
    let mut replay = Replay {
        plan,
        cells,
        commands,
        aliases,
        histories: vec![History::default(); cells.count],
        frame_start: 0,
        time: 0,
        queue: Queue::Graphics,
        step: None,
    };
    imports(&plan.declaration).for_each(|(resource, import)| replay.enter(resource, import.start));
    replay.frame()?;
    imports(&plan.declaration).try_for_each(|(resource, import)| replay.leave(resource, import))?;
    replay.frame()
}

/// The stages of a state, each with the accesses that it can make.
fn accesses_in(state: State) -> impl Iterator<Item = (Stage, Access)> {
    let access = spell_access(state.access);
    each_stage(spell_stages(state.stages)).map(move |stage| (stage, access & accesses_of(stage)))
}

impl<'a> Replay<'a> {
    fn frame(&mut self) -> Verdict {
        self.frame_start = self.time;
        for command in self.commands {
            (self.queue, self.step) = (command.queue, command.step);
            for link in command.links() {
                if let Some(barrier) = link.barrier.filter(|barrier| rewrites(barrier)) {
                    self.transition(barrier, link, command.links())?;
                }
            }
            command.touches().iter().try_for_each(|touch| self.admit_touch(touch))?;
            command.touches().iter().for_each(|touch| self.record_touch(touch));
            self.time += 1;
        }
        Ok(())
    }

    /// Imports start each frame afresh, so a second replay would tell nothing new of them.
    fn is_followed(&self, resource: ResourceIndex) -> bool {
        self.frame_start == 0 || self.plan.declaration[resource].origin == Origin::Transient
    }

    fn event(&self, stage: Stage, access: Access, role: Role) -> Event {
        let Self { time, queue, step, .. } = *self;
        Event { until: time + 1, queue, step, role, stage, access, published: Side::default() }
    }

    fn transition_event(&self, published: Side) -> Event {
        Event { published, ..self.event(Stage::ALL_COMMANDS, Access::NONE, Role::Free) }
    }

    fn transition(&mut self, barrier: &Barrier, link: &Link<'_>, call: &[Link<'_>]) -> Verdict {
        if !self.is_followed(barrier.resource) {
            return Ok(());
        }
        let site = Site::new(self.plan).step(self.step).on(barrier.resource);
        let cells = || self.cells.within(barrier.resource, barrier.range, 0);
        self.admit(site, cells(), Newcomer::Transition(link, call))?;
        let event = self.transition_event(link.destination);
        cells().for_each(|cell| self.histories[cell.index].record(event, true));
        Ok(())
    }

    fn admit_touch(&self, touch: &Touch) -> Verdict {
        let site = Site::new(self.plan).step(self.step).pass(touch.pass).on(touch.resource);
        let Touch { access, role, .. } = *touch;
        each_stage(touch.stages).filter(|_| self.is_followed(touch.resource)).try_for_each(
            |stage| {
                self.admit(site, touch.cells(self.cells), Newcomer::Access { stage, access, role })
            },
        )
    }

    fn record_touch(&mut self, touch: &Touch) {
        // What a load op does to the other aspect, the store op does again. Until then that
        // aspect's last real write must stay in view of the scope's reads.
        let is_repeated =
            touch.role == Role::OtherAspect && touch.stages == Stage::EARLY_FRAGMENT_TESTS;
        if is_repeated || !self.is_followed(touch.resource) {
            return;
        }
        for stage in each_stage(touch.stages) {
            let event = self.event(stage, touch.access, touch.role);
            for cell in touch.cells(self.cells) {
                self.histories[cell.index].record(event, touch.writes());
            }
        }
    }

    fn admit(
        &self,
        site: Site<'_>,
        cells: impl Iterator<Item = Cell>,
        newcomer: Newcomer<'_>,
    ) -> Verdict {
        let mut moves_in = None;
        for cell in cells {
            let history = &self.histories[cell.index];
            let is_transient = self.plan.declaration[cell.resource].origin == Origin::Transient;
            if is_transient && history.events().all(|(event, _)| event.until <= self.frame_start) {
                self.take_over(site, cell, newcomer)?;
                moves_in = Some(cell.resource);
            } else if let Some((kind, earlier)) = self.hazard(cell, newcomer) {
                return Err(self.blame(site, kind, cell, earlier, newcomer));
            }
        }
        let aliases = moves_in.iter().flat_map(|resource| &self.aliases[resource.index()]);
        aliases
            .flat_map(|&alias| self.cells.of(alias))
            .try_for_each(|cell| self.take_over(site, cell, newcomer))
    }

    /// Nobody wants the old contents of reused memory, so they need not become visible.
    fn take_over(&self, site: Site<'_>, cell: Cell, newcomer: Newcomer<'_>) -> Verdict {
        for (earlier, wrote) in self.histories[cell.index].events() {
            let need = if wrote { Need::Availability } else { Need::Execution };
            if !self.is_ordered(earlier, &cell, newcomer, need) {
                return Err(self.blame(site, Kind::UnorderedReuse, cell, earlier, newcomer));
            }
        }
        Ok(())
    }

    fn hazard(&self, cell: Cell, newcomer: Newcomer<'_>) -> Option<(Kind, &Event)> {
        let History { writes, reads } = &self.histories[cell.index];
        let unordered = |events: &'_ [Event], need| {
            events.iter().position(|earlier| !self.is_ordered(earlier, &cell, newcomer, need))
        };
        let need = match newcomer {
            Newcomer::Access { access, .. } if READS.contains(access) => {
                let stale = unordered(writes, Need::Visibility(access));
                return stale.map(|at| (Kind::ReadAfterWrite, &writes[at]));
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
        let overtaken =
            unordered(reads, Need::Execution).map(|at| (Kind::WriteAfterRead, &reads[at]));
        overtaken.or_else(|| unordered(writes, need).map(|at| (Kind::WriteAfterWrite, &writes[at])))
    }

    /// Whether `event` is part of the current step's work, which its transitions are not.
    fn is_in_step(&self, event: &Event) -> bool {
        self.step.is_some()
            && event.step == self.step
            && event.until > self.frame_start
            && event.stage != Stage::ALL_COMMANDS
    }

    fn is_ordered(&self, earlier: &Event, cell: &Cell, newcomer: Newcomer<'_>, need: Need) -> bool {
        let Self { time, queue, .. } = *self;
        let reaches = |stages, need, by_region| {
            earlier.reaches(cell, Goal { time, queue, stages, need, by_region }, self.commands)
        };
        match newcomer {
            Newcomer::Access { stage, role, .. } => {
                let same_step = self.is_in_step(earlier);
                let by_region = same_step && earlier.role.is_per_pixel() && role.is_per_pixel();
                (same_step && earlier.role.precedes(role)) || reaches(stage, need, by_region)
            }
            Newcomer::Transition(link, call) => {
                let stages = link.source.execution | Stage::ALL_COMMANDS;
                let is_acquire =
                    link.barrier.is_some_and(|b| b.handover == Some(Handover::Acquire));
                // A global barrier counts for the transitions of its own call, which is how the
                // writes of an alias are flushed. The transition must still wait for them itself.
                let mut flushers =
                    call.iter().filter(|other| other.barrier.is_none()).chain([link]);
                let is_flushed = !is_acquire
                    && flushers.any(|flusher| earlier.is_flushed_by(flusher, cell, queue));
                match need == Need::Execution || is_flushed {
                    true => {
                        earlier.is_awaited_by(&link.source, queue)
                            || reaches(stages, Need::Execution, false)
                    }
                    false => reaches(stages, need, false),
                }
            }
        }
    }

    #[cold]
    fn blame(
        &self,
        site: Site<'_>,
        kind: Kind,
        cell: Cell,
        earlier: &Event,
        newcomer: Newcomer<'_>,
    ) -> Violation {
        let describe = |stage, access, role| match stage {
            Stage::ALL_COMMANDS => "a transition".to_owned(),
            _ => format!("[{access:?}] in {stage:?} ({role:?})"),
        };
        let later = match newcomer {
            Newcomer::Access { stage, access, role } => describe(stage, access, role),
            Newcomer::Transition(..) => "a transition".to_owned(),
        };
        let when = match earlier.step {
            _ if earlier.until == 0 => "before the frame".to_owned(),
            Some(step) if earlier.until <= self.frame_start => {
                format!("at step {step} a frame ago")
            }
            Some(step) => format!("at step {step}"),
            None => "at the end of a batch".to_owned(),
        };
        let name = self.plan.declaration.resource_name(cell.resource);
        let earlier = describe(earlier.stage, earlier.access, earlier.role);
        site.blame(kind, format_args!("{later} races with {earlier} on {name:?} {cell} {when}"))
    }

    /// A state that only reads still follows some write, which is visible to those reads alone.
    fn enter(&mut self, resource: ResourceIndex, mut start: State) {
        // Submission itself orders and flushes what the host has written.
        if start.access.contains(Access::HOST_WRITE) {
            start.stages &= !Stage::HOST;
        }
        let mut history = History::default();
        for (stage, access) in accesses_in(start).filter(|&(stage, _)| stage != Stage::ALL_COMMANDS)
        {
            let event = Event { until: 0, ..self.event(stage, access & WRITES, Role::Free) };
            if event.access.is_empty() { &mut history.reads } else { &mut history.writes }
                .push(event);
        }
        if history.writes.is_empty() && !history.reads.is_empty() {
            let published = Side::destination(start.stages, start.access);
            history.writes.push(Event { until: 0, ..self.transition_event(published) });
        }
        self.cells.of(resource).for_each(|cell| self.histories[cell.index] = history.clone());
    }

    /// The accesses asked for must be safe next. The state reported is where the next frame will
    /// start, so it must tell the whole truth: waiting for it waits for everything, and if it only
    /// reads, those reads see the last write.
    fn leave(&self, resource: ResourceIndex, import: Import) -> Verdict {
        let site = Site::new(self.plan).on(resource);
        let admit = |newcomer, which: &str| {
            self.admit(site, self.cells.of(resource), newcomer).map_err(|violation| Violation {
                kind: Kind::EndState,
                detail: format!("in the state {which}, {}", violation.detail),
                ..violation
            })
        };
        let admit_state = |state, which| {
            accesses_in(state).try_for_each(|(stage, access)| {
                let made = [access & READS, access & WRITES].into_iter().filter(|a| !a.is_empty());
                made.map(|access| Newcomer::Access { stage, access, role: Role::Free })
                    .try_for_each(|newcomer| admit(newcomer, which))
            })
        };
        import.end.iter().try_for_each(|&end| admit_state(end, "asked for"))?;

        let end = self.plan.resources[resource.index()].end.unwrap_or(import.start);
        if !spell_access(end.access).intersects(WRITES) {
            admit_state(end, "reported")?;
        }
        let source = Side::source(end.stages, end.access);
        let wait = Link { source, destination: Side::default(), barrier: None };
        admit(Newcomer::Transition(&wait, &[]), "reported")
    }
}

/// Whether `read` was made by the same command as `writes`, and so has not seen them.
fn is_beside(read: &Event, writes: &[Event]) -> bool {
    read.until != 0 && writes.iter().any(|write| write.until == read.until)
}
