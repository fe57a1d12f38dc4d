//! Lists of draws that outlive a frame, grouped by state where their order is free.

use std::ops::Range;
use std::sync::{PoisonError, RwLock, RwLockReadGuard};

use foldhash::HashMap;

use super::call::{Call, Draw};
use super::state::{DrawState, Slice, Source};
use crate::graph::declaration::span;
use crate::opaque::opaque_debug;
use crate::pipeline::RasterPipeline;
use crate::resource::{BindGroup, StaticBuffer};

pub(crate) type OwnedState = DrawState<RasterPipeline, BindGroup, StaticBuffer>;
/// Each object stands as its address, which is unique while the list holds the object.
type StateKey = DrawState<usize, usize, usize>;

/// Whether the draws of a list, or of a layer within it, may run in another order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DrawOrder {
    /// They run in the order pushed.
    #[default]
    Kept,
    /// The picture does not depend on their order, so they are grouped by state: pipeline first,
    /// then coverage target, write masks, bind groups and buffers. Equal draws keep their order.
    Free,
}

#[derive(Clone, Copy)]
pub(crate) struct Item {
    pub state: u32,
    pub push: (u32, u32),
    pub call: Call,
}

struct UsedPipeline {
    /// The position of the first state that has it.
    first_state: u32,
    /// Whether any other has other masks, or another coverage target.
    masks_vary: bool,
}

struct Layer {
    order: DrawOrder,
    first_item: usize,
    first_state: usize,
}

/// The order in which draws run, with the scratch space for finding it.
#[derive(Default)]
pub(crate) struct Sorted {
    /// As long as the list if it is up to date.
    pub items: Vec<Item>,
    states: Vec<u32>,
    starts: Vec<usize>,
}

/// Draws for [`PassBuilder::draws`](crate::PassBuilder::draws). The list keeps their pipelines,
/// groups and static buffers alive, and can be drawn in any number of passes and frames.
///
/// Clearing it keeps its memory, so refilling it each frame allocates nothing.
#[derive(Default)]
pub struct DrawList {
    pub(crate) items: Vec<Item>,
    pub(crate) states: Vec<OwnedState>,
    pushes: Vec<u8>,
    layers: Vec<Layer>,
    /// From a layer and a state to its position in `states`.
    interned: HashMap<(usize, StateKey), u32>,
    last: Option<(StateKey, u32)>,
    pipelines: Vec<UsedPipeline>,
    /// Positions in `pipelines`: by address, and for each of `states`.
    seen_pipelines: HashMap<usize, u32>,
    pipeline_of: Vec<u32>,
    sorted: RwLock<Sorted>,
}

opaque_debug!(DrawList);

impl DrawList {
    /// An empty list, whose first layer has this order.
    pub fn new(order: DrawOrder) -> Self {
        let mut list = Self::default();
        list.begin_layer(order);
        list
    }

    /// Starts a layer. All of its draws run after those pushed so far.
    pub fn begin_layer(&mut self, order: DrawOrder) {
        self.layers.push(Layer {
            order,
            first_item: self.items.len(),
            first_state: self.states.len(),
        });
        self.last = None;
    }

    /// Adds a draw, and copies its push constants. Mistakes in it show when it is recorded.
    pub fn push(&mut self, draw: &Draw<'_>) {
        fn address<T>(object: &std::sync::Arc<T>) -> usize {
            std::sync::Arc::as_ptr(object).addr()
        }
        if self.layers.is_empty() {
            self.begin_layer(DrawOrder::Kept);
        }
        let key = draw.state.map(|p| address(&p.0), |g| address(&g.0), |b| address(&b.0));
        let state = match &self.last {
            Some((last, state)) if *last == key => *state,
            _ => self.intern(key, draw),
        };
        let start = self.pushes.len() as u32;
        self.pushes.extend_from_slice(draw.push);
        self.items.push(Item { state, push: (start, self.pushes.len() as u32), call: draw.call });
    }

    fn intern(&mut self, key: StateKey, draw: &Draw<'_>) -> u32 {
        let state = *self.interned.entry((self.layers.len(), key)).or_insert_with(|| {
            let position = self.states.len() as u32;
            self.states.push(draw.state.map(Clone::clone, Clone::clone, Clone::clone));
            let pipeline = *self.seen_pipelines.entry(key.pipeline).or_insert_with(|| {
                self.pipelines.push(UsedPipeline { first_state: position, masks_vary: false });
                self.pipelines.len() as u32 - 1
            });
            self.pipeline_of.push(pipeline);
            let used = &mut self.pipelines[pipeline as usize];
            let first = &self.states[used.first_state as usize];
            used.masks_vary |= (first.masks, first.coverage) != (key.masks, key.coverage);
            position
        });
        self.last = Some((key, state));
        state
    }

