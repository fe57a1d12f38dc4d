//! A frame's meaning: its passes run one at a time on the CPU, in the order declared.

use framefuse::plan::Access;
use framefuse::vk::ImageAspectFlags as Aspects;

use super::contents::Contents;
use super::frame::{Call, Canvas, Cell, Origin, Pass, Prior, RandomFrame, View, Work, pixels_in};
use super::pipelines::{STENCIL_BITS, STENCIL_REFERENCE};
use super::program::{ARGUMENTS, GRID, Program, Slot};
use super::texels::{self, Texel, Texels};

/// The bytes of each of the frame's results after some runs. Each says if its history is valid.
pub(super) fn evaluate(frame: &RandomFrame, runs: &[bool]) -> Vec<Vec<u8>> {
    let mut contents = Contents::initial(frame);
    let previous = frame.resources.iter().position(|own| own.origin == Origin::Previous);
    for &is_valid in runs {
        if let Some(index) = previous {
            let [previous, current] = [index, index + 1].map(|at| frame.resources[at].whole(at));
            let mut bytes = contents.pack(&current);
            if !is_valid {
                bytes.fill(0);
            }
            contents.unpack(&previous, &bytes);
        }
        for pass in &frame.passes {
            Machine { contents: &mut contents, pass }.run();
        }
    }
    frame.results.iter().map(|view| contents.pack(view)).collect()
}

fn stir(h: u32, value: u32) -> u32 {
    let h = (h ^ value).wrapping_mul(0x9e37_79b1);
    h ^ h >> 15
}

fn digest(texel: Texel) -> u32 {
    texel.into_iter().rfold(0, |sum: u32, channel| sum.wrapping_mul(251).wrapping_add(channel))
}

fn bytes(h: u32) -> Texel {
    h.to_le_bytes().map(u32::from)
}

fn word_at([x, y, z]: [u32; 3]) -> u32 {
    x + GRID[0] * (y + GRID[1] * z)
}

/// Runs one pass. The first of its uses are those of its program's slots, in their order.
struct Machine<'a, 'frame> {
    contents: &'a mut Contents<'frame>,
    pass: &'a Pass,
}

impl Machine<'_, '_> {
    fn run(&mut self) {
        let view = |position: usize| &self.pass.uses[position].view;
        for &cell in &self.pass.zeroed {
            let zero = self.clear_value(cell, Prior::Clear([0; 4]));
            self.contents.all_mut(cell).fill(zero.expect("a clear has a value"));
        }
        match &self.pass.work {
            Work::Parts(parts) => {
                parts.evaluate(self.contents, view(0), view(self.pass.uses.len() - 1))
            }
            Work::Raster { program, canvas, draws } => self.render(program, *canvas, draws),
            Work::Compute { program, dispatch, .. } => {
                let [width, height, depth] = GRID;
                for at in 0..width * height * depth {
                    let place = [at % width, at / width % height, at / (width * height)];
                    self.invoke(program, dispatch, dispatch.salt, place);
                }
            }
            Work::Copy => self.copy(view(0), view(1)),
            Work::Blit => self.blit(view(0), view(1)),
            &Work::CopyWords { from, to, count } => {
                for word in 0..count {
                    let value = self.contents.get(view(0).cell(0), [from + word, 0], 0);
                    self.contents.set(view(1).cell(0), [to + word, 0], 0, value);
                }
            }
            Work::Clear => {
                for cell in view(0).cells() {
                    let value = self.clear_value(cell, self.pass.uses[0].prior);
                    self.contents.all_mut(cell).fill(value.expect("a clear has a value"));
                }
            }
        }
    }

    fn clear_value(&self, cell: Cell, prior: Prior) -> Option<Texel> {
        let Prior::Clear(value) = prior else { return None };
        let resource = &self.contents.frame.resources[cell.resource];
        let texel = match cell.aspect {
            Aspects::STENCIL => [value[1].into(); 4],
            _ if resource.is_buffer => [u32::from_le_bytes(value); 4],
            _ => value.map(u32::from),
        };
        Some(texels::stored(resource.desc.format, cell.aspect, texel))
    }

    fn copy(&mut self, from: &View, to: &View) {
        let is_buffer = |view: &View| self.contents.frame.resources[view.resource].is_buffer;
        if is_buffer(from) || is_buffer(to) {
            let (source, mut target) = (self.contents.pack(from), self.contents.pack(to));
            let count = source.len().min(target.len());
            target[..count].copy_from_slice(&source[..count]);
            return self.contents.unpack(to, &target);
        }
        for (from, to) in from.cells().zip(to.cells()) {
            let texels = self.contents.all(from).to_vec();
            self.contents.all_mut(to).copy_from_slice(&texels);
        }
    }

