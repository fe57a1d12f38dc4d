//! Frames of unbound uses, arrays, rays and writes that may overlap. Each has few resources, so that
//! such uses often follow each other.

use fastrand::Rng;

use framefuse::vk::{Format, ShaderStageFlags as Shader};
use framefuse::{
    AnyResource, Capabilities, Feature, Graph, ImageDesc, PassBuilder, Sampler, State,
};
use framefuse_testkit::check_plan;
use framefuse_testkit::random::{has_overlapping_writes, seeds};

use crate::kit::*;

const IMAGE: ImageDesc = ImageDesc::new(Format::R32_UINT, [8, 8]).with_storage();

/// Gives a pass a use of the first of `pair`, or an array of both.
fn declare<'g, K, W>(
    rng: &mut Rng,
    pass: PassBuilder<'g, K, W>,
    binding: u32,
    [own, next]: [AnyResource; 2],
) -> PassBuilder<'g, K, W> {
    let pass = match (rng.u32(..9), own) {
        (0, _) => return pass.reads(own),
        (1, AnyResource::Image(image)) => {
            return pass.sampled(binding, image, Sampler::NEAREST).elements([next]);
        }
        (1, _) => return pass.storage_read(binding, own).elements([next]),
        (2, _) => pass.storage_write(binding, own).elements([next]),
        (3, _) => pass.storage_read_write(binding, own),
        (4, _) => pass.storage_write(binding, own),
        (5, _) => pass.reads(own).writes(own),
        _ => pass.writes(own),
    };
    if rng.u32(..4) > 0 { pass.may_overlap(own) } else { pass }
}

fn frame(seed: u64) -> Graph {
    let (rng, mut graph) = (&mut Rng::with_seed(seed), Graph::new());
    let start = [State::SAMPLED, State::TRANSFER_SOURCE][rng.usize(..2)];
    let buffers = [graph.buffer("a", 256), graph.import_buffer("b", 256, start)];
    let images = [graph.image("c", IMAGE), graph.import_image("d", IMAGE, start)];
    let pairs = [buffers.map(AnyResource::from), images.map(AnyResource::from)];
    // Nothing is read before it is written.
    let first = graph.compute("first").writes(buffers[0]).writes(images[0]);
    _ = if rng.bool() { first.may_overlap(buffers[0]).may_overlap(images[0]) } else { first };
    for number in 0..rng.u32(2..10) {
        let (name, mut pair) = (&format!("p{number}"), pairs[rng.usize(..2)]);
        pair.rotate_left(usize::from(rng.u32(..3) == 0));
        match rng.u32(..8) {
            0 => graph.transfer(name).fill_buffer(buffers[rng.usize(..2)], 0),
            1 | 2 => {
                let target = graph.image("target", IMAGE);
                let pass = graph.raster(name).color(0, target).uniform(1, buffers[1]);
                let pair = if matches!(pair[0], AnyResource::Image(_)) { pair } else { pairs[1] };
                _ = declare(rng, pass.stages(1, Shader::VERTEX), 0, pair)
            }
            3 => _ = declare(rng, graph.raster(name).area([0, 0], [8, 8]), 0, pair).side_effects(),
            4 => _ = declare(rng, graph.compute(name), 0, pair).traces_rays(),
            5 => _ = declare(rng, graph.compute(name).asynchronous(), 0, pair),
            _ => _ = declare(rng, graph.compute(name), 0, pair),
        }
    }
    graph.compute("last").reads(buffers[0]).reads(images[0]).side_effects();
    graph
}

#[test]
fn plans_of_gpu_driven_frames_are_sound() {
    let devices = [
        ("desktop", Capabilities::desktop()),
        ("two queues", with(Feature::AsyncCompute)),
        ("neither", without(&[Feature::OverlappingWrites, Feature::RayPipelines])),
    ];
    let mut counts = [0; 3];
    for seed in seeds(2_000) {
        let graph = frame(seed);
        for ((name, capabilities), count) in devices.iter().zip(&mut counts) {
            let plan = graph.compile(capabilities, &Default::default());
            let plan = plan.unwrap_or_else(|error| panic!("seed {seed}, {name}: {error}"));
            if let Err(violation) = check_plan(&plan, capabilities) {
                panic!(
                    "seed {seed}, {name}: {violation}\n{}",
                    plan.report(framefuse::ReportFormat::Text)
                );
            }
            *count += usize::from(has_overlapping_writes(&plan));
        }
    }
    let total = seeds(2_000).count();
    println!("{counts:?} of {total} plans have writes that overlap");
    assert!(total < 200 || counts[0].min(counts[1]) >= total / 5, "{counts:?}");
    assert_eq!(counts[2], 0);
}
