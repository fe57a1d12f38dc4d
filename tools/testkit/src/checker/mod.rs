//! Proves a plan right from Vulkan's rules alone. It shares no logic with the compiler.
//!
//! The rules that need no replay come first. The plan is then lowered to the commands that the
//! recorder makes of it, which are replayed for layouts, for hazards and for contents.
//!
//! `stream` holds the calls that really reach a driver to the same rules.

mod attachments;
mod barriers;
mod cells;
mod commands;
mod contents;
mod feedback;
pub(crate) mod formats;
mod hazards;
mod layouts;
mod lower;
mod maps;
mod memory;
mod promotions;
mod races;
mod render_pass;
mod requirements;
mod schedule;
mod scopes;
mod stages;
mod stream;
mod timeline;
mod usage;
mod views;
mod violation;

use framefuse::{Capabilities, CompileOptions, Plan};

use self::cells::Cells;
pub use self::requirements::check_requirements;
pub use self::stream::check_stream;
pub use self::violation::{Violation, ViolationKind};

/// Checks that `plan` is legal on a device with `capabilities`, has no race within a frame or
/// between two frames in flight, and gives the result of running every declared pass in order.
///
/// # Errors
/// The first broken rule.
pub fn check_plan(plan: &Plan, capabilities: &Capabilities) -> Result<(), Violation> {
    schedule::check(plan, capabilities)?;
    scopes::check(plan, capabilities)?;
    views::check(plan)?;
    barriers::check(plan, capabilities)?;

    let (commands, cells) = (lower::lower(plan), Cells::new(plan));
    usage::check(plan, capabilities, &commands)?;
    let aliases = memory::check(plan, capabilities, &commands)?;
    layouts::check(plan, &cells, &commands)?;
    render_pass::check_order(plan, &cells, &commands)?;
    hazards::check(plan, capabilities, &cells, &commands, &aliases)?;
    contents::check(plan, &cells, &commands)
}

/// Panics unless [`check_plan`] accepts a plan that was compiled with `options`.
#[track_caller]
pub fn assert_sound(plan: &Plan, capabilities: &Capabilities, options: &CompileOptions) {
    let mut capabilities = capabilities.clone();
    capabilities.tile_budget = options.tile_budget.or(capabilities.tile_budget);
    if let Err(violation) = check_plan(plan, &capabilities) {
        panic!("{violation}\n{plan}");
    }
}
