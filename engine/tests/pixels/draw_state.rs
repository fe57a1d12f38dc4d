//! State that differs from draw to draw under one pipeline.

use framefuse::vk::{self, BlendFactor, BlendOp, CompareOp, PrimitiveTopology, StencilOp};
use framefuse::{Blend, Draw, DrawList, DrawOrder, ImageDesc, RasterPipelineDesc, Renderer};
use framefuse_testkit::{Gpu, glsl};

use crate::kit::*;

fn column(x: u32) -> vk::Rect2D {
    rectangle([x, 0], [1, 8])
}

/// A draw for each column but the last two, which get one with no state of its own.
fn columns<'a>(draw: Draw<'a>, change: impl Fn(Draw<'a>, u32) -> Draw<'a>) -> DrawList {
    let mut list = DrawList::new(DrawOrder::Kept);
    (0..6).for_each(|x| list.push(&change(draw, x).scissor(column(x))));
    list.push(&draw.scissor(rectangle([6, 0], [2, 8])));
    list
}

#[test]
fn each_draw_has_its_own_stencil_reference_and_depth_bias() {
    let gpu = Gpu::new();
    let replace = vk::StencilOpState {
        pass_op: StencilOp::REPLACE,
        compare_op: CompareOp::ALWAYS,
        write_mask: 255,
        reference: 77,
        ..Default::default()
    };
    let mark = depth_only().stencil(replace, replace).on(&gpu);
    let offset = depth_only().depth(CompareOp::ALWAYS).depth_bias(1024.0, 0.0).on(&gpu);
    let constants = push(0, 0.5);
    let marks =
        columns(Draw::new(&mark, 0..3).push(&constants), |draw, x| draw.stencil_reference(x + 1));
    let offsets = columns(Draw::new(&offset, 0..3).push(&constants), |draw, x| {
        draw.depth_bias(x as f32 * 1024.0, 0.0)
    });
    let outcome = gpu.run_every_way(|frame| {
        let (stencil, depth) = (frame.image("stencil", DEPTH_STENCIL), frame.image("depth", DEPTH));
        frame.raster("mark").depth(stencil).clear(stencil, 0.0).draws(&marks);
        frame.raster("offset").depth(depth).clear(depth, 0.0).draws(&offsets);
        [frame.read_image(stencil.stencil()), frame.read_image(depth)]
    });
    assert_eq!(outcome.bytes[0], picture(SIZE, |x, _| if x < 6 { x as u8 + 1 } else { 77 }));
    // Drivers choose the unit of the bias.
    let depths = outcome.texels::<f32>(1);
    let unit = depths[7] - 0.5;
    assert!(unit > 0.0);
    assert_eq!(depths, picture(SIZE, |x, _| 0.5 + unit * if x < 6 { x as f32 } else { 1.0 }));
}

#[test]
fn each_draw_has_its_own_blend_constants() {
    let gpu = Gpu::new();
    let tint = Blend::new(BlendFactor::CONSTANT_COLOR, BlendOp::ADD, BlendFactor::ZERO);
    let (tint, white) = (colors(&[0]).blend(0, tint).on(&gpu), push(u32::MAX, 0.0));
    let bits = |x: u32| [1, 2, 4, 8].map(|bit| ((x + 1) & bit != 0) as u8);
    let list = columns(Draw::new(&tint, 0..3).push(&white), |draw, x| {
        draw.blend_constants(bits(x).map(f32::from))
    });
    let outcome = gpu.run_every_way(|frame| {
        let image = frame.image("image", RGBA);
        frame.raster("tint").color(0, image).clear(image, [0.5; 4]).draws(&list);
        [frame.read_image(image)]
    });
    let expected = picture(SIZE, |x, _| if x < 6 { bits(x).map(|bit| 255 * bit) } else { [0; 4] });
    assert_eq!(outcome.texels::<[u8; 4]>(0), expected);
}

#[test]
fn each_draw_has_its_own_viewport_and_uniform_offset() {
    let gpu = Gpu::new();
    let paint = cover(
        "layout(binding = 0) uniform Object { uint color; }; layout(location = 0) out uint value;
        void main() { value = color; }",
    );
    let (paint, constants) = (paint.dynamic_uniform(0).on(&gpu), push(0, 0.0));
    let stride = gpu.capabilities().uniform_alignment;
    let words = Vec::from_iter((0..5 * stride / 4).map(|word| 100 + 4 * word / stride));
    let draw = Draw::new(&paint, 0..3).push(&constants);
    let mut list = DrawList::new(DrawOrder::Kept);
    for quarter in 0..4 {
        let [x, y] = [quarter % 2, quarter / 2].map(|half| 4.0 * half as f32);
        let viewport =
            vk::Viewport { x, y, width: 4.0, height: 4.0, min_depth: 0.0, max_depth: 1.0 };
        list.push(&draw.viewport(viewport).uniform_offset((quarter + 1) * stride));
    }
    list.push(&draw.scissor(column(0)));
    let outcome = gpu.run_every_way(|frame| {
        let (image, objects) = (frame.image("image", UINT), frame.upload("objects", &words));
        frame.raster("paint").color(0, image).uniform(0, objects).draws(&list);
        [frame.read_image(image)]
    });
    assert_eq!(
        outcome.texels::<u32>(0),
        picture(SIZE, |x, y| if x == 0 { 100 } else { 101 + x / 4 + y / 4 * 2 })
    );

    for offset in [5 * stride, stride + 1] {
        let past = gpu.try_run(&mut Renderer::new(&gpu), |frame| {
            let (image, objects) = (frame.image("image", UINT), frame.upload("objects", &words));
            let pass = frame.raster("paint").color(0, image).uniform(0, objects);
            pass.record(move |commands| commands.draw(&draw.uniform_offset(offset)));
            [frame.read_image(image)]
        });
        assert_eq!(past.unwrap_err().pass(), Some("paint"));
    }
}

#[test]
fn an_index_with_every_bit_set_restarts_a_strip() {
    let gpu = Gpu::new();
    let vertex = glsl::vertex(
        "void main() { gl_Position = vec4(gl_VertexIndex / 2 * 0.5 - 1, gl_VertexIndex % 2 * 2 - 1, 0, 1); }",
    );
    let fragment = glsl::fragment("layout(location = 0) out uint one; void main() { one = 1; }");
    let strips = RasterPipelineDesc::new("strips", &vertex, &fragment)
        .topology(PrimitiveTopology::TRIANGLE_STRIP);
    let strips = strips.primitive_restart().on(&gpu);
    let indices = gpu.create_static_buffer("indices", &[0, 1, 2, 3, u16::MAX, 6, 7, 8, 9]).unwrap();
    let outcome = gpu.run_every_way(|frame| {
        let image = frame.image("image", ImageDesc::new(UINT.format, [4, 1]));
        let draw = Draw::new(&strips, 0..9).index_buffer(&indices, 0, vk::IndexType::UINT16);
        let pass = frame.raster("strips").color(0, image).clear(image, [0u32; 4]);
        pass.record(move |commands| commands.draw(&draw));
        [frame.read_image(image)]
    });
    assert_eq!(outcome.texels::<u32>(0), [1, 0, 0, 1]);
}
