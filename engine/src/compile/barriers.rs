//! Ordering the steps' accesses: one barrier for each site that needs one, to be joined later.

use ash::vk::{
    self, AccessFlags2 as Accesses, ImageLayout as Layout, PipelineStageFlags2 as Stages,
};

use super::analysis::Analysis;
use super::demands;
use crate::capabilities::{Capabilities, Feature};
use crate::graph::{State, WRITES};
use crate::plan::{
    Access, Dependency, Import, Origin, Queue, ResourceIndex, ResourcePlan, Step, Subresources,
};

/// A place in the frame: 0 is its start, step `n` is `n + 1`, and its end follows the last step.
pub(super) type Moment = usize;

/// A barrier on one site, or on several once neighbours are joined.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct SiteBarrier {
    pub before: Moment,
    pub resource: ResourceIndex,
    pub range: Subresources,
    pub dependency: Dependency,
    /// Of the first aspect, and of stencil.
    pub old: [Layout; 2],
    pub new: [Layout; 2],
    pub kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Plain,
    /// The first use of transient memory. Its source is known once memory is placed.
    FirstUse,
    /// An ownership transfer from the other queue, whose last use was at this moment.
    Transfer(Moment),
    /// It is recorded at the end of this moment's batch, whose semaphore then shows it to both queues.
    Published(Moment),
}

/// Accesses that later work must wait for.
#[derive(Clone, Copy, Default)]
pub(super) struct Unfinished {
    pub stages: Stages,
    pub writes: Accesses,
}

pub(super) struct Ordering {
    /// Sorted by moment.
    pub barriers: Vec<SiteBarrier>,
    /// For each moment, the last moment on the other queue that it must follow.
    pub waits: Vec<Option<Moment>>,
    /// What each resource leaves unfinished on each queue.
    pub unfinished: Vec<[Unfinished; 2]>,
}

#[derive(Clone, Copy)]
struct Site {
    layouts: [Layout; 2],
    /// The last write, or else all the reads since it.
    stages: Stages,
    access: Accesses,
    visible: Visible,
    queue: Queue,
    moment: Moment,
    /// The access before the barrier in `visible`, if that barrier could as well follow it at once.
    earlier: Option<Moment>,
    /// The reads on the other queue that are not ordered with these: their stages, and the last.
    beside: Option<(Stages, Moment)>,
    /// Whether these accesses are writes that may overlap.
    may_overlap: bool,
}

/// Who can see a site's last write.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Visible {
    /// It is transient, and has had no write.
    Fresh,
    /// The reads so far, if there are any.
    ToReaders,
    /// The destination of this barrier, which later readers can widen.
    Through(u32),
    Everywhere,
}

/// All that one step demands of one site.
#[derive(Clone, Copy, Default)]
struct Need {
    stages: Stages,
    access: Accesses,
    layouts: [Option<Layout>; 2],
    consumes: bool,
    /// It must follow earlier reads even if it does not write.
    exclusive: bool,
    may_overlap: bool,
}

struct Tracker<'a> {
    analysis: &'a Analysis<'a>,
    sites: Vec<Site>,
    ordering: Ordering,
    /// For each queue, the last moment on the other that earlier steps have waited for.
    waited: [Option<Moment>; 2],
}

