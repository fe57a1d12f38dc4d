//! Depth and stencil: alone, read-only, as inputs, and each aspect on its own.

use framefuse::vk::{self, CompareOp};
use framefuse::{Draw, Feature, Renderer, Sampler};
use framefuse_testkit::{Gpu, ways};

use crate::kit::*;
use crate::merging::assert_merged_with;

fn stencil(compare_op: CompareOp, pass_op: vk::StencilOp, reference: u32) -> vk::StencilOpState {
    vk::StencilOpState {
        compare_op,
        pass_op,
        reference,
        compare_mask: 0xff,
        write_mask: 0xff,
        ..Default::default()
    }
}

fn left_half() -> vk::Rect2D {
    rectangle([0, 0], [4, 8])
}

#[test]
fn depth_only_and_colour_passes_merge_in_every_order() {
    let gpu = Gpu::new();
    let wall = depth_only().depth(CompareOp::GREATER).on(&gpu);
    let tested = integers(&[(0, "value")]).depth(CompareOp::GREATER).on(&gpu);
    let untested = integers(&[(0, "value")]).on(&gpu);
    // The order of the passes, and then the left and right halves of colour and of depth.
    let cases = [
        ("wt", [1, 2], [0.75, 0.5]),
        ("tw", [2, 2], [0.75, 0.5]),
        ("uw", [3, 3], [0.75, 0.0]),
        ("wu", [3, 3], [0.75, 0.0]),
    ];
    for (order, colors, depths) in cases {
        let outcome = gpu.run_every_way(|frame| {
            let (color, depth) = (frame.image("color", UINT), frame.image("depth", DEPTH));
            frame.raster("clear depth").depth(depth).clear(depth, 0.0);
            frame.raster("clear colour").color(0, color).clear(color, [1u32; 4]);
            for pass in order.chars() {
                match pass {
                    'w' => frame.raster("wall").depth(depth).record(|commands| {
                        commands
                            .draw(&Draw::new(&wall, 0..3).scissor(left_half()).push(&push(0, 0.75)))
                    }),
                    't' => frame
                        .raster("tested")
                        .color(0, color)
                        .depth(depth)
                        .fullscreen(&tested, &push(2, 0.5)),
                    _ => frame
                        .raster("untested")
                        .color(0, color)
                        .fullscreen(&untested, &push(3, 0.5)),
                }
            }
            [frame.read_image(color), frame.read_image(depth)]
        });
        assert_eq!(
            outcome.texels::<u32>(0),
            picture(SIZE, |x, _| colors[x as usize / 4]),
            "{order}"
        );
        assert_eq!(
            outcome.texels::<f32>(1),
            picture(SIZE, |x, _| depths[x as usize / 4]),
            "{order}"
        );
        assert_merged_with(&gpu, &[], &outcome);
    }
}

#[test]
fn depth_is_written_tested_and_written_again_over_several_frames() {
    let gpu = Gpu::new();
    let count = stencil(CompareOp::ALWAYS, vk::StencilOp::INCREMENT_AND_CLAMP, 0);
    let write = depth_only().depth(CompareOp::GREATER).on(&gpu);
    let mark = depth_only().depth_read_only(CompareOp::GREATER).stencil(count, count).on(&gpu);
    let both = gpu.create_image("both", DEPTH_STENCIL).unwrap();
    let mut renderer = Renderer::new(&gpu);
    for (n, options) in (0u8..).zip(ways()) {
        *renderer.options_mut() = options;
        let level = |step: u8| push(0, f32::from(n * 4 + step) / 64.0);
        gpu.run(&mut renderer, |frame| {
            let both = frame.import_image("both", &both);
            if n == 0 {
                frame.raster("clear").depth(both).clear(both, (0.0, 0));
            }
            frame.raster("write").depth(both.depth()).fullscreen(&write, &level(1));
            for step in [0, 2] {
                (frame.raster("mark").depth_read_only(both.depth()).depth(both.stencil()))
                    .fullscreen(&mark, &level(step));
            }
            frame.raster("write again").depth(both).fullscreen(&write, &level(3));
            []
        });
    }
    let outcome = gpu.run(&mut renderer, |frame| {
        let both = frame.import_image("both", &both);
        [frame.read_image(both.depth()), frame.read_image(both.stencil())]
    });
    assert_eq!((outcome.flat::<f32>(0), outcome.flat::<u8>(1)), (31.0 / 64.0, 8));
}

#[test]
fn a_pass_tests_depth_and_samples_it() {
    let gpu = Gpu::new();
    let wall = depth_only().depth(CompareOp::GREATER).on(&gpu);
    let mirror = cover(
        "layout(binding = 0) uniform sampler2D depth; layout(location = 0) out uint value;
         void main() { value = uint(texelFetch(depth, ivec2(7 - int(gl_FragCoord.x), 0), 0).x * 100); }",
    )
    .depth_read_only(CompareOp::GREATER)
    .on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let (color, depth) = (frame.image("color", UINT), frame.image("depth", DEPTH));
        (frame.raster("wall").depth(depth).clear(depth, 0.25)).record(|commands| {
            commands.draw(&Draw::new(&wall, 0..3).scissor(left_half()).push(&push(0, 0.75)))
        });
        (frame.raster("mirror").color(0, color).clear(color, [1u32; 4]))
            .depth_read_only(depth)
            .sampled(0, depth, Sampler::NEAREST)
            .fullscreen(&mirror, &push(0, 0.5));
        [frame.read_image(color)]
    });
    assert_eq!(outcome.texels::<u32>(0), picture(SIZE, |x, _| if x < 4 { 1 } else { 75 }));
    let tested =
        outcome.plan.scopes().last().unwrap().attachment_for(vk::ImageAspectFlags::DEPTH).unwrap();
    assert_eq!(tested.store.op(), vk::AttachmentStoreOp::NONE);
}

