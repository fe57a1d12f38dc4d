//! Follows each cell's layout, and pairs each release with its acquire.
//!
//! Transient images start every frame `UNDEFINED`, so one replay speaks for all frames.

use framefuse::Plan;
use framefuse::plan::{Barrier, Handover, Queue};
use framefuse::vk::{AccessFlags2 as Access, ImageAspectFlags as Aspect, ImageLayout as Layout};

use super::cells::{Cell, Cells, imports};
use super::commands::{Author, Command, Effect, Role, Touch, rewrites};
use super::violation::ViolationKind::{EndState, IllegalBarrier, Ownership, WrongLayout};
use super::violation::{Site, Verdict};

#[derive(Clone, Copy, Default)]
struct Status<'p> {
    layout: Layout,
    /// The release that awaits its acquire.
    released: Option<(Queue, &'p Barrier)>,
    /// The position of the last barrier call that rewrote it.
    rewritten: Option<usize>,
}

pub fn check(plan: &Plan, cells: &Cells, commands: &[Command<'_>]) -> Verdict {
    let declaration = &plan.declaration;
    let mut statuses = vec![Status::default(); cells.count];
    let images = || imports(declaration).filter(|&(r, _)| declaration[r].image().is_some());
    for (resource, import) in images() {
        cells.of(resource).for_each(|cell| statuses[cell.index].layout = import.start.layout);
    }

    for (position, command) in commands.iter().enumerate() {
        let site = Site::new(plan).step(command.step);
        for barrier in command.barriers() {
            let site = site.on(barrier.resource);
            for cell in cells.covered(barrier.resource, barrier.range, 0) {
                let status = &mut statuses[cell.index];
                let twice =
                    rewrites(barrier) && status.rewritten.replace(position) == Some(position);
                site.require(!twice, IllegalBarrier, "one call has two transitions of it")?;
                status.pass_barrier(site, cell, barrier, command.queue)?;
            }
        }
        for touch in command.touches().iter().filter(|touch| touch.role != Role::OtherAspect) {
            let site = site.pass(touch.pass).on(touch.resource);
            // The whole view must be in the layout, the layers that no view draws included.
            for cell in cells.covered(touch.resource, touch.range, 0) {
                let status = &statuses[cell.index];
                site.require(status.released.is_none(), Ownership, "it has not been acquired")?;
                if declaration[touch.resource].image().is_some() {
                    status.expect(site, cell, touch.subpass.map_or(touch.layout, |own| own.1))?;
                    let rule = format_args!("{:?} does not allow {:?}", touch.layout, touch.access);
                    site.require(suits(touch, cell.aspect), WrongLayout, rule)?;
                }
            }
        }
    }

    if let Some((_, release)) = statuses.iter().find_map(|status| status.released) {
        return Err(Site::new(plan).on(release.resource).blame(Ownership, "nothing acquires it"));
    }
    for (resource, import) in images() {
        let reported = plan.resources[resource.index()].end.unwrap_or(import.start);
        for (cell, end) in cells.of(resource).map(|cell| (cell, statuses[cell.index].layout)) {
            for wanted in import.end.iter().chain([&reported]).map(|state| state.layout) {
                let rule = format_args!("{cell} ends in {end:?}, not {wanted:?}");
                Site::new(plan).on(resource).require(end == wanted, EndState, rule)?;
            }
        }
    }
    Ok(())
}

impl<'p> Status<'p> {
    fn expect(&self, site: Site<'_>, cell: Cell, layout: Layout) -> Verdict {
        let rule = format_args!("{cell} is in {:?}, not {layout:?}", self.layout);
        site.require(self.layout == layout, WrongLayout, rule)
    }

    fn pass_barrier(
        &mut self,
        site: Site<'_>,
        cell: Cell,
        barrier: &'p Barrier,
        queue: Queue,
    ) -> Verdict {
        if barrier.handover == Some(Handover::Acquire) {
            let terms = |half: &Barrier| (half.range, half.old_layout, half.new_layout);
            let matches = |(from, release)| from != queue && terms(release) == terms(barrier);
            let rule = "the other queue has not released it with this range and these layouts";
            return site.require(self.released.take().is_some_and(matches), Ownership, rule);
        }
        site.require(self.released.is_none(), Ownership, "it has not been acquired")?;
        if barrier.old_layout != Layout::UNDEFINED {
            self.expect(site, cell, barrier.old_layout)?;
        }
        if barrier.old_layout != barrier.new_layout {
            self.layout = barrier.new_layout;
        }
        self.released = barrier.handover.map(|_| (queue, barrier));
        Ok(())
    }
}

/// Whether `layout` is one in which a depth or stencil aspect can be tested and sampled.
pub fn is_read_only(layout: Layout, aspect: Aspect) -> bool {
    match layout {
        Layout::READ_ONLY_OPTIMAL | Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL => {
            aspect != Aspect::COLOR
        }
        Layout::DEPTH_READ_ONLY_OPTIMAL | Layout::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL
            if aspect == Aspect::DEPTH =>
        {
            true
        }
        Layout::STENCIL_READ_ONLY_OPTIMAL | Layout::DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL => {
            aspect == Aspect::STENCIL
        }
        _ => false,
    }
}

fn is_drawable(layout: Layout, aspect: Aspect) -> bool {
    match layout {
        Layout::ATTACHMENT_OPTIMAL | Layout::RENDERING_LOCAL_READ_KHR => true,
        Layout::COLOR_ATTACHMENT_OPTIMAL => aspect == Aspect::COLOR,
        Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL => aspect != Aspect::COLOR,
        Layout::DEPTH_ATTACHMENT_OPTIMAL | Layout::DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL => {
            aspect == Aspect::DEPTH
        }
        Layout::STENCIL_ATTACHMENT_OPTIMAL | Layout::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL => {
            aspect == Aspect::STENCIL
        }
        _ => false,
    }
}

fn suits(touch: &Touch, aspect: Aspect) -> bool {
    let layout = touch.layout;
    // A subpass can have a colour attachment that it only reads.
    let is_input = touch.subpass.is_some()
        && touch.role != Role::Raster
        && matches!(layout, Layout::SHADER_READ_ONLY_OPTIMAL | Layout::READ_ONLY_OPTIMAL);
    let read_only = is_input || is_read_only(layout, aspect);
    let changes = match touch.role {
        Role::Load => matches!(touch.effect, Effect::Replaces(Author::Clear(_))),
        Role::Store => false,
        _ => touch.writes(),
    };
    layout == Layout::GENERAL
        || match touch.role {
            Role::Free if touch.access == Access::SHADER_SAMPLED_READ => {
                read_only || layout == Layout::SHADER_READ_ONLY_OPTIMAL
            }
            // The recorder names these layouts itself.
            Role::Free => true,
            Role::LocalRead | Role::OwnRead => {
                read_only || layout == Layout::RENDERING_LOCAL_READ_KHR
            }
            _ => is_drawable(layout, aspect) || (read_only && !changes),
        }
}