/// Also sets the state in which each import ends, and which resources the queues share.
pub(super) fn order(
    analysis: &Analysis<'_>,
    steps: &[Step],
    resources: &mut [ResourcePlan],
) -> Ordering {
    puffin::profile_scope!("barriers");
    let mut tracker = Tracker::new(analysis, steps.len());
    let mut needs = vec![Need::default(); tracker.sites.len()];
    let mut touched = Vec::new();
    let mut last_side_effects = None;
    for (index, step) in steps.iter().enumerate() {
        let half_sampled = step.scope().and_then(|own| own.half_sampled(analysis.declaration));
        demands::each_touch(analysis, step, |touch, inputs| {
            let demand = demands::demand(analysis, step, touch, inputs);
            for site in touch.sites.iter() {
                let need = &mut needs[site];
                if need.stages.is_empty() {
                    touched.push((touch.resource, site));
                    (need.consumes, need.may_overlap) = (touch.consumes, true);
                }
                need.may_overlap &=
                    touch.may_overlap && lets_overlap(analysis.capabilities, touch.access);
                need.stages |= demand.stages;
                need.access |= demand.access;
                need.layouts[touch.plane()] = Some(demand.layout);
                if half_sampled == Some(touch.resource) {
                    need.layouts[1 - touch.plane()].get_or_insert(Layout::READ_ONLY_OPTIMAL);
                }
            }
        });
        let queue = analysis.queue_of(step);
        // Only a semaphore keeps side effects in order across the queues.
        if step.passes().any(|pass| analysis.declaration[pass].side_effects) {
            let earlier = last_side_effects.replace((queue, index + 1));
            tracker.ordering.waits[index + 1] = earlier.filter(|e| e.0 != queue).map(|e| e.1);
        }
        // What the step must wait for anyway decides whether sharing gains anything.
        touched.retain(|&(resource, site)| {
            let postponed = tracker.can_share(resource, site, &needs[site], queue);
            if !postponed {
                tracker.meet(resource, site, std::mem::take(&mut needs[site]), index + 1, queue);
            }
            postponed
        });
        let waited = tracker.waited[queue as usize].max(tracker.ordering.waits[index + 1]);
        for (resource, site) in touched.drain(..) {
            let (need, own) = (std::mem::take(&mut needs[site]), &tracker.sites[site]);
            if own.beside.is_some() || waited < Some(own.moment) {
                resources[resource.index()].shared = true;
                tracker.share(site, need, index + 1, queue);
            } else {
                tracker.meet(resource, site, need, index + 1, queue);
            }
        }
        tracker.waited[queue as usize] = waited.max(tracker.ordering.waits[index + 1]);
    }
    for resource in analysis.declaration.resources() {
        match analysis.declaration[resource].import() {
            Some(import) => {
                resources[resource.index()].end =
                    Some(tracker.leave(resource, import, steps.len() + 1));
            }
            None => tracker.note_unfinished(resource),
        }
    }
    for barrier in &mut tracker.ordering.barriers {
        if let Kind::Transfer(last_use) = barrier.kind
            && resources[barrier.resource.index()].shared
        {
            barrier.kind = Kind::Published(last_use);
        }
    }
    tracker.ordering
}

fn lets_overlap(capabilities: &Capabilities, access: Access) -> bool {
    capabilities.has(Feature::OverlappingWrites)
        && !(capabilities.faults.bound_writes_need_barriers && access.slot().is_some())
}

impl<'a> Tracker<'a> {
    fn new(analysis: &'a Analysis<'a>, steps: usize) -> Self {
        let Analysis { declaration, touches, .. } = analysis;
        let mut sites = Vec::with_capacity(touches.site_count());
        for resource in declaration.resources() {
            let (start, visible) = match declaration[resource].import() {
                Some(import) if import.start.stages.is_empty() => {
                    (State { access: Accesses::NONE, ..import.start }, Visible::Everywhere)
                }
                Some(import) => (import.start, Visible::ToReaders),
                None => (State::UNUSED, Visible::Fresh),
            };
            let layout = declaration[resource].image().map_or(Layout::UNDEFINED, |_| start.layout);
            let State { stages, access, .. } = start;
            let site = Site {
                layouts: [layout; 2],
                stages,
                access,
                visible,
                queue: Queue::Graphics,
                moment: 0,
                earlier: None,
                beside: None,
                may_overlap: false,
            };
            sites.resize(touches.sites_of(resource).end, site);
        }
        let ordering = Ordering {
            barriers: Vec::with_capacity(touches.all.len()),
            waits: vec![None; steps + 2],
            unfinished: vec![Default::default(); declaration.resources.len()],
        };
        Self { analysis, sites, ordering, waited: [None; 2] }
    }

    /// Whether `need` only reads, as the other queue is doing. Imports belong to one queue at a time.
    fn can_share(&self, resource: ResourceIndex, index: usize, need: &Need, queue: Queue) -> bool {
        let (site, declared) = (&self.sites[index], &self.analysis.declaration[resource]);
        let keeps_layouts = || {
            let mut layouts = need.layouts.iter().zip(site.layouts);
            declared.image().is_none() || layouts.all(|(new, old)| new.is_none_or(|new| new == old))
        };
        site.queue != queue
            && (site.earlier.is_some() || site.beside.is_some())
            && declared.origin == Origin::Transient
            && !(site.access | need.access).intersects(WRITES)
            && keeps_layouts()
    }

