//! Making a frame from a seed.
//!
//! A pass is made by drawing a program, and then finding resources that fit its slots. Reads favour
//! what was written last and has not been read, and the canvas seldom changes, so frames hold the
//! chains of passes that games have.

mod expressive;
mod gpu_driven;
mod parts;
mod programs;
mod raster;
mod resources;
mod shaded;
mod transfer;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use fastrand::Rng;
use framefuse::Features;
use framefuse::plan::Access;

use super::frame::{
    Canvas, Cell, Origin, Pass, Prior, RandomFrame, Resource, Use, View, Wall, Work,
};

/// What kind of frame to make.
#[derive(Clone, Debug)]
pub struct Recipe {
    passes: RangeInclusive<usize>,
    /// Whether a device must give one exact result, with few shaders and small images.
    runnable: bool,
    /// Whether to leave out what the engine refuses on faulty drivers.
    cautious: bool,
    /// Whether frames also hold histories, 3D images and bindings with narrow stages.
    extended: bool,
    /// See [`Self::expressive`].
    expressive: bool,
    /// Whether expressive frames may reach buffers as texels.
    texel_buffers: bool,
    /// See [`Self::gpu_driven`].
    gpu_driven: Option<Features>,
    /// See [`Self::promising`].
    promises: bool,
}

impl Recipe {
    /// Frames of tiny images that a device can run, and whose result is exact.
    pub const RUNNABLE: Self = Self {
        passes: 3..=10,
        runnable: true,
        cautious: false,
        extended: true,
        expressive: false,
        texel_buffers: false,
        gpu_driven: None,
        promises: false,
    };

    /// Like [`RUNNABLE`](Self::RUNNABLE), with nothing that is refused as a
    /// [`DriverFault`](framefuse::Problem::DriverFault) on any driver.
    pub const CAUTIOUS: Self = Self { cautious: true, ..Self::RUNNABLE };

    /// Frames that are only compiled. They have images of about a megapixel, any shader interface,
    /// and blits and resolves whose rounding is up to the device.
    pub const fn planned(passes: RangeInclusive<usize>) -> Self {
        Self {
            passes,
            runnable: false,
            cautious: false,
            extended: false,
            expressive: false,
            texel_buffers: false,
            gpu_driven: None,
            promises: false,
        }
    }

    /// Adds histories, 3D images and bindings with narrow stages, which frames that run always have.
    #[must_use]
    pub fn extended(self) -> Self {
        Self { extended: true, ..self }
    }

    /// Also adds programmable blending, texel buffers, bind groups, view formats, transfers of parts,
    /// slices and larger images as attachments, zero fills, and state for each draw.
    #[must_use]
    pub fn expressive(self) -> Self {
        Self { expressive: true, texel_buffers: true, ..self.extended() }
    }

    /// Also adds arrays, and as far as `features` go: addresses, a table, counted draws, the stages
    /// beyond the vertex shader, sums that may overlap, and in frames that run, rays.
    #[must_use]
    pub fn gpu_driven(self, features: Features) -> Self {
        Self { gpu_driven: Some(features), ..self.expressive() }
    }

    /// Promises that sampled images are read at their own pixel. No shader keeps that promise, so it is for
    /// frames that are only compiled.
    #[must_use]
    pub fn promising(self) -> Self {
        Self { promises: true, ..self }
    }

    /// Expressive frames for [the stream checker](crate::check_stream). They have no texel buffers, as
    /// the layer does not log which buffer such a descriptor holds.
    pub fn streamed() -> Self {
        Self { texel_buffers: false, ..Self::CAUTIOUS.expressive() }
    }

    fn scale(&self) -> u32 {
        if self.runnable { 1 } else { 128 }
    }
}

impl RandomFrame {
    /// The frame of this seed.
    pub fn new(seed: u64, recipe: &Recipe) -> Self {
        let mut generator = Generator {
            rng: Rng::with_seed(seed),
            recipe,
            resources: Vec::new(),
            defined: BTreeMap::new(),
            written: Vec::new(),
            arguments: Vec::new(),
            canvas: None,
            uses: Vec::new(),
            is_last: false,
            touched: BTreeSet::new(),
            blends: false,
            sums: None,
            wall: None,
        };
        generator.add_sources();
        let count = generator.rng.usize(recipe.passes.clone());
        let mut passes: Vec<_> =
            (1..=count).map(|number| generator.pass(number == count)).collect();
        passes.extend(generator.complete_history());
        let results = (generator.resources.iter().enumerate())
            .filter(|(_, resource)| matches!(resource.origin, Origin::Imported { .. }))
            .flat_map(|(index, resource)| resource.copied_parts(index))
            .filter(|view| generator.is_defined(view, Defined::Wholly))
            .collect();
        Self { seed, resources: generator.resources, passes, results, promises: recipe.promises }
    }
}

/// How much of a cell holds defined values.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Defined {
    Within([[u32; 2]; 2]),
    Wholly,
}

struct Generator<'a> {
    rng: Rng,
    recipe: &'a Recipe,
    resources: Vec<Resource>,
    defined: BTreeMap<Cell, Defined>,
    /// What has been written, oldest first, and whether it has been read since.
    written: Vec<(View, bool)>,
    /// The buffers that hold indirect arguments and indices.
    arguments: Vec<View>,
    /// Of the last raster pass.
    canvas: Option<Canvas>,
    /// Of the pass being made.
    uses: Vec<Use>,
    /// The last pass writes only new imports, so that every frame has a result.
    is_last: bool,
    /// What any pass has declared that it writes, or has had zeroed.
    touched: BTreeSet<Cell>,
    /// Whether the pass being made may draw to its inputs.
    blends: bool,
    /// The buffer that the last pass added to, if it did.
    sums: Option<View>,
    /// As the last pass that traced found it.
    wall: Option<Wall>,
}

