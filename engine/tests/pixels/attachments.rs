//! Attachments that do not match their shaders or each other one for one.

use framefuse::vk::{BlendFactor, BlendOp, CompareOp, Format};
use framefuse::{Blend, Draw, Feature, ImageDesc, Problem, Renderer, Sampler};
use framefuse_testkit::Gpu;

use crate::kit::*;

#[test]
fn a_material_cuts_out_its_shadow_and_its_colour_goes_nowhere() {
    let gpu = Gpu::new();
    let leaves = cover(
        "layout(location = 0) out vec4 color;
        void main() { color = vec4(1); if (gl_FragCoord.x < 3) discard; }",
    );
    let leaves = leaves.depth(CompareOp::ALWAYS).on(&gpu);
    let fill = integers(&[(0, "value")]).depth_read_only(CompareOp::ALWAYS).on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let (depth, color) = (frame.image("depth", DEPTH), frame.image("color", UINT));
        // Merged with this one, location 0 has an attachment that the shadow must leave alone.
        let pass = frame.raster("fill").color(0, color).depth(depth).clear(depth, 1.0);
        pass.fullscreen(&fill, &push(7, 0.0));
        frame.raster("shadow").depth(depth).fullscreen(&leaves, &push(0, 0.5));
        [frame.read_image(depth), frame.read_image(color)]
    });
    assert_eq!(outcome.texels::<f32>(0), picture(SIZE, |x, _| if x < 3 { 1.0 } else { 0.5 }));
    assert_eq!(outcome.flat::<u32>(1), 7);
}

#[test]
fn a_large_depth_image_serves_a_small_target() {
    let gpu = Gpu::new();
    let paint = integers(&[(0, "value")]).depth(CompareOp::LESS).on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let depth = frame.image("depth", ImageDesc::new(DEPTH.format, [16, 16]));
        let color = frame.image("color", UINT);
        frame.raster("clear").depth(depth).clear(depth, 0.75);
        for (value, distance) in [(1, 0.5), (2, 0.625)] {
            let pass = frame.raster("paint").color(0, color).depth(depth).area([0, 0], SIZE);
            pass.fullscreen(&paint, &push(value, distance));
        }
        [frame.read_image(color), frame.read_image(depth)]
    });
    assert_eq!(outcome.flat::<u32>(0), 1);
    let depths = picture([16, 16], |x, y| if x < 8 && y < 8 { 0.5 } else { 0.75 });
    assert_eq!(outcome.texels::<f32>(1), depths);
}

/// Sums three slices or layers of the image at binding 0, weighted by 1, 100 and 10,000.
fn summing(gpu: &Gpu, sampler: &str) -> framefuse::RasterPipeline {
    cover(&format!(
        "layout(binding = 0) uniform {sampler} all; layout(location = 0) out uint sum;
        uint at(int z) {{ return texelFetch(all, ivec3(gl_FragCoord.xy, z), 0).x; }}
        void main() {{ sum = at(0) + 100 * at(1) + 10000 * at(2); }}"
    ))
    .on(gpu)
}

#[test]
fn each_slice_of_a_volume_keeps_its_colour_and_an_undrawn_one_is_zero() {
    let gpu = Gpu::new();
    let (paint, sum) = (integers(&[(0, "value + x")]).on(&gpu), summing(&gpu, "usampler3D"));
    let outcome = gpu.run_every_way(|frame| {
        let volume = frame.image("volume", ImageDesc::volume(UINT.format, [8, 8, 3]));
        let out = frame.image("out", UINT);
        frame.raster("front").color(0, volume.layer(0)).fullscreen(&paint, &push(10, 0.0));
        frame.raster("back").color(0, volume.layer(1)).fullscreen(&paint, &push(20, 0.0));
        let pass = frame.raster("sum").color(0, out).sampled(0, volume, Sampler::NEAREST);
        pass.fullscreen(&sum, &push(0, 0.0));
        [frame.read_image(out)]
    });
    assert_eq!(outcome.texels::<u32>(0), picture(SIZE, |x, _| 10 + x + 100 * (20 + x)));
}

