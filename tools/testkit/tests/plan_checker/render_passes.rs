//! Scopes that are render pass objects.

use framefuse::plan::{Feedback, LoadReason, Reference, RenderPass, StoreReason};
use framefuse::vk::{
    AccessFlags2 as Access, Format, ImageLayout as Layout, PipelineStageFlags2 as Stage,
};
use framefuse::{Feature, Graph, ImageDesc, ImageId, Plan, Sampler};
use framefuse_testkit::ViolationKind;
use framefuse_testkit::ViolationKind::*;

use crate::samples::Sample;
use crate::trial::scope_mut;

const RGBA: ImageDesc = ImageDesc::new(Format::R8G8B8A8_UNORM, [64, 64]);
const BOTH: ImageDesc = ImageDesc::new(Format::D32_SFLOAT_S8_UINT, [64, 64]);
const RACES: [ViolationKind; 5] =
    [EndState, UnorderedReuse, ReadAfterWrite, WriteAfterRead, WriteAfterWrite];

fn accepted(declare: impl FnOnce(&mut Graph, ImageId)) -> Sample {
    Sample::accepted(
        |features| features.without(Feature::LocalRead).with(Feature::Subpasses),
        declare,
    )
}

/// The frame's first.
fn object(plan: &mut Plan) -> &mut RenderPass {
    let is_it =
        |step: &framefuse::plan::Step| step.scope().is_some_and(|own| own.render_pass.is_some());
    let step = plan.steps.iter().position(is_it).unwrap();
    scope_mut(plan, step).render_pass.as_mut().unwrap()
}

fn edge(plan: &mut Plan, from: usize, to: usize) -> &mut framefuse::plan::SubpassDependency {
    object(plan)
        .dependencies
        .iter_mut()
        .find(|own| (own.from, own.to) == (Some(from), Some(to)))
        .unwrap()
}

/// Attachment 0 is "albedo", which "other" preserves.
fn deferred(graph: &mut Graph, screen: ImageId) {
    let [albedo, other] = ["albedo", "other"].map(|name| graph.image(name, RGBA));
    graph.raster("g-buffer").color(0, albedo).side_effects();
    graph.raster("decals").color(0, albedo).color(1, other).side_effects();
    graph.raster("other").color(0, other).side_effects();
    graph.raster("lighting").input(0, albedo).input(1, other).color(0, screen).side_effects();
}

fn blending(graph: &mut Graph, screen: ImageId) {
    graph.raster("blend").input(0, screen).color(0, screen).clear(screen, [0.0; 4]);
}

fn resolving(graph: &mut Graph, screen: ImageId) {
    let [a, b] = ["a", "b"].map(|name| graph.image(name, RGBA.with_samples(4)));
    let (depths, depth) = (graph.image("depths", BOTH.with_samples(4)), graph.image("depth", BOTH));
    graph.raster("draw").color(0, a).depth(depths).clear(depths, (0.0, 0));
    (graph.raster("light").input(0, a).color(0, b).depth_read_only(depths))
        .resolve(b, screen)
        .resolve(depths, depth);
    graph.compute("show").sampled(0, depth, Sampler::NEAREST).side_effects();
}

#[test]
fn every_dependency_is_needed_with_both_of_its_halves() {
    let mut spoilt = 0;
    for declare in [deferred, blending, resolving] {
        let mut sample = accepted(declare);
        for at in 0..object(&mut sample.plan).dependencies.len() {
            // A chain stands in for this one.
            let own = object(&mut sample.plan).dependencies[at];
            if (own.from, own.to) == (Some(1), Some(3)) {
                continue;
            }
            sample.rejects(&RACES, |plan| _ = object(plan).dependencies.remove(at));
            sample.rejects(&RACES, |plan| {
                let own = &mut object(plan).dependencies[at].dependency;
                (own.src_stages, own.src_access) = Default::default();
            });
            sample.rejects(&RACES, |plan| {
                let own = &mut object(plan).dependencies[at].dependency;
                (own.dst_stages, own.dst_access) = Default::default();
            });
            spoilt += 3;
        }
    }
    assert!(spoilt >= 27, "only {spoilt} plans were spoilt");
}

#[test]
fn subpasses_have_no_rasterization_order_between_them() {
    let violation = accepted(deferred)
        .rejects(&[ReadAfterWrite], |plan| edge(plan, 0, 1).dependency.src_access = Access::NONE);
    assert_eq!(violation.pass.as_deref(), Some("decals"));
}

