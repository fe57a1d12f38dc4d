//! Whatever one thing changes in a declaration, the plan cache gives what a new renderer would.

use framefuse::vk::{self, Format, SamplerAddressMode as Wrap};
use framefuse::{
    Buffer, ComputePipeline, ComputePipelineDesc, Image, ImageDesc, RasterPipeline, Readback,
    Renderer, Sampler, State,
};
use framefuse_testkit::{Gpu, Outcome, TestFrame, glsl};

use crate::kit::*;

/// What a change must show in, besides being right.
#[derive(Clone, Copy, Debug, PartialEq)]
enum ShowsIn {
    /// Another plan and other bytes.
    Both,
    Plan,
    /// Other bytes, from the cached plan.
    Bytes,
}

const CHANGES: &[(&str, ShowsIn)] = &[
    ("mip", ShowsIn::Both),
    ("mip count", ShowsIn::Both),
    ("layer", ShowsIn::Both),
    ("layer count", ShowsIn::Both),
    ("aspect", ShowsIn::Both),
    ("resource", ShowsIn::Both),
    ("sampler", ShowsIn::Both),
    ("bare sampler", ShowsIn::Both),
    ("bare sampler's binding", ShowsIn::Both),
    ("binding", ShowsIn::Both),
    ("location", ShowsIn::Both),
    ("input index", ShowsIn::Both),
    ("format", ShowsIn::Both),
    ("extent", ShowsIn::Both),
    ("area's size", ShowsIn::Bytes),
    ("area's place", ShowsIn::Bytes),
    ("clear", ShowsIn::Both),
    ("views", ShowsIn::Both),
    ("filter", ShowsIn::Both),
    ("buffer size", ShowsIn::Both),
    ("one more pass", ShowsIn::Both),
    ("image's mips", ShowsIn::Plan),
    ("image's layers", ShowsIn::Plan),
    ("image's kind", ShowsIn::Plan),
    ("samples", ShowsIn::Plan),
    ("access", ShowsIn::Plan),
    ("overwrite", ShowsIn::Plan),
    ("stages", ShowsIn::Plan),
    ("side effects", ShowsIn::Plan),
    ("queue", ShowsIn::Plan),
    ("export", ShowsIn::Plan),
    ("import's state", ShowsIn::Plan),
    ("pass's name", ShowsIn::Plan),
    ("resource's name", ShowsIn::Plan),
    ("clear value", ShowsIn::Bytes),
    ("fill value", ShowsIn::Bytes),
    ("copy offset", ShowsIn::Bytes),
    ("upload's bytes", ShowsIn::Bytes),
    ("upload's place", ShowsIn::Bytes),
    ("imported image", ShowsIn::Bytes),
    ("imported buffer", ShowsIn::Bytes),
    ("pipeline", ShowsIn::Bytes),
    ("push constants", ShowsIn::Bytes),
];

struct Scene {
    paint: RasterPipeline,
    combine: [RasterPipeline; 2],
    gather: ComputePipeline,
    /// The third holds what the first does, in another state.
    images: [Image; 3],
    buffers: [Buffer; 2],
    exported: Image,
}

