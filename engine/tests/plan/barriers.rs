//! Barriers: their stages, accesses, layouts and ranges.

use framefuse::plan::{Dependency, Handover, Queue};
use framefuse::vk::{AccessFlags2 as Access, ImageLayout as Layout, PipelineStageFlags2 as Stage};
use framefuse::{Capabilities, Feature, Graph, Sampler, State, vk};

use crate::kit::*;

fn parts(dependency: Dependency) -> (Stage, Access, Stage, Access) {
    (dependency.src_stages, dependency.src_access, dependency.dst_stages, dependency.dst_access)
}

const OUTPUT: Stage = Stage::COLOR_ATTACHMENT_OUTPUT;

#[test]
fn a_local_read_waits_for_the_write_and_the_next_write_for_the_read() {
    let (mut graph, screen) = with_screen();
    let [a] = images(&mut graph, ["a"]);
    graph.raster("write").color(0, a);
    graph.raster("write again").color(0, a);
    graph.raster("read").input(0, a).color(0, screen);
    graph.raster("read again").input(0, a).color(0, screen);
    graph.raster("overwrite").color(0, a).side_effects();

    let plan = compile(&graph);
    let subpasses = &plan.scopes().next().unwrap().subpasses;
    let each: Vec<Vec<_>> =
        subpasses.iter().map(|s| s.barriers.iter().copied().map(parts).collect()).collect();
    let to_read = (
        OUTPUT,
        Access::COLOR_ATTACHMENT_WRITE,
        Stage::FRAGMENT_SHADER,
        Access::INPUT_ATTACHMENT_READ,
    );
    let to_write = (Stage::FRAGMENT_SHADER, Access::NONE, OUTPUT, Access::NONE);
    assert_eq!(each, [vec![], vec![], vec![to_read], vec![], vec![to_write]]);
}

#[test]
fn two_reads_in_one_layout_share_one_barrier() {
    let (mut graph, screen) = with_screen();
    let ([a], counts) = (images(&mut graph, ["a"]), graph.buffer("counts", 4));
    graph.raster("write").color(0, a);
    graph.compute("count").sampled(0, a, Sampler::NEAREST).storage_write(1, counts);
    (graph.raster("show").color(0, screen).sampled(0, a, Sampler::NEAREST).storage_read(1, counts))
        .stages(0, vk::ShaderStageFlags::FRAGMENT);

    let plan = compile(&graph);
    let [barrier] = barriers(&plan, 1, "a")[..] else { panic!("{plan}") };
    let readers = Stage::COMPUTE_SHADER | Stage::FRAGMENT_SHADER;
    assert_eq!(
        parts(barrier.dependency),
        (OUTPUT, Access::COLOR_ATTACHMENT_WRITE, readers, Access::SHADER_SAMPLED_READ)
    );
    assert_eq!(barriers(&plan, 2, "a"), []);
}

#[test]
fn two_scopes_that_write_one_image_are_ordered_though_its_layout_stays() {
    let (mut graph, screen) = with_screen();
    let depth = graph.image("depth", DEPTH);
    graph.raster("first").color(0, screen).depth(depth).clear(depth, 0.0);
    graph.raster("second").color(0, screen).depth(depth);

    let plan = compile_unmerged(&graph);
    let ([color], [depth]) = (&barriers(&plan, 1, "screen")[..], &barriers(&plan, 1, "depth")[..])
    else {
        panic!("{plan}")
    };
    assert!(color.old_layout == color.new_layout && depth.old_layout == depth.new_layout);
    let (read, write) = (Access::COLOR_ATTACHMENT_READ, Access::COLOR_ATTACHMENT_WRITE);
    assert_eq!(parts(color.dependency), (OUTPUT, write, OUTPUT, read | write));
    let tests = Stage::EARLY_FRAGMENT_TESTS | Stage::LATE_FRAGMENT_TESTS;
    let (read, write) =
        (Access::DEPTH_STENCIL_ATTACHMENT_READ, Access::DEPTH_STENCIL_ATTACHMENT_WRITE);
    assert_eq!(parts(depth.dependency), (tests, write, tests, read | write));
}

