//! Following contents through the frame: forwards to find their source, backwards to cull.

use ash::vk;

use super::touch::{Source, Touches};
use crate::error::{Problem, Result};
use crate::plan::{Declaration, ResourceIndex, ResourceKind};

/// Gives each touch its source, and refuses a read of what nothing wrote.
pub(super) fn trace(declaration: &Declaration, touches: &mut Touches) -> Result<()> {
    puffin::profile_scope!("contents");
    let mut sources = vec![Source::Nothing; touches.site_count() * 2];
    for resource in declaration.resources().filter(|&r| enters_with_contents(declaration, r)) {
        sources[touches.cells_of(resource)].fill(Source::Import);
    }
    // A pass's reads of a cell come before its writes, so one sweep is enough.
    for touch in &mut touches.all {
        for cell in touch.cells() {
            if touch.reads && sources[cell] == Source::Nothing {
                return Err(declaration.blame(touch.pass, touch.resource, Problem::NeverWritten));
            }
            touch.source = touch.source.max(sources[cell]);
            if touch.access.writes() {
                sources[cell] = Source::Pass(touch.pass);
            }
        }
    }
    Ok(())
}

fn enters_with_contents(declaration: &Declaration, resource: ResourceIndex) -> bool {
    let resource = &declaration[resource];
    resource.import().is_some_and(|import| match resource.kind {
        ResourceKind::Image(_) => import.start.layout != vk::ImageLayout::UNDEFINED,
        ResourceKind::Buffer(_) => true,
        ResourceKind::AccelerationStructure { .. } => !import.start.stages.is_empty(),
    })
}

/// Returns whether each pass runs, and marks the touches that need earlier contents.
pub(super) fn cull(declaration: &Declaration, touches: &mut Touches, enabled: bool) -> Vec<bool> {
    puffin::profile_scope!("cull");
    let mut wanted = vec![false; touches.site_count() * 2];
    for resource in declaration.resources().filter(|&r| declaration[r].import().is_some()) {
        wanted[touches.cells_of(resource)].fill(true);
    }
    let mut live = vec![false; declaration.passes.len()];
    for pass in declaration.passes().rev() {
        let positions = touches.positions(pass);
        let own = &mut touches.all[positions];
        let mut writes = own.iter().filter(|touch| touch.access.writes());
        live[pass.index()] = !enabled
            || declaration[pass].side_effects
            || writes.any(|touch| touch.cells().any(|cell| wanted[cell]));
        if !live[pass.index()] {
            continue;
        }
        for touch in own {
            let needed_after = || touch.resolved || touch.cells().any(|cell| wanted[cell]);
            touch.consumes = touch.reads || (!touch.replaces && needed_after());
            touch.cells().for_each(|cell| wanted[cell] = touch.consumes);
        }
    }
    live
}
