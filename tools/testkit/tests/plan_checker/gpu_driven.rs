//! Unbound writes, arrays, writes that may overlap, and rays. Builds need a device, so `pixels` spoils those.

use framefuse::vk::{self, AccessFlags2 as Access, Format, PipelineStageFlags2 as Stage};
use framefuse::{Feature, Graph, ImageDesc, Sampler, State};
use framefuse_testkit::ViolationKind::*;

use crate::samples::Sample;

fn accepted(declare: impl FnOnce(&mut Graph)) -> Sample {
    Sample::accepted(|features| features, |graph, _| declare(graph))
}

#[test]
fn an_unbound_write_needs_its_barrier_and_an_address() {
    let sample = accepted(|graph| {
        let list = graph.buffer("list", 64);
        graph.compute("write").writes(list);
        graph.compute("read").reads(list).side_effects();
    });
    sample.rejects(&[ReadAfterWrite], |plan| plan.steps[1].barriers.clear());
    for flag in [vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS, vk::BufferUsageFlags::STORAGE_BUFFER]
    {
        sample.rejects(&[MissingUsage], |plan| plan.resources[1].buffer_usage &= !flag);
    }
}

#[test]
fn each_element_of_an_array_needs_its_barrier() {
    let sample = accepted(|graph| {
        let [a, b, c] =
            ["a", "b", "c"].map(|name| graph.image(name, ImageDesc::new(Format::R32_UINT, [8, 8])));
        graph.compute("write").storage_write(0, a).elements([b, c]);
        graph.compute("read").sampled(0, a, Sampler::NEAREST).elements([b, c]).side_effects();
    });
    for at in 0..3 {
        sample.rejects(&[ReadAfterWrite], |plan| {
            plan.steps[1].barriers[at].dependency.dst_access = Access::NONE
        });
    }
}

fn counting(graph: &mut Graph, overlaps: [bool; 2]) {
    let counts = graph.buffer("counts", 64);
    graph.transfer("zero").fill_buffer(counts, 0);
    let first = graph.compute("first").writes(counts);
    _ = if overlaps[0] { first.may_overlap(counts) } else { first };
    let second = graph.raster("second").area([0, 0], [8, 8]).writes(counts);
    _ = if overlaps[1] { second.may_overlap(counts) } else { second };
    graph.compute("read").uniform(0, counts).side_effects();
}

#[test]
fn writes_overlap_only_if_both_say_so_and_the_device_lets_them() {
    let mut sample = accepted(|graph| counting(graph, [true; 2]));
    assert!(sample.plan.steps[2].barriers.is_empty());
    sample.capabilities.features = sample.capabilities.features.without(Feature::OverlappingWrites);
    sample.rejects(&[WriteAfterWrite], |_| {});
    for overlaps in [[true, false], [false, true]] {
        accepted(|graph| counting(graph, overlaps))
            .rejects(&[WriteAfterWrite], |plan| plan.steps[2].barriers.clear());
    }
}

#[test]
fn each_overlapping_write_follows_what_came_before_and_precedes_what_comes_after() {
    let sample = accepted(|graph| counting(graph, [true; 2]));
    sample.rejects(&[WriteAfterWrite], |plan| {
        plan.steps[1].barriers[0].dependency.dst_stages = Stage::COMPUTE_SHADER
    });
    for stages in [Stage::COMPUTE_SHADER, Stage::ALL_GRAPHICS] {
        sample.rejects(&[ReadAfterWrite], |plan| {
            plan.steps[3].barriers[0].dependency.src_stages = stages
        });
    }
}

#[test]
fn a_ray_pipeline_needs_its_stage_its_table_and_its_structures() {
    let mut sample = accepted(|graph| {
        let built = State::new(
            vk::ImageLayout::UNDEFINED,
            Stage::ACCELERATION_STRUCTURE_BUILD_KHR,
            Access::ACCELERATION_STRUCTURE_WRITE_KHR,
        );
        graph.assume_structure("bottom", false, built);
        let (top, table) = (graph.assume_structure("top", true, built), graph.buffer("table", 64));
        graph.transfer("fill").fill_buffer(table, 0);
        graph
            .compute("trace")
            .acceleration_structure(0, top)
            .reads(table)
            .traces_rays()
            .side_effects();
    });
    assert_eq!(sample.plan.steps[1].barriers.len(), 3);
    for at in 0..3 {
        sample.rejects(&[ReadAfterWrite], |plan| {
            plan.steps[1].barriers[at].dependency.dst_stages = Stage::COMPUTE_SHADER
        });
        sample.rejects(&[ReadAfterWrite], |plan| {
            plan.steps[1].barriers[at].dependency.dst_access = Access::SHADER_STORAGE_READ
        });
    }
    sample.capabilities.features = sample.capabilities.features.without(Feature::RayPipelines);
    sample.rejects(&[MissingFeature], |_| {});
}
