//! Making raster passes.

use framefuse::ImageDesc;
use framefuse::plan::Access;
use framefuse::vk::{Format, ImageAspectFlags as Aspects, ResolveModeFlags};

use super::{Defined, Generator, weighted};
use crate::random::frame::{Canvas, Cell, Origin, Prior, Resource, Use, View, Work};
use crate::random::program::{Program, Slot, Stage};
use crate::random::texels::{self, Texels};

impl Canvas {
    fn reach(self) -> Defined {
        self.area.map_or(Defined::Wholly, Defined::Within)
    }

    fn fits(self, resource: &Resource, view: &View, samples: u32) -> bool {
        !resource.is_buffer
            && !resource.is_volume()
            && resource.desc.samples == samples
            && (view.mips.len(), view.layers.len()) == (1, self.layers as usize)
            && self.suits(resource.size(view.mips.start))
    }

    fn suits(self, size: [u32; 2]) -> bool {
        size == self.size || (self.is_loose && size[0] >= self.size[0] && size[1] >= self.size[1])
    }

    /// Whether draws reach every layer that a clear would.
    fn draws_every_layer(self) -> bool {
        self.layers == 1 || self.views != 0
    }
}

fn is_attachment(used: &Use) -> bool {
    matches!(
        used.access,
        Access::Color(_) | Access::Coverage(_) | Access::DepthWrite | Access::DepthRead
    )
}

