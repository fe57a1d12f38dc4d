//! Each step in full: its barriers, its loads and stores, and its maps.

use ash::vk;

use super::links::{keys_around, note, pass_link, resource_key, step_link};
use super::markup::{Element, cell, div, el, table};
use crate::plan::{
    Access, Advice, Attachment, Barrier, Dependency, InputMode, Plan, Scope, Subpass,
};
use crate::report::advice;
use crate::report::words::{self, Bytes, Reason};

/// In a frame of more steps than this, each starts folded.
const UNFOLDED: usize = 8;
/// The passes that a step's heading names.
const NAMED: usize = 8;

pub(super) fn section(plan: &Plan, all: &[Advice]) -> Vec<Element> {
    let mut parts = Vec::new();
    for (index, batch) in plan.batches.iter().enumerate() {
        if plan.batches.len() > 1 {
            parts.push(el("h3").text(words::batch_title(index, batch)));
        }
        parts.extend(
            batch.steps.iter().map(|&index| step(plan, index, advice::for_step(all, index))),
        );
        if !batch.closing.is_empty() {
            let summary = el("summary").child(el("b").text("closing barriers"));
            let keys = batch.closing.iter().map(|own| resource_key(own.resource));
            parts.push(card(plan).found_by(keys).child(summary).child(barriers(
                plan,
                &batch.closing,
                None,
            )));
        }
    }
    parts
}

fn card(plan: &Plan) -> Element {
    if plan.steps.len() <= UNFOLDED { el("details").attr("open", "") } else { el("details") }
}

fn step(plan: &Plan, index: usize, advice: Option<&Advice>) -> Element {
    let step = &plan.steps[index];
    let mut names: Vec<_> = step.passes().take(NAMED).map(|pass| plan.shown_pass(pass)).collect();
    let unnamed = step.passes().count() - names.len();
    names.extend((unnamed > 0).then(|| format!("{unnamed} more")));
    let summary = el("summary")
        .child(el("b").text(format_args!("step {index} · {}", plan.step_kind(step))))
        .child(el("span").text(names.join(" + ")))
        .children(step.scope().map(|scope| el("small").text(Bytes(scope.traffic.total()))));

    // A link to what a folded card holds unfolds it.
    let mut body = div("body").attr("id", format_args!("s{index}"));
    if let Some(scope) = step.scope() {
        body = body.children(self::scope(plan, scope, advice));
    }
    body = body.child(el("h4").text("Barriers before it"));
    body = body.child(match (&step.barriers[..], step.aliasing) {
        ([], None) => note("None."),
        (list, aliasing) => barriers(plan, list, aliasing),
    });
    let keys = step.passes().flat_map(|pass| keys_around(plan, pass));
    card(plan).found_by(keys).child(summary).child(body)
}

fn scope(plan: &Plan, scope: &Scope, advice: Option<&Advice>) -> Vec<Element> {
    let split = advice.map(|own| {
        let words = format!(": {}. That {}.", plan.causes_text(&own.causes), plan.outlook(own));
        let from = step_link(own.merge_break.from_step);
        el("p").class("break").text("Apart from ").child(from).text(words)
    });
    let mut parts = vec![note(format_args!("{}; {}", words::scope_shape(scope), scope.traffic))];
    parts.extend(split);
    parts.push(el("h4").text("Loads and stores"));
    let rows = scope.attachments.iter().map(|own| attachment(plan, own));
    parts.push(table(["Index", "Image", "Size", "Load", "Store", "Layout"], rows));

    parts.push(el("h4").text("Location and input maps"));
    let images = scope
        .attachments
        .iter()
        .map(|own| format!("{} · {}", slot(own), plan.shown_resource(own.resource)));
    let headings = ["Pass".into()].into_iter().chain(images).chain(["Before it".into()]);
    parts.push(table(headings, scope.subpasses.iter().map(|own| subpass(plan, scope, own))));
    parts
}

fn slot(attachment: &Attachment) -> String {
    match attachment.index {
        Some(index) => index.to_string(),
        None if attachment.range.aspects == vk::ImageAspectFlags::DEPTH => "depth".into(),
        None => "stencil".into(),
    }
}

