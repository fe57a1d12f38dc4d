//! Uploads, bind groups, vertex data, read-back and frames in flight.

use framefuse::vk::{self, Format};
use framefuse::{Draw, ImageDesc, Problem, RasterPipelineDesc, Renderer, Sampler};
use framefuse_testkit::{Gpu, glsl};

use crate::kit::*;

#[test]
fn the_graphs_set_and_a_bind_group_sit_side_by_side() {
    let gpu = Gpu::new();
    let texels = picture(SIZE, |x, y| x * 10 + y);
    let texture = gpu.create_texture("texture", UINT, &texels).unwrap();
    let constants = gpu.create_static_buffer("constants", &[7000u32, 0, 0, 0]).unwrap();
    let group =
        gpu.bind_group("group").sampled(0, &texture, Sampler::NEAREST).uniform(1, &constants);
    let group = group.build().unwrap();
    let sum = cover(
        "layout(set = 0, binding = 3) uniform PerFrame { uint per_frame; };
         layout(set = 0, binding = 5) readonly buffer Rows { uint rows[]; };
         layout(set = 1, binding = 0) uniform usampler2D image;
         layout(set = 1, binding = 1) uniform Constants { uint constant; };
         layout(location = 0) out uint sum;
         void main() {
             ivec2 at = ivec2(gl_FragCoord.xy);
             sum = texelFetch(image, at, 0).x + constant + per_frame + rows[at.y];
         }",
    )
    .on(&gpu);

    let outcome = gpu.run_every_way(|frame| {
        let out = frame.image("out", UINT);
        let per_frame = frame.upload("per frame", &[80_000u32]);
        let rows = frame.upload("rows", &[0u32, 100, 200, 300, 400, 500, 600, 700]);
        (frame.raster("sum").color(0, out).uniform(3, per_frame).storage_read(5, rows)).record(
            |commands| commands.draw(&Draw::new(&sum, 0..3).group(1, &group).push(&push(0, 0.0))),
        );
        [frame.read_image(out)]
    });
    assert_eq!(outcome.texels::<u32>(0), picture(SIZE, |x, y| 87_000 + y * 100 + x * 10 + y));
}

#[test]
fn indexed_and_instanced_draws_read_their_buffers() {
    let gpu = Gpu::new();
    let vertex = glsl::vertex(
        "layout(location = 0) in vec2 corner; layout(location = 1) in uint column;
         layout(location = 0) flat out uint shade;
         void main() { shade = column + 1; gl_Position = vec4((corner.x + column) / 4 - 1, corner.y, 0, 1); }",
    );
    let fragment = glsl::fragment(
        "layout(location = 0) flat in uint shade; layout(location = 0) out uint color; void main() { color = shade; }",
    );
    let columns = RasterPipelineDesc::new("columns", &vertex, &fragment)
        .vertex_buffer(0, 8, &[(0, Format::R32G32_SFLOAT, 0)])
        .instance_buffer(1, 4, &[(1, Format::R32_UINT, 0)])
        .on(&gpu);
    let corners = [[9.0f32, 9.0], [0.0, -1.0], [1.0, -1.0], [0.0, 1.0], [1.0, 1.0]];
    let corners = gpu.create_static_buffer("corners", &corners).unwrap();
    let indices = gpu.create_static_buffer("indices", &[0u16, 1, 2, 2, 1, 3]).unwrap();

    let outcome = gpu.run_every_way(|frame| {
        let (out, instances) =
            (frame.image("out", UINT), frame.upload("instances", &[0u32, 2, 5, 7]));
        let draw = Draw::new(&columns, 0..6)
            .vertex_buffer(0, &corners, 0)
            .vertex_buffer(1, instances, 0)
            .index_buffer(&indices, 0, vk::IndexType::UINT16);
        (frame.raster("columns").color(0, out).clear(out, [0u32; 4]))
            .record(move |commands| commands.draw(&draw.base_vertex(1).instances(1..4)));
        [frame.read_image(out)]
    });
    assert_eq!(
        outcome.texels::<u32>(0),
        picture(SIZE, |x, _| [0, 0, 3, 0, 0, 6, 0, 8][x as usize])
    );
}

