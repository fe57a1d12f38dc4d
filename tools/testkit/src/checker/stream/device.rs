//! Follows each access and each barrier through memory: its usage, layout and owner, and its races
//! with earlier accesses to the same cell or to an alias.

use std::collections::HashMap;
use std::ops::Range;

use framefuse::plan::{Handover, Queue};
use framefuse::vk::{AccessFlags2 as Access, ImageLayout as Layout, PipelineStageFlags2 as Stage};
use framefuse::{Capabilities, Feature};

use super::resources::{Cell, Part, PartBarrier, Resource, Resources};
use crate::checker::commands::{Action, Link, Queued, Role};
use crate::checker::races::{self, History, Moment};
use crate::checker::stages::{WRITES, each_stage};
use crate::checker::timeline::{Event, Goal, Need};
use crate::checker::usage::{allows, buffer_usage, image_usage};
use crate::checker::violation::{Verdict, Violation, ViolationKind as Kind};
use crate::layer::Shape;

type Newcomer<'a> = races::Newcomer<'a, PartBarrier>;

/// A read or a write by one command.
#[derive(Clone, Copy)]
pub struct Touch {
    pub part: Part,
    /// The view mask, or 0 for every layer of the part.
    pub views: u32,
    pub stages: Stage,
    /// A single flag.
    pub access: Access,
    pub role: Role,
    /// The layout that the command names. Buffers ignore it.
    pub layout: Layout,
}

pub struct Device {
    pub resources: Resources,
    pub has_raster_order: bool,
    /// Those of both queues, in the order submitted. A position here is a time.
    commands: Vec<Queued<PartBarrier, ()>>,
    pub queue: Queue,
    /// The time at which the open scope began, and those at which it has been resumed.
    pub scope: Vec<usize>,
    /// For each queue, the time up to which the host knows its commands to have finished.
    pub finished: [usize; 2],
}

impl Device {
    pub fn new(capabilities: &Capabilities) -> Self {
        Self {
            resources: Resources {
                by_handle: HashMap::new(),
                page: capabilities.buffer_image_granularity,
            },
            has_raster_order: capabilities.has(Feature::RasterOrder),
            commands: Vec::new(),
            queue: Queue::Graphics,
            scope: Vec::new(),
            finished: [0; 2],
        }
    }

    pub fn time(&self) -> usize {
        self.commands.len()
    }

    pub fn push(&mut self, action: Action<PartBarrier, ()>) {
        self.commands.push(Queued { queue: self.queue, step: None, action });
    }

