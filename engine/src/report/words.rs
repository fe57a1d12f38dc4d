//! The plan's reasons and quantities in words, shared by every report.

use std::fmt;

use ash::vk;

use crate::error::Slot;
use crate::graph::ImageKind;
use crate::plan::Feedback;
use crate::plan::{
    Access, Barrier, Batch, Dependency, Handover, LoadReason, Memory, OwnPixel, PassIndex,
    PassKind, Plan, Queue, ResourceIndex, ResourceKind, Scope, StoreReason, Subresources, Traffic,
};

/// A size such as `7.9 MiB`.
pub(super) struct Bytes(pub u64);

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.0.max(1).ilog2() / 10).min(3) {
            0 => write!(f, "{} B", self.0),
            power => write!(
                f,
                "{:.1} {}iB",
                self.0 as f64 / f64::from(1 << (10 * power)),
                ["K", "M", "G"][power as usize - 1]
            ),
        }
    }
}

impl fmt::Display for Traffic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} loaded, {} stored, {} sampled",
            Bytes(self.loaded),
            Bytes(self.stored),
            Bytes(self.sampled)
        )
    }
}

impl fmt::Display for Dependency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} ({}) to {} ({})",
            flags(self.src_stages),
            flags(self.src_access),
            flags(self.dst_stages),
            flags(self.dst_access)
        )
    }
}

/// Flags by name, with `NONE` for none.
pub(super) fn flags(flags: impl fmt::Debug) -> String {
    Some(format!("{flags:?}")).filter(|names| !names.is_empty()).unwrap_or_else(|| "NONE".into())
}

pub(super) fn queue(queue: Queue) -> &'static str {
    match queue {
        Queue::Graphics => "graphics",
        Queue::Compute => "compute",
    }
}

pub(super) fn pass_kind(kind: PassKind) -> &'static str {
    match kind {
        PassKind::Raster { .. } => "raster",
        PassKind::Compute { .. } => "compute",
        PassKind::Transfer(_) => "transfer",
    }
}

pub(super) fn access(access: Access) -> &'static str {
    match access {
        Access::Color(_) => "color",
        Access::Coverage(_) => "coverage",
        Access::DepthWrite => "depth",
        Access::DepthRead => "depth-read-only",
        Access::Input(_) => "input",
        Access::Resolve(..) => "resolve",
        Access::Sampled(..) => "sampled",
        Access::Uniform(_) => "uniform",
        Access::StorageRead(_) => "storage-read",
        Access::StorageWrite(_) => "storage-write",
        Access::StorageReadWrite(_) => "storage-read-write",
        Access::Vertices => "vertices",
        Access::Indices => "indices",
        Access::Indirect => "indirect",
        Access::TransferRead => "transfer-read",
        Access::TransferWrite => "transfer-write",
        Access::Texels(_) => "texels",
        Access::UnboundRead => "unbound-read",
        Access::UnboundWrite => "unbound-write",
        Access::Traced(_) => "traced",
        Access::BuildRead => "build-read",
        Access::BuildWrite => "build-write",
    }
}

pub(super) fn own_pixel(known: OwnPixel) -> &'static str {
    match known {
        OwnPixel::Unknown => "unknown",
        OwnPixel::Proven => "proven",
        OwnPixel::Promised => "promised",
        OwnPixel::Doubted(_) => "doubted",
    }
}

/// The location, input index or binding that an access takes.
pub(super) fn slot_number(access: Access) -> Option<u32> {
    match access.slot()? {
        Slot::Color(number) | Slot::Input(number) | Slot::Binding(number) => Some(number),
        _ => None,
    }
}

/// An access in few words, with its number, such as `input 2`.
pub(super) fn use_text(used: Access) -> String {
    let name = match used {
        Access::DepthRead => "depth test",
        Access::StorageRead(_) | Access::StorageWrite(_) | Access::StorageReadWrite(_) => "storage",
        Access::TransferRead => "source",
        Access::TransferWrite => "target",
        _ => access(used),
    };
    slot_number(used).map_or_else(|| name.into(), |number| format!("{name} {number}"))
}

pub(super) fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

pub(super) fn feedback(feedback: Feedback) -> &'static str {
    match feedback {
        Feedback::RasterOrder => "raster-order",
        Feedback::Barriers => "barriers",
        Feedback::Copies => "copies",
    }
}

pub(super) fn handover(half: Handover) -> &'static str {
    match half {
        Handover::Release => "release",
        Handover::Acquire => "acquire",
    }
}

pub(super) fn batch_title(index: usize, batch: &Batch) -> String {
    let mut text = format!("batch {index} on the {} queue", queue(batch.queue));
    text.extend(batch.waits_for.map(|earlier| format!(", after batch {earlier}")));
    text
}

/// A scope's area, and its layers, views and samples where it has several.
pub(super) fn scope_shape(scope: &Scope) -> String {
    let vk::Rect2D { offset, extent } = scope.area;
    let mut text = format!("{}x{} at ({}, {})", extent.width, extent.height, offset.x, offset.y);
    text.extend((scope.layers > 1).then(|| format!(", {} layers", scope.layers)));
    text.extend((scope.view_mask != 0).then(|| format!(", views {:#b}", scope.view_mask)));
    text.extend((scope.samples > 1).then(|| format!(", {} samples", scope.samples)));
    text
}

pub(super) fn memory_kind(memory: Memory) -> &'static str {
    match memory {
        Memory::Unused => "unused",
        Memory::External => "external",
        Memory::Lazy => "lazy",
        Memory::Heap(_) => "heap",
    }
}

