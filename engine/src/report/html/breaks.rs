//! The merge breaks: those worth removing in full, and the others briefly.

use super::links::{keys_around, note, pass_link, step_link};
use super::markup::{Element, cell, div, el, table};
use crate::plan::{Advice, Plan};
use crate::report::advice::{self, Alike};
use crate::report::words::{Bytes, counted};

pub(super) fn section(plan: &Plan, all: &[Advice]) -> Vec<Element> {
    if all.is_empty() {
        return vec![note("None: the frame has no second scope.")];
    }
    let removable = advice::removable(all);
    let mut parts =
        vec![el("h3").text(format_args!("Worth removing: {} of {}", removable.len(), all.len()))];
    if !removable.is_empty() {
        parts.push(note(
            "Each row has been tried: with all of its changes, the two scopes become one, and the frame saves these bytes.",
        ));
        let rows = removable.into_iter().map(|own| remedy_row(plan, own));
        parts.push(table(["Between", "At pass", "Causes", "Saves", "To merge them"], rows));
    }
    for verdict in advice::STAYING {
        let groups = plan.alike(all, verdict);
        let count =
            counted(groups.iter().map(|own| own.breaks.len()).sum(), "break stays", "breaks stay");
        if !groups.is_empty() {
            parts.push(el("h3").text(format_args!("{count}: {}", advice::verdict(verdict).1)));
            let rows = groups.iter().map(|own| staying_row(plan, own));
            parts.push(div("staying").child(table(["At pass", "Causes", "Cost"], rows)));
        }
    }
    parts
}

fn keys(plan: &Plan, advice: &Advice) -> impl Iterator<Item = String> {
    plan.steps[advice.step].passes().flat_map(|pass| keys_around(plan, pass))
}

fn remedy_row(plan: &Plan, own: &Advice) -> Element {
    let lines =
        |texts: Vec<String>| el("td").children(texts.iter().map(|text| div("line").text(text)));
    let between =
        [step_link(own.merge_break.from_step), el("span").text(" and "), step_link(own.step)];
    el("tr").found_by(keys(plan, own)).children([
        el("td").class("tight").children(between),
        el("td").child(pass_link(plan, own.merge_break.pass)),
        lines(plan.cause_lines(&own.causes)),
        cell(Bytes(own.saved_bytes)).class("tight cost"),
        lines(own.remedies.iter().map(|&change| plan.remedy_text(change)).collect()),
    ])
}

fn staying_row(plan: &Plan, group: &Alike<'_>) -> Element {
    let mut passes = el("td");
    for (position, own) in group.breaks.iter().enumerate() {
        passes = passes.text(if position == 0 { "" } else { ", " });
        passes = passes.child(pass_link(plan, own.merge_break.pass));
    }
    el("tr").found_by(group.breaks.iter().flat_map(|own| keys(plan, own))).children([
        passes,
        cell(&group.causes),
        cell(Bytes(group.bytes)).class("tight"),
    ])
}
