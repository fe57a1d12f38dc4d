//! A plan as a Graphviz graph: passes in their scopes, joined by the contents that they hand on.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt::{self, Display, Formatter, Write};

use ash::vk;

use super::advice;
use super::words::Bytes;
use crate::format;
use crate::plan::{Advice, Origin, PassIndex, PassKind, Plan, Prior, ResourceIndex, Step, Use};

/// Graphviz refuses a string of 16 KiB, so a label keeps this many lines of this many characters.
const MAX_LINES: usize = 16;
const MAX_LINE: usize = 120;

const PREAMBLE: &str = r##"digraph frame {
  graph [fontname="Helvetica", fontsize=11, rankdir=LR, nodesep=0.3, ranksep=0.3];
  node [fontname="Helvetica", fontsize=12, shape=box, style="rounded,filled", color="#2f62d0", fillcolor=white];
  edge [fontname="Helvetica", fontsize=10, arrowsize=0.7, color="#ad5a00", fontcolor="#ad5a00"];
"##;
const SCOPE: &str = r##"style="rounded,filled", color="#dfe3ea", fillcolor="#edf2fc""##;
const OTHER_PASS: &str = r##", color="#8a44c4", fillcolor="#f4eefb""##;
const CULLED: &str = r##", style="rounded,dashed", color="#626b7d", fontcolor="#626b7d""##;
const EXTERNAL: &str = r##", shape=ellipse, color="#626b7d", fillcolor="#f6f7f9""##;
const WITHIN_SCOPE: &str = r##", color="#0d7f5f", fontcolor="#0d7f5f", penwidth=2, weight=4"##;

pub(super) struct Dot<'a>(pub &'a Plan, pub &'a [Advice]);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Node {
    /// What a resource holds before the frame.
    Before(ResourceIndex),
    Pass(PassIndex),
    /// What it holds afterwards.
    After(ResourceIndex),
}

impl Display for Node {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Before(resource) => write!(f, "before{}", resource.index()),
            Self::Pass(pass) => write!(f, "pass{}", pass.index()),
            Self::After(resource) => write!(f, "after{}", resource.index()),
        }
    }
}

impl Display for Dot<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let plan = self.0;
        f.write_str(PREAMBLE)?;
        plan.steps.iter().enumerate().try_for_each(|(index, step)| self.step(f, index, step))?;
        for &pass in &plan.culled {
            node(f, Node::Pass(pass), &[plan.shown_pass(pass), "culled".into()], CULLED)?;
        }

        let edges = flow(plan);
        let ends: BTreeSet<Node> = edges.keys().flat_map(|&(from, to)| [from, to]).collect();
        for end in ends {
            if let Node::Before(resource) | Node::After(resource) = end {
                node(f, end, &[plan.shown_resource(resource)], EXTERNAL)?;
            }
        }
        let step_of = plan.step_of_each_pass();
        for (&(from, to), resources) in &edges {
            write!(f, "  {from} -> {to}")?;
            if let (Node::Pass(from), Node::Pass(to)) = (from, to) {
                let names: Vec<_> = resources.iter().map(|&own| plan.shown_resource(own)).collect();
                let within = step_of[from.index()] == step_of[to.index()];
                write!(f, " [label={}{}]", Label(&names), if within { WITHIN_SCOPE } else { "" })?;
            }
            writeln!(f, ";")?;
        }
        writeln!(f, "}}")
    }
}