pub(super) fn memory_text(memory: Memory) -> String {
    match memory {
        Memory::Unused => "unused".into(),
        Memory::External => "outlives the frame".into(),
        Memory::Lazy => "lazily allocated".into(),
        Memory::Heap(place) => {
            format!("{} in heap {} at {}", Bytes(place.bytes), place.heap, place.offset)
        }
    }
}

/// Spells out the characters that cannot be drawn, or that would reorder the text about them.
pub(super) fn shown(name: &str) -> String {
    let mut text = String::with_capacity(name.len());
    for c in name.chars() {
        let reorders = matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if c.is_control() || reorders || matches!(c, '\u{fffe}' | '\u{ffff}') {
            text.extend(c.escape_default());
        } else {
            text.push(c);
        }
    }
    text
}

/// A reason as a fixed name for programs, and as words for people.
pub(super) struct Reason {
    pub kind: &'static str,
    pub text: String,
}

impl Plan {
    pub(super) fn load_reason(&self, load: LoadReason) -> Reason {
        let (kind, text) = match load {
            LoadReason::WrittenBy(pass) => {
                ("written-by", format!("written by {}", self.quoted_pass(pass)))
            }
            LoadReason::Imported => ("imported", "it held contents before the frame".into()),
            LoadReason::Cleared(_) => ("cleared", "its first pass clears it".into()),
            LoadReason::Overwritten => ("overwritten", "its first pass writes every pixel".into()),
            LoadReason::Empty => ("empty", "it holds nothing that is needed".into()),
        };
        Reason { kind, text }
    }

    pub(super) fn store_reason(&self, store: StoreReason) -> Reason {
        let (kind, text) = match store {
            StoreReason::ReadBy(pass) => {
                ("read-by", format!("needed by {}", self.quoted_pass(pass)))
            }
            StoreReason::Exported => ("exported", "it outlives the frame".into()),
            StoreReason::Unread => ("unread", "nothing later needs it".into()),
            StoreReason::Unchanged => ("unchanged", "the scope does not write it".into()),
        };
        Reason { kind, text }
    }

    /// Quoted and escaped, so that no name can pass for part of a report.
    pub(super) fn quoted_pass(&self, pass: PassIndex) -> String {
        format!("{:?}", self.declaration.pass_name(pass))
    }

    pub(super) fn quoted_resource(&self, resource: ResourceIndex) -> String {
        format!("{:?}", self.declaration.resource_name(resource))
    }

    /// For a name that stands alone, in a cell or a box of its own.
    pub(super) fn shown_pass(&self, pass: PassIndex) -> String {
        shown(self.declaration.pass_name(pass))
    }

    pub(super) fn shown_resource(&self, resource: ResourceIndex) -> String {
        shown(self.declaration.resource_name(resource))
    }

    /// A resource's name, and the part of it that `range` selects, if not all.
    pub(super) fn part(&self, resource: ResourceIndex, range: Subresources) -> String {
        self.quoted_resource(resource) + &self.selection(resource, range)
    }

    /// That part alone, with a space before it.
    pub(super) fn selection(&self, resource: ResourceIndex, range: Subresources) -> String {
        let (mut whole, mut text) = (self.declaration[resource].whole(), String::new());
        if self.declaration[resource].image().is_some_and(|desc| desc.kind == ImageKind::Volume) {
            // Only a draw selects slices, and no range tells one slice at 0 from the whole.
            whole.layers = if range.layer_range() == (0..1) { 1 } else { u32::MAX };
        }
        if range.aspects != whole.aspects {
            text +=
                if range.aspects == vk::ImageAspectFlags::DEPTH { " depth" } else { " stencil" };
        }
        for (word, own, all) in
            [("mip", range.mip_range(), whole.mips), ("layer", range.layer_range(), whole.layers)]
        {
            match own.len() as u32 {
                count if count == all => {}
                1 => text += &format!(" {word} {}", own.start),
                _ => text += &format!(" {word}s {own:?}"),
            }
        }
        text
    }

    /// What a barrier is on, and which half of a handover it is.
    pub(super) fn barrier_subject(&self, barrier: &Barrier) -> String {
        let part = self.part(barrier.resource, barrier.range);
        match barrier.handover {
            Some(half) => format!("{} {part}", handover(half)),
            None => part,
        }
    }

    pub(super) fn barrier_text(&self, barrier: &Barrier) -> String {
        let layouts = match (barrier.old_layout, barrier.new_layout) {
            (old, new) if old == new => String::new(),
            (old, new) => format!(", {old:?} to {new:?}"),
        };
        format!("{}: {}{layouts}", self.barrier_subject(barrier), barrier.dependency)
    }

    /// A resource's format and size.
    pub(super) fn shape_text(&self, resource: ResourceIndex) -> String {
        match self.declaration[resource].kind {
            ResourceKind::AccelerationStructure { is_top } => {
                format!("{}-level acceleration structure", if is_top { "top" } else { "bottom" })
            }
            ResourceKind::Buffer(0) => "buffer".into(),
            ResourceKind::Buffer(bytes) => format!("buffer of {}", Bytes(bytes)),
            ResourceKind::Image(desc) => {
                let mut text = format!("{:?} {}x{}", desc.format, desc.extent[0], desc.extent[1]);
                let counts = [
                    ("deep", desc.extent[2]),
                    ("mips", desc.mips),
                    ("layers", desc.layers),
                    ("samples", desc.samples),
                ];
                counts
                    .iter()
                    .filter(|count| count.1 > 1)
                    .for_each(|(word, count)| text += &format!(", {count} {word}"));
                text
            }
        }
    }
}