#[test]
fn undrawn_layers_read_as_zero_but_an_undrawn_image_is_an_error() {
    let gpu = Gpu::new();
    let (paint, sum) = (integers(&[(0, "value")]).on(&gpu), summing(&gpu, "usampler2DArray"));
    let mut renderer = Renderer::new(&gpu);
    // The first frame leaves values in the memory that the others take over.
    for (drawn, expected) in [(&[0, 1, 2][..], Some(50_505)), (&[1], Some(500)), (&[], None)] {
        let outcome = gpu.try_run(&mut renderer, |frame| {
            let (maps, out) = (frame.image("maps", UINT.with_layers(3)), frame.image("out", UINT));
            for &layer in drawn {
                frame.raster("light").color(0, maps.layer(layer)).fullscreen(&paint, &push(5, 0.0));
            }
            let pass = frame.raster("sum").color(0, out).sampled(0, maps, Sampler::NEAREST);
            pass.fullscreen(&sum, &push(0, 0.0));
            [frame.read_image(out)]
        });
        match expected {
            Some(sum) => assert_eq!(outcome.unwrap().flat::<u32>(0), sum),
            None => assert_eq!(outcome.unwrap_err().problem(), Some(&Problem::NeverWritten)),
        }
    }
}

#[test]
fn the_second_source_is_the_blend_factor() {
    let gpu = Gpu::new();
    let text = cover(
        "layout(location = 0, index = 0) out vec4 ink; layout(location = 0, index = 1) out vec4 mask;
        void main() { ink = vec4(1, 1, 0, 1); mask = vec4(1, 0, 1, 0); }",
    );
    let over = Blend::new(BlendFactor::SRC1_COLOR, BlendOp::ADD, BlendFactor::ONE_MINUS_SRC1_COLOR);
    let Some(text) =
        needing_bit(&gpu, "dualSrcBlend", |own| own.dual_src_blend, text.blend(0, over))
    else {
        return;
    };
    let both = colors(&[0, 1]).on(&gpu);
    for location in 0..2 {
        let outcome = gpu.run_every_way(|frame| {
            let (page, other) = (frame.image("page", RGBA), frame.image("other", RGBA));
            let pass = frame.raster("page").color(location, page).color(1 - location, other);
            pass.fullscreen(&both, &push(0x4433_2211, 0.0));
            frame.raster("text").color(0, page).fullscreen(&text, &push(0, 0.0));
            [frame.read_image(page), frame.read_image(other)]
        });
        assert_eq!([0, 1].map(|image| outcome.flat::<u32>(image)), [0x4400_22ff, 0x4433_2211]);
        let scope = outcome.plan.steps.iter().rev().find_map(|step| step.scope()).unwrap();
        let first = scope.attachments.iter().find(|own| own.index == Some(0)).unwrap();
        assert_eq!(outcome.plan.declaration.resource_name(first.resource), "page");
    }

    let constants = push(0, 0.0);
    let draw = Draw::new(&text, 0..3).push(&constants).coverage_to(1);
    let covering = gpu.try_run(&mut Renderer::new(&gpu), |frame| {
        let (page, mask) = (frame.image("page", RGBA), frame.image("mask", UINT));
        let pass = frame.raster("text").color(0, page).coverage(1, mask).dual_source();
        pass.record(move |commands| commands.draw(&draw));
        [frame.read_image(page)]
    });
    let is_refused = covering.is_err_and(|error| error.to_string().contains("emulated coverage"));
    assert_eq!(is_refused, !gpu.has(Feature::CoverageToColor));
}

#[test]
fn an_image_is_drawn_and_sampled_as_srgb_or_as_unorm() {
    let gpu = Gpu::new();
    let paint = colors(&[0]).on(&gpu);
    let show = cover(
        "layout(binding = 0) uniform sampler2D image; layout(location = 0) out uint red;
        void main() { red = uint(round(255 * texelFetch(image, ivec2(0), 0).r)); }",
    );
    let show = show.on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let [plain, encoded] = ["plain", "encoded"].map(|name| frame.image(name, RGBA));
        let out = frame.image("out", UINT);
        frame.raster("plain").color(0, plain).fullscreen(&paint, &push(188, 0.0));
        let pass = frame.raster("encode").color(0, encoded.view_format(Format::R8G8B8A8_SRGB));
        pass.record(|commands| commands.draw(&Draw::new(&paint, 0..3).push(&push(128, 0.0))));
        let decoded = plain.view_format(Format::R8G8B8A8_SRGB);
        let pass = frame.raster("decode").color(0, out).sampled(0, decoded, Sampler::NEAREST);
        pass.fullscreen(&show, &push(0, 0.0));
        [frame.read_image(encoded), frame.read_image(out)]
    });
    assert_eq!([0, 1].map(|image| outcome.flat::<u32>(image)), [188, 128]);
}