    /// Lets `queue` read a site beside the other queue. It waits only for the barrier before those reads.
    fn share(&mut self, index: usize, need: Need, moment: Moment, queue: Queue) {
        let site = self.sites[index];
        if let (Visible::Through(barrier), Some(earlier)) = (site.visible, site.earlier) {
            let barrier = &mut self.ordering.barriers[barrier as usize];
            // A transfer from this queue will be published here.
            if barrier.kind == Kind::Plain {
                barrier.kind = Kind::Published(earlier);
                self.wait(moment, earlier);
            }
        }
        self.sites[index] = Site {
            stages: need.stages | site.beside.map_or(Stages::NONE, |(own, _)| own),
            access: need.access,
            visible: Visible::Everywhere,
            queue,
            moment,
            earlier: None,
            beside: Some((site.stages, site.moment)),
            ..site
        };
    }

    fn wait(&mut self, moment: Moment, earlier: Moment) {
        self.ordering.waits[moment] = self.ordering.waits[moment].max(Some(earlier));
    }

    /// Makes `need` safe at `moment`, and notes its accesses.
    fn meet(
        &mut self,
        resource: ResourceIndex,
        index: usize,
        need: Need,
        moment: Moment,
        queue: Queue,
    ) {
        let declared = &self.analysis.declaration[resource];
        let site = self.sites[index];
        // An aspect that the step does not use follows the other, so one barrier serves both.
        let new = match (declared.image(), need.layouts) {
            (Some(_), [Some(first), Some(stencil)]) => [first, stencil],
            (Some(_), [Some(layout), None] | [None, Some(layout)]) => [layout; 2],
            _ => site.layouts,
        };
        let mut barrier = SiteBarrier {
            before: moment,
            resource,
            range: self.range_of(resource, index),
            dependency: Dependency {
                src_stages: site.stages,
                src_access: site.access & WRITES,
                dst_stages: need.stages,
                dst_access: need.access,
            },
            old: site.layouts,
            new,
            kind: Kind::Plain,
        };
        let mut next = Site {
            layouts: new,
            stages: need.stages,
            access: need.access,
            queue,
            moment,
            may_overlap: need.may_overlap,
            ..site
        };

        let conflicts =
            new != site.layouts || need.exclusive || (site.access | need.access).intersects(WRITES);
        let mut earlier = Some(site.moment);
        let needed = if site.visible == Visible::Fresh {
            (barrier.kind, earlier) = (Kind::FirstUse, None);
            true
        } else if let Some((_, beside)) = site.beside.filter(|_| conflicts) {
            // It follows this queue's reads, and chains to the semaphore after the other's.
            self.wait(moment, if site.queue == queue { beside } else { site.moment });
            (barrier.dependency.src_stages, next.beside, earlier) =
                (Stages::ALL_COMMANDS, None, None);
            true
        } else if site.queue != queue {
            self.wait(moment, site.moment);
            (next.visible, next.earlier) = (Visible::Everywhere, None);
            let needed = self.change_queue(&mut barrier, &site, need.consumes);
            earlier = earlier.filter(|_| barrier.kind != Kind::Plain);
            needed
        } else if conflicts && !(site.may_overlap && need.may_overlap && new == site.layouts) {
            new != site.layouts || !site.stages.is_empty()
        } else {
            next.stages |= site.stages;
            next.access |= site.access;
            (barrier.dependency.dst_stages, barrier.dependency.dst_access) =
                (next.stages, next.access);
            self.add_reader(&site, &need)
        };
        if needed {
            (next.visible, next.earlier) =
                (Visible::Through(self.ordering.barriers.len() as u32), earlier);
            self.ordering.barriers.push(barrier);
        }
        self.sites[index] = next;
    }

    /// Returns whether a barrier is needed beside the semaphore, which orders all memory.
    fn change_queue(&self, barrier: &mut SiteBarrier, site: &Site, consumes: bool) -> bool {
        let declared = &self.analysis.declaration[barrier.resource];

        let empty = declared.image().is_some() && site.layouts[0] == Layout::UNDEFINED;
        let two_aspects = barrier.range.aspects.as_raw().count_ones() > 1;
        if !empty && (consumes || two_aspects) {
            barrier.kind = Kind::Transfer(site.moment);
            return true;
        }
        barrier.old = [Layout::UNDEFINED; 2];
        (barrier.dependency.src_stages, barrier.dependency.src_access) =
            (Stages::ALL_COMMANDS, Accesses::NONE);
        barrier.old != barrier.new
    }

