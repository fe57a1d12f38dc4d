//! A random frame as plain data.

use std::fmt;
use std::ops::Range;

use framefuse::plan::Access;
use framefuse::vk::{self, ImageAspectFlags as Aspects};
use framefuse::{ImageDesc, ImageKind, State};

use super::parts::Parts;
use super::program::{Program, Route};
use super::texels::{self, Texels};

/// A valid frame that never reads undefined contents. Passes and resources are numbered as they
/// are declared, and so as a plan numbers them unless it has zero fills.
#[derive(Clone, Debug)]
pub struct RandomFrame {
    pub(super) seed: u64,
    pub(super) resources: Vec<Resource>,
    pub(super) passes: Vec<Pass>,
    /// The parts of imports that are wholly defined when the frame ends.
    pub(super) results: Vec<View>,
    /// Whether raster passes promise to read most sampled images at their own pixel.
    pub(super) promises: bool,
}

impl RandomFrame {
    /// Whether two passes may not swap: one writes what the other uses, or both have side effects.
    pub fn conflict(&self, a: usize, b: usize) -> bool {
        let (a, b) = (&self.passes[a], &self.passes[b]);
        let clash =
            |x: &Use, y: &Use| (x.access.writes() || y.access.writes()) && x.view.overlaps(&y.view);
        (a.side_effects && b.side_effects)
            || a.uses.iter().any(|x| b.uses.iter().any(|y| clash(x, y)))
    }

    pub(super) fn has_history(&self) -> bool {
        self.resources.iter().any(|resource| resource.origin == Origin::Previous)
    }

    /// The resources that a pass uses.
    pub fn resources_of(&self, pass: usize) -> impl Iterator<Item = usize> {
        self.passes[pass].uses.iter().map(|used| used.view.resource)
    }

