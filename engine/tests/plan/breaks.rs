//! Each limit on merging, with its reason.

use framefuse::plan::BreakReason as Reason;
use framefuse::vk::{Format, FormatFeatureFlags};
use framefuse::{Capabilities, Feature, Graph, ImageDesc, Plan, Sampler, State};

use crate::kit::*;

#[track_caller]
fn reason(plan: &Plan) -> Reason {
    assert_eq!(plan.scopes().count(), 2, "{plan}");
    plan.scopes().nth(1).unwrap().merge_break.unwrap().reason
}

/// Two passes, each of which draws to an import of its own.
fn two_imports(first: ImageDesc, second: ImageDesc) -> Graph {
    let mut graph = Graph::new();
    for desc in [first, second] {
        let image = graph.import_image("import", desc, State::UNUSED);
        graph.raster("draw").color(0, image);
    }
    graph
}

/// One pass draws "source", and the next reads it as an input.
fn read_back(source: ImageDesc) -> Graph {
    let mut graph = Graph::new();
    let screen = graph.import_image("screen", RGBA.with_samples(source.samples), State::UNUSED);
    let image = graph.image("source", source);
    match source.format {
        Format::D32_SFLOAT => graph.raster("draw").depth(image).clear(image, 0.0),
        _ => graph.raster("draw").color(0, image),
    };
    graph.raster("read").input(0, image).color(0, screen);
    graph
}

#[test]
fn passes_of_different_shapes_stay_apart() {
    let smaller = ImageDesc::new(RGBA.format, [32, 32]);
    assert_eq!(reason(&compile(&two_imports(RGBA, smaller))), Reason::Extent);
    assert_eq!(reason(&compile(&two_imports(RGBA, RGBA.with_samples(4)))), Reason::Samples);
    assert_eq!(reason(&compile(&two_imports(RGBA, RGBA.with_layers(2)))), Reason::Views);
    assert_eq!(reason(&compile_unmerged(&two_imports(RGBA, RGBA))), Reason::Disabled);

    let (mut graph, screen) = with_screen();
    graph.raster("left").color(0, screen).area([0, 0], [32, 64]);
    graph.raster("right").color(0, screen).area([32, 0], [32, 64]);
    assert_eq!(reason(&compile(&graph)), Reason::Area);

    let mut graph = Graph::new();
    let eyes = graph.import_image("eyes", RGBA.with_layers(2), State::UNUSED);
    graph.raster("both").color(0, eyes).views(0b11);
    graph.raster("left").color(0, eyes).views(0b01);
    assert_eq!(reason(&compile(&graph)), Reason::Views);
}

#[test]
fn sampling_breaks_a_scope_and_the_break_knows_its_cost() {
    let (mut graph, screen) = with_screen();
    let [blurred, kept] = images(&mut graph, ["blurred", "kept"]);
    graph.raster("draw").color(0, blurred).color(1, kept);
    graph.raster("blur").sampled(0, blurred, Sampler::LINEAR).input(0, kept).color(0, screen);

    let plan = compile(&graph);
    assert_eq!(reason(&plan), Reason::Sampled(resource(&plan, "blurred")));
    let split = plan.scopes().nth(1).unwrap().merge_break.unwrap();
    // Both are stored, and the input is read back.
    assert_eq!((split.from_step, split.pass, split.bytes), (0, pass(&plan, "blur"), 3 * IMAGE));
}

#[test]
fn each_kind_of_local_read_that_a_device_lacks_is_named() {
    type Variant = fn(framefuse::plan::ResourceIndex) -> Reason;
    let cases: [(_, _, Variant); 2] = [
        (DEPTH, Feature::DepthLocalRead, Reason::NoDepthLocalRead),
        (RGBA.with_samples(4), Feature::MultisampleLocalRead, Reason::NoMultisampleLocalRead),
    ];
    for (desc, feature, expected) in cases {
        assert_eq!(compile(&read_back(desc)).scopes().count(), 1);
        let plan = compile_for(&read_back(desc), &desktop_without(feature));
        assert_eq!(reason(&plan), expected(resource(&plan, "source")));
    }
    let plan = compile_for(&read_back(RGBA), &desktop_without(Feature::LocalRead));
    assert!(matches!(reason(&plan), Reason::NoLocalRead(_)));
}

