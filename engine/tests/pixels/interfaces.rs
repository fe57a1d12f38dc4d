//! A pipeline or a draw that does not fit its pass is an error, and the next frame works.

use framefuse::vk::{self, CompareOp, Format};
use framefuse::{
    Blend, ComputePipelineDesc, Draw, Error, ImageDesc, Problem, RasterPipelineDesc, Renderer,
    Sampler, Slot,
};
use framefuse_testkit::{Gpu, assert_matches, glsl};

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
        assert_matches!(error.problem(), Some(Problem::MissingSlot { slot: found, .. }) if *found == slot);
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
    assert_matches!(
        error.problem(),
        Some(Problem::UnsupportedFormat { format: Format::R32_UINT, usage: "blending", .. })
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
}

#[test]
fn push_constants_have_the_blocks_size_apart_from_padding() {
    let (gpu, words) = (Gpu::new(), [7u32; 16]);
    let mut renderer = Renderer::new(&gpu);
    let cases: [(u32, &[u64]); 3] = [(1, &[4]), (3, &[12, 16, 20]), (5, &[20, 24, 32])];
    for (members, accepted) in cases {
        let shader = glsl::fragment(&format!(
            "layout(push_constant) uniform P {{ uint words[{members}]; }}; layout(location = 0) out uint last;
             void main() {{ last = words[{members} - 1]; }}"
        ));
        let pipeline = RasterPipelineDesc::fullscreen("last", &shader).on(&gpu);
        macro_rules! pushing {
            ($($words:literal),*) => {
                [$(($words * 4, Draw::new(&pipeline, 0..3).push(words.first_chunk::<$words>().unwrap()))),*]
            };
        }
        for (bytes, draw) in pushing!(0, 1, 2, 3, 4, 5, 6, 8, 9, 16) {
            let outcome = gpu.try_run(&mut renderer, |frame| {
                let image = frame.image("image", UINT);
                frame.raster("draw").color(0, image).record(move |commands| commands.draw(&draw));
                [frame.read_image(image)]
            });
            if accepted.contains(&bytes) {
                assert_eq!(outcome.unwrap().flat::<u32>(0), 7);
            } else {
                assert_matches!(
                    outcome.unwrap_err().problem(),
                    Some(&Problem::WrongSize { expected, found, .. }) if (expected, found) == (u64::from(members) * 4, bytes)
                );
            }
        }
    }
}

#[test]
fn a_groups_buffer_must_hold_the_shaders_block() {
    let (gpu, constants) = (Gpu::new(), push(0, 0.0));
    for storage in [false, true] {
        let kind = if storage { "readonly buffer" } else { "uniform" };
        let pipeline =
            reading(&format!("layout(set = 1, binding = 3) {kind} B {{ mat4 m; }}"), "m[3][3]")
                .on(&gpu);
        let (buffer, group) =
            (gpu.create_static_buffer("short", &[0f32; 15]).unwrap(), gpu.bind_group("group"));
        let group = if storage { group.storage(3, &buffer) } else { group.uniform(3, &buffer) };
        let group = group.build().unwrap();
        let error = refusal(&gpu, Draw::new(&pipeline, 0..3).group(1, &group).push(&constants));
        assert!(
            error
                .to_string()
                .ends_with("binding 3 does not fit: the shader wants 64 bytes, but is given 60"),
            "{error}"
        );
    }
}

#[test]
fn a_storage_image_has_the_format_that_its_shader_declares() {
    let gpu = Gpu::new();
    let formats = [
        ("rgba8", Format::R8G8B8A8_UNORM),
        ("rgba8_snorm", Format::R8G8B8A8_SNORM),
        ("rgba16f", Format::R16G16B16A16_SFLOAT),
        ("r32f", Format::R32_SFLOAT),
    ];
    let mut renderer = Renderer::new(&gpu);
    for (qualifier, declared) in formats {
        let shader = glsl::compute(&format!(
            "layout(binding = 0, {qualifier}) writeonly uniform image2D image;
             void main() {{ imageStore(image, ivec2(0), vec4(1)); }}"
        ));
        let store =
            gpu.create_compute_pipeline(ComputePipelineDesc::new("store", &shader)).unwrap();
        for (_, given) in formats {
            let outcome = gpu.try_run(&mut renderer, |frame| {
                let image = frame.image("image", ImageDesc::new(given, [1, 1]));
                frame.compute("store").storage_write(0, image).dispatch(&store, [1; 3], &());
                [frame.read_image(image)]
            });
            let expected = (given != declared).then(|| format!(
                "pass \"store\": pipeline \"store\": resource \"image\": binding 0 does not fit: \
                 the shader wants {declared:?}, but is given {given:?}"
            ));
            assert_eq!(outcome.err().map(|error| error.to_string()), expected);
        }
    }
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
    assert_matches!(error.problem(), Some(Problem::MissingSlot { slot: Slot::Attribute(3), .. }));
    assert!(error.to_string().starts_with("pipeline \"mesh\""));

    let needs_varying = reading("layout(location = 5) in float shade", "shade");
    assert!(matches!(
        gpu.create_raster_pipeline(needs_varying).unwrap_err().problem(),
        Some(Problem::InterfaceMismatch { slot: Slot::Varying(_), .. })
    ));
    let wrong_stage = RasterPipelineDesc::fullscreen("swapped", &needs_attribute);
    assert!(matches!(
        gpu.create_raster_pipeline(wrong_stage).unwrap_err().problem(),
        Some(Problem::Shader(_))
    ));
}
