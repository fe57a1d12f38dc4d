//! A deferred renderer in WGSL that samples its G-buffer, and still becomes one scope.
//! Give it a file name to save the picture.

use framefuse::vk::{CompareOp, Format, PrimitiveTopology};
use framefuse::{
    Device, DeviceOptions, Draw, DrawList, Feature, ImageDesc, RasterPipelineDesc, Readback,
    Renderer, Sampler, Shader,
};

const SIZE: u32 = 512;

fn main() -> anyhow::Result<()> {
    let pixels = draw(&Device::new(&DeviceOptions::default())?)?;
    if let Some(path) = std::env::args_os().nth(1) {
        image::save_buffer(path, pixels.wait()?, SIZE, SIZE, image::ColorType::Rgba8)?;
    }
    Ok(())
}

pub(crate) fn draw(device: &Device) -> framefuse::Result<Readback> {
    let wgsl = Shader::from_wgsl(include_str!("shaders/deferred.wgsl"))?;
    let fullscreen = |name| {
        device.create_raster_pipeline(RasterPipelineDesc::fullscreen(
            name,
            &wgsl.with_entry_point(name)?,
        ))
    };
    let (lighting, tone_mapping) = (fullscreen("lighting")?, fullscreen("tone_mapping")?);
    let ball = RasterPipelineDesc::new("ball", &wgsl, &wgsl.with_entry_point("g_buffer")?);
    let ball = device.create_raster_pipeline(
        ball.topology(PrimitiveTopology::TRIANGLE_STRIP).depth(CompareOp::LESS),
    )?;
    let mut balls = DrawList::default();
    balls.push(&Draw::new(&ball, 0..4).instances(0..16));

    let mut renderer = Renderer::new(device);
    let mut frame = renderer.begin_frame()?;
    let mut image = |name, format| frame.image(name, ImageDesc::new(format, [SIZE; 2]));
    let albedo = image("albedo", Format::R8G8B8A8_UNORM);
    let normal = image("normal", Format::R16G16B16A16_SFLOAT);
    let depth = image("depth", Format::D32_SFLOAT);
    let radiance = image("radiance", Format::R16G16B16A16_SFLOAT);
    let picture = image("picture", Format::R8G8B8A8_SRGB);
    let nearest = Sampler::NEAREST;

    let pass = frame.raster("g-buffer").color(0, albedo).color(1, normal).depth(depth);
    pass.clear(depth, 1.0).draws(&balls);
    let pass = frame.raster("lighting").sampled(0, albedo, nearest).sampled(1, normal, nearest);
    pass.sampled(2, depth, nearest).color(0, radiance).fullscreen(&lighting, &());
    let pass = frame.raster("tone mapping").sampled(3, radiance, nearest).sampler(4, nearest);
    pass.color(0, picture).fullscreen(&tone_mapping, &());
    let pixels = frame.read_image(picture);
    frame.submit()?;

    let plan = renderer.plan().expect("a frame has run");
    println!("{plan}");
    let has = |feature| device.capabilities().has(feature);
    if (has(Feature::DepthLocalRead) || has(Feature::Subpasses))
        && !device.capabilities().barrier_ends_pass
    {
        assert_eq!(
            (plan.scopes().count(), plan.traffic().total()),
            (1, u64::from(4 * SIZE * SIZE))
        );
    }
    Ok(pixels)
}