#[test]
fn without_local_read_passes_still_merge_if_they_need_no_map() {
    let (mut graph, screen) = with_screen();
    let depth = graph.image("depth", DEPTH);
    graph.raster("depth").depth(depth).clear(depth, 0.0);
    graph.raster("opaque").color(0, screen).depth(depth);
    graph.raster("overlay").color(0, screen);
    assert_eq!(compile_for(&graph, &desktop_without(Feature::LocalRead)).scopes().count(), 1);
}

#[test]
fn the_tile_budget_is_the_devices_unless_the_user_sets_one() {
    let wide = ImageDesc::new(Format::R32G32B32A32_SFLOAT, SIZE);
    let (graph, tiler) = (read_back(wide), Capabilities::tiler());
    assert!(matches!(
        reason(&compile_for(&graph, &tiler)),
        Reason::TileBudget { bits: 160, budget: 128, .. }
    ));
    let raised = compile_with(&graph, &tiler, &options(|options| options.tile_budget = Some(256)));
    assert_eq!(raised.scopes().count(), 1);
}

#[test]
fn the_union_of_attachments_must_fit_the_device() {
    let (mut graph, screen) = with_screen();
    let [a, b, c, d] = images(&mut graph, ["a", "b", "c", "d"]);
    graph.raster("fill").color(0, a).color(1, b).color(2, c).color(3, d);
    graph.raster("read").input(0, a).input(1, b).input(2, c).input(3, d).color(0, screen);
    let mut four = Capabilities::desktop();
    four.max_color_attachments = 4;
    assert_eq!(reason(&compile_for(&graph, &four)), Reason::ColorAttachments(4));
    assert_eq!(compile(&graph).scopes().next().unwrap().color_count, 5);
}

#[test]
fn a_scope_has_one_depth_image() {
    let (mut graph, screen) = with_screen();
    for name in ["world", "weapon"] {
        let depth = graph.image(name, DEPTH);
        graph.raster(name).color(0, screen).depth(depth).clear(depth, 0.0);
    }
    let plan = compile(&graph);
    assert_eq!(reason(&plan), Reason::SecondDepthImage(resource(&plan, "weapon")));
}

#[test]
fn storage_writes_and_resolves_end_a_scope_for_their_readers() {
    let (mut graph, screen) = with_screen();
    let counts = graph.buffer("counts", 64);
    graph.raster("count").color(0, screen).storage_write(0, counts);
    graph.raster("show").color(0, screen).storage_read(0, counts);
    let plan = compile(&graph);
    assert_eq!(reason(&plan), Reason::Storage(resource(&plan, "counts")));

    let (mut graph, screen) = with_screen();
    let samples = graph.image("samples", RGBA.with_samples(4));
    let other = graph.import_image("other", RGBA, State::UNUSED);
    graph.raster("first").color(0, samples).resolve(samples, screen);
    graph.raster("second").color(0, samples).resolve(samples, other);
    let plan = compile(&graph);
    assert_eq!(reason(&plan), Reason::Resolve(resource(&plan, "samples")));
}

#[test]
fn stencil_cannot_be_written_beside_a_depth_input_that_the_scope_writes() {
    let (mut graph, screen) = with_screen();
    let both = graph.image("both", DEPTH_STENCIL);
    graph.raster("depth").depth(both).clear(both, (0.0, 0));
    graph.raster("mark").input(0, both.depth()).depth(both.stencil()).color(0, screen);
    let plan = compile(&graph);
    assert_eq!(reason(&plan), Reason::DepthStencilFeedback(resource(&plan, "both")));
}