    /// Removes every draw and every layer but the first.
    pub fn clear(&mut self) {
        self.items.clear();
        self.states.clear();
        self.pushes.clear();
        self.layers.truncate(1);
        self.interned.clear();
        self.last = None;
        self.pipelines.clear();
        self.seen_pipelines.clear();
        self.pipeline_of.clear();
        self.sorted.get_mut().unwrap_or_else(PoisonError::into_inner).items.clear();
    }

    /// The number of draws.
    pub fn len(&self) -> usize {
        self.items.len()
    }

    /// Whether it has no draws.
    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    pub(crate) fn pipelines(&self) -> impl Iterator<Item = &RasterPipeline> {
        self.pipelines.iter().map(|used| &self.states[used.first_state as usize].pipeline)
    }

    /// Whether the list draws with the pipeline of this state under other masks too.
    #[inline]
    pub(crate) fn masks_vary(&self, state: usize) -> bool {
        self.pipelines[self.pipeline_of[state] as usize].masks_vary
    }

    #[inline]
    pub(crate) fn push_constants(&self, item: &Item) -> &[u8] {
        &self.pushes[span(&(item.push.0..item.push.1))]
    }

    /// The draws grouped by state; `None` if no layer allows that. It sorts once after each change.
    pub(crate) fn sorted(&self) -> Option<RwLockReadGuard<'_, Sorted>> {
        self.layers.iter().find(|layer| layer.order == DrawOrder::Free)?;
        let read = || self.sorted.read().unwrap_or_else(PoisonError::into_inner);
        if read().items.len() != self.items.len() {
            let sorted = &mut *self.sorted.write().unwrap_or_else(PoisonError::into_inner);
            if sorted.items.len() != self.items.len() {
                self.sort(sorted);
            }
        }
        Some(read())
    }

    fn sort(&self, sorted: &mut Sorted) {
        puffin::profile_scope!("sort draws");
        sorted.items.clone_from(&self.items);
        for (position, layer) in
            self.layers.iter().enumerate().filter(|(_, l)| l.order == DrawOrder::Free)
        {
            let next = self.layers.get(position + 1);
            let items = layer.first_item..next.map_or(self.items.len(), |next| next.first_item);
            let states = layer.first_state..next.map_or(self.states.len(), |next| next.first_state);
            self.sort_layer(items, states, sorted);
        }
    }

    /// Sorts the distinct states, and then deals the draws out to them in one stable pass.
    fn sort_layer(&self, items: Range<usize>, states: Range<usize>, sorted: &mut Sorted) {
        let state = |position: &u32| &self.states[*position as usize];
        sorted.states.clear();
        sorted.states.extend(states.start as u32..states.end as u32);
        sorted.states.sort_unstable_by(|a, b| compare(state(a), state(b)).then(a.cmp(b)));
        // Every other run goes backwards, so that it starts with the masks that the last ended with.
        let run = |state: &OwnedState| (state.pipeline.0.program.id, state.coverage);
        let runs = sorted.states.chunk_by_mut(|a, b| run(state(a)) == run(state(b)));
        runs.skip(1).step_by(2).for_each(<[u32]>::reverse);

        sorted.starts.clear();
        sorted.starts.resize(states.len(), 0);
        let own = &self.items[items.clone()];
        own.iter().for_each(|item| sorted.starts[item.state as usize - states.start] += 1);
        let mut next = items.start;
        for &state in &sorted.states {
            next += std::mem::replace(&mut sorted.starts[state as usize - states.start], next);
        }
        for item in own {
            let place = &mut sorted.starts[item.state as usize - states.start];
            sorted.items[*place] = *item;
            *place += 1;
        }
    }
}

/// The costliest change comes first. Ids make the order the same in every run.
fn compare(a: &OwnedState, b: &OwnedState) -> std::cmp::Ordering {
    let buffer = |slice: &Slice<StaticBuffer>| match &slice.0 {
        Source::Static(buffer) => (buffer.0.id, slice.1),
        Source::Frame(_) => (0, slice.1),
    };
    let head = |s: &OwnedState| (s.pipeline.0.program.id, s.coverage, s.masks);
    let groups =
        |s: &OwnedState| s.groups.each_ref().map(|group| group.as_ref().map(|group| group.0.id));
    let buffers = |s: &OwnedState| {
        (
            s.vertices.each_ref().map(|slice| slice.as_ref().map(buffer)),
            s.indices.as_ref().map(|indices| buffer(&indices.0)),
        )
    };
    (head(a).cmp(&head(b)))
        .then_with(|| groups(a).cmp(&groups(b)))
        .then_with(|| buffers(a).cmp(&buffers(b)))
}
