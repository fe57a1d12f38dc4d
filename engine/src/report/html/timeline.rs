//! Passes against resources.
//!
//! A long frame is cut into strips, each with rows for only the resources that it uses, and an
//! empty cell is never written. So the size follows the number of uses.

use std::collections::HashMap;

use ash::vk;

use super::links::{keys_around, link, note, pass_key, pass_link, resource_key, resource_link};
use super::markup::{Element, div, el};
use crate::plan::{Access, InputMode, Memory, PassIndex, Plan, ResourceIndex, Use};
use crate::report::words::{self, Bytes};
use crate::sort;

/// The most passes in one strip.
const STRIP: usize = 36;
/// The most passes that leave room for whole words.
const ROOMY: usize = 9;

struct Column {
    step: usize,
    pass: PassIndex,
    inputs: InputMode,
    opens_step: bool,
    closes_step: bool,
}

pub(super) fn section(plan: &Plan) -> Vec<Element> {
    let mut columns = Vec::new();
    for (index, step) in plan.steps.iter().enumerate() {
        let count = step.passes().count();
        columns.extend(step.passes().enumerate().map(|(at, pass)| Column {
            step: index,
            pass,
            inputs: step.scope().map_or(InputMode::None, |scope| scope.subpasses[at].inputs),
            opens_step: at == 0,
            closes_step: at + 1 == count,
        }));
    }
    if columns.is_empty() {
        return vec![note("No pass runs.")];
    }
    let width = columns.len().div_ceil(columns.len().div_ceil(STRIP));
    let strips = columns.chunks(width).map(|columns| Strip::new(plan, columns).draw(width));
    [legend()].into_iter().chain(strips).collect()
}

fn legend() -> Element {
    let keys = [
        ("use draw", "A", "attachment"),
        ("use local", "L", "local read"),
        ("use read", "R", "read from memory"),
        ("use write", "W", "written to memory"),
        ("use draw", "A2", "of mip or layer 2"),
        ("load", "", "load"),
        ("store", "", "store"),
        ("barrier", "", "barrier"),
        ("life heap", "", "in a heap"),
        ("life lazy", "", "lazy"),
        ("life external", "", "outlives the frame"),
    ];
    let key =
        |(class, letter, text)| el("span").child(el("i").class(class).text(letter)).text(text);
    div("legend").children(keys.map(key))
}

struct Strip<'a> {
    plan: &'a Plan,
    columns: &'a [Column],
    /// In order of first use.
    resources: Vec<ResourceIndex>,
    rows: HashMap<ResourceIndex, usize>,
}

/// The grid lines of the first resource and the first pass. Headings come before both.
const FIRST_ROW: usize = 3;
const FIRST_COLUMN: usize = 2;

/// Places an element in a row, from one column to another.
fn place(element: Element, row: usize, first: usize, last: usize) -> Element {
    let (start, end) = (FIRST_COLUMN + first, FIRST_COLUMN + last + 1);
    element.attr("style", format_args!("grid-area:{row}/{start}/auto/{end}"))
}

impl<'a> Strip<'a> {
    fn new(plan: &'a Plan, columns: &'a [Column]) -> Self {
        let (mut resources, mut rows) = (Vec::new(), HashMap::new());
        for used in columns.iter().flat_map(|column| plan.declaration.uses(column.pass)) {
            rows.entry(used.resource).or_insert_with(|| {
                resources.push(used.resource);
                FIRST_ROW + resources.len() - 1
            });
        }
        Self { plan, columns, resources, rows }
    }

    fn draw(&self, width: usize) -> Element {
        let roomy = width <= ROOMY;
        let rows = self.resources.len();
        let mut grid = div(if roomy { "grid roomy" } else { "grid" })
            .attr("style", format_args!("--columns:{width};--rows:{}", rows + FIRST_ROW))
            .children(self.bands())
            .children(self.resources.iter().flat_map(|&resource| self.lifetime(resource)));
        for (at, column) in self.columns.iter().enumerate() {
            let heading = pass_link(self.plan, column.pass).class("pass");
            grid =
                grid.child(place(heading.found_by(keys_around(self.plan, column.pass)), 2, at, at));
            grid = grid.children(self.uses(at, roomy)).children(self.edges(at));
        }
        div("strip").child(grid)
    }

    /// The backdrop and the heading of each step.
    fn bands(&self) -> impl Iterator<Item = Element> {
        let mut next = FIRST_COLUMN;
        self.columns.chunk_by(|a, b| a.step == b.step).map(move |own| {
            let (step, start) = (own[0].step, next);
            next += own.len();
            let kind = self.plan.step_kind(&self.plan.steps[step]);
            let heading = link(format_args!("s{step}"))
                .attr("title", format_args!("step {step}, {kind}"))
                .child(el("span").text("step "))
                .text(step)
                .child(el("span").text(format_args!(" · {kind}")));
            div(format_args!("band {kind}"))
                .attr("style", format_args!("grid-column:{start}/{next}"))
                .child(heading)
        })
    }