impl Generator<'_> {
    fn pass(&mut self, is_last: bool) -> Pass {
        self.is_last = is_last;
        let kind = self.rng.u32(..100);
        let sums = self.recipe.gpu_driven.is_some()
            && self.chance(if self.sums.is_some() { 60 } else { 10 });
        let work = loop {
            let known = self.resources.len();
            let attempt = match kind {
                _ if is_last => self.raster(),
                _ if sums && self.chance(90) => self.sum(),
                0..12 => self.transfer(),
                // The frame may hold nothing yet that has parts to move.
                30..48 if self.novel(90) => self.parts(),
                12..30 => self.compute(),
                _ => self.raster(),
            };
            match attempt {
                Some(work) => break work,
                None => {
                    self.uses.clear();
                    self.resources.truncate(known);
                    self.defined.retain(|cell, _| cell.resource < known);
                }
            }
        };
        let uses = std::mem::take(&mut self.uses);
        uses.iter().for_each(|used| self.remember(used));
        self.note_arguments(&work, &uses);
        let can_have_effects = matches!(work, Work::Raster { .. } | Work::Compute { .. });
        let side_effects = can_have_effects && self.chance(6);
        let (zeroed, names_stages) = (self.note_touched(&uses), can_have_effects && self.extra(50));
        let mut pass = Pass { side_effects, names_stages, work, uses, zeroed, wall: None };
        self.note_gpu_driven(&mut pass);
        pass
    }

    fn remember(&mut self, used: &Use) {
        if used.access.writes() {
            let written = self.footprint(&used.view);
            self.written.retain(|(view, _)| *view != written);
            self.written.push((written, false));
            self.arguments.retain(|view| *view != used.view);
        } else {
            let read = self.written.iter_mut().filter(|(view, _)| view.overlaps(&used.view));
            read.for_each(|(_, read)| *read = true);
        }
    }

    /// The slices of a volume share one layout, so a use of some is in the way of all.
    fn footprint(&self, view: &View) -> View {
        let resource = &self.resources[view.resource];
        if resource.is_volume() { resource.whole(view.resource) } else { view.clone() }
    }

    fn add(&mut self, view: View, access: Access, prior: Prior) {
        self.uses.push(Use { view, access, prior, format: None });
    }

    fn is_defined(&self, view: &View, needed: Defined) -> bool {
        view.cells().all(|cell| {
            self.defined.get(&cell).is_some_and(|&d| d == Defined::Wholly || d == needed)
        })
    }

    fn define(&mut self, cells: impl Iterator<Item = Cell>, extent: Defined) {
        for cell in cells {
            let known = self.defined.entry(cell).or_insert(extent);
            if *known != Defined::Wholly {
                *known = extent;
            }
        }
    }

    /// Whether the pass may use `view` in this way, beside the uses that it has.
    fn may_use(&self, view: &View, access: Access) -> bool {
        let resource = &self.resources[view.resource];
        let per_pixel = |access| matches!(access, Access::Input(_) | Access::DepthRead);
        let as_texture =
            |access| matches!(access, Access::Input(_) | Access::Sampled(..) | Access::UnboundRead);
        let suits_origin = resource.origin != Origin::Constant
            || (!access.writes() && (resource.is_buffer || as_texture(access)));
        let is_kept = resource.origin == Origin::Previous && access.writes();
        let agrees = |other: &Use| match (access, other.access) {
            _ if self.feeds_back(view, access, other) => true,
            (a, b) if a.writes() || b.writes() => false,
            _ if resource.is_buffer || self.may_entangle(view, access) => true,
            (Access::Input(_), Access::Input(_)) => false,
            (a, b) if per_pixel(a) && per_pixel(b) => {
                other.view.with_aspects(view.aspects) == *view
            }
            (a, b) => (per_pixel(a) || as_texture(a)) == (per_pixel(b) || as_texture(b)),
        };
        suits_origin
            && !is_kept
            && self
                .uses
                .iter()
                .filter(|other| self.footprint(&other.view).overlaps(view))
                .all(agrees)
    }

    fn clear(&mut self) -> Prior {
        // The first byte may be a depth: even, and low enough for most draws to pass.
        Prior::Clear((self.rng.u32(..) & 0xffff_ff7e).to_le_bytes())
    }

    fn chance(&mut self, percent: u32) -> bool {
        self.rng.u32(..100) < percent
    }

    /// A chance of something that only expressive frames have.
    fn novel(&mut self, percent: u32) -> bool {
        self.recipe.expressive && self.chance(percent)
    }

    /// A chance of something that only extended frames have.
    fn extra(&mut self, percent: u32) -> bool {
        self.recipe.extended && self.chance(percent)
    }
}

/// One of the choices, each as likely as its weight.
fn weighted<T: Copy>(rng: &mut Rng, choices: &[(u32, T)]) -> T {
    let mut left = rng.u32(..choices.iter().map(|choice| choice.0).sum::<u32>());
    for &(weight, choice) in choices {
        match left.checked_sub(weight) {
            Some(rest) => left = rest,
            None => return choice,
        }
    }
    unreachable!("the number lies below the sum of the weights")
}
