//! Where resources live: a map of each heap.

use std::collections::BTreeMap;

use super::links::{link, note, resource_key};
use super::markup::{Element, div, el};
use crate::plan::{Heap, Memory, Placement, Plan, ResourceIndex};
use crate::report::words::{self, Bytes};
use crate::sort;

/// In rem: the height of a heap that is drawn to scale, and that of one line of a label.
const HEAP_HEIGHT: f64 = 14.0;
const LINE_HEIGHT: f64 = 1.35;
/// The letters that fit across one step at its narrowest, and those that a label's size takes.
const STEP_LETTERS: usize = 5;
const SIZE_LETTERS: usize = 10;
/// How many of the blocks that begin next are looked at, to see how far a label can run on.
const NEIGHBOURS: usize = 64;

struct Tenant {
    resource: ResourceIndex,
    place: Placement,
    steps: (usize, usize),
    /// The steps that its label can run across, if another block is in its way.
    room: Option<usize>,
}

pub(super) fn heaps(plan: &Plan) -> Vec<Element> {
    if plan.heaps.is_empty() {
        return vec![note("No resource needs a heap.")];
    }
    let mut tenants: Vec<Vec<Tenant>> = plan.heaps.iter().map(|_| Vec::new()).collect();
    for (resource, decided) in plan.declaration.resources().zip(&plan.resources) {
        if let (Memory::Heap(place), Some(steps)) = (decided.memory, decided.steps) {
            tenants[place.heap].push(Tenant { resource, place, steps, room: None });
        }
    }
    for own in &mut tenants {
        sort::by_key(own, |tenant| tenant.steps.0);
        (0..own.len()).for_each(|at| own[at].room = room(&own[at], &own[at + 1..]));
    }
    let maps = plan.heaps.iter().zip(&tenants).enumerate();
    let maps = maps.map(|(index, (heap, tenants))| map(plan, index, heap, tenants));
    let guide = note(
        "Steps run across, and offsets down. Resources at one height share memory. A block that would be too thin to read is drawn taller than to scale.",
    );
    [guide].into_iter().chain(maps).collect()
}

impl Tenant {
    fn offsets(&self) -> [u64; 2] {
        [self.place.offset, self.place.offset + self.place.bytes]
    }

    /// With little room, the size goes below the name.
    fn label_height(&self, plan: &Plan) -> f64 {
        let letters = plan.shown_resource(self.resource).chars().count() + SIZE_LETTERS;
        let wraps = self.room.is_some_and(|steps| steps * STEP_LETTERS < letters);
        if wraps { 2.0 * LINE_HEIGHT } else { LINE_HEIGHT }
    }
}

/// How far down each offset at which a block begins or ends is drawn. They keep their order, so blocks
/// overlap in height exactly where they do in memory.
fn scale(plan: &Plan, heap: &Heap, tenants: &[Tenant]) -> BTreeMap<u64, f64> {
    let mut begins_by_end: BTreeMap<u64, Vec<(u64, f64)>> = BTreeMap::new();
    for tenant in tenants {
        let [begin, end] = tenant.offsets();
        begins_by_end.entry(begin).or_default();
        begins_by_end.entry(end).or_default().push((begin, tenant.label_height(plan)));
    }
    let full = HEAP_HEIGHT.min(2.0 * tenants.len() as f64);
    let (mut heights, mut last) = (BTreeMap::new(), (0, 0.0));
    for (offset, begins) in begins_by_end {
        let to_scale = last.1 + full * (offset - last.0) as f64 / heap.bytes.max(1) as f64;
        let readable = begins.iter().filter_map(|(begin, least)| Some(heights.get(begin)? + least));
        last = (offset, readable.fold(to_scale, f64::max));
        heights.insert(offset, last.1);
    }
    heights
}

/// The steps from where a block begins to the next one at its height.
fn room(tenant: &Tenant, later: &[Tenant]) -> Option<usize> {
    let [begin, end] = tenant.offsets();
    let is_level = |other: &&Tenant| other.offsets()[0] < end && begin < other.offsets()[1];
    let next = later.iter().take(NEIGHBOURS).find(is_level).or(later.get(NEIGHBOURS));
    next.map(|other| other.steps.0.max(tenant.steps.1 + 1) - tenant.steps.0)
}

fn map(plan: &Plan, index: usize, heap: &Heap, tenants: &[Tenant]) -> Element {
    let steps = plan.steps.len();
    let across = |count: usize| 100.0 * count as f64 / steps as f64;
    let heights = scale(plan, heap, tenants);
    let blocks = tenants.iter().map(|tenant| {
        let Tenant { resource, place, steps: (first, last), room } = *tenant;
        let title = format!(
            "{}: {}, steps {first} to {last}",
            plan.shown_resource(resource),
            words::memory_text(Memory::Heap(place))
        );
        let ([top, bottom], lifetime) =
            (tenant.offsets().map(|own| heights[&own]), last + 1 - first);
        let mut style = format!(
            "left:{:.3}%;width:{:.3}%;top:{top:.2}rem;height:{:.2}rem;--hue:{}",
            across(first),
            across(lifetime),
            bottom - top,
            // Near the golden angle, so that neighbours differ.
            (210 + resource.index() * 137) % 360,
        );
        style.extend(room.map(|steps| format!(";--room:{}%", 100 * steps / lifetime)));
        let label = link(resource_key(resource)).children([
            el("span").text(plan.shown_resource(resource)),
            el("small").text(Bytes(place.bytes)),
        ]);
        let block = div("block").attr("title", title).attr("style", style);
        block.found_by([resource_key(resource)]).child(label)
    });
    let mut ticks = Vec::from_iter(tenants.iter().flat_map(|own| [own.steps.0, own.steps.1]));
    ticks.sort_unstable();
    ticks.dedup();
    let ticks = ticks.into_iter().map(|step| {
        let tick = link(format_args!("s{step}")).text(step);
        tick.attr("style", format_args!("left:{:.3}%", across(step)))
    });
    let caption = format!(
        " {} holds {} of resources, of which at most {} is live at once",
        Bytes(heap.bytes),
        Bytes(tenants.iter().map(|tenant| tenant.place.bytes).sum()),
        Bytes(heap.peak_live_bytes)
    );
    let height = heights.last_key_value().map_or(0.0, |last| *last.1);
    let chart = div("chart").attr("style", format_args!("--steps:{steps}")).children([
        div("blocks").attr("style", format_args!("height:{height:.2}rem")).children(blocks),
        div("ticks").children(ticks),
    ]);
    el("figure").children([
        el("figcaption").child(el("b").text(format_args!("heap {index}"))).text(caption),
        chart,
    ])
}
