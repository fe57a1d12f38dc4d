//! Every cause of a break is given, and every remedy works.

mod followed;

use std::collections::BTreeMap;

use framefuse::plan::{Advice, BreakReason as Reason, Remedy, Verdict};
use framefuse::vk::Format;
use framefuse::{
    Capabilities, CompileOptions, Feature, Graph, ImageDesc, Plan, ReportFormat, Sampler, State,
};
use framefuse_testkit::random::{RandomFrame, Recipe, seeds};

use self::followed::follow_advice;
use crate::kit::*;
use crate::reports::{chain, parse};

const HALF: ImageDesc = ImageDesc::new(RGBA.format, [32, 32]);
const WIDE: ImageDesc = ImageDesc::new(Format::R32G32B32A32_SFLOAT, SIZE);

fn reasons(advice: &Advice) -> Vec<Reason> {
    advice.causes.iter().map(|cause| cause.reason).collect()
}

/// `after` is the frame of `before` as a user would change it on reading `words`.
#[track_caller]
fn assert_mends(before: &Plan, words: &str, after: &Plan) {
    let [advice] = &before.advice()[..] else { panic!("{before}") };
    let report = parse::json(before);
    assert_eq!(report["steps"][advice.step]["scope"]["merge_break"]["remedy"], words);
    assert_eq!((advice.verdict, after.scopes().count()), (Verdict::Removable, 1), "{after}");
    assert_eq!(before.traffic().total() - after.traffic().total(), advice.saved_bytes);
}

#[track_caller]
fn assert_stays(plan: &Plan, verdict: Verdict, causes: &[Reason]) {
    let advice = plan.advice().pop().unwrap();
    assert_eq!((advice.verdict, &reasons(&advice)[..]), (verdict, causes), "{plan}");
    assert_eq!((advice.remedies.len(), advice.saved_bytes), (0, 0));
}

#[derive(Clone, Copy)]
enum Read {
    Sampled,
    Promised,
    Input,
}

fn tone_mapped(desc: ImageDesc, read: Read) -> Graph {
    let (mut graph, screen) = with_screen();
    let lit = graph.image("lit", desc);
    graph.raster("light").color(0, lit);
    let tone = graph.raster("tone").color(0, screen);
    match read {
        Read::Sampled => tone.sampled(3, lit, Sampler::LINEAR),
        Read::Promised => tone.sampled(3, lit, Sampler::LINEAR).own_pixel(3),
        Read::Input => tone.input(0, lit),
    };
    graph
}

const AS_INPUT: &str = "read \"lit\" in \"tone\" with `input`, if each pixel needs only itself";

#[test]
fn a_sampled_image_becomes_an_input() {
    let [before, after] =
        [Read::Sampled, Read::Input].map(|read| compile(&tone_mapped(RGBA, read)));
    assert_mends(&before, AS_INPUT, &after);
    let split = before.advice()[0].merge_break;
    assert_eq!(
        before.break_remedy(&split),
        "read it with `input`, if each pixel needs only itself"
    );
}

#[test]
fn a_remedy_that_uncovers_another_cause_comes_with_its_remedy_or_not_at_all() {
    let (sampled, tiler) = (tone_mapped(WIDE, Read::Sampled), Capabilities::tiler());
    let raised = options(|options| options.tile_budget = Some(160));
    let budget =
        "raise `CompileOptions::tile_budget` to 160, if the GPU's tiles can hold so many bits";
    let after = compile_with(&tone_mapped(WIDE, Read::Input), &tiler, &raised);
    assert_mends(&compile_for(&sampled, &tiler), &format!("{AS_INPUT}; and {budget}"), &after);
    assert_mends(&compile_for(&tone_mapped(WIDE, Read::Input), &tiler), budget, &after);

    let mut apple = Capabilities::desktop();
    apple.barrier_ends_pass = true;
    let plan = compile_for(&sampled, &apple);
    assert_stays(&plan, Verdict::NoRemedy, &[Reason::Sampled(resource(&plan, "lit"))]);
    assert_eq!(plan.break_remedy(&plan.advice()[0].merge_break), "no remedy is known");
}

