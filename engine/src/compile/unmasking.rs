//! Which write masks can stay open in the passes that write depth.
//!
//! Adreno's early depth culling (LRZ) takes a draw that masks an attachment off for one that blends,
//! and stops following depth for the rest of the scope. Merging adds such attachments. Where they
//! hold nothing that is needed, a draw may as well scribble on them.

use ash::vk;

use super::entries::Mask;
use super::merge::Merger;
use crate::plan::{Access, PassIndex, Prior};

/// For each pass of a scope: the entries of other passes to leave open, if all of them can be.
pub(super) fn dead_colors(merger: &Merger<'_>, passes: &[PassIndex]) -> Vec<Option<Mask>> {
    // A subpass has only its own attachments.
    if !merger.analysis.capabilities.masks_stop_depth_culling || merger.is_render_pass {
        return Vec::new();
    }
    let touches = |pass| {
        let all = merger.analysis.touches.of(pass).iter();
        all.filter(|touch| touch.access.is_per_pixel())
            .filter_map(|touch| Some((touch, 1 << merger.find(touch)?)))
    };
    let (mut filled, mut needed): (Mask, Mask) = (0, 0);
    for (position, entry) in merger.entries.iter().enumerate() {
        filled |= Mask::from(entry.loads) << position;
        let outlives = entry.exported || entry.consumers_left > 0 || entry.last_write.is_none();
        needed |= Mask::from(outlives) << position;
    }
    needed |= merger.masks.resolved;

    let mut needed_after = vec![0; passes.len()];
    for (after, &pass) in needed_after.iter_mut().zip(passes).rev() {
        *after = needed;
        for (touch, bit) in touches(pass) {
            match touch.prior {
                Prior::Keep if touch.reads => needed |= bit,
                Prior::Keep => {}
                Prior::Clear(_) | Prior::Overwrite => needed &= !bit,
            }
        }
    }

    let colors = merger.masks.attached & merger.masks.color;
    let mut dead = Vec::with_capacity(passes.len());
    for (&pass, needed) in passes.iter().zip(needed_after) {
        let (mut writes, mut reads, mut writes_depth) = (0, 0, false);
        for (touch, bit) in touches(pass) {
            *if touch.access.writes() { &mut writes } else { &mut reads } |= bit;
            writes_depth |= touch.access == Access::DepthWrite
                && touch.range.aspects == vk::ImageAspectFlags::DEPTH;
        }
        let others = colors & !writes;
        let pays = writes_depth && writes & colors != 0 && others & (reads | filled & needed) == 0;
        dead.push(pays.then_some(others));
        filled |= writes;
    }
    dead
}
