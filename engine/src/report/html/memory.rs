//! Where resources live: a map of each heap, and a table of them all.

use super::links::{note, resource_link, step_link};
use super::markup::{Element, cell, div, el, table};
use crate::plan::{Heap, Memory, Placement, Plan, ResourceIndex, ResourceKind};
use crate::report::words::{self, Bytes};

/// The most step numbers under a map.
const TICKS: usize = 16;

struct Tenant {
    resource: ResourceIndex,
    place: Placement,
    steps: (usize, usize),
}

pub(super) fn heaps(plan: &Plan) -> Vec<Element> {
    if plan.heaps.is_empty() {
        return vec![note("No resource needs a heap.")];
    }
    let mut tenants: Vec<Vec<Tenant>> = plan.heaps.iter().map(|_| Vec::new()).collect();
    for (resource, decided) in plan.declaration.resources().zip(&plan.resources) {
        if let (Memory::Heap(place), Some(steps)) = (decided.memory, decided.steps) {
            tenants[place.heap].push(Tenant { resource, place, steps });
        }
    }
    let maps = plan.heaps.iter().zip(&tenants).enumerate();
    let maps = maps.map(|(index, (heap, tenants))| map(plan, index, heap, tenants));
    let guide = note("Steps run across, and offsets down. Resources at one height share memory.");
    [guide].into_iter().chain(maps).collect()
}

fn map(plan: &Plan, index: usize, heap: &Heap, tenants: &[Tenant]) -> Element {
    let steps = plan.steps.len();
    let across = |count: usize| 100.0 * count as f64 / steps as f64;
    let down = |bytes: u64| 100.0 * bytes as f64 / heap.bytes.max(1) as f64;
    let blocks = tenants.iter().map(|&Tenant { resource, place, steps: (first, last) }| {
        let title = format!(
            "{}: {}, steps {first} to {last}",
            plan.shown_resource(resource),
            words::memory_text(Memory::Heap(place))
        );
        let style = format!(
            "left:{:.3}%;width:{:.3}%;top:{:.2}%;height:{:.2}%;--hue:{}",
            across(first),
            across(last + 1 - first),
            down(place.offset),
            down(place.bytes),
            // Near the golden angle, so that neighbours differ.
            (210 + resource.index() * 137) % 360,
        );
        let size = el("small").text(Bytes(place.bytes));
        resource_link(plan, resource).attr("title", title).attr("style", style).child(size)
    });
    let ticks = (0..steps)
        .step_by(steps.div_ceil(TICKS).max(1))
        .map(|step| step_link(step).attr("style", format_args!("left:{:.3}%", across(step))));
    let caption = format!(
        " {} holds {} of resources, of which at most {} is live at once",
        Bytes(heap.bytes),
        Bytes(tenants.iter().map(|tenant| tenant.place.bytes).sum()),
        Bytes(heap.peak_live_bytes)
    );
    let height = (2 * tenants.len()).clamp(4, 22);
    el("figure").children([
        el("figcaption").child(el("b").text(format_args!("heap {index}"))).text(caption),
        div("blocks").attr("style", format_args!("height:{height}rem")).children(blocks),
        div("ticks").children(ticks),
    ])
}

pub(super) fn resources(plan: &Plan) -> Element {
    let rows = plan.declaration.resources().zip(&plan.resources).map(|(resource, decided)| {
        let usage = match plan.declaration[resource].kind {
            ResourceKind::Image(_) => words::flags(decided.image_usage),
            _ => words::flags(decided.buffer_usage),
        };
        let steps = decided.steps.map(|(first, last)| format!("{first} to {last}"));
        el("tr").attr("id", format_args!("r{}", resource.index())).children([
            cell(plan.shown_resource(resource)),
            cell(plan.shape_text(resource)).class("code"),
            cell(usage).class("code"),
            cell(steps.unwrap_or_default()).class("tight"),
            cell(words::memory_text(decided.memory)),
        ])
    });
    table(["Name", "Shape", "Usage", "Steps", "Memory"], rows)
}
