//! Passes that run beside each other on the same resource.

use framefuse::plan::{Queue, Step};
use framefuse::vk::Format;
use framefuse::{Capabilities, Feature, Graph, ImageDesc, Plan, Sampler};

use crate::kit::*;

/// The batch of a pass.
fn batch(plan: &Plan, name: &str) -> usize {
    let holds = |&step: &usize| plan.steps[step].passes().any(|own| own == pass(plan, name));
    plan.batches.iter().position(|batch| batch.steps.iter().any(holds)).unwrap()
}

/// Whether one pass's batch, or an earlier one on its queue, waits for the other's.
fn follows(plan: &Plan, later: &str, earlier: &str) -> bool {
    let (later, earlier) = (batch(plan, later), batch(plan, earlier));
    let mut own =
        plan.batches[..=later].iter().filter(|own| own.queue == plan.batches[later].queue);
    own.any(|own| own.waits_for >= Some(earlier))
}

fn compile_ssao(ssao_first: bool, fog_needs_ssao: bool) -> Plan {
    let (mut graph, screen) = with_screen();
    let (depth, [occlusion, fog]) =
        (graph.image("depth", DEPTH), images(&mut graph, ["occlusion", "fog"]));
    graph.raster("prepass").depth(depth).clear(depth, 0.0);
    for is_ssao in [ssao_first, !ssao_first] {
        if is_ssao {
            graph
                .compute("ssao")
                .asynchronous()
                .sampled(0, depth, Sampler::NEAREST)
                .storage_write(1, occlusion);
        } else {
            let pass = graph.raster("fog").sampled(0, depth, Sampler::NEAREST).color(0, fog);
            if fog_needs_ssao {
                pass.sampled(1, occlusion, Sampler::NEAREST);
            }
        }
    }
    graph
        .raster("compose")
        .sampled(0, fog, Sampler::NEAREST)
        .sampled(1, occlusion, Sampler::NEAREST)
        .color(0, screen);
    let mut capabilities = Capabilities::desktop();
    capabilities.features = capabilities.features.with(Feature::AsyncCompute);
    compile_for(&graph, &capabilities)
}

#[test]
fn ssao_overlaps_a_graphics_pass_that_samples_the_same_depth() {
    for ssao_first in [true, false] {
        let plan = compile_ssao(ssao_first, false);
        assert_eq!(plan.batches[batch(&plan, "ssao")].queue, Queue::Compute);
        assert!(
            follows(&plan, "ssao", "prepass") && follows(&plan, "compose", "ssao"),
            "{plan:#?}"
        );
        assert!(!follows(&plan, "ssao", "fog") && !follows(&plan, "fog", "ssao"), "{plan:#?}");
        let shared =
            ["depth", "occlusion"].map(|name| plan.resources[resource(&plan, name).index()].shared);
        assert_eq!(shared, [true, false]);
    }
}

#[test]
fn nothing_is_shared_between_passes_that_run_in_series_anyway() {
    assert!(compile_ssao(true, true).resources.iter().all(|resource| !resource.shared));
}

#[test]
fn a_pass_that_traces_through_a_hosts_structure_stays_on_the_graphics_queue() {
    let (mut graph, mut capabilities) = (Graph::new(), Capabilities::desktop());
    capabilities.features = capabilities.features.with(Feature::AsyncCompute);
    let hits = graph.buffer("hits", 64);
    graph.compute("trace").asynchronous().traces_rays().storage_write(0, hits).side_effects();
    let plan = graph.compile(&capabilities, &Default::default()).unwrap();
    assert_eq!(plan.batches[batch(&plan, "trace")].queue, Queue::Graphics);
}

#[test]
fn a_mip_that_a_pass_only_reads_keeps_its_barriers_though_its_writes_may_overlap() {
    let mut graph = Graph::new();
    let image = graph.image("pyramid", ImageDesc::new(Format::R32_UINT, [8, 8]).with_mips(3));
    graph.compute("first").storage_write(0, image.mip(0)).may_overlap(image);
    for mip in 1..3 {
        let pass = graph.compute("reduce").storage_read(0, image.mip(mip - 1));
        pass.storage_write(1, image.mip(mip)).may_overlap(image).side_effects();
    }
    graph.compute("again").storage_write(0, image.mip(1)).may_overlap(image).side_effects();
    let plan = graph.compile(&Capabilities::desktop(), &Default::default()).unwrap();
    let mips = |step: &Step| Vec::from_iter(step.barriers.iter().map(|own| own.range.first_mip));
    assert_eq!(Vec::from_iter(plan.steps.iter().map(mips)), [&[0][..], &[0, 1], &[1, 2], &[1]]);
}
