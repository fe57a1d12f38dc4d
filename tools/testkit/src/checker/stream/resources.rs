//! The live images and buffers, cut into cells, and the memory that they share.

use std::collections::HashMap;
use std::ops::Range;

use framefuse::plan::{Handover, Queue};
use framefuse::vk::{Format, ImageAspectFlags as Aspect, ImageLayout as Layout};

use crate::checker::cells::each_aspect;
use crate::checker::commands::ResourceBarrier;
use crate::checker::races::History;
use crate::checker::violation::Verdict;
use crate::checker::violation::ViolationKind::IllegalMemory;
use crate::layer::{Binding, Shape};

/// Some subresources of an image, or some bytes of a buffer, which count as its layers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    pub resource: u64,
    pub aspects: Aspect,
    /// The first and the end, as for layers.
    pub mips: [u64; 2],
    pub layers: [u64; 2],
}

impl Part {
    pub fn of_image(resource: u64, [aspects, mip, mips, layer, layers]: [u64; 5]) -> Self {
        let aspects = Aspect::from_raw(aspects as u32);
        Self { resource, aspects, mips: [mip, mip + mips], layers: [layer, layer + layers] }
    }

    pub fn of_buffer(resource: u64, offset: u64, size: u64) -> Self {
        let layers = [offset, offset.saturating_add(size)];
        Self { resource, aspects: Aspect::COLOR, mips: [0, 1], layers }
    }

    pub fn contains(&self, other: &Self) -> bool {
        let holds = |outer: [u64; 2], inner: [u64; 2]| outer[0] <= inner[0] && inner[1] <= outer[1];
        self.resource == other.resource
            && self.aspects.contains(other.aspects)
            && holds(self.mips, other.mips)
            && holds(self.layers, other.layers)
    }
}

/// A barrier on an image or a buffer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct PartBarrier {
    pub part: Part,
    pub layouts: [Layout; 2],
    pub handover: Option<Handover>,
}

impl ResourceBarrier for PartBarrier {
    type Cell = Part;

    fn covers(&self, cell: &Part) -> bool {
        self.part.contains(cell)
    }

    fn handover(&self) -> Option<Handover> {
        self.handover
    }
}

/// One subresource, or bytes that have always been used together.
#[derive(Clone)]
pub struct Cell {
    pub part: Part,
    pub history: History,
    pub layout: Layout,
    pub owner: Option<Queue>,
    /// The release that awaits its acquire.
    pub released: Option<PartBarrier>,
    /// The time after its last use.
    pub last_used: usize,
}

pub struct Resource {
    pub name: String,
    pub shape: Shape,
    /// Whether the queues share it without transfers.
    pub is_concurrent: bool,
    pub binding: Option<Binding>,
    /// The other resources in its memory.
    pub aliases: Vec<u64>,
    pub cells: Vec<Cell>,
    pub last_used: usize,
}

impl Resource {
    pub fn is_image(&self) -> bool {
        matches!(self.shape, Shape::Image { .. })
    }

    /// The positions of the cells that make up `part`.
    pub fn cells_in(&mut self, part: &Part) -> Vec<usize> {
        for cut in part.layers {
            let is_cut = |cell: &&mut Cell| cell.part.layers[0] < cut && cut < cell.part.layers[1];
            if let Some(cell) = self.cells.iter_mut().find(is_cut) {
                let mut rest = cell.clone();
                (cell.part.layers[1], rest.part.layers[0]) = (cut, cut);
                self.cells.push(rest);
            }
        }
        (0..self.cells.len()).filter(|&at| part.contains(&self.cells[at].part)).collect()
    }
}

pub struct Resources {
    pub by_handle: HashMap<u64, Resource>,
    /// `bufferImageGranularity`
    pub page: u64,
}

impl Resources {
    pub fn create(&mut self, handle: u64, shape: Shape, is_concurrent: bool) {
        let parts = match shape {
            Shape::Buffer { bytes, .. } => vec![Part::of_buffer(handle, 0, bytes)],
            Shape::Image { format, mips, layers, .. } => each_aspect(aspects_of(format))
                .flat_map(|aspect| (0..mips * layers).map(move |at| (aspect.as_raw(), at)))
                .map(|(aspect, at)| [aspect, at / layers, 1, at % layers, 1].map(u64::from))
                .map(|range| Part::of_image(handle, range))
                .collect(),
            Shape::Swapchain => return,
        };
        let cell = |part| Cell {
            part,
            history: History::default(),
            layout: Layout::UNDEFINED,
            owner: None,
            released: None,
            last_used: 0,
        };
        let resource = Resource {
            name: format!("{handle:#x}"),
            shape,
            is_concurrent,
            binding: None,
            aliases: Vec::new(),
            cells: parts.into_iter().map(cell).collect(),
            last_used: 0,
        };
        self.by_handle.insert(handle, resource);
    }

    pub fn destroy(&mut self, handle: u64) {
        for alias in self.by_handle.remove(&handle).into_iter().flat_map(|gone| gone.aliases) {
            self.get_mut(alias).aliases.retain(|&other| other != handle);
        }
    }

    pub fn get_mut(&mut self, handle: u64) -> &mut Resource {
        self.by_handle.get_mut(&handle).expect("the log reaches back to its creation")
    }

    pub fn name(&self, handle: u64) -> Option<&str> {
        Some(&self.by_handle.get(&handle)?.name)
    }

    pub fn rename(&mut self, handle: u64, name: &str) {
        self.by_handle.entry(handle).and_modify(|own| name.clone_into(&mut own.name));
    }

    pub fn memory_of(&self, handle: u64) -> Option<u64> {
        Some(self.by_handle.get(&handle)?.binding.as_ref()?.memory)
    }

    pub fn bind(&mut self, binding: &Binding) -> Verdict {
        let Binding { resource, ref bytes, alignment, allowed_types, memory_type, .. } = *binding;
        let rules = [
            (allowed_types >> memory_type & 1 == 1, "its memory is of a type that it cannot have"),
            (bytes.start.is_multiple_of(alignment), "its offset is not aligned"),
            (bytes.end <= binding.memory_bytes, "it lies outside its memory"),
        ];
        if let Some((_, rule)) = rules.iter().find(|rule| !rule.0) {
            return Err(IllegalMemory.of(self.name(resource), format_args!("{rule}: {binding:?}")));
        }
        let (is_image, mut aliases) = (self.get_mut(resource).is_image(), Vec::new());
        for (&handle, other) in &mut self.by_handle {
            // A buffer and an image alias if they so much as share a page.
            let page = if other.is_image() == is_image { 1 } else { self.page.max(1) };
            let reaches = |a: &Range<u64>, b: &Range<u64>| b.start < a.end.next_multiple_of(page);
            if other.binding.as_ref().is_some_and(|own| {
                own.memory == binding.memory
                    && reaches(&own.bytes, bytes)
                    && reaches(bytes, &own.bytes)
            }) {
                other.aliases.push(resource);
                aliases.push(handle);
            }
        }
        let own = self.get_mut(resource);
        (own.binding, own.aliases) = (Some(binding.clone()), aliases);
        Ok(())
    }
}

fn aspects_of(format: Format) -> Aspect {
    match format {
        Format::D16_UNORM | Format::X8_D24_UNORM_PACK32 | Format::D32_SFLOAT => Aspect::DEPTH,
        Format::S8_UINT => Aspect::STENCIL,
        Format::D16_UNORM_S8_UINT | Format::D24_UNORM_S8_UINT | Format::D32_SFLOAT_S8_UINT => {
            Aspect::DEPTH | Aspect::STENCIL
        }
        _ => Aspect::COLOR,
    }
}
