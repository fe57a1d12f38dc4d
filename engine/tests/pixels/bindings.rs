//! Texel buffers, samplers, and images in bind groups.

use framefuse::vk::{
    self, BorderColor, ComponentSwizzle, Format, SamplerAddressMode, SamplerMipmapMode,
};
use framefuse::{ComputePipelineDesc, Draw, ImageDesc, Problem, Renderer, Sampler};
use framefuse_testkit::{Gpu, glsl};

use crate::kit::*;

#[test]
fn a_buffer_is_written_and_read_as_texels() {
    let gpu = Gpu::new();
    let write = glsl::compute(
        "layout(binding = 0, rgba8ui) writeonly uniform uimageBuffer texels;
        void main() { int x = int(gl_WorkGroupID.x); imageStore(texels, x, uvec4(x, 1, 2, 3)); }",
    );
    let write = gpu.create_compute_pipeline(ComputePipelineDesc::new("write", &write)).unwrap();
    let read = cover(
        "layout(binding = 0) uniform usamplerBuffer halves; layout(binding = 1) uniform usamplerBuffer given;
        layout(location = 0) out uint value;
        void main() { value = texelFetch(halves, int(gl_FragCoord.x)).x + texelFetch(given, 1).x; }",
    );
    let read = read.on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let (buffer, out) = (frame.buffer("buffer", 16), frame.image("out", UINT));
        let given = frame.upload("given", &[0u32, 0x10000]);
        let pass = frame.compute("write").storage_write(0, buffer.texels(Format::R8G8B8A8_UINT));
        pass.dispatch(&write, [4, 1, 1], &());
        (frame.raster("read").color(0, out).texel_buffer(0, buffer, Format::R16_UINT))
            .texel_buffer(1, given, Format::R32_UINT)
            .fullscreen(&read, &push(0, 0.0));
        [frame.read_image(out)]
    });
    assert_eq!(
        outcome.texels::<u32>(0),
        picture(SIZE, |x, _| if x % 2 == 0 { 0x10100 + x / 2 } else { 0x10302 })
    );
}

#[test]
fn a_material_shows_an_image_that_the_frame_draws() {
    let gpu = Gpu::new();
    let paint = integers(&[(0, "value + x")]).on(&gpu);
    let material = cover(
        "layout(set = 1, binding = 0) uniform usampler2D albedo; layout(location = 0) out uint value;
        void main() { value = texelFetch(albedo, ivec2(7 - int(gl_FragCoord.x), 0), 0).x; }",
    );
    let (material, mirror) = (material.on(&gpu), gpu.create_image("mirror", UINT).unwrap());
    let group = gpu.bind_group("glass").image(0, &mirror, Some(Sampler::NEAREST)).build().unwrap();
    let (constants, mut renderer) = (push(0, 0.0), Renderer::new(&gpu));
    let draw = Draw::new(&material, 0..3).group(1, &group).push(&constants);
    for (value, is_declared) in [(10, true), (20, true), (30, false)] {
        let outcome = gpu.try_run(&mut renderer, |frame| {
            let (mirror, out) = (frame.import_image("mirror", &mirror), frame.image("out", UINT));
            frame.raster("reflect").color(0, mirror).fullscreen(&paint, &push(value, 0.0));
            let pass = frame.raster("room").color(0, out);
            if is_declared { pass.reads(mirror) } else { pass }
                .record(move |commands| commands.draw(&draw));
            [frame.read_image(out)]
        });
        match is_declared {
            true => {
                assert_eq!(outcome.unwrap().texels::<u32>(0), picture(SIZE, |x, _| value + 7 - x))
            }
            false => {
                assert!(matches!(outcome.unwrap_err().problem(), Some(Problem::Undeclared { .. })))
            }
        }
    }
}

/// The bytes that `expression` gives, with `group` as set 1.
fn sample(
    gpu: &Gpu,
    group: framefuse::BindGroupBuilder<'_>,
    kind: &str,
    expression: &str,
) -> [u8; 4] {
    let show = cover(&format!(
        "layout(set = 1, binding = 0) uniform {kind} s; layout(location = 0) out uint value;
        void main() {{ value = packUnorm4x8({expression}); }}"
    ));
    let (show, group, constants) = (show.on(gpu), group.build().unwrap(), push(0, 0.0));
    let outcome = gpu.run(&mut Renderer::new(gpu), |frame| {
        let (out, draw) =
            (frame.image("out", UINT), Draw::new(&show, 0..3).group(1, &group).push(&constants));
        frame.raster("show").color(0, out).record(move |commands| commands.draw(&draw));
        [frame.read_image(out)]
    });
    outcome.flat(0)
}

