//! The uses that only expressive frames have: feedback, slices, other formats and zero fills.

use framefuse::plan::Access;
use framefuse::vk::{Format, ImageAspectFlags as Aspects};

use super::{Defined, Generator};
use crate::random::frame::{Call, Canvas, Cell, Origin, Use, View};
use crate::random::program::{Program, Route, Slot};
use crate::random::texels::Texels;

impl Generator<'_> {
    /// Whether the pass may draw to `view` in this way although `other` overlaps it.
    pub(super) fn feeds_back(&self, view: &View, access: Access, other: &Use) -> bool {
        self.blends
            && matches!(access, Access::Color(_) | Access::DepthWrite)
            && matches!(other.access, Access::Input(_))
            && other.view.with_aspects(view.aspects) == *view
    }

    /// Whether the pass may both sample `view` and read it as a storage image.
    pub(super) fn may_entangle(&self, view: &View, access: Access) -> bool {
        let is_read = |access| matches!(access, Access::Sampled(..) | Access::StorageRead(_));
        let mut others = self.uses.iter().filter(|other| other.view.resource == view.resource);
        self.recipe.expressive && is_read(access) && others.all(|other| is_read(other.access))
    }

    pub(super) fn has_feedback(&self) -> bool {
        let is_input = |used: &&Use| matches!(used.access, Access::Input(_));
        self.uses.iter().filter(is_input).any(|input| {
            self.uses.iter().any(|own| own.access.writes() && own.view.overlaps(&input.view))
        })
    }

    /// An input of the pass that it can also draw to.
    pub(super) fn own_input(&self, program: &Program, canvas: Canvas, to: Texels) -> Option<View> {
        let mut slots = program.slots.iter().zip(&self.uses).filter(|_| self.blends);
        let found = slots.find(|(slot, used)| {
            matches!(**slot, Slot::Input { texels, samples, .. }
                if (texels, samples) == (to, canvas.samples))
                && self.may_use(&used.view, Access::Color(0))
        });
        found.map(|(_, used)| used.view.clone())
    }

    /// Slices of a volume to draw to.
    pub(super) fn slices(&mut self, canvas: Canvas, texels: Texels) -> Option<View> {
        if canvas.samples > 1 || texels != Texels::Uint || !self.novel(12) {
            return None;
        }
        let whole = self.reuse(80, Access::Color(0), |resource, view| {
            resource.is_volume()
                && resource.size(0) == canvas.size
                && view.layers.end >= canvas.layers
        });
        let whole = whole.unwrap_or_else(|| {
            let mut desc = self.volume();
            desc.extent = [canvas.size[0], canvas.size[1], 1];
            self.new_image(desc.with_layers(desc.layers.max(canvas.layers)))
        });
        let first = self.rng.u32(..=whole.layers.end - canvas.layers);
        Some(View { layers: first..first + canvas.layers, ..whole })
    }

    /// Gives each slot's use the format that its shader needs.
    pub(super) fn name_formats(&mut self, program: &Program) {
        for (binding, (slot, used)) in (0..).zip(program.slots.iter().zip(&mut self.uses)) {
            let resource = &self.resources[used.view.resource];
            used.format = match *slot {
                Slot::Input { texels, .. }
                | Slot::Sampled(texels)
                | Slot::Output { texels, .. } => {
                    resource.desc.view_format.filter(|_| resource.texels(&used.view) != texels)
                }
                _ => matches!(program.route(binding), Route::UniformTexels | Route::StorageTexels)
                    .then_some(Format::R32_UINT),
            };
        }
    }

    /// All of an import, for a bind group.
    pub(super) fn grouped(&mut self, texels: Texels) -> Option<View> {
        let resources = self.resources.iter().enumerate();
        let fit = resources.map(|(index, own)| (own, own.whole(index))).filter(|(own, whole)| {
            matches!(own.origin, Origin::Imported { .. })
                && !own.is_buffer
                && !own.is_volume()
                && whole.aspects == Aspects::COLOR
                && own.shows(whole, texels)
                && self.is_defined(whole, Defined::Wholly)
                && self.may_use(whole, Access::UnboundRead)
        });
        let views = Vec::from_iter(fit.map(|(_, whole)| whole));
        self.rng.choice(views)
    }

    /// Whether `view` can be sampled because the engine zeroes the cells that nothing has written.
    /// An import would be zeroed only in its first run.
    pub(super) fn is_zero_filled(&self, view: &View) -> bool {
        let is_whole = |cell: Cell| self.is_defined(&cell.view(), Defined::Wholly);
        self.recipe.expressive
            && self.resources[view.resource].origin == Origin::Transient
            && view.cells().any(is_whole)
            && view.cells().all(|cell| is_whole(cell) || !self.touched.contains(&cell))
    }

    /// Notes what a finished pass writes, and returns the cells that are zeroed for it.
    pub(super) fn note_touched(&mut self, uses: &[Use]) -> Vec<Cell> {
        let reads = uses.iter().filter(|used| matches!(used.access, Access::Sampled(..)));
        let mut zeroed = Vec::from_iter(reads.flat_map(|used| used.view.cells()));
        zeroed.retain(|&cell| {
            self.resources[cell.resource].origin == Origin::Transient && self.touched.insert(cell)
        });
        self.define(zeroed.iter().copied(), Defined::Wholly);
        let writes = uses.iter().filter(|used| used.access.writes());
        self.touched.extend(writes.flat_map(|used| used.view.cells()));
        zeroed
    }

    /// A draw that may have state of its own.
    pub(super) fn draw(&mut self, canvas: Canvas, covers: bool) -> Call {
        let mut call = Call { counted: self.count(covers), ..self.call(covers) };
        if !covers && self.novel(25) {
            call.viewport = Some(self.rectangle_in(canvas.area.unwrap_or([[0; 2], canvas.size])));
        }
        let uses_stencil = |used: &Use| {
            (used.access == Access::DepthWrite || (used.access == Access::DepthRead && call.tested))
                && used.view.aspects.contains(Aspects::STENCIL)
        };
        if self.uses.iter().any(uses_stencil) && self.novel(40) {
            call.stencil_reference = Some(self.rng.u8(..));
        }
        // The stream checker knows programmable blending by the writes of each draw.
        if self.has_feedback() {
            call.write_masks |= 0x1111;
        }
        call
    }
}