    fn now(&self) -> Moment<'_, PartBarrier, ()> {
        Moment {
            time: self.time(),
            queue: self.queue,
            step: self.scope.first().copied(),
            finished: self.finished,
            resumed: self.scope.get(1..).unwrap_or_default(),
            ..Moment::first(&self.commands)
        }
    }

    pub fn shape(&self, handle: u64) -> Result<Shape, Violation> {
        let bound = self.resources.by_handle.get(&handle).filter(|own| own.binding.is_some());
        let missing = || Kind::Unbound.of(None, "a resource is gone, or has no memory");
        bound.map(|own| own.shape).ok_or_else(missing)
    }

    /// What a view reaches. A volume has one layer, and the slices that a view takes for layers are
    /// not told apart.
    pub fn viewed(&self, image: u64, range: [u64; 5]) -> Part {
        let part = Part::of_image(image, range);
        match self.shape(image) {
            Ok(Shape::Image { layers: 1, .. }) => Part { layers: [0, 1], ..part },
            _ => part,
        }
    }

    /// Where the device can order them, a draw that reads what it writes is taken to ask for that.
    pub fn order_feedback(&self, touches: &mut [Touch]) {
        let is_written = |read: &Touch| {
            let writes = |own: &Touch| own.role == Role::Raster && WRITES.contains(own.access);
            touches.iter().any(|own| writes(own) && own.part == read.part)
        };
        let reads = touches.iter().filter(|own| own.role == Role::LocalRead && is_written(own));
        let parts: Vec<_> = reads.filter(|_| self.has_raster_order).map(|own| own.part).collect();
        for touch in touches.iter_mut().filter(|own| parts.contains(&own.part)) {
            touch.role = match touch.role {
                Role::LocalRead => Role::OwnRead,
                Role::Raster => Role::Ordered,
                other => other,
            };
        }
    }

    /// The cells of `part`. Those whose memory an alias has used since are marked, and lose their
    /// layout and their owner.
    fn cells(&mut self, part: &Part) -> Result<Vec<(usize, bool)>, Violation> {
        self.shape(part.resource)?;
        let all = &self.resources.by_handle;
        let taken = all[&part.resource].aliases.iter().map(|alias| all[alias].last_used).max();
        let resource = self.resources.get_mut(part.resource);
        let positions = resource.cells_in(part);
        let mark = |position: usize| {
            let cell = &mut resource.cells[position];
            let is_evicted = taken.is_some_and(|taken| taken > 0 && taken >= cell.last_used);
            if is_evicted {
                (cell.layout, cell.owner) = (Layout::UNDEFINED, None);
            }
            (position, is_evicted)
        };
        Ok(positions.into_iter().map(mark).collect())
    }

    fn admit(&self, cell: &Cell, is_evicted: bool, newcomer: Newcomer<'_>) -> Verdict {
        let (now, all) = (self.now(), &self.resources.by_handle);
        let resource = &all[&cell.part.resource];
        let blame = |kind: Kind, earlier: &Event, other: &Resource, cell: &Cell| {
            let (name, ago) = (&other.name, now.time + 1 - earlier.until);
            let detail = format!("{newcomer} races with {earlier}, {ago} commands before");
            Err(kind.of(Some(&resource.name), format!("{detail}, on {name:?} {:?}", cell.part)))
        };
        if !is_evicted {
            let hazard = now.hazard(&cell.history, &cell.part, newcomer);
            return hazard.map_or(Ok(()), |(kind, earlier)| blame(kind, earlier, resource, cell));
        }
        let aliases = resource.aliases.iter().map(|alias| &all[alias]);
        let others = aliases.flat_map(|alias| alias.cells.iter().map(move |cell| (alias, cell)));
        others.chain([(resource, cell)]).try_for_each(|(other, cell)| {
            let unfinished = now.unfinished(&cell.history, &cell.part, newcomer);
            unfinished.map_or(Ok(()), |earlier| blame(Kind::UnorderedReuse, earlier, other, cell))
        })
    }

    fn record(&mut self, handle: u64, position: usize, event: Event, writes: bool) {
        let resource = self.resources.get_mut(handle);
        let cell = &mut resource.cells[position];
        cell.history.record(event, writes);
        (cell.owner, cell.last_used) = (Some(event.queue), event.until);
        resource.last_used = event.until;
    }

    /// One command, whose accesses need no order among themselves.
    pub fn touch(&mut self, touches: &[Touch]) -> Verdict {
        let mut made = Vec::new();
        for touch @ &Touch { part, views, stages, access, role, .. } in touches {
            for (position, is_evicted) in self.cells(&part)? {
                let resource = &self.resources.by_handle[&part.resource];
                let cell = &resource.cells[position];
                // The whole view must be fit for use, the layers that no view draws included.
                self.check_fit(touch, resource, cell, is_evicted)?;
                let layer = cell.part.layers[0] - part.layers[0];
                if views != 0
                    && part.layers[1] - part.layers[0] > 1
                    && views.checked_shr(layer as u32).unwrap_or(0) & 1 == 0
                {
                    continue;
                }
                for stage in each_stage(stages) {
                    self.admit(cell, is_evicted, Newcomer::Access { stage, access, role })?;
                    made.push((cell.part, self.now().event(stage, access, role)));
                }
            }
        }
        // A later touch may have cut the cells of an earlier one, so they are looked up again.
        for (part, event) in made {
            for position in self.resources.get_mut(part.resource).cells_in(&part) {
                self.record(part.resource, position, event, WRITES.contains(event.access));
            }
        }
        self.push(Action::Touches(()));
        Ok(())
    }

    fn check_fit(&self, touch: &Touch, resource: &Resource, cell: &Cell, evicted: bool) -> Verdict {
        let (access, writes) = (touch.access, WRITES.contains(touch.access));
        let has_usage = match resource.shape {
            Shape::Image { usage, .. } => usage.contains(image_usage(access, cell.part.aspects)),
            Shape::Buffer { usage, .. } => usage.contains(buffer_usage(access, false)),
            Shape::Swapchain => false,
        };
        // A write to a buffer may take it from the other queue, at the price of its contents.
        let may_seize = writes && !resource.is_image();
        let (kind, rule) = match () {
            _ if !has_usage => (Kind::MissingUsage, "its usage does not allow it"),
            _ if evicted && !may_seize => (Kind::LiveOverlap, "an alias has used its memory"),
            _ if resource.is_image() && cell.layout != touch.layout => {
                (Kind::WrongLayout, "it is in another layout")
            }
            _ if cell.released.is_some() || !(may_seize || self.owns(resource, cell)) => {
                (Kind::Ownership, "it has not been acquired")
            }
            _ => return Ok(()),
        };
        let (named, found) = (touch.layout, cell.layout);
        let detail = format!("[{access:?}] in {named:?}, but {rule}: {:?}, {found:?}", cell.part);
        Err(kind.of(Some(&resource.name), detail))
    }

    fn owns(&self, resource: &Resource, cell: &Cell) -> bool {
        resource.is_concurrent || cell.owner.is_none_or(|owner| owner == self.queue)
    }

    /// One barrier call.
    pub fn barriers(&mut self, links: Vec<Link<PartBarrier>>) -> Verdict {
        for link in &links {
            let Some(barrier @ PartBarrier { part, layouts: [old, new], handover }) = link.barrier
            else {
                continue;
            };
            let rewrites = old != new || handover.is_some();
            for (position, is_evicted) in self.cells(&part)? {
                let resource = &self.resources.by_handle[&part.resource];
                let cell = &resource.cells[position];
                self.check_barrier(barrier, resource, cell)?;
                if !rewrites {
                    continue;
                }
                self.admit(cell, is_evicted, Newcomer::Transition(link, &links))?;
                let event = self.now().transition_event(link.destination);
                self.record(part.resource, position, event, true);
                let cell = &mut self.resources.get_mut(part.resource).cells[position];
                cell.layout = new;
                cell.released = (handover == Some(Handover::Release)).then_some(barrier);
            }
        }
        self.push(Action::Barriers { links, by_region: !self.scope.is_empty() });
        Ok(())
    }

    fn check_barrier(&self, barrier: PartBarrier, resource: &Resource, cell: &Cell) -> Verdict {
        let PartBarrier { part, layouts: [old, new], handover } = barrier;
        let release = PartBarrier { handover: Some(Handover::Release), ..barrier };
        let keeps = old != Layout::UNDEFINED;
        let (kind, rule) = match resource.shape {
            Shape::Image { usage, .. } if !allows(usage, new) => {
                (Kind::MissingUsage, "its usage does not allow that")
            }
            _ if handover == Some(Handover::Acquire) => match cell.released {
                Some(own) if own == release && cell.owner != Some(self.queue) => return Ok(()),
                _ => (Kind::Ownership, "the other queue has not released it so"),
            },
            _ if cell.released.is_some() || (keeps && !self.owns(resource, cell)) => {
                (Kind::Ownership, "it has not been acquired")
            }
            _ if keeps && old != cell.layout => (Kind::WrongLayout, "it is in another layout"),
            _ => return Ok(()),
        };
        let detail = format!("{old:?} to {new:?}, but {rule}: {part:?}, {:?}", cell.layout);
        Err(kind.of(Some(&resource.name), detail))
    }

    fn require_finished(&self, resource: &Resource, history: &History, what: &str) -> Verdict {
        let unfinished = history.events().find(|(event, _)| !self.now().has_finished(event));
        unfinished.map_or(Ok(()), |(event, _)| {
            let detail = format!("the host {what} it, but has not waited for {event}");
            Err(Kind::InFlight.of(Some(&resource.name), detail))
        })
    }

    /// The next submit makes it visible, so it leaves no event.
    pub fn host_write(&mut self, buffer: u64, bytes: &Range<u64>) -> Verdict {
        let part = Part::of_buffer(buffer, bytes.start, bytes.end - bytes.start);
        let positions = self.resources.get_mut(buffer).cells_in(&part);
        let resource = &self.resources.by_handle[&buffer];
        let mut histories = positions.into_iter().map(|at| &resource.cells[at].history);
        histories.try_for_each(|history| self.require_finished(resource, history, "writes"))
    }

    /// The host is taken to read all of the buffer that is mapped at `address`.
    pub fn host_read(&self, address: usize) -> Verdict {
        let is_there = |own: &&Resource| {
            own.binding.as_ref().is_some_and(|binding| {
                let size = (binding.bytes.end - binding.bytes.start) as usize;
                binding.address.is_some_and(|start| (start..start + size).contains(&address))
            })
        };
        let found = self.resources.by_handle.values().find(is_there);
        let resource = found.ok_or_else(|| Kind::Unbound.of(None, "the host reads no buffer"))?;
        for cell in &resource.cells {
            self.require_finished(resource, &cell.history, "reads")?;
            let is_visible = |write: &Event| {
                [Queue::Graphics, Queue::Compute].into_iter().any(|queue| {
                    let (time, need) =
                        (self.finished[queue as usize], Need::Visibility(Access::HOST_READ));
                    let goal = Goal { time, queue, stages: Stage::HOST, need, by_region: (0, 0) };
                    write.reaches(&cell.part, goal, &self.commands)
                })
            };
            if let Some(write) = cell.history.writes.iter().find(|write| !is_visible(write)) {
                let detail = format!("no barrier shows {write} to the host");
                return Err(Kind::ReadAfterWrite.of(Some(&resource.name), detail));
            }
        }
        Ok(())
    }
}
