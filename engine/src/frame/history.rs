//! Images that carry one frame's result into the next.

use std::sync::{Arc, Mutex};

use ash::vk;
use foldhash::HashMap;

use super::open::OpenFrame;
use crate::error::{Result, require};
use crate::graph::{ClearValue, Graph, ImageDesc, ImageId, State};
use crate::lock::lock;
use crate::opaque::opaque_debug;
use crate::plan::ResourceIndex;
use crate::resource::{Device, Image};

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

/// Holds the images of a history for [`Frame::history_in`](crate::Frame::history_in), which keeps
/// them through frames that do not use it. It starts empty. Clones are the same pair.
#[derive(Clone, Default)]
pub struct HistoryPair(Arc<Mutex<Option<Images>>>);

opaque_debug!(HistoryPair);

/// As the last submitted frame that declared them left them.
#[derive(Clone)]
struct Images {
    previous: Image,
    current: Image,
    valid: bool,
}

impl HistoryPair {
    fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }
}

/// A pair that the open frame uses.
struct Declared {
    pair: HistoryPair,
    images: Images,
    history: History,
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
        desc: ImageDesc,
    ) -> Result<History> {
        if let Some(&position) = self.positions.get(&pair.address()) {
            let Declared { images, history, .. } = &self.declared[position];
            let rule = "two histories of one frame need different names, or different pairs";
            require(*images.current.desc() == desc, rule)?;
            return Ok(*history);
        }
        let kept = lock(&pair.0).clone().filter(|images| *images.current.desc() == desc);
        let create = || device.create_image(name, desc);
        let images = match kept {
            Some(images) => images,
            None => Images { previous: create()?, current: create()?, valid: false },
        };

        let state = images.previous.state();
        let previous =
            open.import_image(&device.gpu, name, &images.previous.0, Some((state, state)));
        open.graph.extend_last_resource_name(" (previous)");
        if !images.valid {
            open.graph.transfer("clear history").clear_image(previous, ClearValue::Zero);
        }
        let found = images.current.state();
        let emptied = State { layout: vk::ImageLayout::UNDEFINED, ..found };
        let current =
            open.import_image(&device.gpu, name, &images.current.0, Some((found, emptied)));

        let history = History { previous, current, valid: images.valid };
        let current = open.graph.resolve(current.0).ok();
        self.positions.insert(pair.address(), self.declared.len());
        self.declared.push(Declared {
            pair: pair.clone(),
            images,
            history,
            current,
            written: false,
        });
        Ok(history)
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
        for Declared { pair, images, written, .. } in self.declared.drain(..).filter(|_| submitted)
        {
            let Images { previous, current, .. } = images;
            *lock(&pair.0) = Some(Images { previous: current, current: previous, valid: written });
        }
        self.named.retain(|_, pair| match submitted {
            true => self.positions.contains_key(&pair.address()),
            false => lock(&pair.0).is_some(),
        });
        self.positions.clear();
    }
}