    fn blit(&mut self, from: &View, to: &View) {
        for (from, to) in from.cells().zip(to.cells()) {
            let (source, target) = (self.contents.size(from), self.contents.size(to));
            for at in 0..target[0] * target[1] {
                let pixel = [at % target[0], at / target[0]];
                let nearest =
                    [0, 1].map(|axis| (2 * pixel[axis] + 1) * source[axis] / (2 * target[axis]));
                self.contents.set(to, pixel, 0, self.contents.get(from, nearest, 0));
            }
        }
    }

    fn render(&mut self, program: &Program, canvas: Canvas, draws: &[Call]) {
        let uses = &self.pass.uses;
        let rendered = |view: &View| {
            let aspects = texels::each_aspect(view.aspects).map(|aspect| view.with_aspects(aspect));
            aspects
                .flat_map(|view| canvas.rendered_layers().map(move |layer| view.cell(layer)))
                .collect::<Vec<_>>()
        };
        for used in uses {
            for cell in rendered(&used.view) {
                let Some(value) = self.clear_value(cell, used.prior) else { continue };
                for pixel in canvas.pixels() {
                    (0..canvas.samples)
                        .for_each(|sample| self.contents.set(cell, pixel, sample, value));
                }
            }
        }
        for draw in draws.iter().filter(|draw| draw.counted != Some(0)) {
            let attribute = self
                .pass
                .find(Access::Vertices)
                .map_or(0, |view| self.contents.all(view.cell(0))[0][0]);
            let by_vertices = (program.slots.iter().zip(uses))
                .filter(|(slot, _)| matches!(slot, Slot::VertexUniform { .. }))
                .map(|(_, used)| self.contents.all(used.view.cell(0))[0][0]);
            let start = by_vertices.fold(draw.salt.wrapping_add(attribute), u32::wrapping_add);
            for layer in canvas.drawn_layers() {
                for [x, y] in
                    pixels_in(draw.viewport.or(canvas.area).unwrap_or([[0; 2], canvas.size]))
                {
                    let Some(h) = self.invoke(program, draw, start, [x, y, layer]) else {
                        continue;
                    };
                    let mask = if draw.holes && canvas.samples > 1 { h >> 12 } else { u32::MAX };
                    for sample in (0..canvas.samples).filter(|sample| mask >> sample & 1 != 0) {
                        if self.test(draw, [x, y, layer], sample) {
                            self.write_colors(program, draw, h, [x, y, layer], sample);
                        }
                    }
                }
            }
        }
        for used in uses {
            let Access::Resolve(source, _) = used.access else { continue };
            for (from, to) in
                rendered(&uses[source as usize].view).into_iter().zip(rendered(&used.view))
            {
                canvas.pixels().for_each(|pixel| {
                    self.contents.set(to, pixel, 0, self.contents.get(from, pixel, 0))
                });
            }
        }
    }

    /// Runs the shader once, and returns its hash unless it leaves a hole.
    fn invoke(
        &mut self,
        program: &Program,
        call: &Call,
        start: u32,
        place: [u32; 3],
    ) -> Option<u32> {
        let slots = || program.slots.iter().zip(&self.pass.uses);
        let mut h = stir(start, word_at(place));
        for (slot, used) in slots() {
            h = self.read(*slot, &used.view, call.salt, place).into_iter().fold(h, stir);
        }
        h = self.pass.wall.iter().fold(h, |h, wall| stir(h, (place[0] < wall.columns()).into()));
        if call.holes && h & 0x300 == 0 {
            return None;
        }
        for (binding, (slot, used)) in (0..).zip(slots()) {
            self.store(*slot, binding, &used.view, h, place);
        }
        Some(h)
    }

