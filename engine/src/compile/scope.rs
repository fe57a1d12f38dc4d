//! Writing out one scope: its load and store ops, layouts, clears and by-region barriers.

use ash::vk::{self, AccessFlags2 as Accesses, PipelineStageFlags2 as Stages};

use super::analysis::Analysis;
use super::demands::{DEPTH_TESTS, attachment_layout, sampled_layout};
use super::entries::{Entry, Mask, positions};
use super::maps::{self, Indices};
use super::merge::Merger;
use super::touch::{Source, Touch};
use super::{render_pass, unmasking};
use crate::capabilities::Feature;
use crate::format::{self, Numeric};

use crate::plan::{
    Access, Attachment, Break, Dependency, Feedback, InputMode, LoadReason, Maps, PassIndex, Prior,
    Resolve, Scope, StoreReason, Subpass,
};
use crate::sort;

pub(super) fn build(
    merger: &mut Merger<'_>,
    passes: &[PassIndex],
    step_of: &[usize],
    merge_break: Option<Break>,
    may_be_remapped: bool,
) -> Scope {
    merger.begin();
    for &pass in passes {
        merger.add(pass).expect("the schedule has tried this scope");
    }
    // Turnip keeps the last scope's maps in a render pass object. Only a dynamic scope resets them.
    merger.is_render_pass |= !may_be_remapped
        && matches!(passes, &[only] if begins_faster_as_render_pass(merger.analysis, only));
    let merger = &*merger;
    let indices = Indices::assign(merger, passes);
    let step = step_of[passes[0].index()];
    let mut attachments: Vec<_> = positions(merger.masks.attached)
        .map(|entry| attachment(merger, entry, indices.of(entry), |p| step_of[p.index()] != step))
        .collect();
    sort::by_key(&mut attachments, |attachment| (attachment.range.aspects, attachment.index));

    let mut writer = SubpassWriter {
        merger,
        indices: &indices,
        attachments: &mut attachments,
        maps: Maps::IDENTITY,
        unflushed_writes: 0,
        unfinished_reads: 0,
        scribbled: 0,
    };
    let mut dead = unmasking::dead_colors(merger, passes).into_iter();
    let subpasses =
        passes.iter().map(|&pass| writer.subpass(pass, dead.next().flatten())).collect();
    let shape = merger.shape.unwrap_or_default();
    let mut scope = Scope {
        subpasses,
        attachments,
        color_count: indices.count.max(merger.analysis.capabilities.faults.needs_color_slot.into()),
        area: shape.area,
        layers: shape.layers,
        view_mask: shape.view_mask,
        samples: shape.samples,
        merge_break,
        traffic: merger.traffic(),
        render_pass: None,
    };
    if merger.is_render_pass {
        scope.render_pass =
            Some(Box::new(render_pass::describe(merger.analysis.declaration, &scope)));
    }
    scope
}

/// Only where that changes nothing else. Depth would lose its open masks, and a pass that has not asked
/// may have pipelines of the host's that were built for dynamic rendering.
fn begins_faster_as_render_pass(analysis: &Analysis<'_>, pass: PassIndex) -> bool {
    let (capabilities, declaration) = (analysis.capabilities, analysis.declaration);
    let mut per_pixel =
        declaration.uses(pass).iter().filter(|used| used.access.is_in_area()).peekable();
    capabilities.prefers_render_passes
        && capabilities.has(Feature::Subpasses)
        && declaration[pass].allows_render_pass == Some(true)
        && per_pixel.peek().is_some()
        && per_pixel.all(|used| matches!(used.access, Access::Color(_)))
}

fn attachment(
    merger: &Merger<'_>,
    position: usize,
    index: Option<u32>,
    is_outside: impl Fn(PassIndex) -> bool,
) -> Attachment {
    let touches = &merger.analysis.touches;
    let Entry { resource, range, format, bytes, first_touch, last_write, .. } =
        merger.entries[position];
    let first = &touches.all[first_touch];
    let load = match (first.prior, first.source) {
        (Prior::Clear(value), _) => LoadReason::Cleared(value),
        (Prior::Overwrite, _) => LoadReason::Overwritten,
        (_, Source::Pass(pass)) if first.loads() => LoadReason::WrittenBy(pass),
        _ if first.loads() => LoadReason::Imported,
        _ => LoadReason::Empty,
    };
    let store = match last_write {
        None => StoreReason::Unchanged,
        Some(write) => match touches.consumers(write).find(|&pass| is_outside(pass)) {
            Some(pass) => StoreReason::ReadBy(pass),
            None if touches.all[write].exported => StoreReason::Exported,
            None if merger.copied.is_some() => StoreReason::ReadBy(touches.all[write].pass),
            None => StoreReason::Unread,
        },
    };
    let layout = if merger.masks.hot() & 1 << position == 0 {
        vk::ImageLayout::READ_ONLY_OPTIMAL
    } else if merger.is_render_pass {
        if last_write.is_some() {
            attachment_layout(range.aspects)
        } else {
            sampled_layout(range.aspects)
        }
    } else if merger.masks.read_locally & 1 << position != 0 {
        vk::ImageLayout::RENDERING_LOCAL_READ_KHR
    } else {
        attachment_layout(range.aspects)
    };
    Attachment { resource, range, format, index, layout, load, store, resolve: None, bytes }
}

/// Walks the passes of a scope in order.
struct SubpassWriter<'a> {
    merger: &'a Merger<'a>,
    indices: &'a Indices,
    attachments: &'a mut [Attachment],
    maps: Maps,
    /// Entries written since the last barrier that shows such writes to input reads.
    unflushed_writes: Mask,
    /// Entries read as inputs since the last barrier that holds back writes to them.
    unfinished_reads: Mask,
    /// Entries that an earlier pass has left unmasked, so that no load op can clear them.
    scribbled: Mask,
}