#[test]
fn a_transition_before_a_load_is_visible_to_attachment_reads() {
    let mut graph = Graph::new();
    let image = graph.import_image("image", RGBA, State::SAMPLED);
    graph.raster("draw").color(0, image);
    graph.export(image, State::TRANSFER_SOURCE);

    let plan = compile(&graph);
    let ([before], [after]) = (&plan.steps[0].barriers[..], &plan.batches[0].closing[..]) else {
        panic!("{plan}")
    };
    let access = Access::COLOR_ATTACHMENT_READ | Access::COLOR_ATTACHMENT_WRITE;
    assert_eq!(parts(before.dependency), (Stage::FRAGMENT_SHADER, Access::NONE, OUTPUT, access));
    assert_eq!(
        (before.old_layout, after.new_layout),
        (Layout::SHADER_READ_ONLY_OPTIMAL, Layout::TRANSFER_SRC_OPTIMAL)
    );
    assert_eq!(plan.resources[0].end, Some(State::TRANSFER_SOURCE));
}

#[test]
fn a_downsample_within_one_image_has_barriers_for_each_mip() {
    let (mut graph, screen) = with_screen();
    let chain = graph.image("chain", RGBA.with_mips(3));
    graph.raster("top").color(0, chain);
    for mip in 1..3 {
        graph
            .raster("down")
            .sampled(0, chain.mip(mip - 1), Sampler::LINEAR)
            .color(0, chain.mip(mip));
    }
    graph.raster("all").sampled(0, chain, Sampler::LINEAR).color(0, screen);

    let plan = compile(&graph);
    let step = |step| -> Vec<_> {
        barriers(&plan, step, "chain")
            .iter()
            .map(|b| (b.range.mip_range(), b.old_layout, b.new_layout))
            .collect()
    };
    let (new, drawn, read) =
        (Layout::UNDEFINED, Layout::COLOR_ATTACHMENT_OPTIMAL, Layout::SHADER_READ_ONLY_OPTIMAL);
    assert_eq!(step(0), [(0..1, new, drawn)]);
    assert_eq!(step(1), [(0..1, drawn, read), (1..2, new, drawn)]);
    assert_eq!(step(2), [(1..2, drawn, read), (2..3, new, drawn)]);
    assert_eq!(step(3), [(2..3, drawn, read)]);
}

fn with_async_pass() -> Graph {
    let (mut graph, screen) = with_screen();
    let [drawn, occlusion, beside] = images(&mut graph, ["drawn", "occlusion", "beside"]);
    graph.raster("draw").color(0, drawn);
    graph
        .compute("occlusion")
        .asynchronous()
        .sampled(0, drawn, Sampler::NEAREST)
        .storage_write(1, occlusion);
    graph.compute("beside").storage_write(0, beside);
    graph.raster("show").color(0, screen).sampled(0, occlusion, Sampler::NEAREST).sampled(
        1,
        beside,
        Sampler::NEAREST,
    );
    graph
}

#[test]
fn an_asynchronous_pass_forks_joins_and_hands_its_images_over() {
    let mut capabilities = Capabilities::desktop();
    capabilities.features = capabilities.features.with(Feature::AsyncCompute);
    let plan = compile_for(&with_async_pass(), &capabilities);

    let batches: Vec<_> =
        plan.batches.iter().map(|b| (b.queue, b.waits_for, b.steps.clone())).collect();
    let (graphics, compute) = (Queue::Graphics, Queue::Compute);
    let expected = [
        (graphics, None, vec![0]),
        (compute, Some(0), vec![1]),
        (graphics, None, vec![2]),
        (graphics, Some(1), vec![3]),
    ];
    assert_eq!(batches, expected);
    for (batch, step, name) in [(0, 1, "drawn"), (1, 3, "occlusion")] {
        let ([release], [acquire]) =
            (&plan.batches[batch].closing[..], &barriers(&plan, step, name)[..])
        else {
            panic!("{plan}")
        };
        assert_eq!(
            (release.handover, acquire.handover),
            (Some(Handover::Release), Some(Handover::Acquire))
        );
        assert_eq!((release.resource, release.new_layout), (acquire.resource, acquire.new_layout));
    }
}

