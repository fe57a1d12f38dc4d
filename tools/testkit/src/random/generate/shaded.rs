//! What raster and compute passes share: descriptors, calls and indirect arguments.

use framefuse::plan::Access;
use framefuse::{ImageDesc, Sampler};

use super::resources::STORAGE;
use super::{Defined, Generator};
use crate::random::frame::{Call, Prior, Resource, Use, View, Work};
use crate::random::program::{Program, Route, Slot, Stage};

impl Generator<'_> {
    pub(super) fn compute(&mut self) -> Option<Work> {
        let program = match self.chance(if self.recipe.gpu_driven.is_some() { 35 } else { 12 }) {
            true => Program::new(Stage::Compute, vec![Slot::Arguments]),
            false => self.program(Stage::Compute),
        };
        let covers = program.slots == [Slot::Arguments] || self.chance(80);
        for binding in 0..program.slots.len() as u32 {
            self.bind(&program, binding, covers)?;
        }
        self.name_formats(&program);
        self.use_arguments(Access::Indirect, 50);
        if covers {
            let written: Vec<_> = self.uses.iter().flat_map(|used| used.view.cells()).collect();
            self.define(written.into_iter(), Defined::Wholly);
        }
        Some(Work::Compute { program, asynchronous: self.rng.bool(), dispatch: self.call(covers) })
    }

    /// Fills a slot that is no attachment. If the pass `covers`, it writes all of what it writes.
    pub(super) fn bind(&mut self, program: &Program, binding: u32, covers: bool) -> Option<()> {
        let (slot, volume) = (program.slots[binding as usize], program.is_volume(binding));
        let storable = |buffer: bool| {
            move |resource: &Resource, view: &View| {
                let desc = resource.desc;
                resource.is_buffer == buffer
                    && resource.is_volume() == volume
                    && (buffer
                        || (desc.format == STORAGE && desc.samples == 1 && view.mips.len() == 1))
            }
        };
        let (access, buffer) = match slot {
            Slot::Sampled(texels)
                if matches!(program.route(binding), Route::Group | Route::Table) =>
            {
                let is_grouped = program.route(binding) == Route::Group;
                let view = if is_grouped { self.grouped(texels) } else { self.tabled(texels) }?;
                self.add(view, Access::UnboundRead, Prior::Keep);
                return Some(());
            }
            Slot::Sampled(texels) => {
                let access = Access::Sampled(binding, Sampler::NEAREST);
                let view = self.find(access, Some(texels.aspect()), |this, resource, view| {
                    !resource.is_buffer
                        && resource.is_volume() == volume
                        && resource.desc.samples == 1
                        && resource.shows(view, texels)
                        && (this.is_defined(view, Defined::Wholly) || this.is_zero_filled(view))
                })?;
                let whole =
                    self.resources[view.resource].whole(view.resource).with_aspects(view.aspects);
                let widens = (self.is_defined(&whole, Defined::Wholly)
                    || self.is_zero_filled(&whole))
                    && self.may_use(&whole, access);
                self.add(if widens { whole } else { view }, access, Prior::Keep);
                return Some(());
            }
            _ if program.route(binding) == Route::UniformTexels => (Access::Texels(binding), true),
            Slot::Uniform | Slot::VertexUniform { .. } => (Access::Uniform(binding), true),
            Slot::Storage { buffer, writes: false, .. } => (Access::StorageRead(binding), buffer),
            Slot::Storage { buffer, reads: true, .. } => {
                (Access::StorageReadWrite(binding), buffer)
            }
            Slot::Storage { buffer, .. } => (Access::StorageWrite(binding), buffer),
            Slot::Arguments => (Access::StorageWrite(binding), true),
            Slot::Input { .. } | Slot::Output { .. } | Slot::Sums => {
                unreachable!("{slot:?} is filled by its pass")
            }
        };
        if !(covers && access == Access::StorageWrite(binding)) {
            let view = self.find_defined(access, None, storable(buffer))?;
            self.add(view, access, Prior::Keep);
            return Some(());
        }
        let view = self.reuse(25, access, storable(buffer)).unwrap_or_else(|| match buffer {
            true => self.new_buffer(0),
            false => {
                let desc =
                    if volume { self.volume() } else { ImageDesc::new(STORAGE, self.size()) };
                self.new_image(desc)
            }
        });
        let prior = if self.rng.bool() { Prior::Overwrite } else { Prior::Keep };
        self.add(view, access, prior);
        Some(())
    }

    pub(super) fn use_arguments(&mut self, access: Access, percent: u32) {
        let newest = self.arguments.last().filter(|view| self.may_use(view, access)).cloned();
        if let Some(view) = newest.filter(|_| self.chance(percent)) {
            self.add(view, access, Prior::Keep);
        }
    }

    pub(super) fn note_arguments(&mut self, work: &Work, uses: &[Use]) {
        if matches!(work, Work::Compute { program, .. } if program.slots == [Slot::Arguments]) {
            self.arguments.push(uses[0].view.clone());
        }
    }

    /// A call that `covers` writes every sample and channel, whatever was there.
    pub(super) fn call(&mut self, covers: bool) -> Call {
        let mut chance = |percent| !covers && self.chance(percent);
        let (holes, tested, blended, masked) = (chance(70), chance(85), chance(60), chance(25));
        let write_masks = if masked { self.rng.u16(..) } else { u16::MAX };
        Call {
            salt: self.rng.u32(..),
            holes,
            depth: self.rng.u8(..) | 1,
            tested,
            blended,
            write_masks,
            viewport: None,
            stencil_reference: None,
            counted: None,
        }
    }
}
