//! Finding the traits of expressive frames, in a plan and in the passes of the frame that it runs.

use framefuse::plan::{Access, Feedback, Step, Use};
use framefuse::vk::{Format, ImageAspectFlags as Aspects};
use framefuse::{ImageKind, Plan};

use super::frame::{Pass, RandomFrame, Wall, Work};
use super::parts::Parts;
use super::program::{Front, Route};
use super::scenery::SCENERY_PASSES;
use super::tally::Trait;

/// With repeats. Culled passes do not count.
pub(super) fn expressive_traits(frame: &RandomFrame, plan: &Plan) -> Vec<Trait> {
    let (declaration, mut found) = (&plan.declaration, Vec::new());
    for pass in plan.steps.iter().flat_map(Step::passes) {
        match declaration.pass_name(pass).strip_prefix('p').and_then(|own| own.parse().ok()) {
            Some::<usize>(index) => {
                found.extend(of_pass(frame, &frame.passes[index]));
                found.extend(of_program(&frame.passes[index]));
            }
            None if SCENERY_PASSES.contains(&declaration.pass_name(pass)) => {}
            None => found.push(Trait::ZeroFill),
        }
        found.extend(declaration.uses(pass).iter().filter_map(|used| of_use(plan, used)));
    }
    for subpass in plan.scopes().flat_map(|scope| &scope.subpasses) {
        found.extend(subpass.feedback.map(|feedback| match feedback {
            Feedback::RasterOrder => Trait::FeedbackInOrder,
            Feedback::Barriers => Trait::FeedbackByBarriers,
            _ => Trait::FeedbackByCopies,
        }));
    }
    found.extend(has_overlapping_writes(plan).then_some(Trait::OverlappingWrites));
    found
}

/// Whether a pass writes what the step before it wrote, with no barrier.
pub fn has_overlapping_writes(plan: &Plan) -> bool {
    let written = |step: &Step| {
        let uses = step.passes().flat_map(|pass| plan.declaration.uses(pass));
        Vec::from_iter(uses.filter(|own| own.may_overlap).map(|own| own.resource))
    };
    plan.steps.windows(2).any(|pair| {
        let is_free = |own: &_| {
            written(&pair[0]).contains(own)
                && pair[1].barriers.iter().all(|barrier| barrier.resource != *own)
        };
        written(&pair[1]).iter().any(is_free)
    })
}

fn of_program(pass: &Pass) -> Vec<Trait> {
    let Some(program) = pass.program() else { return Vec::new() };
    let routes = program.routes.iter().filter_map(|route| match route {
        Route::Array { open: false } => Some(Trait::FixedArray),
        Route::Array { open: true } => Some(Trait::RuntimeArray),
        Route::Address => Some(Trait::Address),
        Route::Table => Some(Trait::TabledImage),
        _ => None,
    });
    let front = match program.front {
        Front::Vertex => None,
        Front::Tessellation => Some(Trait::Tessellation),
        Front::Geometry => Some(Trait::GeometryShader),
        Front::Mesh => Some(Trait::MeshShader),
        Front::Task => Some(Trait::TaskShader),
    };
    let update = matches!(pass.wall, Some(Wall::Updated(_))).then_some(Trait::StructureUpdate);
    routes.chain(front).chain(pass.wall.map(|_| Trait::Ray)).chain(update).collect()
}

fn of_use(plan: &Plan, used: &Use) -> Option<Trait> {
    let has_format = used.format != Format::UNDEFINED;
    match (used.access, plan.declaration[used.resource].image()) {
        (Access::Texels(_), _) => Some(Trait::UniformTexelBuffer),
        (Access::UnboundRead, None) => Some(Trait::UnboundBuffer),
        (Access::UnboundRead, _) => Some(Trait::GroupedImage),
        (Access::Color(_), Some(desc)) if desc.kind == ImageKind::Volume => Some(Trait::Slice),
        (_, None) => has_format.then_some(Trait::StorageTexelBuffer),
        _ => has_format.then_some(Trait::ViewFormat),
    }
}

fn of_pass(frame: &RandomFrame, pass: &Pass) -> Vec<Trait> {
    let uses = &pass.uses;
    let held = match &pass.work {
        Work::Parts(parts) => {
            let kind = match parts {
                Parts::Copies(_) => Trait::RegionCopy,
                Parts::Blits(_) => Trait::RegionBlit,
                Parts::Packed(_) => Trait::PackedRegions,
                Parts::Ranges(_) => Trait::BufferRanges,
                Parts::Fill { .. } => Trait::RangeFill,
            };
            let in_place = matches!(&uses[..], [from, to] if from.view == to.view);
            vec![(kind, true), (Trait::InPlace, in_place)]
        }
        Work::Raster { canvas, draws, .. } => {
            let written = || uses.iter().filter(|used| used.access.writes());
            let mut inputs = uses.iter().filter(|used| matches!(used.access, Access::Input(_)));
            let own = inputs.find(|input| written().any(|used| used.view.overlaps(&input.view)));
            let is_larger = written().any(|used| {
                matches!(used.access, Access::Color(_) | Access::DepthWrite)
                    && frame.resources[used.view.resource].size(used.view.mips.start) != canvas.size
            });
            vec![
                (Trait::FeedbackOverDraws, own.is_some() && draws.len() > 1),
                (Trait::DepthFeedback, own.is_some_and(|own| own.view.aspects != Aspects::COLOR)),
                (Trait::LargerAttachment, is_larger),
                (Trait::CountedDraw, draws.iter().any(|draw| draw.counted.is_some())),
                (Trait::Viewport, draws.iter().any(|draw| draw.viewport.is_some())),
                (
                    Trait::StencilReference,
                    draws.iter().any(|draw| draw.stencil_reference.is_some()),
                ),
            ]
        }
        _ => Vec::new(),
    };
    held.into_iter().filter_map(|(own, is_held)| is_held.then_some(own)).collect()
}
