//! Compute passes, storage resources and indirect work.

use framefuse::vk::Format;
use framefuse::{
    ComputePipeline, ComputePipelineDesc, Dispatch, Draw, Feature, ImageDesc, Sampler,
};
use framefuse_testkit::{Gpu, glsl};

use crate::kit::*;
use crate::merging::assert_merged_with;

pub fn kernel(gpu: &Gpu, source: &str) -> ComputePipeline {
    let shader = glsl::compute(&format!("#define at gl_GlobalInvocationID\n{source}"));
    gpu.create_compute_pipeline(ComputePipelineDesc::new("kernel", &shader)).unwrap()
}

#[test]
fn a_compute_pass_between_two_raster_passes_leaves_them_merged() {
    let gpu = Gpu::new();
    let fill = integers(&[(0, "x")]).on(&gpu);
    let squares = kernel(
        &gpu,
        "layout(binding = 0) writeonly buffer Rows { uint rows[]; }; void main() { rows[at.x] = at.x * at.x; }",
    );
    let light = cover(
        "layout(input_attachment_index = 0, binding = 0) uniform usubpassInput a;
         layout(binding = 1) readonly buffer Rows { uint rows[]; };
         layout(location = 0) out uint lit;
         void main() { lit = subpassLoad(a).x * 100 + rows[uint(gl_FragCoord.y)]; }",
    )
    .on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let ([a, lit], rows) =
            (["a", "lit"].map(|name| frame.image(name, UINT)), frame.buffer("rows", 32));
        frame.raster("fill").color(0, a).fullscreen(&fill, &push(0, 0.0));
        frame.compute("squares").storage_write(0, rows).dispatch(&squares, [8, 1, 1], &());
        frame
            .raster("light")
            .input(0, a)
            .storage_read(1, rows)
            .color(0, lit)
            .fullscreen(&light, &push(0, 0.0));
        [frame.read_image(lit)]
    });
    assert_eq!(outcome.texels::<u32>(0), picture(SIZE, |x, y| x * 100 + y * y));
    assert_merged_with(&gpu, &[Feature::LocalRead], &outcome);
}

pub fn asynchronous_frame(gpu: &Gpu) -> framefuse_testkit::Outcome {
    let fill = integers(&[(0, "x + y * 8")]).on(gpu);
    let mirror = kernel(
        gpu,
        "layout(binding = 0) uniform usampler2D source; layout(binding = 1, r32ui) uniform uimage2D target;
         layout(binding = 2) uniform Offset { uint offset; };
         void main() { imageStore(target, ivec2(at), texelFetch(source, ivec2(at.yx), 0) + offset); }",
    );
    let double = kernel(
        gpu,
        "layout(binding = 0, r32ui) uniform uimage2D image;
         void main() { imageStore(image, ivec2(at), imageLoad(image, ivec2(at)) * 2); }",
    );
    let sum = integers(&[(0, "in0 * 1000 + in1")]).on(gpu);
    let outcome = gpu.run_every_way(|frame| {
        let [drawn, mirrored, out] =
            ["drawn", "mirrored", "out"].map(|name| frame.image(name, UINT));
        let offset = frame.upload("offset", &[1u32]);
        frame.raster("fill").color(0, drawn).fullscreen(&fill, &push(0, 0.0));
        (frame
            .compute("mirror")
            .asynchronous()
            .sampled(0, drawn, Sampler::NEAREST)
            .uniform(2, offset))
        .storage_write(1, mirrored)
        .dispatch(&mirror, [8, 8, 1], &());
        frame.compute("double").asynchronous().storage_read_write(0, mirrored).dispatch(
            &double,
            [8, 8, 1],
            &(),
        );
        frame
            .raster("sum")
            .input(0, drawn)
            .input(1, mirrored)
            .color(0, out)
            .fullscreen(&sum, &push(0, 0.0));
        [frame.read_image(out)]
    });
    assert_eq!(
        outcome.texels::<u32>(0),
        picture(SIZE, |x, y| (x + y * 8) * 1000 + (y + x * 8 + 1) * 2)
    );
    outcome
}

#[test]
fn asynchronous_passes_run_on_whichever_queues_there_are() {
    let gpu = Gpu::new();
    assert_eq!(asynchronous_frame(&gpu).plan.batches.len() > 1, gpu.has(Feature::AsyncCompute));
}

#[test]
fn a_compute_pass_feeds_indirect_draws_and_dispatches() {
    let gpu = Gpu::new();
    let write_commands = kernel(
        &gpu,
        "layout(binding = 0) writeonly buffer Commands { uint words[11]; };
         void main() { words = uint[](0, 1, 0, 0,  3, 1, 0, 0,  5, 2, 1); }",
    );
    let count = kernel(
        &gpu,
        "layout(binding = 0) buffer Count { uint count; }; void main() { atomicAdd(count, 1); }",
    );
    let fill = integers(&[(0, "value")]).on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let (commands, counter) = (frame.buffer("commands", 44), frame.buffer("counter", 4));
        let [empty, drawn] = ["empty", "drawn"].map(|name| frame.image(name, UINT));
        frame.compute("commands").storage_write(0, commands).dispatch(&write_commands, [1; 3], &());
        frame.transfer("reset").fill_buffer(counter, 100);
        let dispatch = Dispatch::indirect(&count, commands, 32);
        (frame.compute("count").indirect_buffer(commands).storage_read_write(0, counter))
            .record(move |recorder| recorder.dispatch(&dispatch));
        for (image, draws) in [(empty, 1), (drawn, 2)] {
            let draw = Draw::indirect(&fill, commands, 0, draws);
            (frame
                .raster("draw")
                .color(0, image)
                .clear(image, [1u32; 4])
                .indirect_buffer(commands))
            .record(move |recorder| recorder.draw(&draw.push(&push(9, 0.0))));
        }
        [frame.read_buffer(counter), frame.read_image(empty), frame.read_image(drawn)]
    });
    assert_eq!([0, 1, 2].map(|at| outcome.flat::<u32>(at)), [110, 1, 9]);
}

#[test]
fn a_volume_is_written_as_storage_and_sampled() {
    let gpu = Gpu::new();
    let fill = kernel(
        &gpu,
        "layout(binding = 0, r32ui) writeonly uniform uimage3D volume;
         void main() { imageStore(volume, ivec3(at), uvec4(at.x + at.y * 10 + at.z * 100)); }",
    );
    let slice = cover(
        "layout(binding = 0) uniform usampler3D volume; layout(location = 0) out uint value;
         void main() { value = texelFetch(volume, ivec3(gl_FragCoord.xy, 2), 0).x; }",
    )
    .on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let volume = frame.image("volume", ImageDesc::volume(Format::R32_UINT, [8, 8, 3]));
        let out = frame.image("out", UINT);
        frame.compute("fill").storage_write(0, volume).dispatch(&fill, [8, 8, 3], &());
        frame
            .raster("slice")
            .sampled(0, volume, Sampler::NEAREST)
            .color(0, out)
            .fullscreen(&slice, &push(0, 0.0));
        [frame.read_image(out), frame.read_image(volume)]
    });
    assert_eq!(outcome.texels::<u32>(0), picture(SIZE, |x, y| x + y * 10 + 200));
    assert_eq!(outcome.texels::<u32>(1), picture([8, 24], |x, y| x + y % 8 * 10 + y / 8 * 100));
}
