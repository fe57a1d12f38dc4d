//! One shader gives the same pixels whether its inputs are read locally or fetched.

use framefuse::plan::InputMode;
use framefuse::vk::Format;
use framefuse::{Draw, DrawList, ImageDesc, RasterPipelineDesc, Renderer, RendererOptions, Shader};
use framefuse_testkit::{Gpu, Outcome, glsl};

use crate::kit::*;

/// Runs `combine` on two integer inputs, and expects three times the first plus the second.
#[track_caller]
fn assert_combines(gpu: &Gpu, combine: RasterPipelineDesc) {
    let (fill, combine) = (integers(&[(0, "x"), (1, "y * 100")]).on(gpu), combine.on(gpu));
    let run = |options| -> Outcome {
        gpu.run(&mut Renderer::with_options(gpu, options), |frame| {
            let [a, b, out] = ["a", "b", "out"].map(|name| frame.image(name, UINT));
            frame.raster("fill").color(0, a).color(1, b).fullscreen(&fill, &push(0, 0.0));
            frame
                .raster("combine")
                .input(0, a)
                .input(1, b)
                .color(0, out)
                .fullscreen(&combine, &push(0, 0.0));
            [frame.read_image(out)]
        })
    };
    let (merged, fetched) = (run(RendererOptions::default()), run(RendererOptions::REFERENCE));
    assert_eq!(fetched.plan.scopes().last().unwrap().subpasses[0].inputs, InputMode::Fetched);
    for outcome in [merged, fetched] {
        assert_eq!(outcome.texels::<u32>(0), picture(SIZE, |x, y| x * 3 + y * 100));
    }
}

#[test]
fn shaders_from_dxc_and_slang_are_rewritten() {
    let gpu = Gpu::new();
    let fixtures = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/plan_shader/fixtures");
    let paths = std::fs::read_dir(fixtures).unwrap().map(|entry| entry.unwrap().path());
    let modules: Vec<_> = paths.filter(|path| path.extension() == Some("spv".as_ref())).collect();
    assert!(modules.len() >= 2);
    for path in modules {
        let shader = Shader::from_bytes(&std::fs::read(&path).unwrap()).unwrap();
        assert_combines(
            &gpu,
            RasterPipelineDesc::new(&path.to_string_lossy(), &cover_vertex(), &shader),
        );
    }
}

#[test]
fn inputs_in_an_array_or_passed_to_a_function_are_rewritten() {
    let gpu = Gpu::new();
    let array = "layout(input_attachment_index = 0, binding = 4) uniform usubpassInput inputs[2];
         layout(location = 0) out uint value;
         void main() { value = subpassLoad(inputs[0]).x * 3 + subpassLoad(inputs[1]).x; }";
    let function = "layout(input_attachment_index = 1, binding = 0) uniform usubpassInput second;
         layout(input_attachment_index = 0, binding = 1) uniform usubpassInput first;
         layout(location = 0) out uint value;
         uint read(usubpassInput from) { return subpassLoad(from).x; }
         void main() { value = read(first) * 2 + uint(gl_FragCoord.x) + read(second); }";
    assert_combines(&gpu, cover(array));
    assert_combines(&gpu, cover(function));
}

#[test]
fn signed_and_srgb_inputs_are_fetched_at_the_pixel_within_a_render_area() {
    let gpu = Gpu::new();
    let fill = cover(
        "layout(location = 0) out int number; layout(location = 1) out vec4 color;
         void main() { number = -int(gl_FragCoord.x); color = vec4(gl_FragCoord.y > 5); }",
    )
    .on(&gpu);
    let read = cover(
        "layout(input_attachment_index = 0, binding = 0) uniform isubpassInput number;
         layout(input_attachment_index = 1, binding = 1) uniform subpassInput color;
         layout(location = 0) out uint value;
         void main() { value = uint(10 + subpassLoad(number).x + round(subpassLoad(color).g) * 100); }",
    )
    .on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let number = frame.image("number", ImageDesc::new(Format::R16_SINT, SIZE));
        let color = frame.image("color", ImageDesc::new(Format::R8G8B8A8_SRGB, SIZE));
        let out = frame.image("out", UINT);
        frame.transfer("background").clear_image(out, [0u32; 4]);
        frame
            .raster("fill")
            .area([2, 4], [4, 4])
            .color(0, number)
            .color(1, color)
            .fullscreen(&fill, &push(0, 0.0));
        (frame.raster("read").area([2, 4], [4, 4]).input(0, number).input(1, color).color(0, out))
            .fullscreen(&read, &push(0, 0.0));
        [frame.read_image(out)]
    });
    let inside = |x, y| (2..6).contains(&x) && y >= 4;
    let expected =
        picture(SIZE, |x, y| if inside(x, y) { 10 - x + u32::from(y >= 5) * 100 } else { 0 });
    assert_eq!(outcome.texels::<u32>(0), expected);
}

#[test]
fn a_shader_may_declare_an_input_that_it_never_reads() {
    let gpu = Gpu::new();
    let fill = integers(&[(0, "1u")]).on(&gpu);
    let declaration =
        "layout(input_attachment_index = 0, binding = 0) uniform usubpassInput unread;";
    let body = "layout(location = 0) out uint value; void main() { value = 7; }";
    let declares = glsl::fragment(&format!("{declaration} {body}"));
    // What an optimiser leaves of that: `OpCapability InputAttachment` alone.
    let mut words = glsl::fragment(body).words().to_vec();
    words.splice(5..5, [2 << 16 | 17, 40]);
    for shader in [declares, Shader::from_words(&words).unwrap()] {
        let ignore = RasterPipelineDesc::new("ignore", &cover_vertex(), &shader).on(&gpu);
        for is_given in [false, true] {
            let outcome = gpu.run_every_way(|frame| {
                let [input, out] = ["input", "out"].map(|name| frame.image(name, UINT));
                frame.raster("fill").color(0, input).fullscreen(&fill, &push(0, 0.0));
                let pass = frame.raster("ignore").color(0, out);
                if is_given { pass.input(0, input) } else { pass }
                    .fullscreen(&ignore, &push(0, 0.0));
                [frame.read_image(out)]
            });
            assert_eq!(outcome.flat::<u32>(0), 7);
        }
    }
}

/// The validation layer ignores location maps, and would take each reader for a writer of "paint".
#[test]
fn one_input_read_by_many_passes_and_draws_leaves_validation_silent() {
    let gpu = Gpu::new();
    let (paint, add) = (integers(&[(0, "x")]).on(&gpu), integers(&[(0, "in0 + value")]).on(&gpu));
    for draws in [1, 3] {
        let mut list = DrawList::default();
        (1..=draws).for_each(|value| list.push(&Draw::new(&add, 0..3).push(&push(value, 0.0))));
        let outcome = gpu.run_every_way(|frame| {
            let [painted, a, b] = ["paint", "a", "b"].map(|name| frame.image(name, UINT));
            frame.raster("paint").color(0, painted).fullscreen(&paint, &push(0, 0.0));
            frame.raster("a").input(0, painted).color(0, a).draws(&list);
            frame
                .raster("b")
                .input(0, painted)
                .color(0, b)
                .record(|commands| commands.draws(&list));
            [frame.read_image(a), frame.read_image(b)]
        });
        for readback in 0..2 {
            assert_eq!(outcome.texels::<u32>(readback), picture(SIZE, |x, _| x + draws));
        }
    }
}
