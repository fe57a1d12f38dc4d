//! The smallest frames that show the driver faults which random frames have found.

use framefuse::vk::{CompareOp, Format};
use framefuse::{ImageDesc, Problem, RasterPipelineDesc, Region, Renderer, Sampler};
use framefuse_testkit::{Gpu, glsl};

const UINT: ImageDesc = ImageDesc::new(Format::R32_UINT, [4, 4]);
const DEPTH: ImageDesc = ImageDesc::new(Format::D32_SFLOAT_S8_UINT, [4, 4]);

fn fullscreen(fragment: &str) -> RasterPipelineDesc {
    RasterPipelineDesc::fullscreen("fullscreen", &glsl::fragment(fragment))
}

#[test]
fn attachments_keep_their_own_write_masks_after_a_depth_only_pass() {
    let gpu = Gpu::new();
    let descs = [
        fullscreen("void main() {}").depth(CompareOp::ALWAYS),
        fullscreen(
            "layout(binding = 0) uniform sampler2D shadow; layout(location = 1) out uint lit;
             void main() { lit = 7 + uint(texelFetch(shadow, ivec2(0), 0).x); }",
        ),
    ];
    let [cast, light] = descs.map(|desc| gpu.create_raster_pipeline(desc).unwrap());
    let outcome = gpu.run_every_way(|frame| {
        let (shadow, lit) = (frame.image("shadow", DEPTH), frame.image("lit", UINT));
        frame.raster("cast").depth(shadow).clear(shadow, 1.0).fullscreen(&cast, &());
        let pass = frame.raster("light").sampled(0, shadow, Sampler::NEAREST).color(1, lit);
        pass.clear(lit, [0u32; 4]).fullscreen(&light, &());
        [frame.read_image(lit)]
    });
    assert_eq!(outcome.flat::<u32>(0), 7);
}

#[test]
fn one_shader_reads_local_inputs_of_two_formats() {
    let gpu = Gpu::new();
    let copy = fullscreen(
        "layout(input_attachment_index = 0, binding = 0) uniform usubpassInput source;
         layout(location = 0) out uint copy; void main() { copy = subpassLoad(source).y; }",
    );
    let copy = gpu.create_raster_pipeline(copy).unwrap();
    let outcome = gpu.run_every_way(|frame| {
        let [a, b] = ["a", "b"].map(|name| frame.image(name, UINT));
        let [narrow, wide] = [Format::R8G8B8A8_UINT, Format::R16G16B16A16_UINT]
            .map(|format| frame.image("source", ImageDesc::new(format, UINT.size())));
        let fill = frame.raster("fill").color(0, a).color(1, b).color(2, narrow).color(3, wide);
        fill.clear(narrow, [1u32, 2, 3, 4]).clear(wide, [5u32, 6, 7, 8]);
        frame.raster("narrow").input(0, narrow).color(0, a).fullscreen(&copy, &());
        frame.raster("wide").input(0, wide).color(0, b).fullscreen(&copy, &());
        [frame.read_image(a), frame.read_image(b)]
    });
    assert_eq!([outcome.flat::<u32>(0), outcome.flat::<u32>(1)], [2, 6]);
}

#[test]
fn a_depth_resolve_to_a_wider_image_is_right_or_refused() {
    let gpu = Gpu::new();
    let outcome = gpu.try_run(&mut Renderer::new(&gpu), |frame| {
        let samples = frame.image("samples", DEPTH.with_samples(4));
        let wide = frame.image("wide", ImageDesc::new(DEPTH.format, [8, 4]));
        let pass = frame.raster("draw").depth(samples).area([0, 0], [4, 4]);
        pass.clear(samples, 0.5).resolve(samples, wide);
        let corner = frame.buffer("corner", 64);
        let regions = [(0, Region::new([0, 0], [4, 4]))];
        frame.transfer("crop").copy_regions_to_buffer(wide, corner, &regions);
        [frame.read_buffer(corner)]
    });
    match outcome {
        Ok(outcome) => assert_eq!(outcome.flat::<f32>(0), 0.5),
        Err(error) => {
            assert!(matches!(error.problem(), Some(Problem::DriverFault { .. })), "{error}")
        }
    }
}

#[test]
fn a_depth_resolve_to_a_later_layer_is_right_or_refused() {
    let gpu = Gpu::new();
    let outcome = gpu.try_run(&mut Renderer::new(&gpu), |frame| {
        let samples = frame.image("samples", DEPTH.with_samples(4));
        let layers = frame.image("layers", DEPTH.with_layers(2));
        frame.transfer("background").clear_image(layers, 0.25);
        frame.raster("draw").depth(samples).clear(samples, 0.5).resolve(samples, layers.layer(1));
        [0, 1].map(|layer| frame.read_image(layers.layer(layer)))
    });
    match outcome {
        Ok(outcome) => assert_eq!([outcome.flat::<f32>(0), outcome.flat::<f32>(1)], [0.25, 0.5]),
        Err(error) => {
            assert!(matches!(error.problem(), Some(Problem::DriverFault { .. })), "{error}")
        }
    }
}
