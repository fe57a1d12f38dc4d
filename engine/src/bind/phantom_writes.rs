//! Barriers that only the validation layer needs.
//!
//! Its synchronisation check ignores the location map, and charges an output at location `n` to
//! attachment `n`. Where that attachment is read as an input, these barriers order the write that it
//! imagines. They are recorded under validation alone, so plans and pipelines are the same without.

use ash::vk::{AccessFlags2 as Accesses, PipelineStageFlags2 as Stages};

use crate::plan::{Declaration, Dependency, Scope};

const BOTH: Stages =
    Stages::from_raw(Stages::FRAGMENT_SHADER.as_raw() | Stages::COLOR_ATTACHMENT_OUTPUT.as_raw());

/// Orders colour writes and input reads both ways. No plan has a barrier of this form.
pub(crate) const PHANTOM_BARRIER: Dependency = Dependency {
    src_stages: BOTH,
    src_access: Accesses::COLOR_ATTACHMENT_WRITE,
    dst_stages: BOTH,
    dst_access: Accesses::INPUT_ATTACHMENT_READ,
};

/// Where one pass needs [`PHANTOM_BARRIER`].
#[derive(Clone, Copy, Default)]
pub(crate) struct PhantomBarriers {
    pub before_pass: bool,
    pub between_draws: bool,
}

/// For each subpass of `scope`.
pub(super) fn phantom_barriers(
    declaration: &Declaration,
    scope: &Scope,
) -> impl Iterator<Item = PhantomBarriers> {
    // Sets of attachment indices, since the last barrier that covers each.
    let (mut imagined, mut read) = (0u8, 0u8);
    scope.subpasses.iter().map(move |subpass| {
        for barrier in &subpass.barriers {
            if barrier.src_stages.contains(Stages::COLOR_ATTACHMENT_OUTPUT) {
                imagined = 0;
            }
            if barrier.dst_stages.contains(Stages::COLOR_ATTACHMENT_OUTPUT) {
                read = 0;
            }
        }
        let (mut writes, mut reads) = (0, 0);
        for used in declaration.uses(subpass.pass) {
            if let Some(location) = used.access.location() {
                writes |=
                    u8::from(subpass.maps.locations[location as usize] != location) << location;
            } else if used.access.is_input() {
                let mut attachments = scope.attachments.iter();
                let own =
                    attachments.find(|a| (a.resource, a.range) == (used.resource, used.range));
                reads |= own.and_then(|own| own.index).map_or(0, |index| 1 << index);
            }
        }
        let before_pass = (reads & imagined) | (writes & read) != 0;
        if before_pass {
            (imagined, read) = (0, 0);
        }
        (imagined, read) = (imagined | writes, read | reads);
        PhantomBarriers { before_pass, between_draws: reads & writes != 0 }
    })
}
