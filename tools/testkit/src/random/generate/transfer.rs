//! Making copies, blits and clears.

use framefuse::plan::Access::{TransferRead, TransferWrite};
use framefuse::vk::ImageAspectFlags as Aspects;
use framefuse::{ImageDesc, ImageKind};

use super::{Defined, Generator, weighted};
use crate::random::frame::{Origin, Pass, Prior, Resource, View, Work};
use crate::random::program::GRID;
use crate::random::texels::{self, Texels};

/// An image that has nothing but this view.
fn shown(resource: &Resource, view: &View) -> ImageDesc {
    let mut desc = ImageDesc::new(resource.desc.format, resource.size(view.mips.start))
        .with_mips(view.mips.len() as u32)
        .with_layers(view.layers.len() as u32)
        .with_samples(resource.desc.samples);
    if resource.is_volume() {
        desc.kind = ImageKind::Volume;
    }
    desc
}

fn words(resource: &Resource, view: &View) -> u32 {
    resource.bytes(view).div_ceil(4) as u32
}

impl Generator<'_> {
    pub(super) fn transfer(&mut self) -> Option<Work> {
        match self.rng.u32(..10) {
            0..2 => Some(self.clearing()),
            2..4 => self.image_copy(),
            4..6 => self.blit(),
            6..8 => self.image_to_buffer(),
            8 => self.buffer_to_image(),
            _ => self.buffer_copy(),
        }
    }

    /// The next run reads all of a history, so a last pass fills it unless others have.
    pub(super) fn complete_history(&mut self) -> Option<Pass> {
        let index = self.resources.iter().position(|own| own.origin == Origin::Current)?;
        let (resource, to) = (self.resources[index], self.resources[index].whole(index));
        if self.is_defined(&to, Defined::Wholly) {
            return None;
        }
        let fits = |own: &Resource, view: &View| {
            !own.is_buffer
                && own.origin != Origin::Previous
                && shown(own, view) == shown(&resource, &to)
        };
        let (work, prior) = match self.source(fits) {
            Some(_) => (Work::Copy, Prior::Keep),
            None => (Work::Clear, self.clear()),
        };
        self.fill(to, prior);
        let uses = std::mem::take(&mut self.uses);
        Some(Pass {
            work,
            uses,
            side_effects: false,
            names_stages: false,
            zeroed: Vec::new(),
            wall: None,
        })
    }

    fn source(&mut self, fits: impl Fn(&Resource, &View) -> bool) -> Option<(Resource, View)> {
        let view = self.find_defined(TransferRead, None, fits)?;
        self.add(view.clone(), TransferRead, Prior::Keep);
        Some((self.resources[view.resource], view))
    }

    fn fill(&mut self, view: View, prior: Prior) {
        self.define(view.cells(), Defined::Wholly);
        self.add(view, TransferWrite, prior);
    }

    fn image_like(&mut self, desc: ImageDesc) -> View {
        let fits =
            |resource: &Resource, view: &View| !resource.is_buffer && shown(resource, view) == desc;
        self.reuse(40, TransferWrite, fits).unwrap_or_else(|| self.new_image(desc))
    }

    fn one_aspect(&mut self, view: &View) -> Aspects {
        self.rng
            .choice(texels::each_aspect(view.aspects).collect::<Vec<_>>())
            .expect("a view has an aspect")
    }

    fn clearing(&mut self) -> Work {
        let mut view = self.reuse(30, TransferWrite, |_, _| true).unwrap_or_else(|| {
            let texels = weighted(
                &mut self.rng,
                &[(2, None), (3, Some(Texels::Uint)), (1, Some(Texels::Depth))],
            );
            let Some(texels) = texels else { return self.new_buffer(0) };
            let desc =
                ImageDesc::new(self.format(texels), self.size()).with_mips(self.rng.u32(1..=3));
            self.new_image(desc)
        });
        if self.chance(30) {
            view.aspects = self.one_aspect(&view);
        }
        let clear = self.clear();
        self.fill(view, clear);
        Work::Clear
    }

    fn image_copy(&mut self) -> Option<Work> {
        let (source, from) = self.source(|resource, _| !resource.is_buffer)?;
        let to = self.image_like(shown(&source, &from));
        let aspects = if self.chance(30) && !self.recipe.cautious {
            self.one_aspect(&from)
        } else {
            from.aspects
        };
        self.uses[0].view.aspects = aspects;
        self.fill(to.with_aspects(aspects), Prior::Keep);
        Some(Work::Copy)
    }

    fn blit(&mut self) -> Option<Work> {
        let (source, from) = self.source(|resource, view| {
            !resource.is_buffer
                && resource.desc.samples == 1
                && !resource.is_volume()
                && view.mips.len() == 1
                && view.aspects == Aspects::COLOR
        })?;
        let (before, after) = (source.size(from.mips.start), self.size());
        let next_mip = View { mips: from.mips.end..from.mips.end + 1, ..from.clone() };
        let to = match next_mip.mips.end <= source.desc.mips {
            true => next_mip,
            false => self.image_like(
                ImageDesc::new(source.desc.format, after).with_layers(from.layers.len() as u32),
            ),
        };
        // Where a pixel's centre falls between two texels, a device may take either.
        let after = self.resources[to.resource].size(to.mips.start);
        let ties = |axis: usize| {
            (0..after[axis]).any(|at| ((2 * at + 1) * before[axis]).is_multiple_of(2 * after[axis]))
        };
        if self.recipe.runnable && (ties(0) || ties(1)) {
            return None;
        }
        self.fill(to, Prior::Keep);
        Some(Work::Blit)
    }

    fn image_to_buffer(&mut self) -> Option<Work> {
        let most = GRID.iter().product::<u32>() * self.recipe.scale().pow(2);
        let (source, mut from) = self.source(|resource, view| {
            let packs = view.mips.len() == 1 || view.aspects == Aspects::COLOR;
            !resource.is_buffer
                && resource.desc.samples == 1
                && packs
                && words(resource, view) <= most
        })?;
        from.aspects = self.one_aspect(&from);
        self.uses[0].view.aspects = from.aspects;
        let to = self.buffer_for(source.bytes(&from))?;
        self.fill(to, Prior::Keep);
        Some(Work::Copy)
    }

    /// A buffer that is wholly defined once this many bytes are copied to it.
    fn buffer_for(&mut self, bytes: u64) -> Option<View> {
        let fits =
            |resource: &Resource, view: &View| resource.is_buffer && resource.bytes(view) >= bytes;
        let to = self
            .reuse(40, TransferWrite, fits)
            .unwrap_or_else(|| self.new_buffer(bytes.div_ceil(4) as u32));
        (self.resources[to.resource].bytes(&to) == bytes || self.is_defined(&to, Defined::Wholly))
            .then_some(to)
    }

    fn buffer_to_image(&mut self) -> Option<Work> {
        let (source, from) = self.source(|resource, _| resource.is_buffer)?;
        let desc = ImageDesc::new(self.format(Texels::Uint), self.size());
        let to = self.image_like(desc);
        (self.resources[to.resource].bytes(&to) <= source.bytes(&from)).then(|| {
            self.fill(to, Prior::Keep);
            Work::Copy
        })
    }

    fn buffer_copy(&mut self) -> Option<Work> {
        let (source, view) = self.source(|resource, _| resource.is_buffer)?;
        let available = words(&source, &view);
        let count = if self.rng.bool() { available } else { self.rng.u32(1..=available) };
        let target = self.buffer_for(u64::from(count) * 4)?;
        let room = words(&self.resources[target.resource], &target);
        self.fill(target, Prior::Keep);
        let [from, to] = [available, room].map(|words| self.rng.u32(..=words - count));
        Some(Work::CopyWords { from, to, count })
    }
}
