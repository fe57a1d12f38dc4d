//! Images that carry one frame's result into the next.

use ash::vk;

use super::frame::Frame;
use crate::device::Image;
use crate::error::{Result, require};
use crate::graph::{ClearValue, Graph, ImageDesc, ImageId, State};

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

impl Frame<'_> {
    /// Declares an image that is written in this frame and read in the next.
    ///
    /// The history is invalid in its first frame, after a change of size or format, and after any
    /// submitted frame that did not write it. Asking again for one name gives the same pair.
    ///
    /// ```
    /// # use framefuse::*;
    /// # fn blend<'a>(frame: &mut Frame<'a>, taa: &'a RasterPipeline, lit: ImageId) -> Result<()> {
    /// let history = frame.history("taa", frame.image_desc(lit)?);
    /// let weight: f32 = if history.valid { 0.9 } else { 0.0 };
    /// let pass = frame.raster("taa").input(0, lit).sampled(1, history.previous, Sampler::LINEAR);
    /// pass.color(0, history.current).fullscreen(taa, &weight);
    /// # Ok(()) }
    /// ```
    pub fn history(&mut self, name: &str, desc: ImageDesc) -> History {
        self.try_history(name, desc).unwrap_or_else(|error| {
            self.graph().fail(error.on_resource(name));
            let image = self.image(name, desc);
            History { previous: image, current: image, valid: false }
        })
    }

    fn try_history(&mut self, name: &str, desc: ImageDesc) -> Result<History> {
        let engine = &mut *self.guard.0;
        let pairs = &mut engine.histories.0;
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
            let images =
                [engine.device.create_image(name, desc)?, engine.device.create_image(name, desc)?];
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

        let previous = self.import_image(name, &previous);
        self.graph().extend_last_resource_name(" (previous)");
        if !valid {
            self.transfer("clear history").clear_image(previous, ClearValue::Zero);
        }
        let found = current.state();
        let emptied = State { layout: vk::ImageLayout::UNDEFINED, ..found };
        let current = self.add_image(name, &current.0, Some((found, emptied)));
        Ok(*self.guard.0.histories.0[index].declared.insert(History { previous, current, valid }))
    }
}

impl Histories {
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