#[test]
fn options_are_switched_on_only_where_that_merges() {
    let device = Capabilities::desktop();
    let graph = tone_mapped(RGBA, Read::Promised);
    let merge = "switch `CompileOptions::merge` on";
    assert_mends(&compile_unmerged(&graph), merge, &compile(&graph));
    let plain = compile_with(&graph, &device, &options(|options| options.merge_sampled = false));
    assert_mends(&plain, "switch `CompileOptions::merge_sampled` on", &compile(&graph));

    let plan = compile_unmerged(&tone_mapped(HALF, Read::Sampled));
    let causes = [Reason::Disabled, Reason::Extent, Reason::Sampled(resource(&plan, "lit"))];
    assert_stays(&plan, Verdict::NoRemedy, &causes);

    let (mut graph, screen) = with_screen();
    let counts = graph.import_buffer("counts", 64, State::UNUSED);
    graph.raster("world").color(0, screen);
    graph.compute("count").storage_write(0, counts);
    graph.raster("overlay").color(0, screen);
    let in_order = compile_with(&graph, &device, &options(|options| options.reorder = false));
    assert_mends(&in_order, "switch `CompileOptions::reorder` on", &compile(&graph));
}

#[test]
fn a_pass_over_part_of_the_screen_gets_the_whole_area() {
    let frame = |size| {
        let (mut graph, screen) = with_screen();
        graph.raster("world").color(0, screen);
        graph.raster("map").color(0, screen).area([0, 0], size);
        compile(&graph)
    };
    let words = "give \"map\" `area([0, 0], [64, 64])`, the old one as viewport and scissor, and \
                 no `clear` or `overwrite`";
    assert_mends(&frame([16, 16]), words, &frame(SIZE));
}

#[test]
fn a_depth_image_is_reused_only_once_nothing_needs_it() {
    let frame = |shares: bool, reads_first: bool| {
        let (mut graph, screen) = with_screen();
        let [far, near] = ["far", "near"].map(|name| graph.image(name, DEPTH));
        let near = if shares { far } else { near };
        graph.raster("world").color(0, screen).depth(far).clear(far, 0.0);
        graph.raster("weapon").color(0, screen).depth(near).clear(near, 0.0);
        if reads_first {
            graph.compute("pyramid").sampled(0, far, Sampler::NEAREST).side_effects();
        }
        compile(&graph)
    };
    assert_mends(&frame(false, false), "use \"far\" in place of \"near\"", &frame(true, false));
    let plan = frame(false, true);
    assert_stays(&plan, Verdict::NoRemedy, &[Reason::SecondDepthImage(resource(&plan, "near"))]);
}

#[test]
fn cascades_and_the_steps_of_a_blur_get_no_remedy() {
    let mut graph = Graph::new();
    let maps = graph.import_image("maps", DEPTH.with_layers(2), State::UNUSED);
    for layer in [0, 1].map(|layer| maps.layer(layer)) {
        graph.raster("cascade").depth(layer).clear(layer, 0.0);
    }
    let plan = compile(&graph);
    assert_stays(&plan, Verdict::NoGain, &[Reason::SecondDepthImage(resource(&plan, "maps"))]);

    let plan = compile(&tone_mapped(HALF, Read::Sampled));
    assert_stays(
        &plan,
        Verdict::NoRemedy,
        &[Reason::Extent, Reason::Sampled(resource(&plan, "lit"))],
    );
}

#[test]
fn a_comparison_cannot_become_an_input() {
    let (mut graph, screen) = with_screen();
    let map = graph.image("map", DEPTH);
    graph.raster("shadows").depth(map).clear(map, 0.0);
    let compare = Sampler::NEAREST.compare(framefuse::vk::CompareOp::LESS);
    graph.raster("light").color(0, screen).sampled(0, map, compare);
    let plan = compile(&graph);
    assert_stays(&plan, Verdict::NoRemedy, &[Reason::Sampled(resource(&plan, "map"))]);
}

#[test]
fn a_merge_that_saves_nothing_is_not_advised() {
    let (mut graph, screen) = with_screen();
    let lit = graph.import_image("lit", RGBA, State::UNUSED);
    graph.raster("light").color(0, lit);
    graph.raster("tone").color(0, screen).sampled(0, lit, Sampler::LINEAR);
    let plan = compile(&graph);
    assert_eq!(plan.advice()[0].merge_break.bytes, IMAGE);
    assert_stays(&plan, Verdict::NoGain, &[Reason::Sampled(resource(&plan, "lit"))]);
}