    /// The tightly packed size of each transient resource; `None` for the others.
    pub fn transient_bytes(&self) -> Vec<Option<u64>> {
        let bytes = |(index, resource): (usize, &Resource)| {
            (resource.origin == Origin::Transient).then(|| resource.bytes(&resource.whole(index)))
        };
        self.resources.iter().enumerate().map(bytes).collect()
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Resource {
    /// A buffer is described as one row of `R32_UINT`, and a volume's slices as layers.
    pub desc: ImageDesc,
    pub is_buffer: bool,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Origin {
    Transient,
    /// A texture or an upload. A graph with no device has neither, and imports it.
    Constant,
    Imported {
        start: State,
        end: Option<State>,
    },
    /// The half of a history that holds what the last run left in the other, or else zeros.
    Previous,
    /// The half that is written. It comes next among the resources.
    Current,
}

impl Resource {
    pub fn starts_filled(&self) -> bool {
        match self.origin {
            Origin::Transient | Origin::Current => false,
            Origin::Constant | Origin::Previous => true,
            Origin::Imported { start, .. } => {
                self.is_buffer || start.layout != vk::ImageLayout::UNDEFINED
            }
        }
    }

    /// It has one mip, and only attachments are views of part of it.
    pub fn is_volume(&self) -> bool {
        self.desc.kind == ImageKind::Volume
    }

    /// The image as the engine is told of it.
    pub fn declared(&self) -> ImageDesc {
        let mut desc = self.desc;
        if self.is_volume() {
            (desc.extent[2], desc.layers) = (desc.layers, 1);
        }
        // The engine finds that of a transient image for itself.
        desc.view_format = desc.view_format.filter(|_| self.origin != Origin::Transient);
        desc
    }

    /// The smallest views that a copy can take.
    pub fn copied_parts(&self, resource: usize) -> Vec<View> {
        let whole = self.whole(resource);
        if self.is_volume() { vec![whole] } else { whole.cells().map(Cell::view).collect() }
    }

    pub fn whole(&self, resource: usize) -> View {
        let ImageDesc { format, mips, layers, .. } = self.desc;
        View { resource, mips: 0..mips, layers: 0..layers, aspects: texels::aspects(format) }
    }

    pub fn size(&self, mip: u32) -> [u32; 2] {
        let [width, height, _] = self.desc.mip_extent(mip);
        [width, height]
    }

    /// The samples in one cell.
    pub fn samples_in(&self, mip: u32) -> usize {
        let [width, height] = self.size(mip);
        (width * height * self.desc.samples) as usize
    }

    pub fn bytes(&self, view: &View) -> u64 {
        let bytes = |cell: Cell| {
            let (count, bytes) = texels::channels(self.desc.format, cell.aspect);
            (self.samples_in(cell.mip) * count * bytes) as u64
        };
        view.cells().map(bytes).sum()
    }

    pub fn texels(&self, view: &View) -> Texels {
        Texels::of(self.desc.format, view.aspects)
    }

    /// Whether a shader can take `view` for these texels, in either of the image's formats.
    pub fn shows(&self, view: &View, texels: Texels) -> bool {
        self.texels(view) == texels
            || self.desc.view_format.is_some_and(|own| Texels::of(own, view.aspects) == texels)
    }
}

/// One aspect of one layer of one mip, or a whole buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Cell {
    pub resource: usize,
    pub mip: u32,
    pub layer: u32,
    pub aspect: Aspects,
}

impl Cell {
    pub fn view(self) -> View {
        let Self { resource, mip, layer, aspect } = self;
        View { resource, mips: mip..mip + 1, layers: layer..layer + 1, aspects: aspect }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct View {
    pub resource: usize,
    pub mips: Range<u32>,
    pub layers: Range<u32>,
    pub aspects: Aspects,
}

impl View {
    /// In the order in which a copy packs them.
    pub fn cells(&self) -> impl Iterator<Item = Cell> + use<> {
        let Self { resource, mips, layers, aspects } = self.clone();
        mips.flat_map(move |mip| {
            layers.clone().flat_map(move |layer| {
                texels::each_aspect(aspects).map(move |aspect| Cell {
                    resource,
                    mip,
                    layer,
                    aspect,
                })
            })
        })
    }

    /// The cell at this layer of the view's first mip. The view has one aspect.
    pub fn cell(&self, layer: u32) -> Cell {
        let (resource, aspect) = (self.resource, self.aspects);
        Cell { resource, mip: self.mips.start, layer: self.layers.start + layer, aspect }
    }

    pub fn with_aspects(&self, aspects: Aspects) -> Self {
        Self { aspects, ..self.clone() }
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        let meet = |a: &Range<u32>, b: &Range<u32>| a.start < b.end && b.start < a.end;
        self.resource == other.resource
            && self.aspects.intersects(other.aspects)
            && meet(&self.mips, &other.mips)
            && meet(&self.layers, &other.layers)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Use {
    pub view: View,
    pub access: Access,
    pub prior: Prior,
    /// That of a texel buffer, or the image's other one.
    pub format: Option<vk::Format>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Prior {
    Keep,
    Overwrite,
    /// The four channels of a colour; depth and then stencil; or the bytes of a buffer's word.
    Clear([u8; 4]),
}

#[derive(Clone, Debug)]
pub(super) struct Pass {
    pub work: Work,
    pub uses: Vec<Use>,
    pub side_effects: bool,
    /// Whether it names the stages that use each binding.
    pub names_stages: bool,
    /// What it reads and nothing has written, so that the engine zeroes it first.
    pub zeroed: Vec<Cell>,
    /// What its rays find, if it traces any.
    pub wall: Option<Wall>,
}

/// The one object that rays can hit. It covers this many columns of pixels.
#[derive(Clone, Copy, Debug)]
pub(super) enum Wall {
    /// It is built just before the pass.
    Built(u32),
    Updated(u32),
    /// It is as an earlier pass found it.
    Kept(u32),
}

impl Wall {
    pub fn columns(self) -> u32 {
        let (Self::Built(columns) | Self::Updated(columns) | Self::Kept(columns)) = self;
        columns
    }
}

impl Pass {
    pub fn program(&self) -> Option<&Program> {
        match &self.work {
            Work::Raster { program, .. } | Work::Compute { program, .. } => Some(program),
            _ => None,
        }
    }

    /// That of the slot whose use is at this position.
    pub fn route(&self, position: u32) -> Route {
        self.program().map_or(Route::Plain, |program| program.route(position))
    }
    pub fn find(&self, access: Access) -> Option<&View> {
        self.uses.iter().find(|used| used.access == access).map(|used| &used.view)
    }

    /// The use that attaches depth or stencil.
    pub fn attached(&self, aspect: Aspects) -> Option<&Use> {
        self.uses.iter().find(|used| {
            matches!(used.access, Access::DepthWrite | Access::DepthRead)
                && used.view.aspects.contains(aspect)
        })
    }
}

#[derive(Clone, Debug)]
pub(super) enum Work {
    Raster {
        program: Program,
        canvas: Canvas,
        draws: Vec<Call>,
    },
    Compute {
        program: Program,
        asynchronous: bool,
        dispatch: Call,
    },
    /// From the first use to the second, as for the next two.
    Copy,
    Blit,
    CopyWords {
        from: u32,
        to: u32,
        count: u32,
    },
    Clear,
    Parts(Parts),
}

/// An offset and a size.
pub(super) type Rectangle = [[u32; 2]; 2];

pub(super) fn pixels_in(
    [[left, top], [width, height]]: Rectangle,
) -> impl Iterator<Item = [u32; 2]> {
    (top..top + height).flat_map(move |y| (left..left + width).map(move |x| [x, y]))
}

/// The shape of a raster pass.
#[derive(Clone, Copy, Debug)]
pub(super) struct Canvas {
    pub size: [u32; 2],
    pub samples: u32,
    pub layers: u32,
    pub views: u32,
    pub area: Option<Rectangle>,
    /// Whether attachments and inputs can be larger than `size`. It then has an area.
    pub is_loose: bool,
}

impl Canvas {
    /// The layers that clears and resolves reach.
    pub fn rendered_layers(self) -> impl Iterator<Item = u32> {
        (0..self.layers).filter(move |layer| self.views == 0 || self.views >> layer & 1 != 0)
    }

    /// The layers that draws reach.
    pub fn drawn_layers(self) -> impl Iterator<Item = u32> {
        self.rendered_layers().filter(move |&layer| self.views != 0 || layer == 0)
    }

    pub fn pixels(self) -> impl Iterator<Item = [u32; 2]> {
        pixels_in(self.area.unwrap_or([[0; 2], self.size]))
    }
}

/// A draw that covers its viewport or else its pass's area, or a dispatch.
#[derive(Clone, Copy, Debug)]
pub(super) struct Call {
    pub salt: u32,
    /// Whether it drops some invocations and samples.
    pub holes: bool,
    /// In 255ths. It is odd, and cleared depths are even, so rounding never decides a test.
    pub depth: u8,
    /// Whether it tests depth and stencil, or only overwrites them.
    pub tested: bool,
    /// Whether it adds to normalised colour.
    pub blended: bool,
    /// Four bits for each location.
    pub write_masks: u16,
    pub viewport: Option<Rectangle>,
    pub stencil_reference: Option<u8>,
    /// For an indirect draw that finds its count in the buffer too: that count, which is 0 or 1.
    pub counted: Option<u32>,
}

impl Call {
    pub fn write_mask(&self, location: u32) -> u32 {
        u32::from(self.write_masks) >> (4 * location) & 0xf
    }
}

impl fmt::Display for RandomFrame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "the frame of seed {}", self.seed)?;
        for (index, resource) in self.resources.iter().enumerate() {
            let ImageDesc { format, mips, layers, samples, kind, .. } = resource.desc;
            let [width, height] = resource.size(0);
            match resource.is_buffer {
                true => write!(f, "r{index}: {width} words")?,
                false => write!(
                    f,
                    "r{index}: {kind:?} {format:?} {width}x{height}, {mips} mips, {layers} layers, {samples} samples"
                )?,
            }
            writeln!(f, ", {:?}", resource.origin)?;
        }
        for (index, pass) in self.passes.iter().enumerate() {
            let note = if pass.side_effects { " (side effects)" } else { "" };
            let named = if pass.names_stages { " (stages named)" } else { "" };
            writeln!(f, "p{index}{note}{named}: {:?}", pass.work)?;
            pass.wall.iter().try_for_each(|wall| writeln!(f, "    {wall:?}"))?;
            for Use { view, access, prior, format } in &pass.uses {
                let View { resource, mips, layers, aspects } = view;
                match access {
                    Access::Sampled(binding, _) => write!(f, "    Sampled({binding})")?,
                    _ => write!(f, "    {access:?}")?,
                }
                format.iter().try_for_each(|format| write!(f, " as {format:?}"))?;
                writeln!(f, " r{resource} {aspects:?} mips {mips:?} layers {layers:?} {prior:?}")?;
            }
        }
        Ok(())
    }
}