#[test]
fn with_one_queue_the_same_frame_is_one_batch() {
    let plan = compile(&with_async_pass());
    assert_eq!(plan.batches.len(), 1);
    assert!(
        plan.steps.iter().flat_map(|step| &step.barriers).all(|barrier| barrier.handover.is_none())
    );
}

#[test]
fn a_resolve_target_is_made_visible_to_reads_as_well_as_writes() {
    let (mut graph, screen) = with_screen();
    let samples = graph.image("samples", RGBA.with_samples(4));
    graph.raster("draw").color(0, samples).resolve(samples, screen);
    let [barrier] = barriers(&compile(&graph), 0, "screen")[..] else { panic!() };
    let expected = Access::COLOR_ATTACHMENT_READ | Access::COLOR_ATTACHMENT_WRITE;
    assert_eq!(barrier.dependency.dst_access, expected);
}

#[test]
fn side_effects_on_two_queues_wait_for_each_other() {
    let mut capabilities = Capabilities::desktop();
    capabilities.features = capabilities.features.with(Feature::AsyncCompute);
    let mut graph = Graph::new();
    graph.compute("first").side_effects();
    graph.compute("second").asynchronous().side_effects();
    graph.compute("third").side_effects();
    let plan = compile_for(&graph, &capabilities);
    let batches: Vec<_> = plan.batches.iter().map(|b| (b.waits_for, &b.steps[..])).collect();
    assert_eq!(batches, [(None, &[0][..]), (Some(0), &[1]), (Some(1), &[2])]);
}

#[test]
fn a_binding_waits_in_every_stage_that_may_read_it() {
    use framefuse::vk::{PipelineStageFlags2 as Stage, ShaderStageFlags as Shader};
    let any_graphics = Stage::PRE_RASTERIZATION_SHADERS | Stage::FRAGMENT_SHADER;
    let cases = [
        (true, Shader::empty(), any_graphics),
        (true, Shader::MESH_EXT, any_graphics),
        (true, Shader::VERTEX | Shader::FRAGMENT, Stage::VERTEX_SHADER | Stage::FRAGMENT_SHADER),
        (false, Shader::empty(), Stage::COMPUTE_SHADER),
        (false, Shader::RAYGEN_KHR, Stage::RAY_TRACING_SHADER_KHR),
    ];
    let without_rays = (
        (false, Shader::RAYGEN_KHR, Stage::ALL_COMMANDS),
        desktop_without(framefuse::Feature::RayPipelines),
    );
    let cases = cases.map(|case| (case, framefuse::Capabilities::desktop()));
    for ((draws, shaders, expected), device) in cases.into_iter().chain([without_rays]) {
        let (mut graph, screen) = with_screen();
        let data = graph.buffer("data", 16);
        graph.transfer("fill").fill_buffer(data, 0);
        match draws {
            true => {
                _ = graph.raster("read").color(0, screen).storage_read(0, data).stages(0, shaders)
            }
            false => {
                _ = graph.compute("read").storage_read(0, data).stages(0, shaders).side_effects()
            }
        }
        assert_eq!(
            barriers(&compile_for(&graph, &device), 1, "data")[0].dependency.dst_stages,
            expected
        );
    }
}

#[test]
fn a_buffer_that_rays_read_can_be_a_shader_binding_table() {
    let (mut graph, _) = with_screen();
    let table = graph.buffer("table", 64);
    graph.transfer("fill").fill_buffer(table, 0);
    graph.compute("trace").reads(table).traces_rays().side_effects();
    let usage = compile(&graph).resources.last().unwrap().buffer_usage;
    assert!(usage.contains(framefuse::vk::BufferUsageFlags::SHADER_BINDING_TABLE_KHR));
}
