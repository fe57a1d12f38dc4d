//! Mips, layers, cube faces, views and render areas.

use framefuse::vk::{Format, PrimitiveTopology};
use framefuse::{Draw, Feature, ImageDesc, RasterPipelineDesc, Renderer, Sampler};
use framefuse_testkit::{Gpu, glsl};

use crate::kit::*;
use crate::merging::assert_merged_with;

#[test]
fn drawing_to_mip_1_has_that_mips_area_and_its_own_scope() {
    let gpu = Gpu::new();
    let fill = integers(&[(0, "x + value")]).on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let image = frame.image("image", ImageDesc::new(Format::R32_UINT, [1600, 2]).with_mips(2));
        frame.raster("mip 0").color(0, image).fullscreen(&fill, &push(0, 0.0));
        frame.raster("mip 1").color(0, image.mip(1)).fullscreen(&fill, &push(5000, 0.0));
        [frame.read_image(image.mip(0)), frame.read_image(image.mip(1))]
    });
    assert_eq!(
        outcome.plan.scopes().map(|scope| scope.area.extent.width).collect::<Vec<_>>(),
        [1600, 800]
    );
    assert_eq!(outcome.texels::<u32>(0), picture([1600, 2], |x, _| x));
    assert_eq!(outcome.texels::<u32>(1), picture([800, 1], |x, _| x + 5000));
}

#[test]
fn three_levels_are_downsampled_within_one_image_and_then_all_sampled() {
    let gpu = Gpu::new();
    let fill = integers(&[(0, "x")]).on(&gpu);
    let sampling = |expression| {
        let source = format!(
            "layout(binding = 0) uniform usampler2D image; layout(location = 0) out uint sum;
             uint at(ivec2 texel, int mip) {{ return texelFetch(image, texel, mip).x; }}
             void main() {{ ivec2 p = ivec2(gl_FragCoord.xy); sum = {expression}; }}"
        );
        cover(&source).on(&gpu)
    };
    let down = sampling("at(p * 2, 0) + at(p * 2 + 1, 0)");
    let all = sampling("at(p, 0) + at(p / 2, 1) * 100 + at(p / 4, 2) * 10000");
    let outcome = gpu.run_every_way(|frame| {
        let (chain, out) = (frame.image("chain", UINT.with_mips(3)), frame.image("out", UINT));
        frame.raster("top").color(0, chain).fullscreen(&fill, &push(0, 0.0));
        for mip in 1..3 {
            (frame
                .raster("down")
                .sampled(0, chain.mip(mip - 1), Sampler::NEAREST)
                .color(0, chain.mip(mip)))
            .fullscreen(&down, &push(0, 0.0));
        }
        frame
            .raster("all")
            .sampled(0, chain, Sampler::NEAREST)
            .color(0, out)
            .fullscreen(&all, &push(0, 0.0));
        [frame.read_image(out)]
    });
    let expected = |x: u32, _| x + (x / 2 * 4 + 1) * 100 + (x / 4 * 16 + 6) * 10_000;
    assert_eq!(outcome.texels::<u32>(0), picture(SIZE, expected));
}

#[test]
fn the_faces_of_a_cube_are_drawn_one_by_one_and_sampled_as_a_cube() {
    let gpu = Gpu::new();
    let fill = integers(&[(0, "value")]).on(&gpu);
    let look = cover(
        "layout(binding = 0) uniform usamplerCube cube; layout(location = 0) out uint seen;
         void main() {
             int face = int(gl_FragCoord.x) % 6;
             vec3 direction = vec3(0);
             direction[face / 2] = face % 2 == 0 ? 1 : -1;
             seen = textureLod(cube, direction, 0).x;
         }",
    )
    .on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let (cube, out) =
            (frame.image("cube", ImageDesc::cube(Format::R32_UINT, 4)), frame.image("out", UINT));
        for face in 0..6 {
            frame
                .raster("face")
                .color(0, cube.layer(face))
                .fullscreen(&fill, &push(10 + face, 0.0));
        }
        frame
            .raster("look")
            .sampled(0, cube, Sampler::NEAREST)
            .color(0, out)
            .fullscreen(&look, &push(0, 0.0));
        [frame.read_image(out)]
    });
    assert_eq!(outcome.texels::<u32>(0), picture(SIZE, |x, _| 10 + x % 6));
}