#[test]
fn a_chain_orders_only_if_its_stages_meet() {
    // "albedo" then reaches "lighting" only through "other".
    let (sample, cut) = (accepted(deferred), |plan: &mut Plan| {
        object(plan).dependencies.retain(|own| (own.from, own.to) != (Some(1), Some(3)))
    });
    assert_eq!(sample.verdict(cut), Ok(()));
    let violation = sample.rejects(&RACES, |plan| {
        cut(plan);
        let last = &mut edge(plan, 2, 3).dependency;
        (last.src_stages, last.src_access) = (Stage::FRAGMENT_SHADER, Access::NONE);
        let first = &mut edge(plan, 1, 2).dependency;
        first.dst_stages = Stage::COLOR_ATTACHMENT_OUTPUT;
        first.dst_access &= !Access::INPUT_ATTACHMENT_READ;
    });
    assert_eq!(violation.resource.as_deref(), Some("albedo"));
}

#[test]
fn a_dependency_leads_forwards_within_its_render_pass_by_framebuffer_stages() {
    let sample = accepted(deferred);
    for (from, to) in [(Some(1), Some(0)), (Some(0), Some(4)), (None, None)] {
        sample.rejects(&[IllegalBarrier], |plan| {
            let own = edge(plan, 0, 1);
            (own.from, own.to) = (from, to);
        });
    }
    sample.rejects(&[IllegalBarrier], |plan| {
        edge(plan, 0, 1).dependency.dst_stages |= Stage::VERTEX_SHADER
    });
    sample.rejects(&[IllegalBarrier], |plan| {
        edge(plan, 0, 1).dependency.dst_access |= Access::SHADER_SAMPLED_READ
    });
    sample.rejects(&[IllegalBarrier], |plan| {
        let barrier = edge(plan, 0, 1).dependency;
        scope_mut(plan, 0).subpasses[1].barriers.push(barrier);
    });
}

#[test]
fn each_subpass_uses_or_preserves_an_attachment_in_a_layout_that_suits_it() {
    let sample = accepted(deferred);
    for (subpass, reference, kind) in [
        (2, Reference::Unused, Discarded),
        (2, Reference::Used(Layout::GENERAL), IllegalScope),
        (3, Reference::Preserved, IllegalScope),
        (1, Reference::Used(Layout::SHADER_READ_ONLY_OPTIMAL), WrongLayout),
        (3, Reference::Used(Layout::COLOR_ATTACHMENT_OPTIMAL), WrongLayout),
        (3, Reference::Used(Layout::RENDERING_LOCAL_READ_KHR), WrongLayout),
        (3, Reference::Used(Layout::TRANSFER_SRC_OPTIMAL), MissingUsage),
    ] {
        sample.rejects(&[kind], |plan| object(plan).references[subpass][0] = reference);
    }
    sample.rejects(&[IllegalScope], |plan| _ = object(plan).references.pop());
    sample.rejects(&[IllegalScope], |plan| scope_mut(plan, 0).subpasses[2].clears.push((0, 0)));
    sample
        .rejects(&[WrongLayout], |plan| scope_mut(plan, 0).attachments[0].layout = Layout::GENERAL);
}

#[test]
fn transitions_and_store_ops_wait_for_readers() {
    let sample = accepted(|graph, screen| {
        let source = graph.import_image("source", RGBA, framefuse::State::SAMPLED);
        let other = graph.import_image("other", RGBA, framefuse::State::UNUSED);
        graph.raster("draw").color(0, source);
        graph.raster("one").input(0, source).color(0, screen);
        graph.raster("two").input(0, source).color(0, other);
    });
    // The store op in the last reader needs only to follow the first.
    let loosen = |plan: &mut Plan| edge(plan, 1, 2).dependency.src_access = Access::NONE;
    assert_eq!(sample.verdict(loosen), Ok(()));
    // A new layout for the first user has no dependency to chain it to the barrier outside.
    sample.rejects(&RACES, |plan| object(plan).references[0][0] = Reference::Used(Layout::GENERAL));
    sample.rejects(&[WriteAfterRead], |plan| {
        let mut direct = *edge(plan, 0, 1);
        direct.to = Some(2);
        *edge(plan, 1, 2) = direct;
    });
}

