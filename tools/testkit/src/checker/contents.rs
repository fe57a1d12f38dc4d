//! The contract: each read sees the writes that it would if every pass ran in declared order.
//!
//! A cell's contents are the stack of writes that made them. The declaration is run first, to note
//! the stack under each read. The plan's commands are run next, and must show the same writes.

use std::collections::HashMap;

use framefuse::Plan;
use framefuse::plan::{Access, Declaration, Handover, PassIndex, PassKind, Prior, Queue, Use};
use framefuse::vk::ImageLayout;

use super::cells::{Area, Cell, Cells, imports, with_aspects};
use super::commands::{Author, Command, Effect, Role, rewrites};
use super::lower::observes;
use super::scopes::{declared_reach, is_in_area};
use super::violation::ViolationKind::{Discarded, Ownership, WrongContents};
use super::violation::{Site, Verdict};

/// The position of a stack's newest write; `None` if nothing was written.
type Top = Option<usize>;

struct Write {
    author: Author,
    area: Area,
    /// Whether it hides what lies under it.
    is_opaque: bool,
    under: Top,
}

/// The contents of every cell. Stacks only grow, so a `Top` stays good for ever.
struct Contents {
    writes: Vec<Write>,
    tops: Vec<Top>,
}

/// What shows in part of a stack.
#[derive(Default)]
struct View {
    /// Newest first.
    authors: Vec<Author>,
    /// The newest discard that shows.
    loss: Option<Author>,
    /// Whether a discard has taken a part of a write that otherwise shows.
    is_holed: bool,
}

impl Contents {
    fn new(declaration: &Declaration, cells: &Cells) -> Self {
        let mut contents = Self { writes: Vec::new(), tops: vec![None; cells.count] };
        for (resource, import) in imports(declaration) {
            if declaration[resource].image().is_none()
                || import.start.layout != ImageLayout::UNDEFINED
            {
                cells.of(resource).for_each(|cell| contents.replace(cell, Author::Import));
            }
        }
        contents
    }

    fn push(&mut self, cell: Cell, author: Author, area: Area, is_opaque: bool) {
        let under = self.tops[cell.index].replace(self.writes.len());
        self.writes.push(Write { author, area, is_opaque, under });
    }

    fn replace(&mut self, cell: Cell, author: Author) {
        self.push(cell, author, Area::EVERYTHING, true);
    }

    fn view(&self, top: Top, window: Area) -> View {
        let (mut view, mut covers, mut holes) = (View::default(), Vec::new(), Vec::new());
        let stack = std::iter::successors(top, |&at| self.writes[at].under);
        for write in stack.map(|at| &self.writes[at]) {
            let shows = |area: &Area| !covers.iter().any(|cover: &Area| cover.contains(*area));
            let Some(area) = write.area.meet(window).filter(shows) else { continue };
            if matches!(write.author, Author::Discard(_) | Author::Seizure) {
                view.loss.get_or_insert(write.author);
                holes.push((area, covers.len()));
            } else {
                view.authors.push(write.author);
                view.is_holed |= holes.iter().any(|&(hole, above)| {
                    let is_mended = |lost| covers[..above].iter().any(|c: &Area| c.contains(lost));
                    area.meet(hole).is_some_and(|lost| !is_mended(lost))
                });
            }
            match write.is_opaque {
                true if area == window => break,
                true => covers.push(area),
                false => {}
            }
        }
        view
    }
}

/// The frame run one pass at a time, culled passes included.
struct Reference {
    contents: Contents,
    /// By pass, position of the use, and cell.
    seen: HashMap<(PassIndex, usize, usize), Top>,
}

impl Reference {
    /// A clear that the engine has added to the frame must take nothing from it.
    fn check_zero_fill(&self, site: Site<'_>, cells: &Cells, pass: PassIndex) -> Verdict {
        let uses = site.plan.declaration.uses(pass).iter();
        uses.filter(|used| used.prior == Prior::Clear(u32::MAX)).try_for_each(|used| {
            let mut cleared = cells.covered(used.resource, used.range, 0);
            let is_empty = cleared.all(|cell| self.contents.tops[cell.index].is_none());
            site.on(used.resource).require(is_empty, WrongContents, "it zeroes what was written")
        })
    }

