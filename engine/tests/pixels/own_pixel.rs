//! Passes that sample at their own pixel merge as if they had inputs.

use framefuse::plan::{OwnPixel, Remedy};
use framefuse::vk::CompareOp;
use framefuse::{
    Doubt, Draw, DrawList, DrawOrder, Feature, ImageDesc, RasterPipeline, RasterPipelineDesc,
    Renderer, RendererOptions, Sampler,
};
use framefuse_testkit::{Gpu, Outcome, glsl};

use crate::kit::*;

fn reading(gpu: &Gpu, declarations: &str, expression: &str) -> RasterPipeline {
    let shader = glsl::fragment(&format!(
        "{declarations} layout(location = 0) in vec2 uv; layout(location = 0) out uint value;
        void main() {{ ivec2 at = ivec2(gl_FragCoord); value = uint({expression}); }}"
    ));
    RasterPipelineDesc::fullscreen("read", &shader).on(gpu)
}

/// What `list` draws from the sampled image that `paint` fills.
fn read_by_list(gpu: &Gpu, paint: &RasterPipeline, list: &DrawList) -> Outcome {
    gpu.run_every_way(|frame| {
        let [image, out] = ["image", "out"].map(|name| frame.image(name, UINT));
        frame.raster("paint").color(0, image).fullscreen(paint, &push(0, 0.0));
        frame.raster("read").color(0, out).sampled(0, image, Sampler::NEAREST).draws(list);
        [frame.read_image(out)]
    })
}

fn can_merge(gpu: &Gpu) -> bool {
    gpu.has(Feature::LocalRead) || gpu.has(Feature::Subpasses)
}

/// The bindings that have become inputs.
fn promoted(outcome: &Outcome) -> Vec<u16> {
    let declaration = &outcome.plan.declaration;
    declaration
        .passes()
        .flat_map(|pass| declaration.uses(pass))
        .filter_map(|used| used.sampled_binding)
        .collect()
}

#[test]
fn a_sampled_g_buffer_stays_in_its_scope_and_knows_its_size() {
    let gpu = Gpu::new();
    let paint = integers(&[(0, "x + 10 * y")]).depth(CompareOp::ALWAYS).on(&gpu);
    let light = reading(
        &gpu,
        "layout(binding = 0) uniform usampler2D albedo; layout(binding = 3) uniform sampler2D depth; layout(binding = 1) uniform usampler2D noise;",
        "texelFetch(albedo, at, 0).x + 400 * texture(depth, uv).x + 1000 * textureSize(albedo, 0).y + texelFetch(noise, at, 0).x",
    );
    for size in [[8, 8], [5, 7]] {
        let sized = |desc: ImageDesc| ImageDesc::new(desc.format, size);
        let noise =
            gpu.create_texture("noise", sized(UINT), &picture(size, |_, _| 50_000u32)).unwrap();
        let outcome = gpu.run_every_way(|frame| {
            let [albedo, depth, lit] =
                [UINT, DEPTH, UINT].map(|desc| frame.image("image", sized(desc)));
            let noise = frame.import_texture("noise", &noise);
            frame
                .raster("g-buffer")
                .color(0, albedo)
                .depth(depth)
                .clear(depth, 0.0)
                .fullscreen(&paint, &push(0, 0.25));
            (frame.raster("light").color(0, lit).sampled(0, albedo, Sampler::NEAREST))
                .sampled(3, depth, Sampler::NEAREST)
                .sampled(1, noise, Sampler::NEAREST)
                .fullscreen(&light, &());
            [frame.read_image(lit)]
        });
        assert_eq!(
            outcome.texels::<u32>(0),
            picture(size, |x, y| x + 10 * y + 100 + 1000 * size[1] + 50_000)
        );
        let merges = gpu.has(Feature::DepthLocalRead) || gpu.has(Feature::Subpasses);
        assert_eq!(promoted(&outcome), if merges { &[0, 3][..] } else { &[] });
        assert_eq!(outcome.plan.traffic().total() == 4 * u64::from(size[0] * size[1]), merges);
    }
}

