//! Attachment indices, and the maps that take each pass's own numbers to them.

use ash::vk;

use super::entries::{Mask, positions};
use super::merge::Merger;
use crate::limits::MAX_COLOR_ATTACHMENTS;
use crate::plan::{Access, InputMode, Maps, PassIndex};

/// The entry at each index of a scope's colour attachment array.
pub(super) struct Indices {
    entries: [Option<u8>; MAX_COLOR_ATTACHMENTS],
    /// The array's length. It reaches every location too, as some drivers drop those past it.
    pub count: u32,
}

impl Indices {
    /// Gives an image the location at which it is first drawn, if that is free, so that maps stay
    /// the identity wherever they can.
    pub fn assign(merger: &Merger<'_>, passes: &[PassIndex]) -> Self {
        let mut indices = Self { entries: [None; MAX_COLOR_ATTACHMENTS], count: 0 };
        let mut left = merger.masks.attached & merger.masks.color;
        for entry in positions(left) {
            if let Some(index) = merger.entries[entry].pinned {
                indices.claim(&mut left, entry, index);
            }
        }
        for touch in passes.iter().flat_map(|&pass| merger.analysis.touches.of(pass)) {
            if let (Some(location), Some(entry)) = (touch.access.location(), merger.find(touch)) {
                indices.count = indices.count.max(location + 1);
                indices.claim(&mut left, entry, location);
            }
        }
        for entry in positions(left) {
            (0..MAX_COLOR_ATTACHMENTS as u32)
                .for_each(|index| indices.claim(&mut left, entry, index));
        }
        indices
    }

    /// Does nothing if the entry has an index already, or the index an entry.
    fn claim(&mut self, left: &mut Mask, entry: usize, index: u32) {
        if *left & 1 << entry != 0 && self.entries[index as usize].is_none() {
            self.entries[index as usize] = Some(entry as u8);
            self.count = self.count.max(index + 1);
            *left &= !(1 << entry);
        }
    }

    pub fn of(&self, entry: usize) -> Option<u32> {
        self.entries.iter().position(|&at| at == Some(entry as u8)).map(|index| index as u32)
    }
}

/// The maps for `pass`: the current ones wherever they fit, so that fewer commands are recorded.
pub(super) fn for_pass(
    merger: &Merger<'_>,
    indices: &Indices,
    pass: PassIndex,
    inputs: InputMode,
    current: &Maps,
) -> Maps {
    let mut maps = *current;
    let mut wanted =
        Maps { inputs: [vk::ATTACHMENT_UNUSED; MAX_COLOR_ATTACHMENTS], ..Maps::IDENTITY };
    let mut inputs_fit = true;
    for touch in merger.analysis.touches.of(pass) {
        let index = || merger.find(touch).and_then(|entry| indices.of(entry)).map(|i| i as usize);
        match touch.access {
            Access::Color(location) | Access::Coverage(location) => {
                let holder = maps.locations.iter().position(|&held| held == location);
                if let (Some(index), Some(holder)) = (index(), holder) {
                    maps.locations.swap(index, holder);
                }
            }
            Access::Input(input) if inputs == InputMode::Local => match index() {
                Some(index) => {
                    wanted.inputs[index] = input;
                    inputs_fit &= current.inputs[index] == input;
                }
                None if touch.range.aspects == vk::ImageAspectFlags::DEPTH => {
                    wanted.depth_input = Some(input);
                    inputs_fit &= current.depth_input == Some(input);
                }
                None => {
                    wanted.stencil_input = Some(input);
                    inputs_fit &= current.stencil_input == Some(input);
                }
            },
            _ => {}
        }
    }
    if inputs_fit { maps } else { Maps { locations: maps.locations, ..wanted } }
}