impl Scene {
    fn new(gpu: &Gpu) -> Self {
        let gather = glsl::compute(
            "layout(binding = 0) uniform usampler2DArray part;
             layout(binding = 1) uniform usampler2D first; layout(binding = 2) uniform usampler2D second;
             layout(binding = 3) uniform utexture2D apart;
             layout(binding = 4) uniform sampler one; layout(binding = 5) uniform sampler other;
             layout(binding = 6) uniform Upload { uint uploaded; };
             layout(binding = 7) readonly buffer Import { uint imported; };
             layout(binding = 8) writeonly buffer Out { uint all[]; };
             void main() {
                 vec2 outside = vec2(1.3, 0.5);
                 all[0] = texelFetch(part, ivec3(0), 0).x;
                 all[1] = textureQueryLevels(part) * 10 + textureSize(part, 0).z;
                 all[2] = textureLod(first, outside, 0).x;
                 all[3] = textureLod(second, outside, 0).x;
                 all[4] = textureLod(usampler2D(apart, one), outside, 0).x;
                 all[5] = textureLod(usampler2D(apart, other), outside, 0).x;
                 all[6] = uploaded * 100 + imported;
             }",
        );
        let image = || gpu.create_image("import", UINT).unwrap();
        let scene = Self {
            paint: integers(&[(0, "x + value"), (1, "y + 50")]).on(gpu),
            combine: ["in0 * 100 + in1", "in0 + in1"].map(|sum| integers(&[(0, sum)]).on(gpu)),
            gather: gpu
                .create_compute_pipeline(ComputePipelineDesc::new("gather", &gather))
                .unwrap(),
            images: [image(), image(), image()],
            buffers: [(); 2].map(|()| gpu.create_buffer("import", 4).unwrap()),
            exported: image(),
        };
        let sampled = State::new(
            State::SAMPLED.layout,
            vk::PipelineStageFlags2::COMPUTE_SHADER,
            State::SAMPLED.access,
        );
        let stored = State::new(
            vk::ImageLayout::GENERAL,
            sampled.stages,
            vk::AccessFlags2::SHADER_STORAGE_READ,
        );
        gpu.run(&mut Renderer::new(gpu), |frame| {
            for (image, (value, end)) in scene.images.iter().zip([
                (1u32, sampled),
                (2, sampled),
                (1, State::TRANSFER_SOURCE),
            ]) {
                let image = frame.import_image("import", image);
                frame.transfer("fill").clear_image(image, [value; 4]);
                frame.export(image, end);
            }
            for (value, buffer) in (3..).zip(&scene.buffers) {
                let buffer = frame.import_buffer("import", buffer);
                frame.transfer("fill").fill_buffer(buffer, value);
                frame.export(buffer, stored);
            }
            let exported = frame.import_image("exported", &scene.exported);
            frame.transfer("fill").clear_image(exported, [0u32; 4]);
            frame.export(exported, State::SAMPLED);
            []
        });
        scene
    }