fn attachment(plan: &Plan, own: &Attachment) -> Element {
    let op = |name: String, moves_bytes: bool, Reason { text, .. }| {
        let class = if moves_bytes { "op cost" } else { "op" };
        el("td").child(el("code").class(class).text(name)).text(text)
    };
    let (load, store) = (own.load.op(), own.store.op());
    let resolve = own.resolve.map(|to| {
        let target = plan.part(to.resource, to.range);
        el("div").text(format_args!("resolved by {:?} to {target}", to.mode))
    });
    el("tr").children([
        cell(slot(own)),
        cell(plan.part(own.resource, own.range)),
        cell(Bytes(own.bytes)).class("tight"),
        op(format!("{load:?}"), load == vk::AttachmentLoadOp::LOAD, plan.load_reason(own.load)),
        op(
            format!("{store:?}"),
            store == vk::AttachmentStoreOp::STORE,
            plan.store_reason(own.store),
        )
        .children(resolve),
        cell(format_args!("{:?}", own.layout)).class("code"),
    ])
}

fn subpass(plan: &Plan, scope: &Scope, subpass: &Subpass) -> Element {
    let maps = scope.attachments.iter().map(|own| map_cell(plan, subpass, own));
    let barriers = subpass
        .barriers
        .iter()
        .map(|barrier| el("abbr").attr("title", barrier).text("barrier by region"));
    let clears = subpass.clears.iter().map(|clear| {
        let cleared = &scope.attachments[clear.0];
        el("div").text(format_args!("clear {}", plan.part(cleared.resource, cleared.range)))
    });
    let fetched = (subpass.inputs == InputMode::Fetched)
        .then(|| el("div").class("cost").text("inputs are fetched from memory"));
    el("tr")
        .child(el("td").child(pass_link(plan, subpass.pass)).children(fetched))
        .children(maps)
        .child(el("td").children(barriers).children(clears))
}

/// The location and the input index that one pass gives one attachment. What it does not use is
/// faint.
fn map_cell(plan: &Plan, subpass: &Subpass, own: &Attachment) -> Element {
    let maps = &subpass.maps;
    let uses = plan.declaration.uses(subpass.pass).iter();
    let uses = uses.filter(|used| used.resource == own.resource && used.range.overlaps(&own.range));
    let attached = uses.clone().find(|used| used.access.is_attachment());
    let chip = |class: &str, text: String| el("i").class(class).text(text);

    let (output, input) = match own.index {
        Some(index) => {
            let class = if attached.is_some() { "use draw" } else { "idle" };
            let location = chip(class, format!("location {}", maps.locations[index as usize]));
            (Some(location), Some(maps.inputs[index as usize]))
        }
        None => {
            let is_depth = own.range.aspects == vk::ImageAspectFlags::DEPTH;
            let word = |writes| if writes { "write" } else { "test" };
            let test = attached.map(|used| chip("use draw", word(used.access.writes()).into()));
            (test, if is_depth { maps.depth_input } else { maps.stencil_input })
        }
    };
    let input = input.filter(|&n| subpass.inputs == InputMode::Local && n != vk::ATTACHMENT_UNUSED);
    let input = input.map(|index| {
        let is_read = uses.clone().any(|used| used.access == Access::Input(index));
        chip(if is_read { "use local" } else { "idle" }, format!("input {index}"))
    });
    el("td").class("map").children(output).children(input)
}

fn barriers(plan: &Plan, list: &[Barrier], aliasing: Option<Dependency>) -> Element {
    let row = |what: String, dependency: Dependency, layouts: String| {
        let side = |stages, access| {
            cell(words::flags(stages)).class("code").child(el("div").text(words::flags(access)))
        };
        el("tr").children([
            cell(what),
            side(dependency.src_stages, dependency.src_access),
            side(dependency.dst_stages, dependency.dst_access),
            cell(layouts).class("code"),
        ])
    };
    let aliasing = aliasing.map(|global| row("aliased memory".into(), global, String::new()));
    let rows = list.iter().map(|barrier| {
        let layouts = match (barrier.old_layout, barrier.new_layout) {
            (old, new) if old == new => String::new(),
            (old, new) => format!("{old:?} → {new:?}"),
        };
        row(plan.barrier_subject(barrier), barrier.dependency, layouts)
    });
    table(["On", "Source", "Destination", "Layout"], aliasing.into_iter().chain(rows))
}
