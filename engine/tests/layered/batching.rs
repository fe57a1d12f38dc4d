//! How few state commands reach the driver.

use framefuse::vk::ColorComponentFlags as Channels;
use framefuse::{Draw, DrawList, DrawOrder, Feature, Features, FrameStats, Renderer};
use framefuse_testkit::layer::{Coverage, Layer, Settings};

use crate::kit::*;
use crate::replay::{Drawn, replay};
use crate::stream::logging;

/// The mask at location 0 and the coverage target of each draw: all 16 pairs, shuffled.
fn shuffled(count: u32) -> Vec<(Channels, u32)> {
    let mut states: Vec<_> =
        (0..count).map(|n| (Channels::from_raw(1 + n % 8), 1 + n / 8 % 2)).collect();
    fastrand::Rng::with_seed(4).shuffle(&mut states);
    states
}

/// The ends of two fragment shaders. The first also has outputs at both coverage targets.
const ALL_OUTPUTS: &str = "layout(location = 1) out uint a; layout(location = 2) out uint b;
    void main() { color = unpackUnorm4x8(value); a = 0; b = 0; }";
const COLOR_ONLY: &str = "void main() { color = unpackUnorm4x8(value); }";

struct Run {
    layer: Layer,
    features: Features,
    stats: FrameStats,
    draws: Vec<Drawn>,
}

/// Draws on one thread. Checks that each draw ran in the state that it asked for, that no command
/// repeated a value, and that the statistics agree with the layer.
fn run(order: DrawOrder, outputs: &str, states: &[(Channels, u32)]) -> Run {
    let layer = logging(Settings { coverage: Some(Coverage::DYNAMIC), ..Settings::default() });
    let gpu = layer.gpu();
    let paint = cover(&format!("PUSH layout(location = 0) out vec4 color; {outputs}")).on(&gpu);
    let constants = push(u32::MAX, 0.0);
    let mut list = DrawList::new(order);
    for (number, &(mask, target)) in (0..).zip(states) {
        let draw = Draw::new(&paint, 0..3).instances(number..number + 1).push(&constants);
        list.push(&draw.write_mask(0, mask).coverage_to(target));
    }
    let mut renderer = Renderer::new(&gpu);
    renderer.options_mut().threads = 1;
    let outcome = gpu.run(&mut renderer, |frame| {
        let (color, [a, b]) =
            (frame.image("color", RGBA), ["a", "b"].map(|name| frame.image(name, UINT)));
        frame.raster("list").color(0, color).coverage(1, a).coverage(2, b).draws(&list);
        [frame.read_image(color)]
    });
    assert_eq!(outcome.flat::<u32>(0), u32::MAX);

    let draws = replay(&layer.take_calls());
    for draw in &draws {
        assert_eq!((draw.mask_at(0), draw.coverage.unwrap()), states[draw.number as usize]);
    }
    let mut numbers: Vec<_> = draws.iter().map(|draw| draw.number as usize).collect();
    numbers.sort_unstable();
    assert!(numbers.into_iter().eq(0..states.len()), "each draw runs once");
    assert_stats_agree(&outcome.stats, &layer);
    Run { features: gpu.capabilities().features, stats: outcome.stats, draws, layer }
}

fn assert_stats_agree(stats: &FrameStats, layer: &Layer) {
    let (state, counts) = (&stats.state, layer.counts());
    let sum = |starts: &[&str]| -> u64 {
        let chosen = counts.iter().filter(|(name, _)| starts.iter().any(|s| name.starts_with(s)));
        chosen.map(|(_, count)| count).sum()
    };
    for (claimed, functions) in [
        (stats.draws, &["vkCmdDraw"][..]),
        (stats.barrier_calls, &["vkCmdPipelineBarrier"]),
        (stats.command_buffers as u64, &["vkBeginCommandBuffer"]),
        (state.pipelines.emitted, &["vkCmdBindPipeline", "vkCmdBindShaders"]),
        (state.write_masks.emitted, &["vkCmdSetColorWriteMask"]),
        (state.coverage.emitted, &["vkCmdSetCoverageToColor"]),
        (state.descriptor_sets.emitted, &["vkCmdBindDescriptorSets"]),
        (state.maps.emitted, &["vkCmdSetRendering"]),
    ] {
        assert_eq!(claimed, sum(functions), "{functions:?}");
    }
    // A vertex and a fragment shader object count as one pipeline.
    let built = sum(&["vkCreateGraphicsPipelines"]) + sum(&["vkCreateShaders"]) / 2;
    assert_eq!(stats.pipelines_built, built);
}

impl Run {
    /// The counts that hold where each state is dynamic.
    #[track_caller]
    fn assert_commands(&self, masks: usize, locations: usize) {
        let expected =
            [(Feature::DynamicWriteMask, masks), (Feature::DynamicCoverageLocation, locations)]
                .map(|(dynamic, count)| if self.sets(dynamic) { count as u64 } else { 0 });
        assert_eq!(self.mask_and_location_commands(), expected);
    }

    fn sets(&self, feature: Feature) -> bool {
        self.features.contains(feature) || self.features.contains(Feature::ShaderObjects)
    }

    fn mask_and_location_commands(&self) -> [u64; 2] {
        ["vkCmdSetColorWriteMaskEXT", "vkCmdSetCoverageToColorLocationNV"]
            .map(|name| self.layer.count(name))
    }
}

#[test]
fn ten_thousand_order_free_draws_take_one_pipeline_and_17_commands() {
    let run = run(DrawOrder::Free, ALL_OUTPUTS, &shuffled(10_000));
    let pipelines =
        match (run.sets(Feature::DynamicWriteMask), run.sets(Feature::DynamicCoverageLocation)) {
            (true, true) => 1,
            (true, false) => 2,
            (false, _) => 16,
        };
    assert_eq!([run.stats.pipelines_built, run.stats.state.pipelines.emitted], [pipelines; 2]);
    let [masks, locations] = run.mask_and_location_commands();
    assert!(masks + locations <= 17, "{masks} + {locations}");
}

/// Unmasked, the other target would get undefined values. So there are 16 different arrays of masks.
#[test]
fn a_target_that_the_shader_does_not_write_is_masked_unless_it_takes_coverage() {
    let run = run(DrawOrder::Free, COLOR_ONLY, &shuffled(400));
    for draw in &run.draws {
        let open = [1, 2].map(|target| !draw.mask_at(target).is_empty());
        assert_eq!(open, [1, 2].map(|target| draw.coverage == Some(target)));
    }
    run.assert_commands(16, 2);
}

#[test]
fn an_ordered_list_keeps_its_order_and_sets_only_what_changes() {
    let states = shuffled(400);
    let run = run(DrawOrder::Kept, ALL_OUTPUTS, &states);
    assert!(run.draws.is_sorted_by_key(|draw| draw.number));
    let masks = states.chunk_by(|a, b| a.0 == b.0).count();
    let targets = states.chunk_by(|a, b| a.1 == b.1).count();
    run.assert_commands(masks, targets);
}