#[test]
fn a_list_merges_only_if_each_of_its_pipelines_is_proven() {
    let gpu = Gpu::new();
    let paint = integers(&[(0, "x + 10 * y")]).on(&gpu);
    let image = "layout(binding = 0) uniform usampler2D image;";
    let [own, mirrored] =
        ["at", "at.yx"].map(|at| reading(&gpu, image, &format!("texelFetch(image, {at}, 0).x")));
    for (second, is_own) in [(&own, true), (&mirrored, false)] {
        let mut list = DrawList::new(DrawOrder::Kept);
        list.push(&Draw::new(&own, 0..3));
        list.push(&Draw::new(second, 0..3).scissor(rectangle([0, 0], [4, 8])));
        let outcome = read_by_list(&gpu, &paint, &list);
        assert_eq!(
            outcome.texels::<u32>(0),
            picture(SIZE, |x, y| if is_own || x >= 4 { x + 10 * y } else { y + 10 * x })
        );
        assert_eq!(outcome.plan.scopes().count() == 1, is_own && can_merge(&gpu));
    }
}

#[test]
fn a_doubt_is_reported_and_a_promise_settles_it() {
    let gpu = Gpu::new();
    let paint = colors(&[0]).on(&gpu);
    let read = reading(
        &gpu,
        "layout(binding = 0) uniform sampler2D image;",
        "round(255 * texture(image, uv).x)",
    );
    let run = |sampler, in_area: bool, promised: bool, as_callback: bool| {
        let outcome = gpu.run_every_way(|frame| {
            let (image, out, read) = (frame.image("image", RGBA), frame.image("out", UINT), &read);
            frame.raster("paint").color(0, image).fullscreen(&paint, &push(77, 0.0));
            let pass = frame.raster("read").color(0, out).sampled(0, image, sampler);
            let pass = if promised { pass.own_pixel(0) } else { pass };
            match if in_area { pass.area([0, 0], SIZE) } else { pass } {
                pass if as_callback => {
                    pass.allow_render_pass().record(move |commands| commands.fullscreen(read, &()))
                }
                pass => pass.fullscreen(read, &()),
            }
            [frame.read_image(out)]
        });
        assert_eq!(outcome.flat::<u32>(0), 77);
        let declaration = &outcome.plan.declaration;
        let known = declaration.uses(declaration.passes().nth(1).unwrap())[1].own_pixel;
        assert_eq!(
            !promoted(&outcome).is_empty(),
            matches!(known, OwnPixel::Proven | OwnPixel::Promised) && can_merge(&gpu)
        );
        (known, outcome.plan)
    };
    assert_eq!(run(Sampler::NEAREST, false, false, false).0, OwnPixel::Proven);
    assert_eq!(run(Sampler::NEAREST, true, false, false).0, OwnPixel::Doubted(Doubt::Coordinate));
    assert_eq!(run(Sampler::NEAREST, false, false, true).0, OwnPixel::Unknown);
    assert_eq!(run(Sampler::LINEAR, false, true, false).0, OwnPixel::Promised);
    assert_eq!(run(Sampler::LINEAR, false, true, true).0, OwnPixel::Promised);
    let (known, plan) = run(Sampler::LINEAR, false, false, false);
    assert_eq!(known, OwnPixel::Doubted(Doubt::Filter));
    let split = plan.scopes().nth(1).unwrap().merge_break.unwrap();
    // Where nothing can merge, a promise would not help.
    assert_eq!(plan.break_cause(&split).contains("not one nearest filter"), can_merge(&gpu));
    assert_eq!(plan.break_remedy(&split).contains("`own_pixel`"), can_merge(&gpu));
    assert_eq!(split.bytes, 4 * 64);
    let promised = run(Sampler::LINEAR, false, true, false).1;
    assert_eq!(plan.advice()[0].saved_bytes, plan.traffic().total() - promised.traffic().total());
}

/// What the engine knows of the first sampled image.
fn verdict(outcome: &Outcome) -> OwnPixel {
    let declaration = &outcome.plan.declaration;
    let uses = declaration.passes().flat_map(|pass| declaration.uses(pass));
    uses.map(|used| used.own_pixel).find(|own| *own != OwnPixel::Unknown).unwrap()
}

#[test]
fn derivatives_merge_only_where_no_quad_reaches_past_the_edge() {
    let gpu = Gpu::new();
    let paint = integers(&[(0, "3 * x")]).on(&gpu);
    let image = "layout(binding = 0) uniform usampler2D image;";
    let slope = reading(&gpu, image, "dFdxFine(float(texture(image, uv).x))");
    for (size, expected) in
        [([8, 6], OwnPixel::Proven), ([5, 6], OwnPixel::Doubted(Doubt::Derivatives))]
    {
        let outcome = gpu.run_every_way(|frame| {
            let [image, out] =
                ["image", "out"].map(|name| frame.image(name, ImageDesc::new(UINT.format, size)));
            frame.raster("paint").color(0, image).fullscreen(&paint, &push(0, 0.0));
            let pass = frame.raster("slope").color(0, out).sampled(0, image, Sampler::NEAREST);
            pass.fullscreen(&slope, &());
            [frame.read_image(out)]
        });
        // Past the edge, the sampler repeats the last texel.
        assert_eq!(
            outcome.texels::<u32>(0),
            picture(size, |x, _| if x | 1 < size[0] { 3 } else { 0 })
        );
        assert_eq!(verdict(&outcome), expected);
    }
}

