//! The texels of every resource of a frame, on the CPU.

use std::collections::BTreeMap;

use framefuse::vk::ImageAspectFlags as Aspects;

use super::frame::{Cell, RandomFrame, View};
use super::texels::{self, Texel};

pub(super) struct Contents<'a> {
    pub frame: &'a RandomFrame,
    /// Row after row, with the samples of a pixel side by side.
    cells: BTreeMap<Cell, Vec<Texel>>,
}

impl<'a> Contents<'a> {
    /// Noise everywhere: what imports are filled with, and what undefined contents stand for.
    pub fn initial(frame: &'a RandomFrame) -> Self {
        let mut rng = fastrand::Rng::with_seed(frame.seed);
        let mut cells = BTreeMap::new();
        for (index, resource) in frame.resources.iter().enumerate() {
            for cell in resource.whole(index).cells() {
                let bits = if cell.aspect == Aspects::DEPTH { 0x7e } else { 0xff };
                let mut noise = || [(); 4].map(|()| rng.u32(..) & bits);
                let texel = |_| texels::stored(resource.desc.format, cell.aspect, noise());
                cells.insert(cell, (0..resource.samples_in(cell.mip)).map(texel).collect());
            }
        }
        Self { frame, cells }
    }

    pub fn all(&self, cell: Cell) -> &[Texel] {
        &self.cells[&cell]
    }

    pub fn all_mut(&mut self, cell: Cell) -> &mut [Texel] {
        self.cells.get_mut(&cell).expect("every cell has contents")
    }

    pub fn size(&self, cell: Cell) -> [u32; 2] {
        self.frame.resources[cell.resource].size(cell.mip)
    }

    pub fn get(&self, cell: Cell, pixel: [u32; 2], sample: u32) -> Texel {
        self.all(cell)[self.position(cell, pixel, sample)]
    }

    pub fn set(&mut self, cell: Cell, pixel: [u32; 2], sample: u32, texel: Texel) {
        let format = self.frame.resources[cell.resource].desc.format;
        let position = self.position(cell, pixel, sample);
        self.all_mut(cell)[position] = texels::stored(format, cell.aspect, texel);
    }

    fn position(&self, cell: Cell, [x, y]: [u32; 2], sample: u32) -> usize {
        let samples = self.frame.resources[cell.resource].desc.samples;
        ((y * self.size(cell)[0] + x) * samples + sample) as usize
    }

    /// The bytes that a copy to a buffer gives.
    pub fn pack(&self, view: &View) -> Vec<u8> {
        let format = self.frame.resources[view.resource].desc.format;
        view.cells().flat_map(|cell| texels::pack(format, cell.aspect, self.all(cell))).collect()
    }

    /// Fills a buffer, or a view of a colour image, from the start of `bytes`.
    pub fn unpack(&mut self, view: &View, bytes: &[u8]) {
        let format = self.frame.resources[view.resource].desc.format;
        let mut texels = texels::unpack_color(format, bytes).into_iter();
        for cell in view.cells() {
            self.all_mut(cell).fill_with(|| texels.next().expect("the bytes cover the view"));
        }
    }
}
