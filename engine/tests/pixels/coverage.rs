//! Coverage-to-colour, emulated: exact masks for known edges.
//!
//! The standard four samples lie at (3, 1), (7, 3), (1, 5) and (5, 7) eighths of a pixel.

use framefuse::vk::{ColorComponentFlags as Channels, CompareOp, Format, Viewport};
use framefuse::{
    Draw, Feature, ImageDesc, ImageId, Inexact, Problem, RasterPipeline, RasterPipelineDesc,
    Readback, Renderer,
};
use framefuse_testkit::{Gpu, TestFrame, assert_matches, glsl};

use crate::kit::*;

const MASKS: ImageDesc = ImageDesc::new(Format::R8_UINT, SIZE).with_samples(4);

/// Wide enough that no triangle is clipped, which would cut it into several with edges of their own.
const VIEWPORT: Viewport =
    Viewport { x: -32.0, y: -32.0, width: 64.0, height: 64.0, min_depth: 0.0, max_depth: 1.0 };

/// One triangle, which covers what lies left of x = 3.5, or above y = 3.5, at this depth.
fn half(above: bool, depth: f32) -> [u32; 2] {
    push(above.into(), depth)
}

fn halves(fragment: &str) -> RasterPipelineDesc {
    let vertex = glsl::vertex(
        "layout(push_constant) uniform Push { uint above; float depth; };
         void main() {
             vec2 corner = vec2[](vec2(3.5, -30), vec2(3.5, 30), vec2(-30, 4))[gl_VertexIndex];
             gl_Position = vec4((above == 0 ? corner : corner.yx) / 32, depth, 1);
         }",
    );
    RasterPipelineDesc::new("half", &vertex, &glsl::fragment(fragment))
}

/// Packs the four samples of an input into the bytes of one texel.
fn gatherer(gpu: &Gpu) -> RasterPipeline {
    cover(
        "layout(input_attachment_index = 0, binding = 0) uniform usubpassInputMS masks;
         layout(location = 0) out uint all;
         void main() { all = 0; for (int at = 0; at < 4; at++) all |= subpassLoad(masks, at).x << 8 * at; }",
    )
    .on(gpu)
}

fn read_samples<'o>(
    frame: &mut TestFrame<'_, 'o>,
    gather: &'o RasterPipeline,
    masks: ImageId,
) -> Readback {
    let packed = frame.image("packed", UINT);
    frame.raster("gather").input(0, masks).color(0, packed).fullscreen(gather, &push(0, 0.0));
    frame.read_image(packed)
}

/// Each sample that a fragment covers holds that fragment's whole mask.
fn samples(mask: u8) -> [u8; 4] {
    [0, 1, 2, 3].map(|sample| if mask >> sample & 1 == 1 { mask } else { 0 })
}

fn left(x: u32) -> u8 {
    [15, 15, 15, 0b0101, 0, 0, 0, 0][x as usize]
}

fn above(y: u32) -> u8 {
    [15, 15, 15, 0b0011, 0, 0, 0, 0][y as usize]
}

#[test]
fn the_target_changes_from_draw_to_draw_in_a_remapped_pass() {
    let gpu = Gpu::new();
    let (gather, edge) = (gatherer(&gpu), halves("void main() {}").on(&gpu));
    let outcome = gpu.run_every_way(|frame| {
        let [a, b] = ["a", "b"].map(|name| frame.image(name, MASKS));
        frame.raster("clear").color(0, a).color(1, b).clear(a, [0u32; 4]).clear(b, [0u32; 4]);
        frame.raster("edges").coverage(0, b).coverage(2, a).record(|commands| {
            commands.set_viewport(VIEWPORT)?;
            let draw = Draw::new(&edge, 0..3);
            commands.draw(&draw.coverage_to(2).push(&half(false, 0.0)))?;
            commands.draw(&draw.coverage_to(0).push(&half(true, 0.0)))?;
            commands.draw(&draw.push(&half(false, 0.0)))?;
            commands
                .draw(&draw.coverage_to(0).write_mask(0, Channels::empty()).push(&half(false, 0.0)))
        });
        [a, b].map(|masks| read_samples(frame, &gather, masks))
    });
    assert_eq!(outcome.texels::<[u8; 4]>(0), picture(SIZE, |x, _| samples(left(x))));
    assert_eq!(outcome.texels::<[u8; 4]>(1), picture(SIZE, |_, y| samples(above(y))));
}

#[test]
fn coverage_replaces_the_shaders_output_and_is_1_with_one_sample() {
    let gpu = Gpu::new();
    let both = integers(&[(0, "7u"), (1, "8u")]).on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let [a, b] = ["a", "b"].map(|name| frame.image(name, UINT));
        let signed = frame.image("signed", ImageDesc::new(Format::R16_SINT, SIZE));
        frame.raster("draw").color(0, a).coverage(1, b).coverage(2, signed).record(|commands| {
            let constants = push(0, 0.0);
            commands.draw(&Draw::new(&both, 0..3).coverage_to(2).push(&constants))?;
            commands.draw(&Draw::new(&both, 0..3).coverage_to(1).push(&constants))
        });
        [a, b, signed].map(|image| frame.read_image(image))
    });
    assert_eq!((outcome.flat::<u32>(0), outcome.flat::<u32>(1), outcome.flat::<i16>(2)), (7, 1, 1));
}

