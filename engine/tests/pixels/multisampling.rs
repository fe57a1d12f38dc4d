//! Multisampled attachments: resolves, and reading each sample as an input.

use framefuse::vk::CompareOp;
use framefuse::{Feature, RasterPipelineDesc};
use framefuse_testkit::Gpu;

use crate::kit::*;
use crate::merging::assert_merged_with;

/// Writes `value` as a colour, to the samples whose bits are set in its lowest byte.
fn some_samples() -> RasterPipelineDesc {
    cover(
        "PUSH layout(location = 0) out vec4 color;
         void main() { color = unpackUnorm4x8(value); gl_SampleMask[0] = int(value & 0xff); }",
    )
    .depth(CompareOp::ALWAYS)
}

#[test]
fn colour_and_depth_are_resolved_as_the_scope_ends() {
    let gpu = Gpu::new();
    let paint = some_samples().on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let (color, depth) = (
            frame.image("color", RGBA.with_samples(4)),
            frame.image("depth", DEPTH.with_samples(4)),
        );
        let (flat_color, flat_depth) =
            (frame.image("flat colour", RGBA), frame.image("flat depth", DEPTH));
        (frame
            .raster("three samples")
            .color(0, color)
            .clear(color, [0.0; 4])
            .depth(depth)
            .clear(depth, 0.0))
        .fullscreen(&paint, &push(0x0000_640e, 0.25));
        (frame
            .raster("sample 0")
            .color(0, color)
            .depth(depth)
            .resolve(color, flat_color)
            .resolve(depth, flat_depth))
        .fullscreen(&paint, &push(0x00c8_0001, 0.75));
        [frame.read_image(flat_color), frame.read_image(flat_depth)]
    });
    assert_eq!(outcome.flat::<[u8; 4]>(0)[1..], [75, 50, 0]);
    assert_eq!(outcome.flat::<f32>(1), 0.75);
    assert_merged_with(&gpu, &[], &outcome);
    assert_eq!(outcome.plan.traffic().total(), 2 * 256);
}

#[test]
fn each_sample_of_colour_and_depth_is_read_as_an_input() {
    let gpu = Gpu::new();
    let paint = some_samples().on(&gpu);
    let gather = cover(
        "layout(input_attachment_index = 0, binding = 0) uniform subpassInputMS color;
         layout(input_attachment_index = 1, binding = 1) uniform subpassInputMS depth;
         layout(location = 0) out vec4 gathered;
         void main() {
             for (int at = 0; at < 4; at++) {
                 gathered[at] = subpassLoad(color, at).g + subpassLoad(depth, at).x * 4 / 255;
             }
         }",
    )
    .on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let [color, gathered] =
            ["color", "gathered"].map(|name| frame.image(name, RGBA.with_samples(4)));
        let (depth, out) = (frame.image("depth", DEPTH.with_samples(4)), frame.image("out", RGBA));
        (frame
            .raster("paint")
            .color(0, color)
            .clear(color, [0.0; 4])
            .depth(depth)
            .clear(depth, 0.25))
        .fullscreen(&paint, &push(0x6406, 0.75));
        (frame
            .raster("gather")
            .input(0, color)
            .input(1, depth)
            .color(0, gathered)
            .resolve(gathered, out))
        .fullscreen(&gather, &push(0, 0.0));
        [frame.read_image(out)]
    });
    assert_eq!(outcome.flat::<[u8; 4]>(0), [1, 103, 103, 1]);
    assert_merged_with(&gpu, &[Feature::DepthLocalRead, Feature::MultisampleLocalRead], &outcome);
}
