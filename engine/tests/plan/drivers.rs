//! Plans for drivers whose tiles behave in ways of their own.

use framefuse::plan::{BreakReason, LoadReason};
use framefuse::{Capabilities, Graph, ImageId, Plan, State};

use crate::kit::*;

fn adreno() -> Capabilities {
    let mut capabilities = Capabilities::desktop();
    capabilities.masks_stop_depth_culling = true;
    capabilities
}

fn g_buffer(graph: &mut Graph) -> ImageId {
    let (albedo, depth) = (graph.image("albedo", RGBA), graph.image("depth", DEPTH));
    graph.raster("g-buffer").color(0, albedo).depth(depth).clear(depth, 0.0);
    albedo
}

fn unmasked(plan: &Plan) -> Vec<u8> {
    plan.scopes().flat_map(|scope| &scope.subpasses).map(|subpass| subpass.unmasked).collect()
}

#[test]
fn a_later_target_stays_unmasked_only_where_the_driver_gains() {
    let (mut graph, screen) = with_screen();
    let albedo = g_buffer(&mut graph);
    graph.raster("lighting").input(0, albedo).color(0, screen);
    assert_eq!(unmasked(&compile_for(&graph, &adreno())), [0b10, 0]);
    assert_eq!(unmasked(&compile(&graph)), [0, 0]);
}

#[test]
fn a_target_that_stays_unmasked_is_cleared_afterwards() {
    let (mut graph, screen) = with_screen();
    let albedo = g_buffer(&mut graph);
    graph.raster("lighting").input(0, albedo).color(0, screen).clear(screen, [1.0; 4]);
    let plan = compile_for(&graph, &adreno());
    let scope = plan.scopes().next().unwrap();
    assert_eq!((unmasked(&plan), scope.attachments[1].load), (vec![0b10, 0], LoadReason::Empty));
    assert_eq!(scope.subpasses[1].clears, [(1, 1)]);
}

#[test]
fn a_target_whose_contents_are_needed_stays_masked() {
    for (overwrites, expected) in [(false, 0), (true, 0b10)] {
        let mut graph = Graph::new();
        let screen = graph.import_image("screen", RGBA, State::SAMPLED);
        let albedo = g_buffer(&mut graph);
        let lighting = graph.raster("lighting").input(0, albedo).color(0, screen);
        if overwrites {
            lighting.overwrite(screen);
        }
        assert_eq!(unmasked(&compile_for(&graph, &adreno())), [expected, 0]);
    }
}

#[test]
fn a_g_buffer_that_has_been_read_stays_unmasked_for_forward_draws() {
    let (mut graph, screen) = with_screen();
    let (albedo, depth) = (graph.image("albedo", RGBA), graph.image("depth", DEPTH));
    graph.raster("g-buffer").color(0, albedo).depth(depth).clear(depth, 0.0);
    graph.raster("lighting").input(0, albedo).color(0, screen);
    graph.raster("forward").color(0, screen).depth(depth);
    assert_eq!(unmasked(&compile_for(&graph, &adreno())), [0b10, 0, 0b01]);
}

#[test]
fn a_scope_ends_where_the_driver_would_end_its_pass() {
    let (mut graph, screen) = with_screen();
    let (albedo, depth) = (graph.image("albedo", RGBA), graph.image("depth", DEPTH));
    let ids = graph.import_image("ids", RGBA, State::UNUSED);
    graph.raster("g-buffer").color(0, albedo).depth(depth).clear(depth, 0.0);
    graph.raster("ids").color(0, ids).depth_read_only(depth);
    graph.raster("lighting").input(0, albedo).color(0, screen);

    let mut apple = Capabilities::desktop();
    apple.barrier_ends_pass = true;
    let plan = compile_for(&graph, &apple);
    assert_eq!(plan.scope_names(), [vec!["g-buffer", "ids"], vec!["lighting"]]);
    let reason = plan.scopes().last().unwrap().merge_break.unwrap().reason;
    assert_eq!(reason, BreakReason::Restart(resource(&plan, "albedo")));
    assert_eq!((plan.traffic().stored, plan.traffic().sampled), (3 * IMAGE, IMAGE));

    apple.map_ends_pass = true;
    assert_eq!(compile_for(&graph, &apple).scopes().count(), 3);
}

#[test]
fn only_a_lone_pass_of_colour_that_asks_takes_a_render_pass_object_for_speed() {
    let (mut graph, screen) = with_screen();
    let [a, b, c, d, e, f, g] =
        ["a", "b", "c", "d", "e", "f", "g"].map(|name| graph.image(name, RGBA));
    let (depth, sampler) = (graph.image("depth", DEPTH), framefuse::Sampler::LINEAR);
    graph.raster("is the first").color(0, a).allow_render_pass();
    graph.raster("asks").sampled(0, a, sampler).color(0, b).allow_render_pass();
    graph.raster("does not").sampled(0, b, sampler).color(0, c);
    let pass = graph.raster("has depth").sampled(0, c, sampler).color(0, d);
    pass.depth(depth).clear(depth, 0.0).allow_render_pass();
    graph.raster("is not alone").sampled(0, d, sampler).color(0, e).allow_render_pass();
    graph.raster("is remapped").input(0, e).color(0, f).allow_render_pass();
    graph.raster("follows a map").sampled(0, f, sampler).color(0, g).allow_render_pass();
    graph.raster("asks too").sampled(0, g, sampler).color(0, screen).allow_render_pass();
    let objects = |prefers| {
        let mut capabilities = Capabilities::desktop();
        capabilities.features = capabilities.features.with(framefuse::Feature::Subpasses);
        capabilities.prefers_render_passes = prefers;
        let plan = compile_for(&graph, &capabilities);
        let objects = plan.scopes().filter(|scope| scope.render_pass.is_some());
        Vec::from_iter(
            objects.map(|scope| plan.declaration.pass_name(scope.subpasses[0].pass).to_owned()),
        )
    };
    assert_eq!(objects(true), ["asks", "asks too"]);
    assert!(objects(false).is_empty());
}