    fn run(&mut self, declaration: &Declaration, cells: &Cells, pass: PassIndex) {
        let (uses, (area, views)) = (declaration.uses(pass), declared_reach(declaration, pass));
        let is_raster = matches!(declaration[pass].kind, PassKind::Raster { .. });
        let reach = |used: &Use| {
            let is_per_pixel = is_in_area(used.access);
            let area = area.filter(|_| is_per_pixel).unwrap_or(Area::EVERYTHING);
            let reached: Vec<_> = match is_per_pixel {
                true => cells.within(used.resource, used.range, views).collect(),
                false => cells.covered(used.resource, used.range, 0).collect(),
            };
            reached.into_iter().map(move |cell| (cell, area))
        };
        let Self { contents, seen } = self;
        let mut note = |contents: &Contents, position, used: &Use| {
            seen.extend(
                reach(used).map(|(c, _)| ((pass, position, c.index), contents.tops[c.index])),
            )
        };
        let write = |contents: &mut Contents, used: &Use, author, is_opaque| {
            reach(used).for_each(|(cell, area)| contents.push(cell, author, area, is_opaque))
        };

        for used in uses.iter().filter(|_| is_raster) {
            if let Prior::Clear(value) = used.prior {
                write(contents, used, Author::Clear(value), true);
            }
        }
        for (position, used) in uses.iter().enumerate().filter(|(_, used)| observes(used)) {
            note(contents, position, used);
        }
        let is_resolve = |used: &Use| matches!(used.access, Access::Resolve(..));
        for used in uses.iter().filter(|used| used.access.writes() && !is_resolve(used)) {
            let is_whole =
                used.prior == Prior::Overwrite || (!is_raster && used.prior != Prior::Keep);
            write(contents, used, Author::Pass(pass), is_whole);
        }
        for (position, mut target) in uses.iter().copied().enumerate() {
            if let Access::Resolve(source, _) = target.access {
                let source = &uses[source as usize];
                target.range =
                    with_aspects(target.range, target.range.aspects & source.range.aspects);
                note(contents, position, source);
                write(contents, &target, Author::Pass(pass), true);
            }
        }
    }
}

/// The frame as the plan runs it.
struct Actual<'p> {
    declaration: &'p Declaration,
    contents: Contents,
    owners: Vec<Queue>,
    /// By resource: whether it has no owner.
    shared: Vec<bool>,
}

impl Actual<'_> {
    fn use_on(&mut self, queue: Queue, cell: Cell) {
        let changes_hands = std::mem::replace(&mut self.owners[cell.index], queue) != queue;
        if changes_hands && !self.shared[cell.resource.index()] {
            self.contents.replace(cell, Author::Seizure);
        }
    }

    fn compare(&self, site: Site<'_>, cell: Cell, area: Area, due: (&Contents, Top)) -> Verdict {
        let whole = Area::of_mip(self.declaration, cell.resource, cell.mip);
        let Some(window) = area.meet(whole) else { return Ok(()) };
        let found = self.contents.view(self.contents.tops[cell.index], window);
        let due = due.0.view(due.1, window);
        if found.authors == due.authors && !found.is_holed {
            return Ok(());
        }
        let name = |author: &Author| match *author {
            Author::Pass(pass) => self.declaration.pass_name(pass).to_owned(),
            other => format!("{other:?}"),
        };
        let [has, wants] = [&found, &due].map(|v| Vec::from_iter(v.authors.iter().rev().map(name)));
        let has_only_lost = found.is_holed || due.authors.starts_with(&found.authors);
        let (kind, cause) = match found.loss.filter(|_| has_only_lost) {
            Some(Author::Discard(cause)) => (Discarded, format!(", after {cause}")),
            Some(_) => (Ownership, ", as it changed queues with no transfer".to_owned()),
            None => (WrongContents, String::new()),
        };
        Err(site.blame(kind, format_args!("{cell} holds {has:?} for {wants:?}{cause}")))
    }
}

pub fn check(plan: &Plan, cells: &Cells, commands: &[Command<'_>]) -> Verdict {
    let declaration = &plan.declaration;
    let fresh = || Contents::new(declaration, cells);
    let mut reference = Reference { contents: fresh(), seen: HashMap::new() };
    for pass in declaration.passes() {
        reference.check_zero_fill(Site::new(plan).pass(pass), cells, pass)?;
        reference.run(declaration, cells, pass);
    }
    let Reference { contents: due, seen } = reference;

    let owners = vec![Queue::Graphics; cells.count];
    let shared = plan.resources.iter().map(|resource| resource.shared).collect();
    let mut actual = Actual { declaration, contents: fresh(), owners, shared };
    for command in commands {
        for barrier in command.barriers().filter(|barrier| rewrites(barrier)) {
            for cell in cells.covered(barrier.resource, barrier.range, 0) {
                if barrier.handover == Some(Handover::Acquire) {
                    actual.owners[cell.index] = command.queue;
                }
                actual.use_on(command.queue, cell);
                if barrier.old_layout == ImageLayout::UNDEFINED
                    && barrier.new_layout != barrier.old_layout
                {
                    actual.contents.replace(cell, Author::Discard("a transition from UNDEFINED"));
                }
            }
        }
        for touch in command.touches().iter().filter(|touch| touch.role != Role::OtherAspect) {
            let site = Site::new(plan).step(command.step).pass(touch.pass).on(touch.resource);
            for cell in touch.cells(cells) {
                actual.use_on(command.queue, cell);
                match (touch.effect, touch.pass) {
                    (Effect::Observes(position), Some(pass)) => {
                        let top = seen[&(pass, position, cell.index)];
                        actual.compare(site, cell, touch.area, (&due, top))?
                    }
                    (Effect::Adds(author), _) => {
                        actual.contents.push(cell, author, touch.area, false)
                    }
                    (Effect::Replaces(author), _) => {
                        actual.contents.push(cell, author, touch.area, true)
                    }
                    _ => {}
                }
            }
        }
    }

    for cell in imports(declaration).flat_map(|(resource, _)| cells.of(resource)) {
        actual.use_on(Queue::Graphics, cell);
        let site = Site::new(plan).on(cell.resource);
        actual.compare(site, cell, Area::EVERYTHING, (&due, due.tops[cell.index]))?;
    }
    Ok(())
}
