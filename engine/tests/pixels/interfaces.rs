//! A pipeline or a draw that does not fit its pass is an error, and the next frame works.

use framefuse::vk::{self, CompareOp, Format};
use framefuse::{Blend, Draw, Error, Problem, RasterPipelineDesc, Renderer, Sampler, Slot};
use framefuse_testkit::{Gpu, glsl};

use crate::kit::*;

/// The error of `draw` in a pass "bad" with an integer colour 0, a float input 0, read-only
/// depth, a 2D float image at binding 1 and 16 bytes of uniforms at binding 2.
#[track_caller]
fn refusal(gpu: &Gpu, draw: Draw<'_>) -> Error {
    let mut renderer = Renderer::new(gpu);
    let error = gpu.try_run(&mut renderer, |frame| {
        let (out, depth) = (frame.image("out", UINT), frame.image("depth", DEPTH));
        let [input, sampled] = ["input", "sampled"].map(|name| frame.image(name, RGBA));
        let uniforms = frame.upload("uniforms", &[0u32; 4]);
        frame.raster("sampled").color(0, sampled);
        frame.raster("input").color(0, input).depth(depth).clear(depth, 0.0);
        (frame.raster("bad").color(0, out).input(0, input).depth_read_only(depth))
            .sampled(1, sampled, Sampler::NEAREST)
            .uniform(2, uniforms)
            .record(move |commands| commands.draw(&draw));
        [frame.read_image(out)]
    });
    let next = gpu.run(&mut renderer, |frame| {
        let upload = frame.upload("upload", &[5u32]);
        [frame.read_buffer(upload)]
    });
    assert_eq!(next.flat::<u32>(0), 5);
    let error = error.unwrap_err();
    assert_eq!(error.pass(), Some("bad"), "{error}");
    error
}

fn reading(declaration: &str, expression: &str) -> RasterPipelineDesc {
    cover(&format!(
        "{declaration}; layout(location = 0) out uint value; void main() {{ value = uint({expression}); }}"
    ))
}

#[test]
fn a_shader_that_wants_what_the_pass_lacks_is_refused() {
    let gpu = Gpu::new();
    let cases = [
        (integers(&[(1, "1u")]), Slot::Color(1)),
        (integers(&[(0, "in2")]), Slot::Input(2)),
        (reading("layout(binding = 7) uniform U { uint u; }", "u"), Slot::Binding(7)),
        (reading("layout(set = 1, binding = 0) uniform U { uint u; }", "u"), Slot::Set(1)),
        (
            integers(&[(0, "1u")]).vertex_buffer(2, 4, &[(0, Format::R32_UINT, 0)]),
            Slot::VertexBuffer(2),
        ),
    ];
    for (desc, slot) in cases {
        let error = refusal(&gpu, Draw::new(&desc.on(&gpu), 0..3).push(&push(0, 0.0)));
        assert_eq!(error.problem(), Some(&Problem::MissingSlot { slot }), "{error}");
    }
}

#[test]
fn a_shader_that_wants_another_type_is_refused_with_the_resource_named() {
    let gpu = Gpu::new();
    let cases = [
        (colors(&[0]), "out"),
        (integers(&[(0, "in0")]), "input"),
        (integers(&[(0, "1u")]).depth(CompareOp::ALWAYS), "depth"),
        (
            reading("layout(binding = 1) uniform usampler2D s", "texelFetch(s, ivec2(0), 0).x"),
            "sampled",
        ),
        (reading("layout(binding = 1) uniform samplerCube s", "texture(s, vec3(1)).x"), "sampled"),
        (
            reading("layout(binding = 1) uniform sampler2DMS s", "texelFetch(s, ivec2(0), 0).x"),
            "sampled",
        ),
        (reading("layout(binding = 2) readonly buffer B { uint b; }", "b"), "uniforms"),
        (reading("layout(binding = 2) uniform U { mat4 m; }", "m[3][3]"), "uniforms"),
    ];
    for (desc, resource) in cases {
        let error = refusal(&gpu, Draw::new(&desc.on(&gpu), 0..3).push(&push(0, 0.0)));
        assert!(matches!(error.problem(), Some(Problem::InterfaceMismatch { .. })), "{error}");
        assert_eq!(error.resource(), Some(resource), "{error}");
    }
    let blended = integers(&[(0, "1u")]).blend(0, Blend::ADD).on(&gpu);
    let error = refusal(&gpu, Draw::new(&blended, 0..3).push(&push(0, 0.0)));
    assert_eq!(
        error.problem(),
        Some(&Problem::UnsupportedFormat { format: UINT.format, usage: "blending" })
    );
}

