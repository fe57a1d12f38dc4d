//! Making transfers of regions and ranges. Their targets are wholly defined, as they keep the rest.

use framefuse::plan::Access::{TransferRead, TransferWrite};
use framefuse::vk::ImageAspectFlags as Aspects;

use super::Generator;
use crate::random::frame::{Origin, Prior, Rectangle, Resource, View, Work};
use crate::random::parts::Parts;

fn is_flat_color(resource: &Resource, view: &View) -> bool {
    !resource.is_buffer
        && !resource.is_volume()
        && resource.desc.samples == 1
        && view.mips.len() == 1
        && view.aspects == Aspects::COLOR
        && resource.size(view.mips.start)[0] >= 2
}

fn is_buffer(resource: &Resource, _: &View) -> bool {
    resource.is_buffer
}

impl Generator<'_> {
    pub(super) fn parts(&mut self) -> Option<Work> {
        let parts = match self.rng.u32(..9) {
            0..2 => {
                let pairs = self.pairs(is_flat_color, 1)?;
                Parts::Copies(pairs)
            }
            2..4 => {
                let pairs = self.pairs(is_flat_color, 2)?.into_iter();
                Parts::Blits(pairs.map(|pair| (pair, [self.rng.bool(), self.rng.bool()])).collect())
            }
            4..6 => self.packed()?,
            6..8 => {
                let pairs = self.pairs(is_buffer, 1)?.into_iter();
                Parts::Ranges(pairs.map(|[from, to]| [from[0][0], to[0][0], to[1][0]]).collect())
            }
            _ => {
                let view = self.find_defined(TransferWrite, None, is_buffer)?;
                let [[first, _], [count, _]] = self.rectangle_in([[0; 2], self.size_of(&view)]);
                self.add(view, TransferWrite, Prior::Keep);
                Parts::Fill { first, count, value: self.rng.u32(..) }
            }
        };
        Some(Work::Parts(parts))
    }

    fn size_of(&self, view: &View) -> [u32; 2] {
        self.resources[view.resource].size(view.mips.start)
    }

    fn halves(&self, view: &View) -> [Rectangle; 2] {
        let [width, height] = self.size_of(view);
        [0, width / 2].map(|left| [[left, 0], [width / 2, height]])
    }

    pub(super) fn rectangle_in(&mut self, room: Rectangle) -> Rectangle {
        let size = room[1].map(|edge| self.rng.u32(edge.div_ceil(2)..=edge));
        self.place(size, room)
    }

    fn place(&mut self, size: [u32; 2], [corner, room]: Rectangle) -> Rectangle {
        [[0, 1].map(|axis| corner[axis] + self.rng.u32(..=room[axis] - size[axis])), size]
    }

    /// Adds a source and a target that are alike, or the same. Each part grows by up to `zoom`, a whole
    /// number of times so that no pixel's centre falls between two texels.
    fn pairs(
        &mut self,
        fits: fn(&Resource, &View) -> bool,
        zoom: u32,
    ) -> Option<Vec<[Rectangle; 2]>> {
        let from = self.find_defined(TransferRead, None, fits)?;
        let source = self.resources[from.resource];
        self.add(from.clone(), TransferRead, Prior::Keep);
        let is_alike = |own: &Resource, view: &View| {
            fits(own, view)
                && own.desc.format == source.desc.format
                && view.layers.len() == from.layers.len()
        };
        let other = self.chance(80).then(|| self.find_defined(TransferWrite, None, is_alike));
        let is_writable = !matches!(source.origin, Origin::Constant | Origin::Previous);
        let to = other.flatten().or_else(|| is_writable.then(|| from.clone()))?;
        let ([a, b], [c, d]) = (self.halves(&from), self.halves(&to));
        let rooms = if from == to { vec![[a, d]] } else { vec![[a, d], [b, c]] };
        self.add(to, TransferWrite, Prior::Keep);
        let pair = |[source, target]: [Rectangle; 2]| {
            let zooms = target[1].map(|edge| self.rng.u32(1..=zoom.min(edge)));
            let most = [0, 1].map(|axis| source[1][axis].min(target[1][axis] / zooms[axis]));
            let [_, size] = self.rectangle_in([[0; 2], most]);
            let grown = [0, 1].map(|axis| size[axis] * zooms[axis]);
            [self.place(size, source), self.place(grown, target)]
        };
        Some(rooms.into_iter().map(pair).collect())
    }

    fn packed(&mut self) -> Option<Parts> {
        let unpacks = self.rng.bool();
        let (of_buffer, of_image) =
            if unpacks { (TransferRead, TransferWrite) } else { (TransferWrite, TransferRead) };
        let buffer = self.find_defined(of_buffer, None, is_buffer)?;
        let image = self.find_defined(of_image, None, is_flat_color)?;
        let [width, height] = self.size_of(&image);
        let pixel = self.resources[image.resource].bytes(&image) / u64::from(width * height);
        let texel = pixel / image.layers.len() as u64;
        let (room, mut end) = (self.resources[buffer.resource].bytes(&buffer), 0);
        let mut parts = Vec::new();
        for half in self.halves(&image) {
            let part @ [_, [width, height]] = self.rectangle_in(half);
            let offset = end + texel * self.rng.u64(..3);
            end = offset + pixel * u64::from(width * height);
            parts.extend((end <= room).then_some((offset, part)));
        }
        self.add(buffer, of_buffer, Prior::Keep);
        self.add(image, of_image, Prior::Keep);
        self.uses.sort_by_key(|used| used.access.writes());
        (!parts.is_empty()).then_some(Parts::Packed(parts))
    }
}