#[test]
fn a_pass_that_must_run_between_two_others_is_named() {
    let (mut graph, screen) = with_screen();
    let counts = graph.buffer("counts", 64);
    graph.raster("draw").color(0, screen);
    graph.compute("count").sampled(0, screen, Sampler::NEAREST).storage_write(1, counts);
    graph.raster("show").color(0, screen).storage_read(0, counts);
    let plan = compile(&graph);
    assert_eq!(reason(&plan), Reason::Separated(pass(&plan, "count")));
}

#[test]
fn attachments_that_share_some_layers_stay_apart() {
    let mut graph = Graph::new();
    let array = graph.import_image("array", RGBA.with_layers(3), State::UNUSED);
    graph.raster("first").color(0, array.layers(0..2));
    graph.raster("second").color(0, array.layers(1..3));
    let plan = compile(&graph);
    assert_eq!(reason(&plan), Reason::OverlappingRanges(resource(&plan, "array")));
}

#[test]
fn an_input_that_cannot_be_an_attachment_is_fetched_with_the_passs_others() {
    let (mut graph, screen) = with_screen();
    let table = ImageDesc::new(Format::R16G16_UNORM, SIZE);
    let (drawn, lookup) =
        (graph.image("drawn", RGBA), graph.import_image("table", table, State::SAMPLED));
    graph.raster("draw").color(0, drawn);
    graph.raster("read").input(0, drawn).input(1, lookup).color(0, screen);
    let mut capabilities = Capabilities::desktop();
    capabilities.format_mut(table.format).unwrap().features = FormatFeatureFlags::SAMPLED_IMAGE;
    let plan = compile_for(&graph, &capabilities);
    assert_eq!(reason(&plan), Reason::NotAttachable(resource(&plan, "table")));
}

#[test]
fn native_coverage_keeps_its_location() {
    let mut graph = Graph::new();
    for name in ["first", "second"] {
        let mask = graph.import_image(name, ImageDesc::new(Format::R8_UINT, SIZE), State::UNUSED);
        graph.raster(name).coverage(0, mask);
    }
    let mut native = Capabilities::desktop();
    native.features = native.features.with(Feature::CoverageToColor);
    let plan = compile_for(&graph, &native);
    assert_eq!(reason(&plan), Reason::CoverageLocation(resource(&plan, "second")));
    assert_eq!(compile_for(&graph, &desktop_without(Feature::CoverageToColor)).scopes().count(), 1);
}

#[test]
fn a_scope_keeps_track_of_a_limited_number_of_inputs() {
    let (mut graph, screen) = with_screen();
    for _ in 0..70 {
        let source = graph.import_image("source", RGBA, State::SAMPLED);
        graph.raster("add").input(0, source).color(0, screen);
    }
    assert_eq!(reason(&compile(&graph)), Reason::Inputs(64));
}

#[test]
fn a_pass_with_more_promises_than_inputs_keeps_no_other_from_merging() {
    let (mut graph, screen) = with_screen();
    let layers = images(&mut graph, ["a", "b", "c"]);
    let [lit] = images(&mut graph, ["lit"]);
    (0..).zip(layers).fold(graph.raster("g-buffer"), |pass, (at, own)| pass.color(at, own));
    let lighting = graph.raster("lighting").color(0, lit);
    (0..)
        .zip(layers)
        .fold(lighting, |pass, (at, own)| pass.sampled(at, own, Sampler::NEAREST).own_pixel(at));
    graph.raster("tone mapping").sampled(0, lit, Sampler::NEAREST).own_pixel(0).color(0, screen);
    let mut capabilities = Capabilities::desktop();
    capabilities.max_input_attachments = 2;
    let plan = graph.compile(&capabilities, &Default::default()).unwrap();
    assert_eq!(Vec::from_iter(plan.scopes().map(|scope| scope.subpasses.len())), [1, 2]);
}