#[test]
fn a_texture_gets_its_mips_filtered_from_the_first() {
    let gpu = Gpu::new();
    let desc = ImageDesc::new(Format::R8_UNORM, [2, 2]).with_all_mips();
    let texture = gpu.create_texture("texture", desc, &[0u8, 40, 80, 120]).unwrap();
    let smallest = cover(
        "layout(binding = 0) uniform sampler2D image; layout(location = 0) out uint value;
         void main() { value = uint(round(texelFetch(image, ivec2(0), 1).x * 255)); }",
    )
    .on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let (texture, out) = (frame.import_texture("texture", &texture), frame.image("out", UINT));
        (frame.raster("read").sampled(0, texture, Sampler::NEAREST).color(0, out))
            .fullscreen(&smallest, &push(0, 0.0));
        [frame.read_image(out)]
    });
    assert_eq!(outcome.flat::<u32>(0), 60);
}

#[test]
fn frames_in_flight_keep_their_own_uploads_while_their_objects_are_dropped() {
    let gpu = Gpu::new();
    let mut renderer = Renderer::new(&gpu);
    renderer.options_mut().frames_in_flight = 3;
    let add = cover(
        "layout(binding = 0) uniform Upload { uint uploaded; };
         layout(binding = 1) uniform usampler2D image;
         layout(location = 0) out uint sum;
         void main() { sum = uploaded + texelFetch(image, ivec2(0), 0).x; }",
    );

    let mut readbacks = Vec::new();
    for n in 0..12u32 {
        // Both are dropped right after the frame is submitted.
        let pipeline = add.clone().on(&gpu);
        let texture = gpu.create_texture("texture", UINT, &[n * 100; 64]).unwrap();
        let mut frame = renderer.begin_frame().unwrap();
        let (upload, texture) =
            (frame.upload("n", &[n]), frame.import_texture("texture", &texture));
        let out = frame.image("out", UINT);
        (frame
            .raster("add")
            .uniform(0, upload)
            .sampled(1, texture, Sampler::NEAREST)
            .color(0, out))
        .fullscreen(&pipeline, &push(0, 0.0));
        readbacks.push(frame.read_image(out));
        frame.submit().unwrap();
        assert_eq!(renderer.stats().compiled, n == 0);
    }
    drop(renderer);
    for (n, readback) in (0..).zip(&readbacks) {
        assert_eq!(readback.wait().unwrap(), bytemuck::cast_slice::<u32, u8>(&[n * 101; 64]));
        assert!(readback.poll().unwrap().is_some());
    }
}

#[test]
fn a_read_back_of_a_frame_that_was_never_submitted_is_an_error() {
    let gpu = Gpu::new();
    let mut renderer = Renderer::new(&gpu);
    let mut frame = renderer.begin_frame().unwrap();
    let upload = frame.upload("upload", &[1u32]);
    let readback = frame.read_buffer(upload);
    drop(frame);
    assert!(matches!(readback.wait().unwrap_err().problem(), Some(Problem::BrokenRule { .. })));
}

#[test]
fn an_upload_of_another_size_keeps_the_plan() {
    let gpu = Gpu::new();
    let length = cover(
        "layout(binding = 0) readonly buffer Items { uint items[]; }; layout(location = 0) out uint count;
         void main() { count = items.length(); }",
    )
    .on(&gpu);
    let mut renderer = Renderer::new(&gpu);
    for count in [1, 7, 100_000, 3] {
        let outcome = gpu.run(&mut renderer, |frame| {
            let (items, out) =
                (frame.upload("items", &vec![0u32; count]), frame.image("out", UINT));
            frame
                .raster("count")
                .storage_read(0, items)
                .color(0, out)
                .fullscreen(&length, &push(0, 0.0));
            [frame.read_image(out)]
        });
        assert_eq!((outcome.flat::<u32>(0), outcome.stats.compiled), (count as u32, count == 1));
    }
}