impl SubpassWriter<'_> {
    fn subpass(&mut self, pass: PassIndex, dead: Option<Mask>) -> Subpass {
        let touches = &self.merger.analysis.touches;
        let (mut reads, mut writes, mut clears) = (0, 0, Vec::new());
        for position in touches.positions(pass) {
            let touch = &touches.all[position];
            if let Access::Resolve(source, mode) = touch.access {
                self.add_resolve(touch, source as usize, mode);
            }
            let Some(entry) = self.merger.find(touch) else { continue };
            reads |= Mask::from(touch.access.is_input()) << entry;
            writes |= Mask::from(touch.access.writes()) << entry;
            let is_first = self.merger.entries[entry].first_touch == position;
            let is_it = |a: &Attachment| (a.resource, a.range) == (touch.resource, touch.range);
            if let Prior::Clear(value) = touch.prior
                && (!is_first || self.scribbled & 1 << entry != 0 || self.is_loaded_earlier(touch))
                && let Some(at) = self.attachments.iter().position(is_it)
            {
                clears.push((at, value));
                if is_first {
                    self.attachments[at].load = LoadReason::Empty;
                }
            }
        }
        // Empty places in the array count as masked attachments too.
        let own = positions(writes).filter_map(|entry| self.indices.of(entry));
        let others =
            own.fold((1 << self.indices.count) - 1, |others: u32, index| others & !(1 << index));
        let unmasked = dead.map_or(0, |_| others as u8);
        self.scribbled |= dead.unwrap_or(0);
        let is_dynamic = !self.merger.is_render_pass;
        let barriers =
            if is_dynamic { self.barriers(reads, writes | dead.unwrap_or(0)) } else { Vec::new() };
        let inputs = match reads {
            0 => InputMode::None,
            _ if reads & self.merger.masks.hot() != 0 && self.merger.copied.is_none() => {
                InputMode::Local
            }
            _ => InputMode::Fetched,
        };
        self.maps = maps::for_pass(self.merger, self.indices, pass, inputs, &self.maps);
        let feedback = (reads & writes != 0).then(|| match inputs {
            InputMode::Local
                if is_dynamic && self.merger.analysis.capabilities.has(Feature::RasterOrder) =>
            {
                Feedback::RasterOrder
            }
            InputMode::Local => Feedback::Barriers,
            _ => Feedback::Copies,
        });
        Subpass { pass, barriers, maps: self.maps, inputs, clears, unmasked, feedback }
    }

    /// A render pass object loads both aspects with the first subpass that uses either. That one may only read
    /// the image, and then cannot clear it.
    fn is_loaded_earlier(&self, touch: &Touch) -> bool {
        let Merger { analysis, entries, masks, is_render_pass, .. } = self.merger;
        let first_use =
            positions(masks.attached & !masks.color).next().map(|at| entries[at].first_touch);
        *is_render_pass
            && touch.range.aspects != vk::ImageAspectFlags::COLOR
            && first_use.is_some_and(|first| analysis.touches.all[first].pass != touch.pass)
    }

    fn add_resolve(&mut self, target: &Touch, source: usize, mode: vk::ResolveModeFlags) {
        let declaration = self.merger.analysis.declaration;
        let Touch { resource, range, format, .. } = *target;
        let mode = match mode {
            vk::ResolveModeFlags::NONE
                if format::is_color(format)
                    && format::numeric(format, range.aspects) == Numeric::Float =>
            {
                vk::ResolveModeFlags::AVERAGE
            }
            vk::ResolveModeFlags::NONE => vk::ResolveModeFlags::SAMPLE_ZERO,
            chosen => chosen,
        };
        let source = declaration.uses(target.pass)[source];
        let source = (source.resource, source.range.with_aspects(range.aspects));
        for attachment in self.attachments.iter_mut().filter(|a| (a.resource, a.range) == source) {
            let layout = attachment_layout(range.aspects);
            attachment.resolve = Some(Resolve { resource, range, layout, mode });
        }
    }

    /// Writes after writes need nothing: rasterization order already covers them.
    fn barriers(&mut self, reads: Mask, mut writes: Mask) -> Vec<Dependency> {
        let color = self.merger.masks.color;
        // Writing depth or stencil may rewrite the other.
        if writes & !color != 0 {
            writes |= self.merger.masks.read_locally & !color;
        }
        let kinds = [
            (color, Stages::COLOR_ATTACHMENT_OUTPUT, Accesses::COLOR_ATTACHMENT_WRITE),
            (!color, DEPTH_TESTS, Accesses::DEPTH_STENCIL_ATTACHMENT_WRITE),
        ];
        let mut before_reads = Dependency {
            dst_stages: Stages::FRAGMENT_SHADER,
            dst_access: Accesses::INPUT_ATTACHMENT_READ,
            ..Dependency::default()
        };
        let mut before_writes =
            Dependency { src_stages: Stages::FRAGMENT_SHADER, ..Dependency::default() };
        for (kind, stages, access) in kinds {
            if reads & self.unflushed_writes & kind != 0 {
                before_reads.src_stages |= stages;
                before_reads.src_access |= access;
                self.unflushed_writes &= !kind;
            }
            if writes & self.unfinished_reads & kind != 0 {
                before_writes.dst_stages |= stages;
                self.unfinished_reads &= !kind;
            }
        }
        self.unflushed_writes |= writes;
        self.unfinished_reads |= reads;
        let needed = |d: &Dependency| !d.src_stages.is_empty() && !d.dst_stages.is_empty();
        [before_reads, before_writes].into_iter().filter(needed).collect()
    }
}
