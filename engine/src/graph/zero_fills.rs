//! Zeroing the layers, mips and slices that a pass reads along with written ones.
//!
//! A shader that samples a whole array, of which some layers are drawn, must find something in the
//! rest. The clears become passes of the frame, so that the compiler needs no special case.

use ash::vk;

use super::access::{Access, Prior};
use super::declaration::{
    Declaration, Origin, Pass, PassIndex, PassKind, ResourceIndex, Site, TransferOp, Use,
};
use super::image::{ImageDesc, ImageKind, Subresources};
use crate::format;
use crate::limits::MAX_SUBRESOURCE_USES;

const UNWRITTEN: u32 = u32::MAX;

/// Its memory serves frame after frame.
#[derive(Default)]
pub(crate) struct ZeroFills {
    /// For each resource, where its cells start, unless it can have no gap.
    first_cell: Vec<Option<usize>>,
    /// For each aspect of each layer or slice of each mip, the first pass that writes it.
    writers: Vec<u32>,
    /// Each with the pass that it must precede, in order.
    fills: Vec<(PassIndex, ResourceIndex, Subresources)>,
}

fn row_length(desc: &ImageDesc) -> usize {
    desc.layers.max(desc.extent[2]) as usize
}

impl ZeroFills {
    /// Returns whether the frame needs any. One that is past a limit gets none, and is refused later.
    pub fn find(&mut self, declaration: &Declaration) -> bool {
        self.fills.clear();
        if self.number_cells(declaration) {
            let mut budget = 2 * MAX_SUBRESOURCE_USES;
            for pass in declaration.passes() {
                let uses = declaration.uses(pass).iter();
                let reads = uses.clone().filter(|used| {
                    !used.access.writes() || matches!(used.access, Access::StorageReadWrite(_))
                });
                let writes = uses.filter(|used| used.access.writes());
                for (used, writes) in
                    reads.map(|used| (used, false)).chain(writes.map(|used| (used, true)))
                {
                    let Some(first) = self.first_cell[used.resource.index()] else { continue };
                    let desc = declaration.image(used.resource);
                    let cells = used.range.mips as usize
                        * if desc.kind == ImageKind::Volume {
                            row_length(desc)
                        } else {
                            used.range.layers as usize
                        };
                    let Some(left) = budget.checked_sub(cells) else { return false };
                    budget = left;
                    for aspect in format::each_aspect(used.range.aspects) {
                        let plane = usize::from(aspect == vk::ImageAspectFlags::STENCIL)
                            * desc.mips as usize;
                        let used = Use { range: used.range.with_aspects(aspect), ..*used };
                        self.visit(pass, &used, desc, first + plane * row_length(desc), writes);
                    }
                }
            }
        }
        self.fills.sort_unstable_by_key(|&(pass, resource, range)| {
            (pass, resource, range.aspects, range.first_mip, range.first_layer)
        });
        !self.fills.is_empty()
    }

    fn number_cells(&mut self, declaration: &Declaration) -> bool {
        let mut cells = 0;
        self.first_cell.clear();
        self.first_cell.extend(declaration.resources.iter().map(|resource| {
            let starts_empty = match resource.origin {
                Origin::Imported(import) => import.start.layout == vk::ImageLayout::UNDEFINED,
                origin => origin == Origin::Transient,
            };
            let has_parts =
                |desc: &&ImageDesc| (desc.mips > 1 || row_length(desc) > 1) && desc.check().is_ok();
            let desc = resource.image().filter(|desc| starts_empty && has_parts(desc))?;
            let planes = if format::is_color(desc.format) { 1 } else { 2 };
            let first = cells;
            cells += planes * desc.mips as usize * row_length(desc);
            Some(first)
        }));
        self.writers.clear();
        let is_worthwhile = (1..=MAX_SUBRESOURCE_USES).contains(&cells);
        self.writers.resize(if is_worthwhile { cells } else { 0 }, UNWRITTEN);
        is_worthwhile
    }

    fn visit(&mut self, pass: PassIndex, used: &Use, desc: &ImageDesc, first: usize, writes: bool) {
        let is_volume = desc.kind == ImageKind::Volume;
        let row = |mip: u32| {
            let layers = if is_volume && !used.access.is_in_area() {
                0..desc.mip_extent(mip)[2]
            } else {
                used.range.layer_range()
            };
            let start = first + mip as usize * row_length(desc);
            start + layers.start as usize..start + layers.end as usize
        };
        let mut cells = used.range.mip_range().flat_map(row);
        if writes {
            return cells.for_each(|cell| self.writers[cell] = self.writers[cell].min(pass.0));
        }
        // Reading nothing but gaps is a mistake.
        if cells.all(|cell| self.writers[cell] == UNWRITTEN) {
            return;
        }
        for first_mip in used.range.mip_range() {
            let (writers, mip) = (
                &mut self.writers[row(first_mip)],
                Subresources { first_mip, mips: 1, ..used.range },
            );
            if is_volume && writers.contains(&UNWRITTEN) {
                // Only a whole mip of a volume can be cleared, so that comes before its first slice is drawn.
                let earliest =
                    writers.iter().fold(pass.0, |earliest, &writer| earliest.min(writer));
                self.fills.push((PassIndex(earliest), used.resource, mip.first_layer_only()));
            } else {
                let mut first_layer = mip.first_layer;
                for run in writers.chunk_by(|a, b| (*a == UNWRITTEN) == (*b == UNWRITTEN)) {
                    let gap = Subresources { first_layer, layers: run.len() as u32, ..mip };
                    self.fills.extend((run[0] == UNWRITTEN).then_some((pass, used.resource, gap)));
                    first_layer += gap.layers;
                }
            }
            writers.iter_mut().for_each(|writer| *writer = pass.0.min(*writer));
        }
    }

    /// The index that each clear gets, in order.
    pub fn positions(&self) -> impl Iterator<Item = PassIndex> {
        (0..).zip(&self.fills).map(|(earlier, fill)| PassIndex(fill.0.0 + earlier))
    }

    /// Moves a declared pass past the clears that come before it.
    pub fn renumber(&self, pass: &mut PassIndex) {
        pass.0 += self.fills.partition_point(|fill| fill.0 <= *pass) as u32;
    }

    pub fn insert(&self, declaration: &mut Declaration) {
        let name = declaration.add_name("zero what is unwritten");
        for (position, &(_, resource, range)) in self.positions().zip(&self.fills) {
            let next = declaration.uses.len() as u32;
            declaration.uses.push(Use {
                prior: Prior::Clear(u32::MAX),
                ..Use::new(resource, range, Access::TransferWrite)
            });
            let pass = Pass::new(
                PassKind::Transfer(TransferOp::Clear),
                name.clone(),
                next..next + 1,
                Site::UNKNOWN,
            );
            declaration.passes.insert(position.index(), pass);
        }
        declaration.samplers.iter_mut().for_each(|sampler| self.renumber(&mut sampler.pass));
    }
}
