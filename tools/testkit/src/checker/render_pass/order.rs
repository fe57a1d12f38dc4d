//! Subpasses have no order but that of their dependencies, not even rasterization order.

use std::fmt;

use framefuse::Plan;
use framefuse::plan::{Barrier, RenderPass};
use framefuse::vk::PipelineStageFlags2 as Stage;

use super::{Plane, planes};
use crate::checker::cells::Cells;
use crate::checker::commands::{Author, Command, Effect, Link, Role, Touch};
use crate::checker::stages::{Side, each_stage};
use crate::checker::violation::ViolationKind::{
    ReadAfterWrite, WriteAfterRead, WriteAfterWrite, WrongLayout,
};
use crate::checker::violation::{Site, Verdict};

/// A dependency between two subpasses.
struct Edge {
    from: usize,
    to: usize,
    source: Side,
    destination: Side,
}

pub fn check(plan: &Plan, cells: &Cells, commands: &[Command<'_>]) -> Verdict {
    for command in commands.iter().filter(|own| !own.touches().is_empty()) {
        let Some(scope) = command.step.and_then(|step| plan.steps[step].scope()) else { continue };
        let Some(render_pass) = &scope.render_pass else { continue };
        let (site, edges, touches) =
            (Site::new(plan).step(command.step), edges(render_pass), command.touches());
        for (position, later) in touches.iter().enumerate() {
            for earlier in touches[..position].iter().filter(|own| own.resource == later.resource) {
                let meet =
                    || earlier.cells(cells).any(|a| later.cells(cells).any(|b| a.index == b.index));
                let kind = match (earlier.writes(), later.writes()) {
                    (false, false) => continue,
                    (true, false) => ReadAfterWrite,
                    (false, true) => WriteAfterRead,
                    (true, true) => WriteAfterWrite,
                };
                site.pass(later.pass).on(later.resource).require(
                    !meet() || is_ordered(&edges, earlier, later),
                    kind,
                    format_args!("{} races with {}", Named(later), Named(earlier)),
                )?;
            }
        }
        for plane in planes(&plan.declaration, scope, render_pass) {
            let reaches = |own: &&Touch| {
                own.resource == plane.resource
                    && own.cells(cells).any(|cell| {
                        cell.is_in(plane.resource, &plane.range)
                            && (!cell.is_slice || plane.range.layer_range().contains(&cell.layer))
                    })
            };
            let own = Vec::from_iter(touches.iter().filter(reaches));
            check_transitions(site.on(plane.resource), &edges, &plane, &own)?;
        }
    }
    Ok(())
}

fn subpass(touch: &Touch) -> usize {
    touch.subpass.expect("it is in a render pass").0
}

struct Named<'a>(&'a Touch);

impl fmt::Display for Named<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{:?}] ({:?}) in subpass {}", self.0.access, self.0.role, subpass(self.0))
    }
}

/// In an order in which each comes after all that can chain to it.
fn edges(render_pass: &RenderPass) -> Vec<Edge> {
    let mut edges = Vec::from_iter(render_pass.dependencies.iter().filter_map(|own| {
        let (from, to) = own.from.zip(own.to).filter(|(from, to)| from < to)?;
        let Link::<&Barrier> { source, destination, .. } = Link::planned(&own.dependency, None);
        Some(Edge { from, to, source, destination })
    }));
    edges.sort_by_key(|edge| edge.to);
    edges
}

/// The second scopes in subpass `to` that wait for one stage of `touch`, and find it available if it writes.
fn followers(edges: &[Edge], touch: &Touch, stage: Stage, to: usize) -> Vec<Side> {
    let mut reached: Vec<&Edge> = Vec::new();
    for edge in edges.iter().filter(|edge| edge.to <= to) {
        let starts = match touch.writes() {
            true => edge.source.holds(stage, touch.access),
            false => edge.source.execution.contains(stage),
        };
        let chains = |before: &&Edge| {
            before.to == edge.from && before.destination.execution.intersects(edge.source.execution)
        };
        if (edge.from == subpass(touch) && starts) || reached.iter().any(chains) {
            reached.push(edge);
        }
    }
    reached.iter().filter(|edge| edge.to == to).map(|edge| edge.destination).collect()
}

fn is_ordered(edges: &[Edge], earlier: &Touch, later: &Touch) -> bool {
    let roles = [earlier.role, later.role];
    let (is_free, is_rewrite) = (roles.contains(&Role::Free), roles.contains(&Role::OtherAspect));
    if subpass(earlier) == subpass(later) {
        let is_draw = |own: &Touch| {
            own.pass.is_some() && !matches!(own.effect, Effect::Replaces(Author::Clear(_)))
        };
        return is_rewrite
            || earlier.role.precedes(later.role)
            || (!is_free && (earlier.role == Role::Load || later.role == Role::Store))
            || (is_draw(earlier) && is_draw(later));
    }
    // Dependencies hold by region, so they do nothing for an access that can reach other pixels.
    if is_free {
        return is_rewrite;
    }
    each_stage(earlier.stages).all(|from| {
        let sides = followers(edges, earlier, from, subpass(later));
        each_stage(later.stages).all(|to| {
            sides.iter().any(|side| match earlier.writes() {
                true => side.holds(to, later.access),
                false => side.execution.contains(to),
            })
        })
    })
}

/// A change of layout is a write, between the two halves of the dependencies that lead to its subpass.
fn check_transitions(site: Site<'_>, edges: &[Edge], plane: &Plane, touches: &[&Touch]) -> Verdict {
    let changes = plane.uses.iter().any(|own| own.1 != plane.outer);
    let is_sampled = touches.iter().any(|own| own.role == Role::Free);
    site.require(
        !(changes && is_sampled),
        WrongLayout,
        "it changes layout in a render pass that samples it",
    )?;
    for at in plane.uses.windows(2).filter(|pair| pair[0].1 != pair[1].1).map(|pair| pair[1].0) {
        for touch in touches.iter().filter(|own| subpass(own) <= at) {
            let is_safe = each_stage(touch.stages).all(|stage| match subpass(touch) < at {
                true => !followers(edges, touch, stage, at).is_empty(),
                false => edges
                    .iter()
                    .any(|edge| edge.to == at && edge.destination.holds(stage, touch.access)),
            });
            let kind = match (touch.writes(), subpass(touch) < at) {
                (true, _) => WriteAfterWrite,
                (false, true) => WriteAfterRead,
                (false, false) => ReadAfterWrite,
            };
            site.pass(touch.pass).require(
                is_safe,
                kind,
                format_args!("{} races with the transition into subpass {at}", Named(touch)),
            )?;
        }
    }
    Ok(())
}