#[test]
fn other_samples_are_read_locally_only_by_a_fragment_that_covers_its_pixel() {
    let gpu = Gpu::new();
    let paint = cover("layout(location = 0) out vec4 color; void main() { color = vec4(20 << gl_SampleID) / 255; }").on(&gpu);
    for (sample, expected, value) in [
        ("gl_SampleID", OwnPixel::Proven, 75),
        ("2", OwnPixel::Proven, 80),
        ("gl_SampleID & 2", OwnPixel::Doubted(Doubt::Samples), 50),
    ] {
        let shader = glsl::fragment(&format!(
            "layout(binding = 0) uniform sampler2DMS image; layout(location = 0) out vec4 color;
            void main() {{ color = texelFetch(image, ivec2(gl_FragCoord), {sample}); }}"
        ));
        let read = RasterPipelineDesc::fullscreen("read", &shader).on(&gpu);
        let outcome = gpu.run_every_way(|frame| {
            let [image, out] = ["image", "out"].map(|name| frame.image(name, RGBA.with_samples(4)));
            let flat = frame.image("flat", RGBA);
            frame.raster("paint").color(0, image).fullscreen(&paint, &push(0, 0.0));
            let pass = frame.raster("read").color(0, out).resolve(out, flat);
            pass.sampled(0, image, Sampler::NEAREST).fullscreen(&read, &());
            [frame.read_image(flat)]
        });
        assert_eq!((verdict(&outcome), outcome.flat::<[u8; 4]>(0)), (expected, [value; 4]));
        assert_eq!(
            promoted(&outcome).len(),
            usize::from(expected == OwnPixel::Proven && can_merge(&gpu))
        );
    }
}

#[test]
fn a_read_by_another_stage_at_a_users_uv_or_beside_a_bind_group_is_doubted() {
    let gpu = Gpu::new();
    let paint = integers(&[(0, "x + 10 * y")]).on(&gpu);
    let hundreds = gpu.create_texture("hundreds", UINT, &picture(SIZE, |_, _| 100u32)).unwrap();
    let group = gpu.bind_group("group").sampled(0, &hundreds, Sampler::NEAREST).build().unwrap();
    let image = "layout(binding = 0) uniform usampler2D image;";
    let drawing = |uv: &str, texel: &str| {
        let vertex = glsl::vertex(&format!(
            "{image} layout(location = 0) out vec2 uv;
            void main() {{ vec2 at = vec2(gl_VertexIndex == 1, gl_VertexIndex == 2) * 2; uv = {uv}; gl_Position = vec4(2 * at - 1, 0, 1); }}"
        ));
        let fragment = glsl::fragment(&format!(
            "{image} layout(set = 1, binding = 0) uniform usampler2D other;
            layout(location = 0) in vec2 uv; layout(location = 0) out uint value;
            uint load(usampler2D from) {{ return texelFetch(from, ivec2(gl_FragCoord), 0).x; }}
            void main() {{ value = {texel}; }}"
        ));
        RasterPipelineDesc::new("read", &vertex, &fragment).on(&gpu)
    };
    type Texel = fn(u32, u32) -> u32;
    let cases: [(_, _, Texel); 3] = [
        (drawing("at.yx", "texture(image, uv).x"), Doubt::Coordinate, |x, y| y + 10 * x),
        (
            drawing("vec2(texelFetch(image, ivec2(7), 0).x + 0.5)", "load(image) + uint(uv.x)"),
            Doubt::Stage,
            |x, y| x + 10 * y + 77,
        ),
        (drawing("at", "load(image) + load(other)"), Doubt::Operation, |x, y| x + 10 * y + 100),
    ];
    for (read, doubt, texel) in cases {
        let mut list = DrawList::default();
        list.push(&Draw::new(&read, 0..3).group(1, &group));
        let outcome = read_by_list(&gpu, &paint, &list);
        assert_eq!(
            (verdict(&outcome), outcome.texels(0)),
            (OwnPixel::Doubted(doubt), picture(SIZE, texel))
        );
    }
}