#[test]
fn every_cause_is_given_with_the_pass_that_must_run_between() {
    let (mut graph, screen) = with_screen();
    let [a, b] = images(&mut graph, ["a", "b"]);
    let [far, near] = ["far", "near"].map(|name| graph.image(name, DEPTH));
    let [counts, sums, other] = ["counts", "sums", "other"].map(|name| graph.buffer(name, 64));
    graph
        .raster("draw")
        .color(0, a)
        .color(1, b)
        .depth(far)
        .clear(far, 0.0)
        .storage_write(0, counts);
    graph.compute("bystander").storage_write(0, other);
    graph.compute("sum").storage_read(0, counts).storage_write(1, sums);
    let show = graph.raster("show").color(0, screen).depth(near).clear(near, 0.0);
    let show = show.sampled(0, a, Sampler::LINEAR).sampled(1, b, Sampler::LINEAR);
    show.storage_read(2, counts).storage_read(3, sums).storage_read(4, other);

    let plan = compile(&graph);
    let [a, b, near, counts] = ["a", "b", "near", "counts"].map(|name| resource(&plan, name));
    let causes = [
        Reason::Storage(counts),
        Reason::Sampled(a),
        Reason::Sampled(b),
        Reason::SecondDepthImage(near),
        Reason::Separated(pass(&plan, "sum")),
    ];
    assert_stays(&plan, Verdict::NoRemedy, &causes);
    let words = "\"counts\" is written or read as storage; \"a\" and \"b\" are sampled, which can reach other \
                 pixels; \"near\" would need a second depth attachment; \"sum\" runs between them";
    for text in [plan.to_string(), plan.report(ReportFormat::Text)] {
        assert!(text.contains(words), "{text}");
    }
    assert!(parse::dot(&plan).clusters[1].0.ends_with(&words.replace("; ", "\n")));
    assert!(
        parse::html(&plan)
            .iter()
            .any(|own| own.tag == "tr" && own.text.starts_with(&format!("show|{words}|")))
    );
    let json = &parse::json(&plan)["steps"][3]["scope"]["merge_break"];
    let kinds = Vec::from_iter(json["causes"].as_array().unwrap().iter().map(|own| &own["reason"]));
    assert_eq!(kinds, ["storage", "sampled", "sampled", "second-depth-image", "separated"]);
}

#[test]
fn only_some_breaks_of_a_very_long_frame_are_tried() {
    let plan = chain(9000).compile(&Capabilities::desktop(), &CompileOptions::default()).unwrap();
    let advice = plan.advice();
    let count = |verdict| advice.iter().filter(|own| own.verdict == verdict).count();
    assert_eq!([Verdict::Removable, Verdict::Untried].map(count), [7, 8992]);
}

#[test]
fn every_remedy_for_a_random_frame_merges_and_saves_what_it_says() {
    let mut counts = BTreeMap::<String, usize>::new();
    for seed in seeds(600) {
        let mut device = [Capabilities::desktop, Capabilities::tiler][seed as usize % 2]();
        if seed % 3 == 0 {
            device.features = device.features.without(Feature::LocalRead).with(Feature::Subpasses);
        }
        let options = options(|own| (own.merge, own.reorder) = (seed % 7 != 0, seed % 5 != 0));
        let graph = RandomFrame::new(seed, &Recipe::planned(4..=16).extended()).graph();
        let advice = follow_advice(&graph.compile(&device, &options).unwrap(), &device);
        let verdicts = advice.iter().map(|own| format!("{:?}", own.verdict));
        let remedies =
            advice.iter().flat_map(|own| &own.remedies).map(|own: &Remedy| format!("{own:?}"));
        for name in verdicts.chain(remedies) {
            *counts.entry(name.split([' ', '(']).next().unwrap().into()).or_default() += 1;
        }
    }
    println!("{counts:?}");
    for name in ["EnableMerge", "EnableReorder", "RaiseTileBudget", "ReadAsInput", "WidenArea"] {
        assert!(counts.contains_key(name), "{name}");
    }
}
