//! The commands for native coverage-to-colour. The layer swallows them, so no coverage is written:
//! a target gets the shader's output at its location instead.

use framefuse::vk::ColorComponentFlags as Channels;
use framefuse::{Draw, DrawList, DrawOrder, Feature, Features, Renderer};
use framefuse_testkit::layer::{Calls, Coverage, Layer, Settings};
use framefuse_testkit::{Gpu, ways};

use crate::kit::*;
use crate::replay::replay;
use crate::stream::logging;

/// The target of each draw in the pass `marks`.
const TARGETS: [Option<u32>; 8] = [Some(2), Some(0), Some(0), None, Some(0), Some(2), None, None];

fn device(coverage: Coverage, without: Features) -> (Layer, Gpu) {
    let layer = logging(Settings { coverage: Some(coverage), ..Settings::default() });
    let mut options = layer.device_options();
    options.without = options.without.with(without);
    (layer, Gpu::with_options(&options))
}

/// Runs three passes that can merge, in each way, and checks the state of each draw.
///
/// `a` and `b` first appear at other locations than those at which they take coverage.
fn check_streams(layer: &Layer, gpu: &Gpu) {
    for options in ways() {
        // New pipelines, so that this frame's log shows their creation.
        let fill = integers(&[(0, "1u"), (1, "2u")]).on(gpu);
        let mark = integers(&[(0, "value + 10"), (2, "value + 20")]).on(gpu);
        let sum = integers(&[(0, "in0 * 100 + in1"), (1, "5u")]).on(gpu);
        let mut marks = DrawList::new(DrawOrder::Kept);
        for (number, target) in (1..).zip(TARGETS) {
            let constants = push(number, 0.0);
            let draw = Draw::new(&mark, 0..3).instances(number..number + 1).push(&constants);
            marks.push(&target.map_or(draw, |location| draw.coverage_to(location)));
        }
        let outcome = gpu.run(&mut Renderer::with_options(gpu, options), |frame| {
            let [a, b, c, out] = ["a", "b", "c", "out"].map(|name| frame.image(name, UINT));
            frame.raster("fill").color(0, a).color(1, b).fullscreen(&fill, &push(0, 0.0));
            frame.raster("marks").coverage(0, b).coverage(2, a).draws(&marks);
            (frame.raster("sum").input(0, a).input(1, b).color(0, out).coverage(1, c)).record(
                |to| {
                    to.draw(
                        &Draw::new(&sum, 0..3).instances(9..10).coverage_to(1).push(&push(0, 0.0)),
                    )
                },
            );
            [out, c].map(|image| frame.read_image(image))
        });
        assert_eq!([0, 1].map(|at| outcome.flat::<u32>(at)), [2818, 5], "{options:?}");
        let first = outcome.plan.scopes().next().unwrap();
        assert_eq!(
            first.subpasses.len() > 1,
            options.compile.merge && gpu.merges_with(Feature::LocalRead)
        );

        let calls = layer.take_calls();
        let commands = |name| calls.iter().filter(|call| call.function.starts_with(name)).count();
        assert_eq!(outcome.stats.state.coverage.emitted, commands("vkCmdSetCoverage") as u64);
        if options.batch_state {
            check_draws(&calls);
        }
    }
}

fn check_draws(calls: &Calls) {
    let draws = replay(calls);
    let found: Vec<_> = draws.iter().map(|draw| (draw.number, draw.coverage)).collect();
    let asked = [None].into_iter().chain(TARGETS).chain([Some(1)]);
    assert_eq!(found, (0..).zip(asked).collect::<Vec<_>>());
    for draw in &draws {
        // Vulkan leaves open whether the target is an index or a location, so the two must agree.
        if let Some(target) = draw.coverage {
            assert_eq!(draw.locations[target as usize], target, "{draw:?}");
            assert!(draw.mask_at(target).contains(Channels::R), "{draw:?}");
        }
    }
}

/// Checks a device on which the layer offers these two bits.
fn check_bits(dynamic_enable: bool, dynamic_location: bool) {
    let (layer, gpu) = device(Coverage { dynamic_enable, dynamic_location }, Features::NONE);
    let without = framefuse_testkit::device_options().without;
    assert_eq!(gpu.has(Feature::CoverageToColor), !without.contains(Feature::CoverageToColor));
    check_streams(&layer, &gpu);

    // Every driver here that has `VK_EXT_extended_dynamic_state3` has its dynamic masks.
    let mut unmasked = framefuse_testkit::device_options();
    unmasked.without = Features::NONE;
    let has_extension = Gpu::with_options(&unmasked).has(Feature::DynamicWriteMask);
    for (offered, feature, command) in [
        (dynamic_enable, Feature::DynamicCoverageEnable, "vkCmdSetCoverageToColorEnableNV"),
        (dynamic_location, Feature::DynamicCoverageLocation, "vkCmdSetCoverageToColorLocationNV"),
    ] {
        assert_eq!(gpu.has(feature), offered && has_extension && !without.contains(feature));
        let is_dynamic = gpu.has(feature) || gpu.has(Feature::ShaderObjects);
        assert_eq!(layer.count(command) > 0, is_dynamic, "{command}");
    }
}

#[test]
fn the_switch_and_the_location_are_dynamic() {
    check_bits(true, true);
}

#[test]
fn only_the_switch_is_dynamic() {
    check_bits(true, false);
}

#[test]
fn only_the_location_is_dynamic() {
    check_bits(false, true);
}

#[test]
fn both_are_pipeline_state() {
    check_bits(false, false);
}

#[test]
fn shader_objects_set_both_without_either_feature_bit() {
    let (layer, gpu) = device(Coverage::default(), Feature::DynamicWriteMask.into());
    check_streams(&layer, &gpu);
    let used = ["vkCmdBindShadersEXT", "vkCmdSetCoverageToColorLocationNV"];
    assert_eq!(used.map(|name| layer.count(name) > 0), [gpu.has(Feature::ShaderObjects); 2]);
}

#[test]
fn with_the_feature_masked_off_coverage_is_emulated() {
    let (layer, gpu) = device(Coverage::DYNAMIC, Feature::CoverageToColor.into());
    let pipeline = integers(&[(0, "7u")]).on(&gpu);
    let outcome = gpu.run(&mut Renderer::new(&gpu), |frame| {
        let target = frame.image("target", UINT);
        frame.raster("mark").coverage(0, target).record(|commands| {
            commands.draw(&Draw::new(&pipeline, 0..3).coverage_to(0).push(&push(0, 0.0)))
        });
        [frame.read_image(target)]
    });
    assert_eq!((outcome.flat::<u32>(0), layer.count("vkCmdSetCoverageToColorEnableNV")), (1, 0));
    assert!(layer.take_calls().pipelines().all(|pipeline| pipeline.coverage.is_none()));
}