    fn lifetime(&self, resource: ResourceIndex) -> [Element; 2] {
        let (plan, row) = (self.plan, self.rows[&resource]);
        let decided = &plan.resources[resource.index()];
        let (first, last) = match decided.steps {
            Some(steps) if decided.memory != Memory::External => steps,
            _ => (0, usize::MAX),
        };
        let start = self.columns.partition_point(|column| column.step < first);
        let end = self.columns.partition_point(|column| column.step <= last);
        let title = format!("{}: {}", plan.shown_resource(resource), plan.shape_text(resource));
        let bar = el("i").class(format_args!("life {}", words::memory_kind(decided.memory)));
        let users = self.columns.iter().map(|column| column.pass).filter(|&pass| {
            plan.declaration.uses(pass).iter().any(|used| used.resource == resource)
        });
        let keys = Vec::from_iter([resource_key(resource)].into_iter().chain(users.map(pass_key)));
        [
            resource_link(plan, resource)
                .found_by(keys.clone())
                .class("name")
                .attr("title", title)
                .attr("style", format_args!("grid-row:{row}")),
            place(bar.found_by(keys), row, start, end.saturating_sub(1)),
        ]
    }

    /// A cell for each resource of a pass, with a mark for each use of it.
    fn uses(&self, at: usize, roomy: bool) -> Vec<Element> {
        let column = &self.columns[at];
        let mut uses: Vec<&Use> = self.plan.declaration.uses(column.pass).iter().collect();
        sort::by_key(&mut uses, |used| (used.resource, used.access.writes()));
        let cells = uses.chunk_by(|a, b| a.resource == b.resource).map(|own| {
            let resource = own[0].resource;
            let cell = div("cell").found_by([pass_key(column.pass), resource_key(resource)]);
            let marks = own.iter().map(|used| self.mark(column, used, roomy));
            place(cell.children(marks), self.rows[&resource], at, at)
        });
        cells.collect()
    }

    fn mark(&self, column: &Column, used: &Use, roomy: bool) -> Element {
        let (class, letter) = match used.access {
            Access::Input(_) if column.inputs == InputMode::Local => ("local", "L"),
            access if access.is_attachment() => ("draw", "A"),
            access if access.writes() => ("write", "W"),
            _ => ("read", "R"),
        };
        let (plan, range, words) = (self.plan, used.range, words::use_text(used.access));
        let whole = plan.declaration[used.resource].whole();
        let text = match plan.selection(used.resource, range) {
            part if roomy && !part.is_empty() => format!("{words} ·{part}"),
            _ if roomy => words.clone(),
            _ if range.mips == 1 && whole.mips > 1 => format!("{letter}{}", range.first_mip),
            _ if range.layers == 1 && whole.layers > 1 => format!("{letter}{}", range.first_layer),
            _ => letter.into(),
        };
        let title = format!("{}: {words}", plan.part(used.resource, range));
        el("i").class(format_args!("use {class}")).attr("title", title).text(text)
    }

    /// The barriers and loads with which a step begins, and the stores with which it ends.
    fn edges(&self, at: usize) -> Vec<Element> {
        let (plan, column) = (self.plan, &self.columns[at]);
        let step = &plan.steps[column.step];
        let attachments = step.scope().map_or(&[][..], |scope| &scope.attachments);
        let mut marks = Vec::new();
        let mut mark = |class: &str, resource, title: String| {
            if let Some(&row) = self.rows.get(&resource) {
                let mark = el("i").class(class).attr("title", title);
                let keys = [pass_key(column.pass), resource_key(resource)];
                marks.push(place(mark.found_by(keys), row, at, at));
            }
        };
        if column.opens_step {
            for barrier in &step.barriers {
                mark("barrier", barrier.resource, plan.barrier_text(barrier));
            }
            for own in attachments.iter().filter(|a| a.load.op() == vk::AttachmentLoadOp::LOAD) {
                let why = plan.load_reason(own.load).text;
                mark("load", own.resource, format!("loads {}: {why}", Bytes(own.bytes)));
            }
        }
        if column.closes_step {
            for own in attachments.iter().filter(|a| a.store.op() == vk::AttachmentStoreOp::STORE) {
                let why = plan.store_reason(own.store).text;
                mark("store", own.resource, format!("stores {}: {why}", Bytes(own.bytes)));
            }
        }
        marks
    }
}