impl Dot<'_> {
    fn step(&self, f: &mut Formatter<'_>, index: usize, step: &Step) -> fmt::Result {
        let plan = self.0;
        let title = format!("step {index}, {}", plan.step_kind(step));
        let Some(scope) = step.scope() else {
            return step.passes().try_for_each(|pass| {
                node(f, Node::Pass(pass), &[plan.shown_pass(pass), title.clone()], OTHER_PASS)
            });
        };
        let mut lines = vec![format!("{title}: {}", Bytes(scope.traffic.total()))];
        if let Some(own) = advice::for_step(self.1, index) {
            let split = own.merge_break;
            lines.push(format!("apart from step {}, for {}:", split.from_step, Bytes(split.bytes)));
            lines.extend(plan.cause_lines(&own.causes));
            lines.extend(
                (own.saved_bytes > 0).then(|| format!("to save {}:", Bytes(own.saved_bytes))),
            );
            lines.extend(own.remedies.iter().map(|&change| plan.remedy_text(change)));
        }
        writeln!(f, "  subgraph cluster{index} {{\n  graph [label={}, {SCOPE}];", Label(&lines))?;
        step.passes()
            .try_for_each(|pass| node(f, Node::Pass(pass), &[plan.shown_pass(pass)], ""))?;
        writeln!(f, "  }}")
    }
}

fn node(f: &mut Formatter<'_>, node: Node, lines: &[String], style: &str) -> fmt::Result {
    writeln!(f, "  {node} [label={}{style}];", Label(lines))
}

/// The resources whose contents go from each node to each other.
fn flow(plan: &Plan) -> BTreeMap<(Node, Node), BTreeSet<ResourceIndex>> {
    let declaration = &plan.declaration;
    let mut edges: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    let mut join = |from, to, resource| _ = edges.entry((from, to)).or_default().insert(resource);
    let mut writers = HashMap::new();
    for pass in plan.steps.iter().flat_map(Step::passes) {
        let uses = declaration.uses(pass);
        let is_partial = matches!(declaration[pass].kind, PassKind::Raster { area: Some(_), .. });
        for used in uses.iter().filter(|used| used.prior == Prior::Keep || is_partial) {
            let before = holds_contents(plan, used.resource).then_some(Node::Before(used.resource));
            for cell in cells(used) {
                if let Some(from) = writers.get(&cell).copied().or(before) {
                    join(from, Node::Pass(pass), used.resource);
                }
            }
        }
        let written = uses.iter().filter(|used| used.access.writes()).flat_map(cells);
        writers.extend(written.map(|cell| (cell, Node::Pass(pass))));
    }
    for ((resource, ..), writer) in writers {
        if declaration[resource].import().is_some() {
            join(writer, Node::After(resource), resource);
        }
    }
    edges
}

fn holds_contents(plan: &Plan, resource: ResourceIndex) -> bool {
    let declared = &plan.declaration[resource];
    match declared.origin {
        Origin::Transient => false,
        Origin::Constant => true,
        Origin::Imported(import) => {
            declared.image().is_none() || import.start.layout != vk::ImageLayout::UNDEFINED
        }
    }
}

/// Each aspect of each mip of each layer that a use reaches.
fn cells(used: &Use) -> impl Iterator<Item = (ResourceIndex, vk::ImageAspectFlags, u32, u32)> {
    let Use { resource, range, .. } = *used;
    format::each_aspect(range.aspects).flat_map(move |aspect| {
        let layers =
            move |mip| range.layer_range().map(move |layer| (resource, aspect, mip, layer));
        range.mip_range().flat_map(layers)
    })
}

/// Lines of text as a quoted string.
struct Label<'a>(&'a [String]);

impl Display for Label<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        for (at, line) in self.0.iter().take(MAX_LINES).enumerate() {
            f.write_str(if at == 0 { "" } else { "\\n" })?;
            let mut chars = line.chars();
            chars.by_ref().take(MAX_LINE).try_for_each(|c| match c {
                '"' | '\\' => write!(f, "\\{c}"),
                // Graphviz decodes entities even in a plain label.
                '&' => f.write_str("&amp;"),
                _ => f.write_char(c),
            })?;
            chars.next().map_or(Ok(()), |_| f.write_char('…'))?;
        }
        f.write_str(if self.0.len() > MAX_LINES { "\\n…\"" } else { "\"" })
    }
}
