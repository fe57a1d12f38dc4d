//! Images that carry one frame's result into the next.

use ash::vk;

use super::open::OpenFrame;
use crate::error::{Result, require};
use crate::graph::{ClearValue, Graph, ImageDesc, ImageId, State};
use crate::resource::{Device, Image};

/// A pair of images that swap roles with each submitted frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct History {
    /// What the last frame wrote to `current`. It is all zero if that is not `valid`.
    pub previous: ImageId,
    /// What the next frame will get as `previous`. It holds nothing yet.
    pub current: ImageId,
    /// Whether the last submitted frame wrote a history of this name and description.
    pub valid: bool,
}

struct Pair {
    name: String,
    /// Previous, then current.
    images: [Image; 2],
    valid: bool,
    /// Whether a submitted frame has used it.
    established: bool,
    /// Set while the open frame uses it.
    declared: Option<History>,
    written: bool,
}

/// A pair lives as long as each submitted frame declares it.
#[derive(Default)]
pub(super) struct Histories(Vec<Pair>);

impl Histories {
    pub fn declare(
        &mut self,
        device: &Device,
        open: &mut OpenFrame,
        name: &str,
        desc: ImageDesc,
    ) -> Result<History> {
        let pairs = &mut self.0;
        if let Some((pair, history)) =
            pairs.iter().find_map(|p| Some((p, p.declared.filter(|_| p.name == name)?)))
        {
            require(
                *pair.images[0].desc() == desc,
                "two histories of one frame need different names",
            )?;
            return Ok(history);
        }
        let known =
            pairs.iter().position(|pair| pair.name == name && *pair.images[0].desc() == desc);
        if known.is_none() {
            let images = [device.create_image(name, desc)?, device.create_image(name, desc)?];
            let name = name.to_owned();
            pairs.push(Pair {
                name,
                images,
                valid: false,
                established: false,
                declared: None,
                written: false,
            });
        }
        let index = known.unwrap_or(pairs.len() - 1);
        let ([previous, current], valid) = (pairs[index].images.clone(), pairs[index].valid);

        let state = previous.state();
        let previous = open.import_image(&device.gpu, name, &previous.0, Some((state, state)));
        open.graph.extend_last_resource_name(" (previous)");
        if !valid {
            open.graph.transfer("clear history").clear_image(previous, ClearValue::Zero);
        }
        let found = current.state();
        let emptied = State { layout: vk::ImageLayout::UNDEFINED, ..found };
        let current = open.import_image(&device.gpu, name, &current.0, Some((found, emptied)));
        Ok(*self.0[index].declared.insert(History { previous, current, valid }))
    }

    pub fn note_writes(&mut self, graph: &Graph) {
        for pair in &mut self.0 {
            let current = pair.declared.and_then(|history| graph.resolve(history.current.0).ok());
            let writes = |current| {
                graph.declaration.uses.iter().any(|u| u.resource == current && u.access.writes())
            };
            pair.written = current.is_some_and(writes);
        }
    }

    /// For when the images' contents can no longer be trusted.
    pub fn forget(&mut self) {
        self.0.clear();
    }

    pub fn close(&mut self, submitted: bool) {
        self.0.retain_mut(|pair| {
            let declared = pair.declared.take().is_some();
            if submitted {
                pair.images.reverse();
                (pair.valid, pair.established) = (pair.written, declared);
            }
            pair.established
        });
    }
}