    fn read(&self, slot: Slot, view: &View, salt: u32, place @ [x, y, z]: [u32; 3]) -> Vec<u32> {
        let value = |texels, texel: Texel| match texels {
            Texels::Depth | Texels::Stencil => texel[0],
            Texels::Uint | Texels::Unorm => digest(texel),
        };
        let elsewhere = |mip: u32| {
            let cell = Cell {
                mip: view.mips.start + mip,
                ..view.cell((z + 1) % view.layers.len() as u32)
            };
            let [width, height] = self.contents.size(cell);
            self.contents.get(cell, [(y + 1) % width, (x + 1) % height], 0)
        };
        let word = |at: usize| {
            let words = self.contents.all(view.cell(0));
            words[at % words.len()][0]
        };
        match slot {
            Slot::Input { texels, samples, .. } => (0..samples)
                .map(|sample| value(texels, self.contents.get(view.cell(z), [x, y], sample)))
                .collect(),
            Slot::Sampled(texels) => vec![value(texels, elsewhere(salt % view.mips.len() as u32))],
            Slot::Uniform | Slot::VertexUniform { shared: true } => {
                vec![digest(std::array::from_fn(word))]
            }
            Slot::Storage { buffer: true, writes: false, .. } => {
                vec![word(word_at(place) as usize + 1)]
            }
            Slot::Storage { buffer: false, writes: false, .. } => vec![digest(elsewhere(0))],
            Slot::Storage { .. }
            | Slot::VertexUniform { .. }
            | Slot::Arguments
            | Slot::Sums
            | Slot::Output { .. } => Vec::new(),
        }
    }

    fn store(&mut self, slot: Slot, binding: u32, view: &View, h: u32, place: [u32; 3]) {
        let [x, y, z] = match slot {
            Slot::Arguments | Slot::Storage { buffer: true, writes: true, .. } => {
                [word_at(place), 0, 0]
            }
            Slot::Storage { buffer: false, writes: true, .. } => place,
            Slot::Sums => [word_at(place) % self.contents.size(view.cell(0))[0], 0, 0],
            _ => return,
        };
        let [width, height] = self.contents.size(view.cell(0));
        if x >= width || y >= height || z as usize >= view.layers.len() {
            return;
        }
        let own = self.contents.get(view.cell(z), [x, y], 0);
        let texel = match slot {
            Slot::Storage { buffer: true, reads, .. } => {
                [stir(h, if reads { own[0] } else { binding }); 4]
            }
            Slot::Storage { reads, .. } => {
                bytes(stir(h, if reads { digest(own) } else { binding }))
            }
            Slot::Sums => [own[0].wrapping_add(h); 4],
            _ => [ARGUMENTS.get(x as usize).copied().unwrap_or(0); 4],
        };
        self.contents.set(view.cell(z), [x, y], 0, texel);
    }

    /// The stencil test and then the depth test, with their updates.
    fn test(&mut self, draw: &Call, [x, y, layer]: [u32; 3], sample: u32) -> bool {
        let [depth, stencil] = [Aspects::DEPTH, Aspects::STENCIL].map(|aspect| {
            let used = self.pass.attached(aspect)?;
            let cell = used.view.with_aspects(aspect).cell(layer);
            Some((cell, self.contents.get(cell, [x, y], sample)[0], used.access.writes()))
        });
        let reference = draw.stencil_reference.map(u32::from);
        let stencil_fails = draw.tested
            && stencil
                .is_some_and(|(_, held, _)| (held ^ reference.unwrap_or(0)) & STENCIL_BITS == 0);
        let depth_fails =
            draw.tested && depth.is_some_and(|(_, held, _)| u32::from(draw.depth) <= held);
        if let Some((cell, held, true)) = stencil {
            let updated = match (stencil_fails, depth_fails) {
                _ if !draw.tested => reference.unwrap_or(STENCIL_REFERENCE),
                (true, _) => !held,
                (false, true) => held,
                (false, false) => held + 1,
            };
            self.contents.set(cell, [x, y], sample, [updated & 0xff; 4]);
        }
        let passes = !stencil_fails && !depth_fails;
        if let Some((cell, _, true)) = depth.filter(|_| passes) {
            self.contents.set(cell, [x, y], sample, [draw.depth.into(); 4]);
        }
        passes
    }

    fn write_colors(
        &mut self,
        program: &Program,
        draw: &Call,
        h: u32,
        [x, y, layer]: [u32; 3],
        sample: u32,
    ) {
        for (binding, (slot, used)) in (0..).zip(program.slots.iter().zip(&self.pass.uses)) {
            let &Slot::Output { location, texels } = slot else { continue };
            let cell = used.view.cell(layer);
            let (held, drawn) = (self.contents.get(cell, [x, y], sample), bytes(stir(h, binding)));
            let texel =
                std::array::from_fn(|channel| match draw.write_mask(location) >> channel & 1 {
                    0 => held[channel],
                    _ if draw.blended && texels == Texels::Unorm => {
                        (held[channel] + drawn[channel]).min(255)
                    }
                    _ => drawn[channel],
                });
            self.contents.set(cell, [x, y], sample, texel);
        }
    }
}