#[test]
fn images_that_share_a_function_stay_sampled_if_one_is_from_outside_the_scope() {
    let gpu = Gpu::new();
    let paint = integers(&[(0, "x + 10 * y")]).on(&gpu);
    let hundreds = gpu.create_texture("hundreds", UINT, &picture(SIZE, |_, _| 100u32)).unwrap();
    let read = reading(
        &gpu,
        "layout(binding = 0) uniform usampler2D a; layout(binding = 1) uniform usampler2D b;
        uint load(usampler2D from) { return texelFetch(from, ivec2(gl_FragCoord), 0).x; }",
        "load(a) + load(b)",
    );
    let outcome = gpu.run_every_way(|frame| {
        let [image, out] = ["image", "out"].map(|name| frame.image(name, UINT));
        let hundreds = frame.import_texture("hundreds", &hundreds);
        frame.raster("paint").color(0, image).fullscreen(&paint, &push(0, 0.0));
        let pass = frame.raster("read").color(0, out).sampled(0, image, Sampler::NEAREST);
        pass.sampled(1, hundreds, Sampler::NEAREST).fullscreen(&read, &());
        [frame.read_image(out)]
    });
    assert_eq!(outcome.texels::<u32>(0), picture(SIZE, |x, y| x + 10 * y + 100));
    assert!(promoted(&outcome).is_empty());
}

#[cfg(feature = "wgsl")]
#[test]
fn wgsl_that_is_merged_draws_what_it_says() {
    let gpu = Gpu::new();
    let paint = integers(&[(0, "x + 10 * y")]).on(&gpu);
    let shader = framefuse::Shader::from_wgsl(
        "@group(0) @binding(0) var image: texture_2d<u32>;
        @fragment fn main(@builtin(position) at: vec4f) -> @location(0) u32 {
            return textureLoad(image, vec2i(at.xy), 0).x + 100u * textureDimensions(image).y;
        }",
    );
    let read = RasterPipelineDesc::fullscreen("read", &shader.unwrap()).on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let [image, out] = ["image", "out"].map(|name| frame.image(name, UINT));
        frame.raster("paint").color(0, image).fullscreen(&paint, &push(0, 0.0));
        frame
            .raster("read")
            .color(0, out)
            .sampled(0, image, Sampler::NEAREST)
            .fullscreen(&read, &());
        [frame.read_image(out)]
    });
    assert_eq!(outcome.texels::<u32>(0), picture(SIZE, |x, y| x + 10 * y + 800));
    assert_eq!(promoted(&outcome).len(), usize::from(can_merge(&gpu)));
}

#[test]
fn it_can_be_switched_off_and_a_steady_frame_builds_nothing() {
    let gpu = Gpu::new();
    let paint = integers(&[(0, "7u")]).on(&gpu);
    let read = reading(
        &gpu,
        "layout(binding = 0) uniform usampler2D image;",
        "texelFetch(image, at, 0).x + 1",
    );
    for is_on in [true, false] {
        let mut options = RendererOptions::default();
        options.compile.merge_sampled = is_on;
        let mut renderer = Renderer::with_options(&gpu, options);
        for is_first in [true, false] {
            let outcome = gpu.run(&mut renderer, |frame| {
                let [a, b, c] = ["a", "b", "c"].map(|name| frame.image(name, UINT));
                frame.raster("paint").color(0, a).fullscreen(&paint, &push(0, 0.0));
                frame
                    .raster("b")
                    .color(0, b)
                    .sampled(0, a, Sampler::NEAREST)
                    .fullscreen(&read, &());
                frame
                    .raster("c")
                    .color(0, c)
                    .sampled(0, b, Sampler::NEAREST)
                    .fullscreen(&read, &());
                [frame.read_image(c)]
            });
            assert_eq!((outcome.flat::<u32>(0), outcome.stats.compiled), (9, is_first));
            assert!(is_first || outcome.stats.pipelines_built == 0);
            assert_eq!(outcome.plan.scopes().count(), if is_on && can_merge(&gpu) { 1 } else { 3 });
        }
    }
}

