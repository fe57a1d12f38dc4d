//! Draw lists that are filled while a frame is declared, as only then is the view's shape known.

use std::mem;
use std::sync::{Mutex, OnceLock, PoisonError};

use framefuse::DrawList;

use crate::error::Result;
use crate::gpu::Volume;
use crate::scene::Stamp;

/// A list for each volume that was asked for since the last `rewind`. A frame borrows the lists, so
/// they form a chain that grows without moving them.
#[derive(Debug, Default)]
pub(super) struct Culled {
    lent: OnceLock<(Volume, Selection)>,
    spare: Mutex<Selection>,
    next: OnceLock<Box<Culled>>,
}

impl Culled {
    /// Takes the lists back for reuse, and frees those that nothing asked for.
    pub fn rewind(&mut self) {
        match self.lent.take() {
            Some((_, selection)) => self.spare = Mutex::new(selection),
            None => self.next = OnceLock::new(),
        }
        if let Some(next) = self.next.get_mut() {
            next.rewind();
        }
    }

    pub fn get(
        &self,
        volume: Volume,
        fill: impl Fn(&mut Selection) -> Result<()>,
    ) -> Result<&DrawList> {
        let mut link = self;
        loop {
            let mut spare = link.spare.lock().unwrap_or_else(PoisonError::into_inner);
            match link.lent.get() {
                Some((own, selection)) if *own == volume => return Ok(&selection.draws),
                Some(_) => link = link.next.get_or_init(Box::default),
                None => {
                    fill(&mut spare)?;
                    return Ok(&link.lent.get_or_init(|| (volume, mem::take(&mut spare))).1.draws);
                }
            }
        }
    }
}

/// Some of a sequence of draws.
#[derive(Debug, Default)]
pub(super) struct Selection {
    draws: DrawList,
    /// Whether the list holds each draw of the sequence.
    chosen: Vec<bool>,
    /// `None` unless the list is whole.
    sequence: Option<Stamp>,
    /// The most draws that the list has held.
    room: usize,
}

impl Selection {
    /// Fills the list again, unless the same draws of the same sequence are chosen.
    pub fn choose(
        &mut self,
        sequence: Stamp,
        chosen: impl ExactSizeIterator<Item = bool>,
        push: impl Fn(&mut DrawList, usize) -> Result<()>,
    ) -> Result<()> {
        let count = chosen.len();
        let mut is_same = self.sequence.take() == Some(sequence);
        self.chosen.resize(count, false);
        for (known, now) in self.chosen.iter_mut().zip(chosen) {
            is_same &= mem::replace(known, now) == now;
        }
        if !is_same {
            if count > self.room {
                // Room for all, so that turning the camera never allocates.
                self.draws.clear();
                (0..count).try_for_each(|index| push(&mut self.draws, index))?;
                self.room = count;
            }
            self.draws.clear();
            let mut indices = (0..count).filter(|&index| self.chosen[index]);
            indices.try_for_each(|index| push(&mut self.draws, index))?;
        }
        self.sequence = Some(sequence);
        Ok(())
    }
}
