//! The one mistake of the validation layer that random frames run into.
//!
//! Its synchronisation check ignores the location map, and charges a draw's output at location `n`
//! to attachment `n`. If that attachment is read as an input, it reports a hazard with a write that
//! never happens. The plan checker covers those scopes.

use framefuse::plan::{Access, Scope, Subpass};
use framefuse::{Plan, vk};

/// Whether `message` is that mistake: a hazard between a draw's output and an input, which names
/// passes of one scope that provokes it, and no others.
pub(super) fn is_false_hazard(message: &str, plan: &Plan) -> bool {
    let words = [
        "SYNC-HAZARD",
        "vkCmdDraw",
        "(VK_ACCESS_2_COLOR_ATTACHMENT_WRITE_BIT)",
        "(VK_ACCESS_2_INPUT_ATTACHMENT_READ_BIT)",
    ];
    let is_named = |pass| message.contains(&format!("[{}]", plan.declaration.pass_name(pass)));
    let named = plan.declaration.passes().filter(|&pass| is_named(pass)).count();
    words.iter().all(|word| message.contains(word))
        && plan.scopes().any(|scope| {
            named > 0
                && scope.subpasses.iter().filter(|subpass| is_named(subpass.pass)).count() == named
                && scope.subpasses.iter().any(|subpass| misleads(plan, scope, subpass))
        })
}

fn misleads(plan: &Plan, scope: &Scope, subpass: &Subpass) -> bool {
    let read_locally =
        scope.attachments.iter().filter(|a| a.layout == vk::ImageLayout::RENDERING_LOCAL_READ_KHR);
    read_locally.filter_map(|attachment| attachment.index).any(|index| {
        let mut accesses = plan.declaration.uses(subpass.pass).iter().map(|used| used.access);
        subpass.maps.locations[index as usize] != index
            && accesses
                .any(|access| access == Access::Color(index) || access == Access::Coverage(index))
    })
}