/// Each pass adds up two earlier images, read at its own pixel or just beside it.
#[test]
fn random_frames_of_proofs_and_near_misses_match_the_cpu() {
    type Place = fn(u32, u32) -> [u32; 2];
    let reads: [(&str, Place); 6] = [
        ("texelFetch(#, at, 0)", |x, y| [x, y]),
        ("texture(#, uv)", |x, y| [x, y]),
        ("texelFetch(#, min(at, textureSize(#, 0) - 1), 0)", |x, y| [x, y]),
        ("texelFetch(#, min(at, textureSize(#, 0) - 2), 0)", |x, y| [x.min(6), y.min(6)]),
        ("texture(#, uv.yx)", |x, y| [y, x]),
        ("texelFetch(#, at.y > 6 ? at.yx : at, 0)", |x, y| if y > 6 { [y, x] } else { [x, y] }),
    ];
    let gpu = Gpu::new();
    let paint = integers(&[(0, "value * x + 10 * y")]).on(&gpu);
    let images =
        "layout(binding = 0) uniform usampler2D a; layout(binding = 1) uniform usampler2D b;";
    let kinds = [[0, 1], [2, 0], [1, 2], [0, 3], [4, 0], [2, 5]];
    let pipelines = kinds.map(|[a, b]| {
        reading(
            &gpu,
            images,
            &format!("3 * {}.x + {}.x", reads[a].0.replace('#', "a"), reads[b].0.replace('#', "b")),
        )
    });
    let (mut renderer, mut promotions) = (Renderer::new(&gpu), 0);
    for seed in 0..40u64 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let passes = Vec::from_iter(
            (2..rng.usize(3..8))
                .map(|made| (rng.usize(..kinds.len()), [made - 1, rng.usize(..made)])),
        );
        let mut expected = [1, 2].map(|value| picture(SIZE, |x, y| value * x + 10 * y)).to_vec();
        for &(kind, sources) in &passes {
            let texel = |side: usize, x, y| {
                let [x, y] = reads[kinds[kind][side]].1(x, y);
                expected[sources[side]][(8 * y + x) as usize]
            };
            expected.push(picture(SIZE, |x, y| 3 * texel(0, x, y) + texel(1, x, y)));
        }
        let outcome = gpu.run(&mut renderer, |frame| {
            // Some are a later mip or layer of a larger image.
            let all = Vec::from_iter((seed..).zip(&expected).map(|(turn, _)| match turn % 5 {
                0 => frame.image("mips", ImageDesc::new(UINT.format, [17, 16]).with_mips(2)).mip(1),
                1 => frame.image("layers", UINT.with_layers(3)).layer(2),
                _ => frame.image("image", UINT).into(),
            }));
            (1..).zip(&all[..2]).for_each(|(value, &image)| {
                frame.raster("paint").color(0, image).fullscreen(&paint, &push(value, 0.0))
            });
            for (&(kind, [a, b]), &target) in passes.iter().zip(&all[2..]) {
                let pass = frame.raster("add").sampled(0, all[a], Sampler::NEAREST).sampled(
                    1,
                    all[b],
                    Sampler::NEAREST,
                );
                pass.color(0, target).fullscreen(&pipelines[kind], &());
            }
            [frame.read_image(all[all.len() - 1])]
        });
        assert_eq!(
            outcome.texels::<u32>(0),
            expected[expected.len() - 1],
            "seed {seed}\n{}",
            outcome.plan
        );
        promotions += promoted(&outcome).len();
    }
    assert_eq!(promotions >= 20, can_merge(&gpu), "{promotions}");
}

#[test]
fn a_callback_is_advised_to_allow_a_render_pass_and_its_line_is_no_part_of_the_plan() {
    let gpu = Gpu::without(Feature::LocalRead);
    let mut renderer = Renderer::new(&gpu);
    let mut run = |allows: bool, file: Option<&str>| {
        let mut frame = renderer.begin_frame().unwrap();
        let [image, out] = ["image", "out"].map(|name| frame.image(name, RGBA));
        file.into_iter().for_each(|file| frame.set_source(file, 1));
        let line = line!() + 1;
        frame.raster("paint").color(0, image).clear(image, [0.0; 4]);
        let read = frame.raster("read").color(0, out).input(0, image);
        if allows { read.allow_render_pass() } else { read }.record(|_| Ok(()));
        let _keeps_the_passes = frame.read_image(out);
        frame.submit().unwrap();
        let (plan, compiled) = (renderer.plan().unwrap().clone(), renderer.stats().compiled);
        let sources = plan.declaration.passes().map(|pass| plan.declaration.pass_source(pass));
        assert!(sources.eq([0, 1, 3].map(|below| Some((file!(), line + below)))));
        (plan, compiled)
    };
    let ((before, _), (after, _)) = (run(false, None), run(true, None));
    assert!(!run(true, Some("elsewhere.lua")).1);
    let advice = &before.advice()[0];
    let remedy = Remedy::AllowRenderPass(advice.merge_break.pass);
    assert_eq!(advice.remedies, Vec::from_iter((after.scopes().count() == 1).then_some(remedy)));
    assert_eq!(advice.remedies.is_empty(), !gpu.has(Feature::Subpasses));
    assert_eq!(advice.saved_bytes, before.traffic().total() - after.traffic().total());
}
