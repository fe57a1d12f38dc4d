//! A plan as one web page, with nothing to fetch.

mod breaks;
mod links;
mod markup;
mod memory;
mod steps;
mod tables;
mod timeline;

use std::fmt::Display;

use self::links::link;
use self::markup::{Element, div, el};
use super::words::{Bytes, counted};
use crate::plan::{Advice, Plan};

const HEAD: &str = concat!(
    "<!DOCTYPE html>\n<html lang=\"en-GB\"><head><meta charset=\"utf-8\">",
    "<meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">",
    "<meta http-equiv=\"Content-Security-Policy\" ",
    "content=\"default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'\">",
    "<title>Frame report</title><style>\n",
    include_str!("style.css"),
    "</style></head>\n",
);

const SCRIPT: &str = concat!("<script>\n", include_str!("script.js"), "</script>");

pub(super) fn report(plan: &Plan, advice: &[Advice]) -> String {
    let sections = [
        ("timeline", "Timeline", timeline::section(plan)),
        ("breaks", "Merge breaks", breaks::section(plan, advice)),
        ("memory", "Memory", memory::heaps(plan)),
        ("steps", "Steps", steps::section(plan, advice)),
        ("passes", "Passes", tables::passes(plan)),
        ("resources", "Resources", vec![tables::resources(plan)]),
    ];
    let links = sections.iter().map(|(id, title, _)| link(id).text(title));
    const SEARCH: &str = "Search passes and resources";
    let search = el("input").attr("id", "search").attr("type", "search");
    let header = el("header").children([
        el("h1").text("Frame report"),
        search.attr("placeholder", SEARCH).attr("aria-label", SEARCH),
        el("output").attr("id", "found"),
        el("nav").children(links),
    ]);
    let sections = sections.into_iter().map(|(id, title, parts)| {
        el("section").attr("id", id).child(el("h2").text(title)).children(parts)
    });
    let main = el("main").child(figures(plan)).children(sections);
    format!("{HEAD}<body>{header}{main}{SCRIPT}</body></html>\n")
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