#[test]
fn the_shaders_own_sample_mask_is_part_of_the_coverage() {
    let gpu = Gpu::new();
    let (gather, edge) = (gatherer(&gpu), halves("void main() { gl_SampleMask[0] = 6; }").on(&gpu));
    let outcome = gpu.run_every_way(|frame| {
        let masks = frame.image("masks", MASKS);
        (frame.raster("edge").coverage(0, masks).clear(masks, [0u32; 4])).record(|commands| {
            commands.set_viewport(VIEWPORT)?;
            commands.draw(&Draw::new(&edge, 0..3).coverage_to(0).push(&half(false, 0.0)))
        });
        [read_samples(frame, &gather, masks)]
    });
    assert_eq!(outcome.texels::<[u8; 4]>(0), picture(SIZE, |x, _| samples(left(x) & 6)));
}

/// Draws the left half with `desc`, behind a wall over the upper half.
fn behind_a_wall(gpu: &Gpu, desc: RasterPipelineDesc) -> framefuse::Result<Vec<[u8; 4]>> {
    let wall = halves("void main() {}").depth(CompareOp::GREATER).on(gpu);
    let (gather, edge) = (gatherer(gpu), desc.depth(CompareOp::GREATER).on(gpu));
    let outcome = gpu.try_run(&mut Renderer::new(gpu), |frame| {
        let (masks, depth) =
            (frame.image("masks", MASKS), frame.image("depth", DEPTH.with_samples(4)));
        let color = frame.image("color", RGBA.with_samples(4));
        let pass = frame.raster("edge").color(0, color).coverage(1, masks).clear(masks, [0u32; 4]);
        pass.depth(depth).clear(depth, 0.0).record(|commands| {
            commands.set_viewport(VIEWPORT)?;
            commands.draw(&Draw::new(&wall, 0..3).push(&half(true, 0.75)))?;
            commands.draw(&Draw::new(&edge, 0..3).coverage_to(1).push(&half(false, 0.5)))
        });
        [read_samples(frame, &gather, masks)]
    });
    outcome.map(|outcome| outcome.texels(0))
}

#[track_caller]
fn assert_inexact(outcome: framefuse::Result<Vec<[u8; 4]>>, reason: Inexact) {
    let error = outcome.unwrap_err();
    assert_eq!(error.pass(), Some("edge"));
    assert_matches!(error.problem(), Some(Problem::InexactCoverage { reason: found, .. }) if *found == reason);
}

#[test]
fn samples_that_fail_the_depth_test_are_dropped_or_the_draw_is_refused() {
    let gpu = Gpu::new();
    let exact = behind_a_wall(&gpu, halves("void main() {}"));
    let approximate = behind_a_wall(&gpu, halves("void main() {}").approximate_coverage()).unwrap();
    let survivors = picture(SIZE, |x, y| samples(left(x) & !above(y)));
    if gpu.has(Feature::PostDepthCoverage) {
        assert_eq!((exact.unwrap(), approximate), (survivors.clone(), survivors));
    } else {
        assert_inexact(exact, Inexact::NoPostDepthCoverage);
        // The same samples are written, with the mask from before the test.
        let before_test =
            |x, y| samples(left(x) & !above(y)).map(|mask| if mask == 0 { 0 } else { left(x) });
        assert_eq!(approximate, picture(SIZE, before_test));
    }
}

#[test]
fn each_case_that_emulation_cannot_match_is_refused_with_its_reason() {
    let gpu = Gpu::without(Feature::CoverageToColor);
    let shaded = |body| {
        halves(&format!(
            "layout(location = 0) out vec4 color; void main() {{ color = vec4(1); {body} }}"
        ))
    };
    let cases = [
        (shaded("if (gl_FragCoord.x < 1) discard;"), Inexact::EarlyTestsChangeResult),
        (shaded("gl_SampleMask[0] = 3;"), Inexact::EarlyTestsChangeResult),
        (shaded("gl_FragDepth = 0.5;"), Inexact::WritesDepth),
        (shaded("color.x = gl_SampleID;"), Inexact::SampleShading),
        (shaded("").alpha_to_coverage(), Inexact::AlphaToCoverage),
    ];
    for (desc, reason) in cases {
        assert_inexact(behind_a_wall(&gpu, desc.clone()), reason);
        let approximate = behind_a_wall(&gpu, desc.approximate_coverage()).unwrap();
        assert!(approximate[7 * 8 + 1][0] != 0 && approximate[1] == [0; 4], "{reason:?}");
    }
}

#[test]
fn a_target_must_be_declared_and_have_an_integer_format() {
    let gpu = Gpu::new();
    let plain = integers(&[(0, "1u")]).on(&gpu);
    let run = |desc, declared: bool| {
        let outcome = gpu.try_run(&mut Renderer::new(&gpu), |frame| {
            let image = frame.image("image", desc);
            let pass = frame.raster("draw");
            let pass = if declared { pass.coverage(0, image) } else { pass.color(0, image) };
            pass.record(|commands| {
                commands.draw(&Draw::new(&plain, 0..3).coverage_to(0).push(&push(0, 0.0)))
            });
            [frame.read_image(image)]
        });
        outcome.unwrap_err().problem().unwrap().clone()
    };
    assert!(matches!(run(UINT, false), Problem::Undeclared { .. }));
    assert!(matches!(run(RGBA, true), Problem::UnsupportedFormat { .. }));
}