#[test]
fn a_draw_that_reaches_past_its_data_is_refused() {
    let gpu = Gpu::new();
    let plain = integers(&[(0, "1u")]).on(&gpu);
    let with_vertices =
        integers(&[(0, "1u")]).vertex_buffer(0, 8, &[(0, Format::R32_UINT, 4)]).on(&gpu);
    let (buffer, constants) =
        (gpu.create_static_buffer("buffer", &[0u32; 5]).unwrap(), push(0, 0.0));
    let cases = [
        Draw::new(&with_vertices, 0..3).vertex_buffer(0, &buffer, 0),
        Draw::new(&with_vertices, 0..1).vertex_buffer(0, &buffer, u64::MAX),
        Draw::new(&plain, 3..6).index_buffer(&buffer, 0, vk::IndexType::UINT32),
        Draw::indirect(&plain, &buffer, 8, 1),
        Draw::indirect(&plain, &buffer, 0, u32::MAX),
    ];
    for draw in cases {
        let error = refusal(&gpu, draw.push(&constants));
        assert!(matches!(error.problem(), Some(Problem::OutOfRange { .. })), "{error}");
    }
    let short = refusal(&gpu, Draw::new(&plain, 0..3).push(&1u32));
    assert_eq!(short.problem(), Some(&Problem::WrongSize { expected: 8, found: 4 }));
}

#[test]
fn objects_of_another_device_are_refused() {
    let (gpu, other) = (Gpu::new(), Gpu::new());
    let foreign = integers(&[(0, "1u")]).on(&other);
    let error = refusal(&gpu, Draw::new(&foreign, 0..3).push(&push(0, 0.0)));
    assert_eq!(error.problem(), Some(&Problem::ForeignHandle));

    let image = other.create_image("image", UINT).unwrap();
    let error = gpu.try_run(&mut Renderer::new(&gpu), |frame| {
        let image = frame.import_image("image", &image);
        frame.raster("draw").color(0, image);
        []
    });
    assert_eq!(error.unwrap_err().problem(), Some(&Problem::ForeignHandle));
}

#[test]
fn stages_that_do_not_fit_each_other_are_refused_at_once() {
    let gpu = Gpu::new();
    let needs_attribute = glsl::vertex(
        "layout(location = 3) in vec4 position; void main() { gl_Position = position; }",
    );
    let error = gpu
        .create_raster_pipeline(RasterPipelineDesc::depth_only("mesh", &needs_attribute))
        .unwrap_err();
    assert_eq!(error.problem(), Some(&Problem::MissingSlot { slot: Slot::Attribute(3) }));
    assert!(error.to_string().starts_with("pipeline \"mesh\""));

    let needs_varying = reading("layout(location = 5) in float shade", "shade");
    assert!(matches!(
        gpu.create_raster_pipeline(needs_varying).unwrap_err().problem(),
        Some(Problem::BrokenRule { .. })
    ));
    let wrong_stage = RasterPipelineDesc::fullscreen("swapped", &needs_attribute);
    assert!(matches!(
        gpu.create_raster_pipeline(wrong_stage).unwrap_err().problem(),
        Some(Problem::Shader(_))
    ));
}