#[test]
fn a_sampler_has_a_border_a_bias_and_a_range_of_levels() {
    let gpu = Gpu::new();
    let texels = [[[10u8; 4]; 16].as_slice(), &[[20; 4]; 4], &[[30; 4]]].concat();
    let texture = gpu
        .create_texture("mips", ImageDesc::new(RGBA.format, [4, 4]).with_mips(3), &texels)
        .unwrap();
    let plain = Sampler::NEAREST.mip_filter(Some(SamplerMipmapMode::NEAREST));
    let bordered = plain.wrap(SamplerAddressMode::CLAMP_TO_BORDER);
    for (sampler, place, expected) in [
        (bordered, "vec2(2), 0", 0),
        (bordered.border(BorderColor::FLOAT_OPAQUE_WHITE), "vec2(2), 0", 255),
        (plain, "vec2(0.5), 1", 20),
        (plain.lod_bias(1.0), "vec2(0.5), 1", 30),
        (plain.lod_range(1.0, 2.0), "vec2(0.5), 0", 20),
        (plain.lod_range(0.0, 1.0), "vec2(0.5), 2", 20),
    ] {
        let group = gpu.bind_group("group").sampled(0, &texture, sampler);
        assert_eq!(
            sample(&gpu, group, "sampler2D", &format!("textureLod(s, {place})")),
            [expected; 4],
            "{sampler:?}"
        );
    }
}

#[test]
fn a_sampler_mirrors_once() {
    let gpu = Gpu::new();
    let texels = [10u8, 20, 30, 40].map(|value| [value; 4]);
    let texture = gpu.create_texture("row", ImageDesc::new(RGBA.format, [4, 1]), &texels).unwrap();
    let sampler = Sampler::NEAREST.wrap(SamplerAddressMode::MIRROR_CLAMP_TO_EDGE);
    for (u, expected) in [(-0.375, 20), (-1.875, 40)] {
        let group = gpu.bind_group("group").sampled(0, &texture, sampler);
        let read = format!("textureLod(s, vec2({u}, 0.5), 0)");
        assert_eq!(sample(&gpu, group, "sampler2D", &read), [expected; 4]);
    }
}

#[test]
fn a_group_shows_a_texture_in_another_format_type_or_order() {
    let gpu = Gpu::new();
    let desc = ImageDesc::new(RGBA.format, [1, 1]).with_view_format(Format::R8G8B8A8_SRGB);
    let texture = gpu.create_texture("texture", desc, &[188u8, 0, 255, 7]).unwrap();
    let group = || gpu.bind_group("group").sampled(0, &texture, Sampler::NEAREST);
    let flat = |group| sample(&gpu, group, "sampler2D", "texture(s, vec2(0.5))");
    assert_eq!(flat(group().view_format(0, Format::R8G8B8A8_SRGB)), [128, 0, 255, 7]);
    let order =
        [ComponentSwizzle::A, ComponentSwizzle::ONE, ComponentSwizzle::G, ComponentSwizzle::R];
    assert_eq!(flat(group().swizzle(0, order)), [7, 255, 0, 188]);
    let array = group().view_type(0, vk::ImageViewType::TYPE_2D_ARRAY);
    assert_eq!(sample(&gpu, array, "sampler2DArray", "texture(s, vec3(0))"), [188, 0, 255, 7]);
    assert!(group().view_type(0, vk::ImageViewType::CUBE).build().is_err());
    assert!(group().view_format(0, Format::R32_UINT).build().is_err());

    let ramp =
        gpu.create_texture("ramp", ImageDesc::line(RGBA.format, 2), &[[1u8; 4], [2; 4]]).unwrap();
    let group = gpu.bind_group("ramp").sampled(0, &ramp, Sampler::NEAREST);
    assert_eq!(sample(&gpu, group, "sampler1D", "texture(s, 0.75)"), [2; 4]);
}

#[test]
fn a_pass_samples_and_stores_to_one_image() {
    let gpu = Gpu::new();
    let fold = glsl::compute(
        "layout(binding = 0) uniform usampler2D whole; layout(binding = 1, r32ui) writeonly uniform uimage2D lower;
        void main() { ivec2 at = ivec2(gl_WorkGroupID); imageStore(lower, at + ivec2(0, 4), texelFetch(whole, at, 0) + 1); }",
    );
    let fold = gpu.create_compute_pipeline(ComputePipelineDesc::new("fold", &fold)).unwrap();
    let outcome = gpu.run_every_way(|frame| {
        let image = frame.image("image", UINT);
        frame.transfer("clear").clear_image(image, [4u32; 4]);
        let pass =
            frame.compute("fold").sampled(0, image, Sampler::NEAREST).storage_write(1, image);
        pass.dispatch(&fold, [8, 4, 1], &());
        [frame.read_image(image)]
    });
    assert_eq!(outcome.texels::<u32>(0), picture(SIZE, |_, y| 4 + y / 4));
}

#[test]
fn a_buffer_history_starts_as_zero_and_carries_each_frame_into_the_next() {
    let gpu = Gpu::new();
    let step = glsl::compute(
        "layout(binding = 0) readonly buffer A { uint before; }; layout(binding = 1) writeonly buffer B { uint after; };
        void main() { after = 2 * before + 1; }",
    );
    let step = gpu.create_compute_pipeline(ComputePipelineDesc::new("step", &step)).unwrap();
    let mut renderer = Renderer::new(&gpu);
    for (bytes, expected) in [(4, 1), (4, 3), (4, 7), (8, 1), (8, 3)] {
        let outcome = gpu.run(&mut renderer, |frame| {
            let particles = frame.buffer_history("particles", bytes);
            assert_eq!(particles.valid, expected != 1);
            let pass = frame.compute("step").storage_read(0, particles.previous);
            pass.storage_write(1, particles.current).dispatch(&step, [1; 3], &());
            [frame.read_buffer(particles.current)]
        });
        assert_eq!(outcome.texels::<u32>(0)[0], expected);
    }
}
