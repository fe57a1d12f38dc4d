//! What each pass records: a draw list, a full-screen triangle or a callback.

use std::sync::Mutex;

use bumpalo::Bump;
use bumpalo::boxed::Box;
use bumpalo::collections::Vec;

use super::encoder::Encoder;
use crate::draw::DrawList;
use crate::error::Result;
use crate::graph::ZeroFills;
use crate::pipeline::RasterPipeline;
use crate::plan::PassIndex;

type Callback<'a> = dyn FnMut(Encoder<'_>) -> Result<()> + Send + 'a;

pub(crate) enum PassBody<'a> {
    /// The pass only clears or resolves, or it is a transfer.
    None,
    Draws(&'a DrawList),
    /// With its push constants.
    Fullscreen(&'a RasterPipeline, &'a [u8]),
    Callback(Mutex<Box<'a, Callback<'a>>>),
}

pub(crate) struct PassBodies<'a> {
    pub arena: &'a Bump,
    /// Indexed by pass. The last passes may have no entry.
    pub by_pass: Vec<'a, PassBody<'a>>,
    /// The pipelines that callbacks have announced.
    pub announced: Vec<'a, (PassIndex, &'a RasterPipeline)>,
    /// The draws of all lists together.
    pub listed_draws: usize,
}

impl<'a> PassBodies<'a> {
    pub fn new(arena: &'a Bump, expected_passes: usize) -> Self {
        Self {
            arena,
            by_pass: Vec::with_capacity_in(expected_passes, arena),
            announced: Vec::new_in(arena),
            listed_draws: 0,
        }
    }

    #[inline]
    pub fn set(&mut self, pass: PassIndex, job: PassBody<'a>) {
        while self.by_pass.len() < pass.index() {
            self.by_pass.push(PassBody::None);
        }
        self.by_pass.truncate(pass.index());
        self.by_pass.push(job);
    }

    /// Moves each body to where its pass is once the clears have been inserted.
    pub fn make_room(&mut self, fills: &ZeroFills) {
        for position in fills.positions().map(PassIndex::index) {
            if position < self.by_pass.len() {
                self.by_pass.insert(position, PassBody::None);
            }
        }
        self.announced.iter_mut().for_each(|(pass, _)| fills.renumber(pass));
    }

    #[inline]
    pub fn set_callback(
        &mut self,
        pass: PassIndex,
        callback: impl FnOnce(Encoder<'_>) -> Result<()> + Send + 'a,
    ) {
        let mut callback = Some(callback);
        let once: &mut Callback<'a> = self.arena.alloc(move |encoder: Encoder<'_>| {
            callback.take().map_or(Ok(()), |call| call(encoder))
        });
        // SAFETY: the value lives in the arena, and only this box will drop it.
        self.set(pass, PassBody::Callback(Mutex::new(unsafe { Box::from_raw(once) })));
    }
}
