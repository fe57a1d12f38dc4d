//! Which passes must run before which, and which would gain from sharing a scope.

use petgraph::Direction;
use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};
use petgraph::visit::EdgeRef;

use super::touch::{Touch, Touches};
use crate::capabilities::{Capabilities, Feature};
use crate::plan::{Declaration, PassIndex};
use crate::sort;

/// How firmly one pass follows another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Order {
    /// Pixel by pixel, which one scope can provide.
    PerPixel,
    /// Entirely, so the two are never in one scope.
    Whole,
}

pub(super) struct Dependencies {
    /// A node for each declared pass. Edges point forwards in the order declared.
    graph: DiGraph<(), Order>,
    /// Pairs of an earlier and a later pass that use one attachment; sorted by the later.
    pub affinities: Vec<(PassIndex, PassIndex)>,
}

/// The touches that a new touch of one cell must follow. Numbers are positions in [`Touches::all`].
#[derive(Clone, Copy, Default)]
struct History {
    write: Option<u32>,
    /// The newest read since that write, in [`Builder::reads`].
    read: Option<u32>,
    last_per_pixel: Option<PassIndex>,
}

struct Builder {
    dependencies: Dependencies,
    cells: Vec<History>,
    /// Linked lists: a touch, and the read before it.
    reads: Vec<(u32, Option<u32>)>,
    /// The newest edge out of each pass, so that no edge is added twice.
    newest_edge: Vec<Option<(PassIndex, EdgeIndex)>>,
    local_read: bool,
}

impl Dependencies {
    /// Also counts the consumers of each write.
    pub fn new(
        declaration: &Declaration,
        capabilities: &Capabilities,
        live: &[bool],
        touches: &mut Touches,
    ) -> Self {
        puffin::profile_scope!("dependencies");
        let mut graph = DiGraph::with_capacity(live.len(), live.len());
        live.iter().for_each(|_| _ = graph.add_node(()));
        let mut builder = Builder {
            dependencies: Self { graph, affinities: Vec::new() },
            cells: vec![History::default(); touches.site_count() * 2],
            reads: Vec::with_capacity(touches.all.len()),
            newest_edge: vec![None; live.len()],
            local_read: capabilities.has(Feature::LocalRead) || capabilities.merges_subpasses(),
        };
        let mut last_with_side_effects = None;
        for pass in declaration.passes().filter(|pass| live[pass.index()]) {
            touches.positions(pass).for_each(|position| builder.follow(touches, position));
            if declaration[pass].side_effects
                && let Some(earlier) = last_with_side_effects.replace(pass)
            {
                builder.add_edge(earlier, pass, Order::PerPixel);
            }
        }
        for resource in declaration.resources().filter(|&r| declaration[r].import().is_some()) {
            for write in builder.cells[touches.cells_of(resource)].iter().filter_map(|c| c.write) {
                touches.all[write as usize].exported = true;
            }
        }
        sort::by_key(&mut touches.consumed_by, |&entry| entry);
        builder.dependencies
    }

    /// The passes that `pass` directly follows.
    pub fn before(&self, pass: PassIndex) -> impl Iterator<Item = (PassIndex, Order)> {
        let edges = self.graph.edges_directed(NodeIndex::new(pass.index()), Direction::Incoming);
        edges.map(|edge| (PassIndex(edge.source().index() as u32), *edge.weight()))
    }
}

impl Builder {
    fn follow(&mut self, touches: &mut Touches, position: usize) {
        let touch = touches.all[position];
        let counted_from = touches.consumed_by.len();
        for cell in touch.cells() {
            let history = self.cells[cell];
            if let Some(write) = history.write {
                self.order(&touches.all[write as usize], &touch);
                let counted = &touches.consumed_by[counted_from..];
                // Only neighbours are compared. A write counted twice is at worst stored.
                if touch.consumes && counted.last().is_none_or(|last| last.0 != write) {
                    touches.consumed_by.push((write, touch.pass));
                    touches.all[write as usize].consumers += 1;
                }
            }
            if touch.access.writes() {
                let mut next = history.read;
                while let Some((read, earlier)) = next.map(|at| self.reads[at as usize]) {
                    self.order(&touches.all[read as usize], &touch);
                    next = earlier;
                }
                (self.cells[cell].write, self.cells[cell].read) = (Some(position as u32), None);
            } else {
                self.cells[cell].read = Some(self.reads.len() as u32);
                self.reads.push((position as u32, history.read));
            }
            if touch.access.is_per_pixel() {
                self.cells[cell].last_per_pixel = Some(touch.pass);
                let affinities = &mut self.dependencies.affinities;
                let pair = history.last_per_pixel.map(|earlier| (earlier, touch.pass));
                affinities.extend(pair.filter(|p| p.0 != p.1 && affinities.last() != Some(p)));
            }
        }
    }

    fn order(&mut self, earlier: &Touch, later: &Touch) {
        if earlier.pass == later.pass {
            return;
        }
        let per_pixel =
            |t: &Touch| t.access.is_attachment() || (t.access.is_input() && self.local_read);
        let both = per_pixel(earlier) && per_pixel(later);
        self.add_edge(earlier.pass, later.pass, if both { Order::PerPixel } else { Order::Whole });
    }

    fn add_edge(&mut self, from: PassIndex, to: PassIndex, order: Order) {
        let graph = &mut self.dependencies.graph;
        match &mut self.newest_edge[from.index()] {
            Some((target, edge)) if *target == to => graph[*edge] = order.max(graph[*edge]),
            newest => {
                let node = |pass: PassIndex| NodeIndex::new(pass.index());
                *newest = Some((to, graph.add_edge(node(from), node(to), order)));
            }
        }
    }
}
