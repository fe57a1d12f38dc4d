//! The unit of tracking: one aspect of one layer or slice of one mip, or a whole buffer.

use std::fmt;
use std::ops::Range;

use framefuse::plan::{
    Declaration, Import, Origin, ResourceIndex, ResourceKind, Subresources, Use,
};
use framefuse::vk::{self, ImageAspectFlags as Aspect};
use framefuse::{ImageKind, Plan};

#[derive(Clone, Copy)]
pub struct Cell {
    /// Its place among all the cells of the frame.
    pub index: usize,
    pub resource: ResourceIndex,
    pub aspect: Aspect,
    pub mip: u32,
    pub layer: u32,
    /// Whether `layer` counts the slices of a volume, which no barrier tells apart.
    pub is_slice: bool,
}

impl Cell {
    pub fn is_in(&self, resource: ResourceIndex, range: &Subresources) -> bool {
        self.resource == resource
            && range.aspects.contains(self.aspect)
            && range.mip_range().contains(&self.mip)
            && (self.is_slice || range.layer_range().contains(&self.layer))
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} mip {} layer {}", self.aspect, self.mip, self.layer)
    }
}

/// Numbers the cells of a frame.
pub struct Cells {
    resources: Vec<(usize, Subresources, bool)>,
    pub count: usize,
}

impl Cells {
    pub fn new(plan: &Plan) -> Self {
        let mut count = 0;
        let number = |resource: ResourceIndex| {
            let (first, whole) = (count, drawable(&plan.declaration, resource, 0));
            count += each_aspect(whole.aspects).count() * (whole.mips * whole.layers) as usize;
            (first, whole, is_volume(&plan.declaration, resource))
        };
        let resources = plan.declaration.resources().map(number).collect();
        Self { resources, count }
    }

    pub fn of(&self, resource: ResourceIndex) -> impl Iterator<Item = Cell> + use<> {
        self.within(resource, self.resources[resource.index()].1, 0)
    }

    /// What a barrier, a descriptor or a transfer reaches: of a volume, every slice.
    pub fn covered(
        &self,
        resource: ResourceIndex,
        mut range: Subresources,
        views: u32,
    ) -> impl Iterator<Item = Cell> + use<> {
        if let (_, whole, true) = self.resources[resource.index()] {
            (range.first_layer, range.layers) = (0, whole.layers);
        }
        self.within(resource, range, views)
    }

    /// With a view mask other than 0, only the layers of those views.
    pub fn within(
        &self,
        resource: ResourceIndex,
        range: Subresources,
        views: u32,
    ) -> impl Iterator<Item = Cell> + use<> {
        let (first, whole, is_slice) = self.resources[resource.index()];
        let is_viewed = move |layer: &u32| {
            views == 0 || views.checked_shr(layer - range.first_layer).unwrap_or(0) & 1 == 1
        };
        each_aspect(range.aspects).flat_map(move |aspect| {
            let plane = u32::from(aspect == Aspect::STENCIL && whole.aspects != aspect);
            range.mip_range().flat_map(move |mip| {
                let exists = move |&layer: &u32| !is_slice || layer < (whole.layers >> mip).max(1);
                range.layer_range().filter(is_viewed).filter(exists).map(move |layer| {
                    let offset = (plane * whole.mips + mip) * whole.layers + layer;
                    Cell { index: first + offset as usize, resource, aspect, mip, layer, is_slice }
                })
            })
        })
    }
}

fn is_volume(declaration: &Declaration, resource: ResourceIndex) -> bool {
    declaration[resource].image().is_some_and(|desc| desc.kind == ImageKind::Volume)
}

pub fn is_structure(declaration: &Declaration, resource: ResourceIndex) -> bool {
    matches!(declaration[resource].kind, ResourceKind::AccelerationStructure { .. })
}

/// Every subresource as an attachment numbers them: the slices of a volume's `mip` are layers.
pub fn drawable(declaration: &Declaration, resource: ResourceIndex, mip: u32) -> Subresources {
    let mut whole = declaration[resource].whole();
    if let Some(desc) = declaration[resource].image().filter(|_| is_volume(declaration, resource)) {
        whole.layers = desc.mip_extent(mip)[2];
    }
    whole
}

/// Whether two uses that number layers alike have a cell in common.
pub fn share_texels(a: &Use, b: &Use) -> bool {
    let meet = |a: Range<u32>, b: Range<u32>| a.start < b.end && b.start < a.end;
    a.resource == b.resource
        && a.range.aspects.intersects(b.range.aspects)
        && meet(a.range.mip_range(), b.range.mip_range())
        && meet(a.range.layer_range(), b.range.layer_range())
}

pub fn each_aspect(aspects: Aspect) -> impl Iterator<Item = Aspect> {
    let all = [Aspect::COLOR, Aspect::DEPTH, Aspect::STENCIL];
    all.into_iter().filter(move |&aspect| aspects.contains(aspect))
}

pub fn with_aspects(mut range: Subresources, aspects: Aspect) -> Subresources {
    range.aspects = aspects;
    range
}

/// Whether `range` is a part of `whole`, and not an empty one.
pub fn is_part(range: &Subresources, whole: &Subresources) -> bool {
    let fits = |part: Range<u32>, count| !part.is_empty() && part.end <= count;
    !range.aspects.is_empty()
        && whole.aspects.contains(range.aspects)
        && fits(range.mip_range(), whole.mips)
        && fits(range.layer_range(), whole.layers)
}

pub fn import_of(declaration: &Declaration, resource: ResourceIndex) -> Option<Import> {
    match declaration[resource].origin {
        Origin::Imported(import) => Some(import),
        _ => None,
    }
}

pub fn imports(declaration: &Declaration) -> impl Iterator<Item = (ResourceIndex, Import)> {
    declaration.resources().filter_map(|index| Some((index, import_of(declaration, index)?)))
}

/// A rectangle of pixels within a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Area {
    from: [i64; 2],
    to: [i64; 2],
}

impl Area {
    pub const EVERYTHING: Self = Self { from: [0; 2], to: [i64::MAX; 2] };

    /// All of a mip. A buffer is one pixel.
    pub fn of_mip(declaration: &Declaration, resource: ResourceIndex, mip: u32) -> Self {
        let [width, height, _] =
            declaration[resource].image().map_or([1; 3], |d| d.mip_extent(mip));
        Self { from: [0; 2], to: [width.into(), height.into()] }
    }

    pub fn meet(self, other: Self) -> Option<Self> {
        let from = [0, 1].map(|axis| self.from[axis].max(other.from[axis]));
        let to = [0, 1].map(|axis| self.to[axis].min(other.to[axis]));
        (from[0] < to[0] && from[1] < to[1]).then_some(Self { from, to })
    }

    pub fn contains(self, other: Self) -> bool {
        self.meet(other) == Some(other)
    }
}

impl From<vk::Rect2D> for Area {
    fn from(vk::Rect2D { offset, extent }: vk::Rect2D) -> Self {
        let from = [offset.x, offset.y].map(i64::from);
        Self { from, to: [from[0] + i64::from(extent.width), from[1] + i64::from(extent.height)] }
    }
}
