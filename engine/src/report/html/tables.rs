//! The lists of all passes and all resources. The search takes its names from their first columns.

use super::links::{pass_key, resource_key, source_link, step_link};
use super::markup::{Element, cell, el, table};
use crate::plan::{Plan, ResourceKind};
use crate::report::words;

pub(super) fn passes(plan: &Plan) -> Vec<Element> {
    let step_of = plan.step_of_each_pass();
    let rows = plan.declaration.passes().map(|pass| {
        let source = source_link(plan, pass).map(|(place, link)| link.text(place));
        let step = step_of[pass.index()].map_or_else(|| el("span").text("culled"), step_link);
        el("tr").attr("id", pass_key(pass)).found_by([pass_key(pass)]).children([
            cell(plan.shown_pass(pass)),
            cell(words::pass_kind(plan.declaration[pass].kind)),
            el("td").class("tight").child(step),
            el("td").class("code").children(source),
        ])
    });
    let editor = el("input")
        .attr("id", "editor")
        .attr("placeholder", "vscode://file/home/me/game/{file}:{line}");
    vec![
        el("label").class("note").text("Open sources with").child(editor),
        table(["Name", "Kind", "Runs in", "Declared at"], rows),
    ]
}

pub(super) fn resources(plan: &Plan) -> Element {
    let rows = plan.declaration.resources().zip(&plan.resources).map(|(resource, decided)| {
        let usage = match plan.declaration[resource].kind {
            ResourceKind::Image(_) => words::flags(decided.image_usage),
            _ => words::flags(decided.buffer_usage),
        };
        let steps = decided.steps.map(|(first, last)| format!("{first} to {last}"));
        el("tr").attr("id", resource_key(resource)).found_by([resource_key(resource)]).children([
            cell(plan.shown_resource(resource)),
            cell(plan.shape_text(resource)).class("code"),
            cell(usage).class("code"),
            cell(steps.unwrap_or_default()).class("tight"),
            cell(words::memory_text(decided.memory)),
        ])
    });
    table(["Name", "Shape", "Usage", "Steps", "Memory"], rows)
}