impl Generator<'_> {
    pub(super) fn raster(&mut self) -> Option<Work> {
        let mut canvas =
            self.canvas.filter(|_| self.chance(85)).unwrap_or_else(|| self.new_canvas());
        let program = self.program(Stage::Fragment { samples: canvas.samples });
        let program = Program { front: self.front(canvas), ..program };
        // Both triangles of a draw shade the pixels on their edge, if those have several samples.
        self.blends =
            !self.is_last && (canvas.samples == 1 || !self.recipe.runnable) && self.novel(45);
        let covers = canvas.draws_every_layer() && self.chance(50);
        for (binding, &slot) in (0..).zip(&program.slots) {
            match slot {
                Slot::Input { index, texels, samples } => {
                    self.input(canvas, index, texels, samples)?
                }
                Slot::Output { location, texels } => {
                    self.color(&program, canvas, location, texels, covers)
                }
                _ => self.bind(&program, binding, false)?,
            }
        }
        self.name_formats(&program);
        let reads = self.uses.iter().any(|used| !used.access.writes());
        let stores =
            program.slots.iter().any(|slot| matches!(slot, Slot::Storage { writes: true, .. }));
        let has_color = self.uses.iter().any(is_attachment);
        // Passes that read nothing are usually sure to fit, and would crowd out the others.
        if (!reads && self.written.len() > 1 && self.chance(60)) || (self.is_last && !has_color) {
            return None;
        }
        if self.chance(if has_color || stores { 45 } else { 100 }) {
            self.depth_and_stencil(canvas, covers);
        }
        if !self.uses.iter().any(|used| used.access.writes()) {
            return None;
        }
        if canvas.samples > 1 {
            self.resolves(canvas);
        }
        self.geometry(&program);
        self.canvas = Some(canvas);
        self.define_drawn(canvas, covers);
        if !self
            .uses
            .iter()
            .any(|used| is_attachment(used) || matches!(used.access, Access::Input(_)))
        {
            canvas.area.get_or_insert([[0; 2], canvas.size]);
        }

        // Two draws that store to one place would race.
        let count = match stores {
            true => 1,
            false if self.has_feedback() => {
                weighted(&mut self.rng, &[(1, 0), (2, 1), (5, 2), (3, 4)]).max(covers.into())
            }
            false => weighted(
                &mut self.rng,
                &[(u32::from(!covers && !reads), 0), (10, 1), (3, 2), (1, 4)],
            ),
        };
        let draws = (0..count).map(|draw| self.draw(canvas, covers && draw == 0)).collect();
        Some(Work::Raster { program, canvas, draws })
    }

    fn new_canvas(&mut self) -> Canvas {
        let size @ [width, height] = self.size();
        let areas = [[[1, 1], [width / 2, height - 1]], [[width / 2, 0], [width / 2, height / 2]]];
        let area = weighted(&mut self.rng, &[(17, None), (2, Some(areas[0])), (1, Some(areas[1]))]);
        let (layers, views) =
            weighted(&mut self.rng, &[(34, (1, 0)), (4, (2, 0b11)), (1, (3, 0b101)), (1, (2, 0))]);
        let (samples, is_loose) = (if self.chance(18) { 4 } else { 1 }, self.novel(20));
        let area = area.or(is_loose.then_some([[0; 2], size]));
        Canvas { size, samples, layers, views, area, is_loose }
    }

    fn new_attachment(&mut self, canvas: Canvas, format: Format, samples: u32) -> View {
        let margin = if canvas.is_loose && self.chance(35) { 4 * self.recipe.scale() } else { 0 };
        let desc = ImageDesc::new(format, [canvas.size[0] + margin, canvas.size[1]]);
        self.new_image(desc.with_layers(canvas.layers).with_samples(samples))
    }

    fn input(&mut self, canvas: Canvas, index: u32, texels: Texels, samples: u32) -> Option<()> {
        let view =
            self.find(Access::Input(index), Some(texels.aspect()), |this, resource, view| {
                canvas.draws_every_layer()
                    && canvas.fits(resource, view, samples)
                    && resource.shows(view, texels)
                    && this.is_defined(view, canvas.reach())
            })?;
        self.add(view, Access::Input(index), Prior::Keep);
        Some(())
    }

    fn color(
        &mut self,
        program: &Program,
        canvas: Canvas,
        location: u32,
        texels: Texels,
        covers: bool,
    ) {
        let fits = |resource: &Resource, view: &View| {
            canvas.fits(resource, view, canvas.samples)
                && view.aspects == Aspects::COLOR
                && resource.shows(view, texels)
        };
        let special =
            self.own_input(program, canvas, texels).or_else(|| self.slices(canvas, texels));
        // An input in another format cannot be drawn to.
        let blends = std::mem::take(&mut self.blends);
        let found = special.or_else(|| self.reuse(40, Access::Color(location), fits));
        self.blends = blends;
        let view = found.unwrap_or_else(|| {
            let format = self.format(texels);
            self.new_attachment(canvas, format, canvas.samples)
        });
        let holds_coverage = self.resources[view.resource].desc.format == Format::R32_UINT;
        let access = if holds_coverage && self.rng.bool() {
            Access::Coverage(location)
        } else {
            Access::Color(location)
        };
        let prior = self.prior(covers || self.is_defined(&view, canvas.reach()), covers);
        self.add(view, access, prior);
    }

    fn prior(&mut self, may_keep: bool, may_overwrite: bool) -> Prior {
        let clear = self.clear();
        let weights = [7 * u32::from(may_keep), 3 * u32::from(may_overwrite)];
        weighted(
            &mut self.rng,
            &[(weights[0], Prior::Keep), (weights[1], Prior::Overwrite), (2, clear)],
        )
    }

    fn depth_and_stencil(&mut self, canvas: Canvas, covers: bool) {
        let fits = |_: &Self, resource: &Resource, view: &View| {
            canvas.fits(resource, view, canvas.samples) && view.aspects != Aspects::COLOR
        };
        let found = self.chance(80).then(|| self.find(Access::DepthRead, None, fits)).flatten();
        let whole = found.unwrap_or_else(|| {
            let format = self.format(Texels::Depth);
            self.new_attachment(canvas, format, canvas.samples)
        });
        let parts = match self.chance(55) {
            true => vec![whole.aspects],
            false => texels::each_aspect(whole.aspects).collect(),
        };
        for view in parts.iter().map(|&aspects| whole.with_aspects(aspects)) {
            let defined = self.is_defined(&view, canvas.reach());
            if parts.len() > 1 && self.chance(25) {
                continue;
            }
            if self.may_use(&view, Access::DepthWrite) && (!defined || self.chance(55)) {
                let prior = self.prior(defined, covers);
                self.add(view, Access::DepthWrite, prior);
            } else if defined {
                self.add(view, Access::DepthRead, Prior::Keep);
            }
        }
    }

    fn resolves(&mut self, canvas: Canvas) {
        for (position, used) in (0..).zip(self.uses.clone()).filter(|(_, used)| is_attachment(used))
        {
            let format = self.resources[used.view.resource].desc.format;
            let exact = format != Format::R8G8B8A8_UNORM || !self.recipe.runnable;
            if !(exact
                && used.format.is_none()
                && used.view.aspects == texels::aspects(format)
                && (self.is_last || self.chance(35)))
            {
                continue;
            }
            let access = Access::Resolve(position, ResolveModeFlags::NONE);
            let fits = |resource: &Resource, view: &View| {
                resource.desc.format == format && canvas.fits(resource, view, 1)
            };
            let target = self.reuse(30, access, fits);
            let target = target.unwrap_or_else(|| self.new_attachment(canvas, format, 1));
            let starts = [used.view.layers.start, target.layers.start, target.mips.start];
            if !self.recipe.cautious
                || (starts == [0; 3] && canvas.layers == 1 && canvas.area.is_none())
            {
                self.add(target, access, Prior::Keep);
            }
        }
    }

    fn geometry(&mut self, program: &Program) {
        self.use_arguments(Access::Indirect, 50);
        if program.front.has_meshes() {
            return;
        }
        let is_indirect = self.uses.iter().any(|used| used.access == Access::Indirect);
        self.use_arguments(
            Access::Indices,
            if is_indirect && self.recipe.cautious { 0 } else { 30 },
        );
        let is_made = |resource: &Resource, _: &View| {
            resource.is_buffer && resource.origin != Origin::Constant
        };
        if let Some(view) =
            self.chance(15).then(|| self.find_defined(Access::Vertices, None, is_made)).flatten()
        {
            self.add(view, Access::Vertices, Prior::Keep);
        }
        // No bind group can hold a buffer of the frame, so only its barrier is put to the test.
        let unbound = self.novel(12).then(|| self.find_defined(Access::UnboundRead, None, is_made));
        if let Some(view) = unbound.flatten() {
            self.add(view, Access::UnboundRead, Prior::Keep);
        }
    }

    fn define_drawn(&mut self, canvas: Canvas, covers: bool) {
        let fills = |used: &&Use| match used.access {
            Access::Resolve(..) => true,
            access => {
                is_attachment(used) && access.writes() && (covers || used.prior != Prior::Keep)
            }
        };
        let rendered = |used: &Use| {
            let first = used.view.layers.start;
            used.view.cells().filter(move |cell| {
                canvas.rendered_layers().any(|layer| first + layer == cell.layer)
            })
        };
        let cells: Vec<Cell> = self.uses.iter().filter(fills).flat_map(rendered).collect();
        for cell in cells {
            let all = Some([[0; 2], self.resources[cell.resource].size(cell.mip)]);
            let extent = if canvas.area == all { Defined::Wholly } else { canvas.reach() };
            self.define([cell].into_iter(), extent);
        }
    }
}