#[test]
fn loads_and_stores_fall_in_the_first_and_last_subpass_that_uses_the_image() {
    let sample = accepted(|graph, screen| {
        let both = graph.import_image("both", BOTH, framefuse::State::SAMPLED);
        graph.raster("read").input(0, both.depth()).color(0, screen);
        graph.raster("mark").color(1, screen).depth(both.stencil()).clear(both.stencil(), (0.0, 1));
        graph.raster("draw").color(1, screen).depth(both);
    });
    // "read" never touches stencil, but loads it.
    let violation = sample.rejects(&[IllegalScope], |plan| {
        let scope = scope_mut(plan, 0);
        let (stencil, value) = scope.subpasses[1].clears.pop().unwrap();
        scope.attachments[stencil].load = LoadReason::Cleared(value);
    });
    assert_eq!(violation.pass.as_deref(), Some("read"));
    let violation = sample.rejects(&[WrongLayout], |plan| {
        object(plan).references[0][1] = Reference::Used(Layout::DEPTH_ATTACHMENT_OPTIMAL)
    });
    assert!(violation.detail.contains("as an input"), "{violation}");
    sample.rejects(&[Discarded], |plan| {
        scope_mut(plan, 0).attachments[1].store = StoreReason::Unread
    });
    // "lighting" only reads "albedo", but its store op writes.
    let violation = accepted(deferred).rejects(&[WriteAfterWrite], |plan| {
        [1, 2].into_iter().for_each(|from| {
            edge(plan, from, 3).dependency.dst_access &= !Access::COLOR_ATTACHMENT_WRITE
        })
    });
    assert!(violation.detail.contains("(Store) in subpass 3"), "{violation}");
}

#[test]
fn a_resolve_reads_at_the_end_of_its_own_subpass() {
    let violation = accepted(resolving).rejects(&[ReadAfterWrite], |plan| {
        edge(plan, 0, 1).dependency.src_access &= !Access::DEPTH_STENCIL_ATTACHMENT_WRITE
    });
    assert_eq!(violation.resource.as_deref(), Some("depths"));
    let sample = accepted(|graph, _| {
        let (depths, depth) =
            (graph.image("depths", BOTH.with_samples(4)), graph.image("depth", BOTH));
        graph.raster("draw").depth(depths).clear(depths, (0.0, 0));
        graph
            .raster("test")
            .input(0, depths.depth())
            .depth_read_only(depths)
            .resolve(depths, depth);
        graph.compute("show").sampled(0, depth, Sampler::NEAREST).side_effects();
    });
    let violation = sample.rejects(&[ReadAfterWrite], |plan| {
        edge(plan, 0, 1).dependency.dst_access &= !Access::COLOR_ATTACHMENT_READ
    });
    assert!(violation.detail.contains("(ResolveSource) in subpass 1"), "{violation}");
}

#[test]
fn feedback_needs_barriers_and_the_general_layout() {
    let mut sample = accepted(blending);
    sample.rejects(&[WrongLayout], |plan| {
        object(plan).references[0][0] = Reference::Used(Layout::COLOR_ATTACHMENT_OPTIMAL)
    });
    sample.rejects(&[ReadAfterWrite], |plan| {
        edge(plan, 0, 0).dependency.dst_access &= !Access::INPUT_ATTACHMENT_READ
    });
    sample.capabilities.features = sample.capabilities.features.with(Feature::RasterOrder);
    sample.rejects(&[IllegalScope], |plan| {
        scope_mut(plan, 0).subpasses[0].feedback = Some(Feedback::RasterOrder)
    });
}

#[test]
fn an_aspect_is_sampled_while_the_other_is_attached() {
    let sample = accepted(|graph, screen| {
        let both = graph.import_image("both", BOTH.with_layers(2), framefuse::State::SAMPLED);
        graph.raster("fog").sampled(0, both.layer(0).depth(), Sampler::NEAREST).color(0, screen);
        graph.raster("mark").color(1, screen).depth(both.layer(0).stencil());
    });
    assert!(sample.plan.scopes().all(|scope| scope.render_pass.is_some()));
}

#[test]
fn it_needs_the_feature_and_a_driver_that_gains_from_it() {
    let sample = accepted(deferred);
    let mut lacking = sample.clone();
    lacking.capabilities.features = lacking.capabilities.features.without(Feature::Subpasses);
    lacking.rejects(&[MissingFeature], |_| {});
    let mut restarting = sample.clone();
    restarting.capabilities.barrier_ends_pass = true;
    restarting.rejects(&[IllegalScope], |_| {});
    sample.rejects(&[MissingFeature], |plan| scope_mut(plan, 0).render_pass = None);
}
