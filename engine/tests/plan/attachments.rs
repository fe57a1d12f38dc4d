//! Culling, and the reason for each load and store.

use framefuse::plan::{LoadReason as Load, Memory, StoreReason as Store};
use framefuse::{Capabilities, Graph, Plan, Sampler, State, vk};

use crate::kit::*;

#[track_caller]
fn ops(plan: &Plan, step: usize, name: &str) -> (Load, Store) {
    let attachments = &plan.steps[step].scope().unwrap().attachments;
    let attachment = attachments.iter().find(|a| a.resource == resource(plan, name)).unwrap();
    (attachment.load, attachment.store)
}

fn deferred() -> Graph {
    let (mut graph, screen) = with_screen();
    let ([albedo, normal], depth) =
        (images(&mut graph, ["albedo", "normal"]), graph.image("depth", DEPTH));
    graph.raster("g-buffer").color(0, albedo).color(1, normal).depth(depth).clear(depth, 0.0);
    graph.raster("decals").color(0, albedo).depth_read_only(depth);
    graph
        .raster("lighting")
        .input(0, albedo)
        .input(1, normal)
        .input(2, depth)
        .color(0, screen)
        .overwrite(screen);
    graph
}

#[test]
fn a_merged_frame_loads_nothing_and_stores_its_result() {
    let plan = compile_for(&deferred(), &Capabilities::tiler());
    assert_eq!(plan.scope_names(), [["g-buffer", "decals", "lighting"]]);
    assert_eq!(ops(&plan, 0, "albedo"), (Load::Empty, Store::Unread));
    assert_eq!(ops(&plan, 0, "depth"), (Load::Cleared(0), Store::Unread));
    assert_eq!(ops(&plan, 0, "screen"), (Load::Overwritten, Store::Exported));
    assert_eq!(plan.traffic().total(), IMAGE);
    for name in ["albedo", "normal", "depth"] {
        let decided = plan.resources[resource(&plan, name).index()];
        assert_eq!(decided.memory, Memory::Lazy);
        assert!(decided.image_usage.contains(vk::ImageUsageFlags::TRANSIENT_ATTACHMENT));
    }
    assert_eq!(plan.transient_bytes(), 0);
}

#[test]
fn an_unmerged_frame_names_the_pass_behind_each_load_and_store() {
    let plan = compile_unmerged(&deferred());
    let [g_buffer, decals, lighting] =
        ["g-buffer", "decals", "lighting"].map(|name| pass(&plan, name));
    assert_eq!(ops(&plan, 0, "albedo"), (Load::Empty, Store::ReadBy(decals)));
    assert_eq!(ops(&plan, 1, "albedo"), (Load::WrittenBy(g_buffer), Store::ReadBy(lighting)));
    assert_eq!(ops(&plan, 1, "depth"), (Load::WrittenBy(g_buffer), Store::Unchanged));
    let traffic = plan.traffic();
    assert_eq!([traffic.loaded, traffic.stored, traffic.sampled], [2, 5, 3].map(|n| n * IMAGE));
}

#[test]
fn an_import_is_loaded_only_if_it_holds_something() {
    for (start, load) in [(State::UNUSED, Load::Empty), (State::SAMPLED, Load::Imported)] {
        let mut graph = Graph::new();
        let image = graph.import_image("image", RGBA, start);
        graph.raster("draw").color(0, image);
        assert_eq!(ops(&compile(&graph), 0, "image"), (load, Store::Exported));
    }
}

#[test]
fn depth_that_is_tested_and_sampled_is_left_alone() {
    let (mut graph, screen) = with_screen();
    let depth = graph.import_image("depth", DEPTH, State::SAMPLED);
    graph.raster("fog").color(0, screen).depth_read_only(depth).sampled(0, depth, Sampler::NEAREST);
    let (load, store) = ops(&compile(&graph), 0, "depth");
    assert_eq!((load.op(), store.op()), (vk::AttachmentLoadOp::LOAD, vk::AttachmentStoreOp::NONE));
}

#[test]
fn passes_whose_results_nothing_needs_are_culled() {
    let (mut graph, screen) = with_screen();
    let [a, b, c] = images(&mut graph, ["a", "b", "c"]);
    graph.raster("feeds an unread pass").color(0, a);
    graph.raster("unread").input(0, a).color(0, b);
    graph.raster("cleared later").color(0, screen);
    graph.raster("has side effects").color(0, c).side_effects();
    graph.raster("shown").color(0, screen).clear(screen, [0.0; 4]);

    let plan = compile(&graph);
    let culled: Vec<_> = plan.culled.iter().map(|&pass| plan.declaration.pass_name(pass)).collect();
    assert_eq!(culled, ["feeds an unread pass", "unread", "cleared later"]);
    assert_eq!(plan.resources[resource(&plan, "a").index()].memory, Memory::Unused);
    let kept =
        compile_with(&graph, &Capabilities::desktop(), &options(|options| options.cull = false));
    assert_eq!(kept.culled, []);
}

#[test]
fn a_clear_of_part_of_an_image_keeps_the_passes_that_drew_the_rest() {
    let (mut graph, screen) = with_screen();
    graph.raster("all").color(0, screen);
    graph.raster("corner").color(0, screen).area([0, 0], [8, 8]).clear(screen, [0.0; 4]);
    assert_eq!(compile(&graph).scope_names(), [["all"], ["corner"]]);
}
