//! Making the first use of transient memory wait for whatever was there before.
//!
//! Frames in flight share their transient memory, so before a range's first occupant comes its
//! last one, of the frame before.

use std::collections::BTreeMap;

use ash::vk::PipelineStageFlags2 as Stages;

use super::barriers::{Kind, Ordering, Unfinished};
use super::batches::Queues;
use crate::plan::{Memory, Placement, ResourcePlan, Step};
use crate::sort;

/// What a resource inherits on each queue.
#[derive(Clone, Copy, Default)]
struct Inheritance {
    unfinished: [Unfinished; 2],
    /// Another resource has left writes, which a barrier on this one may not reach.
    foreign_writes: bool,
}

pub(super) fn order_reuse(
    queues: &Queues,
    resources: &[ResourcePlan],
    ordering: &mut Ordering,
    steps: &mut [Step],
) {
    puffin::profile_scope!("aliasing");
    let inherited = inheritances(resources, &ordering.unfinished);
    for barrier in ordering.barriers.iter_mut().filter(|barrier| barrier.kind == Kind::FirstUse) {
        let Inheritance { unfinished, foreign_writes } = inherited[barrier.resource.index()];
        let queue = queues.of[barrier.before] as usize;
        let dependency = &mut barrier.dependency;
        dependency.src_access = unfinished[queue].writes;
        // A semaphore has already ordered the other queue's work, and this chains to it.
        dependency.src_stages = match unfinished[1 - queue].stages.is_empty() {
            true => unfinished[queue].stages,
            false => Stages::ALL_COMMANDS,
        };
        barrier.kind = Kind::Plain;
        if foreign_writes && !dependency.src_access.is_empty() {
            steps[barrier.before - 1].aliasing.get_or_insert_default().include(dependency);
        }
    }
}

fn inheritances(resources: &[ResourcePlan], unfinished: &[[Unfinished; 2]]) -> Vec<Inheritance> {
    let mut inherited = vec![Inheritance::default(); resources.len()];
    let mut placed = Vec::with_capacity(resources.len());
    for (resource, plan) in resources.iter().enumerate() {
        match plan.memory {
            Memory::Heap(placement) => placed.push((plan.steps, resource, placement)),
            _ => inherited[resource].unfinished = unfinished[resource],
        }
    }
    sort::by_key(&mut placed, |&(steps, ..)| steps);

    let mut occupants = Occupants::default();
    for &(_, resource, placement) in &placed {
        occupants.move_in(resource, placement, |_| {});
    }
    for &(_, resource, placement) in &placed {
        let heir = &mut inherited[resource];
        occupants.move_in(resource, placement, |previous| {
            for (all, left) in heir.unfinished.iter_mut().zip(unfinished[previous]) {
                all.stages |= left.stages;
                all.writes |= left.writes;
                heir.foreign_writes |= previous != resource && !left.writes.is_empty();
            }
        });
    }
    inherited
}

/// From a heap and an offset to the end of that range, and the resource that is in it.
#[derive(Default)]
struct Occupants(BTreeMap<(usize, u64), (u64, usize)>);

impl Occupants {
    fn move_in(&mut self, resource: usize, place: Placement, mut evict: impl FnMut(usize)) {
        let (heap, start, end) = (place.heap, place.offset, place.offset + place.bytes);
        if let Some(exact) = self.0.get_mut(&(heap, start)).filter(|range| range.0 == end) {
            return evict(std::mem::replace(&mut exact.1, resource));
        }
        while let Some((&(_, from), &(to, previous))) =
            self.0.range((heap, 0)..(heap, end)).next_back().filter(|(_, (to, _))| *to > start)
        {
            evict(previous);
            self.0.remove(&(heap, from));
            if from < start {
                self.0.insert((heap, from), (start, previous));
            }
            if to > end {
                self.0.insert((heap, end), (to, previous));
            }
        }
        self.0.insert((heap, start), (end, resource));
    }
}
