//! A plan as one web page, with no script and nothing to fetch.

mod links;
mod markup;
mod memory;
mod steps;
mod timeline;

use std::cmp::Reverse;
use std::fmt::Display;

use self::links::{link, note, step_link};
use self::markup::{Element, cell, div, el, table};
use super::words::{Bytes, counted};
use crate::plan::Plan;
use crate::sort;

const HEAD: &str = concat!(
    "<!DOCTYPE html>\n<html lang=\"en-GB\"><head><meta charset=\"utf-8\">",
    "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">",
    "<meta http-equiv=\"Content-Security-Policy\" ",
    "content=\"default-src 'none'; style-src 'unsafe-inline'\">",
    "<title>Frame report</title><style>\n",
    include_str!("style.css"),
    "</style></head>\n",
);

pub(super) fn report(plan: &Plan) -> String {
    let sections = [
        ("timeline", "Timeline", timeline::section(plan)),
        ("breaks", "Merge breaks", breaks(plan)),
        ("memory", "Memory", memory::heaps(plan)),
        ("steps", "Steps", steps::section(plan)),
        ("resources", "Resources", vec![memory::resources(plan)]),
    ];
    let links = sections.iter().map(|(id, title, _)| link(id).text(title));
    let header = el("header").child(el("h1").text("Frame report")).child(el("nav").children(links));
    let sections = sections.into_iter().map(|(id, title, parts)| {
        el("section").attr("id", id).child(el("h2").text(title)).children(parts)
    });
    let body = el("body").child(header).child(figures(plan)).children(sections);
    format!("{HEAD}{body}</html>\n")
}

fn figures(plan: &Plan) -> Element {
    let figure = |value: &dyn Display, caption: String| {
        div("figure").child(el("b").text(value)).child(el("span").text(caption))
    };
    let (traffic, culled) = (plan.traffic(), plan.culled.len());
    let passes = counted(plan.declaration.passes.len() - culled, "pass", "passes");
    let scopes = counted(plan.scopes().count(), "scope", "scopes");
    let (opening, closing) = (plan.steps.iter(), plan.batches.iter());
    let between = opening.map(|step| step.barriers.len() + step.aliasing.iter().len());
    let between: usize = between.chain(closing.map(|batch| batch.closing.len())).sum();
    let within: usize =
        plan.scopes().flat_map(|scope| &scope.subpasses).map(|own| own.barriers.len()).sum();
    let heaps = counted(plan.heaps.len(), "heap", "heaps");
    div("figures").children([
        figure(&passes, format!("in {scopes}, with {culled} culled")),
        figure(&Bytes(traffic.total()), format!("of modelled traffic: {traffic}")),
        figure(&Bytes(plan.transient_bytes()), format!("of transient memory, in {heaps}")),
        figure(&counted(between, "barrier", "barriers"), format!("and {within} by region")),
    ])
}

fn breaks(plan: &Plan) -> Vec<Element> {
    let steps = plan.steps.iter().enumerate();
    let mut breaks: Vec<_> =
        steps.filter_map(|(index, step)| Some((index, step.scope()?.merge_break?))).collect();
    if breaks.is_empty() {
        return vec![note("None: the frame has no second scope.")];
    }
    sort::by_key(&mut breaks, |(_, split)| Reverse(split.bytes));
    let rows = breaks.iter().map(|(step, split)| {
        let between = [step_link(split.from_step), el("span").text(" and "), step_link(*step)];
        el("tr").children([
            el("td").class("tight").children(between),
            cell(plan.shown_pass(split.pass)),
            cell(plan.break_cause(split)),
            cell(Bytes(split.bytes)).class("tight cost"),
            cell(plan.break_remedy(split)),
        ])
    });
    vec![
        note(
            "Dearest first. The cost is what one scope stores for the other, and what that one reads back as attachments.",
        ),
        table(["Between", "At pass", "Cause", "Cost", "To merge them"], rows),
    ]
}
