//! What only GPU-driven frames have: other ways to reach a slot and to launch a draw, sums, and rays.

use fastrand::Rng;
use framefuse::Feature;
use framefuse::plan::Access;

use super::{Defined, Generator, weighted};
use crate::random::frame::{Canvas, Pass, Prior, View, Wall, Work};
use crate::random::program::{Front, Program, Route, Slot, Stage};
use crate::random::texels::Texels;

impl Generator<'_> {
    /// The weight of a choice that needs `feature`.
    pub(super) fn given(&self, feature: Feature, weight: u32) -> u32 {
        weight * u32::from(self.recipe.gpu_driven.is_some_and(|own| own.contains(feature)))
    }

    /// Gives some plain slots another route. `rng` is the program's own.
    pub(super) fn reroute(&self, rng: &mut Rng, program: &mut Program) {
        for binding in 0..program.slots.len() as u32 {
            let (slot, is_volume) = (program.slots[binding as usize], program.is_volume(binding));
            let unbound = match slot {
                _ if program.route(binding) != Route::Plain => continue,
                Slot::Storage { buffer: true, .. } => {
                    (self.given(Feature::BufferAddresses, 6), Route::Address)
                }
                Slot::Sampled(_) if !is_volume => (self.given(Feature::Bindless, 3), Route::Table),
                Slot::Sampled(_) | Slot::Storage { .. } => (0, Route::Plain),
                _ => continue,
            };
            let open = (self.given(Feature::RuntimeArrays, 2), Route::Array { open: true });
            let route = weighted(
                rng,
                &[(1, Route::Plain), (2, Route::Array { open: false }), open, unbound],
            );
            program.routes[binding as usize] = route;
            if matches!(route, Route::Array { .. }) {
                program.volumes |= u32::from(is_volume) << program.slots.len();
                program.slots.push(slot);
                program.routes.push(Route::Element(binding));
            }
        }
        program.traces = self.recipe.runnable && rng.u32(..4) < self.given(Feature::RayQueries, 1);
    }

    pub(super) fn front(&mut self, canvas: Canvas) -> Front {
        if self.recipe.gpu_driven.is_none() || canvas.views != 0 {
            return Front::Vertex;
        }
        let choices = [
            (4, Front::Vertex),
            (self.given(Feature::Tessellation, 1), Front::Tessellation),
            (self.given(Feature::GeometryShaders, 1), Front::Geometry),
            (self.given(Feature::MeshShaders, 2), Front::Mesh),
            (self.given(Feature::MeshShaders, 1), Front::Task),
        ];
        weighted(&mut self.rng, &choices)
    }

    /// One layer of an image, for the table.
    pub(super) fn tabled(&mut self, texels: Texels) -> Option<View> {
        self.find(Access::UnboundRead, Some(texels.aspect()), |this, resource, view| {
            !resource.is_buffer
                && !resource.is_volume()
                && (resource.desc.samples, view.layers.len()) == (1, 1)
                && resource.shows(view, texels)
                && this.is_defined(view, Defined::Wholly)
        })
    }

    /// A pass that adds to a buffer: that of the last pass, if it did the same.
    pub(super) fn sum(&mut self) -> Option<Work> {
        let mut program = Program::new(Stage::Compute, vec![Slot::Sums]);
        let routes = [(1, Route::Plain), (self.given(Feature::BufferAddresses, 3), Route::Address)];
        program.routes = vec![weighted(&mut self.rng, &routes)];
        let access = Access::StorageReadWrite(0);
        let view = self
            .sums
            .clone()
            .or_else(|| self.find_defined(access, None, |own, _| own.is_buffer))?;
        self.add(view, access, Prior::Keep);
        Some(Work::Compute { program, asynchronous: self.chance(25), dispatch: self.call(false) })
    }

    /// The count that an indirect draw may find in its buffer. One that `covers` must draw.
    pub(super) fn count(&mut self, covers: bool) -> Option<u32> {
        let is_indirect = self.uses.iter().any(|used| used.access == Access::Indirect);
        (is_indirect && self.given(Feature::IndirectCount, 1) > 0 && self.chance(70))
            .then(|| u32::from(covers || self.rng.bool()))
    }

    /// Notes what a finished pass adds to, and gives it something to trace.
    pub(super) fn note_gpu_driven(&mut self, pass: &mut Pass) {
        let program = pass.program();
        let sums = program.filter(|own| own.slots == [Slot::Sums]);
        self.sums = sums.map(|_| pass.uses[0].view.clone());
        if program.is_some_and(|own| own.traces) {
            let columns = self.rng.u32(1..4);
            self.wall = Some(match self.wall {
                None => Wall::Built(columns),
                Some(last) => {
                    let kept = (2, Wall::Kept(last.columns()));
                    weighted(
                        &mut self.rng,
                        &[kept, (2, Wall::Updated(columns)), (1, Wall::Built(columns))],
                    )
                }
            });
            pass.wall = self.wall;
        }
    }
}