    /// Shows the last write to one more reader. Returns whether that takes a barrier of its own.
    fn add_reader(&mut self, site: &Site, need: &Need) -> bool {
        match site.visible {
            Visible::Through(barrier) => {
                let dependency = &mut self.ordering.barriers[barrier as usize].dependency;
                dependency.dst_stages |= need.stages;
                dependency.dst_access |= need.access;
                false
            }
            Visible::ToReaders => {
                !(site.stages.contains(need.stages) || site.stages.contains(Stages::ALL_COMMANDS))
                    || !(site.access.contains(need.access)
                        || site.access.contains(Accesses::MEMORY_READ))
            }
            Visible::Fresh | Visible::Everywhere => false,
        }
    }

    /// Brings an import back to the graphics queue in one state, and returns that state.
    fn leave(&mut self, resource: ResourceIndex, import: &Import, end: Moment) -> State {
        let indices = self.analysis.touches.sites_of(resource);
        if let Some(state) = import.end {
            indices.for_each(|index| self.export(resource, index, state, end));
            return state;
        }
        let last = *self.sites[indices.clone()]
            .iter()
            .max_by_key(|site| site.moment)
            .expect("a resource has a site");
        if last.moment == 0 {
            return import.start;
        }
        let layout = last.layouts[0];
        let need = Need {
            stages: last.stages,
            layouts: [Some(layout); 2],
            consumes: true,
            ..Need::default()
        };
        let mut states = indices.map(|index| {
            let site = self.sites[index];
            if site.layouts != [layout; 2] || site.queue != Queue::Graphics {
                self.meet(resource, index, need, end, Queue::Graphics);
            }
            State::new(layout, self.sites[index].stages, self.sites[index].access)
        });
        let first = states.next().unwrap_or(import.start);
        // Sites in different states are described as written, which costs at most one barrier.
        states.fold(first, |all, one| match all == one {
            true => all,
            false => State::new(layout, all.stages | one.stages, Accesses::MEMORY_WRITE),
        })
    }

    fn export(&mut self, resource: ResourceIndex, index: usize, state: State, end: Moment) {
        let (stages, access) = match state.stages.is_empty() {
            true => (Stages::ALL_COMMANDS, Accesses::MEMORY_READ | Accesses::MEMORY_WRITE),
            false => (state.stages, state.access),
        };
        // The host will wait for `stages` alone, so any other reader counts as a hazard.
        let exclusive = !stages.contains(self.sites[index].stages);
        let need = Need {
            stages,
            access,
            layouts: [Some(state.layout); 2],
            consumes: true,
            exclusive,
            may_overlap: false,
        };
        self.meet(resource, index, need, end, Queue::Graphics);
    }

    fn note_unfinished(&mut self, resource: ResourceIndex) {
        for site in &self.sites[self.analysis.touches.sites_of(resource)] {
            let (both, own) =
                (&mut self.ordering.unfinished[resource.index()], site.queue as usize);
            both[own].stages |= site.stages;
            both[own].writes |= site.access & WRITES;
            both[1 - own].stages |= site.beside.map_or(Stages::NONE, |(stages, _)| stages);
        }
    }

    fn range_of(&self, resource: ResourceIndex, site: usize) -> Subresources {
        let whole = self.analysis.declaration[resource].whole();
        let within = (site - self.analysis.touches.sites_of(resource).start) as u32;
        let (first_mip, first_layer) = (within / whole.layers, within % whole.layers);
        Subresources { first_mip, first_layer, mips: 1, layers: 1, ..whole }
    }
}

impl SiteBarrier {
    /// The aspects with their layouts: both together, unless their layouts differ.
    pub fn by_aspect(&self) -> impl Iterator<Item = (Subresources, Layout, Layout)> {
        let differ = (self.old[0], self.new[0]) != (self.old[1], self.new[1]);
        let aspects = match differ {
            true => [Some(vk::ImageAspectFlags::DEPTH), Some(vk::ImageAspectFlags::STENCIL)],
            false => [Some(self.range.aspects), None],
        };
        (0..2).filter_map(move |plane| {
            Some((self.range.with_aspects(aspects[plane]?), self.old[plane], self.new[plane]))
        })
    }
}