#[test]
fn each_view_reads_its_own_layer_of_an_input() {
    let gpu = Gpu::new();
    // Two triangles within the viewport: Mesa 22.3 draws a clipped one to the first view alone.
    let corners = glsl::vertex(
        "void main() { gl_Position = vec4(gl_VertexIndex % 2 * 2 - 1, gl_VertexIndex / 2 * 2 - 1, 0, 1); }",
    );
    let quad = |source| {
        RasterPipelineDesc::new("quad", &corners, &glsl::fragment(source))
            .topology(PrimitiveTopology::TRIANGLE_STRIP)
            .on(&gpu)
    };
    let fill = quad(
        "#extension GL_EXT_multiview : require
         layout(location = 0) out uint value;
         void main() { value = gl_ViewIndex * 10 + uint(gl_FragCoord.x); }",
    );
    let copy = quad(
        "layout(input_attachment_index = 0, binding = 0) uniform usubpassInput a;
         layout(location = 0) out uint value; void main() { value = subpassLoad(a).x + 100; }",
    );
    let outcome = gpu.run_every_way(|frame| {
        let [a, b] = ["a", "b"].map(|name| frame.image(name, UINT.with_layers(3)));
        frame.transfer("background").clear_image(b, [7u32; 4]);
        frame
            .raster("fill")
            .views(0b101)
            .color(0, a)
            .allow_render_pass()
            .record(|c| c.draw(&Draw::new(&fill, 0..4)));
        frame
            .raster("copy")
            .views(0b101)
            .input(0, a)
            .color(0, b)
            .allow_render_pass()
            .record(|c| c.draw(&Draw::new(&copy, 0..4)));
        [frame.read_image(b)]
    });
    assert_eq!(
        outcome.texels::<u32>(0),
        picture([8, 24], |x, y| [100 + x, 7, 120 + x][y as usize / 8])
    );
    assert_merged_with(&gpu, &[Feature::LocalRead], &outcome);
}

#[test]
fn four_passes_each_draw_one_quadrant_of_an_import() {
    let gpu = Gpu::new();
    let fill = integers(&[(0, "value")]).on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let target = frame.import_image("target", &gpu.create_image("target", UINT).unwrap());
        for n in 0..4 {
            let pass =
                frame.raster("quadrant").color(0, target).area([n % 2 * 4, n / 2 * 4], [4, 4]);
            let pass =
                if n % 2 == 0 { pass.clear(target, [99u32; 4]) } else { pass.overwrite(target) };
            pass.fullscreen(&fill, &push(n, 0.0));
        }
        [frame.read_image(target)]
    });
    assert_eq!(outcome.texels::<u32>(0), picture(SIZE, |x, y| x / 4 + y / 4 * 2));
}

#[test]
fn the_far_corner_is_drawn_when_the_output_grows() {
    let gpu = Gpu::new();
    let fill = integers(&[(0, "x + y * 100")]).on(&gpu);
    let copy = integers(&[(0, "in0")]).on(&gpu);
    let mut renderer = Renderer::new(&gpu);
    for (round, size) in [[8, 8], [40, 24], [8, 8], [41, 50]].into_iter().enumerate() {
        let desc = ImageDesc::new(Format::R32_UINT, size);
        let output = gpu.create_image("output", desc).unwrap();
        let outcome = gpu.run(&mut renderer, |frame| {
            let (between, output) =
                (frame.image("between", desc), frame.import_image("output", &output));
            frame.raster("fill").color(0, between).fullscreen(&fill, &push(0, 0.0));
            frame
                .raster("copy")
                .input(0, between)
                .color(0, output)
                .fullscreen(&copy, &push(0, 0.0));
            [frame.read_image(output)]
        });
        assert_eq!(outcome.texels::<u32>(0), picture(size, |x, y| x + y * 100));
        assert_eq!(outcome.stats.pipelines_built, if round == 0 { 2 } else { 0 });
    }
}

#[test]
fn the_widest_and_tallest_images_can_be_drawn_to_and_larger_ones_are_refused() {
    let gpu = Gpu::new();
    let (fill, mut renderer) = (integers(&[(0, "x + y")]).on(&gpu), Renderer::new(&gpu));
    let most = gpu.capabilities().max_extent_2d;
    for (size, fits) in [([most, 1], true), ([1, most], true), ([most + 1, 1], false)] {
        let outcome = gpu.try_run(&mut renderer, |frame| {
            let image = frame.image("image", ImageDesc::new(Format::R32_UINT, size));
            frame.raster("fill").color(0, image).fullscreen(&fill, &push(0, 0.0));
            [frame.read_image(image)]
        });
        let texels = outcome.ok().map(|outcome| outcome.texels::<u32>(0));
        assert!(texels == fits.then(|| picture(size, |x, y| x + y)), "{size:?}");
    }
}
