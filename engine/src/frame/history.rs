//! Images and buffers that carry one frame's result into the next.

use std::sync::{Arc, Mutex};

use ash::vk;
use foldhash::HashMap;

use super::open::OpenFrame;
use crate::error::{Result, require};
use crate::graph::{BufferId, ClearValue, Graph, Handle, ImageId, State};
use crate::lock::lock;
use crate::opaque::opaque_debug;
use crate::plan::{ResourceIndex, ResourceKind};
use crate::resource::{Buffer, Device, Image};

/// A pair of images that swap roles with each submitted frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct History {
    /// What the last frame wrote to `current`. It is all zero if that is not `valid`.
    pub previous: ImageId,
    /// What the next frame will get as `previous`. It holds nothing yet.
    pub current: ImageId,
    /// Whether the last submitted frame wrote a history of this name and description. For a
    /// [`HistoryPair`], it is the last frame that declared the pair.
    pub valid: bool,
}

/// Like a [`History`], for a pair of buffers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BufferHistory {
    /// What the last frame wrote to `current`. It is all zero if that is not `valid`.
    pub previous: BufferId,
    /// What the next frame will get as `previous`. What it holds now is undefined.
    pub current: BufferId,
    /// As [`History::valid`].
    pub valid: bool,
}

/// Holds the images or buffers of a history for [`Frame::history_in`](crate::Frame::history_in), which keeps
/// them through frames that do not use it. It starts empty. Clones are the same pair.
#[derive(Clone, Default)]
pub struct HistoryPair(Arc<Mutex<Option<Objects>>>);

opaque_debug!(HistoryPair);

#[derive(Clone)]
enum Object {
    Image(Image),
    Buffer(Buffer),
}

/// As the last submitted frame that declared them left them.
#[derive(Clone)]
struct Objects {
    kind: ResourceKind,
    previous: Object,
    current: Object,
    valid: bool,
}

impl Object {
    fn import(
        &self,
        device: &Device,
        open: &mut OpenFrame,
        name: &str,
        is_emptied: bool,
    ) -> Handle {
        match self {
            Self::Image(image) => {
                let found = image.state();
                let layout = if is_emptied { vk::ImageLayout::UNDEFINED } else { found.layout };
                open.import_image(
                    &device.gpu,
                    name,
                    &image.0,
                    Some((found, State { layout, ..found })),
                )
                .0
            }
            Self::Buffer(buffer) => {
                open.import_buffer(&device.gpu, name, &buffer.0, Some(buffer.state())).0
            }
        }
    }
}

impl HistoryPair {
    fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }
}

/// The previous and the current resource, and whether the first is valid.
pub(super) type Handles = ([Handle; 2], bool);

/// A pair that the open frame uses.
struct Declared {
    pair: HistoryPair,
    objects: Objects,
    handles: Handles,
    current: Option<ResourceIndex>,
    written: bool,
}

#[derive(Default)]
pub(super) struct Histories {
    /// The renderer's own pairs. Each lives as long as every submitted frame declares it.
    named: HashMap<String, HistoryPair>,
    /// In the order of their resources.
    declared: Vec<Declared>,
    /// From a pair's address to its position in `declared`.
    positions: HashMap<usize, usize>,
}

impl Histories {
    pub fn named(&mut self, name: &str) -> HistoryPair {
        let known = self.named.get(name).cloned();
        known.unwrap_or_else(|| self.named.entry(name.to_owned()).or_default().clone())
    }

    pub fn declare(
        &mut self,
        device: &Device,
        open: &mut OpenFrame,
        pair: &HistoryPair,
        name: &str,
        kind: ResourceKind,
    ) -> Result<Handles> {
        if let Some(&position) = self.positions.get(&pair.address()) {
            let Declared { objects, handles, .. } = &self.declared[position];
            require(
                objects.kind == kind,
                "two histories of one frame need different names, or different pairs",
            )?;
            return Ok(*handles);
        }
        let kept = lock(&pair.0).clone().filter(|objects| objects.kind == kind);
        let create = || match kind {
            ResourceKind::Image(desc) => device.create_image(name, desc).map(Object::Image),
            ResourceKind::Buffer(bytes) => device.create_buffer(name, bytes).map(Object::Buffer),
            ResourceKind::AccelerationStructure { .. } => unreachable!("there is no such history"),
        };
        let objects = match kept {
            Some(objects) => objects,
            None => Objects { kind, previous: create()?, current: create()?, valid: false },
        };
        let previous = objects.previous.import(device, open, name, false);
        open.graph.extend_last_resource_name(" (previous)");
        match (objects.valid, kind) {
            (true, _) => {}
            (false, ResourceKind::Image(_)) => open
                .graph
                .transfer("clear history")
                .clear_image(ImageId(previous), ClearValue::Zero),
            (false, _) => open.graph.transfer("clear history").fill_buffer(BufferId(previous), 0),
        }
        let handles = ([previous, objects.current.import(device, open, name, true)], objects.valid);
        let current = open.graph.resolve(handles.0[1]).ok();
        self.positions.insert(pair.address(), self.declared.len());
        self.declared.push(Declared {
            pair: pair.clone(),
            objects,
            handles,
            current,
            written: false,
        });
        Ok(handles)
    }

    pub fn note_writes(&mut self, graph: &Graph) {
        if self.declared.is_empty() {
            return;
        }
        for used in graph.declaration.uses.iter().filter(|used| used.access.writes()) {
            let found = self.declared.binary_search_by_key(&Some(used.resource), |own| own.current);
            found.into_iter().for_each(|position| self.declared[position].written = true);
        }
    }

    /// For when the contents of the open frame's histories can no longer be trusted.
    pub fn forget(&mut self) {
        self.named.clear();
        self.declared.drain(..).for_each(|declared| *lock(&declared.pair.0) = None);
    }

    pub fn close(&mut self, submitted: bool) {
        for Declared { pair, objects, written, .. } in self.declared.drain(..).filter(|_| submitted)
        {
            let Objects { kind, previous, current, .. } = objects;
            *lock(&pair.0) =
                Some(Objects { kind, previous: current, current: previous, valid: written });
        }
        self.named.retain(|_, pair| match submitted {
            true => self.positions.contains_key(&pair.address()),
            false => lock(&pair.0).is_some(),
        });
        self.positions.clear();
    }
}
