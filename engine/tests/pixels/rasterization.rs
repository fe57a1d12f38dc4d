//! Fixed state that decides which pixels a triangle reaches.

use framefuse::vk::{self, CompareOp};
use framefuse::{RasterPipeline, RasterPipelineDesc};
use framefuse_testkit::{Gpu, glsl};

use crate::kit::*;

#[test]
fn a_triangle_past_the_far_plane_is_clipped_unless_depth_is_clamped() {
    let gpu = Gpu::new();
    let desc = integers(&[(0, "value")]).depth(CompareOp::ALWAYS);
    for (desc, expected) in [(desc.clone(), (0, 0.25)), (desc.depth_clamp(), (9, 1.0))] {
        let pipeline = desc.on(&gpu);
        let outcome = gpu.run_every_way(|frame| {
            let (color, depth) = (frame.image("color", UINT), frame.image("depth", DEPTH));
            let pass = frame.raster("draw").color(0, color).depth(depth);
            pass.clear(color, [0u32; 4]).clear(depth, 0.25).fullscreen(&pipeline, &push(9, 2.0));
            [frame.read_image(color), frame.read_image(depth)]
        });
        assert_eq!((outcome.flat::<u32>(0), outcome.flat::<f32>(1)), expected);
    }
}

#[test]
fn a_wireframe_has_edges_and_no_inside() {
    let gpu = Gpu::new();
    // Its corners are the centres of the corner pixels.
    let vertex = glsl::vertex(
        "void main() { gl_Position = vec4(vec2(gl_VertexIndex == 1, gl_VertexIndex == 2) * 1.75 - 0.875, 0, 1); }",
    );
    let fragment = glsl::fragment("layout(location = 0) out uint on; void main() { on = 1; }");
    let pipeline = RasterPipelineDesc::new("edges", &vertex, &fragment).wireframe().on(&gpu);
    let outcome = gpu.run_every_way(|frame| {
        let image = frame.image("image", UINT);
        frame.raster("draw").color(0, image).clear(image, [0u32; 4]).fullscreen(&pipeline, &());
        [frame.read_image(image)]
    });
    // Vulkan leaves the ends of a line to the driver.
    let mut texels = outcome.texels::<u32>(0);
    [0, 7, 56].into_iter().for_each(|corner| texels[corner] = 1);
    assert_eq!(texels, picture(SIZE, |x, y| u32::from(x == 0 || y == 0 || x + y == 7)));
}

#[test]
fn depth_bounds_test_the_attachment_and_a_clamp_limits_the_bias() {
    let gpu = Gpu::new();
    let draw = |pipeline: &RasterPipeline, held: f32| {
        let outcome = gpu.run_every_way(|frame| {
            let (color, depth) = (frame.image("color", UINT), frame.image("depth", DEPTH));
            let pass = frame.raster("draw").color(0, color).depth(depth).clear(color, [0u32; 4]);
            pass.clear(depth, held).fullscreen(pipeline, &push(9, 0.5));
            [frame.read_image(color), frame.read_image(depth)]
        });
        (outcome.flat::<u32>(0), outcome.flat::<f32>(1))
    };
    let desc = integers(&[(0, "value")]).depth(CompareOp::ALWAYS);
    let bounded = desc.clone().depth_bounds(0.125, 0.375);
    if let Some(bounded) = needing_bit(&gpu, "depthBounds", |own| own.depth_bounds, bounded) {
        assert_eq!([0.25, 0.5].map(|held| draw(&bounded, held)), [(9, 0.5), (0, 0.5)]);
    }
    let clamped = desc.depth_bias(1e7, 0.0).depth_bias_clamp(0.125);
    if let Some(clamped) = needing_bit(&gpu, "depthBiasClamp", |own| own.depth_bias_clamp, clamped)
    {
        assert_eq!(draw(&clamped, 0.0), (9, 0.625));
    }
}

#[test]
fn a_wide_line_covers_as_many_rows() {
    let gpu = Gpu::new();
    let vertex = glsl::vertex(
        "void main() { gl_Position = vec4(gl_VertexIndex == 0 ? -1 : 1, 0.125, 0, 1); }",
    );
    let fragment = glsl::fragment("layout(location = 0) out uint on; void main() { on = 1; }");
    let desc = RasterPipelineDesc::new("line", &vertex, &fragment)
        .topology(vk::PrimitiveTopology::LINE_LIST);
    let Some(line) =
        needing_bit(&gpu, "width of lines", |own| own.wide_lines, desc.line_width(3.0))
    else {
        return;
    };
    let outcome = gpu.run_every_way(|frame| {
        let image = frame.image("image", UINT);
        frame.raster("draw").color(0, image).clear(image, [0u32; 4]).fullscreen(&line, &());
        [frame.read_image(image)]
    });
    let column = Vec::from_iter(outcome.texels::<u32>(0).into_iter().skip(4).step_by(8));
    assert_eq!(column, [0, 0, 0, 1, 1, 1, 0, 0]);
}
