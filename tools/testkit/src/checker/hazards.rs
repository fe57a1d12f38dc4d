//! Every two accesses to the same memory, of which one writes, have the dependency they need.
//!
//! The frame is replayed twice in a row, as frames in flight share their transient memory.

use std::borrow::Cow;

use framefuse::plan::{Barrier, Import, Origin, ResourceIndex, Subresources};
use framefuse::vk::{AccessFlags2 as Access, PipelineStageFlags2 as Stage};
use framefuse::{Capabilities, Feature, Plan, State};

use super::cells::{Cell, Cells, imports};
use super::commands::{Command, Link, Role, Touch, rewrites};
use super::memory::Aliases;
use super::races::{self, History, Moment};
use super::stages::{READS, Side, WRITES, accesses_of, each_stage, spell_access, spell_stages};
use super::timeline::Event;
use super::violation::{Site, Verdict, Violation, ViolationKind as Kind};

type Newcomer<'a> = races::Newcomer<'a, &'a Barrier>;

struct Replay<'a> {
    plan: &'a Plan,
    cells: &'a Cells,
    aliases: &'a Aliases,
    lets_overlap: bool,
    histories: Vec<History>,
    now: Moment<'a, &'a Barrier, Vec<Touch>>,
}

pub fn check(
    plan: &Plan,
    capabilities: &Capabilities,
    cells: &Cells,
    commands: &[Command<'_>],
    aliases: &Aliases,
) -> Verdict {
    let mut replay = Replay {
        plan,
        cells,
        aliases,
        lets_overlap: capabilities.has(Feature::OverlappingWrites),
        histories: vec![History::default(); cells.count],
        now: Moment::first(commands),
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

/// Whether one of `others` stands between an access of a render pass object and the commands outside. The
/// order within it has been checked.
fn is_hidden(touch: &Touch, others: &[Touch]) -> bool {
    let hides = |other: &Touch| {
        (other.resource, other.range) == (touch.resource, touch.range)
            && other.writes()
            && !matches!(other.role, Role::Free | Role::OtherAspect)
    };
    touch.subpass.is_some() && others.iter().any(hides)
}

impl<'a> Replay<'a> {
    fn frame(&mut self) -> Verdict {
        self.now.frame_start = self.now.time;
        for command in self.now.commands {
            (self.now.queue, self.now.step) = (command.queue, command.step);
            for link in command.links() {
                let rewritten =
                    link.barrier.filter(|own| rewrites(own)).map(|own| (own.resource, own.range));
                if let Some(part) = rewritten.or(link.attachment) {
                    self.transition(part, link, command.links())?;
                }
            }
            let touches = command.touches();
            for (at, touch) in touches.iter().enumerate() {
                if !is_hidden(touch, &touches[..at]) {
                    self.admit_touch(touch)?;
                }
            }
            for (at, touch) in touches.iter().enumerate() {
                if !is_hidden(touch, &touches[at + 1..]) {
                    self.record_touch(touch);
                }
            }
            self.now.time += 1;
        }
        Ok(())
    }

    /// Imports start each frame afresh, so a second replay would tell nothing new of them.
    fn is_followed(&self, resource: ResourceIndex) -> bool {
        self.now.frame_start == 0 || self.plan.declaration[resource].origin == Origin::Transient
    }

    fn transition(
        &mut self,
        (resource, range): (ResourceIndex, Subresources),
        link: &Link<&Barrier>,
        call: &[Link<&Barrier>],
    ) -> Verdict {
        if !self.is_followed(resource) {
            return Ok(());
        }
        let site = Site::new(self.plan).step(self.now.step).on(resource);
        let cells = || self.cells.covered(resource, range, 0);
        self.admit(site, cells(), Newcomer::Transition(link, call), false)?;
        let event = self.now.transition_event(link.destination);
        cells().for_each(|cell| self.histories[cell.index].record(event, true));
        Ok(())
    }

    fn admit_touch(&self, touch: &Touch) -> Verdict {
        let site = Site::new(self.plan).step(self.now.step).pass(touch.pass).on(touch.resource);
        let Touch { access, role, .. } = *touch;
        each_stage(touch.stages).filter(|_| self.is_followed(touch.resource)).try_for_each(
            |stage| {
                self.admit(
                    site,
                    touch.cells(self.cells),
                    Newcomer::Access { stage, access, role },
                    self.lets_overlap && touch.may_overlap,
                )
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
            let may_overlap = self.lets_overlap && touch.may_overlap;
            let event = Event { may_overlap, ..self.now.event(stage, touch.access, touch.role) };
            for cell in touch.cells(self.cells) {
                self.histories[cell.index].record(event, touch.writes());
            }
        }
    }

    /// What an access to `cell` must follow.
    fn history(&self, cell: Cell, may_overlap: bool) -> Cow<'_, History> {
        let mut history = Cow::Borrowed(&self.histories[cell.index]);
        if history.events().any(|(event, _)| event.may_overlap) {
            let is_old = |event: &Event| event.until <= self.now.frame_start;
            let History { writes, reads } = history.to_mut();
            for events in [&mut *writes, &mut *reads] {
                events.retain(|event| is_old(event) || !(may_overlap && event.may_overlap));
            }
            // Once this frame has a write to follow, that stands for the frame before.
            if self.now.frame_start > 0 && !writes.iter().all(is_old) {
                [writes, reads].into_iter().for_each(|all| all.retain(|event| !is_old(event)));
            }
        }
        history
    }

    fn admit(
        &self,
        site: Site<'_>,
        cells: impl Iterator<Item = Cell>,
        newcomer: Newcomer<'_>,
        may_overlap: bool,
    ) -> Verdict {
        let mut moves_in = None;
        for cell in cells {
            let history = &*self.history(cell, may_overlap);
            let is_transient = self.plan.declaration[cell.resource].origin == Origin::Transient;
            if is_transient
                && history.events().all(|(event, _)| event.until <= self.now.frame_start)
            {
                self.take_over(site, cell, history, newcomer)?;
                moves_in = Some(cell.resource);
            } else if let Some((kind, earlier)) = self.now.hazard(history, &cell, newcomer) {
                return Err(self.blame(site, kind, cell, earlier, newcomer));
            }
        }
        let aliases = moves_in.iter().flat_map(|resource| &self.aliases[resource.index()]);
        aliases
            .flat_map(|&alias| self.cells.of(alias))
            .try_for_each(|cell| self.take_over(site, cell, &self.history(cell, false), newcomer))
    }

    fn take_over(
        &self,
        site: Site<'_>,
        cell: Cell,
        history: &History,
        newcomer: Newcomer<'_>,
    ) -> Verdict {
        self.now.unfinished(history, &cell, newcomer).map_or(Ok(()), |earlier| {
            Err(self.blame(site, Kind::UnorderedReuse, cell, earlier, newcomer))
        })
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
        let when = match earlier.step {
            _ if earlier.until == 0 => "before the frame".to_owned(),
            Some(step) if earlier.until <= self.now.frame_start => {
                format!("at step {step} a frame ago")
            }
            Some(step) => format!("at step {step}"),
            None => "at the end of a batch".to_owned(),
        };
        let name = self.plan.declaration.resource_name(cell.resource);
        site.blame(kind, format_args!("{newcomer} races with {earlier} on {name:?} {cell} {when}"))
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
            let event = Event { until: 0, ..self.now.event(stage, access & WRITES, Role::Free) };
            if event.access.is_empty() { &mut history.reads } else { &mut history.writes }
                .push(event);
        }
        if history.writes.is_empty() && !history.reads.is_empty() {
            let published = Side::destination(start.stages, start.access);
            history.writes.push(Event { until: 0, ..self.now.transition_event(published) });
        }
        self.cells.of(resource).for_each(|cell| self.histories[cell.index] = history.clone());
    }

    /// The accesses asked for must be safe next. The state reported is where the next frame will
    /// start, so it must tell the whole truth: waiting for it waits for everything, and if it only
    /// reads, those reads see the last write.
    fn leave(&self, resource: ResourceIndex, import: Import) -> Verdict {
        let site = Site::new(self.plan).on(resource);
        let admit = |newcomer, which: &str| {
            self.admit(site, self.cells.of(resource), newcomer, false).map_err(|violation| {
                Violation {
                    kind: Kind::EndState,
                    detail: format!("in the state {which}, {}", violation.detail),
                    ..violation
                }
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
        let wait = Link { source, destination: Side::default(), barrier: None, attachment: None };
        admit(Newcomer::Transition(&wait, &[]), "reported")
    }
}
