//! Keeping work in flight, as the host sees it, and noticing what the host writes meanwhile.
//!
//! The work really ends within its submit. So whatever changes in mapped memory between two submits
//! is the host's doing.

use std::collections::HashMap;
use std::ops::Range;

use ash::vk;

use crate::Submit;

#[derive(Default)]
pub(crate) struct Flight {
    /// The value of each timeline that the host may know of.
    reported: HashMap<vk::Semaphore, u64>,
    unfinished: Vec<Submit>,
    /// The address of each buffer in mapped memory, and what it held when last seen.
    shadows: HashMap<u64, (usize, Vec<u8>)>,
}

impl Flight {
    pub fn reported(&self, timeline: vk::Semaphore) -> u64 {
        self.reported.get(&timeline).copied().unwrap_or(0)
    }

    /// The host has waited for this value, and so for all that its signal waited for.
    pub fn finish(&mut self, timeline: vk::Semaphore, value: u64) {
        self.reported.insert(timeline, value.max(self.reported(timeline)));
        let is_reached = |&(own, at): &(_, u64)| own == timeline && at <= value;
        let ended = self.unfinished.extract_if(.., |own| own.signals.iter().any(is_reached));
        for submit in ended.collect::<Vec<_>>() {
            for (other, value) in submit.waits.into_iter().chain(submit.signals) {
                self.finish(other, value);
            }
        }
    }

    pub fn finish_all(&mut self) {
        let signals = std::mem::take(&mut self.unfinished).into_iter().flat_map(|own| own.signals);
        signals.for_each(|(timeline, value)| self.finish(timeline, value));
    }

    /// Takes in work that has really ended, and what it has written.
    pub fn add(&mut self, submits: impl Iterator<Item = Submit>) {
        self.unfinished.extend(submits);
        self.changes();
    }

    /// # Safety
    /// The bytes stay mapped until the buffer is [forgotten](Self::forget).
    pub unsafe fn watch(&mut self, buffer: u64, address: usize, size: usize) {
        // SAFETY: the caller's promise.
        let bytes = unsafe { std::slice::from_raw_parts(address as *const u8, size) };
        self.shadows.insert(buffer, (address, bytes.to_vec()));
    }

    pub fn forget(&mut self, is_gone: impl Fn(u64, usize) -> bool) {
        self.shadows.retain(|&buffer, &mut (address, _)| !is_gone(buffer, address));
    }

    /// Each buffer that has changed since this was last asked, from the first such byte to the last.
    pub fn changes(&mut self) -> Vec<(u64, Range<u64>)> {
        let changed = self.shadows.iter_mut().filter_map(|(&buffer, (address, shadow))| {
            // SAFETY: promised to `watch`.
            let now = unsafe { std::slice::from_raw_parts(*address as *const u8, shadow.len()) };
            if now == shadow {
                return None;
            }
            let differs = || now.iter().zip(&*shadow).map(|(a, b)| a != b);
            let (first, last) = (differs().position(|is| is)?, differs().rposition(|is| is)?);
            shadow.copy_from_slice(now);
            Some((buffer, first as u64..last as u64 + 1))
        });
        changed.collect()
    }
}