#[test]
fn stencil_masks_a_pass_and_both_aspects_are_read_as_inputs() {
    let gpu = Gpu::new();
    let set = stencil(CompareOp::ALWAYS, vk::StencilOp::REPLACE, 5);
    let is_set = stencil(CompareOp::EQUAL, vk::StencilOp::KEEP, 5);
    let mark = depth_only().depth(CompareOp::ALWAYS).stencil(set, set).on(&gpu);
    let masked = integers(&[(0, "value")]).stencil(is_set, is_set).on(&gpu);
    let read = cover(
        "layout(input_attachment_index = 0, binding = 0) uniform usubpassInput stencil;
         layout(input_attachment_index = 3, binding = 1) uniform subpassInput depth;
         layout(location = 0) out uint value;
         void main() { value = subpassLoad(stencil).x * 100 + uint(subpassLoad(depth).x * 4); }",
    )
    .on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let ([a, b], both) =
            (["a", "b"].map(|name| frame.image(name, UINT)), frame.image("both", DEPTH_STENCIL));
        (frame.raster("mark").depth(both).clear(both, (0.25, 2)).allow_render_pass()).record(
            |commands| {
                commands.draw(&Draw::new(&mark, 0..3).scissor(left_half()).push(&push(0, 0.75)))
            },
        );
        (frame.raster("masked").color(0, a).clear(a, [1u32; 4]).depth_read_only(both))
            .fullscreen(&masked, &push(9, 0.0));
        (frame.raster("read").input(0, both.stencil()).input(3, both.depth()).color(0, b))
            .fullscreen(&read, &push(0, 0.0));
        [frame.read_image(a), frame.read_image(b)]
    });
    assert_eq!(outcome.texels::<u32>(0), picture(SIZE, |x, _| if x < 4 { 9 } else { 1 }));
    assert_eq!(outcome.texels::<u32>(1), picture(SIZE, |x, _| if x < 4 { 503 } else { 201 }));
    assert_merged_with(&gpu, &[Feature::DepthLocalRead], &outcome);
}

#[test]
fn what_lies_outside_the_depth_range_is_clipped() {
    let gpu = Gpu::new();
    let paint = integers(&[(0, "value")]).on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let color = frame.image("color", UINT);
        for (value, depth) in [(1, 0.5), (2, 1.5), (3, -0.5)] {
            frame.raster("paint").color(0, color).fullscreen(&paint, &push(value, depth));
        }
        [frame.read_image(color)]
    });
    assert_eq!(outcome.flat::<u32>(0), 1);
}

#[test]
fn stencil_is_cleared_between_two_reads_of_depth() {
    let gpu = Gpu::new();
    let read = cover(
        "layout(input_attachment_index = 0, binding = 0) uniform subpassInput depth;
         layout(location = 0) out uint value; void main() { value = uint(subpassLoad(depth).x * 4); }",
    )
    .on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let ([a, b], both) =
            (["a", "b"].map(|name| frame.image(name, UINT)), frame.image("both", DEPTH_STENCIL));
        frame.raster("clear both").depth(both).clear(both, (0.75, 1));
        frame.raster("read").input(0, both).color(0, a).fullscreen(&read, &push(0, 0.0));
        frame.raster("clear stencil").depth(both.stencil()).clear(both.stencil(), (0.0, 2));
        (frame.raster("read again").input(0, both).depth_read_only(both).color(0, b))
            .fullscreen(&read, &push(0, 0.0));
        [frame.read_image(a), frame.read_image(b), frame.read_image(both.stencil())]
    });
    assert_eq!((outcome.flat::<u32>(0), outcome.flat::<u32>(1), outcome.flat::<u8>(2)), (3, 3, 2));
}

#[test]
fn stencil_from_before_the_scope_is_an_input_while_depth_is_written_or_cleared() {
    let gpu = Gpu::new();
    let paint = integers(&[(0, "10")]).on(&gpu);
    let add = integers(&[(0, "in0 + in1")]);
    let (testing, add) = (add.clone().depth(CompareOp::ALWAYS).on(&gpu), add.on(&gpu));
    let deepen = integers(&[(0, "in0")]).depth(CompareOp::ALWAYS).on(&gpu);
    for in_one_pass in [true, false] {
        let outcome = gpu.run_every_way(|frame| {
            let [base, sum, last] = ["base", "sum", "last"].map(|name| frame.image(name, UINT));
            let both = frame.image("both", DEPTH_STENCIL);
            frame.transfer("clear both").clear_image(both, (0.75, 3));
            frame.raster("paint").color(0, base).fullscreen(&paint, &push(0, 0.0));
            let pass = frame.raster("add").input(0, base).input(1, both.stencil()).color(0, sum);
            if in_one_pass {
                pass.depth(both.depth()).fullscreen(&testing, &push(0, 0.25));
                return [frame.read_image(sum), frame.read_image(both.depth())];
            }
            pass.fullscreen(&add, &push(0, 0.0));
            let pass = frame.raster("deepen").input(0, sum).color(0, last).depth(both.depth());
            pass.clear(both.depth(), 0.5).fullscreen(&deepen, &push(0, 0.25));
            [frame.read_image(last), frame.read_image(both.depth())]
        });
        assert_eq!((outcome.flat::<u32>(0), outcome.flat::<f32>(1)), (13, 0.25));
    }
}