    /// The frame, with one thing changed unless `change` is empty.
    fn declare<'a>(&'a self, frame: &mut TestFrame<'a, '_>, change: &str) -> Vec<Readback> {
        let is = |name: &str| {
            assert!(CHANGES.iter().any(|known| known.0 == name), "{name} is never tried");
            change == name
        };
        let n = |name| u32::from(is(name));

        let [a, b] = ["a", if is("resource's name") { "c" } else { "b" }]
            .map(|name| frame.image(name, UINT));
        let paint = frame.raster(if is("pass's name") { "plant" } else { "paint" });
        let paint = paint.color(n("location"), a).color(1 - n("location"), b);
        if is("overwrite") { paint.overwrite(a) } else { paint }
            .fullscreen(&self.paint, &push(n("push constants"), 0.0));
        let sum = frame.image(
            "sum",
            ImageDesc::new(if is("format") { Format::R16_UINT } else { UINT.format }, SIZE),
        );
        frame.transfer("background").clear_image(sum, [7 + n("clear value"); 4]);
        let combine =
            frame.raster("combine").input(n("input index"), a).input(1 - n("input index"), b);
        let combine = combine.color(0, sum).area([n("area's place"), 0], [4 + n("area's size"), 8]);
        combine.fullscreen(&self.combine[n("pipeline") as usize], &push(0, 0.0));
        let over = frame.raster("over").color(0, sum).area([0, 0], [1, 1]);
        _ = if is("clear") { over.clear(sum, [9u32; 4]) } else { over };
        if is("one more pass") {
            frame.transfer("again").clear_image(sum, [3u32; 4]);
        }

        let array = if is("image's kind") { ImageDesc::cube(UINT.format, 8) } else { UINT };
        let array = frame.image(
            "array",
            array.with_mips(2 + n("image's mips")).with_layers(6 + n("image's layers")),
        );
        for (mip, layer) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            frame.transfer("mark").clear_image(array.mip(mip).layer(layer), [mip * 10 + layer; 4]);
        }
        let part = array.mips(n("mip")..n("mip") + 1 + n("mip count"));
        let part = part.layers(n("layer")..n("layer") + 1 + n("layer count"));
        let wrap = |repeats| {
            Sampler::NEAREST.wrap(if repeats { Wrap::REPEAT } else { Wrap::CLAMP_TO_EDGE })
        };
        let image = &self.images[(n("imported image") + 2 * n("import's state")) as usize];
        let (start, image) = (image.state(), frame.import_image("import", image));
        frame.export(image, start);
        let buffer = &self.buffers[n("imported buffer") as usize];
        let (start, buffer) = (buffer.state(), frame.import_buffer("import", buffer));
        frame.export(buffer, start);
        frame.upload("padding", &vec![0u32; 1 + 4096 * n("upload's place") as usize]);
        let upload = frame.upload("upload", &[5 + n("upload's bytes") + 2 * n("upload's place")]);
        let gathered = frame.buffer("gathered", 32 + 4 * u64::from(n("buffer size")));
        frame.transfer("fill").fill_buffer(gathered, n("fill value"));
        let gather = (frame.compute("gather").sampled(0, part, Sampler::NEAREST))
            .sampled(1 + n("binding"), a, wrap(is("sampler")))
            .sampled(2 - n("binding"), image, Sampler::NEAREST)
            .sampled(3, if is("resource") { b } else { a }, Sampler::NEAREST)
            .sampler(4 + n("bare sampler's binding"), wrap(is("bare sampler")))
            .sampler(5 - n("bare sampler's binding"), wrap(true))
            .uniform(6, upload)
            .storage_read(7, buffer);
        let gather = if is("access") {
            gather.storage_read_write(8, gathered)
        } else {
            gather.storage_write(8, gathered)
        };
        let gather =
            if is("stages") { gather.stages(0, vk::ShaderStageFlags::COMPUTE) } else { gather };
        if is("queue") { gather.asynchronous() } else { gather }.dispatch(
            &self.gather,
            [1; 3],
            &(),
        );
        let word = frame.buffer("word", 4);
        frame.transfer("pick").copy_buffer_range(
            gathered,
            4 * u64::from(n("copy offset")),
            word,
            0,
            4,
        );

        let depth = frame.image("depth", DEPTH_STENCIL);
        frame.raster("depth").depth(depth).clear(depth, (0.5, 3));
        let layered = frame
            .image("layered", ImageDesc::new(UINT.format, [4 + n("extent"), 4]).with_layers(2));
        frame.transfer("zero").clear_image(layered, [0u32; 4]);
        frame.raster("views").color(0, layered).views(1 + 2 * n("views")).clear(layered, [1u32; 4]);
        let (narrow, wide) =
            (frame.image("narrow", ImageDesc::new(RGBA.format, [2, 1])), frame.image("wide", RGBA));
        let texels = frame.upload("texels", &[0u32, u32::MAX]);
        frame.transfer("texels").copy_buffer_to_image(texels, narrow);
        frame.transfer("blit").blit(
            narrow,
            wide,
            if is("filter") { vk::Filter::LINEAR } else { vk::Filter::NEAREST },
        );
        let unread = frame.image("unread", RGBA.with_samples(1 + 3 * n("samples")));
        let unread = frame.raster("unread").color(0, unread);
        _ = if is("side effects") { unread.side_effects() } else { unread };
        let exported = frame.import_image("exported", &self.exported);
        if is("export") {
            frame.export(exported, State::SAMPLED);
        }

        let depth = if is("aspect") { depth.stencil() } else { depth.depth() };
        let images =
            [sum.into(), depth, layered.into(), wide.into()].map(|image| frame.read_image(image));
        images.into_iter().chain([gathered, word].map(|buffer| frame.read_buffer(buffer))).collect()
    }
}

#[test]
fn a_change_to_any_one_thing_gives_the_plan_and_the_bytes_of_a_new_renderer() {
    let gpu = Gpu::new();
    let (scene, mut cached) = (Scene::new(&gpu), Renderer::new(&gpu));
    let run =
        |renderer: &mut Renderer, change| gpu.run(renderer, |frame| scene.declare(frame, change));
    // As text, so that a fault in the plan's own comparison cannot hide itself.
    let plan = |outcome: &Outcome| format!("{:?}", outcome.plan);
    let base = run(&mut cached, "");
    for &(change, shows) in CHANGES {
        let (changed, fresh) = (run(&mut cached, change), run(&mut Renderer::new(&gpu), change));
        assert!(plan(&changed) == plan(&fresh), "{change}: another plan");
        assert_eq!(changed.bytes, fresh.bytes, "{change}");
        let expected = (shows != ShowsIn::Bytes, shows != ShowsIn::Plan);
        assert_eq!((changed.stats.compiled, changed.bytes != base.bytes), expected, "{change}");

        // Twice, so that each frame in flight has its descriptors changed back.
        for again in [(); 2].map(|()| run(&mut cached, "")) {
            assert!(!again.stats.compiled && again.bytes == base.bytes, "after {change}");
        }
    }
}
